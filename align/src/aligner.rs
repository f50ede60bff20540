//! A trained aligner, and aligning with it.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use mori_text::{Link, Sentences};
use rayon::prelude::*;

use crate::Symmetrization;
use crate::jumps::Jumps;
use crate::lexicon::Lexicon;
use crate::posteriors::Posteriors;
use crate::stems::{Stemmed, Stems};

/// A word aligner for one pair of languages.
#[derive(Clone, Debug)]
pub struct Aligner {
    pub(crate) stems: [Stems; 2],
    pub(crate) lexicon: Lexicon,
    pub(crate) sides: [Side; 2],
}

/// The parameters of one language.
#[derive(Clone, Debug)]
pub(crate) struct Side {
    /// For each stem, what turns its counts into the probabilities of the words that it emits.
    pub(crate) scales: Vec<f32>,
    /// For each stem, the weight of its being emitted by no word.
    pub(crate) unlinked: Vec<f32>,
    /// How the links move over the other sentence as this language's words are emitted.
    pub(crate) jumps: Jumps,
}

impl Aligner {
    /// The sorted links of each pair, which may be new text. A pair with an empty side, or with
    /// more than [`MAX_WORDS`](crate::MAX_WORDS) on one, has none.
    ///
    /// # Panics
    /// If the two sides have different numbers of sentences.
    pub fn align(
        &self,
        source: &Sentences,
        target: &Sentences,
        symmetrization: Symmetrization,
        progress: &(dyn Fn(f64) + Sync),
    ) -> Vec<Vec<Link>> {
        let (corpus, done) = (Stemmed::new([source, target], &self.stems), AtomicUsize::new(0));

        let align = |posteriors: &mut Posteriors, index| {
            progress(done.fetch_add(1, Relaxed) as f64 / corpus.len() as f64);
            if !corpus.get(index, &mut posteriors.pair) {
                return Vec::new();
            }
            posteriors.compute(self, true);
            symmetrization.links(posteriors)
        };
        (0..corpus.len()).into_par_iter().map_init(Posteriors::default, align).collect()
    }
}
