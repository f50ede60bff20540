//! Spells out every rule of a sentence pair.

use hashbrown::HashSet;
use mori_text::packed::varint;
use mori_text::{Link, WordId};

use crate::phrases::{Phrase, Phrases, Span};
use crate::records::{GAP, Occurrence, Sides};
use crate::{AlignedCorpus, Options};

/// A sentence in the coding of [`Sides`], so that a rule's side is a few copied slices.
#[derive(Default)]
struct Coded {
    bytes: Vec<u8>,
    starts: Vec<usize>,
}

impl Coded {
    fn set(&mut self, words: &[WordId]) {
        self.bytes.clear();
        self.starts.clear();
        for word in words {
            self.starts.push(self.bytes.len());
            varint::push(&mut self.bytes, word.0 + 1);
        }
        self.starts.push(self.bytes.len());
    }

    #[inline]
    fn spell(&self, whole: Span, gaps: impl Iterator<Item = Span>, out: &mut Vec<u8>) {
        out.clear();
        let mut from = whole.start;
        for gap in gaps {
            out.extend_from_slice(&self.bytes[self.starts[from]..self.starts[gap.start]]);
            out.push(GAP);
            from = gap.end;
        }
        out.extend_from_slice(&self.bytes[self.starts[from]..self.starts[whole.end]]);
    }
}

/// One thread's buffers.
#[derive(Default)]
pub(crate) struct Speller {
    phrases: Phrases,
    sentences: [Coded; 2],
    gaps: Vec<Phrase>,
    source: Vec<u8>,
    target: Vec<u8>,
    links: Vec<u8>,
    order: Vec<u8>,
    places: HashSet<u64>,
}

impl Speller {
    pub(crate) fn for_each(
        &mut self,
        corpus: &AlignedCorpus,
        pair: usize,
        options: &Options,
        mut visit: impl FnMut(Occurrence),
    ) {
        let Self { phrases, sentences, gaps, source, target, links, order, places } = self;
        places.clear();
        let (source_words, target_words, all_links) = corpus.get(pair);
        phrases.find(source_words.len(), target_words.len(), all_links, options);
        sentences[0].set(source_words);
        sentences[1].set(target_words);
        for &phrase in phrases.all() {
            let mut shared_by = u32::from(!options.share_counts);
            if options.share_counts {
                phrases.for_each_rule(phrase, options, gaps, &mut |_| shared_by += 1);
            }
            phrases.for_each_rule(phrase, options, gaps, &mut |gaps| {
                order.resize(gaps.len(), 0);
                for (gap, own) in (0..).zip(gaps) {
                    order[gaps
                        .iter()
                        .filter(|other| other.target.start < own.target.start)
                        .count()] = gap;
                }
                if options.count_places
                    && !gaps.is_empty()
                    && !places.insert(place(phrase, gaps, order))
                {
                    return;
                }
                sentences[0].spell(phrase.source, gaps.iter().map(|gap| gap.source), source);
                sentences[1].spell(
                    phrase.target,
                    order.iter().map(|&gap| gaps[usize::from(gap)].target),
                    target,
                );
                spell_links(phrases, all_links, phrase, gaps, links);
                visit(Occurrence { sides: Sides { source, target, order }, links, shared_by });
            });
        }
    }
}

/// A hash of where a rule's words stand and how its gaps lie among them, but not of how far the
/// gaps at its edges reach.
#[inline]
fn place(phrase: Phrase, gaps: &[Phrase], order: &[u8]) -> u64 {
    let mut hash = 0;
    let mut mix = |start: usize, end: usize, gap: u8| {
        let run = if start == end { 0 } else { (start as u64) << 36 | (end as u64) << 9 };
        let product = u128::from(hash ^ run ^ u64::from(gap) << 1 ^ 1) * 0x9e37_79b9_7f4a_7c15;
        hash = product as u64 ^ (product >> 64) as u64;
    };
    let (mut source, mut target) = (phrase.source.start, phrase.target.start);
    for (gap, &index) in gaps.iter().zip(order) {
        let written = gaps[usize::from(index)].target;
        mix(std::mem::replace(&mut source, gap.source.end), gap.source.start, 0);
        mix(std::mem::replace(&mut target, written.end), written.start, index);
    }
    mix(source, phrase.source.end, 0);
    mix(target, phrase.target.end, 0);
    hash
}

/// Writes the links outside the gaps, with each gap counted as one position.
#[inline]
fn spell_links(
    phrases: &Phrases,
    all: &[Link],
    phrase: Phrase,
    gaps: &[Phrase],
    out: &mut Vec<u8>,
) {
    out.clear();
    let (mut start, mut position) = (phrase.source.start, 0);
    let after_all = Span { start: phrase.source.end, end: phrase.source.end };
    for gap in gaps.iter().map(|gap| gap.source).chain([after_all]) {
        for link in &all[phrases.links_of(Span { start, end: gap.start })] {
            let target = usize::from(link.target);
            let skipped: usize = gaps
                .iter()
                .map(|gap| if gap.target.start < target { gap.target.len() - 1 } else { 0 })
                .sum();
            out.extend([
                (position + usize::from(link.source) - start) as u8,
                (target - phrase.target.start - skipped) as u8,
            ]);
        }
        position += gap.start - start + 1;
        start = gap.end;
    }
}
