//! Which child is the head of a phrase.

use std::collections::BTreeMap;

use mori_text::{Error, LineReader, Result, split_words};
use mori_trees::Tree;
use serde::{Deserialize, Serialize};

use super::read::{Node, is_punctuation};

/// Looks from one end for the first child with one of some labels.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Search {
    from_right: bool,
    labels: Vec<String>,
}

/// A head percolation table.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct HeadTable {
    searches: BTreeMap<String, Vec<Search>>,
}

impl HeadTable {
    /// The text of the table for English, whose comments explain the format.
    pub const ENGLISH: &str = include_str!("english.heads");

    /// The table for English treebanks in the Penn style.
    pub fn english() -> Self {
        LineReader::from_text("english.heads", Self::ENGLISH)
            .and_then(Self::read)
            .expect("a valid table")
    }

    /// Reads a table in the format of [`ENGLISH`](Self::ENGLISH).
    pub fn read(mut lines: LineReader) -> Result<Self> {
        let mut searches: BTreeMap<String, Vec<Search>> = BTreeMap::new();
        while let Some(line) = lines.next_line()? {
            let mut fields = split_words(line.text);
            let Some(phrase) = fields.next().filter(|first| !first.starts_with('#')) else {
                continue;
            };
            let search = fields.next().unwrap_or_default();
            let labels: Vec<String> = fields.map(str::to_owned).collect();
            let groups = match search {
                "left" | "right" if !labels.is_empty() => labels.chunks(1).collect(),
                "left" | "right" | "left-any" | "right-any" => vec![&labels[..]],
                _ => {
                    return Err(line.error(format!(
                        "`{phrase}` must be followed by left, right, left-any or right-any"
                    )));
                }
            };
            let from_right = search.starts_with("right");
            let own = searches.entry(phrase.to_owned()).or_default();
            own.extend(groups.iter().map(|group| Search { from_right, labels: group.to_vec() }));
        }
        if searches.is_empty() {
            return Err(Error::in_file(lines.name(), "the head table has no rules"));
        }
        Ok(Self { searches })
    }

    /// The position of the head among the labels of a phrase's children.
    pub fn head(&self, phrase: &str, children: &[&str]) -> usize {
        let searches = self.searches.get(phrase).or(self.searches.get("*"));
        let searches = searches.map_or(&[][..], Vec::as_slice);
        let find = |from_right, accepts: &dyn Fn(&str) -> bool| match from_right {
            true => children.iter().rposition(|child| accepts(child)),
            false => children.iter().position(|child| accepts(child)),
        };
        let by_label = |search: &Search| {
            find(search.from_right, &|child| search.labels.iter().any(|label| label == child))
        };
        let from_right = searches.first().is_some_and(|search| search.from_right);
        (searches.iter().find_map(by_label))
            .or_else(|| find(from_right, &|child| !is_punctuation(child)))
            .unwrap_or(0)
    }

    pub(super) fn mark(&self, tree: &mut Tree<Node>) {
        if tree.children.len() > 1 {
            let labels: Vec<&str> = tree.children.iter().map(|child| &*child.label.name).collect();
            tree.label.head = self.head(&tree.label.name, &labels);
        }
        tree.children.iter_mut().for_each(|child| self.mark(child));
    }
}
