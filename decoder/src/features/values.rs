//! The values of the features in one derivation, and how they are printed.

use std::fmt::{self, Write};
use std::sync::Arc;

use super::table::FeatureTable;
use crate::config::{FeatureStyle, moses_group};
use crate::ids::{FeatureId, Id};

/// Adds up feature values. It is as long as the model, and reused.
#[derive(Default)]
pub(crate) struct Sums {
    totals: Vec<Option<f64>>,
    touched: Vec<FeatureId>,
}

impl Sums {
    #[inline]
    pub(crate) fn add(&mut self, feature: FeatureId, value: f64) {
        let index = feature.index();
        if index >= self.totals.len() {
            self.totals.resize(index + 1, None);
        }
        *self.totals[index].get_or_insert_with(|| {
            self.touched.push(feature);
            0.0
        }) += value;
    }

    pub(crate) fn take(&mut self, features: &Arc<FeatureTable>) -> FeatureValues {
        features.always_printed.iter().for_each(|&feature| self.add(feature, 0.0));
        self.touched.sort_unstable();
        let total = |feature: FeatureId| {
            (feature, self.totals[feature.index()].take().unwrap_or(0.0) as f32)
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
    features: Arc<FeatureTable>,
    values: Vec<(FeatureId, f32)>,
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

    /// Adds to some of the values.
    pub(crate) fn add_each(&mut self, values: &[(FeatureId, f32)]) {
        let mut sums = Sums::default();
        self.values.iter().chain(values).for_each(|&(id, value)| sums.add(id, value.into()));
        *self = sums.take(&self.features);
    }

    /// No values at all.
    pub(crate) fn none(features: &Arc<FeatureTable>) -> Self {
        Self { features: Arc::clone(features), values: Vec::new() }
    }

    /// The weights in place of the values, for every feature that the model produces.
    pub(crate) fn weights(features: &Arc<FeatureTable>) -> Self {
        let values =
            features.produced().map(|feature| (feature, features.weight(feature))).collect();
        Self { features: Arc::clone(features), values }
    }

    /// Appends the values as they display.
    pub fn write(&self, text: &mut String) {
        let FeatureTable { hidden, always_printed, style, .. } = &*self.features;
        let (mut space, mut previous) = ("", "");
        for &(feature, value) in &self.values {
            if hidden.contains(&feature)
                || (value == 0.0 && always_printed.binary_search(&feature).is_err())
            {
                continue;
            }
            let name = self.features.name(feature);
            match style {
                FeatureStyle::Moses if moses_group(name) == previous => text.push(' '),
                FeatureStyle::Moses => text.extend([space, moses_group(name), "= "]),
                _ => text.extend([space, name, "="]),
            }
            match style {
                FeatureStyle::Joshua => _ = write!(text, "{:.3}", value + 0.0),
                _ => mori_text::push_number(text, value),
            }
            space = " ";
            if *style == FeatureStyle::Moses {
                previous = moses_group(name);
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
