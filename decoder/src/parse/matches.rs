//! From matched source sides to the nodes of the chart, without those that the beam would not search.

use mori_forest::NodeId;
use mori_text::Result;

use super::parser::{Covered, Parser, Pending, Prefix};
use crate::chart::{Chart, Item, Match, Matched};
use crate::ids::{BundleId, IdRange, PrefixId};
use crate::rules::Bundle;

/// The lowest estimate within `margin` of `best`, with room for rounding.
#[inline]
fn floor_below(best: f32, margin: f32) -> f32 {
    best - 1.01 * margin - 1e-4 * best.abs()
}

impl Parser<'_> {
    /// Whether the rules of `prefix` are known to lie too far below another match that ends here.
    #[inline(always)]
    pub(super) fn is_outdone(&self, prefix: &Prefix, end: u32, covered: Covered) -> bool {
        match (prefix.only_bundle, self.buffers.floors[end as usize]) {
            (Some((label, best)), Some((other, floor))) => {
                label == other && covered.arcs + best + covered.gaps < floor
            }
            _ => false,
        }
    }

    /// What the current path covers, if its words have no scores.
    pub(super) fn covered_by_gaps(&self) -> Covered {
        let inside = |step: &Matched| match step {
            Matched::Node(node) => self.buffers.inside[node.index()],
            _ => 0.0,
        };
        Covered { arcs: 0.0, gaps: self.buffers.path.iter().map(inside).sum() }
    }

    /// Records that the current path is the source side of the rules of `prefix`.
    #[inline]
    pub(super) fn add_matches_of(
        &mut self,
        prefix: PrefixId,
        end: u32,
        covered: Covered,
    ) -> Result<()> {
        let prefix = &mut self.buffers.prefixes[prefix];
        if let (None, Some((table, node))) = (prefix.bundles, prefix.node) {
            let bundles = *prefix.bundles.insert(self.rules.look_up(self.model, table, node)?);
            if let [only] = &self.rules.bundles[bundles] {
                prefix.only_bundle = Some((only.label, only.best));
            }
        }
        let bundles = prefix.bundles.unwrap_or_default();
        self.add_matches(bundles, end, covered);
        Ok(())
    }

    /// Records that the current path is the source side of these bundles.
    #[inline]
    pub(super) fn add_matches(&mut self, bundles: IdRange<BundleId>, end: u32, covered: Covered) {
        let (path, input_score) = (self.chart.paths.len() as u32, covered.arcs);
        // For so few items, a loop is faster than a call to copy them.
        self.buffers.path.iter().for_each(|&step| self.chart.paths.push(step));
        for id in bundles.iter() {
            let Bundle { label, best, .. } = self.rules.bundles[id];
            let found = Match { bundle: id, path, input_score, estimate: input_score + best };
            let inside = found.estimate + covered.gaps;
            self.buffers.pending[end as usize].push(Pending { label, found, inside });
            let own = floor_below(inside, self.chart.margin.over(self.start, end));
            let (first, floor) = self.buffers.floors[end as usize].get_or_insert((label, own));
            if *first == label {
                *floor = floor.max(own);
            }
        }
        self.furthest = self.furthest.max(end);
        self.budget.used.edges += bundles.len();
        self.budget.used.symbols = self.chart.paths.len();
    }

    /// Makes a node of the matches that are pending at its end, from the one at `first` on.
    #[inline]
    pub(super) fn add_node(&mut self, item: Item, first: usize) -> NodeId {
        let feature = self.chart.span_feature(self.model, item);
        let own =
            feature.map_or(0.0, |(feature, value)| self.model.features.weight(feature) * value);
        let Chart { forest, items, paths, margin, .. } = &mut *self.chart;
        let pending = &mut self.buffers.pending[item.end as usize];
        let best =
            pending[first..].iter().fold(f32::NEG_INFINITY, |best, own| best.max(own.inside));
        let floor = floor_below(best, margin.over(item.start, item.end));
        for Pending { found, inside, .. } in pending.drain(first..) {
            if inside < floor {
                continue;
            }
            let length = self.rules.bundles[found.bundle].source_len as usize;
            let tails = paths[found.path as usize..][..length]
                .iter()
                .filter_map(|step| if let Matched::Node(node) = step { Some(*node) } else { None });
            let (input_score, estimate) = (found.input_score + own, found.estimate + own);
            forest.add_edge(Match { input_score, estimate, ..found }, tails);
        }
        self.buffers.floors[item.end as usize] = None;
        self.buffers.inside.push(best + own);
        items.push(item);
        forest.finish_node()
    }
}
