//! A fixed run of entries, with the ways to look them up, in memory or in a mapped file.

use std::path::{Path, PathBuf};

use mori_text::packed::{Format, Section};
use mori_text::{Link, PackedVocabulary, Result, Vocabulary, WordId};
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use crate::column::{Column, Lists};
use crate::entry::{Entry, LinkedPair};

pub(crate) const FORMAT: Format = Format::new(*b"moriMEMO", 1, "translation memory");
const SECTIONS: usize = 15;

/// The number of a word that an index does not have.
pub(crate) const ABSENT: u32 = u32::MAX;

/// Entries and their sentences are each numbered from the oldest.
#[derive(Debug)]
pub(crate) struct Index {
    /// The words of both languages.
    pub(crate) words: Words,
    /// The source and then the target of each entry.
    pub(crate) texts: Lists<u8>,
    /// The source words and then the target words of each sentence.
    pub(crate) sides: Lists<u32>,
    pub(crate) links: Lists<[u16; 2]>,
    /// The entry of each sentence.
    pub(crate) entries: Column<u32>,
    /// For each source word, the sentences that have it.
    pub(crate) by_word: Lists<u32>,
    /// For each source word, each word that follows it and the sentence where it does, sorted.
    pub(crate) by_bigram: Lists<[u32; 2]>,
    /// The hash of each source text, and the entry that answers for it, sorted.
    pub(crate) by_text: Column<[u64; 2]>,
    /// The hash of each source sentence, and the sentence that answers for it, sorted.
    pub(crate) by_sentence: Column<[u64; 2]>,
    /// How often each word is in a target.
    pub(crate) target_counts: Column<u32>,
    /// Its file and that file's sections, if it is mapped.
    pub(crate) file: Option<(PathBuf, Vec<Section>)>,
}

#[derive(Debug)]
pub(crate) enum Words {
    Built(Vocabulary),
    Mapped(PackedVocabulary),
}

/// One sentence of an index.
#[derive(Clone, Copy)]
pub(crate) struct Stored<'a> {
    pub(crate) index: &'a Index,
    pub(crate) number: usize,
    pub(crate) source: &'a [u32],
    pub(crate) target: &'a [u32],
}

/// How a source text is looked up.
#[derive(Clone, Copy)]
pub(crate) enum Key<'a> {
    Exact(&'a str),
    /// A text that was stored with spaces at its edges, without them.
    Trimmed(&'a str),
}

impl Key<'_> {
    pub(crate) fn hash(self) -> u64 {
        match self {
            Self::Exact(text) => xxh3_64(text.as_bytes()),
            Self::Trimmed(text) => xxh3_64_with_seed(text.as_bytes(), 1),
        }
    }
}

/// The hash of a sentence so far, from that of the words before. That of no words is 0.
pub(crate) fn hash_word(before: u64, word: &str) -> u64 {
    xxh3_64_with_seed(word.as_bytes(), before)
}

fn look_up(table: &Column<[u64; 2]>, hash: u64) -> Option<usize> {
    let [own, number] = table.get(table.partition_point(|[own, _]| own < hash))?;
    (own == hash).then_some(number as usize)
}

impl Index {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let sections: [Section; SECTIONS] = FORMAT.open(path)?;
        fn column<T>(section: &Section) -> Column<T> {
            Column::Mapped(section.clone())
        }
        fn lists<T>(sections: &[Section]) -> Lists<T> {
            Lists { bounds: column(&sections[0]), items: column(&sections[1]) }
        }
        let words = PackedVocabulary::from_section(sections[0].clone());
        Ok(Self {
            words: Words::Mapped(words.ok_or_else(|| FORMAT.damaged(path))?),
            texts: lists(&sections[1..]),
            sides: lists(&sections[3..]),
            links: lists(&sections[5..]),
            by_word: lists(&sections[7..]),
            by_bigram: lists(&sections[9..]),
            entries: column(&sections[11]),
            by_text: column(&sections[12]),
            by_sentence: column(&sections[13]),
            target_counts: column(&sections[14]),
            file: Some((path.to_owned(), sections.into())),
        })
    }

    pub(crate) fn save(&self, path: &Path) -> Result<()> {
        let words = match &self.words {
            Words::Built(words) => words.pack(),
            Words::Mapped(words) => words.clone(),
        };
        let sections: [&[u8]; SECTIONS] = [
            words.section(),
            self.texts.bounds.bytes(),
            self.texts.items.bytes(),
            self.sides.bounds.bytes(),
            self.sides.items.bytes(),
            self.links.bounds.bytes(),
            self.links.items.bytes(),
            self.by_word.bounds.bytes(),
            self.by_word.items.bytes(),
            self.by_bigram.bounds.bytes(),
            self.by_bigram.items.bytes(),
            self.entries.bytes(),
            self.by_text.bytes(),
            self.by_sentence.bytes(),
            self.target_counts.bytes(),
        ];
        FORMAT.save(path, &sections)
    }

    /// Fails if anything that was read so far was damaged.
    pub(crate) fn check(&self) -> Result<()> {
        match &self.file {
            Some((path, all)) if all.iter().any(Section::is_damaged) => Err(FORMAT.damaged(path)),
            _ => Ok(()),
        }
    }

    pub(crate) fn entry_count(&self) -> usize {
        self.texts.len() / 2
    }

    pub(crate) fn sentence_count(&self) -> usize {
        self.entries.len()
    }

    pub(crate) fn id(&self, word: &str) -> u32 {
        match &self.words {
            Words::Built(words) => words.get(word),
            Words::Mapped(words) => words.get(word),
        }
        .map_or(ABSENT, |id| id.0)
    }

    pub(crate) fn word(&self, id: u32) -> &str {
        match &self.words {
            Words::Built(words) => words.word(WordId(id)),
            Words::Mapped(words) => words.word(WordId(id)).unwrap_or_default(),
        }
    }

    pub(crate) fn sentence(&self, number: usize) -> Stored<'_> {
        let [source, target] = [0, 1].map(|side| self.sides.get(2 * number + side));
        Stored { index: self, number, source, target }
    }

    /// The source and the target of an entry.
    pub(crate) fn texts(&self, entry: usize) -> [&str; 2] {
        [0, 1].map(|side| str::from_utf8(self.texts.get(2 * entry + side)).unwrap_or_default())
    }

    pub(crate) fn sentences_of(&self, entry: usize) -> impl Iterator<Item = Stored<'_>> {
        let first_of = |entry| self.entries.partition_point(|own| (own as usize) < entry);
        (first_of(entry)..first_of(entry + 1)).map(|number| self.sentence(number))
    }

    pub(crate) fn entry(&self, entry: usize) -> Entry {
        let [source, target] = self.texts(entry);
        Entry::new(source, target, self.sentences_of(entry).map(Stored::to_pair).collect())
    }

    pub(crate) fn find_text(&self, key: Key) -> Option<usize> {
        let (Key::Exact(source) | Key::Trimmed(source)) = key;
        look_up(&self.by_text, key.hash())
            .filter(|&entry| self.texts(entry)[0].trim() == source.trim())
    }

    pub(crate) fn find_sentence(&self, words: &[&str]) -> Option<Stored<'_>> {
        let found =
            self.sentence(look_up(&self.by_sentence, words.iter().copied().fold(0, hash_word))?);
        found.words(found.source).eq(words.iter().copied()).then_some(found)
    }
}

impl<'a> Stored<'a> {
    /// Each link's source and target position.
    pub(crate) fn links(self) -> impl Iterator<Item = (usize, usize)> + Clone + 'a {
        let links = self.index.links.get(self.number).iter();
        links
            .map(|&[source, target]| (usize::from(source), usize::from(target)))
            .filter(move |link| link.0 < self.source.len() && link.1 < self.target.len())
    }

    pub(crate) fn words(self, ids: &'a [u32]) -> impl Iterator<Item = &'a str> + Clone {
        ids.iter().map(|&id| self.index.word(id))
    }

    pub(crate) fn entry(self) -> usize {
        self.index.entries.get(self.number).unwrap_or_default() as usize
    }

    pub(crate) fn to_pair(self) -> LinkedPair {
        let link = |(source, target)| Link { source: source as u16, target: target as u16 };
        let links = self.links().map(link).collect();
        LinkedPair::new(self.words(self.source), self.words(self.target), links)
    }
}
