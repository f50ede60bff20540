//! Files to translatable units and back: PO, XLIFF, HTML, Markdown, subtitles, USFM and DOCX.
//!
//! This crate knows no model. A [`Document`] lists its [`Unit`]s and takes their translations. In a
//! unit, the inline codes of every format look alike: `<g1>` and `</g1>` stand around words, `<x2/>`
//! stands alone, and `&lt;`, `&gt;` and `&amp;` are text. All that lies outside the translated
//! units is copied byte for byte.
//!
//! ```
//! use mori_document::{Document, Format, Options};
//!
//! let html = b"<p>Open the <a href='f'>file</a></p>";
//! let document = Document::parse("a.html", html, Format::Html, &Options::default())?;
//! assert_eq!(document.units()[0].text, "Open the <g1>file</g1>");
//! let written = document.write(&[Some("<g1>Datei</g1> & so öffnen".into())])?;
//! assert_eq!(written.bytes, "<p><a href='f'>Datei</a> &amp; so öffnen</p>".as_bytes());
//! # Ok::<(), mori_text::Error>(())
//! ```

// What the formats share: unit, source, splice, segment, inline, prose and xml, in that order.
mod corpus;
mod docx;
mod format;
mod html;
mod inline;
mod markdown;
mod plain;
mod po;
mod prose;
mod segment;
mod source;
mod splice;
mod subtitles;
mod unit;
mod usfm;
mod xliff;
mod xml;

use std::path::{Path, PathBuf};

use mori_text::{Error, Result};

pub use corpus::{read_corpus, read_parallel_files};
pub use format::Format;
use unit::Skeleton;
pub use unit::{Options, Target, Unit, Written};

/// A file, taken apart into what is to be translated and what is to be kept.
pub struct Document {
    name: PathBuf,
    units: Vec<Unit>,
    skeleton: Box<dyn Skeleton>,
}

impl Document {
    /// Reads a file, which may be compressed, or standard input for the path `-`.
    pub fn open(path: impl AsRef<Path>, format: Format, options: &Options) -> Result<Self> {
        let path = path.as_ref();
        let name = if path == "-" { Path::new("standard input") } else { path };
        Self::parse(name, &mori_text::read_bytes(path, options.max_bytes)?, format, options)
    }

    /// Reads the content of a file. `name` stands for it in errors.
    pub fn parse(
        name: impl AsRef<Path>,
        bytes: &[u8],
        format: Format,
        options: &Options,
    ) -> Result<Self> {
        let name = name.as_ref();
        options.check(name, bytes.len() as u64)?;
        let read = match format {
            Format::Text => plain::read,
            Format::Po => po::read,
            Format::Xliff => xliff::read,
            Format::Html => html::read,
            Format::Markdown => markdown::read,
            Format::Srt => subtitles::read_srt,
            Format::Vtt => subtitles::read_vtt,
            Format::Usfm => usfm::read,
            Format::Docx => docx::read,
        };
        let (units, skeleton) = read(name, bytes, options)?;
        Ok(Self { name: name.to_owned(), units, skeleton })
    }

    /// What errors call the file.
    pub fn name(&self) -> &Path {
        &self.name
    }

    /// What is to be translated. Finished and protected text is not listed.
    pub fn units(&self) -> &[Unit] {
        &self.units
    }

    /// The file with one target for each unit. A unit with none is left as it was.
    ///
    /// No target can break the file. Whatever is not one of its unit's tags is written as text,
    /// a tag that is repeated counts once, and one that is missing goes at the end.
    pub fn write(&self, targets: &[Option<Target>]) -> Result<Written> {
        if targets.len() != self.units.len() {
            let (units, given) = (self.units.len(), targets.len());
            let cause = format!("has {units} units, but was given {given} translations");
            return Err(Error::in_file(&self.name, cause));
        }
        self.skeleton.write(targets)
    }
}
