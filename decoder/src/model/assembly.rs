//! Puts the parts of a model together, and numbers their labels and features.

use std::f32::consts::LN_10;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use mori_grammar::{RuleTable, is_part_label};
use mori_text::Result;

use super::glue::glue_table;
use super::labels::Labels;
use super::language_model::{Lm, LoadedLm};
use super::load::UnpackedTable;
use super::table::{Table, check_kind, matches_trees};
use crate::attached::Attached;
use crate::config::{Config, GrammarConfig, PassThrough, SPAN_FEATURES, suggestion};
use crate::features::{FeatureTable, MARKUP, RuleShape};
use crate::ids::{FeatureId, Id, IdVec, LabelId, TableId};
use crate::input::Input;
use crate::rescorer::{BoundRescorer, Rescorer};
use crate::rule_source::{RuleSource, TableSource};

/// What a model is assembled from. It is cheap to copy, since the files are shared.
#[derive(Default)]
pub(crate) struct Parts {
    pub(crate) config: Config,
    /// One for each of the configuration's grammars.
    pub(crate) tables: Vec<RuleTable>,
    pub(crate) lms: Vec<LoadedLm>,
    pub(crate) attached: Attached,
    pub(crate) rescorers: Vec<Arc<dyn Rescorer>>,
    /// The names of features that one input brings, and that are printed only where they are not 0.
    pub(crate) input_features: Vec<String>,
}

impl Parts {
    pub(crate) fn add_table(&mut self, TableSource { rules, settings }: TableSource) {
        self.tables.push(rules);
        self.config.grammars.push(settings);
    }

    pub(crate) fn add_source(&mut self, source: Arc<dyn RuleSource>) {
        source.table().into_iter().for_each(|table| self.add_table(table.clone()));
        self.attached.sources.push(source);
    }
}

/// An immutable model, shared by all threads.
pub(crate) struct Model {
    pub(crate) config: Config,
    /// Those of the configuration, in order, then the glue if there is any.
    pub(crate) tables: IdVec<TableId, Table>,
    pub(crate) lms: Vec<Lm>,
    pub(crate) labels: Labels,
    pub(crate) features: Arc<FeatureTable>,
    pub(crate) attached: Attached,
    /// For each attached feature, the numbers of its names.
    pub(crate) attached_ids: Vec<Arc<[FeatureId]>>,
    pub(crate) rescorers: Vec<BoundRescorer>,
    /// The feature of each of the configuration's counters.
    counters: Vec<FeatureId>,
    pub(crate) unknown: Option<FeatureId>,
    /// The feature of glue in a tree, where no table holds it.
    pub(crate) tree_glue: Option<FeatureId>,
    pub(crate) back_off: Option<BackOff>,
    pub(crate) lattice_features: Vec<FeatureId>,
}

/// What a model needs that has rules for strings beside its tree fragments.
#[derive(Clone, Copy)]
pub(crate) struct BackOff {
    /// The label of the phrases that fragments make and take.
    pub(crate) label: LabelId,
    pub(crate) constituent: FeatureId,
    pub(crate) crossing: FeatureId,
    pub(crate) glue_crossing: FeatureId,
}

// Nothing changes a model, so a panic cannot leave one half changed.
impl UnwindSafe for Model {}
impl RefUnwindSafe for Model {}

impl Model {
    pub(crate) fn assemble(parts: Parts) -> Result<Self> {
        let Parts { config, tables, lms, attached, rescorers, input_features } = parts;
        let has_fragments = tables.iter().any(matches_trees);
        tables.iter().try_for_each(|table| check_kind(table, has_fragments, &config))?;
        let for_strings = || tables.iter().filter(|table| !matches_trees(table));
        let backs_off = has_fragments && for_strings().any(|table| table.rule_count() > 0);
        let only_trees = config.input.trees && !backs_off;
        let has_glue = !config.glue.labels.is_empty();
        let glue = (has_glue && !only_trees).then(|| glue_table(&config, for_strings()));
        let phrase =
            for_strings().flat_map(RuleTable::labels).min_by_key(|&own| own == config.goal);
        let labels = Labels::new(
            tables.iter().chain(&glue),
            config.unknown.labels.keys().map(String::as_str),
        )?;
        let phrase = phrase.filter(|_| backs_off).and_then(|name| labels.get(name));

        // Features without a weight are printed in the order in which they are declared here.
        let mut features = FeatureTable::new(&config);
        let lms: Vec<Lm> = (lms.into_iter().zip(&config.language_models))
            .map(|(loaded, lm)| Lm::new(loaded, lm, &mut features))
            .collect();
        let for_glue =
            GrammarConfig { max_span: 0, table_limit: 0, anchored: true, ..Default::default() };
        let tables = (tables.into_iter().chain(glue))
            .zip(config.grammars.iter().chain([&for_glue]))
            .map(|(rules, settings)| {
                let mut table = Table::new(rules, settings, (&labels, &lms), &mut features);
                if let Some(label) = phrase.filter(|_| matches_trees(&table.rules)) {
                    table.model_labels.fill(label);
                }
                table
            })
            .collect();
        let counters =
            config.counters.iter().map(|counter| features.declare(&counter.feature)).collect();
        let unknown = (config.unknown.pass_through != PassThrough::Never)
            .then(|| features.declare(&config.unknown.feature));
        let tree_glue = (has_glue && only_trees).then(|| features.declare(&config.glue.feature));
        let back_off = phrase.map(|label| {
            let [constituent, crossing, glue_crossing] =
                SPAN_FEATURES.map(|name| features.declare(name));
            BackOff { label, constituent, crossing, glue_crossing }
        });
        let lattice_feature = |name: &String| match config.weights.get(name) {
            Some(_) => features.declare(name),
            None => features.allow(name),
        };
        let lattice_features = config.input.lattice_features.iter().map(lattice_feature).collect();

        features.declare_all(&config.input.features)?;
        for source in &attached.sources {
            features.declare_all(&source.names())?;
        }
        let attached_ids = (attached.features.iter())
            .map(|feature| features.declare_all(&feature.feature_names()))
            .collect::<Result<_>>()?;
        let bind = |rescorer: Arc<dyn Rescorer>| {
            Ok(BoundRescorer { ids: features.declare_all(&rescorer.names())?, rescorer })
        };
        let rescorers = rescorers.into_iter().map(bind).collect::<Result<_>>()?;
        input_features.iter().for_each(|name| _ = features.allow(name));
        features.allow(MARKUP);
        features.finish(&config.input.features);

        let mut model = Self {
            config,
            tables,
            lms,
            labels,
            features: Arc::new(features),
            attached,
            attached_ids,
            rescorers,
            counters,
            unknown,
            tree_glue,
            back_off,
            lattice_features,
        };
        for id in (0..model.tables.len()).map(TableId::new) {
            model.tables[id].is_ranked =
                model.ranking(id).is_some_and(|own| own == model.tables[id].rules.ranking());
        }
        Ok(model)
    }

    /// What the model was assembled from, to be changed and assembled again.
    pub(crate) fn parts(&self) -> Parts {
        Parts {
            config: self.config.clone(),
            tables: self.own_tables().cloned().collect(),
            lms: self.lms.iter().map(|lm| lm.loaded.clone()).collect(),
            attached: self.attached.clone(),
            rescorers: self.rescorers.iter().map(|bound| Arc::clone(&bound.rescorer)).collect(),
            input_features: Vec::new(),
        }
    }

    /// Whether inputs are parsed as strings, and not only matched as trees.
    pub(crate) fn matches_strings(&self) -> bool {
        !self.config.input.trees || self.back_off.is_some()
    }

    /// The tables without the built-in glue.
    pub(crate) fn own_tables(&self) -> impl ExactSizeIterator<Item = &RuleTable> {
        self.tables.iter().take(self.config.grammars.len()).map(|(_, table)| &table.rules)
    }

    /// The model with the tables and feature names that `input` brings, if it brings any.
    pub(crate) fn extended_for(&self, input: &Input) -> Result<Option<Self>> {
        let names = input.lattice_feature_names().map(String::from).chain(input.attached.names());
        let names: Vec<String> = names.filter(|name| self.features.get(name).is_none()).collect();
        let mut tables =
            input.attached.sources.iter().filter_map(|source| source.table()).peekable();
        if input.grammars.is_empty() && tables.peek().is_none() && names.is_empty() {
            return Ok(None);
        }
        let mut parts = Parts { input_features: names, ..self.parts() };
        for path in &input.grammars {
            let max_span = self.config.input.segment_max_span;
            let settings = GrammarConfig { max_span, table_limit: 0, ..GrammarConfig::new(path) };
            let rules = UnpackedTable::open(&settings, self.config.encoding)?.pack(&parts.lms);
            parts.add_table(TableSource::new(rules, settings));
        }
        tables.for_each(|table| parts.add_table(table.clone()));
        Self::assemble(parts).map(Some)
    }

    /// Fails if a weight belongs to no feature, which is most often a misspelling.
    pub(crate) fn check_weights(&self) -> Result<()> {
        let Self { config, features, .. } = self;
        if config.open_weights {
            return Ok(());
        }
        let produced: Vec<&str> = features.produced().map(|id| features.name(id)).collect();
        let known: hashbrown::HashSet<&str> = produced.iter().copied().chain([MARKUP]).collect();
        match config.weights.iter().find(|(name, _)| !known.contains(name)) {
            Some((name, _)) => Err(config.weights.error(
                name,
                format!("no feature is named `{name}`{}", suggestion(name, produced)),
            )),
            None => Ok(()),
        }
    }

    /// What one nat of the language models is worth in the score.
    pub(crate) fn nat(&self) -> f32 {
        self.lms.iter().map(|lm| lm.weight.abs()).sum::<f32>() / LN_10
    }

    /// The values of the counters for one rule.
    #[inline]
    pub(crate) fn counts(&self, shape: RuleShape) -> impl Iterator<Item = (FeatureId, f32)> {
        let counters = self.counters.iter().zip(&self.config.counters);
        counters.map(move |(&feature, counter)| (feature, counter.value_for(shape)))
    }

    /// The labels of copied words and of the rules made for an input, each with the value of the
    /// unknown-word feature.
    pub(crate) fn unknown_labels(&self) -> impl Iterator<Item = (LabelId, f32)> {
        let labels = self.config.unknown.labels.iter();
        labels.filter_map(|(name, &value)| Some((self.labels.get(name)?, value)))
    }

    /// Whether a phrase with this label may fill a gap of a rule made for an input.
    pub(crate) fn is_phrase(&self, label: LabelId) -> bool {
        let name = self.labels.name(label);
        (name != self.config.goal && !is_part_label(name))
            || self.config.unknown.labels.contains_key(name)
    }
}
