//! Flat arrays that read alike whether they were just built or are mapped from a file.

use std::ops::Range;

use bytemuck::{Pod, cast_slice};
use mori_text::packed::Section;

#[derive(Debug)]
pub(crate) enum Column<T> {
    Built(Vec<T>),
    Mapped(Section),
}

impl<T: Pod> Column<T> {
    pub(crate) fn len(&self) -> usize {
        self.bytes().len() / size_of::<T>()
    }

    /// Damaged bytes read as no items, and mark their section, so that readers need not check
    /// at every step.
    pub(crate) fn slice(&self, range: Range<usize>) -> &[T] {
        let byte = |item: usize| item.saturating_mul(size_of::<T>());
        match self {
            Self::Built(items) => items.get(range),
            Self::Mapped(bytes) => {
                bytes.verified(byte(range.start)..byte(range.end)).map(cast_slice)
            }
        }
        .unwrap_or_default()
    }

    pub(crate) fn get(&self, at: usize) -> Option<T> {
        self.slice(at..at + 1).first().copied()
    }

    /// The number of items that pass `is_before`, all of which come first.
    pub(crate) fn partition_point(&self, is_before: impl Fn(T) -> bool) -> usize {
        let (mut low, mut high) = (0, self.len());
        while low < high {
            let middle = low.midpoint(high);
            if self.get(middle).is_some_and(&is_before) { low = middle + 1 } else { high = middle }
        }
        low
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        match self {
            Self::Built(items) => cast_slice(items),
            Self::Mapped(bytes) => bytes,
        }
    }
}

/// Numbered lists, one after another.
#[derive(Debug)]
pub(crate) struct Lists<T> {
    /// Where each starts, and where the last one ends.
    pub(crate) bounds: Column<u64>,
    pub(crate) items: Column<T>,
}

impl<T: Pod> Lists<T> {
    pub(crate) fn len(&self) -> usize {
        self.bounds.len().saturating_sub(1)
    }

    /// The length of one list, without reading it.
    pub(crate) fn length(&self, list: usize) -> usize {
        match *self.bounds.slice(list..list + 2) {
            [start, end] => end.saturating_sub(start) as usize,
            _ => 0,
        }
    }

    pub(crate) fn get(&self, list: usize) -> &[T] {
        match *self.bounds.slice(list..list + 2) {
            [start, end] => self.items.slice(start as usize..end as usize),
            _ => &[],
        }
    }
}

/// [`Lists`] as they are built.
#[derive(Debug)]
pub(crate) struct GrowingLists<T> {
    bounds: Vec<u64>,
    items: Vec<T>,
}

impl<T> Default for GrowingLists<T> {
    fn default() -> Self {
        Self { bounds: vec![0], items: Vec::new() }
    }
}

impl<T: Pod> GrowingLists<T> {
    pub(crate) fn push(&mut self, list: impl IntoIterator<Item = T>) {
        self.items.extend(list);
        self.bounds.push(self.items.len() as u64);
    }

    /// Sorts items into `count` lists by their keys, and keeps their order (a counting sort).
    pub(crate) fn grouped(count: usize, keyed: impl Iterator<Item = (u32, T)> + Clone) -> Self {
        let mut bounds = vec![0; count + 2];
        keyed.clone().for_each(|(key, _)| bounds[key as usize + 2] += 1);
        (2..bounds.len()).for_each(|at| bounds[at] += bounds[at - 1]);
        let mut items = vec![T::zeroed(); bounds[count + 1] as usize];
        keyed.for_each(|(key, item)| {
            let next = &mut bounds[key as usize + 1];
            items[*next as usize] = item;
            *next += 1;
        });
        bounds.pop();
        Self { bounds, items }
    }

    /// Each list with its number.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (u32, &[T])> + Clone {
        let list = |&[start, end]: &[u64; 2]| &self.items[start as usize..end as usize];
        (0..).zip(self.bounds.array_windows().map(list))
    }

    pub(crate) fn finish(self) -> Lists<T> {
        Lists { bounds: Column::Built(self.bounds), items: Column::Built(self.items) }
    }
}
