//! `mori parser`

use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, Subcommand, ValueEnum, value_parser};
use mori_parser::treebank::{
    self, Compacted, Compaction, HeadTable, Kind, Options, Parseval, Round, TrainError, Treebank,
    clean,
};
use mori_text::{Error, Output, Sentences, split_words};
use mori_trees::{PennReader, Tree};
use rayon::prelude::*;

use super::lm::Weights;
use super::{Context, Usage};

/// How many lines are parsed side by side, if that many have arrived.
const BATCH: usize = 256;
/// The most trees that the lists of a batch may hold together.
const TREES_IN_BATCH: usize = 64_000;

#[derive(Subcommand)]
pub(super) enum Parser {
    /// Learn a parser from trees in Penn brackets
    Train(Train),
    /// Parse tokenised sentences, and print one tree a line
    Run(Run),
    /// Re-estimate a PCFG or a Markov grammar from plain text, by the inside-outside algorithm
    Reestimate(Reestimate),
    /// Compare trees with a gold standard by PARSEVAL; the last line is the F1
    Score {
        /// The right trees
        #[arg(long, value_name = "FILE")]
        gold: PathBuf,
        /// Score only the sentences of up to this many words
        #[arg(long, value_name = "N")]
        max_length: Option<usize>,
        /// A tree for each sentence of the gold standard, or for each that is short enough
        #[arg(default_value = "-")]
        trees: PathBuf,
    },
    /// Print the sentence of each tree, as `run` reads it
    Words {
        /// Print only the sentences of up to this many words
        #[arg(long, value_name = "N")]
        max_length: Option<usize>,
        /// Trees in Penn brackets
        #[arg(default_value = "-")]
        trees: PathBuf,
    },
    /// Print the head table for English, as a start for one of your own
    Heads,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum KindName {
    /// The treebank's rules, with their relative frequencies
    Pcfg,
    /// Horizontal Markovisation and parent annotation
    Markov,
    /// Collins's Model 1: head words and distances
    Collins1,
    /// Model 2: also complements and subcategorisation frames
    Collins2,
    /// Model 3: also the traces of wh-movement
    Collins3,
    /// A Markov grammar with Klein and Manning's annotations
    #[value(alias = "klein-manning")]
    Annotated,
    /// Model 1 with Charniak's conditions: the label above a phrase, and three siblings
    Charniak,
    /// The 50 best trees of Model 2, reranked by maximum entropy; the most accurate
    Reranked,
}

#[derive(Clone, Copy, ValueEnum)]
enum CompactionName {
    /// Those whose parse by other rules is more probable than they are
    Probable,
    /// All that other rules can parse
    Full,
}

#[derive(Args)]
pub(super) struct Train {
    /// Trees in Penn brackets; may be repeated
    #[arg(long, value_name = "FILE", required = true)]
    treebank: Vec<PathBuf>,
    /// Which model
    #[arg(long, value_enum, default_value = "collins2")]
    kind: KindName,
    /// The model, which is one file
    #[arg(long, short, value_name = "FILE")]
    output: PathBuf,
    /// A head table [default: the one that `mori parser heads` prints]
    #[arg(long, value_name = "FILE")]
    heads: Option<PathBuf>,
    /// Tag without looking at capitals, for text that is in lower case
    #[arg(long)]
    lowercase: bool,
    /// pcfg: remove redundant rules, as Krotov does
    #[arg(long, value_enum, value_name = "WHICH", num_args = 0..=1, default_missing_value = "probable")]
    compact: Option<CompactionName>,
    /// markov: how many siblings a child depends on, besides the head [default: 1]
    #[arg(long, value_name = "N")]
    horizontal: Option<u8>,
    /// markov: 1 for plain labels, 2 to add the parent's, and so on [default: 2]
    #[arg(long, value_name = "N", value_parser = value_parser!(u8).range(1..=4))]
    vertical: Option<u8>,
    /// collins: how to smooth [default: deleted]
    #[arg(long, value_enum, value_name = "METHOD")]
    smoothing: Option<Weights>,
    /// collins: into how many parts smoothing cuts the treebank [default: 10]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(2..))]
    parts: Option<u16>,
}

#[derive(Args)]
pub(super) struct Reestimate {
    /// The model to start from
    #[arg(long, short, value_name = "FILE")]
    model: PathBuf,
    /// Tokenised text, one sentence a line
    #[arg(long, short, value_name = "FILE", default_value = "-")]
    input: PathBuf,
    /// The new model
    #[arg(long, short, value_name = "FILE")]
    output: PathBuf,
    /// How many rounds of EM
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = value_parser!(u16).range(1..))]
    iterations: u16,
    /// What the model's own counts weigh beside those of the text; with 0, only the text counts
    #[arg(long, value_name = "W", default_value_t = 1.0)]
    prior_weight: f32,
}

#[derive(Args)]
pub(super) struct Run {
    /// A model from `mori parser train`
    #[arg(long, short, value_name = "FILE")]
    model: PathBuf,
    /// Tokenised text, one sentence a line
    #[arg(long, short, value_name = "FILE", default_value = "-")]
    input: PathBuf,
    /// Where the trees go
    #[arg(long, short, value_name = "FILE", default_value = "-")]
    output: PathBuf,
    /// Print up to N trees for each sentence, as `id ||| tree ||| log probability`
    #[arg(long, value_name = "N")]
    k_best: Option<NonZeroUsize>,
}

impl Parser {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let mut output = Output::create("-")?;
        match self {
            Self::Train(command) => command.run(context)?,
            Self::Run(command) => command.run(context)?,
            Self::Reestimate(command) => command.run(context)?,
            Self::Score { gold, max_length, trees } => {
                let scores = Parseval::of(context.open(gold)?, context.open(trees)?, max_length)?;
                output.write(report(&scores))?;
            }
            Self::Words { max_length, trees } => {
                let mut reader = PennReader::new(context.open(trees)?);
                while let Some((_, tree)) = reader.next_tree()? {
                    let tree = clean(tree);
                    let words = Vec::from_iter(tree.iter().flat_map(Tree::leaves).map(|it| &**it));
                    if max_length.is_none_or(|most| words.len() <= most) {
                        output.write_line(&words.join(" "))?;
                    }
                }
            }
            Self::Heads => output.write(HeadTable::ENGLISH)?,
        }
        Ok(output.commit()?)
    }
}

fn report(scores: &Parseval) -> String {
    let mean = |count: usize| count as f64 / scores.sentences.max(1) as f64;
    let mut rows = vec![
        ("exact match", 100.0 * mean(scores.exact)),
        ("crossing brackets", mean(scores.crossing)),
        ("tagging accuracy", scores.tags.recall()),
    ];
    if scores.traces.found > 0 {
        rows.push(("trace precision", scores.traces.precision()));
        rows.push(("trace recall", scores.traces.recall()));
    }
    rows.extend([("precision", scores.brackets.precision()), ("recall", scores.brackets.recall())]);
    let rows: String = rows.iter().map(|(name, value)| format!("{name:<18}{value:.2}\n")).collect();
    let Parseval { sentences, skipped, .. } = *scores;
    let counts = [("sentences", sentences + skipped), ("skipped", skipped), ("valid", sentences)];
    let counts = counts[..if skipped > 0 { 3 } else { 1 }].iter();
    let counts: String = counts.map(|(name, count)| format!("{name:<18}{count}\n")).collect();
    format!("{counts}{rows}F1\n{:.2}\n", scores.brackets.f1())
}

impl Train {
    fn options(&self, context: &Context) -> Result<Options> {
        let mut options = Options::new(match self.kind {
            KindName::Pcfg => Kind::Pcfg,
            KindName::Markov => Kind::Markov,
            KindName::Collins1 => Kind::Collins1,
            KindName::Collins2 => Kind::Collins2,
            KindName::Collins3 => Kind::Collins3,
            KindName::Annotated => Kind::Annotated,
            KindName::Charniak => Kind::Charniak,
            KindName::Reranked => Kind::Reranked,
        });
        if self.kind != KindName::Pcfg && self.compact.is_some() {
            return Err(Usage("--compact needs --kind pcfg".into()).into());
        }
        let is_markov = matches!(self.kind, KindName::Markov | KindName::Annotated);
        if !is_markov && self.horizontal.or(self.vertical).is_some() {
            return Err(Usage(
                "--horizontal and --vertical need --kind markov or annotated".into(),
            )
            .into());
        }
        let is_smoothed = !is_markov && self.kind != KindName::Pcfg;
        if !is_smoothed && (self.smoothing.is_some() || self.parts.is_some()) {
            return Err(Usage("--smoothing and --parts need a Collins model".into()).into());
        }
        options.smoothing = self.smoothing.unwrap_or(Weights::Deleted).with(self.parts);
        options.horizontal = self.horizontal.map_or(options.horizontal, usize::from);
        options.vertical = self.vertical.map_or(options.vertical, usize::from);
        options.lowercase = self.lowercase;
        if let Some(path) = &self.heads {
            options.heads = HeadTable::read(context.open(path)?)?;
        }
        Ok(options)
    }

    fn run(self, context: &Context) -> Result<()> {
        let (options, mut trees) = (self.options(context)?, Treebank::default());
        for path in &self.treebank {
            trees.read(context.open(path)?)?;
        }
        tracing::info!("learning from {} trees", trees.len());
        if let Some(which) = self.compact {
            let Compacted { before, after, .. } = trees.compact(match which {
                CompactionName::Probable => Compaction::Probable,
                CompactionName::Full => Compaction::Full,
            });
            tracing::info!("compaction left {after} of {before} rules");
        }
        let parser = treebank::Parser::train(&trees, &options)
            .map_err(|error| Error::in_file(&self.treebank[0], error))?;
        Ok(parser.save(&self.output)?)
    }
}

impl Reestimate {
    fn run(self, context: &Context) -> Result<()> {
        if !(0.0..=1e6).contains(&self.prior_weight) {
            return Err(Usage("--prior-weight must be from 0 to 1000000".into()).into());
        }
        let mut parser = treebank::Parser::open(&self.model)?;
        let mut lines = context.open(&self.input)?;
        let text = Sentences::read(&mut lines)?;
        let report = |Round { sentences, log_likelihood, .. }| {
            tracing::info!(
                "log likelihood {log_likelihood:.3} over {sentences} of {} sentences",
                text.len()
            );
        };
        parser.reestimate(&text, self.iterations.into(), self.prior_weight, report).map_err(
            |error| match error {
                TrainError::Lexicalised => Error::in_file(&self.model, error),
                _ => Error::in_file(lines.name(), error),
            },
        )?;
        Ok(parser.save(&self.output)?)
    }
}

impl Run {
    fn run(self, context: &Context) -> Result<()> {
        let parser = treebank::Parser::open(&self.model)?;
        let (mut lines, mut output) = (context.open(&self.input)?, Output::create(&self.output)?);
        let (mut batch, mut is_over) = (Vec::new(), false);
        let most = (TREES_IN_BATCH / self.k_best.map_or(1, usize::from)).clamp(1, BATCH);
        while !is_over {
            match lines.next_line()? {
                Some(line) => batch.push((line.number - 1, line.text.to_owned())),
                None => is_over = true,
            }
            if is_over || batch.len() == most || lines.would_wait() {
                let answer = |(id, line): (u64, String)| self.answer(&parser, id, &line);
                for text in batch.par_drain(..).map(answer).collect::<Vec<_>>() {
                    output.write(text)?;
                    context.console.count_line("parse");
                }
                output.flush()?;
            }
        }
        Ok(output.commit()?)
    }

    fn answer(&self, parser: &treebank::Parser, id: u64, line: &str) -> String {
        let words: Vec<&str> = split_words(line).collect();
        let parses = parser.k_best(&words, self.k_best.map_or(1, usize::from));
        let render = |parse: treebank::Parse| {
            let tree = Tree::new("", (!words.is_empty()).then_some(parse.tree)).to_penn();
            match self.k_best {
                Some(_) => format!("{id} ||| {tree} ||| {:.6}\n", parse.log_probability),
                None => tree + "\n",
            }
        };
        parses.into_iter().map(render).collect()
    }
}
