//! The names and weights of a model's features.

use std::sync::Arc;

use mori_text::{Error, Result, Vocabulary, WordId};

use crate::config::{Config, FeatureStyle, moses_group};
use crate::ids::{FeatureId, Id};

/// The feature that carries the log probability of a forced term. It weighs 1 unless set.
pub(crate) const MARKUP: &str = "markup";
/// A model with more features than this is sparse, and its zeros are not printed.
const MOST_PRINTED_ZEROS: usize = 100;

/// Every feature of a model, with its weight.
#[derive(Clone, Debug)]
pub(crate) struct FeatureTable {
    names: Vocabulary,
    weights: Vec<f32>,
    /// Whether some part of the model produces it. If not, it is only a name among the weights.
    produced: Vec<bool>,
    pub(super) hidden: Vec<FeatureId>,
    /// The features that are printed even when they are 0.
    pub(super) always_printed: Vec<FeatureId>,
    pub(super) style: FeatureStyle,
}

impl FeatureTable {
    pub(crate) fn new(config: &Config) -> Self {
        let (names, weights, produced, hidden, always_printed) = Default::default();
        let mut features =
            Self { names, weights, produced, hidden, always_printed, style: config.feature_style };
        for (name, weight) in config.weights.iter() {
            let feature = features.intern(name);
            features.weights[feature.index()] = weight;
        }
        features.hidden = config.hidden_features.iter().map(|name| features.intern(name)).collect();
        features
    }

    fn intern(&mut self, name: &str) -> FeatureId {
        let id = self.names.intern(name);
        self.weights.resize(self.names.len(), f32::from(name == MARKUP));
        self.produced.resize(self.names.len(), false);
        FeatureId::new(id.index())
    }

    /// The number of a feature that the model produces.
    pub(crate) fn declare(&mut self, name: &str) -> FeatureId {
        let feature = self.intern(name);
        self.produced[feature.index()] = true;
        feature
    }

    /// The numbers of names that a program gave. They must be fit for a k-best list.
    pub(crate) fn declare_all(&mut self, names: &[String]) -> Result<Arc<[FeatureId]>> {
        let is_separator = |letter: char| letter.is_whitespace() || letter == '=';
        match names.iter().find(|name| name.is_empty() || name.contains(is_separator)) {
            Some(name) => Err(Error::in_file(
                "features",
                format!("`{name}` cannot name a feature: a name is one word without `=`"),
            )),
            None => Ok(names.iter().map(|name| self.declare(name)).collect()),
        }
    }

    /// The number of a feature that only some inputs bring.
    pub(crate) fn allow(&mut self, name: &str) -> FeatureId {
        self.intern(name)
    }

    /// Settles what is printed, once every feature is declared. Those of single inputs are
    /// printed only where they have a value.
    pub(crate) fn finish(&mut self, of_inputs: &[String]) {
        let is_of_model = |&own: &FeatureId| !of_inputs.iter().any(|name| name == self.name(own));
        let produced: Vec<FeatureId> = self.produced().filter(is_of_model).collect();
        let is_dense = |&feature: &FeatureId| match self.style {
            FeatureStyle::Cdec => false,
            FeatureStyle::Moses => {
                !self.name(feature).contains('_')
                    || moses_group(self.name(feature)) != self.name(feature)
            }
            _ => produced.len() <= MOST_PRINTED_ZEROS,
        };
        self.always_printed = produced.iter().copied().filter(is_dense).collect();
    }

    pub(crate) fn produced(&self) -> impl Iterator<Item = FeatureId> {
        (0..)
            .zip(&self.produced)
            .filter(|(_, produced)| **produced)
            .map(|(id, _)| FeatureId::new(id))
    }

    pub(crate) fn get(&self, name: &str) -> Option<FeatureId> {
        self.names.get(name).map(|id| FeatureId::new(id.index()))
    }

    pub(crate) fn name(&self, feature: FeatureId) -> &str {
        self.names.word(WordId(feature.index() as u32))
    }

    #[inline]
    pub(crate) fn weight(&self, feature: FeatureId) -> f32 {
        self.weights[feature.index()]
    }

    pub(crate) fn dot(&self, values: &[(FeatureId, f32)]) -> f32 {
        values.iter().map(|&(feature, value)| self.weight(feature) * value).sum()
    }
}
