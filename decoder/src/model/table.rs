//! A rule table, with its labels and features numbered as one model numbers them.

use mori_grammar::{Label, RuleTable, fragment};
use mori_text::{Error, Result};

use super::labels::Labels;
use super::language_model::Lm;
use crate::config::{Config, Counted, GrammarConfig};
use crate::features::FeatureTable;
use crate::ids::{FeatureId, IdVec, LabelId};

pub(crate) struct Table {
    pub(crate) rules: RuleTable,
    pub(crate) max_span: usize,
    pub(crate) table_limit: usize,
    pub(crate) anchored: bool,
    /// The model's number for each of the table's labels.
    pub(crate) model_labels: Vec<LabelId>,
    /// The table's number for each of the model's labels.
    pub(crate) own_labels: IdVec<LabelId, Option<Label>>,
    /// The model's number and the weight for each of the table's features.
    pub(crate) features: Vec<FeatureId>,
    pub(crate) weights: Vec<f32>,
    /// The weight of the language models whose estimates are in the table, and whether those are all.
    pub(crate) stored_weight: f32,
    pub(crate) has_estimates: bool,
    /// Whether its rules stand in the order of their estimates under this model's weights.
    pub(crate) is_ranked: bool,
}

impl Table {
    pub(super) fn new(
        rules: RuleTable,
        settings: &GrammarConfig,
        (labels, lms): (&Labels, &[Lm]),
        all: &mut FeatureTable,
    ) -> Self {
        let features: Vec<FeatureId> = rules.features().map(|name| all.declare(name)).collect();
        let or_unlimited = |limit| if limit == 0 { usize::MAX } else { limit };
        Self {
            max_span: or_unlimited(settings.max_span),
            table_limit: or_unlimited(settings.table_limit),
            anchored: settings.anchored,
            model_labels: rules.labels().filter_map(|name| labels.get(name)).collect(),
            own_labels: labels.names().map(|name| rules.label(name)).collect(),
            weights: features.iter().map(|&feature| all.weight(feature)).collect(),
            stored_weight: lms.iter().filter(|lm| is_stored(&rules, lm)).map(|lm| lm.weight).sum(),
            has_estimates: lms.iter().all(|lm| is_stored(&rules, lm)),
            is_ranked: false,
            features,
            rules,
        }
    }
}

pub(super) fn matches_trees(table: &RuleTable) -> bool {
    table.source_words().get(fragment::CLOSE).is_some()
}

/// Fragments need a tree, and a model that reads trees needs fragments.
pub(super) fn check_kind(table: &RuleTable, has_fragments: bool, config: &Config) -> Result<()> {
    let counts_source = config.counters.iter().any(|counter| counter.of == Counted::SourceWords);
    let cause = match (matches_trees(table), config.input.trees) {
        (true, false) => "these rules match trees, so the model needs `trees = true` under [input]",
        (false, true) if table.rule_count() > 0 && !has_fragments => {
            "the model's input is trees, but these rules match strings"
        }
        (true, true) if config.markers_in_grammar || counts_source => {
            "rules that match trees cannot have sentence markers or a count of source words"
        }
        _ => return Ok(()),
    };
    Err(Error::in_file(table.path(), cause))
}

/// Whether a table has the estimates of a language model. They also stand in for a class model,
/// whose scores grow with the number of words as theirs do.
pub(crate) fn is_stored(rules: &RuleTable, lm: &Lm) -> bool {
    let is_own = |stored| lm.loaded.has_classes() || stored == lm.loaded.model.fingerprint();
    rules.estimator().is_some_and(is_own)
}
