//! `mori categorial learn`

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use mori_parser::categorial::Lexicon;
use mori_text::LineReader;

use super::lines::write_file;
use crate::cli::Context;
use crate::cli::arguments::CorpusFlags;

/// Learn the weights of a lexicon's entries from sentences and their translations
#[derive(Args)]
pub(in crate::cli) struct Learn {
    /// The lexicon, whose own weights are the start
    #[arg(long, short, value_name = "FILE")]
    lexicon: PathBuf,
    #[command(flatten)]
    corpus: CorpusFlags,
    /// Where the lexicon goes, with its new weights
    #[arg(long, short, value_name = "FILE", default_value = "-")]
    output: PathBuf,
}

impl Learn {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let mut file = context.open(&self.lexicon)?;
        let lines = file.read_all()?;
        let lexicon = Lexicon::read(&mut LineReader::from_text(file.name(), lines.join("\n"))?)?;
        let learned = lexicon.learn(&self.corpus.read(context)?)?;
        for position in &learned.underivable {
            let (name, number) = (self.corpus.name().display(), position + 1);
            tracing::warn!("{name}: the lexicon cannot give pair {number}, so it is left out");
        }
        if let [first, .., last] = learned.log_likelihoods[..] {
            tracing::info!("log likelihood {first:.3} before, and {last:.3} after");
        }
        write_file(&self.output, learned.rewrite(&lines))
    }
}
