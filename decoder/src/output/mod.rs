//! From the search's numbers back to words, features, links and trees.

mod forest;
mod reader;
mod repeats;

pub use forest::{ForestEdge, ForestStatistics, TranslationForest};
pub(crate) use reader::Context;
pub(crate) use repeats::Kept;
