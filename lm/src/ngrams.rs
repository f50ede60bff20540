//! A model in plain arrays: what estimation and the ARPA reader produce.

use std::num::NonZeroU8;

use hashbrown::HashMap;
use mori_text::{SENTENCE_END, SENTENCE_START, UNKNOWN, Vocabulary, WordId};

pub(crate) const UNKNOWN_ID: WordId = WordId(0);
pub(crate) const START_ID: WordId = WordId(1);
pub(crate) const END_ID: WordId = WordId(2);

/// What ARPA files write for a probability of zero.
pub(crate) const NEVER: f32 = -99.0;

/// The score of an unknown word in a model with no `<unk>`, as in KenLM.
const MISSING_UNKNOWN: f32 = -100.0;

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
    /// The words, including the markers.
    pub fn words(&self) -> impl Iterator<Item = &str> {
        self.vocabulary.words()
    }

    /// The number of n-grams of each order, from 1.
    pub fn counts(&self) -> Vec<usize> {
        self.levels.iter().map(Vec::len).collect()
    }

    /// The model without the n-grams that are longer than `order`, as SRILM reads a file.
    #[must_use]
    pub fn truncated(mut self, order: NonZeroU8) -> Self {
        self.levels.truncate(order.get().into());
        self.levels.last_mut().into_iter().flatten().for_each(|ngram| ngram.backoff = 0.0);
        self
    }
}

/// Collects another toolkit's n-grams, order by order. Values are a probability and a backoff.
pub(crate) struct Builder {
    model: Ngrams,
    reserved_seen: [bool; 3],
    /// For each level from the second, the index of each (prefix, last word).
    indexes: Vec<HashMap<(u32, WordId), u32>>,
}

impl Builder {
    /// Starts with the unigrams.
    pub(crate) fn new() -> Self {
        let levels = vec![vec![Ngram { probability: MISSING_UNKNOWN, ..Ngram::default() }; 3]];
        Self {
            model: Ngrams { vocabulary: reserved_words(), levels },
            reserved_seen: [false; 3],
            indexes: Vec::new(),
        }
    }

    pub(crate) fn start_order(&mut self) {
        self.model.levels.push(Vec::new());
        self.indexes.push(HashMap::new());
    }

    pub(crate) fn word_id(&self, word: &str) -> Option<WordId> {
        self.model.vocabulary.get(word)
    }

    /// Returns the word's number, unless it was already there.
    pub(crate) fn add_word(
        &mut self,
        word: &str,
        [probability, backoff]: [f32; 2],
    ) -> Option<WordId> {
        let (id, unigrams) = (self.model.vocabulary.intern(word), &mut self.model.levels[0]);
        let unigram = Ngram { probability, backoff, ..Ngram::default() };
        match self.reserved_seen.get_mut(id.index()) {
            Some(seen) => {
                (!std::mem::replace(seen, true)).then(|| unigrams[id.index()] = unigram)?
            }
            None => (id.index() == unigrams.len()).then(|| unigrams.push(unigram))?,
        }
        Some(id)
    }

    /// Adds an n-gram of the current order, and says whether it was new. Parts of it that
    /// pruning removed are put back with their backed-off probabilities, which changes no score.
    pub(crate) fn add(&mut self, words: &[WordId], [probability, backoff]: [f32; 2]) -> bool {
        let before = self.model.levels[words.len() - 1].len();
        (1..words.len()).fold(words[0].0, |prefix, level| self.extend(level, prefix, words[level]));
        let added = self.model.levels[words.len() - 1].get_mut(before);
        added.map(|ngram| (ngram.probability, ngram.backoff) = (probability, backoff)).is_some()
    }

    /// The index at `level` of `prefix` followed by `word`, made by backing off if it is new.
    fn extend(&mut self, level: usize, prefix: u32, word: WordId) -> u32 {
        if let Some(&index) = self.indexes[level - 1].get(&(prefix, word)) {
            return index;
        }
        let context = self.model.levels[level - 1][prefix as usize];
        let suffix = if level == 1 { word.0 } else { self.extend(level - 1, context.suffix, word) };
        let probability =
            context.backoff + self.model.levels[level - 1][suffix as usize].probability;
        let index = self.model.levels[level].len() as u32;
        self.model.levels[level].push(Ngram { prefix, suffix, probability, backoff: 0.0 });
        self.indexes[level - 1].insert((prefix, word), index);
        index
    }

    pub(crate) fn finish(mut self) -> Ngrams {
        let levels = &mut self.model.levels;
        if !self.reserved_seen[END_ID.index()] {
            tracing::warn!("the language model has no </s>, so it scores that as an unknown word");
            levels[0][END_ID.index()].probability = levels[0][UNKNOWN_ID.index()].probability;
        }
        levels[0][START_ID.index()].probability = NEVER;
        // The highest order is never a context, so a backoff there has no effect.
        levels.last_mut().into_iter().flatten().for_each(|ngram| ngram.backoff = 0.0);
        self.model
    }
}
