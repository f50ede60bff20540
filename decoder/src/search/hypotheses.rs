//! What the search keeps: hypotheses, and the ways of deriving each.

use mori_forest::EdgeId;

use crate::features::{Gaps, State};
use crate::ids::{CandidateId, HypothesisId, Id, IdRange, IdVec, RuleId};

/// A rule applied to one hypothesis for each of its gaps.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Candidate {
    pub(crate) edge: EdgeId,
    pub(crate) rule: RuleId,
    /// Where those hypotheses start in [`Candidates::children`].
    pub(super) first_child: u32,
    /// The score of the whole derivation.
    pub(crate) score: f32,
    /// The score without the children's.
    pub(crate) own_score: f32,
    /// The next candidate that was merged into the same hypothesis. The last has its own id.
    pub(super) next_merged: CandidateId,
}

/// Candidates in flat arrays.
#[derive(Default)]
pub(crate) struct Candidates {
    pub(crate) all: IdVec<CandidateId, Candidate>,
    pub(super) children: Vec<HypothesisId>,
    /// For each candidate and stateful feature, the score that it adds, before its weight.
    pub(super) feature_scores: Vec<f32>,
}

impl Candidates {
    pub(super) fn clear(&mut self) {
        self.all.clear();
        self.children.clear();
        self.feature_scores.clear();
    }

    #[inline]
    pub(crate) fn children(&self, id: CandidateId, arity: usize) -> &[HypothesisId] {
        &self.children[self.all[id].first_child as usize..][..arity]
    }

    #[inline]
    pub(crate) fn feature_scores(&self, id: CandidateId, scorers: usize) -> &[f32] {
        &self.feature_scores[id.index() * scorers..][..scorers]
    }

    /// A candidate, and those that were merged with it.
    #[inline]
    pub(super) fn merged(&self, first: CandidateId) -> impl Iterator<Item = CandidateId> + Clone {
        std::iter::successors(Some(first), |&id| {
            Some(self.all[id].next_merged).filter(|&next| next != id)
        })
    }
}

/// What the search found. A hypothesis stands for all the candidates of one node that have the
/// same states.
#[derive(Default)]
pub(crate) struct Hypotheses {
    /// For each node of the chart, its hypotheses, best first.
    pub(crate) of_node: Vec<IdRange<HypothesisId>>,
    pub(crate) scores: IdVec<HypothesisId, f32>,
    /// The number of stateful features.
    scorers: usize,
    /// For each hypothesis and stateful feature, its state.
    pub(super) states: Vec<State>,
    pub(super) best: IdVec<HypothesisId, CandidateId>,
    pub(crate) candidates: Candidates,
}

impl Hypotheses {
    pub(super) fn clear(&mut self, scorers: usize) {
        self.of_node.clear();
        self.scores.clear();
        self.scorers = scorers;
        self.states.clear();
        self.best.clear();
        self.candidates.clear();
    }

    /// The candidates that were kept for a hypothesis, its best one first.
    pub(crate) fn candidates_of(
        &self,
        hypothesis: HypothesisId,
    ) -> impl Iterator<Item = CandidateId> + Clone {
        self.candidates.merged(self.best[hypothesis])
    }

    /// The state of the first stateful feature.
    pub(super) fn first_state(&self, hypothesis: HypothesisId) -> State {
        self.states[hypothesis.index() * self.scorers]
    }

    /// For each stateful feature, what it was given for a candidate and the score that it gave.
    pub(crate) fn applications(
        &self,
        id: CandidateId,
        arity: usize,
    ) -> impl Iterator<Item = (Gaps<'_>, f32)> {
        let (children, columns) = (self.candidates.children(id, arity), self.scorers);
        let scores = self.candidates.feature_scores(id, columns).iter().enumerate();
        scores.map(move |(column, &score)| {
            (Gaps { children, states: &self.states, columns, column }, score)
        })
    }
}
