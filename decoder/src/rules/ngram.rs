//! An n-gram language model as a stateful feature.
//!
//! It implements [`Scorer`] directly, and not through [`Feature`](crate::Feature), so that it can
//! keep caches for each thread and score the words inside a rule only once.

use hashbrown::HashMap;
use mori_grammar::{Estimator, Target};
use mori_lm::{Boundary, Joiner};
use mori_text::{PackedVocabulary, WordId};
use smallvec::SmallVec;

use crate::features::{CompiledRule, Gaps, Scorer, State};
use crate::ids::{FeatureId, TableId};
use crate::model::Lm;

/// A gap of a target side, and the words from there to the next gap. A rule has one more run
/// than gaps, since its first run starts at no gap.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Run {
    pub(crate) words: Boundary,
    pub(crate) gap: u32,
    /// In a rule's first run, the log10 probability of all its runs, each taken alone.
    pub(crate) score: f32,
}

/// One thread's view of a language model.
pub(crate) struct NgramScorer {
    pub(crate) lm: Lm,
    pub(crate) joiner: Joiner,
    /// The runs of the compiled rules. Every language model has them at the same indexes.
    pub(crate) runs: Vec<Run>,
    /// The model's numbers for the tables' words, as far as they have been met.
    ids: HashMap<(TableId, WordId), WordId>,
}

impl NgramScorer {
    pub(super) fn new(lm: &Lm) -> Self {
        let joiner = Joiner::new(&lm.loaded.model);
        Self { lm: lm.clone(), joiner, runs: Vec::new(), ids: HashMap::new() }
    }

    /// The language model's number for one of a table's `words`.
    #[inline]
    pub(super) fn word_id(
        &mut self,
        table: TableId,
        words: &PackedVocabulary,
        word: WordId,
    ) -> WordId {
        let look_up = || self.lm.loaded.word_id(words.word(word).unwrap_or_default());
        *self.ids.entry((table, word)).or_insert_with(look_up)
    }

    /// Appends the runs of a target side, whose words `word_id` turns into the model's.
    #[inline]
    pub(super) fn compile(
        &mut self,
        target: &[Target],
        mut word_id: impl FnMut(&mut Self, WordId) -> WordId,
    ) {
        let (first, mut score) = (self.runs.len(), 0.0);
        let run_after = |gap: u8| Run { words: Boundary::EMPTY, gap: gap.into(), score: 0.0 };
        let mut run = run_after(0);
        for &symbol in target {
            match symbol {
                Target::Gap(gap) => self.runs.push(std::mem::replace(&mut run, run_after(gap))),
                Target::Word(word) => {
                    let id = word_id(self, word);
                    let (word, own) = match self.lm.unknown_score {
                        Some(score) if self.lm.loaded.model.is_unknown(id) => {
                            (Boundary::ISOLATED, score)
                        }
                        _ => self.joiner.word(id),
                    };
                    let (joined, change) = self.joiner.join(run.words, word);
                    (run.words, score) = (joined, score + own + change);
                }
            }
        }
        self.runs.push(run);
        self.runs[first].score = score;
    }
}

impl Scorer for NgramScorer {
    #[inline(always)]
    fn apply(&mut self, rule: CompiledRule, gaps: Gaps) -> (State, f32) {
        let Run { words: mut boundary, mut score, .. } = self.runs[rule.first_run];
        for run in &self.runs[rule.first_run + 1..][..gaps.len()] {
            let child = Boundary::from_bits(gaps.state(run.gap as usize).0);
            let (with_child, entering) = self.joiner.join(boundary, child);
            let (with_run, leaving) = self.joiner.join(with_child, run.words);
            (boundary, score) = (with_run, score + entering + leaving);
        }
        (State(boundary.to_bits()), score)
    }

    #[inline]
    fn weight(&self) -> f32 {
        self.lm.weight
    }

    fn values(&self, _: CompiledRule, _: Gaps, score: f32, out: &mut Vec<(FeatureId, f32)>) {
        out.push((self.lm.feature, self.lm.scale * score));
    }
}

/// Estimates the rules of a table that was packed without this language model.
pub(super) struct LiveEstimator<'a> {
    pub(super) scorer: &'a mut NgramScorer,
    pub(super) table: TableId,
    pub(super) words: &'a PackedVocabulary,
}

impl Estimator for LiveEstimator<'_> {
    fn estimate(&mut self, run: &[WordId]) -> f32 {
        let ids: SmallVec<[WordId; 16]> =
            run.iter().map(|&word| self.scorer.word_id(self.table, self.words, word)).collect();
        self.scorer.joiner.run(ids).1
    }

    fn fingerprint(&self) -> u64 {
        self.scorer.joiner.model().fingerprint()
    }
}
