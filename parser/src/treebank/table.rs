//! A frozen hash table that keeps a fingerprint in place of each key.

use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

/// A hash of a sequence of numbers. Model files depend on how it is made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Key(u64);

impl Key {
    pub(super) fn of_text(text: &str) -> Self {
        Self(xxhash_rust::xxh3::xxh3_64(text.as_bytes()))
    }

    /// The key of the sequence with one more number.
    #[inline]
    pub(super) fn and(self, number: impl Into<u64>) -> Self {
        let mixed = self.0.rotate_left(23) ^ number.into() ^ 0x243f_6a88_85a3_08d3;
        let product = u128::from(mixed) * 0x9e37_79b9_7f4a_7c15;
        Self(product as u64 ^ (product >> 64) as u64)
    }

    /// Never 0, which marks a free slot.
    fn fingerprint(self) -> u32 {
        self.0 as u32 | 1
    }

    fn probe_sequence(self, slots: usize) -> impl Iterator<Item = usize> {
        let first = (((self.0 >> 32) * slots as u64) >> 32) as usize;
        (first..slots).chain(0..first)
    }
}

impl From<Key> for u64 {
    fn from(key: Key) -> Self {
        key.0
    }
}

/// Maps keys to 32 bits by linear probing. About one look-up in 10^9 finds another key's value.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Table {
    #[serde(with = "serde_bytes")]
    slots: Vec<u8>,
}

impl Table {
    pub(super) fn new(entries: &[(Key, u32)]) -> Self {
        let mut slots = vec![[0; 2]; entries.len() * 3 / 2 + 1];
        for &(key, value) in entries {
            let free = key.probe_sequence(slots.len()).find(|&slot| slots[slot][0] == 0);
            slots[free.expect("more slots than keys")] = [key.fingerprint(), value];
        }
        Self { slots: bytemuck::cast_slice(&slots).to_vec() }
    }

    #[inline]
    pub(super) fn get(&self, key: Key) -> Option<u32> {
        let (slots, _) = self.slots.as_chunks::<8>();
        key.probe_sequence(slots.len())
            .map(|slot| bytemuck::cast::<_, [u32; 2]>(slots[slot]))
            .take_while(|&[fingerprint, _]| fingerprint != 0)
            .find_map(|[fingerprint, value]| (fingerprint == key.fingerprint()).then_some(value))
    }
}

/// Numbers keys in order of first appearance.
#[derive(Default)]
pub(super) struct Numbers {
    pub(super) keys: Vec<Key>,
    numbers: HashMap<Key, u32>,
}

impl Numbers {
    pub(super) fn of(&mut self, key: Key) -> u32 {
        *self.numbers.entry(key).or_insert_with(|| {
            self.keys.push(key);
            self.keys.len() as u32 - 1
        })
    }
}
