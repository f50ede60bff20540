//! Trees, regular tree grammars, tree automata and transducers.

mod penn;
mod tree;

pub use penn::{PennError, PennReader};
pub use tree::{MAX_DEPTH, Tree};
