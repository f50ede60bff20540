//! Files of trees and strings: inputs, and examples to train on.

use std::path::PathBuf;

use mori_text::{Error, Result};

use super::lexer::{self, scan};
use super::read::{Source, drop_empty};
use crate::penn::Builder;
use crate::symbol::{Interner, Symbol};
use crate::term::Item;
use crate::weights::ONE;
use crate::{Grammar, Semiring, Shape, Term, Tree, Weight};

/// Examples, each with the number of its line.
type Lines<E> = Vec<(u64, E)>;

#[derive(Clone, Debug)]
struct Entry {
    line: u64,
    term: Term,
    score: f64,
}

/// The trees and strings of a file, each with a weight. Blank lines are not entries: the empty
/// string is written `*e*`.
#[derive(Clone, Debug)]
pub struct List {
    path: PathBuf,
    semiring: Semiring,
    /// What the file says it holds.
    declared: Option<Shape>,
    entries: Vec<Entry>,
}

/// A Penn tree without the unlabelled bracket around it. A label in quotes loses them.
fn from_penn(mut tree: &Tree) -> Term {
    while let ("", [only]) = (tree.label.as_str(), &tree.children[..]) {
        tree = only;
    }
    let item = |node: &Tree| {
        let inner = node.label.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
        let quoted =
            inner.filter(|inner| !inner.is_empty()).map(|inner| Symbol::spelled(inner, true));
        Item::new(quoted.unwrap_or_else(|| Symbol::new(&node.label)), node.children.len())
    };
    Term(tree.subtrees().map(item).collect())
}

impl List {
    pub(super) fn read(source: &Source, declared: Option<Shape>) -> Result<Self> {
        let (mut entries, mut symbols, mut penn) =
            (Vec::new(), Interner::default(), Builder::default());
        let mut first_line = 0;
        for &(line, text) in &source.lines {
            let is_between_trees = penn.finish().is_ok();
            if is_between_trees && !text.starts_with('(') {
                let (text, score) =
                    source.at(line, lexer::split_weight(scan(text, false), source.semiring))?;
                let nodes = source.at(line, lexer::nodes(text, None))?;
                entries.push(Entry {
                    line,
                    term: Term(nodes.iter().map(|node| node.symbol(&mut symbols)).collect()),
                    score,
                });
                continue;
            }
            first_line = if is_between_trees { line } else { first_line };
            let weighted = text.rsplit_once('#').filter(|(tree, number)| {
                tree.trim_ascii_end().ends_with(')') && number.trim_ascii().parse::<f64>().is_ok()
            });
            let score = source.at(
                line,
                weighted.map_or(Ok(ONE), |(_, own)| source.semiring.parse(own.trim_ascii())),
            )?;
            let mut finished = |tree| {
                entries.push(Entry {
                    line: std::mem::replace(&mut first_line, line),
                    term: from_penn(&tree),
                    score,
                })
            };
            let outcome = penn.read(weighted.map_or(text, |(tree, _)| tree), &mut finished);
            source.at(line, outcome.map_err(|cause| cause.to_string()))?;
        }
        source.at(first_line, penn.finish().map_err(|cause| cause.to_string()))?;
        if entries.is_empty() {
            return Err(Error::in_file(source.path, "there is no tree, string or rule in it"));
        }
        Ok(Self { path: source.path.to_owned(), semiring: source.semiring, declared, entries })
    }

    /// Each tree or string as it is written, with its weight.
    pub fn entries(&self) -> impl ExactSizeIterator<Item = (&Term, Weight)> {
        self.entries.iter().map(|entry| (&entry.term, self.semiring.weight(entry.score)))
    }

    /// The grammar of just these trees or strings. They must all be one or the other.
    pub fn to_grammar(&self) -> Result<Grammar> {
        let (shape, entries) = self.column(self.entries.clone(), self.declared)?;
        Ok(Grammar::listing(
            shape,
            self.semiring,
            entries.iter().map(|entry| (&entry.term, entry.score)),
        ))
    }

    /// One grammar for each tree or string.
    pub fn to_grammars(&self) -> Result<Vec<Grammar>> {
        let (shape, entries) = self.column(self.entries.clone(), self.declared)?;
        Ok(entries
            .iter()
            .map(|entry| Grammar::listing(shape, self.semiring, [(&entry.term, entry.score)]))
            .collect())
    }

    /// The entries as examples: each one's line, and the tree or string with its count. A count is
    /// the weight after the example, or a number on a line of its own before each.
    pub fn examples(&self) -> Result<Lines<(Term, f64)>> {
        let [entries] = self.columns()?;
        Ok(entries.into_iter().map(|own| (own.line, (own.term, own.score.exp()))).collect())
    }

    /// The same for examples of two lines, an input and then its output.
    pub fn pairs(&self) -> Result<Lines<(Term, Term, f64)>> {
        let [inputs, outputs] = self.columns()?;
        let pair = |(a, b): (Entry, Entry)| (a.line, (a.term, b.term, (a.score + b.score).exp()));
        Ok(inputs.into_iter().zip(outputs).map(pair).collect())
    }

    /// Distributes consecutive entries over the columns of an example. A count becomes the score of
    /// the first column.
    fn columns<const N: usize>(&self) -> Result<[Vec<Entry>; N]> {
        let count = |entry: &Entry| match &entry.term.0[..] {
            [Item::Symbol(own)] if !own.symbol.quoted => {
                Semiring::Probability.parse(own.symbol.text()).ok()
            }
            _ => None,
        };
        let has_counts =
            self.entries.chunks(N + 1).all(|own| own.len() > N && count(&own[0]).is_some())
                && self.entries.iter().any(|entry| count(entry).is_none());
        let mut columns = [const { Vec::new() }; N];
        for example in self.entries.chunks(N + usize::from(has_counts)) {
            if example.len() < N {
                return Err(Error::at_line(
                    &self.path,
                    example[0].line,
                    "this input has no output after it",
                ));
            }
            let mut score = count(&example[0]).filter(|_| has_counts).unwrap_or(ONE);
            for (column, entry) in columns.iter_mut().zip(&example[usize::from(has_counts)..]) {
                column.push(Entry {
                    score: entry.score + std::mem::take(&mut score),
                    ..entry.clone()
                });
            }
        }
        for column in &mut columns {
            *column = self.column(std::mem::take(column), self.declared.filter(|_| N == 1))?.1;
        }
        Ok(columns)
    }

    /// Checks that some entries are all trees or all strings.
    fn column(
        &self,
        mut entries: Vec<Entry>,
        declared: Option<Shape>,
    ) -> Result<(Shape, Vec<Entry>)> {
        let source = Source { path: &self.path, lines: Vec::new(), semiring: self.semiring };
        let shape =
            source.shape(declared, entries.iter().map(|entry| (entry.line, &entry.term.0[..])))?;
        entries
            .iter_mut()
            .filter(|_| shape == Shape::Strings)
            .for_each(|entry| drop_empty(&mut entry.term.0));
        Ok((shape, entries))
    }
}
