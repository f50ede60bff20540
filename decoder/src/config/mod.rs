//! What a model consists of. This is the schema of `mori.toml`, and the peers' configurations
//! are converted to it as they are read, so the search knows none of their conventions.

mod around;
mod cdec;
mod file;
mod joshua;
mod moses;
mod moses_ini;
mod native;
mod read;
mod schema;
mod seal;
mod weights;

pub use around::{MemoryConfig, RescoringConfig, WordsConfig};
pub(crate) use file::suggestion;
pub use moses_ini::MosesIni;
pub use native::parse_toml;
pub use read::{CORRECTIONS_FILE, FILE_NAME};
pub use schema::{
    Algorithm, Config, Counted, Counter, FeatureStyle, Glue, GrammarConfig, InputConfig, LmConfig,
    Markup, PassThrough, Search, Unknown,
};
pub use weights::{Weights, moses_group};

/// The features of a model that has both tree fragments and rules for strings. They count the phrases
/// of several words that are constituents, the phrases that cross one, and the constituents that glue cuts.
pub const SPAN_FEATURES: [&str; 3] = ["constituent", "crossing", "glue_crossing"];
