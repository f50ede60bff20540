//! Looking rules up in a table.

use std::path::{Path, PathBuf};

use bytemuck::{Pod, Zeroable};
use mori_text::packed::{Section, varint};
use mori_text::{Error, PackedVocabulary, Result, WordId};

use super::{FORMAT, Layout, Node, PackedRule, RuleBody, node};
use crate::{Label, Names, Rule, Source, Target};

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Header {
    pub(super) root: u64,
    pub(super) rule_count: u64,
    /// The estimator's fingerprint, or 0 if there was none.
    pub(super) estimator: u64,
}

/// Where a rule is among those of its node.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RuleOffset(pub(super) u32);

/// Rules by source side, mapped from a file or packed in memory. Clones share the data.
///
/// A mapped table is verified as it is read, so lookups fail if they meet damage.
#[derive(Clone, Debug)]
pub struct RuleTable {
    path: PathBuf,
    pub(super) trie: Section,
    header: Header,
    /// It follows the header in a [ranked](Self::ranked) table.
    pub(super) ranking: Vec<f32>,
    root: Node,
    layout: Layout,
    source_words: PackedVocabulary,
    target_words: PackedVocabulary,
    labels: PackedVocabulary,
    features: PackedVocabulary,
}

impl RuleTable {
    /// Whether `path` holds a packed table, and not text.
    pub fn is_packed(path: impl AsRef<Path>) -> bool {
        FORMAT.matches(path.as_ref())
    }

    /// Maps a packed table.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let [trie, rest @ ..] = FORMAT.open::<7>(path)?;
        Self::assemble(path, trie, rest).ok_or_else(|| FORMAT.damaged(path))
    }

    pub(super) fn assemble(path: &Path, trie: Section, rest: [Section; 6]) -> Option<Self> {
        let [header, steps, vocabularies @ ..] = rest;
        let [Some(source_words), Some(target_words), Some(labels), Some(features)] =
            vocabularies.map(PackedVocabulary::from_section)
        else {
            return None;
        };
        let ranking = header.items().get(size_of::<Header>() / size_of::<f32>()..)?.to_vec();
        let header: Header =
            *header.items().first().filter(|_| header.verify() && steps.verify())?;
        let steps = steps.items().to_vec();
        let layout = Layout {
            has_sparse: features.len().checked_sub(steps.len())? > 0,
            has_labels: labels.len() > 1,
            steps,
        };
        let root = Node::read(&trie, header.root.try_into().ok()?, 0, 0)?;
        Some(Self {
            path: path.to_owned(),
            trie,
            header,
            ranking,
            root,
            layout,
            source_words,
            target_words,
            labels,
            features,
        })
    }

    /// Writes the table to a file.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.verify()?;
        let [source, target, labels, features] =
            self.vocabularies().map(|words| &words.section()[..]);
        let header =
            &[bytemuck::bytes_of(&self.header), bytemuck::cast_slice(&self.ranking)].concat();
        let steps = bytemuck::cast_slice(&self.layout.steps);
        FORMAT.save(path.as_ref(), &[&self.trie, header, steps, source, target, labels, features])
    }

    /// Reads the whole table and compares it with its checksums.
    pub fn verify(&self) -> Result<()> {
        if self.trie.verify() { Ok(()) } else { Err(self.damaged()) }
    }

    /// The error for a [`PackedRule`] or a number in it that makes no sense.
    #[cold]
    pub fn damaged(&self) -> Error {
        FORMAT.damaged(&self.path)
    }

    /// The file that the rules came from.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Says where the rules of a table in memory came from, for errors.
    pub fn with_path(self, path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), ..self }
    }

    /// The number of rules.
    pub fn rule_count(&self) -> u64 {
        self.header.rule_count
    }

    /// The fingerprint of the [`Estimator`](super::Estimator) that the table was packed with.
    pub fn estimator(&self) -> Option<u64> {
        Some(self.header.estimator).filter(|&fingerprint| fingerprint != 0)
    }

    /// The words of source sides.
    pub fn source_words(&self) -> &PackedVocabulary {
        &self.source_words
    }

    /// The words of target sides.
    pub fn target_words(&self) -> &PackedVocabulary {
        &self.target_words
    }

    /// The number of a label.
    pub fn label(&self, name: &str) -> Option<Label> {
        self.labels.get(name).map(|id| Label(id.0))
    }

    /// The names of the labels, in the order of their numbers.
    pub fn labels(&self) -> impl ExactSizeIterator<Item = &str> {
        all_words(&self.labels)
    }

    /// The names of the features, in the order of their numbers.
    pub fn features(&self) -> impl ExactSizeIterator<Item = &str> {
        all_words(&self.features)
    }

    /// The node of no symbols.
    pub fn root(&self) -> Node {
        self.root
    }

    /// The node of `parent`'s symbols followed by one more, if any source side starts so.
    #[inline]
    pub fn child(&self, parent: Node, symbol: Source) -> Result<Option<Node>> {
        let Some(index) = parent.find(&self.trie, node::code(symbol, self.labels.len() as u32))
        else {
            return Ok(None);
        };
        parent.child(&self.trie, index, symbol).map(Some).ok_or_else(|| self.damaged())
    }

    /// Whether some source side goes on from `parent` with a gap.
    #[inline]
    pub fn has_gap_child(&self, parent: Node) -> bool {
        let has_one = parent.has_children()
            && (parent.child_code(&self.trie, 0) as usize) < self.labels.len();
        // A parser that asks will soon go there.
        if has_one {
            parent.prefetch_child(&self.trie, 0);
        }
        has_one
    }

    /// Every child of a node: those of gaps first, then those of words.
    pub fn children(&self, parent: Node) -> impl Iterator<Item = Result<(Source, Node)>> {
        (0..parent.child_count()).map(move |index| {
            let symbol =
                node::symbol(parent.child_code(&self.trie, index), self.labels.len() as u32);
            Ok((symbol, parent.child(&self.trie, index, symbol).ok_or_else(|| self.damaged())?))
        })
    }

    /// Shows `visit` each rule of a node. It returns `None` to report a rule as damaged.
    #[inline]
    pub fn scan<'a>(
        &'a self,
        node: Node,
        visit: impl FnMut(RuleOffset, PackedRule<'a>) -> Option<()>,
    ) -> Result<()> {
        self.scan_first(node, usize::MAX, visit)
    }

    /// The same for no more than the first `count` rules.
    #[inline]
    pub fn scan_first<'a>(
        &'a self,
        node: Node,
        count: usize,
        mut visit: impl FnMut(RuleOffset, PackedRule<'a>) -> Option<()>,
    ) -> Result<()> {
        let all = self.trie.get(node.rules()).unwrap_or_default();
        let mut rest = all;
        for _ in 0..count {
            if rest.is_empty() {
                break;
            }
            let offset = RuleOffset((all.len() - rest.len()) as u32);
            self.take_rule(node, &mut rest)
                .and_then(|rule| visit(offset, rule))
                .ok_or_else(|| self.damaged())?;
        }
        Ok(())
    }

    /// Decodes one rule that [`scan`](Self::scan) found.
    #[inline]
    pub fn read(&self, node: Node, offset: RuleOffset, body: &mut RuleBody) -> Result<()> {
        let rest = self.trie.get(node.rules()).and_then(|all| all.get(offset.0 as usize..));
        rest.and_then(|mut rest| self.read_checked(self.take_rule(node, &mut rest)?, body))
            .ok_or_else(|| self.damaged())
    }

    /// A copy of the names, for use with [`for_each_rule`](Self::for_each_rule).
    pub fn names(&self) -> Result<Names> {
        match self.vocabularies().map(PackedVocabulary::unpack) {
            [Some(source_words), Some(target_words), Some(labels), Some(features)] => {
                Ok(Names { source_words, target_words, labels, features })
            }
            _ => Err(self.damaged()),
        }
    }

    /// Shows `visit` every rule, side by side.
    pub fn for_each_rule(&self, mut visit: impl FnMut(Rule) -> Result<()>) -> Result<()> {
        self.walk(
            self.root,
            &mut Vec::new(),
            &mut RuleBody { wants_links: true, ..RuleBody::default() },
            &mut visit,
        )
    }

    /// Shows `visit` every rule of one source side.
    pub fn for_each_rule_of(
        &self,
        source: &[Source],
        mut visit: impl FnMut(Rule) -> Result<()>,
    ) -> Result<()> {
        let mut node = self.root;
        for &symbol in source {
            let Some(child) = self.child(node, symbol)? else { return Ok(()) };
            node = child;
        }
        self.visit_rules(
            node,
            source,
            &mut RuleBody { wants_links: true, ..RuleBody::default() },
            &mut visit,
        )
    }

    fn visit_rules(
        &self,
        node: Node,
        source: &[Source],
        body: &mut RuleBody,
        visit: &mut dyn FnMut(Rule) -> Result<()>,
    ) -> Result<()> {
        let mut rest = &self.trie[node.rules()];
        while !rest.is_empty() {
            let rule = self
                .take_rule(node, &mut rest)
                .filter(|&rule| self.read_checked(rule, body).is_some());
            let label = rule.ok_or_else(|| self.damaged())?.label();
            visit(Rule {
                label,
                source,
                target: &body.target,
                features: &body.features,
                links: &body.links,
            })?;
        }
        Ok(())
    }

    fn walk(
        &self,
        node: Node,
        source: &mut Vec<Source>,
        body: &mut RuleBody,
        visit: &mut dyn FnMut(Rule) -> Result<()>,
    ) -> Result<()> {
        self.visit_rules(node, source, body, visit)?;
        for child in self.children(node) {
            let (symbol, child) = child?;
            if matches!(symbol, Source::Word(word) if word.index() >= self.source_words.len()) {
                return Err(self.damaged());
            }
            source.push(symbol);
            self.walk(child, source, body, visit)?;
            source.pop();
        }
        Ok(())
    }

    #[inline(always)]
    fn take_rule<'a>(&'a self, node: Node, rest: &mut &'a [u8]) -> Option<PackedRule<'a>> {
        PackedRule::new(
            &self.layout,
            varint::take_run(rest)?,
            node.source_len.into(),
            node.arity.into(),
        )
        .filter(|rule| (rule.label().0 as usize) < self.labels.len())
    }

    fn read_checked(&self, rule: PackedRule, body: &mut RuleBody) -> Option<()> {
        rule.read(body)?;
        let is_named = |symbol: &Target| !matches!(symbol, Target::Word(word) if word.index() >= self.target_words.len());
        (body.target.iter().all(is_named)
            && body.features.iter().all(|(id, _)| (id.0 as usize) < self.features.len()))
        .then_some(())
    }

    fn vocabularies(&self) -> [&PackedVocabulary; 4] {
        [&self.source_words, &self.target_words, &self.labels, &self.features]
    }
}

fn all_words(vocabulary: &PackedVocabulary) -> impl ExactSizeIterator<Item = &str> {
    (0..vocabulary.len() as u32).map(|id| vocabulary.word(WordId(id)).unwrap_or_default())
}
