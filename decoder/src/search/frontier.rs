//! The search of one node: its buffers, and the scoring of a candidate.

use std::time::Instant;

use hashbrown::HashTable;
use mori_forest::EdgeId;
use mori_text::Result;

use super::beam::Width;
use super::groups::Groups;
use super::heap::{Entry, Heap};
use super::hypotheses::{Candidate, Candidates, Hypotheses};
use super::winners::Winners;
use crate::chart::Chart;
use crate::config::Algorithm;
use crate::features::{Gaps, Scorer, State};
use crate::ids::{CandidateId, HypothesisId, RuleId};
use crate::model::Model;
use crate::rules::RuleCache;

#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub(crate) algorithm: Algorithm,
    pub(crate) pops: usize,
    pub(crate) width: Width,
    /// Whether the candidates that lose in recombination are kept, as a k-best list needs.
    pub(crate) keeps_losers: bool,
    pub(crate) deadline: Option<Instant>,
}

/// The search's buffers, kept between nodes and sentences.
#[derive(Default)]
pub(crate) struct Buffers {
    pub(super) candidates: Candidates,
    /// For each candidate and stateful feature, its state.
    pub(super) states: Vec<State>,
    pub(super) heap: Heap,
    /// The best popped candidate of each distinct row of states.
    pub(super) winners: Vec<CandidateId>,
    /// Indexes into `winners`, by those states.
    pub(super) by_states: HashTable<u32>,
    pub(super) order: Vec<u64>,
    pub(super) kept: Vec<CandidateId>,
    pub(super) groups: Groups,
    /// For a sweep: the edges with their estimates, the hypotheses that are in the gaps, and the
    /// winners so far.
    pub(super) edges: Vec<(f32, EdgeId)>,
    pub(super) children: Vec<HypothesisId>,
    pub(super) by_state: Winners,
}

impl Buffers {
    pub(super) fn start_node(&mut self) {
        self.candidates.clear();
        self.states.clear();
        self.heap.clear();
        self.winners.clear();
        self.by_states.clear();
        self.by_state.clear();
    }
}

/// The search of one chart. Most models have one language model and no other stateful feature.
/// `ONE_LM` compiles the search again for them, with no loop over features and no indirect call.
pub(super) struct Search<'a, const ONE_LM: bool> {
    pub(super) model: &'a Model,
    pub(super) chart: &'a Chart,
    pub(super) rules: &'a mut RuleCache,
    pub(super) found: &'a mut Hypotheses,
    pub(super) buffers: &'a mut Buffers,
    pub(super) limits: Limits,
}

impl<const ONE_LM: bool> Search<'_, ONE_LM> {
    #[inline(always)]
    pub(super) fn scorer_count(&self) -> usize {
        if ONE_LM { 1 } else { self.rules.scorer_count() }
    }

    /// Scores and queues a rule over the children that were just added to the candidates.
    #[inline]
    pub(super) fn queue(&mut self, edge: EdgeId, rule: RuleId) -> Result<()> {
        let (found, arity) = (self.chart.forest.label(edge), self.chart.forest.tails(edge).len());
        self.rules.compile(self.model, found.bundle, rule)?;
        let columns = self.scorer_count();
        let Buffers { candidates, states, heap, .. } = &mut *self.buffers;
        let first_child = candidates.children.len() - arity;
        let children = &candidates.children[first_child..];
        let RuleCache { scored, ngrams, custom, .. } = &mut *self.rules;
        let compiled = scored[rule].compiled(&custom.texts);
        let gaps = |column| Gaps { children, states: &self.found.states, columns, column };

        let mut own_score = found.input_score + scored[rule].score;
        let mut record = |(state, score), weight: f32| {
            states.push(state);
            candidates.feature_scores.push(score);
            own_score += weight * score;
        };
        let lms = if ONE_LM { 1 } else { ngrams.len() };
        for (column, scorer) in ngrams[..lms].iter_mut().enumerate() {
            record(scorer.apply(compiled, gaps(column)), scorer.weight());
        }
        for (column, scorer) in (lms..columns).zip(&mut custom.stateful) {
            record(scorer.apply(compiled, gaps(column)), scorer.weight());
        }

        let score = children.iter().fold(own_score, |sum, &child| sum + self.found.scores[child]);
        let (id, first_child) = (candidates.all.next_id(), first_child as u32);
        candidates.all.push(Candidate {
            edge,
            rule,
            first_child,
            score,
            own_score,
            next_merged: id,
        });
        heap.push(score, Entry::Candidate(id));
        Ok(())
    }
}
