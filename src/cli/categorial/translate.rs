//! `mori categorial translate` and `compile`: a lexicon as a grammar of the decoder.

use std::f32::consts::LN_10;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use clap::{Args, value_parser};
use mori::{Config, Decoder, InputFormat, Outcome, Request, Tokenization, Translator, Worker};
use mori_decoder::config::{GrammarConfig, LmConfig, PassThrough, Weights};
use mori_grammar::{FeatureId, Grammar, Rule, Source, Target, TextFormat, is_part_label};
use mori_parser::categorial::{Lexicon, MAX_WORDS, Rejection, WEIGHT_FEATURE, WORDS_FEATURE};
use mori_text::{Error, Language, Output, Spelling, Tokenizer, escape};

use super::lines::Streams;
use super::read_lexicon;
use crate::cli::Context;
use crate::cli::render::{self, Extra};
use crate::cli::translate::{MAX_K_BEST, translate_lines};

const LM_WEIGHT: f32 = 0.5;
/// What each source word earns the lexicon beside a model, in nats of the language models. These
/// often lack the lexicon's target words, and would sooner have a word copied or dropped.
const WORD_REWARD: f32 = 10.0;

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
    show: Vec<Extra>,
    /// Keep the spaces between target words, though the lexicon says %unspaced
    #[arg(long, conflicts_with = "model")]
    spaced: bool,
}

impl Translate {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let lexicon = read_lexicon(&self.lexicon, context)?;
        let output = Output::create(&self.streams.output)?;
        let translator = self.translator(&lexicon, context)?;
        // One translation has several derivations wherever a phrase can be built in two orders.
        let mut request = Request::k_best(self.k_best.unwrap_or(1) as usize).distinct();
        request.explain = !self.show.is_empty();
        let streams = (context.open(&self.streams.input)?, [Some(output)]);
        translate_lines(&translator, streams, context, |worker, id, line| {
            let outcome = match self.model {
                Some(_) => worker.translate(line, &request)?,
                None => self.translate_alone(&lexicon, worker, line, &request)?,
            };
            let text = match self.k_best {
                Some(_) => render::k_best(id, &outcome, &self.show),
                None => render::text(&outcome, &self.show),
            };
            Ok((outcome, [text]))
        })
    }

    fn translate_alone(
        &self,
        lexicon: &Lexicon,
        worker: &mut Worker,
        line: &str,
        request: &Request,
    ) -> mori::Result<Outcome> {
        let words = lexicon.split(line);
        // The decoder would cut a longer line into pieces, and take each for a sentence.
        let is_too_long = words.len() > MAX_WORDS;
        let mut outcome = worker
            .translate(&if is_too_long { String::new() } else { words.join(" ") }, request)?;
        if is_too_long || outcome.failure.is_some() {
            let cause = lexicon.parse(&words).err().as_ref().map(Rejection::to_string);
            outcome.failure = cause.or(outcome.failure);
            outcome.source_words.clear();
            outcome.translations.clear();
        }
        if lexicon.is_unspaced() && !self.spaced {
            outcome.translations.iter_mut().for_each(|own| own.text.retain(|letter| letter != ' '));
        }
        Ok(outcome)
    }

    fn translator(&self, lexicon: &Lexicon, context: &Context) -> Result<Translator> {
        let (mut config, grammar) = match &self.model {
            Some(path) => beside(lexicon, Config::read_in(path, context.encoding)?, path)?,
            None => {
                let mut config = Config::default();
                (config.encoding, config.unknown.pass_through) =
                    (context.encoding, PassThrough::Never);
                config.glue.labels.clear();
                config.counters.retain(|counter| counter.feature == "words");
                config.weights.set("words", 0.0);
                if let Some(path) = &self.lm {
                    config.language_models.push(LmConfig::new(path));
                    config.weights.set("lm", LM_WEIGHT);
                }
                let grammar = lexicon.compile(&config.goal)?;
                (config, grammar)
            }
        };
        config.weights.set(WEIGHT_FEATURE, 1.0);
        if let Some(path) = &self.weights {
            config.weights.overlay(&Weights::read(path)?);
        }
        // The decoder takes its rules from files.
        let folder = tempfile::tempdir().map_err(|error| Error::io(std::env::temp_dir(), error))?;
        let mut table = GrammarConfig::new(folder.path().join("compiled-lexicon"));
        write_grammar(&grammar, &table.path)?;
        (table.max_span, table.table_limit) = (0, 0);
        config.grammars.push(table);
        Ok(Translator::new(Decoder::load(config)?)?.with_format(InputFormat::Text))
    }
}

/// The model's configuration, and the lexicon's rules made to fit it. Finished phrases get the
/// labels of unknown words, which every model has a way to use.
fn beside(lexicon: &Lexicon, mut config: Config, path: &Path) -> Result<(Config, Grammar)> {
    if config.input.tokenize == Tokenization::Characters || config.input.trees {
        bail!(Error::in_file(path, "a lexicon cannot run beside a model of characters or trees"));
    }
    let mut rules_only = config.clone();
    rules_only.language_models.clear();
    rules_only.open_weights = true;
    let model = Translator::new(Decoder::load(rules_only)?)?;
    let nat = |lm: &LmConfig| {
        config
            .weights
            .get(&lm.feature)
            .map(|weight| weight.abs() / if lm.log10 { LN_10 } else { 1.0 })
    };
    let nat = config.language_models.iter().filter_map(nat).reduce(|a, b| a + b).unwrap_or(1.0);
    config.weights.set(WORDS_FEATURE, WORD_REWARD * nat);

    let labels: Vec<&str> = config.unknown.labels.keys().map(String::as_str).collect();
    // Glue must not take the lexicon's unfinished phrases, such as a verb without its ending.
    if config.glue.labels.iter().any(|label| label == "*") {
        let own = model.decoder().tables().flat_map(|table| table.labels());
        let own = own.filter(|label| !is_part_label(label));
        config.glue.labels = own.chain(labels.iter().copied()).map(String::from).collect();
    }

    // The model splits the input, and may or may not know to change the first word's case.
    let plain = Tokenizer::new(config.input.tokenize, Spelling::default());
    let spell = |word: &str| {
        let mut letters = word.chars();
        let capital: String =
            letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect();
        let mut spellings = vec![
            plain.split(Language::Source, word),
            model.tokenizer().split(Language::Source, word),
            model.tokenizer().split(Language::Source, &capital),
        ];
        spellings.sort();
        spellings.dedup();
        spellings
    };
    let mut grammar = lexicon.compile_beside(&labels, &spell)?;

    // A word with a rule is no longer copied, though that rule may be of no use to the model.
    if config.unknown.pass_through == PassThrough::Unknown {
        let Grammar { names, rules, .. } = &mut grammar;
        let feature = FeatureId(names.features.intern(&config.unknown.feature).0);
        let mut words: Vec<String> = lexicon.words().flat_map(spell).flatten().collect();
        words.sort();
        words.dedup();
        for word in words.iter().filter(|word| !model.decoder().knows(word)) {
            let source = &[Source::Word(names.source_words.intern(&escape(word)))];
            let target = &[Target::Word(names.target_words.intern(&escape(word)))];
            for (label, &value) in &config.unknown.labels {
                let (label, features) = (names.intern_label(label), &[(feature, value)]);
                rules.push(Rule { label, source, target, features, links: &[] });
            }
        }
    }
    Ok((config, grammar))
}
