//! Synchronous rules and their scores from word-aligned text: hierarchical ones (Chiang 2007),
//! and the two [kinds](GrammarKind) that use parse trees.
//!
//! A rule's scores need totals over its target side and over its source side, so the work is
//! two regroupings, each in partitions that threads take one at a time:
//!
//! 1. every occurrence of a rule goes to a partition chosen by its target side;
//! 2. each partition is counted, and its rules go to partitions by source side;
//! 3. each of those is sorted and scored, and they come out in order.
//!
//! Partitions spill to a temporary file when they outgrow their [`Resources`].

mod alphabet;
mod corpus;
mod counting;
mod extraction;
mod ghkm;
mod lexicon;
mod occurrences;
mod options;
mod partitions;
mod phrases;
mod records;
mod samt;
mod scoring;
mod syntax;

pub use corpus::AlignedCorpus;
pub use extraction::Extraction;
pub use options::{Feature, Options, Resources, Smoothing};
pub use syntax::{GrammarKind, Parses, read_trees};
