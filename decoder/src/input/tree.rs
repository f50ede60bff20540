//! The parse tree of an input, as labelled spans.

use std::cmp::Reverse;
use std::ops::Range;

use mori_trees::Tree;

use super::sentence::{Constituent, Input, InputError, ZONES_IN_TREE};

impl Input {
    /// Gives a sentence its parse, for rules that match trees. Only the number of the leaves
    /// matters: the words stay the sentence's own.
    pub fn set_tree(&mut self, tree: &Tree) -> Result<(), InputError> {
        if self.is_lattice {
            return Err(InputError("a lattice cannot have a parse tree".into()));
        }
        if !self.zones.is_empty() {
            return Err(InputError(ZONES_IN_TREE.into()));
        }
        let constituents = tree.constituents();
        let leaves = constituents.first().map_or(0, |(_, all)| all.end);
        if leaves != self.arcs.len() {
            let words = self.arcs.len();
            return Err(InputError(format!(
                "the tree has {leaves} words, and the sentence {words}"
            )));
        }
        let own = |(label, words): (&String, Range<usize>)| Constituent {
            label: label.clone(),
            words: words.start as u32..words.end as u32,
        };
        self.tree = constituents.into_iter().map(own).collect();
        Ok(())
    }

    /// The tree, changed so that each term is a constituent. Those that cross one are taken apart.
    pub(crate) fn tree_with_terms(&self) -> Vec<Constituent> {
        let mut tree = self.tree.clone();
        for term in self.terms.iter().map(|term| &term.words).filter(|_| !self.tree.is_empty()) {
            let crosses = |a: &Range<u32>, b: &Range<u32>| {
                a.start < b.start && b.start < a.end && a.end < b.end
            };
            tree.retain(|node| !crosses(&node.words, term) && !crosses(term, &node.words));
            if tree.iter().all(|node| node.words != *term) {
                tree.push(Constituent { label: "X".into(), words: term.clone() });
            }
        }
        tree.sort_by_key(|node| (node.words.start, Reverse(node.words.end)));
        tree
    }
}
