//! `mori tree forest`

use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::Args;
use mori::Examination;
use mori_text::Error;

use super::{Context, files};
use crate::cli::arguments::{ModelFlags, non_negative};

const MAX_SCALE: f64 = 1e6;

fn scale(text: &str) -> Result<f64, String> {
    non_negative(text)
        .ok()
        .filter(|&scale| scale <= MAX_SCALE)
        .ok_or_else(|| format!("expected a number from 0 to {MAX_SCALE}"))
}

#[derive(Args)]
pub(in crate::cli) struct Forest {
    #[command(flatten)]
    model: ModelFlags,
    /// A file of one sentence
    #[arg(long, short, default_value = "-", value_name = "FILE")]
    input: PathBuf,
    /// Where to write
    #[arg(long, short, default_value = "-", value_name = "FILE")]
    output: PathBuf,
    /// First remove the edges whose posterior probability is below this
    #[arg(long, value_name = "P", value_parser = non_negative)]
    prune: Option<f64>,
    /// Use the whole forest of the parse, without the language models
    #[arg(long)]
    unrescored: bool,
    /// What scores are multiplied by to give log probabilities
    #[arg(long, default_value_t = 1.0, value_parser = scale)]
    scale: f64,
}

impl Forest {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let (name, lines) = (files::name(&self.input), context.open(&self.input)?.read_all()?);
        let sentences: Vec<_> =
            (1..).zip(&lines).filter(|(_, line)| !line.trim().is_empty()).collect();
        let [(number, sentence)] = sentences[..] else {
            bail!(Error::in_file(
                name,
                format!("expected one sentence, and found {}", sentences.len())
            ));
        };
        let translator = self.model.translator(self.model.config(context)?)?;
        let prepared =
            translator.prepare(sentence).map_err(|cause| Error::at_line(name, number, cause))?;
        let mut worker = translator.worker();
        let mut asked = Examination::default();
        (asked.unrescored, asked.prune, asked.scale) = (self.unrescored, self.prune, self.scale);
        let Some(forest) = asked.forest(&mut worker, &prepared)? else {
            bail!(Error::at_line(name, number, "the sentence has no translation"));
        };
        files::write(&self.output, &forest.to_grammar(self.scale)?.to_string())
    }
}
