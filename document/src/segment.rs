//! Text with inline codes: how it is shown as a unit, and how its translation is read back.

use std::fmt::Write;
use std::ops::Range;

use hashbrown::HashMap;

use crate::splice::Splicer;
use crate::unit::Target;

const ENTITIES: [(&str, char); 3] = [("&lt;", '<'), ("&gt;", '>'), ("&amp;", '&')];

/// Markup inside a sentence, by its place in the file.
#[derive(Clone, Debug)]
pub(crate) struct Code {
    pub(crate) start: Range<usize>,
    /// The markup that ends it, if it stands around text.
    pub(crate) end: Option<Range<usize>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Part {
    Text(String),
    /// A lone code or the start of a pair, by its index among the segment's codes.
    Start(usize),
    End(usize),
}

/// What kind of text a format holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Content {
    /// Its line breaks are only spaces, and its `<` and `&` only signs.
    Prose,
    /// A program's message, whose line breaks and own markup must reach the translator.
    Message,
}

#[derive(Clone, Debug)]
pub(crate) struct Segment {
    /// The part of the file that its translation replaces.
    pub(crate) range: Range<usize>,
    pub(crate) parts: Vec<Part>,
    pub(crate) codes: Vec<Code>,
    pub(crate) content: Content,
}

pub(crate) fn push_text(parts: &mut Vec<Part>, text: &str) {
    match parts.last_mut() {
        Some(Part::Text(last)) => last.push_str(text),
        _ if text.is_empty() => {}
        _ => parts.push(Part::Text(text.to_owned())),
    }
}

pub(crate) fn texts(parts: &[Part]) -> impl DoubleEndedIterator<Item = &str> {
    parts.iter().filter_map(|part| if let Part::Text(text) = part { Some(&**text) } else { None })
}

impl Segment {
    /// Several segments as one, with spaces between.
    pub(crate) fn join<'a>(segments: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut segments = segments.into_iter();
        let mut whole = segments.next().expect("at least one segment").clone();
        for segment in segments {
            push_text(&mut whole.parts, " ");
            for part in &segment.parts {
                match part {
                    Part::Text(text) => push_text(&mut whole.parts, text),
                    Part::Start(code) => whole.parts.push(Part::Start(whole.codes.len() + code)),
                    Part::End(code) => whole.parts.push(Part::End(whole.codes.len() + code)),
                }
            }
            whole.codes.extend_from_slice(&segment.codes);
            whole.range.end = segment.range.end;
        }
        whole
    }

    /// Makes one space of each line break, with the indentation around it.
    pub(crate) fn unwrap_lines(&mut self) {
        for part in &mut self.parts {
            let Part::Text(text) = part else { continue };
            let mut unwrapped = String::new();
            for (index, line) in text.split(['\n', '\r']).enumerate() {
                if index > 0 {
                    unwrapped.truncate(unwrapped.trim_ascii_end().len());
                    unwrapped.push(' ');
                }
                unwrapped += if index > 0 { line.trim_ascii_start() } else { line };
            }
            *text = unwrapped;
        }
    }

    pub(crate) fn has_letters(&self) -> bool {
        texts(&self.parts).any(|text| text.contains(char::is_alphabetic))
    }

    /// A message is shown as it is, unless its text could pass for the tags of its codes.
    fn is_escaped(&self) -> bool {
        let has_tag =
            |text: &str| text.match_indices('<').any(|(at, _)| tag(&text[at..]).is_some());
        self.content == Content::Prose || !self.codes.is_empty() && texts(&self.parts).any(has_tag)
    }

    /// The text of its unit.
    pub(crate) fn unit_text(&self) -> String {
        self.numbered_text(|code| code + 1)
    }

    /// The text of a translation, whose codes take the numbers of the same codes in its source.
    /// `files` holds the source's file and then its own.
    pub(crate) fn text_beside(&self, source: &Self, files: [&str; 2]) -> String {
        let mut numbers = HashMap::<_, Vec<_>>::new();
        for (index, code) in source.codes.iter().enumerate().rev() {
            numbers.entry(&files[0][code.start.clone()]).or_default().push(index + 1);
        }
        let number = |(index, code): (usize, &Code)| {
            let same = numbers.get_mut(&files[1][code.start.clone()]).and_then(Vec::pop);
            same.unwrap_or(source.codes.len() + index + 1)
        };
        let numbers: Vec<usize> = self.codes.iter().enumerate().map(number).collect();
        self.numbered_text(|code| numbers[code])
    }

    fn numbered_text(&self, number: impl Fn(usize) -> usize) -> String {
        let (mut shown, is_escaped) = (String::new(), self.is_escaped());
        for part in &self.parts {
            _ = match *part {
                Part::Text(ref text) => text.chars().try_for_each(|letter| {
                    match ENTITIES.iter().find(|entity| is_escaped && entity.1 == letter) {
                        Some((name, _)) => shown.write_str(name),
                        None => shown.write_char(letter),
                    }
                }),
                Part::Start(code) if self.codes[code].end.is_none() => {
                    write!(shown, "<x{}/>", number(code))
                }
                Part::Start(code) => write!(shown, "<g{}>", number(code)),
                Part::End(code) => write!(shown, "</g{}>", number(code)),
            };
        }
        shown
    }

    /// The parts of a translation, in which each code comes once and pairs are nested. There are
    /// none if it is the same as the source or has no text, since the source then stays as it is.
    pub(crate) fn translated(&self, target: Option<&Target>) -> Option<Vec<Part>> {
        let mut rest = target?.text.trim_ascii();
        if target?.text == self.unit_text() {
            return None;
        }
        let (mut parts, mut open) = (Vec::new(), Vec::new());
        let (mut is_seen, is_escaped) = (vec![false; self.codes.len()], self.is_escaped());
        let is_own = |&(code, kind, _): &(usize, TagKind, &str)| {
            self.codes.get(code).is_some_and(|own| own.end.is_some() == (kind != TagKind::Lone))
        };
        while let Some(letter) = rest.chars().next() {
            if let Some((code, kind, after)) = tag(rest).filter(is_own) {
                if kind == TagKind::End {
                    let from = open.iter().rposition(|&own| own == code).unwrap_or(open.len());
                    parts.extend(open.drain(from..).rev().map(Part::End));
                } else if !std::mem::replace(&mut is_seen[code], true) {
                    parts.push(Part::Start(code));
                    open.extend((kind == TagKind::Start).then_some(code));
                }
                rest = after;
                continue;
            }
            let entity = ENTITIES.iter().find(|(name, _)| is_escaped && rest.starts_with(name));
            rest = &rest[entity.map_or(letter.len_utf8(), |(name, _)| name.len())..];
            let letter = match entity {
                Some(&(_, sign)) => sign,
                None if letter < ' ' && self.content == Content::Prose => ' ',
                None => letter,
            };
            push_text(&mut parts, letter.encode_utf8(&mut [0; 4]));
        }
        parts.extend(open.into_iter().rev().map(Part::End));
        for code in (0..self.codes.len()).filter(|&code| !is_seen[code]) {
            parts.push(Part::Start(code));
            parts.extend(self.codes[code].end.as_ref().map(|_| Part::End(code)));
        }
        let has_text = texts(&parts).any(|text| !text.trim().is_empty());
        has_text.then_some(parts)
    }

    /// Where in the file the markup of a part is. Text has none.
    pub(crate) fn markup(&self, part: &Part) -> Range<usize> {
        match *part {
            Part::Text(_) => 0..0,
            Part::Start(code) => self.codes[code].start.clone(),
            Part::End(code) => self.codes[code].end.clone().unwrap_or_default(),
        }
    }

    /// The parts in the file's format: codes as the file has them, and text as `escape` writes it.
    pub(crate) fn render(
        &self,
        parts: &[Part],
        file: &Splicer,
        escape: impl Fn(&str) -> String,
    ) -> String {
        let render = |part: &Part| match part {
            Part::Text(text) => escape(text),
            code => file.copy(self.markup(code)),
        };
        parts.iter().map(render).collect()
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum TagKind {
    Start,
    End,
    Lone,
}

/// The code and the kind of the tag that starts `text`, and what follows it.
fn tag(text: &str) -> Option<(usize, TagKind, &str)> {
    let forms =
        [("<g", ">", TagKind::Start), ("</g", ">", TagKind::End), ("<x", "/>", TagKind::Lone)];
    forms.into_iter().find_map(|(before, after, kind)| {
        let rest = text.strip_prefix(before)?;
        let (number, rest) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
        Some((number.parse::<usize>().ok()?.checked_sub(1)?, kind, rest.strip_prefix(after)?))
    })
}
