//! The changes that the models make to the trees of a treebank.

use mori_trees::Tree;

use crate::treebank::derivation::unmarked;
use crate::treebank::read::{Node, is_punctuation};

/// A noun phrase with no other in it, bar a possessor.
pub(super) const BASE_NP: &str = "NP base";
/// A clause whose subject is empty.
const SUBJECTLESS: &str = "S subjectless";

pub(super) fn is_conjunction(label: &str) -> bool {
    matches!(label, "CC" | "CONJP")
}

fn name(tree: &Tree<Node>) -> &str {
    unmarked(&tree.label.name)
}

fn is_phrase(tree: &Tree<Node>, label: &str) -> bool {
    name(tree) == label && !tree.is_preterminal()
}

/// The first child after the head that is not punctuation.
fn after_head(tree: &Tree<Node>) -> Option<usize> {
    (tree.label.head + 1..tree.children.len())
        .find(|&next| !is_punctuation(name(&tree.children[next])))
}

/// Whether the head is one of several conjuncts, all of the phrase's own kind.
fn is_coordinated(tree: &Tree<Node>) -> bool {
    let (head, later) = tree.children[tree.label.head..].split_first().expect("a head");
    name(head) == name(tree) && later.iter().rev().skip(1).any(|child| is_conjunction(name(child)))
}

/// Marks base noun phrases and clauses without a subject, and heads a coordination by its first
/// conjunct. The heads must have been found.
pub(in crate::treebank) fn annotate(tree: &mut Tree<Node>) {
    if tree.is_preterminal() {
        return;
    }
    tree.children.iter_mut().for_each(annotate);
    let is_possessor =
        |child: &Tree<Node>| child.children.last().is_some_and(|it| name(it) == "POS");
    if name(tree) == "NP"
        && !tree.children.iter().any(|it| is_phrase(it, "NP") && !is_possessor(it))
    {
        tree.label.name = BASE_NP.to_owned();
        return;
    }
    if let [.., _, conjunction] = &tree.children[..tree.label.head]
        && is_conjunction(name(conjunction))
        && !is_punctuation(name(&tree.children[tree.label.head - 2]))
    {
        tree.label.head -= 2;
    }
    if name(tree) == "S" && tree.label.lost_subject {
        tree.label.name = SUBJECTLESS.to_owned();
    }
    // With a full noun phrase over every base one, the choice to take no modifier on the right
    // is made in the same place as the choice to take one.
    let bare_head = (name(tree) == "NP" && !is_coordinated(tree)).then_some(tree.label.head);
    for (position, child) in tree.children.iter_mut().enumerate() {
        if child.label.name == BASE_NP && Some(position) != bare_head {
            let Node { is_adverbial, has_gap, .. } = child.label;
            let full = Node { is_adverbial, has_gap, ..Node::named("NP") };
            *child = Tree::new(full, [std::mem::take(child)]);
        }
    }
}

/// Whether a child other than the head is a complement, and no mere adjunct.
pub(super) fn is_complement(tree: &Tree<Node>, position: usize) -> bool {
    let child = &tree.children[position];
    if child.is_preterminal() || is_coordinated(tree) {
        return false;
    }
    match (name(tree), name(child)) {
        ("PP", _) => {
            after_head(tree) == Some(position) && tree.children[tree.label.head].is_preterminal()
        }
        ("S" | "SQ" | "SINV" | "VP", "NP" | "SBAR" | "S") | ("VP", "VP") | ("SBAR", "S") => {
            !child.label.is_adverbial
        }
        _ => false,
    }
}
