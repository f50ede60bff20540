//! From text to words and back.

mod habits;
mod segment;
mod spelling;
mod survey;
mod verbatim;

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::split_words;
use segment::Segmenter;
pub use spelling::Spelling;
use survey::Survey;
pub use verbatim::is_verbatim;

/// The parts of the tokeniser that `mori-segment` builds on. They may change in any release.
pub mod parts {
    pub use super::habits::{CAPITALS_OCCUR, CAPITALS_USUAL, Habits, starts_with_capital};
    pub use super::segment::{Token, is_unspaced};
    pub use super::survey::{CAPITAL_NOUNS, CAPITAL_ON_MIXED, Place, Survey};
    pub use super::verbatim::length as verbatim_length;
}

/// A space, as a word of its own.
const SPACE: &str = "▁";
const LITERAL_SPACE_SIGN: &str = "▁▁";

/// How lines are split into words.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Tokenization {
    /// At spaces and tabs, for text that is already prepared.
    None,
    /// Into words and punctuation, with the first word in its usual case.
    Words,
    /// Into characters, with `▁` for a space.
    Characters,
}

/// One of a model's two languages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    /// The one that is translated.
    Source,
    /// The one that is written.
    Target,
}

/// Splits text into a model's words, and joins its words into text.
pub struct Tokenizer {
    kind: Tokenization,
    target_kind: Tokenization,
    folds_case: bool,
    segmenter: Segmenter,
    spelling: Spelling,
}

impl Tokenizer {
    /// A tokeniser that knows these habits of spelling. Only `Words` uses them.
    pub fn new(kind: Tokenization, spelling: Spelling) -> Self {
        Self { kind, target_kind: kind, folds_case: false, segmenter: Segmenter::new(), spelling }
    }

    /// The same tokeniser, with another way of splitting the target language.
    pub fn with_target(self, target_kind: Tokenization) -> Self {
        Self { target_kind, ..self }
    }

    /// The same tokeniser, which puts the source into lower case before it splits it.
    pub fn folding_case(self) -> Self {
        Self { folds_case: true, ..self }
    }

    /// A tokeniser that has learned casing and spacing from the lines of each language.
    pub fn learn<'a>(
        kind: Tokenization,
        source: impl IntoIterator<Item = &'a str>,
        target: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        let mut tokenizer = Self::new(kind, Spelling::default());
        if kind == Tokenization::Words {
            let learn = |lines: &mut dyn Iterator<Item = &'a str>| {
                let mut survey = Survey::default();
                lines.for_each(|line| survey.count_line(&tokenizer.segmenter.split(line)));
                survey.finish()
            };
            tokenizer.spelling.0 = [learn(&mut source.into_iter()), learn(&mut target.into_iter())];
        }
        tokenizer
    }

    /// How it splits the source language.
    pub fn kind(&self) -> Tokenization {
        self.kind
    }

    /// What it knows of spelling.
    pub fn spelling(&self) -> &Spelling {
        &self.spelling
    }

    /// The words of a line.
    pub fn split(&self, language: Language, line: &str) -> Vec<String> {
        let folded = (self.folds_case && language == Language::Source).then(|| line.to_lowercase());
        let line = folded.as_deref().unwrap_or(line);
        match if language == Language::Source { self.kind } else { self.target_kind } {
            Tokenization::None => split_words(line).map(String::from).collect(),
            Tokenization::Words => self.spelling.of(language).truecase(&self.segmenter.split(line)),
            Tokenization::Characters => {
                let spell = |letter: char| {
                    if SPACE.contains(letter) { LITERAL_SPACE_SIGN.into() } else { letter.into() }
                };
                split_words(line)
                    .flat_map(|word| [SPACE.into()].into_iter().chain(word.chars().map(spell)))
                    .skip(1)
                    .collect()
            }
        }
    }

    /// The words and signs of a line, as they are written.
    #[doc(hidden)]
    pub fn tokens<'a>(&self, line: &'a str) -> Vec<parts::Token<'a>> {
        self.segmenter.split(line)
    }

    /// The words of a phrase that must be written as it is, capitals included.
    pub fn split_term(&self, phrase: &str) -> Vec<String> {
        match self.target_kind {
            Tokenization::Words => split_words(phrase).map(String::from).collect(),
            _ => self.split(Language::Target, phrase),
        }
    }

    /// The text of target words that have a space between each two. `source` is the line that
    /// they translate, which shows whether to start with a capital.
    pub fn join(&self, words: &str, source: &str) -> String {
        match self.target_kind {
            Tokenization::None => words.to_owned(),
            Tokenization::Words => {
                self.spelling.write(&split_words(words).collect::<Vec<_>>(), source)
            }
            Tokenization::Characters => {
                let unspell = |word| match word {
                    SPACE => " ",
                    LITERAL_SPACE_SIGN => SPACE,
                    word => word,
                };
                split_words(words).map(unspell).collect()
            }
        }
    }

    /// The usual casing of a source word, if the corpus had it in any.
    pub fn usual_case(&self, word: &str) -> Option<&str> {
        self.spelling.of(Language::Source).usual_case(word)
    }
}

impl fmt::Debug for Tokenizer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Tokenizer").field(&self.kind).finish()
    }
}
