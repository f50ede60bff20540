//! Spans, and the phrase pairs that the links of a sentence pair allow.

use mori_text::Link;

use crate::Options;

/// The positions from `start` up to `end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Span {
    pub(crate) start: usize,
    pub(crate) end: usize,
}

impl Span {
    /// The span of one word.
    pub(crate) fn at(position: usize) -> Self {
        Self { start: position, end: position + 1 }
    }

    pub(crate) fn len(self) -> usize {
        self.end - self.start
    }

    pub(crate) fn contains(self, inner: Self) -> bool {
        self.start <= inner.start && inner.end <= self.end
    }

    /// The smallest span around both; an empty span adds nothing.
    pub(crate) fn hull(self, other: Self) -> Self {
        Self { start: self.start.min(other.start), end: self.end.max(other.end) }
    }
}

/// The links of a word that has none. Every span contains it.
pub(crate) const UNLINKED: Span = Span { start: usize::MAX, end: 0 };

/// Two spans with a link between them, and no link that leaves them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Phrase {
    pub(crate) source: Span,
    pub(crate) target: Span,
    pub(crate) label: u32,
}

impl Phrase {
    pub(crate) fn new(source: Span, target: Span, label: u32) -> Self {
        Self { source, target, label }
    }
}

/// For each word of a pair, the span of those that it is linked to.
#[derive(Default)]
pub(crate) struct LinkSpans {
    pub(crate) targets_of: Vec<Span>,
    pub(crate) sources_of: Vec<Span>,
}

impl LinkSpans {
    pub(crate) fn new(source_len: usize, target_len: usize, links: &[Link]) -> Self {
        let mut spans = Self::default();
        spans.set(source_len, target_len, links);
        spans
    }

    pub(crate) fn set(&mut self, source_len: usize, target_len: usize, links: &[Link]) {
        let Self { targets_of, sources_of } = self;
        for (side, len) in [(&mut *targets_of, source_len), (&mut *sources_of, target_len)] {
            side.clear();
            side.resize(len, UNLINKED);
        }
        for link in links {
            let (source, target) = (usize::from(link.source), usize::from(link.target));
            targets_of[source] = targets_of[source].hull(Span::at(target));
            sources_of[target] = sources_of[target].hull(Span::at(source));
        }
    }

    pub(crate) fn is_unlinked(&self, source: usize) -> bool {
        self.targets_of[source] == UNLINKED
    }

    /// Whether no link of these target words leaves `source`.
    fn stays_within(&self, target: Span, source: Span) -> bool {
        self.sources_of[target.start..target.end].iter().all(|&back| source.contains(back))
    }

    /// The shortest target span that makes a phrase with `source`.
    pub(crate) fn partner(&self, source: Span) -> Option<Span> {
        let linked = self.targets_of[source.start..source.end].iter();
        Some(linked.fold(UNLINKED, |all, &own| all.hull(own)))
            .filter(|&target| target != UNLINKED && self.stays_within(target, source))
    }

    /// A target span, and its variants with up to `room` unlinked words at the edges.
    pub(crate) fn widenings(&self, target: Span, room: usize) -> impl Iterator<Item = Span> {
        widenings(&self.sources_of, target, room)
    }

    /// Shows `visit` the target span of each phrase pair, in the order of their source spans.
    pub(crate) fn for_each_phrase(&self, options: &Options, mut visit: impl FnMut(Span)) {
        let (max_span, most_loose) = (options.span_limit(), options.loose_limits());
        let is_free = |span: &&Span| **span == UNLINKED;
        for start in 0..self.targets_of.len() {
            for end in start + 1..=self.targets_of.len().min(start + max_span) {
                let words = self.targets_of[start..end].iter();
                let loose = words.clone().take_while(is_free).count()
                    + words.rev().take_while(is_free).count();
                if let Some(target) = self.partner(Span { start, end })
                    && loose <= most_loose[0]
                    && target.len() <= max_span
                {
                    let room = most_loose[1].min(max_span - target.len());
                    self.widenings(target, room).for_each(&mut visit);
                }
            }
        }
    }
}

/// A span of one side, and its variants with up to `room` unlinked words at the edges.
#[inline]
pub(crate) fn widenings(
    side: &[Span],
    span: Span,
    room: usize,
) -> impl Iterator<Item = Span> + use<> {
    let [before, after] = unlinked_around(side, span, room);
    (0..before + 1).flat_map(move |left| {
        (0..after.min(room - left) + 1)
            .map(move |right| Span { start: span.start - left, end: span.end + right })
    })
}

/// How many unlinked words stand just before a span and just after it, up to `most` of each.
#[inline]
pub(crate) fn unlinked_around(side: &[Span], span: Span, most: usize) -> [usize; 2] {
    let is_free = |links: &&Span| links.end == 0;
    [
        side[..span.start].iter().rev().take(most).take_while(is_free).count(),
        side[span.end..].iter().take(most).take_while(is_free).count(),
    ]
}

/// Which of the gaps has this place on the target side.
#[inline]
pub(crate) fn written_at(place: usize, gaps: &[Phrase]) -> usize {
    let is_before = |a: &Phrase, b: &Phrase| a.target.start < b.target.start;
    match gaps {
        [_] => 0,
        [first, second] => place ^ usize::from(is_before(second, first)),
        _ => {
            let has_place =
                |own| gaps.iter().filter(|other| is_before(other, own)).count() == place;
            gaps.iter().position(has_place).expect("gaps that do not overlap")
        }
    }
}
