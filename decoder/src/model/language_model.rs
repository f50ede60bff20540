//! A language model as the decoder sees it: over words or over their classes.

use std::f32::consts::LN_10;
use std::path::Path;
use std::sync::Arc;

use mori_grammar::Estimator;
use mori_lm::{Joiner, LanguageModel, SentenceScorer};
use mori_text::{
    Encoding, LineReader, Result, SENTENCE_END, SENTENCE_START, UNKNOWN, Vocabulary, WordId,
    escape, split_words,
};

use crate::config::LmConfig;
use crate::features::FeatureTable;
use crate::ids::FeatureId;

/// A language model with its place among one model's features.
#[derive(Clone)]
pub(crate) struct Lm {
    pub(crate) loaded: LoadedLm,
    pub(crate) feature: FeatureId,
    pub(crate) unknown_feature: Option<FeatureId>,
    pub(crate) unknown_score: Option<f32>,
    /// Turns a base-10 logarithm into the feature's value.
    pub(crate) scale: f32,
    /// Turns a base-10 logarithm into a part of the total score.
    pub(crate) weight: f32,
}

impl Lm {
    pub(super) fn new(loaded: LoadedLm, config: &LmConfig, features: &mut FeatureTable) -> Self {
        let feature = features.declare(&config.feature);
        let scale = if config.log10 { 1.0 } else { LN_10 };
        Self {
            loaded,
            feature,
            unknown_feature: config.unknown_feature.as_ref().map(|name| features.declare(name)),
            unknown_score: config.unknown_score,
            scale,
            weight: scale * features.weight(feature),
        }
    }
}

/// The files of a language model, which models with other weights share.
#[derive(Clone)]
pub(crate) struct LoadedLm {
    pub(crate) model: LanguageModel,
    classes: Option<Arc<Classes>>,
}

/// Each word's class, by its number in the model.
struct Classes {
    words: Vocabulary,
    ids: Vec<WordId>,
}

impl LoadedLm {
    pub(crate) fn open(config: &LmConfig, encoding: Encoding) -> Result<Self> {
        let mut model = LanguageModel::open_in(&config.path, encoding)?;
        if let Some(order) = config.order.filter(|order| usize::from(order.get()) < model.order()) {
            model = model.unpack()?.truncated(order).pack();
        }
        let classes = config
            .classes
            .as_deref()
            .map(|path| read_classes(LineReader::open_in(path, encoding)?, &model))
            .transpose()?;
        Ok(Self { model, classes: classes.map(Arc::new) })
    }

    pub(crate) fn has_classes(&self) -> bool {
        self.classes.is_some()
    }

    pub(crate) fn word_id(&self, word: &str) -> WordId {
        match &self.classes {
            Some(classes) => classes.ids[classes.words.get(word).map_or(0, WordId::index)],
            None => self.model.word_id(word),
        }
    }
}

fn read_classes(mut lines: LineReader, model: &LanguageModel) -> Result<Classes> {
    let mut classes = Classes { words: Vocabulary::default(), ids: Vec::new() };
    let mut assign = |word: &str, class: &str| {
        let index = classes.words.intern(word).index();
        classes.ids.resize(classes.words.len(), WordId::default());
        classes.ids[index] = model.word_id(class);
    };
    [UNKNOWN, SENTENCE_START, SENTENCE_END].into_iter().for_each(|word| assign(word, word));
    while let Some(line) = lines.next_line()? {
        let mut words = split_words(line.text);
        match (words.next(), words.next(), words.next()) {
            (None, ..) => {}
            (Some(word), Some(class), None) => assign(word, class),
            _ => return Err(line.error("expected a word and its class")),
        }
    }
    Ok(classes)
}

/// A language model of word classes, for scoring whole translations.
pub struct ClassModel(LoadedLm);

impl ClassModel {
    /// Opens a language model, and the file of `word class` lines that goes with it.
    pub fn open(model: &Path, classes: &Path) -> Result<Self> {
        let config = LmConfig { classes: Some(classes.to_owned()), ..LmConfig::new(model) };
        let loaded = LoadedLm::open(&config, Encoding::default())?;
        loaded.model.verify().map(|()| Self(loaded))
    }

    /// The log10 probability of the classes of a line of tokenised text.
    pub fn score_line(&self, line: &str) -> f64 {
        let words: Vec<_> = split_words(line).map(|word| self.0.word_id(&escape(word))).collect();
        SentenceScorer::new(&self.0.model).score(&words)
    }
}

/// Estimates rules' words with a language model, for a table that is being packed.
pub struct LmEstimator {
    joiner: Joiner,
    ids: Arc<[WordId]>,
}

impl LmEstimator {
    /// An estimator for rules whose target words are numbered by `words`.
    pub fn new(model: &LanguageModel, words: &Vocabulary) -> Self {
        Self {
            joiner: Joiner::new(model),
            ids: words.words().map(|word| model.word_id(word)).collect(),
        }
    }
}

impl Clone for LmEstimator {
    /// The copy has a cache of its own, for another thread.
    fn clone(&self) -> Self {
        Self { joiner: Joiner::new(self.joiner.model()), ids: Arc::clone(&self.ids) }
    }
}

impl Estimator for LmEstimator {
    fn estimate(&mut self, run: &[WordId]) -> f32 {
        self.joiner.run(run.iter().map(|word| self.ids[word.index()])).1
    }

    fn fingerprint(&self) -> u64 {
        self.joiner.model().fingerprint()
    }
}
