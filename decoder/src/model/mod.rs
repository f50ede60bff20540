//! A loaded model: tables, language models and weights, numbered for the search.

mod assembly;
mod glue;
mod joshua_pack;
mod labels;
mod language_model;
mod load;
mod scoring;
mod table;

pub(crate) use assembly::{Model, Parts};
pub(crate) use language_model::Lm;
pub use language_model::{ClassModel, LmEstimator};
pub(crate) use load::{UnpackedTable, open_files};
pub(crate) use scoring::Scoring;
pub(crate) use table::is_stored;
