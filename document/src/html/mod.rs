//! HTML. Each run of text and inline elements is a unit, and so is each `alt`, `title` and the like.

mod reader;
mod tokens;

use std::ops::Range;
use std::path::Path;

use mori_text::{Result, escape_xml, escape_xml_attribute};

use crate::prose::Prose;
use crate::segment::{Part, Segment};
use crate::source::{Source, label_after};
use crate::splice::Splicer;
use crate::unit::{Options, Parsed, Skeleton, Target, Written};
pub(crate) use reader::Reader;
use tokens::Tag;

const RIGHT_TO_LEFT: [&str; 11] =
    ["ar", "ckb", "dv", "fa", "he", "ks", "ps", "sd", "ug", "ur", "yi"];

/// Where in the markup a segment stands.
#[derive(Clone, Copy)]
pub(crate) enum Place {
    Content,
    Attribute { is_quoted: bool },
}

impl Place {
    pub(crate) fn render(self, segment: &Segment, parts: &[Part], file: &Splicer) -> String {
        let Self::Attribute { is_quoted } = self else {
            return segment.render(parts, file, |text| escape_xml(text).into());
        };
        let value =
            segment.render(parts, file, |text| escape_xml_attribute(text).replace('\'', "&#39;"));
        if is_quoted { value } else { format!("\"{value}\"") }
    }
}

struct Html {
    source: Source,
    segments: Prose<Place>,
    landmarks: Vec<(Tag, Range<usize>)>,
    language: Option<String>,
}

fn find_charset(text: &str) -> Option<Range<usize>> {
    let head = text[..text.floor_char_boundary(1 << 12)].to_ascii_lowercase();
    let mut tags =
        head.match_indices("<meta").filter_map(|(at, _)| Some(at..at + head[at..].find('>')?));
    let in_meta = tags.find_map(|tag| label_after(text, tag, "charset="));
    in_meta.or_else(|| crate::xml::find_charset(text))
}

pub(crate) fn read(name: &Path, bytes: &[u8], options: &Options) -> Result<Parsed> {
    let (source, mut reader) =
        (Source::decode(name, bytes, options, find_charset)?, Reader::default());
    reader.read(&source.text, 0..source.text.len());
    let content = reader.stream.segments().into_iter().map(|own| (own, Place::Content));
    let values =
        reader.attributes.into_iter().map(|(own, is_quoted)| (own, Place::Attribute { is_quoted }));
    let segments = Prose::new(content.chain(values).collect());
    let (landmarks, language) = (reader.landmarks, options.language_tag());
    Ok((segments.units(&source), Box::new(Html { source, segments, landmarks, language })))
}

impl Skeleton for Html {
    fn write(&self, targets: &[Option<Target>]) -> Result<Written> {
        let mut file = self.source.splicer();
        if self.language.is_some() || self.segments.is_changed_by(targets) {
            self.set_language(&mut file);
        }
        let refused = self.segments.write(targets, &mut file, |segment, place, parts, file| {
            Ok(place.render(segment, parts, file))
        });
        // Nothing told a browser the encoding of a page in ASCII, and now something must.
        let Source { text, charset, has_mark, .. } = &self.source;
        if let Some((_, head)) = self.landmark("head")
            && charset.is_none()
            && !has_mark
            && text.is_ascii()
            && !file.finish().is_ascii()
        {
            file.insert(head.end, "<meta charset=\"utf-8\"/>");
        }
        Ok(Written { bytes: self.source.encode(file), refused })
    }
}

impl Html {
    fn landmark(&self, name: &str) -> Option<&(Tag, Range<usize>)> {
        self.landmarks.iter().find(|(tag, _)| tag.name == name)
    }

    /// Changes the page's `lang`, and each that repeats it. Other languages mark quotations.
    fn set_language(&self, file: &mut Splicer) {
        let Some((root, range)) = self.landmark("html") else { return };
        let (old, new) = (root.value("lang"), self.language.as_deref());
        if old.is_some() && new.is_none() {
            let name = self.source.name.display();
            tracing::warn!("{name}: `lang` is now empty; name the language with --target-language");
        }
        let mut set = |tag: &Tag, name: &str, value: &str| {
            let place = tag.attribute(name).and_then(|own| own.place(&self.source.text));
            if let Some((place, is_quoted)) = place {
                file.replace(place, if is_quoted { value.into() } else { format!("\"{value}\"") });
            }
        };
        for (tag, _) in self.landmarks.iter().filter(|(tag, _)| tag.value("lang") == old) {
            ["lang", "xml:lang"].iter().for_each(|name| set(tag, name, new.unwrap_or_default()));
        }
        let Some(new) = new else { return };
        let is_leftward = RIGHT_TO_LEFT.iter().any(|&own| new.split('-').next() == Some(own));
        if root.value("dir") != Some("auto") {
            set(root, "dir", if is_leftward { "rtl" } else { "ltr" });
        }
        let after_name = range.start + "<html".len();
        if old.is_none() {
            file.insert(after_name, &format!(" lang=\"{new}\""));
        }
        if is_leftward && root.attribute("dir").is_none() {
            file.insert(after_name, " dir=\"rtl\"");
        }
    }
}

/// Text with its character references resolved. Any `<` in it is a sign.
pub(crate) fn unescape(text: &str) -> String {
    let text = text.replace('<', "&lt;");
    match tokens::tokens(&text, 0..text.len()).pop() {
        Some((tokens::Token::Text(plain), _)) => plain,
        _ => String::new(),
    }
}
