//! What the stages of training share, and the first and the last of them. Each ends in a file,
//! and is skipped if that is already there.

use std::path::Path;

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

pub(super) struct Stages<'a> {
    pub(super) trainer: &'a Trainer,
    pub(super) staging: &'a Staging,
    pub(super) progress: Progress<'a>,
}

impl Stages<'_> {
    pub(super) fn unless_done(
        &self,
        stage: &str,
        file: &Path,
        work: impl FnOnce() -> Result<()>,
    ) -> Result<()> {
        if file.exists() {
            tracing::info!("resuming: the {stage} stage was already done");
            return Ok(());
        }
        (self.progress)(stage, 0.0);
        work()
    }

    pub(super) fn configure(&self, data: &Data) -> Result<Config> {
        let (mut config, options) = (Config::default(), &self.trainer.options);
        config.input.tokenize = options.tokenize;
        config.input.guess_unknown =
            options.guess_unknown && options.tokenize != Tokenization::Characters;
        if let Splitter::Text(segmenter) = &data.splitter {
            segmenter
                .tokenizer()
                .spelling()
                .save(config.input.spelling.insert(self.staging.file("spelling.txt")))?;
        }
        if options.grammar == GrammarKind::TreeToString {
            self.configure_trees(&mut config)?;
        }
        config.weights = WEIGHTS.into_iter().collect();
        Ok(config)
    }

    pub(super) fn tune(&self, config: &Config, options: &TuneOptions) -> Result<Tuned> {
        crate::tune(
            &Translator::new(Decoder::load(config.clone())?)?,
            &self.trainer.development,
            options,
            self.progress,
        )
    }
}
