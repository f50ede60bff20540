//! Writes the rules of one sentence pair as [`Occurrence`](crate::records::Occurrence) records.

use mori_text::packed::varint;
use mori_text::{Link, WordId};

use crate::phrases::{Phrase, Span, written_at};

/// Nearly every run of words is shorter than this, and copying a fixed length needs no call.
const BLOCK: usize = 16;

/// A sentence in the coding of rules, so that a rule's side is a few copied slices.
#[derive(Default)]
struct Coded {
    bytes: Vec<u8>,
    starts: Vec<usize>,
}

impl Coded {
    fn set(&mut self, words: &[WordId], gap_codes: u32) {
        self.bytes.clear();
        self.starts.clear();
        for word in words {
            self.starts.push(self.bytes.len());
            varint::push(&mut self.bytes, word.0 + gap_codes);
        }
        self.starts.push(self.bytes.len());
        self.bytes.extend([0; BLOCK]);
    }
}

/// Writes into a buffer that is known to be long enough.
struct Cursor<'a> {
    bytes: &'a mut [u8],
    at: usize,
}

impl Cursor<'_> {
    #[inline(always)]
    fn byte(&mut self, byte: u8) {
        self.bytes[self.at] = byte;
        self.at += 1;
    }

    #[inline(always)]
    fn number(&mut self, mut number: u32) {
        while number >= 0x80 {
            self.byte(number as u8 | 0x80);
            number >>= 7;
        }
        self.byte(number as u8);
    }

    #[inline(always)]
    fn words(&mut self, sentence: &Coded, start: usize, end: usize) {
        let (from, to) = (sentence.starts[start], sentence.starts[end]);
        let (length, out) = (to - from, &mut self.bytes[self.at..]);
        if length <= BLOCK {
            out[..BLOCK].copy_from_slice(&sentence.bytes[from..][..BLOCK]);
        } else {
            out[..length].copy_from_slice(&sentence.bytes[from..to]);
        }
        self.at += length;
    }

    #[inline(always)]
    fn source(&mut self, sentence: &Coded, whole: Span, gaps: &[Phrase]) {
        let mut from = whole.start;
        for gap in gaps {
            self.words(sentence, from, gap.source.start);
            self.number(gap.label);
            from = gap.source.end;
        }
        self.words(sentence, from, whole.end);
    }

    /// Leaves a byte for the length of a run, and returns where the run starts.
    #[inline(always)]
    fn start_run(&mut self) -> usize {
        self.at += 1;
        self.at
    }

    /// Fills in that length, and returns it.
    #[inline(always)]
    fn end_run(&mut self, start: usize) -> usize {
        let length = self.at - start;
        self.bytes[start - 1] = length as u8;
        if length >= 0x80 {
            self.at = lengthen_prefix(self.bytes, start, length);
        }
        length
    }
}

/// Moves a run along to make room for a length of several bytes. Returns where it then ends.
#[cold]
fn lengthen_prefix(bytes: &mut [u8], start: usize, length: usize) -> usize {
    let mut run = Vec::new();
    varint::push_run(&mut run, &bytes[start..start + length]);
    bytes[start - 1..][..run.len()].copy_from_slice(&run);
    start - 1 + run.len()
}

#[derive(Default)]
pub(crate) struct Encoder {
    sentences: [Coded; 2],
    record: Vec<u8>,
}

impl Encoder {
    pub(crate) fn set_pair(
        &mut self,
        source: &[WordId],
        target: &[WordId],
        links: usize,
        labels: u32,
    ) {
        self.sentences[0].set(source, labels);
        self.sentences[1].set(target, 1);
        // A symbol takes at most five bytes and a gap one more for its order. So does each of the
        // four lengths and two other numbers.
        let longest = 6 * (source.len() + target.len() + 6) + 2 * links + BLOCK;
        self.record.resize(self.record.len().max(longest), 0);
    }

    /// The source side alone.
    #[inline]
    pub(crate) fn source(&mut self, phrase: Phrase, gaps: &[Phrase]) -> &[u8] {
        let mut out = Cursor { bytes: &mut self.record, at: 0 };
        out.source(&self.sentences[0], phrase.source, gaps);
        let end = out.at;
        &self.record[..end]
    }

    /// A whole record, and the target side within it. `links_of` gives the links of a source span.
    #[inline]
    pub(crate) fn occurrence<'a>(
        &mut self,
        (phrase, gaps): (Phrase, &[Phrase]),
        links_of: impl Fn(Span) -> &'a [Link],
        shared_by: u32,
        is_droppable: bool,
    ) -> (&[u8], &[u8]) {
        let mut out = Cursor { bytes: &mut self.record, at: 0 };
        let run = out.start_run();
        out.source(&self.sentences[0], phrase.source, gaps);
        out.end_run(run);

        let (run, mut from) = (out.start_run(), phrase.target.start);
        for place in 0..gaps.len() {
            let gap = gaps[written_at(place, gaps)].target;
            out.words(&self.sentences[1], from, gap.start);
            out.byte(0);
            from = gap.end;
        }
        out.words(&self.sentences[1], from, phrase.target.end);
        let length = out.end_run(run);
        let target = out.at - length..out.at;

        let run = out.start_run();
        for place in 0..gaps.len() {
            out.byte(written_at(place, gaps) as u8);
        }
        if phrase.label > 0 {
            out.number(phrase.label);
        }
        out.end_run(run);

        // Links count each gap as one position.
        let (run, mut start, mut position) = (out.start_run(), phrase.source.start, 0);
        for index in 0..gaps.len() + 1 {
            let end = phrase.source.end;
            let next = gaps.get(index).map_or(Span { start: end, end }, |gap| gap.source);
            for link in links_of(Span { start, end: next.start }) {
                let (target, mut skipped) = (usize::from(link.target), phrase.target.start);
                for gap in gaps {
                    skipped += usize::from(gap.target.start < target) * (gap.target.len() - 1);
                }
                out.byte((position + usize::from(link.source) - start) as u8);
                out.byte((target - skipped) as u8);
            }
            (position, start) = (position + next.start - start + 1, next.end);
        }
        out.end_run(run);
        out.number(shared_by << 1 | u32::from(is_droppable));
        let end = out.at;
        (&self.record[..end], &self.record[target])
    }
}
