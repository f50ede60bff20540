//! The container that every binary file uses: a magic number, a format version and sections
//! that are mapped instead of read.
//!
//! ```text
//! magic (8 bytes) | version (u32)
//! | for each section, from a multiple of 64: its bytes, then a u32 checksum for each 4 KiB
//! | offset, length and fingerprint of each section (u64s) | section count | checksum of those
//! ```
//!
//! Numbers are little-endian and checksums are XXH3. The directory comes last so that a
//! writer can stream, and so that a truncated file has none.

mod section;
pub mod varint;
mod writer;

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use memmap2::Mmap;
use xxhash_rust::xxh3::xxh3_64;

use crate::{Error, Output, Result};
pub use section::{Section, prefetch};
pub use writer::Writer;

const _: () = assert!(cfg!(target_endian = "little"), "packed files are mapped as little-endian");

const ALIGNMENT: usize = 64;
const HEADER_BYTES: usize = 12;
const BLOCK_BYTES: usize = 4096;
/// Linux can map what was written in pieces of this size as huge pages. Tables are probed at
/// random, so that saves many page faults and TLB misses.
const HUGE_PAGE: usize = 2 << 20;
/// A file up to this size is also read from the disk in huge pages. Of a larger one, that would
/// bring in far more than the first sentences need.
#[cfg(target_os = "linux")]
const SOON_READ: usize = 256 << 20;

fn block_checksum(block: &[u8]) -> [u8; 4] {
    // Unlike the crate that gives the other hashes, this one chooses vector instructions at run time.
    (twox_hash::XxHash3_64::oneshot(block) as u32).to_le_bytes()
}

/// One kind of binary file.
#[derive(Clone, Copy, Debug)]
pub struct Format {
    magic: [u8; 8],
    version: u32,
    description: &'static str,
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

    /// Whether it also has this version, for a reader that knows several.
    pub fn is_version_of(&self, path: &Path) -> bool {
        let mut header = [0; HEADER_BYTES];
        self.matches(path)
            && File::open(path).and_then(|mut file| file.read_exact(&mut header)).is_ok()
            && header[8..] == self.version.to_le_bytes()
    }

    /// Maps a file of exactly `N` sections, in constant time.
    pub fn open<const N: usize>(&self, path: &Path) -> Result<[Section; N]> {
        let file = File::open(path).map_err(|error| Error::io(path, error))?;
        if !self.matches(path) {
            return Err(Error::in_file(path, format!("this is not a {}", self.description)));
        }
        let map = map(&file, path)?;
        let version = map.get(8..HEADER_BYTES).map(bytemuck::pod_read_unaligned::<u32>);
        if let Some(version) = version.filter(|&version| version != self.version) {
            let cause = format!(
                "this {} has format version {version}, and this release of mori reads version {}",
                self.description, self.version
            );
            return Err(Error::in_file(path, cause));
        }
        read_directory(&map)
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
        let mut output = Output::with_buffer(path, HUGE_PAGE)?;
        output.write(self.magic)?;
        output.write(self.version.to_le_bytes())?;
        Writer::new(output, HEADER_BYTES as u64)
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

fn map(file: &File, path: &Path) -> Result<Arc<Mmap>> {
    #[allow(unsafe_code)]
    // SAFETY: mori replaces files by renaming and never writes into one that has its name, so
    // the mapped bytes do not change. They are only ever read as plain numbers.
    let map = unsafe { Mmap::map(file) }.map_err(|error| Error::io(path, error))?;
    #[cfg(target_os = "linux")]
    if (HUGE_PAGE..=SOON_READ).contains(&map.len()) {
        let _ = map.advise(memmap2::Advice::HugePage);
    }
    Ok(Arc::new(map))
}

fn read_directory(map: &Arc<Mmap>) -> Option<Vec<Section>> {
    let (rest, footer) = map.split_last_chunk::<16>()?;
    let [count, checksum]: [u64; 2] = bytemuck::pod_read_unaligned(footer);
    let size = usize::try_from(count).ok()?.checked_mul(24)?;
    let directory = &rest[rest.len().checked_sub(size)?..];
    if xxh3_64(directory) != checksum {
        return None;
    }
    let section = |row| {
        let [offset, length, fingerprint]: [u64; 3] = bytemuck::pod_read_unaligned(row);
        let end = offset.checked_add(length)?;
        Section::mapped(map, offset.try_into().ok()?..end.try_into().ok()?, fingerprint)
    };
    directory.chunks_exact(24).map(section).collect()
}
