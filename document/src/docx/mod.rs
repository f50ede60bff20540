//! Word's DOCX: a zip of XML parts. Paragraphs are translated wherever they are, in tables, text
//! boxes, headers, footers and notes. Every other part is copied as it is.

mod paragraph;

use std::io::{Cursor, Read, Write};
use std::path::{Path, PathBuf};

use mori_text::{Error, Result};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use crate::segment::Segment;
use crate::source::Source;
use crate::unit::{Options, Parsed, Skeleton, Target, Unit, Written};
use crate::xml::{self, Edit, Element};
use paragraph::Paragraph;

/// The ends of the content types of the parts that have text, or that set its language.
const KINDS: [&str; 7] =
    ["main", "header", "footer", "footnotes", "endnotes", "comments", "styles"];

type Archive = ZipArchive<Cursor<std::sync::Arc<[u8]>>>;

struct XmlPart {
    /// Its place in the archive.
    index: usize,
    source: Source,
    /// One in a text box comes before the one that holds the box.
    paragraphs: Vec<Paragraph>,
    /// They name the target language to the spelling checker.
    languages: Vec<Edit>,
}

struct Docx {
    name: PathBuf,
    archive: Archive,
    parts: Vec<XmlPart>,
}

fn unreadable(name: &Path, cause: impl std::fmt::Display) -> Error {
    Error::in_file(name, format!("not a readable .docx file ({cause})"))
}

/// A part's text. It may not be longer than the archive says, which was held against the limit.
fn unpack(archive: &mut Archive, index: usize, name: &Path) -> Result<Source> {
    let (mut part, mut bytes) =
        (archive.by_index(index).map_err(|cause| unreadable(name, cause))?, Vec::new());
    let (size, own_name) = (part.size(), name.join(part.name()));
    part.by_ref()
        .take(size + 1)
        .read_to_end(&mut bytes)
        .map_err(|cause| unreadable(name, cause))?;
    if bytes.len() as u64 > size {
        return Err(Error::in_file(own_name, "it expands past the size that the archive gives"));
    }
    Source::decode(&own_name, &bytes, &Options::default(), xml::find_charset)
}

pub(crate) fn read(name: &Path, bytes: &[u8], options: &Options) -> Result<Parsed> {
    let mut archive =
        Archive::new(Cursor::new(bytes.into())).map_err(|cause| unreadable(name, cause))?;
    let mut size = 0u64;
    for index in 0..archive.len() {
        size = size.saturating_add(
            archive.by_index_raw(index).map_err(|cause| unreadable(name, cause))?.size(),
        );
    }
    options.check(name, size)?;

    let types = archive.index_for_name("[Content_Types].xml");
    let types =
        unpack(&mut archive, types.ok_or_else(|| unreadable(name, "it lists no parts"))?, name)?;
    let (mut indexes, mut has_main) = (Vec::new(), false);
    for listed in xml::parse(&types)?.elements() {
        let kind = listed.attribute("ContentType").filter(|own| own.contains("word"));
        let kind = kind.and_then(|own| own.strip_suffix("+xml")?.rsplit('.').next());
        let Some(rank) = KINDS.iter().position(|&own| Some(own) == kind) else { continue };
        let part = listed.attribute("PartName").unwrap_or_default().trim_start_matches('/');
        let index = archive.index_for_name(part);
        has_main |= rank == 0 && index.is_some();
        indexes.extend(index.map(|index| (index, rank)));
    }
    if !has_main {
        return Err(unreadable(name, "it holds no Word document"));
    }
    indexes.sort_unstable();
    indexes.dedup_by_key(|&mut (index, _)| index);
    indexes.sort_by_key(|&(_, rank)| rank);

    let (mut parts, mut units, mut number) = (Vec::new(), Vec::new(), 0);
    for (index, _) in indexes {
        let (source, mut paragraphs, mut languages) =
            (unpack(&mut archive, index, name)?, Vec::new(), Vec::new());
        let (root, language) = (xml::parse(&source)?, options.language_tag());
        let prefix = root.split_name().0;
        visit(&root, &mut |element| match (element.split_name(), &language) {
            ((own, _), _) if own != prefix => {}
            ((_, "p"), _) => paragraphs.push(Paragraph::read(element, &source.text)),
            ((_, "lang"), Some(code)) => languages.push(element.set(&format!("{prefix}val"), code)),
            _ => {}
        });
        for paragraph in &paragraphs {
            number += 1;
            units.extend(
                paragraph.segments.iter().map(|own| Unit { text: own.unit_text(), line: number }),
            );
        }
        parts.push(XmlPart { index, source, paragraphs, languages });
    }
    Ok((units, Box::new(Docx { name: name.to_owned(), archive, parts })))
}

/// Each element after its children.
fn visit(element: &Element, see: &mut impl FnMut(&Element)) {
    element.elements().for_each(|child| visit(child, see));
    see(element);
}

impl Skeleton for Docx {
    fn write(&self, targets: &[Option<Target>]) -> Result<Written> {
        let (mut targets, mut changed) = (targets.iter(), hashbrown::HashMap::new());
        for XmlPart { index, source, paragraphs, languages } in &self.parts {
            let mut file = source.splicer();
            languages.iter().for_each(|edit| edit.apply(&mut file));
            for paragraph in paragraphs {
                let translated = |segment: &Segment| segment.translated(targets.next()?.as_ref());
                let translations: Vec<_> = paragraph.segments.iter().map(translated).collect();
                if translations.iter().any(Option::is_some) {
                    file.replace(paragraph.range.clone(), paragraph.write(&translations, &file));
                }
            }
            if !file.is_unchanged() {
                changed.insert(*index, source.encode(file));
            }
        }
        let pack = || -> zip::result::ZipResult<Vec<u8>> {
            let (mut archive, mut writer) =
                (self.archive.clone(), ZipWriter::new(Cursor::new(Vec::new())));
            let deflated =
                SimpleFileOptions::default().compression_method(CompressionMethod::Deflated);
            for index in 0..archive.len() {
                let part = archive.by_index_raw(index)?;
                let Some(bytes) = changed.get(&index) else {
                    writer.raw_copy_file(part)?;
                    continue;
                };
                writer.start_file(
                    part.name(),
                    deflated.last_modified_time(part.last_modified().unwrap_or_default()),
                )?;
                writer.write_all(bytes)?;
            }
            Ok(writer.finish()?.into_inner())
        };
        Ok(Written {
            bytes: pack().map_err(|cause| unreadable(&self.name, cause))?,
            refused: Vec::new(),
        })
    }
}
