//! Sharing out the lines of one file among several jobs.

use std::fs::File;
use std::io::{self, Seek};
use std::ops::Range;
use std::path::Path;
use std::str::FromStr;

use mori_text::{Encoding, Error, LineReader, Result};

/// One of several runs of lines, whose lengths differ by at most one. It is parsed from text such
/// as `2/8`, and counts from 1.
///
/// ```
/// let shard: mori::Shard = "2/8".parse()?;
/// let mut part = shard.open("testdata/corpus/train.ja".as_ref(), Default::default())?;
/// assert_eq!(part.ids, 10..20);
/// assert!(part.lines.next_line()?.is_some());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Shard {
    /// From 1.
    number: u32,
    count: u32,
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let read = |(number, count): (&str, &str)| {
            Some(Self { number: number.parse().ok()?, count: count.parse().ok()? })
        };
        text.split_once('/')
            .and_then(read)
            .filter(|shard| (1..=shard.count).contains(&shard.number))
            .ok_or("expected I/N with I from 1 to N, such as 2/8")
    }
}

/// Some lines of a file. A whole file converts to one.
#[non_exhaustive]
pub struct LineRange {
    /// A reader that stands before the first of them.
    pub lines: LineReader,
    /// Their places in the whole file, from 0.
    pub ids: Range<u64>,
}

impl From<LineReader> for LineRange {
    fn from(lines: LineReader) -> Self {
        Self { lines, ids: 0..u64::MAX }
    }
}

impl Shard {
    /// Its number, which counts from 1, and how many shards there are.
    pub fn position(self) -> (usize, usize) {
        (self.number as usize, self.count as usize)
    }

    /// Finds this shard's lines in a file, or for `-` in standard input.
    pub fn open(self, path: &Path, encoding: Encoding) -> Result<LineRange> {
        let Self { number, count } = self;
        let name = if path == "-" { Path::new("standard input") } else { path };
        let file = rereadable(path).map_err(|error| Error::io(name, error))?;
        let from_start = || {
            let file = (&file).rewind().and_then(|()| file.try_clone());
            LineReader::new(name, file.map_err(|error| Error::io(name, error))?, encoding)
        };
        let total = skip(&mut from_start()?, u64::MAX)?;
        let end_of = |number| (u128::from(total) * u128::from(number) / u128::from(count)) as u64;
        let (mut lines, ids) = (from_start()?, end_of(number - 1)..end_of(number));
        skip(&mut lines, ids.start)?;
        Ok(LineRange { lines, ids })
    }
}

/// The lines must be counted before they are shared out, so a pipe is first copied to disk.
fn rereadable(path: &Path) -> io::Result<File> {
    if path != "-" && path.is_file() {
        return File::open(path);
    }
    let mut copy = tempfile::tempfile()?;
    match path == "-" {
        true => io::copy(&mut io::stdin(), &mut copy)?,
        false => io::copy(&mut File::open(path)?, &mut copy)?,
    };
    Ok(copy)
}

/// Reads past as many as `most` lines, and returns how many there were.
fn skip(lines: &mut LineReader, most: u64) -> Result<u64> {
    for count in 0..most {
        match lines.next_line().map(|line| line.is_some()) {
            Ok(false) => return Ok(count),
            Err(error) if !lines.is_at_overlong_line() => return Err(error),
            _ => {}
        }
    }
    Ok(most)
}
