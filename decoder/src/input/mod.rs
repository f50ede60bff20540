//! What is translated: a sentence or a lattice, with its terms, its tree and its forced target.

mod glossary;
mod markup;
mod pieces;
mod plf;
mod sentence;
mod terms;
mod tree;

pub use glossary::Glossary;
pub(crate) use sentence::{Constituent, InputArc, Value};
pub use sentence::{Input, InputError};
pub(crate) use terms::Terms;
