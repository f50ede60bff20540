//! The phrase pairs of one sentence pair, and the ways to cut gaps into them.

use mori_text::Link;

use crate::Options;
use crate::options::MAX_SPAN;

/// The positions from `start` up to `end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Span {
    pub(crate) start: usize,
    pub(crate) end: usize,
}

impl Span {
    pub(crate) fn len(self) -> usize {
        self.end - self.start
    }

    fn contains(self, inner: Self) -> bool {
        self.start <= inner.start && inner.end <= self.end
    }

    fn overlaps(self, other: Self) -> bool {
        self.start < other.end && other.start < self.end
    }

    /// The smallest span around both; an empty span adds nothing.
    fn hull(self, other: Self) -> Self {
        Self { start: self.start.min(other.start), end: self.end.max(other.end) }
    }
}

const UNLINKED: Span = Span { start: usize::MAX, end: 0 };

/// Two spans with a link between them, and no link that leaves them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Phrase {
    pub(crate) source: Span,
    pub(crate) target: Span,
    pub(crate) label: u32,
    /// Whether it has an unlinked word at an edge.
    is_loose: bool,
}

impl Phrase {
    pub(crate) fn new(source: Span, target: Span, label: u32) -> Self {
        Self { source, target, label, is_loose: false }
    }
}

/// For each word of a pair, the span of those that it is linked to.
pub(crate) struct LinkSpans {
    targets_of: Vec<Span>,
    sources_of: Vec<Span>,
}

impl LinkSpans {
    pub(crate) fn new(source_len: usize, target_len: usize, links: &[Link]) -> Self {
        let (mut targets_of, mut sources_of) =
            (vec![UNLINKED; source_len], vec![UNLINKED; target_len]);
        for link in links {
            let (source, target) = (usize::from(link.source), usize::from(link.target));
            targets_of[source] = targets_of[source].hull(Span { start: target, end: target + 1 });
            sources_of[target] = sources_of[target].hull(Span { start: source, end: source + 1 });
        }
        Self { targets_of, sources_of }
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
        let is_free = |span: &&Span| **span == UNLINKED;
        let before =
            self.sources_of[..target.start].iter().rev().take(room).take_while(is_free).count();
        let after = self.sources_of[target.end..].iter().take(room).take_while(is_free).count();
        (0..=before).flat_map(move |left| {
            (0..=after.min(room - left))
                .map(move |right| Span { start: target.start - left, end: target.end + right })
        })
    }
}

/// The phrases of the current sentence pair.
#[derive(Default)]
pub(crate) struct Phrases {
    /// Sorted by source span.
    all: Vec<Phrase>,
    /// Those that may be cut out of others.
    gaps: Vec<Phrase>,
    /// For each source position, the first gap that starts there or later.
    first_at: Vec<usize>,
    /// For each source position, the first link from there on.
    first_link: Vec<usize>,
}

impl Phrases {
    /// `label_of` gives the label of a target span.
    pub(crate) fn find(
        &mut self,
        (source_len, target_len): (usize, usize),
        links: &[Link],
        options: &Options,
        mut label_of: impl FnMut(Span) -> u32,
    ) {
        let spans = LinkSpans::new(source_len, target_len, links);
        let max_span = options.max_span.min(MAX_SPAN);
        let most_loose = if options.tight { [0; 2] } else { options.max_loose_words };
        self.all.clear();

        for start in 0..source_len {
            let mut target = UNLINKED;
            for end in start + 1..=source_len.min(start + max_span) {
                let source = Span { start, end };
                target = target.hull(spans.targets_of[end - 1]);
                if target == UNLINKED || target.len() > max_span {
                    continue;
                }
                let is_free = |span: &&Span| **span == UNLINKED;
                let words = spans.targets_of[start..end].iter();
                let loose = words.clone().take_while(is_free).count()
                    + words.rev().take_while(is_free).count();
                if loose <= most_loose[0] && spans.stays_within(target, source) {
                    let room = most_loose[1].min(max_span - target.len());
                    self.all.extend(spans.widenings(target, room).map(|wider| Phrase {
                        source,
                        target: wider,
                        label: label_of(wider),
                        is_loose: loose > 0 || wider != target,
                    }));
                }
            }
        }
        self.gaps.clear();
        self.gaps.extend(self.all.iter().filter(|gap| {
            (options.loose_gaps || !gap.is_loose) && gap.target.len() >= options.min_gap_target
        }));
        self.first_at.clear();
        self.first_at.extend(
            (0..=source_len).map(|at| self.gaps.partition_point(|gap| gap.source.start < at)),
        );
        self.first_link.clear();
        self.first_link.extend(
            (0..=source_len).map(|at| links.partition_point(|link| usize::from(link.source) < at)),
        );
    }

    pub(crate) fn all(&self) -> &[Phrase] {
        &self.all
    }

    /// Where the links of these source words are among the sentence's.
    pub(crate) fn links_of(&self, source: Span) -> std::ops::Range<usize> {
        self.first_link[source.start]..self.first_link[source.end]
    }

    /// Shows `visit` each set of gaps, in source order, that makes `phrase` an allowed rule.
    /// A set that is not `is_new` is passed over, with all those that start with it.
    pub(crate) fn for_each_rule(
        &self,
        phrase: Phrase,
        options: &Options,
        gaps: &mut Vec<Phrase>,
        is_new: &mut impl FnMut(&[Phrase]) -> bool,
        visit: &mut impl FnMut(&[Phrase]),
    ) {
        let (mut source_words, mut target_words, mut links) =
            (phrase.source.len(), phrase.target.len(), self.links_of(phrase.source).len());
        for gap in &*gaps {
            source_words -= gap.source.len();
            target_words -= gap.target.len();
            links -= self.links_of(gap.source).len();
        }
        if source_words == 0
            || target_words == 0
            || (options.require_link && links == 0)
            || !is_new(gaps)
        {
            return;
        }
        let symbols = source_words + gaps.len();
        if symbols <= options.max_source_symbols
            && target_words + gaps.len() <= options.max_target_symbols
        {
            visit(gaps);
        }
        if gaps.len() >= options.max_gaps {
            return;
        }

        // The symbols up to the last gap are fixed, and limit how far on the next can start.
        let free = gaps.last().map_or(phrase.source.start, |gap| gap.source.end);
        let fixed = symbols - (phrase.source.end - free);
        let last = phrase
            .source
            .end
            .min(free.saturating_add(options.max_source_symbols.saturating_sub(fixed)));
        let first = last.min(free + usize::from(!gaps.is_empty() && !options.adjacent_gaps));
        // The final gap must be long enough to bring the rule within the limit.
        let excess = if gaps.len() + 1 == options.max_gaps {
            (symbols + 1).saturating_sub(options.max_source_symbols)
        } else {
            0
        };
        let shortest = options.min_gap_source.max(excess);
        let of_length = |start: usize| {
            let from_here = self.gaps[self.first_at[start]..self.first_at[start + 1]].iter();
            from_here
                .skip_while(move |gap| gap.source.len() < shortest)
                .take_while(|gap| gap.source.end <= phrase.source.end)
        };
        for start in first..last.min((phrase.source.end + 1).saturating_sub(shortest)) {
            for &gap in of_length(start) {
                if phrase.target.contains(gap.target)
                    && !gaps.iter().any(|other| other.target.overlaps(gap.target))
                {
                    gaps.push(gap);
                    self.for_each_rule(phrase, options, gaps, is_new, visit);
                    gaps.pop();
                }
            }
        }
    }
}
