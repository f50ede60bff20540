//! Cube pruning without a queue, for a node whose slack the beam has fixed beforehand.
//!
//! Best-first order only serves to find out which candidates are good enough. Here that is known:
//! those within the slack of the best. So each cube is swept in nested loops, which stop where
//! [`cube`](super::cube) pruning would. The innermost loop changes one hypothesis, so the language
//! model joins the words on either side of it only once, and a candidate that loses its
//! recombination is never stored.

use mori_forest::{EdgeId, NodeId};
use mori_lm::Boundary;
use mori_text::Result;

use super::beam::Beam;
use super::frontier::{Buffers, Search};
use super::heap::priority;
use super::hypotheses::Candidate;
use super::winners::Winner;
use crate::features::State;
use crate::ids::{Id, RuleId};

// These were chosen by the model score that they give for a fixed amount of work.
/// A step to the next hypothesis is tried only if its estimate stays this many nats above the floor.
const HYPOTHESIS_MARGIN: f32 = 1.0;
/// The next rule brings new words, so its estimate may lie this many nats below the floor.
const RULE_ALLOWANCE: f32 = 1.5;
/// The next rule is tried only after one that leaves this many nats of room.
const LEAST_ROOM: f32 = 0.5;
/// What is left of the slack each time that a node has used up its pops.
const NARROWING: f32 = 0.7;

/// Which candidates of the current node are still good enough.
struct Threshold {
    best: f32,
    slack: f32,
    /// The best score less the slack.
    floor: f32,
    repeat_penalty: f32,
    /// How many more candidates may pass before the slack is narrowed.
    pops_left: usize,
    /// What `pops_left` was last set to.
    pops: usize,
}

impl Threshold {
    /// Narrows the slack and halves the pops, so a node has at most twice those that it starts with.
    #[cold]
    fn narrow(&mut self) {
        (self.slack, self.pops) = (self.slack * NARROWING, self.pops / 2);
        self.pops_left = self.pops;
        self.floor = if self.pops == 0 { f32::INFINITY } else { self.best - self.slack };
    }
}

/// One rule of one edge. The hypotheses in its gaps are in [`Buffers::children`].
#[derive(Clone, Copy)]
struct Application<'a> {
    edge: EdgeId,
    tails: &'a [NodeId],
    rule: RuleId,
    first_run: usize,
    /// Its score without the language model and the hypotheses.
    score: f32,
}

impl<const ONE_LM: bool> Search<'_, ONE_LM> {
    /// Finds the winners of a node. The only stateful feature must be one language model.
    pub(super) fn sweep(&mut self, beam: &Beam, node: NodeId, slack: f32) -> Result<()> {
        self.buffers.start_node();
        let (forest, found) = (&self.chart.forest, &*self.found);
        // The most promising edges go first, so that the floor rises early.
        let promise = |edge| {
            forest.tails(edge).iter().try_fold(forest.label(edge).estimate, |sum, tail| {
                Some(sum + found.scores[found.of_node[tail.index()]].first()?)
            })
        };
        let mut edges = std::mem::take(&mut self.buffers.edges);
        edges.clear();
        for &edge in beam.edges(node) {
            edges.extend(promise(edge).map(|score| (score, edge)));
        }
        edges.sort_unstable_by_key(|&(score, edge)| !priority(score, edge.index() as u32));

        let (width, pops) = (self.limits.width, self.limits.pops);
        let mut threshold = Threshold {
            best: f32::NEG_INFINITY,
            slack,
            floor: f32::NEG_INFINITY,
            repeat_penalty: width.repeat_penalty(),
            pops_left: pops,
            pops,
        };
        for &(promise, edge) in &edges {
            if promise < threshold.floor {
                break;
            }
            self.sweep_edge(edge, &mut threshold)?;
        }
        self.buffers.edges = edges;

        let floor = threshold.best - slack;
        let Buffers { winners, by_state, .. } = &mut *self.buffers;
        winners.extend(by_state.iter().filter(|one| one.score >= floor).map(|one| one.candidate));
        Ok(())
    }

    fn sweep_edge(&mut self, edge: EdgeId, threshold: &mut Threshold) -> Result<()> {
        let (matched, tails) = (self.chart.forest.label(edge), self.chart.forest.tails(edge));
        let rules = self.rules.open(self.model, matched.bundle)?;
        self.buffers.children.resize(tails.len(), Default::default());
        for rule in rules.iter() {
            self.rules.compile(self.model, matched.bundle, rule)?;
            let scored = self.rules.scored[rule];
            let first_run = scored.compiled(&self.rules.custom.texts).first_run;
            let score = matched.input_score + scored.score;
            let application = Application { edge, tails, rule, first_run, score };
            let room = self.sweep_gaps(&application, tails.len(), threshold);
            let lowest = scored.estimate - room - RULE_ALLOWANCE * self.limits.width.nat;
            if room < LEAST_ROOM * self.limits.width.nat
                || (rule.next() < rules.end && self.rules.scored[rule.next()].estimate < lowest)
            {
                break;
            }
        }
        Ok(())
    }

    /// Tries hypotheses in the first `gaps` gaps. Returns the room that the first candidate leaves:
    /// how much a step away from it may lose.
    fn sweep_gaps(
        &mut self,
        application: &Application,
        gaps: usize,
        threshold: &mut Threshold,
    ) -> f32 {
        let gap = match gaps {
            0 => {
                let run = self.rules.ngrams[0].runs[application.first_run];
                return self.offer(application, (run.words, run.score), 0.0, threshold);
            }
            1 => return self.sweep_first_gap(application, threshold),
            _ => gaps - 1,
        };
        let (axis, mut first_room) = (self.found.of_node[application.tails[gap].index()], None);
        for child in axis.iter() {
            self.buffers.children[gap] = child;
            let room = self.sweep_gaps(application, gap, threshold);
            first_room.get_or_insert(room);
            let scores = &self.found.scores;
            if child.next() < axis.end && scores[child] - scores[child.next()] > room {
                break;
            }
        }
        first_room.unwrap_or(f32::NEG_INFINITY)
    }

    /// The innermost loop of [`sweep_gaps`](Self::sweep_gaps).
    #[inline(always)]
    fn sweep_first_gap(&mut self, application: &Application, threshold: &mut Threshold) -> f32 {
        // What stands before the gap and after it on the target side, each as one fragment.
        let ngram = &mut self.rules.ngrams[0];
        let runs = &ngram.runs[application.first_run..][..application.tails.len() + 1];
        let (mut before, mut after) = (Boundary::EMPTY, runs[0].words);
        let (mut lm_score, mut others) = (runs[0].score, 0.0);
        for run in &runs[1..] {
            if run.gap == 0 {
                (before, after) = (after, run.words);
                continue;
            }
            let child = self.buffers.children[run.gap as usize];
            let state = Boundary::from_bits(self.found.states[child.index()].0);
            let (with_child, entering) = ngram.joiner.join(after, state);
            let (with_run, leaving) = ngram.joiner.join(with_child, run.words);
            (after, lm_score) = (with_run, lm_score + entering + leaving);
            others += self.found.scores[child];
        }

        let axis = self.found.of_node[application.tails[0].index()];
        let (mut first_room, mut lowest) = (None, f32::NEG_INFINITY);
        for child in axis.iter() {
            let score = self.found.scores[child];
            if score < lowest {
                break;
            }
            self.buffers.children[0] = child;
            let joiner = &mut self.rules.ngrams[0].joiner;
            let state = Boundary::from_bits(self.found.states[child.index()].0);
            let (with_child, entering) = joiner.join(before, state);
            let (whole, leaving) = joiner.join(with_child, after);
            let joined = (whole, lm_score + entering + leaving);
            let room = self.offer(application, joined, others + score, threshold);
            first_room.get_or_insert(room);
            lowest = score - room + HYPOTHESIS_MARGIN * self.limits.width.nat;
        }
        first_room.unwrap_or(f32::NEG_INFINITY)
    }

    /// Recombines a candidate if it is good enough, and returns the room that it leaves. `below` is
    /// the sum of its children's scores.
    #[inline(always)]
    fn offer(
        &mut self,
        application: &Application,
        (boundary, lm_score): (Boundary, f32),
        below: f32,
        threshold: &mut Threshold,
    ) -> f32 {
        let own_score = application.score + self.rules.ngrams[0].lm.weight * lm_score;
        let score = own_score + below;
        if score < threshold.floor {
            return score - threshold.floor;
        }
        if score > threshold.best {
            (threshold.best, threshold.floor) = (score, score - threshold.slack);
        }
        threshold.pops_left -= 1;
        if threshold.pops_left == 0 {
            threshold.narrow();
        }

        let Buffers { candidates, states, by_state, children, .. } = &mut *self.buffers;
        let (state, id) = (State(boundary.to_bits()), candidates.all.next_id());
        let (own, mut room) = (Winner { state, score, candidate: id }, score - threshold.floor);
        let next_merged = match by_state.rival_of(own) {
            None => id,
            Some(known) if score > known.score => std::mem::replace(known, own).candidate,
            Some(&mut Winner { candidate: winner, .. }) => {
                room -= threshold.repeat_penalty;
                if !self.limits.keeps_losers {
                    return room;
                }
                let second = std::mem::replace(&mut candidates.all[winner].next_merged, id);
                if second == winner { id } else { second }
            }
        };
        let (Application { edge, rule, .. }, first_child) =
            (*application, candidates.children.len() as u32);
        candidates.all.push(Candidate { edge, rule, first_child, score, own_score, next_merged });
        children.iter().for_each(|&child| candidates.children.push(child));
        candidates.feature_scores.push(lm_score);
        states.push(state);
        room
    }
}
