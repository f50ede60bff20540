//! Scores bundles with the features that a program has attached.
//!
//! Such a feature may belong to one input, so its scores must not stay in the cache. They go
//! into copies of the bundles, which are sorted again and dropped after the sentence.

use std::sync::Arc;

use mori_grammar::Target;
use mori_text::{Result, unescape};

use super::cache::{Body, Bundle, Description, Purpose, RuleCache, ScoredRule};
use crate::features::{CustomScorer, Symbol};
use crate::ids::BundleId;
use crate::input::Input;
use crate::model::Model;

impl RuleCache {
    /// Starts the features of the model and the input, and says whether there are any. The parser
    /// must have finished, since all that is added to the cache from now on is dropped later.
    pub(crate) fn start_features(&mut self, model: &Model, input: &Input) -> bool {
        let table = &model.features;
        let of_input = input.attached.features.iter().map(|feature| {
            let id = |name: &String| table.get(name).expect("the model has the input's names");
            (feature, feature.feature_names().iter().map(id).collect())
        });
        let of_model = model.attached.features.iter().zip(model.attached_ids.iter().cloned());
        for (feature, ids) in of_model.chain(of_input) {
            let scorer = Arc::clone(feature).scorer(ids, Arc::clone(table));
            let custom = &mut self.custom;
            custom.first_copy = Some(self.scored.next_id());
            if scorer.is_stateful() { &mut custom.stateful } else { &mut custom.stateless }
                .push(scorer);
        }
        self.custom.first_copy.is_some()
    }

    /// A copy of a bundle that the features have scored. `source` is its source side, in which
    /// `None` is a bracket of a tree.
    pub(crate) fn apply_features(
        &mut self,
        model: &Model,
        bundle: BundleId,
        source: &[Option<Symbol>],
    ) -> Result<BundleId> {
        let Bundle { origin, label, rules, .. } = self.bundles[bundle];
        let (first, is_goal) = (self.scored.next_id(), self.purpose(bundle) == Some(Purpose::Goal));
        let mut texts = std::mem::take(&mut self.custom.texts);
        let leaves = texts.add_side(source.iter().copied().flatten());
        let (mut decoded, mut values) = (Description::default(), Vec::new());
        decoded.body.wants_links = true;
        for original in rules.iter() {
            self.read(model, bundle, original, &mut decoded)?;
            let target = texts.add_side(decoded.body.target.iter().map(|&symbol| match symbol {
                Target::Word(word) => Symbol::Word(unescape(self.word(model, bundle, word))),
                Target::Gap(gap) => Symbol::Gap(gap.into()),
            }));
            for link in decoded.body.links.iter_mut().filter(|_| leaves.len() < source.len()) {
                link.source = source[..link.source.into()].iter().flatten().count() as u16;
            }
            let text = texts.add_rule([leaves.clone(), target], &decoded.body.links, is_goal);

            let mut score = |features: &[Box<dyn CustomScorer>]| {
                values.clear();
                features.iter().for_each(|one| one.values_alone(&texts.get(text), &mut values));
                model.features.dot(&values)
            };
            let (exact, estimated) = (score(&self.custom.stateless), score(&self.custom.stateful));
            self.custom.originals.push((original, exact));
            let ScoredRule { score, estimate, .. } = self.scored[original];
            let estimate = estimate + exact + estimated;
            self.scored.push(ScoredRule::new(score + exact, estimate, Body::Copy(text)));
        }
        self.custom.texts = texts;
        self.sort_since(first);
        Ok(self.finish_bundle(origin, label, source.len(), first))
    }
}
