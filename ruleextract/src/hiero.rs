//! The hierarchical rules that have their first target word at a given position, their *anchor*.
//!
//! The target side is built outwards from the anchor: first the gaps before it, and then words and
//! gaps after it. Wherever the symbols so far make a phrase pair, the source side follows from the
//! links, but for unlinked words at its edges. Rules with no target word have no anchor, and are
//! found apart from the others.

use hashbrown::HashSet;

use crate::Options;
use crate::gaps::{Direction, Gap, PairIndex};
use crate::phrases::{Phrase, Span, UNLINKED, unlinked_around, written_at};

/// The buffers of a [`Walk`].
#[derive(Default)]
pub(crate) struct Buffers {
    /// The gaps so far, in target order.
    gaps: Vec<Gap>,
    in_source_order: Vec<Phrase>,
    places: HashSet<u64>,
}

/// The start of a target side.
#[derive(Clone, Copy)]
struct Prefix {
    target: Span,
    /// Its words and gaps.
    symbols: usize,
    /// The source words that its links and gaps reach.
    source: Span,
    /// Both spans without the unlinked words at their edges.
    linked: [Span; 2],
    /// How many of those source words are in gaps.
    gap_words: usize,
    /// How many of the others have a link.
    linked_words: usize,
    /// The source words that a phrase with this start can have. It is known once there is a link.
    room: Span,
}

impl Prefix {
    fn at(position: usize) -> Self {
        Self {
            target: Span { start: position, end: position },
            symbols: 0,
            source: UNLINKED,
            linked: [UNLINKED; 2],
            gap_words: 0,
            linked_words: 0,
            room: UNLINKED,
        }
    }
}

/// Finds the rules of one sentence pair.
pub(crate) struct Walk<'a, V> {
    pub(crate) pair: &'a mut PairIndex,
    pub(crate) buffers: &'a mut Buffers,
    pub(crate) options: &'a Options,
    /// Gives the label of a target span, if there is more than one label.
    pub(crate) label_of: Option<&'a dyn Fn(Span) -> u32>,
    /// Whether a rule is shown only once for each place where its words stand.
    pub(crate) once_a_place: bool,
    /// Is shown each rule: its phrase, its gaps in source order, and its number of source words.
    pub(crate) visit: V,
}

impl<V: FnMut(&PairIndex, Phrase, &[Phrase], usize)> Walk<'_, V> {
    pub(crate) fn rules_at(&mut self, anchor: usize) {
        self.buffers.places.clear();
        self.lead(Prefix::at(anchor));
    }

    /// The rules whose target sides are gaps alone, such as `X1 を X2 → X2 X1`.
    pub(crate) fn wordless_rules(&mut self) {
        self.buffers.places.clear();
        (0..self.pair.spans.sources_of.len()).for_each(|start| self.join_gaps(&Prefix::at(start)));
    }

    fn join_gaps(&mut self, prefix: &Prefix) {
        if prefix.source != UNLINKED && self.pair.is_phrase(prefix.source, prefix.target) {
            self.show_rules::<true>(prefix);
        }
        if !self.has_room_for_gap(prefix) {
            return;
        }
        for index in self.gaps_from(prefix.target.end, Direction::Right) {
            let (gap, most) = (self.pair.gaps[index], self.options.span_limit());
            let longer = with_gap(prefix, &gap);
            if self.is_apart(&gap) && longer.source.len().max(longer.target.len()) <= most {
                self.buffers.gaps.push(gap);
                self.join_gaps(&longer);
                self.buffers.gaps.pop();
            }
        }
    }

    /// Whether a gap at the edge of a rule is a repeat exactly if a shorter one could replace it.
    #[inline]
    fn skips_long_gaps(&self) -> bool {
        let options = self.options;
        self.once_a_place && self.label_of.is_none() && (options.tight || !options.loose_gaps)
    }

    /// Goes on from the gaps that stand before the anchor: with the anchor, and with one more gap.
    fn lead(&mut self, mut prefix: Prefix) {
        let (mut is_repeat, gaps) = (false, self.buffers.gaps.len());
        if let Some(first) = self.buffers.gaps.first() {
            prefix.room = self.room(&prefix);
            is_repeat = (first.shrinks_from_left && first.phrase.source.start == prefix.room.start)
                || (first.shrinks_from_right && first.phrase.source.end == prefix.room.end);
        }
        if !(is_repeat && self.skips_long_gaps()) && (gaps == 0 || self.is_viable(&prefix, gaps)) {
            self.add_word(&prefix);
        }
        if !self.has_room_for_gap(&prefix) {
            return;
        }
        for index in self.gaps_from(prefix.target.start, Direction::Left) {
            let gap = self.pair.gaps[index];
            if prefix.target.end - gap.phrase.target.start >= self.options.span_limit() {
                break;
            }
            if self.is_apart(&gap) {
                self.buffers.gaps.insert(0, gap);
                self.lead(with_gap(&prefix, &gap));
                self.buffers.gaps.remove(0);
            }
        }
    }

    /// Shows the rules of a prefix that has a word, unless they are known to be repeats, and then
    /// those of all the longer ones.
    fn extend(&mut self, prefix: &Prefix, is_repeat: bool) {
        if !is_repeat
            && prefix.source != UNLINKED
            && self.pair.is_phrase(prefix.source, prefix.target)
        {
            self.show_rules::<false>(prefix);
        }
        self.add_word(prefix);
        if self.has_room_for_gap(prefix) {
            self.add_gaps(prefix);
        }
    }

    /// Whether a prefix that has a link and so many gaps can still become a rule.
    #[inline(always)]
    fn is_viable(&self, prefix: &Prefix, gaps: usize) -> bool {
        // Once no gap may be added, every other source word that is reached is a symbol.
        let words = match gaps < self.options.max_gaps {
            true => prefix.linked_words,
            false => prefix.source.len() - prefix.gap_words,
        };
        words + gaps <= self.options.max_source_symbols
            && prefix.room.contains(prefix.source)
            && prefix.source.len() <= self.options.span_limit()
    }

    #[inline(always)]
    fn add_word(&mut self, prefix: &Prefix) {
        let (options, word) = (self.options, prefix.target.end);
        let Some(&sources) = self.pair.spans.sources_of.get(word) else { return };
        if prefix.target.len() >= options.span_limit()
            || prefix.symbols >= options.max_target_symbols
        {
            return;
        }
        let mut longer = *prefix;
        (longer.target.end, longer.symbols) = (word + 1, prefix.symbols + 1);
        if sources != UNLINKED {
            longer.source = prefix.source.hull(sources);
            longer.linked = [prefix.linked[0].hull(sources), prefix.linked[1].hull(Span::at(word))];
            longer.linked_words += self.pair.first_links[word] as usize;
            if prefix.source == UNLINKED {
                longer.room = self.room(&longer);
            }
            if !self.is_viable(&longer, self.buffers.gaps.len()) {
                return;
            }
        } else if prefix.source == UNLINKED && longer.target.len() > options.loose_limits()[1] {
            return;
        }
        self.extend(&longer, false);
    }

    fn add_gaps(&mut self, prefix: &Prefix) {
        let (options, gaps) = (self.options, self.buffers.gaps.len() + 1);
        let skips_long_gaps = self.skips_long_gaps();
        for index in self.gaps_from(prefix.target.end, Direction::Right) {
            let gap = &self.pair.gaps[index];
            let Phrase { source, target, .. } = gap.phrase;
            if target.end - prefix.target.start > options.span_limit() {
                break;
            }
            if !self.is_apart(gap) {
                continue;
            }
            let mut longer = with_gap(prefix, gap);
            if prefix.source == UNLINKED {
                longer.room = self.room(&longer);
            }
            if !self.is_viable(&longer, gaps) {
                continue;
            }
            // Most prefixes end here: in a long gap that a shorter one stands for, with no symbol
            // to spare for a word after it.
            let is_full =
                longer.source.len() - longer.gap_words + gaps >= options.max_source_symbols;
            let is_repeat = skips_long_gaps
                && gap.shrinks_from_right
                && source.end == longer.source.end
                && (is_full || self.pair.spans.targets_of.get(source.end) != Some(&UNLINKED));
            let next = self.pair.spans.sources_of.get(target.end);
            let is_last = is_full && gaps == options.max_gaps;
            if is_repeat && next.is_none_or(|&next| is_last && !longer.source.contains(next)) {
                continue;
            }
            self.buffers.gaps.push(*gap);
            self.extend(&longer, is_repeat);
            self.buffers.gaps.pop();
        }
    }

    #[inline]
    fn gaps_from(&mut self, position: usize, direction: Direction) -> std::ops::Range<usize> {
        self.pair.gaps_from(position, direction, self.options, self.label_of.unwrap_or(&|_| 0))
    }

    #[inline]
    fn has_room_for_gap(&self, prefix: &Prefix) -> bool {
        let (options, gaps) = (self.options, self.buffers.gaps.len());
        gaps < options.max_gaps
            && prefix.linked_words.max(1) + gaps < options.max_source_symbols
            && prefix.symbols < options.max_target_symbols
    }

    /// Whether a gap keeps its distance from the others on the source side.
    #[inline]
    fn is_apart(&self, gap: &Gap) -> bool {
        let (own, distance) = (gap.phrase.source, usize::from(!self.options.adjacent_gaps));
        self.buffers
            .gaps
            .iter()
            .map(|other| other.phrase.source)
            .all(|other| other.end + distance <= own.start || own.end + distance <= other.start)
    }

    fn room(&self, prefix: &Prefix) -> Span {
        let (start, most) = (prefix.target.start, self.options.span_limit());
        self.pair.room_around(prefix.source.start, Span { start, end: start + most }, most)
    }

    /// Shows a rule for each choice of unlinked words at the edges of the source side.
    fn show_rules<const WORDLESS: bool>(&mut self, prefix: &Prefix) {
        let (options, skips_long_gaps) = (self.options, !WORDLESS && self.skips_long_gaps());
        let Prefix { source, target, linked, .. } = *prefix;
        let Buffers { gaps, in_source_order: sorted, places } = &mut *self.buffers;
        let (words, most_loose) = (source.len() - prefix.gap_words, options.loose_limits());
        let loose = [source.len() - linked[0].len(), target.len() - linked[1].len()];
        if words + gaps.len() > options.max_source_symbols
            || loose[0] > most_loose[0]
            || loose[1] > most_loose[1]
            || (!WORDLESS && options.require_link && prefix.linked_words == 0)
        {
            return;
        }
        let spare = (options.max_source_symbols - words - gaps.len())
            .min(options.span_limit() - source.len())
            .min(most_loose[0] - loose[0]);
        let [before, after] = unlinked_around(&self.pair.spans.targets_of, source, spare);

        // A gap that could be shorter gives a new place only if a source word stands beyond it.
        let (mut least_before, mut least_after) = (0, 0);
        for gap in gaps.iter().filter(|_| skips_long_gaps) {
            let own = gap.phrase;
            if own.target.start == target.start || own.target.end == target.end {
                least_before |=
                    usize::from(gap.shrinks_from_left && own.source.start == source.start);
                least_after |= usize::from(gap.shrinks_from_right && own.source.end == source.end);
            }
        }
        if least_before > before || least_after > after {
            return;
        }
        // The boundary between two gaps can move too, and such repeats are found by their places.
        let touch = |[a, b]: &[Gap; 2]| a.phrase.target.end == b.phrase.target.start;
        let may_repeat = self.once_a_place
            && !gaps.is_empty()
            && (!skips_long_gaps || options.adjacent_gaps || gaps.array_windows().any(touch));

        sorted.clear();
        for gap in &*gaps {
            let mut at = sorted.len();
            sorted.push(gap.phrase);
            while at > 0 && sorted[at - 1].source.start > sorted[at].source.start {
                sorted.swap(at - 1, at);
                at -= 1;
            }
        }
        let label = self.label_of.map_or(0, |label_of| label_of(target));
        for left in least_before..before + 1 {
            for right in least_after..after.min(spare - left) + 1 {
                let wider = Span { start: source.start - left, end: source.end + right };
                let (phrase, words) = (Phrase::new(wider, target, label), words + left + right);
                if words > 0 && (!may_repeat || places.insert(place(phrase, sorted))) {
                    (self.visit)(self.pair, phrase, sorted, words);
                }
            }
        }
    }
}

#[inline]
fn with_gap(prefix: &Prefix, gap: &Gap) -> Prefix {
    Prefix {
        target: prefix.target.hull(gap.phrase.target),
        symbols: prefix.symbols + 1,
        source: prefix.source.hull(gap.phrase.source),
        linked: [prefix.linked[0].hull(gap.linked[0]), prefix.linked[1].hull(gap.linked[1])],
        gap_words: prefix.gap_words + gap.phrase.source.len(),
        ..*prefix
    }
}

/// A hash of where a rule's words stand and how its gaps lie among them and are labelled, but
/// not of how far the gaps at its edges reach.
#[inline]
fn place(phrase: Phrase, gaps: &[Phrase]) -> u64 {
    let mut hash = gaps
        .iter()
        .fold(u64::from(phrase.label), |hash, gap| hash.rotate_left(21) ^ u64::from(gap.label))
        .wrapping_mul(0xd6e8_feb8_6659_fd93);
    let mut mix = |start: usize, end: usize, gap: u8| {
        let run = if start == end { 0 } else { (start as u64) << 36 | (end as u64) << 9 };
        let product = u128::from(hash ^ run ^ u64::from(gap) << 1 ^ 1) * 0x9e37_79b9_7f4a_7c15;
        hash = product as u64 ^ (product >> 64) as u64;
    };
    let (mut source, mut target) = (phrase.source.start, phrase.target.start);
    for (place, gap) in gaps.iter().enumerate() {
        let index = written_at(place, gaps);
        let written = gaps[index].target;
        mix(std::mem::replace(&mut source, gap.source.end), gap.source.start, 0);
        mix(std::mem::replace(&mut target, written.end), written.start, index as u8);
    }
    mix(source, phrase.source.end, 0);
    mix(target, phrase.target.end, 0);
    hash
}
