//! One node of the trie in bytes:
//!
//! ```text
//! bytes of rules | children | widths | each child's symbol | each child's distance | rules
//! ```
//!
//! The first two are varints. A leaf has nothing between them and its rules. Otherwise one
//! byte gives the widths of the two arrays, which are sorted by symbol. Children are written
//! before their parent, so a distance counts backwards and the writer can stream.

use std::ops::Range;

use mori_text::WordId;
use mori_text::packed::{Section, prefetch, varint};

use crate::{Label, MAX_ARITY, MAX_SYMBOLS, Source};

const MAX_HEADER_BYTES: usize = 11;

/// A source side, or the start of one, in one table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Node {
    offset: usize,
    rule_bytes: u32,
    children: u32,
    header_bytes: u8,
    symbol_width: u8,
    distance_width: u8,
    pub(super) arity: u8,
    pub(super) source_len: u16,
}

/// Labels take the lowest codes, and words the rest.
pub(super) fn code(symbol: Source, labels: u32) -> u32 {
    match symbol {
        Source::Gap(label) => label.0,
        Source::Word(word) => word.0.saturating_add(labels),
    }
}

pub(super) fn symbol(code: u32, labels: u32) -> Source {
    code.checked_sub(labels).map_or(Source::Gap(Label(code)), |word| Source::Word(WordId(word)))
}

/// Appends a node that starts at `offset`. `children` are codes with their nodes' offsets.
pub(super) fn encode(offset: u64, children: &mut [(u32, u64)], rules: &[u8], out: &mut Vec<u8>) {
    varint::push(
        out,
        u32::try_from(rules.len()).expect("under 4 GiB of rules for one source side"),
    );
    varint::push(out, children.len() as u32);
    if let Some(&(_, first)) = children.first() {
        children.sort_unstable();
        let width = |largest: u64| (largest | 1).ilog2() as usize / 8 + 1;
        let (symbol_width, distance_width) =
            (width(children[children.len() - 1].0.into()), width(offset - first));
        out.push((symbol_width << 4 | distance_width) as u8);
        children.iter().for_each(|(code, _)| out.extend(&code.to_le_bytes()[..symbol_width]));
        children
            .iter()
            .for_each(|(_, child)| out.extend(&(offset - child).to_le_bytes()[..distance_width]));
    }
    out.extend(rules);
}

impl Node {
    /// Reads and verifies the node at `offset`, so that later reads of it cannot go astray.
    #[inline]
    pub(super) fn read(
        trie: &Section,
        offset: usize,
        source_len: usize,
        arity: usize,
    ) -> Option<Self> {
        let header =
            trie.verified(offset..trie.len().min(offset.checked_add(MAX_HEADER_BYTES)?))?;
        let mut rest = header;
        let (rule_bytes, children) = (varint::take(&mut rest)?, varint::take(&mut rest)?);
        let widths = if children == 0 { 0x11 } else { *rest.split_off_first()? };
        let node = Self {
            offset,
            rule_bytes,
            children,
            header_bytes: (header.len() - rest.len()) as u8,
            symbol_width: Some(widths >> 4).filter(|width| (1..=4).contains(width))?,
            distance_width: Some(widths & 15).filter(|width| (1..=8).contains(width))?,
            arity: (arity <= MAX_ARITY).then_some(arity as u8)?,
            source_len: (source_len <= MAX_SYMBOLS).then_some(source_len as u16)?,
        };
        trie.verified(offset..node.rules().end).map(|_| node)
    }

    /// Whether the symbols so far are a whole source side.
    #[inline]
    pub fn has_rules(&self) -> bool {
        self.rule_bytes > 0
    }

    /// The bytes that its rules take.
    #[inline]
    pub fn rule_bytes(&self) -> usize {
        self.rule_bytes as usize
    }

    /// Whether a longer source side starts with these symbols.
    #[inline]
    pub fn has_children(&self) -> bool {
        self.children > 0
    }

    /// The number of symbols so far.
    #[inline]
    pub fn source_len(&self) -> usize {
        self.source_len.into()
    }

    /// The number of gaps among them.
    #[inline]
    pub fn arity(&self) -> usize {
        self.arity.into()
    }

    /// The old name of [`arity`](Self::arity).
    #[deprecated(note = "use `arity`")]
    pub fn rank(&self) -> usize {
        self.arity()
    }

    /// A number that no other node of the table has.
    #[inline]
    pub fn id(&self) -> u64 {
        self.offset as u64
    }

    #[inline]
    pub(super) fn child_count(&self) -> usize {
        self.children as usize
    }

    #[inline]
    fn symbols_start(&self) -> usize {
        self.offset + usize::from(self.header_bytes)
    }

    #[inline]
    pub(super) fn rules(&self) -> Range<usize> {
        let start = self.symbols_start()
            + self.child_count() * usize::from(self.symbol_width + self.distance_width);
        start..start + self.rule_bytes as usize
    }

    #[inline]
    pub(super) fn child_code(&self, trie: &[u8], index: usize) -> u32 {
        number(trie, self.symbols_start(), index, self.symbol_width) as u32
    }

    /// The index of the child with this code.
    #[inline]
    pub(super) fn find(&self, trie: &[u8], code: u32) -> Option<usize> {
        let (mut low, mut count) = (0, self.child_count());
        while count > 1 {
            let middle = low + count / 2;
            low =
                std::hint::select_unpredictable(self.child_code(trie, middle) <= code, middle, low);
            count -= count / 2;
        }
        (count == 1 && self.child_code(trie, low) == code).then_some(low)
    }

    #[inline]
    fn distance(&self, trie: &[u8], index: usize) -> u64 {
        let distances = self.symbols_start() + self.child_count() * usize::from(self.symbol_width);
        number(trie, distances, index, self.distance_width)
    }

    #[inline]
    pub(super) fn prefetch_child(&self, trie: &[u8], index: usize) {
        let offset = self.offset.wrapping_sub(self.distance(trie, index) as usize);
        prefetch(trie.as_ptr().wrapping_add(offset));
    }

    #[inline]
    pub(super) fn child(&self, trie: &Section, index: usize, symbol: Source) -> Option<Self> {
        let distance = usize::try_from(self.distance(trie, index)).ok().filter(|&back| back > 0)?;
        let arity = usize::from(self.arity) + usize::from(matches!(symbol, Source::Gap(_)));
        Self::read(
            trie,
            self.offset.checked_sub(distance)?,
            usize::from(self.source_len) + 1,
            arity,
        )
    }
}

/// Reads eight bytes and drops the excess; the trie ends in padding for this.
#[inline]
fn number(trie: &[u8], array: usize, index: usize, width: u8) -> u64 {
    let bytes = trie.get(array + index * usize::from(width)..).and_then(|rest| rest.first_chunk());
    bytes.map_or(0, |bytes| u64::from_le_bytes(*bytes) & (u64::MAX >> (64 - 8 * width)))
}
