//! From a format's stream of text and markup to segments.
//!
//! A reader says only what each stretch of its file is. Here the tags are paired, the stream is cut
//! where no sentence goes on, and the space and markup around each segment are left out of it.

use std::ops::Range;

use crate::segment::{Code, Content, Part, Segment, push_text};

/// How far back an end tag looks for its start, which keeps tag soup from taking quadratic time.
const MAX_SEARCH: usize = 64;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Text, with its escapes resolved.
    Text(String),
    Space(String),
    /// The start of a pair, with a name that its end shares.
    Open(String),
    Close(String),
    /// A code that moves with the words, such as an image.
    Standalone,
    /// A standalone code that is no part of the sentence, such as a footnote. At its edge, it stays outside.
    Anchor,
    /// A forced line break. It ends a segment, unless the sentence seems to go on.
    Break,
    /// Markup that no sentence crosses.
    Cut,
}

#[derive(Clone, Debug)]
struct Token {
    kind: Kind,
    range: Range<usize>,
}

/// The tokens of a file or of a part of it, in order.
#[derive(Default)]
pub(crate) struct Stream(Vec<Token>);

impl Stream {
    pub(crate) fn push(&mut self, kind: Kind, range: Range<usize>) {
        self.0.push(Token { kind, range });
    }

    /// Adds the text at a place in `file`. `plain` is that text with its escapes resolved.
    pub(crate) fn text(&mut self, file: &str, range: Range<usize>, mut plain: &str) {
        let start = range.end - file[range.clone()].trim_ascii_start().len();
        let end = start + file[start..range.end].trim_ascii_end().len();
        let space = |range: Range<usize>| Kind::Space(file[range].replace("\r\n", "\n"));
        if range.start < start {
            self.push(space(range.start..start), range.start..start);
            plain = plain.trim_ascii_start();
        }
        if start < end {
            let plain = if end < range.end { plain.trim_ascii_end() } else { plain };
            self.push(Kind::Text(plain.into()), start..end);
        }
        if end < range.end {
            self.push(space(end..range.end), end..range.end);
        }
    }

    /// The segments of prose that have any letter. A pair around a whole segment stays outside it.
    pub(crate) fn segments(self) -> Vec<Segment> {
        self.cut(true)
    }

    /// The same, but with all their pairs inside them.
    pub(crate) fn segments_with_outer_pairs(self) -> Vec<Segment> {
        self.cut(false)
    }

    /// One segment of everything, for formats that have units of their own.
    pub(crate) fn into_one(mut self, content: Content) -> Option<Segment> {
        let partners = self.pair();
        for token in self.0.iter_mut().filter(|own| matches!(own.kind, Kind::Cut | Kind::Break)) {
            token.kind = Kind::Standalone;
        }
        self.segment(0..self.0.len(), &partners, content, false)
    }

    /// Each token's partner. A tag that has none becomes a cut, so that it keeps its place.
    fn pair(&mut self) -> Vec<Option<usize>> {
        let (mut partners, mut open) = (vec![None; self.0.len()], Vec::<(&String, usize)>::new());
        for (index, token) in self.0.iter().enumerate() {
            match &token.kind {
                Kind::Open(name) => open.push((name, index)),
                Kind::Close(name) => {
                    let back = open.iter().rev().take(MAX_SEARCH).position(|own| own.0 == name);
                    let depth = back.map_or(open.len(), |back| open.len() - 1 - back);
                    if let Some((_, start)) = open.drain(depth..).next() {
                        (partners[start], partners[index]) = (Some(index), Some(start));
                    }
                }
                Kind::Cut => open.clear(),
                _ => {}
            }
        }
        for (token, partner) in self.0.iter_mut().zip(&partners) {
            if partner.is_none() && matches!(token.kind, Kind::Open(_) | Kind::Close(_)) {
                token.kind = Kind::Cut;
            }
        }
        partners
    }

    fn cut(mut self, strips_pairs: bool) -> Vec<Segment> {
        let partners = self.pair();
        let (mut depth, mut goes_on, mut ends) = (0, false, vec![self.0.len()]);
        for (index, token) in self.0.iter_mut().enumerate().rev() {
            match &token.kind {
                Kind::Text(text) => goes_on = text.starts_with(char::is_lowercase),
                Kind::Close(_) => depth += 1,
                Kind::Open(_) => depth -= 1,
                Kind::Break if goes_on => (token.kind, goes_on) = (Kind::Standalone, false),
                Kind::Break | Kind::Cut if depth > 0 => token.kind = Kind::Standalone,
                Kind::Break | Kind::Cut => {
                    ends.push(index);
                    goes_on = false;
                }
                Kind::Space(_) | Kind::Standalone | Kind::Anchor => {}
            }
        }
        let mut start = 0;
        let spans = ends.into_iter().rev().map(|end| std::mem::replace(&mut start, end + 1)..end);
        let segments =
            spans.filter_map(|span| self.segment(span, &partners, Content::Prose, strips_pairs));
        segments.filter(Segment::has_letters).collect()
    }

    fn segment(
        &self,
        mut span: Range<usize>,
        partners: &[Option<usize>],
        content: Content,
        strips_pairs: bool,
    ) -> Option<Segment> {
        loop {
            let is_outside =
                |index: usize| matches!(self.0[index].kind, Kind::Space(_) | Kind::Anchor);
            span = match (span.clone().next()?, span.end - 1) {
                (first, _) if is_outside(first) => first + 1..span.end,
                (first, last) if is_outside(last) => first..last,
                (first, last) if strips_pairs && partners[first] == Some(last) => first + 1..last,
                _ => break,
            };
        }
        let range = self.0[span.start].range.start..self.0[span.end - 1].range.end;
        let (mut segment, mut open) =
            (Segment { range, parts: Vec::new(), codes: Vec::new(), content }, Vec::new());
        for Token { kind, range } in &self.0[span] {
            match kind {
                Kind::Text(text) | Kind::Space(text) => segment.add_text(text),
                Kind::Open(_) => {
                    open.push((segment.parts.len(), segment.codes.len()));
                    segment.add_code(Code { start: range.clone(), end: Some(0..0) });
                }
                Kind::Close(_) => {
                    let (part, code) = open.pop().expect("tags that were paired");
                    segment.close(part, code, range.clone());
                }
                Kind::Standalone | Kind::Anchor | Kind::Break | Kind::Cut => {
                    segment.add_standalone(range.clone())
                }
            }
        }
        Some(segment)
    }
}

impl Segment {
    fn add_text(&mut self, text: &str) {
        if self.content == Content::Message {
            return push_text(&mut self.parts, text);
        }
        for (index, word) in text.split(|letter: char| letter.is_ascii_whitespace()).enumerate() {
            if index > 0
                && !matches!(self.parts.last(), Some(Part::Text(own)) if own.ends_with(' '))
            {
                push_text(&mut self.parts, " ");
            }
            push_text(&mut self.parts, word);
        }
    }

    fn add_code(&mut self, code: Code) {
        self.parts.push(Part::Start(self.codes.len()));
        self.codes.push(code);
    }

    /// Standalone codes that touch are one, so that nothing comes between them.
    fn add_standalone(&mut self, range: Range<usize>) {
        match self.parts.last() {
            Some(&Part::Start(code)) if self.codes[code].end.is_none() => {
                self.codes[code].start.end = range.end;
            }
            _ => self.add_code(Code { start: range, end: None }),
        }
    }

    /// Ends the pair that starts at a part. A pair around no text is a standalone code.
    fn close(&mut self, part: usize, code: usize, end: Range<usize>) {
        if matches!(self.parts[part + 1..], [] | [Part::Start(_)]) {
            let start = self.codes[code].start.start;
            self.parts.truncate(part);
            self.codes.truncate(code);
            self.add_standalone(start..end.end);
        } else {
            self.codes[code].end = Some(end);
            self.parts.push(Part::End(code));
        }
    }
}
