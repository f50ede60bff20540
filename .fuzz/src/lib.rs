//! What the fuzz targets share. Any result or error is fine; a panic or a hang is a bug.

pub mod document;

use std::io::Cursor;
use std::path::{Path, PathBuf};

use mori_decoder::{Decoder, Input, Request};
use mori_text::{Encoding, LineReader};

/// The bytes as a text file.
pub fn lines(bytes: &[u8]) -> Option<LineReader> {
    LineReader::new("fuzz", Cursor::new(bytes.to_vec()), Encoding::default()).ok()
}

/// Runs `read` on the bytes as a file with this extension.
pub fn with_file(bytes: &[u8], extension: &str, read: impl FnOnce(&Path)) {
    let file = tempfile::Builder::new().suffix(extension).tempfile().unwrap();
    std::fs::write(file.path(), bytes).unwrap();
    read(file.path());
}

/// A path in the repository.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}

/// Takes an input through the whole decoder.
pub fn translate(decoder: &Decoder, input: &Input) {
    let _ = decoder.session().translate(input, &Request::k_best(3).distinct().explained());
}
