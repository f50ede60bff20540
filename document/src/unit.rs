//! What goes into a format's reader, and what comes out of its writer.

use std::path::Path;

use mori_text::{Encoding, Error, Result};

/// How a document is read and written.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// What a file is in, if it is not Unicode and does not name its encoding.
    pub encoding: Encoding,
    /// The code of the target language, such as `de` or `pt-BR`, for formats that record it.
    pub target_language: Option<String>,
    /// The most bytes of a file, once it is decompressed. The default is 128 MiB.
    pub max_bytes: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self { encoding: Encoding::default(), target_language: None, max_bytes: 128 << 20 }
    }
}

impl Options {
    pub(crate) fn check(&self, name: &Path, bytes: u64) -> Result<()> {
        let is_subtag = |tag: &str| {
            (1..=8).contains(&tag.len()) && tag.bytes().all(|byte| byte.is_ascii_alphanumeric())
        };
        let cause = match &self.target_language {
            Some(code) if !code.split(['-', '_', '@']).all(is_subtag) => {
                format!("{code:?} is not a language code such as de or pt-BR")
            }
            _ if bytes > self.max_bytes => {
                format!("it expands past the limit of {} bytes", self.max_bytes)
            }
            _ => return Ok(()),
        };
        Err(Error::in_file(name, cause))
    }

    /// The target language as HTML and XML spell it.
    pub(crate) fn language_tag(&self) -> Option<String> {
        self.target_language.as_ref().map(|code| code.replace(['_', '@'], "-"))
    }
}

/// A paragraph, message or sentence that is translated whole.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Unit {
    /// Its text, with tags for its inline codes. A program's messages, in PO and XLIFF, also keep
    /// their own markup, placeholders and line breaks as they are.
    pub text: String,
    /// The line on which it starts, from 1. In DOCX it is the number of its paragraph.
    pub line: u64,
}

/// The translation of a unit. Text converts to one.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Target {
    /// Its text, with the tags of its unit.
    pub text: String,
    /// Whether it is a stored translation of the very same text. PO and XLIFF record that.
    pub is_exact_match: bool,
}

impl<T: Into<String>> From<T> for Target {
    fn from(text: T) -> Self {
        Self { text: text.into(), is_exact_match: false }
    }
}

/// A translated file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Written {
    /// Its content.
    pub bytes: Vec<u8>,
    /// The units that were left as they were, because the format cannot hold their targets. Each
    /// is given by its index, with the cause.
    pub refused: Vec<(usize, String)>,
}

/// All of a file but the translations, and the knowledge of where they go.
pub(crate) trait Skeleton: Send + Sync {
    /// There is one target for each unit.
    fn write(&self, targets: &[Option<Target>]) -> Result<Written>;
}

/// What each format's reader gives.
pub(crate) type Parsed = (Vec<Unit>, Box<dyn Skeleton>);
