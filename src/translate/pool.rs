//! Sessions between their uses. A session's caches fill as it works, so a caller who translates
//! one line at a time would lose much by starting each with a new one.

use std::fmt;
use std::ops::{Deref, DerefMut};
use std::sync::Mutex;

use mori_decoder::{Decoder, Session};

use super::stream::lock;

/// The idle sessions of one decoder.
#[derive(Default)]
pub(super) struct Pool(Mutex<Vec<Session>>);

/// A session that goes back to its pool when it is dropped.
pub(super) struct Lease<'a> {
    pool: &'a Pool,
    session: Option<Session>,
}

impl Pool {
    pub(super) fn lease(&self, decoder: &Decoder) -> Lease<'_> {
        let idle = lock(&self.0).pop();
        Lease { pool: self, session: Some(idle.unwrap_or_else(|| decoder.session())) }
    }
}

impl fmt::Debug for Pool {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pool").finish_non_exhaustive()
    }
}

impl Deref for Lease<'_> {
    type Target = Session;

    fn deref(&self) -> &Session {
        self.session.as_ref().expect("a session until the lease ends")
    }
}

impl DerefMut for Lease<'_> {
    fn deref_mut(&mut self) -> &mut Session {
        self.session.as_mut().expect("a session until the lease ends")
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        // A panic may have left the session half changed.
        if !std::thread::panicking() {
            lock(&self.pool.0).extend(self.session.take());
        }
    }
}
