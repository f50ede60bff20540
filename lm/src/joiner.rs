//! One thread's way into a model: fragments, and a cache of their joins.

use mori_text::WordId;

use crate::boundary::{self, Chains, OPEN};
use crate::model::with_store;
use crate::table::Slot;
use crate::{Boundary, LanguageModel};

/// Most repeated joins are recent ones. A larger cache waits longer for its own lines than it saves.
const CACHE_BITS: u32 = 12;

#[derive(Clone, Copy, Default)]
struct CachedJoin {
    key: [u32; 2],
    left: u32,
    right: Slot,
    change: f32,
}

/// Scores fragments of sentences by joining smaller ones.
///
/// The score of a fragment is the sum of those of its [`word`](Self::word)s and of the
/// [`join`](Self::join)s that built it, in any bracketing. It is exact once the fragment
/// starts with `<s>`; before that its first words are estimates.
pub struct Joiner {
    model: LanguageModel,
    cache: Box<[CachedJoin; 1 << CACHE_BITS]>,
    chains: Chains,
}

impl Joiner {
    /// Makes a joiner with an empty cache.
    pub fn new(model: &LanguageModel) -> Self {
        // No join has this key: it stands for two empty fragments.
        let unused = CachedJoin { key: [OPEN, OPEN], ..CachedJoin::default() };
        let cache = vec![unused; 1 << CACHE_BITS].try_into().ok().expect("the right length");
        Self { model: model.clone(), cache, chains: Chains::default() }
    }

    /// The model that this joiner queries.
    pub fn model(&self) -> &LanguageModel {
        &self.model
    }

    /// The boundary and score of one word, numbered by [`LanguageModel::word_id`].
    pub fn word(&self, word: WordId) -> (Boundary, f32) {
        self.model.fragment(word)
    }

    /// What a fragment's first `left` words and last `right` words show. Joining the first
    /// after something, or the second before something, estimates joining the whole. Fragments
    /// that start or end alike give equal ones.
    pub fn abridge(&self, whole: Boundary, left: usize, right: usize) -> [Boundary; 2] {
        with_store!(self.model, |store| boundary::abridge(store, whole, left, right))
    }

    /// The boundary and score of a run of words.
    pub fn run(&mut self, words: impl IntoIterator<Item = WordId>) -> (Boundary, f32) {
        words.into_iter().fold((Boundary::EMPTY, 0.0), |(before, sum), word| {
            let (after, score) = self.word(word);
            let (joined, change) = self.join(before, after);
            (joined, sum + score + change)
        })
    }

    /// The boundary of `before` followed by `after`, and what the score gains by it.
    #[inline(always)]
    pub fn join(&mut self, before: Boundary, after: Boundary) -> (Boundary, f32) {
        if before == Boundary::EMPTY {
            return (after, 0.0);
        }
        if after == Boundary::EMPTY {
            return (before, 0.0);
        }
        // The outer sides do not matter: each is kept if closed, and implied if open.
        let key = [before.right.0 | (before.left & OPEN), after.left];
        let mixed =
            (u64::from(key[0]) << 32 | u64::from(key[1])).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let index = (mixed >> (64 - CACHE_BITS)) as usize;
        if self.cache[index].key != key {
            self.cache[index] = self.compute(key, before, after);
        }
        let cached = &self.cache[index];
        let left = if before.is_open() { cached.left } else { before.left };
        let right = if after.is_open() { cached.right } else { after.right };
        (Boundary { left, right }, cached.change)
    }

    #[inline(never)]
    fn compute(&mut self, key: [u32; 2], before: Boundary, after: Boundary) -> CachedJoin {
        let (joined, change) =
            with_store!(self.model, |store| boundary::join(store, &mut self.chains, before, after));
        CachedJoin { key, left: joined.left, right: joined.right, change }
    }
}

impl LanguageModel {
    /// What [`Joiner::word`] gives.
    pub fn fragment(&self, word: WordId) -> (Boundary, f32) {
        let (slot, is_start) = (Slot::of_word(word), word == self.start && !self.is_unknown(word));
        with_store!(self, |store| if is_start {
            boundary::sentence_start(store, slot)
        } else {
            boundary::word(store, slot)
        })
    }

    /// What [`Joiner::join`] gives, for a caller that has no place to keep a cache.
    pub fn join(&self, before: Boundary, after: Boundary) -> (Boundary, f32) {
        match (before, after) {
            (Boundary::EMPTY, only) | (only, Boundary::EMPTY) => (only, 0.0),
            _ => with_store!(self, |store| boundary::join(
                store,
                &mut Chains::default(),
                before,
                after
            )),
        }
    }
}
