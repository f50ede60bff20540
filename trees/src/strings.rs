//! Between trees and strings.
//!
//! A tree gives the string of its leaves. A string is also a tree of its own, a *monadic* one:
//! `a b` is `a(b(*end*))`. String automata and transducers are the machines of such trees.

use std::borrow::Cow;

use crate::error::{Budget, Result};
use crate::grammar::Rule;
use crate::symbol::{EMPTY, END, Symbol};
use crate::term::{Item, Ranked};
use crate::{Grammar, Shape, State, Term};

/// Whether these are the items of monadic trees.
pub(crate) fn is_monadic<'a, H: 'a>(items: impl Iterator<Item = &'a Item<H>> + Clone) -> bool {
    let mut symbols = items.filter_map(Item::symbol);
    let is_end = |own: &Ranked| own.rank == 0 && own.symbol.is(END);
    symbols.clone().any(is_end) && symbols.all(|own| own.rank == 1 || is_end(own))
}

/// The words and holes of a tree.
pub(crate) fn yield_of<H: Clone>(tree: &[Item<H>], is_monadic: bool) -> Vec<Item<H>> {
    let word = |item: &Item<H>| match item {
        Item::Symbol(Ranked { symbol, rank }) => (*rank == usize::from(is_monadic)
            && !symbol.is(EMPTY))
        .then(|| Item::new(symbol.clone(), 0)),
        hole => Some(hole.clone()),
    };
    tree.iter().filter_map(word).collect()
}

/// The monadic tree of a string that has no hole, or one at its end.
pub(crate) fn chain<H: Clone>(string: &[Item<H>]) -> Vec<Item<H>> {
    let link = |item: &Item<H>| {
        item.symbol().map_or_else(|| item.clone(), |own| Item::new(own.symbol.clone(), 1))
    };
    let end = string
        .last()
        .and_then(Item::hole)
        .is_none()
        .then(|| Item::new(Symbol::spelled(END, false), 0));
    string.iter().map(link).chain(end).collect()
}

impl Term {
    /// The string of a tree's leaves, or of the words of a monadic tree.
    pub fn leaves(&self) -> Self {
        Self(yield_of(&self.0, is_monadic(self.0.iter())))
    }

    pub(crate) fn monadic(&self) -> Self {
        Self(chain(&self.0))
    }
}

impl Grammar {
    /// The context-free grammar of the trees' leaves, or of the words of monadic trees.
    pub fn yields(&self) -> Self {
        let is_monadic = self.is_monadic();
        self.rewritten(Shape::Strings, |rule| yield_of(&rule.right, is_monadic))
    }

    /// The tree grammar of a context-free grammar's parse trees. A tree grammar stays as it is.
    pub fn parse_trees(&self) -> Self {
        if self.shape == Shape::Trees {
            return self.clone();
        }
        let (names, empty) = (self.state_names(), [Item::new(Symbol::spelled(EMPTY, false), 0)]);
        self.rewritten(Shape::Trees, |rule| {
            let children = if rule.right.is_empty() { &empty[..] } else { &rule.right };
            [&[Item::new(names[rule.state.index()].clone(), children.len())], children].concat()
        })
    }

    /// The grammar of the strings as monadic trees: `a b` is `a(b(*end*))`. The grammar must be
    /// right-linear or finite. A tree grammar stays as it is.
    pub fn monadic(&self, budget: &mut Budget) -> Result<Self> {
        if self.shape == Shape::Trees {
            return Ok(self.clone());
        }
        if self.is_right_linear() {
            return Ok(self.rewritten(Shape::Trees, |rule| chain(&rule.right)));
        }
        let refusal = "this needs a regular set of strings, and the grammar is neither right-linear nor finite";
        let strings = self.terms(refusal, budget)?;
        let scored = strings.iter().map(|(string, weight)| (string, weight.score()));
        Self::listing(Shape::Strings, self.semiring, scored).monadic(budget)
    }

    pub(crate) fn is_monadic(&self) -> bool {
        is_monadic(self.rules.iter().flat_map(|rule| &rule.right))
    }

    /// A file of single words reads as trees. Beside a machine of strings they are strings.
    pub(crate) fn words_as_strings(&self, beside_strings: bool) -> Cow<'_, Self> {
        let mut symbols = self.rules.iter().flat_map(|rule| &rule.right).filter_map(Item::symbol);
        match beside_strings
            && self.shape == Shape::Trees
            && symbols.all(|own| own.rank == 0 && !own.symbol.is(END))
        {
            true => Cow::Owned(self.yields()),
            false => Cow::Borrowed(self),
        }
    }

    /// Whether states stand only at the ends of rules.
    pub(crate) fn is_right_linear(&self) -> bool {
        self.rules
            .iter()
            .all(|rule| rule.right.iter().rev().skip(1).all(|item| item.hole().is_none()))
    }

    /// The same rules in the same order, with other right sides.
    fn rewritten(&self, shape: Shape, right: impl Fn(&Rule) -> Vec<Item<State>>) -> Self {
        let rules = self.rules.iter().map(|rule| Rule { right: right(rule), ..*rule }).collect();
        Self { shape, rules, names: self.names.clone(), ..*self }
    }
}
