//! What a training run reports.

use std::fmt;
use std::time::Instant;

use crate::Tuned;

/// What a training run did.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Summary {
    /// The pairs that were learned from.
    pub pairs: usize,
    /// The pairs that were dropped.
    pub dropped: usize,
    /// The corrections that were taken over from the model that was replaced.
    pub corrections: usize,
    /// The sentences that were tuned on.
    pub development: usize,
    /// The rules of the model.
    pub rules: u64,
    /// The metric and its score on the development set, if the model was tuned.
    pub score: Option<(&'static str, f64)>,
    /// The models that tuning turned on for the second pass.
    pub second_pass: Vec<&'static str>,
    /// Whether the rules write pieces of words.
    pub has_subwords: bool,
    /// Whether the model has a neural network.
    pub has_network: bool,
    /// The seconds that each stage took.
    pub seconds: Vec<(&'static str, f64)>,
}

impl Summary {
    pub(super) fn note_tuning(&mut self, tuned: &Tuned, sentences: usize) {
        (self.score, self.development) = (Some((tuned.metric.name(), tuned.score)), sentences);
        self.second_pass.clone_from(&tuned.second_pass);
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "pairs      {} ({} dropped)", self.pairs, self.dropped)?;
        if self.corrections > 0 {
            writeln!(f, "corrected  {} pairs, kept from the old model", self.corrections)?;
        }
        let pieces = if self.has_subwords { ", which write pieces of words" } else { "" };
        writeln!(f, "rules      {}{pieces}", self.rules)?;
        if !self.second_pass.is_empty() {
            writeln!(f, "rescoring  {}; --fast leaves this out", self.second_pass.join(", "))?;
        }
        if !self.has_network {
            writeln!(f, "network    none; --neural adds one, which is slower and often better")?;
        }
        match self.score {
            Some((metric, score)) => {
                writeln!(f, "dev score  {metric} {score:.2} on {} sentences", self.development)?
            }
            None => writeln!(f, "dev score  none: the weights are the defaults")?,
        }
        let stages: Vec<String> =
            self.seconds.iter().map(|(stage, seconds)| format!("{stage} {seconds:.1}")).collect();
        write!(f, "seconds    {}", stages.join(", "))
    }
}

/// The seconds that each stage has taken.
pub(super) struct Clock {
    pub(super) seconds: Vec<(&'static str, f64)>,
    started: Instant,
}

impl Clock {
    pub(super) fn start() -> Self {
        Self { seconds: Vec::new(), started: Instant::now() }
    }

    /// Ends a stage, which may have run before.
    pub(super) fn lap(&mut self, stage: &'static str) {
        let taken = std::mem::replace(&mut self.started, Instant::now()).elapsed().as_secs_f64();
        match self.seconds.iter_mut().find(|own| own.0 == stage) {
            Some((_, seconds)) => *seconds += taken,
            None => self.seconds.push((stage, taken)),
        }
    }
}
