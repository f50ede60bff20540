//! The model's features, and their values in one derivation.

use std::fmt::{self, Write};
use std::sync::Arc;

use mori_text::{Vocabulary, WordId};

use crate::config::{Config, FeatureStyle, moses_group as group};

/// The feature that carries the log probability of a forced term. It weighs 1 unless set.
pub(crate) const MARKUP: &str = "markup";
/// A model with more features than this is sparse, and its zeros are not printed.
const MOST_PRINTED_ZEROS: usize = 100;

/// A feature's number in one model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Feature(u32);

/// Every feature of a model, with its weight.
#[derive(Clone, Debug)]
pub(crate) struct Features {
    names: Vocabulary,
    weights: Vec<f32>,
    /// Whether some part of the model produces it. If not, it is only a name among the weights.
    produced: Vec<bool>,
    hidden: Vec<Feature>,
    /// The features that are printed even when they are 0.
    always_printed: Vec<Feature>,
    style: FeatureStyle,
}

impl Features {
    pub(crate) fn new(config: &Config) -> Self {
        let (names, weights, produced, hidden, always_printed) = Default::default();
        let mut features =
            Self { names, weights, produced, hidden, always_printed, style: config.feature_style };
        for (name, weight) in config.weights.iter() {
            let feature = features.intern(name);
            features.weights[feature.0 as usize] = weight;
        }
        features.hidden = config.hidden_features.iter().map(|name| features.intern(name)).collect();
        features
    }

    fn intern(&mut self, name: &str) -> Feature {
        let id = self.names.intern(name);
        self.weights.resize(self.names.len(), f32::from(name == MARKUP));
        self.produced.resize(self.names.len(), false);
        Feature(id.0)
    }

    /// The number of a feature that the model produces.
    pub(crate) fn declare(&mut self, name: &str) -> Feature {
        let feature = self.intern(name);
        self.produced[feature.0 as usize] = true;
        feature
    }

    /// The number of a feature that only some inputs bring.
    pub(crate) fn allow(&mut self, name: &str) -> Feature {
        self.intern(name)
    }

    /// Settles what is printed, once every feature is declared.
    pub(crate) fn finish(&mut self) {
        let produced: Vec<Feature> = self.produced().collect();
        let is_dense = |&feature: &Feature| match self.style {
            FeatureStyle::Cdec => false,
            FeatureStyle::Moses => {
                !self.name(feature).contains('_') || group(self.name(feature)) != self.name(feature)
            }
            _ => produced.len() <= MOST_PRINTED_ZEROS,
        };
        self.always_printed = produced.iter().copied().filter(is_dense).collect();
    }

    pub(crate) fn produced(&self) -> impl Iterator<Item = Feature> {
        (0..).zip(&self.produced).filter(|(_, produced)| **produced).map(|(id, _)| Feature(id))
    }

    pub(crate) fn get(&self, name: &str) -> Option<Feature> {
        self.names.get(name).map(|id| Feature(id.0))
    }

    pub(crate) fn name(&self, feature: Feature) -> &str {
        self.names.word(WordId(feature.0))
    }

    #[inline]
    pub(crate) fn weight(&self, feature: Feature) -> f32 {
        self.weights[feature.0 as usize]
    }

    pub(crate) fn dot(&self, values: &[(Feature, f32)]) -> f32 {
        values.iter().map(|&(feature, value)| self.weight(feature) * value).sum()
    }
}

/// Adds up feature values. It is as long as the model, and reused.
#[derive(Default)]
pub(crate) struct Sums {
    totals: Vec<Option<f64>>,
    touched: Vec<Feature>,
}

impl Sums {
    #[inline]
    pub(crate) fn add(&mut self, feature: Feature, value: f64) {
        let index = feature.0 as usize;
        if index >= self.totals.len() {
            self.totals.resize(index + 1, None);
        }
        *self.totals[index].get_or_insert_with(|| {
            self.touched.push(feature);
            0.0
        }) += value;
    }

    pub(crate) fn take(&mut self, features: &Arc<Features>) -> FeatureValues {
        features.always_printed.iter().for_each(|&feature| self.add(feature, 0.0));
        self.touched.sort_unstable();
        let total = |feature: Feature| {
            (feature, self.totals[feature.0 as usize].take().unwrap_or(0.0) as f32)
        };
        FeatureValues {
            features: Arc::clone(features),
            values: self.touched.drain(..).map(total).collect(),
        }
    }
}

/// Named feature values. They display as in a k-best list, in the model's style.
#[derive(Clone)]
pub struct FeatureValues {
    features: Arc<Features>,
    values: Vec<(Feature, f32)>,
}

impl FeatureValues {
    /// Every name with its value, hidden features included. Those not listed are 0.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, f32)> {
        self.values.iter().map(|&(feature, value)| (self.features.name(feature), value))
    }

    /// The value of one feature.
    pub fn get(&self, name: &str) -> f32 {
        self.iter().find(|&(known, _)| known == name).map_or(0.0, |(_, value)| value)
    }

    /// Adds the values of another part of the same sentence.
    pub(crate) fn add(&mut self, other: &Self) {
        let mut sums = Sums::default();
        self.values.iter().for_each(|&(feature, value)| sums.add(feature, value.into()));
        for (name, value) in other.iter() {
            let known = self.features.get(name);
            let feature = known.unwrap_or_else(|| Arc::make_mut(&mut self.features).allow(name));
            sums.add(feature, value.into());
        }
        *self = sums.take(&self.features);
    }

    /// No values at all.
    pub(crate) fn none(features: &Arc<Features>) -> Self {
        Self { features: Arc::clone(features), values: Vec::new() }
    }

    /// The weights in place of the values, for every feature that the model produces.
    pub(crate) fn weights(features: &Arc<Features>) -> Self {
        let values =
            features.produced().map(|feature| (feature, features.weight(feature))).collect();
        Self { features: Arc::clone(features), values }
    }
}

impl FeatureValues {
    /// Appends the values as they display.
    pub fn write(&self, text: &mut String) {
        let Features { hidden, always_printed, style, .. } = &*self.features;
        let (mut space, mut previous) = ("", "");
        for &(feature, value) in &self.values {
            if hidden.contains(&feature)
                || (value == 0.0 && always_printed.binary_search(&feature).is_err())
            {
                continue;
            }
            let name = self.features.name(feature);
            match style {
                FeatureStyle::Moses if group(name) == previous => text.push(' '),
                FeatureStyle::Moses => text.extend([space, group(name), "= "]),
                _ => text.extend([space, name, "="]),
            }
            match style {
                FeatureStyle::Joshua => _ = write!(text, "{:.3}", value + 0.0),
                _ => mori_text::push_number(text, value),
            }
            space = " ";
            if *style == FeatureStyle::Moses {
                previous = group(name);
            }
        }
    }
}

impl fmt::Display for FeatureValues {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = String::new();
        self.write(&mut text);
        f.write_str(&text)
    }
}

impl fmt::Debug for FeatureValues {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}
