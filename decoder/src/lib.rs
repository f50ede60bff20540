//! Chart parsing and language model search for synchronous grammars.
//!
//! A [`Config`] describes a model, in mori's terms or a peer's. A [`Decoder`] is that model
//! loaded, and is shared by all threads. Each thread has a [`Session`], which takes an
//! [`Input`] through four stages:
//!
//! 1. CKY+ parses it, or fragments are matched to its tree, into a forest whose edges are
//!    bundles of rules;
//! 2. inside and outside scores say how much of the search each node deserves;
//! 3. cube pruning or incremental search adds the language models;
//! 4. the best derivations are spelled out as [`Translation`]s.

mod binarize;
mod chart;
pub mod config;
mod features;
mod forced;
mod input;
mod labels;
mod language_model;
mod model;
mod output;
mod parse;
mod rules;
mod search;
mod session;

pub use config::Config;
pub use features::FeatureValues;
pub use input::{Glossary, Input, InputError};
pub use language_model::LmEstimator;
pub use model::{Decoder, DecoderBuilder};
pub use output::{ForestEdge, ForestStatistics, Step, Translation, TranslationForest};
pub use session::{Request, Session, Stage};
