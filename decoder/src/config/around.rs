//! The sections of `mori.toml` for what happens around the search. The decoder reads none of their
//! files: the `mori` crate's translator does.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

/// The files of a model's memory.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct MemoryConfig {
    /// The pairs that the model was trained on.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pairs: Option<PathBuf>,
    /// The aligner that links the words of corrections.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub aligner: Option<PathBuf>,
    /// Where corrections are kept, which is always beside a `mori.toml`. It need not exist.
    #[serde(skip)]
    pub corrections: Option<PathBuf>,
}

impl MemoryConfig {
    pub(super) fn has_no_files(&self) -> bool {
        self.pairs.is_none() && self.aligner.is_none()
    }
}

/// What a model knows of words beside its rules.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct WordsConfig {
    /// An n-gram model of linked source and target symbols, which is a feature of the search.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub joint_lm: Option<PathBuf>,
    /// A second one, in which all symbols that are easy to translate are alike.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub pattern_lm: Option<PathBuf>,
    /// The pieces of target words, if the rules write those.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub subwords: Option<PathBuf>,
    /// The source words that often need no translation. Any other is reported if it gets none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub function_words: Option<PathBuf>,
    /// A joint model of the letters of names, which writes unknown ones in the target's script.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub transliterator: Option<PathBuf>,
    /// The words that start compounds in the target language.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub compounds: Option<PathBuf>,
}

/// The second pass, which chooses among the best translations of the search.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct RescoringConfig {
    /// How many it chooses among; 0 leaves the pass out.
    pub candidates: usize,
    /// A language model of word classes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub class_lm: Option<PathBuf>,
    /// Its lines of `word class`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub classes: Option<PathBuf>,
    /// A language model of whole words, where the rules write pieces of them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub word_lm: Option<PathBuf>,
    /// An n-gram model of linked source and target words.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub joint_lm: Option<PathBuf>,
    /// A neural network.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub network: Option<PathBuf>,
}

pub(super) fn is_default<T: Default + PartialEq>(section: &T) -> bool {
    *section == T::default()
}
