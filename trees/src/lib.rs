//! Trees, regular tree grammars, tree automata and transducers.

#![allow(dead_code, unused_imports)]

mod automaton;
mod constituents;
mod error;
mod grammar;
mod numbering;
mod penn;
mod svg;
mod symbol;
mod term;
mod tree;
mod weights;

pub use error::{Budget, Error, Result};
pub use grammar::{Grammar, Label, Shape, State};
pub use penn::{PennError, PennReader};
pub use term::Term;
pub use tree::{MAX_DEPTH, Tree};
pub use weights::{Semiring, Weight};
