//! How much a request may ask for.

use std::io::ErrorKind;
use std::time::{Duration, Instant};

use axum::http::StatusCode;
use mori_text::Language;

use super::answer::Refusal;
use crate::{Outcome, Request, Translator};

/// Unknown words stay in the decoders' caches for a time, so their size must have a bound.
const MAX_WORD_BYTES: usize = 2000;

/// The bounds on requests. One that goes over a bound is refused with a status that says so.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Limits {
    /// The bytes of a request's body.
    pub max_body: usize,
    /// The words of a sentence. A line of prepared text is one sentence.
    pub max_words: u32,
    /// The requests that are waiting or being translated.
    pub max_queue: u16,
    /// The time from a request's headers to its answer.
    pub timeout: Duration,
}

impl Default for Limits {
    fn default() -> Self {
        Self { max_body: 1 << 20, max_words: 250, max_queue: 256, timeout: Duration::from_secs(30) }
    }
}

/// What one request may spend.
#[derive(Clone, Copy)]
pub(super) struct Budget {
    deadline: Instant,
    max_words: usize,
}

impl Budget {
    pub(super) fn new(limits: Limits, deadline: Instant) -> Self {
        Self { deadline, max_words: limits.max_words as usize }
    }

    pub(super) fn check_length(
        self,
        translator: &Translator,
        language: Language,
        line: &str,
    ) -> Result<(), Refusal> {
        // No word is shorter than a byte, so most lines need not be split twice.
        if line.len() <= self.max_words.min(MAX_WORD_BYTES) {
            return Ok(());
        }
        let (words, most) = (translator.words(language, line), self.max_words);
        let length = match language {
            Language::Source if words.len() > most => translator.longest_sentence(line),
            _ => words.len(),
        };
        if length > most {
            let cause = format!("a sentence has {length} words, and the limit is {most}");
            Err(Refusal::too_large(cause))
        } else if words.iter().any(|word| word.len() > MAX_WORD_BYTES) {
            Err(Refusal::too_large(format!("a word is over the limit of {MAX_WORD_BYTES} bytes")))
        } else {
            Ok(())
        }
    }

    /// Translates a line whose length has been checked.
    pub(super) fn translate(
        self,
        translator: &Translator,
        line: &str,
        request: Request,
    ) -> Result<Outcome, Refusal> {
        let request = request.until(self.deadline);
        match translator.refresh().and_then(|()| translator.worker().translate(line, &request)) {
            Ok(Outcome { failure: Some(cause), .. }) => {
                Err(Refusal::new(StatusCode::UNPROCESSABLE_ENTITY, cause))
            }
            Ok(outcome) => Ok(outcome),
            Err(error) if error.io_kind() == Some(ErrorKind::TimedOut) => Err(Refusal::too_slow()),
            // The error names the model's files, which are not the client's business.
            Err(error) => {
                tracing::warn!("{error}");
                Err(Refusal::new(StatusCode::INTERNAL_SERVER_ERROR, "the model is damaged"))
            }
        }
    }
}
