//! A model's memory: the pairs that it was trained on, and the corrections that it was taught.
//!
//! A [`Memory`] is an immutable index of [`Entry`]s, each a text and its translation with their
//! words linked. Learning one more makes a new memory that shares nearly all of the old one, and
//! a [`Journal`] keeps it on disk. No rule is extracted until a sentence needs it (Lopez 2008;
//! Denkowski, Dyer and Lavie 2014). For each sentence, [`Memory::recall`] finds the stored pairs
//! that share words with it, and gives the decoder three things:
//!
//! - the nearest pairs, as long rules with gaps where they differ (`near`);
//! - the phrases that corrections have for its words, with counts and recency (`phrases`);
//! - a cache language model of those corrections (`cache`).
//!
//! ```
//! use mori_memory::{Entry, LinkedPair, Memory};
//!
//! let links = mori_text::parse_links("0-1 1-0", 2, 2).unwrap();
//! let sentence = LinkedPair::new(["open", "it"], ["es", "öffnen"], links);
//! let before = Memory::default();
//! let after = before.with(&[Entry::new("Open it", "Es öffnen", vec![sentence])]);
//! assert_eq!(after.find("Open it")?.unwrap().entry.target, "Es öffnen");
//! assert!(before.find("Open it")?.is_none());
//! # Ok::<(), mori_text::Error>(())
//! ```

mod cache;
mod column;
mod entry;
mod evidence;
mod features;
mod index;
mod indexing;
mod journal;
mod memory;
mod near;
mod phrases;
mod recall;
mod retrieval;
mod rule;

pub use entry::{Entry, LinkedPair};
pub use features::{Role, cautious_weights, corrected_words, default_weights, is_given};
pub use indexing::IndexBuilder;
pub use journal::{Journal, News, Writer};
pub use memory::{Found, Memory};
pub use recall::Recall;
