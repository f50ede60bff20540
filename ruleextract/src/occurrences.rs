//! Finds and encodes every rule of a sentence pair.

use hashbrown::HashSet;
use mori_text::packed::varint;
use mori_text::{Link, WordId};

use crate::alphabet::Alphabet;
use crate::ghkm::Fragments;
use crate::phrases::{Phrase, Phrases, Span};
use crate::records::{Occurrence, Sides};
use crate::samt::Shapes;
use crate::{AlignedCorpus, GrammarKind, Options};

/// A sentence in the coding of [`Sides`], so that a rule's side is a few copied slices.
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
    }

    #[inline]
    fn encode(&self, whole: Span, gaps: impl Iterator<Item = (Span, u32)>, out: &mut Vec<u8>) {
        out.clear();
        let mut from = whole.start;
        for (gap, code) in gaps {
            out.extend_from_slice(&self.bytes[self.starts[from]..self.starts[gap.start]]);
            varint::push(out, code);
            from = gap.end;
        }
        out.extend_from_slice(&self.bytes[self.starts[from]..self.starts[whole.end]]);
    }
}

/// The current sentence pair, and the current rule of it, in bytes.
#[derive(Default)]
struct Encoder {
    sentences: [Coded; 2],
    source: Vec<u8>,
    target: Vec<u8>,
    links: Vec<u8>,
    order: Vec<u8>,
}

impl Encoder {
    fn set_pair(&mut self, source: &[WordId], target: &[WordId], alphabet: &Alphabet) {
        self.sentences[0].set(source, alphabet.label_count());
        self.sentences[1].set(target, 1);
    }

    #[inline]
    fn occurrence<'a>(
        &mut self,
        (phrase, gaps): (Phrase, &[Phrase]),
        links_of: impl Fn(Span) -> &'a [Link],
        shared_by: u32,
    ) -> Occurrence<'_> {
        let Self { sentences, source, target, links, order } = self;
        order.clear();
        order.extend((0..gaps.len()).map(|place| written_at(place, gaps) as u8));
        sentences[0].encode(phrase.source, gaps.iter().map(|gap| (gap.source, gap.label)), source);
        sentences[1].encode(
            phrase.target,
            order.iter().map(|&gap| (gaps[usize::from(gap)].target, 0)),
            target,
        );
        encode_links(links_of, phrase, gaps, links);
        if phrase.label > 0 {
            varint::push(order, phrase.label);
        }
        Occurrence { sides: Sides { source, target, order }, links, shared_by }
    }
}

/// One thread's buffers.
pub(crate) struct RuleFinder<'a> {
    corpus: &'a AlignedCorpus,
    alphabet: &'a Alphabet,
    options: &'a Options,
    phrases: Phrases,
    shapes: Shapes,
    fragments: Fragments,
    gaps: Vec<Phrase>,
    places: HashSet<u64>,
    encoder: Encoder,
}

impl<'a> RuleFinder<'a> {
    pub(crate) fn new(
        corpus: &'a AlignedCorpus,
        alphabet: &'a Alphabet,
        options: &'a Options,
    ) -> Self {
        let (phrases, shapes, fragments, gaps, places, encoder) = Default::default();
        Self { corpus, alphabet, options, phrases, shapes, fragments, gaps, places, encoder }
    }

    pub(crate) fn for_each(&mut self, pair: usize, visit: impl FnMut(Occurrence)) {
        match self.corpus.kind {
            GrammarKind::Hiero | GrammarKind::Samt => self.for_each_of_phrases(pair, visit),
            GrammarKind::TreeToString => self.for_each_of_fragments(pair, visit),
        }
    }

    fn for_each_of_phrases(&mut self, pair: usize, mut visit: impl FnMut(Occurrence)) {
        let Self { corpus, alphabet, options, phrases, shapes, gaps, places, encoder, .. } = self;
        let (source, target, links) = corpus.get(pair);
        let is_labelled = corpus.kind == GrammarKind::Samt;
        if is_labelled {
            shapes.set(corpus.tree(pair));
        }
        let label_of = |span| if is_labelled { alphabet.label_of(shapes.of(span)) } else { 0 };
        phrases.find((source.len(), target.len()), links, options, label_of);
        encoder.set_pair(source, target, alphabet);
        places.clear();
        for &phrase in phrases.all() {
            let mut shared_by = u32::from(!options.share_counts);
            if options.share_counts {
                phrases
                    .for_each_rule(phrase, options, gaps, &mut |_| true, &mut |_| shared_by += 1);
            }
            // Tight gaps between words are fixed by where those words stand.
            let may_vary = |gap: &Phrase| {
                gap.source.start == phrase.source.start
                    || gap.source.end == phrase.source.end
                    || options.loose_gaps
                    || options.adjacent_gaps
            };
            let is_new = &mut |gaps: &[Phrase]| {
                !options.count_places
                    || !gaps.iter().any(may_vary)
                    || places.insert(place(phrase, gaps))
            };
            phrases.for_each_rule(phrase, options, gaps, is_new, &mut |gaps| {
                visit(encoder.occurrence(
                    (phrase, gaps),
                    |span| &links[phrases.links_of(span)],
                    shared_by,
                ))
            });
        }
    }

    fn for_each_of_fragments(&mut self, pair: usize, mut visit: impl FnMut(Occurrence)) {
        let Self { corpus, alphabet, options, fragments, encoder, .. } = self;
        fragments.find(corpus.tree(pair), corpus.get(pair), alphabet, options);
        encoder.set_pair(&fragments.row, corpus.get(pair).1, alphabet);
        for &root in &fragments.roots {
            let mut shared_by = u32::from(!options.share_counts);
            if options.share_counts {
                fragments.for_each_rule(root, options, &mut |_| shared_by += 1);
            }
            fragments.for_each_rule(root, options, &mut |gaps| {
                visit(encoder.occurrence(
                    (root.1, gaps),
                    |span| fragments.links_of(span),
                    shared_by,
                ));
            });
        }
    }
}

/// Which of the gaps has this place on the target side.
#[inline]
fn written_at(place: usize, gaps: &[Phrase]) -> usize {
    let is_before = |a: &Phrase, b: &Phrase| a.target.start < b.target.start;
    match gaps {
        [_] => 0,
        [first, second] => place ^ usize::from(is_before(second, first)),
        _ => {
            let has_place =
                |own| gaps.iter().filter(|other| is_before(other, own)).count() == place;
            gaps.iter().position(has_place).expect("gaps that do not overlap")
        }
    }
}

/// A hash of where a rule's words stand and how its gaps lie among them and are labelled, but
/// not of how far the gaps at its edges reach.
#[inline]
fn place(phrase: Phrase, gaps: &[Phrase]) -> u64 {
    let mut hash = gaps
        .iter()
        .fold(u64::from(phrase.label), |hash, gap| hash.rotate_left(21) ^ u64::from(gap.label))
        .wrapping_mul(0xd6e8_feb8_6659_fd93);
    let mut mix = |start: usize, end: usize, gap: u8| {
        let run = if start == end { 0 } else { (start as u64) << 36 | (end as u64) << 9 };
        let product = u128::from(hash ^ run ^ u64::from(gap) << 1 ^ 1) * 0x9e37_79b9_7f4a_7c15;
        hash = product as u64 ^ (product >> 64) as u64;
    };
    let (mut source, mut target) = (phrase.source.start, phrase.target.start);
    for (place, gap) in gaps.iter().enumerate() {
        let index = written_at(place, gaps);
        let written = gaps[index].target;
        mix(std::mem::replace(&mut source, gap.source.end), gap.source.start, 0);
        mix(std::mem::replace(&mut target, written.end), written.start, index as u8);
    }
    mix(source, phrase.source.end, 0);
    mix(target, phrase.target.end, 0);
    hash
}

/// Writes the links outside the gaps, with each gap counted as one position.
#[inline]
fn encode_links<'a>(
    links_of: impl Fn(Span) -> &'a [Link],
    phrase: Phrase,
    gaps: &[Phrase],
    out: &mut Vec<u8>,
) {
    out.clear();
    let (mut start, mut position) = (phrase.source.start, 0);
    let after_all = Span { start: phrase.source.end, end: phrase.source.end };
    for gap in gaps.iter().map(|gap| gap.source).chain([after_all]) {
        for link in links_of(Span { start, end: gap.start }) {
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
