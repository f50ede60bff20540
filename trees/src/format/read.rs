//! Reading grammars, automata and transducers.

use std::path::Path;

use hashbrown::HashMap;
use mori_text::{Error, LineReader, Result};

use super::lexer::{self, Name, Node, RuleText, scan};
use super::openfst::{self, Tapes};
use super::{Direction, List, Machine, context_free};
use crate::grammar::Rule;
use crate::symbol::{EMPTY, Interner, Symbol};
use crate::term::{Item, shape_of};
use crate::transducer::{Call, Rewrite, Variable};
use crate::weights::ONE;
use crate::{Grammar, Semiring, Shape, State, Transducer};

/// What a `% TYPE` line says.
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Grammar(Shape),
    Transducer(Shape),
    Automaton(Direction),
    List(Shape),
    ContextFreeTrees,
    OpenFst(Tapes),
}

impl Kind {
    fn named(name: &str) -> Result<Self, String> {
        Ok(match name.to_uppercase().as_str() {
            "RTG" => Self::Grammar(Shape::Trees),
            "CFG" => Self::Grammar(Shape::Strings),
            "XR" => Self::Transducer(Shape::Trees),
            "XRS" => Self::Transducer(Shape::Strings),
            "BOTTOMUP" => Self::Automaton(Direction::BottomUp),
            "TOPDOWN" => Self::Automaton(Direction::TopDown),
            "CFTG" => Self::ContextFreeTrees,
            "FSA" => Self::OpenFst(Tapes::One),
            "FST" => Self::OpenFst(Tapes::Two),
            "TREE" | "TREEBATCH" => Self::List(Shape::Trees),
            "STRING" | "STRINGBATCH" => Self::List(Shape::Strings),
            _ => {
                let known = "RTG, CFG, CFTG, XR, XRS, FSA, FST, BOTTOMUP, TOPDOWN, TREE and STRING";
                return Err(format!("`{name}` is not a type of file; there are {known}"));
            }
        })
    }
}

/// The lines of a file that are neither blank nor comments, with their numbers.
pub(super) struct Source<'a> {
    pub(super) path: &'a Path,
    pub(super) lines: Vec<(u64, &'a str)>,
    pub(super) semiring: Semiring,
}

impl Source<'_> {
    pub(super) fn at<T>(&self, line: u64, outcome: Result<T, String>) -> Result<T> {
        outcome.map_err(|cause| Error::at_line(self.path, line, cause))
    }

    /// Finds the shape of the right sides of some rules, and drops `*e*` if they are strings.
    fn settle<H>(
        &self,
        declared: Option<Shape>,
        texts: &Rules,
        sides: Vec<&mut Vec<Item<H>>>,
    ) -> Result<Shape> {
        let shape = self.shape(
            declared,
            texts.iter().zip(&sides).map(|((line, _), side)| (*line, &side[..])),
        )?;
        sides.into_iter().filter(|_| shape == Shape::Strings).for_each(drop_empty);
        Ok(shape)
    }

    /// The shape that some right sides or terms have, each with its line.
    pub(super) fn shape<'i, H: 'i>(
        &self,
        declared: Option<Shape>,
        sides: impl Iterator<Item = (u64, &'i [Item<H>])> + Clone,
    ) -> Result<Shape> {
        let mut shapes = sides.clone().filter_map(|(line, items)| Some((line, shape_of(items)?)));
        let is_empty = |(_, items): (_, &[Item<H>])| {
            items.first().and_then(Item::symbol).is_some_and(|own| own.symbol.is(EMPTY))
        };
        let by_name = matches!(
            self.path.extension().and_then(|own| own.to_str()),
            Some("cfg" | "xrs" | "string" | "strings")
        );
        let shape = declared.or(shapes.clone().next().map(|(_, shape)| shape));
        let shape = shape.unwrap_or(if by_name || sides.clone().any(is_empty) {
            Shape::Strings
        } else {
            Shape::Trees
        });
        match (shapes.find(|&(_, own)| own != shape), shape) {
            (None, _) => Ok(shape),
            (Some((line, _)), Shape::Trees) => {
                self.at(line, Err("a string, in a file of trees".into()))
            }
            (Some((line, _)), Shape::Strings) => {
                self.at(line, Err("a tree, in a file of strings".into()))
            }
        }
    }
}

pub(super) fn read(reader: &mut LineReader, asked: Semiring) -> Result<Machine> {
    let all = reader.read_all()?;
    let (mut source, mut kind) =
        (Source { path: reader.name(), lines: Vec::new(), semiring: asked }, None);
    for (number, line) in (1..).zip(all.iter().map(|line| line.trim_ascii())) {
        let Some(comment) = line.strip_prefix('%') else {
            source.lines.extend((!line.is_empty()).then_some((number, line)));
            continue;
        };
        match Vec::from_iter(comment.split_ascii_whitespace())[..] {
            _ if !source.lines.is_empty() => {}
            ["TYPE", name] => kind = Some(source.at(number, Kind::named(name))?),
            ["SEMIRING", name] => source.semiring = source.at(number, name.parse())?,
            _ => {}
        }
    }
    let has_arrow = |&(_, line): &(u64, &str)| scan(line, true).1.arrow.is_some();
    let is_penn = source.lines.first().is_some_and(|(_, line)| line.starts_with('('));
    let machine = match kind.or_else(|| openfst::detect(&source).map(Kind::OpenFst)) {
        Some(Kind::List(shape)) => return List::read(&source, Some(shape)).map(Machine::List),
        Some(Kind::OpenFst(tapes)) => openfst::read(&source, tapes)?,
        None if is_penn || !source.lines.iter().take(2).any(has_arrow) => {
            return List::read(&source, None).map(Machine::List);
        }
        _ => {
            let (symbols, states, names) = Default::default();
            Reader { source: &source, symbols, states, names }.machine(kind)?
        }
    };
    Ok(match machine {
        Machine::Grammar(own) if asked == Semiring::Boolean => {
            Machine::Grammar(own.with_semiring(asked))
        }
        Machine::Transducer(own) if asked == Semiring::Boolean => {
            Machine::Transducer(own.with_semiring(asked))
        }
        Machine::ContextFreeTrees(own) if asked == Semiring::Boolean => {
            Machine::ContextFreeTrees(own.with_semiring(asked))
        }
        machine => machine,
    })
}

/// A string holds no `*e*`: that is just how the empty one is written.
pub(super) fn drop_empty<H>(items: &mut Vec<Item<H>>) {
    items.retain(|item| !item.symbol().is_some_and(|own| own.symbol.is(EMPTY)));
}

fn one_name(mut text: &str) -> Result<Name<'_>, String> {
    let whole = text;
    let name = lexer::take_name(&mut text, None)?.filter(|_| text.is_empty());
    name.ok_or_else(|| format!("expected one state, and found `{whole}`"))
}

type Rules<'a> = [(u64, RuleText<'a>)];

struct Reader<'a> {
    source: &'a Source<'a>,
    symbols: Interner,
    states: HashMap<Name<'a>, State>,
    names: Vec<Option<Symbol>>,
}

impl<'a> Reader<'a> {
    fn machine(mut self, kind: Option<Kind>) -> Result<Machine> {
        let source = self.source;
        let Some((&(first_line, first), rest)) = source.lines.split_first() else {
            return Err(Error::in_file(source.path, "the start state is missing"));
        };
        let (first, marks) = scan(first, true);
        if marks.arrow.is_some() {
            return source
                .at(first_line, Err("the first line must be the start state, not a rule".into()));
        }
        let split = |&(line, text)| {
            Ok((line, source.at(line, lexer::split_rule(scan(text, true), source.semiring))?))
        };
        let rules = rest.iter().map(split).collect::<Result<Vec<_>>>()?;
        if let Some(Kind::Automaton(direction)) = kind {
            let starts = source.at(first_line, self.state_list(first))?;
            return self.automaton(direction, &starts, &rules).map(Machine::Grammar);
        }
        let start = source.at(first_line, one_name(first))?;
        self.state(start.clone());
        let is_transducer = || {
            let has_state = |mut left: &str| {
                lexer::take_name(&mut left, Some(b'.')).is_ok() && left.starts_with('.')
            };
            rules.first().is_some_and(|(_, rule)| has_state(rule.left))
                && rules.iter().all(|(_, rule)| rule.left != first)
        };
        match kind {
            Some(Kind::Grammar(shape)) => self.grammar(Some(shape), &rules).map(Machine::Grammar),
            Some(Kind::Transducer(shape)) => {
                self.transducer(Some(shape), &rules).map(Machine::Transducer)
            }
            None if is_transducer() => self.transducer(None, &rules).map(Machine::Transducer),
            None if !rules.iter().any(|(_, rule)| context_free::has_arguments(rule.left)) => {
                self.grammar(None, &rules).map(Machine::Grammar)
            }
            _ => context_free::read(source, start, &rules).map(Machine::ContextFreeTrees),
        }
    }

    fn state(&mut self, name: Name<'a>) -> State {
        *self.states.entry(name).or_insert_with_key(|name| {
            self.names.push(Some(self.symbols.symbol(&name.text, name.quoted)));
            State::new(self.names.len() - 1)
        })
    }

    /// A leaf is a state if some rule has it on the left, so the left sides are read first.
    fn grammar(mut self, shape: Option<Shape>, texts: &Rules<'a>) -> Result<Grammar> {
        let (source, mut rules) = (self.source, Vec::with_capacity(texts.len()));
        for &(line, RuleText { left, score, tie, .. }) in texts {
            let state = self.state(source.at(line, one_name(left))?);
            rules.push(Rule { state, right: Vec::new(), score, tie });
        }
        for (rule, (line, text)) in rules.iter_mut().zip(texts) {
            let item = |node: &Node| match self.states.get(&node.name).filter(|_| node.rank == 0) {
                Some(&state) => Item::Hole(state),
                None => node.symbol(&mut self.symbols),
            };
            rule.right =
                source.at(*line, lexer::nodes(text.right, None))?.iter().map(item).collect();
        }
        let shape =
            source.settle(shape, texts, rules.iter_mut().map(|rule| &mut rule.right).collect())?;
        Ok(Grammar {
            shape,
            semiring: source.semiring,
            start: State::new(0),
            names: self.names,
            rules,
        })
    }

    fn state_list(&mut self, text: &'a str) -> Result<Vec<State>, String> {
        let nodes =
            if text.trim_ascii().is_empty() { Vec::new() } else { lexer::nodes(text, None)? };
        let state = |node: Node<'a>| (node.rank == 0).then(|| self.state(node.name));
        nodes
            .into_iter()
            .map(state)
            .collect::<Option<_>>()
            .ok_or_else(|| format!("expected states, and found `{text}`"))
    }

    fn automaton(
        mut self,
        direction: Direction,
        starts: &[State],
        texts: &Rules<'a>,
    ) -> Result<Grammar> {
        let source = self.source;
        let rule =
            |(line, text): &(u64, RuleText<'a>)| source.at(*line, self.transition(direction, text));
        let rules = texts.iter().map(rule).collect::<Result<_>>()?;
        let grammar = Grammar { names: self.names, rules, ..Grammar::new(source.semiring) };
        Ok(grammar.with_starts(&Vec::from_iter(starts.iter().map(|&state| (state, ONE)))))
    }

    /// `f(a b) -> q` or `f(q) -> (a b)`, where the symbol `*e*` over one state reads nothing.
    fn transition(&mut self, direction: Direction, text: &RuleText<'a>) -> Result<Rule, String> {
        let mut left = lexer::nodes(text.left, None)?;
        let root = left.remove(0);
        if root.rank != left.len() {
            return Err(format!("expected one symbol over states, and found `{}`", text.left));
        }
        let below: Vec<_> = left.into_iter().map(|node| self.state(node.name)).collect();
        let list = text.right.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
        let (state, children) = match (direction, &below[..], list) {
            (Direction::BottomUp, ..) => (self.state(one_name(text.right)?), below),
            (Direction::TopDown, &[state], Some(list)) => (state, self.state_list(list)?),
            _ => return Err("expected `symbol(state) -> (states)`".into()),
        };
        let symbol = self.symbols.symbol(&root.name.text, root.name.quoted);
        let symbol =
            (children.len() != 1 || !symbol.is(EMPTY)).then(|| Item::new(symbol, children.len()));
        let right = symbol.into_iter().chain(children.into_iter().map(Item::Hole)).collect();
        Ok(Rule { state, right, score: text.score, tie: text.tie })
    }

    fn transducer(mut self, shape: Option<Shape>, texts: &Rules<'a>) -> Result<Transducer> {
        let source = self.source;
        let rule = |(line, text): &(u64, RuleText<'a>)| source.at(*line, self.rewrite(text));
        let mut rules = texts.iter().map(rule).collect::<Result<Vec<_>>>()?;
        let shape =
            source.settle(shape, texts, rules.iter_mut().map(|rule| &mut rule.right).collect())?;
        Ok(Transducer {
            shape,
            semiring: source.semiring,
            start: State::new(0),
            names: self.names,
            rules,
        })
    }

    fn rewrite(&mut self, text: &RuleText<'a>) -> Result<Rewrite, String> {
        let mut rest = text.left;
        let parts = lexer::take_name(&mut rest, Some(b'.'))?.zip(rest.strip_prefix('.'));
        let (state, pattern) =
            parts.ok_or_else(|| format!("expected `state.tree`, and found `{}`", text.left))?;
        let (state, pattern) = (self.state(state), lexer::nodes(pattern, Some(b':'))?);
        if pattern.len() > 1 && pattern[0].rank == 0 {
            return Err("the left side must be one tree".into());
        }
        let (mut left, mut variables) = (Vec::with_capacity(pattern.len()), Vec::new());
        for (position, node) in pattern.iter().enumerate() {
            let mut symbol = |name: &Name| self.symbols.symbol(&name.text, name.quoted);
            left.push(match node.is_joined {
                true => Item::Hole(Variable {
                    name: symbol(&node.name),
                    label: node.second.as_ref().map(symbol),
                }),
                false => node.symbol(&mut self.symbols),
            });
            variables.extend(node.is_joined.then_some((&*node.name.text, position)));
        }
        variables.sort_unstable();
        if let Some(pair) = variables.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(format!("the variable `{}` stands twice on the left", pair[0].0));
        }
        let item = |node: Node<'a>| {
            if !node.is_joined {
                return Ok(node.symbol(&mut self.symbols));
            }
            let name = node.second.as_ref().map_or("", |name| &name.text);
            let at = variables.binary_search_by_key(&name, |&(name, _)| name).map_err(|_| {
                format!("`{}.{name}` calls no variable of the left side; a symbol with `.` in it needs quotes", node.name.text)
            })?;
            Ok(Item::Hole(Call { state: self.state(node.name), position: variables[at].1 }))
        };
        let right = lexer::nodes(text.right, Some(b'.'))?
            .into_iter()
            .map(item)
            .collect::<Result<_, String>>()?;
        Ok(Rewrite { state, left, right, score: text.score, tie: text.tie })
    }
}
