//! Rules as bytes, on their way between partitions.
//!
//! A side is a run of varints: first the codes of gaps, then those of words. A source side has
//! one code for each label, and a target side one for all gaps. No code is the start of another,
//! so sorting the bytes brings together the sides that start alike.

use mori_text::packed::varint;

/// What makes a rule that rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Sides<'a> {
    pub(crate) source: &'a [u8],
    pub(crate) target: &'a [u8],
    /// For each gap on the target side, its place on the source side. Then the rule's label as
    /// a varint, unless that is 0.
    pub(crate) order: &'a [u8],
}

impl<'a> Sides<'a> {
    #[inline]
    pub(crate) fn write(self, out: &mut Vec<u8>) {
        for run in [self.source, self.target, self.order] {
            varint::push_run(out, run);
        }
    }

    #[inline(always)]
    pub(crate) fn take(bytes: &mut &'a [u8]) -> Option<Self> {
        Some(Self {
            source: varint::take_run(bytes)?,
            target: varint::take_run(bytes)?,
            order: varint::take_run(bytes)?,
        })
    }
}

/// The first eight bytes of a side, as a number that sorts as the bytes do.
#[inline]
pub(crate) fn sort_key(side: &[u8]) -> u64 {
    match side.first_chunk() {
        Some(&first) => u64::from_be_bytes(first),
        None => side
            .iter()
            .enumerate()
            .fold(0, |key, (index, &byte)| key | u64::from(byte) << (56 - 8 * index)),
    }
}

/// The codes of a side.
#[inline]
pub(crate) fn codes(mut side: &[u8]) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || varint::take(&mut side))
}

/// One sighting of a rule. Its bytes are its [`Sides`], a run of links, and a varint that holds
/// the last two fields.
pub(crate) struct Occurrence<'a> {
    pub(crate) sides: Sides<'a>,
    /// The bytes of the sides, with their lengths.
    pub(crate) key: &'a [u8],
    /// Source and target positions, in pairs.
    pub(crate) links: &'a [u8],
    /// How many rules share this count of 1.
    pub(crate) shared_by: u32,
    /// Whether a large grammar drops the rule if this is its only occurrence.
    pub(crate) is_droppable: bool,
}

impl<'a> Occurrence<'a> {
    #[inline(always)]
    pub(crate) fn take(bytes: &mut &'a [u8]) -> Option<Self> {
        let record = *bytes;
        let sides = Sides::take(bytes)?;
        let key = &record[..record.len() - bytes.len()];
        let (links, last) = (varint::take_run(bytes)?, varint::take(bytes)?);
        Some(Self { sides, key, links, shared_by: last >> 1, is_droppable: last & 1 == 1 })
    }
}

/// How much of something there was.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Tally {
    /// The sum of its counts.
    pub(crate) count: f32,
    /// For a rule, its occurrences. For a side, the distinct rules that have it.
    pub(crate) items: u32,
}

impl Tally {
    /// Whole counts are the common case, and take one or two bytes in place of five.
    #[inline]
    fn write(self, out: &mut Vec<u8>) {
        varint::push(out, self.items);
        if self.count == self.count as u32 as f32 && self.count > 0.0 {
            varint::push(out, self.count as u32);
        } else {
            out.push(0);
            out.extend(self.count.to_le_bytes());
        }
    }

    #[inline]
    fn take(bytes: &mut &[u8]) -> Option<Self> {
        let items = varint::take(bytes)?;
        let count = match varint::take(bytes)? {
            0 => f32::from_le_bytes(bytes.split_off(..4)?.try_into().ok()?),
            whole => whole as f32,
        };
        Some(Self { count, items })
    }
}

/// A distinct rule, with its commonest links and its totals so far.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Counted<'a> {
    pub(crate) sides: Sides<'a>,
    pub(crate) links: &'a [u8],
    pub(crate) rule: Tally,
    pub(crate) target: Tally,
}

impl<'a> Counted<'a> {
    #[inline]
    pub(crate) fn write(&self, out: &mut Vec<u8>) {
        self.sides.write(out);
        varint::push_run(out, self.links);
        self.rule.write(out);
        self.target.write(out);
    }

    #[inline]
    pub(crate) fn take(bytes: &mut &'a [u8]) -> Option<Self> {
        Some(Self {
            sides: Sides::take(bytes)?,
            links: varint::take_run(bytes)?,
            rule: Tally::take(bytes)?,
            target: Tally::take(bytes)?,
        })
    }
}
