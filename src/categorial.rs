//! Translating with a categorial lexicon, which is compiled into a grammar of the decoder.
//!
//! ```
//! use mori::LineReader;
//! use mori::categorial::{Lexicon, LexiconTranslator, Options};
//!
//! let lexicon = Lexicon::read(&mut LineReader::open("testdata/categorial/small.lexicon")?)?;
//! let translator = LexiconTranslator::alone(lexicon, None, &Options::default())?;
//! assert_eq!(translator.translate("she watched the dog in the garden")?, "彼女は庭で犬を見た");
//! # Ok::<(), mori::Error>(())
//! ```

use std::f32::consts::LN_10;
use std::path::Path;
use std::sync::Arc;

use mori_decoder::config::{GrammarConfig, LmConfig, PassThrough, Weights};
use mori_grammar::{FeatureId, Grammar, Rule, Source, Target, is_part_label};
pub use mori_parser::categorial::Lexicon;
use mori_parser::categorial::{MAX_WORDS, Rejection, WEIGHT_FEATURE, WORDS_FEATURE};
use mori_text::{Encoding, Language, Spelling, Tokenizer, escape};

use crate::{
    Config, Decoder, Error, InputFormat, Outcome, Request, Result, Tokenization, Translator, Worker,
};

const LM_WEIGHT: f32 = 0.5;
/// What each source word earns the lexicon beside a model, in nats of the language models. These
/// often lack the lexicon's target words, and would sooner have a word copied or dropped.
const WORD_REWARD: f32 = 10.0;

/// How a lexicon is made into a translator.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Weights that replace the usual ones: `lexicon` 1 and `lm` 0.5, or those of the model.
    pub weights: Weights,
    /// What the text files of a model or a language model are in, when they are not Unicode.
    pub encoding: Encoding,
    /// Keeps the spaces between target words, though the lexicon says `%unspaced`. Beside a model,
    /// that model's tokeniser always decides the spacing.
    pub spaced: bool,
}

/// Translates by the target patterns of a lexicon. Threads can share one.
pub struct LexiconTranslator {
    translator: Translator,
    /// The lexicon, unless a model splits the input and translates what the lexicon cannot.
    alone: Option<Arc<Lexicon>>,
    drops_spaces: bool,
}

impl LexiconTranslator {
    /// Translates only the sentences that the lexicon parses. A language model of the target words
    /// can choose among their translations.
    pub fn alone(
        lexicon: impl Into<Arc<Lexicon>>,
        lm: Option<&Path>,
        options: &Options,
    ) -> Result<Self> {
        let (lexicon, mut config) = (lexicon.into(), Config::default());
        (config.encoding, config.unknown.pass_through) = (options.encoding, PassThrough::Never);
        config.glue.labels.clear();
        config.counters.retain(|counter| counter.feature == "words");
        config.weights.set("words", 0.0);
        if let Some(path) = lm {
            config.language_models.push(LmConfig::new(path));
            config.weights.set("lm", LM_WEIGHT);
        }
        let grammar = lexicon.compile(&config.goal)?;
        Ok(Self {
            translator: load(config, grammar, options)?,
            drops_spaces: lexicon.is_unspaced() && !options.spaced,
            alone: Some(lexicon),
        })
    }

    /// Adds the lexicon to the model at a path, which translates whatever the lexicon cannot.
    pub fn beside(lexicon: &Lexicon, model: impl AsRef<Path>, options: &Options) -> Result<Self> {
        let config = Config::read_in(&model, options.encoding)?;
        let (config, grammar) = fit_to_model(lexicon, config, model.as_ref())?;
        Ok(Self { translator: load(config, grammar, options)?, alone: None, drops_spaces: false })
    }

    /// The translator inside, from which the workers of [`translate_with`](Self::translate_with)
    /// come.
    pub fn translator(&self) -> &Translator {
        &self.translator
    }

    /// Translates one line.
    pub fn translate(&self, line: &str) -> Result<String> {
        let outcome =
            self.translate_with(&mut self.translator.worker(), line, &Request::default())?;
        outcome
            .failure
            .as_ref()
            .map_or(Ok(outcome.text()), |cause| Err(Error::in_file("input", cause)))
    }

    /// As [`Worker::translate`]. If the lexicon rejects the line, the outcome says why.
    pub fn translate_with(
        &self,
        worker: &mut Worker,
        line: &str,
        request: &Request,
    ) -> Result<Outcome> {
        let Some(lexicon) = &self.alone else { return worker.translate(line, request) };
        let words = lexicon.split(line);
        // The decoder would cut a longer line into parts, and take each for a sentence.
        let is_too_long = words.len() > MAX_WORDS;
        let mut outcome = worker
            .translate(&if is_too_long { String::new() } else { words.join(" ") }, request)?;
        if is_too_long || outcome.failure.is_some() {
            let cause = lexicon.parse(&words).err().as_ref().map(Rejection::to_string);
            outcome.failure = cause.or(outcome.failure);
            outcome.source_words.clear();
            outcome.translations.clear();
        }
        if self.drops_spaces {
            outcome.translations.iter_mut().for_each(|own| own.text.retain(|letter| letter != ' '));
        }
        Ok(outcome)
    }
}

fn load(mut config: Config, grammar: Grammar, options: &Options) -> Result<Translator> {
    config.weights.set(WEIGHT_FEATURE, 1.0);
    config.weights.overlay(&options.weights);
    let mut settings = GrammarConfig::new("the compiled lexicon");
    (settings.max_span, settings.table_limit) = (0, 0);
    let decoder = Decoder::builder(config).grammar(grammar, settings).load()?;
    Ok(Translator::new(decoder)?.with_format(InputFormat::Text))
}

/// The model's configuration, and the lexicon's rules made to fit it. Finished phrases get the
/// labels of unknown words, which every model has a way to use.
fn fit_to_model(lexicon: &Lexicon, mut config: Config, path: &Path) -> Result<(Config, Grammar)> {
    if config.input.tokenize == Tokenization::Characters || config.input.trees {
        return Err(Error::in_file(
            path,
            "a lexicon cannot run beside a model of characters or trees",
        ));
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
            model.words(Language::Source, word),
            model.words(Language::Source, &capital),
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
