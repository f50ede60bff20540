//! Treebank trees as they come, and what is left when function tags and empty elements go.

use mori_text::{Error, LineReader, Result};
use mori_trees::{PennReader, Tree};

/// The tag of an empty element.
pub(super) const EMPTY: &str = "-NONE-";
/// The phrase whose movement Model 3 follows, and the phrase that it leaves behind.
pub(super) const MOVED: &str = "WHNP";
pub(super) const TRACED: &str = "NP";

/// The function tags that keep a phrase from being a complement.
const ADVERBIAL: [&str; 10] =
    ["ADV", "VOC", "BNF", "DIR", "EXT", "LOC", "MNR", "TMP", "CLR", "PRP"];

/// A word, a tag or a phrase, with what the models need of its annotation.
#[derive(Clone, Debug, Default)]
pub(super) struct Node {
    pub(super) name: String,
    /// What an annotated grammar knows of it besides.
    pub(super) mark: String,
    /// Which child is the head, once a head table has said so.
    pub(super) head: usize,
    pub(super) is_adverbial: bool,
    pub(super) lost_subject: bool,
    /// Whether a trace in here belongs to a wh-phrase outside.
    pub(super) has_gap: bool,
    /// For each trace of a wh-phrase that was a child, how many children stay on its left.
    pub(super) traces: Vec<usize>,
}

impl Node {
    pub(super) fn named(name: &str) -> Self {
        Self { name: name.to_owned(), ..Self::default() }
    }
}

/// The trees to learn from.
#[derive(Clone, Debug, Default)]
pub struct Treebank {
    pub(super) trees: Vec<Tree<Node>>,
}

impl Treebank {
    /// Adds the trees of a file in Penn brackets. Those without a word are passed over.
    pub fn read(&mut self, lines: LineReader) -> Result<()> {
        let (mut reader, before) = (PennReader::new(lines), self.trees.len());
        while let Some((_, tree)) = next_tree(&mut reader)? {
            self.trees.extend(tree);
        }
        if self.trees.len() == before {
            return Err(Error::in_file(reader.name(), "there is no tree with a word in it"));
        }
        Ok(())
    }

    /// The number of trees.
    pub fn len(&self) -> usize {
        self.trees.len()
    }

    /// Whether there are no trees.
    pub fn is_empty(&self) -> bool {
        self.trees.is_empty()
    }
}

/// The next line number and its tree, if that has words. Every word has a tag to itself.
pub(super) fn next_tree(reader: &mut PennReader) -> Result<Option<(u64, Option<Tree<Node>>)>> {
    let Some((line, tree)) = reader.next_tree()? else { return Ok(None) };
    let tree = annotate(&tree);
    let phrases = tree.iter().flat_map(Tree::subtrees).filter(|phrase| phrase.children.len() > 1);
    if let Some(word) = phrases.flat_map(|phrase| &phrase.children).find(|child| child.is_leaf()) {
        let cause = format!("the word `{}` has no tag of its own", word.label.name);
        return Err(Error::at_line(reader.name(), line, cause));
    }
    Ok(Some((line, tree)))
}

/// A treebank tree without function tags, indexes and empty elements, or `None` if no word is
/// left. An outer bracket with no label, `ROOT` or `TOP` goes too, unless it holds several
/// phrases: then it is called `ROOT`.
pub fn clean(tree: Tree) -> Option<Tree> {
    fn names(tree: Tree<Node>) -> Tree {
        Tree::new(tree.label.name, tree.children.into_iter().map(names))
    }
    annotate(&tree).map(names)
}

pub(super) fn is_outer_bracket(name: &str) -> bool {
    matches!(name, "" | "ROOT" | "TOP")
}

fn annotate(tree: &Tree) -> Option<Tree<Node>> {
    let mut tree = strip(tree, &mut Vec::new(), &mut Vec::new()).filter(|tree| !tree.is_leaf())?;
    while is_outer_bracket(&tree.label.name) && tree.children.len() == 1 && !tree.is_preterminal() {
        tree = tree.children.pop()?;
    }
    if is_outer_bracket(&tree.label.name) {
        tree.label.name = "ROOT".to_owned();
    }
    Some(tree)
}

/// Splits `NP-SBJ=2-1` into `NP` and `-SBJ=2-1`. The hyphens of `-LRB-` are part of its name.
fn split_label(label: &str) -> (&str, &str) {
    let name = match label.strip_prefix('-') {
        Some(rest) => rest.find('-').map(|hyphen| hyphen + 2),
        None => label.find(['-', '=']).filter(|&end| end > 0),
    };
    label.split_at(name.unwrap_or(label.len()))
}

fn index(label: &str) -> Option<u32> {
    label.split('-').skip(1).find_map(|part| part.split('=').next()?.parse().ok())
}

/// The index of `(NP (-NONE- *T*-1))` or `(NP-1 (-NONE- *T*))`.
fn trace_index(tree: &Tree) -> Option<u32> {
    let [empty] = &tree.children[..] else { return None };
    let word = &empty.children.first()?.label;
    let is_trace =
        empty.label == EMPTY && word.starts_with("*T*") && split_label(&tree.label).0 == TRACED;
    is_trace.then(|| index(word).or(index(&tree.label)))?
}

/// `moved` holds the indexes of the wh-phrases that command `tree`, and `gaps` gains those
/// of them that have a trace in it.
fn strip(tree: &Tree, moved: &mut Vec<u32>, gaps: &mut Vec<u32>) -> Option<Tree<Node>> {
    if tree.is_leaf() {
        return (!tree.label.is_empty()).then(|| Tree::leaf(Node::named(&tree.label)));
    }
    let (name, tags) = split_label(&tree.label);
    if name == EMPTY {
        return None;
    }
    let mut node = Node::named(name);
    node.is_adverbial = tags.split(['-', '=']).any(|tag| ADVERBIAL.contains(&tag));
    let (outer, mut children, mut own_gaps) = (moved.len(), Vec::new(), Vec::new());
    for child in &tree.children {
        match (strip(child, moved, &mut own_gaps), trace_index(child)) {
            // A bracket without a label, as around a quoted sentence, is no phrase.
            (Some(kept), _) if kept.label.name.is_empty() => {
                node.traces.extend(kept.label.traces.iter().map(|place| children.len() + place));
                children.extend(kept.children);
            }
            (Some(kept), _) => children.push(kept),
            (None, Some(index)) if moved.contains(&index) => {
                node.traces.push(children.len());
                own_gaps.push(index);
            }
            (None, _) => node.lost_subject |= child.label.contains("-SBJ"),
        }
        if split_label(&child.label).0 == MOVED {
            moved.extend(index(&child.label));
        }
    }
    moved.truncate(outer);
    if children.is_empty() {
        return None;
    }
    own_gaps.retain(|index| moved.contains(index));
    node.has_gap = !own_gaps.is_empty();
    gaps.append(&mut own_gaps);
    Some(Tree::new(node, children))
}

/// The tag and the word at each position.
pub(super) fn tagged_words(tree: &Tree<Node>) -> impl Iterator<Item = (&str, &str)> {
    let tags = tree.subtrees().filter(|tree| tree.is_preterminal());
    tags.map(|tag| (tag.label.name.as_str(), tag.children[0].label.name.as_str()))
}

/// Whether PARSEVAL passes over words with this tag.
pub(super) fn is_punctuation(tag: &str) -> bool {
    matches!(tag, "," | ":" | "``" | "''" | ".")
}
