//! Reads types such as `vp/np;to`, `(<-n)/np` and `np|sg`.
//!
//! ```text
//! choice  = functor { "|" functor }
//! functor = { list "\" } operand { "/" list }
//! list    = operand { ";" operand }
//! operand = name | "(" choice ")" | arrow operand [ ":" operand ]
//! ```
//!
//! Each part stands for all its alternatives, so each is read as a list of types.

use hashbrown::HashMap;

use super::types::{Modifier, Side, TypeId, Types};

const MAX_ALTERNATIVES: usize = 1000;
const MAX_NESTING: usize = 32;
const SIGNS: &str = "()/\\;|:=@#→⇒←⇐";
const ARROWS: [(&str, Side); 8] = [
    ("->", Side::Right),
    ("=>", Side::Right),
    ("→", Side::Right),
    ("⇒", Side::Right),
    ("<-", Side::Left),
    ("<=", Side::Left),
    ("←", Side::Left),
    ("⇐", Side::Left),
];

type Alternatives = Vec<TypeId>;
pub(super) type Abbreviations = HashMap<String, Alternatives>;

/// The length of the name that starts `text`.
pub(super) fn name_length(text: &str) -> usize {
    let ends = |&(at, letter): &(usize, char)| {
        letter == ' '
            || SIGNS.contains(letter)
            || ARROWS.iter().any(|(arrow, _)| text[at..].starts_with(arrow))
    };
    text.char_indices().find(ends).map_or(text.len(), |(at, _)| at)
}

pub(super) fn read_types(
    text: &str,
    types: &mut Types,
    abbreviations: &Abbreviations,
) -> Result<Alternatives, String> {
    let mut reader = Reader { rest: text, types, abbreviations };
    let alternatives = reader.choice(0)?;
    match reader.rest.trim_start() {
        "" => Ok(alternatives),
        rest => Err(format!("the type should end before `{rest}`")),
    }
}

struct Reader<'a> {
    rest: &'a str,
    types: &'a mut Types,
    abbreviations: &'a Abbreviations,
}

impl Reader<'_> {
    fn eat(&mut self, sign: &str) -> bool {
        self.rest = self.rest.trim_start_matches(' ');
        self.rest.strip_prefix(sign).inspect(|rest| self.rest = rest).is_some()
    }

    fn expected(&self, what: &str) -> String {
        match self.rest {
            "" => format!("expected {what} at the end of the type"),
            rest => format!("expected {what} before `{rest}`"),
        }
    }

    fn choice(&mut self, depth: usize) -> Result<Alternatives, String> {
        let mut all = self.functor(depth)?;
        while self.eat("|") {
            let more = self.functor(depth)?;
            all.extend(more.into_iter().filter(|id| !all.contains(id)).collect::<Vec<_>>());
            check_count(all.len())?;
        }
        Ok(all)
    }

    fn functor(&mut self, depth: usize) -> Result<Alternatives, String> {
        // Each list is put outermost first, the order in which its places are added.
        let (mut left, mut list) = (Vec::new(), self.list(depth)?);
        while self.eat("\\") {
            left.push(std::mem::replace(&mut list, self.list(depth)?));
        }
        let Ok([mut all]) = <[_; 1]>::try_from(list) else {
            return Err("a list with `;` belongs after `/` or before `\\`".into());
        };
        for argument in left.into_iter().rev().flatten() {
            all = self.cross(&all, &argument, |types, t, a| types.functor(t, Side::Left, a))?;
        }
        while self.eat("/") {
            for argument in self.list(depth)?.iter().rev() {
                all = self.cross(&all, argument, |types, t, a| types.functor(t, Side::Right, a))?;
            }
        }
        Ok(all)
    }

    fn list(&mut self, depth: usize) -> Result<Vec<Alternatives>, String> {
        let mut list = vec![self.operand(depth)?];
        while self.eat(";") {
            list.push(self.operand(depth)?);
        }
        Ok(list)
    }

    fn operand(&mut self, depth: usize) -> Result<Alternatives, String> {
        if depth > MAX_NESTING {
            return Err(format!("a type is limited to {MAX_NESTING} levels of nesting"));
        }
        if self.eat("(") {
            let inside = self.choice(depth + 1)?;
            return if self.eat(")") { Ok(inside) } else { Err(self.expected("`)`")) };
        }
        if let Some(&(_, side)) = ARROWS.iter().find(|(arrow, _)| self.eat(arrow)) {
            let targets = self.operand(depth + 1)?;
            let arrow =
                |types: &mut Types, target, result| types.arrow(Modifier { side, target, result });
            if !self.eat(":") {
                return targets.iter().map(|&target| arrow(self.types, target, target)).collect();
            }
            let results = self.operand(depth + 1)?;
            return self.cross(&targets, &results, arrow);
        }
        let (name, rest) = self.rest.split_at(name_length(self.rest));
        if name.is_empty() {
            return Err(self.expected("a name"));
        }
        self.rest = rest;
        match self.abbreviations.get(name) {
            Some(meaning) => Ok(meaning.clone()),
            None => Ok(vec![self.types.atom(name)?]),
        }
    }

    fn cross(
        &mut self,
        firsts: &[TypeId],
        seconds: &[TypeId],
        combine: impl Fn(&mut Types, TypeId, TypeId) -> Result<TypeId, String>,
    ) -> Result<Alternatives, String> {
        check_count(firsts.len() * seconds.len())?;
        let pairs = firsts.iter().flat_map(|&a| seconds.iter().map(move |&b| (a, b)));
        pairs.map(|(first, second)| combine(self.types, first, second)).collect()
    }
}

fn check_count(alternatives: usize) -> Result<(), String> {
    if alternatives > MAX_ALTERNATIVES {
        return Err(format!("a type is limited to {MAX_ALTERNATIVES} alternatives"));
    }
    Ok(())
}
