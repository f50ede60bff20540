//! Categorial types, each stored once.
//!
//! As `a\(t/b)` and `(a\t)/b` are the same type, a type is kept as a core between two lists of
//! open places.

use std::ops::{Index, IndexMut};

use mori_text::{Vocabulary, WordId};

/// The most open places of a type.
pub(super) const MAX_PLACES: usize = 32;
/// Abbreviations can double a type's spelling on each line.
const MAX_NAME_BYTES: usize = 2000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Side {
    Left,
    Right,
}

impl Side {
    pub(super) const BOTH: [Self; 2] = [Self::Left, Self::Right];

    pub(super) fn opposite(self) -> Self {
        if self == Self::Left { Self::Right } else { Self::Left }
    }
}

/// A value for the left, and one for the right.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Sides<T>(pub(super) [T; 2]);

impl<T> Sides<T> {
    pub(super) fn from_fn(make: impl FnMut(Side) -> T) -> Self {
        Self(Side::BOTH.map(make))
    }
}

impl<T> Sides<Vec<T>> {
    pub(super) fn as_slices(&self) -> Sides<&[T]> {
        Sides::from_fn(|side| &self[side][..])
    }
}

impl<T> Index<Side> for Sides<T> {
    type Output = T;

    fn index(&self, side: Side) -> &T {
        &self.0[side as usize]
    }
}

impl<T> IndexMut<Side> for Sides<T> {
    fn index_mut(&mut self, side: Side) -> &mut T {
        &mut self.0[side as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct TypeId(WordId);

/// An arrow. Its phrase becomes a child of the `target` phrase on its `side`, which then has
/// the type `result`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Modifier {
    pub(super) side: Side,
    pub(super) target: TypeId,
    pub(super) result: TypeId,
}

#[derive(Clone, Debug)]
struct Type {
    /// What is left when every place is filled.
    core: TypeId,
    /// Set if this is itself a core, and not an atom.
    modifier: Option<Modifier>,
    /// The types of the open places, nearest first.
    places: Sides<Vec<TypeId>>,
    /// The type that is left when the nearest place is filled.
    rest: Sides<Option<TypeId>>,
}

/// The types of a lexicon, and all that they reduce to, by their spellings.
#[derive(Clone, Debug, Default)]
pub(super) struct Types {
    names: Vocabulary,
    types: Vec<Type>,
}

impl Types {
    pub(super) fn atom(&mut self, name: &str) -> Result<TypeId, String> {
        self.add_core(name, None)
    }

    pub(super) fn arrow(&mut self, modifier: Modifier) -> Result<TypeId, String> {
        let Modifier { side, target, result } = modifier;
        let form = |id| (self.valence(id), self.modifier(self.core(id)).is_some());
        if form(target) != form(result) {
            return Err(format!(
                "an arrow cannot turn `{}` into `{}`, which has other open places",
                self.name(target),
                self.name(result)
            ));
        }
        let arrow = if side == Side::Left { "<-" } else { "->" };
        let mut name = format!("{arrow}{}", self.operand(target));
        if result != target {
            name = format!("{name}:{}", self.operand(result));
        }
        self.add_core(&name, Some(modifier))
    }

    /// The type that takes `argument` on `side`, and is then `rest`.
    pub(super) fn functor(
        &mut self,
        rest: TypeId,
        side: Side,
        argument: TypeId,
    ) -> Result<TypeId, String> {
        let mut places = self.places(rest).clone();
        places[side].insert(0, argument);
        if places.0.iter().map(Vec::len).sum::<usize>() > MAX_PLACES {
            return Err(format!("a type is limited to {MAX_PLACES} open places"));
        }
        self.add(self.core(rest), places.as_slices())
    }

    fn add_core(&mut self, name: &str, modifier: Option<Modifier>) -> Result<TypeId, String> {
        let (places, rest) = Default::default();
        self.insert(name, |core| Type { core, modifier, places, rest })
    }

    fn add(&mut self, core: TypeId, places: Sides<&[TypeId]>) -> Result<TypeId, String> {
        if places == Sides::default() {
            return Ok(core);
        }
        let operands = Sides::from_fn(|side| places[side].iter().map(|&id| self.operand(id)));
        let name = spell(operands, &self.operand(core));
        if let Some(known) = self.get(&name) {
            return Ok(known);
        }
        let mut rest = Sides::default();
        for side in Side::BOTH.into_iter().filter(|&side| !places[side].is_empty()) {
            let mut fewer = places;
            fewer[side] = &places[side][1..];
            rest[side] = Some(self.add(core, fewer)?);
        }
        let places = Sides::from_fn(|side| places[side].to_vec());
        self.insert(&name, |_| Type { core, modifier: None, places, rest })
    }

    fn insert(&mut self, name: &str, make: impl FnOnce(TypeId) -> Type) -> Result<TypeId, String> {
        if name.len() > MAX_NAME_BYTES {
            return Err(format!("a type is limited to {MAX_NAME_BYTES} bytes when spelled out"));
        }
        let id = TypeId(self.names.intern(name));
        if id.0.index() == self.types.len() {
            self.types.push(make(id));
        }
        Ok(id)
    }

    pub(super) fn get(&self, name: &str) -> Option<TypeId> {
        self.names.get(name).map(TypeId)
    }

    pub(super) fn name(&self, id: TypeId) -> &str {
        self.names.word(id.0)
    }

    /// The name, in brackets unless it is an atom's.
    fn operand(&self, id: TypeId) -> String {
        if self.is_atom(id) { self.name(id).to_owned() } else { format!("({})", self.name(id)) }
    }

    pub(super) fn is_atom(&self, id: TypeId) -> bool {
        self.core(id) == id && self.modifier(id).is_none()
    }

    pub(super) fn core(&self, id: TypeId) -> TypeId {
        self.types[id.0.index()].core
    }

    /// What a phrase of this type modifies, if it is an arrow with no open place.
    pub(super) fn modifier(&self, id: TypeId) -> Option<Modifier> {
        self.types[id.0.index()].modifier
    }

    /// The types of the open places, nearest first.
    pub(super) fn places(&self, id: TypeId) -> &Sides<Vec<TypeId>> {
        &self.types[id.0.index()].places
    }

    pub(super) fn valence(&self, id: TypeId) -> Sides<usize> {
        Sides::from_fn(|side| self.places(id)[side].len())
    }

    /// The type that is left if the nearest place on `side` takes `argument`.
    pub(super) fn reduce(&self, id: TypeId, side: Side, argument: TypeId) -> Option<TypeId> {
        let Type { places, rest, .. } = &self.types[id.0.index()];
        rest[side].filter(|_| places[side][0] == argument)
    }

    /// The type of a phrase once a `modifier` has joined it from `side`, if that one can.
    pub(super) fn modify(&self, id: TypeId, side: Side, modifier: TypeId) -> Option<TypeId> {
        let modifier = self.modifier(modifier)?;
        (modifier.target == id && modifier.side != side).then_some(modifier.result)
    }

    /// Every type that this one reduces to, itself first, with the arguments on the way there.
    pub(super) fn stages(&self, id: TypeId) -> impl Iterator<Item = (TypeId, Sides<&[TypeId]>)> {
        let along = move |side: Side, from: TypeId| {
            std::iter::successors(Some(from), move |id| self.types[id.0.index()].rest[side])
        };
        let stages = along(Side::Left, id).flat_map(move |from| along(Side::Right, from));
        stages.map(move |stage| {
            let (places, open) = (self.places(id), self.valence(stage));
            (stage, Sides::from_fn(|side| &places[side][..places[side].len() - open[side]]))
        })
    }
}

/// Writes a core between its places, which are given nearest first: `a;b\core/c;d`.
pub(super) fn spell(places: Sides<impl Iterator<Item = impl AsRef<str>>>, core: &str) -> String {
    let (Sides([left, right]), mut name) = (places, core.to_owned());
    for (index, place) in left.enumerate() {
        name = [place.as_ref(), if index == 0 { "\\" } else { ";" }, &name].concat();
    }
    for (index, place) in right.enumerate() {
        name.extend([if index == 0 { "/" } else { ";" }, place.as_ref()]);
    }
    name
}
