//! Recombination: candidates with the same states become one hypothesis.

use super::frontier::{Buffers, Search};
use super::heap::{index_of, priority};
use super::hypotheses::Candidate;
use crate::ids::{CandidateId, Id};

impl<const ONE_LM: bool> Search<'_, ONE_LM> {
    /// Merges a popped candidate with an earlier one that has the same states. Returns `true` if
    /// there is none, so that it starts a new hypothesis.
    #[inline]
    pub(super) fn recombine(&mut self, id: CandidateId) -> bool {
        let count = self.scorer_count();
        let Buffers { candidates, states, winners, by_states, .. } = &mut *self.buffers;
        let states_of = |id: CandidateId| &states[id.index() * count..][..count];
        let hash = |id| {
            let mixed = states_of(id).iter().fold(0, |hash: u64, state| {
                (hash.rotate_left(26) ^ state.0).wrapping_mul(0x9e37_79b9_7f4a_7c15)
            });
            mixed ^ mixed >> 32
        };
        let is_same = |&slot: &u32| states_of(winners[slot as usize]) == states_of(id);
        let Some(&slot) = by_states.find(hash(id), is_same) else {
            winners.push(id);
            let slot = winners.len() as u32 - 1;
            by_states.insert_unique(hash(id), slot, |&slot| hash(winners[slot as usize]));
            return true;
        };
        let (all, winner) = (&mut candidates.all, &mut winners[slot as usize]);
        if all[id].score > all[*winner].score {
            all[id].next_merged = std::mem::replace(winner, id);
        } else {
            let second = std::mem::replace(&mut all[*winner].next_merged, id);
            all[id].next_merged = if second == *winner { id } else { second };
        }
        false
    }

    /// Moves the node's hypotheses out of the buffers. Pops come out of order, so it sorts them.
    pub(super) fn keep_winners(&mut self) {
        let count = self.scorer_count();
        let Buffers { candidates, winners, order, .. } = &mut *self.buffers;
        order.clear();
        order.extend(
            winners.iter().map(|&id| !priority(candidates.all[id].score, id.index() as u32)),
        );
        order.sort_unstable();
        for position in 0..order.len() {
            let winner = CandidateId::new(index_of(!self.buffers.order[position]) as usize);
            self.choose_candidates(winner);
            let Buffers { candidates, states, kept, .. } = &*self.buffers;
            let found = &mut *self.found;
            found.scores.push(candidates.all[winner].score);
            found.states.extend(states[winner.index() * count..][..count].iter().copied());
            let out = &mut found.candidates;
            found.best.push(out.all.next_id());
            let last = CandidateId::new(out.all.len() + kept.len() - 1);
            for &id in kept {
                let candidate = candidates.all[id];
                let next_merged = out.all.next_id().next().min(last);
                let first_child = out.children.len() as u32;
                out.all.push(Candidate { first_child, next_merged, ..candidate });
                // These are one or two items, for which a loop is faster than a call to copy them.
                let arity = self.chart.forest.tails(candidate.edge).len();
                candidates.children(id, arity).iter().for_each(|&child| out.children.push(child));
                let scores = candidates.feature_scores(id, count);
                scores.iter().for_each(|&score| out.feature_scores.push(score));
            }
        }
    }

    /// Lists the candidates to keep for one hypothesis, the winner first.
    #[inline]
    fn choose_candidates(&mut self, winner: CandidateId) {
        let Buffers { candidates, kept, .. } = &mut *self.buffers;
        kept.clear();
        match self.limits.keeps_losers {
            true => kept.extend(candidates.merged(winner)),
            false => kept.push(winner),
        }
    }
}
