//! From text to words and back.

use serde::{Deserialize, Serialize};

/// How lines are split into words.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Tokenization {
    /// At spaces and tabs, for text that is already prepared.
    None,
}
