//! Cube pruning (Huang and Chiang 2007), with the rules as one axis of each cube.
//!
//! Each edge of the translation forest is a cube: its sorted rules by the sorted hypotheses of
//! each child. One heap for each node holds the frontier of all its cubes.

use std::collections::BinaryHeap;
use std::ops::Range;

use hashbrown::HashTable;
use mori_forest::{EdgeId, NodeId};
use mori_lm::Boundary;
use mori_text::Result;

use crate::beam::{Beam, Width};
use crate::chart::Chart;
use crate::model::Model;
use crate::rules::{RuleCache, RuleId};

const NONE: u32 = u32::MAX;

/// Points of cubes, in flat arrays.
#[derive(Default)]
pub(crate) struct Points {
    pub(crate) heads: Vec<Point>,
    /// For each point, a hypothesis for each tail of its edge.
    pub(crate) children: Vec<u32>,
    /// For each point and language model, the log10 probability that it adds.
    pub(crate) lm_scores: Vec<f32>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Point {
    pub(crate) edge: EdgeId,
    pub(crate) rule: RuleId,
    pub(crate) first_child: u32,
    /// The score of the whole derivation.
    pub(crate) score: f32,
    /// The score without the children's.
    pub(crate) own_score: f32,
    /// Another point that was merged into the same hypothesis.
    alternative: u32,
}

impl Points {
    fn clear(&mut self) {
        self.heads.clear();
        self.children.clear();
        self.lm_scores.clear();
    }

    /// A point, and those that were merged with it.
    pub(crate) fn alternatives(&self, first: u32) -> impl Iterator<Item = u32> + Clone {
        std::iter::successors(Some(first), |&point| {
            Some(self.heads[point as usize].alternative).filter(|&next| next != NONE)
        })
    }
}

/// What the search found. Hypotheses of one node are consecutive, best first.
#[derive(Default)]
pub(crate) struct Hypotheses {
    pub(crate) of_node: Vec<Range<u32>>,
    pub(crate) scores: Vec<f32>,
    /// For each hypothesis and language model, its boundary.
    boundaries: Vec<Boundary>,
    /// For each hypothesis, its best wording, if different ones are being kept.
    wordings: Vec<Wording>,
    /// For each hypothesis, its best point.
    pub(crate) best_points: Vec<u32>,
    pub(crate) points: Points,
}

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
}

#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub(crate) pops: usize,
    pub(crate) width: Width,
    pub(crate) keep: Keep,
}

/// Which losers of recombination to keep.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Keep {
    None,
    /// Those that write other words than a better one does. It is part of the beam's pruning:
    /// a string that only a dropped bracketing leads to is lost.
    Different,
    All,
}

/// Stands for the words of a derivation: a hash of which they are, and for their order the
/// language models' opinion of them.
#[derive(Clone, Copy)]
struct Wording {
    words: u32,
    lm_score: f32,
}

pub(crate) struct CubePruning<'a> {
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

impl CubePruning<'_> {
    pub(crate) fn run(mut self) -> Result<()> {
        let found = &mut *self.found;
        found.of_node.clear();
        found.scores.clear();
        found.boundaries.clear();
        found.best_points.clear();
        found.wordings.clear();
        found.points.clear();
        let beam = Beam::new(self.chart, self.limits.width);
        for node in self.chart.forest.nodes() {
            let first = self.found.scores.len() as u32;
            if let Some(slack) = beam.slack(self.chart, node) {
                self.seed(&beam, node)?;
                self.pop_best(slack)?;
                self.keep_winners();
            }
            self.found.of_node.push(first..self.found.scores.len() as u32);
        }
        Ok(())
    }

    /// Queues the corner of each cube.
    fn seed(&mut self, beam: &Beam, node: NodeId) -> Result<()> {
        let Buffers { candidates, boundaries, heap, winners, by_boundary, .. } = &mut *self.buffers;
        candidates.clear();
        boundaries.clear();
        heap.clear();
        winners.clear();
        by_boundary.clear();
        let chart = self.chart;
        for edge in chart.forest.edges(node).filter(|&edge| beam.admits(chart, node, edge)) {
            let children =
                chart.forest.tails(edge).iter().map(|tail| &self.found.of_node[tail.index()]);
            if children.clone().all(|hypotheses| !hypotheses.is_empty()) {
                self.buffers
                    .candidates
                    .children
                    .extend(children.map(|hypotheses| hypotheses.start));
                self.queue(
                    edge,
                    RuleId(self.rules.bundle(chart.forest.label(edge).bundle).rules.start),
                )?;
            }
        }
        Ok(())
    }

    fn pop_best(&mut self, slack: f32) -> Result<()> {
        let mut floor = f32::NEG_INFINITY;
        for pops_left in (0..self.limits.pops).rev() {
            let Some(index) = self.buffers.heap.pop().map(index_of) else { break };
            let point = self.buffers.candidates.heads[index as usize];
            if point.score < floor {
                break;
            }
            floor = floor.max(point.score - slack);
            let penalty =
                if self.recombine(index) { 0.0 } else { self.limits.width.repeat_penalty() };
            let room = point.score - floor - penalty;
            if pops_left > 0 && room >= 0.0 {
                self.queue_neighbours(point, room)?;
            }
        }
        Ok(())
    }

    /// Steps along each axis up to the first that has already moved. That gives every point
    /// exactly one predecessor, so no set of visited points is needed. A step that by its
    /// estimate loses more than `room` is not worth a language model query.
    #[inline]
    fn queue_neighbours(&mut self, point: Point, room: f32) -> Result<()> {
        let tails = self.chart.forest.tails(point.edge);
        let children = point.first_child as usize..point.first_child as usize + tails.len();
        for (axis, tail) in tails.iter().enumerate() {
            let (all, pool) =
                (self.found.of_node[tail.index()].clone(), &mut self.buffers.candidates.children);
            let current = pool[children.start + axis];
            if current + 1 < all.end
                && self.found.scores[current as usize] - self.found.scores[current as usize + 1]
                    <= room
            {
                for at in children.clone() {
                    pool.push(pool[at] + u32::from(at == children.start + axis));
                }
                self.queue(point.edge, point.rule)?;
            }
            if current > all.start {
                return Ok(());
            }
        }
        let end = self.rules.bundle(self.chart.forest.label(point.edge).bundle).rules.end;
        if let [current, next, ..] = &self.rules.ranked[point.rule.0 as usize..end as usize]
            && current.estimate - next.estimate <= room
        {
            self.buffers.candidates.children.extend_from_within(children);
            self.queue(point.edge, RuleId(point.rule.0 + 1))?;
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

    /// Merges a candidate with an earlier one that no context could tell from it. Says
    /// whether there was none.
    #[inline]
    fn recombine(&mut self, index: u32) -> bool {
        let Buffers { candidates, boundaries, winners, by_boundary, .. } = &mut *self.buffers;
        let count = self.model.lms.len();
        let of = |candidate: u32| &boundaries[candidate as usize * count..][..count];
        let hash = |candidate| {
            let mixed = of(candidate).iter().fold(0, |hash: u64, boundary| {
                (hash.rotate_left(26) ^ boundary.to_bits()).wrapping_mul(0x9e37_79b9_7f4a_7c15)
            });
            mixed ^ mixed >> 32
        };
        let Some(&slot) =
            by_boundary.find(hash(index), |&slot| of(winners[slot as usize]) == of(index))
        else {
            winners.push(index);
            by_boundary.insert_unique(hash(index), winners.len() as u32 - 1, |&slot| {
                hash(winners[slot as usize])
            });
            return true;
        };
        let (heads, winner) = (&mut candidates.heads, &mut winners[slot as usize]);
        if heads[index as usize].score > heads[*winner as usize].score {
            heads[index as usize].alternative = std::mem::replace(winner, index);
        } else {
            heads[index as usize].alternative =
                std::mem::replace(&mut heads[*winner as usize].alternative, index);
        }
        false
    }

    /// Moves the node's hypotheses out of the buffers. Pops come out of order, so it sorts them.
    fn keep_winners(&mut self) {
        let Buffers { candidates, winners, order, .. } = &mut *self.buffers;
        order.clear();
        order.extend(
            winners
                .iter()
                .map(|&winner| !priority(candidates.heads[winner as usize].score, winner)),
        );
        order.sort_unstable();
        for position in 0..order.len() {
            let winner = index_of(!self.buffers.order[position]);
            self.choose_points(winner);
            let Buffers { candidates, boundaries, kept, .. } = &*self.buffers;
            let (found, count) = (&mut *self.found, self.model.lms.len());
            found.scores.push(candidates.heads[winner as usize].score);
            found.boundaries.extend(boundaries[winner as usize * count..][..count].iter().copied());
            found.best_points.push(found.points.heads.len() as u32);
            let Points { heads, children, lm_scores } = &mut found.points;
            let last = heads.len() + kept.len() - 1;
            for &index in kept {
                let point = candidates.heads[index as usize];
                let alternative = if heads.len() == last { NONE } else { heads.len() as u32 + 1 };
                heads.push(Point { first_child: children.len() as u32, alternative, ..point });
                let rank = self.chart.forest.tails(point.edge).len();
                candidates.children[point.first_child as usize..][..rank]
                    .iter()
                    .for_each(|&child| children.push(child));
                candidates.lm_scores[index as usize * count..][..count]
                    .iter()
                    .for_each(|&score| lm_scores.push(score));
            }
        }
    }

    /// Lists the points to keep for one hypothesis, the winner first.
    #[inline]
    fn choose_points(&mut self, winner: u32) {
        let Buffers { candidates, kept, wordings, .. } = &mut *self.buffers;
        kept.clear();
        match self.limits.keep {
            Keep::None => return kept.push(winner),
            Keep::All => return kept.extend(candidates.alternatives(winner)),
            Keep::Different => wordings.clear(),
        }
        let count = self.model.lms.len();
        for index in candidates.alternatives(winner) {
            let point = &candidates.heads[index as usize];
            let lm_score = candidates.lm_scores[index as usize * count..][..count].iter().sum();
            let mut wording =
                Wording { words: self.rules.ranked[point.rule.0 as usize].words, lm_score };
            for &child in &candidates.children[point.first_child as usize..]
                [..self.chart.forest.tails(point.edge).len()]
            {
                let below = self.found.wordings[child as usize];
                wording = Wording {
                    words: wording.words.wrapping_add(below.words),
                    lm_score: wording.lm_score + below.lm_score,
                };
            }
            match wordings.iter().position(|known| {
                known.words == wording.words && (known.lm_score - wording.lm_score).abs() < 1e-3
            }) {
                Some(same) if point.score > candidates.heads[kept[same] as usize].score => {
                    kept[same] = index
                }
                Some(_) => {}
                None => {
                    wordings.push(wording);
                    kept.push(index);
                }
            }
        }
        self.found.wordings.push(wordings[0]);
    }
}
