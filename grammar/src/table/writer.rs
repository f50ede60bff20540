//! Writing a table in one pass, in memory that does not grow with it.

use std::path::Path;

use mori_text::Result;
use mori_text::packed::{Section, Writer, varint};

use super::reader::Header;
use super::{Estimator, FORMAT, Layout, node, record};
use crate::{Names, Rule};

/// Source sides with their rules, encoded for a [`TableWriter`]. Threads can each fill one.
pub struct EncodedSides {
    layout: Layout,
    labels: u32,
    /// For each side, a run of symbol codes and a run of rules.
    bytes: Vec<u8>,
    rule_count: u64,
    side: Vec<u8>,
    record: Vec<u8>,
}

impl EncodedSides {
    /// Starts an empty batch for a table with these names and this layout.
    pub fn new(names: &Names, layout: &Layout) -> Self {
        let (labels, layout) = (names.labels.len() as u32, layout.completed(names));
        Self {
            layout,
            labels,
            bytes: Vec::new(),
            rule_count: 0,
            side: Vec::new(),
            record: Vec::new(),
        }
    }

    /// Appends all the rules of one source side.
    pub fn push<'a>(
        &mut self,
        rules: impl IntoIterator<Item = Rule<'a>>,
        mut estimator: Option<&mut (dyn Estimator + '_)>,
    ) {
        let mut rules = rules.into_iter().peekable();
        let Some(first) = rules.peek() else { return };
        self.side.clear();
        first
            .source
            .iter()
            .for_each(|&symbol| varint::push(&mut self.side, node::code(symbol, self.labels)));
        varint::push_run(&mut self.bytes, &self.side);
        self.side.clear();
        for rule in rules {
            let estimate = estimator
                .as_deref_mut()
                .map_or(0.0, |estimator| record::estimate(rule.target, estimator));
            self.record.clear();
            self.layout.encode(rule, estimate, &mut self.record);
            varint::push_run(&mut self.side, &self.record);
            self.rule_count += 1;
        }
        varint::push_run(&mut self.bytes, &self.side);
    }

    /// Sorts the source sides, for a table that is written as one batch.
    pub fn sort(&mut self) {
        let (mut rest, mut sides) = (&self.bytes[..], Vec::new());
        while let (whole, Some(source), Some(_)) =
            (rest, varint::take_run(&mut rest), varint::take_run(&mut rest))
        {
            sides.push((source, &whole[..whole.len() - rest.len()]));
        }
        sides.sort_by_key(|&(source, _)| source);
        self.bytes = sides.into_iter().flat_map(|(_, bytes)| bytes).copied().collect();
    }
}

impl Layout {
    pub(super) fn completed(&self, names: &Names) -> Self {
        Self {
            steps: self.steps.clone(),
            has_sparse: names.features.len() > self.steps.len(),
            has_labels: names.labels.len() > 1,
        }
    }
}

/// A node on the path to the latest source side, which may still get children.
#[derive(Default)]
struct OpenNode {
    code: u32,
    children: Vec<(u32, u64)>,
    rules: Vec<u8>,
}

/// Turns sides into the bytes of a trie.
pub(super) struct TrieBuilder {
    /// The root and the open nodes below it, then spare ones.
    path: Vec<OpenNode>,
    depth: usize,
    written: u64,
    rule_count: u64,
    /// Finished nodes that the caller has not taken yet.
    pub(super) bytes: Vec<u8>,
}

impl TrieBuilder {
    pub(super) fn new() -> Self {
        Self {
            path: vec![OpenNode::default()],
            depth: 0,
            written: 0,
            rule_count: 0,
            bytes: Vec::new(),
        }
    }

    pub(super) fn append(&mut self, sides: &EncodedSides) {
        self.rule_count += sides.rule_count;
        let mut rest = &sides.bytes[..];
        while let (Some(mut source), Some(rules)) =
            (varint::take_run(&mut rest), varint::take_run(&mut rest))
        {
            let mut depth = 0;
            while let Some(code) = varint::take(&mut source) {
                depth += 1;
                if depth > self.depth || self.path[depth].code != code {
                    self.close_below(depth - 1);
                    self.path.resize_with(self.path.len().max(depth + 1), OpenNode::default);
                    (self.depth, self.path[depth].code) = (depth, code);
                }
            }
            self.path[depth].rules.extend(rules);
        }
    }

    fn close_below(&mut self, depth: usize) {
        while self.depth > depth {
            let child = (self.path[self.depth].code, self.emit());
            self.depth -= 1;
            self.path[self.depth].children.push(child);
        }
    }

    fn emit(&mut self) -> u64 {
        let (offset, before) = (self.written, self.bytes.len());
        let OpenNode { children, rules, .. } = &mut self.path[self.depth];
        node::encode(offset, children, rules, &mut self.bytes);
        assert!(
            children.array_windows().all(|[a, b]| a.0 != b.0),
            "source sides must come in sorted order"
        );
        children.clear();
        rules.clear();
        self.written += (self.bytes.len() - before) as u64;
        offset
    }

    /// Closes the trie, and returns the sections that follow it in a table.
    pub(super) fn finish(
        &mut self,
        names: &Names,
        layout: &Layout,
        estimator: Option<u64>,
    ) -> [Section; 6] {
        self.close_below(0);
        let header = Header {
            root: self.emit(),
            rule_count: self.rule_count,
            estimator: estimator.unwrap_or(0),
        };
        self.bytes.extend([0; 8]);
        let [source, target, labels, features] =
            [&names.source_words, &names.target_words, &names.labels, &names.features]
                .map(|words| words.pack().section().clone());
        let steps = Section::copy_of(bytemuck::cast_slice(&layout.steps));
        [Section::copy_of(bytemuck::bytes_of(&header)), steps, source, target, labels, features]
    }
}

/// Streams a table to a file.
pub struct TableWriter {
    file: Writer,
    trie: TrieBuilder,
}

impl TableWriter {
    /// Starts a table, which appears at `path` once it is committed.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        Ok(Self { file: FORMAT.create(path.as_ref())?, trie: TrieBuilder::new() })
    }

    /// Appends a batch. Across all batches, sides that start alike must be neighbours, as
    /// they are in any sorted order.
    ///
    /// # Panics
    /// If they are not.
    pub fn append(&mut self, sides: &EncodedSides) -> Result<()> {
        self.trie.append(sides);
        self.file.write(&std::mem::take(&mut self.trie.bytes))
    }

    /// Finishes the table and returns its number of rules. The names and the layout are those
    /// of the batches, and `estimator` is the fingerprint of their [`Estimator`].
    pub fn commit(mut self, names: &Names, layout: &Layout, estimator: Option<u64>) -> Result<u64> {
        let sections = self.trie.finish(names, layout, estimator);
        for section in
            [&self.trie.bytes[..]].into_iter().chain(sections.iter().map(|section| &section[..]))
        {
            self.file.write(section)?;
            self.file.end_section()?;
        }
        self.file.commit()?;
        Ok(self.trie.rule_count)
    }
}
