//! Candidates that only write a hypothesis's words again, with other brackets.
//!
//! They are most of a forest, and a distinct k-best list must try them all to find that they are
//! nothing new. The language model shows them cheaply: the same words have the same score.

use super::reader::Context;
use crate::ids::{CandidateId, HypothesisId, Id};

/// The rounding of a sum of base-10 logarithms.
const TOLERANCE: f32 = 2e-5;

/// Which of the search's candidates a forest has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kept {
    Best,
    Unrepeated,
    All,
}

/// For each candidate, whether a better one of another edge has the same words below it.
pub(super) fn repeats(context: &Context) -> Vec<bool> {
    let Context { chart, hypotheses: found, rules, .. } = context;
    let (all, scorers) = (&found.candidates.all, rules.scorer_count());
    if rules.ngrams.is_empty() {
        return Vec::new();
    }
    let (mut is_repeat, mut totals, mut own) =
        (vec![false; all.len()], Vec::<f32>::new(), Vec::new());
    for hypothesis in (0..found.scores.len()).map(HypothesisId::new) {
        let total = |id: CandidateId| {
            let children = found.candidates.children(id, chart.forest.tails(all[id].edge).len());
            let first = found.candidates.feature_scores(id, scorers)[0];
            children.iter().fold(first, |sum, child| sum + totals[child.index()])
        };
        own.clear();
        own.extend(found.candidates_of(hypothesis).map(|id| (total(id), id)));
        totals.push(own[0].0);
        own.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        for alike in own.chunk_by(|a, b| b.0 - a.0 < TOLERANCE) {
            let ids = alike.iter().map(|&(_, id)| id);
            let best =
                ids.clone().max_by(|&a, &b| all[a].score.total_cmp(&all[b].score).then(b.cmp(&a)));
            ids.for_each(|id| {
                is_repeat[id.index()] = best.is_some_and(|best| all[best].edge != all[id].edge)
            });
        }
    }
    is_repeat
}
