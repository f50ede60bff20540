//! Words as small numbers: a vocabulary that grows, and a frozen one that is mapped.

use bytemuck::{Pod, Zeroable};
use hashbrown::HashTable;
use xxhash_rust::xxh3::xxh3_64;

use crate::packed::Section;

/// A word's number in one vocabulary. Numbers run from 0 in order of first appearance.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
#[repr(transparent)]
pub struct WordId(pub u32);

impl WordId {
    /// The number, for indexing.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A two-way map between words and their numbers.
#[derive(Clone, Debug, Default)]
pub struct Vocabulary {
    text: String,
    ends: Vec<u32>,
    ids: HashTable<WordId>,
}

fn hash(word: &str) -> u64 {
    xxh3_64(word.as_bytes())
}

fn spelling<'a>(text: &'a str, ends: &[u32], id: WordId) -> &'a str {
    let start = id.index().checked_sub(1).map_or(0, |previous| ends[previous]);
    &text[start as usize..ends[id.index()] as usize]
}

impl Vocabulary {
    /// The word's number, which is a new one if the word is.
    pub fn intern(&mut self, word: &str) -> WordId {
        if let Some(id) = self.get(word) {
            return id;
        }
        let id = WordId(self.ends.len() as u32);
        self.text.push_str(word);
        self.ends.push(u32::try_from(self.text.len()).expect("a vocabulary of under 4 GiB"));
        self.ids.insert_unique(hash(word), id, |&id| hash(spelling(&self.text, &self.ends, id)));
        id
    }

    /// The word's number, if it has one.
    pub fn get(&self, word: &str) -> Option<WordId> {
        self.ids.find(hash(word), |&id| self.word(id) == word).copied()
    }

    /// The word with this number.
    ///
    /// # Panics
    /// If the number is not from this vocabulary.
    pub fn word(&self, id: WordId) -> &str {
        spelling(&self.text, &self.ends, id)
    }

    /// Every word, in the order of their numbers.
    pub fn words(&self) -> impl ExactSizeIterator<Item = &str> {
        (0..self.ends.len() as u32).map(|id| self.word(WordId(id)))
    }

    /// The number of words.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Whether there are no words.
    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    /// Freezes the vocabulary, with the same numbers.
    pub fn pack(&self) -> PackedVocabulary {
        let mut slots = vec![0; slot_count(self.len())];
        for (id, word) in (1..).zip(self.words()) {
            let free = probe_sequence(word, slots.len()).find(|&slot| slots[slot] == 0);
            slots[free.expect("more slots than words")] = id;
        }
        let numbers = [&[self.len() as u32, 0], &self.ends[..], &slots[..]].concat();
        let bytes = [bytemuck::cast_slice(&numbers), self.text.as_bytes()].concat();
        PackedVocabulary { section: Section::copy_of(&bytes), len: self.len() }
    }
}

/// A frozen vocabulary in one section: the word count, the offsets of the words, a
/// linear-probing table of word numbers plus one (all `u32`), and the words' bytes.
#[derive(Clone, Debug)]
pub struct PackedVocabulary {
    section: Section,
    len: usize,
}

fn slot_count(words: usize) -> usize {
    (2 * words).next_power_of_two()
}

fn probe_sequence(word: &str, slots: usize) -> impl Iterator<Item = usize> + use<> {
    let first = hash(word) as usize;
    (0..slots).map(move |step| first.wrapping_add(step) & (slots - 1))
}

impl PackedVocabulary {
    /// Views a section as a vocabulary, unless it is damaged.
    pub fn from_section(section: Section) -> Option<Self> {
        let len = *section.items::<u32>().first()? as usize;
        let vocabulary = Self { section, len };
        (vocabulary.section.verify() && vocabulary.text_start() <= vocabulary.section.len())
            .then_some(vocabulary)
    }

    /// The bytes to save.
    pub fn section(&self) -> &Section {
        &self.section
    }

    /// The word's number, if it has one.
    pub fn get(&self, word: &str) -> Option<WordId> {
        let slots = &self.section.items::<u32>()[self.len + 2..][..slot_count(self.len)];
        probe_sequence(word, slots.len())
            .map_while(|slot| slots[slot].checked_sub(1).map(WordId))
            .find(|&id| self.bytes(id) == Some(word.as_bytes()))
    }

    /// The word with this number, if there is one.
    pub fn word(&self, id: WordId) -> Option<&str> {
        str::from_utf8(self.bytes(id)?).ok()
    }

    /// The number of words.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no words.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// A copy that can grow, or `None` if this one is damaged.
    pub fn unpack(&self) -> Option<Vocabulary> {
        let mut vocabulary = Vocabulary::default();
        for id in (0..self.len as u32).map(WordId) {
            (vocabulary.intern(self.word(id)?) == id).then_some(())?;
        }
        Some(vocabulary)
    }

    fn text_start(&self) -> usize {
        4 * (self.len + 2 + slot_count(self.len))
    }

    fn bytes(&self, id: WordId) -> Option<&[u8]> {
        let offsets = &self.section.items::<u32>()[1..self.len + 2];
        let (start, end) = (*offsets.get(id.index())?, *offsets.get(id.index() + 1)?);
        self.section[self.text_start()..].get(start as usize..end as usize)
    }
}
