//! Finds the codes in a text: the parts that a program depends on, and that are not words.
//!
//! Every test looks only a bounded way ahead unless it succeeds, so the scan takes linear time.

mod accelerator;
mod html;
mod literal;
mod markdown;
mod placeholder;

use std::ops::Range;

use hashbrown::HashMap;
use mori_text::tokenizer_parts::Habits;

use crate::signs::is_spaced_letter;
pub(crate) use placeholder::{Argument, arguments};

/// What the model is told of a code that it must copy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    /// A path, an identifier or a placeholder for a string.
    Text,
    /// A number, or a placeholder for one.
    Number,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// Stands in the sentence as a word, and is copied whole.
    Copy(Class),
    /// Another spelling of one character, such as `&amp;` or `%%`.
    Character(char),
    /// Starts a pair. Pairs are well nested.
    Open,
    Close,
    /// Stands between words, as `<img/>` does.
    Point,
    /// Stands for a space inside a sentence.
    Space,
    /// Ends a sentence.
    Break,
    /// The marker before a shortcut's letter, as in `&File`.
    Accelerator,
    /// A marker with its letter, after the text: `(_O)`.
    AcceleratorSuffix,
}

#[derive(Clone, Debug)]
pub(crate) struct Code {
    pub(crate) role: Role,
    /// Its bytes in the text.
    pub(crate) raw: Range<usize>,
}

/// What is known beside the text itself.
#[derive(Clone, Copy)]
pub(crate) struct Clues<'a> {
    pub(crate) habits: &'a Habits,
    /// The other side of a training pair has an accelerator, so this side should have one.
    pub(crate) expects_accelerator: bool,
}

/// A code that starts a pair if its partner follows.
struct Opener {
    name: String,
    /// Its place among the codes.
    code: usize,
    /// Whether the pair is copied with all that it holds, as `<code>` is.
    is_opaque: bool,
}

struct Scanner<'a> {
    text: &'a str,
    clues: Clues<'a>,
    /// An opener has the role that it would have alone, which may be none, until it is paired.
    codes: Vec<(Option<Role>, Range<usize>)>,
    openers: Vec<Opener>,
    /// How many of the openers have each name, so that a stray closer costs no search.
    open_names: HashMap<String, usize>,
    last_comment_end: usize,
}

/// The codes of a text, in order.
pub(crate) fn scan(text: &str, clues: Clues) -> Vec<Code> {
    let mut scanner = Scanner {
        text,
        clues,
        codes: Vec::new(),
        openers: Vec::new(),
        open_names: HashMap::new(),
        last_comment_end: text.rfind("-->").unwrap_or(0),
    };
    let mut at = 0;
    while let Some(first) = text[at..].chars().next() {
        at += scanner.code(at, first).unwrap_or_else(|| plain_length(&text[at..], first));
    }
    scanner.codes.into_iter().filter_map(|(role, raw)| Some(Code { role: role?, raw })).collect()
}

/// The length of the start of `text` whose characters all belong, up to about `most` bytes.
fn run(text: &str, most: usize, belongs: impl Fn(char) -> bool) -> usize {
    let end = text.char_indices().find(|&(at, letter)| at >= most || !belongs(letter));
    end.map_or(text.len(), |(at, _)| at)
}

/// No code starts inside a word, so all of it is skipped.
fn plain_length(text: &str, first: char) -> usize {
    run(text, usize::MAX, is_spaced_letter).max(first.len_utf8())
}

impl Scanner<'_> {
    /// Takes the code at `at`, if there is one, and returns its length.
    fn code(&mut self, at: usize, first: char) -> Option<usize> {
        let rest = &self.text[at..];
        if self.is_line_start(at)
            && let Some(length) = markdown::line_prefix(rest)
        {
            return self.push(Role::Break, at, length);
        }
        let before = self.letter_before(at);
        if let Some((class, length)) = placeholder::at_start(rest, before)
            .or_else(|| literal::at_start(self.text, at, before, self.clues))
        {
            return self.push(Role::Copy(class), at, length);
        }
        match first {
            '<' => self.tag(at),
            '&' | '%' if rest[1..].starts_with(first) => self.push(Role::Character(first), at, 2),
            '&' => self.entity(at).or_else(|| {
                accelerator::is_marker(self.text, at, self.clues).then_some(())?;
                self.push(Role::Accelerator, at, 1)
            }),
            '(' | '（' => self.push(Role::AcceleratorSuffix, at, accelerator::suffix(rest)?),
            '*' | '_' | '~' => self.emphasis(at, first),
            '`' => self.code_span(at),
            '[' | '!' => self.link_start(at),
            ']' => self.link_end(at),
            '\\' => self.escape(at),
            '\n' | '\r' | '\u{85}' | '\u{2028}' => self.line_break(at, first.len_utf8()),
            '\t' | '\u{b}' | '\u{c}' | '\u{2029}' => self.push(Role::Break, at, first.len_utf8()),
            '.' if rest.starts_with(". . . .") => {
                self.push(Role::Break, at, run(rest, usize::MAX, |letter| ". ".contains(letter)))
            }
            ' ' | '.' => {
                // Columns and the leaders of a table of contents.
                let length = run(rest, usize::MAX, |letter| letter == first);
                let least = if first == ' ' { 3 } else { 5 };
                if length >= least { self.push(Role::Break, at, length) } else { None }
            }
            '|' => {
                let is_apart = |side: Option<char>| side.is_none_or(char::is_whitespace);
                (is_apart(before) && is_apart(rest[1..].chars().next())).then_some(())?;
                self.push(Role::Break, at, 1)
            }
            '\u{202a}' | '\u{202b}' | '\u{202d}' | '\u{202e}' | '\u{2066}'..='\u{2068}' => {
                self.open("direction", Some(Role::Point), at..at + first.len_utf8(), false)
            }
            '\u{202c}' | '\u{2069}' => self
                .close("direction", at..at + first.len_utf8())
                .or_else(|| self.push(Role::Point, at, first.len_utf8())),
            '\u{fffc}' => self.push(Role::Copy(Class::Text), at, first.len_utf8()),
            _ => None,
        }
    }

    fn role_before(&self, at: usize) -> Option<Role> {
        self.codes.last().filter(|(_, raw)| raw.end == at).and_then(|(role, _)| *role)
    }

    /// The character before `at`, unless it is the end of a mark, like the `n` of `\n`.
    fn letter_before(&self, at: usize) -> Option<char> {
        let follows_mark = self.codes.last().is_some_and(|(role, raw)| {
            raw.end == at && !matches!(role, Some(Role::Copy(_) | Role::Character(_)))
        });
        self.text[..at].chars().next_back().filter(|_| !follows_mark)
    }

    fn is_line_start(&self, at: usize) -> bool {
        let before = &self.text[..at];
        at == 0
            || (self.role_before(at).is_some()
                && (before.ends_with('\n') || before.ends_with("\\n")))
    }

    fn push(&mut self, role: Role, at: usize, length: usize) -> Option<usize> {
        self.codes.push((Some(role), at..at + length));
        Some(length)
    }

    /// Takes a code that may start a pair, with its role in case it does not.
    fn open(
        &mut self,
        name: &str,
        alone: Option<Role>,
        raw: Range<usize>,
        is_opaque: bool,
    ) -> Option<usize> {
        *self.open_names.entry_ref(name).or_default() += 1;
        self.openers.push(Opener { name: name.to_owned(), code: self.codes.len(), is_opaque });
        self.codes.push((alone, raw.clone()));
        Some(raw.len())
    }

    fn is_open(&self, name: &str) -> bool {
        self.open_names.get(name).is_some_and(|&count| count > 0)
    }

    /// Ends the latest pair of this name, if one is open. Openers inside it stay alone.
    fn close(&mut self, name: &str, raw: Range<usize>) -> Option<usize> {
        self.is_open(name).then_some(())?;
        let opener = loop {
            let opener = self.openers.pop()?;
            *self.open_names.get_mut(&opener.name)? -= 1;
            if opener.name == name {
                break opener;
            }
        };
        if opener.is_opaque {
            let start = self.codes[opener.code].1.start;
            self.codes.truncate(opener.code);
            self.codes.push((Some(Role::Copy(Class::Text)), start..raw.end));
        } else {
            self.codes[opener.code].0 = Some(Role::Open);
            self.codes.push((Some(Role::Close), raw.clone()));
        }
        Some(raw.len())
    }

    /// A line that goes on in lower case was only wrapped.
    fn line_break(&mut self, at: usize, length: usize) -> Option<usize> {
        let after = &self.text[at + length..];
        let after = &after[run(after, 2, |letter| letter == ' ')..];
        let is_wrapped = after.starts_with(char::is_lowercase);
        self.push(if is_wrapped { Role::Space } else { Role::Break }, at, length)
    }

    /// `\n`, `\t`, `\u00e9`, and a sign after a backslash.
    fn escape(&mut self, at: usize) -> Option<usize> {
        let rest = &self.text[at + 1..];
        match rest.chars().next()? {
            'n' | 'r' => self.line_break(at, 2),
            't' | 'f' | 'v' => self.push(Role::Break, at, 2),
            'u' => {
                let digits = rest.get(1..5).filter(|digits| !digits.starts_with('+'))?;
                let letter = char::from_u32(u32::from_str_radix(digits, 16).ok()?);
                self.push(letter.map_or(Role::Copy(Class::Text), html::role_of), at, 6)
            }
            sign if sign.is_ascii_punctuation() => self.push(Role::Character(sign), at, 2),
            _ => None,
        }
    }
}
