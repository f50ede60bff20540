//! How often each pair of stems is linked. Agreement gives both directions the same counts,
//! so one table serves both.

use hashbrown::HashSet;
use rayon::prelude::*;

use crate::stems::{Stemmed, UNSEEN};

#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Cell {
    pub(crate) target: u32,
    pub(crate) count: f32,
}

const VACANT: Cell = Cell { target: UNSEEN, count: 0.0 };

/// A small hash table of target stems for each source stem, so that one word's lookups stay
/// close together. Cell 0 stands for every pair that is not there.
#[derive(Clone, Debug)]
pub(crate) struct Lexicon {
    pub(crate) starts: Vec<u64>,
    pub(crate) cells: Vec<Cell>,
}

#[inline]
fn home(target: u32, len: usize) -> usize {
    ((u64::from(target.wrapping_mul(0x9e37_79b9)) * len as u64) >> 32) as usize
}

impl Lexicon {
    /// Every pair of stems that share a sentence pair, each with a count of 1.
    pub(crate) fn of_neighbours(corpus: &Stemmed, source_stems: usize) -> Self {
        let (mut pairs_with, mut pair) = (vec![Vec::new(); source_stems], Default::default());
        for index in 0..corpus.len() {
            if corpus.get(index, &mut pair) {
                pair[0].iter().for_each(|&stem| pairs_with[stem as usize].push(index as u32));
            }
        }
        let row = |(seen, pair): &mut (HashSet<u32>, [Vec<u32>; 2]), mut indexes: Vec<u32>| {
            indexes.dedup();
            for index in indexes {
                corpus.get(index as usize, pair);
                seen.extend(&pair[1]);
            }
            let mut targets: Vec<u32> = std::mem::take(seen).into_iter().collect();
            targets.sort_unstable();
            targets
        };
        let rows: Vec<Vec<u32>> =
            pairs_with.into_par_iter().map_init(Default::default, row).collect();
        Self::from_rows(
            rows.into_iter().map(|targets| {
                targets.into_iter().map(|target| Cell { target, count: 1.0 }).collect()
            }),
        )
    }

    fn from_rows(rows: impl Iterator<Item = Vec<Cell>>) -> Self {
        let (mut starts, mut cells) = (vec![1], vec![VACANT]);
        for row in rows {
            let (start, len) = (cells.len(), row.len() * 2 + 1);
            cells.resize(start + len, VACANT);
            for cell in row {
                let mut at = home(cell.target, len);
                while cells[start + at].target != UNSEEN {
                    at = (at + 1) % len;
                }
                cells[start + at] = cell;
            }
            starts.push(cells.len() as u64);
        }
        Self { starts, cells }
    }

    pub(crate) fn rows(&self) -> impl Iterator<Item = impl Iterator<Item = &Cell>> {
        let row = |&[start, end]: &[u64; 2]| {
            self.cells[start as usize..end as usize].iter().filter(|cell| cell.target != UNSEEN)
        };
        self.starts.array_windows().map(row)
    }

    /// Takes new counts, one for each cell. Pairs with none are dropped, and the table shrinks
    /// into the cache as training goes on.
    pub(crate) fn recounted(mut self, counts: Vec<f32>) -> Self {
        self.cells.iter_mut().zip(counts).for_each(|(cell, count)| cell.count = count);
        let sorted = |row: &mut dyn Iterator<Item = &Cell>| {
            let mut row: Vec<Cell> = row.filter(|cell| cell.count > 0.0).copied().collect();
            row.sort_unstable_by_key(|cell| cell.target);
            row
        };
        Self::from_rows(self.rows().map(|mut row| sorted(&mut row)))
    }

    #[inline]
    fn row(&self, source: u32) -> (usize, &[Cell]) {
        let bounds = self.starts.get(source as usize..).and_then(|rest| rest.first_chunk());
        let [start, end] =
            bounds.map_or([0, 1], |bounds: &[u64; 2]| bounds.map(|bound| bound as usize));
        (start, &self.cells[start..end])
    }

    /// Reads where each lookup of a sentence pair will start. With no branch between them these
    /// cache misses overlap, as those of the lookups themselves cannot.
    pub(crate) fn warm(&self, [sources, targets]: &[Vec<u32>; 2]) {
        for (_, row) in sources.iter().map(|&source| self.row(source)) {
            std::hint::black_box(
                targets.iter().fold(0, |all, &target| all ^ row[home(target, row.len())].target),
            );
        }
    }

    /// Appends the cell of `source` with each of `targets`.
    #[inline]
    pub(crate) fn look_up(&self, source: u32, targets: &[u32], out: &mut Vec<u32>) {
        let (start, row) = self.row(source);
        out.extend(targets.iter().map(|&target| {
            let mut at = home(target, row.len());
            while row[at].target != target {
                if row[at].target == UNSEEN {
                    return 0;
                }
                at = if at + 1 == row.len() { 0 } else { at + 1 };
            }
            (start + at) as u32
        }));
    }
}
