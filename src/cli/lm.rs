//! `mori lm train` and `mori lm score`

use std::path::PathBuf;

use anyhow::Result;
use clap::{Subcommand, value_parser};
use mori_lm::{LanguageModel, MAX_ORDER, Ngrams, SentenceScorer};
use mori_text::{Error, Output, Sentences, escape, split_words};

use super::Context;

#[derive(Subcommand)]
pub(super) enum Lm {
    /// Estimate an interpolated modified Kneser-Ney model from tokenised text
    Train {
        /// The length of the longest n-grams
        #[arg(long, value_name = "N", default_value_t = 5, value_parser = value_parser!(u8).range(1..=MAX_ORDER as i64))]
        order: u8,
        /// The text, one sentence a line
        #[arg(long, short, value_name = "FILE", default_value = "-")]
        input: PathBuf,
        /// The model: ARPA if the name ends in .arpa or .arpa.gz or is -, and packed otherwise
        #[arg(long, short, value_name = "FILE")]
        output: PathBuf,
    },
    /// Print the log10 probability of each line, between sentence markers
    Score {
        /// A packed model, an ARPA file or a KenLM binary
        #[arg(long, short, value_name = "FILE")]
        model: PathBuf,
        /// Tokenised text, one sentence a line
        #[arg(long, short, value_name = "FILE", default_value = "-")]
        input: PathBuf,
    },
}

impl Lm {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        match self {
            Self::Train { order, input, output } => {
                let name = output.to_string_lossy();
                let arpa = (name == "-" || name.trim_end_matches(".gz").ends_with(".arpa"))
                    .then(|| Output::create(&output))
                    .transpose()?;
                let mut lines = context.open(input)?;
                context.console.progress("estimate", 0.0);
                let ngrams = Ngrams::estimate(&Sentences::read(&mut lines)?, order.into())
                    .map_err(|error| Error::in_file(lines.name(), error))?;
                context.console.progress("estimate", 0.6);
                match arpa {
                    Some(mut arpa) => ngrams.write_arpa(&mut arpa).and_then(|()| arpa.commit())?,
                    None => ngrams.pack().save(&output)?,
                }
                context.console.clear();
                tracing::info!("n-grams of each order: {:?}", ngrams.counts());
                Ok(())
            }
            Self::Score { model, input } => {
                score(&LanguageModel::open_in(model, context.encoding)?, input, context)
            }
        }
    }
}

fn score(model: &LanguageModel, input: PathBuf, context: &Context) -> Result<()> {
    let (mut lines, mut output) = (context.open(input)?, Output::create("-")?);
    let (mut scorer, mut words) = (SentenceScorer::new(model), Vec::new());
    let (mut total, mut predicted, mut unknown) = (0.0, 0, 0);
    while let Some(line) = lines.next_line()? {
        words.clear();
        words.extend(split_words(line.text).map(|word| model.word_id(&escape(word))));
        let score = scorer.score(&words);
        model.check()?;
        (total, predicted) = (total + score, predicted + words.len() + 1);
        unknown += words.iter().filter(|&&word| model.is_unknown(word)).count();
        output.write_line(&format!("{score:.5}"))?;
        if lines.would_wait() {
            output.flush()?;
        }
    }
    output.commit()?;
    if predicted > 0 {
        tracing::info!(
            "perplexity {:.3} over {predicted} tokens, {unknown} of them unknown",
            10f64.powf(-total / predicted as f64)
        );
    }
    Ok(())
}
