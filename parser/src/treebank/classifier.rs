//! A log-linear classifier of words in their sentences.

use hashbrown::{HashMap, HashSet};
use serde::{Deserialize, Serialize};

use super::table::{Key, Table};

const EPOCHS: usize = 3;
const LEARNING_RATE: f32 = 0.25;

/// A feature has weights only for the classes that it was seen with.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Classifier {
    classes: usize,
    features: Table,
    /// Feature `f` owns the weights from `starts[f]` up to `starts[f + 1]`.
    starts: Vec<u32>,
    weights: Vec<(u16, f32)>,
}

impl Classifier {
    /// Maximises the likelihood of each example's class by AdaGrad.
    pub(super) fn train<const N: usize>(examples: &[([Key; N], u16)], classes: usize) -> Self {
        let (mut ids, mut entries, mut pairs) = (HashMap::new(), Vec::new(), HashSet::new());
        let mut number = |key: Key, class: u16| {
            let id = *ids.entry(key).or_insert_with(|| {
                entries.push((key, entries.len() as u32));
                entries.len() as u32 - 1
            });
            pairs.insert((id, class));
            id
        };
        let numbered: Vec<[u32; N]> =
            examples.iter().map(|(keys, class)| keys.map(|key| number(key, *class))).collect();
        let mut pairs = Vec::from_iter(pairs);
        pairs.sort_unstable();
        let start = |id| pairs.partition_point(|&(feature, _)| (feature as usize) < id) as u32;
        let mut classifier = Self {
            classes,
            features: Table::new(&entries),
            starts: (0..=entries.len()).map(start).collect(),
            weights: pairs.iter().map(|&(_, class)| (class, 0.0)).collect(),
        };

        let mut squares = vec![0.1; pairs.len()];
        for step in 0..EPOCHS * examples.len() {
            // A prime stride visits every example once an epoch, far from the one before.
            let example = (step as u64 * 2_654_435_761 % examples.len() as u64) as usize;
            let mut errors = classifier.predict(numbered[example]);
            errors[usize::from(examples[example].1)] -= 1.0;
            if errors[usize::from(examples[example].1)] > -1e-3 {
                continue;
            }
            for slot in numbered[example].map(|id| classifier.slots(id)).into_iter().flatten() {
                let (class, weight) = &mut classifier.weights[slot];
                let error = errors[usize::from(*class)];
                squares[slot] += error * error;
                *weight -= LEARNING_RATE * error / f32::sqrt(squares[slot]);
            }
        }
        classifier
    }

    /// The probability of each class.
    pub(super) fn classify(&self, features: &[Key]) -> Vec<f32> {
        self.predict(features.iter().filter_map(|&key| self.features.get(key)))
    }

    fn slots(&self, feature: u32) -> std::ops::Range<usize> {
        self.starts[feature as usize] as usize..self.starts[feature as usize + 1] as usize
    }

    fn predict(&self, features: impl IntoIterator<Item = u32>) -> Vec<f32> {
        let mut scores = vec![0.0; self.classes];
        for feature in features {
            for &(class, weight) in &self.weights[self.slots(feature)] {
                scores[usize::from(class)] += weight;
            }
        }
        let highest = scores.iter().copied().fold(f32::MIN, f32::max);
        scores.iter_mut().for_each(|score| *score = (*score - highest).max(-40.0).exp());
        let total: f32 = scores.iter().sum();
        scores.iter_mut().for_each(|score| *score /= total);
        scores
    }
}
