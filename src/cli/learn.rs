//! `mori learn`

use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::Args;
use mori::{Config, Decoder, Translator};

use super::Context;
use super::arguments::CorpusFlags;

/// Teach a model corrected translations, which it uses at once and keeps
#[derive(Args)]
pub(super) struct Learn {
    /// The model directory
    #[arg(long, short, value_name = "DIR")]
    model: PathBuf,
    #[command(flatten)]
    corpus: CorpusFlags,
    /// Remove these pairs from the model's memory, in place of learning them
    #[arg(long)]
    forget: bool,
}

impl Learn {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let config = Config::read_in(&self.model, context.encoding)?;
        let translator = Translator::new(Decoder::load(config)?)?;
        translator
            .check_learns()
            .map_err(|error| mori::Error::in_file(&self.model, error.cause()))?;
        let mut pairs = self.corpus.read(context)?;
        let is_empty = |(source, target): &(String, String)| {
            source.trim().is_empty() || target.trim().is_empty()
        };
        if let Some(first) = pairs.iter().position(is_empty) {
            let count = pairs.extract_if(.., |pair| is_empty(pair)).count();
            tracing::warn!(
                "skipped {count} pairs with an empty side; the first is pair {}",
                first + 1
            );
        }
        let count = pairs.len();
        if count == 0 {
            bail!("{}: there are no translated pairs", self.corpus.name().display());
        } else if !self.forget {
            let new = translator.learn_batch(pairs)?;
            tracing::info!("learned {new} of {count} pairs; {} were known already", count - new);
        } else {
            match translator.forget(pairs)? {
                0 => bail!("{}: the memory has none of these pairs", self.corpus.name().display()),
                removed => tracing::info!("removed {removed} pairs from the memory"),
            }
        }
        Ok(())
    }
}
