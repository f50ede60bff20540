//! The three tables as a cascade of transducers.

use mori_text::WordId;

use super::{ChannelModel, Choice, Condition, orders};
use crate::numbering::Numbering;
use crate::symbol::Symbol;
use crate::term::Item;
use crate::transducer::{Call, Rewrite, Variable};
use crate::{Semiring, Shape, State, Transducer};

/// Less likely choices are left out.
const LEAST_PROBABILITY: f64 = 1e-6;
/// The label of a word that is still to be chosen, and that of a node over one and its neighbour.
const INSERTED: &str = "*inserted*";
const WITH: &str = "*with*";

#[derive(Default)]
struct Builder {
    states: Numbering<String>,
    rules: Vec<Rewrite>,
}

impl Builder {
    /// The first state that is named is the start.
    fn state(&mut self, name: &str) -> State {
        State::new(self.states.number(name.to_owned()))
    }

    fn add(
        &mut self,
        state: State,
        left: Vec<Item<Variable>>,
        right: Vec<Item<Call>>,
        probability: f64,
    ) {
        if probability >= LEAST_PROBABILITY {
            self.rules.push(Rewrite { state, left, right, score: probability.ln(), tie: None });
        }
    }

    fn finish(self, shape: Shape) -> Transducer {
        let names = self.states.keys().iter().map(|name| Some(Symbol::new(name))).collect();
        Transducer {
            shape,
            semiring: Semiring::Probability,
            start: State::new(0),
            names,
            rules: self.rules,
        }
    }
}

fn symbol<H>(name: &str, rank: usize) -> Item<H> {
    Item::new(Symbol::new(name), rank)
}

fn variable(index: usize, label: Option<&str>) -> Item<Variable> {
    Item::Hole(Variable { name: Symbol::new(&format!("x{index}")), label: label.map(Symbol::new) })
}

/// A label over variables, each of which may ask for a label.
fn pattern<'a>(
    label: &str,
    children: impl ExactSizeIterator<Item = Option<&'a str>>,
) -> Vec<Item<Variable>> {
    let root = symbol(label, children.len());
    [root]
        .into_iter()
        .chain(children.enumerate().map(|(index, label)| variable(index, label)))
        .collect()
}

/// What a state makes of the children of such a pattern, in some order.
fn calls(state: State, order: impl IntoIterator<Item = usize>) -> Vec<Item<Call>> {
    order.into_iter().map(|child| Item::Hole(Call { state, position: child + 1 })).collect()
}

impl ChannelModel {
    /// The transducers that reorder, insert and translate. They know only the labels, the lists of
    /// children and the words of the examples.
    pub fn transducers(&self) -> [Transducer; 3] {
        [self.reordering(), self.insertion(), self.translation()]
    }

    fn tagged<H>(&self, (tag, word): (WordId, WordId)) -> Vec<Item<H>> {
        vec![symbol(self.names.word(tag), 1), symbol(self.names.word(word), 0)]
    }

    /// The labels of phrases, each with every number of children that it has had.
    fn ranked(&self) -> Vec<(&str, usize)> {
        let mut all = Numbering::default();
        self.phrases
            .keys()
            .iter()
            .for_each(|(label, below)| _ = all.number((self.names.word(*label), below.len())));
        all.keys().to_vec()
    }

    /// The words that have been chosen under each condition, with their probabilities.
    fn words(&self) -> Vec<Vec<(Vec<Item<Call>>, f64)>> {
        let mut words = vec![Vec::new(); self.conditions.len()];
        for ((condition, choice), &probability) in
            self.parameters.keys().iter().zip(&self.probabilities)
        {
            let word = if let Choice::Word(word) = *choice {
                vec![symbol(self.names.word(word), 0)]
            } else {
                Vec::new()
            };
            words[*condition].push((word, probability));
        }
        words.iter_mut().for_each(|own| own.sort_by(|a, b| b.1.total_cmp(&a.1)));
        words
    }

    fn reordering(&self) -> Transducer {
        let mut builder = Builder::default();
        let state = builder.state("r");
        for (label, below) in self.phrases.keys() {
            let (label, condition) = (self.names.word(*label), Condition::Order(below.clone()));
            for order in orders(below.len()) {
                let left = pattern(label, below.iter().map(|&child| Some(self.names.word(child))));
                let right =
                    [vec![symbol(label, below.len())], calls(state, order.clone())].concat();
                let probability = if below.len() == 1 {
                    1.0
                } else {
                    self.probability(&condition, Choice::Order(order))
                };
                builder.add(state, left, right, probability);
            }
        }
        self.tagged
            .keys()
            .iter()
            .for_each(|&own| builder.add(state, self.tagged(own), self.tagged(own), 1.0));
        builder.finish(Shape::Trees)
    }

    fn insertion(&self) -> Transducer {
        let mut builder = Builder::default();
        let (top, keep) = (builder.state("top"), builder.state("keep"));
        let under = |builder: &mut Builder, parent: &str| builder.state(&format!("in-{parent}"));
        for condition in self.conditions.keys() {
            let Condition::Insertion(parent, label) = *condition else { continue };
            let state = parent.map_or(top, |parent| under(&mut builder, self.names.word(parent)));
            let (own, with, word) = (
                Item::Hole(Call { state: keep, position: 0 }),
                symbol(WITH, 2),
                symbol(INSERTED, 0),
            );
            for (choice, right) in [
                (Choice::Nothing, vec![own.clone()]),
                (Choice::Left, vec![with.clone(), word.clone(), own.clone()]),
                (Choice::Right, vec![with, own, word]),
            ] {
                let left = vec![variable(0, Some(self.names.word(label)))];
                builder.add(state, left, right, self.probability(condition, choice));
            }
        }
        for (label, rank) in self.ranked() {
            let right =
                [vec![symbol(label, rank)], calls(under(&mut builder, label), 0..rank)].concat();
            builder.add(keep, pattern(label, (0..rank).map(|_| None)), right, 1.0);
        }
        self.tagged
            .keys()
            .iter()
            .for_each(|&own| builder.add(keep, self.tagged(own), self.tagged(own), 1.0));
        builder.finish(Shape::Trees)
    }

    fn translation(&self) -> Transducer {
        let (mut builder, words) = (Builder::default(), self.words());
        let state = builder.state("t");
        for (label, rank) in self.ranked().into_iter().chain([(WITH, 2)]) {
            builder.add(state, pattern(label, (0..rank).map(|_| None)), calls(state, 0..rank), 1.0);
        }
        let tagged =
            self.tagged.keys().iter().map(|&own| (self.tagged(own), Condition::Translation(own.1)));
        for (left, condition) in
            [(vec![symbol(INSERTED, 0)], Condition::Inserted)].into_iter().chain(tagged)
        {
            for (right, probability) in
                self.conditions.get(&condition).map_or(&[][..], |own| &words[own])
            {
                builder.add(state, left.clone(), right.clone(), *probability);
            }
        }
        builder.finish(Shape::Strings)
    }
}
