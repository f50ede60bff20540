//! Streaming sections into a packed file.

use xxhash_rust::xxh3::xxh3_64;

use super::{ALIGNMENT, BLOCK_BYTES, block_checksum};
use crate::{Output, Result};

/// Writes the sections of one file, in order.
pub struct Writer {
    output: Output,
    section_start: u64,
    section_length: u64,
    block: Vec<u8>,
    checksums: Vec<u8>,
    directory: Vec<u64>,
}

impl Writer {
    pub(super) fn new(mut output: Output, position: u64) -> Result<Self> {
        let section_start = align(&mut output, position)?;
        let (block, checksums, directory) = Default::default();
        Ok(Self { output, section_start, section_length: 0, block, checksums, directory })
    }

    /// Appends to the current section.
    pub fn write(&mut self, mut bytes: &[u8]) -> Result<()> {
        self.section_length += bytes.len() as u64;
        while let Some((rest_of_block, later)) =
            bytes.split_at_checked(BLOCK_BYTES - self.block.len())
        {
            self.block.extend_from_slice(rest_of_block);
            self.end_block()?;
            bytes = later;
        }
        self.block.extend_from_slice(bytes);
        Ok(())
    }

    /// Closes the current section.
    pub fn end_section(&mut self) -> Result<()> {
        if !self.block.is_empty() {
            self.end_block()?;
        }
        let (length, checksums) =
            (std::mem::take(&mut self.section_length), std::mem::take(&mut self.checksums));
        self.output.write_aligned(&checksums)?;
        self.directory.extend([self.section_start, length, xxh3_64(&checksums)]);
        self.section_start =
            align(&mut self.output, self.section_start + length + checksums.len() as u64)?;
        Ok(())
    }

    /// Writes the directory of the closed sections, and gives the file its name.
    pub fn commit(mut self) -> Result<()> {
        let directory: &[u8] = bytemuck::cast_slice(&self.directory);
        self.output.write_aligned(directory)?;
        self.output.write_aligned(&(self.directory.len() as u64 / 3).to_le_bytes())?;
        self.output.write_aligned(&xxh3_64(directory).to_le_bytes())?;
        self.output.commit()
    }

    fn end_block(&mut self) -> Result<()> {
        self.checksums.extend(block_checksum(&self.block));
        self.output.write_aligned(&self.block)?;
        self.block.clear();
        Ok(())
    }
}

fn align(output: &mut Output, position: u64) -> Result<u64> {
    let aligned = position.next_multiple_of(ALIGNMENT as u64);
    output.write_aligned(&[0; ALIGNMENT][..(aligned - position) as usize])?;
    Ok(aligned)
}
