//! KenLM's probing layout: a linear-probing table for each order, keyed by a hash of the words.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use mori_text::Vocabulary;
use mori_text::packed::Section;

use super::{Header, float, long, words};
use crate::MAX_ORDER;
use crate::boundary::Store;
use crate::table::{Entry, Slot};

/// One order's buckets.
#[derive(Clone, Copy, Debug)]
struct Buckets {
    first_slot: usize,
    count: usize,
    start: usize,
    stride: usize,
    /// Where the probability is in a bucket, after the key if there is one.
    values: usize,
}

#[derive(Debug)]
pub(crate) struct Probing {
    bytes: Section,
    orders: Vec<Buckets>,
    /// The prefix and suffix of each slot, which the file lacks. They are noted when a query
    /// finds the slot, and every thread would note the same.
    parts: Box<[AtomicU64]>,
}

impl Probing {
    pub(super) fn open(bytes: Section, header: &Header) -> Option<(Self, Vocabulary)> {
        let buckets = |count: usize| (count + 1).max((header.multiplier * count as f32) as usize);
        // The layout with rest costs has a third number beside each probability and backoff.
        let weights = if header.kind == 1 { 12 } else { 8 };
        let (mut start, mut first_slot) = (header.len + 8 + 12 * buckets(header.counts[0]), 1);
        let mut orders = Vec::new();
        for (index, &count) in header.counts.iter().enumerate() {
            let (count, values) = if index == 0 { (count + 1, 0) } else { (buckets(count), 8) };
            let stride = values + if index + 1 == header.counts.len() { 4 } else { weights };
            orders.push(Buckets { first_slot, count, start, stride, values });
            (start, first_slot) = (start + count * stride, first_slot + count);
        }
        let vocabulary = words(&bytes, start)
            .filter(|words| words.len() <= orders[0].count && first_slot < 1 << 31)?;
        Some((Self { bytes, orders, parts: bytemuck::zeroed_slice_box(first_slot) }, vocabulary))
    }

    pub(crate) fn order(&self) -> usize {
        self.orders.len()
    }

    pub(crate) fn bytes(&self) -> &Section {
        &self.bytes
    }

    /// The order of a slot, and where its bucket is.
    fn locate(&self, slot: Slot) -> Option<(&Buckets, usize)> {
        let order = self.orders.iter().rfind(|order| order.first_slot <= slot.0 as usize)?;
        Some((order, order.start + (slot.0 as usize - order.first_slot) * order.stride))
    }

    fn parts(&self, slot: Slot) -> (Slot, Slot) {
        let both = self.parts.get(slot.0 as usize).map_or(0, |both| both.load(Relaxed));
        (Slot(both as u32), Slot((both >> 32) as u32))
    }

    fn read(&self, slot: Slot) -> Option<Entry> {
        let ((order, at), (prefix, suffix)) = (self.locate(slot)?, self.parts(slot));
        let probability =
            float(&self.bytes, at + order.values).filter(|value| value.is_finite())?;
        if order.stride == order.values + 4 {
            return Some(Entry::new(prefix, suffix, probability, 0.0, false, false));
        }
        // The flags are in signs: a positive probability extends left, and a backoff of -0
        // does not extend right.
        let backoff =
            float(&self.bytes, at + order.values + 4).filter(|value| value.is_finite())?;
        Some(Entry::new(
            prefix,
            suffix,
            -probability.abs(),
            backoff,
            probability.is_sign_positive(),
            backoff.to_bits() != (-0.0f32).to_bits(),
        ))
    }
}

impl Store for &Probing {
    fn entry(&self, slot: Slot) -> Entry {
        self.read(slot).unwrap_or_default()
    }

    fn find(&self, length: usize, prefix: Slot, suffix: Slot) -> Option<(Slot, Entry)> {
        // The key is that of the suffix, mixed with one more than the first word's number.
        let shorter =
            |&slot: &Slot| Some(self.parts(slot).0).filter(|&shorter| shorter != Slot::NONE);
        let first_word = std::iter::successors(Some(prefix), shorter).take(MAX_ORDER).last()?;
        let rest = if length == 2 {
            u64::from(suffix.0).wrapping_sub(1)
        } else {
            long(&self.bytes, self.locate(suffix)?.1)?
        };
        let key = rest.wrapping_mul(8_978_948_897_894_561_157)
            ^ u64::from(first_word.0).wrapping_mul(17_894_857_484_156_487_943);

        let order = self.orders.get(length - 1)?;
        let home = (key % order.count as u64) as usize;
        let mut keys = (home..order.count).chain(0..home).map_while(|index| {
            Some((
                index,
                long(&self.bytes, order.start + index * order.stride).filter(|&key| key != 0)?,
            ))
        });
        let slot = Slot((order.first_slot + keys.find(|&(_, stored)| stored == key)?.0) as u32);
        self.parts[slot.0 as usize].store(u64::from(prefix.0) | u64::from(suffix.0) << 32, Relaxed);
        Some((slot, self.read(slot)?))
    }

    fn correction(&self, _: Slot) -> f32 {
        0.0
    }
}
