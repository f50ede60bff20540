//! CKY+ without a chart of dotted items (Sennrich 2014).
//!
//! Starts are taken right to left, so every span that starts later is already finished. From
//! each start, a depth-first walk down a table's trie consumes words and finished spans, and
//! files each whole source side under the position where it ends. Partial matches live only
//! on the call stack.

mod tree;

use std::cmp::Reverse;
use std::ops::Range;

use hashbrown::HashMap;
use mori_forest::NodeId;
use mori_grammar::{Node, Source, is_part_label};
use mori_text::{Result, SENTENCE_END, SENTENCE_START, WordId, split_words};

use crate::chart::{Chart, Item, Match, Matched};
use crate::config::PassThrough;
use crate::features::MARKUP;
use crate::input::{Input, Term};
use crate::labels::Category;
use crate::model::Model;
use crate::rules::{BundleId, Purpose, RuleCache};

/// A trie node that this sentence has reached.
struct State {
    node: Node,
    /// Ranked when the source side is first matched in full.
    bundles: Option<Range<u32>>,
}

/// The parser's buffers, kept between sentences.
#[derive(Default)]
pub(crate) struct Buffers {
    /// The tables' roots come first.
    states: Vec<State>,
    /// The same steps are tried from many starts, so they are remembered.
    steps: HashMap<u64, Option<u32>>,
    /// For each arc, its word in each table.
    words: Vec<Option<WordId>>,
    /// For each start, the nodes of its finished spans, shortest first.
    spans: Vec<Range<usize>>,
    /// For each end, the matches from the current start.
    pending: Vec<Vec<(Category, Match)>>,
    /// The fewest words from the current start to each later position.
    distances: Vec<usize>,
    path: Vec<Matched>,
}

/// One table's limits from the current start.
#[derive(Clone, Copy)]
struct Walk {
    table: u32,
    max_span: usize,
    last_end: u32,
}

pub(crate) struct Parser<'a> {
    model: &'a Model,
    input: &'a Input,
    rules: &'a mut RuleCache,
    chart: &'a mut Chart,
    buffers: &'a mut Buffers,
    start: u32,
    furthest: u32,
}

pub(crate) fn parse(
    model: &Model,
    input: &Input,
    rules: &mut RuleCache,
    chart: &mut Chart,
    buffers: &mut Buffers,
) -> Result<()> {
    let mut parser = Parser { model, input, rules, chart, buffers, start: 0, furthest: 0 };
    parser.reset();
    if model.config.input.trees {
        return parser.match_tree();
    }
    for start in (0..parser.chart.graph.last_position()).rev() {
        parser.parse_from(start)?;
    }
    parser.add_root(parser.goals())
}

impl Parser<'_> {
    fn reset(&mut self) {
        let Self { model, input, chart, buffers, .. } = self;
        chart.graph.set(model, input);
        chart.forest.clear();
        chart.items.clear();
        chart.paths.clear();
        buffers.states.clear();
        buffers.states.extend(
            model.tables.iter().map(|table| State { node: table.rules.root(), bundles: None }),
        );
        buffers.steps.clear();
        buffers.path.clear();
        buffers.words.clear();
        for (index, arc) in (0..).zip(&chart.graph.arcs) {
            let is_free = arc.original.is_none_or(|original| !input.is_reserved(original));
            let word = chart.graph.word(input, index);
            buffers.words.extend(
                model
                    .tables
                    .iter()
                    .map(|table| table.rules.source_words().get(word).filter(|_| is_free)),
            );
        }
        let positions = chart.graph.last_position() as usize + 1;
        buffers.spans.clear();
        buffers.spans.resize(positions, 0..0);
        buffers.pending.iter_mut().for_each(Vec::clear);
        buffers.pending.resize_with(positions, Vec::new);
    }

    fn parse_from(&mut self, start: u32) -> Result<()> {
        (self.start, self.furthest) = (start, start);
        let walks = self.walks();
        for arc in self.chart.graph.arcs_from(start) {
            let mut has_own_rule = false;
            for &walk in &walks {
                let state = self.consume_word(walk, walk.table, arc, 0.0)?;
                has_own_rule |=
                    state.is_some_and(|state| self.buffers.states[state as usize].node.has_rules());
            }
            self.pass_through(arc, has_own_rule)?;
        }
        let (input, offset) = (self.input, self.chart.graph.offset);
        for term in input.terms.iter().filter(|term| term.words.start + offset == start) {
            if self.respects_zones(term.words.end + offset) {
                self.add_term(term)?;
            }
        }

        let first = self.chart.forest.node_count();
        let mut end = start + 1;
        while end <= self.furthest {
            self.finish_span(&walks, end)?;
            end += 1;
        }
        self.buffers.spans[start as usize] = first..self.chart.forest.node_count();
        Ok(())
    }

    /// The tables that apply from this start, and how far each reaches.
    fn walks(&mut self) -> smallvec::SmallVec<[Walk; 4]> {
        let (graph, distances) = (&self.chart.graph, &mut self.buffers.distances);
        let (start, last) = (self.start, graph.last_position());
        let tables =
            (0..).zip(&self.model.tables).filter(|(_, table)| start == 0 || !table.anchored);
        let limits = tables.clone().map(|(_, table)| table.max_span);
        let longest = limits.filter(|&limit| limit < (last - start) as usize).max().unwrap_or(0);
        distances.clear();
        distances.push(0);
        let mut at = 0;
        while let Some(&distance) = distances.get(at) {
            for arc in graph.arcs_from(start + at as u32).filter(|_| distance < longest) {
                let to = (graph.arcs[arc as usize].to - start) as usize;
                distances.resize(distances.len().max(to + 1), usize::MAX);
                distances[to] = distances[to].min(distance + 1);
            }
            at += 1;
        }
        let walk = |(table, max_span): (u32, usize)| match distances
            .iter()
            .rposition(|&distance| distance <= max_span)
        {
            Some(reach) if max_span <= longest => {
                Walk { table, max_span, last_end: start + reach as u32 }
            }
            _ => Walk { table, max_span: usize::MAX, last_end: last },
        };
        tables.map(|(index, table)| (index, table.max_span)).map(walk).collect()
    }

    /// Turns the matches that end here into nodes, lowest label first, since each node may
    /// add unary matches for higher ones.
    fn finish_span(&mut self, walks: &[Walk], end: u32) -> Result<()> {
        let mut sorted = 0;
        loop {
            let pending = &mut self.buffers.pending[end as usize];
            if pending.len() > sorted && !pending.is_sorted_by_key(|&(label, _)| Reverse(label)) {
                pending.sort_by_key(|&(label, _)| Reverse(label));
            }
            let Some(&(label, _)) = pending.last() else { return Ok(()) };
            sorted = pending.partition_point(|&(other, _)| other > label);
            let node = self.add_node(Item { start: self.start, end, label }, sorted);
            for &walk in walks.iter().filter(|walk| end <= walk.last_end) {
                if let Some(state) = self.step_over_gap(walk, walk.table, label)? {
                    self.arrive(walk, state, Matched::Node(node), end, 0.0)?;
                }
            }
        }
    }

    /// Makes a node of the matches that are pending at its end, from the one at `first` on.
    #[inline]
    fn add_node(&mut self, item: Item, first: usize) -> NodeId {
        let Chart { forest, items, paths, .. } = &mut *self.chart;
        for (_, found) in self.buffers.pending[item.end as usize].drain(first..) {
            let path = &paths[found.path as usize..]
                [..self.rules.bundle(found.bundle).source_len as usize];
            forest.add_edge(
                found,
                path.iter().filter_map(|step| {
                    if let Matched::Node(node) = step { Some(*node) } else { None }
                }),
            );
        }
        items.push(item);
        forest.finish_node()
    }

    /// Goes on from `state`, which the walk reached by matching `step` up to `end`.
    fn arrive(
        &mut self,
        walk: Walk,
        state: u32,
        step: Matched,
        end: u32,
        score: f32,
    ) -> Result<()> {
        self.buffers.path.push(step);
        let node = self.buffers.states[state as usize].node;
        if node.has_rules()
            && (walk.max_span == usize::MAX
                || self.buffers.distances[(end - self.start) as usize] <= walk.max_span)
            && (self.input.zones.is_empty() || self.is_glue(walk) || self.respects_zones(end))
        {
            self.file_rules(walk.table, state, end, score)?;
        }
        if node.has_children() && end < walk.last_end {
            for arc in self.chart.graph.arcs_from(end) {
                self.consume_word(walk, state, arc, score)?;
            }
            self.consume_spans(walk, state, end, score)?;
        }
        self.buffers.path.pop();
        Ok(())
    }

    /// Whether the current path belongs to a glue rule. Where the grammars match sentence
    /// markers, glue is anchored by `<s>` and not by its table, and matches no other word.
    fn is_glue(&self, walk: Walk) -> bool {
        let graph = &self.chart.graph;
        let is_word = |step: &Matched| matches!(*step, Matched::Arc(arc) if graph.arcs[arc as usize].original.is_some());
        self.model.tables[walk.table as usize].anchored
            || (self.start < graph.offset && !self.buffers.path.iter().any(is_word))
    }

    /// Whether the current path, which ends at `end`, keeps the words of each zone together.
    #[inline(never)]
    fn respects_zones(&self, end: u32) -> bool {
        let (start, offset) = (self.start, self.chart.graph.offset);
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

    #[inline]
    fn consume_word(
        &mut self,
        walk: Walk,
        state: u32,
        arc: u32,
        score: f32,
    ) -> Result<Option<u32>> {
        let crate::chart::Arc { to, score: own, .. } = self.chart.graph.arcs[arc as usize];
        let word = self.buffers.words[arc as usize * self.model.tables.len() + walk.table as usize];
        let Some(word) = word.filter(|_| to <= walk.last_end) else { return Ok(None) };
        let next = self.step(walk.table, state, Source::Word(word))?;
        if let Some(next) = next {
            self.arrive(walk, next, Matched::Arc(arc), to, score + own)?;
        }
        Ok(next)
    }

    #[inline]
    fn consume_spans(&mut self, walk: Walk, state: u32, from: u32, score: f32) -> Result<()> {
        let node = self.buffers.states[state as usize].node;
        if !self.model.tables[walk.table as usize].rules.has_gap_child(node) {
            return Ok(());
        }
        // Most grammars have one label, and then one step serves every span.
        let mut latest = None;
        for index in self.buffers.spans[from as usize].clone() {
            let Item { end, label, .. } = self.chart.items[index];
            if end > walk.last_end {
                break;
            }
            let next = match latest {
                Some((known, next)) if known == label => next,
                _ => latest.insert((label, self.step_over_gap(walk, state, label)?)).1,
            };
            if let Some(next) = next {
                self.arrive(walk, next, Matched::Node(NodeId::new(index)), end, score)?;
            }
        }
        Ok(())
    }

    #[inline]
    fn step_over_gap(&mut self, walk: Walk, state: u32, label: Category) -> Result<Option<u32>> {
        let label = self.model.tables[walk.table as usize].labels[label.0 as usize];
        label.map_or(Ok(None), |label| self.step(walk.table, state, Source::Gap(label)))
    }

    #[inline]
    fn step(&mut self, table: u32, state: u32, symbol: Source) -> Result<Option<u32>> {
        let Buffers { states, steps, .. } = &mut *self.buffers;
        let code = match symbol {
            Source::Word(word) => word.0,
            Source::Gap(label) => !label.0,
        };
        let key = u64::from(state) << 32 | u64::from(code);
        if let Some(&known) = steps.get(&key) {
            return Ok(known);
        }
        let child =
            self.model.tables[table as usize].rules.child(states[state as usize].node, symbol)?;
        let next = child.map(|_| states.len() as u32);
        states.extend(child.map(|node| State { node, bundles: None }));
        steps.insert(key, next);
        Ok(next)
    }

    /// Records that the current path is the source side of the rules of `state`.
    #[inline]
    fn file_rules(&mut self, table: u32, state: u32, end: u32, score: f32) -> Result<()> {
        let State { node, bundles } = &mut self.buffers.states[state as usize];
        let bundles = match bundles {
            Some(bundles) => bundles.clone(),
            unranked => unranked.insert(self.rules.rank(self.model, table, *node)?).clone(),
        };
        self.file(bundles, end, score);
        Ok(())
    }

    /// Records that the current path is the source side of these bundles.
    #[inline]
    fn file(&mut self, bundles: Range<u32>, end: u32, input_score: f32) {
        let path = self.chart.paths.len() as u32;
        self.chart.paths.extend_from_slice(&self.buffers.path);
        for id in bundles.map(BundleId) {
            let bundle = self.rules.bundle(id);
            let found =
                Match { bundle: id, path, input_score, estimate: input_score + bundle.best };
            self.buffers.pending[end as usize].push((bundle.label, found));
        }
        self.furthest = self.furthest.max(end);
    }

    /// Files a rule that the decoder made, over these arcs.
    fn file_made(&mut self, bundle: BundleId, arcs: Range<u32>) {
        let covered = &self.chart.graph.arcs[arcs.start as usize..arcs.end as usize];
        let (end, score) =
            (covered[covered.len() - 1].to, covered.iter().map(|arc| arc.score).sum());
        self.buffers.path.extend(arcs.map(Matched::Arc));
        self.file(bundle.0..bundle.0 + 1, end, score);
        self.buffers.path.clear();
    }

    fn pass_through(&mut self, arc: u32, has_own_rule: bool) -> Result<()> {
        let (model, settings) = (self.model, &self.model.config.unknown);
        let original = self.chart.graph.arcs[arc as usize]
            .original
            .filter(|&original| !self.input.is_reserved(original));
        let Some(feature) = model.unknown.filter(|_| {
            original.is_some() && (!has_own_rule || settings.pass_through == PassThrough::Always)
        }) else {
            return Ok(());
        };
        let word = self.chart.graph.word(self.input, arc);
        let is_kept = !settings.drop || word.contains(|letter: char| letter.is_ascii_digit());
        let marked = [&settings.prefix, mori_text::unescape(word), &settings.suffix].concat();
        let marked = mori_text::escape(&marked);
        let written =
            is_kept.then_some(Some(if settings.marks_are_scored { &marked } else { word }));
        for (label, &value) in settings
            .labels
            .iter()
            .filter_map(|(name, value)| Some((model.labels.get(name)?, value)))
        {
            let bundle = self.rules.make(
                model,
                Purpose::PassThrough,
                (label, 1),
                written,
                Some((feature, value)),
            )?;
            self.file_made(bundle, arc..arc + 1);
        }
        Ok(())
    }

    /// Terms take the labels of unknown words, which every grammar has a way to use.
    fn add_term(&mut self, term: &Term) -> Result<()> {
        let (model, offset) = (self.model, self.chart.graph.offset);
        let feature = model.features.get(MARKUP).map(|feature| (feature, term.log_probability));
        for label in model.config.unknown.labels.keys().filter_map(|name| model.labels.get(name)) {
            let bundle = self.rules.make(
                model,
                Purpose::Term,
                (label, term.words.len()),
                split_words(&term.target).map(Some),
                feature,
            )?;
            self.file_made(bundle, term.words.start + offset..term.words.end + offset);
        }
        Ok(())
    }

    /// The nodes that span the whole input and have the goal's label.
    fn goals(&self) -> Vec<NodeId> {
        let (goal, last) = (&self.model.config.goal, self.chart.graph.last_position());
        let is_goal = |&index: &usize| {
            let item = self.chart.items[index];
            let label = self.model.labels.name(item.label);
            item.end == last && (goal == label || (goal == "*" && !is_part_label(label)))
        };
        self.buffers.spans[0].clone().filter(is_goal).map(NodeId::new).collect()
    }

    /// Adds the root, over these nodes.
    fn add_root(&mut self, goals: Vec<NodeId>) -> Result<()> {
        let Self { model, chart, .. } = self;
        chart.is_complete = !goals.is_empty();
        let Some(&first) = goals.first() else { return Ok(()) };

        let item = chart.items[first.index()];
        let target = if model.config.markers_in_grammar {
            &[None][..]
        } else {
            &[Some(SENTENCE_START), None, Some(SENTENCE_END)]
        };
        let bundle =
            self.rules.make(model, Purpose::Goal, (item.label, 1), target.iter().copied(), None)?;
        for node in goals {
            let found = Match {
                bundle,
                path: chart.paths.len() as u32,
                input_score: 0.0,
                estimate: self.rules.bundle(bundle).best,
            };
            chart.paths.push(Matched::Node(node));
            chart.forest.add_edge(found, [node]);
        }
        chart.forest.finish_node();
        chart.items.push(item);
        Ok(())
    }
}
