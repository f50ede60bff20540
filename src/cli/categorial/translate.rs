//! `mori categorial translate` and `compile`: a lexicon as a grammar of the decoder.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{Args, value_parser};
use mori::categorial::{LexiconTranslator, Options};
use mori::{Request, render};
use mori_decoder::config::Weights;
use mori_grammar::{Grammar, TextFormat};
use mori_text::Output;

use super::lines::Streams;
use super::read_lexicon;
use crate::cli::Context;
use crate::cli::translate::{MAX_K_BEST, Show, translate_lines};

/// Write a lexicon as a synchronous grammar, in the Hiero format
#[derive(Args)]
pub(in crate::cli) struct Compile {
    /// The words, their types and their target patterns
    #[arg(long, short, value_name = "FILE")]
    lexicon: PathBuf,
    /// The label of a whole sentence
    #[arg(long, value_name = "LABEL", default_value = "GOAL", value_parser = label)]
    goal: String,
    /// Where the rules go
    #[arg(long, short, value_name = "FILE", default_value = "-")]
    output: PathBuf,
}

fn label(text: &str) -> Result<String, &'static str> {
    let is_label =
        !text.is_empty() && !text.starts_with('<') && !text.contains(char::is_whitespace);
    is_label.then(|| text.to_owned()).ok_or("expected one word that does not start with `<`")
}

impl Compile {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        write_grammar(&read_lexicon(&self.lexicon, context)?.compile(&self.goal)?, &self.output)
    }
}

fn write_grammar(grammar: &Grammar, path: &Path) -> Result<()> {
    let (mut output, format, mut line) =
        (Output::create(path)?, TextFormat::hiero(), String::new());
    for rule in grammar.rules.iter() {
        line.clear();
        format.write(rule, &grammar.names, &mut line);
        output.write(&line)?;
    }
    Ok(output.commit()?)
}

/// Translate with a lexicon's target patterns, one line for each line
#[derive(Args)]
pub(in crate::cli) struct Translate {
    /// The words, their types and their target patterns
    #[arg(long, short, value_name = "FILE")]
    lexicon: PathBuf,
    #[command(flatten)]
    streams: Streams,
    /// A language model of the target words, to choose among the translations
    #[arg(long, value_name = "FILE")]
    lm: Option<PathBuf>,
    /// A model to run the lexicon beside. It translates whatever the lexicon cannot
    #[arg(long, short, value_name = "PATH", conflicts_with = "lm")]
    model: Option<PathBuf>,
    /// Weights, as lines of `name value` [default: lexicon 1 and lm 0.5, or the model's]
    #[arg(long, value_name = "FILE")]
    weights: Option<PathBuf>,
    /// Write the N best translations of each line, as id ||| text ||| features ||| total
    #[arg(long, short, value_name = "N", value_parser = value_parser!(u32).range(1..=MAX_K_BEST))]
    k_best: Option<u32>,
    /// Add fields to each line, after |||
    #[arg(long, value_name = "WHAT", value_delimiter = ',')]
    show: Vec<Show>,
    /// Keep the spaces between target words, though the lexicon says %unspaced
    #[arg(long, conflicts_with = "model")]
    spaced: bool,
}

impl Translate {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let lexicon = read_lexicon(&self.lexicon, context)?;
        let output = Output::create(&self.streams.output)?;
        let mut options = Options::default();
        (options.encoding, options.spaced) = (context.encoding, self.spaced);
        options.weights = self.weights.map(Weights::read).transpose()?.unwrap_or_default();
        let translator = match &self.model {
            Some(model) => LexiconTranslator::beside(&lexicon, model, &options)?,
            None => LexiconTranslator::alone(lexicon, self.lm.as_deref(), &options)?,
        };
        // One translation has several derivations wherever a phrase can be built in two orders.
        let mut request = Request::k_best(self.k_best.unwrap_or(1) as usize).distinct();
        request.explain = !self.show.is_empty();
        let extras = Show::extras(&self.show);
        let streams = (context.open(&self.streams.input)?, [Some(output)]);
        translate_lines(translator.translator(), streams, context, |worker, id, line| {
            let outcome = translator.translate_with(worker, line, &request)?;
            let text = match self.k_best {
                Some(_) => render::k_best(id, &outcome, &extras),
                None => render::text(&outcome, &extras),
            };
            Ok((outcome, [text]))
        })
    }
}
