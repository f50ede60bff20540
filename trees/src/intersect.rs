//! Intersection.

use crate::error::{Budget, Result};
use crate::grammar::Rule;
use crate::parse::{self, Lattice, StringParser};
use crate::term::map_holes;
use crate::{Grammar, Shape};

impl Grammar {
    /// The grammar in which weights are the products of those in the two.
    ///
    /// A tree grammar and a grammar of strings give the trees whose yields are among the strings.
    /// Context-free languages are not closed under intersection, so strings that constrain must
    /// come from a grammar that is right-linear or finite.
    pub fn intersection(&self, other: &Self, budget: &mut Budget) -> Result<Self> {
        let is_regular =
            |grammar: &Self| grammar.is_right_linear() || grammar.derivation_count().is_finite();
        let needs_strings =
            |own: &Self| own.is_monadic() || own.shape == Shape::Strings && !is_regular(own);
        let (a, b) = (
            self.words_as_strings(needs_strings(other)),
            other.words_as_strings(needs_strings(self)),
        );
        match (a.shape, b.shape) {
            (Shape::Trees, Shape::Trees) => b.embedded().apply(&a, budget),
            (Shape::Strings, Shape::Trees) => b.restricted_to(&a, budget),
            (Shape::Strings, _) if !b.is_right_linear() && is_regular(&a) => {
                b.restricted_to(&a, budget)
            }
            (_, Shape::Strings) => a.restricted_to(&b, budget),
        }
    }

    /// Bar-Hillel's construction: each new state is an old one between two places in the strings.
    fn restricted_to(&self, strings: &Self, budget: &mut Budget) -> Result<Self> {
        let semiring = self.shared_semiring(strings)?;
        let lattice = Lattice::of_grammar(strings, budget)?;
        let Some(chart) = StringParser::new(&self.yields()).parse(&lattice, budget)? else {
            return Ok(Self::unnamed(self.shape, semiring, 1, Vec::new()));
        };
        let mut rules = Vec::new();
        for state in (0..chart.nodes().len()).map(crate::State::new) {
            for instance in parse::instances(&chart, state, budget)? {
                let (rule, mut callees) =
                    (&self.rules[instance.rule], instance.callees.into_iter());
                budget.spend(rule.right.len())?;
                let right =
                    map_holes(&rule.right, |_| callees.next().expect("a callee for each hole"));
                rules.push(Rule::new(state, right, rule.score + instance.score));
            }
        }
        let grammar = Self::unnamed(self.shape, semiring, chart.nodes().len(), rules);
        Ok(grammar.with_starts(&parse::starts(&chart)).trimmed())
    }
}
