//! The beam: a first pass that decides how much search each node gets.
//!
//! Most spans of a sentence are no part of any good translation, yet plain cube pruning gives
//! them all the same number of pops. Viterbi inside and outside scores, under the rules' own
//! estimates, say how far below the best derivation each node and edge must lie. What is left
//! of the beam after that distance is the *slack* in which the node's hypotheses may vary.

use std::ops::Range;

use mori_forest::semiring::MaxPlus;
use mori_forest::{EdgeId, NodeId, inside};

use crate::chart::{Chart, Margin};
use crate::config::Algorithm;
use crate::input::Input;
use crate::model::Model;

/// Four pops in five only repeat a hypothesis, by another bracketing of the same words, and the
/// neighbours of such a pop mostly do too. They are tried with this many nats less slack.
const REPEAT_PENALTY: f32 = 3.5;
/// Nodes that start the sentence are few and every translation has some, so they get more slack.
const PREFIX_SLACK: f32 = 1.3;
/// Most nodes stop far short of the pop limit, so the rest may go this many times beyond it.
const BORROWED_POPS: usize = 4;

// A sweep has constants of its own. Its beam admits fewer edges and gives short spans more slack.
const SWEPT_WIDTH: f32 = 0.85;
const SWEPT_REPEAT_PENALTY: f32 = 3.0;
const SWEPT_PREFIX_SLACK: f32 = 1.7;
const SWEPT_BORROWED_POPS: usize = 8;

/// The part of the beam that a swept span of so many words may spend. What a long span translates,
/// glue over shorter ones mostly does too.
fn share_of_span(words: u32) -> f32 {
    (1.55 - 0.25 * (words as f32).ln()).max(0.7)
}

/// The width of the beam: how far below the best estimate that of a derivation may lie.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Width {
    pub(crate) score: f32,
    /// The score of one nat of the language models. Widths are given in nats because weights
    /// have no fixed scale, and the error in an estimate comes from those models.
    pub(super) nat: f32,
    /// Whether nodes are [swept](super::sweep) instead of searched best first.
    pub(super) is_swept: bool,
}

impl Width {
    /// Plain cube pruning.
    pub(crate) const UNLIMITED: Self = Self { score: f32::INFINITY, nat: 0.0, is_swept: false };

    /// `scorers` is the number of stateful features.
    pub(crate) fn new(model: &Model, chart: &Chart, scorers: usize) -> Self {
        let search = &model.config.search;
        // A forest that one node's pops could cover is not worth pruning.
        if search.beam.is_none() && 4 * chart.forest.edge_count() <= search.pop_limit {
            return Self::UNLIMITED;
        }
        let is_sentence = chart.lattice.arcs.len() == chart.lattice.last_position() as usize;
        Self::usual(model, scorers, is_sentence)
    }

    /// The width that the parser may count on, before there is a chart. The estimates of its edges must be
    /// those that the beam will see, so a forced target or a program's features rule that out.
    pub(crate) fn expected(model: &Model, input: &Input) -> Self {
        let is_plain = input.target.is_none()
            && model.attached.features.is_empty()
            && input.attached.features.is_empty()
            && model.matches_strings();
        if is_plain {
            Self::usual(model, model.lms.len(), !input.is_lattice)
        } else {
            Self::UNLIMITED
        }
    }

    pub(crate) fn margin(self) -> Margin {
        Margin { score: self.score, tapers: self.is_swept }
    }

    fn usual(model: &Model, scorers: usize, is_sentence: bool) -> Self {
        let (nat, search) = (model.nat(), &model.config.search);
        let usual = 4.0 * (search.pop_limit as f32).powf(0.21);
        // With a wider beam the pop limit does the pruning, and that needs the best pops first. In
        // trees and lattices, the length of a span says little about its use.
        let is_swept = search.sweep
            && (scorers, model.lms.len(), search.algorithm) == (1, 1, Algorithm::Cube)
            && search.beam.is_none_or(|nats| nats <= usual)
            && model.matches_strings()
            && is_sentence;
        let nats = search.beam.unwrap_or(if is_swept { SWEPT_WIDTH * usual } else { usual });
        if nat == 0.0 || search.pop_limit == 0 || !nats.is_finite() {
            return Self::UNLIMITED;
        }
        Self { score: nat * nats.max(0.0), nat, is_swept }
    }

    pub(crate) fn widened(self) -> Self {
        Self { score: self.score + 3.0 * self.nat, ..self }
    }

    /// The most pops for one node, or in a sweep those that it has before its slack is narrowed.
    pub(crate) fn pops(self, pop_limit: usize) -> usize {
        let times = if self.is_swept { SWEPT_BORROWED_POPS } else { BORROWED_POPS };
        if self == Self::UNLIMITED { pop_limit } else { pop_limit.saturating_mul(times) }
    }

    #[inline]
    pub(crate) fn repeat_penalty(self) -> f32 {
        self.nat * if self.is_swept { SWEPT_REPEAT_PENALTY } else { REPEAT_PENALTY }
    }
}

pub(crate) struct Beam {
    /// For each node, the estimate of the best derivation through it, if that is within the beam.
    through: Vec<f32>,
    /// The edges within the beam, and which of them each node has.
    edges: Vec<EdgeId>,
    of_node: Vec<Range<u32>>,
    /// The lowest estimate of a derivation that is worth a look.
    floor: f32,
    width: Width,
}

impl Beam {
    /// The outside pass goes down only the edges that are within the beam, which are few.
    pub(crate) fn new(chart: &Chart, width: Width) -> Self {
        let forest = &chart.forest;
        let inside = inside(forest, |edge| MaxPlus(forest.label(edge).estimate));
        let best = inside[chart.root().index()].0;
        // Rounding must not cut the best derivation itself.
        let rounding = 1e-5 * best.abs() + 1e-4;
        let floor = best - width.score - rounding;
        let mut through = vec![f32::NEG_INFINITY; forest.node_count()];
        let (mut edges, mut of_node) = (Vec::new(), vec![0..0; forest.node_count()]);
        through[chart.root().index()] = best;
        for node in forest.nodes().rev() {
            if through[node.index()] == f32::NEG_INFINITY {
                continue;
            }
            let (outside, first) = (through[node.index()] - inside[node.index()].0, edges.len());
            let item = chart.items[node.index()];
            let near = through[node.index()] - width.margin().over(item.start, item.end);
            let lowest = floor.max(near - rounding);
            for edge in forest.edges(node) {
                let (tails, own) = (forest.tails(edge), outside + forest.label(edge).estimate);
                let whole = tails.iter().fold(own, |sum, tail| sum + inside[tail.index()].0);
                if whole >= lowest {
                    edges.push(edge);
                    for tail in tails {
                        through[tail.index()] = through[tail.index()].max(whole);
                    }
                }
            }
            of_node[node.index()] = first as u32..edges.len() as u32;
        }
        Self { through, edges, of_node, floor, width }
    }

    /// How far below a node's best its other hypotheses may lie, if it is worth a search.
    pub(crate) fn slack(&self, chart: &Chart, node: NodeId) -> Option<f32> {
        let through = self.through[node.index()];
        let (item, left) = (chart.items[node.index()], through - self.floor);
        let slack = || match (item.start == 0, self.width.is_swept) {
            (true, false) => PREFIX_SLACK * left,
            (false, false) => left,
            (true, true) => SWEPT_PREFIX_SLACK * left,
            (false, true) => {
                (left + (share_of_span(item.end - item.start) - 1.0) * self.width.score).max(0.0)
            }
        };
        (through > f32::NEG_INFINITY).then(slack)
    }

    /// The edges of `node` that are within the beam.
    #[inline]
    pub(crate) fn edges(&self, node: NodeId) -> &[EdgeId] {
        let Range { start, end } = self.of_node[node.index()];
        &self.edges[start as usize..end as usize]
    }
}
