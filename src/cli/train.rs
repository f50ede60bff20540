//! `mori train`

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, value_parser};
use mori::{NeuralOptions, Tokenization, Trainer};
use mori_align::Symmetrization;

use super::Context;
use super::arguments::{CorpusFlags, by_name, non_negative};
use super::extract::{ResourceFlags, RuleFlags, SyntaxFlags};
use super::tune::TuneFlags;

/// Train a model from parallel text: align, estimate, extract and tune
#[derive(Args)]
#[command(mut_arg("source", |flag| flag.required_unless_present("neural")))]
pub(super) struct Train {
    #[command(flatten)]
    corpus: CorpusFlags,
    /// The model directory to make, or with --neural and no corpus the one to add a network to
    #[arg(long, short, value_name = "DIR")]
    output: PathBuf,
    /// Replace a model that is already there
    #[arg(long)]
    force: bool,
    /// Lines of `i-j` links to use in place of mori's aligner
    #[arg(long, value_name = "FILE")]
    alignment: Option<PathBuf>,
    /// Source text to tune on [default: pairs held out from the corpus]
    #[arg(long, value_name = "FILE", requires = "dev_target")]
    dev_source: Option<PathBuf>,
    /// Its translation; repeat the flag for more references
    #[arg(long, value_name = "FILE", requires = "dev_source")]
    dev_target: Vec<PathBuf>,
    /// Pairs to tune on, in one file like --corpus
    #[arg(long, value_name = "FILE", conflicts_with = "dev_source")]
    dev_corpus: Option<PathBuf>,
    /// More target text for the language model; may be repeated
    #[arg(long, value_name = "FILE")]
    monolingual: Vec<PathBuf>,
    /// How to split text: words, characters, or none for text that is prepared [default: words, or
    /// symbols for a list of spellings]
    #[arg(long, value_name = "KIND", value_parser = by_name::<Tokenization>)]
    tokenize: Option<Tokenization>,
    /// How to split the target, if that is another way: characters or none
    #[arg(long, value_name = "KIND", requires = "tokenize", value_parser = by_name::<Tokenization>)]
    tokenize_target: Option<Tokenization>,
    /// Split the target's words into N pieces; 0 keeps them whole [default: what does better]
    #[arg(long, value_name = "N")]
    subwords: Option<u16>,
    /// Also train a neural network that chooses among the best translations [default: 2 to 24
    /// passes, by the size of the corpus]
    #[arg(long, value_name = "EPOCHS", value_parser = value_parser!(u16).range(1..))]
    neural: Option<Option<u16>>,
    /// Make the fastest model, with no second pass
    #[arg(long, conflicts_with = "neural")]
    fast: bool,
    /// Drop a pair with more words on a side; characters count a quarter [default: 100]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=mori_align::MAX_WORDS as i64))]
    max_words: Option<u16>,
    /// Drop a pair with one side over this many times the other [default: 9]
    #[arg(long, value_name = "RATIO", value_parser = non_negative)]
    max_ratio: Option<f64>,
    /// posterior, grow-diag-final-and, intersection or union; rules are pooled from several
    #[arg(long, value_name = "KINDS", value_delimiter = ',', value_parser = by_name::<Symmetrization>)]
    symmetrize: Option<Vec<Symmetrization>>,
    /// The order of the language model [default: 5, or 8 for characters]
    #[arg(long, visible_alias = "order", value_name = "N", value_parser = value_parser!(u8).range(1..=mori_lm::MAX_ORDER as i64))]
    lm_order: Option<u8>,
    /// Word classes for a second language model; 0 leaves it out [default: 0]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(..=4096))]
    classes: Option<u16>,
    /// Store feature values exactly, in a larger table
    #[arg(long)]
    exact_features: bool,
    /// Copy unknown words, without guessing from known words like them
    #[arg(long)]
    no_guess: bool,
    /// Do not store the pairs in the model, which then cannot give them back or match them
    #[arg(long)]
    no_memory: bool,
    /// Keep the default weights
    #[arg(long, conflicts_with_all = ["dev_source", "dev_corpus"])]
    no_tune: bool,
    #[command(flatten)]
    syntax: SyntaxFlags,
    /// A model of `mori parser train` to make the trees; a tree-to-string model keeps it
    #[arg(long, value_name = "FILE", help_heading = "Syntax")]
    parser: Option<PathBuf>,
    /// Let a gap take only phrases with its label, and translate a tree only by its fragments
    #[arg(long, help_heading = "Syntax")]
    hard_syntax: bool,
    /// The trees of the development source, for tree-to-string with no parser
    #[arg(long, value_name = "FILE", help_heading = "Syntax", conflicts_with_all = ["parser", "no_tune"])]
    dev_trees: Option<PathBuf>,
    #[command(flatten)]
    tune: TuneFlags,
    #[command(flatten)]
    rules: RuleFlags,
    #[command(flatten)]
    resources: ResourceFlags,
}

impl Train {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let adds_network = !self.corpus.is_given();
        let mut trainer =
            Trainer::new(if adds_network { Vec::new() } else { self.corpus.read(context)? });
        trainer.name = self.corpus.name().to_owned();
        if let Some(source) = &self.dev_source {
            trainer.development = super::tune::read_development(source, &self.dev_target, context)?;
        } else if let Some(path) = &self.dev_corpus {
            let pairs = self
                .corpus
                .read_pairs(path, context)?
                .into_iter()
                .filter(|(_, target)| !target.is_empty());
            trainer.development = pairs.map(|(source, target)| (source, vec![target])).collect();
            super::tune::check_development(path, &trainer.development)?;
        }
        (trainer.alignment, trainer.monolingual, trainer.encoding) =
            (self.alignment, self.monolingual, context.encoding);
        (trainer.memory, trainer.temporary_folder, trainer.force) =
            (self.resources.memory, self.resources.temporary_folder, self.force);

        (trainer.trees, trainer.parser, trainer.development_trees) =
            (self.syntax.trees, self.parser, self.dev_trees);

        let options = &mut trainer.options;
        (options.grammar, options.soft_syntax) = (self.syntax.grammar, !self.hard_syntax);
        options.tokenize = self.tokenize.unwrap_or(options.tokenize);
        (options.tokenize_target, options.detect_spellings) =
            (self.tokenize_target, self.tokenize.is_none());
        (options.subwords, options.second_pass) = (self.subwords.map(usize::from), !self.fast);
        options.neural = self.neural.map(|epochs| {
            let mut neural = NeuralOptions::default();
            (neural.epochs, neural.seed) = (epochs.map(usize::from), context.seed);
            neural
        });
        options.max_words = self.max_words.map_or(options.max_words, usize::from);
        options.max_ratio = self.max_ratio.unwrap_or(options.max_ratio);
        options.symmetrize = self.symmetrize.unwrap_or(options.symmetrize.clone());
        options.lm_order = self.lm_order.map(usize::from);
        options.classes = self.classes.map_or(options.classes, usize::from);
        options.extract = self.rules.apply(options.extract.clone());
        (options.exact_features, options.guess_unknown) = (self.exact_features, !self.no_guess);
        options.store_pairs = !self.no_memory;
        options.tune = (!self.no_tune).then(|| self.tune.options(context));

        let progress = &|stage: &str, done| context.console.progress(stage, done);
        let summary = match adds_network {
            true => trainer.add_network(&self.output, progress)?,
            false => trainer.train(&self.output, progress)?,
        };
        context.console.clear();
        tracing::info!("{summary}\nmodel      {}", self.output.display());
        Ok(())
    }
}
