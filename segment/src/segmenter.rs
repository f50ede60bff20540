//! The steps of reading, in order.

use std::sync::Arc;

use mori_text::tokenizer_parts::Habits;
use mori_text::{Language, Tokenizer};

use crate::boundaries::RUNNING_TEXT;
use crate::codes::{self, Clues, Code};
use crate::style::{self, Style};
use crate::unit::{Sentence, Unit};
use crate::word::{Word, has_language};
use crate::{boundaries, case, letters, nouns, quotes, tokens};

/// The longest sentence that a decoder translates in one piece.
const MOST_WORDS: usize = 250;
/// The most words of running text that are translated at once.
pub(crate) const MOST_IN_PASSAGE: usize = 100;

/// Reads and writes the text of one model's two languages.
#[derive(Clone, Debug)]
pub struct Segmenter {
    tokenizer: Arc<Tokenizer>,
    styles: [Style; 2],
    has_classes: bool,
    has_running_text: bool,
}

impl Segmenter {
    /// A segmenter with the habits of this tokeniser. If those are not from [`learn`](Self::learn),
    /// the model has each kind of quote as a word of its own. `commonness` then says how often it
    /// has seen a word, on any rising scale, or that it does not know the word.
    pub fn new(
        tokenizer: Arc<Tokenizer>,
        commonness: impl Fn(Language, &str) -> Option<f64>,
    ) -> Self {
        let habits = |language| tokenizer.spelling().of(language);
        let has_classes = style::has_lifted_codes(habits(Language::Source));
        let styles = if has_classes {
            [Language::Source, Language::Target].map(|language| Style::learned(habits(language)))
        } else {
            let guess = |language, straight| {
                Style::guessed(language, habits(language), &commonness, straight)
            };
            let target = guess(Language::Target, false);
            [guess(Language::Source, target.has_straight_quotes()), target]
        };
        let has_running_text = habits(Language::Target).holds(RUNNING_TEXT) == Some(true);
        Self { tokenizer, styles, has_classes, has_running_text }
    }

    /// Keeps the sentences of a line together as one passage, so that the decoder sees across
    /// their ends and may write a comma for a full stop. That suits a model that was trained on
    /// such passages. A segmenter that has [learned](Self::learn) knows this by itself.
    #[must_use]
    pub fn with_running_text(self) -> Self {
        Self { has_running_text: true, ..self }
    }

    pub(crate) fn has_running_text(&self) -> bool {
        self.has_running_text
    }

    /// Its tokeniser, which holds all that it has learned.
    pub fn tokenizer(&self) -> &Arc<Tokenizer> {
        &self.tokenizer
    }

    /// Whether the model was trained on this crate's words, so that its rules can place codes
    /// and symbols. Any other model must be made to copy them.
    pub fn has_classes(&self) -> bool {
        self.has_classes
    }

    /// Whether a [draft](Self::draft) of this sentence needs word links to come out right.
    pub fn needs_links(&self, sentence: &Sentence) -> bool {
        sentence.needs_links() || nouns::has_joined_nouns(self.habits(Language::Target))
    }

    /// Splits source text into sentences. One of more than 250 words is cut into several.
    pub fn read(&self, text: &str) -> Unit {
        let (codes, words) = self.analyse(Language::Source, text, false);
        let sentences = boundaries::ranges(&words);
        let longest = sentences.iter().map(|sentence| sentence.len()).max().unwrap_or(0);
        let parts = sentences
            .into_iter()
            .flat_map(|sentence| boundaries::shorten(&words, sentence, MOST_WORDS));
        let mut parts: Vec<_> =
            parts.map(|part| (part.clone(), has_language(&words[part]))).collect();
        if self.has_running_text {
            boundaries::join(&words, &mut parts, MOST_IN_PASSAGE);
        }
        let parts = Vec::from_iter(
            parts.into_iter().map(|(part, is_translated)| (part.len(), is_translated)),
        );
        Unit::new(text, &codes, words, &parts, longest)
    }

    /// Reads source text as at most one sentence, for uses that need a single derivation.
    pub fn read_whole(&self, text: &str) -> Unit {
        let (codes, words) = self.analyse(Language::Source, text, false);
        let length = words.len();
        Unit::new(text, &codes, words, &[(length, true)], length)
    }

    /// All the words of a text.
    pub fn words(&self, language: Language, text: &str) -> Vec<Word> {
        self.analyse(language, text, false).1
    }

    /// The words of each sentence that has something to translate, or of all as one passage.
    pub fn sentences(&self, language: Language, text: &str) -> Vec<Vec<Word>> {
        let words = self.words(language, text);
        let sentences = Vec::from_iter(boundaries::sentences(&words).map(<[_]>::to_vec));
        if self.has_running_text && sentences.len() > 1 {
            vec![sentences.concat()]
        } else {
            sentences
        }
    }

    pub(crate) fn habits(&self, language: Language) -> &Habits {
        self.tokenizer.spelling().of(language)
    }

    pub(crate) fn style(&self, language: Language) -> &Style {
        &self.styles[language as usize]
    }

    /// The codes of a text, and its words as they are written, with the starts of its sentences.
    pub(crate) fn tokenize(
        &self,
        language: Language,
        text: &str,
        expects_accelerator: bool,
    ) -> (Vec<Code>, Vec<Word>) {
        let habits = self.habits(language);
        let codes = codes::scan(text, Clues { habits, expects_accelerator });
        let mut letters = letters::lift(text, &codes, habits);
        quotes::find(&mut letters);
        let mut words = tokens::split(text, &letters, &codes, &self.tokenizer);
        boundaries::find(&mut words, habits);
        (codes, words)
    }

    /// The same, with the words as the model knows them.
    pub(crate) fn analyse(
        &self,
        language: Language,
        text: &str,
        expects_accelerator: bool,
    ) -> (Vec<Code>, Vec<Word>) {
        let (habits, style) = (self.habits(language), self.style(language));
        let (codes, mut words) = self.tokenize(language, text, expects_accelerator);
        if !self.has_classes {
            words.iter_mut().for_each(|word| style.respell(word));
        }
        for sentence in words.chunk_by_mut(|_, next| !next.starts_sentence) {
            case::fold(sentence, language, habits);
            case::find_names(sentence, habits, style.has_capital_nouns);
        }
        if self.has_classes {
            words = tokens::join_signs(words, |word| {
                boundaries::is_abbreviation(word, habits) || boundaries::is_title(word, habits)
            });
        }
        (codes, words)
    }
}
