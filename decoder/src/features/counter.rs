//! The features that count words and rules.

use super::feature::{Feature, Values};
use super::rule::{Rule, RuleShape};
use crate::config::{Counted, Counter};

impl Counter {
    /// The value for one rule. It needs only the rule's sizes, so the counters of a configuration
    /// are applied through this as a table is scanned, and no rule is decoded for them.
    #[inline]
    pub(crate) fn value_for(&self, shape: RuleShape) -> f32 {
        let count = match self.of {
            Counted::TargetWords => shape.target_words,
            Counted::SourceWords => shape.source_words,
            Counted::Rules => 1,
            Counted::RulesOfRank(arity) => usize::from(usize::from(arity) == shape.arity),
        };
        self.value * count as f32
    }
}

impl Feature for Counter {
    type State = ();

    fn names(&self) -> Vec<String> {
        vec![self.feature.clone()]
    }

    fn apply(&self, rule: &Rule, _: &[&()], values: &mut Values) {
        if !rule.is_goal() {
            values.add(0, self.value_for(rule.shape()));
        }
    }
}
