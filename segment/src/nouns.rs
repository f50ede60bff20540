//! Nouns in a language that gives them capitals and writes their compounds as one word.
//!
//! A decoder copies `stream` and translates `audio output` word by word, where German has `Stream`
//! and `Audio-Ausgabe`. The words that both sides of a corpus share show whether its target does so.

use mori_text::tokenizer_parts::{CAPITAL_NOUNS, Habits, Survey, starts_with_capital};

use crate::word::{Kind, Word};

/// A word that is taken over from the source gets a capital.
const CAPITAL_LOANS: &str = "capitals on loans";
/// Nouns that are side by side in the source are joined.
const JOINED_NOUNS: &str = "joined nouns";
/// Shorter words are often spelled alike by chance.
const SHORTEST_LOAN: usize = 3;

pub(crate) fn has_capital_loans(habits: &Habits) -> bool {
    [CAPITAL_NOUNS, CAPITAL_LOANS].iter().all(|name| habits.holds(name) == Some(true))
}

pub(crate) fn has_joined_nouns(habits: &Habits) -> bool {
    [CAPITAL_NOUNS, JOINED_NOUNS].iter().all(|name| habits.holds(name) == Some(true))
}

/// Counts what becomes of the source's words that the target has too.
pub(crate) fn count(source: &[Word], target: &[Word], survey: &mut Survey) {
    let is_followed_by = |words: &[Word], at: usize, is_capital: Option<bool>| {
        words.get(at + 1).is_some_and(|next| {
            next.space.is_some()
                && next
                    .has_capital()
                    .is_some_and(|own| is_capital.is_none_or(|wanted| own == wanted))
        })
    };
    // Far into a text, the search for a shared word would take quadratic time.
    for (to, word) in target.iter().enumerate().take(100) {
        let head = word.surface.split('-').next().unwrap_or_default();
        let is_same =
            |own: &Word| own.kind == Kind::Letters && own.surface.eq_ignore_ascii_case(head);
        let Some(from) = source.iter().position(is_same).filter(|_| head.len() >= SHORTEST_LOAN)
        else {
            continue;
        };
        if !word.starts_sentence && source[from].has_capital() == Some(false) {
            survey.vote(CAPITAL_LOANS, if word.has_capital() == Some(true) { 1 } else { -1 });
        }
        if word.has_capital() == Some(true) && is_followed_by(source, from, None) {
            if head.len() < word.surface.len() {
                survey.vote(JOINED_NOUNS, 1);
            } else if is_followed_by(target, to, Some(true)) {
                survey.vote(JOINED_NOUNS, -1);
            }
        }
    }
}

/// A word of a translation that is a noun by its capital.
#[derive(Clone, Copy)]
pub(crate) struct Noun<'a> {
    word: &'a str,
    /// The position of the source word that it translates.
    origin: usize,
    /// Whether it is a name that was copied.
    is_name: bool,
}

/// How a noun is joined to the one before it.
pub(crate) enum Joint {
    Hyphen,
    /// As one word that the corpus has, with these letters between the parts.
    Letters(&'static str),
}

impl<'a> Noun<'a> {
    /// `written` is the word without any capital that is due to its place.
    pub(crate) fn new(word: &'a str, written: &str, origin: usize, source: &Word) -> Option<Self> {
        let is_name = source.is_name && source.text == word;
        (source.kind == Kind::Letters
            && !source.follows_title
            && starts_with_capital(written) == Some(true)
            && written.ends_with(char::is_alphanumeric))
        .then_some(Self { word, origin, is_name })
    }

    /// The two parts of `New York` stay apart, and so do nouns that only reordering brought together.
    pub(crate) fn joint(self, next: Self, habits: &Habits) -> Option<Joint> {
        (next.origin == self.origin + 1 && !next.is_name).then_some(())?;
        let is_known =
            |glue: &&str| habits.usual_case(&[self.word, glue, next.word].concat()).is_some();
        Some(["", "s", "n"].into_iter().find(is_known).map_or(Joint::Hyphen, Joint::Letters))
    }
}
