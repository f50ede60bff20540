//! Splits a line into words and punctuation.

use icu_segmenter::{WordSegmenter, WordSegmenterBorrowed};
use unicode_properties::{GeneralCategory, GeneralCategoryGroup, UnicodeGeneralCategory};

use super::verbatim;

/// After an apostrophe these start a word of their own, as in `it 's`. Otherwise the
/// apostrophe ends the word before it, as in `l' eau`.
const CLITICS: [&str; 7] = ["s", "t", "m", "d", "re", "ve", "ll"];
pub(super) const APOSTROPHES: [char; 2] = ['\'', '’'];
/// The dictionary gets at most this many characters at once, to keep its time linear.
const LONGEST_RUN: usize = 500;

/// A word or a sign.
#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    /// A part of the line.
    pub text: &'a str,
    /// Whether it follows the token before with no space.
    pub is_attached: bool,
}

pub(super) struct Segmenter(WordSegmenterBorrowed<'static>);

/// Whether a character belongs to a script that puts no spaces between words: Thai, Lao,
/// Myanmar, Khmer, kana or Han.
pub fn is_unspaced(letter: char) -> bool {
    matches!(letter,
        '\u{e00}'..='\u{eff}' | '\u{1000}'..='\u{109f}' | '\u{1780}'..='\u{17ff}' | '\u{3001}'..='\u{30ff}'
        | '\u{31f0}'..='\u{31ff}' | '\u{3400}'..='\u{9fff}' | '\u{f900}'..='\u{faff}' | '\u{ff01}'..='\u{ff9f}'
        | '\u{20000}'..='\u{3ffff}')
}

/// Whether a character belongs to the one before it: marks, joiners and skin tones.
fn is_combining(letter: char) -> bool {
    !letter.is_ascii()
        && (letter.general_category_group() == GeneralCategoryGroup::Mark
            || letter.general_category() == GeneralCategory::Format
            || matches!(letter, '\u{1f3fb}'..='\u{1f3ff}'))
}

fn is_space(letter: char) -> bool {
    letter.is_whitespace() || letter == '\u{200b}'
}

fn is_spaced_letter(letter: char) -> bool {
    (letter.is_alphanumeric() || letter == '_') && !is_unspaced(letter)
}

fn run(text: &str, belongs: impl Fn(char) -> bool) -> usize {
    text.find(|letter| is_space(letter) || !(belongs(letter) || is_combining(letter)))
        .unwrap_or(text.len())
}

fn clitic(text: &str) -> Option<usize> {
    let rest = text.strip_prefix(APOSTROPHES)?;
    let word = &rest[..run(rest, is_spaced_letter)];
    CLITICS
        .iter()
        .any(|clitic| clitic.eq_ignore_ascii_case(word))
        .then_some(text.len() - rest.len() + word.len())
}

/// The length of a word, through hyphens and full stops that have letters on both sides.
fn word(text: &str) -> usize {
    let mut end = run(text, is_spaced_letter);
    loop {
        let mut after = text[end..].chars();
        match (after.next(), after.next().is_some_and(is_spaced_letter)) {
            (Some(joiner @ ('-' | '‐' | '.' | '·')), true) => end += joiner.len_utf8(),
            (Some(mark), true) if APOSTROPHES.contains(&mark) && clitic(&text[end..]).is_none() => {
                return end + mark.len_utf8();
            }
            _ => return end,
        }
        end += run(&text[end..], is_spaced_letter);
    }
}

/// The length of one sign with what combines with it. Dots, dashes and bars repeat as one.
fn sign(text: &str, first: char) -> usize {
    let is_half_of_flag = |letter| matches!(letter, '\u{1f1e6}'..='\u{1f1ff}');
    if is_half_of_flag(first) && text[first.len_utf8()..].starts_with(is_half_of_flag) {
        return 2 * first.len_utf8();
    }
    let mut previous = first;
    let mut goes_on = |letter: char| {
        let after_joiner = std::mem::replace(&mut previous, letter) == '\u{200d}';
        !is_space(letter)
            && (after_joiner || is_combining(letter) || (letter == first && ".-|".contains(first)))
    };
    text.char_indices()
        .skip(1)
        .find(|&(_, letter)| !goes_on(letter))
        .map_or(text.len(), |(at, _)| at)
}

impl Segmenter {
    pub(super) fn new() -> Self {
        Self(WordSegmenter::new_dictionary(Default::default()))
    }

    pub(super) fn split<'a>(&self, line: &'a str) -> Vec<Token<'a>> {
        let (mut tokens, mut rest) = (Vec::new(), line);
        loop {
            let text = rest.trim_start_matches(is_space);
            let is_attached = text.len() == rest.len() && !tokens.is_empty();
            let Some(first) = text.chars().next() else { return tokens };
            if is_unspaced(first) && first.is_alphanumeric() {
                let window =
                    text.char_indices().nth(LONGEST_RUN).map_or(text, |(end, _)| &text[..end]);
                let stretch =
                    &text[..run(window, |letter| is_unspaced(letter) && letter.is_alphanumeric())];
                let cuts: Vec<usize> = self.0.segment_str(stretch).collect();
                tokens.extend(cuts.array_windows().map(|&[start, end]| Token {
                    text: &stretch[start..end],
                    is_attached: is_attached || start > 0,
                }));
                rest = &text[stretch.len()..];
                continue;
            }
            let length = verbatim::length(text).or_else(|| clitic(text));
            let length = length.unwrap_or_else(|| {
                if is_spaced_letter(first) { word(text) } else { sign(text, first) }
            });
            tokens.push(Token { text: &text[..length], is_attached });
            rest = &text[length..];
        }
    }
}
