//! A PCFG as the fine model: the treebank's own, or a Markov grammar.

use super::derivation::{Edge, Step};
use super::grammar::{Grammar, Symbol};
use super::refine::Refinement;

impl Refinement for &Grammar {
    type State = Symbol;

    fn extend(&mut self, coarse: &Edge, tails: &[Symbol], ways: &mut Vec<(Symbol, Edge)>) {
        let children = [0, 1].map(|tail| tails.get(tail).copied().unwrap_or(Symbol::NONE));
        let wanted = (children, coarse.step);
        let first = self.rules.partition_point(|(rule, _)| (rule.children, rule.step) < wanted);
        let rules = self.rules[first..].iter().map(|(rule, _)| rule);
        let word = if matches!(coarse.step, Step::Tag(_)) { coarse.weight } else { 1.0 };
        for (number, rule) in (first..).zip(rules.take_while(|it| (it.children, it.step) == wanted))
        {
            let weight = word * self.probability(number);
            ways.push((rule.parent, Edge { rule: number as u32, weight, ..*coarse }));
        }
    }

    fn prior(&self, symbol: &Symbol) -> f32 {
        self.totals[symbol.index()]
    }
}
