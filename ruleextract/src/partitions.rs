//! Partitions of records that live in memory while there is room, and in a temporary file after.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use mori_text::{Error, Result};

/// A whole number of records.
enum Chunk {
    Memory(Box<[u8]>),
    Disk { offset: u64, length: usize },
}

/// Numbered partitions. Records within one come back in no particular order.
pub(crate) struct Partitions {
    partitions: Vec<Mutex<Vec<Chunk>>>,
    chunk_bytes: usize,
    /// Bytes that may still be held. Draining one set of partitions makes room for the next.
    room: Arc<AtomicUsize>,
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
    pub(crate) fn new(
        count: usize,
        chunk_bytes: usize,
        room: Arc<AtomicUsize>,
        folder: PathBuf,
    ) -> Self {
        let partitions = (0..count).map(|_| Mutex::default()).collect();
        Self { partitions, chunk_bytes, room, folder, file: Mutex::default() }
    }

    pub(crate) fn len(&self) -> usize {
        self.partitions.len()
    }

    pub(crate) fn bytes(&self, partition: usize) -> usize {
        let length = |chunk: &Chunk| match chunk {
            Chunk::Memory(bytes) => bytes.len(),
            Chunk::Disk { length, .. } => *length,
        };
        lock(&self.partitions[partition]).iter().map(length).sum()
    }

    pub(crate) fn writer(&self) -> PartitionWriter<'_> {
        PartitionWriter { partitions: self, buffers: vec![Vec::new(); self.len()], failure: None }
    }

    /// Empties a partition, and shows `visit` its chunks.
    pub(crate) fn drain(&self, partition: usize, mut visit: impl FnMut(&[u8])) -> Result<()> {
        let chunks = std::mem::take(&mut *lock(&self.partitions[partition]));
        let mut buffer = Vec::new();
        for chunk in chunks {
            match chunk {
                Chunk::Memory(bytes) => {
                    visit(&bytes);
                    self.room.fetch_add(bytes.len(), Relaxed);
                }
                Chunk::Disk { offset, length } => {
                    buffer.resize(length, 0);
                    self.with_file(|file| {
                        file.seek(SeekFrom::Start(offset))
                            .and_then(|_| file.read_exact(&mut buffer))
                    })?;
                    visit(&buffer);
                }
            }
        }
        Ok(())
    }

    fn store(&self, partition: usize, bytes: &[u8]) -> Result<()> {
        let chunk = if self
            .room
            .fetch_update(Relaxed, Relaxed, |room| room.checked_sub(bytes.len()))
            .is_ok()
        {
            Chunk::Memory(bytes.into())
        } else {
            self.with_file(|file| {
                let offset = file.seek(SeekFrom::End(0))?;
                file.write_all(bytes).map(|()| Chunk::Disk { offset, length: bytes.len() })
            })?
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
        let buffer = &mut self.buffers[partition];
        write(buffer);
        // Stopping short of a power of two saves the buffer from doubling once more.
        if buffer.len() + 256 >= self.partitions.chunk_bytes {
            self.flush(partition);
        }
    }

    pub(crate) fn check(&mut self) -> Result<()> {
        self.failure.take().map_or(Ok(()), Err)
    }

    pub(crate) fn finish(mut self) -> Result<()> {
        (0..self.buffers.len()).for_each(|partition| self.flush(partition));
        self.check()
    }

    #[cold]
    fn flush(&mut self, partition: usize) {
        if self.failure.is_none() && !self.buffers[partition].is_empty() {
            self.failure = self.partitions.store(partition, &self.buffers[partition]).err();
        }
        self.buffers[partition].clear();
    }
}
