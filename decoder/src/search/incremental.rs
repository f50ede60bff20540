//! Incremental search (Heafield, Koehn and Lavie 2013).
//!
//! A node's hypotheses form a tree of groups, each sharing more of its first and last words
//! than its parent. A *partial* is a rule over groups, scored on the words that they share. It
//! is refined until every group is one hypothesis, so one bad n-gram at a boundary demotes all
//! that have it. Joins are cached, so a partial is simply scored afresh.

use std::ops::Range;

use mori_forest::EdgeId;
use mori_lm::Boundary;
use mori_text::Result;

use super::{Hypotheses, Search, priority};
use crate::rules::{RuleCache, RuleId};

/// Marks a heap entry as a partial.
const PARTIAL: u32 = 1 << 31;

#[inline]
pub(super) fn partial_index(index: u32) -> Option<u32> {
    (index & PARTIAL != 0).then_some(index & !PARTIAL)
}

#[derive(Clone)]
struct Group {
    /// Its hypotheses in [`Buffers::members`], best first.
    members: Range<u32>,
    best: f32,
    /// How many words are revealed, alternately on the left and on the right.
    depth: usize,
    /// What those words show to the first language model, on each side.
    shown: [Boundary; 2],
    /// Its subgroups, best first, once it has been split.
    children: Range<u32>,
}

/// The subgroups of a group from the `skipped`th on.
#[derive(Clone, Copy)]
struct Cursor {
    group: u32,
    skipped: u32,
}

#[derive(Clone, Copy)]
struct Partial {
    edge: EdgeId,
    rule: RuleId,
    first_cursor: usize,
    score: f32,
    /// Whether it is a rule's first, which brings in the next rule when it is popped.
    is_seed: bool,
}

#[derive(Default)]
pub(super) struct Buffers {
    /// For each node, the group of all its hypotheses.
    roots: Vec<u32>,
    groups: Vec<Group>,
    members: Vec<u32>,
    partials: Vec<Partial>,
    cursors: Vec<Cursor>,
    keyed: Vec<([u64; 2], u32, [Boundary; 2])>,
}

impl Buffers {
    pub(super) fn clear(&mut self) {
        self.roots.clear();
        self.groups.clear();
        self.members.clear();
        self.partials.clear();
        self.cursors.clear();
    }

    pub(super) fn finish_node(&mut self, hypotheses: Range<u32>, found: &Hypotheses) {
        let best =
            found.scores.get(hypotheses.start as usize).copied().unwrap_or(f32::NEG_INFINITY);
        self.roots.push(self.groups.len() as u32);
        self.members.extend(hypotheses.clone());
        self.groups.push(Group {
            members: hypotheses,
            best,
            depth: 0,
            shown: [Boundary::EMPTY; 2],
            children: 0..0,
        });
        self.partials.clear();
        self.cursors.clear();
    }

    fn group(&self, cursor: Cursor) -> &Group {
        &self.groups[cursor.group as usize]
    }

    /// The one hypothesis of a group that is a leaf.
    fn leaf(&self, cursor: Cursor) -> Option<u32> {
        let members = &self.group(cursor).members;
        (members.len() == 1).then(|| self.members[members.start as usize])
    }

    fn best(&self, cursor: Cursor) -> f32 {
        let group = self.group(cursor);
        if cursor.skipped == 0 {
            group.best
        } else {
            self.groups[(group.children.start + cursor.skipped) as usize].best
        }
    }
}

impl Search<'_> {
    /// Queues a rule over all the hypotheses of its children.
    pub(super) fn queue_roots(&mut self, edge: EdgeId, rule: RuleId) -> Result<()> {
        let Buffers { roots, cursors, .. } = &mut self.buffers.incremental;
        cursors.extend(
            self.chart
                .forest
                .tails(edge)
                .iter()
                .map(|tail| Cursor { group: roots[tail.index()], skipped: 0 }),
        );
        self.queue_partial(edge, rule, true)
    }

    /// Replaces a partial by two that share its derivations: those with the best subgroup of
    /// its least revealed group, and the others.
    pub(super) fn refine(&mut self, index: u32, floor: f32) -> Result<()> {
        let partial @ Partial { edge, rule, first_cursor, .. } =
            self.buffers.incremental.partials[index as usize];
        if partial.score < floor {
            return Ok(());
        }
        if partial.is_seed
            && rule.0 + 1 < self.rules.bundle(self.chart.forest.label(edge).bundle).rules.end
        {
            self.queue_roots(edge, RuleId(rule.0 + 1))?;
        }
        let own = first_cursor..first_cursor + self.chart.forest.tails(edge).len();
        let state = &self.buffers.incremental;
        let open = own.clone().filter(|&at| state.leaf(state.cursors[at]).is_none());
        let Some(at) = open.min_by_key(|&at| state.group(state.cursors[at]).depth) else {
            return self.queue_leaves(edge, rule, own);
        };
        let cursor = state.cursors[at];
        let children = self.split(cursor.group);

        let state = &mut self.buffers.incremental;
        if cursor.skipped + 1 < children.len() as u32 {
            let rest = Cursor { skipped: cursor.skipped + 1, ..cursor };
            let score = partial.score + state.best(rest) - state.best(cursor);
            self.buffers.heap.push(priority(score, state.partials.len() as u32 | PARTIAL));
            state.partials.push(Partial {
                first_cursor: state.cursors.len(),
                score,
                is_seed: false,
                ..partial
            });
            let copy = state.cursors.len() + at - own.start;
            state.cursors.extend_from_within(own.clone());
            state.cursors[copy] = rest;
        }
        state.cursors[at] = Cursor { group: children.start + cursor.skipped, skipped: 0 };
        if own.clone().all(|at| state.leaf(state.cursors[at]).is_some()) {
            return self.queue_leaves(edge, rule, own);
        }
        state.cursors.extend_from_within(own);
        self.queue_partial(edge, rule, false)
    }

    fn queue_leaves(&mut self, edge: EdgeId, rule: RuleId, cursors: Range<usize>) -> Result<()> {
        let state = &self.buffers.incremental;
        self.buffers
            .candidates
            .children
            .extend(state.cursors[cursors].iter().filter_map(|&cursor| state.leaf(cursor)));
        self.queue(edge, rule)
    }

    /// Scores and queues a rule over the cursors that were just added.
    fn queue_partial(&mut self, edge: EdgeId, rule: RuleId, is_seed: bool) -> Result<()> {
        let (label, rank) = (self.chart.forest.label(edge), self.chart.forest.tails(edge).len());
        let first_piece = self.rules.compile(self.model, label.bundle, rule)?;
        let (state, RuleCache { ranked, pieces, scorers, .. }) =
            (&mut self.buffers.incremental, &mut *self.rules);
        let (first_cursor, lms) = (state.cursors.len() - rank, &self.model.lms);
        let runs: f32 = lms
            .iter()
            .zip(pieces[first_piece..].iter().step_by(rank + 1))
            .map(|(lm, piece)| lm.weight * piece.score)
            .sum();

        let (mut boundary, joiner) = (pieces[first_piece].run, &mut scorers[0].joiner);
        let mut score = label.input_score + ranked[rule.0 as usize].score + runs;
        for piece in &pieces[first_piece + 1..][..rank] {
            let cursor = state.cursors[first_cursor + piece.gap as usize];
            let (with_child, entering) = match (state.leaf(cursor), state.group(cursor).shown) {
                (Some(hypothesis), _) => {
                    joiner.join(boundary, self.found.boundaries[hypothesis as usize * lms.len()])
                }
                (None, [head, tail]) => (tail, joiner.join(boundary, head).1),
            };
            let (with_run, leaving) = joiner.join(with_child, piece.run);
            (boundary, score) =
                (with_run, score + state.best(cursor) + lms[0].weight * (entering + leaving));
        }
        self.buffers.heap.push(priority(score, state.partials.len() as u32 | PARTIAL));
        state.partials.push(Partial { edge, rule, first_cursor, score, is_seed });
        Ok(())
    }

    /// The subgroups of a group: its members by the first further word in which they differ.
    fn split(&mut self, index: u32) -> Range<u32> {
        let Buffers { groups, members, keyed, .. } = &mut self.buffers.incremental;
        let Group { members: own, mut depth, children, .. } = groups[index as usize].clone();
        if !children.is_empty() {
            return children;
        }
        let (joiner, count) = (&self.rules.scorers[0].joiner, self.model.lms.len());
        let own_members = &mut members[own.start as usize..own.end as usize];
        keyed.clear();
        while keyed.iter().all(|member| member.0 == keyed[0].0) {
            depth += 1;
            let key = |&hypothesis: &u32| {
                let shown = joiner.abridge(
                    self.found.boundaries[hypothesis as usize * count],
                    depth.div_ceil(2),
                    depth / 2,
                );
                // Past the model's order, only another language model can tell them apart.
                let is_exhausted = depth > 2 * joiner.model().order();
                (
                    if is_exhausted {
                        [hypothesis.into(); 2]
                    } else {
                        shown.map(Boundary::to_bits)
                    },
                    hypothesis,
                    shown,
                )
            };
            keyed.clear();
            keyed.extend(own_members.iter().map(key));
        }
        keyed.sort_unstable_by_key(|&(key, hypothesis, _)| (key, hypothesis));
        own_members.iter_mut().zip(&*keyed).for_each(|(member, keyed)| *member = keyed.1);

        let (first, mut start) = (groups.len(), own.start);
        for alike in keyed.chunk_by(|a, b| a.0 == b.0) {
            let (members, best) =
                (start..start + alike.len() as u32, self.found.scores[alike[0].1 as usize]);
            start = members.end;
            groups.push(Group { members, best, depth, shown: alike[0].2, children: 0..0 });
        }
        groups[first..].sort_unstable_by_key(|group| members[group.members.start as usize]);
        groups[index as usize].children = first as u32..groups.len() as u32;
        first as u32..groups.len() as u32
    }
}
