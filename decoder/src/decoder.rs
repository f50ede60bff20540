//! The public face of a model: loading it, and deriving others from it.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::Path;
use std::sync::Arc;

use mori_grammar::{Grammar, RuleTable, Source};
use mori_lm::LanguageModel;
use mori_text::{Error, Result};

use crate::attached::Attached;
use crate::config::{Config, GrammarConfig, Search, Weights};
use crate::features::{Feature, FeatureValues};
use crate::ids::{Id, TableId};
use crate::model::{Model, Parts, UnpackedTable, open_files};
use crate::rescorer::Rescorer;
use crate::rule_source::{RuleSource, TableSource};
use crate::session::Session;

/// A loaded model. It is immutable, and clones share it.
///
/// Each `with_` method gives a new model that shares the files of this one, and keeps whatever
/// was attached to it.
#[derive(Clone)]
pub struct Decoder {
    pub(crate) model: Arc<Model>,
}

/// A configuration, and the parts that a program adds to it before it is loaded. It is the way
/// to load a configuration that has weights for those parts.
#[must_use]
pub struct DecoderBuilder {
    config: Config,
    grammars: Vec<(Grammar, GrammarConfig)>,
    attached: Attached,
    rescorers: Vec<Arc<dyn Rescorer>>,
}

// It only holds its parts, and calls none of them.
impl UnwindSafe for DecoderBuilder {}
impl RefUnwindSafe for DecoderBuilder {}

impl DecoderBuilder {
    /// Adds a rule table from memory, after those of the configuration. `settings` gives its
    /// limits, and its `path` only names it in errors. [`Grammar::read`] makes one from text.
    pub fn grammar(mut self, grammar: Grammar, settings: GrammarConfig) -> Self {
        self.grammars.push((grammar, settings));
        self
    }

    /// Adds a feature.
    pub fn feature(mut self, feature: impl Feature) -> Self {
        self.attached.features.push(Arc::new(feature));
        self
    }

    /// Adds a source of rules.
    pub fn rules(mut self, source: impl RuleSource + 'static) -> Self {
        self.attached.sources.push(Arc::new(source));
        self
    }

    /// Adds a rescorer, which runs after those added before it.
    pub fn rescorer(mut self, rescorer: impl Rescorer) -> Self {
        self.rescorers.push(Arc::new(rescorer));
        self
    }

    /// Maps or reads the files, and checks the weights against the features of all the parts.
    pub fn load(self) -> Result<Decoder> {
        let Self { config, grammars, attached, rescorers } = self;
        let (lms, tables) = open_files(&config)?;
        let mut parts = Parts { config, tables, lms, rescorers, ..Parts::default() };
        for (grammar, settings) in grammars {
            let grammar = Box::new(grammar.validated(&settings.path)?);
            let rules = UnpackedTable::Text(settings.path.clone(), grammar).pack(&parts.lms);
            parts.add_table(TableSource::new(rules, settings));
        }
        if let Some(empty) = parts.tables.iter().find(|table| table.rule_count() == 0) {
            return Err(Error::in_file(empty.path(), "this rule table has no rules"));
        }
        parts.attached.features = attached.features;
        attached.sources.into_iter().for_each(|source| parts.add_source(source));
        let decoder = Decoder::assemble(parts)?;
        decoder.model.check_weights()?;
        warn_of_missing_weights(&decoder.model);
        // Ranking costs little beside reading text, but a mapped table has to open at once.
        decoder.with_ranked(|table| !RuleTable::is_packed(table.path()))
    }
}

fn warn_of_missing_weights(Model { config, features, .. }: &Model) {
    let names = features.produced().map(|feature| features.name(feature));
    let unweighted: Vec<&str> =
        names.filter(|name| config.weights.get(name).is_none()).take(10).collect();
    if config.weights.iter().len() == 0 {
        tracing::warn!("the model has no weights, so every derivation scores 0");
    } else if !config.open_weights && !unweighted.is_empty() {
        tracing::warn!(
            "these features have no weight, and count for nothing: {}",
            unweighted.join(", ")
        );
    }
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
        let (grammars, attached, rescorers) = Default::default();
        DecoderBuilder { config, grammars, attached, rescorers }
    }

    /// The model with some or all of the weights replaced.
    pub fn with_weights(&self, weights: &Weights) -> Result<Self> {
        let decoder = self.changed(|parts| parts.config.weights.overlay(weights))?;
        decoder.model.check_weights().map(|()| decoder)
    }

    /// The model with other search settings.
    pub fn with_search(&self, search: Search) -> Result<Self> {
        self.changed(|parts| parts.config.search = search)
    }

    /// The model with copies of its tables in memory, in which the rules are sorted for its weights.
    /// It translates as this one does, and faster. Tables that were read from text are sorted already.
    pub fn with_ranked_tables(&self) -> Result<Self> {
        self.with_ranked(|_| true)
    }

    fn with_ranked(&self, is_wanted: impl Fn(&RuleTable) -> bool) -> Result<Self> {
        let mut parts = self.model.parts();
        for (index, table) in parts.tables.iter_mut().enumerate().filter(|own| is_wanted(own.1)) {
            *table = self.model.ranked_table(TableId::new(index))?;
        }
        Self::assemble(parts)
    }

    /// The model with one more feature. New names weigh 0 until they are given weights.
    pub fn with_feature(&self, feature: impl Feature) -> Result<Self> {
        self.changed(|parts| parts.attached.features.push(Arc::new(feature)))
    }

    /// The model with one more source of rules.
    pub fn with_rules(&self, source: impl RuleSource + 'static) -> Result<Self> {
        self.changed(|parts| parts.add_source(Arc::new(source)))
    }

    /// The model with one more rescorer, which runs after the others.
    pub fn with_rescorer(&self, rescorer: impl Rescorer) -> Result<Self> {
        self.changed(|parts| parts.rescorers.push(Arc::new(rescorer)))
    }

    /// The model with names for the features that single inputs bring, by
    /// [`Input::add_feature`](crate::Input::add_feature) or
    /// [`Input::add_rules`](crate::Input::add_rules). They can then have weights and be tuned.
    /// This adds to `features` under `[input]` in the configuration.
    pub fn with_input_features(
        &self,
        names: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<Self> {
        self.changed(|parts| {
            let known = &mut parts.config.input.features;
            let all: indexmap::IndexSet<String> =
                known.drain(..).chain(names.into_iter().map(Into::into)).collect();
            known.extend(all);
        })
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
        self.model.own_tables()
    }

    /// The language models, in the order of the configuration.
    pub fn language_models(&self) -> impl ExactSizeIterator<Item = &LanguageModel> {
        self.model.lms.iter().map(|lm| &lm.loaded.model)
    }

    /// Whether some table has a rule for this word alone, or for trees any rule with it.
    pub fn knows(&self, word: &str) -> bool {
        self.tables().any(|table| {
            let id = table.source_words().get(&mori_text::escape(word));
            if !self.matches_strings() {
                return id.is_some();
            }
            id.and_then(|id| table.child(table.root(), Source::Word(id)).ok()?)
                .is_some_and(|node| node.has_rules())
        })
    }

    /// Whether the model takes rules for strings. One that has only tree fragments does not.
    pub fn matches_strings(&self) -> bool {
        self.model.matches_strings()
    }

    /// The working memory for one thread's translations.
    pub fn session(&self) -> Session {
        Session::new(Arc::clone(&self.model))
    }

    fn changed(&self, change: impl FnOnce(&mut Parts)) -> Result<Self> {
        let mut parts = self.model.parts();
        change(&mut parts);
        Self::assemble(parts)
    }

    pub(crate) fn assemble(parts: Parts) -> Result<Self> {
        Ok(Self { model: Arc::new(Model::assemble(parts)?) })
    }
}

impl fmt::Debug for Decoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Decoder").field(self.config()).finish()
    }
}

impl fmt::Debug for DecoderBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DecoderBuilder").field("config", &self.config).finish_non_exhaustive()
    }
}
