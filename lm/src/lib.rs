//! N-gram language models: estimation, ARPA, a packed form and boundary states.
//!
//! [`Ngrams`] is a model as it is estimated, read and written. [`LanguageModel`] is the same
//! model packed for queries, and a [`Joiner`] scores pieces of sentences with it, as a
//! chart decoder needs. Every score is a base-10 logarithm.
//!
//! ```
//! let text: mori_text::Sentences = ["the dog sat", "the cat sat"].into_iter().collect();
//! let model = mori_lm::Ngrams::estimate(&text, 3)?.pack();
//! assert!(model.score_line("the dog sat") > model.score_line("sat the dog"));
//! # Ok::<(), mori_lm::EstimateError>(())
//! ```

mod arpa;
mod boundary;
mod clustering;
pub mod interpolation;
mod jelinek_mercer;
mod joiner;
#[cfg(feature = "kenlm")]
mod kenlm;
mod kneser_ney;
mod model;
mod ngrams;
mod rest_costs;
mod sentence;
mod table;

pub use boundary::Boundary;
pub use clustering::word_classes;
pub use joiner::Joiner;
pub use kneser_ney::EstimateError;
pub use model::LanguageModel;
pub use ngrams::Ngrams;
pub use sentence::SentenceScorer;

/// The highest order that a model may have.
pub const MAX_ORDER: usize = 32;
