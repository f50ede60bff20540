//! Classes of characters, and the words by which a model knows each kind of sign.

use mori_text::tokenizer_parts::is_unspaced;
use unicode_properties::{GeneralCategory, GeneralCategoryGroup, UnicodeGeneralCategory};

/// The word for every path, identifier and placeholder of a string.
pub(crate) const TEXT_CLASS: &str = "%s";
/// The word for every number and placeholder of one.
pub(crate) const NUMBER_CLASS: &str = "%d";
/// The words for all opening and all closing quotes.
pub(crate) const QUOTES: [&str; 2] = ["“", "”"];
pub(crate) const APOSTROPHE: &str = "’";
pub(crate) const ELLIPSIS: &str = "…";
/// The word for a hyphen that touches both its neighbours, which a dash does not.
pub(crate) const HYPHEN: &str = "\u{2010}";

const BRACKETS: [(char, char); 8] = [
    ('(', ')'),
    ('[', ']'),
    ('{', '}'),
    ('【', '】'),
    ('〔', '〕'),
    ('《', '》'),
    ('〈', '〉'),
    ('⟨', '⟩'),
];

/// A letter, digit or combining mark of a script that has spaces between its words.
pub(crate) fn is_spaced_letter(letter: char) -> bool {
    if letter.is_ascii() {
        return letter.is_ascii_alphanumeric();
    }
    let is_mark = || letter.general_category_group() == GeneralCategoryGroup::Mark;
    (letter.is_alphanumeric() || is_mark()) && !is_unspaced(letter)
}

pub(crate) fn has_letters(text: &str) -> bool {
    text.contains(char::is_alphanumeric)
}

/// Soft hyphens, zero-width spaces, marks of direction and the like.
pub(crate) fn is_invisible(letter: char) -> bool {
    matches!(
        letter,
        '\u{ad}' | '\u{34f}' | '\u{61c}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}'
    )
}

/// The ASCII form of a full-width bracket.
pub(crate) fn narrow(sign: char) -> char {
    match sign {
        '（' => '(',
        '）' => ')',
        '［' => '[',
        '］' => ']',
        _ => sign,
    }
}

/// The opening bracket of the pair that a sign belongs to.
pub(crate) fn opening_bracket(sign: char) -> Option<char> {
    BRACKETS.iter().find(|&&(open, close)| sign == open || sign == close).map(|&(open, _)| open)
}

/// Whether a sign means the same in every language, as `+`, `&` and emoji do.
pub(crate) fn is_symbol(sign: char) -> bool {
    "&/\\|@#%*_•…".contains(sign) || sign.general_category_group() == GeneralCategoryGroup::Symbol
}

pub(crate) fn is_dash(sign: char) -> bool {
    sign.general_category() == GeneralCategory::DashPunctuation
}

/// Whether a word may end a sentence.
pub(crate) fn is_stop(word: &str) -> bool {
    !word.is_empty() && word.chars().all(|sign| ".!?…‼⁇⁈⁉。．！？｡।॥؟۔։።፧။។".contains(sign))
}

/// Whether a word of a model is one that a translation has exactly as often as its source: a
/// class of codes, a symbol, a bracket or a quote. A rule must have the same ones on both sides.
///
/// ```
/// assert!(["%s", "%d", "(", "“", "+"].into_iter().all(mori_segment::is_kept));
/// assert!(!["word", ",", "2"].into_iter().any(mori_segment::is_kept));
/// ```
pub fn is_kept(word: &str) -> bool {
    let is_sign = |sign| is_symbol(sign) || opening_bracket(sign).is_some();
    [TEXT_CLASS, NUMBER_CLASS].contains(&word)
        || QUOTES.contains(&word)
        || (!has_letters(word) && word.starts_with(is_sign))
}
