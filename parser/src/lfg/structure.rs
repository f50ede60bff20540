//! F-structures, and the three conditions of Kaplan and Bresnan (1982).
//!
//! An f-tree stands for the f-structure in which its branches are unified. As assignments only
//! move things towards the root, no part is ever shared, and equal structures can be one.

use std::rc::Rc;

use hashbrown::{HashMap, HashSet};
use mori_text::WordId;

use super::grammar::{Assignments, Grammar};

/// The function whose value says what a structure governs.
pub(super) const PREDICATE: &str = "PRED";

/// The condition that an f-tree breaks, and how.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Violation {
    /// A function has two values.
    #[error("uniqueness fails: {0}")]
    Uniqueness(String),
    /// A function that a predicate governs is missing.
    #[error("completeness fails: {0}")]
    Completeness(String),
    /// A governable function is not governed.
    #[error("coherence fails: {0}")]
    Coherence(String),
}

/// A value such as `see<SUBJ,OBJ>`, or `seem<XCOMP>SUBJ`, whose subject has no role.
pub(super) struct SemanticForm<'a> {
    thematic: &'a str,
    other: &'a str,
}

impl<'a> SemanticForm<'a> {
    pub(super) fn of(value: &'a str) -> Option<Self> {
        let (thematic, other) = value.trim_matches('\'').split_once('<')?.1.split_once('>')?;
        Some(Self { thematic, other })
    }

    /// The governed functions, each with whether it stands inside the angle brackets.
    pub(super) fn functions(&self) -> impl Iterator<Item = (&'a str, bool)> + use<'a> {
        let list =
            |text: &'a str, is_thematic| text.split(',').map(move |name| (name, is_thematic));
        list(self.thematic, true).chain(list(self.other, false)).filter(|own| !own.0.is_empty())
    }
}

impl Grammar {
    /// A semantic form under any function but [`PREDICATE`] would govern nothing, in silence.
    pub(super) fn may_assign(&self, path: &[WordId], value: &str) -> bool {
        SemanticForm::of(value).is_none()
            || path.last().is_none_or(|&function| self.names.word(function) == PREDICATE)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Structure(u32);

impl Structure {
    /// It says nothing, and so unifies with anything.
    pub(super) const EMPTY: Self = Self(0);
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Content {
    Value(WordId),
    /// Sorted by function.
    Functions(Rc<[(WordId, Structure)]>),
}

/// Two structures that do not unify, and the way to them, innermost first.
pub(super) struct Clash(Vec<WordId>, [Structure; 2]);

/// The f-structures of one grammar, each stored once.
pub(super) struct Structures<'a> {
    grammar: &'a Grammar,
    governable: HashSet<&'a str>,
    contents: Vec<Content>,
    ids: HashMap<Content, Structure>,
}

impl<'a> Structures<'a> {
    pub(super) fn new(grammar: &'a Grammar) -> Self {
        let name = |id| grammar.names.word(id);
        let assignments = grammar.rules.iter().flat_map(|rule| rule.assignments.iter().flatten());
        let forms = assignments.filter_map(|own| SemanticForm::of(name(own.value?)));
        let named = forms.flat_map(|form| form.functions()).map(|(function, _)| function);
        let governable = named.chain(grammar.governable.iter().map(|&id| name(id))).collect();
        let mut all = Self { grammar, governable, contents: Vec::new(), ids: HashMap::new() };
        all.intern(Content::Functions(Rc::default()));
        all
    }

    fn intern(&mut self, content: Content) -> Structure {
        *self.ids.entry(content).or_insert_with_key(|content| {
            self.contents.push(content.clone());
            Structure(self.contents.len() as u32 - 1)
        })
    }

    fn content(&self, structure: Structure) -> &Content {
        &self.contents[structure.0 as usize]
    }

    /// Carries out the assignments of one symbol, whose own structure is `below`, on `above`.
    pub(super) fn assign(
        &mut self,
        above: Structure,
        assignments: &Assignments,
        below: Structure,
    ) -> Result<Structure, Clash> {
        assignments.iter().try_fold(above, |above, assignment| {
            let mut inner =
                assignment.value.map_or(below, |value| self.intern(Content::Value(value)));
            for &function in assignment.path.iter().rev() {
                inner = self.intern(Content::Functions(Rc::new([(function, inner)])));
            }
            self.unify(above, inner)
        })
    }

    fn unify(&mut self, a: Structure, b: Structure) -> Result<Structure, Clash> {
        let (mut merged, others) = match (self.content(a), self.content(b)) {
            _ if a == Structure::EMPTY => return Ok(b),
            _ if b == Structure::EMPTY => return Ok(a),
            // Each use of a semantic form is an individual, equal to no other.
            (&Content::Value(value), _) if a == b && self.form(value).is_none() => return Ok(a),
            (Content::Functions(own), Content::Functions(others)) => (own.to_vec(), others.clone()),
            _ => return Err(Clash(Vec::new(), [a, b])),
        };
        for &(function, other) in others.iter() {
            match merged.binary_search_by_key(&function, |own| own.0) {
                Ok(at) => {
                    merged[at].1 = self.unify(merged[at].1, other).map_err(|mut clash| {
                        clash.0.push(function);
                        clash
                    })?;
                }
                Err(at) => merged.insert(at, (function, other)),
            }
        }
        Ok(self.intern(Content::Functions(merged.into())))
    }

    fn form(&self, value: WordId) -> Option<SemanticForm<'a>> {
        SemanticForm::of(self.grammar.names.word(value))
    }

    /// The structure of a whole derivation, if it is well-formed.
    pub(super) fn of(&mut self, derivation: &[usize]) -> Result<Structure, Violation> {
        let whole = self.grammar.fold(derivation, |rule, below| {
            let mut above = Structure::EMPTY;
            for (symbol, assignments) in rule.right.iter().zip(&rule.assignments) {
                let own = symbol.nonterminal().and_then(|_| below.next());
                above = self.assign(above, assignments, own.unwrap_or(Ok(Structure::EMPTY))?)?;
            }
            Ok(above)
        });
        let whole = whole.map_err(|Clash(mut path, both)| {
            path.reverse();
            let [a, b] = both.map(|structure| self.text(structure));
            Violation::Uniqueness(format!("{} is both {a} and {b}", self.place(&path)))
        })?;
        self.check(whole, &mut Vec::new()).map(|()| whole)
    }

    /// Checks completeness and coherence in the structure at `path`, and in all within it.
    fn check(&self, structure: Structure, path: &mut Vec<WordId>) -> Result<(), Violation> {
        let Content::Functions(functions) = self.content(structure) else { return Ok(()) };
        let name = |id| self.grammar.names.word(id);
        let predicate = self.get(structure, PREDICATE).and_then(|own| match self.content(own) {
            &Content::Value(value) => Some((name(value), self.form(value)?)),
            Content::Functions(_) => None,
        });
        let governed = || predicate.iter().flat_map(|(_, form)| form.functions());
        let governor = predicate.as_ref().map_or("", |(value, _)| value);
        for (function, is_thematic) in governed() {
            let has_content = |own: &Structure| {
                matches!(self.content(*own), Content::Value(_))
                    || self.get(*own, PREDICATE).is_some()
            };
            let lack = match self.get(structure, function) {
                None => "is missing",
                Some(own) if is_thematic && !has_content(&own) => "has no PRED",
                Some(_) => continue,
            };
            return Err(Violation::Completeness(format!("the {function} of {governor} {lack}")));
        }
        for &(function, inner) in functions.iter() {
            path.push(function);
            if self.governable.contains(name(function))
                && !governed().any(|(governed, _)| governed == name(function))
            {
                return Err(Violation::Coherence(match governor {
                    "" => format!("no semantic form governs {}", self.place(path)),
                    _ => format!("{governor} does not govern {}", self.place(path)),
                }));
            }
            self.check(inner, path)?;
            path.pop();
        }
        Ok(())
    }

    fn get(&self, structure: Structure, function: &str) -> Option<Structure> {
        let Content::Functions(functions) = self.content(structure) else { return None };
        let function = self.grammar.names.get(function)?;
        functions.iter().find(|own| own.0 == function).map(|own| own.1)
    }

    fn place(&self, path: &[WordId]) -> String {
        let names = path.iter().map(|&function| format!(" {}", self.grammar.names.word(function)));
        if path.is_empty() { "↑".into() } else { format!("(↑{})", names.collect::<String>()) }
    }

    /// `[PRED sleep<SUBJ>, SUBJ [NUM sg]]`, with the functions in alphabetical order.
    pub(super) fn text(&self, structure: Structure) -> String {
        let name = |id| self.grammar.names.word(id);
        match self.content(structure) {
            &Content::Value(value) => name(value).to_owned(),
            Content::Functions(functions) => {
                let pair =
                    |&(function, inner): &_| format!("{} {}", name(function), self.text(inner));
                let mut pairs: Vec<String> = functions.iter().map(pair).collect();
                pairs.sort_unstable();
                format!("[{}]", pairs.join(", "))
            }
        }
    }
}
