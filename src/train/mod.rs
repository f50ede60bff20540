//! From parallel text to a tuned model directory.

mod align;
mod data;
mod extract;
mod language_model;
mod memory;
mod selection;
mod stages;
mod syntax;

use std::borrow::Cow;
use std::fmt;
use std::path::{Path, PathBuf};
use std::time::Instant;

use mori_align::Symmetrization;
use mori_decoder::Config;
use mori_parser::treebank::Parser;
use mori_ruleextract::{Feature, GrammarKind, Smoothing};
use mori_text::{Encoding, Pair, Result, Tokenization};

use crate::directory::{Staging, check_destination};
use crate::{Progress, TuneOptions};
use data::Data;
use stages::Stages;

/// A little more than a large model takes with the default options, for each word of source text.
const DISK_BYTES_A_WORD: u64 = 220;

/// How to train. The defaults suit most corpora.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TrainOptions {
    /// What the rules are made of.
    pub grammar: GrammarKind,
    /// How lines are split into words.
    pub tokenize: Tokenization,
    /// A pair with more words on a side is dropped. Characters count a quarter each.
    pub max_words: usize,
    /// A pair is dropped if one side is more than this many times as long as the other.
    pub max_ratio: f64,
    /// How the aligner is trained. Characters are always aligned without agreement.
    pub align: mori_align::Options,
    /// How its directions are combined. Rules are pooled from all of these. If there are none:
    /// posteriors, or grow-diag-final-and for characters.
    pub symmetrize: Vec<Symmetrization>,
    /// The order of the language model. If it is not set: 5, or 8 for characters.
    pub lm_order: Option<usize>,
    /// The number of word classes for a second language model; 0 leaves that out.
    pub classes: usize,
    /// Which rules are extracted and kept.
    pub extract: mori_ruleextract::Options,
    /// Whether feature values are stored exactly, instead of rounded to about a byte.
    pub exact_features: bool,
    /// Whether the model guesses at unknown words from known ones.
    pub guess_unknown: bool,
    /// Whether the model keeps its pairs, to give them back and to find near matches in. It then
    /// holds the corpus as readable text.
    pub store_pairs: bool,
    /// How to tune, or `None` to keep the default weights.
    pub tune: Option<TuneOptions>,
}

impl Default for TrainOptions {
    fn default() -> Self {
        let mut extract = mori_ruleextract::Options::default();
        extract.smoothing = Smoothing::KneserNey;
        (extract.tight, extract.loose_gaps, extract.count_places) = (false, false, true);
        (extract.max_targets, extract.max_singleton_words, extract.min_rules_to_prune) =
            (50, 1, 1_000_000);
        extract.features = Feature::ALL.to_vec();
        extract.max_composed = 9;
        Self {
            grammar: GrammarKind::Hiero,
            tokenize: Tokenization::Words,
            max_words: 100,
            max_ratio: 9.0,
            align: mori_align::Options::default(),
            symmetrize: Vec::new(),
            lm_order: None,
            classes: 0,
            extract,
            exact_features: false,
            guess_unknown: true,
            store_pairs: true,
            tune: Some(TuneOptions::default()),
        }
    }
}

/// Everything that a model is trained from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trainer {
    /// The parallel text.
    pub pairs: Vec<Pair>,
    /// What errors call that text.
    pub name: PathBuf,
    /// A file of `i-j` links for each pair, in place of mori's own aligner.
    pub alignment: Option<PathBuf>,
    /// A file of Penn trees, one for each pair: of the target side for SAMT, and of the source
    /// side for a tree-to-string grammar.
    pub trees: Option<PathBuf>,
    /// A model of `mori parser train` that makes those trees, if there is no such file. A
    /// tree-to-string model keeps a copy, and then translates plain text.
    pub parser: Option<PathBuf>,
    /// For a tree-to-string grammar with no parser, the trees of the development set.
    pub development_trees: Option<PathBuf>,
    /// Source lines with their references. If there are none, some pairs are held out.
    pub development: Vec<(String, Vec<String>)>,
    /// Files of more text for the language model.
    pub monolingual: Vec<PathBuf>,
    /// What the files are in, if they are not Unicode.
    pub encoding: Encoding,
    /// How to train.
    pub options: TrainOptions,
    /// Roughly the most bytes of memory to use.
    pub memory: usize,
    /// Where what does not fit goes. If it is not set, beside the model.
    pub temporary_folder: Option<PathBuf>,
    /// Whether to replace a model that is already there.
    pub force: bool,
}

/// What a training run did.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Summary {
    /// The pairs that were learned from.
    pub pairs: usize,
    /// The pairs that were dropped.
    pub dropped: usize,
    /// The corrections that were taken over from the model that was replaced.
    pub corrections: usize,
    /// The sentences that were tuned on.
    pub development: usize,
    /// The rules of the model.
    pub rules: u64,
    /// The metric and its score on the development set, if the model was tuned.
    pub score: Option<(&'static str, f64)>,
    /// The seconds that each stage took.
    pub seconds: Vec<(&'static str, f64)>,
}

impl Trainer {
    /// A trainer with the default options, for these source and target lines.
    pub fn new(pairs: impl IntoIterator<Item = (impl Into<String>, impl Into<String>)>) -> Self {
        Self {
            pairs: pairs
                .into_iter()
                .map(|(source, target)| (composed(source.into()), composed(target.into())))
                .collect(),
            name: "the corpus".into(),
            alignment: None,
            trees: None,
            parser: None,
            development_trees: None,
            development: Vec::new(),
            monolingual: Vec::new(),
            encoding: Encoding::default(),
            options: TrainOptions::default(),
            memory: 4 << 30,
            temporary_folder: None,
            force: false,
        }
    }

    /// Trains a model into the directory `output`, which appears once it is whole. A run that
    /// was interrupted resumes at the stage that it had reached. If a model is replaced, its
    /// corrections are trained on, and the new model has them too.
    pub fn train(mut self, output: impl AsRef<Path>, progress: Progress) -> Result<Summary> {
        let (output, mut clock) = (output.as_ref(), Clock::start());
        check_destination(output, self.force)?;
        self.check_syntax()?;
        let parser = self.parser.as_ref().map(Parser::open).transpose()?;
        let (mut pairs, corrections) =
            (std::mem::take(&mut self.pairs), memory::corrections(output)?);
        let mut summary = Summary { corrections: corrections.len(), ..Summary::default() };
        // Files of links or trees have no lines for more pairs.
        if self.alignment.is_none() && self.trees.is_none() {
            pairs.extend(corrections);
        }

        let mut data = Data::prepare(&mut self, &pairs, progress)?;
        let staging = Staging::open_for_training(output, self.force, data.recipe(&self)?)?;
        let disk = DISK_BYTES_A_WORD * data.source.word_count() as u64;
        mori_ruleextract::warn_if_disk_is_short(&staging.scratch(""), disk, "training");
        let (mut tune, mut tuned) = (self.options.tune.take(), None);
        summary.development = self.development.len();
        tune.take_if(|_| self.development.is_empty());
        if let Some(options) = tune.take_if(|_| data.is_partial) {
            let stages = Stages { trainer: &self, staging: &staging, progress, is_trial: true };
            let (config, _) = stages.build(data, parser.as_ref(), &mut clock)?;
            tuned = Some(stages.tune(&config, &options)?);
            clock.lap("tune");
            data = Data::prepare(&mut self, &pairs, progress)?;
        }
        drop(pairs);

        let stages = Stages { trainer: &self, staging: &staging, progress, is_trial: false };
        (summary.pairs, summary.dropped) = (data.kept, data.dropped);
        let (mut config, rules) = stages.build(data, parser.as_ref(), &mut clock)?;
        if let Some(options) = tune {
            tuned = Some(stages.tune(&config, &options)?);
            clock.lap("tune");
        }
        if let Some(tuned) = tuned {
            // Only the whole corpus may be large enough for a feature, such as the class model.
            let known = tuned.weights.iter().filter(|(name, _)| config.weights.get(name).is_some());
            config.weights.overlay(&known.collect());
            summary.score = Some((tuned.metric.name(), tuned.score));
        }
        staging.write_config(config)?;
        memory::commit_with_corrections(staging, output)?;
        Ok(Summary { rules, seconds: clock.seconds, ..summary })
    }
}

impl Stages<'_> {
    /// Runs each stage before tuning. Returns the model with default weights, and its number of rules.
    fn build(
        &self,
        mut data: Data,
        parser: Option<&Parser>,
        clock: &mut Clock,
    ) -> Result<(Config, u64)> {
        let mut config = self.configure(&data)?;
        clock.lap("prepare");
        if self.trainer.alignment.is_none() {
            data.links = self.align(&data, &mut config)?;
            clock.lap("align");
        }
        if self.trainer.options.store_pairs {
            self.remember(&mut data, &mut config)?;
            clock.lap("memory");
        }
        if let Some(parser) = parser.filter(|_| self.trainer.trees.is_none()) {
            data.parses = self.parse(&data, parser)?;
            clock.lap("parse");
        }
        self.model_language(&mut data, &mut config)?;
        clock.lap("language model");
        let rules = self.extract(data, &mut config)?;
        self.add_memory_features(&mut config)?;
        clock.lap("extract");
        Ok((config, rules))
    }
}

/// The seconds that each stage has taken.
struct Clock {
    seconds: Vec<(&'static str, f64)>,
    started: Instant,
}

impl Clock {
    fn start() -> Self {
        Self { seconds: Vec::new(), started: Instant::now() }
    }

    /// Ends a stage, which may have run before.
    fn lap(&mut self, stage: &'static str) {
        let taken = std::mem::replace(&mut self.started, Instant::now()).elapsed().as_secs_f64();
        match self.seconds.iter_mut().find(|own| own.0 == stage) {
            Some((_, seconds)) => *seconds += taken,
            None => self.seconds.push((stage, taken)),
        }
    }
}

/// Text from files and text to translate are composed, so the model's words must be too.
fn composed(line: String) -> String {
    match mori_text::composed(&line) {
        Cow::Owned(composed) => composed,
        Cow::Borrowed(_) => line,
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "pairs      {} ({} dropped)", self.pairs, self.dropped)?;
        if self.corrections > 0 {
            writeln!(f, "corrected  {} pairs, kept from the old model", self.corrections)?;
        }
        writeln!(f, "rules      {}", self.rules)?;
        match self.score {
            Some((metric, score)) => {
                writeln!(f, "dev score  {metric} {score:.2} on {} sentences", self.development)?
            }
            None => writeln!(f, "dev score  none: the weights are the defaults")?,
        }
        let stages: Vec<String> =
            self.seconds.iter().map(|(stage, seconds)| format!("{stage} {seconds:.1}")).collect();
        write!(f, "seconds    {}", stages.join(", "))
    }
}
