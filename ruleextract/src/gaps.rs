//! The links of one sentence pair, indexed so that its gaps can be found from the target side.

use std::ops::Range;

use mori_text::Link;

use crate::Options;
use crate::phrases::{LinkSpans, Phrase, Span, UNLINKED, widenings};

/// A phrase that may be cut out of a longer one.
#[derive(Clone, Copy)]
pub(crate) struct Gap {
    pub(crate) phrase: Phrase,
    /// Its source and target spans without the unlinked words at their edges.
    pub(crate) linked: [Span; 2],
    /// Whether the gap before it in its list ends at the same source position. At the left edge
    /// of a rule, that shorter gap then gives the same rule at the same place.
    pub(crate) shrinks_from_left: bool,
    /// The same for the gap's start and the right edge.
    pub(crate) shrinks_from_right: bool,
}

/// Which way a list of gaps reaches from its target position.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    Left,
    Right,
}

#[derive(Default)]
pub(crate) struct PairIndex {
    pub(crate) spans: LinkSpans,
    /// For each source position, and then for each target position, the links before it.
    links_before: [Vec<u32>; 2],
    /// For each target word, the number of source words whose first link leads to it.
    pub(crate) first_links: Vec<u32>,
    pub(crate) gaps: Vec<Gap>,
    /// For each target position and direction, its gaps, once they have been asked for.
    lists: Vec<[Option<Range<usize>>; 2]>,
}

impl PairIndex {
    pub(crate) fn set(&mut self, source_len: usize, target_len: usize, links: &[Link]) {
        self.spans.set(source_len, target_len, links);
        let [by_source, by_target] = &mut self.links_before;
        for (counts, len) in [(&mut *by_source, source_len), (&mut *by_target, target_len)] {
            counts.clear();
            counts.resize(len + 1, 0);
        }
        for link in links {
            by_source[usize::from(link.source) + 1] += 1;
            by_target[usize::from(link.target) + 1] += 1;
        }
        for counts in &mut self.links_before {
            let mut sum = 0;
            for count in counts {
                sum += *count;
                *count = sum;
            }
        }
        self.first_links.clear();
        self.first_links.resize(target_len, 0);
        for targets in self.spans.targets_of.iter().filter(|&&targets| targets != UNLINKED) {
            self.first_links[targets.start] += 1;
        }
        self.gaps.clear();
        self.lists.clear();
        self.lists.resize(target_len + 1, [None, None]);
    }

    /// Where the links of these source words are among the sentence's.
    #[inline]
    pub(crate) fn links_of(&self, source: Span) -> Range<usize> {
        self.links_before[0][source.start] as usize..self.links_before[0][source.end] as usize
    }

    /// Whether two spans make a phrase pair, given that all the links of `target` end in `source`.
    #[inline]
    pub(crate) fn is_phrase(&self, source: Span, target: Span) -> bool {
        let [by_source, by_target] = &self.links_before;
        by_source[source.end] - by_source[source.start]
            == by_target[target.end] - by_target[target.start]
    }

    /// The source words around `position` that have no link outside `target`, up to `most` each way.
    pub(crate) fn room_around(&self, position: usize, target: Span, most: usize) -> Span {
        let (before, after) = self.spans.targets_of.split_at(position);
        let stays = |links: &&Span| target.contains(**links);
        Span {
            start: position - before.iter().rev().take(most).take_while(stays).count(),
            end: position + after.iter().take(most).take_while(stays).count(),
        }
    }

    /// The indexes in [`gaps`](Self::gaps) of those that reach from a target position, shortest
    /// first. `label_of` gives the label of a target span.
    #[inline]
    pub(crate) fn gaps_from(
        &mut self,
        position: usize,
        direction: Direction,
        options: &Options,
        label_of: &dyn Fn(Span) -> u32,
    ) -> Range<usize> {
        if let Some(known) = &self.lists[position][direction as usize] {
            return known.clone();
        }
        let first = self.gaps.len();
        self.find_gaps(position, direction, options, label_of);
        self.lists[position][direction as usize].insert(first..self.gaps.len()).clone()
    }

    fn find_gaps(
        &mut self,
        position: usize,
        direction: Direction,
        options: &Options,
        label_of: &dyn Fn(Span) -> u32,
    ) {
        let most_loose = if options.loose_gaps { options.loose_limits() } else { [0; 2] };
        let (max_span, first) = (options.span_limit(), self.gaps.len());
        let words = match direction {
            Direction::Left => position,
            Direction::Right => self.first_links.len() - position,
        };
        let (mut target, mut linked) = (UNLINKED, [UNLINKED; 2]);
        for step in 0..words.min(max_span) {
            let word =
                if direction == Direction::Left { position - 1 - step } else { position + step };
            target = target.hull(Span::at(word));
            let sources = self.spans.sources_of[word];
            if sources != UNLINKED {
                linked = [linked[0].hull(sources), linked[1].hull(Span::at(word))];
            } else if linked[0] == UNLINKED && step < most_loose[1] {
                continue;
            }
            if linked[0] == UNLINKED || linked[0].len() > max_span {
                break;
            }
            if target.len() - linked[1].len() > most_loose[1]
                || target.len() < options.min_gap_target
                || !self.is_phrase(linked[0], target)
            {
                continue;
            }
            let (label, room) = (label_of(target), most_loose[0].min(max_span - linked[0].len()));
            for source in widenings(&self.spans.targets_of, linked[0], room) {
                if source.len() < options.min_gap_source {
                    continue;
                }
                let shorter = self.gaps[first..].last().map_or(UNLINKED, |gap| gap.phrase.source);
                self.gaps.push(Gap {
                    phrase: Phrase::new(source, target, label),
                    linked,
                    shrinks_from_left: shorter.end == source.end,
                    shrinks_from_right: shorter.start == source.start,
                });
            }
        }
    }
}
