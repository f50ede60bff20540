//! Feature weights from k-best lists.
//!
//! [`tune`] is handed a function that decodes, and knows nothing else of the decoder. Each
//! round decodes the development set, merges the lists into a pool, and fits weights to the pool.

mod expectation;
mod mert;
mod mira;
mod pool;
mod rounds;

pub use expectation::FixedLists;
pub use rounds::{Candidate, Effort, Optimizer, Options, Round, tune, tune_coarse_to_fine};
