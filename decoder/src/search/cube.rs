//! Cube pruning (Huang and Chiang 2007), with the rules as one axis of each cube.
//!
//! Each edge of the translation forest is a cube: its sorted rules by the sorted hypotheses of
//! each child. One heap for each node holds the frontier of all its cubes.

use mori_forest::EdgeId;
use mori_text::Result;

use super::Search;
use super::hypotheses::Point;

use crate::rules::RuleId;

impl Search<'_> {
    /// Queues the corner of a cube.
    #[inline]
    pub(super) fn queue_corner(&mut self, edge: EdgeId, rule: RuleId) -> Result<()> {
        let best =
            self.chart.forest.tails(edge).iter().map(|tail| self.found.of_node[tail.index()].start);
        self.buffers.candidates.children.extend(best);
        self.queue(edge, rule)
    }

    /// Steps along each axis up to the first that has already moved. That gives every point
    /// exactly one predecessor, so no set of visited points is needed. A step that by its
    /// estimate loses more than `room` is not worth a language model query.
    #[inline]
    pub(super) fn queue_neighbours(&mut self, point: Point, room: f32) -> Result<()> {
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
}
