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
//! 4. the best derivations are read out as [`Translation`]s.
//!
//! A program can add to three of these: a [`RuleSource`] to the first, a [`Feature`] to the
//! third, and a [`Rescorer`] after the fourth.

mod attached;
mod binarize;
mod chart;
pub mod config;
mod decoder;
mod features;
mod ids;
mod input;
mod minimum_risk;
mod model;
mod output;
mod parse;
mod request;
mod rescorer;
mod rule_source;
mod rules;
mod search;
mod session;
mod translation;

pub use config::Config;
pub use decoder::{Decoder, DecoderBuilder};
pub use features::{Feature, FeatureValues, Rule, Symbol, Values};
pub use input::{Glossary, Input, InputError};
pub use minimum_risk::MinimumRisk;
pub use model::{ClassModel, LmEstimator};
pub use output::{ForestEdge, ForestStatistics, TranslationForest};
pub use request::{Request, Stage};
pub use rescorer::{KBestList, Rescorer};
pub use rule_source::{InputRules, NewRule, RuleSource, TableSource};
pub use session::Session;
pub use translation::{Step, Translation};
