//! What is known of one language's capitals and spaces, so that no language needs rules of its own.

use std::collections::BTreeMap;

use hashbrown::HashMap;
use unicode_properties::{GeneralCategory, UnicodeGeneralCategory};

use super::segment::{APOSTROPHES, Token, is_unspaced};

/// Most sentences start with a capital.
pub const CAPITALS_USUAL: &str = "capitals usual";
/// At least a tenth of them do.
pub const CAPITALS_OCCUR: &str = "capitals occur";

/// The habits of one language, which a [`Survey`](super::Survey) finds in a corpus.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Habits {
    /// From a word in lower case to its commonest form inside a sentence.
    pub(super) forms: HashMap<String, String>,
    /// Yes-or-no habits by name, such as `left ,`: a comma touches the word on its left.
    pub(super) votes: BTreeMap<String, bool>,
    /// Habits with several possible values, such as the marks that surround a quotation.
    pub(super) choices: BTreeMap<String, String>,
}

pub(super) fn has_letters(token: &str) -> bool {
    token.chars().any(char::is_alphanumeric)
}

/// Whether a word starts with a capital, or `None` if its first character has no case.
pub fn starts_with_capital(text: &str) -> Option<bool> {
    text.chars()
        .next()
        .filter(|first| first.is_uppercase() || first.is_lowercase())
        .map(char::is_uppercase)
}

/// For each token, whether it is the first word of a sentence.
pub(super) fn sentence_starts<'a>(
    tokens: impl Iterator<Item = &'a str>,
) -> impl Iterator<Item = bool> {
    tokens.scan(true, |is_pending, token| {
        let is_start = *is_pending && has_letters(token);
        *is_pending = matches!(token, "." | "!" | "?" | "。") || (*is_pending && !is_start);
        Some(is_start)
    })
}

/// The name under which a sign's spacing is learned. Plain words have none.
fn spacing_key(token: &str) -> Option<&str> {
    let is_sign = !has_letters(token)
        || token.starts_with(APOSTROPHES)
        || token.ends_with(APOSTROPHES)
        || token.starts_with('<');
    is_sign.then_some(token)
}

/// The keys of a line. A straight quote opens and closes by turns, so its two uses are kept apart.
pub(super) fn spacing_keys<'a>(tokens: impl Iterator<Item = &'a str>) -> Vec<Option<&'a str>> {
    let mut is_open = [false; 2];
    let key = |token| match ["\"", "'"].iter().position(|&quote| quote == token) {
        Some(quote) => {
            is_open[quote] ^= true;
            Some(if is_open[quote] { ["\" open", "' open"][quote] } else { token })
        }
        None => spacing_key(token),
    };
    tokens.map(key).collect()
}

/// The habit that decides the space between two words, if either has a script without spaces.
pub(super) fn script_key(before: &str, after: &str) -> Option<&'static str> {
    match [before.chars().next_back(), after.chars().next()]
        .map(|letter| letter.is_some_and(is_unspaced))
    {
        [true, true] => Some("join unspaced"),
        [false, false] => None,
        _ => Some("join mixed"),
    }
}

/// Whether a sign that the corpus lacked touches what is on its left, and on its right.
fn usual_spacing(key: &str) -> (bool, bool) {
    use GeneralCategory::{
        ClosePunctuation, FinalPunctuation, InitialPunctuation, OpenPunctuation,
    };
    let category =
        key.chars().next().filter(|_| !has_letters(key)).map(|sign| sign.general_category());
    let opens = key.ends_with(" open")
        || matches!(category, Some(OpenPunctuation | InitialPunctuation))
        || ["¿", "¡", "$", "£"].contains(&key);
    let closes = matches!(category, Some(ClosePunctuation | FinalPunctuation))
        || key.starts_with(['.', ',', ';', ':', '!', '?', '%', '…', '"', '\'', '’']);
    let is_tag = key.starts_with('<') && key.len() > 1;
    let is_elided = key.ends_with(APOSTROPHES) && has_letters(key);
    (
        !opens && (closes || key.starts_with("</") || key == "/"),
        opens || is_elided || key == "/" || (is_tag && !key.contains('/')),
    )
}

impl Habits {
    /// Settles a yes-or-no habit.
    pub fn decide(&mut self, name: &str, holds: bool) {
        self.votes.insert(name.to_owned(), holds);
    }

    /// The commonest form of a word inside a sentence, if the corpus had it in any case.
    pub fn usual_case(&self, word: &str) -> Option<&str> {
        self.forms.get(&word.to_lowercase()).map(String::as_str)
    }

    /// The usual forms of all words that have case, in no order.
    pub fn forms(&self) -> impl ExactSizeIterator<Item = &str> {
        self.forms.values().map(String::as_str)
    }

    /// The answer to a yes-or-no question, if the corpus gave one.
    pub fn holds(&self, name: &str) -> Option<bool> {
        self.votes.get(name).copied()
    }

    /// The commonest value of a habit, if the corpus showed any.
    pub fn usually(&self, name: &str) -> Option<&str> {
        self.choices.get(name).map(String::as_str)
    }

    /// Whether two words are written with no space between them.
    pub fn touch(&self, before: &str, after: &str) -> bool {
        self.touch_by_keys([before, after], [spacing_key(before), spacing_key(after)])
    }

    pub(super) fn touch_by_keys(&self, words: [&str; 2], [left, right]: [Option<&str>; 2]) -> bool {
        let as_pair = |(left, right)| self.holds(&format!("between {left} {right}"));
        if let Some(touches) = left.zip(right).and_then(as_pair) {
            return touches;
        }
        let by_script = script_key(words[0], words[1])
            .is_some_and(|name| self.holds(name).unwrap_or(name == "join unspaced"));
        let learned = |side: &str, key: &str| self.holds(&format!("{side} {key}"));
        let rightwards =
            left.map(|key| learned("right", key).unwrap_or(usual_spacing(key).1 || by_script));
        let leftwards =
            right.map(|key| learned("left", key).unwrap_or(usual_spacing(key).0 || by_script));
        rightwards.max(leftwards).unwrap_or(by_script)
    }

    pub(super) fn truecase(&self, tokens: &[Token]) -> Vec<String> {
        let texts = tokens.iter().map(|token| token.text);
        let recase = |(text, is_start): (&str, bool)| {
            is_start.then(|| self.usual_case(text)).flatten().unwrap_or(text).to_owned()
        };
        texts.clone().zip(sentence_starts(texts)).map(recase).collect()
    }
}
