//! Markdown. The inline content of each block is a unit, however many lines it is wrapped over.
//!
//! Whether a sign is markup depends on what stands around it. So each translation is parsed again,
//! and is given as few escapes as make it read back as its own text and codes.

mod reader;

use std::path::Path;

use mori_text::Result;

use crate::prose::Prose;
use crate::segment::{Content, Part, Segment};
use crate::source::Source;
use crate::splice::Splicer;
use crate::unit::{Options, Parsed, Skeleton, Target, Written};
use reader::{Place, Reader, References};

struct Markdown {
    source: Source,
    segments: Prose<Place>,
    references: References,
}

/// How much is done to a translation so that it reads back right.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Care {
    /// Only what the block around it demands.
    Least,
    /// Every sign that could be markup is escaped.
    Escapes,
    /// Emphasis is written with `*`, which unlike `_` works inside a word.
    Stars,
    /// Emphasis also gets a space on its outer side.
    Spaces,
}

pub(crate) fn read(name: &Path, bytes: &[u8], options: &Options) -> Result<Parsed> {
    let source = Source::decode(name, bytes, options, |_| None)?;
    let Reader { segments, references, .. } = Reader::whole(&source.text);
    let segments = Prose::new(segments);
    Ok((segments.units(&source), Box::new(Markdown { source, segments, references })))
}

impl Skeleton for Markdown {
    fn write(&self, targets: &[Option<Target>]) -> Result<Written> {
        let mut file = self.source.splicer();
        let refused = self.segments.write(targets, &mut file, |segment, &place, parts, file| {
            if let Place::Html(place) = place {
                return Ok(place.render(segment, parts, file));
            }
            let parts = self.tidied(segment, parts);
            let cares = [Care::Least, Care::Escapes, Care::Stars, Care::Spaces].into_iter();
            let mut ways = cares.map(|care| self.render(segment, &parts, file, place, care));
            let found = ways.find(|text| self.reads_back(text, &parts, segment, place));
            found.ok_or_else(|| "Markdown has no way to write the translation's markup".into())
        });
        Ok(Written { bytes: self.source.encode(file), refused })
    }
}

impl Markdown {
    fn is_emphasis(&self, segment: &Segment, part: &Part) -> bool {
        let (Part::Start(code) | Part::End(code)) = *part else { return false };
        let code = &segment.codes[code];
        code.end.is_some() && self.source.text[code.start.clone()].ends_with(['*', '_', '~'])
    }

    /// Emphasis cannot start or end with a space, or be empty.
    fn tidied(&self, segment: &Segment, parts: &[Part]) -> Vec<Part> {
        let mut tidy: Vec<Part> = Vec::new();
        for mut part in parts.iter().cloned() {
            let mut has_space = false;
            match (&mut part, tidy.last_mut()) {
                (Part::Text(text), Some(last @ Part::Start(_)))
                    if text.starts_with(' ') && self.is_emphasis(segment, last) =>
                {
                    let opens = |own: &&Part| {
                        matches!(own, Part::Start(_)) && self.is_emphasis(segment, own)
                    };
                    let at = tidy.len() - tidy.iter().rev().take_while(opens).count();
                    tidy.insert(at, Part::Text(" ".into()));
                    *text = text.trim_start().into();
                }
                (end @ Part::End(_), Some(Part::Text(last)))
                    if last.ends_with(' ') && self.is_emphasis(segment, end) =>
                {
                    last.truncate(last.trim_end().len());
                    has_space = true;
                }
                _ => {}
            }
            tidy.pop_if(|last| *last == Part::Text(String::new()));
            match part {
                Part::End(code)
                    if tidy.last() == Some(&Part::Start(code))
                        && self.is_emphasis(segment, &part) =>
                {
                    _ = tidy.pop()
                }
                Part::Text(text) => crate::segment::push_text(&mut tidy, &text),
                code => tidy.push(code),
            }
            tidy.extend(has_space.then(|| Part::Text(" ".into())));
        }
        tidy
    }

    fn render(
        &self,
        segment: &Segment,
        parts: &[Part],
        file: &Splicer,
        place: Place,
        care: Care,
    ) -> String {
        let (mut written, mut needs_space) = (String::new(), false);
        // `[x] ` would make a list item a task, and `[!NOTE]` a quotation an alert.
        let had_bracket = self.source.text[segment.range.start..].starts_with('[');
        for part in parts {
            let (is_emphasis, range) = (self.is_emphasis(segment, part), segment.markup(part));
            let next = match part {
                Part::Text(text) => escape(text, &written, place, care, had_bracket),
                _ if is_emphasis && care >= Care::Stars => file.copy(range).replace('_', "*"),
                Part::End(_) => self
                    .references
                    .new_ends
                    .get(&range.start)
                    .cloned()
                    .unwrap_or_else(|| file.copy(range)),
                Part::Start(_) => file.copy(range),
            };
            let is_spaced = care == Care::Spaces && is_emphasis;
            let follows_word = written.ends_with(char::is_alphanumeric) && is_spaced;
            let wants_space = match part {
                Part::Start(_) => follows_word || needs_space && is_spaced,
                Part::Text(_) => needs_space && next.starts_with(char::is_alphanumeric),
                Part::End(_) => false,
            };
            written.extend([if wants_space { " " } else { "" }, &next]);
            needs_space = is_spaced && matches!(part, Part::End(_));
        }
        written.trim_matches(' ').to_owned()
    }

    fn reads_back(&self, written: &str, parts: &[Part], segment: &Segment, place: Place) -> bool {
        // Only in a paragraph could the text start a block. Elsewhere a word is put before it.
        let lead = if matches!(place, Place::Paragraph) { "" } else { "a " };
        let written = [lead, written].concat();
        // A code that spans lines has the prefixes of its containers in it.
        let lines = written.split_inclusive('\n').enumerate();
        let alone: String = lines
            .map(|(n, line)| if n > 0 { line.trim_start_matches([' ', '\t', '>']) } else { line })
            .collect();
        let read =
            Reader::inline(&alone, &self.references).and_then(|own| own.into_one(Content::Prose));
        read.is_some_and(|read| {
            shape(&read.parts, &read) == [lead.trim(), &shape(parts, segment)].concat()
        })
    }
}

/// The text without its spaces, and with a control character for each code. As in a segment,
/// standalone codes that touch and pairs around no text are one standalone code.
fn shape(parts: &[Part], segment: &Segment) -> String {
    const OPEN: char = '\u{1}';
    const CLOSE: char = '\u{2}';
    const STANDALONE: char = '\u{3}';
    let mut shape = String::new();
    for part in parts {
        match part {
            Part::Text(text) => shape.extend(text.chars().filter(|letter| !letter.is_whitespace())),
            &Part::Start(code) if segment.codes[code].end.is_some() => shape.push(OPEN),
            Part::End(_) if !shape.trim_end_matches(STANDALONE).ends_with(OPEN) => {
                shape.push(CLOSE)
            }
            _ => {
                let opened = usize::from(matches!(part, Part::End(_)));
                shape.truncate(shape.trim_end_matches(STANDALONE).len() - opened);
                shape.truncate(shape.trim_end_matches(STANDALONE).len());
                shape.push(STANDALONE);
            }
        }
    }
    shape
}

/// Text that follows what is `written` so far.
fn escape(text: &str, written: &str, place: Place, care: Care, had_bracket: bool) -> String {
    let starts_line = written
        .trim_end_matches([' ', '\t', '>'])
        .chars()
        .next_back()
        .is_none_or(|last| last == '\n');
    let text = if starts_line { text.trim_start() } else { text };
    let (mut escaped, digits) =
        (String::new(), text.bytes().take_while(u8::is_ascii_digit).count());
    for (at, letter) in text.char_indices() {
        let (before, after) = (&text[..at], &text[at + letter.len_utf8()..]);
        let is_first = starts_line && at == 0;
        let is_demanded = match (letter, place) {
            ('|', Place::Cell | Place::Image) | ('[' | ']' | '\\' | '`' | '<', Place::Image) => {
                true
            }
            ('#', Place::Heading) => after.trim_matches([' ', '#']).is_empty(),
            ('{', Place::Heading) => text.trim_end().ends_with('}'),
            ('[', _) => is_first && !had_bracket,
            ('>', _) => is_first,
            // It would escape whatever follows the segment.
            ('\\', _) => after.is_empty(),
            _ => false,
        };
        let may_be_markup = match letter {
            '\\' | '`' | '*' | '[' | ']' | '<' | '~' | '$' => true,
            '_' => {
                !before.ends_with(char::is_alphanumeric)
                    || !after.starts_with(char::is_alphanumeric)
            }
            '&' => after.starts_with(|next: char| next.is_ascii_alphabetic() || next == '#'),
            '!' => after.is_empty(),
            '(' | ':' if at == 0 && written.ends_with(']') => true,
            '#' | '+' | '-' | '=' | '|' => is_first,
            '.' | ')' => starts_line && digits > 0 && at == digits,
            _ => false,
        };
        escaped.extend((is_demanded || care > Care::Least && may_be_markup).then_some('\\'));
        escaped.push(letter);
    }
    escaped
}
