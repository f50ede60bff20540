//! What to extract, how to score it, and what the work may use.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

/// The longest phrase that positions of one byte can describe.
pub(crate) const MAX_SPAN: usize = 255;

/// Which rules are extracted, and how they are scored.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
#[non_exhaustive]
pub struct Options {
    /// The most words on either side of a phrase pair, gaps included. At most 255.
    pub max_span: usize,
    /// The most words and gaps on a source side.
    pub max_source_symbols: usize,
    /// The most words and gaps on a target side.
    pub max_target_symbols: usize,
    /// The most gaps in a rule.
    pub max_gaps: usize,
    /// The most minimal rules that a tree-to-string rule is composed of. The limits on symbols and
    /// gaps do not bind a minimal one, and no span limit binds any.
    pub max_composed: usize,
    /// The fewest source words that a gap covers.
    pub min_gap_source: usize,
    /// The fewest target words that a gap covers.
    pub min_gap_target: usize,
    /// Whether two gaps may touch on the source side.
    pub adjacent_gaps: bool,
    /// Whether a rule must keep a pair of linked words.
    pub require_link: bool,
    /// Whether it must have a target word. If not, a rule such as `X1 を X2 → X2 X1` needs no link
    /// either. If this is not set, it is as `require_link`.
    pub require_target_word: Option<bool>,
    /// Whether the words at the edges of phrases must have links.
    pub tight: bool,
    /// If not: the most unlinked words at the edges of a phrase, on the source and the target side.
    pub max_loose_words: [usize; 2],
    /// And whether such a phrase may be cut out as a gap.
    pub loose_gaps: bool,
    /// Whether a phrase pair shares a count of 1 among its rules, or gives each of them 1.
    pub share_counts: bool,
    /// Whether a rule counts once for each place where its words stand, however many phrases
    /// could fill its gaps there.
    pub count_places: bool,
    /// How the two relative frequencies are smoothed.
    pub smoothing: Smoothing,
    /// The most target sides kept for a source side, the most frequent first; 0 keeps all.
    pub max_targets: usize,
    /// A rule with a gap that was seen only once is kept if it has at most this many words
    /// on its source side.
    pub max_singleton_words: usize,
    /// A grammar of no more rules than this keeps all its singletons.
    pub min_rules_to_prune: u64,
    /// The features of each rule, in order.
    pub features: Vec<Feature>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            max_span: 15,
            max_source_symbols: 5,
            max_target_symbols: MAX_SPAN,
            max_gaps: 2,
            max_composed: 4,
            min_gap_source: 1,
            min_gap_target: 1,
            adjacent_gaps: false,
            require_link: true,
            require_target_word: None,
            tight: true,
            max_loose_words: [MAX_SPAN; 2],
            loose_gaps: true,
            share_counts: false,
            count_places: false,
            smoothing: Smoothing::None,
            max_targets: 0,
            max_singleton_words: MAX_SPAN,
            min_rules_to_prune: 0,
            features: Feature::ALL[..8].to_vec(),
        }
    }
}

impl Options {
    /// Whether a rule that was seen once is dropped, from a grammar of so many.
    pub(crate) fn drops_singleton(&self, (words, gaps): (usize, usize), rule_count: u64) -> bool {
        rule_count > self.min_rules_to_prune && self.is_droppable((words, gaps))
    }

    /// Whether a large grammar drops the singletons that have so many source words and gaps.
    #[inline]
    pub(crate) fn is_droppable(&self, (words, gaps): (usize, usize)) -> bool {
        gaps > 0 && words > self.max_singleton_words
    }

    /// Whether a target side may be gaps alone.
    pub(crate) fn allows_wordless(&self) -> bool {
        !self.require_target_word.unwrap_or(self.require_link)
    }

    #[inline]
    pub(crate) fn span_limit(&self) -> usize {
        self.max_span.min(MAX_SPAN)
    }

    /// The most unlinked words at the edges of a phrase, on the source and the target side.
    #[inline]
    pub(crate) fn loose_limits(&self) -> [usize; 2] {
        if self.tight { [0; 2] } else { self.max_loose_words }
    }

    /// The options that give the rules and the four scores of Moses's `extract-rules`.
    pub fn moses() -> Self {
        let features = Feature::ALL[..4].to_vec();
        Self {
            max_span: 10,
            min_gap_source: 2,
            tight: false,
            share_counts: true,
            features,
            ..Self::default()
        }
    }
}

/// A correction for the optimism of small counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Smoothing {
    /// Plain relative frequencies.
    None,
    /// Counts below 10 are replaced by their Good-Turing estimates.
    GoodTuring,
    /// Counts are discounted, in favour of sides that have many different partners.
    KneserNey,
}

/// A feature of a rule. Logarithms are natural.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Feature {
    /// The log relative frequency of the source side, given the target side.
    SourceGivenTarget,
    /// The log lexical weight of the source words, given the target words.
    LexSourceGivenTarget,
    /// The log relative frequency of the target side, given the source side.
    TargetGivenSource,
    /// The log lexical weight of the target words, given the source words.
    LexTargetGivenSource,
    /// The logarithm of one plus the rule's count.
    Count,
    /// The logarithm of one plus the source side's count.
    SourceCount,
    /// 1 if the rule was seen once.
    Singleton,
    /// 1 if the source side was seen once.
    SourceSingleton,
    /// The number of source words with no link.
    UnlinkedSource,
    /// The number of target words with no link.
    UnlinkedTarget,
    /// The number of gaps.
    Gaps,
    /// 1 if a gap changes places with another gap or with a linked word.
    Reordering,
    /// The source words with no link, each counted from 1 if the corpus always links it down to 0
    /// if it leaves it unlinked one time in four.
    Deleted,
    /// The same for the target words.
    Inserted,
}

impl Feature {
    /// Every feature. The first four are Moses's, in its order.
    pub const ALL: &[Self] = &[
        Self::SourceGivenTarget,
        Self::LexSourceGivenTarget,
        Self::TargetGivenSource,
        Self::LexTargetGivenSource,
        Self::Count,
        Self::SourceCount,
        Self::Singleton,
        Self::SourceSingleton,
        Self::UnlinkedSource,
        Self::UnlinkedTarget,
        Self::Gaps,
        Self::Reordering,
        Self::Deleted,
        Self::Inserted,
    ];

    /// The feature's name in rule tables and weights.
    pub fn name(self) -> &'static str {
        match self {
            Self::SourceGivenTarget => "source_given_target",
            Self::LexSourceGivenTarget => "lex_source_given_target",
            Self::TargetGivenSource => "target_given_source",
            Self::LexTargetGivenSource => "lex_target_given_source",
            Self::Count => "count",
            Self::SourceCount => "source_count",
            Self::Singleton => "singleton",
            Self::SourceSingleton => "source_singleton",
            Self::UnlinkedSource => "unlinked_source",
            Self::UnlinkedTarget => "unlinked_target",
            Self::Gaps => "gaps",
            Self::Reordering => "reordering",
            Self::Deleted => "deleted",
            Self::Inserted => "inserted",
        }
    }

    /// A step to which values can be rounded, so that most fit in a byte. It has their sign.
    pub fn step(self) -> f32 {
        match self {
            Self::SourceGivenTarget | Self::TargetGivenSource => -0.125,
            Self::LexSourceGivenTarget | Self::LexTargetGivenSource => -0.25,
            Self::Count | Self::SourceCount => 0.125,
            Self::Deleted | Self::Inserted => 0.0625,
            _ => 1.0,
        }
    }
}

/// What extraction may use. It does not change the result.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Resources {
    /// Roughly how many bytes extraction may hold, beside the corpus.
    pub memory: usize,
    /// Where the rest goes. The files have no names, so not even a kill leaves them behind.
    pub temporary_folder: PathBuf,
}

impl Default for Resources {
    fn default() -> Self {
        Self { memory: 2 << 30, temporary_folder: std::env::temp_dir() }
    }
}
