//! Sakakibara's merging of nonterminals, as an incremental congruence closure.
//!
//! A grammar is *reversible* if no two nonterminals have the same right side, and no two rules of
//! one nonterminal differ in just one nonterminal. Each condition is a hash table here, whose
//! collisions are merges. A merge files again only the rules of the class that has fewer, so each
//! is filed a logarithmic number of times. Keys that name a merged class are never met again.

use hashbrown::HashMap;

use super::grammar::{Assignments, Nonterminal, Rule, Symbol};

/// A rule, and where it was first seen.
#[derive(Clone, Debug)]
pub(super) struct Occurrence {
    pub(super) rule: Rule,
    pub(super) place: String,
}

impl Occurrence {
    pub(super) fn agrees_with(&self, rule: &Rule) -> bool {
        self.rule.assignments == rule.assignments
            || self.rule.assignment_sets() == rule.assignment_sets()
    }
}

/// In a key, a nonterminal that is left open. No rule has ε beside another symbol, and an ε-rule
/// has nothing to merge.
const HOLE: Symbol = Symbol::Empty;

#[derive(Debug, Default)]
pub(super) struct Merger {
    /// Whether two rules of one nonterminal are merged whenever they differ only in nonterminals.
    pub(super) by_assignments: bool,
    parents: Vec<Nonterminal>,
    /// For each class, the rules that name it on either side.
    uses: Vec<Vec<usize>>,
    /// A rule is taken out once it has become the same as an earlier one.
    rules: Vec<Option<Occurrence>>,
    unfiled: Vec<usize>,
    by_right: HashMap<Vec<Symbol>, usize>,
    by_context: HashMap<(Nonterminal, Vec<Symbol>), Nonterminal>,
    by_outline: HashMap<(Nonterminal, Vec<Symbol>, Vec<Assignments>), Vec<Nonterminal>>,
    /// Occurrences of one rule with different assignments, the earlier first.
    pub(super) conflicts: Vec<[Occurrence; 2]>,
    /// Counts new rules and merges.
    pub(super) changes: usize,
}

impl Merger {
    pub(super) fn fresh(&mut self) -> Nonterminal {
        self.parents.push(Nonterminal(self.parents.len() as u32));
        self.uses.push(Vec::new());
        self.parents[self.parents.len() - 1]
    }

    /// Paths are short without compression, as the smaller class always joins the larger.
    pub(super) fn class(&self, mut member: Nonterminal) -> Nonterminal {
        while self.parents[member.index()] != member {
            member = self.parents[member.index()];
        }
        member
    }

    /// The rules in the order of their first occurrence, over classes.
    pub(super) fn rules(&self) -> impl Iterator<Item = &Occurrence> {
        self.rules.iter().flatten()
    }

    pub(super) fn with_right(&self, right: &[Symbol]) -> Option<&Occurrence> {
        self.rules[*self.by_right.get(right)?].as_ref()
    }

    /// The nonterminal that has this right side, which is a new one if the right side is.
    pub(super) fn add(&mut self, rule: Rule, place: &dyn Fn() -> String) -> Nonterminal {
        let rule = rule.renamed(|child| self.class(child));
        if let Some(known) = self.with_right(&rule.right) {
            let left = known.rule.left;
            if !known.agrees_with(&rule) {
                self.conflicts.push([known.clone(), Occurrence { rule, place: place() }]);
            }
            return left;
        }
        let (left, index) = (self.fresh(), self.rules.len());
        rule.children().chain([left]).for_each(|class| self.uses[class.index()].push(index));
        self.rules.push(Some(Occurrence { rule: Rule { left, ..rule }, place: place() }));
        self.changes += 1;
        self.file(index);
        left
    }

    /// Merges two nonterminals, and then all that must follow.
    pub(super) fn merge(&mut self, a: Nonterminal, b: Nonterminal) {
        self.unite(a, b);
        while let Some(index) = self.unfiled.pop() {
            self.file(index);
        }
    }

    fn unite(&mut self, a: Nonterminal, b: Nonterminal) {
        let mut both = [self.class(a), self.class(b)];
        both.sort_by_key(|class| self.uses[class.index()].len());
        let [small, large] = both;
        if small != large {
            self.parents[small.index()] = large;
            let moved = std::mem::take(&mut self.uses[small.index()]);
            self.unfiled.extend(&moved);
            self.uses[large.index()].extend(moved);
            self.changes += 1;
        }
    }

    fn file(&mut self, index: usize) {
        let Some(mut own) = self.rules[index].take() else { return };
        own.rule =
            Rule { left: self.class(own.rule.left), ..own.rule.renamed(|child| self.class(child)) };
        let twin = *self.by_right.entry_ref(&own.rule.right[..]).or_insert(index);
        if let Some(other) = self.rules[twin].take() {
            self.unite(own.rule.left, other.rule.left);
            let [first, second] = if twin < index { [other, own] } else { [own, other] };
            if !first.agrees_with(&second.rule) {
                self.conflicts.push([first.clone(), second.clone()]);
            }
            // The earlier of the two rules is kept. It is indexed again, since it may be the one
            // just taken out.
            self.by_right.remove(&second.rule.right);
            self.rules[twin.min(index)] = Some(first);
            self.unfiled.push(twin.min(index));
            return;
        }
        let (Rule { left, right, .. }, mut outline) = (&own.rule, own.rule.right.clone());
        for (position, child) in
            right.iter().enumerate().filter_map(|(at, own)| Some((at, own.nonterminal()?)))
        {
            let mut context = right.clone();
            (context[position], outline[position]) = (HOLE, HOLE);
            let other = *self.by_context.entry((*left, context)).or_insert(child);
            self.unite(child, other);
        }
        if self.by_assignments {
            let key = (*left, outline, own.rule.assignments.clone());
            let others =
                self.by_outline.entry(key).or_insert_with(|| own.rule.children().collect()).clone();
            own.rule.children().zip(others).for_each(|(child, other)| self.unite(child, other));
        }
        self.rules[index] = Some(own);
    }
}
