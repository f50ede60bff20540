//! Monolingual parsers and their learners, one module for each kind of grammar.

pub mod categorial;
pub mod lfg;
pub mod treebank;
