//! `mori lm train` and `mori lm score`

use std::path::PathBuf;

use anyhow::Result;
use clap::{Subcommand, ValueEnum, value_parser};
use mori_lm::interpolation::Interpolation;
use mori_lm::{LanguageModel, MAX_ORDER, Ngrams, SentenceScorer};
use mori_text::{Error, Output, Sentences, escape, split_words};

use super::Context;

/// Where the weights of linear interpolation come from.
#[derive(Clone, Copy, ValueEnum)]
pub(super) enum Weights {
    /// Linear interpolation, with weights fitted by EM to the last part of the data
    HeldOut,
    /// Linear interpolation, with the means of the weights fitted to each part in turn
    Deleted,
}

impl Weights {
    pub(super) fn with(self, parts: Option<u16>) -> Interpolation {
        let parts = parts.map_or(Interpolation::USUAL_PARTS, usize::from);
        match self {
            Self::HeldOut => Interpolation::HeldOut { parts },
            Self::Deleted => Interpolation::Deleted { parts },
        }
    }
}

#[derive(Subcommand)]
pub(super) enum Lm {
    /// Estimate a model from tokenised text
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
        /// How to smooth [default: interpolated modified Kneser-Ney]
        #[arg(long, value_enum, value_name = "METHOD")]
        smoothing: Option<Weights>,
        /// Into how many parts --smoothing cuts the text [default: 10]
        #[arg(long, value_name = "N", requires = "smoothing", value_parser = value_parser!(u16).range(2..))]
        parts: Option<u16>,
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
            Self::Train { order, input, output, smoothing, parts } => {
                let name = output.to_string_lossy();
                let arpa = (name == "-" || name.trim_end_matches(".gz").ends_with(".arpa"))
                    .then(|| Output::create(&output))
                    .transpose()?;
                let mut lines = context.open(input)?;
                context.console.progress("estimate", 0.0);
                let text = Sentences::read(&mut lines)?;
                let ngrams = match smoothing {
                    Some(weights) => Ngrams::interpolate(&text, order.into(), weights.with(parts)),
                    None => Ngrams::estimate(&text, order.into()),
                };
                drop(text);
                let ngrams = ngrams.map_err(|error| Error::in_file(lines.name(), error))?;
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
