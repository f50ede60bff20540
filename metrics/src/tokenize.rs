//! The ways in which BLEU's words are found. They keep the quirks that published scores have.

use std::str::FromStr;

use unicode_properties::{GeneralCategoryGroup, UnicodeGeneralCategory};

/// A tokeniser for BLEU, named as in sacreBLEU.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tokenize {
    /// `none`: at white space.
    None,
    /// `13a`: ASCII punctuation is split off, as in NIST's mteval-v13a.
    V13a,
    /// `intl`: all of Unicode's punctuation and symbols are.
    International,
    /// `zh`: each Chinese character is a word, and the rest is as in `13a`.
    Chinese,
    /// `char`: each character is a word.
    Characters,
}

const NAMES: [(Tokenize, &str); 5] = [
    (Tokenize::None, "none"),
    (Tokenize::V13a, "13a"),
    (Tokenize::International, "intl"),
    (Tokenize::Chinese, "zh"),
    (Tokenize::Characters, "char"),
];

impl FromStr for Tokenize {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let found = NAMES.iter().find(|(_, known)| *known == name);
        found
            .map(|&(tokenize, _)| tokenize)
            .ok_or_else(|| "the tokenisers are 13a, none, intl, zh and char".into())
    }
}

/// White space as Python has it.
pub(crate) fn is_space(letter: char) -> bool {
    letter.is_whitespace() || matches!(letter, '\x1c'..='\x1f')
}

pub(crate) fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(is_space).filter(|word| !word.is_empty())
}

impl Tokenize {
    /// The name in signatures and on the command line.
    pub fn name(self) -> &'static str {
        NAMES[self as usize].1
    }

    /// A better choice, if `text` is mostly in a script without spaces that this one cannot split.
    pub fn better_for(self, text: &str) -> Option<Self> {
        let count = |test: fn(char) -> bool| text.chars().filter(|&letter| test(letter)).count();
        let (han, others) = (
            count(|letter| matches!(letter, '\u{3400}'..='\u{9fff}')),
            count(|letter| matches!(letter, '\u{3041}'..='\u{30ff}' | '\u{e01}'..='\u{e5b}')),
        );
        let is_unsegmented = han + others > 5 * words(text).count()
            && !matches!(self, Self::Chinese | Self::Characters);
        is_unsegmented.then_some(if 10 * others > han { Self::Characters } else { Self::Chinese })
    }

    /// The line with white space between its words.
    pub(crate) fn apply(self, line: &str) -> String {
        let line = line.trim_end_matches(is_space);
        match self {
            Self::None => line.to_owned(),
            Self::Characters => set_apart(line, |_| true),
            Self::Chinese => split_ascii(&set_apart(line.trim_start_matches(is_space), is_chinese)),
            Self::V13a => {
                let changes = [
                    ("<skipped>", ""),
                    ("&quot;", "\""),
                    ("&amp;", "&"),
                    ("&lt;", "<"),
                    ("&gt;", ">"),
                ];
                split_ascii(
                    &changes
                        .iter()
                        .fold(format!(" {line} "), |line, (from, to)| line.replace(from, to)),
                )
            }
            Self::International => {
                let is = |group| move |letter: char| letter.general_category_group() == group;
                let line = split_unless_in_number(
                    line,
                    is(GeneralCategoryGroup::Punctuation),
                    is(GeneralCategoryGroup::Number),
                );
                set_apart(&line, is(GeneralCategoryGroup::Symbol))
            }
        }
    }
}

/// The first range is far wider than Chinese, but published scores depend on it.
fn is_chinese(letter: char) -> bool {
    matches!(letter,
        '\u{2001}'..='\u{2a6d}' | '\u{2e80}'..='\u{2fdf}' | '\u{2ff0}'..='\u{303f}' | '\u{3100}'..='\u{312f}'
        | '\u{31a0}'..='\u{31ef}' | '\u{3200}'..='\u{4db5}' | '\u{4e00}'..='\u{9fbb}' | '\u{f900}'..='\u{fa2d}'
        | '\u{fa30}'..='\u{fa6a}' | '\u{fa70}'..='\u{fad9}' | '\u{fe10}'..='\u{fe1f}' | '\u{fe30}'..='\u{fe4f}'
        | '\u{ff00}'..='\u{ffef}')
}

fn set_apart(text: &str, test: impl Fn(char) -> bool) -> String {
    let mut spaced = String::with_capacity(2 * text.len());
    for letter in text.chars() {
        if test(letter) { spaced.extend([' ', letter, ' ']) } else { spaced.push(letter) }
    }
    spaced
}

/// Rewrites pairs of characters from left to right. A character is in one pair at most.
fn rewrite_pairs(text: &str, rewrite: impl Fn(char, char) -> Option<[char; 4]>) -> String {
    let (mut rewritten, mut letters) =
        (String::with_capacity(2 * text.len()), text.chars().peekable());
    while let Some(first) = letters.next() {
        match letters.peek().and_then(|&second| rewrite(first, second)) {
            Some(replacement) => {
                rewritten.extend(replacement);
                letters.next();
            }
            None => rewritten.push(first),
        }
    }
    rewritten
}

fn split_unless_in_number(
    text: &str,
    is_mark: impl Fn(char) -> bool,
    is_digit: impl Fn(char) -> bool,
) -> String {
    let text = rewrite_pairs(text, |before, mark| {
        (is_mark(mark) && !is_digit(before)).then_some([before, ' ', mark, ' '])
    });
    rewrite_pairs(&text, |mark, after| {
        (is_mark(mark) && !is_digit(after)).then_some([' ', mark, ' ', after])
    })
}

fn split_ascii(text: &str) -> String {
    let text = set_apart(text, |letter| {
        letter == ' ' || (letter.is_ascii_punctuation() && !"',-.".contains(letter))
    });
    let text = split_unless_in_number(
        &text,
        |letter| matches!(letter, '.' | ','),
        |letter| letter.is_ascii_digit(),
    );
    rewrite_pairs(&text, |digit, dash| {
        (digit.is_ascii_digit() && dash == '-').then_some([digit, ' ', dash, ' '])
    })
}
