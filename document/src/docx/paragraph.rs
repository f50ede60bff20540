//! A paragraph of Word as a flat list of atoms, and back.
//!
//! Word cuts text into runs wherever it likes, even inside a word. Here text with the same
//! formatting is joined again. The commonest formatting needs no code, and each other is a pair.

use std::ops::Range;

use hashbrown::HashMap;

use crate::inline::{Kind, Stream};
use crate::segment::{Part, Segment};
use crate::splice::Splicer;
use crate::xml::{self, Element, Node};

/// Properties of a run that a reader cannot see.
const INVISIBLE: [&str; 3] = ["lang", "noProof", "webHidden"];

/// The properties of a run.
#[derive(Clone, Default)]
struct Format {
    range: Range<usize>,
    /// What is the same for runs that look alike.
    look: String,
}

#[derive(Clone)]
enum Atom {
    Text(String, Format),
    /// Something else in a run, such as a picture or a tab.
    Object(Range<usize>, Format),
    /// Markup between runs, such as the start of a link.
    Markup(Range<usize>),
    /// Where text starts to have other formatting than the usual, and where that ends.
    Emphasis(Format),
    EndOfEmphasis,
}

pub(super) struct Paragraph {
    /// The prefix of Word's elements, with its colon.
    prefix: String,
    /// Its content, after its properties.
    pub(super) range: Range<usize>,
    usual: Format,
    atoms: Vec<Atom>,
    /// Their ranges count atoms.
    pub(super) segments: Vec<Segment>,
}

struct Reader<'a> {
    file: &'a str,
    atoms: Vec<(Atom, Kind)>,
    /// For each field that is open, its instruction so far and whether its result has started.
    fields: Vec<(String, bool)>,
}

impl Reader<'_> {
    fn read(&mut self, parent: &Element) {
        for child in parent.elements() {
            let (id, name) =
                (child.attribute(&format!("{}id", child.split_name().0)), child.local_name());
            let kind = match name {
                // Word puts these back when it next checks the spelling.
                "pPr" | "proofErr" => continue,
                "r" => {
                    self.read_run(child);
                    continue;
                }
                "hyperlink" | "ins" | "moveTo" | "smartTag" | "customXml" | "sdt" | "dir"
                | "bdo" => {
                    self.read_container(child);
                    continue;
                }
                "bookmarkStart" | "commentRangeStart" | "permStart" | "moveToRangeStart"
                | "moveFromRangeStart" => {
                    Kind::Open(format!("{}{id:?}", name.trim_end_matches("Start")))
                }
                "bookmarkEnd" | "commentRangeEnd" | "permEnd" | "moveToRangeEnd"
                | "moveFromRangeEnd" => {
                    Kind::Close(format!("{}{id:?}", name.trim_end_matches("End")))
                }
                _ if name.ends_with("Pr") => continue,
                _ => Kind::Standalone,
            };
            self.atoms.push((Atom::Markup(child.range.clone()), kind));
        }
    }

    fn read_container(&mut self, outer: &Element) {
        let inner = outer.child("sdtContent").unwrap_or(outer);
        let first = inner.elements().find(|own| !own.local_name().ends_with("Pr"));
        let (start, name) =
            (first.map_or(inner.content.end, |own| own.range.start), outer.range.start.to_string());
        self.atoms.push((Atom::Markup(outer.range.start..start), Kind::Open(name.clone())));
        self.read(inner);
        self.atoms.push((Atom::Markup(inner.content.end..outer.range.end), Kind::Close(name)));
    }

    /// Word writes the result of a field anew, unless that is a link or a table of contents.
    fn is_in_computed_field(&self) -> bool {
        let is_kept = |instruction: &str| {
            matches!(instruction.split_whitespace().next(), Some("HYPERLINK" | "TOC"))
        };
        self.fields
            .iter()
            .rev()
            .take(8)
            .any(|(instruction, has_result)| !has_result || !is_kept(instruction))
    }

    fn read_run(&mut self, run: &Element) {
        let format = run.child("rPr").map_or(Format::default(), |properties| {
            // `<w:rFonts w:hint="eastAsia"/>` names no font.
            let shown = properties.elements().filter(|own| !INVISIBLE.contains(&own.local_name()));
            let shown = shown.map(|own| &self.file[own.range.clone()]);
            let look = shown
                .filter(|own| !own.contains(":hint=") || own.matches('=').count() > 1)
                .collect();
            Format { range: properties.range.clone(), look }
        });
        for child in run.elements() {
            let text = match child.local_name() {
                "rPr" | "lastRenderedPageBreak" | "softHyphen" => continue,
                "t" => Some(child.text()),
                "noBreakHyphen" => Some("\u{2011}".into()),
                _ => None,
            };
            match text.filter(|_| !self.is_in_computed_field()) {
                Some(text) => self.add_text(text, &format),
                None => {
                    let kind = self.object_kind(child);
                    self.atoms.push((Atom::Object(child.range.clone(), format.clone()), kind));
                }
            }
        }
    }

    fn object_kind(&mut self, object: &Element) -> Kind {
        let stage = object.attribute(&format!("{}fldCharType", object.split_name().0));
        let is_computed = self.is_in_computed_field();
        match (object.local_name(), stage, self.fields.last_mut()) {
            ("fldChar", Some("begin"), _) => {
                self.fields.push((String::new(), false));
                return Kind::Open("field".into());
            }
            ("fldChar", Some("end"), _) => {
                self.fields.pop();
                return Kind::Close("field".into());
            }
            ("instrText", _, Some((instruction, _))) => *instruction += &object.text(),
            ("fldChar", _, Some((_, has_result))) => *has_result = true,
            _ if is_computed => {}
            ("footnoteReference" | "endnoteReference" | "commentReference", ..) => {
                return Kind::Anchor;
            }
            ("br" | "cr", ..) => return Kind::Break,
            ("tab" | "ptab" | "footnoteRef" | "endnoteRef" | "annotationRef" | "fldChar", ..) => {
                return Kind::Cut;
            }
            _ => {}
        }
        Kind::Standalone
    }

    fn add_text(&mut self, text: String, format: &Format) {
        // Word leaves an empty bookmark wherever the last edit was. It moves out of the text.
        let at = match &self.atoms[..] {
            [
                ..,
                (Atom::Text(..), _),
                (Atom::Markup(_), Kind::Open(one)),
                (Atom::Markup(_), Kind::Close(other)),
            ] if one == other => self.atoms.len() - 2,
            _ => self.atoms.len(),
        };
        match self.atoms[..at].last_mut() {
            Some((Atom::Text(last, own), _)) if own.look == format.look => *last += &text,
            _ if text.is_empty() => {}
            _ => self.atoms.push((Atom::Text(text, format.clone()), Kind::Standalone)),
        }
    }
}

impl Paragraph {
    pub(super) fn read(element: &Element, file: &str) -> Self {
        let mut reader = Reader { file, atoms: Vec::new(), fields: Vec::new() };
        reader.read(element);
        let start = match element.children.iter().find(|own| matches!(own, Node::Element(_))) {
            Some(Node::Element(first)) if first.local_name() == "pPr" => first.range.end,
            _ => element.content.start,
        };
        let mut paragraph = Self {
            prefix: element.split_name().0.into(),
            range: start..element.content.end,
            usual: usual_format(&reader.atoms),
            atoms: Vec::new(),
            segments: Vec::new(),
        };
        let (mut stream, mut field_start) = (Stream::default(), None);
        for (atom, kind) in reader.atoms {
            let index = paragraph.atoms.len();
            if let Atom::Text(text, format) = atom {
                field_start
                    .take()
                    .into_iter()
                    .for_each(|start| stream.push(Kind::Open("field".into()), start..index));
                paragraph.add_text(&text, format, &mut stream);
                continue;
            }
            paragraph.atoms.push(atom);
            // The start of a field and its instruction are one code, so no word comes between them.
            match (kind, field_start) {
                (Kind::Open(name), None) if name == "field" => field_start = Some(index),
                (Kind::Standalone, Some(_)) => {}
                (kind, _) => {
                    field_start
                        .take()
                        .into_iter()
                        .for_each(|start| stream.push(Kind::Open("field".into()), start..index));
                    stream.push(kind, index..index + 1);
                }
            }
        }
        paragraph.segments = stream.segments();
        paragraph
    }

    fn add_text(&mut self, text: &str, format: Format, stream: &mut Stream) {
        let (core, start) = (text.trim_ascii(), text.len() - text.trim_ascii_start().len());
        let mut push = |atom, kind| {
            stream.push(kind, self.atoms.len()..self.atoms.len() + 1);
            self.atoms.push(atom);
        };
        for (text, is_space) in
            [(&text[..start], true), (core, false), (&text[start + core.len()..], true)]
        {
            let atom = Atom::Text(text.into(), format.clone());
            match text {
                "" => {}
                _ if is_space => push(atom, Kind::Space(text.into())),
                _ if format.look == self.usual.look => push(atom, Kind::Text(text.into())),
                _ => {
                    push(Atom::Emphasis(format.clone()), Kind::Open("format".into()));
                    push(atom, Kind::Text(text.into()));
                    push(Atom::EndOfEmphasis, Kind::Close("format".into()));
                }
            }
        }
    }

    /// The content of the paragraph, with the translation of each segment that has one.
    pub(super) fn write(&self, translations: &[Option<Vec<Part>>], file: &Splicer) -> String {
        let (mut atoms, mut at) = (Vec::new(), 0);
        for (segment, parts) in self.segments.iter().zip(translations) {
            let Some(parts) = parts else { continue };
            let outer = self.atoms[..segment.range.start].last().and_then(Atom::emphasis);
            let mut formats = vec![outer.unwrap_or(&self.usual)];
            atoms.extend_from_slice(&self.atoms[at..segment.range.start]);
            for part in parts {
                let code = &self.atoms[segment.markup(part)];
                match (part, code) {
                    (Part::Text(text), _) => {
                        atoms.push(Atom::Text(text.clone(), formats[formats.len() - 1].clone()))
                    }
                    (_, [Atom::Emphasis(format)]) => formats.push(format),
                    (_, [Atom::EndOfEmphasis]) => _ = formats.pop(),
                    _ => atoms.extend_from_slice(code),
                }
            }
            at = segment.range.end;
        }
        atoms.extend_from_slice(&self.atoms[at..]);

        let w = &self.prefix;
        let run = |format: &Format, content: String| {
            let properties = if format.range.is_empty() {
                String::new()
            } else {
                file.copy(format.range.clone())
            };
            format!("<{w}r>{properties}{content}</{w}r>")
        };
        let write = |atom: &Atom| match atom {
            Atom::Text(text, format) => {
                let (open, close) = (format!("<{w}t xml:space=\"preserve\">"), format!("</{w}t>"));
                let text = xml::escape(text, "\n")
                    .replace('\u{2011}', &format!("{close}<{w}noBreakHyphen/>{open}"));
                run(format, open + &text + &close)
            }
            Atom::Object(range, format) => run(format, file.copy(range.clone())),
            Atom::Markup(range) => file.copy(range.clone()),
            Atom::Emphasis(_) | Atom::EndOfEmphasis => String::new(),
        };
        atoms.iter().map(write).collect()
    }
}

impl Atom {
    fn emphasis(&self) -> Option<&Format> {
        if let Self::Emphasis(format) = self { Some(format) } else { None }
    }
}

/// The formatting that words get which the translator adds between the codes. It is that of most
/// of the text, but no formatting at all wins if any word has it.
fn usual_format(atoms: &[(Atom, Kind)]) -> Format {
    let mut letters = HashMap::new();
    let texts = atoms.iter().filter_map(|(atom, _)| match atom {
        Atom::Text(text, format) => {
            Some((text.chars().filter(|own| own.is_alphabetic()).count(), format))
        }
        _ => None,
    });
    texts.clone().for_each(|(count, format)| *letters.entry(&format.look).or_insert(0) += count);
    let rank = |format: &&Format| {
        (format.look.is_empty() && letters[&format.look] > 0, letters[&format.look])
    };
    texts.map(|(_, format)| format).rev().max_by_key(rank).cloned().unwrap_or_default()
}
