//! USFM, the format of Bible translations. A unit is the text between two markers of paragraphs or
//! verses. A footnote is a code in its verse, and its own text makes further units.

use std::ops::Range;
use std::path::Path;

use hashbrown::HashSet;
use mori_text::Result;

use crate::inline::{Kind, Stream};
use crate::prose::Prose;
use crate::segment::{Segment, texts};
use crate::source::{Source, label_after};
use crate::unit::{Options, Parsed, Skeleton, Target, Written};

/// Markers whose text is no prose: names of the file, numbers and references to other verses.
const VERBATIM: &str =
    "ca cat cp fm fr fv id ide ior mr periph r ref rem rq sr sts toc3 toca3 usfm va vp";
const NOTES: &str = "f fe ef x ex fig";
const CROSS_REFERENCES: &str = "x ex";
/// The parts of a footnote, each of which ends the one before it.
const NOTE_PARTS: &str = "fdc fk fl fp fq fqa ft fw";
/// Markers whose text is not the verse's, without their numbers.
const HEADINGS: &str = "cd cl d h imt imte io iot ip is ms mt mte qa s sp toc";

fn is_in(list: &str, name: &str) -> bool {
    list.split(' ').any(|own| own == name)
}

/// What a text is within a Bible.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Reference {
    book: String,
    chapter: String,
    verse: String,
    /// The marker of a heading or an introduction. It is empty for the verse itself.
    heading: String,
}

struct Marker<'a> {
    /// Without the `+` of a nested one.
    name: &'a str,
    is_end: bool,
    /// A start includes the one space that ends its name.
    range: Range<usize>,
}

fn next_marker(file: &str, mut at: usize) -> Option<Marker<'_>> {
    loop {
        let start = at + file[at..].find('\\')?;
        let rest = file[start + 1..].strip_prefix('+').unwrap_or(&file[start + 1..]);
        let length =
            rest.bytes().take_while(|&own| own.is_ascii_alphanumeric() || b"-_".contains(&own));
        let (name, rest) = rest.split_at(length.count());
        let is_end = rest.starts_with('*');
        if name.is_empty() && !is_end {
            at = file.ceil_char_boundary((start + 2).min(file.len()));
            continue;
        }
        let after = ["*", "\r\n", " ", "\t", "\n"].iter().find_map(|end| rest.strip_prefix(end));
        return Some(Marker {
            name,
            is_end,
            range: start..file.len() - after.unwrap_or(rest).len(),
        });
    }
}

fn unescape(text: &str) -> String {
    let (mut plain, mut letters) = (String::new(), text.chars().peekable());
    while let Some(letter) = letters.next() {
        plain.push(match letter {
            '\\' => letters.next_if(|&next| "\\|~/".contains(next)).unwrap_or('\\'),
            '~' => '\u{a0}',
            other => other,
        });
    }
    plain
}

fn escape(text: &str) -> String {
    text.replace('\\', "\\\\").replace('|', "\\|").replace('~', "\\~").replace('\u{a0}', "~")
}

struct Reader<'a> {
    source: &'a Source,
    /// The names that have an end marker somewhere, and so are those of character styles.
    styles: HashSet<&'a str>,
    at: usize,
    reference: Reference,
    /// The text of verses and headings, and without a reference that of notes.
    segments: Vec<(Segment, Option<Reference>)>,
}

impl<'a> Reader<'a> {
    fn read(source: &'a Source) -> Result<Vec<(Segment, Option<Reference>)>> {
        let file = &*source.text;
        let start = file.len() - file.trim_start().len();
        // Some files have a licence before their `\id`, which is kept as it is.
        let first = next_marker(file, 0).filter(|own| own.range.start == start || own.name == "id");
        let missing = || source.error(start, "expected a marker of USFM, such as \\id");
        let at = first.ok_or_else(missing)?.range.start;
        let markers =
            std::iter::successors(next_marker(file, 0), |own| next_marker(file, own.range.end));
        let styles = markers.filter(|own| own.is_end).map(|own| own.name).collect();
        let mut reader =
            Self { source, styles, at, reference: Reference::default(), segments: Vec::new() };
        reader.read_to_end_of(None)?;
        Ok(reader.segments)
    }

    /// Takes the next word, such as the number of a verse.
    fn word(&mut self) -> String {
        let rest = self.source.text[self.at..].trim_start();
        let length =
            rest.find(|own: char| own.is_whitespace() || own == '\\').unwrap_or(rest.len());
        self.at = self.source.text.len() - rest.len() + length;
        rest[..length].to_owned()
    }

    fn flush(&mut self, stream: &mut Stream, is_note: bool) {
        let reference = (!is_note).then_some(&self.reference);
        let segments = std::mem::take(stream).segments().into_iter();
        self.segments.extend(segments.map(|own| (own, reference.cloned())));
    }

    /// Reads the whole file, or the content of a note.
    fn read_to_end_of(&mut self, note: Option<&Marker>) -> Result<()> {
        let (source, file) = (self.source, &*self.source.text);
        let is_all_verbatim = note.is_some_and(|own| is_in(CROSS_REFERENCES, own.name));
        let (mut stream, mut is_verbatim) = (Stream::default(), is_all_verbatim);
        let unended = |note: &Marker| {
            source.error(note.range.start, format!("\\{0} has no \\{0}*", note.name))
        };
        loop {
            let marker = next_marker(file, self.at);
            let mut text = self.at..marker.as_ref().map_or(file.len(), |own| own.range.start);
            // What follows a bar is the attributes of a style, and goes with its end.
            if marker.as_ref().is_some_and(|own| own.is_end) {
                let mut bars = file[text.clone()].match_indices('|').map(|(at, _)| text.start + at);
                text.end = bars.find(|&at| !file[..at].ends_with('\\')).unwrap_or(text.end);
            }
            match is_verbatim {
                true => stream.push(Kind::Cut, text.clone()),
                false => stream.text(file, text.clone(), &unescape(&file[text.clone()])),
            }
            let Some(marker) = marker else {
                self.flush(&mut stream, false);
                return note.map_or(Ok(()), |note| Err(unended(note)));
            };
            self.at = marker.range.end;
            let (name, is_end) = (marker.name, marker.is_end);
            let is_milestone = name.contains('-') || name == "ts";
            let kind = match note {
                Some(note) if is_end && name == note.name => {
                    self.flush(&mut stream, true);
                    return Ok(());
                }
                // Only a figure may stand in a note, which also bounds the recursion.
                Some(note)
                    if is_in("c v", name)
                        || is_in(NOTES, name) && (name != "fig" || note.name == "fig") =>
                {
                    return Err(unended(note));
                }
                _ if is_in(NOTES, name) && !is_end => {
                    if name != "fig" {
                        self.word();
                    }
                    self.read_to_end_of(Some(&marker))?;
                    Kind::Anchor
                }
                _ if is_milestone || name.is_empty() => {
                    // Its attributes and its `\*` are part of it.
                    let end = next_marker(file, self.at).filter(|own| own.name.is_empty());
                    self.at = match (end, &file[self.at..]) {
                        (Some(end), _) if !is_end => end.range.end,
                        // Older files end the attributes with the line.
                        (_, rest) if rest.starts_with('|') => {
                            self.at + rest.find(['\n', '\\']).unwrap_or(rest.len())
                        }
                        _ => self.at,
                    };
                    match name.rsplit_once('-') {
                        Some((name, "s")) => Kind::Open(format!("{name}-")),
                        Some((name, "e")) => Kind::Close(format!("{name}-")),
                        _ => Kind::Anchor,
                    }
                }
                _ if is_in(VERBATIM, name)
                    || is_in(NOTE_PARTS, name)
                    || name.starts_with("xt")
                    || name == "xo" =>
                {
                    is_verbatim = is_all_verbatim || !is_end && !is_in(NOTE_PARTS, name);
                    if name == "id" {
                        self.flush(&mut stream, note.is_some());
                        self.reference =
                            Reference { book: self.word().to_uppercase(), ..Reference::default() };
                    }
                    Kind::Cut
                }
                _ if is_end => Kind::Close(name.into()),
                _ if self.styles.contains(name) => Kind::Open(name.into()),
                _ => {
                    self.flush(&mut stream, note.is_some());
                    is_verbatim = is_all_verbatim;
                    self.enter(&marker)?;
                    continue;
                }
            };
            stream.push(kind, text.end..self.at);
        }
    }

    /// Follows the marker of a chapter, a verse or a paragraph.
    fn enter(&mut self, marker: &Marker) -> Result<()> {
        let is_heading =
            is_in(HEADINGS, marker.name.trim_end_matches(|own: char| own.is_ascii_digit()));
        self.reference.heading = if is_heading { marker.name.into() } else { String::new() };
        if is_in("c v", marker.name) {
            let number = self.word();
            if !number.starts_with(char::is_numeric) {
                let cause = format!("expected a number after \\{}", marker.name);
                return Err(self.source.error(marker.range.start, cause));
            } else if marker.name == "c" {
                (self.reference.chapter, self.reference.verse) = (number, String::new());
            } else {
                self.reference.verse = number;
            }
        }
        Ok(())
    }
}

fn find_charset(text: &str) -> Option<Range<usize>> {
    let start = text.find("\\ide ")?;
    label_after(
        text,
        start..text[start..].find('\n').map_or(text.len(), |end| start + end),
        "\\ide",
    )
}

struct Usfm {
    source: Source,
    segments: Prose<Option<Reference>>,
}

pub(crate) fn read(name: &Path, bytes: &[u8], options: &Options) -> Result<Parsed> {
    let source = Source::decode(name, bytes, options, find_charset)?;
    let segments = Prose::new(Reader::read(&source)?);
    Ok((segments.units(&source), Box::new(Usfm { source, segments })))
}

impl Skeleton for Usfm {
    fn write(&self, targets: &[Option<Target>]) -> Result<Written> {
        let mut file = self.source.splicer();
        let refused = self.segments.write(targets, &mut file, |segment, _, parts, file| {
            // A marker such as `\q1` needs a space after it, unless a backslash followed it.
            let before = &self.source.text[..segment.range.start];
            let space =
                if before.ends_with(|last: char| last.is_ascii_alphanumeric()) { " " } else { "" };
            Ok(space.to_owned() + &segment.render(parts, file, escape))
        });
        Ok(Written { bytes: self.source.encode(file), refused })
    }
}

/// The plain text of each verse and heading, in order. Notes are left out.
pub(crate) fn verses(
    name: &Path,
    bytes: &[u8],
    options: &Options,
) -> Result<Vec<(Reference, String)>> {
    let (mut verses, mut places) = (Vec::<(Reference, String)>::new(), hashbrown::HashMap::new());
    for (segment, reference) in Reader::read(&Source::decode(name, bytes, options, find_charset)?)?
    {
        let Some(reference) = reference else { continue };
        let place = *places.entry(reference.clone()).or_insert_with(|| {
            verses.push((reference, String::new()));
            verses.len() - 1
        });
        let text: String = texts(&segment.parts).collect();
        for word in text.split_ascii_whitespace() {
            let verse = &mut verses[place].1;
            verse.extend([if verse.is_empty() { "" } else { " " }, word]);
        }
    }
    Ok(verses)
}
