//! What a caller asks for.

use std::io;
use std::time::Instant;

use mori_text::{Error, Result};

/// What to return for an input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Request {
    /// The most translations.
    pub count: usize,
    /// Whether to keep only the best derivation of each string.
    pub distinct: bool,
    /// Whether to fill in each translation's derivation and links.
    pub explain: bool,
    /// Whether to fill in each translation's links, and the spans, children and score of each
    /// step of its derivation. This is much cheaper than `explain`, which includes it.
    pub links: bool,
    /// Whether a quick list will do. It may be short where the beam leaves few translations, and a
    /// distinct one may miss a few that are as good as its later entries.
    pub rough: bool,
    /// When to give up, with an error whose kind is [`TimedOut`](io::ErrorKind::TimedOut).
    pub deadline: Option<Instant>,
}

impl Default for Request {
    fn default() -> Self {
        Self::k_best(1)
    }
}

impl Request {
    /// The best `count` derivations.
    pub fn k_best(count: usize) -> Self {
        Self { count, distinct: false, explain: false, links: false, rough: false, deadline: None }
    }

    /// The same, with each string once.
    pub fn distinct(self) -> Self {
        Self { distinct: true, ..self }
    }

    /// The same, with derivations and links.
    pub fn explained(self) -> Self {
        Self { explain: true, ..self }
    }

    /// The same, with links and the spans of the derivation.
    pub fn linked(self) -> Self {
        Self { links: true, ..self }
    }

    /// The same, content with a quick list.
    pub fn roughly(self) -> Self {
        Self { rough: true, ..self }
    }

    /// The same, with a deadline.
    pub fn until(self, deadline: Instant) -> Self {
        Self { deadline: Some(deadline), ..self }
    }

    /// The length below which a list is searched for again.
    pub(crate) fn least_count(&self) -> usize {
        if self.rough { self.count.min(1) } else { self.count }
    }

    /// Fails once the deadline has passed.
    pub fn check_time(&self) -> Result<()> {
        check_time(self.deadline)
    }
}

/// Fails once the deadline has passed.
#[inline]
pub(crate) fn check_time(deadline: Option<Instant>) -> Result<()> {
    match deadline {
        Some(deadline) if Instant::now() >= deadline => Err(Error::io(
            "input",
            io::Error::new(io::ErrorKind::TimedOut, "the time limit has passed"),
        )),
        _ => Ok(()),
    }
}

/// The error for an input that would take more work or memory than any input is given.
pub(crate) fn too_large(cause: impl Into<String>) -> Error {
    Error::io("input", io::Error::new(io::ErrorKind::OutOfMemory, cause.into()))
}

/// Which of an input's forests is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Every derivation, scored without the language models and other stateful features.
    Parsed,
    /// The derivations that the search kept, fully scored.
    Rescored,
}
