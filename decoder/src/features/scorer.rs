//! How the search calls a stateful feature, be it a language model or a program's own.

use super::rule::RuleTexts;
use crate::ids::{FeatureId, HypothesisId, Id, TextId};

/// The state of one feature in one hypothesis. Equal states gain the same score in every
/// context, so the search may merge hypotheses whose states are all equal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct State(pub(crate) u64);

/// Where each kind of scorer finds what was prepared for a rule.
#[derive(Clone, Copy)]
pub(crate) struct CompiledRule<'a> {
    /// For language models: the index of its first run of words.
    pub(crate) first_run: usize,
    /// For a program's features: its words.
    pub(crate) text: Option<TextId>,
    pub(crate) texts: &'a RuleTexts,
}

/// One feature's states in the hypotheses that fill a rule's gaps.
#[derive(Clone, Copy)]
pub(crate) struct Gaps<'a> {
    pub(crate) children: &'a [HypothesisId],
    /// A row of `columns` states for each hypothesis, of which this feature has `column`.
    pub(crate) states: &'a [State],
    pub(crate) columns: usize,
    pub(crate) column: usize,
}

impl Gaps<'_> {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.children.len()
    }

    #[inline]
    pub(crate) fn state(&self, gap: usize) -> State {
        self.states[self.children[gap].index() * self.columns + self.column]
    }
}

/// One thread's instance of a stateful feature.
pub(crate) trait Scorer {
    /// The state of the phrase that `rule` makes over `gaps`, and the score that it adds.
    fn apply(&mut self, rule: CompiledRule, gaps: Gaps) -> (State, f32);

    /// Turns that score into a part of the total.
    fn weight(&self) -> f32;

    /// Appends the values behind a `score` that [`apply`](Self::apply) returned.
    fn values(&self, rule: CompiledRule, gaps: Gaps, score: f32, out: &mut Vec<(FeatureId, f32)>);
}
