//! What all requests share.

use std::sync::Arc;

use axum::http::HeaderValue;
use tokio::sync::Semaphore;

use super::decoders::Decoders;
use super::downloads::Downloads;
use super::limits::Limits;
use super::models::Model;

pub(super) struct Shared {
    pub(super) models: Vec<Arc<Model>>,
    pub(super) decoders: Decoders,
    /// Forced decoding of a long line can take all of its time, so it never holds up the others.
    pub(super) forced_decoders: Decoders,
    /// A permit for each place in the queue.
    pub(super) places: Semaphore,
    pub(super) downloads: Downloads,
    pub(super) api_key: Option<String>,
    pub(super) allow_origin: Option<HeaderValue>,
    pub(super) limits: Limits,
}
