//! What became of a line.

use std::io::ErrorKind;
use std::ops::Range;

use hashbrown::HashSet;
use mori_memory::Found;
use mori_text::{Error, Result, split_words};

use crate::Translation;
use crate::words::function_words::FunctionWords;

pub(super) const NO_DERIVATION: &str = "the grammar has no derivation of this line";

/// What became of one line.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The words that the decoder was given.
    pub source_words: Vec<String>,
    /// The translations, best first, with their text as a reader should see it. On a line of
    /// several sentences, each has one derivation after another, and their scores added up.
    pub translations: Vec<Translation>,
    /// For each of them, the words that its links and spans count, with spaces between.
    pub target_words: Vec<String>,
    /// The positions of each sentence among the source words. Prepared text has none.
    pub sentences: Vec<Range<usize>>,
    /// The unknown words that were read as known ones. Unless the text is prepared, each
    /// translation lists them among its unknown words too.
    pub guesses: Vec<Guess>,
    /// If links were asked for and the model knows its function words: for each translation, the
    /// positions of the content words of the source that no word of it is linked to.
    pub dropped_words: Vec<Vec<usize>>,
    /// The stored pairs that the best translation was made from, at most one for each sentence.
    pub matches: Vec<Match>,
    /// Whether all of the best translation is a stored one.
    pub is_stored: bool,
    /// Why there are none. A forced target that is out of reach gives none and is no failure.
    pub failure: Option<String>,
    /// Something else that the user should know.
    pub warning: Option<String>,
}

/// An unknown word, and the known words that were translated in its place.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Guess {
    /// The word of the source.
    pub word: String,
    /// Its parts, or another form of it.
    pub read_as: Vec<String>,
}

/// A pair of the model's memory that was used.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Match {
    /// Its source, as it was given.
    pub source: String,
    /// Its translation.
    pub target: String,
    /// The share of the words that are the same, from 0 to 1.
    pub similarity: f32,
    /// Whether it is a correction, and not a training pair.
    pub is_learned: bool,
}

impl Match {
    pub(super) fn new(found: &Found) -> Self {
        let (source, target) = (found.entry.source.clone(), found.entry.target.clone());
        Self { source, target, similarity: found.similarity, is_learned: found.is_learned }
    }
}

impl Outcome {
    /// The best translation, or after a failure the source words.
    pub fn text(&self) -> String {
        match self.translations.first() {
            Some(best) => best.text.clone(),
            None if self.failure.is_some() => self.source_words.join(" "),
            None => String::new(),
        }
    }

    /// Different words can be written alike, as `The` and `the` are at a sentence's start.
    pub(crate) fn remove_repeats(&mut self) {
        let mut seen = HashSet::new();
        let is_new: Vec<bool> =
            self.translations.iter().map(|one| seen.insert(one.text.as_str())).collect();
        drop(seen);
        let (mut for_texts, mut for_words) = (is_new.iter(), is_new.iter());
        self.translations.retain(|_| for_texts.next() == Some(&true));
        self.target_words.retain(|_| for_words.next() == Some(&true));
    }

    pub(super) fn find_dropped_words(&mut self, function_words: &FunctionWords) {
        let dropped = |(rank, translation): (usize, &Translation)| {
            // A person wrote a stored translation.
            let is_exempt = rank == 0 && self.is_stored;
            if is_exempt {
                Vec::new()
            } else {
                function_words.dropped(&self.source_words, translation)
            }
        };
        self.dropped_words = self.translations.iter().enumerate().map(dropped).collect();
    }

    /// An outcome with no translations yet.
    pub(super) fn of_words(words: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self {
            source_words: words.into_iter().map(Into::into).collect(),
            translations: Vec::new(),
            target_words: Vec::new(),
            sentences: Vec::new(),
            guesses: Vec::new(),
            dropped_words: Vec::new(),
            matches: Vec::new(),
            is_stored: false,
            failure: None,
            warning: None,
        }
    }

    pub(super) fn failed<'a>(words: impl Iterator<Item = &'a str>, cause: String) -> Self {
        Self { failure: Some(cause), ..Self::of_words(words) }
    }

    /// A line that is too large fails alone. Any other error stays one.
    pub(crate) fn of_error(line: &str, error: Error) -> Result<Self> {
        match error.io_kind() {
            Some(ErrorKind::OutOfMemory) => {
                Ok(Self::failed(split_words(line), error.cause().into()))
            }
            _ => Err(error),
        }
    }

    /// Makes a failure an error, and logs a warning.
    pub(super) fn checked(self, line: Option<u64>) -> Result<Self> {
        let placed = |cause: &str| match line {
            Some(line) => Error::at_line("input", line, cause),
            None => Error::in_file("input", cause),
        };
        self.warning.iter().for_each(|cause| tracing::warn!("{}", placed(cause)));
        self.failure.as_deref().map(placed).map_or(Ok(self), Err)
    }
}
