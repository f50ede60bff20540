//! What the learner is shown: `((the dog) (barks)) ||| ($ (SUBJ ($ …)) ($ …))`.

use std::fmt::{self, Display};

use mori_trees::Tree;

/// Why some text is not an example, or an example cannot be learned from.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ExampleError(pub(super) String);

/// A skeleton, which is a c-tree without its labels, and perhaps the f-tree of its root.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Example {
    /// Constituents have the empty label. One with no children is that of an ε-rule.
    pub(super) skeleton: Tree,
    pub(super) f_tree: Option<Tree>,
}

impl Example {
    /// Reads one line. If it `is_labelled`, as a treebank's trees are, the name after each opening
    /// bracket of the skeleton is a label, and is dropped.
    pub fn read(text: &str, is_labelled: bool) -> Result<Self, ExampleError> {
        let mut open = 0;
        let closes_skeleton = |letter| {
            open += isize::from(letter == '(') - isize::from(letter == ')');
            letter == ')' && open == 0
        };
        let (skeleton, rest) =
            text.split_at(text.find(closes_skeleton).map_or(text.len(), |at| at + 1));
        let read = |what: &str, text: &str| {
            Tree::from_penn(text).map_err(|cause| ExampleError(format!("in the {what}, {cause}")))
        };
        // With a label of its own on every bracket, each reads as Penn's and none as a word.
        let mut skeleton =
            read("skeleton", &skeleton.replace('(', if is_labelled { "(\0" } else { "(\0 " }))?;
        if is_labelled && skeleton.label == "\0" && skeleton.children.len() == 1 {
            skeleton = skeleton.children.remove(0);
        }
        let f_tree = match rest.trim().strip_prefix("|||") {
            Some(f_tree) => Some(restored(read("f-tree", f_tree)?)),
            None if rest.trim().is_empty() => None,
            None => {
                return Err(ExampleError("expected `skeleton` or `skeleton ||| f-tree`".into()));
            }
        };
        Ok(Self { skeleton: restored(skeleton), f_tree })
    }

    /// The skeleton alone.
    pub fn without_f_tree(self) -> Self {
        Self { f_tree: None, ..self }
    }

    /// The sentence.
    pub fn words(&self) -> impl Iterator<Item = &str> {
        self.skeleton.leaves().map(String::as_str).filter(|word| !word.is_empty())
    }
}

fn restored(Tree { label, children }: Tree) -> Tree {
    let label = match label {
        _ if label.starts_with('\0') => String::new(),
        _ => mori_text::unescape_parentheses(&label).into_owned(),
    };
    Tree::new(label, children.into_iter().map(restored))
}

pub(super) fn skeleton_text(skeleton: &Tree) -> String {
    // Parentheses in words are written as names, so these are all brackets.
    skeleton.to_penn().replace("( ", "(")
}

impl Display for Example {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&skeleton_text(&self.skeleton))?;
        self.f_tree.iter().try_for_each(|f_tree| write!(f, " ||| {}", f_tree.to_penn()))
    }
}
