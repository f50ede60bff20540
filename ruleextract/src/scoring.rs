//! The features of the rules of one source side.

use mori_grammar::{FeatureId, Label, Rule, Rules, Source, Target};
use mori_text::{Link, WordId};
use smallvec::SmallVec;

use crate::alphabet::Alphabet;
use crate::lexicon::Lexicon;
use crate::records::{Counted, Tally, codes};
use crate::{Feature, Options, Smoothing};

/// How many distinct rules occurred once, twice, and so on; the last entry takes the rest.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Frequencies(pub(crate) [u64; 12]);

impl Frequencies {
    pub(crate) fn add(&mut self, occurrences: u32) {
        self.0[occurrences.min(11) as usize] += 1;
    }

    pub(crate) fn merge(self, other: Self) -> Self {
        Self(std::array::from_fn(|index| self.0[index] + other.0[index]))
    }

    pub(crate) fn rule_count(&self) -> u64 {
        self.0.iter().sum()
    }

    /// What a rule of so many occurrences gives up, as a number of occurrences.
    fn discount(&self, smoothing: Smoothing, occurrences: u32) -> f32 {
        let rules_with = |count: u32| self.0[count as usize] as f32 + 0.1;
        let good_turing =
            |count: u32| (count + 1) as f32 * rules_with(count + 1) / rules_with(count);
        let (count, kept) = match smoothing {
            Smoothing::GoodTuring if occurrences < 10 => (occurrences, good_turing(occurrences)),
            Smoothing::KneserNey => {
                let count = occurrences.min(3);
                (count, good_turing(count) * rules_with(1) / (rules_with(1) + 2.0 * rules_with(2)))
            }
            _ => return 0.0,
        };
        (count as f32 - kept).clamp(0.0, count as f32 - 0.01)
    }
}

/// Scores source sides one after another.
pub(crate) struct Scorer<'a> {
    options: &'a Options,
    alphabet: &'a Alphabet,
    lexicon: &'a Lexicon,
    rule_count: u64,
    discounts: [f32; 11],
    source: Vec<Source>,
    /// The source side again, with `None` for gaps and brackets.
    source_words: Vec<Option<WordId>>,
    words: usize,
    gaps: usize,
    label: Label,
    target: Vec<Target>,
    links: Vec<Link>,
    features: Vec<(FeatureId, f32)>,
    rules: Rules,
}

impl<'a> Scorer<'a> {
    pub(crate) fn new(
        options: &'a Options,
        alphabet: &'a Alphabet,
        lexicon: &'a Lexicon,
        frequencies: &Frequencies,
    ) -> Self {
        let discounts = std::array::from_fn(|count| {
            frequencies.discount(options.smoothing, count.max(1) as u32)
        });
        let (source, source_words, label, target, links, features, rules) = Default::default();
        Self {
            options,
            alphabet,
            lexicon,
            rule_count: frequencies.rule_count(),
            discounts,
            source,
            source_words,
            words: 0,
            gaps: 0,
            label,
            target,
            links,
            features,
            rules,
        }
    }

    /// The rules that are kept of `side`, which holds all those of one source side but for
    /// some singletons that were `dropped` on the way.
    pub(crate) fn score(&mut self, side: &mut Vec<Counted>, dropped: u32) -> &Rules {
        side.sort_unstable_by(|a, b| {
            b.rule.count.total_cmp(&a.rule.count).then_with(|| a.sides.cmp(&b.sides))
        });
        let count = side.iter().map(|rule| f64::from(rule.rule.count)).sum::<f64>();
        let total = Tally {
            count: (count + f64::from(dropped)) as f32,
            items: side.len() as u32 + dropped,
        };
        self.rules.clear();
        self.source.clear();
        self.source.extend(codes(side[0].sides.source).map(|code| self.alphabet.symbol(code)));
        self.source_words.clear();
        self.source_words.extend(self.source.iter().map(|&symbol| self.alphabet.word(symbol)));

        (self.words, self.gaps) = self.alphabet.words_and_gaps(side[0].sides.source);
        if self.options.drops_singleton((self.words, self.gaps), self.rule_count) {
            side.retain(|rule| rule.rule.items > 1);
        }
        if (1..side.len()).contains(&self.options.max_targets) {
            self.keep_likeliest(side);
        }
        for counted in side.iter() {
            self.unpack(counted);
            self.fill_features(counted, total);
            let Self { label, source, target, links, features, .. } = self;
            self.rules.push(Rule { label: *label, source, target, features, links });
        }
        &self.rules
    }

    /// Cuts a sorted side down to the limit. Lexical weights decide among equal counts.
    fn keep_likeliest(&mut self, side: &mut Vec<Counted>) {
        let lowest = side[self.options.max_targets - 1].rule.count;
        side.retain(|rule| rule.rule.count >= lowest);
        let tied = side.partition_point(|rule| rule.rule.count > lowest);
        side[tied..].sort_by_cached_key(|counted| {
            self.unpack(counted);
            let (source, target) =
                self.lexicon.weights(&self.source_words, &self.target, &self.links);
            (-1000.0 * (source + target)) as u32
        });
        side.truncate(self.options.max_targets);
    }

    fn unpack(&mut self, counted: &Counted) {
        let mut order = counted.sides.order.iter();
        let mut gap = || Target::Gap(*order.next().expect("a place for each gap"));
        self.target.clear();
        self.target.extend(
            codes(counted.sides.target)
                .map(|code| code.checked_sub(1).map(WordId).map_or_else(&mut gap, Target::Word)),
        );
        self.label = Label(codes(order.as_slice()).next().unwrap_or(0));
        self.links.clear();
        self.links.extend(
            counted
                .links
                .as_chunks()
                .0
                .iter()
                .map(|&[i, j]| Link { source: i.into(), target: j.into() }),
        );
    }

    fn fill_features(&mut self, counted: &Counted, source: Tally) {
        let Counted { rule, target, .. } = *counted;
        let (lex_source, lex_target) =
            self.lexicon.weights(&self.source_words, &self.target, &self.links);
        let gaps = self.gaps;
        self.features.clear();
        for (id, feature) in (0..).zip(&self.options.features) {
            let value = match feature {
                Feature::SourceGivenTarget => self.log_probability(rule, target, source),
                Feature::TargetGivenSource => self.log_probability(rule, source, target),
                Feature::LexSourceGivenTarget => lex_source,
                Feature::LexTargetGivenSource => lex_target,
                Feature::Count => (1.0 + rule.count).ln(),
                Feature::SourceCount => (1.0 + source.count).ln(),
                Feature::Singleton => f32::from(rule.items == 1),
                Feature::SourceSingleton => f32::from(rule.items == 1 && source.items == 1),
                Feature::UnlinkedSource => (self.words - self.linked(|link| link.source)) as f32,
                Feature::UnlinkedTarget => {
                    (self.target.len() - gaps - self.linked(|link| link.target)) as f32
                }
                Feature::Gaps => gaps as f32,
                Feature::Reordering => f32::from(self.is_reordering()),
                Feature::Deleted => self.lexicon.deleted(&self.source_words, &self.links),
                Feature::Inserted => self.lexicon.inserted(&self.target, &self.links),
            };
            self.features.push((FeatureId(id), value));
        }
    }

    fn log_probability(&self, rule: Tally, given: Tally, predicted: Tally) -> f32 {
        // A shared count is discounted in proportion.
        let discount = self.discounts[rule.items.min(10) as usize] * rule.count / rule.items as f32;
        let handed_back = match self.options.smoothing {
            Smoothing::KneserNey => {
                discount * given.items as f32 * predicted.items as f32 / self.rule_count as f32
            }
            _ => 0.0,
        };
        ((rule.count - discount + handed_back) / given.count).ln().min(0.0)
    }

    /// The number of distinct positions that have a link on one side.
    fn linked(&self, side: impl Fn(&Link) -> u16) -> usize {
        let is_first = |(index, link): &(usize, &Link)| {
            self.links[..*index].iter().all(|earlier| side(earlier) != side(link))
        };
        self.links.iter().enumerate().filter(is_first).count()
    }

    fn is_reordering(&self) -> bool {
        let source_gaps =
            (0..).zip(&self.source).filter(|(_, symbol)| matches!(symbol, Source::Gap(_)));
        let link_gap = |(gap, (source, _)): (u8, (u16, _))| {
            Some(Link {
                source,
                target: self.target.iter().position(|&symbol| symbol == Target::Gap(gap))? as u16,
            })
        };
        let gaps: SmallVec<[Link; 4]> =
            (0..=u8::MAX).zip(source_gaps).filter_map(link_gap).collect();
        let crosses = |a: &Link, b: &Link| (a.source < b.source) != (a.target < b.target);
        gaps.iter().any(|gap| gaps.iter().chain(&self.links).any(|other| crosses(gap, other)))
    }
}
