//! Synchronous binarisation (Zhang, Huang, Gildea and Knight 2006).
//!
//! Two gaps that are neighbours on both sides of a rule can be joined by a rule of their own,
//! with the words between them. A shift-reduce pass over the gaps finds such pairs, and either
//! ends with two gaps or meets a permutation, such as 2-4-1-3, that has no such pair.

use std::collections::HashMap;
use std::ops::Range;

use mori_text::Link;

use crate::{FeatureId, Grammar, Label, Rule, Rules, Source, Target};

const PREFIX: &str = "part-of-rule:";

/// Whether binarisation made this label. Such a phrase is no translation of anything by itself.
pub fn is_part_label(label: &str) -> bool {
    label.starts_with(PREFIX)
}

/// A grammar with the same derivations as another, in rules of at most two gaps where possible.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Binarized {
    /// One rule for each of the other's, with its label and its features.
    pub tops: Grammar,
    /// The rules for the parts that those gave up, which rules may share. They must never be
    /// pruned, so they are a grammar of their own.
    pub parts: Grammar,
    /// How many rules have more than two gaps and no binarisation, and were left whole.
    pub left_whole: usize,
}

/// One of a rule's gaps, or several that were joined.
#[derive(Clone)]
struct Item {
    label: Label,
    source: Range<usize>,
    target: Range<usize>,
    /// Its gaps' places among those of the target side.
    places: Range<usize>,
}

impl Grammar {
    /// Splits each rule of more than two gaps. A link between words that end up in different
    /// rules is lost.
    ///
    /// A decoder may count rules, and would now count differently. `per_rule` gives the
    /// features that it adds for a rule of so many gaps, and the new rules make up the difference.
    pub fn binarize(&self, per_rule: impl Fn(usize) -> Vec<(String, f32)>) -> Binarized {
        let mut builder = Builder {
            tops: Grammar { names: self.names.clone(), rules: Rules::default() },
            parts: Rules::default(),
            known: HashMap::new(),
            seed: self.rules.len() as u64,
            per_rule: &per_rule,
        };
        let mut left_whole = 0;
        for rule in self.rules.iter() {
            let gaps = gaps(rule);
            if gaps.len() > 2 && reduce(&gaps, |_| Label::default()).len() == 2 {
                builder.split(rule, &gaps);
            } else {
                left_whole += usize::from(gaps.len() > 2);
                builder.tops.rules.push(rule);
            }
        }
        let parts = Grammar { names: builder.tops.names.clone(), rules: builder.parts };
        Binarized { tops: builder.tops, parts, left_whole }
    }
}

fn gaps(rule: Rule) -> Vec<Item> {
    let written = rule.target.iter().enumerate().filter_map(|(position, symbol)| match *symbol {
        Target::Gap(gap) => Some((gap, position)),
        Target::Word(_) => None,
    });
    let mut written: Vec<_> = written.zip(0..).collect();
    written.sort_unstable();
    let item = |((source, label), ((_, target), place))| Item {
        label,
        source: source..source + 1,
        target: target..target + 1,
        places: place..place + 1,
    };
    rule.gaps().zip(written).map(item).collect()
}

fn hull(a: &Range<usize>, b: &Range<usize>) -> Range<usize> {
    a.start.min(b.start)..a.end.max(b.end)
}

/// Joins neighbours, short of joining all. `name` gives the label of each pair.
fn reduce(gaps: &[Item], mut name: impl FnMut(&[Item; 2]) -> Label) -> Vec<Item> {
    let mut stack: Vec<Item> = Vec::new();
    for gap in gaps {
        stack.push(gap.clone());
        while let Some(pair @ [left, right]) = stack.last_chunk() {
            let places = hull(&left.places, &right.places);
            if places.len() > left.places.len() + right.places.len() || places.len() == gaps.len() {
                break;
            }
            let (source, target) =
                (hull(&left.source, &right.source), hull(&left.target, &right.target));
            let joined = Item { label: name(pair), source, target, places };
            stack.truncate(stack.len() - 2);
            stack.push(joined);
        }
    }
    stack
}

/// The sides and links of a rule of two gaps.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Part {
    source: Vec<Source>,
    target: Vec<Target>,
    links: Vec<Link>,
}

impl Part {
    /// What `rule` has within these ranges, with each of `pair` as one gap.
    fn new(rule: Rule, source: Range<usize>, target: Range<usize>, pair: &[Item; 2]) -> Self {
        let gaps = pair.each_ref().map(|item| (&item.source, Source::Gap(item.label)));
        let (source, source_places) = excerpt(rule.source, source, gaps);
        let gaps = [0, 1].map(|gap| (&pair[usize::from(gap)].target, Target::Gap(gap)));
        let (target, target_places) = excerpt(rule.target, target, gaps);
        let moved = |link: &Link| {
            Some(Link {
                source: source_places[usize::from(link.source)]?,
                target: target_places[usize::from(link.target)]?,
            })
        };
        Self { source, target, links: rule.links.iter().filter_map(moved).collect() }
    }

    fn rule<'a>(&'a self, label: Label, features: &'a [(FeatureId, f32)]) -> Rule<'a> {
        Rule { label, source: &self.source, target: &self.target, features, links: &self.links }
    }
}

/// A range of a side with a gap for each of two ranges in it, and where its other symbols went.
fn excerpt<S: Copy>(
    side: &[S],
    within: Range<usize>,
    gaps: [(&Range<usize>, S); 2],
) -> (Vec<S>, Vec<Option<u16>>) {
    let (mut symbols, mut places) = (Vec::new(), vec![None; side.len()]);
    for position in within {
        match gaps.iter().find(|(range, _)| range.contains(&position)) {
            Some(&(range, gap)) => symbols.extend((range.start == position).then_some(gap)),
            None => {
                places[position] = Some(symbols.len() as u16);
                symbols.push(side[position]);
            }
        }
    }
    (symbols, places)
}

struct Builder<'a> {
    tops: Grammar,
    parts: Rules,
    known: HashMap<Part, Label>,
    /// Keeps the parts of two grammars apart, or each would double the derivations of the other.
    seed: u64,
    per_rule: &'a dyn Fn(usize) -> Vec<(String, f32)>,
}

impl Builder<'_> {
    fn split(&mut self, rule: Rule, gaps: &[Item]) {
        let pair = reduce(gaps, |pair @ [left, right]| {
            let (source, target) =
                (hull(&left.source, &right.source), hull(&left.target, &right.target));
            self.part(Part::new(rule, source, target, pair))
        });
        let pair = pair.first_chunk().expect("a rule that reduces to two gaps");
        let top = Part::new(rule, 0..rule.source.len(), 0..rule.target.len(), pair);
        let features = self.features(rule.features, (self.per_rule)(gaps.len()));
        self.tops.rules.push(top.rule(rule.label, &features));
    }

    fn part(&mut self, part: Part) -> Label {
        if let Some(&label) = self.known.get(&part) {
            return label;
        }
        // Named by its content, a part cannot be taken for a different one of another grammar.
        let names = &self.tops.names;
        let mut text = String::new();
        let spelled = Rule { links: &[], ..part.rule(Label(0), &[]) };
        crate::TextFormat::hiero().write(spelled, names, &mut text);
        let sides = text.split_once(' ').map_or("", |(_, sides)| sides);
        let hash = xxhash_rust::xxh3::xxh3_128_with_seed(
            format!("{sides}{:?}", part.links).as_bytes(),
            self.seed,
        );
        let label = self.tops.names.intern_label(&format!("{PREFIX}{hash:032x}"));
        let features = self.features(&[], Vec::new());
        self.parts.push(part.rule(label, &features));
        *self.known.entry(part).or_insert(label)
    }

    /// A rule's own features, plus what it should count for, less what two gaps will count for.
    fn features(
        &mut self,
        own: &[(FeatureId, f32)],
        due: Vec<(String, f32)>,
    ) -> Vec<(FeatureId, f32)> {
        let mut sums: std::collections::BTreeMap<FeatureId, f32> = own.iter().copied().collect();
        let refunds = (self.per_rule)(2).into_iter().map(|(name, value)| (name, -value));
        for (name, value) in due.into_iter().chain(refunds) {
            *sums.entry(FeatureId(self.tops.names.features.intern(&name).0)).or_default() += value;
        }
        sums.into_iter().collect()
    }
}
