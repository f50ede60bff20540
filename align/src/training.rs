//! Expectation-maximisation by agreement.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::aligner::{Aligner, Side};
use crate::jumps::{CONTEXTS, Jumps, KINDS};
use crate::lexicon::Lexicon;
use crate::posteriors::Posteriors;
use crate::stems::{Stemmed, Stems};
use crate::tally::{NEGLIGIBLE, Tally};
use mori_text::Sentences;

/// The odds of a word's having no link.
pub(crate) const UNLINKED_ODDS: f32 = 0.2;
/// What is added to each stem's total, so that a rare one cannot collect links cheaply.
const PRIOR_COUNT: f32 = 1.0;
/// Pairs are counted in blocks of this many, whatever the number of threads.
const BLOCK: usize = 256;
/// Jumps have few parameters, so in a larger corpus they are counted in only some of the blocks.
const PAIRS_FOR_JUMPS: usize = 120_000;

/// How long to train.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Options {
    /// Passes over the corpus with IBM Model 1.
    pub model1_iterations: usize,
    /// Passes with the hidden Markov models.
    pub hmm_iterations: usize,
    /// Whether a link needs the belief of both directions. That favours one-to-one links,
    /// which suits words but not characters.
    pub agreement: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self { model1_iterations: 3, hmm_iterations: 5, agreement: true }
    }
}

struct Counts {
    links: Tally,
    unlinked: [Tally; 2],
    jumps: [Tally; 2],
}

impl Aligner {
    /// Learns from a corpus, on all threads. `progress` hears the fraction done.
    ///
    /// # Panics
    /// If the two sides have different numbers of sentences.
    pub fn train(
        source: &Sentences,
        target: &Sentences,
        options: &Options,
        progress: &(dyn Fn(f64) + Sync),
    ) -> Self {
        let stems = <[Stems; 2]>::from(rayon::join(|| Stems::new(source), || Stems::new(target)));
        let corpus = Stemmed::new([source, target], &stems);
        let sides = [0, 1].map(|side| {
            let count = stems[side].vocabulary.len();
            Side { scales: vec![1.0; count], unlinked: vec![0.1; count], jumps: Jumps::uniform() }
        });
        let mut aligner =
            Self { lexicon: Lexicon::of_neighbours(&corpus, sides[0].scales.len()), stems, sides };
        let iterations = options.model1_iterations.saturating_add(options.hmm_iterations);
        for iteration in 0..iterations {
            progress(iteration as f64 / iterations as f64);
            // In the first pass the two models know nothing that they could agree on.
            let counts = aligner.expect(
                &corpus,
                iteration >= options.model1_iterations,
                options.agreement && iteration > 0,
            );
            aligner = aligner.maximize(counts);
        }
        aligner
    }

    fn expect(&self, corpus: &Stemmed, jumps: bool, agree: bool) -> Counts {
        let counts = Counts {
            links: Tally::new(self.lexicon.cells.len()),
            unlinked: [0, 1].map(|side| Tally::new(self.sides[side].unlinked.len())),
            jumps: [0, 1].map(|_| Tally::new(CONTEXTS * KINDS)),
        };

        let count_block = |posteriors: &mut Posteriors, block: usize| {
            let (mut jump_counts, mut kept) = ([[[0.0; KINDS]; CONTEXTS]; 2], Vec::new());
            let counts_jumps =
                jumps && block.is_multiple_of(corpus.len().div_ceil(PAIRS_FOR_JUMPS));
            for index in block * BLOCK..corpus.len().min((block + 1) * BLOCK) {
                if !corpus.get(index, &mut posteriors.pair) {
                    continue;
                }
                posteriors.compute(self, jumps);
                counts.add_links(posteriors, agree, &mut kept);
                for side in (0..2).filter(|_| counts_jumps) {
                    posteriors.trellises[side].count_jumps(
                        &self.sides[side].jumps,
                        &posteriors.pair[1 - side],
                        &mut jump_counts[side],
                    );
                }
            }
            for (tally, block) in counts.jumps.iter().zip(&jump_counts) {
                block
                    .as_flattened()
                    .iter()
                    .enumerate()
                    .for_each(|(index, &count)| tally.add(index, count));
            }
        };
        (0..corpus.len().div_ceil(BLOCK))
            .into_par_iter()
            .for_each_init(Posteriors::default, count_block);
        counts
    }

    fn maximize(mut self, counts: Counts) -> Self {
        self.lexicon = self.lexicon.recounted(counts.links.into_counts());
        let mut totals = [0, 1].map(|side| vec![0.0f64; self.sides[side].scales.len()]);
        for (source, row) in self.lexicon.rows().enumerate() {
            for cell in row {
                totals[0][source] += f64::from(cell.count);
                totals[1][cell.target as usize] += f64::from(cell.count);
            }
        }

        for (((side, totals), unlinked), jumps) in
            self.sides.iter_mut().zip(totals).zip(counts.unlinked).zip(counts.jumps)
        {
            side.scales =
                totals.into_iter().map(|total| 1.0 / (total as f32 + PRIOR_COUNT)).collect();
            side.unlinked = unlinked.into_counts();
            let scale = UNLINKED_ODDS
                / (side.unlinked.iter().map(|&count| f64::from(count)).sum::<f64>() as f32
                    + PRIOR_COUNT);
            side.unlinked.iter_mut().for_each(|count| *count *= scale);
            side.jumps = Jumps::from_counts(&jumps.into_counts());
        }
        self
    }
}

impl Counts {
    fn add_links(&self, posteriors: &Posteriors, agree: bool, kept: &mut Vec<(u32, f32)>) {
        let ([source, target], mut count_kept) = (&posteriors.pair, 0);
        kept.resize(kept.len().max(posteriors.cells.len()), (0, 0.0));
        let rows = posteriors.cells.chunks_exact(target.len());
        for (i, (cells, own)) in
            rows.zip(posteriors.links[0].chunks_exact(target.len())).enumerate()
        {
            let others = posteriors.links[1].chunks_exact(source.len()).map(|row| row[i]);
            for ((&cell, one), other) in cells.iter().zip(own).zip(others) {
                let count = if agree { one * other } else { (one + other) / 2.0 };
                kept[count_kept] = (cell, count);
                count_kept += usize::from(count > NEGLIGIBLE);
            }
        }
        self.links.add_all(&kept[..count_kept]);
        for (side, tally) in self.unlinked.iter().enumerate() {
            let rows = posteriors.links[side].chunks_exact(posteriors.pair[1 - side].len());
            for (&stem, row) in posteriors.pair[side].iter().zip(rows) {
                tally.add(stem as usize, row.iter().fold(1.0, |left, link| left - link));
            }
        }
    }
}
