//! From lines of text to lines of text: the decoder, with tokenising around it.

mod drawing;
mod guess;
mod pool;
mod prepare;
mod stream;
mod syntax;

use std::borrow::Cow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use mori_decoder::{Decoder, Glossary, Request, Stage, Translation, TranslationForest};
use mori_parser::treebank::Parser;
use mori_text::{Error, Language, LineReader, Result, Spelling, Tokenizer};
use unicode_normalization::{UnicodeNormalization, is_nfc};

use guess::Guesser;
use pool::{Lease, Pool};
pub use prepare::{InputFormat, Prepared};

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
    tokenizer: Arc<Tokenizer>,
    guesser: Arc<Guesser>,
    parser: Option<Arc<Parser>>,
    glossary: Option<Arc<Glossary>>,
    format: InputFormat,
    inclusive_terms: bool,
    forced: bool,
    grammar_folder: PathBuf,
    sessions: Arc<Pool>,
}

/// What became of one line.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The words that the decoder was given.
    pub source_words: Vec<String>,
    /// The translations, best first, with their text as a reader should see it.
    pub translations: Vec<Translation>,
    /// For each of them, the words that its links and spans count, with spaces between.
    pub target_words: Vec<String>,
    /// Why there are none. A forced target that is out of reach gives none and is no failure.
    pub failure: Option<String>,
    /// Something else that the user should know.
    pub warning: Option<String>,
}

impl Outcome {
    /// The best translation, or after a failure the source words.
    pub fn text(&self) -> String {
        match self.translations.first() {
            Some(best) => best.text.clone(),
            None if self.failure.is_some() => self.source_words.join(" "),
            None => String::new(),
        }
    }
}

impl Translator {
    /// Opens a model directory, a `mori.toml`, a `moses.ini`, a `cdec.ini` or a `joshua.config`.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Ok(Self::new(Decoder::open(&path)?)?.with_grammars_beside(path))
    }

    /// Wraps a decoder in the tokeniser that its configuration names.
    pub fn new(decoder: Decoder) -> Result<Self> {
        let input = &decoder.config().input;
        let spelling = input.spelling.as_ref().map(Spelling::open).transpose()?.unwrap_or_default();
        Ok(Self {
            tokenizer: Arc::new(Tokenizer::new(input.tokenize, spelling)),
            guesser: Arc::default(),
            parser: input.parser.as_ref().map(Parser::open).transpose()?.map(Arc::new),
            glossary: None,
            format: InputFormat::of(input),
            inclusive_terms: false,
            forced: false,
            grammar_folder: PathBuf::new(),
            sessions: Arc::default(),
            decoder,
        })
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
        Self { format, ..self }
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
            let source = self.tokenizer.split(Language::Source, &source);
            glossary
                .insert(&source, &self.tokenizer.split_term(&target).join(" "))
                .map_err(|cause| Error::at_line(name, number, cause))?;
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
        Self { forced: true, ..self }
    }

    /// Puts first the translation that agrees best with the model's other good ones.
    pub fn with_minimum_risk(self) -> Self {
        let decoder = self.decoder.with_rescorer(mori_decoder::MinimumRisk::default());
        self.with_decoder(decoder.expect("a rescorer without features fits any model"))
    }

    pub(crate) fn with_decoder(&self, decoder: Decoder) -> Self {
        Self { decoder, sessions: Arc::default(), ..self.clone() }
    }

    /// The decoder inside.
    pub fn decoder(&self) -> &Decoder {
        &self.decoder
    }

    /// The model's tokeniser.
    pub fn tokenizer(&self) -> &Tokenizer {
        &self.tokenizer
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
        Ok(outcome)
    }

    /// The working memory for one thread. When it is dropped, the next worker inherits its caches.
    pub fn worker(&self) -> Worker<'_> {
        Worker { translator: self, session: self.sessions.lease(&self.decoder) }
    }
}

/// One thread's share of a [`Translator`].
pub struct Worker<'a> {
    translator: &'a Translator,
    session: Lease<'a>,
}

impl Worker<'_> {
    /// Translates one line. A fault in the line is part of the outcome; an error means that the
    /// model is damaged, or that the request's deadline has passed.
    pub fn translate(&mut self, line: &str, request: &Request) -> Result<Outcome> {
        let translator = self.translator;
        // Models are made of composed text, as `LineReader` gives it.
        let line = &*if is_nfc(line) { Cow::Borrowed(line) } else { line.nfc().collect() };
        let prepared = match translator.prepare(line) {
            Ok(prepared) => prepared,
            Err(cause) => return Ok(Outcome::failed(mori_text::split_words(line), cause)),
        };
        let found = self.session.translate(&prepared.input, request);
        if found.is_err() {
            // A search that was given up may have grown the buffers without bound.
            *self.session = translator.decoder.session();
        }
        let translations = match found {
            Err(error) if prepared.has_grammars => {
                return Ok(Outcome::failed(prepared.input.words(), error.to_string()));
            }
            translations => translations?,
        };
        Ok(prepared.finish(translator, translations))
    }

    /// The forest of a prepared line, if it has any derivation.
    pub fn forest<'a>(
        &'a mut self,
        prepared: &'a Prepared,
        stage: Stage,
    ) -> Result<Option<TranslationForest<'a>>> {
        self.session.forest(&prepared.input, stage)
    }
}

impl Outcome {
    /// Makes a failure an error, and logs a warning.
    fn checked(self, line: Option<u64>) -> Result<Self> {
        let placed = |cause: &str| match line {
            Some(line) => Error::at_line("input", line, cause),
            None => Error::in_file("input", cause),
        };
        self.warning.iter().for_each(|cause| tracing::warn!("{}", placed(cause)));
        self.failure.as_deref().map(placed).map_or(Ok(self), Err)
    }

    fn failed<'a>(words: impl Iterator<Item = &'a str>, cause: String) -> Self {
        let source_words = words.map(String::from).collect();
        Self {
            source_words,
            translations: Vec::new(),
            target_words: Vec::new(),
            failure: Some(cause),
            warning: None,
        }
    }
}

impl Prepared {
    /// Turns the decoder's translations of this line into text.
    pub fn finish(&self, translator: &Translator, mut translations: Vec<Translation>) -> Outcome {
        let detokenize = |translation: &mut Translation| {
            let text = translator.tokenizer.join(&translation.text, &self.source);
            std::mem::replace(&mut translation.text, text)
        };
        let target_words = translations.iter_mut().map(detokenize).collect();
        let (mut failure, mut warning) = (None, self.warning.clone());
        if translations.is_empty() && translator.forced {
            warning = Some("the target is unreachable".into());
        } else if translations.is_empty() {
            failure = Some("the grammar has no derivation of this line".into());
        }
        Outcome {
            source_words: self.input.words().map(String::from).collect(),
            translations,
            target_words,
            failure,
            warning,
        }
    }
}
