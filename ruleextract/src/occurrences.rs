//! Spells out every rule of a sentence pair.

use mori_text::packed::varint;
use mori_text::{Link, WordId};
use smallvec::SmallVec;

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
}

impl Speller {
    pub(crate) fn for_each(
        &mut self,
        corpus: &AlignedCorpus,
        pair: usize,
        options: &Options,
        mut visit: impl FnMut(Occurrence),
    ) {
        let Self { phrases, sentences, gaps, source, target, links } = self;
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
                let mut order: SmallVec<[u8; 8]> = (0..gaps.len() as u8).collect();
                order.sort_unstable_by_key(|&gap| gaps[usize::from(gap)].target.start);
                sentences[0].spell(phrase.source, gaps.iter().map(|gap| gap.source), source);
                sentences[1].spell(
                    phrase.target,
                    order.iter().map(|&gap| gaps[usize::from(gap)].target),
                    target,
                );
                spell_links(phrases, all_links, phrase, gaps, links);
                visit(Occurrence {
                    sides: Sides { source, target, order: &order },
                    links,
                    shared_by,
                });
            });
        }
    }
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
