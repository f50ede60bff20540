//! One word of a text, in the model's spelling and in the writer's.

use std::ops::Range;

use mori_text::tokenizer_parts::starts_with_capital;

/// Which of a language's two pairs of quotes a mark belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Level {
    Double,
    Single,
}

/// What a closing mark must share with its opening one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Delimiter {
    Quote(Level),
    /// By its opening bracket.
    Bracket(char),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Translated.
    Letters,
    /// Translated too, since languages differ in it.
    Punctuation,
    /// Part of a term, whose translation the user has given.
    Term,
    /// This and all that follow come out exactly once.
    Code,
    Number,
    Symbol,
    Open(Delimiter),
    Close(Delimiter),
}

/// A word of a [`Sentence`](crate::Sentence).
#[derive(Clone, Debug)]
pub struct Word {
    /// What the model knows it as.
    pub(crate) text: String,
    /// What a reader sees.
    pub(crate) surface: String,
    pub(crate) kind: Kind,
    /// Its bytes in the text.
    pub(crate) raw: Range<usize>,
    /// The space before it.
    pub(crate) space: Option<char>,
    /// It is an entity or an escape, which must come out as it is.
    pub(crate) is_escaped: bool,
    /// A tab, a line break or a block's tag comes before it.
    pub(crate) follows_break: bool,
    pub(crate) starts_sentence: bool,
    /// It is an ordinary word in capitals.
    pub(crate) shouts: bool,
    pub(crate) is_name: bool,
    pub(crate) follows_title: bool,
}

impl Word {
    /// The word as the model knows it: in its usual case, and with one spelling for all opening
    /// quotes, one for all numbers and so on.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The same, but a code is itself. Its spaces become no-break spaces, to keep it one word.
    pub fn literal(&self) -> String {
        match self.kind {
            Kind::Code | Kind::Number => self.surface.replace(char::is_whitespace, "\u{a0}"),
            _ => self.text.clone(),
        }
    }

    /// The word as the text has it, without markers and invisible characters.
    pub fn surface(&self) -> &str {
        &self.surface
    }

    /// Its bytes in the text.
    pub fn bytes(&self) -> Range<usize> {
        self.raw.clone()
    }

    /// Whether it is a code, a number or a symbol, whose translation is itself.
    pub fn is_copied(&self) -> bool {
        matches!(self.kind, Kind::Code | Kind::Number | Kind::Symbol)
    }

    /// Whether its capital and its place suggest a name.
    pub fn is_name(&self) -> bool {
        self.is_name
    }

    /// Whether it follows a word like `Dr.`, and so is a name even if it is also an ordinary word.
    pub fn follows_title(&self) -> bool {
        self.follows_title
    }

    pub(crate) fn is_delimiter(&self) -> bool {
        matches!(self.kind, Kind::Open(_) | Kind::Close(_))
    }

    pub(crate) fn quote_level(&self) -> Option<Level> {
        match self.kind {
            Kind::Open(Delimiter::Quote(level)) | Kind::Close(Delimiter::Quote(level)) => {
                Some(level)
            }
            _ => None,
        }
    }

    /// Whether it could be a sentence's first word, as no sign can.
    pub(crate) fn is_wordlike(&self) -> bool {
        matches!(self.kind, Kind::Letters | Kind::Term | Kind::Code | Kind::Number)
    }

    /// Whether it is written with a capital, if it has case.
    pub(crate) fn has_capital(&self) -> Option<bool> {
        starts_with_capital(&self.surface)
            .filter(|_| matches!(self.kind, Kind::Letters | Kind::Term))
    }
}

/// Whether some words are more than codes and signs.
pub(crate) fn has_language(words: &[Word]) -> bool {
    words.iter().any(|word| word.kind == Kind::Letters)
}
