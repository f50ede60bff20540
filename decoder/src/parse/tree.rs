//! Tree-to-string matching: the forest of an input that is already parsed.
//!
//! The tree is read as a row of brackets and words, which is how a table spells
//! [fragments](mori_grammar::fragment). From each constituent, lowest first, a walk down the trie
//! follows that row. At an opening bracket it may instead take a gap, and leap to the closing one.

use std::ops::Range;

use mori_forest::NodeId;
use mori_grammar::{Label, Source, fragment};
use mori_text::{Result, WordId};

use super::Parser;
use crate::chart::{Item, Matched};
use crate::config::PassThrough;
use crate::input::Constituent;
use crate::rules::Purpose;

/// The tree as a row, and how far the matching has come.
struct Row {
    tokens: Vec<Matched>,
    /// For each constituent, its tokens.
    extents: Vec<Range<usize>>,
    /// For each constituent, its node of the forest if it has a derivation.
    nodes: Vec<Option<NodeId>>,
    /// For each table and token, the table's word for it, and for an opening bracket its label.
    symbols: Vec<Vec<(Option<WordId>, Option<Label>)>>,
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
            tokens.push(Matched::Arc(word));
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
            Matched::Arc(_) => Some(at + 1),
            _ => None,
        };
        std::iter::successors(Some(self.extents[parent].start + 1), next)
            .map(|at| self.tokens[at])
            .take_while(|token| !matches!(token, Matched::Close))
    }
}

impl Parser<'_> {
    pub(super) fn match_tree(&mut self) -> Result<()> {
        self.chart.tree = self.input.tree_with_terms();
        let mut row = Row::new(&self.chart.tree);
        row.symbols = (0..self.model.tables.len()).map(|table| self.symbols(&row, table)).collect();
        for constituent in (0..row.nodes.len()).rev() {
            row.nodes[constituent] = self.match_constituent(&row, constituent)?;
        }
        self.add_root(row.nodes.first().copied().flatten().into_iter().collect())
    }

    fn symbols(&self, row: &Row, table: usize) -> Vec<(Option<WordId>, Option<Label>)> {
        let rules = &self.model.tables[table].rules;
        let words = rules.source_words();
        let symbol = |token: &Matched| match *token {
            Matched::Open(constituent) => {
                let label = &self.chart.tree[constituent as usize].label;
                (words.get(&fragment::open(label)), rules.label(label))
            }
            Matched::Arc(arc) if self.input.is_reserved(arc) => (None, None),
            // A table that was read as text has no way to spell a parenthesis.
            Matched::Arc(arc) => {
                let word = self.chart.graph.word(self.input, arc);
                (words.get(word).or_else(|| words.get(&fragment::without_parentheses(word))), None)
            }
            _ => (words.get(fragment::CLOSE), None),
        };
        row.tokens.iter().map(symbol).collect()
    }

    fn match_constituent(&mut self, row: &Row, constituent: usize) -> Result<Option<NodeId>> {
        let (model, input) = (self.model, self.input);
        let (words, extent) =
            (self.chart.tree[constituent].words.clone(), &row.extents[constituent]);
        for (table, symbols) in (0..).zip(&row.symbols) {
            let opening = symbols[extent.start].0.map(Source::Word);
            let step = (opening, row.tokens[extent.start]);
            self.follow(row, (table, table), step, extent.start + 1..extent.end, words.end)?;
        }
        let children: Vec<Matched> = row.children(constituent).collect();
        let has_rule = |parser: &Self| !parser.buffers.pending[words.end as usize].is_empty();
        match children[..] {
            [Matched::Arc(arc)] => {
                if !has_rule(self) && model.config.input.guess_unknown {
                    self.match_with_other_tags(row, constituent)?;
                }
                self.pass_through(arc, has_rule(self))?;
            }
            _ if has_rule(self) && model.config.unknown.pass_through != PassThrough::Always => {}
            _ => self.glue(row, &children, words.end)?,
        }
        if !matches!(children[..], [Matched::Open(_)]) {
            for term in input.terms.iter().filter(|term| term.words == words) {
                self.add_term(term)?;
            }
        }

        let Some(&(some_label, _)) = self.buffers.pending[words.end as usize].first() else {
            return Ok(None);
        };
        let label = model.labels.get(&self.chart.tree[constituent].label).unwrap_or(some_label);
        Ok(Some(self.add_node(Item { start: words.start, end: words.end, label }, 0)))
    }

    /// Takes one step from `state`, if the table has it, and then matches the tokens of `rest`.
    fn follow(
        &mut self,
        row: &Row,
        (table, state): (u32, u32),
        (symbol, matched): (Option<Source>, Matched),
        rest: Range<usize>,
        end: u32,
    ) -> Result<()> {
        let Some(state) = symbol.map_or(Ok(None), |symbol| self.step(table, state, symbol))? else {
            return Ok(());
        };
        self.buffers.path.push(matched);
        if !rest.is_empty() {
            let (token, (word, label)) =
                (row.tokens[rest.start], row.symbols[table as usize][rest.start]);
            self.follow(
                row,
                (table, state),
                (word.map(Source::Word), token),
                rest.start + 1..rest.end,
                end,
            )?;
            if let Matched::Open(child) = token
                && let Some(node) = row.nodes[child as usize]
            {
                let (step, after) = (
                    (label.map(Source::Gap), Matched::Node(node)),
                    row.extents[child as usize].end,
                );
                self.follow(row, (table, state), step, after..rest.end, end)?;
            }
        } else if self.buffers.states[state as usize].node.has_rules() {
            self.file_rules(table, state, end, 0.0)?;
        }
        self.buffers.path.pop();
        Ok(())
    }

    /// A word's rules for any tag are better than copying it, as the tagger may be wrong.
    fn match_with_other_tags(&mut self, row: &Row, tag: usize) -> Result<()> {
        let (extent, end) = (&row.extents[tag], self.chart.tree[tag].words.end);
        for (index, table) in (0..).zip(&self.model.tables) {
            for child in table.rules.children(table.rules.root()) {
                let step = (Some(child?.0), row.tokens[extent.start]);
                self.follow(row, (index, index), step, extent.start + 1..extent.end, end)?;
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
        let bundle = self.rules.make(
            self.model,
            Purpose::Glue,
            (label, nodes.len()),
            gaps,
            Some((feature, 1.0)),
        )?;
        self.buffers.path.extend(nodes.into_iter().map(Matched::Node));
        self.file(bundle.0..bundle.0 + 1, end, 0.0);
        self.buffers.path.clear();
        Ok(())
    }
}
