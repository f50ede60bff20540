//! From letters to words, with each sign in the one spelling that models know.

use mori_text::{Tokenizer, is_verbatim};

use crate::codes::{Class, Code, Role};
use crate::letters::{Letter, OBJECT, SEPARATOR, Sort};
use crate::signs::{
    APOSTROPHE, ELLIPSIS, HYPHEN, NUMBER_CLASS, QUOTES, TEXT_CLASS, has_letters, is_symbol, narrow,
    opening_bracket,
};
use crate::word::{Delimiter, Kind, Word};

/// What the tokeniser is shown. Codes, quotes and escaped signs are found already, so it must
/// neither join them to a word nor look for codes of its own.
fn shown(letter: &Letter) -> char {
    let is_part_of_word = letter.value.is_alphanumeric() || matches!(letter.value, '\'' | '’');
    match letter.value {
        _ if letter.sort != Sort::Plain => OBJECT,
        SEPARATOR => SEPARATOR,
        '%' | '{' | '$' | '&' | '<' | '_' => OBJECT,
        _ if letter.is_escaped && !is_part_of_word => OBJECT,
        value => value,
    }
}

pub(crate) fn split(
    text: &str,
    letters: &[Letter],
    codes: &[Code],
    tokenizer: &Tokenizer,
) -> Vec<Word> {
    let line: String = letters.iter().map(shown).collect();
    let mut breaks = codes.iter().filter(|code| code.role == Role::Break).peekable();
    let (mut words, mut rest) = (Vec::new(), letters);
    for token in tokenizer.tokens(&line) {
        let is_space = |letter: &Letter| letter.value.is_whitespace() || letter.value == SEPARATOR;
        let (gap, after) = rest.split_at(rest.iter().take_while(|letter| is_space(letter)).count());
        let (own, after) = after.split_at(token.text.chars().count());
        rest = after;
        let mut word = word(text, own);
        word.space = gap.iter().map(|letter| letter.value).find(|value| value.is_whitespace());
        while breaks.next_if(|code| code.raw.start < word.raw.start).is_some() {
            word.follows_break = true;
        }
        if matches!(word.kind, Kind::Close(Delimiter::Quote(_))) {
            keep_quoted_signs(text, &mut words);
        }
        words.push(word);
    }
    words
}

/// In `the name “..”`, the dots are what is spoken of, so they become a code.
fn keep_quoted_signs(text: &str, words: &mut Vec<Word>) {
    let is_sign = |word: &&Word| word.kind == Kind::Punctuation && word.space.is_none();
    let start = words.len() - words.iter().rev().take(4).take_while(is_sign).count();
    let is_quoted =
        matches!(words[..start].last(), Some(Word { kind: Kind::Open(Delimiter::Quote(_)), .. }));
    if let [first, .., last] | [first @ last] = &words[start..]
        && is_quoted
    {
        let raw = first.raw.start..last.raw.end;
        let surface = text[raw.clone()].to_owned();
        if words[start..].iter().map(|word| word.raw.len()).sum::<usize>() == raw.len() {
            let code =
                Word { text: TEXT_CLASS.into(), surface, kind: Kind::Code, raw, ..first.clone() };
            words.splice(start.., [code]);
        }
    }
}

fn word(text: &str, letters: &[Letter]) -> Word {
    let first = &letters[0];
    let raw = first.raw.start..letters[letters.len() - 1].raw.end;
    let surface: String = match first.sort {
        Sort::Code(_) => text[raw.clone()].to_owned(),
        _ => letters.iter().map(|letter| letter.value).collect(),
    };
    let sign = narrow(first.value);
    let (kind, spelling) = match first.sort {
        Sort::Code(Class::Text) => (Kind::Code, TEXT_CLASS.into()),
        Sort::Code(Class::Number) => (Kind::Number, NUMBER_CLASS.into()),
        Sort::OpeningQuote(level) => (Kind::Open(Delimiter::Quote(level)), QUOTES[0].into()),
        Sort::ClosingQuote(level) => (Kind::Close(Delimiter::Quote(level)), QUOTES[1].into()),
        _ if is_verbatim(&surface) && first.value.is_ascii_digit() => {
            (Kind::Number, NUMBER_CLASS.into())
        }
        _ if is_verbatim(&surface) => (Kind::Code, TEXT_CLASS.into()),
        _ if has_letters(&surface) => (Kind::Letters, surface.replace('\'', APOSTROPHE)),
        _ if surface == "..." => (Kind::Symbol, ELLIPSIS.into()),
        _ if surface == "'" => (Kind::Punctuation, APOSTROPHE.into()),
        _ => match opening_bracket(sign) {
            Some(open) if open == sign => (Kind::Open(Delimiter::Bracket(open)), sign.into()),
            Some(open) => (Kind::Close(Delimiter::Bracket(open)), sign.into()),
            // The mark for inches is no quote, and must not be translated as one.
            None if sign == '"' => (Kind::Symbol, "″".into()),
            None if is_symbol(sign) || first.is_escaped => (Kind::Symbol, surface.clone()),
            None => (Kind::Punctuation, surface.clone()),
        },
    };
    Word {
        text: spelling,
        surface,
        kind,
        raw,
        space: None,
        is_escaped: first.is_escaped,
        follows_break: false,
        starts_sentence: false,
        shouts: false,
        is_name: false,
        follows_title: false,
    }
}

/// Tells hyphens from dashes, and joins each word with a sign that is part of it: the hyphen of
/// `pre- and post-war`, and the full stop after a word that passes `is_abbreviation`.
pub(crate) fn join_signs(words: Vec<Word>, is_abbreviation: impl Fn(&str) -> bool) -> Vec<Word> {
    let (mut joined, mut words) =
        (Vec::<Word>::with_capacity(words.len()), words.into_iter().peekable());
    while let Some(mut word) = words.next() {
        let is_hyphen = word.text == "-" && word.kind == Kind::Punctuation;
        let touches_next = words.peek().is_some_and(|next| next.space.is_none());
        match joined.last_mut().filter(|_| word.space.is_none()) {
            Some(_) if is_hyphen && touches_next => word.text = HYPHEN.into(),
            Some(last) if last.kind == Kind::Letters && last.raw.end == word.raw.start => {
                let is_dot = word.text == "." && word.kind == Kind::Punctuation;
                if is_hyphen || (is_dot && is_abbreviation(&last.text)) {
                    last.text += &word.text;
                    last.surface += &word.surface;
                    last.raw.end = word.raw.end;
                    continue;
                }
            }
            _ => {}
        }
        joined.push(word);
    }
    joined
}
