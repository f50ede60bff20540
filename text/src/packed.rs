//! The container that every binary file uses: a magic number, a format version and sections
//! that are mapped instead of read.
//!
//! ```text
//! magic (8 bytes) | version (u32) | sections, each at a multiple of 64
//! | offset, length and checksum of each section (u64s) | section count | checksum of those
//! ```
//!
//! Numbers are little-endian and checksums are XXH3. The directory comes last so that a
//! writer can stream, and so that a truncated file has none.

use std::fs::File;
use std::io::Read;
use std::ops::{Deref, Range};
use std::path::Path;
use std::sync::Arc;

use bytemuck::Pod;
use memmap2::{Mmap, MmapMut};
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use crate::{Error, Output, Result};

const _: () = assert!(cfg!(target_endian = "little"), "packed files are mapped as little-endian");

const ALIGNMENT: usize = 64;
const HEADER_BYTES: usize = 12;
/// Larger sections are checked only on request, so that opening takes constant time.
const CHECKED_ON_OPEN: usize = 64 << 20;

/// One kind of binary file.
#[derive(Clone, Copy, Debug)]
pub struct Format {
    magic: [u8; 8],
    version: u32,
    description: &'static str,
}

/// A run of bytes in a mapped file or in anonymous memory, aligned to 64 bytes.
#[derive(Clone, Debug)]
pub struct Section {
    map: Arc<Mmap>,
    range: Range<usize>,
    checksum: u64,
}

/// Writes the sections of one file, in order.
pub struct Writer {
    output: Output,
    position: u64,
    section_start: u64,
    hasher: Xxh3,
    directory: Vec<u64>,
}

impl Format {
    /// Names a format. `description` completes "this is not a …" in errors.
    pub const fn new(magic: [u8; 8], version: u32, description: &'static str) -> Self {
        Self { magic, version, description }
    }

    /// Whether `path` is a regular file that starts with this format's magic number.
    pub fn matches(&self, path: &Path) -> bool {
        let mut magic = [0; 8];
        path.is_file()
            && File::open(path).and_then(|mut file| file.read_exact(&mut magic)).is_ok()
            && magic == self.magic
    }

    /// Maps a file of exactly `N` sections, and verifies the checksums of those up to 64 MiB.
    pub fn open<const N: usize>(&self, path: &Path) -> Result<[Section; N]> {
        let file = File::open(path).map_err(|error| Error::io(path, error))?;
        if !self.matches(path) {
            return Err(Error::in_file(path, format!("this is not a {}", self.description)));
        }
        #[allow(unsafe_code)]
        // SAFETY: mori replaces files by renaming and never writes into one that has its name,
        // so the mapped bytes do not change. They are only ever read as plain numbers.
        let map = Arc::new(unsafe { Mmap::map(&file) }.map_err(|error| Error::io(path, error))?);
        let version = map.get(8..HEADER_BYTES).map(bytemuck::pod_read_unaligned::<u32>);
        if let Some(version) = version.filter(|&version| version != self.version) {
            let cause = format!(
                "this {} has format version {version}, and this release of mori reads version {}",
                self.description, self.version
            );
            return Err(Error::in_file(path, cause));
        }
        read_directory(&map)
            .filter(|all| all.iter().all(|one| one.len() > CHECKED_ON_OPEN || one.is_intact()))
            .and_then(|sections| sections.try_into().ok())
            .ok_or_else(|| self.damaged(path))
    }

    /// The error for a file of this format whose content makes no sense.
    pub fn damaged(&self, path: &Path) -> Error {
        Error::in_file(path, format!("this {} is truncated or damaged", self.description))
    }

    /// Starts a file, which appears at `path` once it is committed.
    pub fn create(&self, path: &Path) -> Result<Writer> {
        if path.extension().is_some_and(|extension| extension == "gz") {
            return Err(Error::in_file(
                path,
                format!("a {} cannot be compressed", self.description),
            ));
        }
        let mut output = Output::create(path)?;
        output.write(self.magic)?;
        output.write(self.version.to_le_bytes())?;
        let position = HEADER_BYTES as u64;
        let mut writer = Writer {
            output,
            position,
            section_start: 0,
            hasher: Xxh3::new(),
            directory: Vec::new(),
        };
        writer.start_section()?;
        Ok(writer)
    }

    /// Writes a whole file.
    pub fn save(&self, path: &Path, sections: &[&[u8]]) -> Result<()> {
        let mut writer = self.create(path)?;
        for section in sections {
            writer.write(section)?;
            writer.end_section()?;
        }
        writer.commit()
    }
}

fn read_directory(map: &Arc<Mmap>) -> Option<Vec<Section>> {
    let (rest, footer) = map.split_last_chunk::<16>()?;
    let [count, checksum]: [u64; 2] = bytemuck::pod_read_unaligned(footer);
    let size = usize::try_from(count).ok()?.checked_mul(24)?;
    let (body, directory) = rest.split_at_checked(rest.len().checked_sub(size)?)?;
    if xxh3_64(directory) != checksum {
        return None;
    }
    let section = |row| {
        let [offset, length, checksum]: [u64; 3] = bytemuck::pod_read_unaligned(row);
        let range =
            usize::try_from(offset).ok()?..usize::try_from(offset.checked_add(length)?).ok()?;
        (range.start.is_multiple_of(ALIGNMENT) && range.end <= body.len()).then(|| Section {
            map: Arc::clone(map),
            range,
            checksum,
        })
    };
    directory.chunks_exact(24).map(section).collect()
}

impl Section {
    /// Builds a section in memory: `fill` receives `count` zeroed items.
    pub fn build<T: Pod>(count: usize, fill: impl FnOnce(&mut [T])) -> Self {
        let length = count * size_of::<T>();
        let out_of_memory = |_| -> ! {
            std::alloc::handle_alloc_error(
                std::alloc::Layout::array::<T>(count).expect("a size that fits"),
            )
        };
        let mut map = MmapMut::map_anon(length.max(1)).unwrap_or_else(|error| out_of_memory(error));
        // Tables are probed at random, so huge pages save many TLB misses. It is only a hint.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        fill(bytemuck::cast_slice_mut(&mut map[..length]));
        let checksum = xxh3_64(&map[..length]);
        let map = map.make_read_only().unwrap_or_else(|error| out_of_memory(error));
        Self { map: Arc::new(map), range: 0..length, checksum }
    }

    /// A section in memory that holds a copy of `bytes`.
    pub fn copy_of(bytes: &[u8]) -> Self {
        Self::build(bytes.len(), |section| section.copy_from_slice(bytes))
    }

    /// The bytes as whole items of a plain type; bytes left over are ignored.
    #[inline]
    pub fn items<T: Pod>(&self) -> &[T] {
        bytemuck::cast_slice(&self[..self.len() - self.len() % size_of::<T>()])
    }

    /// The checksum recorded for the bytes, which also serves to identify them.
    pub fn checksum(&self) -> u64 {
        self.checksum
    }

    /// Reads every byte and compares with the recorded checksum.
    pub fn is_intact(&self) -> bool {
        xxh3_64(self) == self.checksum
    }
}

impl Deref for Section {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.map[self.range.clone()]
    }
}

impl Writer {
    /// Appends to the current section.
    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.hasher.update(bytes);
        self.position += bytes.len() as u64;
        self.output.write(bytes)
    }

    /// Closes the current section.
    pub fn end_section(&mut self) -> Result<()> {
        let length = self.position - self.section_start;
        self.directory.extend([self.section_start, length, self.hasher.digest()]);
        self.start_section()
    }

    /// Writes the directory of the closed sections, and gives the file its name.
    pub fn commit(mut self) -> Result<()> {
        let directory: &[u8] = bytemuck::cast_slice(&self.directory);
        self.output.write(directory)?;
        self.output.write((self.directory.len() as u64 / 3).to_le_bytes())?;
        self.output.write(xxh3_64(directory).to_le_bytes())?;
        self.output.commit()
    }

    fn start_section(&mut self) -> Result<()> {
        self.section_start = self.position.next_multiple_of(ALIGNMENT as u64);
        self.output.write(&[0; ALIGNMENT][..(self.section_start - self.position) as usize])?;
        self.position = self.section_start;
        self.hasher.reset();
        Ok(())
    }
}
