//! What the search keeps: hypotheses, and the ways of deriving each.

use std::ops::Range;

use mori_forest::EdgeId;
use mori_lm::Boundary;

use super::{Buffers, Search, index_of, priority};
use crate::rules::RuleId;

pub(super) const NONE: u32 = u32::MAX;

/// Rules applied to hypotheses, in flat arrays. Each is a point of some cube.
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
    pub(super) alternative: u32,
}

impl Points {
    pub(super) fn clear(&mut self) {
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
    pub(super) boundaries: Vec<Boundary>,
    /// For each hypothesis, its best wording, if different ones are being kept.
    wordings: Vec<Wording>,
    /// For each hypothesis, its best point.
    pub(crate) best_points: Vec<u32>,
    pub(crate) points: Points,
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
pub(super) struct Wording {
    words: u32,
    lm_score: f32,
}

impl Hypotheses {
    pub(super) fn clear(&mut self) {
        self.of_node.clear();
        self.scores.clear();
        self.boundaries.clear();
        self.wordings.clear();
        self.best_points.clear();
        self.points.clear();
    }
}

impl Search<'_> {
    /// Merges a candidate with an earlier one that no context could tell from it. Says
    /// whether there was none.
    #[inline]
    pub(super) fn recombine(&mut self, index: u32) -> bool {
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
    pub(super) fn keep_winners(&mut self) {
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
