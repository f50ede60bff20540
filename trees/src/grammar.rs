//! Weighted regular tree grammars and context-free grammars.

use mori_forest::{CyclicBuilder, CyclicForest, NodeId};

use crate::error::{Result, refuse};
use crate::symbol::{EMPTY, Symbol};
use crate::term::{Item, Ranked, holes, holes_mut, map_holes};
use crate::weights::{ONE, ZERO};
use crate::{Semiring, Term, Tree, Weight};

/// A state, or nonterminal, of one machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct State(u32);

impl State {
    pub(crate) fn new(index: usize) -> Self {
        Self(u32::try_from(index).expect("fewer than 2^32 states"))
    }

    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }

    pub(crate) fn node(self) -> NodeId {
        NodeId::new(self.index())
    }
}

/// What a grammar derives, or a transducer writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// Trees.
    Trees,
    /// Strings.
    Strings,
}

/// A node on the right side of a rule.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Label {
    /// A label of the trees derived.
    Symbol(String),
    /// A state, which must be a leaf.
    State(State),
    /// A leaf that is no word of the yield, written `*e*`.
    Empty,
}

impl From<&str> for Label {
    fn from(symbol: &str) -> Self {
        Self::Symbol(symbol.to_owned())
    }
}

impl From<State> for Label {
    fn from(state: State) -> Self {
        Self::State(state)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Rule {
    pub(crate) state: State,
    pub(crate) right: Vec<Item<State>>,
    pub(crate) score: f64,
    /// Training gives one weight to all the rules with the same tie.
    pub(crate) tie: Option<u32>,
}

impl Rule {
    pub(crate) fn new(state: State, right: Vec<Item<State>>, score: f64) -> Self {
        Self { state, right, score, tie: None }
    }

    /// The rule for a symbol whose children are all one state.
    pub(crate) fn over_any(state: State, symbol: Ranked, any: State) -> Self {
        let children = std::iter::repeat_n(Item::Hole(any), symbol.rank);
        Self::new(state, [Item::Symbol(symbol)].into_iter().chain(children).collect(), ONE)
    }

    /// The state that this rule hands over to, if that is all it does.
    pub(crate) fn epsilon(&self) -> Option<State> {
        if let [Item::Hole(state)] = self.right[..] { Some(state) } else { None }
    }
}

/// A weighted regular tree grammar, which is also a tree automaton read either way, or a
/// weighted context-free grammar. The weight of a tree or string is the sum over its derivations.
///
/// ```
/// use mori_trees::{Budget, Grammar, Semiring, Tree};
///
/// // Any number of `a` over one `b`, in two ways.
/// let mut plain = Grammar::new(Semiring::Probability);
/// let q = plain.start();
/// plain.add_transition("a", &[q], q, 0.5);
/// plain.add_transition("b", &[], q, 0.5);
///
/// let mut in_pairs = Grammar::new(Semiring::Probability);
/// let (q, odd) = (in_pairs.start(), in_pairs.add_state("odd"));
/// in_pairs.add_rule(q, &Tree::leaf("b"), 1.0);
/// in_pairs.add_rule(q, &Tree::leaf(odd), 1.0);
/// in_pairs.add_rule(odd, &Tree::new("a", [Tree::leaf(q)]), 1.0);
///
/// assert!(plain.is_equivalent(&in_pairs, &mut Budget::default())?);
/// # Ok::<(), mori_trees::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Grammar {
    pub(crate) shape: Shape,
    pub(crate) semiring: Semiring,
    pub(crate) start: State,
    /// For each state. Those without a name get one when they are written.
    pub(crate) names: Vec<Option<Symbol>>,
    pub(crate) rules: Vec<Rule>,
}

impl Grammar {
    /// A tree grammar with a start state and no rules.
    pub fn new(semiring: Semiring) -> Self {
        Self::unnamed(Shape::Trees, semiring, 1, Vec::new())
    }

    /// A grammar whose start is state 0.
    pub(crate) fn unnamed(
        shape: Shape,
        semiring: Semiring,
        states: usize,
        rules: Vec<Rule>,
    ) -> Self {
        Self { shape, semiring, start: State(0), names: vec![None; states], rules }
    }

    /// The grammar of just these trees or strings, each with its score.
    pub(crate) fn listing<'a>(
        shape: Shape,
        semiring: Semiring,
        terms: impl IntoIterator<Item = (&'a Term, f64)>,
    ) -> Self {
        let rule = |(term, score): (&Term, f64)| {
            Rule::new(State(0), map_holes(&term.0, |&never| match never {}), score)
        };
        Self::unnamed(shape, semiring, 1, terms.into_iter().map(rule).collect())
    }

    /// The start state. Read bottom-up, it is the final state.
    pub fn start(&self) -> State {
        self.start
    }

    /// Adds a state. The name is only for files: each call makes a new state.
    pub fn add_state(&mut self, name: &str) -> State {
        self.names.push(Some(Symbol::new(name)));
        State::new(self.names.len() - 1)
    }

    pub(crate) fn fresh_state(&mut self) -> State {
        self.names.push(None);
        State::new(self.names.len() - 1)
    }

    /// Adds the rule `state -> right`. For several final states, add a rule from the start to each.
    ///
    /// # Panics
    /// If a state is not this grammar's or has children, if the weight is not one of the
    /// semiring's, or if this is a grammar of strings.
    pub fn add_rule(&mut self, state: State, right: &Tree<Label>, weight: f64) {
        let item = |node: &Tree<Label>| match &node.label {
            Label::Symbol(text) => Item::new(Symbol::new(text), node.children.len()),
            Label::Empty => Item::new(Symbol::spelled(EMPTY, false), node.children.len()),
            Label::State(state) => {
                assert!(node.is_leaf(), "a state must be a leaf");
                Item::Hole(*state)
            }
        };
        let right: Vec<_> = right.subtrees().map(item).collect();
        assert_eq!(self.shape, Shape::Trees, "only a tree grammar takes trees");
        let is_own = |state: &State| state.index() < self.names.len();
        assert!(holes(&right).chain([&state]).all(is_own), "a state of another grammar");
        let score = self.semiring.score(weight).expect("a weight of the grammar's semiring");
        self.rules.push(Rule::new(state, right, score));
    }

    /// Adds the bottom-up transition `symbol(children) -> state`.
    ///
    /// # Panics
    /// As [`add_rule`](Self::add_rule) does.
    pub fn add_transition(&mut self, symbol: &str, children: &[State], state: State, weight: f64) {
        self.add_rule(state, &Tree::new(symbol, children.iter().copied().map(Tree::leaf)), weight);
    }

    /// Whether it derives trees or strings.
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// What its weights mean.
    pub fn semiring(&self) -> Semiring {
        self.semiring
    }

    /// The number of states.
    pub fn state_count(&self) -> usize {
        self.names.len()
    }

    /// The number of rules.
    pub fn rule_count(&self) -> usize {
        self.rules.len()
    }

    /// The number of different symbols on leaves. The empty string, `*e*`, counts as one.
    pub fn terminal_count(&self) -> usize {
        self.alphabet().iter().filter(|ranked| ranked.rank == 0).count()
            + usize::from(self.rules.iter().any(|rule| rule.right.is_empty()))
    }

    /// Whether some rule has a weight other than one.
    pub fn is_weighted(&self) -> bool {
        self.rules.iter().any(|rule| rule.score != ONE)
    }

    /// Whether it derives nothing.
    pub fn is_empty(&self) -> bool {
        self.forest().is_none()
    }

    /// The sum of the weights of all derivations.
    pub fn total_weight(&self) -> Result<Weight> {
        Ok(self.semiring.weight(self.sums()?[self.start.index()]))
    }

    /// The same rules in another semiring. A cost is minus a logarithm of a probability, and
    /// [`Semiring::Boolean`] drops the weights.
    pub fn with_semiring(mut self, semiring: Semiring) -> Self {
        self.rules.iter_mut().for_each(|rule| rule.score = semiring.adopt(rule.score));
        Self { semiring, ..self }
    }

    /// Without the states and rules that take part in no derivation.
    pub fn trimmed(mut self) -> Self {
        let mut is_used = self.useful_rules().into_iter();
        self.rules.retain(|_| is_used.next() == Some(true));

        let (mut renamed, mut names) = (vec![None; self.names.len()], Vec::new());
        let mut rename = |state: &mut State| {
            *state = *renamed[state.index()].get_or_insert_with(|| {
                names.push(self.names[state.index()].take());
                State::new(names.len() - 1)
            });
        };
        rename(&mut self.start);
        for rule in &mut self.rules {
            rename(&mut rule.state);
            holes_mut(&mut rule.right).for_each(&mut rename);
        }
        Self { names, ..self }
    }

    /// With the weights of each state's rules scaled to sum to one.
    pub fn normalized(mut self) -> Self {
        let mut sums = vec![ZERO; self.names.len()];
        for rule in &self.rules {
            sums[rule.state.index()] = self.semiring.plus(sums[rule.state.index()], rule.score);
        }
        for rule in self.rules.iter_mut().filter(|rule| rule.score != ZERO) {
            rule.score -= sums[rule.state.index()];
        }
        self
    }

    /// Normalised so that every derivation keeps its share of the total weight.
    pub fn normalized_globally(self) -> Result<Self> {
        let mut grammar = self.trimmed();
        let sums = grammar.sums()?;
        for rule in &mut grammar.rules {
            rule.score += holes(&rule.right).map(|state| sums[state.index()]).sum::<f64>();
        }
        Ok(grammar.normalized())
    }

    /// The grammar in which weights are the sums of those in the two.
    pub fn union(&self, other: &Self) -> Result<Self> {
        let (a, b) = (
            self.words_as_strings(other.shape == Shape::Strings),
            other.words_as_strings(self.shape == Shape::Strings),
        );
        if a.shape != b.shape {
            return refuse("a grammar of trees and a grammar of strings have no union");
        }
        let mut union = Self::unnamed(a.shape, self.shared_semiring(other)?, 1, Vec::new());
        for part in [a, b] {
            let start = union.absorb(&part);
            union.rules.push(Rule::new(union.start, vec![Item::Hole(start)], ONE));
        }
        Ok(union)
    }

    /// Copies in the states and rules of another grammar, without ties, and gives its start.
    fn absorb(&mut self, other: &Self) -> State {
        let offset = self.names.len();
        let shift = |state: &State| State::new(offset + state.index());
        self.names.extend_from_slice(&other.names);
        let copy =
            |rule: &Rule| Rule::new(shift(&rule.state), map_holes(&rule.right, shift), rule.score);
        self.rules.extend(other.rules.iter().map(copy));
        shift(&other.start)
    }

    /// Makes a start that leads to each of these states with its score. One of them will do as
    /// the start if it is alone and can take the score itself.
    pub(crate) fn with_starts(mut self, starts: &[(State, f64)]) -> Self {
        if let [(only, score)] = *starts
            && (score == ONE || !self.is_called(only))
        {
            self.rules
                .iter_mut()
                .filter(|rule| rule.state == only)
                .for_each(|rule| rule.score += score);
            return Self { start: only, ..self };
        }
        self.start = self.fresh_state();
        let rule = |&(state, score)| Rule::new(self.start, vec![Item::Hole(state)], score);
        self.rules.splice(..0, starts.iter().map(rule));
        self
    }

    pub(crate) fn is_called(&self, state: State) -> bool {
        self.rules.iter().any(|rule| holes(&rule.right).any(|&called| called == state))
    }

    pub(crate) fn shared_semiring(&self, other: &Self) -> Result<Semiring> {
        Semiring::shared((self.semiring, self.is_weighted()), (other.semiring, other.is_weighted()))
    }

    /// The symbols with their ranks, in order.
    pub(crate) fn alphabet(&self) -> Vec<Ranked> {
        crate::term::alphabet(self.rules.iter().flat_map(|rule| &rule.right))
    }

    /// The useful states as nodes, and their rules as edges, unless nothing is derived.
    pub(crate) fn forest(&self) -> Option<CyclicForest<usize>> {
        let mut builder = CyclicBuilder::default();
        for (index, rule) in self.rules.iter().enumerate().filter(|(_, rule)| rule.score != ZERO) {
            builder.add_edge(
                rule.state.node(),
                index,
                holes(&rule.right).map(|state| state.node()),
            );
        }
        builder.finish(self.start.node())
    }

    /// For each rule, whether it takes part in a derivation.
    pub(crate) fn useful_rules(&self) -> Vec<bool> {
        let mut is_used = vec![false; self.rules.len()];
        self.forest()
            .iter()
            .flat_map(|forest| forest.labels())
            .for_each(|&rule| is_used[rule] = true);
        is_used
    }

    /// For each useful state, the sum over its derivations.
    pub(crate) fn sums(&self) -> Result<Vec<f64>> {
        let mut sums = vec![ZERO; self.names.len()];
        if let Some(forest) = self.forest() {
            let found =
                self.semiring.sums(&forest, |edge| self.rules[*forest.label(edge)].score)?;
            forest
                .nodes()
                .zip(found)
                .for_each(|(node, sum)| sums[forest.origin(node).index()] = sum);
        }
        Ok(sums)
    }
}
