//! Incremental search (Heafield, Koehn and Lavie 2013).
//!
//! A *partial edge* is a rule over groups of hypotheses, scored on the words that each group
//! shares. It is refined until every group is one hypothesis, so one bad n-gram at a boundary
//! demotes all that have it. Joins are cached, so each partial edge is simply scored afresh.

use std::ops::Range;

use mori_forest::EdgeId;
use mori_lm::Boundary;
use mori_text::Result;

use super::frontier::Search;
use super::groups::{Cursor, Groups, PartialEdge};
use super::heap::Entry;
use crate::ids::{GroupId, Id, PartialId, RuleId};
use crate::rules::RuleCache;

impl<const ONE_LM: bool> Search<'_, ONE_LM> {
    /// Queues a rule over all the hypotheses of its children.
    pub(super) fn queue_roots(&mut self, edge: EdgeId, rule: RuleId) -> Result<()> {
        let Groups { roots, cursors, .. } = &mut self.buffers.groups;
        let tails = self.chart.forest.tails(edge).iter();
        cursors.extend(tails.map(|tail| Cursor { group: roots[tail.index()], skipped: 0 }));
        self.queue_partial(edge, rule, true)
    }

    /// Splits a partial edge in two, at the gap whose group shares the fewest words. One takes the
    /// best subgroup there, and the other takes the rest.
    pub(super) fn refine(&mut self, id: PartialId, floor: f32) -> Result<()> {
        let partial @ PartialEdge { edge, rule, first_cursor, .. } =
            self.buffers.groups.partials[id];
        if partial.score < floor {
            return Ok(());
        }
        let rules = self.rules.bundles[self.chart.forest.label(edge).bundle].rules;
        if partial.is_seed && rule.next() < rules.end {
            self.queue_roots(edge, rule.next())?;
        }
        let own = first_cursor..first_cursor + self.chart.forest.tails(edge).len();
        let groups = &mut self.buffers.groups;
        let open = own.clone().filter(|&at| groups.leaf(groups.cursors[at]).is_none());
        let Some(at) = open.min_by_key(|&at| groups.all[groups.cursors[at].group].depth) else {
            return self.queue_leaves(edge, rule, own);
        };
        let cursor = groups.cursors[at];
        let children = groups.split(cursor.group, self.found, &self.rules.ngrams[0].joiner);

        if cursor.skipped + 1 < children.len() as u32 {
            let rest = Cursor { skipped: cursor.skipped + 1, ..cursor };
            let score = partial.score + groups.best(rest) - groups.best(cursor);
            let first_cursor = groups.cursors.len();
            let id = groups.partials.push(PartialEdge {
                first_cursor,
                score,
                is_seed: false,
                ..partial
            });
            self.buffers.heap.push(score, Entry::Partial(id));
            groups.cursors.extend_from_within(own.clone());
            groups.cursors[first_cursor + at - own.start] = rest;
        }
        let group = GroupId::new(children.start.index() + cursor.skipped as usize);
        groups.cursors[at] = Cursor { group, skipped: 0 };
        if own.clone().all(|at| groups.leaf(groups.cursors[at]).is_some()) {
            return self.queue_leaves(edge, rule, own);
        }
        groups.cursors.extend_from_within(own);
        self.queue_partial(edge, rule, false)
    }

    fn queue_leaves(&mut self, edge: EdgeId, rule: RuleId, cursors: Range<usize>) -> Result<()> {
        let groups = &self.buffers.groups;
        let leaves = groups.cursors[cursors].iter().filter_map(|&cursor| groups.leaf(cursor));
        self.buffers.candidates.children.extend(leaves);
        self.queue(edge, rule)
    }

    /// Scores and queues a rule over the cursors that were just added. Only the first language
    /// model looks across the gaps, until the edge becomes a candidate.
    fn queue_partial(&mut self, edge: EdgeId, rule: RuleId, is_seed: bool) -> Result<()> {
        let (found, arity) = (self.chart.forest.label(edge), self.chart.forest.tails(edge).len());
        self.rules.compile(self.model, found.bundle, rule)?;
        let (groups, RuleCache { scored, ngrams, custom, .. }) =
            (&mut self.buffers.groups, &mut *self.rules);
        let first_run = scored[rule].compiled(&custom.texts).first_run;
        let words: f32 = ngrams.iter().map(|one| one.lm.weight * one.runs[first_run].score).sum();

        let (first_cursor, ngram) = (groups.cursors.len() - arity, &mut ngrams[0]);
        let mut boundary = ngram.runs[first_run].words;
        let mut score = found.input_score + scored[rule].score + words;
        for run in &ngram.runs[first_run + 1..][..arity] {
            let cursor = groups.cursors[first_cursor + run.gap as usize];
            let (with_child, entering) =
                match (groups.leaf(cursor), groups.all[cursor.group].shared) {
                    (Some(leaf), _) => ngram
                        .joiner
                        .join(boundary, Boundary::from_bits(self.found.first_state(leaf).0)),
                    (None, [head, tail]) => (tail, ngram.joiner.join(boundary, head).1),
                };
            let (with_run, leaving) = ngram.joiner.join(with_child, run.words);
            boundary = with_run;
            score = score + groups.best(cursor) + ngram.lm.weight * (entering + leaving);
        }
        let id = groups.partials.push(PartialEdge { edge, rule, first_cursor, score, is_seed });
        self.buffers.heap.push(score, Entry::Partial(id));
        Ok(())
    }
}
