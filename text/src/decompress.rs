//! Takes compression and UTF-16 off a byte stream, going by its first bytes and never by its name.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;

use ruzstd::decoding::{FrameDecoder, StreamingDecoder};

use crate::{Encoding, Error, Result};

pub(crate) type Stream = Box<dyn Read + Send>;

const GZIP: &[u8] = b"\x1f\x8b";
const XZ: &[u8] = b"\xfd7zXZ\0";
const ZSTD: &[u8] = b"\x28\xb5\x2f\xfd";
const UTF_16_MARKS: [&[u8]; 2] = [b"\xff\xfe", b"\xfe\xff"];
const HEAD_BYTES: usize = 10;

/// The whole of a file, or of standard input for the path `-`, with any compression taken off. It is
/// an error if that is more than `limit` bytes.
pub fn read_bytes(path: impl AsRef<Path>, limit: u64) -> Result<Vec<u8>> {
    let (path, mut bytes) = (path.as_ref(), Vec::new());
    let name = if path == "-" { Path::new("standard input") } else { path };
    let mut read = || {
        let stream: Stream =
            if path == "-" { Box::new(io::stdin()) } else { Box::new(File::open(path)?) };
        decompress(stream)?.1.take(limit.saturating_add(1)).read_to_end(&mut bytes)
    };
    if read().map_err(|error| Error::io(name, error))? as u64 > limit {
        return Err(Error::in_file(name, format!("it expands past the limit of {limit} bytes")));
    }
    Ok(bytes)
}

/// Returns the first bytes and the whole stream.
fn decompress(stream: Stream) -> io::Result<(Vec<u8>, Stream)> {
    let (head, stream) = peek(stream)?;
    Ok(if head.starts_with(GZIP) {
        peek(Box::new(flate2::read::MultiGzDecoder::new(stream)))?
    } else if is_bzip2(&head) {
        peek(Box::new(bzip2::read::MultiBzDecoder::new(stream)))?
    } else if head.starts_with(XZ) {
        peek(Box::new(lzma_rust2::XzReader::new(BufReader::new(stream), true)))?
    } else if head.starts_with(ZSTD) {
        peek(Box::new(ZstdFrames::new(BufReader::new(stream))?))?
    } else {
        (head, stream)
    })
}

/// Also says whether a byte-order mark, or an encoding that has no lines as bytes, settled the
/// encoding and was transcoded.
pub(crate) fn unwrap(stream: Stream, encoding: Encoding) -> io::Result<(Stream, bool)> {
    let (head, stream) = decompress(stream)?;
    let whole_stream = encoding.legacy().filter(|legacy| !legacy.is_ascii_compatible());
    if whole_stream.is_none() && !UTF_16_MARKS.iter().any(|mark| head.starts_with(mark)) {
        return Ok((stream, false));
    }
    let mut decoder = encoding_rs_io::DecodeReaderBytesBuilder::new();
    Ok((Box::new(decoder.encoding(whole_stream).bom_override(true).build(stream)), true))
}

/// `BZh` alone could start a line of text, so the first block's mark is checked too.
fn is_bzip2(head: &[u8]) -> bool {
    head.starts_with(b"BZh") && matches!(head.get(4..), Some(b"1AY&SY" | b"\x17rE8P\x90"))
}

/// Returns the first bytes and the whole stream. It never waits beyond a line end, because
/// the other side of a pipe may be waiting for the answer to that line.
fn peek(mut stream: Stream) -> io::Result<(Vec<u8>, Stream)> {
    let mut head = vec![0; HEAD_BYTES];
    let mut filled = 0;
    while filled < HEAD_BYTES && !head[..filled].contains(&b'\n') {
        match stream.read(&mut head[filled..]) {
            Ok(0) => {
                head.truncate(filled);
                return Ok((head.clone(), Box::new(Cursor::new(head))));
            }
            Ok(count) => filled += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    head.truncate(filled);
    Ok((head.clone(), Box::new(Cursor::new(head).chain(stream))))
}

/// Reads every frame of a zstd stream; the library's reader stops after the first.
struct ZstdFrames(Option<StreamingDecoder<BufReader<Stream>, FrameDecoder>>);

impl ZstdFrames {
    fn new(mut source: BufReader<Stream>) -> io::Result<Self> {
        if source.fill_buf()?.is_empty() {
            return Ok(Self(None));
        }
        Ok(Self(Some(StreamingDecoder::new(source).map_err(io::Error::other)?)))
    }
}

impl Read for ZstdFrames {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(mut frame) = self.0.take() {
            let count = frame.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                self.0 = Some(frame);
                return Ok(count);
            }
            *self = Self::new(frame.into_inner())?;
        }
        Ok(0)
    }
}
