//! Parsers learned from a treebank: PCFGs, Markov grammars, the models of Collins and of Charniak,
//! and a reranker.
//!
//! ```
//! use mori_parser::treebank::{Kind, Options, Parser, Treebank};
//! use mori_text::LineReader;
//!
//! let trees = "( (S (NP-SBJ (NNS Dogs)) (VP (VBP chase) (NP (NNS cats)))) )";
//! let mut treebank = Treebank::default();
//! treebank.read(LineReader::from_text("example", trees)?)?;
//! let parser = Parser::train(&treebank, &Options::new(Kind::Markov))?;
//! assert_eq!(
//!     parser.parse(&["cats", "chase", "dogs"]).to_penn(),
//!     "(S (NP (NNS cats)) (VP (VBP chase) (NP (NNS dogs))))"
//! );
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Every model builds a phrase outwards from its head, and parses in the same stages:
//!
//! 1. `lexicon` proposes tags for each word.
//! 2. `splits` predicts what is built at each split point, which rules out most spans.
//! 3. `chart` parses with the small grammar of `coarse`, and keeps the likely part of its forest.
//! 4. `refine` splits each node of that forest by what the model proper needs to know: ancestors
//!    and siblings in `markov`, more marks in `annotated`, head words and subcategorisation frames
//!    in `collins`.
//! 5. `reranking`, in a model that has it, chooses among the best trees of that forest.

mod annotated;
mod chart;
mod classifier;
mod coarse;
mod collins;
mod compaction;
mod derivation;
mod grammar;
mod heads;
mod lexicon;
mod markov;
mod parser;
mod parseval;
mod read;
mod reestimate;
mod refine;
mod reranking;
mod splits;
mod table;
#[cfg(test)]
mod tests;
mod train;
mod trees;

pub use compaction::{Compacted, Compaction};
pub use heads::HeadTable;
pub use parser::{Parse, Parser};
pub use parseval::{Matches, Parseval};
pub use read::{Treebank, clean};
pub use reestimate::Round;
pub use train::{Kind, Options, TrainError};
