//! Scores and sorts the rules of a source side that the parser has matched in a table.

use hashbrown::hash_map::Entry;
use mori_grammar::Node;
use mori_text::Result;

use super::cache::{Body, Bundle, Origin, RuleCache, ScoredRule, Sorted};
use super::ngram::LiveEstimator;
use crate::ids::{BundleId, IdRange, LabelId, RuleId, TableId};
use crate::model::{Model, Scoring, is_stored};

/// Rules of so few bytes are scored again sooner than they are found in the cache.
const FEW_BYTES: usize = 128;

impl RuleCache {
    /// The bundles of a source side, one for each label.
    pub(crate) fn look_up(
        &mut self,
        model: &Model,
        id: TableId,
        node: Node,
    ) -> Result<IdRange<BundleId>> {
        let (table, first) = (&model.tables[id], self.bundles.next_id());
        let (origin, source_len) = (Origin::Table { table: id, node }, node.source_len() as u32);
        // The search opens few bundles, and of the others only the best estimate matters.
        if let [label] = table.model_labels[..]
            && table.has_estimates
        {
            let (rules, best) = (IdRange::default(), self.best_estimate(model, id, node)?);
            self.bundles.push(Bundle { origin, label, source_len, rules, best });
        } else {
            for at in self.sorted(model, id, node)?.groups {
                let (label, rules) = self.groups[at as usize];
                let best = self.scored[rules.start].estimate;
                self.bundles.push(Bundle { origin, label, source_len, rules, best });
            }
        }
        Ok(self.bundles.since(first))
    }

    #[inline]
    fn best_estimate(&mut self, model: &Model, id: TableId, node: Node) -> Result<f32> {
        let table = &model.tables[id];
        let best_of = |count| {
            let (scoring, mut best) = (Scoring::new(model, id, node), f32::NEG_INFINITY);
            let raise = |_, rule| scoring.of(&rule).map(|own| best = best.max(own.1));
            table.rules.scan_first(node, count, raise).map(|()| best)
        };
        if table.is_ranked {
            return best_of(1);
        } else if node.rule_bytes() < FEW_BYTES {
            return best_of(usize::MAX);
        }
        Ok(match self.estimates.entry((id, node.id())) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(vacant) => *vacant.insert(best_of(usize::MAX)?),
        })
    }

    /// The rules of a bundle, best first. They are sorted now if that was put off.
    #[inline]
    pub(crate) fn open(&mut self, model: &Model, bundle: BundleId) -> Result<IdRange<RuleId>> {
        if let Bundle { origin: Origin::Table { table, node }, rules, .. } = self.bundles[bundle]
            && rules.is_empty()
        {
            self.bundles[bundle].rules = self.sorted(model, table, node)?.first;
        }
        Ok(self.bundles[bundle].rules)
    }

    fn sorted(&mut self, model: &Model, table: TableId, node: Node) -> Result<Sorted> {
        if let Some(known) = self.by_node.get(&(table, node.id())) {
            return Ok(known.clone());
        }
        let (first, own) = (self.groups.len(), &model.tables[table]);
        if let ([label], true) = (&own.model_labels[..], own.is_ranked) {
            let (scoring, start) = (Scoring::new(model, table, node), self.scored.next_id());
            own.rules.scan_first(node, own.table_limit, |offset, rule| {
                let (score, estimate) = scoring.of(&rule)?;
                self.scored.push(ScoredRule::new(score, estimate, Body::Packed(offset)));
                Some(())
            })?;
            self.groups.push((*label, self.scored.since(start)));
            self.unsorted.clear();
        } else {
            self.sort_rules(model, table, node)?;
        }
        for alike in self.unsorted.chunk_by(|a, b| a.0 == b.0) {
            let start = self.scored.next_id();
            self.scored.extend(alike.iter().map(|&(_, _, rule)| rule));
            self.groups.push((alike[0].0, self.scored.since(start)));
        }
        let sorted = Sorted {
            groups: first as u32..self.groups.len() as u32,
            first: self.groups.get(first).map_or(IdRange::default(), |group| group.1),
        };
        self.by_node.insert((table, node.id()), sorted.clone());
        Ok(sorted)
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
        let count = if table.is_ranked { table.table_limit } else { usize::MAX };
        table.rules.scan_first(node, count, |offset, rule| {
            let (score, estimate) = scoring.of(&rule)?;
            let label = *table.model_labels.get(rule.label().0 as usize)?;
            let scored = ScoredRule::new(score, estimate, Body::Packed(offset));
            rules.push((label, rules.len() as u32, scored));
            Some(())
        })?;
        for scorer in self.ngrams.iter_mut().filter(|scorer| !is_stored(&table.rules, &scorer.lm)) {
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
