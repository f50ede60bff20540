//! Typed indexes into flat arrays, so that mixing up two kinds of number does not compile.

use std::marker::PhantomData;
use std::ops::{Index, IndexMut};

/// A 32-bit index of one kind.
pub(crate) trait Id: Copy + Ord {
    fn new(index: usize) -> Self;
    fn index(self) -> usize;

    #[inline]
    fn next(self) -> Self {
        Self::new(self.index() + 1)
    }
}

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident),* $(,)?) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) struct $name(u32);

        impl Id for $name {
            #[inline]
            fn new(index: usize) -> Self {
                debug_assert!(u32::try_from(index).is_ok());
                Self(index as u32)
            }

            #[inline]
            fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

ids! {
    /// A feature of one model.
    FeatureId,
    /// A label, numbered across all tables so that unary rules only lead to higher numbers.
    LabelId,
    /// A rule table of one model.
    TableId,
    /// A bundle in a session's rule cache.
    BundleId,
    /// A rule in a session's rule cache. Those of one bundle are consecutive, best first.
    RuleId,
    /// A rule that is stored in no table.
    SyntheticId,
    /// A rule that has been written out for a program's features.
    TextId,
    /// An arc of the lattice that is being parsed.
    ArcId,
    /// A prefix of source sides that the parser has matched.
    PrefixId,
    /// A rule applied to hypotheses.
    CandidateId,
    /// A hypothesis. Those of one node are consecutive, best first.
    HypothesisId,
    /// A set of hypotheses in the incremental search.
    GroupId,
    /// A rule over such sets.
    PartialId,
}

/// Consecutive ids. Unlike a `Range`, it is `Copy`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct IdRange<I> {
    pub(crate) start: I,
    pub(crate) end: I,
}

impl<I: Id> IdRange<I> {
    #[inline]
    pub(crate) fn one(id: I) -> Self {
        Self { start: id, end: id.next() }
    }

    #[inline]
    pub(crate) fn len(self) -> usize {
        self.end.index() - self.start.index()
    }

    #[inline]
    pub(crate) fn is_empty(self) -> bool {
        self.start == self.end
    }

    #[inline]
    pub(crate) fn iter(self) -> impl ExactSizeIterator<Item = I> + Clone {
        (self.start.index()..self.end.index()).map(I::new)
    }
}

/// A `Vec` that only one kind of id can index.
#[derive(Clone, Debug)]
pub(crate) struct IdVec<I, T>(Vec<T>, PhantomData<I>);

impl<I, T> Default for IdVec<I, T> {
    fn default() -> Self {
        Self(Vec::new(), PhantomData)
    }
}

impl<I: Id, T> IdVec<I, T> {
    #[inline]
    pub(crate) fn push(&mut self, item: T) -> I {
        let id = self.next_id();
        self.0.push(item);
        id
    }

    /// The id that the next item will get.
    #[inline]
    pub(crate) fn next_id(&self) -> I {
        I::new(self.0.len())
    }

    /// The ids of the items from `start` on.
    #[inline]
    pub(crate) fn since(&self, start: I) -> IdRange<I> {
        IdRange { start, end: self.next_id() }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn iter(&self) -> impl ExactSizeIterator<Item = (I, &T)> + Clone {
        self.0.iter().enumerate().map(|(index, item)| (I::new(index), item))
    }

    /// Drops the items from `first` on.
    pub(crate) fn truncate(&mut self, first: I) {
        self.0.truncate(first.index());
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.0.clear();
    }
}

impl<I, T> FromIterator<T> for IdVec<I, T> {
    fn from_iter<Items: IntoIterator<Item = T>>(items: Items) -> Self {
        Self(items.into_iter().collect(), PhantomData)
    }
}

impl<I, T> Extend<T> for IdVec<I, T> {
    fn extend<Items: IntoIterator<Item = T>>(&mut self, items: Items) {
        self.0.extend(items);
    }
}

impl<I: Id, T> Index<I> for IdVec<I, T> {
    type Output = T;

    #[inline]
    fn index(&self, id: I) -> &T {
        &self.0[id.index()]
    }
}

impl<I: Id, T> IndexMut<I> for IdVec<I, T> {
    #[inline]
    fn index_mut(&mut self, id: I) -> &mut T {
        &mut self.0[id.index()]
    }
}

impl<I: Id, T> Index<IdRange<I>> for IdVec<I, T> {
    type Output = [T];

    #[inline]
    fn index(&self, ids: IdRange<I>) -> &[T] {
        &self.0[ids.start.index()..ids.end.index()]
    }
}

impl<I: Id, T> IndexMut<IdRange<I>> for IdVec<I, T> {
    #[inline]
    fn index_mut(&mut self, ids: IdRange<I>) -> &mut [T] {
        &mut self.0[ids.start.index()..ids.end.index()]
    }
}
