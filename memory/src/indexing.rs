//! Building an index, in time linear in its words.

use std::cmp::Reverse;
use std::path::Path;

use mori_text::{Link, Result, Vocabulary, split_words};

use crate::column::{Column, GrowingLists};
use crate::entry::Entry;
use crate::index::{Index, Key, Words, hash_word};

/// Which of several translations of one source answers for it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Winner {
    Latest,
    /// The earliest of those, if several are as frequent.
    MostFrequent,
}

/// A source's hash, its translation's hash, and the number of their entry or sentence.
type Candidate = [u64; 3];

/// Collects the pairs of a training corpus, for [`Memory::open`](crate::Memory::open).
#[derive(Debug, Default)]
pub struct IndexBuilder {
    words: Vocabulary,
    texts: GrowingLists<u8>,
    sides: GrowingLists<u32>,
    links: GrowingLists<[u16; 2]>,
    entry_count: u32,
    entries: Vec<u32>,
    by_text: Vec<Candidate>,
    by_sentence: Vec<Candidate>,
}

impl IndexBuilder {
    /// Adds an entry.
    pub fn push(&mut self, entry: &Entry) {
        self.push_texts([&entry.source, &entry.target]);
        for pair in &entry.sentences {
            let sides = pair.sides.each_ref().map(|words| split_words(words));
            self.push_sentence(
                sides,
                pair.links.iter().map(|link: &Link| [link.source, link.target]),
            );
        }
    }

    /// Writes the index, in which the most frequent translation of a source answers for it.
    pub fn save(self, path: impl AsRef<Path>) -> Result<()> {
        self.finish(Winner::MostFrequent).save(path.as_ref())
    }

    /// Adds the entries of an index whose texts pass `is_kept`.
    pub(crate) fn extend(&mut self, index: &Index, mut is_kept: impl FnMut([&str; 2]) -> bool) {
        let mut sentences = (0..index.sentence_count()).map(|at| index.sentence(at)).peekable();
        for entry in 0..index.entry_count() {
            let is_kept = is_kept(index.texts(entry));
            if is_kept {
                self.push_texts(index.texts(entry));
            }
            while let Some(one) = sentences.next_if(|one| one.entry() == entry) {
                if is_kept {
                    let sides = [one.source, one.target].map(|ids| one.words(ids));
                    self.push_sentence(sides, index.links.get(one.number).iter().copied());
                }
            }
        }
    }

    fn push_texts(&mut self, texts: [&str; 2]) {
        let trimmed = Some(texts[0].trim()).filter(|own| *own != texts[0]).map(Key::Trimmed);
        for key in [Key::Exact(texts[0])].into_iter().chain(trimmed) {
            self.by_text.push([key.hash(), Key::Exact(texts[1]).hash(), self.entry_count.into()]);
        }
        self.entry_count += 1;
        texts.into_iter().for_each(|text| self.texts.push(text.bytes()));
    }

    fn push_sentence<'a>(
        &mut self,
        sides: [impl Iterator<Item = &'a str>; 2],
        links: impl Iterator<Item = [u16; 2]>,
    ) {
        let [source, target] = sides.map(|words| {
            let mut hash = 0;
            self.sides.push(words.map(|word| {
                hash = hash_word(hash, word);
                self.words.intern(word).0
            }));
            hash
        });
        self.by_sentence.push([source, target, self.entries.len() as u64]);
        self.entries.push(self.entry_count - 1);
        self.links.push(links);
    }

    pub(crate) fn finish(self, winner: Winner) -> Index {
        let count = self.words.len();
        let sources = self.sides.iter().step_by(2).map(|(side, words)| (side / 2, words));
        let unigrams = sources.clone().flat_map(|(at, ids)| ids.iter().map(move |&id| (id, at)));
        // Grouping by the second word and then by the first sorts by both.
        let bigrams = sources.flat_map(|(at, ids)| {
            ids.array_windows().map(move |&[first, second]| (second, [first, at]))
        });
        let by_second = GrowingLists::grouped(count, bigrams);
        let bigrams = by_second
            .iter()
            .flat_map(|(second, list)| list.iter().map(move |&[first, at]| (first, [second, at])));
        let mut target_counts = vec![0; count];
        for (_, ids) in self.sides.iter().skip(1).step_by(2) {
            ids.iter().for_each(|&id| target_counts[id as usize] += 1);
        }
        Index {
            by_word: GrowingLists::grouped(count, unigrams).finish(),
            by_bigram: GrowingLists::grouped(count, bigrams).finish(),
            by_text: winners(self.by_text, winner),
            by_sentence: winners(self.by_sentence, winner),
            words: Words::Built(self.words),
            texts: self.texts.finish(),
            sides: self.sides.finish(),
            links: self.links.finish(),
            entries: Column::Built(self.entries),
            target_counts: Column::Built(target_counts),
            file: None,
        }
    }
}

fn winners(mut candidates: Vec<Candidate>, winner: Winner) -> Column<[u64; 2]> {
    candidates.sort_unstable();
    let choose = |same_source: &[Candidate]| {
        let [source, _, number] = match winner {
            Winner::Latest => *same_source.iter().max_by_key(|one| one[2])?,
            Winner::MostFrequent => {
                let translations = same_source.chunk_by(|a, b| a[1] == b[1]);
                translations.max_by_key(|same| (same.len(), Reverse(same[0][2])))?[0]
            }
        };
        Some([source, number])
    };
    Column::Built(candidates.chunk_by(|a, b| a[0] == b[0]).filter_map(choose).collect())
}
