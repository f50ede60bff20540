//! A text's characters as a reader sees them, with the codes lifted out.

use std::ops::Range;

use mori_text::tokenizer_parts::Habits;

use crate::codes::{Class, Code, Role};
use crate::signs::{is_invisible, is_spaced_letter};
use crate::word::Level;

/// Separates two words that have no space between them.
pub(crate) const SEPARATOR: char = '\u{200b}';
/// Stands for a code that is copied.
pub(crate) const OBJECT: char = '\u{fffc}';
const LONGEST_WORD: usize = 80;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sort {
    Plain,
    Code(Class),
    OpeningQuote(Level),
    ClosingQuote(Level),
}

#[derive(Clone, Debug)]
pub(crate) struct Letter {
    pub(crate) value: char,
    pub(crate) sort: Sort,
    /// Its bytes in the text.
    pub(crate) raw: Range<usize>,
    /// Whether the text spells it as an entity or an escape.
    pub(crate) is_escaped: bool,
}

impl Letter {
    fn plain(value: char, raw: Range<usize>) -> Self {
        Self { value, sort: Sort::Plain, raw, is_escaped: false }
    }
}

pub(crate) fn lift(text: &str, codes: &[Code], habits: &Habits) -> Vec<Letter> {
    let (mut letters, mut done) = (Vec::with_capacity(text.len()), 0);
    let copy = |letters: &mut Vec<Letter>, raw: Range<usize>| {
        let all = text[raw.clone()].char_indices().map(|(at, value)| (raw.start + at, value));
        letters.extend(all.map(|(at, value)| Letter::plain(value, at..at + value.len_utf8())));
    };
    for Code { role, raw } in codes {
        copy(&mut letters, done..raw.start);
        done = raw.end;
        let letter = |value| Letter::plain(value, raw.clone());
        letters.extend(match *role {
            Role::Copy(class) => Some(Letter { sort: Sort::Code(class), ..letter(OBJECT) }),
            Role::Character(value) => Some(Letter { is_escaped: true, ..letter(value) }),
            Role::Space | Role::Break => Some(letter(' ')),
            Role::Open | Role::Close | Role::Point | Role::AcceleratorSuffix => {
                Some(Letter { is_escaped: true, ..letter(SEPARATOR) })
            }
            Role::Accelerator => None,
        });
    }
    copy(&mut letters, done..text.len());
    without_invisible(letters, habits)
}

/// Removes what would only make a known word unknown. A tag inside a word, as in `<u>S</u>ave`,
/// goes too if that makes a known word, and otherwise separates two, as in `m<sup>2</sup>`.
fn without_invisible(letters: Vec<Letter>, habits: &Habits) -> Vec<Letter> {
    let mut kept = Vec::with_capacity(letters.len());
    let in_word = |letter: &Letter| is_spaced_letter(letter.value) || is_invisible(letter.value);
    for run in letters.chunk_by(|a, b| in_word(a) && in_word(b)) {
        if !run.iter().any(|letter| is_invisible(letter.value)) {
            kept.extend_from_slice(run);
            continue;
        }
        let visible = run.iter().map(|letter| letter.value).filter(|&value| !is_invisible(value));
        let word: String = visible.take(LONGEST_WORD).collect();
        let is_known = habits.usual_case(&word).is_some();
        // Joiners shape emoji, and the words of Persian and of the scripts of India.
        let needs_joiners =
            !word.chars().any(|letter| letter.is_alphabetic() && letter < '\u{590}');
        let stays = |letter: &&Letter| match letter.value {
            SEPARATOR if letter.is_escaped => !is_known,
            SEPARATOR => word.is_empty(),
            '\u{200c}' | '\u{200d}' => needs_joiners,
            value => !is_invisible(value),
        };
        kept.extend(run.iter().filter(stays).cloned());
    }
    kept
}
