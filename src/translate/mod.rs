//! From lines of text to lines of text: the decoder, with the segment layer around it.

mod adapt;
mod combine;
mod conventions;
mod drawing;
mod guess;
mod learn;
mod outcome;
mod pool;
mod prepare;
mod recall;
mod store;
mod stream;
mod syntax;
mod worker;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use mori_decoder::config::Markup;
use mori_decoder::{Decoder, Glossary, Request};
use mori_grammar::{RuleTable, Source};
use mori_memory::Memory;
use mori_parser::treebank::Parser;
use mori_segment::{Segmenter, Word};
use mori_text::{Error, Language, LineReader, Result, Tokenization, Tokenizer};

use crate::rescoring::Models;
use crate::words::Words;
use guess::Guesser;
pub use outcome::{Guess, Match, Outcome};
use pool::Pool;
pub use prepare::{InputFormat, Prepared};
use store::Store;
pub use worker::Worker;

/// A loaded model that takes and gives ordinary text. Threads can share one, and clones share
/// the model.
///
/// ```
/// let translator = mori::Translator::open("configs/mori.toml")?;
/// let line = "犬 が ドア を 開けた";
/// std::thread::scope(|scope| {
///     scope.spawn(|| assert_eq!(translator.translate(line).unwrap(), "the dog opened the door"));
/// });
/// # Ok::<(), mori::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Translator {
    decoder: Decoder,
    /// The same, with all that the model has around it: the memory's features and the second pass.
    searcher: Decoder,
    store: Option<Arc<Store>>,
    words: Arc<Words>,
    second_pass: Option<Arc<Models>>,
    minimum_risk: bool,
    tokenizer: Arc<Tokenizer>,
    /// Prepared text has none: nothing in it is split, lifted or restyled.
    segmenter: Option<Arc<Segmenter>>,
    guesser: Arc<Guesser>,
    parser: Option<Arc<Parser>>,
    glossary: Option<Arc<Glossary>>,
    format: InputFormat,
    /// Whether the caller chose the format, which overrules what the configuration says of lines.
    is_format_given: bool,
    inclusive_terms: bool,
    forced: bool,
    grammar_folder: PathBuf,
    sessions: Arc<Pool>,
}

impl Translator {
    /// Opens a model directory, a `mori.toml`, a `moses.ini`, a `cdec.ini` or a `joshua.config`.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Ok(Self::new(Decoder::open(&path)?)?.with_grammars_beside(path))
    }

    /// Wraps a decoder in the tokeniser that its configuration names.
    pub fn new(decoder: Decoder) -> Result<Self> {
        let input = &decoder.config().input;
        let tokenizer = Arc::new(input.tokenizer()?);
        let commonness = |language, word: &str| match (language, decoder.language_models().next()) {
            (Language::Source, _) => decoder.knows(word).then_some(0.0),
            (Language::Target, lm) => {
                lm.filter(|lm| !lm.is_unknown(lm.word_id(word))).map(|lm| lm.score_line(word))
            }
        };
        let segmenter = (input.tokenize == Tokenization::Words).then(|| {
            let segmenter = Segmenter::new(Arc::clone(&tokenizer), commonness);
            let is_running = !segmenter.has_classes() && decoder.tables().any(runs_over_stops);
            Arc::new(if is_running { segmenter.with_running_text() } else { segmenter })
        });
        let files = &decoder.config().memory;
        let has_memory = files.pairs.is_some() || files.corrections.is_some();
        let translator = Self {
            store: has_memory.then(|| Store::open(files)).transpose()?.map(Arc::new),
            words: Arc::new(Words::open(&decoder.config().words)?),
            second_pass: Models::open(&decoder.config().rescoring)?.filter(|_| !input.forced),
            minimum_risk: false,
            searcher: decoder.clone(),
            tokenizer,
            segmenter,
            guesser: Arc::default(),
            parser: input.parser.as_ref().map(Parser::open).transpose()?.map(Arc::new),
            glossary: None,
            format: InputFormat::of(input),
            is_format_given: false,
            inclusive_terms: input.markup == Some(Markup::Inclusive),
            forced: input.forced,
            grammar_folder: PathBuf::new(),
            sessions: Arc::default(),
            decoder: decoder.clone(),
        };
        translator.with_decoder(decoder)
    }

    /// Looks for `<seg>` grammars in or beside this model, before the working directory.
    pub fn with_grammars_beside(self, model: impl AsRef<Path>) -> Self {
        let model = model.as_ref();
        Self {
            grammar_folder: if model.is_dir() { model } else { model.parent().unwrap_or(model) }
                .to_owned(),
            ..self
        }
    }

    /// Reads lines in this format.
    pub fn with_format(self, format: InputFormat) -> Self {
        Self { format, is_format_given: true, ..self }
    }

    /// Forces the terms of a glossary: source phrases and their translations, as TSV, CSV, a
    /// workbook or lines with `|||`.
    pub fn with_glossary(self, lines: &mut LineReader) -> Result<Self> {
        let terms = mori_text::read_terms(lines)?;
        self.with_numbered_terms(lines.name(), terms)
    }

    /// `name` and each term's number are its place, for errors.
    fn with_numbered_terms(self, name: &Path, terms: Vec<(u64, String, String)>) -> Result<Self> {
        let mut glossary = Glossary::default();
        for (number, source, target) in terms {
            let target = self.tokenizer.split_term(&target).join(" ");
            for spelling in self.term_spellings(&source) {
                let inserted = glossary.insert(&spelling, &target);
                inserted.map_err(|cause| Error::at_line(name, number, cause))?;
            }
        }
        Ok(Self { glossary: Some(Arc::new(glossary)), ..self })
    }

    /// Forces these translations of source phrases, in place of any glossary.
    ///
    /// ```
    /// let translator = mori::Translator::open("configs/mori.toml")?;
    /// let pinned = translator.clone().with_terms([("犬", "Rex")])?;
    /// assert!(pinned.translate("犬 が ドア を 開けた")?.contains("Rex"));
    /// # Ok::<(), mori::Error>(())
    /// ```
    pub fn with_terms(
        self,
        terms: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<str>)>,
    ) -> Result<Self> {
        let mut numbered = Vec::new();
        for (number, (source, target)) in (1..).zip(terms) {
            let sides = [source.as_ref(), target.as_ref()]
                .map(|side| side.split_whitespace().collect::<Vec<_>>().join(" "));
            if sides.iter().any(String::is_empty) {
                return Err(Error::at_line("terms", number, "a term has words on both sides"));
            }
            let [source, target] = sides.map(|side| mori_text::composed(&side).into_owned());
            numbered.push((number, source, target));
        }
        self.with_numbered_terms(Path::new("terms"), numbered)
    }

    /// Lets the model's rules compete with marked terms and those of the glossary.
    pub fn with_inclusive_terms(self) -> Self {
        Self { inclusive_terms: true, ..self }
    }

    /// Reads lines of `source ||| target`, and allows only derivations of that target.
    pub fn forced(self) -> Self {
        Self { forced: true, ..self.without_second_pass() }
    }

    /// A translator that keeps the search's own choice. It is faster, above all where the model has
    /// a neural network.
    pub fn without_second_pass(self) -> Self {
        Self { second_pass: None, ..self }.reassembled()
    }

    /// Puts first the translation that agrees best with the model's other good ones.
    pub fn with_minimum_risk(self) -> Self {
        Self { minimum_risk: true, ..self }.reassembled()
    }

    fn reassembled(self) -> Self {
        self.with_decoder(self.decoder.clone()).expect("no new feature, so the parts fit as before")
    }

    pub(crate) fn with_decoder(&self, decoder: Decoder) -> Result<Self> {
        let mut searcher = match self.store {
            Some(_) => learn::with_memory_features(&decoder)?,
            None => decoder.clone(),
        };
        for model in &self.words.joint_models {
            searcher = searcher.with_feature(Arc::clone(model))?;
        }
        if let Some(models) = &self.second_pass {
            searcher = models.attach(searcher)?;
        }
        if self.minimum_risk {
            searcher = searcher.with_rescorer(mori_decoder::MinimumRisk::default())?;
        }
        Ok(Self { decoder, searcher, sessions: Arc::default(), ..self.clone() })
    }

    pub(crate) fn has_second_pass(&self) -> bool {
        self.second_pass.is_some()
    }

    /// The weight of every feature that a translation may have.
    pub(crate) fn weights(&self) -> crate::FeatureValues {
        self.searcher.weights()
    }

    /// The decoder inside.
    pub fn decoder(&self) -> &Decoder {
        &self.decoder
    }

    /// The model's tokeniser.
    pub fn tokenizer(&self) -> &Tokenizer {
        &self.tokenizer
    }

    /// The words of a line as the model knows them, which for text includes one word for all
    /// numbers and one for all other codes.
    pub fn words(&self, language: Language, line: &str) -> Vec<String> {
        match &self.segmenter {
            Some(segmenter) => {
                segmenter.words(language, line).iter().map(Word::text).map(String::from).collect()
            }
            None => self.tokenizer.split(language, line),
        }
    }

    /// The number of words in the longest sentence of a source line. Prepared text is never split.
    pub fn longest_sentence(&self, line: &str) -> usize {
        match self.splitter() {
            Some(segmenter) => segmenter.read(line).longest_sentence(),
            None => self.words(Language::Source, line).len(),
        }
    }

    /// The segmenter, if lines are text that goes through it.
    fn segmenter(&self) -> Option<&Segmenter> {
        let is_text = matches!(self.format, InputFormat::Text | InputFormat::Xml);
        self.segmenter.as_deref().filter(|_| is_text)
    }

    /// The same, if nothing needs a line to stay in one piece.
    fn splitter(&self) -> Option<&Segmenter> {
        let settings = &self.decoder.config().input;
        let is_plain = self.format == InputFormat::Text && !settings.segments && !self.forced;
        self.segmenter().filter(|_| is_plain && settings.cut_after == 0)
    }

    /// What its lines hold.
    pub fn format(&self) -> InputFormat {
        self.format
    }

    /// Translates one line.
    pub fn translate(&self, line: &str) -> Result<String> {
        Ok(self.worker().translate(line, &Request::default())?.checked(None)?.text())
    }

    /// Translates many lines on all of rayon's threads. The first that fails is the error; to go
    /// on past it, or to keep memory flat, use [`stream`](Self::stream).
    ///
    /// ```
    /// let translator = mori::Translator::open("configs/mori.toml")?;
    /// let texts = translator.translate_batch(["犬 が ドア を 開けた", ""])?;
    /// assert_eq!(texts, ["the dog opened the door", ""]);
    /// # Ok::<(), mori::Error>(())
    /// ```
    pub fn translate_batch(
        &self,
        lines: impl IntoIterator<Item: AsRef<str>, IntoIter: Send>,
    ) -> Result<Vec<String>> {
        let (mut lines, mut texts) = ((1..).zip(lines), Vec::new());
        self.stream(
            || Ok(lines.next()),
            |worker, (number, line)| {
                worker.translate(line.as_ref(), &Request::default())?.checked(Some(number))
            },
            |outcome| {
                texts.push(outcome.text());
                Ok(())
            },
        )?;
        Ok(texts)
    }

    /// What `keep` makes of the outcome of each line, which is searched with its own memory and
    /// with no stored translation, as tuning must.
    pub(crate) fn search_each<'a, T: Send>(
        &self,
        mut lines: impl ExactSizeIterator<Item = (&'a str, &'a Memory)> + Send,
        request: &Request,
        keep: impl Fn(Outcome) -> T + Sync,
        progress: &(dyn Fn(f64) + Sync),
    ) -> Result<Vec<T>> {
        let (count, mut kept) = (lines.len(), Vec::new());
        self.stream(
            || Ok(lines.next()),
            |worker, (line, memory)| worker.search(line, request, memory).map(&keep),
            |one| {
                kept.push(one);
                progress(kept.len() as f64 / count as f64);
                Ok(())
            },
        )?;
        Ok(kept)
    }

    /// The best `count` different translations of a line, with their links and derivations.
    /// A [`Worker`] takes other [`Request`]s.
    ///
    /// ```
    /// let translator = mori::Translator::open("configs/mori.toml")?;
    /// let outcome = translator.k_best("犬 が ドア を 開けた", 2)?;
    /// let [best, second] = &outcome.translations[..] else { panic!() };
    /// assert!(best.score >= second.score && best.text != second.text);
    /// assert!(best.derivation.iter().any(|rule| rule.source == "犬"));
    /// # Ok::<(), mori::Error>(())
    /// ```
    pub fn k_best(&self, line: &str, count: usize) -> Result<Outcome> {
        let request = Request::k_best(count.max(1)).distinct().explained();
        let mut outcome = self.worker().translate(line, &request)?.checked(None)?;
        outcome.translations.truncate(count);
        outcome.target_words.truncate(count);
        outcome.dropped_words.truncate(count);
        Ok(outcome)
    }

    /// The working memory for one thread. When it is dropped, the next worker inherits its caches.
    pub fn worker(&self) -> Worker<'_> {
        Worker::new(self)
    }
}

/// Whether a table was learned from running text: a thirtieth of its words follow a full stop in
/// some rule. A model with no record of its corpus's habits shows it only in this way.
fn runs_over_stops(table: &RuleTable) -> bool {
    let stop = table.source_words().get(".");
    let node = stop.and_then(|stop| table.child(table.root(), Source::Word(stop)).ok()?);
    node.is_some_and(|node| table.children(node).nth(table.source_words().len() / 30).is_some())
}
