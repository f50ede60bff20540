//! The best derivations of a grammar, random ones, and how many there are.

use std::hash::BuildHasher;

use mori_forest::semiring::Counting;
use mori_forest::{Algorithm, CyclicForest, EdgeId, Unbounded, inside};

use crate::error::{Budget, Result, refuse};
use crate::grammar::Rule;
use crate::term::Item;
use crate::{Grammar, Term, Weight};

/// A rule's score with a tiny penalty for its size, so that the smaller of two tied derivations
/// comes first.
pub(crate) fn rank(score: f64, size: usize) -> f64 {
    score - 1e-14 * size as f64
}

impl Rule {
    fn rank(&self) -> f64 {
        rank(self.score, self.right.len())
    }
}

/// A polynomial hash of a list of symbols, modulo a large prime. Two hashes concatenate in constant
/// time.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Fingerprint {
    value: u64,
    /// The base to the power of the length.
    shift: u64,
}

impl Fingerprint {
    const PRIME: u64 = (1 << 61) - 1;
    const BASE: u64 = 0x0123_4567_89ab_cdef;
    const EMPTY: Self = Self { value: 0, shift: 1 };

    fn of(symbol: impl std::hash::Hash) -> Self {
        let hasher = std::hash::BuildHasherDefault::<std::hash::DefaultHasher>::default();
        Self { value: hasher.hash_one(symbol) % Self::PRIME, shift: Self::BASE }
    }

    fn then(self, next: Self) -> Self {
        let times =
            |a: u64| (u128::from(a) * u128::from(next.shift) % u128::from(Self::PRIME)) as u64;
        Self { value: (times(self.value) + next.value) % Self::PRIME, shift: times(self.shift) }
    }
}

impl Grammar {
    /// The `count` best derivations, best first. A tree with several comes up several times.
    pub fn best(&self, count: usize, budget: &mut Budget) -> Result<Vec<(Term, Weight)>> {
        Ok(self.search(Algorithm::default(), count, budget)?.0)
    }

    /// The same by a given algorithm, with the number of items that it settled.
    pub fn search(
        &self,
        algorithm: Algorithm,
        count: usize,
        budget: &mut Budget,
    ) -> Result<(Vec<(Term, Weight)>, usize)> {
        let Some(forest) = self.forest() else { return Ok((Vec::new(), 0)) };
        let found = forest
            .search(algorithm, count, budget.left(), |edge| self.rule_of(&forest, edge).rank());
        let items = found.as_ref().map_or(0, |found| found.items);
        Ok((self.spell_all(&forest, found.map(|found| found.derivations), budget)?, items))
    }

    /// The best derivation of each of the `count` best trees or strings. To rank trees by the
    /// sums over their derivations, call [`disambiguated`](Self::disambiguated) first.
    pub fn best_distinct(&self, count: usize, budget: &mut Budget) -> Result<Vec<(Term, Weight)>> {
        let Some(forest) = self.forest() else { return Ok(Vec::new()) };
        let rule = |edge| self.rule_of(&forest, edge);
        let has_symbol = |edge| rule(edge).right.iter().any(|item| item.symbol().is_some());
        let fingerprint = |edge, below: &[&Fingerprint]| {
            let mut below = below.iter();
            let parts = rule(edge).right.iter().filter_map(|item| match item {
                Item::Symbol(symbol) => Some(Fingerprint::of(symbol)),
                Item::Hole(_) => below.next().map(|&&part| part),
            });
            parts.fold(Fingerprint::EMPTY, Fingerprint::then)
        };
        let found = forest.k_best_distinct(
            count,
            budget.left(),
            |edge| rule(edge).rank(),
            has_symbol,
            fingerprint,
        );
        self.spell_all(&forest, found, budget)
    }

    /// Draws derivations in proportion to their weights, which must have a finite sum.
    /// `uniform` returns random numbers from 0 up to 1.
    pub fn sample(
        &self,
        count: usize,
        mut uniform: impl FnMut() -> f64,
        budget: &mut Budget,
    ) -> Result<Vec<(Term, Weight)>> {
        let Some(forest) = self.forest() else { return Ok(Vec::new()) };
        let sampler = forest.sampler(|edge| self.rule_of(&forest, edge).score)?;
        let draw = |_| match sampler.sample_within(forest.root(), budget.left(), &mut uniform) {
            Some(edges) => self.spell(&forest, &edges, budget),
            None => Err(budget.exhausted()),
        };
        (0..count).map(draw).collect()
    }

    /// The number of derivations: exact up to 2^53, at most [`f64::MAX`] if it is finite, and
    /// infinite if there is a cycle.
    pub fn derivation_count(&self) -> f64 {
        let Some(forest) = self.forest() else { return 0.0 };
        let count = |plain| inside(plain, |_| Counting(1.0))[forest.root().index()].0.min(f64::MAX);
        forest.acyclic().map_or(f64::INFINITY, count)
    }

    /// Everything that is derived, perhaps more than once. If that is infinite, `refusal` says
    /// why it was needed.
    pub(crate) fn terms(&self, refusal: &str, budget: &mut Budget) -> Result<Vec<(Term, Weight)>> {
        let grammar = self.clone().without_epsilons(budget)?;
        match grammar.derivation_count() {
            f64::INFINITY => refuse(refusal),
            count if count > budget.left() as f64 => Err(budget.exhausted()),
            count => grammar.best(count as usize, budget),
        }
    }

    fn rule_of(&self, forest: &CyclicForest<usize>, edge: EdgeId) -> &Rule {
        &self.rules[*forest.label(edge)]
    }

    fn spell_all(
        &self,
        forest: &CyclicForest<usize>,
        found: Result<Vec<(f64, Vec<EdgeId>)>, Unbounded>,
        budget: &mut Budget,
    ) -> Result<Vec<(Term, Weight)>> {
        let found = found.map_err(|why| budget.explain(why))?;
        found.iter().map(|(_, edges)| self.spell(forest, edges, budget)).collect()
    }

    /// What a derivation derives, from its edges in preorder.
    fn spell(
        &self,
        forest: &CyclicForest<usize>,
        edges: &[EdgeId],
        budget: &mut Budget,
    ) -> Result<(Term, Weight)> {
        let (mut items, mut open, mut score) = (Vec::new(), Vec::new(), 0.0);
        for rule in edges.iter().map(|&edge| self.rule_of(forest, edge)) {
            budget.spend(rule.right.len().max(1))?;
            score += rule.score;
            open.push(rule.right.iter());
            while let Some(rest) = open.last_mut() {
                match rest.next() {
                    Some(Item::Symbol(symbol)) => items.push(Item::Symbol(symbol.clone())),
                    Some(Item::Hole(_)) => break,
                    None => _ = open.pop(),
                }
            }
        }
        Ok((Term(items), self.semiring.weight(score)))
    }
}
