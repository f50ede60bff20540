//! The n-grams of references, counted once and matched many times.

use std::hash::Hash;

use hashbrown::HashMap;

const EMPTY: u32 = u32::MAX;

/// A trie of n-grams, each with its highest count in any one sequence.
#[derive(Clone, Debug, Default)]
pub(crate) struct Ngrams<T> {
    /// From an n-gram and a next item to the longer n-gram.
    ids: HashMap<(u32, T), u32>,
    counts: Vec<u32>,
}

impl<T: Copy + Eq + Hash> Ngrams<T> {
    /// Shows `visit` the length less one and the number of each n-gram of `items`, new or not.
    pub(crate) fn intern(
        &mut self,
        items: &[T],
        order: usize,
        mut visit: impl FnMut(usize, usize),
    ) {
        for start in 0..items.len() {
            let mut id = EMPTY;
            for (index, &item) in items[start..].iter().take(order).enumerate() {
                let fresh = self.ids.len() as u32;
                id = *self.ids.entry((id, item)).or_insert(fresh);
                visit(index, id as usize);
            }
        }
    }

    pub(crate) fn add(&mut self, items: &[T], order: usize) {
        let mut own = vec![0; self.counts.len() + order * items.len()];
        self.intern(items, order, |_, id| own[id] += 1);
        self.counts.resize(self.ids.len(), 0);
        self.counts.iter_mut().zip(own).for_each(|(count, own)| *count = own.max(*count));
    }

    /// For each length, how many n-grams of `items` are here, none more often than it is here.
    pub(crate) fn matches<const ORDER: usize>(&self, items: &[T]) -> [f64; ORDER] {
        let (mut left, mut matches) = (self.counts.clone(), [0.0; ORDER]);
        for start in 0..items.len() {
            let mut id = EMPTY;
            for (matches, &item) in matches.iter_mut().zip(&items[start..]) {
                let Some(&longer) = self.ids.get(&(id, item)) else { break };
                id = longer;
                *matches += f64::from(left[id as usize] > 0);
                left[id as usize] = left[id as usize].saturating_sub(1);
            }
        }
        matches
    }
}

/// The number of n-grams of `index + 1` items in a sequence of `length`.
pub(crate) fn total(length: usize, index: usize) -> f64 {
    length.saturating_sub(index) as f64
}
