//! What parsing a string and matching a tree share: the buffers, and steps down a trie.

use std::ops::Range;

use hashbrown::HashMap;
use mori_forest::NodeId;
use mori_grammar::{Node, Source};
use mori_text::{Result, SENTENCE_END, SENTENCE_START, WordId};

use super::budget::Budget;
use crate::chart::{Chart, Match, Matched};
use crate::config::PassThrough;
use crate::ids::{ArcId, BundleId, Id, IdRange, IdVec, LabelId, PrefixId, TableId};
use crate::input::Input;
use crate::model::Model;
use crate::rules::{Purpose, RuleCache};

/// The first symbols of some source sides, as a node of a trie.
#[derive(Clone, Copy, Default)]
pub(super) struct Prefix {
    /// Its place in a table. The trie of the rules made for the input has no table behind it:
    /// all of its steps are put into [`Buffers::steps`] beforehand.
    pub(super) node: Option<(TableId, Node)>,
    pub(super) has_rules: bool,
    pub(super) has_children: bool,
    pub(super) has_gap_child: bool,
    /// They are looked up when the whole source side is first matched.
    pub(super) bundles: Option<IdRange<BundleId>>,
    /// The label and the best estimate of its rules, once they are known to be one bundle.
    pub(super) only_bundle: Option<(LabelId, f32)>,
    /// The latest step over a gap, since most grammars have one label.
    latest_gap: Option<(LabelId, Option<PrefixId>)>,
}

impl Prefix {
    #[inline]
    fn in_table(model: &Model, table: TableId, node: Node) -> Self {
        Self {
            node: Some((table, node)),
            has_rules: node.has_rules(),
            has_children: node.has_children(),
            has_gap_child: model.tables[table].rules.has_gap_child(node),
            ..Self::default()
        }
    }
}

/// A step from a prefix to a longer one.
#[derive(Clone, Copy)]
pub(super) enum Step {
    /// By its number in the trie's own vocabulary.
    Word(WordId),
    Gap(LabelId),
    /// A gap of a rule made for the input, which takes any phrase.
    AnyGap,
}

impl Step {
    /// Words count up from 0, and gaps down from the highest number.
    #[inline]
    pub(super) fn key(self, from: PrefixId) -> u64 {
        let code = match self {
            Self::Word(word) => word.0,
            Self::Gap(label) => !(label.index() as u32 + 1),
            Self::AnyGap => !0,
        };
        (from.index() as u64) << 32 | u64::from(code)
    }
}

/// The rules of one table or source, with their limits.
#[derive(Clone, Copy)]
pub(super) struct Trie {
    pub(super) root: PrefixId,
    /// Where its numbers for the input's words start in [`Buffers::words`].
    pub(super) vocabulary: usize,
    pub(super) max_span: usize,
    pub(super) anchored: bool,
}

/// Rules that a source has tied to one span, by positions in the lattice.
pub(super) struct SpanRules {
    pub(super) words: Range<u32>,
    pub(super) gaps: Vec<Range<u32>>,
    pub(super) bundles: IdRange<BundleId>,
}

/// A match that is in no node yet.
#[derive(Clone, Copy)]
pub(super) struct Pending {
    pub(super) label: LabelId,
    pub(super) found: Match,
    /// The estimate of its best derivation.
    pub(super) inside: f32,
}

/// The scores of what the symbols of a prefix have matched.
#[derive(Clone, Copy, Default)]
pub(super) struct Covered {
    /// That of the lattice arcs.
    pub(super) arcs: f32,
    /// The estimates of the best derivations of the gaps.
    pub(super) gaps: f32,
}

/// The parser's buffers, kept between sentences.
#[derive(Default)]
pub(crate) struct Buffers {
    /// Those of the tables come first, in order.
    pub(super) tries: Vec<Trie>,
    pub(super) prefixes: IdVec<PrefixId, Prefix>,
    /// The same steps are tried from many starts, so their outcomes are remembered.
    pub(super) steps: HashMap<u64, Option<PrefixId>>,
    /// For each vocabulary and arc, the number of the arc's word.
    pub(super) words: Vec<Option<WordId>>,
    /// Sorted by start and end.
    pub(super) span_rules: Vec<SpanRules>,
    /// For each start, the nodes of its finished spans, shortest first.
    pub(super) spans: Vec<Range<usize>>,
    /// For each end, the matches from the current start that are in no node yet.
    pub(super) pending: Vec<Vec<Pending>>,
    /// For each end, the label of the first such match, and the lowest estimate that another with
    /// that label needs to be within the chart's margin.
    pub(super) floors: Vec<Option<(LabelId, f32)>>,
    /// For each node, the estimate of its best derivation.
    pub(super) inside: Vec<f32>,
    /// The fewest words from the current start to each later position.
    pub(super) distances: Vec<usize>,
    /// What the symbols of the current prefix have matched.
    pub(super) path: Vec<Matched>,
}

pub(super) struct Parser<'a> {
    pub(super) model: &'a Model,
    pub(super) input: &'a Input,
    pub(super) rules: &'a mut RuleCache,
    pub(super) chart: &'a mut Chart,
    pub(super) buffers: &'a mut Buffers,
    pub(super) budget: Budget,
    /// Where the current matches start, and where the longest of them ends.
    pub(super) start: u32,
    pub(super) furthest: u32,
}

impl<'a> Parser<'a> {
    /// The chart's lattice must be set already.
    pub(super) fn new(
        model: &'a Model,
        input: &'a Input,
        rules: &'a mut RuleCache,
        chart: &'a mut Chart,
        buffers: &'a mut Buffers,
        budget: Budget,
    ) -> Self {
        chart.forest.clear();
        chart.items.clear();
        chart.paths.clear();
        buffers.tries.clear();
        buffers.prefixes.clear();
        buffers.steps.clear();
        buffers.words.clear();
        buffers.span_rules.clear();
        buffers.path.clear();
        let positions = chart.lattice.last_position() as usize + 1;
        buffers.spans.clear();
        buffers.spans.resize(positions, 0..0);
        buffers.pending.iter_mut().for_each(Vec::clear);
        buffers.pending.resize_with(positions, Vec::new);
        buffers.floors.clear();
        buffers.floors.resize(positions, None);
        buffers.inside.clear();

        let mut parser =
            Self { model, input, rules, chart, buffers, budget, start: 0, furthest: 0 };
        for (id, table) in model.tables.iter() {
            let root =
                parser.buffers.prefixes.push(Prefix::in_table(model, id, table.rules.root()));
            let vocabulary = parser.add_vocabulary(|word| table.rules.source_words().get(word));
            let (max_span, anchored) = (table.max_span, table.anchored);
            parser.buffers.tries.push(Trie { root, vocabulary, max_span, anchored });
        }
        parser
    }

    /// Numbers the words of the input as some trie does.
    pub(super) fn add_vocabulary(&mut self, number: impl Fn(&str) -> Option<WordId>) -> usize {
        let (lattice, first) = (&self.chart.lattice, self.buffers.words.len());
        self.buffers.words.extend(lattice.arcs.iter().map(|(arc, _)| {
            number(lattice.word(self.input, arc)).filter(|_| !lattice.is_reserved(self.input, arc))
        }));
        first
    }

    /// The prefix that is one step longer than `from`, if some source side starts so.
    #[inline]
    pub(super) fn step(&mut self, from: PrefixId, step: Step) -> Result<Option<PrefixId>> {
        match self.buffers.steps.get(&step.key(from)) {
            Some(&known) => Ok(known),
            None => self.first_step(from, step),
        }
    }

    #[inline]
    pub(super) fn step_over_gap(
        &mut self,
        from: PrefixId,
        label: LabelId,
    ) -> Result<Option<PrefixId>> {
        match self.buffers.prefixes[from].latest_gap {
            Some((known, next)) if known == label => Ok(next),
            _ => {
                let next = self.step(from, Step::Gap(label))?;
                self.buffers.prefixes[from].latest_gap = Some((label, next));
                Ok(next)
            }
        }
    }

    fn first_step(&mut self, from: PrefixId, step: Step) -> Result<Option<PrefixId>> {
        let (model, Buffers { prefixes, steps, .. }) = (self.model, &mut *self.buffers);
        let next = match (prefixes[from].node, step) {
            (Some((id, node)), _) => {
                let table = &model.tables[id];
                let symbol = match step {
                    Step::Word(word) => Some(Source::Word(word)),
                    Step::Gap(label) => table.own_labels[label].map(Source::Gap),
                    Step::AnyGap => None,
                };
                let child = symbol.map_or(Ok(None), |symbol| table.rules.child(node, symbol))?;
                child.map(|child| prefixes.push(Prefix::in_table(model, id, child)))
            }
            (None, Step::Gap(label)) if model.is_phrase(label) => {
                steps.get(&Step::AnyGap.key(from)).copied().flatten()
            }
            (None, _) => None,
        };
        steps.insert(step.key(from), next);
        Ok(next)
    }

    /// Whether the current path, which ends at `end`, keeps the words of each zone together.
    #[inline(never)]
    pub(super) fn respects_zones(&self, end: u32) -> bool {
        let (start, offset) = (self.start, self.chart.lattice.offset);
        self.input.zones.iter().all(|zone| {
            let (first, last) = (zone.start + offset, zone.end + offset);
            let holds_zone = |step: &Matched| match *step {
                Matched::Node(node) => {
                    let gap = self.chart.items[node.index()];
                    gap.start <= first && last <= gap.end
                }
                _ => false,
            };
            (first <= start && end <= last)
                || (end <= first || last <= start)
                || self.buffers.path.iter().any(holds_zone)
        })
    }

    /// Adds the rules that copy a word, if the model allows that for this one.
    pub(super) fn pass_through(&mut self, arc: ArcId, has_own_rule: bool) -> Result<()> {
        let (model, settings, lattice) =
            (self.model, &self.model.config.unknown, &self.chart.lattice);
        let is_allowed = (!has_own_rule || settings.pass_through == PassThrough::Always)
            && lattice.arcs[arc].original.is_some()
            && !lattice.is_reserved(self.input, arc);
        let Some(feature) = model.unknown.filter(|_| is_allowed) else { return Ok(()) };

        let (word, covered) = (lattice.word(self.input, arc), lattice.arcs[arc]);
        let is_kept = !settings.drop || word.contains(|letter: char| letter.is_ascii_digit());
        let marked = [&settings.prefix, mori_text::unescape(word), &settings.suffix].concat();
        let marked = mori_text::escape(&marked);
        let written =
            is_kept.then_some(Some(if settings.marks_are_scored { &marked } else { word }));
        self.buffers.path.push(Matched::Word(arc));
        for (label, value) in model.unknown_labels() {
            let (purpose, feature) = (Purpose::PassThrough, Some((feature, value)));
            let bundle = self.rules.add_built_in(model, purpose, (label, 1), written, feature)?;
            self.add_matches(
                IdRange::one(bundle),
                covered.to,
                Covered { arcs: covered.score, gaps: 0.0 },
            );
        }
        self.buffers.path.pop();
        Ok(())
    }

    /// Adds the root, over these nodes.
    pub(super) fn add_root(&mut self, goals: Vec<NodeId>) -> Result<()> {
        let Self { model, chart, rules, .. } = self;
        chart.is_complete = !goals.is_empty();
        let Some(&first) = goals.first() else { return Ok(()) };

        let item = chart.items[first.index()];
        let target = if model.config.markers_in_grammar {
            &[None][..]
        } else {
            &[Some(SENTENCE_START), None, Some(SENTENCE_END)]
        };
        let target = target.iter().copied();
        let bundle = rules.add_built_in(model, Purpose::Goal, (item.label, 1), target, None)?;
        for node in goals {
            let (path, estimate) = (chart.paths.len() as u32, rules.bundles[bundle].best);
            chart.paths.push(Matched::Node(node));
            chart.forest.add_edge(Match { bundle, path, input_score: 0.0, estimate }, [node]);
        }
        chart.forest.finish_node();
        chart.items.push(item);
        Ok(())
    }
}
