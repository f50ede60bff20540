//! Translated files, kept in memory until their owners fetch them.
//!
//! Each has a random token of 128 bits, which only the answer to its upload tells. Nothing lists
//! them and nothing is written to disk, so no user can reach another's file.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use axum::body::Bytes;
use axum::http::StatusCode;
use hashbrown::HashMap;

use super::answer::Refusal;

const LIFETIME: Duration = Duration::from_secs(30 * 60);
const MAX_BYTES: usize = 256 << 20;
const MAX_FILES: usize = 10_000;

#[derive(Clone)]
pub(super) struct Download {
    pub(super) name: String,
    pub(super) content: Bytes,
    made: Instant,
    is_fetched: bool,
}

#[derive(Default)]
pub(super) struct Downloads(Mutex<HashMap<String, Download>>);

impl Downloads {
    fn current(&self) -> MutexGuard<'_, HashMap<String, Download>> {
        let mut files = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        files.retain(|_, file| file.made.elapsed() < LIFETIME);
        files
    }

    /// Keeps a file, and returns its token. To make room, only files that were fetched are dropped.
    pub(super) fn add(&self, name: String, content: Vec<u8>) -> Result<String, Refusal> {
        let mut random = [0; 16];
        getrandom::fill(&mut random)
            .map_err(|cause| Refusal::new(StatusCode::INTERNAL_SERVER_ERROR, cause))?;
        let (token, mut files) = (format!("{:032x}", u128::from_le_bytes(random)), self.current());
        let is_full = |files: &HashMap<_, Download>| {
            let bytes: usize = files.values().map(|file| file.content.len()).sum();
            files.len() >= MAX_FILES || bytes + content.len() > MAX_BYTES
        };
        if is_full(&files) {
            files.retain(|_, file| !file.is_fetched);
        }
        if is_full(&files) {
            let cause = "too many translated files are waiting to be fetched";
            return Err(Refusal::new(StatusCode::SERVICE_UNAVAILABLE, cause));
        }
        let file =
            Download { name, content: content.into(), made: Instant::now(), is_fetched: false };
        files.insert(token.clone(), file);
        Ok(token)
    }

    pub(super) fn get(&self, token: &str) -> Option<Download> {
        let mut files = self.current();
        let file = files.get_mut(token)?;
        file.is_fetched = true;
        Some(file.clone())
    }
}
