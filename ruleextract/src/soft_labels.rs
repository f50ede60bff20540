//! SAMT rules whose labels are preferences and not conditions.
//!
//! Labels split a rule's counts over many copies, and they forbid good derivations. So here each
//! Hiero rule keeps its own features and takes the labels that it had most often. It then gets a
//! variant for each set of its gaps that take any phrase, at a cost. Such a gap has the label `X`,
//! which a unary rule gives to every phrase.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashMap};
use mori_grammar::{FeatureId, Label, Names, Rule, RuleTable, Rules, Source, Target};
use mori_text::Result;
use smallvec::SmallVec;

use crate::{AlignedCorpus, Extraction, Feature, Options, Resources};

/// The label of a phrase with no other, and of a gap that takes any.
const ANY: Label = Label(0);
/// Rarer labels than so many become [`ANY`]. Each one costs the parser time.
const MOST_LABELS: usize = 200;
/// The gaps after so many take any phrase, since each doubles the variants.
const MOST_LABELLED_GAPS: usize = 3;

/// The label of a rule, and then those of its gaps.
type Labelling = SmallVec<[Label; 4]>;

/// What was seen of one Hiero rule.
#[derive(Clone, Default)]
struct Seen {
    commonest: Labelling,
    count: f32,
    total: f32,
    /// How often its target side was one constituent.
    as_constituent: f32,
}

/// The labels that the rules of a Hiero table had in a corpus with target trees.
pub struct SoftLabels<'a> {
    hiero: &'a RuleTable,
    names: Names,
    /// The number in `names` of each label that was extracted.
    kept: Vec<Label>,
    hasher: DefaultHashBuilder,
    seen: HashMap<u64, Seen>,
}

/// Stands for a rule without its labels.
fn key(hasher: &DefaultHashBuilder, rule: &Rule) -> u64 {
    let unlabelled = |&symbol: &Source| match symbol {
        Source::Gap(_) => Source::Gap(ANY),
        word => word,
    };
    hasher
        .hash_one((SmallVec::<[_; 8]>::from_iter(rule.source.iter().map(unlabelled)), rule.target))
}

impl<'a> SoftLabels<'a> {
    /// The name of the label that every phrase can take.
    pub const ANY: &'static str = "X";

    /// The features that follow those of the Hiero rules, each with a step to round it to: the
    /// gaps that need their label, those that go without it, the same weighted by the share of the
    /// commonest labels, the logarithm of that share, and how often the rule made a constituent.
    pub const FEATURES: [(&'static str, f32); 5] = [
        ("label_match", 1.0),
        ("label_mismatch", 1.0),
        ("label_mismatch_share", 0.0625),
        ("label_probability", -0.125),
        ("constituent", 0.0625),
    ];

    /// `hiero` must have been extracted from the same corpus with the same options.
    pub fn count(
        hiero: &'a RuleTable,
        corpus: &AlignedCorpus,
        options: &Options,
        resources: &Resources,
        progress: &(dyn Fn(f64) + Sync),
    ) -> Result<Self> {
        let (hasher, mut seen) = (DefaultHashBuilder::default(), HashMap::new());
        hiero.for_each_rule(|rule| {
            seen.insert(key(&hasher, &rule), Seen::default());
            Ok(())
        })?;

        let mut options = options.clone();
        (options.features, options.max_targets, options.max_singleton_words) =
            (vec![Feature::Count], 0, usize::MAX);
        let extraction = Extraction::count(corpus, &options, resources, progress)?;
        let labels = extraction.names().labels.clone();
        let is_constituent =
            Vec::from_iter(labels.words().map(|name| corpus.parses.labels.get(name).is_some()));
        let add = |batch: &mut Vec<_>, rules: &Rules| {
            batch.extend(rules.iter().map(|rule| {
                let labels = [rule.label].into_iter().chain(rule.gaps().map(|(_, label)| label));
                (key(&hasher, &rule), Labelling::from_iter(labels), rule.features[0].1.exp_m1())
            }))
        };
        let mut uses = vec![0.0; labels.len()];
        let deliver = |batch: Vec<(u64, Labelling, f32)>| {
            for (key, labelling, count) in batch {
                let Some(seen) = seen.get_mut(&key) else { continue };
                let label = labelling[0].0 as usize;
                uses[label] += f64::from(count);
                seen.total += count;
                seen.as_constituent += if is_constituent[label] { count } else { 0.0 };
                if count > seen.count {
                    (seen.commonest, seen.count) = (labelling, count);
                }
            }
            Ok(())
        };
        extraction.score(Vec::new, add, deliver, &|_| ())?;

        let mut names = hiero.names()?;
        Self::FEATURES.iter().for_each(|(name, _)| _ = names.features.intern(name));
        let mut by_use = Vec::from_iter(labels.words().enumerate());
        by_use.sort_by(|a, b| uses[b.0].total_cmp(&uses[a.0]));
        let mut kept = vec![ANY; labels.len()];
        for &(label, name) in by_use.iter().take(MOST_LABELS) {
            kept[label] = names.intern_label(name);
        }
        Ok(Self { hiero, names, kept, hasher, seen })
    }

    /// The names behind the numbers in the rules.
    pub fn names(&self) -> &Names {
        &self.names
    }

    /// Shows `visit` the rules of each source side. The sides come in no sorted order.
    pub fn for_each_side(&self, mut visit: impl FnMut(&Rules)) -> Result<()> {
        let (mut source, mut sides) = (Vec::new(), BTreeMap::<Vec<Source>, Rules>::new());
        self.hiero.for_each_rule(|rule| {
            if rule.source != source {
                std::mem::take(&mut sides).values().for_each(&mut visit);
                source = rule.source.to_vec();
            }
            self.add_variants(rule, &mut sides);
            Ok(())
        })?;
        for label in (1..self.names.labels.len() as u32).map(Label) {
            let (source, target) = (&[Source::Gap(label)], &[Target::Gap(0)]);
            let unary = Rule { label: ANY, source, target, features: &[], links: &[] };
            sides.entry(source.to_vec()).or_default().push(unary);
        }
        sides.values().for_each(visit);
        Ok(())
    }

    fn add_variants(&self, rule: Rule, sides: &mut BTreeMap<Vec<Source>, Rules>) {
        let seen = &self.seen[&key(&self.hasher, &rule)];
        let mut labels = seen.commonest.iter().map(|label| self.kept[label.0 as usize]);
        let label = labels.next().unwrap_or(ANY);
        let gaps = rule.gaps().map(|(position, _)| position).zip(labels);
        let labelled: Vec<_> = gaps.filter(|gap| gap.1 != ANY).take(MOST_LABELLED_GAPS).collect();
        // What was seen once says little about the next time.
        let share = seen.count.max(0.5) / (seen.total + 1.0);
        let constituent = (seen.as_constituent + 0.1) / (seen.total + 0.5);
        for set in 0..1u32 << labelled.len() {
            let mut source = rule.source.to_vec();
            for (_, &(position, label)) in
                (0..).zip(&labelled).filter(|(bit, _)| set >> bit & 1 == 1)
            {
                source[position] = Source::Gap(label);
            }
            let matched = set.count_ones() as f32;
            let mismatched = labelled.len() as f32 - matched;
            let own = [matched, mismatched, mismatched * share, share.ln(), constituent];
            let ids = (self.hiero.features().len() as u32..).map(FeatureId);
            let features = &Vec::from_iter(rule.features.iter().copied().chain(ids.zip(own)));
            let side = sides.entry(source.clone()).or_default();
            side.push(Rule { label, source: &source, features, ..rule });
        }
    }
}
