//! Maximum-entropy reranking of the best trees (Charniak and Johnson 2005).
//!
//! A generative parser can only ask what its chart can remember. Once there are few trees, any
//! question about a whole tree can be a feature. `features` asks them, and `learn` weighs them.

mod features;
mod learn;

use serde::{Deserialize, Serialize};

use super::heads::HeadTable;
use super::parser::Parse;
use super::table::Table;
use features::Extractor;

/// How many trees are reranked.
pub(super) const CANDIDATES: usize = 50;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Reranker {
    heads: HeadTable,
    /// The weight of the parser's log probability.
    parser_weight: f32,
    /// The bits of each feature's weight.
    weights: Table,
}

impl Reranker {
    /// Sorts the trees of one sentence, and gives each its log probability among them.
    pub(super) fn rerank(&self, parses: &mut [Parse]) {
        let Some(first) = parses.first().filter(|first| first.log_probability.is_finite()) else {
            return;
        };
        let extractor = Extractor::new(&first.tree, &self.heads);
        for parse in parses.iter_mut() {
            let weights =
                extractor.features(&parse.tree).into_iter().filter_map(|key| self.weights.get(key));
            parse.log_probability = f64::from(self.parser_weight) * parse.log_probability
                + weights.map(|bits| f64::from(f32::from_bits(bits))).sum::<f64>();
        }
        parses.sort_by(|a, b| b.log_probability.total_cmp(&a.log_probability));
        let best = parses[0].log_probability;
        let total: f64 = parses.iter().map(|parse| (parse.log_probability - best).exp()).sum();
        parses.iter_mut().for_each(|parse| parse.log_probability -= best + total.ln());
    }
}
