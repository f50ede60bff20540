//! `mori tokenize`

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use mori::{Config, Tokenization};
use mori_text::{Language, Output, Spelling, Tokenizer};

use super::Context;
use super::arguments::by_name;

/// Split text into words as a model does, for `align`, `extract`, `lm` or another toolkit
#[derive(Args)]
pub(super) struct Tokenize {
    /// Use this model's tokeniser, with the casing that it learned
    #[arg(long, short, value_name = "PATH")]
    model: Option<PathBuf>,
    /// With no model: words, characters or none
    #[arg(long, value_name = "KIND", default_value = "words", conflicts_with = "model", value_parser = by_name::<Tokenization>)]
    tokenize: Tokenization,
    /// The text is in the model's target language
    #[arg(long)]
    target: bool,
    /// Join target words back into text
    #[arg(long)]
    undo: bool,
    /// The text
    #[arg(long, short, value_name = "FILE", default_value = "-")]
    input: PathBuf,
    /// Where the result goes
    #[arg(long, short, value_name = "FILE", default_value = "-")]
    output: PathBuf,
}

impl Tokenize {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let tokenizer = match &self.model {
            Some(model) => Config::read(model)?.input.tokenizer()?,
            None => Tokenizer::new(self.tokenize, Spelling::default()),
        };
        let language = if self.target { Language::Target } else { Language::Source };
        let (mut lines, mut output) = (context.open(&self.input)?, Output::create(&self.output)?);
        while let Some(line) = lines.next_line()? {
            output.write_line(&if self.undo {
                tokenizer.join(line.text, "")
            } else {
                tokenizer.split(language, line.text).join(" ")
            })?;
            if lines.would_wait() {
                output.flush()?;
            }
        }
        Ok(output.commit()?)
    }
}
