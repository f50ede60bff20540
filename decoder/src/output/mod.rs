//! From the search's numbers back to words, features, links and trees.

mod forest;
mod spelling;
mod translation;

use mori_forest::EdgeId;

use crate::chart::Chart;
use crate::input::Input;
use crate::model::Model;
use crate::rules::{RuleCache, RuleId};
pub use forest::{ForestEdge, ForestStatistics, TranslationForest};
pub use translation::{Step, Translation};

/// Everything that the numbers in a forest refer to.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub(crate) model: &'a Model,
    pub(crate) rules: &'a RuleCache,
    pub(crate) chart: &'a Chart,
    pub(crate) input: &'a Input,
}

/// One rule, applied at one edge of the chart.
#[derive(Clone, Copy, Debug)]
struct Application {
    edge: EdgeId,
    rule: RuleId,
    score: f32,
    /// Where its language model scores start, if it has any.
    lm_scores: u32,
}
