//! Regular sets of strings, as the input of a parser.

use crate::error::{Budget, Result};
use crate::symbol::Symbol;
use crate::term::Item;
use crate::weights::{ONE, ZERO};
use crate::{Grammar, Term};

/// A weighted string automaton with no epsilon arcs. It may have cycles.
pub(crate) struct Lattice {
    pub(super) start: usize,
    /// For each position: the words that leave it, where they lead, and their scores.
    pub(super) arcs: Vec<Vec<(Symbol, usize, f64)>>,
    /// For each position, the score of ending there.
    pub(super) ends: Vec<f64>,
}

impl Lattice {
    pub(crate) fn of_string(string: &Term) -> Self {
        let arcs =
            string.symbols().zip(1..).map(|(word, next)| vec![(word.symbol.clone(), next, ONE)]);
        let mut ends = vec![ZERO; string.0.len()];
        ends.push(ONE);
        Self { start: 0, arcs: arcs.chain([Vec::new()]).collect(), ends }
    }

    /// The yields of a grammar, which must be right-linear or finite.
    pub(crate) fn of_grammar(grammar: &Grammar, budget: &mut Budget) -> Result<Self> {
        let chains =
            grammar.yields().trimmed().monadic(budget)?.normal_form().without_epsilons(budget)?;
        let (mut arcs, mut ends) =
            (vec![Vec::new(); chains.state_count()], vec![ZERO; chains.state_count()]);
        for rule in &chains.rules {
            let from = rule.state.index();
            match &rule.right[..] {
                [Item::Symbol(word), Item::Hole(to)] => {
                    arcs[from].push((word.symbol.clone(), to.index(), rule.score))
                }
                _ => ends[from] = chains.semiring.plus(ends[from], rule.score),
            }
        }
        Ok(Self { start: chains.start.index(), arcs, ends })
    }
}
