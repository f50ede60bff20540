//! Finds the stored sentences that have most in common with a new one.
//!
//! Each word and bigram of the new sentence votes for the latest sentences that have it, and a
//! rare one's vote counts for more. The work does not grow with the memory.

use std::sync::Arc;

use hashbrown::HashMap;

use crate::index::{ABSENT, Index, Stored};

/// How many sentences a word or a bigram votes for.
const VOTES: usize = 30;

/// The words of a new sentence, as each of some indexes numbers them.
pub(crate) struct Query<'a> {
    /// From the oldest.
    indexes: &'a [Arc<Index>],
    ids: Vec<Vec<u32>>,
}

/// A stored sentence that shares words with the new one.
#[derive(Clone, Copy)]
pub(crate) struct Neighbour<'a> {
    pub(crate) stored: Stored<'a>,
    /// The new sentence, in the numbers of the stored one's index.
    pub(crate) input: &'a [u32],
    /// How many sentences were stored after it.
    pub(crate) age: usize,
}

impl<'a> Query<'a> {
    pub(crate) fn new(indexes: &'a [Arc<Index>], words: &[&str]) -> Self {
        let ids = |index: &Arc<Index>| words.iter().map(|word| index.id(word)).collect();
        Self { indexes, ids: indexes.iter().map(ids).collect() }
    }

    /// The `most` sentences with the most votes, and the `latest` for each word and bigram,
    /// however few votes those have. The one with the most votes is first.
    pub(crate) fn neighbours(&self, most: usize, latest: usize) -> Vec<Neighbour<'_>> {
        let total: usize = self.indexes.iter().map(|index| index.sentence_count()).sum();
        let length = self.ids.first().map_or(0, Vec::len);
        let (mut tally, mut found) = (HashMap::<_, (f32, bool)>::new(), Vec::new());
        for (start, end) in (0..length).flat_map(|at| [(at, at + 1), (at, at + 2)]) {
            found.clear();
            let count = if end <= length { self.latest_with(start, end, &mut found) } else { 0 };
            let weight = (1.0 + total as f32 / count as f32).ln();
            for (rank, &place) in found.iter().enumerate() {
                let (votes, is_latest) = tally.entry(place).or_default();
                (*votes, *is_latest) = (*votes + weight, *is_latest || rank < latest);
            }
        }
        let mut tally = Vec::from_iter(tally);
        tally.sort_unstable_by(|a, b| b.1.0.total_cmp(&a.1.0).then(b.0.cmp(&a.0)));
        let kept = tally.into_iter().enumerate().filter(|(rank, one)| *rank < most || one.1.1);
        kept.map(|(_, ((index, sentence), _))| self.neighbour(index, sentence)).collect()
    }

    /// Finds the latest sentences with the word or bigram from `start` to `end`, each as an
    /// index and a number in it. Returns how many there are in all.
    pub(crate) fn latest_with(
        &self,
        start: usize,
        end: usize,
        found: &mut Vec<(usize, u32)>,
    ) -> usize {
        let mut count = 0;
        for (at, (index, ids)) in self.indexes.iter().zip(&self.ids).enumerate().rev() {
            let room = VOTES - found.len();
            match ids[start..end] {
                [ABSENT, ..] | [.., ABSENT] => {}
                [first, second] => {
                    let all = index.by_bigram.get(first as usize);
                    let before = |word| all.partition_point(|&[next, _]| next < word);
                    let own = &all[before(second)..before(second + 1)];
                    count += own.len();
                    found.extend(own.iter().rev().take(room).map(|&[_, number]| (at, number)));
                }
                _ => {
                    let own = index.by_word.get(ids[start] as usize);
                    count += own.len();
                    found.extend(own.iter().rev().take(room).map(|&number| (at, number)));
                }
            }
        }
        found.dedup();
        count
    }

    pub(crate) fn neighbour(&self, index: usize, sentence: u32) -> Neighbour<'_> {
        let since: usize = self.indexes[index..].iter().map(|own| own.sentence_count()).sum();
        Neighbour {
            stored: self.indexes[index].sentence(sentence as usize),
            input: &self.ids[index],
            age: since.saturating_sub(sentence as usize + 1),
        }
    }

    /// How often a word is in the targets of all the indexes.
    pub(crate) fn target_count(&self, word: &str) -> u32 {
        let count = |index: &Arc<Index>| index.target_counts.get(index.id(word) as usize);
        self.indexes.iter().filter_map(count).sum()
    }
}
