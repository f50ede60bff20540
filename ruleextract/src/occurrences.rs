//! Finds the occurrences of rules in a sentence pair, for any kind of grammar.

use hashbrown::HashMap;
use mori_text::WordId;

use crate::alphabet::Alphabet;
use crate::encoder::Encoder;
use crate::gaps::PairIndex;
use crate::ghkm::Fragments;
use crate::hiero::{self, Walk};
use crate::phrases::{Phrase, Span};
use crate::records::codes;
use crate::samt::Shapes;
use crate::{AlignedCorpus, GrammarKind, Options};

/// What is extracted, and from what.
#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    pub(crate) corpus: &'a AlignedCorpus,
    pub(crate) alphabet: &'a Alphabet,
    pub(crate) options: &'a Options,
}

impl Task<'_> {
    /// Whether the rules of some anchors can be found without finding the others.
    pub(crate) fn is_anchored(self) -> bool {
        self.corpus.kind != GrammarKind::TreeToString
            && !self.options.share_counts
            && !self.options.allows_wordless()
    }
}

/// The phrases of the current pair, for a Hiero or SAMT grammar.
#[derive(Default)]
struct Phrases {
    pair: PairIndex,
    shapes: Shapes,
    buffers: hiero::Buffers,
}

impl Phrases {
    fn set(&mut self, Task { corpus, .. }: Task, pair: usize) {
        let (source, target, links) = corpus.get(pair);
        self.pair.set(source.len(), target.len(), links);
        if corpus.kind == GrammarKind::Samt {
            self.shapes.set(corpus.tree(pair));
        }
    }

    fn for_each_rule(
        &mut self,
        Task { corpus, alphabet, options }: Task,
        (anchors, wants_wordless): (impl Iterator<Item = usize>, bool),
        once_a_place: bool,
        visit: impl FnMut(&PairIndex, Phrase, &[Phrase], usize),
    ) {
        let Self { pair, shapes, buffers } = self;
        let label_of: &dyn Fn(Span) -> u32 = &|span| alphabet.label_of(shapes.of(span));
        let label_of = (corpus.kind == GrammarKind::Samt).then_some(label_of);
        let mut walk = Walk { pair, buffers, options, label_of, once_a_place, visit };
        anchors.for_each(|anchor| walk.rules_at(anchor));
        if wants_wordless && options.allows_wordless() {
            walk.wordless_rules();
        }
    }
}

/// One thread's buffers.
pub(crate) struct RuleFinder<'a> {
    task: Task<'a>,
    phrases: Phrases,
    fragments: Fragments,
    /// The number of rules of each phrase pair, if they share its count.
    rule_counts: HashMap<(Span, Span), u32>,
    encoder: Encoder,
}

impl<'a> RuleFinder<'a> {
    pub(crate) fn new(task: Task<'a>) -> Self {
        let (phrases, fragments, rule_counts, encoder) = Default::default();
        Self { task, phrases, fragments, rule_counts, encoder }
    }

    /// Shows `visit` the record and the target side of each occurrence whose first target word
    /// `is_wanted`. One with no target word counts as having the first word of the vocabulary.
    pub(crate) fn for_each(
        &mut self,
        pair: usize,
        is_wanted: impl Fn(WordId) -> bool,
        mut visit: impl FnMut(&[u8], &[u8]),
    ) {
        self.set_pair(pair);
        let Self { task, phrases, fragments, rule_counts, encoder } = self;
        let (options, (_, target, links)) = (task.options, task.corpus.get(pair));
        if task.corpus.kind == GrammarKind::TreeToString {
            for &root in &fragments.roots {
                let mut shared_by = u32::from(!options.share_counts);
                if options.share_counts {
                    fragments.for_each_rule(root, options, &mut |_| shared_by += 1);
                }
                fragments.for_each_rule(root, options, &mut |gaps| {
                    let size = task.alphabet.words_and_gaps(encoder.source(root.1, gaps));
                    let (record, side) = encoder.occurrence(
                        (root.1, gaps),
                        |span| fragments.links_of(span),
                        shared_by,
                        options.is_droppable(size),
                    );
                    let first = codes(side).find_map(|code| code.checked_sub(1));
                    if is_wanted(WordId(first.unwrap_or(0))) {
                        visit(record, side);
                    }
                });
            }
            return;
        }
        if options.share_counts {
            rule_counts.clear();
            phrases.for_each_rule(*task, (0..target.len(), true), false, |_, phrase, _, _| {
                *rule_counts.entry((phrase.source, phrase.target)).or_default() += 1
            });
        }
        let anchors = (0..target.len()).filter(|&position| is_wanted(target[position]));
        let anchors = (anchors, !target.is_empty() && is_wanted(WordId(0)));
        phrases.for_each_rule(*task, anchors, options.count_places, |pair, phrase, gaps, words| {
            let (record, side) = encoder.occurrence(
                (phrase, gaps),
                |span| &links[pair.links_of(span)],
                if options.share_counts { rule_counts[&(phrase.source, phrase.target)] } else { 1 },
                options.is_droppable((words, gaps.len())),
            );
            visit(record, side)
        });
    }

    /// Shows `visit` the source side of each occurrence that would be dropped as a singleton.
    pub(crate) fn for_each_droppable(&mut self, pair: usize, mut visit: impl FnMut(&[u8])) {
        self.set_pair(pair);
        let Self { task, phrases, fragments, encoder, .. } = self;
        let options = task.options;
        if task.corpus.kind == GrammarKind::TreeToString {
            for &root in &fragments.roots {
                fragments.for_each_rule(root, options, &mut |gaps| {
                    let source = encoder.source(root.1, gaps);
                    if options.is_droppable(task.alphabet.words_and_gaps(source)) {
                        visit(source);
                    }
                });
            }
            return;
        }
        let anchors = (0..task.corpus.get(pair).1.len(), true);
        phrases.for_each_rule(*task, anchors, options.count_places, |_, phrase, gaps, words| {
            if options.is_droppable((words, gaps.len())) {
                visit(encoder.source(phrase, gaps));
            }
        });
    }

    fn set_pair(&mut self, pair: usize) {
        let Task { corpus, alphabet, options } = self.task;
        let (mut source, target, links) = corpus.get(pair);
        if corpus.kind == GrammarKind::TreeToString {
            self.fragments.find(corpus.tree(pair), corpus.get(pair), alphabet, options);
            source = &self.fragments.row;
        } else {
            self.phrases.set(self.task, pair);
        }
        self.encoder.set_pair(source, target, links.len(), alphabet.label_count());
    }
}
