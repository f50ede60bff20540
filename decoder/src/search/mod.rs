//! Adds the language models and other stateful features to a chart, node by node from the bottom.
//!
//! One heap for each node holds candidates from all its edges. The two algorithms differ only
//! in what they put into it: [`cube`] pruning tries the neighbours of what was popped, and
//! [`incremental`] search narrows down groups of hypotheses. In the usual case, one language
//! model and a beam that does most of the pruning, cube pruning needs no heap: see [`sweep`].

mod beam;
mod cube;
mod frontier;
mod groups;
mod heap;
mod hypotheses;
mod incremental;
mod recombine;
mod sweep;
mod winners;

use mori_forest::NodeId;
use mori_text::Result;

use crate::chart::Chart;
use crate::config::Algorithm;
use crate::model::Model;
use crate::request::check_time;
use crate::rules::RuleCache;
use beam::Beam;
pub(crate) use beam::Width;
use frontier::Search;
pub(crate) use frontier::{Buffers, Limits};
use heap::Entry;
pub(crate) use hypotheses::{Candidate, Hypotheses};

/// Fills `found` with the hypotheses of every node that the beam leaves.
pub(crate) fn search(
    model: &Model,
    chart: &Chart,
    rules: &mut RuleCache,
    found: &mut Hypotheses,
    buffers: &mut Buffers,
    limits: Limits,
) -> Result<()> {
    if rules.ngrams.len() == 1 && rules.scorer_count() == 1 {
        Search::<true> { model, chart, rules, found, buffers, limits }.run()
    } else {
        Search::<false> { model, chart, rules, found, buffers, limits }.run()
    }
}

impl<const ONE_LM: bool> Search<'_, ONE_LM> {
    fn run(mut self) -> Result<()> {
        self.found.clear(self.scorer_count());
        self.buffers.groups.clear();
        let beam = Beam::new(self.chart, self.limits.width);
        for node in self.chart.forest.nodes() {
            let first = self.found.scores.next_id();
            if let Some(slack) = beam.slack(self.chart, node) {
                check_time(self.limits.deadline)?;
                if ONE_LM && self.limits.width.is_swept {
                    self.sweep(&beam, node, slack)?;
                } else {
                    self.seed(&beam, node)?;
                    self.pop_best(slack)?;
                }
                self.keep_winners();
            }
            let hypotheses = self.found.scores.since(first);
            self.found.of_node.push(hypotheses);
            if self.limits.algorithm == Algorithm::Incremental {
                self.buffers.groups.finish_node(hypotheses, self.found);
            }
        }
        Ok(())
    }

    /// Queues the best rule of each edge over its best children.
    fn seed(&mut self, beam: &Beam, node: NodeId) -> Result<()> {
        self.buffers.start_node();
        let forest = &self.chart.forest;
        for &edge in beam.edges(node) {
            if forest.tails(edge).iter().all(|tail| !self.found.of_node[tail.index()].is_empty()) {
                let rule = self.rules.open(self.model, forest.label(edge).bundle)?.start;
                match self.limits.algorithm {
                    Algorithm::Cube => self.queue_corner(edge, rule)?,
                    Algorithm::Incremental => self.queue_roots(edge, rule)?,
                }
            }
        }
        Ok(())
    }

    /// Pops candidates until the limit, or until one is more than `slack` below the best.
    fn pop_best(&mut self, slack: f32) -> Result<()> {
        let (mut floor, mut pops_left) = (f32::NEG_INFINITY, self.limits.pops);
        while pops_left > 0
            && let Some(entry) = self.buffers.heap.pop()
        {
            let id = match entry {
                Entry::Candidate(id) => id,
                Entry::Partial(partial) => {
                    self.refine(partial, floor)?;
                    continue;
                }
            };
            let candidate = self.buffers.candidates.all[id];
            if candidate.score < floor {
                break;
            }
            (floor, pops_left) = (floor.max(candidate.score - slack), pops_left - 1);
            let penalty = if self.recombine(id) { 0.0 } else { self.limits.width.repeat_penalty() };
            let room = candidate.score - floor - penalty;
            if self.limits.algorithm == Algorithm::Cube && pops_left > 0 && room >= 0.0 {
                self.queue_neighbours(candidate, room)?;
            }
        }
        Ok(())
    }
}
