//! A text file as one string, and the way back to its encoding and line ends.

use std::fmt::Display;
use std::ops::Range;
use std::path::{Path, PathBuf};

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use mori_text::{Error, Result};

use crate::splice::Splicer;
use crate::unit::Options;

/// Finds the name of its encoding in a file's text, of which only the ASCII need be right.
pub(crate) type FindCharset = fn(&str) -> Option<Range<usize>>;

pub(crate) struct Source {
    pub(crate) name: PathBuf,
    /// Without its byte-order mark, and with its own line ends unless those are CR alone.
    pub(crate) text: String,
    /// The line end to use in new lines.
    pub(crate) newline: &'static str,
    /// Where the text names its encoding.
    pub(crate) charset: Option<Range<usize>>,
    pub(crate) has_mark: bool,
    /// Whether lines end in CR alone, which not every parser knows. The text then has LF instead.
    ends_lines_with_cr: bool,
    encoding: &'static Encoding,
    find_charset: FindCharset,
    line_starts: Vec<usize>,
}

impl Source {
    /// A byte-order mark decides the encoding. Next comes text that is valid UTF-8 beyond ASCII,
    /// since editors convert files without changing what they declare.
    pub(crate) fn decode(
        name: &Path,
        bytes: &[u8],
        options: &Options,
        find_charset: FindCharset,
    ) -> Result<Self> {
        let head = String::from_utf8_lossy(&bytes[..bytes.len().min(1 << 16)]);
        let declared = find_charset(&head).and_then(|label| head[label].parse().ok());
        let legacy = |own: mori_text::Encoding| Encoding::for_label(own.name()?.as_bytes());
        let given = legacy(options.encoding);
        let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| {
            let encoding = match declared.and_then(legacy).filter(|own| own.is_ascii_compatible()) {
                _ if given.is_some_and(|own| !own.is_ascii_compatible()) => given,
                _ if !bytes.is_ascii() && str::from_utf8(bytes).is_ok() => None,
                None if bytes.is_ascii() => None,
                declared => declared.or(given),
            };
            (encoding.unwrap_or(UTF_8), 0)
        });

        let mut decoder = encoding.new_decoder_without_bom_handling();
        let most = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
        let mut text = String::with_capacity(most.unwrap_or_default());
        let (result, _) =
            decoder.decode_to_string_without_replacement(&bytes[mark..], &mut text, true);
        let ends_lines_with_cr = text.contains('\r') && !text.contains('\n');
        if ends_lines_with_cr {
            text = text.replace('\r', "\n");
        }
        let newline = match text.find('\n') {
            Some(first) if text[..first].ends_with('\r') => "\r\n",
            _ => "\n",
        };
        let line_starts = [0].into_iter().chain(text.match_indices('\n').map(|(at, _)| at + 1));
        let source = Self {
            name: name.to_owned(),
            line_starts: line_starts.collect(),
            charset: find_charset(&text),
            has_mark: mark > 0,
            ends_lines_with_cr,
            text,
            newline,
            encoding,
            find_charset,
        };
        if let Some(at) = source.text.find('\0') {
            let cause =
                "a NUL byte: this is a binary file, or it needs --encoding utf-16le or utf-16be";
            return Err(source.error(at, cause));
        } else if result != DecoderResult::InputEmpty {
            let remedy = "say what the file is in with --encoding, such as --encoding latin1";
            let cause = format!("invalid {}; {remedy}", encoding.name());
            return Err(source.error(source.text.len(), cause));
        }
        Ok(source)
    }

    /// The line of a position, from 1.
    pub(crate) fn line(&self, at: usize) -> u64 {
        self.line_starts.partition_point(|&start| start <= at) as u64
    }

    /// Where a line is, without its line end.
    pub(crate) fn line_range(&self, line: u64) -> Range<usize> {
        let start_of = |index| self.line_starts.get(index).copied().unwrap_or(self.text.len());
        let (start, next) = (start_of(line as usize - 1), start_of(line as usize));
        start..start + self.text[start..next].trim_end_matches(['\n', '\r']).len()
    }

    pub(crate) fn lines(&self) -> impl Iterator<Item = Range<usize>> {
        (1..=self.line_starts.len() as u64).map(|line| self.line_range(line))
    }

    pub(crate) fn error(&self, at: usize, cause: impl Display) -> Error {
        Error::at_line(&self.name, self.line(at), cause)
    }

    /// The name to give in a new declaration of the encoding.
    pub(crate) fn encoding_name(&self) -> &'static str {
        self.encoding.output_encoding().name()
    }

    pub(crate) fn splicer(&self) -> Splicer<'_> {
        Splicer::new(&self.text)
    }

    /// The edited text in the file's own encoding. If that lacks a letter of the translation, the
    /// file becomes UTF-8, and says so where it named its encoding or else by a byte-order mark.
    pub(crate) fn encode(&self, splicer: Splicer) -> Vec<u8> {
        let mark = if self.has_mark { "\u{feff}" } else { "" };
        let mut text = mark.to_owned() + &splicer.finish();
        if self.ends_lines_with_cr {
            text = text.replace('\n', "\r");
        }
        if self.encoding == UTF_8 {
            return text.into_bytes();
        } else if self.encoding == UTF_16LE {
            return text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        } else if self.encoding == UTF_16BE {
            return text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        }
        let (bytes, _, lacks_letters) = self.encoding.encode(&text);
        if !lacks_letters && !self.outgrows_its_label(&bytes) {
            return bytes.into_owned();
        }
        let (name, encoding) = (self.name.display(), self.encoding.name());
        tracing::info!("{name}: the translation does not fit {encoding}, so it is in UTF-8");
        match (self.find_charset)(&text) {
            Some(label) => text.replace_range(label, "UTF-8"),
            None => text.insert(0, '\u{feff}'),
        }
        text.into_bytes()
    }

    /// Browsers read ASCII and ISO 8859-1 as windows-1252, which has more letters. Other programs
    /// do not, so a translation must not bring those letters in.
    fn outgrows_its_label(&self, bytes: &[u8]) -> bool {
        let label = self.charset.clone().map_or("1252", |label| &self.text[label]).to_lowercase();
        if self.encoding != WINDOWS_1252 || label.contains("1252") {
            return false;
        }
        let beyond = if label.contains("ascii") { 0x80..=0xff } else { 0x80..=0x9f };
        let count = |bytes: &[u8]| bytes.iter().filter(|byte| beyond.contains(*byte)).count();
        count(bytes) > count(&self.encoding.encode(&self.text).0)
    }
}

/// The name of an encoding that comes after `key`, within a part of the text.
pub(crate) fn label_after(text: &str, within: Range<usize>, key: &str) -> Option<Range<usize>> {
    let after = within.start + text[within.clone()].to_ascii_lowercase().find(key)? + key.len();
    let rest = text[after..within.end].trim_start_matches([' ', '=', '"', '\'']);
    let is_in_name = |byte: &u8| byte.is_ascii_alphanumeric() || b"-_.".contains(byte);
    let (start, length) = (within.end - rest.len(), rest.bytes().take_while(is_in_name).count());
    (length > 0).then_some(start..start + length)
}
