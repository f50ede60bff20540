//! Decodes a rule in full, for printing it or matching it against a forced target.

use mori_grammar::Target;
use mori_text::{Result, WordId};

use super::cache::{Body, Description, Origin, RuleCache};
use crate::features::RuleShape;
use crate::ids::{BundleId, RuleId};
use crate::model::Model;

impl RuleCache {
    /// Decodes a rule, with the values of all the stateless features.
    pub(crate) fn describe(
        &self,
        model: &Model,
        bundle: BundleId,
        rule: RuleId,
        out: &mut Description,
    ) -> Result<()> {
        if let Body::Copy(text) = self.scored[rule].body {
            self.describe(model, bundle, self.custom.originals[text].0, out)?;
            for feature in &self.custom.stateless {
                feature.values_alone(&self.custom.texts.get(text), &mut out.features);
            }
            return Ok(());
        }
        self.read(model, bundle, rule, out)?;
        if let Origin::Table { table, node } = self.bundles[bundle].origin {
            let ids = &model.tables[table].features;
            let own = out.body.features.iter().map(|&(id, value)| (ids[id.0 as usize], value));
            let shape = RuleShape {
                source_words: node.source_len() - node.arity(),
                target_words: out.body.target.len() - node.arity(),
                arity: node.arity(),
            };
            out.features.extend(own.chain(model.counts(shape)));
        }
        for lm in &model.lms {
            let Some(feature) = lm.unknown_feature else { continue };
            let is_unknown = |symbol: &&Target| match **symbol {
                Target::Word(word) => {
                    lm.loaded.model.is_unknown(lm.loaded.word_id(self.word(model, bundle, word)))
                }
                Target::Gap(_) => false,
            };
            out.features.push((feature, out.body.target.iter().filter(is_unknown).count() as f32));
        }
        Ok(())
    }

    /// Decodes what is stored for a rule that is not a copy.
    pub(super) fn read(
        &self,
        model: &Model,
        bundle: BundleId,
        rule: RuleId,
        out: &mut Description,
    ) -> Result<()> {
        match (self.scored[rule].body, self.bundles[bundle].origin) {
            (Body::Packed(offset), Origin::Table { table, node }) => {
                out.features.clear();
                model.tables[table].rules.read(node, offset, &mut out.body)
            }
            (Body::Synthetic(stored), _) => {
                let stored = &self.synthetic[stored];
                out.body.target.clone_from(&stored.body.target);
                out.body.links.clone_from(&stored.body.links);
                out.features.clone_from(&stored.features);
                Ok(())
            }
            _ => unreachable!("a rule is in its bundle's table or is synthetic"),
        }
    }

    /// A target word of a bundle's rules, escaped.
    pub(crate) fn word<'a>(&'a self, model: &'a Model, bundle: BundleId, word: WordId) -> &'a str {
        match self.bundles[bundle].origin {
            Origin::Synthetic(_) => self.synthetic_words.word(word),
            Origin::Table { table, .. } => {
                model.tables[table].rules.target_words().word(word).unwrap_or_default()
            }
        }
    }
}
