//! The Adam optimiser (Kingma and Ba 2015), with weight decay (Loshchilov and Hutter 2019).

use rayon::prelude::*;

use crate::vector::vectorized;

const MEAN_DECAY: f32 = 0.9;
const SQUARE_DECAY: f32 = 0.98;
const WEIGHT_DECAY: f32 = 0.05;
/// The weights that a thread takes at once.
const CHUNK: usize = 1 << 15;

/// Running means of each weight's gradient and of its square.
#[derive(Clone, Debug)]
pub(crate) struct Adam {
    pub(crate) means: Vec<f32>,
    pub(crate) squares: Vec<f32>,
}

#[derive(Clone, Copy)]
struct Factors {
    step: f32,
    kept: f32,
}

impl Adam {
    pub(crate) fn new(weights: usize) -> Self {
        Self { means: vec![0.0; weights], squares: vec![0.0; weights] }
    }

    /// Takes a step against the sum of two gradients, and clears them. `step` counts from 1.
    pub(crate) fn update(
        &mut self,
        weights: &mut [f32],
        [first, second]: &mut [Vec<f32>; 2],
        step: usize,
        rate: f32,
    ) {
        // Both means start from zero, and are too small at first.
        let filled = |decay: f32| 1.0 - decay.powf(step as f32);
        let step = rate * filled(SQUARE_DECAY).sqrt() / filled(MEAN_DECAY);
        let factors = Factors { step, kept: 1.0 - rate * WEIGHT_DECAY };
        let [weights, first, second, means, squares] =
            [weights, first, second, &mut self.means, &mut self.squares]
                .map(|own| own.par_chunks_mut(CHUNK));
        (weights, first, second, means, squares).into_par_iter().for_each(
            |(weights, first, second, means, squares)| {
                update(weights, first, second, means, squares, factors)
            },
        );
    }
}

vectorized! {
    fn update(
        weights: &mut [f32],
        first: &mut [f32],
        second: &mut [f32],
        means: &mut [f32],
        squares: &mut [f32],
        factors: Factors,
    ) {
        let (gradients, moments) = (first.iter_mut().zip(second), means.iter_mut().zip(squares));
        for ((weight, (first, second)), (mean, square)) in weights.iter_mut().zip(gradients).zip(moments) {
            // The tiny term keeps the means of a rare token from fading into subnormal numbers.
            let gradient = std::mem::take(first) + std::mem::take(second) + 1e-15;
            *mean += (1.0 - MEAN_DECAY) * (gradient - *mean);
            *square += (1.0 - SQUARE_DECAY) * (gradient * gradient - *square);
            *weight = factors.kept * *weight - factors.step * *mean / (square.sqrt() + 1e-5);
        }
    }
}
