//! From parallel text to a tuned model directory.

mod align;
mod build;
mod data;
mod extract;
mod language_model;
mod memory;
mod network;
mod second_pass;
mod selection;
mod spelling;
mod stages;
mod summary;
mod syntax;
mod tables;
mod words;

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use mori_align::Symmetrization;
use mori_parser::treebank::Parser;
use mori_ruleextract::{Feature, GrammarKind, Smoothing};
use mori_text::{Encoding, Pair, Result, Tokenization};

use crate::directory::{Staging, check_destination};
use crate::{Progress, TuneOptions};
use build::Built;
use data::Data;
use stages::Stages;
use summary::Clock;
pub use summary::Summary;

/// A little more than a large model takes with the default options, for each word of source text.
const DISK_BYTES_A_WORD: u64 = 220;

/// However little memory is asked for, the aligner and a language model may have this much.
const LEAST_MEMORY: usize = 128 << 20;

/// How to train. The defaults suit most corpora.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TrainOptions {
    /// What the rules are made of.
    pub grammar: GrammarKind,
    /// Whether trees only guide the search, among all that Hiero's rules can write. If not, a gap
    /// takes only phrases with its label, and a tree is translated only by its fragments.
    pub soft_syntax: bool,
    /// How lines are split into words.
    pub tokenize: Tokenization,
    /// How the target's are, if that is another way. Neither may then be `Words`.
    pub tokenize_target: Option<Tokenization>,
    /// Whether pairs such as `word` and `W ER D` are split into symbols, in place of `Words`.
    pub detect_spellings: bool,
    /// How many pieces the target's words are split into; 0 keeps them whole. If it is not set,
    /// pieces are tried where the words have many forms, and kept if the development set prefers them.
    pub subwords: Option<usize>,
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
    /// Whether tuning may turn on a second pass, with n-gram models and minimum Bayes risk.
    pub second_pass: bool,
    /// How to train a neural network for the second pass, if there is to be one.
    pub neural: Option<mori_neural::Training>,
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
            soft_syntax: true,
            tokenize: Tokenization::Words,
            tokenize_target: None,
            detect_spellings: true,
            subwords: None,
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
            second_pass: true,
            neural: None,
            tune: Some(TuneOptions::default()),
        }
    }
}

impl TrainOptions {
    fn has_hiero_rules(&self) -> bool {
        self.grammar == GrammarKind::Hiero || self.soft_syntax
    }

    fn has_characters(&self) -> bool {
        [Some(self.tokenize), self.tokenize_target].contains(&Some(Tokenization::Characters))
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

        if self.options.tune.is_none() {
            self.development.clear();
        }
        let data = Data::prepare(&mut self, &pairs, progress)?;
        pairs = if data.is_partial { pairs } else { Vec::new() };
        let staging = Staging::open_for_training(output, self.force, data.recipe(&self)?)?;
        let disk = DISK_BYTES_A_WORD * data.source.word_count() as u64;
        mori_ruleextract::warn_if_disk_is_short(&staging.scratch(""), disk, "training");
        let tune = self.options.tune.take().filter(|_| !self.development.is_empty());

        // If pairs were held out, the model that is tuned is a trial, and a second one gets its weights.
        let is_trial = data.is_partial;
        let stages = Stages::new(&self, &staging, progress, is_trial);
        let mut built = stages.build_best(data, tune.as_ref(), parser.as_ref(), &mut clock)?;
        if is_trial {
            let data = Data::prepare(&mut self, &std::mem::take(&mut pairs), progress)?;
            let stages = Stages::new(&self, &staging, progress, false);
            let whole = stages.build(data, built.merges, parser.as_ref(), &mut clock)?;
            let trial = std::mem::replace(&mut built, whole);
            trial.tuned.into_iter().for_each(|tuned| built.adopt(tuned));
        }

        let Built { mut config, rules, merges, kept, dropped, tuned } = built;
        tuned.inspect(|tuned| summary.note_tuning(tuned, self.development.len()));
        crate::rescoring::drop_idle_models(&mut config);
        (summary.has_subwords, summary.has_network) =
            (merges > 0, config.rescoring.network.is_some());
        staging.remove_unused(&mut config)?;
        staging.write_config(config)?;
        memory::commit_with_corrections(staging, output)?;
        Ok(Summary { pairs: kept, dropped, rules, seconds: clock.seconds, ..summary })
    }

    /// The bytes that the aligner or a language model may take.
    fn memory_for_a_stage(&self) -> usize {
        (self.memory / 4 * 3).max(LEAST_MEMORY)
    }
}

/// Text from files and text to translate are composed, so the model's words must be too.
fn composed(line: String) -> String {
    match mori_text::composed(&line) {
        Cow::Owned(composed) => composed,
        Cow::Borrowed(_) => line,
    }
}
