//! String automata and transducers in OpenFst's text format, with their symbols spelled out.
//!
//! A line is an arc, `from to input [output] [cost]`, or a final state, `state [cost]`. The first
//! state is the start. An automaton becomes a right-linear grammar, and a transducer one that reads
//! monadic trees and writes strings.

use std::fmt::Write;

use super::Machine;
use super::read::Source;
use crate::error::{Budget, Result, refuse};
use crate::grammar::Rule;
use crate::numbering::Numbering;
use crate::strings::yield_of;
use crate::symbol::{END, Symbol};
use crate::term::Item;
use crate::transducer::{Call, Rewrite, Variable};
use crate::weights::{ONE, ZERO};
use crate::{Grammar, Semiring, Shape, State, Transducer};

const EPSILONS: [&str; 3] = ["<eps>", "<epsilon>", "@0@"];

/// How many labels an arc has.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Tapes {
    One = 1,
    Two = 2,
}

fn is_number(field: &str) -> bool {
    field.parse::<u64>().is_ok()
}

fn rows<'a>(source: &Source<'a>) -> impl Iterator<Item = (u64, Vec<&'a str>)> + Clone {
    source.lines.iter().map(|&(line, text)| (line, text.split_ascii_whitespace().collect()))
}

/// Whether a file that does not say what it is has this format, and with how many labels. Its name
/// may say so. If not, it must start with an arc, and have a final state and a label that is no number.
pub(super) fn detect(source: &Source) -> Option<Tapes> {
    let name = source.path.file_name()?.to_string_lossy();
    let is_named = |kinds: &[&str]| name.split('.').skip(1).any(|part| kinds.contains(&part));
    let arcs = rows(source).map(|(_, fields)| fields).filter(|fields| fields.len() > 2);
    let is_line = |fields: &[&str]| match fields {
        [state] => is_number(state),
        [state, cost] => is_number(state) && cost.parse::<f64>().is_ok(),
        _ => fields.len() <= 5 && is_number(fields[0]) && is_number(fields[1]),
    };
    let looks_so = || {
        rows(source).all(|(_, fields)| is_line(&fields))
            && rows(source).next().is_some_and(|(_, fields)| fields.len() > 2)
            && rows(source).any(|(_, fields)| fields.len() <= 2)
            && arcs.clone().any(|fields| !is_number(fields[2]))
            && !is_named(&["string", "strings"])
    };
    if is_named(&["fsa"]) {
        return Some(Tapes::One);
    } else if !is_named(&["fst", "att"]) && !looks_so() {
        return None;
    }
    let has_cost = |fields: &Vec<&str>| fields.len() == 4 && fields[3].parse::<f64>().is_ok();
    let is_automaton = arcs.clone().any(|fields| fields.len() == 3)
        || (arcs.clone().all(|fields| has_cost(&fields))
            && arcs.clone().any(|fields| !is_number(fields[3])));
    Some(if is_automaton { Tapes::One } else { Tapes::Two })
}

/// An arc, or with no `to` the end of a path.
struct Arc {
    from: State,
    to: Option<State>,
    labels: [Vec<Symbol>; 2],
    score: f64,
}

pub(super) fn read(source: &Source, tapes: Tapes) -> mori_text::Result<Machine> {
    let count = tapes as usize;
    // Without symbol tables labels are numbers, and 0 is the empty one.
    let is_numbered =
        rows(source).all(|(_, own)| own.iter().skip(2).take(count).all(|label| is_number(label)));
    let (mut states, mut arcs) = (Numbering::default(), Vec::new());
    for (line, fields) in rows(source) {
        let mut state = |field: &str| match field.parse::<u64>() {
            Ok(number) => Ok(State::new(states.number(number))),
            Err(_) => {
                source.at(line, Err(format!("expected the number of a state, and found `{field}`")))
            }
        };
        let from = state(fields[0])?;
        let (to, labels, cost) = match fields.len() {
            ..=2 => (None, &[][..], fields.get(1)),
            length if (2 + count..=3 + count).contains(&length) => {
                (Some(state(fields[1])?), &fields[2..2 + count], fields.get(2 + count))
            }
            _ => {
                let labels = if tapes == Tapes::One { "label" } else { "input output" };
                return source.at(
                    line,
                    Err(format!("expected `from to {labels} [cost]` or `state [cost]`")),
                );
            }
        };
        let score = cost.map_or(Ok(ONE), |cost| source.at(line, Semiring::Tropical.parse(cost)))?;
        let is_word = |label: &&&str| !(EPSILONS.contains(label) || is_numbered && **label == "0");
        let labels = [0, 1].map(|tape| {
            Vec::from_iter(labels.get(tape).filter(is_word).map(|own| Symbol::new(own)))
        });
        arcs.push(Arc { from, to, labels, score: source.semiring.adopt(score) });
    }
    states.number(states.keys().first().copied().unwrap_or_default());
    let names =
        states.keys().iter().map(|number| Some(Symbol::new(&format!("q{number}")))).collect();
    let (shape, semiring, start) = (Shape::Strings, source.semiring, State::new(0));
    Ok(match tapes {
        Tapes::One => Machine::Grammar(Grammar {
            shape,
            semiring,
            start,
            names,
            rules: arcs.iter().map(Arc::rule).collect(),
        }),
        Tapes::Two => Machine::Transducer(Transducer {
            shape,
            semiring,
            start,
            names,
            rules: arcs.iter().map(Arc::rewrite).collect(),
        }),
    })
}

fn items<H>(words: &[Symbol], rank: usize, hole: Option<H>) -> Vec<Item<H>> {
    words.iter().map(|word| Item::new(word.clone(), rank)).chain(hole.map(Item::Hole)).collect()
}

fn words<H>(items: &[Item<H>]) -> Vec<Symbol> {
    items.iter().filter_map(|item| Some(item.symbol()?.symbol.clone())).collect()
}

impl Arc {
    fn rule(&self) -> Rule {
        Rule::new(self.from, items(&self.labels[0], 0, self.to), self.score)
    }

    fn rewrite(&self) -> Rewrite {
        let [input, output] = &self.labels;
        let mut left =
            items(input, 1, self.to.map(|_| Variable { name: Symbol::new("x"), label: None }));
        left.extend(self.to.is_none().then(|| Item::new(Symbol::spelled(END, false), 0)));
        let right = items(output, 0, self.to.map(|state| Call { state, position: input.len() }));
        Rewrite { state: self.from, left, right, score: self.score, tie: None }
    }
}

/// An arc with several labels becomes a chain, and every path ends in one new final state.
fn write(mut arcs: Vec<Arc>, start: State, states: usize, tapes: Tapes) -> Result<String> {
    arcs.retain(|arc| arc.score != ZERO);
    arcs.sort_by_key(|arc| arc.from != start);
    let (mut text, mut fresh) = (String::new(), states + 1..);
    if arcs.first().is_none_or(|first| first.from != start) {
        return Ok(text);
    }
    for Arc { from, to, labels, score } in arcs {
        let (mut at, steps) = (from.index(), labels[0].len().max(labels[1].len()).max(1));
        for step in 0..steps {
            let next = if step + 1 == steps {
                Some(to.map_or(states, State::index))
            } else {
                fresh.next()
            };
            let _ = write!(text, "{at}\t{}", next.expect("an endless range"));
            for label in
                labels[..tapes as usize].iter().map(|labels| labels.get(step).map(Symbol::text))
            {
                let is_unwritable = |own: &&str| {
                    own.is_empty()
                        || own.contains(|letter: char| letter.is_ascii_whitespace())
                        || EPSILONS.contains(own)
                };
                if let Some(label) = label.filter(is_unwritable) {
                    return refuse(format!(
                        "OpenFst's format has no way to write the symbol `{label}`"
                    ));
                }
                text.extend(["\t", label.unwrap_or(EPSILONS[0])]);
            }
            // An automaton without costs has three fields, which tells it from a transducer.
            if step == 0 && score != ONE || tapes == Tapes::Two {
                let _ = write!(text, "\t{:?}", if step == 0 { 0.0 - score } else { 0.0 });
            }
            text.push('\n');
            at = next.unwrap_or(at);
        }
    }
    Ok(format!("{text}{states}\n"))
}

impl Grammar {
    /// Its strings as an automaton in OpenFst's text format. They must come from a grammar that is
    /// right-linear or finite. Weights are written as costs.
    pub fn to_openfst(&self, budget: &mut Budget) -> Result<String> {
        let strings = self.yields().monadic(budget)?.yields();
        let arc = |rule: &Rule| {
            let to = rule.right.last().and_then(Item::hole).copied();
            Arc {
                from: rule.state,
                to,
                labels: [words(&rule.right), Vec::new()],
                score: rule.score,
            }
        };
        write(
            strings.rules.iter().map(arc).collect(),
            strings.start,
            strings.names.len(),
            Tapes::One,
        )
    }
}

impl Transducer {
    /// A transducer of strings in OpenFst's text format. Weights are written as costs.
    pub fn to_openfst(&self) -> Result<String> {
        if !self.is_of_strings() {
            return refuse(
                "only a transducer that reads a string from left to right, and writes one so, has OpenFst's format",
            );
        }
        let is_monadic = self.shape == Shape::Trees;
        let arc = |rule: &Rewrite| Arc {
            from: rule.state,
            to: rule.right.last().and_then(Item::hole).map(|call| call.state),
            labels: [words(&yield_of(&rule.left, true)), words(&yield_of(&rule.right, is_monadic))],
            score: rule.score,
        };
        write(self.rules.iter().map(arc).collect(), self.start, self.names.len(), Tapes::Two)
    }
}
