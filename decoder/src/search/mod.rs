//! Adds the language models to a chart, node by node from the bottom.
//!
//! One heap for each node holds candidates from all its edges. The two algorithms differ only
//! in how they choose what to put in it: [`cube`] pruning tries the neighbours of what was
//! popped, and [`incremental`] search narrows down groups of hypotheses.

mod beam;
mod cube;
mod hypotheses;
mod incremental;

use std::collections::BinaryHeap;
use std::time::Instant;

use hashbrown::HashTable;
use mori_forest::{EdgeId, NodeId};
use mori_lm::Boundary;
use mori_text::Result;

use crate::chart::Chart;
use crate::config::Algorithm;
use crate::model::Model;
use crate::rules::{RuleCache, RuleId};
use crate::session::check_time;
use beam::Beam;
pub(crate) use beam::Width;
pub(crate) use hypotheses::{Hypotheses, Keep};
use hypotheses::{NONE, Point, Points, Wording};

/// The state of one node's search.
#[derive(Default)]
pub(crate) struct Buffers {
    candidates: Points,
    boundaries: Vec<Boundary>,
    heap: BinaryHeap<u64>,
    /// The best candidate of each distinct set of boundaries.
    winners: Vec<u32>,
    by_boundary: HashTable<u32>,
    order: Vec<u64>,
    kept: Vec<u32>,
    wordings: Vec<Wording>,
    incremental: incremental::Buffers,
}

#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub(crate) algorithm: Algorithm,
    pub(crate) pops: usize,
    pub(crate) width: Width,
    pub(crate) keep: Keep,
    pub(crate) deadline: Option<Instant>,
}

pub(crate) struct Search<'a> {
    pub(crate) model: &'a Model,
    pub(crate) chart: &'a Chart,
    pub(crate) rules: &'a mut RuleCache,
    pub(crate) found: &'a mut Hypotheses,
    pub(crate) buffers: &'a mut Buffers,
    pub(crate) limits: Limits,
}

/// A number that sorts as the score does, and then puts the earlier index first.
#[inline]
fn priority(score: f32, index: u32) -> u64 {
    let bits = score.to_bits();
    u64::from(bits ^ ((bits as i32 >> 31) as u32 | 1 << 31)) << 32 | u64::from(!index)
}

#[inline]
fn index_of(priority: u64) -> u32 {
    !(priority as u32)
}

impl Search<'_> {
    pub(crate) fn run(mut self) -> Result<()> {
        self.found.clear();
        self.buffers.incremental.clear();
        let beam = Beam::new(self.chart, self.limits.width);
        for node in self.chart.forest.nodes() {
            let first = self.found.scores.len() as u32;
            if let Some(slack) = beam.slack(self.chart, node) {
                check_time(self.limits.deadline)?;
                self.seed(&beam, node)?;
                self.pop_best(slack)?;
                self.keep_winners();
            }
            self.found.of_node.push(first..self.found.scores.len() as u32);
            if self.limits.algorithm == Algorithm::Incremental {
                self.buffers
                    .incremental
                    .finish_node(first..self.found.scores.len() as u32, self.found);
            }
        }
        Ok(())
    }

    /// Queues the best rule of each edge over its best children.
    fn seed(&mut self, beam: &Beam, node: NodeId) -> Result<()> {
        let Buffers { candidates, boundaries, heap, winners, by_boundary, .. } = &mut *self.buffers;
        candidates.clear();
        boundaries.clear();
        heap.clear();
        winners.clear();
        by_boundary.clear();
        let chart = self.chart;
        for edge in chart.forest.edges(node).filter(|&edge| beam.admits(chart, node, edge)) {
            if chart
                .forest
                .tails(edge)
                .iter()
                .all(|tail| !self.found.of_node[tail.index()].is_empty())
            {
                let rule = RuleId(self.rules.bundle(chart.forest.label(edge).bundle).rules.start);
                match self.limits.algorithm {
                    Algorithm::Cube => self.queue_corner(edge, rule)?,
                    Algorithm::Incremental => self.queue_roots(edge, rule)?,
                }
            }
        }
        Ok(())
    }

    fn pop_best(&mut self, slack: f32) -> Result<()> {
        let (mut floor, mut pops_left) = (f32::NEG_INFINITY, self.limits.pops);
        while pops_left > 0
            && let Some(index) = self.buffers.heap.pop().map(index_of)
        {
            if let Some(partial) = incremental::partial_index(index) {
                self.refine(partial, floor)?;
                continue;
            }
            let point = self.buffers.candidates.heads[index as usize];
            if point.score < floor {
                break;
            }
            (floor, pops_left) = (floor.max(point.score - slack), pops_left - 1);
            let penalty =
                if self.recombine(index) { 0.0 } else { self.limits.width.repeat_penalty() };
            let room = point.score - floor - penalty;
            if self.limits.algorithm == Algorithm::Cube && pops_left > 0 && room >= 0.0 {
                self.queue_neighbours(point, room)?;
            }
        }
        Ok(())
    }

    /// Scores and queues a rule over the children that were just added to the pool.
    #[inline]
    fn queue(&mut self, edge: EdgeId, rule: RuleId) -> Result<()> {
        let (label, rank) = (self.chart.forest.label(edge), self.chart.forest.tails(edge).len());
        let mut first_piece = self.rules.compile(self.model, label.bundle, rule)?;
        let Buffers { candidates, boundaries, heap, .. } = &mut *self.buffers;
        let first_child = candidates.children.len() - rank;
        let children = &candidates.children[first_child..];
        let RuleCache { ranked, pieces, scorers, .. } = &mut *self.rules;

        let mut own_score = label.input_score + ranked[rule.0 as usize].score;
        for (index, (lm, scorer)) in self.model.lms.iter().zip(scorers).enumerate() {
            let (mut boundary, mut sum) = (pieces[first_piece].run, pieces[first_piece].score);
            for piece in &pieces[first_piece + 1..][..rank] {
                let child = self.found.boundaries
                    [children[piece.gap as usize] as usize * self.model.lms.len() + index];
                let (with_child, entering) = scorer.joiner.join(boundary, child);
                let (with_run, leaving) = scorer.joiner.join(with_child, piece.run);
                (boundary, sum) = (with_run, sum + entering + leaving);
            }
            first_piece += rank + 1;
            boundaries.push(boundary);
            candidates.lm_scores.push(sum);
            own_score += lm.weight * sum;
        }
        let score =
            children.iter().fold(own_score, |sum, &child| sum + self.found.scores[child as usize]);
        heap.push(priority(score, candidates.heads.len() as u32));
        candidates.heads.push(Point {
            edge,
            rule,
            first_child: first_child as u32,
            score,
            own_score,
            alternative: NONE,
        });
        Ok(())
    }
}
