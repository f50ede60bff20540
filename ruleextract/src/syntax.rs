//! The kinds of grammar, and the parse trees that two of them are learned from.

use std::hash::{Hash, Hasher};

use mori_text::{Error, Language, LineReader, Result, Vocabulary};
use mori_trees::{PennReader, Tree};
use serde::{Deserialize, Serialize};

use crate::phrases::Span;

/// What rules are made of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum GrammarKind {
    /// Phrases with gaps, and one label.
    #[default]
    Hiero,
    /// The same, labelled from trees of the target side (Zollmann and Venugopal 2006).
    Samt,
    /// Fragments of trees of the source side (Galley, Hopkins, Knight and Marcu 2004).
    TreeToString,
}

impl GrammarKind {
    /// The side of the corpus whose parse trees this kind is learned from, if it needs any.
    pub fn parsed_side(self) -> Option<Language> {
        match self {
            Self::Hiero => None,
            Self::Samt => Some(Language::Target),
            Self::TreeToString => Some(Language::Source),
        }
    }

    /// Whichever of `source` and `target` belongs to the [`parsed_side`](Self::parsed_side).
    pub fn pick_parsed<T>(self, source: T, target: T) -> Option<T> {
        self.parsed_side().map(|side| match side {
            Language::Source => source,
            Language::Target => target,
        })
    }
}

#[derive(Clone, Copy, Debug, Hash)]
pub(crate) struct Constituent {
    /// Its number in [`Parses::labels`].
    pub(crate) label: u32,
    start: u32,
    end: u32,
}

impl Constituent {
    pub(crate) fn words(self) -> Span {
        Span { start: self.start as usize, end: self.end as usize }
    }
}

/// A tree for each sentence of one side of a corpus, without its words.
#[derive(Clone, Debug, Default)]
pub struct Parses {
    pub(crate) labels: Vocabulary,
    constituents: Vec<Constituent>,
    ends: Vec<usize>,
}

impl Parses {
    /// Appends the tree of the next sentence. That of an empty sentence is a bare leaf.
    pub fn push(&mut self, tree: &Tree) {
        self.constituents.extend(tree.constituents().into_iter().map(|(label, words)| {
            Constituent {
                label: self.labels.intern(label).0,
                start: words.start as u32,
                end: words.end as u32,
            }
        }));
        self.ends.push(self.constituents.len());
    }

    /// One sentence's constituents, each before those below it.
    pub(crate) fn get(&self, index: usize) -> &[Constituent] {
        let start = index.checked_sub(1).map_or(0, |previous| self.ends[previous]);
        &self.constituents[start..self.ends[index]]
    }

    /// The number of words under each tree.
    pub(crate) fn lengths(&self) -> impl Iterator<Item = usize> {
        (0..self.ends.len())
            .map(|index| self.get(index).first().map_or(0, |root| root.end as usize))
    }
}

impl Hash for Parses {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.labels.words().for_each(|label| label.hash(hasher));
        (&self.constituents, &self.ends).hash(hasher);
    }
}

/// Reads a Penn tree for each of these sentence lengths, and hands over what `clean` leaves of it.
///
/// An empty sentence may lack its tree. A tree with no words, which is how parsers report a
/// failure, counts as a flat one.
pub fn read_trees(
    lines: LineReader,
    lengths: impl Iterator<Item = usize>,
    clean: impl Fn(Tree) -> Option<Tree>,
    mut visit: impl FnMut(usize, Tree),
) -> Result<()> {
    let (name, mut reader) = (lines.name().to_owned(), PennReader::new(lines));
    let mut read = || -> Result<_> {
        let found = reader.next_tree()?;
        Ok(found.map(|(line, tree)| (line, clean(tree).filter(|tree| !tree.is_leaf()))))
    };
    let (mut next, mut failures) = (read()?, 0);
    for (index, length) in lengths.enumerate() {
        if length == 0 && !matches!(next, Some((_, None))) {
            visit(index, Tree::default());
            continue;
        }
        let Some((line, tree)) = next else {
            return Err(Error::in_file(
                name,
                format!("the trees end before sentence {}", index + 1),
            ));
        };
        let words = tree.as_ref().map_or(length, |tree| tree.leaves().count());
        if words != length {
            let cause =
                format!("this tree has {words} words, but sentence {} has {length}", index + 1);
            return Err(Error::at_line(name, line, cause));
        }
        failures += usize::from(tree.is_none() && length > 0);
        let flat = || Tree::new("X", vec![Tree::new("X", [Tree::leaf("_")]); length]);
        visit(index, tree.unwrap_or_else(flat));
        next = read()?;
    }
    if failures > 0 {
        tracing::warn!("{}: {failures} trees have no words, and count as flat", name.display());
    }
    next.map_or(Ok(()), |(line, _)| {
        Err(Error::at_line(name, line, "there is no sentence for this tree"))
    })
}
