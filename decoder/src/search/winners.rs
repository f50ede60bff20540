//! The best candidate of each state, while a node is swept.
//!
//! Most nodes have a few winners and some have thousands. A general hash table would be cleared at
//! its largest size for every node, so this one forgets its entries without touching them.

use crate::features::State;
use crate::ids::CandidateId;

/// The best candidate so far that has a given state.
#[derive(Clone, Copy)]
pub(super) struct Winner {
    pub(super) state: State,
    pub(super) score: f32,
    pub(super) candidate: CandidateId,
}

#[derive(Default)]
pub(super) struct Winners {
    all: Vec<Winner>,
    /// Open addressing. Winners are numbered on from node to node, and a slot with the number of
    /// a forgotten one is empty.
    slots: Vec<u32>,
    /// The number of `all[0]`.
    first: u32,
}

impl Winners {
    pub(super) fn iter(&self) -> impl Iterator<Item = &Winner> {
        self.all.iter()
    }

    pub(super) fn clear(&mut self) {
        self.first += self.all.len() as u32;
        self.all.clear();
        if self.first > u32::MAX / 2 {
            self.slots.clear();
        }
    }

    /// The winner that has the same state. If there is none, `new` becomes it.
    #[inline(always)]
    pub(super) fn rival_of(&mut self, new: Winner) -> Option<&mut Winner> {
        if 4 * self.all.len() >= self.slots.len() {
            self.grow();
        }
        let slot = self.slot_of(new.state);
        if let Some(index) = self.slots[slot].checked_sub(self.first) {
            return Some(&mut self.all[index as usize]);
        }
        self.slots[slot] = self.first + self.all.len() as u32;
        self.all.push(new);
        None
    }

    #[inline(always)]
    fn slot_of(&self, state: State) -> usize {
        let mask = self.slots.len() - 1;
        let mut slot = (state.0.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40) as usize & mask;
        while (self.all.get(self.slots[slot].wrapping_sub(self.first) as usize))
            .is_some_and(|known| known.state != state)
        {
            slot = (slot + 1) & mask;
        }
        slot
    }

    #[cold]
    fn grow(&mut self) {
        (self.slots, self.first) = (vec![0; (2 * self.slots.len()).max(1024)], 1);
        for index in 0..self.all.len() {
            let slot = self.slot_of(self.all[index].state);
            self.slots[slot] = self.first + index as u32;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus as Random;

    use super::*;
    use crate::ids::Id;

    #[test]
    fn it_finds_what_a_map_finds() {
        let (mut random, mut winners) = (Random::seed_from_u64(1), Winners::default());
        for node in 0..40 {
            let (mut map, count) = (BTreeMap::new(), 1 << random.random_range(1..12));
            for candidate in (0..count).map(CandidateId::new) {
                let state = State(random.random_range(0..count as u64));
                let found = winners.rival_of(Winner { state, score: 0.0, candidate });
                let expected = *map.entry(state.0).or_insert(candidate);
                assert!(found.map_or(candidate, |known| known.candidate) == expected);
            }
            assert_eq!(winners.iter().count(), map.len());
            winners.clear();
            if node == 20 {
                winners.first = u32::MAX / 2;
            }
        }
    }
}
