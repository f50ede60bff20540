//! The stages in their order, from a prepared corpus to a tuned model.

use mori_decoder::Config;
use mori_parser::treebank::Parser;
use mori_ruleextract::GrammarKind;
use mori_text::{Error, Result};

use super::stages::{Stages, open};
use super::words::merges_to_try;
use super::{Clock, Data, Trainer};
use crate::{TuneOptions, Tuned};

/// A model whose files are written, all but its configuration.
pub(super) struct Built {
    pub(super) config: Config,
    pub(super) rules: u64,
    /// The number of subwords.
    pub(super) merges: usize,
    /// The numbers of pairs.
    pub(super) kept: usize,
    pub(super) dropped: usize,
    pub(super) tuned: Option<Tuned>,
}

impl Built {
    pub(super) fn adopt(&mut self, tuned: Tuned) {
        // Only the whole corpus may be large enough for a feature, such as the class model.
        let known =
            tuned.weights.iter().filter(|(name, _)| self.config.weights.get(name).is_some());
        self.config.weights.overlay(&known.collect());
        self.tuned = Some(tuned);
    }
}

impl Stages<'_> {
    /// Builds and tunes a model for each number of subwords that is worth a try, and returns the best.
    pub(super) fn build_best(
        &self,
        data: Data,
        tune: Option<&TuneOptions>,
        parser: Option<&Parser>,
        clock: &mut Clock,
    ) -> Result<Built> {
        let (choices, mut best) =
            (self.subword_choices(&data, tune.is_some())?, None::<(f64, Built)>);
        for (data, &merges) in std::iter::repeat_n(data, choices.len()).zip(&choices) {
            let stages = Stages { is_second: best.is_some(), ..*self };
            if stages.is_second {
                tracing::info!(
                    "the target's words have many forms, so pieces of them are tried too"
                );
            }
            let mut built = stages.build(data, merges, parser, clock)?;
            if let Some(options) = tune {
                built.adopt(stages.tune(&built.config, options)?);
                clock.lap("tune");
            }
            let merit = match choices.len() {
                1 => 0.0,
                _ => crate::tune::rate(&open(&built.config)?, &self.trainer.development)?,
            };
            best = best.filter(|best| best.0 >= merit).or(Some((merit, built)));
        }
        Ok(best.expect("at least one choice").1)
    }

    /// The numbers of subwords to compare, where 0 stands for whole words.
    fn subword_choices(&self, data: &Data, can_compare: bool) -> Result<Vec<usize>> {
        let Trainer { options, alignment, name, .. } = self.trainer;
        let can_split = options.grammar != GrammarKind::Samt
            && alignment.is_none()
            && !options.has_characters();
        match options.subwords {
            Some(1..) if !can_split => Err(Error::in_file(
                name,
                "pieces of words cannot be used with characters, given links or SAMT",
            )),
            Some(merges) => Ok(vec![merges]),
            None if can_split && can_compare => {
                Ok([0].into_iter().chain(merges_to_try(&data.target)).collect())
            }
            None => Ok(vec![0]),
        }
    }

    /// Runs each stage before tuning. The model has the default weights.
    pub(super) fn build(
        &self,
        mut data: Data,
        merges: usize,
        parser: Option<&Parser>,
        clock: &mut Clock,
    ) -> Result<Built> {
        let (mut config, kept, dropped) = (self.configure(&data)?, data.kept, data.dropped);
        clock.lap("prepare");
        if self.trainer.alignment.is_none() {
            self.align(&mut data, &mut config)?;
            clock.lap("align");
        }
        if self.trainer.options.store_pairs {
            self.remember(&mut data, &mut config)?;
            clock.lap("memory");
        }
        if let Some(parser) = parser.filter(|_| self.trainer.trees.is_none()) {
            data.parses = self.parse(&data, parser)?;
            clock.lap("parse");
        }
        if self.trainer.options.neural.is_some() {
            self.train_network(&data, &mut config)?;
            clock.lap("neural network");
        }
        self.study_words(&data, &mut config)?;

        // The rest depends on what the target's tokens are.
        let stages = Stages { prefix: if merges > 0 { "subword-" } else { "" }, ..*self };
        let whole_words = (merges > 0)
            .then(|| stages.split_target(&mut data, merges, &mut config))
            .transpose()?;
        clock.lap("words");
        stages.model_language(data.lm_text.as_ref().unwrap_or(&data.target), &mut config)?;
        stages.model_second_pass(&data, whole_words, &mut config)?;
        data.lm_text = None;
        clock.lap("language model");
        let rules = stages.extract(data, &mut config)?;
        self.add_outer_features(&mut config)?;
        clock.lap("extract");
        Ok(Built { config, rules, merges, kept, dropped, tuned: None })
    }
}
