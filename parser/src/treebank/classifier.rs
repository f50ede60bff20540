//! A log-linear classifier of words in their sentences.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::table::{Key, Numbers, Table};

/// An error in a probability that is smaller than this causes no update.
const NEGLIGIBLE: f32 = 1e-3;
const LEARNING_RATE: f32 = 0.25;

/// A feature has weights only for the classes that it was seen with.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Classifier<C> {
    classes: Vec<C>,
    features: Table,
    /// Feature `f` owns the weights from `starts[f]` up to `starts[f + 1]`.
    starts: Vec<u32>,
    weights: Vec<(u16, f32)>,
}

impl<C: Copy + Ord> Classifier<C> {
    /// Maximises the likelihood of each example's class by AdaGrad.
    pub(super) fn train<const N: usize>(examples: &[([Key; N], C)], epochs: usize) -> Self {
        let classes = Vec::from_iter(BTreeSet::from_iter(examples.iter().map(|&(_, class)| class)));
        let answers: Vec<u16> = examples
            .iter()
            .map(|(_, own)| classes.partition_point(|class| class < own) as u16)
            .collect();
        let mut numbers = Numbers::default();
        let mut numbered: Vec<[u32; N]> =
            examples.iter().map(|(keys, _)| keys.map(|key| numbers.of(key))).collect();
        let mut uses = vec![0; numbers.keys.len()];
        numbered.iter().flatten().for_each(|&id| uses[id as usize] += 1);
        // A feature that occurs once would only learn its example by heart. Feature 0 has no weights.
        let (mut entries, mut renamed) = (Vec::new(), vec![0; uses.len()]);
        for (id, &key) in numbers.keys.iter().enumerate().filter(|&(id, _)| uses[id] > 1) {
            renamed[id] = entries.len() as u32 + 1;
            entries.push((key, renamed[id]));
        }
        numbered.iter_mut().flatten().for_each(|id| *id = renamed[*id as usize]);
        let mut supported = vec![Vec::new(); entries.len() + 1];
        for (ids, class) in numbered.iter().zip(&answers) {
            for &id in ids.iter().filter(|&&id| id > 0) {
                if let Err(place) = supported[id as usize].binary_search(class) {
                    supported[id as usize].insert(place, *class);
                }
            }
        }
        let (mut starts, mut weights) = (vec![0], Vec::new());
        for classes in supported {
            weights.extend(classes.into_iter().map(|class| (class, 0.0)));
            starts.push(weights.len() as u32);
        }
        let mut squares = vec![0.1; weights.len()];
        let mut classifier = Self { classes, features: Table::new(&entries), starts, weights };

        for step in 0..epochs * examples.len() {
            // A prime stride visits every example once an epoch, far from the one before.
            let example = (step as u64 * 2_654_435_761 % examples.len() as u64) as usize;
            let mut errors = classifier.predict(numbered[example]);
            errors[usize::from(answers[example])] -= 1.0;
            if errors[usize::from(answers[example])] > -NEGLIGIBLE {
                continue;
            }
            for slot in numbered[example].map(|id| classifier.slots(id)).into_iter().flatten() {
                let (class, weight) = &mut classifier.weights[slot];
                let error = errors[usize::from(*class)];
                if error.abs() > NEGLIGIBLE {
                    squares[slot] += error * error;
                    *weight -= LEARNING_RATE * error / f32::sqrt(squares[slot]);
                }
            }
        }
        classifier
    }

    /// The probability of each class.
    pub(super) fn classify(&self, features: &[Key]) -> impl Iterator<Item = (C, f32)> {
        let known = features.iter().filter_map(|&key| self.features.get(key));
        self.classes.iter().copied().zip(self.predict(known))
    }

    fn slots(&self, feature: u32) -> std::ops::Range<usize> {
        self.starts[feature as usize] as usize..self.starts[feature as usize + 1] as usize
    }

    fn predict(&self, features: impl IntoIterator<Item = u32>) -> Vec<f32> {
        let mut scores = vec![0.0; self.classes.len()];
        for feature in features {
            for &(class, weight) in &self.weights[self.slots(feature)] {
                scores[usize::from(class)] += weight;
            }
        }
        let highest = scores.iter().copied().fold(f32::MIN, f32::max);
        scores.iter_mut().for_each(|score| {
            *score = if *score - highest < -16.0 { 1e-7 } else { (*score - highest).exp() }
        });
        let total: f32 = scores.iter().sum();
        scores.iter_mut().for_each(|score| *score /= total);
        scores
    }
}
