//! A model with its rules split into rules of at most two gaps.

use mori_grammar::Grammar;
use mori_text::{Error, Result};

use crate::config::GrammarConfig;
use crate::decoder::Decoder;
use crate::features::RuleShape;
use crate::model::UnpackedTable;

impl Decoder {
    /// The model after [synchronous binarisation](Grammar::binarize), which makes parsing cubic
    /// in the span limit. Every derivation keeps its words, its features and its score.
    pub fn binarized(&self) -> Result<Self> {
        let model = &*self.model;
        if !model.attached.features.is_empty() {
            let cause =
                "an attached feature would see other rules after binarisation, so attach it then";
            return Err(Error::in_file("the model", cause));
        }
        let per_rule = |arity| {
            let shape = RuleShape { source_words: 0, target_words: 0, arity };
            let counts = model.counts(shape).filter(|&(_, value)| value != 0.0);
            counts
                .map(|(feature, value)| (model.features.name(feature).to_owned(), value))
                .collect()
        };
        let mut parts = model.parts();
        let (mut grammars, mut tables) = (Vec::new(), Vec::new());
        for (table, settings) in self.tables().zip(&model.config.grammars) {
            if model.config.input.trees {
                let cause = "rules that match trees are matched whole, and are never binarised";
                return Err(Error::in_file(table.path(), cause));
            }
            let mut grammar = Grammar::default();
            grammar.names = table.names()?;
            table.for_each_rule(|rule| {
                grammar.rules.push(rule);
                Ok(())
            })?;
            let split = grammar.binarize(per_rule);
            tracing::info!(
                "{}: {} rules for parts were added, and {} rules have no binarisation",
                table.path().display(),
                split.parts.rules.len(),
                split.left_whole
            );
            grammars.push(settings.clone());
            if split.parts.rules.is_empty() {
                tables.push(table.clone());
                continue;
            }
            grammars.push(GrammarConfig { table_limit: 0, anchored: false, ..settings.clone() });
            let pack = |rules| {
                UnpackedTable::Text(table.path().to_owned(), Box::new(rules)).pack(&parts.lms)
            };
            tables.extend([split.tops, split.parts].map(pack));
        }
        (parts.config.grammars, parts.tables) = (grammars, tables);
        Self::assemble(parts)
    }
}
