//! Target patterns, such as `{$1 は} $3 に $2 を 認め`, and how they are cut.
//!
//! A modifier may join a phrase that still has open places, as `-ed` joins a verb phrase before
//! its subject does. The pattern is then cut into a *body*, which is what the modifier sees, and
//! a *frame* around it, which waits for the other arguments.

use mori_grammar::MAX_SYMBOLS;
use mori_text::{Vocabulary, WordId, escape};

use super::types::{Side, Sides};
use super::unescaped;

/// A phrase whose translation a pattern uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Place {
    /// An argument, counted from the outermost, so that filling nearer ones leaves its number.
    Argument(Side, usize),
    /// The phrase that an arrow modifies.
    Modified,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Symbol {
    /// An escaped target word.
    Word(WordId),
    Place(Place),
    /// In a frame, where the body goes.
    Body,
}

/// Symbols, each with the argument whose presence it depends on, if there is one.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Pattern(Vec<(Symbol, Option<Place>)>);

/// The arguments of a type in the order of the sentence, which is that of `$1`, `$2`, ….
fn arguments(valence: Sides<usize>) -> impl Iterator<Item = Place> {
    let left = (0..valence[Side::Left]).map(|index| Place::Argument(Side::Left, index));
    left.chain((0..valence[Side::Right]).rev().map(|index| Place::Argument(Side::Right, index)))
}

impl Pattern {
    /// Reads a pattern for a type of this valence, whose core is an arrow if it `modifies`.
    pub(super) fn read(
        tokens: &[&str],
        valence: Sides<usize>,
        modifies: bool,
        words: &mut Vocabulary,
    ) -> Result<Self, String> {
        let numbered = modifies.then_some((0, Place::Modified)).into_iter();
        let numbered: Vec<(usize, Place)> = numbered.chain((1..).zip(arguments(valence))).collect();
        let (mut pattern, mut group) = (Self::default(), None);
        for &token in tokens {
            let opened = token.strip_prefix('{');
            if opened.is_some() && group.replace(pattern.0.len()).is_some() {
                return Err("braces cannot be nested".into());
            }
            let token = opened.unwrap_or(token);
            let closed = token.strip_suffix('}').filter(|_| !token.starts_with('\\'));
            let token = closed.unwrap_or(token);
            if let Some(number) = token.strip_prefix('$') {
                let number: usize = number.parse().map_err(|_| {
                    format!("`{token}` is not a place such as $1; put spaces between words")
                })?;
                let &(_, place) =
                    numbered.iter().find(|(known, _)| *known == number).ok_or_else(|| {
                        format!("the pattern uses ${number}, and the type has no such place")
                    })?;
                pattern.push_place(place);
            } else if !token.is_empty() {
                pattern.0.push((Symbol::Word(words.intern(&escape(unescaped(token)))), None));
            }
            if closed.is_some() {
                pattern.close_group(group.take().ok_or("a `}` closes nothing")?)?;
            }
        }
        if group.is_some() {
            return Err("a `{` is not closed".into());
        }
        if pattern.0.len() > MAX_SYMBOLS {
            return Err(format!("a pattern is limited to {MAX_SYMBOLS} symbols"));
        }
        for (number, place) in numbered {
            let uses = pattern.symbols().filter(|&symbol| symbol == Symbol::Place(place)).count();
            if uses != 1 {
                return Err(format!("the pattern uses ${number} {uses} times instead of once"));
            }
        }
        Ok(pattern)
    }

    /// The pattern that keeps the order of the source, with `word` among its arguments and the
    /// phrase that it modifies on one side.
    pub(super) fn copying(
        word: Option<WordId>,
        valence: Sides<usize>,
        modifies: Option<Side>,
    ) -> Self {
        let mut pattern = Self::default();
        arguments(valence).for_each(|place| pattern.push_place(place));
        if let Some(word) = word {
            pattern.0.insert(valence[Side::Left], (Symbol::Word(word), None));
        }
        if let Some(side) = modifies {
            pattern.push_place(Place::Modified);
            pattern.0.rotate_right(usize::from(side == Side::Left));
        }
        pattern
    }

    fn push_place(&mut self, place: Place) {
        self.0.push((Symbol::Place(place), Some(place)));
    }

    fn close_group(&mut self, start: usize) -> Result<(), String> {
        let group = &mut self.0[start..];
        let [owner] = group.iter().filter_map(|(_, owner)| *owner).collect::<Vec<_>>()[..] else {
            return Err("braces must hold exactly one place, as in {$1 は}".into());
        };
        group.iter_mut().for_each(|piece| piece.1 = Some(owner));
        Ok(())
    }

    pub(super) fn symbols(&self) -> impl Iterator<Item = Symbol> {
        self.0.iter().map(|(symbol, _)| *symbol)
    }

    /// The body and the frame when `open` arguments are still to come, unless one of those lies
    /// inside the body.
    pub(super) fn cut(&self, open: Sides<usize>) -> Option<(Self, Self)> {
        let waits = |(_, owner): &(_, Option<Place>)| match *owner {
            Some(Place::Argument(side, index)) => index < open[side],
            Some(Place::Modified) => true,
            None => false,
        };
        let start = self.0.iter().take_while(|piece| waits(piece)).count();
        let end = start + self.0[start..].iter().take_while(|piece| !waits(piece)).count();
        let (before, after) = (&self.0[..start], &self.0[end..]);
        let frame = [before, &[(Symbol::Body, None)], after].concat();
        after.iter().all(waits).then(|| (Self(self.0[start..end].to_vec()), Self(frame)))
    }
}
