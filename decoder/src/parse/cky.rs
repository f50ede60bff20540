//! CKY+ without a chart of dotted items (Sennrich 2014).
//!
//! Starts are taken right to left, so every span that starts later is already finished. From
//! each start, a depth-first walk down a trie consumes words and finished spans, and records
//! each whole source side under the position where it ends. Partial matches live only on the
//! call stack.
//!
//! The parser also knows the estimate of each match's best derivation. One that lies further below
//! the best of its node than the beam is wide would not be searched, so it does not become an edge.

use std::cmp::Reverse;

use mori_forest::NodeId;
use mori_grammar::is_part_label;
use mori_text::Result;
use smallvec::SmallVec;

use super::parser::{Covered, Parser, Pending, Prefix, Step, Trie};
use super::tree::Row;
use crate::chart::{Item, LatticeArc, Matched};
use crate::ids::{ArcId, Id, PrefixId};

/// A trie, and the last position that its rules may reach from the current start.
#[derive(Clone, Copy)]
struct Walk {
    trie: Trie,
    last_end: u32,
}

impl Parser<'_> {
    pub(super) fn parse_lattice(&mut self) -> Result<()> {
        let mut tree = self.model.back_off.map(|_| self.read_tree());
        for start in (0..self.chart.lattice.last_position()).rev() {
            self.parse_from(start, tree.as_mut())?;
            self.budget.check()?;
        }
        self.add_root(self.goals())
    }

    fn parse_from(&mut self, start: u32, mut tree: Option<&mut Row>) -> Result<()> {
        (self.start, self.furthest) = (start, start);
        if let Some(longest) =
            tree.as_ref().and_then(|_| self.constituents_from_start().next_back())
        {
            self.furthest = self.chart.tree[longest].words.end;
        }
        let walks = self.walks();
        for arc in self.chart.lattice.arcs_from(start).iter() {
            let mut has_own_rule = false;
            for walk in &walks {
                let prefix = self.consume_word(walk, walk.trie.root, arc, Covered::default())?;
                has_own_rule |=
                    prefix.is_some_and(|prefix| self.buffers.prefixes[prefix].has_rules);
            }
            self.pass_through(arc, has_own_rule)?;
        }

        let (first, mut span_rules) = (self.chart.forest.node_count(), self.span_rules_from(start));
        let mut end = start + 1;
        while end <= self.furthest || !span_rules.is_empty() {
            while !span_rules.is_empty()
                && self.buffers.span_rules[span_rules.start].words.end == end
            {
                self.match_span_rules(span_rules.start, start);
                span_rules.start += 1;
            }
            if let Some(row) = &tree {
                self.match_fragments_to(row, end)?;
            }
            self.budget.used.spans += usize::from(!self.buffers.pending[end as usize].is_empty());
            self.finish_span(&walks, end)?;
            self.buffers.spans[start as usize] = first..self.chart.forest.node_count();
            if let Some(row) = &mut tree {
                self.offer_phrase(row, end);
            }
            end += 1;
        }
        Ok(())
    }

    /// The tries that apply from this start, and how far each reaches. In a lattice, the length
    /// of a span is that of the shortest path across it.
    fn walks(&mut self) -> SmallVec<[Walk; 4]> {
        let (lattice, distances) = (&self.chart.lattice, &mut self.buffers.distances);
        let (start, last) = (self.start, lattice.last_position());
        let tries = self.buffers.tries.iter().filter(|trie| start == 0 || !trie.anchored);
        let limits = tries.clone().map(|trie| trie.max_span);
        let longest = limits.filter(|&limit| limit < (last - start) as usize).max().unwrap_or(0);
        distances.clear();
        distances.push(0);
        let mut at = 0;
        while let Some(&distance) = distances.get(at) {
            for arc in lattice.arcs_from(start + at as u32).iter().filter(|_| distance < longest) {
                let to = (lattice.arcs[arc].to - start) as usize;
                distances.resize(distances.len().max(to + 1), usize::MAX);
                distances[to] = distances[to].min(distance + 1);
            }
            at += 1;
        }
        let walk = |&trie: &Trie| match distances.iter().rposition(|&far| far <= trie.max_span) {
            Some(reach) if trie.max_span <= longest => {
                Walk { trie, last_end: start + reach as u32 }
            }
            _ => Walk { trie: Trie { max_span: usize::MAX, ..trie }, last_end: last },
        };
        tries.map(walk).collect()
    }

    /// Turns the matches that end here into nodes, lowest label first, since each node may
    /// add unary matches for higher ones.
    fn finish_span(&mut self, walks: &[Walk], end: u32) -> Result<()> {
        let mut sorted = 0;
        loop {
            let pending = &mut self.buffers.pending[end as usize];
            if pending.len() > sorted && !pending.is_sorted_by_key(|own| Reverse(own.label)) {
                pending.sort_by_key(|own| Reverse(own.label));
            }
            let Some(&Pending { label, .. }) = pending.last() else { return Ok(()) };
            sorted = pending.partition_point(|other| other.label > label);
            let node = self.add_node(Item { start: self.start, end, label }, sorted);
            let covered = Covered { arcs: 0.0, gaps: self.buffers.inside[node.index()] };
            for walk in walks.iter().filter(|walk| end <= walk.last_end) {
                if let Some(prefix) = self.step_over_gap(walk.trie.root, label)? {
                    self.arrive(walk, prefix, Matched::Node(node), end, covered)?;
                }
            }
        }
    }

    /// Goes on from `prefix`, whose last symbol is `matched` and ends at `end`.
    fn arrive(
        &mut self,
        walk: &Walk,
        prefix: PrefixId,
        matched: Matched,
        end: u32,
        covered: Covered,
    ) -> Result<()> {
        self.buffers.path.push(matched);
        let own @ &Prefix { has_rules, has_children, has_gap_child, .. } =
            &self.buffers.prefixes[prefix];
        let max_span = walk.trie.max_span;
        if has_rules
            && !self.is_outdone(own, end, covered)
            && (max_span == usize::MAX
                || self.buffers.distances[(end - self.start) as usize] <= max_span)
            && (self.input.zones.is_empty() || self.is_glue(walk) || self.respects_zones(end))
        {
            self.add_matches_of(prefix, end, covered)?;
        }
        if has_children && end < walk.last_end {
            let arcs = self.chart.lattice.arcs_from(end);
            let phrases = if has_gap_child { self.buffers.spans[end as usize].len() } else { 0 };
            self.budget.spend(arcs.len() + phrases)?;
            for arc in arcs.iter() {
                self.consume_word(walk, prefix, arc, covered)?;
            }
            if has_gap_child {
                self.consume_spans(walk, prefix, end, covered)?;
            }
        }
        self.buffers.path.pop();
        Ok(())
    }

    /// Whether the current path belongs to a glue rule. Where the grammars match sentence
    /// markers, glue is anchored by `<s>` and not by its table, and matches no other word.
    fn is_glue(&self, walk: &Walk) -> bool {
        let lattice = &self.chart.lattice;
        let is_word = |step: &Matched| match *step {
            Matched::Word(arc) => lattice.arcs[arc].original.is_some(),
            _ => false,
        };
        walk.trie.anchored
            || (self.start < lattice.offset && !self.buffers.path.iter().any(is_word))
    }

    #[inline]
    fn consume_word(
        &mut self,
        walk: &Walk,
        prefix: PrefixId,
        arc: ArcId,
        covered: Covered,
    ) -> Result<Option<PrefixId>> {
        let LatticeArc { to, score: own, .. } = self.chart.lattice.arcs[arc];
        let word = self.buffers.words[walk.trie.vocabulary + arc.index()];
        let Some(word) = word.filter(|_| to <= walk.last_end) else { return Ok(None) };
        let next = self.step(prefix, Step::Word(word))?;
        if let Some(next) = next {
            self.arrive(
                walk,
                next,
                Matched::Word(arc),
                to,
                Covered { arcs: covered.arcs + own, ..covered },
            )?;
        }
        Ok(next)
    }

    #[inline]
    fn consume_spans(
        &mut self,
        walk: &Walk,
        prefix: PrefixId,
        from: u32,
        covered: Covered,
    ) -> Result<()> {
        for index in self.buffers.spans[from as usize].clone() {
            let Item { end, label, .. } = self.chart.items[index];
            if end > walk.last_end {
                break;
            }
            let Some(next) = self.step_over_gap(prefix, label)? else { continue };
            let covered = Covered { gaps: covered.gaps + self.buffers.inside[index], ..covered };
            // Most rules end with this gap, and most of their matches are outdone.
            let longer = &self.buffers.prefixes[next];
            if longer.has_children || !self.is_outdone(longer, end, covered) {
                self.arrive(walk, next, Matched::Node(NodeId::new(index)), end, covered)?;
            }
        }
        Ok(())
    }

    /// The nodes that span the whole input and have the goal's label.
    fn goals(&self) -> Vec<NodeId> {
        let (goal, last) = (&self.model.config.goal, self.chart.lattice.last_position());
        let is_goal = |&index: &usize| {
            let item = self.chart.items[index];
            let label = self.model.labels.name(item.label);
            item.end == last && (goal == label || (goal == "*" && !is_part_label(label)))
        };
        self.buffers.spans[0].clone().filter(is_goal).map(NodeId::new).collect()
    }
}
