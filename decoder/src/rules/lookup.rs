//! Scores and sorts the rules of a source side that the parser has matched in a table.

use mori_grammar::{Node, PackedRule};
use mori_text::Result;

use super::cache::{Body, Bundle, Origin, RuleCache, ScoredRule};
use super::ngram::LiveEstimator;
use crate::features::RuleShape;
use crate::ids::{BundleId, IdRange, LabelId, RuleId, TableId};
use crate::model::{Lm, Model, Table};

/// Scores the rules of one source side.
struct Scoring<'a> {
    table: &'a Table,
    /// Among such rules, the counters depend only on the number of target words.
    counted: f32,
    per_word: f32,
    /// The weight of the language models whose estimates are in the table.
    stored_weight: f32,
}

/// The stored estimates also stand in for a class model, whose scores grow with the number of
/// words as theirs do.
fn is_stored(table: &Table, lm: &Lm) -> bool {
    let is_own = |stored| lm.loaded.has_classes() || stored == lm.loaded.model.fingerprint();
    table.rules.estimator().is_some_and(is_own)
}

impl<'a> Scoring<'a> {
    fn new(model: &'a Model, table: TableId, node: Node) -> Self {
        let table = &model.tables[table];
        let counted = |target_words| {
            let (source_words, arity) = (node.source_len() - node.arity(), node.arity());
            let counts = model.counts(RuleShape { source_words, target_words, arity });
            counts.map(|(feature, value)| model.features.weight(feature) * value).sum::<f32>()
        };
        let stored_weight =
            model.lms.iter().filter(|lm| is_stored(table, lm)).map(|lm| lm.weight).sum();
        let (counted, one_word) = (counted(0), counted(1));
        Self { table, counted, per_word: one_word - counted, stored_weight }
    }

    /// The score of a rule, and its estimate.
    #[inline(always)]
    fn of(&self, rule: &PackedRule) -> Option<(f32, f32)> {
        let score = rule.score(&self.table.weights)?
            + self.counted
            + self.per_word * rule.word_count() as f32;
        Some((score, score + self.stored_weight * rule.estimate()))
    }
}

impl RuleCache {
    /// The bundles of a source side, one for each label.
    pub(crate) fn look_up(
        &mut self,
        model: &Model,
        id: TableId,
        node: Node,
    ) -> Result<IdRange<BundleId>> {
        if let Some(&known) = self.by_node.get(&(id, node.id())) {
            return Ok(known);
        }
        let (table, first) = (&model.tables[id], self.bundles.next_id());
        let origin = Origin::Table { table: id, node };
        if let [label] = table.model_labels[..]
            && table.table_limit > 0
            && model.lms.iter().all(|lm| is_stored(table, lm))
        {
            // The search opens few bundles, and of the others only the best estimate matters.
            let (scoring, mut best) = (Scoring::new(model, id, node), f32::NEG_INFINITY);
            table
                .rules
                .scan(node, |_, rule| scoring.of(&rule).map(|own| best = best.max(own.1)))?;
            let (source_len, rules) = (node.source_len() as u32, IdRange::default());
            self.bundles.push(Bundle { origin, label, source_len, rules, best });
        } else {
            self.sort_rules(model, id, node)?;
            let rules = std::mem::take(&mut self.unsorted);
            for alike in rules.chunk_by(|a, b| a.0 == b.0) {
                let first = self.scored.next_id();
                self.scored.extend(alike.iter().map(|&(_, _, rule)| rule));
                self.finish_bundle(origin, alike[0].0, node.source_len(), first);
            }
            self.unsorted = rules;
        }
        let bundles = self.bundles.since(first);
        self.by_node.insert((id, node.id()), bundles);
        Ok(bundles)
    }

    /// The rules of a bundle, best first. They are sorted now if that was put off.
    #[inline]
    pub(crate) fn open(&mut self, model: &Model, bundle: BundleId) -> Result<IdRange<RuleId>> {
        if let Bundle { origin: Origin::Table { table, node }, rules, .. } = self.bundles[bundle]
            && rules.is_empty()
        {
            self.sort_rules(model, table, node)?;
            let first = self.scored.next_id();
            self.scored.extend(self.unsorted.iter().map(|&(_, _, rule)| rule));
            self.bundles[bundle].rules = self.scored.since(first);
        }
        Ok(self.bundles[bundle].rules)
    }

    /// Leaves the best rules of the node in `unsorted`, by label and then best first.
    fn sort_rules(&mut self, model: &Model, table: TableId, node: Node) -> Result<()> {
        self.score_rules(model, table, node)?;
        let (rules, limit) = (&mut self.unsorted, model.tables[table].table_limit);
        let by_estimate = |a: &(LabelId, u32, ScoredRule), b: &(LabelId, u32, ScoredRule)| {
            b.2.estimate.total_cmp(&a.2.estimate).then(a.1.cmp(&b.1))
        };
        if rules.len() > limit {
            rules.select_nth_unstable_by(limit, by_estimate);
            rules.truncate(limit);
        }
        rules.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| by_estimate(a, b)));
        Ok(())
    }

    /// Fills `unsorted` with every rule of the node.
    fn score_rules(&mut self, model: &Model, id: TableId, node: Node) -> Result<()> {
        let (table, rules) = (&model.tables[id], &mut self.unsorted);
        let scoring = Scoring::new(model, id, node);
        rules.clear();
        table.rules.scan(node, |offset, rule| {
            let (score, estimate) = scoring.of(&rule)?;
            let label = *table.model_labels.get(rule.label().0 as usize)?;
            let scored = ScoredRule::new(score, estimate, Body::Packed(offset));
            rules.push((label, rules.len() as u32, scored));
            Some(())
        })?;
        for scorer in self.ngrams.iter_mut().filter(|scorer| !is_stored(table, &scorer.lm)) {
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
