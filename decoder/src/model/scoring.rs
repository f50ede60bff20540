//! The score of a packed rule under a model's weights, and tables that are ranked by it.

use mori_grammar::{Node, PackedRule, RuleTable};
use mori_text::Result;

use super::assembly::Model;
use super::table::Table;
use crate::features::RuleShape;
use crate::ids::TableId;

/// Scores the rules of one source side.
pub(crate) struct Scoring<'a> {
    table: &'a Table,
    /// Among such rules, the counters depend only on the number of target words.
    counted: f32,
    per_word: f32,
}

impl<'a> Scoring<'a> {
    #[inline]
    pub(crate) fn new(model: &'a Model, table: TableId, node: Node) -> Self {
        let counted = |target_words| {
            let (source_words, arity) = (node.source_len() - node.arity(), node.arity());
            let counts = model.counts(RuleShape { source_words, target_words, arity });
            counts.map(|(feature, value)| model.features.weight(feature) * value).sum::<f32>()
        };
        let (counted, one_word) = (counted(0), counted(1));
        Self { table: &model.tables[table], counted, per_word: one_word - counted }
    }

    /// The score of a rule, and its estimate.
    #[inline(always)]
    pub(crate) fn of(&self, rule: &PackedRule) -> Option<(f32, f32)> {
        let score = rule.score(&self.table.weights)?
            + self.counted
            + self.per_word * rule.word_count() as f32;
        Some((score, score + self.table.stored_weight * rule.estimate()))
    }
}

impl Model {
    /// All that decides the order of a table's rules, if that can be known without a language model.
    pub(super) fn ranking(&self, id: TableId) -> Option<Vec<f32>> {
        let table = &self.tables[id];
        let per_word = Scoring::new(self, id, table.rules.root()).per_word;
        table.has_estimates.then(|| [&[per_word, table.stored_weight], &table.weights[..]].concat())
    }

    /// A table with its rules in the order of their estimates, where that is possible.
    pub(crate) fn ranked_table(&self, id: TableId) -> Result<RuleTable> {
        let table = &self.tables[id];
        let estimate = |node, rule: &PackedRule| Some(Scoring::new(self, id, node).of(rule)?.1);
        match self.ranking(id) {
            Some(ranking) if !table.is_ranked => table.rules.ranked(ranking, estimate),
            _ => Ok(table.rules.clone()),
        }
    }
}
