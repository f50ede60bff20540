//! Cube pruning (Huang and Chiang 2007), with the rules as one axis of each cube.
//!
//! Each edge of the parse forest is a cube: its sorted rules by the sorted hypotheses of each
//! child. One heap for each node holds the frontier of all its cubes.

use mori_forest::EdgeId;
use mori_text::Result;

use super::frontier::Search;
use super::hypotheses::Candidate;
use crate::ids::{Id, RuleId};

impl<const ONE_LM: bool> Search<'_, ONE_LM> {
    /// Queues the corner of a cube.
    #[inline]
    pub(super) fn queue_corner(&mut self, edge: EdgeId, rule: RuleId) -> Result<()> {
        let best =
            self.chart.forest.tails(edge).iter().map(|tail| self.found.of_node[tail.index()].start);
        self.buffers.candidates.children.extend(best);
        self.queue(edge, rule)
    }

    /// Queues the next candidate along each axis, up to the first axis on which `popped` has left
    /// the corner. That gives every candidate exactly one predecessor, so no set of visited ones
    /// is needed. A step whose estimate loses more than `room` is skipped without being scored.
    #[inline]
    pub(super) fn queue_neighbours(&mut self, popped: Candidate, room: f32) -> Result<()> {
        let Candidate { edge, rule, first_child, .. } = popped;
        let tails = self.chart.forest.tails(edge);
        let own = first_child as usize..first_child as usize + tails.len();
        for (moved, tail) in own.clone().zip(tails) {
            let (axis, scores) = (self.found.of_node[tail.index()], &self.found.scores);
            let children = &mut self.buffers.candidates.children;
            let current = children[moved];
            if current.next() < axis.end && scores[current] - scores[current.next()] <= room {
                for at in own.clone() {
                    children.push(if at == moved { current.next() } else { children[at] });
                }
                self.queue(edge, rule)?;
            }
            if current > axis.start {
                return Ok(());
            }
        }
        let axis = self.rules.bundles[self.chart.forest.label(edge).bundle].rules;
        let scored = &self.rules.scored;
        if rule.next() < axis.end && scored[rule].estimate - scored[rule.next()].estimate <= room {
            self.buffers.candidates.children.extend_from_within(own);
            self.queue(edge, rule.next())?;
        }
        Ok(())
    }
}
