//! Synchronous rules, their text formats and the packed rule table.
//!
//! A [`Grammar`] is a plain list of [`Rule`]s, read and written in a [`TextFormat`].
//! A [`RuleTable`] holds the same rules in a trie over their source sides, ready to be mapped.
//!
//! ```
//! use mori_grammar::{Grammar, Source, TextFormat};
//! use mori_text::LineReader;
//!
//! let mut lines = LineReader::from_text("rules", "[X] ||| [X,1] の [X,2] ||| [X,2] of [X,1] ||| p=-1")?;
//! let table = Grammar::read(&mut lines, &TextFormat::hiero())?.pack(None);
//! let gap = Source::Gap(table.label("X").unwrap());
//! assert!(table.child(table.root(), gap)?.is_some());
//! # Ok::<(), mori_text::Error>(())
//! ```

mod binarize;
mod biparse;
pub mod fragment;
mod rule;
mod table;
mod text;

pub use binarize::{Binarized, is_part_label};
pub use biparse::{Biparser, PairDerivation, TooLarge};
#[allow(deprecated)]
pub use rule::MAX_RANK;
pub use rule::{
    FeatureId, Grammar, Label, MAX_ARITY, MAX_SYMBOLS, Names, Rule, Rules, Source, Target,
};
pub use table::{
    EncodedSides, Estimator, Layout, Node, PackedRule, RuleBody, RuleOffset, RuleTable, TableWriter,
};
pub use text::TextFormat;
