//! Fits a program's [`Feature`] to the search, which handles only numbers.

use std::sync::Arc;

use hashbrown::DefaultHashBuilder;
use indexmap::IndexSet;
use smallvec::{SmallVec, smallvec};

use super::feature::{Feature, Values};
use super::rule::Rule;
use super::scorer::{CompiledRule, Gaps, Scorer, State};
use super::table::FeatureTable;
use crate::ids::FeatureId;

/// A [`Feature`] whose type of state is hidden, so that different ones can share a list.
pub(crate) trait AnyFeature: Send + Sync {
    fn feature_names(&self) -> Vec<String>;

    /// Starts a sentence. `ids` are the numbers of the feature's names in `table`.
    fn scorer(
        self: Arc<Self>,
        ids: Arc<[FeatureId]>,
        table: Arc<FeatureTable>,
    ) -> Box<dyn CustomScorer>;
}

/// A program's feature at work on one sentence.
pub(crate) trait CustomScorer: Scorer + Send + Sync {
    fn is_stateful(&self) -> bool;

    /// Appends the values of a rule with default states in its gaps. They are exact for a
    /// stateless feature, and an estimate otherwise.
    fn values_alone(&self, rule: &Rule, out: &mut Vec<(FeatureId, f32)>);
}

impl<F: Feature> AnyFeature for F {
    fn feature_names(&self) -> Vec<String> {
        self.names()
    }

    fn scorer(
        self: Arc<Self>,
        ids: Arc<[FeatureId]>,
        table: Arc<FeatureTable>,
    ) -> Box<dyn CustomScorer> {
        Box::new(Interned {
            feature: self,
            ids,
            table,
            states: IndexSet::default(),
            values: vec![],
        })
    }
}

/// Numbers the feature's states as they appear, so that equal states are equal integers.
struct Interned<F: Feature> {
    feature: Arc<F>,
    ids: Arc<[FeatureId]>,
    table: Arc<FeatureTable>,
    states: IndexSet<F::State, DefaultHashBuilder>,
    values: Vec<(FeatureId, f32)>,
}

impl<F: Feature> Interned<F> {
    /// The one call that gives both the search's score and the printed values.
    fn call(&self, rule: CompiledRule, gaps: Gaps, out: &mut Vec<(FeatureId, f32)>) -> F::State {
        let rule = rule.texts.get(rule.text.expect("every rule of the chart is written out"));
        let gaps: SmallVec<[&F::State; 4]> =
            (0..gaps.len()).map(|gap| &self.states[gaps.state(gap).0 as usize]).collect();
        self.feature.apply(&rule, &gaps, &mut Values { ids: &self.ids, out })
    }
}

impl<F: Feature> Scorer for Interned<F> {
    fn apply(&mut self, rule: CompiledRule, gaps: Gaps) -> (State, f32) {
        let mut values = std::mem::take(&mut self.values);
        values.clear();
        let state = self.call(rule, gaps, &mut values);
        self.values = values;
        (State(self.states.insert_full(state).0 as u64), self.table.dot(&self.values))
    }

    /// Its scores are weighted already, as it may have many weights.
    fn weight(&self) -> f32 {
        1.0
    }

    fn values(&self, rule: CompiledRule, gaps: Gaps, _: f32, out: &mut Vec<(FeatureId, f32)>) {
        self.call(rule, gaps, out);
    }
}

impl<F: Feature> CustomScorer for Interned<F> {
    fn is_stateful(&self) -> bool {
        size_of::<F::State>() > 0
    }

    fn values_alone(&self, rule: &Rule, out: &mut Vec<(FeatureId, f32)>) {
        let unknown = F::State::default();
        let gaps: SmallVec<[&F::State; 4]> = smallvec![&unknown; rule.shape().arity];
        self.feature.apply(rule, &gaps, &mut Values { ids: &self.ids, out });
    }
}
