//! The labels of trees and the words of strings.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

/// The empty string, as a leaf.
pub(crate) const EMPTY: &str = "*e*";
/// The leaf below the last word of a string that is held as a tree.
pub(crate) const END: &str = "*end*";

/// A label. It carries its own text, so that machines from different files combine as they are.
///
/// Quotes are remembered for writing, and make no difference to equality.
#[derive(Clone, Debug)]
pub(crate) struct Symbol {
    text: Arc<str>,
    pub(crate) quoted: bool,
}

impl Symbol {
    /// A label that means just this text, whatever it looks like.
    pub(crate) fn new(text: &str) -> Self {
        Self::spelled(text, matches!(text, EMPTY | END) || text.contains(['#', '@']))
    }

    pub(crate) fn spelled(text: &str, quoted: bool) -> Self {
        Self { text: text.into(), quoted }
    }

    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    /// Whether this is [`EMPTY`] or [`END`], as given, and not a word that looks like it.
    pub(crate) fn is(&self, marker: &str) -> bool {
        !self.quoted && self.text() == marker
    }
}

/// Makes symbols that share their text.
#[derive(Default)]
pub(crate) struct Interner(hashbrown::HashSet<Arc<str>>);

impl Interner {
    pub(crate) fn symbol(&mut self, text: &str, quoted: bool) -> Symbol {
        Symbol { text: self.0.get_or_insert_with(text, |text| text.into()).clone(), quoted }
    }
}

impl PartialEq for Symbol {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

impl Eq for Symbol {}

impl Hash for Symbol {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.text.hash(hasher);
    }
}

impl Ord for Symbol {
    fn cmp(&self, other: &Self) -> Ordering {
        self.text.cmp(&other.text)
    }
}

impl PartialOrd for Symbol {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
