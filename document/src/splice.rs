//! Edits to a text, which leave every other byte as it was.

use std::collections::BTreeMap;
use std::ops::Range;

/// An edit may lie within a later one, as an `alt` lies within a sentence: the outer one
/// [copies](Self::copy) its codes with the inner edits applied.
pub(crate) struct Splicer<'a> {
    text: &'a str,
    edits: BTreeMap<(usize, usize), String>,
}

impl<'a> Splicer<'a> {
    pub(crate) fn new(text: &'a str) -> Self {
        Self { text, edits: BTreeMap::new() }
    }

    pub(crate) fn replace(&mut self, range: Range<usize>, text: String) {
        self.edits.insert((range.start, range.end), text);
    }

    /// Adds text after any that was inserted at the same position.
    pub(crate) fn insert(&mut self, at: usize, text: &str) {
        self.edits.entry((at, at)).or_default().push_str(text);
    }

    /// Adds text before everything else.
    pub(crate) fn prepend(&mut self, text: &str) {
        self.edits.entry((0, 0)).or_default().insert_str(0, text);
    }

    pub(crate) fn is_unchanged(&self) -> bool {
        self.edits.is_empty()
    }

    /// A part of the text, with the edits that lie within it.
    pub(crate) fn copy(&self, range: Range<usize>) -> String {
        let (mut copy, mut at) = (String::new(), range.start);
        let within = self.edits.range((range.start, 0)..=(range.end, range.end));
        let mut edits = within.filter(|((_, end), _)| *end <= range.end).peekable();
        while let Some((&(start, end), text)) = edits.next() {
            let is_inner = start < at
                || start < end && edits.peek().is_some_and(|((next, _), _)| *next == start);
            if !is_inner {
                copy.extend([&self.text[at..start], text]);
                at = end;
            }
        }
        copy + &self.text[at..range.end]
    }

    pub(crate) fn finish(&self) -> String {
        self.copy(0..self.text.len())
    }
}
