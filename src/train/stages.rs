//! What the stages of training share, and the first and the last of them. Each ends in a file,
//! and is skipped if that is already there.

use std::path::{Path, PathBuf};

use mori_decoder::{Config, Decoder};
use mori_ruleextract::GrammarKind;
use mori_text::{Result, Tokenization};

use super::data::Splitter;
use super::{Data, Trainer};
use crate::directory::Staging;
use crate::{Progress, Translator, TuneOptions, Tuned};

/// Weights that serve before tuning: about the mean of those tuned for Japanese and for German.
/// Their scale is the one at which MIRA settles.
const WEIGHTS: [(&str, f32); 5] =
    [("lm", 3.5), ("words", 3.0), ("rules", -0.3), ("glue", -0.7), ("unknown", -3.0)];

#[derive(Clone, Copy)]
pub(super) struct Stages<'a> {
    pub(super) trainer: &'a Trainer,
    pub(super) staging: &'a Staging,
    pub(super) progress: Progress<'a>,
    /// Whether the model is only for tuning on the pairs that it lacks, and is then thrown away.
    pub(super) is_trial: bool,
    /// What the names of its files start with, which tells apart two models that are compared.
    pub(super) prefix: &'static str,
    /// Whether it is the second of those, and so finds the files that they share.
    pub(super) is_second: bool,
}

impl<'a> Stages<'a> {
    pub(super) fn new(
        trainer: &'a Trainer,
        staging: &'a Staging,
        progress: Progress<'a>,
        is_trial: bool,
    ) -> Self {
        Self { trainer, staging, progress, is_trial, prefix: "", is_second: false }
    }

    /// Where a file of the model goes.
    pub(super) fn file(&self, name: &str) -> PathBuf {
        if self.is_trial {
            self.scratch(name)
        } else {
            self.staging.file([self.prefix, name].concat())
        }
    }

    /// Where a file goes that the model does not keep.
    pub(super) fn scratch(&self, name: &str) -> PathBuf {
        self.staging
            .scratch(&[if self.is_trial { "trial-" } else { "" }, self.prefix, name].concat())
    }

    pub(super) fn unless_done(
        &self,
        stage: &str,
        file: &Path,
        work: impl FnOnce() -> Result<()>,
    ) -> Result<()> {
        if file.exists() {
            if !self.is_second {
                tracing::info!("resuming: the {stage} stage was already done");
            }
            return Ok(());
        }
        (self.progress)(stage, 0.0);
        work()
    }

    pub(super) fn configure(&self, data: &Data) -> Result<Config> {
        let (mut config, options) = (Config::default(), &self.trainer.options);
        (config.input.tokenize, config.input.tokenize_target) =
            (options.tokenize, options.tokenize_target);
        config.input.fold_case = data.folds_case;
        config.input.guess_unknown =
            options.guess_unknown && options.tokenize != Tokenization::Characters;
        if let Splitter::Text(segmenter) = &data.splitter {
            segmenter
                .tokenizer()
                .spelling()
                .save(config.input.spelling.insert(self.file("spelling.txt")))?;
        }
        if options.grammar == GrammarKind::TreeToString {
            self.configure_trees(&mut config)?;
        }
        config.weights = WEIGHTS.into_iter().collect();
        Ok(config)
    }

    /// Adds the features of the memory and of the second pass, with weights on the scale of the
    /// model's own.
    pub(super) fn add_outer_features(&self, config: &mut Config) -> Result<()> {
        let nat = Decoder::load(config.clone())?.nat();
        for (name, _, weight) in mori_memory::default_weights() {
            config.input.features.push(name.to_owned());
            config.weights.set(name, weight * nat);
        }
        if config.rescoring.candidates > 0 {
            crate::rescoring::declare_features(config, nat);
        }
        Ok(())
    }

    pub(super) fn tune(&self, config: &Config, options: &TuneOptions) -> Result<Tuned> {
        crate::tune(&open(config)?, &self.trainer.development, options, self.progress)
    }
}

/// A model that is still being built.
pub(super) fn open(config: &Config) -> Result<Translator> {
    Translator::new(Decoder::load(config.clone())?)?.with_temporary_memory()
}
