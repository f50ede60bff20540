//! Choosing cells before parsing: all of them, or those that tic-tac-toe pruning leaves.
//!
//! A cell cuts the grid of links into nine blocks, and a derivation through it has links only
//! in the middle one and the four corners. Zhang and Gildea (2005) score that as IBM Model 1
//! would, and keep for each span the spans of the other side that are near the best. Once one
//! span is fixed, the score of the other is a sum over its words, so the best is found in linear
//! time and all spans take O(n³), not O(n⁴) (Zhang, Quirk, Moore and Gildea 2008).

use std::ops::Range;

use mori_forest::NodeId;

use super::MAX_CELLS;
use super::chart::{Cell, Chart};
use super::estimates::{Estimates, running_sums};
use super::grammar::Weights;

/// What a word counts for with no partner, at least. The estimates know nothing of order, so
/// the grammar may have to give up a link that they are sure of.
pub(super) const DOUBT: f64 = 0.01;

/// Every span that has words.
pub(super) fn spans(length: usize) -> impl Iterator<Item = Range<usize>> {
    (1..=length).flat_map(|end| (0..end).map(move |start| start..end))
}

/// The place of a span among [`spans`].
fn place(span: &Range<usize>) -> usize {
    span.end * (span.end - 1) / 2 + span.start
}

/// Fills the chart with every cell and returns its root, unless there are too many.
pub(super) fn search_all(chart: &mut Chart, weights: &Weights) -> Option<NodeId> {
    let [sources, targets] = weights.lengths();
    (spans(sources).count() * spans(targets).count() <= MAX_CELLS).then_some(())?;
    let cells = spans(sources)
        .flat_map(|source| spans(targets).map(move |target| Cell::new(source.clone(), target)));
    chart.fill(cells.collect(), weights)
}

/// Fills the chart with the cells within `margin` nats of the best and returns its root, unless
/// there are too many. The margin grows until the cells make a derivation.
pub(super) fn search(chart: &mut Chart, weights: &Weights, mut margin: f64) -> Option<NodeId> {
    let merits = Merits::new(&Estimates::new(weights));
    loop {
        if let Some(root) = chart.fill(merits.cells_within(margin)?, weights) {
            return Some(root);
        }
        margin = (margin * 1.5).max(1.0);
    }
}

/// How well the spans of one side go with one span of the other.
struct Partners {
    /// Running sums of the log odds that a word's link is inside that one span.
    sums: Vec<f64>,
    best: f64,
}

impl Partners {
    fn new(sums: Vec<f64>) -> Self {
        let (mut lowest, mut best) = (sums[0], f64::NEG_INFINITY);
        for &sum in &sums[1..] {
            best = best.max(sum - lowest);
            lowest = lowest.min(sum);
        }
        Self { sums, best }
    }

    fn admits(&self, span: &Range<usize>, margin: f64) -> bool {
        self.sums[span.end] - self.sums[span.start] >= self.best - margin
    }

    /// The spans that it admits. A start is given up as soon as no later end can do.
    fn within(&self, margin: f64) -> impl Iterator<Item = Range<usize>> {
        let mut highest = self.sums.clone();
        (1..highest.len())
            .rev()
            .for_each(|end| highest[end - 1] = highest[end - 1].max(highest[end]));
        let ends = move |start: usize| {
            let is_hopeful = |high: &&f64| *high - self.sums[start] >= self.best - margin;
            let hopeful = highest[start + 1..].iter().take_while(is_hopeful).count();
            (1..=hopeful).map(move |length| start..start + length)
        };
        (0..self.sums.len() - 1).flat_map(ends).filter(move |span| self.admits(span, margin))
    }
}

/// For each side, the partners of each of its spans.
pub(super) struct Merits {
    sources: usize,
    partners: [Vec<Partners>; 2],
}

impl Merits {
    pub(super) fn new(estimates: &Estimates) -> Self {
        let lengths = estimates.unlinked.each_ref().map(Vec::len);
        let partners = [0, 1].map(|side| {
            let (length, other) = (lengths[side], 1 - side);
            let links_of = |word| (0..length).map(move |own| estimates.link(other, word, own));
            let rows: Vec<_> = (0..lengths[other]).map(links_of).map(running_sums).collect();
            let partners = |span: Range<usize>| {
                let log_odds = |(row, unlinked): (&Vec<f64>, &f64)| {
                    let (inside, alone) = (row[span.end] - row[span.start], unlinked + DOUBT);
                    ((alone + inside) / (alone + row[length] - inside)).ln()
                };
                Partners::new(running_sums(
                    rows.iter().zip(&estimates.unlinked[other]).map(log_odds),
                ))
            };
            spans(length).map(partners).collect()
        });
        Self { sources: lengths[0], partners }
    }

    /// The cells whose two spans admit each other, unless there are too many.
    pub(super) fn cells_within(&self, margin: f64) -> Option<Vec<Cell>> {
        let mut cells = Vec::new();
        for (source, partners) in spans(self.sources).zip(&self.partners[0]) {
            for target in partners.within(margin) {
                if self.partners[1][place(&target)].admits(&source, margin) {
                    cells.push(Cell::new(source.clone(), target));
                }
            }
            (cells.len() <= MAX_CELLS).then_some(())?;
        }
        Some(cells)
    }
}
