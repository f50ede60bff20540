//! The packed n-grams: one array of 16-byte entries, hashed within each order.
//!
//! An n-gram is keyed by the slots of its prefix and suffix, so keys are exact, no words are
//! stored, and a slot number alone leads to every part of the n-gram. That is what lets a
//! [`Boundary`](crate::Boundary) be eight bytes at any order.

use bytemuck::{Pod, Zeroable};
use mori_text::WordId;
use mori_text::packed::{Section, prefetch};

use crate::ngrams::Ngram;
use crate::rest_costs;

const FLAG: u32 = 1 << 31;
/// Four entries fill a cache line, and probing starts at the first of one.
const LINE: usize = 4;

/// Where an entry is. Slot 0 is the empty n-gram, and word `w` is at `w + 1`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Slot(pub(crate) u32);

impl Slot {
    pub(crate) const NONE: Self = Self(0);

    #[inline]
    pub(crate) fn of_word(word: WordId) -> Self {
        Self(word.0.wrapping_add(1) & !FLAG)
    }
}

#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Entry {
    /// The prefix's slot in the low half and the suffix's in the high, each under a flag.
    key: u64,
    pub(crate) probability: f32,
    pub(crate) backoff: f32,
}

const EXTENDS_RIGHT: u64 = FLAG as u64;
const EXTENDS_LEFT: u64 = EXTENDS_RIGHT << 32;

#[inline]
fn key(prefix: Slot, suffix: Slot) -> u64 {
    u64::from(prefix.0) | u64::from(suffix.0) << 32
}

impl Entry {
    pub(crate) fn new(
        prefix: Slot,
        suffix: Slot,
        probability: f32,
        backoff: f32,
        left: bool,
        right: bool,
    ) -> Self {
        let flags = (EXTENDS_LEFT * u64::from(left)) | (EXTENDS_RIGHT * u64::from(right));
        Self { key: key(prefix, suffix) | flags, probability, backoff }
    }

    #[inline]
    pub(crate) fn prefix(&self) -> Slot {
        Slot(self.key as u32 & !FLAG)
    }

    #[inline]
    pub(crate) fn suffix(&self) -> Slot {
        Slot((self.key >> 32) as u32 & !FLAG)
    }

    /// Whether a longer n-gram ends with this one.
    #[inline]
    pub(crate) fn extends_left(&self) -> bool {
        self.key & EXTENDS_LEFT != 0
    }

    /// Whether this n-gram, or one that ends with it, can change the next word's score.
    #[inline]
    pub(crate) fn extends_right(&self) -> bool {
        self.key & EXTENDS_RIGHT != 0
    }
}

/// A view of the packed arrays. Numbers read from them are never trusted as indexes.
#[derive(Clone, Copy)]
pub(crate) struct Table<'a> {
    pub(crate) entries: &'a [Entry],
    /// Order `n` has the slots from `starts[n - 1]` up to `starts[n]`.
    pub(crate) starts: &'a [u32],
    pub(crate) corrections: &'a [i8],
    /// The section of `entries`, while some of it has not been verified.
    pub(crate) unverified: Option<&'a Section>,
}

#[inline]
fn home(key: u64, slots: usize) -> usize {
    let mixed = (key ^ key >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((u128::from(mixed) * (slots / LINE) as u128) >> 64) as usize * LINE
}

impl Table<'_> {
    #[inline]
    pub(crate) fn entry(&self, slot: Slot) -> Entry {
        self.entries.get(slot.0 as usize).copied().unwrap_or_default()
    }

    /// The n-gram of `length` words that starts with `prefix` and ends with `suffix`.
    #[inline(always)]
    pub(crate) fn find(&self, length: usize, prefix: Slot, suffix: Slot) -> Option<(Slot, Entry)> {
        let (start, end) =
            (*self.starts.get(length - 1)? as usize, *self.starts.get(length)? as usize);
        let wanted = key(prefix, suffix);
        let mut at = start + home(wanted, end - start);
        // Both of these may be wanted next, and their misses then overlap with that of the line.
        prefetch(self.corrections.as_ptr().wrapping_add(at));
        prefetch(self.entries.as_ptr().wrapping_add(at + LINE));
        for _ in 0..(end - start) / LINE {
            if let Some(section) = self.unverified {
                section.verify_at(at * size_of::<Entry>());
            }
            let line: &[Entry; LINE] = self.entries.get(at..)?.first_chunk()?;
            // One branch a line: which of the four matches cannot be predicted.
            let matches = |index: usize| {
                u32::from(line[index].key & !(EXTENDS_LEFT | EXTENDS_RIGHT) == wanted) << index
            };
            let found = matches(0) | matches(1) | matches(2) | matches(3);
            if found != 0 {
                let index = found.trailing_zeros() as usize;
                return Some((Slot((at + index) as u32), line[index % LINE]));
            }
            if line[LINE - 1].key == 0 {
                break;
            }
            at = if at + LINE == end { start } else { at + LINE };
        }
        None
    }

    /// Starts loading the line where [`find`](Self::find) would look first.
    #[inline]
    pub(crate) fn prefetch(&self, length: usize, prefix: Slot, suffix: Slot) {
        let (start, end) = (self.starts[length - 1] as usize, self.starts[length] as usize);
        prefetch(
            self.entries.as_ptr().wrapping_add(start + home(key(prefix, suffix), end - start)),
        );
    }
}

/// Lays out the levels. Returns the starts of the orders, the entries and the corrections.
pub(crate) fn pack(levels: &[Vec<Ngram>]) -> (Vec<u32>, Section, Section) {
    let mut starts = vec![0];
    for (level, ngrams) in levels.iter().enumerate() {
        let slots = if level == 0 { ngrams.len() } else { ngrams.len() * 3 / 2 } + 1;
        let end = starts[level] as usize + slots.next_multiple_of(LINE);
        assert!(end < FLAG as usize, "a language model holds at most 1.4 billion n-grams");
        starts.push(end as u32);
    }
    let by_index = rest_costs::corrections(levels);
    let flags = flags(levels);
    let mut corrections = vec![0; starts[levels.len() - 1] as usize];
    let entries = Section::build(starts[levels.len()] as usize, |entries: &mut [Entry]| {
        let mut lower = vec![Slot::NONE];
        for (level, ngrams) in levels.iter().enumerate() {
            let (start, end) = (starts[level] as usize, starts[level + 1] as usize);
            let parts =
                |ngram: &Ngram| (lower[ngram.prefix as usize], lower[ngram.suffix as usize]);
            let home_of = |(prefix, suffix)| start + home(key(prefix, suffix), end - start);
            let mut slots = Vec::with_capacity(ngrams.len());
            for (index, ngram) in ngrams.iter().enumerate() {
                if let Some(ahead) = ngrams.get(index + 16) {
                    prefetch(&entries[home_of(parts(ahead))]);
                }
                let mut at = if level == 0 { index + 1 } else { home_of(parts(ngram)) };
                while entries[at].key != 0 {
                    at = if at + 1 == end { start } else { at + 1 };
                }
                let ((prefix, suffix), (left, right)) = (parts(ngram), flags[level][index]);
                entries[at] =
                    Entry::new(prefix, suffix, ngram.probability, ngram.backoff, left, right);
                if let Some(by_index) = by_index.get(level) {
                    corrections[at] = by_index[index];
                }
                slots.push(Slot(at as u32));
            }
            lower = slots;
        }
    });
    (starts, entries, Section::copy_of(bytemuck::cast_slice(&corrections)))
}

/// Whether each n-gram extends to the left and to the right.
fn flags(levels: &[Vec<Ngram>]) -> Vec<Vec<(bool, bool)>> {
    let own =
        |level: &Vec<Ngram>| level.iter().map(|ngram| (false, ngram.backoff != 0.0)).collect();
    let mut flags: Vec<Vec<(bool, bool)>> = levels.iter().map(own).collect();
    for level in (1..levels.len()).rev() {
        let (lower, upper) = flags.split_at_mut(level);
        for (ngram, &(_, right)) in levels[level].iter().zip(&upper[0]) {
            lower[level - 1][ngram.prefix as usize].1 = true;
            let suffix = &mut lower[level - 1][ngram.suffix as usize];
            *suffix = (true, suffix.1 || right);
        }
    }
    flags
}

/// The inverse of [`pack`], or `None` if the entries do not hang together.
pub(crate) fn unpack(table: Table, words: usize) -> Option<Vec<Vec<Ngram>>> {
    let mut levels: Vec<Vec<Ngram>> = Vec::new();
    let mut indexes = vec![0; table.entries.len()];
    for (level, bounds) in table.starts.windows(2).enumerate() {
        let lower = levels.last().map_or(1, Vec::len);
        let index_of = |slot: Slot| {
            indexes.get(slot.0 as usize).copied().filter(|&index| (index as usize) < lower)
        };
        let is_used = |&slot: &u32| {
            if level == 0 {
                (1..=words).contains(&(slot as usize))
            } else {
                table.entry(Slot(slot)).key != 0
            }
        };
        let slots: Vec<u32> = (bounds[0]..bounds[1]).filter(is_used).collect();
        let ngram = |&slot: &u32| {
            let entry @ Entry { probability, backoff, .. } = table.entry(Slot(slot));
            Some(Ngram {
                prefix: index_of(entry.prefix())?,
                suffix: index_of(entry.suffix())?,
                probability,
                backoff,
            })
        };
        levels.push(slots.iter().map(ngram).collect::<Option<_>>()?);
        (0..).zip(slots).for_each(|(index, slot)| indexes[slot as usize] = index);
    }
    Some(levels)
}
