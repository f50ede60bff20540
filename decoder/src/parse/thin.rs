//! Prunes a lattice that is too dense to parse.
//!
//! An arc is as good as the best path through it, by the lattice's own weighted features. Arcs are
//! kept from the best down, each with the rest of that path, so what is kept is always connected.

use crate::chart::Lattice;
use crate::ids::{ArcId, Id};

/// The best way between a position and one end of the lattice.
#[derive(Clone, Copy)]
struct Way {
    score: f64,
    /// Among equal scores the longer way wins, since it leaves out fewer words.
    arcs: usize,
    /// Its arc at this position.
    arc: Option<usize>,
}

/// For each arc, whether it is kept: the best path is, and about `share` of the others.
fn kept_arcs(lattice: &Lattice, share: f64) -> Vec<bool> {
    let last = lattice.last_position() as usize;
    let arcs: Vec<([usize; 2], f64)> = (0..last)
        .flat_map(|from| lattice.arcs_from(from as u32).iter().map(move |arc| (from, arc)))
        .map(|(from, arc)| ([from, lattice.arcs[arc].to as usize], lattice.arcs[arc].score.into()))
        .collect();

    // The ways to the start are at index 0, and the ways to the end at index 1.
    let ways = [0, 1].map(|side| {
        let mut ways = vec![Way { score: 0.0, arcs: 0, arc: None }; last + 1];
        for step in 0..arcs.len() {
            let index = if side == 0 { step } else { arcs.len() - 1 - step };
            let (ends, score) = arcs[index];
            let (known, old) = (ways[ends[side]], ways[ends[1 - side]]);
            let new = Way { score: known.score + score, arcs: known.arcs + 1, arc: Some(index) };
            let is_tie = (new.score, new.arcs) == (old.score, old.arcs);
            if old.arc.is_none()
                || (new.score, new.arcs) > (old.score, old.arcs)
                || is_tie && side == 1
            {
                ways[ends[1 - side]] = new;
            }
        }
        ways
    });
    let through = |index: usize| {
        let ([from, to], score) = arcs[index];
        let place = index - lattice.arcs_from(from as u32).start.index();
        (ways[0][from].score + score + ways[1][to].score, to - from, place)
    };
    // Ties go to short arcs and then to those listed first, which thins all positions alike.
    let mut order: Vec<usize> = (0..arcs.len()).collect();
    order.sort_by(|&one, &other| {
        let (one, other) = (through(one), through(other));
        other.0.total_cmp(&one.0).then((one.1, one.2).cmp(&(other.1, other.2)))
    });

    let mut kept = vec![false; arcs.len()];
    let mut is_joined = [vec![false; last + 1], vec![false; last + 1]];
    let mut keep_path = |index: usize| {
        let mut count = usize::from(!std::mem::replace(&mut kept[index], true));
        for side in [0, 1] {
            let mut at = arcs[index].0[side];
            while !std::mem::replace(&mut is_joined[side][at], true)
                && let Some(next) = ways[side][at].arc
            {
                count += usize::from(!std::mem::replace(&mut kept[next], true));
                at = arcs[next].0[side];
            }
        }
        count
    };
    let best_path = ways[1][0].arc.map_or(0, &mut keep_path);
    let mut room = (share * (arcs.len() - best_path) as f64) as usize;
    for index in order {
        if room == 0 {
            break;
        }
        room = room.saturating_sub(keep_path(index));
    }
    kept
}

impl Lattice {
    /// Whether there is more than one path.
    pub(super) fn has_choices(&self) -> bool {
        (0..self.last_position()).any(|position| self.arcs_from(position).len() > 1)
    }

    /// Keeps the best path, and about `share` of the other arcs.
    pub(super) fn thin(&mut self, share: f64) {
        let kept = kept_arcs(self, share);
        self.retain(|arc: ArcId| kept[arc.index()]);
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;
    use crate::{Decoder, Input};

    /// The score and the arcs of every path from a position to the end.
    fn paths(lattice: &Lattice, from: u32) -> Vec<(f32, Vec<usize>)> {
        let mut all = Vec::from_iter((from == lattice.last_position()).then(Default::default));
        for arc in lattice.arcs_from(from).iter() {
            let own = lattice.arcs[arc];
            let rests = paths(lattice, own.to).into_iter();
            all.extend(
                rests.map(|(score, rest)| (score + own.score, [vec![arc.index()], rest].concat())),
            );
        }
        all
    }

    #[test]
    fn the_arcs_of_the_best_paths_are_kept_and_all_are_connected() {
        let weights = [("lattice", 1.0)].into_iter().collect();
        let decoder = Decoder::open("../configs/mori.toml").unwrap();
        let (decoder, mut lattice) = (decoder.with_weights(&weights).unwrap(), Lattice::default());
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for _ in 0..200 {
            let mut slot = |left: u32| {
                let mut arc = |_| {
                    format!(
                        "('a',-{},{}),",
                        random.random_range(0..4),
                        random.random_range(1..=left.min(3))
                    )
                };
                format!("({}),", (0..3).map(&mut arc).collect::<String>())
            };
            let text = format!("({})", (1..=5).rev().map(&mut slot).collect::<String>());
            lattice.set(&decoder.model, &Input::from_plf(&text).unwrap());
            let all = paths(&lattice, 0);
            let best_through = |arc: usize| {
                let own = all.iter().filter(|(_, arcs)| arcs.contains(&arc));
                own.map(|path| path.0).fold(f32::MIN, f32::max)
            };
            for share in [0.0, 0.3, 0.6] {
                let kept = kept_arcs(&lattice, share);
                let (own, dropped): (Vec<_>, Vec<_>) = (0..kept.len()).partition(|&arc| kept[arc]);
                let whole =
                    Vec::from_iter(all.iter().filter(|path| path.1.iter().all(|&arc| kept[arc])));
                assert!(share > 0.0 || whole.len() == 1, "{text}");
                for &arc in &own {
                    let is_best = |path: &&(f32, Vec<usize>)| {
                        path.1.contains(&arc) && path.0 == best_through(arc)
                    };
                    assert!(whole.iter().any(is_best), "{text}");
                    assert!(
                        dropped.iter().all(|&other| best_through(other) <= best_through(arc)),
                        "{text}"
                    );
                }
            }
        }
    }
}
