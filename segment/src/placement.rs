//! Where each span of the source goes in a translation, by the word links.
//!
//! A span gets the stretch of target words that has the most links from inside it and the fewest
//! from outside. Spans are placed from the outermost inwards, each within its parent and clear of
//! its siblings, so the result is well nested whatever the links are.

use std::cmp::Reverse;
use std::ops::Range;

use smallvec::SmallVec;

use crate::spans::{Edge, Shape, Span};

/// A word of the translation, as placement sees it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Links {
    pub(crate) sources: SmallVec<[usize; 2]>,
    /// Languages order punctuation differently around quotes, so it counts for less than a word.
    pub(crate) is_sign: bool,
    /// It is short enough to be an article or a particle.
    pub(crate) is_short: bool,
}

impl Links {
    fn weight(&self) -> i32 {
        if self.is_sign { 1 } else { 4 }
    }

    /// Above 0 if the word belongs to these source words, and below if it belongs to others.
    fn affinity(&self, words: &Range<usize>) -> i32 {
        match self.sources.iter().any(|source| words.contains(source)) {
            true => self.weight(),
            false if self.sources.is_empty() => 0,
            false => -self.weight(),
        }
    }
}

/// Among the `allowed` target positions, the one that fewest links cross on their way from the
/// two sides of a source position. Unlinked words fall before it if `is_late`.
pub(crate) fn best_cut(
    target: &[Links],
    within: Range<usize>,
    source: usize,
    is_late: bool,
    allowed: impl Fn(usize) -> bool,
) -> usize {
    let (mut best, mut merit) = (None, 0);
    for cut in within.start..=within.end {
        let beats = |&(most, _): &(i32, usize)| merit > most || (is_late && merit == most);
        if allowed(cut) && best.as_ref().is_none_or(beats) {
            best = Some((merit, cut));
        }
        merit += target.get(cut).map_or(0, |word| word.affinity(&(0..source)));
    }
    best.map_or(within.start, |(_, cut)| cut)
}

/// The shortest stretch of free words with the greatest affinity (Kadane's algorithm).
fn best_stretch(
    target: &[Links],
    within: Range<usize>,
    span: &Span,
    is_free: impl Fn(usize) -> bool,
) -> Option<Range<usize>> {
    let (mut best, mut most, mut start, mut sum) = (None, 0, within.start, 0);
    for at in within {
        sum += target[at].affinity(&span.words);
        if sum <= 0 || !is_free(at) {
            (start, sum) = (at + 1, 0);
        } else if sum > most {
            (best, most) = (Some(start..at + 1), sum);
        }
    }
    let mut stretch = best?;
    // The model may have moved a full stop outside its closing quote.
    if let Shape::Pair(_, Edge::Word(close)) = span.shape {
        let signs = stretch
            .clone()
            .rev()
            .take_while(|&at| target[at].is_sign || target[at].sources[..] == [close]);
        if let Some(at) = signs.into_iter().find(|&at| target[at].sources[..] == [close]) {
            stretch.end = at + 1;
        }
    }
    Some(stretch)
}

/// The word that is likeliest to stand for a span whose own words have no links: a long word that
/// has none either, or else the translation of a neighbour, as in a compound.
fn stand_in(
    target: &[Links],
    within: Range<usize>,
    span: &Span,
    is_free: impl Fn(usize) -> bool,
) -> Option<usize> {
    let cut = best_cut(target, within.clone(), span.words.start, false, |_| true);
    let merit = |&at: &usize| {
        let Links { sources, is_short, .. } = &target[at];
        let touches = |word: &usize| *word == span.words.end || word + 1 == span.words.start;
        let is_spare = sources.is_empty();
        (is_spare && !is_short, sources.iter().any(touches), is_spare, Reverse(at.abs_diff(cut)))
    };
    within.filter(|&at| is_free(at) && !target[at].is_sign).max_by_key(merit)
}

/// The target words of each span.
pub(crate) fn place(spans: &[Span], target: &[Links]) -> Vec<Range<usize>> {
    let mut places = vec![0..target.len(); spans.len()];
    // The innermost span so far that holds each word.
    let mut owners = vec![0; target.len()];
    let mut parents = vec![0];
    while let Some(parent) = parents.pop() {
        let (children, inside) = (&spans[parent].children, spans[parent].inside());
        let mut room = places[parent].clone();
        let mut unplaced = Vec::new();
        let (anchored, others): (Vec<usize>, Vec<usize>) = children
            .iter()
            .partition(|&&child| matches!(spans[child].shape, Shape::Opened(_) | Shape::Closed(_)));
        for child in anchored.into_iter().chain(others) {
            let Span { shape, words, .. } = &spans[child];
            let cut = |source, is_late| best_cut(target, room.clone(), source, is_late, |_| true);
            let place = match shape {
                _ if *words == inside
                    && children.len() == 1
                    && !matches!(shape, Shape::Pair(Edge::Word(_), _)) =>
                {
                    Some(room.clone())
                }
                Shape::Closed(_) => Some(room.start..cut(words.end, words.end == inside.end)),
                Shape::Opened(_) => Some(cut(words.start, words.start > inside.start)..room.end),
                _ => best_stretch(target, room.clone(), &spans[child], |at| owners[at] == parent),
            };
            let Some(place) = place else {
                unplaced.push(child);
                continue;
            };
            match shape {
                Shape::Closed(_) => room.start = place.end,
                Shape::Opened(_) => room.end = place.start,
                _ => {}
            }
            owners[place.clone()].fill(child);
            places[child] = place;
        }
        unplaced.retain(|&child| {
            let (span, is_free) = (&spans[child], |at| owners[at] == parent);
            let word =
                (!span.inside().is_empty()).then(|| stand_in(target, room.clone(), span, is_free));
            let Some(at) = word.flatten() else { return true };
            (owners[at], places[child]) = (child, at..at + 1);
            false
        });
        for child in unplaced {
            let position = spans[child].words.start;
            // A line break between two words must not move to an edge.
            let stays_inside = inside.start < position && position < inside.end && room.len() > 1;
            let allowed = |cut: usize| match cut == room.start || cut == room.end {
                true => !stays_inside,
                false => owners[cut] == parent || owners[cut - 1] != owners[cut],
            };
            let cut = best_cut(target, room.clone(), position, position > inside.start, allowed);
            places[child] = cut..cut;
        }
        parents.extend(children);
    }
    places
}

/// Whether a pair holds all the translations of its own words, and none of others.
pub(crate) fn is_intact(span: &Span, place: &Range<usize>, target: &[Links]) -> bool {
    let inside = span.inside();
    target.iter().enumerate().filter(|(_, word)| !word.is_sign).all(|(at, word)| {
        let is_own = |source| inside.contains(source);
        let is_edge = |source| span.words.contains(source) && !is_own(source);
        match place.contains(&at) {
            _ if word.sources.iter().all(is_edge) => true,
            true => word.sources.iter().any(is_own),
            false => !word.sources.iter().all(is_own),
        }
    })
}
