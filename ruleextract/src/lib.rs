//! Synchronous rules and their scores from word-aligned text: hierarchical ones (Chiang 2007),
//! and the two [kinds](GrammarKind) that use parse trees.
//!
//! A rule's scores need totals over its target side and over its source side, so there are
//! three passes:
//!
//! 1. Rules are counted in *rounds*, each for those whose target sides start with certain words.
//!    A round fits in memory, so the singletons that a large grammar drops never reach the disk.
//!    The other rules go to partitions by source side. Rounds need nothing from each other, so
//!    [shards](Extraction::count_shard) can share them out among machines.
//! 2. The corpus is read again, to add the dropped singletons to the totals of the source sides.
//! 3. Each partition is sorted and scored, and they come out in order.
//!
//! Partitions spill to a temporary file when they outgrow their [`Resources`].

mod alphabet;
mod by_target;
mod corpus;
mod counting;
mod disk;
mod encoder;
mod extraction;
mod gaps;
mod ghkm;
mod hiero;
mod label_free;
mod lexicon;
mod occurrences;
mod options;
mod partitions;
mod phrases;
mod plan;
mod records;
mod samt;
mod scoring;
mod shards;
mod soft_labels;
mod source_totals;
mod syntax;
mod threads;

pub use corpus::AlignedCorpus;
pub use disk::warn_if_disk_is_short;
pub use extraction::Extraction;
pub use label_free::LabelFree;
pub use lexicon::unlinked_rate;
pub use options::{Feature, Options, Resources, Smoothing};
pub use soft_labels::SoftLabels;
pub use syntax::{GrammarKind, Parses, read_trees};
