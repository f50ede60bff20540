//! The state of a training run, which is saved so that it can go on after it was killed.

use std::path::Path;

use bytemuck::{Pod, Zeroable, bytes_of, cast_slice};
use mori_text::Result;
use mori_text::packed::{Format, Section};

use crate::adam::Adam;

const FORMAT: Format = Format::new(*b"moriNCKP", 1, "checkpoint of a neural network");

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Counters {
    /// A hash of the examples and the settings.
    pub(crate) recipe: u64,
    pub(crate) step: u64,
    /// The step after which the development set did best, and its cross-entropy then.
    pub(crate) best_step: u64,
    pub(crate) best_loss: f64,
}

pub(crate) struct Checkpoint {
    pub(crate) counters: Counters,
    pub(crate) weights: Vec<f32>,
    pub(crate) best_weights: Vec<f32>,
    pub(crate) adam: Adam,
}

impl Checkpoint {
    pub(crate) fn new(recipe: u64, weights: Vec<f32>) -> Self {
        let counters = Counters { recipe, step: 0, best_step: 0, best_loss: f64::INFINITY };
        Self { counters, adam: Adam::new(weights.len()), best_weights: weights.clone(), weights }
    }

    pub(crate) fn save(&self, path: &Path) -> Result<()> {
        let [a, b, c, d] =
            [&self.weights, &self.best_weights, &self.adam.means, &self.adam.squares]
                .map(|own| cast_slice(own));
        FORMAT.save(path, &[bytes_of(&self.counters), a, b, c, d])
    }

    /// The saved state of the same run, if there is a sound one.
    pub(crate) fn resumed(&self, path: &Path) -> Option<Self> {
        let sections = FORMAT.open::<5>(path).ok().filter(|all| all.iter().all(Section::verify))?;
        let [counters, arrays @ ..] = sections;
        let counters = *counters.items::<Counters>().first()?;
        let arrays = arrays.map(|own| own.items::<f32>().to_vec());
        let fits = counters.recipe == self.counters.recipe
            && arrays.iter().all(|own| own.len() == self.weights.len());
        let [weights, best_weights, means, squares] = arrays;
        fits.then_some(Self { counters, weights, best_weights, adam: Adam { means, squares } })
    }
}
