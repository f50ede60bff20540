//! Word alignment and symmetrisation.
//!
//! The [`Aligner`] is a pair of hidden Markov models, one for each direction, trained by
//! agreement (Liang, Taskar and Klein 2006): a link counts only as far as both believe in it.
//! Training is plain EM from IBM Model 1, so it has no random choices.
//!
//! ```
//! use mori_align::{Aligner, Options, Symmetrization};
//!
//! let source = ["das haus", "das buch", "ein buch"].into_iter().collect();
//! let target = ["the house", "the book", "a book"].into_iter().collect();
//! let aligner = Aligner::train(&source, &target, &Options::default(), &|_| ());
//! let links = aligner.align(&source, &target, Symmetrization::Intersection, &|_| ());
//! assert_eq!(links[2], mori_text::parse_links("0-0 1-1", 2, 2).unwrap());
//! ```

mod aligner;
mod forward_backward;
pub mod itg;
mod jumps;
mod lexicon;
pub mod monotone;
mod online;
mod posteriors;
mod stems;
mod storage;
mod symmetrize;
mod tally;
mod training;

pub use aligner::Aligner;
pub use online::{Evidence, OnlineAligner};
pub use symmetrize::Symmetrization;
pub use training::Options;

/// A pair with a longer side is not aligned: the work grows with the cube of the length.
pub const MAX_WORDS: usize = 1000;
