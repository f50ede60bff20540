//! A snapshot of all that a model remembers.

use std::path::Path;
use std::sync::Arc;

use mori_text::Result;
use rayon::prelude::*;

use crate::entry::{Entry, LinkedPair};
use crate::index::{Index, Key, Stored};
use crate::indexing::{IndexBuilder, Winner};

/// An index of corrections is merged into the one before it until that is this many times as
/// large. So there are few indexes, and a correction is copied only a few dozen times.
const GROWTH: usize = 4;
/// A batch of more corrections, as when a model is opened, is indexed in parts on several threads.
const LARGE_BATCH: usize = 20_000;
const PARTS: usize = 4;

/// The pairs of a model's training corpus, and the corrections that it has learned since.
/// It never changes, and clones share it.
#[derive(Clone, Debug, Default)]
pub struct Memory {
    pub(crate) trained: Option<Arc<Index>>,
    /// From the oldest and largest.
    pub(crate) learned: Vec<Arc<Index>>,
}

/// An entry of a memory, and how it answers a source.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Found {
    /// The entry.
    pub entry: Entry,
    /// Whether it is a correction, and not a training pair.
    pub is_learned: bool,
    /// From 0 to 1: the share of the words that need no edit.
    pub similarity: f32,
}

impl Found {
    pub(crate) fn new(sentence: Stored, is_learned: bool, similarity: f32) -> Self {
        Self { entry: sentence.index.entry(sentence.entry()), is_learned, similarity }
    }
}

/// One index of the corrections in some others, followed by new ones.
fn index(older: &[Arc<Index>], entries: &[Entry]) -> Arc<Index> {
    let mut builder = IndexBuilder::default();
    older.iter().for_each(|index| builder.extend(index, |_| true));
    entries.iter().for_each(|entry| builder.push(entry));
    Arc::new(builder.finish(Winner::Latest))
}

impl Memory {
    /// Maps the training pairs that an [`IndexBuilder`] saved.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Ok(Self { trained: Some(Arc::new(Index::open(path.as_ref())?)), learned: Vec::new() })
    }

    /// This memory with more corrections, the latest last.
    #[must_use]
    pub fn with(&self, entries: &[Entry]) -> Self {
        if entries.is_empty() {
            return self.clone();
        } else if entries.len() > LARGE_BATCH {
            let parts = entries.par_chunks(entries.len().div_ceil(PARTS));
            let mut memory = self.clone();
            memory.learned.par_extend(parts.map(|part| index(&[], part)));
            return memory;
        }
        let (mut learned, mut merged, mut size) = (self.learned.clone(), Vec::new(), entries.len());
        while let Some(last) = learned.pop_if(|last| last.entry_count() < GROWTH * size) {
            size += last.entry_count();
            merged.push(last);
        }
        merged.reverse();
        learned.push(index(&merged, entries));
        Self { trained: self.trained.clone(), learned }
    }

    /// This memory with no corrections.
    #[must_use]
    pub fn trained(&self) -> Self {
        Self { trained: self.trained.clone(), learned: Vec::new() }
    }

    /// Whether it has neither training pairs nor corrections.
    pub fn is_empty(&self) -> bool {
        self.trained.is_none() && self.learned.is_empty()
    }

    /// The number of corrections.
    pub fn learned_count(&self) -> usize {
        self.learned.iter().map(|index| index.entry_count()).sum()
    }

    /// The translation of this text: the latest correction, or else the most frequent in training.
    /// If either has no such text, one that differs in the spaces at its edges will do.
    pub fn find(&self, source: &str) -> Result<Option<Found>> {
        let keys = [Key::Exact(source), Key::Exact(source.trim()), Key::Trimmed(source.trim())];
        let find = |is_learned, key| {
            let mut indexes = self.indexes().filter(|own| own.1 == is_learned);
            let entry = indexes.find_map(|(index, _)| Some(index.entry(index.find_text(key)?)))?;
            Some(Found { entry, is_learned, similarity: 1.0 })
        };
        let found = [true, false]
            .iter()
            .find_map(|&is_learned| keys.iter().find_map(|&key| find(is_learned, key)));
        self.check().map(|()| found)
    }

    /// The same for the words of one sentence. It gives the sentence beside its entry.
    pub fn find_sentence(&self, words: &[&str]) -> Result<Option<(LinkedPair, Found)>> {
        let found = self.indexes().find_map(|(index, is_learned)| {
            let sentence = index.find_sentence(words)?;
            Some((sentence.to_pair(), Found::new(sentence, is_learned, 1.0)))
        });
        self.check().map(|()| found)
    }

    /// Whether a correction has this word in its source.
    pub fn has_learned(&self, word: &str) -> bool {
        self.learned.iter().any(|index| index.by_word.length(index.id(word) as usize) > 0)
    }

    /// The training pairs, in their order.
    pub fn trained_entries(&self) -> Result<Vec<Entry>> {
        let Some(index) = &self.trained else { return Ok(Vec::new()) };
        let entries = (0..index.entry_count()).map(|at| index.entry(at)).collect();
        self.check().map(|()| entries)
    }

    /// Saves the training pairs without those whose source and target pass `is_forgotten`, and
    /// returns how many did. If none did, it writes nothing.
    pub fn save_without(
        &self,
        path: impl AsRef<Path>,
        is_forgotten: impl Fn(&str, &str) -> bool,
    ) -> Result<usize> {
        let Some(index) = &self.trained else { return Ok(0) };
        let is_kept = |[source, target]: [&str; 2]| !is_forgotten(source, target);
        let count = (0..index.entry_count()).filter(|&at| !is_kept(index.texts(at))).count();
        if count > 0 {
            let mut builder = IndexBuilder::default();
            builder.extend(index, is_kept);
            self.check()?;
            builder.save(path)?;
        }
        self.check().map(|()| count)
    }

    /// Each index, from the latest, and whether it holds corrections.
    fn indexes(&self) -> impl Iterator<Item = (&Index, bool)> {
        let learned = self.learned.iter().rev().map(|index| (&**index, true));
        learned.chain(self.trained.as_deref().map(|index| (index, false)))
    }

    pub(crate) fn check(&self) -> Result<()> {
        self.trained.as_deref().map_or(Ok(()), Index::check)
    }
}
