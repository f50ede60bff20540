//! Bilingual parsing with a bracketing inversion transduction grammar (Wu 1997).
//!
//! The grammar has one nonterminal, and writes both sentences at once:
//!
//! | rule | what it writes |
//! |---|---|
//! | `X → [X X]` | two parts, in the same order on both sides |
//! | `X → <X X>` | two parts, whose order the target swaps |
//! | `X → f/e` | a source word and the target word that it is linked to |
//! | `X → f/ε`, `X → ε/e` | a word with no link |
//!
//! Every bracket holds words of both sides, so unlinked words join one at a time. That rules
//! out no set of links, and spares the chart the spans that face an empty one.
//!
//! ```
//! use mori_align::Aligner;
//! use mori_align::itg::{Biparser, Options};
//!
//! let source = ["chat noir", "chat", "noir", "chien", "chien noir"].into_iter().collect();
//! let target = ["black cat", "cat", "black", "dog", "black dog"].into_iter().collect();
//! let mut biparser = Biparser::new(Aligner::train(&source, &target, &Default::default(), &|_| ()));
//! biparser.reestimate(&source, &target, &Options::default(), &|_| ());
//! let parses = biparser.parse(&source, &target, &Options::default(), &|_| ());
//! let first = parses[0].as_ref().unwrap();
//! assert_eq!(first.brackets(&["chat", "noir"], &["black", "cat"]), "< chat/cat noir/black >");
//! ```

mod beam;
mod biparser;
mod chart;
mod estimates;
mod grammar;
mod parse;
mod spans;
#[cfg(test)]
mod tests;

pub use biparser::{Biparser, Options, Search};
pub use parse::{Decoding, Parse};

/// A pair with a longer side is not parsed.
pub const MAX_WORDS: usize = 250;

/// The most pairs of spans that exact search and span pruning take on. That is all those of
/// 20 words a side, which have four million edges.
pub const MAX_CELLS: usize = 50_000;
