//! The properties on which composition and application depend.

use hashbrown::HashMap;

use super::{Rewrite, Transducer, Variable, equal_range};
use crate::symbol::Symbol;
use crate::term::{Item, holes};
use crate::weights::ZERO;

impl Transducer {
    /// Whether no rule uses a variable twice.
    pub fn is_linear(&self) -> bool {
        self.rules.iter().flat_map(Rewrite::variables).all(|(_, _, calls)| calls <= 1)
    }

    /// Whether every rule uses all its variables.
    pub fn is_non_deleting(&self) -> bool {
        self.rules.iter().flat_map(Rewrite::variables).all(|(_, _, calls)| calls >= 1)
    }

    /// Whether some left side is anything but one symbol over plain variables.
    pub fn is_extended(&self) -> bool {
        let is_plain = |left: &[Item<Variable>]| {
            left[0].symbol().is_some() && left[1..].iter().all(|item| item.label().is_none())
        };
        !self.rules.iter().all(|rule| is_plain(&rule.left))
    }

    /// Whether no tree fits two rules of one state.
    pub fn is_deterministic(&self) -> bool {
        let verdict = |rows: &[Row]| match rows.len() {
            0 | 1 => Some(true),
            _ => rows.iter().any(Row::takes_all).then_some(false),
        };
        self.holds_for_all_trees(|_| true, verdict)
    }

    /// Whether every state has a rule for every tree over the input symbols. A rule that hands
    /// its whole input on to other states does not count, as it may never finish.
    pub fn is_total(&self) -> bool {
        let counts = |rule: &Rewrite| {
            rule.score != ZERO
                && (rule.left[0].symbol().is_some() || holes(&rule.right).next().is_none())
        };
        let verdict = |rows: &[Row]| match rows {
            [] => Some(false),
            _ => rows.iter().any(Row::takes_all).then_some(true),
        };
        self.holds_for_all_trees(counts, verdict)
    }

    /// The check that a compiler makes of a `match`. For each state, it splits the input into
    /// cases, one node at a time, until the rules that still fit are enough for a `verdict`.
    fn holds_for_all_trees(
        &self,
        counts: impl Fn(&Rewrite) -> bool,
        verdict: impl Fn(&[Row]) -> Option<bool>,
    ) -> bool {
        let (alphabet, mut cases) = (self.input_alphabet(), vec![Vec::new(); self.names.len()]);
        for rule in self.rules.iter().filter(|rule| counts(rule)) {
            cases[rule.state.index()].push(Row { any: 0, rest: &rule.left });
        }
        while let Some(rows) = cases.pop() {
            match verdict(&rows) {
                Some(true) => continue,
                Some(false) => return false,
                None => {}
            }
            let mut by_label = HashMap::<_, Vec<Row>>::new();
            rows.iter().for_each(|row| by_label.entry(row.label()).or_default().push(*row));
            let (open, mut named) = (by_label.remove(&None).unwrap_or_default(), 0);
            for (label, own) in by_label {
                for symbol in equal_range(&alphabet, |symbol| Some(&symbol.symbol).cmp(&label)) {
                    cases.push(
                        own.iter().chain(&open).filter_map(|row| row.after(symbol.rank)).collect(),
                    );
                    named += 1;
                }
            }
            // The children of a symbol that no row names make no difference.
            cases.extend(
                (named < alphabet.len() || named == 0)
                    .then(|| open.iter().filter_map(|row| row.after(0)).collect()),
            );
        }
        true
    }
}

/// What is left of a left side: some subtrees that can be anything, and then the rest of it.
#[derive(Clone, Copy)]
struct Row<'a> {
    any: usize,
    rest: &'a [Item<Variable>],
}

impl<'a> Row<'a> {
    fn takes_all(&self) -> bool {
        self.rest.iter().all(|item| item.label().is_none())
    }

    /// The label that the next node must have, if any.
    fn label(&self) -> Option<&'a Symbol> {
        self.rest[0].label().filter(|_| self.any == 0)
    }

    /// What is left after a next node with the right label and this rank, if it fits.
    fn after(self, rank: usize) -> Option<Self> {
        let rest = &self.rest[1..];
        match &self.rest[0] {
            _ if self.any > 0 => Some(Self { any: self.any - 1 + rank, ..self }),
            Item::Symbol(own) => (own.rank == rank).then_some(Self { any: 0, rest }),
            Item::Hole(_) => Some(Self { any: rank, rest }),
        }
    }
}
