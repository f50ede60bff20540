//! A loaded model: tables, language models and weights, numbered for the search.

use std::f32::consts::LN_10;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use mori_grammar::{
    Estimator, FeatureId, Grammar, Label, Rule, RuleTable, Source, Target, fragment, is_part_label,
};
use mori_lm::LanguageModel;
use mori_text::{Encoding, Error, LineReader, Result};
use rayon::prelude::*;

use crate::config::{Config, Counted, GrammarConfig, PassThrough, Search, Weights, suggestion};
use crate::features::{Feature, FeatureValues, Features, MARKUP};
use crate::labels::{Category, Labels};
use crate::language_model::{LmEstimator, LoadedLm};
use crate::session::Session;

/// A loaded model. It is immutable, and clones share it.
#[derive(Clone)]
pub struct Decoder {
    pub(crate) model: Arc<Model>,
}

/// A configuration, and the parts that a program adds to it before it is loaded.
#[derive(Debug)]
#[must_use]
pub struct DecoderBuilder {
    config: Config,
    grammars: Vec<(Grammar, GrammarConfig)>,
}

impl DecoderBuilder {
    /// Adds a rule table from memory, after those of the configuration. `settings` gives its
    /// limits, and its `path` only names it in errors. [`Grammar::read`] makes one from text.
    pub fn grammar(mut self, grammar: Grammar, settings: GrammarConfig) -> Self {
        self.grammars.push((grammar, settings));
        self
    }

    /// Maps or reads the files, and checks the weights against the features of all the parts.
    pub fn load(self) -> Result<Decoder> {
        Decoder::load_with(self.config, self.grammars)
    }
}

pub(crate) struct Model {
    pub(crate) config: Config,
    /// Those of the configuration, in order, then the glue if there is any.
    pub(crate) tables: Vec<Table>,
    pub(crate) lms: Vec<Lm>,
    pub(crate) labels: Labels,
    pub(crate) features: Arc<Features>,
    pub(crate) counters: Vec<(Feature, Counted, f32)>,
    pub(crate) unknown: Option<Feature>,
    /// The feature of glue in a tree, where no table holds it.
    pub(crate) tree_glue: Option<Feature>,
    pub(crate) lattice_features: Vec<Feature>,
}

pub(crate) struct Table {
    pub(crate) rules: RuleTable,
    pub(crate) max_span: usize,
    pub(crate) table_limit: usize,
    pub(crate) anchored: bool,
    /// The model's number for each of the table's labels, and the other way round.
    pub(crate) categories: Vec<Category>,
    pub(crate) labels: Vec<Option<Label>>,
    /// The model's number and the weight for each of the table's features.
    pub(crate) features: Vec<Feature>,
    pub(crate) weights: Vec<f32>,
}

pub(crate) struct Lm {
    pub(crate) loaded: LoadedLm,
    pub(crate) feature: Feature,
    pub(crate) unknown_feature: Option<Feature>,
    pub(crate) unknown_score: Option<f32>,
    /// From the model's base-10 logarithms to the feature's value.
    pub(crate) scale: f32,
    /// From the model's base-10 logarithms to the total.
    pub(crate) weight: f32,
}

impl Decoder {
    /// Reads a configuration with [`Config::read`], and loads it.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::load(Config::read(path)?)
    }

    /// Maps or reads the files of a configuration.
    pub fn load(config: Config) -> Result<Self> {
        Self::builder(config).load()
    }

    /// Starts a model that has parts from the program beside the files of its configuration.
    pub fn builder(config: Config) -> DecoderBuilder {
        DecoderBuilder { config, grammars: Vec::new() }
    }

    fn load_with(mut config: Config, grammars: Vec<(Grammar, GrammarConfig)>) -> Result<Self> {
        let (lms, tables) = rayon::join(
            || {
                config
                    .language_models
                    .par_iter()
                    .map(|lm| LoadedLm::open(lm, config.encoding))
                    .collect::<Vec<_>>()
            },
            || {
                config
                    .grammars
                    .par_iter()
                    .map(|table| UnpackedTable::open(table, config.encoding))
                    .collect::<Vec<_>>()
            },
        );
        let lms = lms.into_iter().collect::<Result<Vec<_>>>()?;
        let mut tables =
            tables.into_iter().map(|table| Ok(table?.pack(&lms))).collect::<Result<Vec<_>>>()?;
        for (grammar, settings) in grammars {
            let grammar = Box::new(grammar.validated(&settings.path)?);
            tables.push(UnpackedTable::Text(settings.path.clone(), grammar).pack(&lms));
            config.grammars.push(settings);
        }
        if let Some(empty) = tables.iter().find(|table| table.rule_count() == 0) {
            return Err(Error::in_file(empty.path(), "this rule table has no rules"));
        }
        let decoder = Self::assemble(config, tables, lms, &[])?;
        decoder.check_weights()?;
        let Model { config, features, .. } = &*decoder.model;
        let unweighted = features
            .produced()
            .map(|feature| features.name(feature))
            .filter(|name| config.weights.get(name).is_none());
        let unweighted: Vec<&str> = unweighted.take(10).collect();
        if config.weights.iter().len() == 0 {
            tracing::warn!("the model has no weights, so every derivation scores 0");
        } else if !config.open_weights && !unweighted.is_empty() {
            tracing::warn!(
                "these features have no weight, and count for nothing: {}",
                unweighted.join(", ")
            );
        }
        Ok(decoder)
    }

    /// The same loaded files, with some or all of the weights replaced.
    pub fn with_weights(&self, weights: &Weights) -> Result<Self> {
        let decoder = self.changed(|config| config.weights.overlay(weights), Vec::new(), &[])?;
        decoder.check_weights().map(|()| decoder)
    }

    /// The same loaded files, with other search settings.
    pub fn with_search(&self, search: Search) -> Result<Self> {
        self.changed(|config| config.search = search, Vec::new(), &[])
    }

    /// The configuration that the model was loaded from, with any changes since.
    pub fn config(&self) -> &Config {
        &self.model.config
    }

    /// The weight of every feature that the model produces.
    pub fn weights(&self) -> FeatureValues {
        FeatureValues::weights(&self.model.features)
    }

    /// What one nat of the language models is worth in the score, or 0 if there are none.
    /// Weights have no fixed scale, and this gives them one.
    pub fn nat(&self) -> f32 {
        self.model.nat()
    }

    /// The rule tables, in the order of the configuration.
    pub fn tables(&self) -> impl ExactSizeIterator<Item = &RuleTable> {
        self.model.tables[..self.model.config.grammars.len()].iter().map(|table| &table.rules)
    }

    /// The language models, in the order of the configuration.
    pub fn language_models(&self) -> impl ExactSizeIterator<Item = &LanguageModel> {
        self.model.lms.iter().map(|lm| &lm.loaded.model)
    }

    /// Whether some table has a rule for this word alone, or for trees any rule with it.
    pub fn knows(&self, word: &str) -> bool {
        self.tables().any(|table| {
            let id = table.source_words().get(&mori_text::escape(word));
            if self.config().input.trees {
                return id.is_some();
            }
            id.and_then(|id| table.child(table.root(), Source::Word(id)).ok()?)
                .is_some_and(|node| node.has_rules())
        })
    }

    /// The working memory for one thread's translations.
    pub fn session(&self) -> Session {
        Session::new(self.clone())
    }

    /// The model with one sentence's own grammars and features.
    pub(crate) fn extended(&self, grammars: &[PathBuf], features: &[&str]) -> Result<Self> {
        let lms: Vec<LoadedLm> = self.model.lms.iter().map(|lm| lm.loaded.clone()).collect();
        let max_span = self.model.config.input.segment_max_span;
        let describe =
            |path| GrammarConfig { max_span, table_limit: 0, ..GrammarConfig::new(path) };
        let grammars: Vec<GrammarConfig> = grammars.iter().map(describe).collect();
        let tables = grammars
            .iter()
            .map(|grammar| Ok(UnpackedTable::open(grammar, self.config().encoding)?.pack(&lms)))
            .collect::<Result<_>>()?;
        self.changed(|config| config.grammars.extend(grammars), tables, features)
    }

    fn changed(
        &self,
        change: impl FnOnce(&mut Config),
        more_tables: Vec<RuleTable>,
        features: &[&str],
    ) -> Result<Self> {
        let mut config = self.model.config.clone();
        change(&mut config);
        let lms = self.model.lms.iter().map(|lm| lm.loaded.clone()).collect();
        Self::assemble(config, self.tables().cloned().chain(more_tables).collect(), lms, features)
    }

    pub(crate) fn assemble(
        config: Config,
        tables: Vec<RuleTable>,
        lms: Vec<LoadedLm>,
        input_features: &[&str],
    ) -> Result<Self> {
        let mut tables: Vec<(RuleTable, GrammarConfig)> =
            tables.into_iter().zip(config.grammars.clone()).collect();
        tables.iter().try_for_each(|(table, _)| check_kind(table, &config))?;
        let has_glue = !config.glue.labels.is_empty();
        if has_glue && !config.input.trees {
            let settings = GrammarConfig {
                max_span: 0,
                table_limit: 0,
                anchored: true,
                ..GrammarConfig::default()
            };
            tables.push((glue(&config, tables.iter().map(|(table, _)| table)), settings));
        }
        let labels = Labels::new(
            tables.iter().map(|(table, _)| table),
            config.unknown.labels.keys().map(String::as_str),
        )?;

        let mut features = Features::new(&config);
        let lms = (lms.into_iter().zip(&config.language_models)).map(|(loaded, lm)| {
            let (feature, scale) =
                (features.declare(&lm.feature), if lm.log10 { 1.0 } else { LN_10 });
            let unknown_feature = lm.unknown_feature.as_ref().map(|name| features.declare(name));
            Lm {
                loaded,
                feature,
                unknown_feature,
                unknown_score: lm.unknown_score,
                scale,
                weight: scale * features.weight(feature),
            }
        });
        let lms = lms.collect();
        let tables = tables
            .into_iter()
            .map(|(rules, settings)| Table::new(rules, &settings, &labels, &mut features))
            .collect();
        let counters = config
            .counters
            .iter()
            .map(|counter| (features.declare(&counter.feature), counter.of, counter.value))
            .collect();
        let unknown = (config.unknown.pass_through != PassThrough::Never)
            .then(|| features.declare(&config.unknown.feature));
        let tree_glue =
            (has_glue && config.input.trees).then(|| features.declare(&config.glue.feature));
        let lattice_feature = |name: &String| {
            if config.weights.get(name).is_some() {
                features.declare(name)
            } else {
                features.allow(name)
            }
        };
        let lattice_features = config.input.lattice_features.iter().map(lattice_feature).collect();
        input_features.iter().chain([&MARKUP]).for_each(|name| _ = features.allow(name));
        features.finish();
        let model = Model {
            config,
            tables,
            lms,
            labels,
            features: Arc::new(features),
            counters,
            unknown,
            tree_glue,
            lattice_features,
        };
        Ok(Self { model: Arc::new(model) })
    }

    fn check_weights(&self) -> Result<()> {
        let Model { config, features, .. } = &*self.model;
        if config.open_weights {
            return Ok(());
        }
        let produced: Vec<&str> =
            features.produced().map(|feature| features.name(feature)).collect();
        let known: hashbrown::HashSet<&str> = produced.iter().copied().chain([MARKUP]).collect();
        match config.weights.iter().find(|(name, _)| !known.contains(name)) {
            Some((name, _)) => Err(config.weights.error(
                name,
                format!("no feature is named `{name}`{}", suggestion(name, produced)),
            )),
            None => Ok(()),
        }
    }
}

impl Model {
    pub(crate) fn nat(&self) -> f32 {
        self.lms.iter().map(|lm| lm.weight.abs()).sum::<f32>() / LN_10
    }
}

impl fmt::Debug for Decoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Decoder").field(self.config()).finish()
    }
}

impl Table {
    fn new(
        rules: RuleTable,
        settings: &GrammarConfig,
        labels: &Labels,
        all: &mut Features,
    ) -> Self {
        let features: Vec<Feature> = rules.features().map(|name| all.declare(name)).collect();
        let or_unlimited = |limit| if limit == 0 { usize::MAX } else { limit };
        Self {
            max_span: or_unlimited(settings.max_span),
            table_limit: or_unlimited(settings.table_limit),
            anchored: settings.anchored,
            categories: rules.labels().filter_map(|name| labels.get(name)).collect(),
            labels: labels.names().map(|name| rules.label(name)).collect(),
            weights: features.iter().map(|&feature| all.weight(feature)).collect(),
            features,
            rules,
        }
    }
}

/// Rules for strings never match a tree, nor the other way round, and that must not pass in silence.
fn check_kind(table: &RuleTable, config: &Config) -> Result<()> {
    let counts_source = config.counters.iter().any(|counter| counter.of == Counted::SourceWords);
    let cause = match (table.source_words().get(fragment::CLOSE).is_some(), config.input.trees) {
        (true, false) => "these rules match trees, so the model needs `trees = true` under [input]",
        (false, true) if table.rule_count() > 0 => {
            "the model's input is trees, but these rules match strings"
        }
        (true, true) if config.markers_in_grammar || counts_source => {
            "rules that match trees cannot have sentence markers or a count of source words"
        }
        _ => return Ok(()),
    };
    Err(Error::in_file(table.path(), cause))
}

/// A text table is read beside the language models, and packed once they are there.
pub(crate) enum UnpackedTable {
    Packed(Box<RuleTable>),
    Text(PathBuf, Box<Grammar>),
}

impl UnpackedTable {
    fn open(config: &GrammarConfig, encoding: Encoding) -> Result<Self> {
        if RuleTable::is_packed(&config.path) {
            return Ok(Self::Packed(Box::new(RuleTable::open(&config.path)?)));
        }
        if config.path.is_dir() {
            return Err(Error::in_file(
                &config.path,
                "this is a directory; name the text rule table that it was made from",
            ));
        }
        let grammar =
            Grammar::read(&mut LineReader::open_in(&config.path, encoding)?, &config.format)?;
        Ok(Self::Text(config.path.clone(), Box::new(grammar)))
    }

    pub(crate) fn pack(self, lms: &[LoadedLm]) -> RuleTable {
        match self {
            Self::Packed(table) => *table,
            Self::Text(path, grammar) => {
                let lm = lms.iter().find(|lm| !lm.has_classes());
                let mut estimator =
                    lm.map(|lm| LmEstimator::new(&lm.model, &grammar.names.target_words));
                grammar
                    .pack(estimator.as_mut().map(|estimator| estimator as &mut dyn Estimator))
                    .with_path(path)
            }
        }
    }
}

fn glue<'a>(config: &'a Config, tables: impl Iterator<Item = &'a RuleTable>) -> RuleTable {
    let mut grammar = Grammar::default();
    let goal = grammar.names.intern_label(&config.goal);
    let joins = [(FeatureId(grammar.names.features.intern(&config.glue.feature).0), 1.0)];
    let mut names: Vec<&str> = config.glue.labels.iter().map(String::as_str).collect();
    if names.contains(&"*") {
        names = tables
            .flat_map(RuleTable::labels)
            .filter(|label| !is_part_label(label))
            .chain(config.unknown.labels.keys().map(String::as_str))
            .collect();
    }
    names.into_iter().for_each(|name| _ = grammar.names.intern_label(name));
    for phrase in (1..grammar.names.labels.len() as u32).map(|label| Source::Gap(Label(label))) {
        let first = Rule {
            label: goal,
            source: &[phrase],
            target: &[Target::Gap(0)],
            features: &[],
            links: &[],
        };
        grammar.rules.push(first);
        grammar.rules.push(Rule {
            source: &[Source::Gap(goal), phrase],
            target: &[Target::Gap(0), Target::Gap(1)],
            features: &joins,
            ..first
        });
    }
    grammar.pack(None).with_path("the glue rules")
}
