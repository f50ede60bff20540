//! The text of a context-free tree grammar: rules such as `q(x y) -> a(x q(y y))`.

use std::fmt::{self, Display, Formatter};

use mori_text::Result;

use super::lexer::{self, Name, RuleText};
use super::read::Source;
use super::write::{write_header, write_weight};
use crate::context_free::{Node, Rule};
use crate::numbering::Numbering;
use crate::symbol::Symbol;
use crate::term::{Item, Ranked};
use crate::{ContextFreeTreeGrammar, State, Term};

fn symbol(name: &Name) -> Symbol {
    Symbol::spelled(&name.text, name.quoted)
}

/// Whether a left side is a state with arguments.
pub(super) fn has_arguments(left: &str) -> bool {
    lexer::nodes(left, None).is_ok_and(|nodes| nodes[0].rank > 0)
}

/// A state, and its variables.
fn left_side(text: &str) -> Result<(Name<'_>, Vec<Name<'_>>), String> {
    let mut nodes = lexer::nodes(text, None)?;
    let root = nodes.remove(0);
    let variables = Vec::from_iter(nodes.into_iter().map(|node| node.name));
    if root.rank != variables.len() {
        return Err(format!("expected one state over its variables, and found `{text}`"));
    }
    match (1..variables.len()).find(|&place| variables[..place].contains(&variables[place])) {
        Some(place) => {
            Err(format!("the variable `{}` stands twice on the left", variables[place].text))
        }
        None => Ok((root.name, variables)),
    }
}

pub(super) fn read<'a>(
    source: &Source,
    start: Name<'a>,
    texts: &[(u64, RuleText<'a>)],
) -> Result<ContextFreeTreeGrammar> {
    let (mut states, mut ranks, mut lefts) = (Numbering::default(), vec![0], Vec::new());
    states.number(start);
    let fit = |ranks: &[usize], state: usize, name: &Name, rank: usize| match ranks[state] {
        own if own == rank => Ok(State::new(state)),
        own => {
            Err(format!("the state `{}` has {rank} arguments here, and {own} elsewhere", name.text))
        }
    };
    for (line, text) in texts {
        let (name, variables) = source.at(*line, left_side(text.left))?;
        let state = states.number(name.clone());
        ranks.resize(states.len(), variables.len());
        lefts.push((source.at(*line, fit(&ranks, state, &name, variables.len()))?, variables));
    }
    let rule = |(state, variables): (State, Vec<Name<'a>>), text: &RuleText<'a>| {
        let nodes = lexer::nodes(text.right, None)?;
        if nodes.len() > 1 && nodes[0].rank == 0 {
            return Err("a string, in a file of trees".to_owned());
        } else if text.tie.is_some() {
            return Err("a context-free tree grammar has no ties".to_owned());
        }
        let node = |&lexer::Node { ref name, rank, .. }: &lexer::Node<'a>| match (
            variables.iter().position(|own| own == name),
            states.get(name),
        ) {
            (Some(place), _) if rank == 0 => Ok(Node::Variable(place)),
            (Some(_), _) => Err(format!("the variable `{}` cannot have children", name.text)),
            (None, Some(state)) => Ok(Node::State(fit(&ranks, state, name, rank)?, rank)),
            (None, None) => Ok(Node::Symbol(Ranked { symbol: symbol(name), rank })),
        };
        let right = nodes.iter().map(node).collect::<Result<_, String>>()?;
        Ok(Rule {
            state,
            variables: variables.iter().map(symbol).collect(),
            right,
            score: text.score,
        })
    };
    let rules =
        lefts.into_iter().zip(texts).map(|(left, (line, text))| source.at(*line, rule(left, text)));
    let (rules, names) =
        (rules.collect::<Result<_>>()?, states.keys().iter().map(symbol).collect());
    Ok(ContextFreeTreeGrammar { semiring: source.semiring, names, rules })
}

impl Display for ContextFreeTreeGrammar {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write_header(f, Some("CFTG"), self.semiring)?;
        writeln!(f, "{}", Term(vec![Item::new(self.names[0].clone(), 0)]))?;
        for Rule { state, variables, right, score } in &self.rules {
            let item = |node: &Node| match *node {
                Node::Symbol(ref own) => Item::Symbol(own.clone()),
                Node::State(state, rank) => Item::new(self.names[state.index()].clone(), rank),
                Node::Variable(place) => Item::new(variables[place].clone(), 0),
            };
            let left = [Node::State(*state, variables.len())]
                .into_iter()
                .chain((0..variables.len()).map(Node::Variable));
            let left = Term(left.map(|node| item(&node)).collect());
            write!(f, "{left} -> {}", Term(right.iter().map(item).collect()))?;
            write_weight(f, self.semiring, *score, None)?;
        }
        Ok(())
    }
}
