//! The one reader of text files.

use std::borrow::Cow;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::{Path, PathBuf};

use crate::decompress::{Stream, unwrap};
use crate::encoding::LineDecoder;
use crate::{Encoding, Error, Result, composed};

const MAX_LINE_BYTES: usize = 16 << 20;
/// How much of a file is searched for its format and for the name of its encoding.
const HEAD_BYTES: u64 = 1 << 20;
const BUFFER_BYTES: usize = 1 << 16;

/// Reads a file line by line, whatever its compression, byte-order mark and line ends.
/// Lines come out in Unicode's composed form, NFC.
pub struct LineReader {
    name: PathBuf,
    stream: BufReader<Stream>,
    terminator: u8,
    buffer: Vec<u8>,
    number: u64,
    decoder: LineDecoder,
    composed: String,
    composes: bool,
}

/// One line, without its line end.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Line<'a> {
    /// The content.
    pub text: &'a str,
    /// The position in the file, counted from 1.
    pub number: u64,
    /// Whether this line or an earlier one was changed by composing it.
    pub any_composed: bool,
    file: &'a Path,
}

impl Line<'_> {
    /// An error that names this line.
    pub fn error(&self, cause: impl Display) -> Error {
        Error::at_line(self.file, self.number, cause)
    }
}

impl LineReader {
    /// Opens a Unicode file, or standard input for the path `-`.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_in(path, Encoding::default())
    }

    /// Opens a file that is in `encoding` if it is not Unicode.
    pub fn open_in(path: impl AsRef<Path>, encoding: Encoding) -> Result<Self> {
        let path = path.as_ref();
        if path == Path::new("-") {
            return Self::new("standard input", io::stdin(), encoding);
        }
        Self::new(path, File::open(path).map_err(|error| Error::io(path, error))?, encoding)
    }

    /// Reads from any stream; `name` stands for it in errors.
    pub fn new(
        name: impl AsRef<Path>,
        stream: impl Read + Send + 'static,
        encoding: Encoding,
    ) -> Result<Self> {
        let name = name.as_ref().to_owned();
        let (stream, is_transcoded) =
            unwrap(Box::new(stream), encoding).map_err(|error| Error::io(&name, error))?;
        let (stream, decoder) = (
            BufReader::with_capacity(BUFFER_BYTES, stream),
            LineDecoder::new(encoding, is_transcoded),
        );
        Ok(Self {
            name,
            stream,
            terminator: b'\n',
            buffer: Vec::new(),
            number: 0,
            decoder,
            composed: String::new(),
            composes: true,
        })
    }

    /// Reads text that is already in memory.
    pub fn from_text(name: impl AsRef<Path>, text: impl Into<String>) -> Result<Self> {
        Self::new(name, Cursor::new(text.into()), Encoding::default())
    }

    /// Gives lines in whatever Unicode form the file has them, as a metric must see them.
    pub fn without_composing(self) -> Self {
        Self { composes: false, ..self }
    }

    /// What errors call this stream.
    pub fn name(&self) -> &Path {
        &self.name
    }

    /// Whether the latest error was for a line past the limit. Reading can go on after that.
    pub fn is_at_overlong_line(&self) -> bool {
        self.buffer.len() > MAX_LINE_BYTES && !self.buffer.contains(&0)
    }

    /// The next line, or `None` at the end.
    pub fn next_line(&mut self) -> Result<Option<Line<'_>>> {
        self.fill()?;
        // Only a file with no line feed at all has CR line ends: elsewhere a CR is content.
        if self.number == 0 && !self.buffer.ends_with(b"\n") && self.buffer.contains(&b'\r') {
            self.restart_with_cr_line_ends();
            self.fill()?;
        }
        if self.buffer.is_empty() || self.buffer == "\u{feff}".as_bytes() {
            return Ok(None);
        }
        self.number += 1;
        let fault = |cause: &str| Error::at_line(&self.name, self.number, cause);
        if self.buffer.len() > MAX_LINE_BYTES {
            return Err(fault("the line is longer than the limit of 16 MiB"));
        }
        let mut bytes = self.buffer.strip_suffix(b"\n").unwrap_or(&self.buffer);
        while let Some(shorter) = bytes.strip_suffix(b"\r") {
            bytes = shorter;
        }
        let mut text = self.decoder.decode(bytes).map_err(|cause| fault(&cause))?;
        if self.composes
            && let Cow::Owned(changed) = composed(text)
        {
            self.composed = changed;
            text = &self.composed;
        }
        Ok(Some(Line {
            text,
            number: self.number,
            any_composed: !self.composed.is_empty(),
            file: &self.name,
        }))
    }

    /// Whether the next line has yet to be read from the stream, which may keep it waiting.
    pub fn would_wait(&self) -> bool {
        memchr::memchr(self.terminator, self.stream.buffer()).is_none()
    }

    /// All the remaining lines.
    pub fn read_all(&mut self) -> Result<Vec<String>> {
        let mut lines = Vec::new();
        while let Some(line) = self.next_line()? {
            lines.push(line.text.to_owned());
        }
        Ok(lines)
    }

    /// A checksum of the remaining lines, which their encoding and line ends do not change.
    pub fn checksum(&mut self) -> Result<u64> {
        let mut sum = 0;
        while let Some(line) = self.next_line()? {
            sum = xxhash_rust::xxh3::xxh3_64_with_seed(line.text.as_bytes(), sum);
        }
        Ok(sum)
    }

    /// The first of the remaining bytes, which stay to be read.
    pub(crate) fn head(&mut self) -> Result<Vec<u8>> {
        let head = self.read_bytes(HEAD_BYTES)?;
        self.put_back(head.clone());
        Ok(head)
    }

    /// As many as `most` of the remaining bytes, undecoded.
    pub(crate) fn read_bytes(&mut self, most: u64) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        match self.stream.by_ref().take(most).read_to_end(&mut bytes) {
            Ok(_) => Ok(bytes),
            Err(error) => Err(Error::io(&self.name, error)),
        }
    }

    /// Reads on in the encoding that the file's `head` names. Editors convert a file to UTF-8
    /// without changing that name, so a head that is UTF-8 beyond ASCII overrules it.
    pub(crate) fn declare(&mut self, encoding: Encoding, head: &[u8]) {
        let is_utf8 = str::from_utf8(head).err().is_none_or(|error| error.error_len().is_none());
        if head.is_ascii() || !is_utf8 {
            self.decoder.declare(encoding);
        }
    }

    /// The number of the latest line.
    pub(crate) fn line_number(&self) -> u64 {
        self.number
    }

    fn put_back(&mut self, bytes: Vec<u8>) {
        let rest = std::mem::replace(&mut self.stream, BufReader::new(Box::new(io::empty())));
        let whole = Cursor::new(bytes).chain(rest);
        self.stream = BufReader::with_capacity(BUFFER_BYTES, Box::new(whole));
    }

    fn fill(&mut self) -> Result<()> {
        if self.buffer.len() > MAX_LINE_BYTES && self.buffer.last() != Some(&self.terminator) {
            self.stream
                .skip_until(self.terminator)
                .map_err(|error| Error::at_line(&self.name, self.number, error))?;
        }
        self.buffer.clear();
        let mut limited = self.stream.by_ref().take(MAX_LINE_BYTES as u64 + 1);
        match limited.read_until(self.terminator, &mut self.buffer) {
            Ok(_) => Ok(()),
            Err(error) => Err(Error::at_line(&self.name, self.number + 1, error)),
        }
    }

    fn restart_with_cr_line_ends(&mut self) {
        let read = std::mem::take(&mut self.buffer);
        self.put_back(read);
        self.terminator = b'\r';
    }
}
