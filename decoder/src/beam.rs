//! A first pass that shares out the search.
//!
//! Most spans of a sentence are no part of any good translation, yet plain cube pruning gives
//! them all the same number of pops. Viterbi inside and outside scores, under the rules' own
//! estimates, say how far below the best derivation each node and edge must lie. What is left
//! of the beam after that distance is the *slack* in which the node's hypotheses may vary.

use mori_forest::semiring::MaxPlus;
use mori_forest::{EdgeId, NodeId, inside, outside};

use crate::chart::Chart;
use crate::config::Search;
use crate::model::Model;

pub(crate) struct Beam {
    inside: Vec<MaxPlus>,
    outside: Vec<MaxPlus>,
    /// The lowest estimate of a derivation that is worth a look.
    floor: f32,
}

/// The width in model score. Weights have no fixed scale, so the unit is one nat of the
/// language models, whose unseen part is what the beam must allow for.
pub(crate) fn width(model: &Model, search: &Search, chart: &Chart) -> f32 {
    let nat = model.lms.iter().map(|lm| lm.weight.abs()).sum::<f32>() * std::f32::consts::LOG10_E;
    let is_small = search.beam.is_none() && chart.forest.edge_count() <= search.pop_limit;
    if nat == 0.0 || search.pop_limit == 0 || is_small {
        return f32::INFINITY;
    }
    nat * search.beam.unwrap_or_else(|| 3.0 * (search.pop_limit as f32).powf(0.25))
}

impl Beam {
    pub(crate) fn new(chart: &Chart, width: f32) -> Self {
        let estimate = |edge| MaxPlus(chart.forest.label(edge).estimate);
        let inside = inside(&chart.forest, estimate);
        let outside = outside(&chart.forest, chart.root(), &inside, estimate);
        let best = inside[chart.root().index()].0;
        // The margin keeps rounding from cutting the best derivation itself.
        Self { floor: best - width.max(0.0) - 1e-5 * best.abs() - 1e-4, inside, outside }
    }

    /// How far below a node's best its other hypotheses may lie, if it is worth a search.
    pub(crate) fn slack(&self, node: NodeId) -> Option<f32> {
        let through = self.inside[node.index()].0 + self.outside[node.index()].0;
        (through >= self.floor && through > f32::NEG_INFINITY).then_some(through - self.floor)
    }

    /// Whether an edge of `node` is within the beam.
    #[inline]
    pub(crate) fn admits(&self, chart: &Chart, node: NodeId, edge: EdgeId) -> bool {
        let own = self.outside[node.index()].0 + chart.forest.label(edge).estimate;
        chart.forest.tails(edge).iter().fold(own, |sum, tail| sum + self.inside[tail.index()].0)
            >= self.floor
    }
}
