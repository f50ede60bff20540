//! Tags and entities of HTML and XML.

use super::{Class, Role, Scanner, run};
use crate::signs::is_invisible;

/// Elements that end a sentence.
const BLOCKS: [&str; 37] = [
    "address",
    "article",
    "aside",
    "blockquote",
    "body",
    "caption",
    "dd",
    "details",
    "div",
    "dl",
    "dt",
    "figcaption",
    "figure",
    "footer",
    "h1",
    "h2",
    "h3",
    "h4",
    "h5",
    "h6",
    "head",
    "header",
    "hr",
    "html",
    "li",
    "main",
    "nav",
    "ol",
    "p",
    "section",
    "table",
    "tbody",
    "td",
    "th",
    "thead",
    "tr",
    "ul",
];
/// Elements that hold no language.
const OPAQUE: [&str; 8] = ["code", "kbd", "math", "pre", "samp", "script", "style", "var"];
/// Names that are tags even with no partner. Any other, like `<file>`, then stands for a word.
const INLINE: [&str; 16] = [
    "a", "b", "big", "em", "font", "i", "img", "input", "s", "small", "span", "strong", "sub",
    "sup", "u", "wbr",
];

struct Tag<'a> {
    /// In lower case.
    name: String,
    attributes: &'a str,
    is_closing: bool,
    is_empty: bool,
    length: usize,
}

/// The length of a tag, whose quoted values may hold `<` and `>`.
fn extent(text: &str) -> Option<usize> {
    let mut quote = None;
    for (at, byte) in text.bytes().enumerate().skip(1) {
        match (quote, byte) {
            (None, b'>') => return Some(at + 1),
            (None, b'<') => return None,
            (None, b'"' | b'\'') => quote = Some(byte),
            (Some(open), _) if open == byte => quote = None,
            _ => {}
        }
    }
    None
}

fn parse(text: &str) -> Option<Tag<'_>> {
    let start = if text.starts_with("</") { 2 } else { 1 };
    let is_name = |letter: char| letter.is_ascii_alphanumeric() || "-_:.".contains(letter);
    let end = start + run(&text[start..], 64, is_name);
    let is_delimited = text[end..].starts_with(['>', '/', ' ', '\t', '\n', '\r', '=']);
    (end > start && is_delimited).then_some(())?;
    let length = extent(text)?;
    let inside = &text[end..length - 1];
    let tag = Tag {
        name: text[start..end].to_ascii_lowercase(),
        attributes: inside.trim_end_matches('/').trim(),
        is_closing: start == 2,
        is_empty: inside.ends_with('/'),
        length,
    };
    // `<no name>` and `a <b and c> d` are words, but `<td nowrap>` and `<0>` are tags.
    let is_prose = !tag.attributes.is_empty()
        && !tag.attributes.contains('=')
        && (tag.attributes.contains(' ') || !(tag.is_known() || tag.is_empty));
    let is_named = tag.name.starts_with(char::is_alphabetic) || tag.attributes.is_empty();
    (is_named && !is_prose).then_some(tag)
}

impl Tag<'_> {
    fn is_known(&self) -> bool {
        BLOCKS.iter().chain(&OPAQUE).chain(&INLINE).any(|name| *name == self.name)
    }

    fn is_opaque(&self) -> bool {
        let marks = ["translate=\"no\"", "translate='no'", "translate=no", "notranslate"];
        OPAQUE.contains(&&*self.name) || marks.iter().any(|mark| self.attributes.contains(mark))
    }
}

/// The role of a character that is written as an entity or an escape.
pub(super) fn role_of(letter: char) -> Role {
    match letter {
        '\t' | '\n' | '\r' => Role::Break,
        _ if letter.is_whitespace() => Role::Space,
        _ if letter.is_control() || letter == '\u{fffc}' => Role::Point,
        _ if is_invisible(letter) && letter != '\u{ad}' => Role::Point,
        _ => Role::Character(letter),
    }
}

impl Scanner<'_> {
    pub(super) fn tag(&mut self, at: usize) -> Option<usize> {
        let rest = &self.text[at..];
        if rest.starts_with("<!--") && at + 4 <= self.last_comment_end {
            return self.push(Role::Point, at, 4 + rest[4..].find("-->")? + 3);
        } else if rest.starts_with("<!") || rest.starts_with("<?") {
            return self.push(Role::Point, at, extent(rest)?);
        }
        let tag = parse(rest)?;
        let (name, raw) = (&*tag.name, at..at + tag.length);
        let is_block = BLOCKS.contains(&name);
        let alone = match () {
            _ if is_block => Role::Break,
            _ if tag.is_known() || tag.is_closing || tag.is_empty => Role::Point,
            _ if tag.attributes.is_empty() => Role::Copy(Class::Text),
            _ => Role::Point,
        };
        if name == "br" {
            self.line_break(at, tag.length)
        } else if tag.is_closing {
            self.close(name, raw).or_else(|| self.push(alone, at, tag.length))
        } else if tag.is_empty || (is_block && !tag.is_opaque() && !self.is_open(name)) {
            self.push(alone, at, tag.length)
        } else {
            self.open(name, Some(alone), raw, tag.is_opaque())
        }
    }

    /// An entity that HTML does not define stands for some text.
    pub(super) fn entity(&mut self, at: usize) -> Option<usize> {
        let rest = &self.text[at..];
        let name = run(&rest[1..], 40, |letter| letter.is_ascii_alphanumeric() || letter == '#');
        let entity = rest.get(..name + 2).filter(|entity| name > 0 && entity.ends_with(';'))?;
        let decoded = html_escape::decode_html_entities(entity);
        let mut letters = decoded.chars();
        let role = match (letters.next(), letters.next()) {
            (Some(letter), None) => role_of(letter),
            _ => Role::Copy(Class::Text),
        };
        self.push(role, at, entity.len())
    }
}
