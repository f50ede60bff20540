//! gettext's PO files, read as `msgfmt` reads them.
//!
//! Each entry knows its lines, so a writer can replace a translation and copy everything else.
//!
//! ```
//! use mori_text::{LineReader, po::Catalogue};
//!
//! let text = "#, c-format\nmsgid \"%d file\"\nmsgstr\n\"%d Datei\"\n";
//! let catalogue = Catalogue::read(&mut LineReader::from_text("de.po", text)?)?;
//! let entry = &catalogue.entries[0];
//! assert_eq!((&*entry.source, &*entry.translations[0]), ("%d file", "%d Datei"));
//! assert_eq!((entry.lines.clone(), entry.translation_lines.clone()), (1..5, 3..5));
//! # Ok::<(), mori_text::Error>(())
//! ```

mod parse;
mod plural;

use std::ops::Range;
use std::path::Path;

use crate::{Encoding, Error, LineReader, Pair, Result};
pub use plural::PluralForms;

/// The entries of one file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Catalogue {
    /// Every entry in order, with the header and without the obsolete ones.
    pub entries: Vec<Entry>,
    /// The charset that the header names.
    pub encoding: Encoding,
}

/// A message and its translation. Escapes are resolved, so the texts may hold line breaks.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Entry {
    /// Its lines, counted from 1, with the comments above it.
    pub lines: Range<u64>,
    /// The lines from its first `msgstr` to its end.
    pub translation_lines: Range<u64>,
    /// The flags after `#,`, such as `fuzzy` and `c-format`.
    pub flags: Vec<String>,
    /// The `msgctxt`.
    pub context: Option<String>,
    /// The `msgid`.
    pub source: String,
    /// The `msgid_plural`.
    pub plural_source: Option<String>,
    /// The `msgstr`, or one for each plural form.
    pub translations: Vec<String>,
}

impl Entry {
    /// Whether this entry describes the file.
    pub fn is_header(&self) -> bool {
        self.source.is_empty() && self.context.is_none()
    }

    /// Whether its translation still awaits review.
    pub fn is_fuzzy(&self) -> bool {
        self.flags.iter().any(|flag| flag == "fuzzy")
    }
}

impl Catalogue {
    /// Reads a file in the charset that its header names.
    pub fn read(reader: &mut LineReader) -> Result<Self> {
        let head = reader.head()?;
        let encoding = parse::charset(&head).unwrap_or_default();
        reader.declare(encoding, &head);
        Ok(Self { entries: parse::entries(reader, encoding)?, encoding })
    }

    /// A field of the header, such as `Language`.
    pub fn header_field(&self, name: &str) -> Option<&str> {
        let header = self.entries.iter().find(|entry| entry.is_header())?;
        let mut fields =
            header.translations.first()?.lines().filter_map(|line| line.split_once(':'));
        fields.find(|(own, _)| own.trim().eq_ignore_ascii_case(name)).map(|(_, value)| value.trim())
    }

    /// The header's `Plural-Forms`, or English's if it has none. The error is a cause.
    pub fn plural_forms(&self) -> Result<PluralForms, String> {
        match self.header_field("Plural-Forms") {
            // A template has these words where the formula goes.
            Some(field) if !field.is_empty() && !field.contains("EXPRESSION") => field.parse(),
            _ => Ok(PluralForms::default()),
        }
    }

    /// Whether a file that starts with these bytes is a PO file.
    pub(crate) fn is_start(head: &[u8]) -> bool {
        let head = String::from_utf8_lossy(head);
        let mut lines = head.trim_start_matches('\u{feff}').split(['\n', '\r']).map(str::trim);
        let first =
            lines.find(|line| !line.is_empty() && !line.starts_with('#')).unwrap_or_default();
        let rest = ["msgid", "msgctxt", "domain"].iter().find_map(|word| first.strip_prefix(word));
        rest.is_some_and(|rest| rest.is_empty() || rest.trim_start().starts_with('"'))
            && head.contains("msgstr")
            || first.starts_with("msgid \"")
    }

    /// The singular with the form for one, and the plural with each other form. A fuzzy entry is
    /// no translation yet, so its targets are empty. `name` is the file's, for errors.
    pub(crate) fn pairs(&self, name: &Path) -> Result<Vec<(u64, Pair)>> {
        let singular = self.plural_forms().and_then(|forms| forms.form(1));
        let one_line = |text: &str| text.replace(|letter: char| letter.is_ascii_control(), " ");
        let mut pairs = Vec::new();
        for entry in self.entries.iter().filter(|entry| !entry.source.is_empty()) {
            let mut add = |source: &str, form: usize| {
                let target = entry.translations.get(form).filter(|_| !entry.is_fuzzy());
                let target = one_line(target.map_or("", String::as_str));
                pairs.push((entry.lines.start, (one_line(source), target)));
            };
            let Some(plural) = &entry.plural_source else {
                add(&entry.source, 0);
                continue;
            };
            let singular = singular.clone().map_err(|cause| {
                let header = self.entries.iter().find(|entry| entry.is_header());
                Error::at_line(name, header.map_or(1, |own| own.translation_lines.start), cause)
            })?;
            add(&entry.source, singular);
            let forms = entry.translations.len();
            (0..forms)
                .filter(|&form| form != singular || forms == 1)
                .for_each(|form| add(plural, form));
        }
        Ok(pairs)
    }
}
