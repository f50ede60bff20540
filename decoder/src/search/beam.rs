//! The beam: a first pass that decides how much search each node gets.
//!
//! Most spans of a sentence are no part of any good translation, yet plain cube pruning gives
//! them all the same number of pops. Viterbi inside and outside scores, under the rules' own
//! estimates, say how far below the best derivation each node and edge must lie. What is left
//! of the beam after that distance is the *slack* in which the node's hypotheses may vary.

use mori_forest::semiring::MaxPlus;
use mori_forest::{EdgeId, NodeId, inside, outside};

use crate::chart::Chart;
use crate::model::Model;

/// Four pops in five only repeat a hypothesis, by another bracketing of the same words, and the
/// neighbours of such a pop mostly do too. They are tried with this many nats less slack.
const REPEAT_PENALTY: f32 = 3.5;
/// Nodes that start the sentence are few and every translation has some, so they get more slack.
const PREFIX_SLACK: f32 = 1.3;
/// Most nodes stop far short of the pop limit, so the rest may go this many times beyond it.
const BORROWED_POPS: usize = 4;

/// The width of the beam: how far below the best estimate that of a derivation may lie.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Width {
    score: f32,
    /// The score of one nat of the language models. Widths are given in nats because weights
    /// have no fixed scale, and the error in an estimate comes from those models.
    nat: f32,
}

impl Width {
    /// Plain cube pruning.
    pub(crate) const UNLIMITED: Self = Self { score: f32::INFINITY, nat: 0.0 };

    pub(crate) fn new(model: &Model, chart: &Chart) -> Self {
        let (nat, search) = (model.nat(), &model.config.search);
        let nats = search.beam.unwrap_or_else(|| 4.0 * (search.pop_limit as f32).powf(0.21));
        // A forest that one node's pops could cover is not worth pruning.
        let is_tiny = search.beam.is_none() && 4 * chart.forest.edge_count() <= search.pop_limit;
        if nat == 0.0 || search.pop_limit == 0 || is_tiny || !nats.is_finite() {
            return Self::UNLIMITED;
        }
        Self { score: nat * nats.max(0.0), nat }
    }

    pub(crate) fn widened(self) -> Self {
        Self { score: self.score + 3.0 * self.nat, ..self }
    }

    /// The most pops for one node.
    pub(crate) fn pops(self, pop_limit: usize) -> usize {
        if self == Self::UNLIMITED { pop_limit } else { pop_limit.saturating_mul(BORROWED_POPS) }
    }

    #[inline]
    pub(crate) fn repeat_penalty(self) -> f32 {
        self.nat * REPEAT_PENALTY
    }
}

pub(crate) struct Beam {
    inside: Vec<MaxPlus>,
    outside: Vec<MaxPlus>,
    /// The lowest estimate of a derivation that is worth a look.
    floor: f32,
}

impl Beam {
    pub(crate) fn new(chart: &Chart, width: Width) -> Self {
        let estimate = |edge| MaxPlus(chart.forest.label(edge).estimate);
        let inside = inside(&chart.forest, estimate);
        let outside = outside(&chart.forest, chart.root(), &inside, estimate);
        let best = inside[chart.root().index()].0;
        // The margin keeps rounding from cutting the best derivation itself.
        Self { floor: best - width.score - 1e-5 * best.abs() - 1e-4, inside, outside }
    }

    /// How far below a node's best its other hypotheses may lie, if it is worth a search.
    pub(crate) fn slack(&self, chart: &Chart, node: NodeId) -> Option<f32> {
        let through = self.inside[node.index()].0 + self.outside[node.index()].0;
        let share = if chart.items[node.index()].start == 0 { PREFIX_SLACK } else { 1.0 };
        (through >= self.floor && through > f32::NEG_INFINITY)
            .then_some(share * (through - self.floor))
    }

    /// Whether an edge of `node` is within the beam.
    #[inline]
    pub(crate) fn admits(&self, chart: &Chart, node: NodeId, edge: EdgeId) -> bool {
        let own = self.outside[node.index()].0 + chart.forest.label(edge).estimate;
        chart.forest.tails(edge).iter().fold(own, |sum, tail| sum + self.inside[tail.index()].0)
            >= self.floor
    }
}
