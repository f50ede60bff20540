//! From bytes in any encoding to Unicode text in one form.

use std::borrow::Cow;
use std::str::FromStr;

use encoding_rs::{REPLACEMENT, UTF_8};
use unicode_normalization::{UnicodeNormalization, is_nfc, is_nfd};

/// The text in Unicode's composed form, NFC, which is the form of every word in a model.
/// Text that is already composed is borrowed.
///
/// ```
/// assert_eq!(mori_text::composed("cafe\u{301}"), "café");
/// ```
#[inline]
pub fn composed(text: &str) -> Cow<'_, str> {
    if text.is_ascii() || is_nfc(text) { Cow::Borrowed(text) } else { text.nfc().collect() }
}

/// Whether one text has combining accents where the other has composed letters. Words that look
/// the same may then differ.
///
/// ```
/// assert!(mori_text::forms_differ(&["cafe\u{301}"], &["café"]));
/// assert!(!mori_text::forms_differ(&["cafe\u{301}"], &["the\u{301}", "tea"]));
/// ```
pub fn forms_differ(one: &[impl AsRef<str>], other: &[impl AsRef<str>]) -> bool {
    fn breaks(lines: &[impl AsRef<str>], form: fn(&str) -> bool) -> bool {
        !lines.iter().all(|line| form(line.as_ref()))
    }
    breaks(one, is_nfc) && breaks(other, is_nfd) || breaks(other, is_nfc) && breaks(one, is_nfd)
}

/// What files are in when they are not Unicode. The default is that all of them are.
///
/// Each file's first line beyond ASCII decides whether it is UTF-8 after all, so one setting
/// serves a corpus whose two sides differ. Parse one from a label such as `euc-jp` or `latin1`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Encoding(Option<&'static encoding_rs::Encoding>);

impl Encoding {
    /// The encoding's name on the web, such as `EUC-JP`, or `None` for the default.
    pub fn name(self) -> Option<&'static str> {
        self.0.map(encoding_rs::Encoding::name)
    }

    pub(crate) fn legacy(self) -> Option<&'static encoding_rs::Encoding> {
        self.0
    }
}

impl FromStr for Encoding {
    type Err = String;

    fn from_str(label: &str) -> Result<Self, String> {
        let spellings = [
            label.to_owned(),
            label.replace('_', "-"),
            label.replace(['-', '_'], ""),
            label.replace("cp932", "ms932"),
        ];
        let found =
            spellings.iter().find_map(|label| encoding_rs::Encoding::for_label(label.as_bytes()));
        match found.filter(|&found| found != REPLACEMENT) {
            Some(found) => Ok(Self((found != UTF_8).then_some(found))),
            None => Err(format!(
                "`{label}` is not an encoding; try latin1, windows-1251, shift_jis, euc-jp, gbk or utf-16le"
            )),
        }
    }
}

/// Turns the lines of one file into text.
pub(crate) struct LineDecoder {
    legacy: Option<&'static encoding_rs::Encoding>,
    is_settled: bool,
    is_transcoded: bool,
    decoded: String,
}

impl LineDecoder {
    pub(crate) fn new(encoding: Encoding, is_transcoded: bool) -> Self {
        Self {
            legacy: encoding.0.filter(|_| !is_transcoded),
            is_settled: false,
            is_transcoded,
            decoded: String::new(),
        }
    }

    /// Takes the encoding that a file names for itself, unless a byte-order mark has settled it.
    pub(crate) fn declare(&mut self, encoding: Encoding) {
        if let Some(legacy) = encoding.0.filter(|own| own.is_ascii_compatible())
            && !self.is_transcoded
        {
            (self.legacy, self.is_settled) = (Some(legacy), true);
        }
    }

    /// The error is a cause.
    #[inline]
    pub(crate) fn decode<'a>(&'a mut self, bytes: &'a [u8]) -> Result<&'a str, String> {
        if memchr::memchr(0, bytes).is_some() {
            return Err(
                "a NUL byte: this is a binary file, or it needs --encoding utf-16le or utf-16be"
                    .into(),
            );
        }
        if self.legacy.is_some() && !self.is_settled && !bytes.is_ascii() {
            self.is_settled = true;
            self.legacy.take_if(|_| str::from_utf8(bytes).is_ok());
        }
        if let Some(legacy) = self.legacy {
            let decoded = legacy.decode_without_bom_handling_and_without_replacement(bytes);
            self.decoded = decoded
                .ok_or_else(|| format!("invalid {}; is --encoding right?", legacy.name()))?
                .into_owned();
            return Ok(&self.decoded);
        }
        let text = str::from_utf8(bytes).map_err(|_| match self.is_settled {
            true => "invalid UTF-8, in a file whose earlier lines are UTF-8",
            false => {
                "invalid UTF-8; say what the file is in with --encoding, such as --encoding latin1"
            }
        })?;
        if self.is_transcoded && text.contains(char::REPLACEMENT_CHARACTER) {
            return Err("bytes that are not valid in the file's encoding".into());
        }
        // Joining files leaves byte-order marks at the starts of later lines too.
        Ok(text.trim_start_matches('\u{feff}'))
    }
}
