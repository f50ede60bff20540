//! Tree-to-string rules with the features of the Hiero rules that they are without their brackets.
//!
//! Those are estimated from far more occurrences, and they put the two kinds of rule on one scale,
//! so that a decoder can back off from one to the other.

use hashbrown::HashMap;
use mori_grammar::{FeatureId, Label, Names, Rule, RuleTable, Rules, Source};
use mori_text::Result;

use crate::Feature;

/// Gives tree-to-string rules their label-free features.
pub struct LabelFree<'a> {
    hiero: &'a RuleTable,
    names: Names,
    /// The numbers of the two probabilities that a fragment also keeps as its own.
    probabilities: [Option<FeatureId>; 2],
}

impl<'a> LabelFree<'a> {
    /// The features that follow those of the Hiero rules, each with a step to round it to: 1 for
    /// every fragment, 1 if it has no Hiero rule, and its own two relative frequencies.
    pub const FEATURES: [(&'static str, f32); 4] = [
        ("fragment", 1.0),
        ("fragment_only", 1.0),
        ("fragment_given_target", -0.125),
        ("target_given_fragment", -0.125),
    ];

    /// `names` are those of the fragments. `hiero` must have been extracted from the same corpus,
    /// with the same features.
    pub fn new(hiero: &'a RuleTable, mut names: Names) -> Self {
        let probabilities = [Feature::SourceGivenTarget, Feature::TargetGivenSource]
            .map(|feature| names.features.get(feature.name()).map(|id| FeatureId(id.0)));
        Self::FEATURES.iter().for_each(|(name, _)| _ = names.features.intern(name));
        Self { hiero, names, probabilities }
    }

    /// The names behind the numbers in the rules.
    pub fn names(&self) -> &Names {
        &self.names
    }

    /// The rules of one fragment, with the new features. One with no Hiero rule keeps its own.
    pub fn rescore(&self, rules: &Rules) -> Result<Rules> {
        let unbracketed = |&symbol: &Source| match symbol {
            Source::Gap(_) => Some(Source::Gap(Label(0))),
            Source::Word(word) => {
                (word.index() < self.hiero.source_words().len()).then_some(symbol)
            }
        };
        let source = rules.iter().take(1).flat_map(|rule| rule.source).filter_map(unbracketed);
        let (mut twins, mut rescored) = (HashMap::new(), Rules::default());
        self.hiero.for_each_rule_of(&Vec::from_iter(source), |rule| {
            twins.insert(rule.target.to_vec(), rule.features.to_vec());
            Ok(())
        })?;
        for rule in rules.iter() {
            let twin = twins.get(rule.target);
            let [given_target, given_fragment] = self.probabilities.map(|id| {
                rule.features.iter().find(|own| Some(own.0) == id).map_or(0.0, |own| own.1)
            });
            let own = [1.0, f32::from(twin.is_none()), given_target, given_fragment];
            let mut features = twin.map_or(rule.features, Vec::as_slice).to_vec();
            features.extend((self.hiero.features().len() as u32..).map(FeatureId).zip(own));
            rescored.push(Rule { features: &features, ..rule });
        }
        Ok(rescored)
    }
}
