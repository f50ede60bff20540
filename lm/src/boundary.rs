//! What a fragment of a sentence shows to its neighbours, and the score of joining two.
//!
//! The states are the minimal ones of KenLM. On the right a fragment shows its longest suffix
//! that can still affect a following word. On the left it shows its longest prefix whose
//! last word can still be affected by a preceding one; the prefixes of that are its *handles*.

use crate::MAX_ORDER;
use crate::rest_costs;
use crate::table::{Entry, Slot, Table};

pub(crate) const OPEN: u32 = 1 << 31;

/// A left side that takes no backoffs. No slot has this number.
pub(crate) const ISOLATED: u32 = OPEN - 1;

/// The edges of a fragment. Fragments with equal boundaries gain the same score in every
/// context, so a search may keep only the better one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(align(8))]
pub struct Boundary {
    /// The longest handle, and `OPEN` if context can reach right through the fragment. An
    /// open fragment is one n-gram, which is both its longest handle and its right side.
    pub(crate) left: u32,
    pub(crate) right: Slot,
}

impl Boundary {
    /// The boundary of no words at all.
    pub const EMPTY: Self = Self { left: OPEN, right: Slot::NONE };

    /// The boundary of a word that neither gives context nor pays for backing off.
    pub const ISOLATED: Self = Self { left: ISOLATED, right: Slot::NONE };

    /// Equal boundaries have equal bits, and no others do.
    #[inline]
    pub fn to_bits(self) -> u64 {
        u64::from(self.left) | u64::from(self.right.0) << 32
    }

    /// The inverse of [`to_bits`](Self::to_bits).
    #[inline]
    pub fn from_bits(bits: u64) -> Self {
        Self { left: bits as u32, right: Slot((bits >> 32) as u32) }
    }

    #[inline]
    pub(crate) fn is_open(self) -> bool {
        self.left & OPEN != 0
    }
}

impl Default for Boundary {
    fn default() -> Self {
        Self::EMPTY
    }
}

/// Where a join finds its n-grams.
pub(crate) trait Store {
    fn entry(&self, slot: Slot) -> Entry;
    /// The n-gram of `length` words that starts with `prefix` and ends with `suffix`.
    fn find(&self, length: usize, prefix: Slot, suffix: Slot) -> Option<(Slot, Entry)>;
    /// What a handle is charged beyond its probability while its context is unknown.
    fn correction(&self, slot: Slot) -> f32;
}

impl Store for Table<'_> {
    #[inline]
    fn entry(&self, slot: Slot) -> Entry {
        Table::entry(self, slot)
    }

    #[inline(always)]
    fn find(&self, length: usize, prefix: Slot, suffix: Slot) -> Option<(Slot, Entry)> {
        Table::find(self, length, prefix, suffix)
    }

    #[inline]
    fn correction(&self, slot: Slot) -> f32 {
        self.corrections
            .get(slot.0 as usize)
            .map_or(0.0, |&steps| f32::from(steps) * rest_costs::STEP)
    }
}

/// The fragment of one word.
pub(crate) fn word(store: &impl Store, slot: Slot) -> (Boundary, f32) {
    let entry = store.entry(slot);
    let right = if entry.extends_right() { slot } else { Slot::NONE };
    if !entry.extends_left() {
        return (Boundary { left: Slot::NONE.0, right }, entry.probability);
    }
    let open = if entry.extends_right() { OPEN } else { 0 };
    (Boundary { left: slot.0 | open, right }, entry.probability + store.correction(slot))
}

/// The fragment `<s>`, which is given and not predicted.
pub(crate) fn sentence_start(store: &impl Store, slot: Slot) -> (Boundary, f32) {
    (Boundary { left: Slot::NONE.0, right: word(store, slot).0.right }, 0.0)
}

/// Room for the n-grams on either side of a join, longest first.
pub(crate) struct Chains {
    contexts: [(Slot, f32); MAX_ORDER],
    handles: [(Slot, Entry); MAX_ORDER],
}

impl Default for Chains {
    fn default() -> Self {
        Self { contexts: [(Slot::NONE, 0.0); MAX_ORDER], handles: [Default::default(); MAX_ORDER] }
    }
}

/// Fills the end of `room` with an n-gram and its ever shorter parts, shortest first.
#[inline]
fn chain<T>(
    room: &mut [T; MAX_ORDER],
    mut slot: Slot,
    step: impl Fn(Slot) -> (T, Slot),
) -> &mut [T] {
    let mut first = MAX_ORDER;
    while slot != Slot::NONE && first > 0 {
        first -= 1;
        (room[first], slot) = step(slot);
    }
    &mut room[first..]
}

/// What a fragment's first `left` words and last `right` words show, each as a fragment.
pub(crate) fn abridge(
    store: &impl Store,
    whole: Boundary,
    left: usize,
    right: usize,
) -> [Boundary; 2] {
    let mut room = [Slot::NONE; MAX_ORDER];
    let handles =
        chain(&mut room, Slot(whole.left & !OPEN), |slot| (slot, store.entry(slot).prefix()));
    let head = match left {
        0 => Boundary::EMPTY,
        _ if left <= handles.len() && (left < handles.len() || whole.is_open()) => {
            Boundary { left: handles[left - 1].0 | OPEN, right: handles[left - 1] }
        }
        _ if whole.is_open() => whole,
        _ => Boundary { left: whole.left, right: Slot::NONE },
    };
    let contexts = chain(&mut room, whole.right, |slot| (slot, store.entry(slot).suffix()));
    let last = contexts[..right.min(contexts.len())].last().copied().unwrap_or_default();
    [head, if right == 0 { Boundary::EMPTY } else { Boundary { left: Slot::NONE.0, right: last } }]
}

/// Joins two fragments that are not empty. Returns the new boundary and the change of score.
///
/// Each handle of `after` is extended leftwards into `before`, one word at a time. The
/// n-grams found for one handle are the contexts of the next.
pub(crate) fn join(
    store: &impl Store,
    chains: &mut Chains,
    before: Boundary,
    after: Boundary,
) -> (Boundary, f32) {
    if after.left == ISOLATED {
        return (Boundary { left: before.left & !OPEN, right: after.right }, 0.0);
    }
    let contexts = chain(&mut chains.contexts, before.right, |slot| {
        let entry = store.entry(slot);
        ((slot, entry.backoff), entry.suffix())
    });
    let handles = chain(&mut chains.handles, Slot(after.left & !OPEN), |slot| {
        let entry = store.entry(slot);
        ((slot, entry), entry.prefix())
    });
    let backoff = |contexts: &[(Slot, f32)]| contexts.iter().map(|context| context.1).sum::<f32>();

    let (mut left, mut change) = (before.left, 0.0);
    // How many words of `before` can still affect the next word.
    let mut reach = contexts.len();
    for (index, &(handle, own)) in handles.iter().enumerate() {
        let (mut longest, mut entry) = (handle, own);
        let (mut matched, mut next_reach) = (0, 0);
        while matched < reach && entry.extends_left() {
            let Some(longer) = store.find(index + matched + 2, contexts[matched].0, longest) else {
                break;
            };
            (longest, entry) = longer;
            contexts[matched] = (longest, entry.backoff);
            matched += 1;
            next_reach += usize::from(entry.extends_right());
        }
        change += entry.probability + backoff(&contexts[matched..reach])
            - own.probability
            - store.correction(handle);
        if left & OPEN != 0 && matched == contexts.len() && entry.extends_left() {
            left = longest.0 | if entry.extends_right() { OPEN } else { 0 };
            change += store.correction(longest);
        } else {
            left &= !OPEN;
        }
        reach = next_reach;
    }
    if after.is_open() {
        let right = contexts[..reach].last().map_or(after.right, |context| context.0);
        (Boundary { left, right }, change)
    } else {
        (Boundary { left: left & !OPEN, right: after.right }, change + backoff(&contexts[..reach]))
    }
}
