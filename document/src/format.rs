//! The formats, and how a file's name tells them.

use std::path::Path;
use std::str::FromStr;

/// A kind of file. It is parsed from its name in lower case, or from one of its extensions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Plain text, in which each line is a unit.
    Text,
    /// gettext's PO and POT.
    Po,
    /// XLIFF 1.2 and 2.
    Xliff,
    /// HTML, as a whole page or a fragment.
    Html,
    /// CommonMark, with GitHub's extensions and front matter.
    Markdown,
    /// SubRip subtitles.
    Srt,
    /// WebVTT subtitles.
    Vtt,
    /// Unified Standard Format Markers, for scripture.
    Usfm,
    /// Word's documents.
    Docx,
}

const NAMES: [(Format, &[&str]); 9] = [
    (Format::Text, &["text", "txt"]),
    (Format::Po, &["po", "pot"]),
    (Format::Xliff, &["xliff", "xlf"]),
    (Format::Html, &["html", "htm", "xhtml"]),
    (Format::Markdown, &["markdown", "md"]),
    (Format::Srt, &["srt"]),
    (Format::Vtt, &["vtt"]),
    (Format::Usfm, &["usfm", "sfm"]),
    (Format::Docx, &["docx"]),
];

impl Format {
    /// Every extension that names a format, without its dot.
    pub fn extensions() -> impl Iterator<Item = &'static str> {
        NAMES.into_iter().flat_map(|(_, names)| names.iter().copied())
    }

    /// The format that a file's extension names, such as PO for `de.po` and for `de.PO.gz`.
    pub fn of_path(path: impl AsRef<Path>) -> Option<Self> {
        mori_text::format_extension(path.as_ref()).parse().ok()
    }
}

impl FromStr for Format {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let found = NAMES.iter().find(|(_, names)| names.contains(&name));
        found.map(|&(format, _)| format).ok_or_else(|| {
            format!("the format must be one of {}", NAMES.map(|(_, names)| names[0]).join(", "))
        })
    }
}
