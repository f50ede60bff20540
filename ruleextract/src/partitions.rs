//! Partitions of records, which live in memory while there is room and in a temporary file after.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use mori_text::packed::Section;
use mori_text::{Error, Result};

use crate::Resources;
use crate::disk::{DISK_BLOCK, release};

const LARGEST_CHUNK: usize = 128 << 10;

/// A whole number of records.
enum Chunk {
    Memory(Vec<u8>),
    Disk {
        offset: u64,
        length: usize,
    },
    /// A part of a shard's file.
    Mapped(Section, Range<usize>),
}

/// Numbered partitions. Records within one come back in no particular order.
pub(crate) struct Partitions {
    partitions: Vec<Mutex<Vec<Chunk>>>,
    chunk_bytes: usize,
    /// Bytes that may still be held in memory.
    room: AtomicUsize,
    folder: PathBuf,
    file: Mutex<Option<File>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Which of `count` partitions a hash belongs to.
#[inline]
pub(crate) fn share_of(hash: u64, count: usize) -> usize {
    (((hash >> 32) * count as u64) >> 32) as usize
}

impl Partitions {
    /// Makes `count` partitions for about `bytes` in all, of which `room` may stay in memory.
    pub(crate) fn new(count: usize, bytes: usize, room: usize, resources: &Resources) -> Self {
        // Each thread has an open chunk of each partition.
        let open = (resources.memory / 16).min(bytes / 2) / (count * rayon::current_num_threads());
        Self {
            partitions: (0..count).map(|_| Mutex::default()).collect(),
            chunk_bytes: 1 << open.clamp(1 << 10, LARGEST_CHUNK).ilog2(),
            room: room.into(),
            folder: resources.temporary_folder.clone(),
            file: Mutex::default(),
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.partitions.len()
    }

    pub(crate) fn bytes(&self, partition: usize) -> usize {
        let length = |chunk: &Chunk| match chunk {
            Chunk::Memory(bytes) => bytes.len(),
            Chunk::Disk { length, .. } => *length,
            Chunk::Mapped(_, range) => range.len(),
        };
        lock(&self.partitions[partition]).iter().map(length).sum()
    }

    pub(crate) fn writer(&self) -> PartitionWriter<'_> {
        PartitionWriter { partitions: self, buffers: vec![Vec::new(); self.len()], failure: None }
    }

    /// Adds records that stay where they are, in a file that has been verified.
    pub(crate) fn attach(&self, partition: usize, section: &Section, range: Range<usize>) {
        lock(&self.partitions[partition]).push(Chunk::Mapped(section.clone(), range));
    }

    /// Shows `visit` the chunks of a partition.
    pub(crate) fn read(&self, partition: usize, mut visit: impl FnMut(&[u8])) -> Result<()> {
        let mut buffer = Vec::new();
        let chunks = lock(&self.partitions[partition]);
        chunks.iter().try_for_each(|chunk| self.load(chunk, &mut buffer).map(&mut visit))
    }

    /// The same, and gives back the memory and the disk that they took.
    pub(crate) fn drain(&self, partition: usize, mut visit: impl FnMut(&[u8])) -> Result<()> {
        let (chunks, mut buffer) =
            (std::mem::take(&mut *lock(&self.partitions[partition])), Vec::new());
        for chunk in chunks {
            visit(self.load(&chunk, &mut buffer)?);
            match chunk {
                Chunk::Memory(bytes) => _ = self.room.fetch_add(bytes.len(), Relaxed),
                Chunk::Disk { offset, length } if self.is_aligned() => {
                    let length = (length as u64).next_multiple_of(DISK_BLOCK);
                    lock(&self.file).iter().for_each(|file| release(file, offset, length));
                }
                Chunk::Disk { .. } | Chunk::Mapped(..) => {}
            }
        }
        Ok(())
    }

    /// Large chunks start at a block of the disk, so that each can be released by itself.
    fn is_aligned(&self) -> bool {
        self.chunk_bytes as u64 >= DISK_BLOCK
    }

    fn load<'a>(&self, chunk: &'a Chunk, buffer: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        match chunk {
            Chunk::Memory(bytes) => Ok(bytes),
            Chunk::Mapped(section, range) => Ok(&section[range.clone()]),
            &Chunk::Disk { offset, length } => {
                buffer.resize(length, 0);
                self.with_file(|file| {
                    file.seek(SeekFrom::Start(offset)).and_then(|_| file.read_exact(buffer))
                })?;
                Ok(buffer)
            }
        }
    }

    /// Moves the records out of `buffer`.
    fn store(&self, partition: usize, buffer: &mut Vec<u8>) -> Result<()> {
        let length = buffer.len();
        let chunk = match self.room.fetch_update(Relaxed, Relaxed, |room| room.checked_sub(length))
        {
            Ok(_) => Chunk::Memory(std::mem::take(buffer)),
            Err(_) => self.with_file(|file| {
                let alignment = if self.is_aligned() { DISK_BLOCK } else { 1 };
                let offset = file.seek(SeekFrom::End(0))?.next_multiple_of(alignment);
                file.seek(SeekFrom::Start(offset))?;
                file.write_all(buffer).map(|()| Chunk::Disk { offset, length })
            })?,
        };
        lock(&self.partitions[partition]).push(chunk);
        Ok(())
    }

    fn with_file<T>(&self, work: impl FnOnce(&mut File) -> io::Result<T>) -> Result<T> {
        let mut file = lock(&self.file);
        let done = match &mut *file {
            Some(file) => work(file),
            None => tempfile::tempfile_in(&self.folder).and_then(|new| work(file.insert(new))),
        };
        done.map_err(|error| {
            Error::in_file(&self.folder, format!("cannot keep temporary files here: {error}"))
        })
    }
}

/// One thread's unfinished chunk of each partition.
pub(crate) struct PartitionWriter<'a> {
    partitions: &'a Partitions,
    buffers: Vec<Vec<u8>>,
    failure: Option<Error>,
}

impl PartitionWriter<'_> {
    /// Lets `write` append one record to a partition. A failure waits for [`check`](Self::check).
    #[inline]
    pub(crate) fn push(&mut self, partition: usize, write: impl FnOnce(&mut Vec<u8>)) {
        let (buffer, chunk_bytes) = (&mut self.buffers[partition], self.partitions.chunk_bytes);
        if buffer.capacity() == 0 {
            buffer.reserve_exact(chunk_bytes);
        }
        write(buffer);
        // Stopping a little short leaves room for the next record, so the buffer seldom grows.
        if buffer.len() + 256 >= chunk_bytes {
            self.flush(partition);
        }
    }

    pub(crate) fn check(&mut self) -> Result<()> {
        self.failure.take().map_or(Ok(()), Err)
    }

    pub(crate) fn finish(mut self) -> Result<()> {
        for partition in 0..self.buffers.len() {
            self.buffers[partition].shrink_to_fit();
            self.flush(partition);
        }
        self.check()
    }

    #[cold]
    fn flush(&mut self, partition: usize) {
        let buffer = &mut self.buffers[partition];
        if self.failure.is_none() && !buffer.is_empty() {
            self.failure = self.partitions.store(partition, buffer).err();
        }
        buffer.clear();
    }
}
