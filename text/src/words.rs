//! What a word is, and how one that looks like file syntax stays a word.
//!
//! Rule tables and language models reserve some spellings: `|||`, `[…]`, `<s>`, `</s>` and
//! `<unk>`. Text is [`escape`]d as it enters a model and [`unescape`]d as it leaves, so every
//! vocabulary and file format in between can hold its words as they are.

use std::borrow::Cow;

/// The marker before a sentence.
pub const SENTENCE_START: &str = "<s>";
/// The marker after a sentence.
pub const SENTENCE_END: &str = "</s>";
/// The language model's stand-in for every word that it lacks.
pub const UNKNOWN: &str = "<unk>";

/// Splits at spaces and tabs. Every command splits this way, so word links stay in range.
/// A stray carriage return separates too, as it could not be written back inside a word.
pub fn split_words(line: &str) -> impl DoubleEndedIterator<Item = &str> + Clone {
    line.split([' ', '\t', '\r', '\n']).filter(|word| !word.is_empty())
}

fn is_reserved(word: &str) -> bool {
    let bare = word.trim_start_matches('\\');
    matches!(bare, "|||" | SENTENCE_START | SENTENCE_END | UNKNOWN)
        || (bare.starts_with('[') && bare.ends_with(']'))
}

/// Puts a backslash before a reserved spelling, and before one that already has backslashes.
pub fn escape(word: &str) -> Cow<'_, str> {
    if is_reserved(word) { Cow::Owned(format!("\\{word}")) } else { Cow::Borrowed(word) }
}

/// The inverse of [`escape`].
pub fn unescape(word: &str) -> &str {
    word.strip_prefix('\\').filter(|rest| is_reserved(rest)).unwrap_or(word)
}
