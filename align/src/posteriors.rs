//! What each direction believes about the links of one sentence pair.

use crate::Aligner;
use crate::forward_backward::{Emissions, Trellis};

/// No pair of words is impossible.
const FLOOR: f32 = 1e-9;

/// One thread's buffers. Arrays of two are by the side whose words are emitted, and hold a row
/// for each word of that side.
#[derive(Default)]
pub(crate) struct Posteriors {
    pub(crate) pair: [Vec<u32>; 2],
    /// The lexicon's cell for each source word and target word.
    pub(crate) cells: Vec<u32>,
    pub(crate) links: [Vec<f32>; 2],
    pub(crate) trellises: [Trellis; 2],
    linked: [Vec<f32>; 2],
    unlinked: Vec<f32>,
    scales: Vec<f32>,
}

impl Posteriors {
    /// Computes both directions' posteriors for `pair`. Without `jumps`, the model is IBM 1.
    pub(crate) fn compute(&mut self, aligner: &Aligner, jumps: bool) {
        let Self { pair, cells, links, trellises, linked, unlinked, scales } = self;
        cells.clear();
        aligner.lexicon.warm(pair);
        pair[0].iter().for_each(|&source| aligner.lexicon.look_up(source, &pair[1], cells));
        let [by_source, by_target] = linked;
        by_source.clear();
        by_source.extend(cells.iter().map(|&cell| aligner.lexicon.cells[cell as usize].count));
        by_target.clear();
        (0..pair[1].len())
            .for_each(|target| by_target.extend(by_source[target..].iter().step_by(pair[1].len())));

        for side in 0..2 {
            let (own, other, given) =
                (&aligner.sides[side], &aligner.sides[1 - side], &pair[1 - side]);
            scales.clear();
            scales.extend(
                given.iter().map(|&stem| other.scales.get(stem as usize).copied().unwrap_or(0.0)),
            );
            for row in linked[side].chunks_exact_mut(given.len()) {
                row.iter_mut()
                    .zip(&*scales)
                    .for_each(|(count, scale)| *count = *count * scale + FLOOR);
            }
            unlinked.clear();
            unlinked.extend(pair[side].iter().map(|&stem| {
                own.unlinked.get(stem as usize).map_or(0.0, |&probability| probability)
                    + FLOOR / 10.0
            }));
            if jumps {
                trellises[side].run(
                    &own.jumps,
                    given,
                    &Emissions { linked: &linked[side], unlinked },
                    &mut links[side],
                );
                continue;
            }
            std::mem::swap(&mut links[side], &mut linked[side]);
            for (row, unlinked) in links[side].chunks_exact_mut(given.len()).zip(&*unlinked) {
                let scale = 1.0 / (row.iter().sum::<f32>() + unlinked * given.len() as f32);
                row.iter_mut().for_each(|posterior| *posterior *= scale);
            }
        }
    }

    /// The posteriors of one link: when its source word is emitted, and when its target word is.
    #[inline]
    pub(crate) fn of(&self, source: usize, target: usize) -> [f32; 2] {
        [
            self.links[0][source * self.pair[1].len() + target],
            self.links[1][target * self.pair[0].len() + source],
        ]
    }
}
