//! From a line to the decoder's input.

use mori_decoder::Input;
use mori_decoder::config::InputConfig;
use mori_text::{Language, Tokenization, is_verbatim};

use super::Translator;

/// What input lines hold. It is never guessed from the text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum InputFormat {
    /// Plain text.
    Text,
    /// Text with Moses's `<n translation="…">` markup, perhaps inside cdec's `<seg>`.
    Xml,
    /// Word lattices.
    Plf,
    /// Penn trees over tokenised words.
    Tree,
}

impl InputFormat {
    /// What a model reads unless it is told otherwise.
    pub(super) fn of(settings: &InputConfig) -> Self {
        match settings {
            InputConfig { trees: true, parser: None, .. } => Self::Tree,
            InputConfig { lattices: true, .. } => Self::Plf,
            _ => Self::Text,
        }
    }
}

/// A line that is ready for the decoder.
#[derive(Clone, Debug)]
pub struct Prepared {
    pub(super) input: Input,
    pub(super) source: String,
    pub(super) has_grammars: bool,
    pub(super) warning: Option<String>,
}

impl Translator {
    /// Parses and tokenises a line. The error says what is wrong with it.
    pub fn prepare(&self, line: &str) -> Result<Prepared, String> {
        let settings = &self.decoder.config().input;
        let (grammars, line) = match settings.segments || self.format == InputFormat::Xml {
            true => Input::split_segment(line).map_err(|error| error.to_string())?,
            false => (Vec::new(), line),
        };
        let (source, target) = match line.split_once(" ||| ").or_else(|| line.split_once("|||")) {
            Some((source, target)) if self.forced => (source, Some(target)),
            None if self.forced && !line.trim().is_empty() => {
                return Err("expected `source ||| target`".into());
            }
            _ => (line, None),
        };
        let mut input = self.read_source(source)?;
        let source = match self.format {
            InputFormat::Tree => input.words().collect::<Vec<_>>().join(" "),
            _ => source.to_owned(),
        };
        self.adapt_words(&mut input).map_err(|error| error.to_string())?;
        if settings.trees && self.format != InputFormat::Tree && !input.is_empty() {
            self.add_parse(&mut input)?;
        }
        let dropped = if settings.cut_after > 0 { input.truncate(settings.cut_after) } else { 0 };
        let warning = (dropped > 0).then(|| {
            format!(
                "the configuration cuts lines after {} words, so {dropped} are dropped",
                settings.cut_after
            )
        });
        if let Some(target) = target {
            let target = match self.format {
                InputFormat::Plf => Input::from_plf(target),
                _ => Ok(Input::from_words(self.tokenizer.split(Language::Target, target))),
            };
            target.and_then(|target| input.force(target)).map_err(|error| error.to_string())?;
        }
        for path in &grammars {
            input.add_grammar(
                Some(self.grammar_folder.join(path))
                    .filter(|beside| beside.exists())
                    .unwrap_or_else(|| path.into()),
            );
        }
        Ok(Prepared { input, source, has_grammars: !grammars.is_empty(), warning })
    }

    fn read_source(&self, text: &str) -> Result<Input, String> {
        let split = |text: &str| self.tokenizer.split(Language::Source, text);
        let input = match self.format {
            InputFormat::Text => Ok(Input::from_words(split(text))),
            InputFormat::Xml => Input::from_markup(text, !self.inclusive_terms, split, |text| {
                self.tokenizer.split_term(text)
            }),
            InputFormat::Plf => Input::from_plf(text),
            InputFormat::Tree => return self.read_tree(text),
        };
        input.map_err(|error| error.to_string())
    }

    /// Marks terms, and finds known words for unknown ones.
    fn adapt_words(&self, input: &mut Input) -> Result<(), mori_decoder::InputError> {
        match &self.glossary {
            Some(glossary) => glossary.apply(input, !self.inclusive_terms)?,
            None if self.format == InputFormat::Plf => return Ok(()),
            None => {}
        }
        let is_words = self.tokenizer.kind() == Tokenization::Words;
        if is_words {
            input.keep_verbatim(is_verbatim);
        }
        let may_guess = self.decoder.config().input.guess_unknown;
        if is_words || may_guess {
            input.rewrite_words(|word| {
                if self.decoder.knows(word) {
                    return None;
                }
                let recased =
                    self.tokenizer.usual_case(word).filter(|usual| self.decoder.knows(usual));
                recased
                    .map(|usual| vec![usual.to_owned()])
                    .or_else(|| may_guess.then(|| self.guesser.guess(word, self))?)
            });
        }
        Ok(())
    }
}
