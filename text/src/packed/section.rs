//! A run of mapped bytes that is verified block by block, as it is used.

use std::alloc::{Layout, handle_alloc_error};
use std::fs::File;
use std::ops::{Deref, Range};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};

use bytemuck::Pod;
use memmap2::{Mmap, MmapMut};
use xxhash_rust::xxh3::xxh3_64;

use super::{ALIGNMENT, BLOCK_BYTES, block_checksum};
use crate::{Error, Result};

/// Bytes in a mapped file or in anonymous memory, aligned to 64. Clones share them.
///
/// Dereferencing verifies nothing. A reader verifies what it is about to use, so opening a
/// large file costs nothing and damage still cannot pass unnoticed.
#[derive(Clone, Debug)]
pub struct Section {
    map: Arc<Mmap>,
    range: Range<usize>,
    fingerprint: u64,
    progress: Arc<Progress>,
}

#[derive(Debug, Default)]
struct Progress {
    /// One bit for each block that has matched its checksum.
    verified: Vec<AtomicU64>,
    remaining: AtomicUsize,
    damaged: AtomicBool,
}

impl Section {
    pub(super) fn mapped(map: &Arc<Mmap>, range: Range<usize>, fingerprint: u64) -> Option<Self> {
        let blocks = range.len().div_ceil(BLOCK_BYTES);
        if !range.start.is_multiple_of(ALIGNMENT) || range.end.checked_add(4 * blocks)? > map.len()
        {
            return None;
        }
        let verified = (0..blocks.div_ceil(64)).map(|_| AtomicU64::new(0)).collect();
        let progress = Progress { verified, remaining: blocks.into(), damaged: false.into() };
        Some(Self { map: Arc::clone(map), range, fingerprint, progress: Arc::new(progress) })
    }

    /// Maps the whole of another program's file. It has no checksums, so it always verifies,
    /// and its fingerprint is taken from a sample.
    pub fn map_foreign(path: &Path) -> Result<Self> {
        let map = super::map(&File::open(path).map_err(|error| Error::io(path, error))?, path)?;
        let sample = map.chunks(BLOCK_BYTES).step_by(map.len() / BLOCK_BYTES / 16 + 1);
        let fingerprint =
            sample.fold(map.len() as u64, |sum, block| sum.rotate_left(7) ^ xxh3_64(block));
        Ok(Self { range: 0..map.len(), map, fingerprint, progress: Arc::default() })
    }

    /// Builds a section in memory: `fill` receives `count` zeroed items.
    pub fn build<T: Pod>(count: usize, fill: impl FnOnce(&mut [T])) -> Self {
        let layout = Layout::array::<T>(count).expect("a size that memory can hold");
        let length = layout.size();
        let mut map =
            MmapMut::map_anon(length.max(1)).unwrap_or_else(|_| handle_alloc_error(layout));
        // Tables are probed at random, so huge pages save many TLB misses. It is only a hint.
        #[cfg(target_os = "linux")]
        let _ = map.advise(memmap2::Advice::HugePage);
        fill(bytemuck::cast_slice_mut(&mut map[..length]));
        let checksums: Vec<u8> =
            map[..length].chunks(BLOCK_BYTES).flat_map(block_checksum).collect();
        let map = Arc::new(map.make_read_only().unwrap_or_else(|_| handle_alloc_error(layout)));
        Self { map, range: 0..length, fingerprint: xxh3_64(&checksums), progress: Arc::default() }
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

    /// A number that differs between sections with different bytes.
    pub fn fingerprint(&self) -> u64 {
        self.fingerprint
    }

    /// Says whether the block that holds the byte at `offset` is intact.
    #[inline]
    pub fn verify_at(&self, offset: usize) -> bool {
        let block = offset / BLOCK_BYTES;
        let bits = self.progress.verified.get(block / 64);
        bits.is_none_or(|bits| {
            bits.load(Relaxed) >> (block % 64) & 1 != 0 || self.verify_block(block)
        })
    }

    /// The bytes in `range`, if they exist and are intact.
    #[inline]
    pub fn verified(&self, range: Range<usize>) -> Option<&[u8]> {
        let bytes = self.get(range.clone())?;
        let mut blocks = range.start / BLOCK_BYTES..range.end.div_ceil(BLOCK_BYTES);
        blocks.all(|block| self.verify_at(block * BLOCK_BYTES)).then_some(bytes)
    }

    /// Says whether every byte is intact.
    pub fn verify(&self) -> bool {
        self.verified(0..self.len()).is_some()
    }

    /// Whether every byte is already known to be intact.
    #[inline]
    pub fn is_verified(&self) -> bool {
        self.progress.remaining.load(Relaxed) == 0
    }

    /// Whether any verification so far has failed.
    pub fn is_damaged(&self) -> bool {
        self.progress.damaged.load(Relaxed)
    }

    #[cold]
    fn verify_block(&self, block: usize) -> bool {
        let Progress { verified, remaining, damaged } = &*self.progress;
        let recorded = self.map[self.range.end..].as_chunks().0.get(block).copied();
        if self.chunks(BLOCK_BYTES).nth(block).map(block_checksum) != recorded {
            damaged.store(true, Relaxed);
            return false;
        }
        let bit = 1 << (block % 64);
        if verified[block / 64].fetch_or(bit, Relaxed) & bit == 0 {
            remaining.fetch_sub(1, Relaxed);
        }
        true
    }
}

impl Deref for Section {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.map[self.range.clone()]
    }
}

/// Starts loading the cache line at an address, which need not be valid.
#[inline]
pub fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    #[allow(unsafe_code)]
    // SAFETY: a prefetch reads nothing and cannot fault, and every x86-64 has SSE. It lets cache
    // misses overlap, which are most of the cost of looking up n-grams and rules.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    let _ = address;
}
