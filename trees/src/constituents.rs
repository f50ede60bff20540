//! What is done to parse trees before rules are matched to them.

use std::ops::Range;

use crate::Tree;

const LONGEST_CHAIN: usize = 16;

impl<L> Tree<L> {
    /// The label of each node that is not a leaf, with the leaves that it covers. A node comes
    /// before those below it.
    pub fn constituents(&self) -> Vec<(&L, Range<usize>)> {
        let mut found = Vec::new();
        self.push_constituents(0, &mut found);
        found
    }

    fn push_constituents<'a>(
        &'a self,
        start: usize,
        found: &mut Vec<(&'a L, Range<usize>)>,
    ) -> usize {
        if self.is_leaf() {
            return start + 1;
        }
        let own = found.len();
        found.push((&self.label, start..start));
        let end = self.children.iter().fold(start, |at, child| child.push_constituents(at, found));
        found[own].1.end = end;
        end
    }
}

impl Tree {
    /// The tree with at most two children for each node. The first child of an `NP` stays under
    /// it, and the rest go under a new `NP'`, and so on. A word with siblings gets the tag `X`.
    pub fn binarized(self) -> Self {
        if self.is_leaf() || self.is_preterminal() {
            return self;
        }
        let tagged =
            |child: Self| if child.is_leaf() { Self::new("X", [child]) } else { child.binarized() };
        let mut children: Vec<Self> = self.children.into_iter().map(tagged).collect();
        let rest = format!("{}'", self.label.trim_end_matches('\''));
        // A chain as long as a very flat node would be too deep, so such nodes are halved first.
        while children.len() > 2 {
            let pairs = if children.len() > LONGEST_CHAIN { children.len() / 2 } else { 1 };
            let mut joined = children.split_off(children.len() - 2 * pairs).into_iter();
            children.extend((0..pairs).map(|_| Self::new(rest.clone(), joined.by_ref().take(2))));
        }
        Self { label: self.label, children }
    }
}
