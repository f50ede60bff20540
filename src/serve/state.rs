//! What all requests share.

use std::sync::{Arc, PoisonError, RwLock};

use axum::http::HeaderValue;
use tokio::sync::Semaphore;

use super::decoders::Decoders;
use super::downloads::Downloads;
use super::limits::Limits;
use super::models::Model;

pub(super) struct Shared {
    pub(super) models: RwLock<Vec<Arc<Model>>>,
    pub(super) decoders: Decoders,
    /// Forced decoding of a long line can take all of its time, so it never holds up the others.
    pub(super) forced_decoders: Decoders,
    /// The thread that learns, if the server may. No translation waits while it writes.
    pub(super) learner: Option<Decoders>,
    /// A permit for each place in the queue.
    pub(super) places: Semaphore,
    pub(super) downloads: Downloads,
    pub(super) api_key: Option<String>,
    pub(super) allow_origin: Option<HeaderValue>,
    pub(super) limits: Limits,
}

impl Shared {
    /// A request keeps the models that it began with, whatever is loaded meanwhile.
    pub(super) fn models(&self) -> Vec<Arc<Model>> {
        self.models.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Opens each model's files again. One that no longer opens goes on being served as it was.
    pub(super) fn reload(&self) {
        for (index, old) in self.models().iter().enumerate() {
            match old.reopen() {
                Ok(new) => {
                    self.models.write().unwrap_or_else(PoisonError::into_inner)[index] = new.into()
                }
                Err(error) => tracing::warn!("{} is not loaded again: {error}", old.languages),
            }
        }
    }
}
