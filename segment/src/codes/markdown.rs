//! Markdown's inline marks, and what starts a heading, a quotation or an item of a list.

use super::{Class, Role, Scanner, accelerator, run};
use crate::signs::is_spaced_letter;

/// The most bytes of a code span, or of a link's target with its title.
const LONGEST: usize = 1000;
const LINK: &str = "[";

/// The length of `## `, `> - `, `1. [x] ` and the like.
pub(super) fn line_prefix(line: &str) -> Option<usize> {
    let marker = |text: &str| {
        let length = match text.chars().next()? {
            '#' => run(text, 6, |letter| letter == '#'),
            '>' => run(text, 6, |letter| letter == '>'),
            bullet @ ('-' | '*' | '+' | '•' | '◦' | '▪') => bullet.len_utf8(),
            '[' => ["[ ]", "[x]", "[X]"].iter().find(|box_| text.starts_with(**box_))?.len(),
            _ => {
                let digits = run(text, 3, |letter| letter.is_ascii_digit());
                (digits > 0 && text[digits..].starts_with(['.', ')'])).then_some(digits + 1)?
            }
        };
        text[length..].starts_with(' ').then_some(length)
    };
    let mut end = 0;
    loop {
        let start = end + run(&line[end..], 16, |letter| letter == ' ');
        match marker(&line[start..]) {
            Some(length) => end = start + length,
            None => return (end > 0).then_some(end),
        }
    }
}

/// The length of `(target "title")` or `[label]`.
fn link_target(text: &str) -> Option<usize> {
    let (open, close) = match text.bytes().next()? {
        b'(' => (b'(', b')'),
        b'[' => (b'[', b']'),
        _ => return None,
    };
    let mut depth = 0;
    let end = text.bytes().take(LONGEST).position(|byte| {
        depth += i32::from(byte == open) - i32::from(byte == close);
        depth == 0
    })?;
    // A target has no space before its title, unlike a remark in brackets.
    let title = text[1..end].split_once(' ').map(|(_, title)| title);
    let is_target = open == b'[' || text[1..].starts_with('<');
    (is_target || title.is_none_or(|title| title.starts_with(['"', '\'']))).then_some(end + 1)
}

impl Scanner<'_> {
    /// `*a*`, `__a__` or `~~a~~`. An underscore with no partner may be an accelerator's marker.
    pub(super) fn emphasis(&mut self, at: usize, sign: char) -> Option<usize> {
        let rest = &self.text[at..];
        let length = run(rest, usize::MAX, |letter| letter == sign);
        let (before, after) = (self.text[..at].chars().next_back(), rest[length..].chars().next());
        let works_in_words = sign != '_' && length > 1;
        let flanks = |inside: Option<char>, outside: Option<char>| {
            inside.is_some_and(|inside| !inside.is_whitespace())
                && (works_in_words || !outside.is_some_and(is_spaced_letter))
        };
        if flanks(before, after) {
            // The three stars that end `**a *b***` close two pairs.
            let latest = self.openers.last().map(|opener| &opener.name);
            let part = latest.filter(|name| rest[..length].starts_with(*name)).map(String::len);
            let length = part.unwrap_or(length);
            if let Some(length) = self.close(&rest[..length], at..at + length) {
                return Some(length);
            }
        }
        let is_marker =
            length == 1 && sign == '_' && accelerator::is_marker(self.text, at, self.clues);
        let alone = is_marker.then_some(Role::Accelerator);
        if flanks(after, self.letter_before(at)) && length <= 3 && (sign != '~' || length == 2) {
            self.open(&rest[..length], alone, at..at + length, false)
        } else if let Some(role) = alone {
            self.push(role, at, 1)
        } else {
            // A rule or a blank to fill in.
            (length > 1).then(|| self.push(Role::Copy(Class::Text), at, length))?
        }
    }

    pub(super) fn code_span(&mut self, at: usize) -> Option<usize> {
        let rest = &self.text[at..];
        let length = run(rest, usize::MAX, |letter| letter == '`');
        let inside = &rest[length..rest.floor_char_boundary(length + LONGEST)];
        // The next backtick of "`a' and `b'" opens a quotation.
        let end = inside.find(&rest[..length]).filter(|&end| {
            !(inside[..end].ends_with(' ') && inside[end + length..].starts_with(is_spaced_letter))
        });
        match end {
            Some(end) => self.push(Role::Copy(Class::Text), at, end + 2 * length),
            None => (length > 1).then_some(length),
        }
    }

    /// `[`, `![`, or the whole of a footnote's `[^1]`.
    pub(super) fn link_start(&mut self, at: usize) -> Option<usize> {
        let rest = &self.text[at..];
        if let Some(label) = rest.strip_prefix("[^") {
            let label = 2 + run(label, 64, |letter| letter != ']' && letter != ' ');
            return rest[label..]
                .starts_with(']')
                .then(|| self.push(Role::Point, at, label + 1))?;
        }
        let length = ["[", "!["].iter().find(|start| rest.starts_with(**start))?.len();
        self.open(LINK, None, at..at + length, false)
    }

    pub(super) fn link_end(&mut self, at: usize) -> Option<usize> {
        self.is_open(LINK).then_some(())?;
        if let Some(target) = link_target(&self.text[at + 1..]) {
            return self.close(LINK, at..at + 1 + target);
        }
        // These were ordinary brackets.
        self.openers.pop_if(|opener| opener.name == LINK)?;
        *self.open_names.get_mut(LINK)? -= 1;
        None
    }
}
