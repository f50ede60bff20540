//! The coarse pass: CKY with a small grammar, under a beam.
//!
//! The items of a span compete by their inside probability times a guess at their outside
//! probability, made from the tags on either side (Caraballo and Charniak, 1998).

use std::ops::Range;
use std::time::Instant;

use mori_forest::{Forest, NodeId};

use super::coarse::{Coarse, IndexedRule};
use super::derivation::{Edge, Label, Side, Step};
use super::grammar::Symbol;
use super::lexicon::Token;
use super::parser::Beams;
use super::refine::has_passed;
use super::splits::{SplitPoint, shape};

/// The most unary rules that may stand on one another.
const TALLEST_CHAIN: usize = 4;

impl Coarse {
    /// The forest of a sentence, whose last node is the root. It has none if there is no parse,
    /// or if the deadline passes.
    pub(super) fn parse(
        &self,
        tokens: &[Token],
        beams: &Beams,
        deadline: Option<Instant>,
    ) -> Forest<Edge> {
        let length = tokens.len();
        let mut before = Vec::from_iter(
            (0..length).map(|start| self.beside(Side::Left, tokens[..start].last())),
        );
        for guesses in &mut before {
            guesses.iter_mut().zip(&self.grammar.totals).for_each(|(own, total)| *own *= total);
        }

        let splits = self.splits.guess(tokens, self.labels);
        let mut chart = Chart {
            coarse: self,
            splits: &splits,
            least_split: beams.splits,
            length,
            cells: vec![Cell::default(); length * (length + 1)],
            items: Vec::new(),
            forest: Forest::default(),
            agenda: Agenda::new(self.grammar.totals.len(), beams.width),
        };
        for end in 1..=length {
            if has_passed(deadline) {
                return Forest::default();
            }
            let after = self.beside(Side::Right, tokens.get(end));
            let as_end = splits.get(end - 1).map_or(1.0, SplitPoint::as_end);
            for start in (0..end).rev() {
                let as_start = splits[..start].last().map_or(1.0, SplitPoint::as_start);
                let likelihood = if end - start > 1 { as_start * as_end } else { 1.0 };
                if likelihood < beams.splits {
                    continue;
                }
                // The whole sentence's span is not pruned, since the rules of the root choose there.
                // Elsewhere, the beam narrows as the split points make the span less likely.
                let beam =
                    if end - start == length { 0.0 } else { beams.span / f64::from(likelihood) };
                chart.agenda.begin(start, &before[start], &after, beam);
                chart.fill(start, end, &tokens[start]);
            }
        }
        chart.finish()
    }
}

#[derive(Clone, Copy)]
struct Item {
    symbol: Symbol,
    node: NodeId,
    inside: f64,
}

/// Ranges of [`Chart::items`].
#[derive(Clone, Default)]
struct Cell {
    complete: Range<usize>,
    /// For each side, the items that can take a modifier there.
    heads: [Range<usize>; 2],
}

struct Chart<'a> {
    coarse: &'a Coarse,
    splits: &'a [SplitPoint],
    least_split: f32,
    length: usize,
    cells: Vec<Cell>,
    items: Vec<Item>,
    forest: Forest<Edge>,
    agenda: Agenda,
}

impl Chart<'_> {
    fn cell(&self, start: usize, end: usize) -> Cell {
        self.cells[start * (self.length + 1) + end].clone()
    }

    fn fill(&mut self, start: usize, end: usize, token: &Token) {
        if end - start == 1 {
            for reading in &token.readings {
                let (parent, step) = (Symbol::new(reading.tag.index()), Step::Tag(reading.tag));
                self.agenda
                    .propose(&IndexedRule { parent, step, probability: reading.weight }, &[]);
            }
        }
        for middle in start + 1..end {
            let (left, right) = (self.cell(start, middle), self.cell(middle, end));
            let (split, shape) = (&self.splits[middle - 1], shape([start, middle, end]));
            if split.highest[shape] >= self.least_split {
                self.attach(&left, &right, Side::Right, &split.phrases[shape]);
                self.attach(&right, &left, Side::Left, &split.phrases[shape]);
            }
        }
        let mut found = Vec::new();
        self.agenda.settle(&mut self.forest, &mut found);

        // Each height of a unary chain has nodes of its own, so that the forest has no cycle.
        let mut below = 0;
        for _ in 0..TALLEST_CHAIN {
            self.raise(&found[below..], false);
            below = found.len();
            self.agenda.settle(&mut self.forest, &mut found);
        }
        found.sort_by_key(|item| item.symbol);
        let first = self.items.len();
        for heights in found.chunk_by(|a, b| a.symbol == b.symbol) {
            let mut merged = heights[0];
            if heights.len() > 1 {
                let same = Edge::new(Step::Same, start as u16, 1.0);
                heights.iter().for_each(|item| _ = self.forest.add_edge(same, [item.node]));
                merged.node = self.forest.finish_node();
                merged.inside = heights.iter().map(|item| item.inside).sum();
            }
            self.items.push(merged);
        }

        let (coarse, all) = (self.coarse, first..self.items.len());
        let complete = self.items[first..].partition_point(|it| it.symbol.index() < coarse.labels);
        let heads = [Side::Left, Side::Right].map(|side| {
            let first = self.items.len();
            for item in all.clone() {
                let row = coarse.row(self.items[item].symbol, side);
                if !coarse.rules(row..row + coarse.labels).is_empty() {
                    self.items.push(self.items[item]);
                }
            }
            first..self.items.len()
        });
        self.cells[start * (self.length + 1) + end] =
            Cell { complete: first..first + complete, heads };
    }

    #[inline]
    fn attach(&mut self, heads: &Cell, modifiers: &Cell, side: Side, split: &[f32]) {
        for head in &self.items[heads.heads[side as usize].clone()] {
            let row = self.coarse.row(head.symbol, side);
            for modifier in &self.items[modifiers.complete.clone()] {
                let slot = row + modifier.symbol.index();
                for rule in self.coarse.rules(slot..slot + 1) {
                    let Step::Attach { phrase, .. } = rule.step else { continue };
                    let probability = rule.probability * split[phrase.index()];
                    self.agenda.propose(&IndexedRule { probability, ..*rule }, &[head, modifier]);
                }
            }
        }
    }

    /// Proposes the unary rules over `items`: those that make the root, or the others.
    fn raise(&mut self, items: &[Item], to_root: bool) {
        for item in items {
            let slot = self.coarse.unary_slot(item.symbol);
            for rule in self.coarse.rules(slot..slot + 1) {
                if (rule.step == Step::Unary(Label::ROOT)) == to_root {
                    self.agenda.propose(rule, &[item]);
                }
            }
        }
    }

    fn finish(mut self) -> Forest<Edge> {
        let (tops, mut roots) =
            (self.items[self.cell(0, self.length).complete].to_vec(), Vec::new());
        self.raise(&tops, true);
        self.agenda.settle(&mut self.forest, &mut roots);
        if roots.is_empty() { Forest::default() } else { self.forest }
    }
}

struct Proposal {
    rule: IndexedRule,
    tails: [NodeId; 2],
    merit: f64,
    /// The proposal before this one with the same parent.
    previous: Option<u32>,
}

/// The proposals for one span.
struct Agenda {
    start: u16,
    beam: f64,
    width: usize,
    best: f64,
    /// For each symbol, the guess at its outside probability.
    guesses: Vec<f32>,
    /// For each symbol, the sum of its proposals' merits, and the latest of them.
    totals: Vec<(f64, Option<u32>)>,
    proposed: Vec<Symbol>,
    proposals: Vec<Proposal>,
}

impl Agenda {
    fn new(symbols: usize, width: usize) -> Self {
        let (guesses, proposed, proposals) = Default::default();
        let totals = vec![(0.0, None); symbols];
        Self { start: 0, beam: 0.0, width, best: 0.0, guesses, totals, proposed, proposals }
    }

    fn begin(&mut self, start: usize, before: &[f32], after: &[f32], beam: f64) {
        (self.start, self.beam, self.best) = (start as u16, beam, 0.0);
        self.guesses.clear();
        self.guesses.extend(before.iter().zip(after).map(|(before, after)| before * after));
    }

    #[inline]
    fn propose(&mut self, rule: &IndexedRule, tails: &[&Item]) {
        let weight = f64::from(rule.probability) * f64::from(self.guesses[rule.parent.index()]);
        let merit = tails.iter().fold(weight, |merit, tail| merit * tail.inside);
        if merit > self.best * self.beam {
            self.best = self.best.max(merit);
            let (total, latest) = &mut self.totals[rule.parent.index()];
            let previous = latest.replace(self.proposals.len() as u32);
            *total += merit;
            self.proposed.extend(previous.is_none().then_some(rule.parent));
            let tails = [0, 1].map(|tail| tails.get(tail).map_or(NodeId::default(), |it| it.node));
            self.proposals.push(Proposal { rule: *rule, tails, merit, previous });
        }
    }

    /// Makes nodes of the proposals that are within the beam, and adds their items to `found`.
    fn settle(&mut self, forest: &mut Forest<Edge>, found: &mut Vec<Item>) {
        let totals = &mut self.totals;
        if self.proposed.len() > self.width {
            self.proposed.sort_by(|a, b| totals[b.index()].0.total_cmp(&totals[a.index()].0));
        }
        for (rank, symbol) in self.proposed.drain(..).enumerate() {
            let (_, latest) = std::mem::take(&mut totals[symbol.index()]);
            let (mut next, mut merit) = (latest.filter(|_| rank < self.width), 0.0);
            while let Some(proposal) = next.map(|number| &self.proposals[number as usize]) {
                next = proposal.previous;
                if proposal.merit >= self.best * self.beam {
                    let IndexedRule { step, probability: weight, .. } = proposal.rule;
                    let tails = proposal.tails.into_iter().take(step.arity());
                    forest.add_edge(Edge::new(step, self.start, weight), tails);
                    merit += proposal.merit;
                }
            }
            if merit > 0.0 {
                let inside = merit / f64::from(self.guesses[symbol.index()]);
                found.push(Item { symbol, node: forest.finish_node(), inside });
            }
        }
        self.proposals.clear();
    }
}
