//! The beam search of Saers, Nivre and Wu (2009).
//!
//! Cells compete with those that cover as many words, and only the best few of each size are
//! extended. With `n` words there are O(n) sizes, and a cell has O(n²) neighbours at most, so a
//! beam of `b` takes O(bn³) time. Cells are ranked against what their words are expected to
//! cost, or the beam would fill with frequent words.

use std::collections::BinaryHeap;

use mori_forest::NodeId;

use super::chart::{Cell, Chart};
use super::estimates::Estimates;
use super::grammar::{ORDERS, Rule, Weights};

/// A cell's key under its merit in fixed point, so that one comparison orders two.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate(i64);

impl Candidate {
    #[inline]
    fn new(cell: Cell, merit: f64) -> Self {
        Self(i64::from((merit * 4096.0) as i32) << 32 | i64::from(cell.key()))
    }

    fn cell(self) -> Cell {
        bytemuck::cast(self.0 as u32)
    }
}

/// Fills the chart and returns its root. There is one, since any cell can take an unlinked word.
pub(super) fn search(chart: &mut Chart, weights: &Weights, width: usize) -> NodeId {
    let ([sources, targets], estimates) = (weights.lengths(), Estimates::new(weights));
    let candidate = |cell, best: f64| Candidate::new(cell, best - estimates.of(cell));
    let mut agenda: Vec<Vec<Candidate>> = vec![Vec::new(); sources + targets + 1];

    chart.reset(weights);
    let bracket = weights.brackets[0].max(weights.brackets[1]);
    for (source, target) in (0..sources).flat_map(|i| (0..targets).map(move |j| (i, j))) {
        let cell = Cell::new(source..source + 1, target..target + 1);
        // Every link is there for a neighbour to take, even if it is not extended itself.
        let can_link = weights.links[source * targets + target].is_finite();
        let best = match can_link.then(|| chart.add(cell, weights)).flatten() {
            Some(node) => chart.best(node),
            None => bracket + weights.unlinked[0][source] + weights.unlinked[1][target],
        };
        agenda[2].push(candidate(cell, best));
    }

    for size in 2..agenda.len() {
        let mut candidates = BinaryHeap::from(std::mem::take(&mut agenda[size]));
        // One derivation alone may need as many cells of this size as fit side by side.
        let mut room = width.saturating_add((sources + targets) / size);
        while room > 0
            && let Some(cell) = candidates.pop().map(Candidate::cell)
        {
            let node = match chart.node(cell) {
                Some(link) if size == 2 => link,
                // A better way to derive this cell came first, and its node has them all.
                Some(_) => continue,
                None => chart.add(cell, weights).expect("a candidate has a derivation"),
            };
            room -= 1;
            for order in ORDERS {
                let ends = cell.ends(order);
                let own = chart.best(node) + weights.of(Rule::Bracket(order));
                for end in 0..2 {
                    chart.nodes_at(ends[end], order, 1 - end).for_each(|(far, neighbour)| {
                        let both = Cell::between(ends[1 - end], far);
                        agenda[both.size()].push(candidate(both, own + chart.best(neighbour)));
                    });
                }
            }
        }
    }
    chart.root().expect("every size has a candidate")
}
