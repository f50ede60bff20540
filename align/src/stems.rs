//! What the aligner takes a word for. Rare words are pooled with those that start alike,
//! which gives inflected forms the evidence that each lacks alone.

use mori_text::{Sentences, Vocabulary, WordId};

/// The number of a word that training never saw.
pub(crate) const UNSEEN: u32 = u32::MAX;

/// A word seen this often stands for itself.
const COMMON: u64 = 20;
const STEM_LETTERS: usize = 6;

/// The stems of one language, numbered from the most frequent.
#[derive(Clone, Debug)]
pub(crate) struct Stems {
    pub(crate) vocabulary: Vocabulary,
}

/// The space keeps a stem apart from a whole word that is spelled the same.
fn shortened(word: &str) -> String {
    word.chars().take(STEM_LETTERS).chain([' ']).collect()
}

impl Stems {
    pub(crate) fn new(text: &Sentences) -> Self {
        let mut counts = vec![0u64; text.vocabulary().len()];
        text.iter().flatten().for_each(|word| counts[word.index()] += 1);
        let by_count = |words: &mut dyn Iterator<Item = (String, u64)>| {
            let mut totals = std::collections::BTreeMap::<String, u64>::new();
            words.for_each(|(word, count)| *totals.entry(word).or_default() += count);
            totals
        };
        let lower = by_count(&mut text.vocabulary().words().map(str::to_lowercase).zip(counts));

        let stems =
            by_count(&mut lower.into_iter().map(|(word, count)| {
                (if count >= COMMON { word } else { shortened(&word) }, count)
            }));
        let mut stems: Vec<_> = stems.into_iter().collect();
        stems.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        let mut vocabulary = Vocabulary::default();
        stems.iter().for_each(|(stem, _)| _ = vocabulary.intern(stem));
        Self { vocabulary }
    }

    pub(crate) fn get(&self, word: &str) -> u32 {
        let word = word.to_lowercase();
        let stem = self.vocabulary.get(&word).or_else(|| self.vocabulary.get(&shortened(&word)));
        stem.map_or(UNSEEN, |WordId(id)| id)
    }

    /// The stem of each word of a vocabulary.
    pub(crate) fn of(&self, words: &Vocabulary) -> Vec<u32> {
        words.words().map(|word| self.get(word)).collect()
    }
}

/// A corpus as stems. Side 0 is the source and side 1 the target.
pub(crate) struct Stemmed<'a> {
    sides: [&'a Sentences; 2],
    stems: [Vec<u32>; 2],
}

impl<'a> Stemmed<'a> {
    pub(crate) fn new(sides: [&'a Sentences; 2], stems: &[Stems; 2]) -> Self {
        assert_eq!(sides[0].len(), sides[1].len(), "as many source as target sentences");
        Self { sides, stems: [0, 1].map(|side| stems[side].of(sides[side].vocabulary())) }
    }

    pub(crate) fn len(&self) -> usize {
        self.sides[0].len()
    }

    /// Fills in a pair, and says whether it can be aligned.
    pub(crate) fn get(&self, index: usize, pair: &mut [Vec<u32>; 2]) -> bool {
        for (side, words) in pair.iter_mut().enumerate() {
            words.clear();
            words.extend(
                self.sides[side].get(index).iter().map(|word| self.stems[side][word.index()]),
            );
        }
        pair.iter().all(|words| (1..=crate::MAX_WORDS).contains(&words.len()))
    }
}
