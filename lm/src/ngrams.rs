//! A model in plain arrays: what estimation and the ARPA reader produce.

use mori_text::{SENTENCE_END, SENTENCE_START, UNKNOWN, Vocabulary, WordId};

pub(crate) const UNKNOWN_ID: WordId = WordId(0);
pub(crate) const START_ID: WordId = WordId(1);
pub(crate) const END_ID: WordId = WordId(2);

/// What ARPA files write for a probability of zero.
pub(crate) const NEVER: f32 = -99.0;

/// An n-gram is named by the two (n-1)-grams inside it, so it needs no words of its own.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Ngram {
    /// All but the last word, as an index into the level below. Unigrams have none.
    pub(crate) prefix: u32,
    /// All but the first word, likewise.
    pub(crate) suffix: u32,
    pub(crate) probability: f32,
    pub(crate) backoff: f32,
}

/// A backoff n-gram model that can be written as ARPA, or packed for queries.
#[derive(Clone, Debug)]
pub struct Ngrams {
    pub(crate) vocabulary: Vocabulary,
    /// The n-grams of each order, from 1. A unigram's index is its word's number.
    pub(crate) levels: Vec<Vec<Ngram>>,
}

/// A vocabulary of the three words that every model has, at their fixed numbers.
pub(crate) fn reserved_words() -> Vocabulary {
    let mut vocabulary = Vocabulary::default();
    for word in [UNKNOWN, SENTENCE_START, SENTENCE_END] {
        vocabulary.intern(word);
    }
    vocabulary
}

impl Ngrams {
    /// The number of n-grams of each order, from 1.
    pub fn counts(&self) -> Vec<usize> {
        self.levels.iter().map(Vec::len).collect()
    }
}
