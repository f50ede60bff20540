//! KenLM's trie layouts: plain or quantised values, with plain or compressed pointers.
//!
//! Each order is an array of bit-packed records: a word, its values, and where the n-grams that
//! put one more word before it start in the next order.

use mori_text::WordId;

use super::{Header, float, long, words};
use crate::ngrams::{Builder, Ngrams};

const UNIGRAM_BYTES: usize = 16;

fn width(largest: usize) -> usize {
    (usize::BITS - largest.leading_zeros()) as usize
}

/// The records of one order above the first.
struct Records<'a> {
    bytes: &'a [u8],
    word_bits: usize,
    /// The widths of the probability and the backoff. The highest order has no backoff.
    value_bits: [usize; 2],
    /// The tables that quantised values index.
    tables: Option<[&'a [u8]; 2]>,
    pointer_bits: usize,
    /// For each value of a pointer's high bits, the first record that has it.
    high_starts: &'a [[u8; 8]],
}

impl Records<'_> {
    fn record_bits(&self) -> usize {
        self.word_bits + self.value_bits[0] + self.value_bits[1] + self.pointer_bits
    }

    fn field(&self, record: usize, offset: usize, bits: usize) -> Option<u64> {
        let at = record * self.record_bits() + offset;
        Some((long(self.bytes, at / 8)? >> (at % 8)) & ((1 << bits) - 1))
    }

    fn values(&self, record: usize) -> Option<[f32; 2]> {
        let [probability, backoff] = self.value_bits;
        let field = |offset, bits| self.field(record, self.word_bits + offset, bits);
        Some(match self.tables {
            // A probability is never positive, so its sign is not stored.
            None => [
                -f32::from_bits(field(0, probability)? as u32),
                f32::from_bits(field(probability, backoff)? as u32),
            ],
            Some([probabilities, backoffs]) => [
                float(probabilities, 4 * field(backoff, probability)? as usize)?,
                if backoff == 0 { 0.0 } else { float(backoffs, 4 * field(0, backoff)? as usize)? },
            ],
        })
    }

    fn pointer(&self, record: usize) -> Option<usize> {
        let high = self
            .high_starts
            .partition_point(|&start| u64::from_le_bytes(start) <= record as u64)
            .saturating_sub(1);
        Some(
            high << self.pointer_bits
                | self.field(record, self.record_bits() - self.pointer_bits, self.pointer_bits)?
                    as usize,
        )
    }
}

/// Finds the unigrams, each higher order, and the words.
fn layout<'a>(
    bytes: &'a [u8],
    Header { counts, kind, len, .. }: &Header,
) -> Option<(&'a [u8], Vec<Records<'a>>, usize)> {
    let mut at = len + 8 + 8 * counts[0];
    let mut take = |length: usize| bytes.get(at..at + length).inspect(|_| at += length);
    let quantised = if kind % 2 == 1 { Some(take(8)?) } else { None };
    let bits = quantised.map_or(Some([31, 32]), |head| {
        Some([head[1].into(), head[2].into()])
            .filter(|bits| bits.iter().all(|bits| (1..=25).contains(bits)))
    })?;
    let value_bits = |order: usize| [bits[0], if order == counts.len() { 0 } else { bits[1] }];
    let mut tables = Vec::new();
    for [probability, backoff] in (2..=counts.len()).map(value_bits).filter(|_| quantised.is_some())
    {
        tables.push([take(4 << probability)?, take(if backoff == 0 { 0 } else { 4 << backoff })?]);
    }
    let unigrams = take(UNIGRAM_BYTES * (counts[0] + 2))?;

    let mut orders = Vec::new();
    for order in 2..=counts.len() {
        let (count, next) = (counts[order - 1], counts.get(order).copied());
        let (mut pointer_bits, mut high_starts) = (next.map_or(0, width), &[][..]);
        if let Some(next) = next.filter(|_| *kind >= 4) {
            // As many high bits as save the most space go to a table, up to a stated limit.
            let cost = |high: &usize| {
                64 * (next >> (pointer_bits - high)) as i64 - ((count + 1) * high) as i64
            };
            pointer_bits -=
                (0..=pointer_bits.min(usize::from(*bytes.get(at + 1)?))).min_by_key(cost)?;
            let (start, length) = (at.next_multiple_of(8) + 8, 8 * ((next >> pointer_bits) + 1));
            high_starts = bytes.get(start..start + length)?.as_chunks().0;
            at += length + 15;
        }
        let tables = tables.get(order - 2).copied();
        let records = Records {
            bytes: bytes.get(at..)?,
            word_bits: width(counts[0]),
            value_bits: value_bits(order),
            tables,
            pointer_bits,
            high_starts,
        };
        at += ((count + 1) * records.record_bits()).div_ceil(8) + 8;
        orders.push(records);
    }
    Some((unigrams, orders, at))
}

pub(super) fn read(bytes: &[u8], header: &Header) -> Option<Ngrams> {
    let (unigrams, orders, end) = layout(bytes, header)?;
    let vocabulary = words(bytes, end).filter(|words| words.len() <= header.counts[0] + 1)?;
    let (mut builder, mut ids) = (Builder::new(), Vec::new());
    let sane = |values: [f32; 2]| {
        values
            .iter()
            .all(|value| !value.is_nan())
            .then(|| values.map(|value| value.clamp(-1e10, 1e10)))
    };
    for (word, record) in vocabulary.words().zip(unigrams.chunks(UNIGRAM_BYTES)) {
        ids.push(builder.add_word(word, sane([float(record, 0)?, float(record, 4)?])?)?);
    }

    // The words of each n-gram of the latest order, side by side, and where its children start.
    let mut spelled: Vec<WordId> = ids.clone();
    let mut pointers: Vec<usize> = (0..=ids.len())
        .map(|word| Some(long(unigrams, word * UNIGRAM_BYTES + 8)? as usize))
        .collect::<Option<_>>()?;
    for (length, records) in (2..).zip(&orders) {
        let count = *pointers.last().filter(|&&count| {
            pointers[0] == 0 && pointers.is_sorted() && count <= header.counts[length - 1]
        })?;
        builder.start_order();
        let mut longer = Vec::new();
        for (suffix, &[first, end]) in spelled.chunks(length - 1).zip(pointers.array_windows()) {
            for record in first..end {
                longer.push(*ids.get(records.field(record, 0, records.word_bits)? as usize)?);
                longer.extend(suffix);
                builder
                    .add(&longer[longer.len() - length..], sane(records.values(record)?)?)
                    .then_some(())?;
            }
        }
        spelled = longer;
        pointers = (0..=count).map(|record| records.pointer(record)).collect::<Option<_>>()?;
    }
    Some(builder.finish())
}
