//! The brackets of the Penn Treebank: `(S (NP (PRP It)) (VP (VBZ works)))`.

use mori_text::{Error, LineReader, Result};

use crate::{MAX_DEPTH, Tree};

/// What is wrong with some brackets.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct PennError(String);

/// Builds trees from text that arrives in pieces.
#[derive(Default)]
pub(crate) struct Builder {
    open: Vec<Tree>,
    expects_label: bool,
}

impl Builder {
    pub(crate) fn read(
        &mut self,
        text: &str,
        finished: &mut impl FnMut(Tree),
    ) -> Result<(), PennError> {
        let pieces = mori_text::split_words(text).flat_map(|word| word.split_inclusive(['(', ')']));
        for piece in pieces {
            let name = piece.trim_end_matches(['(', ')']);
            if !name.is_empty() {
                self.name(name)?;
            }
            match &piece[name.len()..] {
                "(" if self.open.len() == MAX_DEPTH => {
                    return Err(PennError(format!("the tree is over {MAX_DEPTH} brackets deep")));
                }
                "(" => {
                    self.open.push(Tree::default());
                    self.expects_label = true;
                }
                ")" => {
                    let closed = self.open.pop();
                    let closed = closed.ok_or_else(|| PennError("a `)` closes nothing".into()))?;
                    self.expects_label = false;
                    match self.open.last_mut() {
                        Some(parent) => parent.children.push(closed),
                        None => finished(closed),
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn name(&mut self, name: &str) -> Result<(), PennError> {
        let Some(parent) = self.open.last_mut() else {
            return Err(PennError(format!("`{name}` stands outside any bracket")));
        };
        match std::mem::take(&mut self.expects_label) {
            true => parent.label = name.to_owned(),
            false => parent.children.push(Tree::leaf(name)),
        }
        Ok(())
    }

    pub(crate) fn finish(&self) -> Result<(), PennError> {
        match self.open.len() {
            0 => Ok(()),
            count => Err(PennError(format!("the tree ends with {count} of its brackets open"))),
        }
    }
}

impl Tree {
    /// Reads exactly one tree. A bracket with no label, such as the outer one of `( (S …))`,
    /// gets the empty label.
    pub fn from_penn(text: &str) -> Result<Self, PennError> {
        let (mut builder, mut trees) = (Builder::default(), Vec::new());
        text.lines().try_for_each(|line| builder.read(line, &mut |tree| trees.push(tree)))?;
        builder.finish()?;
        let [tree] = <[Self; 1]>::try_from(trees)
            .map_err(|trees| PennError(format!("expected one tree, and found {}", trees.len())))?;
        Ok(tree)
    }

    /// The brackets, on one line. Within a label, a parenthesis is written `-LRB-` or `-RRB-`
    /// and a space `_`, so that it cannot pass for structure.
    pub fn to_penn(&self) -> String {
        let mut text = String::new();
        self.push_bracket(&mut text);
        text
    }

    fn push_bracket(&self, text: &mut String) {
        text.push('(');
        push_label(&self.label, text);
        for child in &self.children {
            text.push(' ');
            match child.is_leaf() && !child.label.is_empty() {
                true => push_label(&child.label, text),
                false => child.push_bracket(text),
            }
        }
        text.push(')');
    }
}

fn push_label(label: &str, text: &mut String) {
    let unspaced = |letter: char| if letter.is_ascii_whitespace() { '_' } else { letter };
    text.extend(mori_text::escape_parentheses(label).chars().map(unspaced));
}

/// The trees of a file, each with the line on which it starts. A tree may span many lines, and a
/// line may hold many trees.
pub struct PennReader {
    lines: LineReader,
    builder: Builder,
    first_line: u64,
    ready: std::collections::VecDeque<(u64, Tree)>,
}

impl PennReader {
    /// Reads trees from these lines.
    pub fn new(lines: LineReader) -> Self {
        Self { lines, builder: Builder::default(), first_line: 0, ready: Default::default() }
    }

    /// What errors call this stream.
    pub fn name(&self) -> &std::path::Path {
        self.lines.name()
    }

    /// The next tree and its first line, or `None` at the end.
    pub fn next_tree(&mut self) -> Result<Option<(u64, Tree)>> {
        while self.ready.is_empty() {
            let Some(line) = self.lines.next_line()? else {
                let unfinished = |cause| Error::at_line(self.lines.name(), self.first_line, cause);
                return self.builder.finish().map(|()| None).map_err(unfinished);
            };
            if self.builder.open.is_empty() {
                self.first_line = line.number;
            }
            let mut finished = |tree| {
                self.ready.push_back((std::mem::replace(&mut self.first_line, line.number), tree))
            };
            self.builder.read(line.text, &mut finished).map_err(|cause| line.error(cause))?;
        }
        Ok(self.ready.pop_front())
    }
}
