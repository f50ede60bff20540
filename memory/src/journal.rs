//! The file of a model's corrections, which only grows unless one is forgotten.
//!
//! ```text
//! "moriJRNL" | version (u32)
//! | for each entry: its length (u32) | checksum of the length | checksum of the entry | the entry
//! ```
//!
//! A writer locks the file, appends and syncs. If it is killed, the file may end in part of a
//! record that nobody was promised: readers skip it, and the next writer cuts it off. Any other
//! fault is damage, and an error.

use std::fs::{File, OpenOptions};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use mori_text::packed::varint;
use mori_text::{Error, Link, Output, Result};
use same_file::Handle;
use xxhash_rust::xxh3::xxh3_64;

use crate::entry::{Entry, LinkedPair};

const HEADER: &[u8; 12] = b"moriJRNL\x01\0\0\0";
const FRAME_BYTES: usize = 12;
/// How many of the last bytes that were read are compared with the file before reading on.
const TAIL_BYTES: usize = 4096;

/// A place in the journal at some path. The file need not exist yet.
#[derive(Debug)]
pub struct Journal {
    path: PathBuf,
    /// The file that was read. While it is open, no other can pass for it.
    file: Option<Handle>,
    /// The end of the last whole record that was read.
    end: u64,
    /// The bytes before that. A writer whose disk is full takes back records that may have been read.
    tail: Vec<u8>,
}

/// What a journal has gained since it was last read.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct News {
    /// Whether the file was replaced or removed, so that all earlier entries are void.
    pub is_restart: bool,
    /// The new entries, in order.
    pub entries: Vec<Entry>,
}

/// The right to write a journal, which one thread of one process has at a time.
#[derive(Debug)]
pub struct Writer<'a> {
    journal: &'a mut Journal,
    /// Closing it unlocks it.
    file: Handle,
}

impl Journal {
    /// The start of the journal at `path`.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), file: None, end: 0, tail: Vec::new() }
    }

    /// Reads on to the end. It waits for no writer.
    pub fn read(&mut self) -> Result<News> {
        let (file, start, bytes) = match self.unread() {
            Ok((file, start, bytes)) => (Some(file), start, bytes),
            Err(error) if error.kind() == io::ErrorKind::NotFound => (None, 0, Vec::new()),
            Err(error) => return Err(Error::io(&self.path, error)),
        };
        let (entries, length) = parse(&bytes, start).map_err(|e| Error::in_file(&self.path, e))?;
        let is_restart = start < self.end;
        if is_restart {
            (self.end, self.tail) = Default::default();
        }
        self.file = file;
        self.advance(&bytes[..length]);
        Ok(News { is_restart, entries })
    }

    /// The file, and its bytes from where reading left off, or from 0 if it has changed before that.
    fn unread(&self) -> io::Result<(Handle, u64, Vec<u8>)> {
        let mut file = Handle::from_path(&self.path)?;
        let is_same = Some(&file) == self.file.as_ref();
        let mut read_from = |start| -> io::Result<Vec<u8>> {
            let mut bytes = Vec::new();
            file.as_file_mut().seek(SeekFrom::Start(start))?;
            file.as_file_mut().read_to_end(&mut bytes).map(|_| bytes)
        };
        if is_same
            && let Some(rest) =
                read_from(self.end - self.tail.len() as u64)?.strip_prefix(&*self.tail)
        {
            return Ok((file, self.end, rest.to_vec()));
        }
        let bytes = read_from(0)?;
        Ok((file, 0, bytes))
    }

    fn advance(&mut self, bytes: &[u8]) {
        self.end += bytes.len() as u64;
        self.tail.extend(&bytes[bytes.len().saturating_sub(TAIL_BYTES)..]);
        self.tail.drain(..self.tail.len().saturating_sub(TAIL_BYTES));
    }

    /// Waits for other writers, and reads what they wrote. It makes the file if there is none.
    pub fn lock(&mut self) -> Result<(Writer<'_>, News)> {
        let file = lock(&self.path).map_err(|error| Error::io(&self.path, error))?;
        let news = self.read()?;
        Ok((Writer { journal: self, file }, news))
    }
}

fn lock(path: &Path) -> io::Result<Handle> {
    loop {
        let file = OpenOptions::new().write(true).create(true).truncate(false).open(path)?;
        file.lock()?;
        let file = Handle::from_file(file)?;
        // The writer before may have replaced the file, or the whole model.
        if Handle::from_path(path).is_ok_and(|current| current == file) {
            return Ok(file);
        }
    }
}

impl Writer<'_> {
    /// Adds entries, and returns once they are on the disk. After an error, none was added.
    pub fn append(&mut self, entries: &[Entry]) -> Result<()> {
        let (Journal { path, end, .. }, file) = (&*self.journal, self.file.as_file_mut());
        let bytes = encode(entries, *end == 0);
        let mut write = || {
            file.set_len(*end)?;
            file.seek(SeekFrom::Start(*end))?;
            file.write_all(&bytes)?;
            file.sync_data()
        };
        if let Err(error) = write() {
            // If this fails too, what is left is a killed writer's end.
            let _ = file.set_len(*end);
            return Err(Error::io(path, error));
        }
        if *end == 0 {
            sync_folder(path);
        }
        self.journal.advance(&bytes);
        Ok(())
    }

    /// Replaces the file, in one step, by one with only these entries. The next read restarts.
    pub fn replace(self, entries: &[Entry]) -> Result<()> {
        let mut output = Output::create(&self.journal.path)?;
        output.write(encode(entries, true))?;
        output.commit()?;
        sync_folder(&self.journal.path);
        Ok(())
    }
}

/// Makes a new name last. Not every system can.
fn sync_folder(file: &Path) {
    let folder = file.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
}

fn checksum(bytes: &[u8]) -> [u8; 4] {
    (xxh3_64(bytes) as u32).to_le_bytes()
}

fn encode(entries: &[Entry], has_header: bool) -> Vec<u8> {
    let (mut bytes, mut body) = (if has_header { HEADER.to_vec() } else { Vec::new() }, Vec::new());
    for Entry { source, target, sentences } in entries {
        body.clear();
        [source, target].iter().for_each(|text| varint::push_run(&mut body, text.as_bytes()));
        for LinkedPair { sides, links } in sentences {
            sides.iter().for_each(|words| varint::push_run(&mut body, words.as_bytes()));
            varint::push(&mut body, links.len() as u32);
            let positions = links.iter().flat_map(|link| [link.source, link.target]);
            positions.for_each(|position| varint::push(&mut body, position.into()));
        }
        let length = (body.len() as u32).to_le_bytes();
        bytes.extend([length, checksum(&length), checksum(&body)].as_flattened());
        bytes.extend(&body);
    }
    bytes
}

/// The whole records in the bytes from `start` on, and their length.
fn parse(bytes: &[u8], start: u64) -> Result<(Vec<Entry>, usize), String> {
    // After a power cut, the end of a file may read as zeros.
    let is_unwritten = |rest: &[u8]| rest.iter().all(|&byte| byte == 0);
    let mut rest = match bytes.strip_prefix(HEADER) {
        _ if start > 0 => bytes,
        Some(records) => records,
        None if HEADER.starts_with(bytes) || is_unwritten(bytes) => return Ok((Vec::new(), 0)),
        None if bytes.starts_with(&HEADER[..8]) => {
            return Err(
                "these corrections have a format version that this release does not read".into()
            );
        }
        None => return Err("this is not a file of corrections".into()),
    };
    let mut entries = Vec::new();
    while let Some((frame, after)) = rest.split_first_chunk::<FRAME_BYTES>() {
        let damaged = || {
            let at = start + (bytes.len() - rest.len()) as u64;
            format!(
                "these corrections are damaged at byte {at}; cut the file there to keep the earlier ones"
            )
        };
        let [length, of_length, of_body]: [[u8; 4]; 3] = bytemuck::cast(*frame);
        if is_unwritten(rest) {
            break;
        } else if checksum(&length) != of_length {
            return Err(damaged());
        }
        let Some((body, after)) = after.split_at_checked(u32::from_le_bytes(length) as usize)
        else {
            break;
        };
        entries.push(decode(body).filter(|_| checksum(body) == of_body).ok_or_else(damaged)?);
        rest = after;
    }
    Ok((entries, bytes.len() - rest.len()))
}

fn decode(mut body: &[u8]) -> Option<Entry> {
    let text = |body: &mut &[u8]| Some(str::from_utf8(varint::take_run(body)?).ok()?.to_owned());
    let position = |body: &mut &[u8]| u16::try_from(varint::take(body)?).ok();
    let mut entry = Entry::new(text(&mut body)?, text(&mut body)?, Vec::new());
    while !body.is_empty() {
        let (sides, count) = ([text(&mut body)?, text(&mut body)?], varint::take(&mut body)?);
        let link = |_| Some(Link { source: position(&mut body)?, target: position(&mut body)? });
        entry
            .sentences
            .push(LinkedPair { sides, links: (0..count).map(link).collect::<Option<_>>()? });
    }
    Some(entry)
}
