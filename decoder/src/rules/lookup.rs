//! Scores and sorts the rules of a source side that the parser has matched in a table.

use mori_grammar::Node;
use mori_text::Result;

use super::cache::{Body, Origin, RuleCache, ScoredRule};
use super::ngram::LiveEstimator;
use crate::features::RuleShape;
use crate::ids::{BundleId, IdRange, TableId};
use crate::model::{Lm, Model};

impl RuleCache {
    /// The bundles of a source side, one for each label.
    pub(crate) fn look_up(
        &mut self,
        model: &Model,
        table: TableId,
        node: Node,
    ) -> Result<IdRange<BundleId>> {
        if let Some(&known) = self.by_node.get(&(table, node.id())) {
            return Ok(known);
        }
        self.score_rules(model, table, node)?;

        let (mut rules, limit) =
            (std::mem::take(&mut self.unsorted), model.tables[table].table_limit);
        let by_estimate = |a: &(_, u32, ScoredRule), b: &(_, u32, ScoredRule)| {
            b.2.estimate.total_cmp(&a.2.estimate).then(a.1.cmp(&b.1))
        };
        if rules.len() > limit {
            rules.select_nth_unstable_by(limit, by_estimate);
            rules.truncate(limit);
        }
        rules.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| by_estimate(a, b)));

        let first_bundle = self.bundles.next_id();
        for alike in rules.chunk_by(|a, b| a.0 == b.0) {
            let first = self.scored.next_id();
            self.scored.extend(alike.iter().map(|&(_, _, rule)| rule));
            self.finish_bundle(Origin::Table { table, node }, alike[0].0, node.source_len(), first);
        }
        self.unsorted = rules;
        let bundles = self.bundles.since(first_bundle);
        self.by_node.insert((table, node.id()), bundles);
        Ok(bundles)
    }

    /// Fills `unsorted` with every rule of the node.
    fn score_rules(&mut self, model: &Model, id: TableId, node: Node) -> Result<()> {
        let (table, rules) = (&model.tables[id], &mut self.unsorted);
        // The stored estimates also stand in for a class model, whose scores grow with the number
        // of words as theirs do.
        let is_stored = |lm: &Lm| {
            table.rules.estimator().is_some_and(|stored| {
                lm.loaded.has_classes() || stored == lm.loaded.model.fingerprint()
            })
        };
        let stored_weight: f32 =
            model.lms.iter().filter(|lm| is_stored(lm)).map(|lm| lm.weight).sum();
        // Among the rules of one source side, the counters depend only on the number of words.
        let counted = |target_words| {
            let (source_words, arity) = (node.source_len() - node.arity(), node.arity());
            let counts = model.counts(RuleShape { source_words, target_words, arity });
            counts.map(|(feature, value)| model.features.weight(feature) * value).sum::<f32>()
        };
        let (fixed, per_word) = (counted(0), counted(1) - counted(0));

        rules.clear();
        table.rules.scan(node, |offset, rule| {
            let score = rule.score(&table.weights)? + fixed + per_word * rule.word_count() as f32;
            let estimate = score + stored_weight * rule.estimate();
            let label = *table.model_labels.get(rule.label().0 as usize)?;
            let scored = ScoredRule::new(score, estimate, Body::Packed(offset));
            rules.push((label, rules.len() as u32, scored));
            Some(())
        })?;
        for scorer in self.ngrams.iter_mut().filter(|scorer| !is_stored(&scorer.lm)) {
            let weight = scorer.lm.weight;
            let mut live = LiveEstimator { scorer, table: id, words: table.rules.target_words() };
            for (_, _, rule) in &mut *rules {
                let Body::Packed(offset) = rule.body else { continue };
                table.rules.read(node, offset, &mut self.body)?;
                rule.estimate += weight * self.body.estimate(&mut live);
            }
        }
        Ok(())
    }
}
