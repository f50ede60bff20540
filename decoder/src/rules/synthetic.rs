//! Rules that are in no table: the decoder's own, and those that sources make for one input.

use mori_grammar::Target;
use mori_text::{Link, Result, Vocabulary};

use super::cache::{Body, Description, Origin, Purpose, RuleCache, ScoredRule};
use crate::features::RuleShape;
use crate::ids::{BundleId, FeatureId, LabelId};
use crate::model::Model;
use crate::rule_source::InputRule;

impl RuleCache {
    /// Makes a bundle of one of the decoder's own rules. In `target`, `None` is the next gap.
    pub(crate) fn add_built_in<'a>(
        &mut self,
        model: &Model,
        purpose: Purpose,
        (label, source_len): (LabelId, usize),
        target: impl IntoIterator<Item = Option<&'a str>>,
        feature: Option<(FeatureId, f32)>,
    ) -> Result<BundleId> {
        let (mut rule, mut gaps) = (Description::default(), 0..=u8::MAX);
        let mut gap = || Target::Gap(gaps.next().expect("a rule within the limit of gaps"));
        rule.body.target.extend(target.into_iter().map(|word| {
            word.map_or_else(&mut gap, |word| Target::Word(self.synthetic_words.intern(word)))
        }));
        rule.features.extend(feature);
        if purpose == Purpose::PassThrough && !rule.body.target.is_empty() {
            rule.body.links.push(Link { source: 0, target: 0 });
        }
        let first = self.scored.next_id();
        self.add_synthetic(model, purpose, source_len, rule)?;
        Ok(self.finish_bundle(Origin::Synthetic(purpose), label, source_len, first))
    }

    /// Makes a bundle of rules that share a source side. `words` numbers their words.
    pub(crate) fn add_input_rules(
        &mut self,
        model: &Model,
        label: LabelId,
        rules: &[&InputRule],
        words: &Vocabulary,
    ) -> Result<BundleId> {
        let (first, source_len) = (self.scored.next_id(), rules[0].placement.gap_flags().len());
        for InputRule { target, features, links, .. } in rules {
            let mut rule = Description { features: features.clone(), ..Description::default() };
            rule.body.links.clone_from(links);
            rule.body.target.extend(target.iter().map(|&symbol| match symbol {
                Target::Word(word) => Target::Word(self.synthetic_words.intern(words.word(word))),
                gap => gap,
            }));
            self.add_synthetic(model, Purpose::Input, source_len, rule)?;
        }
        self.sort_since(first);
        Ok(self.finish_bundle(Origin::Synthetic(Purpose::Input), label, source_len, first))
    }

    /// Stores a rule, and compiles it at once, since nothing else has an estimate of its words.
    fn add_synthetic(
        &mut self,
        model: &Model,
        purpose: Purpose,
        source_len: usize,
        mut rule: Description,
    ) -> Result<()> {
        if purpose != Purpose::Goal {
            let target = &rule.body.target;
            let arity = target.iter().filter(|symbol| matches!(symbol, Target::Gap(_))).count();
            let (source_words, target_words) = (source_len - arity, target.len() - arity);
            rule.features.extend(model.counts(RuleShape { source_words, target_words, arity }));
        }
        let score = model.features.dot(&rule.features);
        let body = Body::Synthetic(self.synthetic.push(rule));
        let id = self.scored.push(ScoredRule::new(score, score, body));
        self.compile_now(model, Origin::Synthetic(purpose), id)?;

        let rule = &mut self.scored[id];
        let first_run = rule.compiled(&self.custom.texts).first_run;
        let words = self.ngrams.iter().map(|ngram| ngram.lm.weight * ngram.runs[first_run].score);
        rule.estimate = rule.score + words.sum::<f32>();
        Ok(())
    }
}
