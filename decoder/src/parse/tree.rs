//! Tree-to-string matching: the forest of an input that is already parsed.
//!
//! The tree is read as a row of brackets and words, which is how a table spells
//! [fragments](mori_grammar::fragment). From each constituent, lowest first, a walk down the trie
//! follows that row. At an opening bracket it may instead take a gap, and leap to the closing one.

use std::ops::Range;

use mori_forest::NodeId;
use mori_grammar::{RuleTable, Source, fragment};
use mori_text::{Result, WordId};

use super::parser::{Covered, Parser, Pending, Step};
use crate::chart::{Item, Matched};
use crate::config::PassThrough;
use crate::ids::{ArcId, Id, IdRange, LabelId, PrefixId};
use crate::input::Constituent;
use crate::rules::Purpose;

/// The tree as a row, and how far the matching has come.
pub(super) struct Row {
    tokens: Vec<Matched>,
    /// For each constituent, its tokens.
    extents: Vec<Range<usize>>,
    /// For each constituent, its node of the forest if it has a derivation.
    pub(super) nodes: Vec<Option<NodeId>>,
    /// For each table and token, the table's word for it, and for an opening bracket its label.
    symbols: Vec<Vec<(Option<WordId>, Option<LabelId>)>>,
}

impl Row {
    fn new(tree: &[Constituent]) -> Self {
        let (mut tokens, mut extents, mut open) = (Vec::new(), vec![0..0; tree.len()], Vec::new());
        let mut waiting = (0..).zip(tree).peekable();
        for word in tree.first().map_or(0..0, |root| root.words.clone()) {
            while let Some((index, _)) = waiting.next_if(|(_, node)| node.words.start == word) {
                open.push((index as usize, tokens.len()));
                tokens.push(Matched::Open(index));
            }
            tokens.push(Matched::Word(ArcId::new(word as usize)));
            while let Some((index, first)) =
                open.pop_if(|(index, _)| tree[*index].words.end == word + 1)
            {
                tokens.push(Matched::Close);
                extents[index] = first..tokens.len();
            }
        }
        Self { tokens, extents, nodes: vec![None; tree.len()], symbols: Vec::new() }
    }

    /// The opening bracket or the word of each child of a constituent.
    fn children(&self, parent: usize) -> impl Iterator<Item = Matched> {
        let next = |&at: &usize| match self.tokens[at] {
            Matched::Open(child) => Some(self.extents[child as usize].end),
            Matched::Word(_) => Some(at + 1),
            _ => None,
        };
        std::iter::successors(Some(self.extents[parent].start + 1), next)
            .map(|at| self.tokens[at])
            .take_while(|token| !matches!(token, Matched::Close))
    }
}

impl Parser<'_> {
    pub(super) fn read_tree(&mut self) -> Row {
        self.chart.tree = self.input.tree_with_terms();
        let mut row = Row::new(&self.chart.tree);
        let tables = self.model.tables.iter();
        row.symbols = tables.map(|(_, table)| self.symbols(&row, &table.rules)).collect();
        row
    }

    pub(super) fn match_tree(&mut self) -> Result<()> {
        let mut row = self.read_tree();
        for constituent in (0..row.nodes.len()).rev() {
            row.nodes[constituent] = self.match_constituent(&row, constituent)?;
        }
        self.add_root(row.nodes.first().copied().flatten().into_iter().collect())
    }

    fn symbols(&self, row: &Row, rules: &RuleTable) -> Vec<(Option<WordId>, Option<LabelId>)> {
        let words = rules.source_words();
        let symbol = |token: &Matched| match *token {
            Matched::Open(constituent) => {
                let label = &self.chart.tree[constituent as usize].label;
                (words.get(&fragment::open(label)), self.model.labels.get(label))
            }
            Matched::Word(arc) if self.chart.lattice.is_reserved(self.input, arc) => (None, None),
            // A table that was read as text has no way to spell a parenthesis.
            Matched::Word(arc) => {
                let word = self.chart.lattice.word(self.input, arc);
                (words.get(word).or_else(|| words.get(&fragment::without_parentheses(word))), None)
            }
            _ => (words.get(fragment::CLOSE), None),
        };
        row.tokens.iter().map(symbol).collect()
    }

    pub(super) fn match_fragments(&mut self, row: &Row, constituent: usize) -> Result<()> {
        let (end, extent) = (self.chart.tree[constituent].words.end, &row.extents[constituent]);
        for (table, symbols) in row.symbols.iter().enumerate() {
            let opening = symbols[extent.start].0.map(Step::Word);
            let step = (opening, row.tokens[extent.start]);
            let root = self.buffers.tries[table].root;
            self.follow(row, (table, root), step, extent.start + 1..extent.end, end)?;
        }
        Ok(())
    }

    fn match_constituent(&mut self, row: &Row, constituent: usize) -> Result<Option<NodeId>> {
        let (model, words) = (self.model, self.chart.tree[constituent].words.clone());
        self.match_fragments(row, constituent)?;
        let children: Vec<Matched> = row.children(constituent).collect();
        let has_rule = |parser: &Self| !parser.buffers.pending[words.end as usize].is_empty();
        match children[..] {
            [Matched::Word(arc)] => {
                if !has_rule(self) && model.config.input.guess_unknown {
                    self.match_with_other_tags(row, constituent)?;
                }
                self.pass_through(arc, has_rule(self))?;
            }
            _ if has_rule(self) && model.config.unknown.pass_through != PassThrough::Always => {}
            _ => self.glue(row, &children, words.end)?,
        }
        if !matches!(children[..], [Matched::Open(_)]) {
            for index in self.span_rules_from(words.start) {
                if self.buffers.span_rules[index].words == words {
                    self.match_span_rules(index, words.start);
                }
            }
        }

        let Some(&Pending { label: some_label, .. }) =
            self.buffers.pending[words.end as usize].first()
        else {
            return Ok(None);
        };
        let label = model.labels.get(&self.chart.tree[constituent].label).unwrap_or(some_label);
        Ok(Some(self.add_node(Item { start: words.start, end: words.end, label }, 0)))
    }

    /// Takes one step from `prefix`, if the table has it, and then matches the tokens of `rest`.
    fn follow(
        &mut self,
        row: &Row,
        (table, prefix): (usize, PrefixId),
        (symbol, matched): (Option<Step>, Matched),
        rest: Range<usize>,
        end: u32,
    ) -> Result<()> {
        let Some(prefix) = symbol.map_or(Ok(None), |symbol| self.step(prefix, symbol))? else {
            return Ok(());
        };
        self.buffers.path.push(matched);
        if !rest.is_empty() {
            let (token, (word, label)) = (row.tokens[rest.start], row.symbols[table][rest.start]);
            self.follow(
                row,
                (table, prefix),
                (word.map(Step::Word), token),
                rest.start + 1..rest.end,
                end,
            )?;
            if let Matched::Open(child) = token
                && let Some(node) = row.nodes[child as usize]
            {
                let (step, after) =
                    ((label.map(Step::Gap), Matched::Node(node)), row.extents[child as usize].end);
                self.follow(row, (table, prefix), step, after..rest.end, end)?;
            }
        } else if self.buffers.prefixes[prefix].has_rules {
            self.add_matches_of(prefix, end, self.covered_by_gaps())?;
        }
        self.buffers.path.pop();
        Ok(())
    }

    /// A word's rules for any tag are better than copying it, as the tagger may be wrong.
    fn match_with_other_tags(&mut self, row: &Row, tag: usize) -> Result<()> {
        let (extent, end) = (&row.extents[tag], self.chart.tree[tag].words.end);
        for (id, table) in self.model.tables.iter() {
            let root = (id.index(), self.buffers.tries[id.index()].root);
            for child in table.rules.children(table.rules.root()) {
                let (Source::Word(opening), _) = child? else { continue };
                let step = (Some(Step::Word(opening)), row.tokens[extent.start]);
                self.follow(row, root, step, extent.start + 1..extent.end, end)?;
            }
        }
        Ok(())
    }

    fn glue(&mut self, row: &Row, children: &[Matched], end: u32) -> Result<()> {
        let node = |child: &Matched| match *child {
            Matched::Open(child) => row.nodes[child as usize],
            _ => None,
        };
        let nodes: Option<Vec<NodeId>> = children.iter().map(node).collect();
        let (Some(feature), Some(nodes)) = (self.model.tree_glue, nodes) else { return Ok(()) };
        let label = self.chart.items[nodes[0].index()].label;
        let gaps = nodes.iter().map(|_| None);
        let bundle = self.rules.add_built_in(
            self.model,
            Purpose::Glue,
            (label, nodes.len()),
            gaps,
            Some((feature, 1.0)),
        )?;
        self.buffers.path.extend(nodes.into_iter().map(Matched::Node));
        self.add_matches(IdRange::one(bundle), end, Covered::default());
        self.buffers.path.clear();
        Ok(())
    }
}
