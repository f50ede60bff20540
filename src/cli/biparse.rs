//! `mori biparse`

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::builder::RangedU64ValueParser;
use clap::{Args, ValueEnum};
use mori::biparse::WeightedGrammar;
use mori_align::itg::{Biparser, Decoding, MAX_CELLS, MAX_WORDS, Options, Parse, Search};
use mori_decoder::config::Weights;
use mori_grammar::PairDerivation;
use mori_text::{Link, Output, Sentences, format_links, unescape};

use super::Context;
use super::align::{Gold, open_or_train, warn_of_long_pairs};
use super::arguments::{CorpusFlags, by_name, non_negative};

/// Parse tokenised parallel text with an inversion transduction grammar or with one of your own,
/// and write a line of links, or a derivation, for each pair
#[derive(Args)]
pub(super) struct Biparse {
    #[command(flatten)]
    corpus: CorpusFlags,
    /// Where the lines go
    #[arg(long, short, value_name = "FILE", default_value = "-")]
    output: PathBuf,
    /// What to write
    #[arg(long, default_value = "links")]
    format: Format,
    /// Start from an aligner that `mori align --save` wrote, instead of training one
    #[arg(long, short, value_name = "FILE")]
    model: Option<PathBuf>,
    /// Parse with these synchronous rules, as text, instead of learning a grammar
    #[arg(long, value_name = "FILE", conflicts_with_all = ["model", "search", "beam_width", "span_margin", "decode", "iterations", "sample"])]
    grammar: Option<PathBuf>,
    /// The label of a whole pair in those rules [default: that of the first rule]
    #[arg(long, value_name = "LABEL", requires = "grammar")]
    goal: Option<String>,
    /// The weights of their features, as lines of `name value` [default: 1 for each]
    #[arg(long, value_name = "FILE", requires = "grammar")]
    weights: Option<PathBuf>,
    /// Report the error rate against the first pairs' gold links: `i-j` sure, `i?j` possible
    #[arg(long, value_name = "FILE")]
    gold: Option<PathBuf>,
    /// The search, in training too: beam, spans (span pruning) or exact
    #[arg(long, value_name = "KIND", default_value = "beam", value_parser = by_name::<Search>)]
    search: Search,
    /// How many pairs of spans of each size the beam extends, beyond those that fit side by side
    #[arg(long, value_name = "N", default_value_t = Options::default().beam_width,
          value_parser = RangedU64ValueParser::<usize>::new().range(1..=500))]
    beam_width: usize,
    /// How far below a span's best partner span pruning keeps another
    #[arg(long, value_name = "NATS", default_value_t = Options::default().span_margin,
          value_parser = non_negative)]
    span_margin: f64,
    /// Which derivation to choose: posterior (the fewest errors expected in its links) or
    /// viterbi (the most probable)
    #[arg(long, value_name = "KIND", default_value = "posterior",
          value_parser = by_name::<Decoding>)]
    decode: Decoding,
    /// Passes of EM
    #[arg(long, value_name = "N", default_value_t = 2)]
    iterations: usize,
    /// The most pairs that EM reads, evenly spaced; 0 is no limit
    #[arg(long, value_name = "N", default_value_t = Options::default().sample)]
    sample: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    /// `i-j` links, as from `mori align`
    Links,
    /// `derivation ||| links ||| log probability`
    Derivation,
}

/// What is written for one pair.
struct Found {
    derivation: String,
    links: Vec<Link>,
    score: f64,
}

impl Biparse {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let ([source, target], lengths) = self.corpus.read_tokenized(context)?;
        let gold = Gold::read(self.gold.as_deref(), self.corpus.name(), &lengths, context)?;
        let mut output = Output::create(&self.output)?;
        let found = match &self.grammar {
            Some(path) => self.parse_with(path, [&source, &target], context)?,
            None => {
                let parses = self.parse([&source, &target], context)?.into_iter().enumerate();
                let found = |index, parse: Parse| Found {
                    derivation: parse.brackets(&words(&source, index), &words(&target, index)),
                    links: parse.links(),
                    score: parse.log_probability(),
                };
                parses.map(|(index, parse)| parse.map(|parse| found(index, parse))).collect()
            }
        };
        context.console.clear();

        for found in &found {
            let mut line = String::new();
            if let Some(Found { derivation, links, score }) = found {
                format_links(links, &mut line);
                if self.format == Format::Derivation {
                    line = format!("{derivation} ||| {line} ||| {score:.4}");
                }
            }
            output.write_line(&line)?;
        }
        output.commit()?;
        gold.inspect(|gold| {
            gold.report(found.into_iter().map(|own| own.map_or(Vec::new(), |own| own.links)))
        });
        Ok(())
    }

    fn parse_with(
        &self,
        path: &Path,
        sides: [&Sentences; 2],
        context: &Context,
    ) -> Result<Vec<Option<Found>>> {
        let weights = self.weights.as_ref().map(Weights::read).transpose()?;
        let grammar =
            WeightedGrammar::open(path, context.encoding, weights.as_ref(), self.goal.as_deref())?;
        let pairs =
            Vec::from_iter((0..sides[0].len()).map(|index| sides.map(|side| words(side, index))));
        let found = |(parse, number): (Result<(PairDerivation, f64), String>, usize)| {
            let warn = |cause: &String| {
                tracing::warn!("{}: pair {number}: {cause}", self.corpus.name().display())
            };
            let (own, score) = parse.inspect_err(warn).ok()?;
            Some(Found { derivation: own.trees.join(" / "), links: own.links, score: score + 0.0 })
        };
        Ok(grammar.parse(&pairs).into_iter().zip(1..).map(found).collect())
    }

    fn parse(&self, sides: [&Sentences; 2], context: &Context) -> Result<Vec<Option<Parse>>> {
        let (name, mut options) = (self.corpus.name(), Options::default());
        (options.search, options.decoding, options.sample) =
            (self.search, self.decode, self.sample);
        (options.beam_width, options.span_margin) = (self.beam_width, self.span_margin);
        warn_of_long_pairs(name, sides, MAX_WORDS);
        let aligner =
            open_or_train(self.model.as_deref(), name, sides, &Default::default(), context)?;

        let (mut biparser, [source, target]) = (Biparser::new(aligner), sides);
        for pass in 1..=self.iterations {
            let stage = format!("EM pass {pass}");
            let progress = |done| context.console.progress(&stage, done);
            let Some(mean) = biparser.reestimate(source, target, &options, &progress) else {
                break;
            };
            tracing::info!("{stage}: log probability {mean:.4} a word");
        }
        let parses = biparser
            .parse(source, target, &options, &|done| context.console.progress("biparse", done));

        let is_other =
            |parse: &Option<Parse>| parse.iter().any(|parse| parse.search() != self.search);
        if let Some(first) = parses.iter().position(is_other) {
            tracing::warn!(
                "{}: the beam was used where the search had over {MAX_CELLS} pairs of spans: \
                 in {} of {} pairs, first in pair {}",
                name.display(),
                parses.iter().filter(|parse| is_other(parse)).count(),
                parses.len(),
                first + 1
            );
        }
        Ok(parses)
    }
}

fn words(text: &Sentences, index: usize) -> Vec<&str> {
    text.get(index).iter().map(|&word| unescape(text.vocabulary().word(word))).collect()
}
