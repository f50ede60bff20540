//! Writing. What is written reads back as the same machine, whatever its symbols are.

use std::fmt::{self, Display, Formatter, Write};

use hashbrown::HashSet;

use crate::error::{Result, refuse};
use crate::symbol::{EMPTY, Symbol};
use crate::term::{Item, holes, shape_of};
use crate::weights::ZERO;
use crate::{Grammar, Semiring, Shape, State, Term, Transducer};

/// Enough that a weight survives a pipe, and few enough that 0.1 is written 0.1.
const DIGITS: usize = 12;

/// The way in which an automaton's transitions are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// `f(a b) -> q`
    BottomUp,
    /// `f(q) -> (a b)`
    TopDown,
}

/// A symbol in quotes if it had them or needs them. The flag is for a transducer's rules.
struct Spelled<'a>(&'a Symbol, bool);

impl Spelled<'_> {
    fn is_quoted(&self) -> bool {
        let (Self(symbol, in_transducer), text) = (self, self.0.text());
        let is_syntax = |byte: u8| match byte {
            b'.' | b':' => *in_transducer,
            b'(' | b')' | b'"' | b'%' | ..=b' ' => true,
            _ => false,
        };
        symbol.quoted
            || text.is_empty()
            || text.bytes().any(is_syntax)
            || text.contains("->")
            || text.starts_with('\u{feff}')
    }
}

impl Display for Spelled<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let text = self.0.text();
        if !self.is_quoted() {
            return f.write_str(text);
        }
        f.write_char('"')?;
        for (at, letter) in text.char_indices() {
            match letter == '"' && text.len() > 1 || letter < ' ' || text[at..].starts_with("\\u{")
            {
                true => write!(f, "{}", letter.escape_unicode())?,
                false => f.write_char(letter)?,
            }
        }
        f.write_char('"')
    }
}

fn write_items<H>(
    f: &mut Formatter<'_>,
    items: &[Item<H>],
    in_transducer: bool,
    hole: impl Fn(&mut Formatter<'_>, &H) -> fmt::Result,
) -> fmt::Result {
    // For each open bracket, how many children are still to come.
    let mut open = smallvec::SmallVec::<[usize; 16]>::new();
    for (index, item) in items.iter().enumerate() {
        match item {
            Item::Symbol(own) => Spelled(&own.symbol, in_transducer).fmt(f)?,
            Item::Hole(own) => hole(f, own)?,
        }
        if item.rank() > 0 {
            open.push(item.rank());
            f.write_char('(')?;
            continue;
        }
        while open.last() == Some(&1) {
            open.pop();
            f.write_char(')')?;
        }
        open.last_mut().into_iter().for_each(|left| *left -= 1);
        f.write_str(if index + 1 < items.len() { " " } else { "" })?;
    }
    f.write_str(if items.is_empty() { EMPTY } else { "" })
}

pub(super) fn write_weight(
    f: &mut Formatter<'_>,
    semiring: Semiring,
    score: f64,
    tie: Option<u32>,
) -> fmt::Result {
    write!(f, " # {:.DIGITS$}", semiring.weight(score))?;
    tie.map_or(Ok(()), |tie| write!(f, " @ {tie}"))?;
    f.write_char('\n')
}

/// Comments that say what a reader could not tell from the rules.
pub(super) fn write_header(
    f: &mut Formatter<'_>,
    kind: Option<&str>,
    semiring: Semiring,
) -> fmt::Result {
    kind.map_or(Ok(()), |kind| writeln!(f, "% TYPE {kind}"))?;
    if semiring == Semiring::Probability { Ok(()) } else { writeln!(f, "% SEMIRING {semiring}") }
}

fn is_evident<'a, H: 'a>(mut sides: impl Iterator<Item = &'a Vec<Item<H>>>) -> bool {
    sides.any(|side| !side.is_empty() && shape_of(side).is_some())
}

/// Each state's own name, or a new one if it has none or that could pass for something else.
fn unique_names<'a>(
    names: &[Option<Symbol>],
    leaves: impl Iterator<Item = &'a Symbol>,
    in_transducer: bool,
) -> Vec<Symbol> {
    let spelling = |symbol: &Symbol| (symbol.clone(), Spelled(symbol, in_transducer).is_quoted());
    let mut taken: HashSet<_> = leaves.map(spelling).collect();
    taken.insert(spelling(&Symbol::spelled(EMPTY, false)));
    let kept: Vec<_> =
        names.iter().map(|name| name.clone().filter(|name| taken.insert(spelling(name)))).collect();
    let mut fresh = (0..)
        .map(|number| Symbol::new(&format!("q{number}")))
        .filter(|name| !taken.contains(&spelling(name)));
    kept.into_iter().filter_map(|name| name.or_else(|| fresh.next())).collect()
}

impl Display for Term {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write_items(f, &self.0, false, |_, &never| match never {})
    }
}

impl Grammar {
    pub(crate) fn state_names(&self) -> Vec<Symbol> {
        let symbols = self.rules.iter().flat_map(|rule| &rule.right).filter_map(Item::symbol);
        unique_names(&self.names, symbols.filter(|own| own.rank == 0).map(|own| &own.symbol), false)
    }

    /// A right side as text.
    pub(crate) fn show<'a>(right: &'a [Item<State>], names: &'a [Symbol]) -> impl Display + 'a {
        fmt::from_fn(move |f| {
            write_items(f, right, false, |f, state| Spelled(&names[state.index()], false).fmt(f))
        })
    }

    /// A tree grammar in normal form, written as the transitions of an automaton.
    pub fn to_automaton(&self, direction: Direction) -> Result<String> {
        if self.shape == Shape::Strings {
            return refuse("only a grammar of trees is a tree automaton");
        }
        let normal = self.normal_form();
        let (names, empty) = (normal.state_names(), Symbol::spelled(EMPTY, false));
        let name = |state: &State| Spelled(&names[state.index()], false).to_string();
        let text = fmt::from_fn(|f| {
            write_header(
                f,
                Some(if direction == Direction::BottomUp { "BOTTOMUP" } else { "TOPDOWN" }),
                self.semiring,
            )?;
            writeln!(f, "{}", name(&normal.start))?;
            for rule in &normal.rules {
                let symbol =
                    Spelled(rule.right[0].symbol().map_or(&empty, |own| &own.symbol), false);
                let (state, children) =
                    (name(&rule.state), Vec::from_iter(holes(&rule.right).map(name)).join(" "));
                match direction {
                    Direction::BottomUp if children.is_empty() => write!(f, "{symbol} -> {state}")?,
                    Direction::BottomUp => write!(f, "{symbol}({children}) -> {state}")?,
                    Direction::TopDown => write!(f, "{symbol}({state}) -> ({children})")?,
                }
                write_weight(f, self.semiring, rule.score, rule.tie)?;
            }
            Ok(())
        });
        Ok(text.to_string())
    }
}

/// Tiburon's format: the start state, and then one rule a line.
impl Display for Grammar {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let names = self.state_names();
        let name = |state: State| Spelled(&names[state.index()], false);
        let mut has_rules = vec![false; names.len()];
        self.rules.iter().for_each(|rule| has_rules[rule.state.index()] = true);
        let is_plain =
            has_rules[self.start.index()] && is_evident(self.rules.iter().map(|rule| &rule.right));
        let kind = if self.shape == Shape::Trees { "RTG" } else { "CFG" };
        write_header(f, Some(kind).filter(|_| !is_plain), self.semiring)?;
        writeln!(f, "{}", name(self.start))?;
        for rule in &self.rules {
            write!(f, "{} -> {}", name(rule.state), Self::show(&rule.right, &names))?;
            write_weight(f, self.semiring, rule.score, rule.tie)?;
        }
        // A state that is on no left side would be read back as a symbol.
        for &state in self.rules.iter().flat_map(|rule| holes(&rule.right)) {
            if !std::mem::replace(&mut has_rules[state.index()], true) {
                write!(f, "{0} -> {0}", name(state))?;
                write_weight(f, self.semiring, ZERO, None)?;
            }
        }
        Ok(())
    }
}

/// Tiburon's format: the start state, and then one rule a line.
impl Display for Transducer {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let names = unique_names(&self.names, [].into_iter(), true);
        let name = |state: State| Spelled(&names[state.index()], true);
        let kind = if self.shape == Shape::Trees { "XR" } else { "XRS" };
        write_header(
            f,
            Some(kind).filter(|_| !is_evident(self.rules.iter().map(|rule| &rule.right))),
            self.semiring,
        )?;
        writeln!(f, "{}", name(self.start))?;
        for rule in &self.rules {
            write!(f, "{}.", name(rule.state))?;
            write_items(f, &rule.left, true, |f, variable| {
                write!(f, "{}:", Spelled(&variable.name, true))?;
                variable.label.as_ref().map_or(Ok(()), |label| Spelled(label, true).fmt(f))
            })?;
            f.write_str(" -> ")?;
            write_items(f, &rule.right, true, |f, call| {
                let variable = rule.left[call.position].hole().ok_or(fmt::Error)?;
                write!(f, "{}.{}", name(call.state), Spelled(&variable.name, true))
            })?;
            write_weight(f, self.semiring, rule.score, rule.tie)?;
        }
        Ok(())
    }
}
