//! The packed rule table: a trie over source sides, with each side's rules inside its node.
//!
//! One table serves under any weights, and so through tuning; [`rank`] only makes it quicker for
//! some. The layout of a node is in [`node`], and that of a rule in [`record`].

mod node;
mod pack;
mod rank;
mod reader;
mod record;
mod writer;

use mori_text::WordId;
use mori_text::packed::Format;

pub use node::Node;
pub use reader::{RuleOffset, RuleTable};
pub use record::{Layout, PackedRule, RuleBody};
pub use writer::{EncodedSides, TableWriter};

const FORMAT: Format = Format::new(*b"moriRULE", 1, "packed rule table");

/// A guess at what the language model will make of a rule's words. A table stores one for
/// each rule, so that a decoder can rank rules without querying the model.
pub trait Estimator {
    /// The log10 probability of one run of target words, out of context.
    fn estimate(&mut self, run: &[WordId]) -> f32;

    /// Identifies the model, so that a decoder with another one ignores the estimates.
    fn fingerprint(&self) -> u64;
}
