//! The tags and text of HTML with their places, as the standard's tokeniser finds them.

use std::ops::Range;

use html5gum::emitters::callback::{CallbackEmitter, CallbackEvent};
use html5gum::{Span, Tokenizer};

pub(super) enum Token {
    /// Text, with its character references resolved.
    Text(String),
    Start(Tag),
    End(String),
    Comment,
    Doctype,
}

#[derive(Default)]
pub(super) struct Tag {
    pub(super) name: String,
    pub(super) attributes: Vec<Attribute>,
    pub(super) is_self_closing: bool,
}

pub(super) struct Attribute {
    pub(super) name: String,
    pub(super) value: String,
    name_end: usize,
}

impl Tag {
    pub(super) fn attribute(&self, name: &str) -> Option<&Attribute> {
        self.attributes.iter().find(|own| own.name == name)
    }

    pub(super) fn value(&self, name: &str) -> Option<&str> {
        self.attribute(name).map(|own| &*own.value)
    }
}

impl Attribute {
    /// Where its value is, and whether quotes stand around that.
    pub(super) fn place(&self, file: &str) -> Option<(Range<usize>, bool)> {
        let rest =
            file.get(self.name_end..)?.trim_ascii_start().strip_prefix('=')?.trim_ascii_start();
        let start = file.len() - rest.len();
        Some(match rest.chars().next()? {
            quote @ ('"' | '\'') => (start + 1..start + 1 + rest[1..].find(quote)?, true),
            _ => (
                start..start + rest.find(|own: char| own.is_ascii_whitespace() || own == '>')?,
                false,
            ),
        })
    }
}

/// The tokens of a part of a file.
pub(super) fn tokens(file: &str, within: Range<usize>) -> Vec<(Token, Range<usize>)> {
    // The tokeniser reads a `<noscript>` as raw text, but those who see it see it as markup.
    fn is_noscript(last: Option<&(Token, Range<usize>)>) -> bool {
        matches!(last, Some((Token::Start(tag), _)) if tag.name == "noscript")
    }
    let mut tokens = Vec::new();
    for (token, range) in scan(file, within) {
        if !matches!(token, Token::Text(_)) || !is_noscript(tokens.last()) {
            tokens.push((token, range));
            continue;
        }
        for (index, (inner, range)) in scan(file, range).into_iter().enumerate() {
            let is_nested = index > 0 && is_noscript(tokens.last());
            tokens.push((if is_nested { Token::Comment } else { inner }, range));
        }
    }
    tokens
}

/// Text is whatever lies between the other tokens.
fn scan(file: &str, within: Range<usize>) -> Vec<(Token, Range<usize>)> {
    let (mut tokens, mut text, mut at) = (Vec::new(), String::new(), within.start);
    let (mut tag, mut tag_start) = (Tag::default(), None);
    let string = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let mut emitter =
        CallbackEmitter::new(|event: CallbackEvent, span: Span<usize>| -> Option<()> {
            let place = |offset: usize| {
                file.ceil_char_boundary(within.start.saturating_add(offset).min(within.end))
            };
            let (mut start, end) = (place(span.start), place(span.end));
            let token = match event {
                CallbackEvent::String { value } => {
                    text += &string(value);
                    None
                }
                CallbackEvent::OpenStartTag { name } => {
                    (tag, tag_start) = (Tag { name: string(name), ..Tag::default() }, Some(start));
                    None
                }
                CallbackEvent::AttributeName { name } => {
                    tag.attributes.push(Attribute {
                        name: string(name),
                        value: String::new(),
                        name_end: end,
                    });
                    None
                }
                CallbackEvent::AttributeValue { value } => {
                    tag.attributes.last_mut()?.value = string(value);
                    None
                }
                CallbackEvent::CloseStartTag { self_closing } => {
                    (start, tag.is_self_closing) = (tag_start.take()?, self_closing);
                    Some(Token::Start(std::mem::take(&mut tag)))
                }
                CallbackEvent::EndTag { name } => Some(Token::End(string(name))),
                CallbackEvent::Comment { .. } => Some(Token::Comment),
                CallbackEvent::Doctype { .. } => Some(Token::Doctype),
                CallbackEvent::Error(_) => None,
            }?;
            if at < start {
                tokens.push((Token::Text(std::mem::take(&mut text)), at..start));
            }
            let start = start.max(at);
            at = end.max(start);
            tokens.push((token, start..at));
            None
        });
    emitter.naively_switch_states(true);
    Tokenizer::new_with_emitter(&file[within.clone()], emitter).for_each(drop);

    // A tag that the end of the file cuts short gives no token, and must not pass for text.
    let rest = &file[at..within.end];
    let is_tag = |&start: &usize| {
        rest[start + 1..].starts_with(|next: char| next.is_ascii_alphabetic() || next == '/')
    };
    let end = rest
        .match_indices('<')
        .map(|(start, _)| start)
        .find(is_tag)
        .map_or(within.end, |start| at + start);
    if at < end {
        tokens.push((Token::Text(text), at..end));
    }
    tokens
}
