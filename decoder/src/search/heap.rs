//! The priority queue of one node. An entry is one integer, so comparing two is one instruction.

use std::collections::BinaryHeap;

use crate::ids::{CandidateId, Id, PartialId};

/// Marks the index of a partial edge.
const PARTIAL: u32 = 1 << 31;

#[derive(Clone, Copy)]
pub(super) enum Entry {
    Candidate(CandidateId),
    Partial(PartialId),
}

/// A number that sorts as the score does, and among equal scores puts the lower index higher.
#[inline]
pub(super) fn priority(score: f32, index: u32) -> u64 {
    let bits = score.to_bits();
    u64::from(bits ^ ((bits as i32 >> 31) as u32 | 1 << 31)) << 32 | u64::from(!index)
}

#[inline]
pub(super) fn index_of(priority: u64) -> u32 {
    !(priority as u32)
}

#[derive(Default)]
pub(super) struct Heap(BinaryHeap<u64>);

impl Heap {
    #[inline]
    pub(super) fn push(&mut self, score: f32, entry: Entry) {
        self.0.push(match entry {
            Entry::Candidate(id) => priority(score, id.index() as u32),
            Entry::Partial(id) => priority(score, id.index() as u32 | PARTIAL),
        });
    }

    #[inline]
    pub(super) fn pop(&mut self) -> Option<Entry> {
        self.0.pop().map(index_of).map(|index| match index & PARTIAL {
            0 => Entry::Candidate(CandidateId::new(index as usize)),
            _ => Entry::Partial(PartialId::new((index & !PARTIAL) as usize)),
        })
    }

    pub(super) fn clear(&mut self) {
        self.0.clear();
    }
}
