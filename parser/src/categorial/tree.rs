//! Left-right trees: every node is a word, and its children lie to its left or to its right.

use std::fmt::{self, Display};
use std::str::FromStr;

use mori_trees::Tree;

use super::{escaped, unescaped};

/// Why some text is not a tree or an address.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct NotationError(String);

/// How many children a word has on its left, and how many on its right.
pub type Valence = (usize, usize);

/// The way from the root to a node. The step 1 is to the nearest child on the right, −1 to the
/// nearest on the left, and so on outwards. It is written `2.1.-1`, and the root `0`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Address(Vec<isize>);

impl FromStr for Address {
    type Err = NotationError;

    fn from_str(text: &str) -> Result<Self, NotationError> {
        if matches!(text, "0" | "ε") {
            return Ok(Self::default());
        }
        let steps = text.split(['.', '·']).map(|step| step.parse().ok().filter(|&step| step != 0));
        steps.collect::<Option<_>>().map(Self).ok_or_else(|| {
            NotationError(format!("`{text}` is not an address, such as 2.1.-1, or 0 for the root"))
        })
    }
}

impl Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some((first, rest)) = self.0.split_first() else { return f.write_str("0") };
        write!(f, "{first}")?;
        rest.iter().try_for_each(|step| write!(f, ".{step}"))
    }
}

/// A word between its left and its right children.
///
/// In brackets a star marks the word of each node that has children: `((the *dog) *barks)`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LeftRightTree<W = String> {
    /// The word at the root.
    pub word: W,
    /// The children on the left, nearest first.
    pub left: Vec<Self>,
    /// The children on the right, nearest first.
    pub right: Vec<Self>,
}

impl<W> LeftRightTree<W> {
    /// A tree of one node.
    pub fn leaf(word: W) -> Self {
        Self { word, left: Vec::new(), right: Vec::new() }
    }

    /// The valence of the root.
    pub fn valence(&self) -> Valence {
        (self.left.len(), self.right.len())
    }

    /// The children of the root, in the order of the sentence.
    pub fn children(&self) -> impl Iterator<Item = &Self> {
        self.left.iter().rev().chain(&self.right)
    }

    /// The subtree at an address, if there is such a node.
    pub fn subtree(&self, address: &Address) -> Option<&Self> {
        address.0.iter().try_fold(self, |tree, &step| {
            (if step < 0 { &tree.left } else { &tree.right }).get(step.unsigned_abs() - 1)
        })
    }

    /// Puts `other` at an address and returns what was there, if there is such a node.
    pub fn substitute(&mut self, address: &Address, other: Self) -> Option<Self> {
        let old = address.0.iter().try_fold(self, |tree, &step| {
            (if step < 0 { &mut tree.left } else { &mut tree.right })
                .get_mut(step.unsigned_abs() - 1)
        })?;
        Some(std::mem::replace(old, other))
    }

    /// Every subtree with its address, in the order of the sentence.
    pub fn nodes(&self) -> Vec<(Address, &Self)> {
        let mut nodes = Vec::new();
        self.walk(&mut Vec::new(), &mut |steps, tree| nodes.push((Address(steps.to_vec()), tree)));
        nodes
    }

    /// The sentence: the tree pressed flat.
    pub fn press(&self) -> Vec<&W> {
        let mut words = Vec::new();
        self.walk(&mut Vec::new(), &mut |_, tree| words.push(&tree.word));
        words
    }

    fn walk<'a>(&'a self, steps: &mut Vec<isize>, visit: &mut impl FnMut(&[isize], &'a Self)) {
        for step in -(self.left.len() as isize)..=self.right.len() as isize {
            if step == 0 {
                visit(steps, self);
                continue;
            }
            steps.push(step);
            (if step < 0 { &self.left } else { &self.right })[step.unsigned_abs() - 1]
                .walk(steps, visit);
            steps.pop();
        }
    }

    pub(super) fn map<V>(&self, convert: &impl Fn(&W) -> V) -> LeftRightTree<V> {
        let all = |trees: &[Self]| trees.iter().map(|tree| tree.map(convert)).collect();
        LeftRightTree { word: convert(&self.word), left: all(&self.left), right: all(&self.right) }
    }
}

impl LeftRightTree {
    /// A plain tree for drawing, in which a dot keeps each word's place among its children.
    pub fn to_tree(&self) -> Tree {
        let mut children: Vec<Tree> = self.children().map(Self::to_tree).collect();
        if !children.is_empty() {
            children.insert(self.left.len(), Tree::leaf("•"));
        }
        Tree::new(self.word.as_str(), children)
    }

    /// Converts a bracket whose items are all children of `bracket`.
    fn from_bracket(bracket: &Tree) -> Result<Self, NotationError> {
        let items = &bracket.children;
        if items.is_empty() {
            return match bracket.label.as_str() {
                BRACKET => Err(NotationError("a bracket is empty".into())),
                word => Ok(Self::leaf(read_word(word))),
            };
        }
        let words = (0..items.len()).filter(|&index| items[index].label != BRACKET);
        let starred: Vec<usize> =
            words.clone().filter(|&index| unstarred(&items[index].label).is_some()).collect();
        let [head] = (if starred.is_empty() { words.collect() } else { starred })[..] else {
            let cause = "each bracket needs one head: a word with a star, as in (the *dog)";
            return Err(NotationError(cause.into()));
        };
        let word = &items[head].label;
        Ok(Self {
            word: read_word(unstarred(word).unwrap_or(word)),
            left: items[..head].iter().rev().map(Self::from_bracket).collect::<Result<_, _>>()?,
            right: items[head + 1..].iter().map(Self::from_bracket).collect::<Result<_, _>>()?,
        })
    }
}

/// The label that every bracket is given so that it reads as Penn's. No line of text holds it.
const BRACKET: &str = "\0";

fn unstarred(word: &str) -> Option<&str> {
    word.strip_prefix('*').filter(|rest| !rest.is_empty())
}

fn read_word(word: &str) -> String {
    mori_text::unescape_parentheses(unescaped(word)).into_owned()
}

impl FromStr for LeftRightTree {
    type Err = NotationError;

    /// The star may be left out of a bracket that has only one bare word.
    fn from_str(text: &str) -> Result<Self, NotationError> {
        let bracketed = if text.contains(['(', ')']) { text.into() } else { format!("({text})") };
        let tree = Tree::from_penn(&bracketed.replace('(', &format!("({BRACKET} ")));
        Self::from_bracket(&tree.map_err(|error| NotationError(error.to_string()))?)
    }
}

impl Display for LeftRightTree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let word = mori_text::escape_parentheses(&escaped(&self.word)).into_owned();
        if self.valence() == (0, 0) {
            return f.write_str(&word);
        }
        f.write_str("(")?;
        self.left.iter().rev().try_for_each(|child| write!(f, "{child} "))?;
        write!(f, "*{word}")?;
        self.right.iter().try_for_each(|child| write!(f, " {child}"))?;
        f.write_str(")")
    }
}
