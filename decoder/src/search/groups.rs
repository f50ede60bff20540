//! The hypotheses of each node as a tree of groups, for the incremental search. The members of a
//! group share more of their first and last words than those of its parent.

use std::ops::Range;

use mori_forest::EdgeId;
use mori_lm::{Boundary, Joiner};

use super::hypotheses::Hypotheses;
use crate::ids::{GroupId, HypothesisId, Id, IdRange, IdVec, PartialId, RuleId};

#[derive(Clone)]
pub(super) struct Group {
    /// Its hypotheses in [`Groups::members`], best first.
    members: Range<usize>,
    best: f32,
    /// How many words they share, taken alternately from the left and from the right.
    pub(super) depth: usize,
    /// The first language model's state for those words, on each side.
    pub(super) shared: [Boundary; 2],
    /// Its subgroups, best first, once it has been split.
    children: IdRange<GroupId>,
}

/// The subgroups of a group, but for the first `skipped` of them.
#[derive(Clone, Copy)]
pub(super) struct Cursor {
    pub(super) group: GroupId,
    pub(super) skipped: u32,
}

/// A rule with a cursor for each of its gaps.
#[derive(Clone, Copy)]
pub(super) struct PartialEdge {
    pub(super) edge: EdgeId,
    pub(super) rule: RuleId,
    pub(super) first_cursor: usize,
    pub(super) score: f32,
    /// Whether it is a rule's first, which brings in the next rule when it is popped.
    pub(super) is_seed: bool,
}

#[derive(Default)]
pub(super) struct Groups {
    /// For each node, the group of all its hypotheses.
    pub(super) roots: Vec<GroupId>,
    pub(super) all: IdVec<GroupId, Group>,
    members: Vec<HypothesisId>,
    /// Those of the node that is being searched.
    pub(super) partials: IdVec<PartialId, PartialEdge>,
    pub(super) cursors: Vec<Cursor>,
    keyed: Vec<([u64; 2], HypothesisId, [Boundary; 2])>,
}

impl Groups {
    pub(super) fn clear(&mut self) {
        self.roots.clear();
        self.all.clear();
        self.members.clear();
        self.partials.clear();
        self.cursors.clear();
    }

    pub(super) fn finish_node(&mut self, hypotheses: IdRange<HypothesisId>, found: &Hypotheses) {
        self.members.extend(hypotheses.iter());
        self.roots.push(self.all.push(Group {
            members: hypotheses.start.index()..hypotheses.end.index(),
            best: found.scores[hypotheses].first().copied().unwrap_or(f32::NEG_INFINITY),
            depth: 0,
            shared: [Boundary::EMPTY; 2],
            children: IdRange::default(),
        }));
        self.partials.clear();
        self.cursors.clear();
    }

    /// The hypothesis of a group that has only one.
    pub(super) fn leaf(&self, cursor: Cursor) -> Option<HypothesisId> {
        let members = &self.all[cursor.group].members;
        (members.len() == 1).then(|| self.members[members.start])
    }

    /// The best score under a cursor.
    pub(super) fn best(&self, cursor: Cursor) -> f32 {
        let group = &self.all[cursor.group];
        match cursor.skipped {
            0 => group.best,
            skipped => self.all[group.children][skipped as usize].best,
        }
    }

    /// The subgroups of a group: its members by the first further word in which they differ.
    pub(super) fn split(
        &mut self,
        id: GroupId,
        found: &Hypotheses,
        joiner: &Joiner,
    ) -> IdRange<GroupId> {
        let Self { all, members, keyed, .. } = self;
        let Group { members: own, mut depth, children, .. } = all[id].clone();
        if !children.is_empty() {
            return children;
        }
        keyed.clear();
        while keyed.iter().all(|member| member.0 == keyed[0].0) {
            depth += 1;
            // Past the model's order, only another feature can tell them apart.
            let is_exhausted = depth > 2 * joiner.model().order();
            keyed.clear();
            keyed.extend(members[own.clone()].iter().map(|&hypothesis| {
                let whole = Boundary::from_bits(found.first_state(hypothesis).0);
                let shared = joiner.abridge(whole, depth.div_ceil(2), depth / 2);
                let unique = [hypothesis.index() as u64; 2];
                let key = if is_exhausted { unique } else { shared.map(Boundary::to_bits) };
                (key, hypothesis, shared)
            }));
        }
        keyed.sort_unstable_by_key(|&(key, hypothesis, _)| (key, hypothesis));
        members[own.clone()].iter_mut().zip(&*keyed).for_each(|(member, keyed)| *member = keyed.1);

        let (first, mut start) = (all.next_id(), own.start);
        for alike in keyed.chunk_by(|a, b| a.0 == b.0) {
            let (members, (_, best, shared)) = (start..start + alike.len(), alike[0]);
            start = members.end;
            let (best, children) = (found.scores[best], IdRange::default());
            all.push(Group { members, best, depth, shared, children });
        }
        let children = all.since(first);
        all[children].sort_unstable_by_key(|group| members[group.members.start]);
        all[id].children = children;
        children
    }
}
