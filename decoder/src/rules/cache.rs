//! The arrays of the rule cache, and the compiling of a rule.

use std::ops::Range;
use std::panic::{RefUnwindSafe, UnwindSafe};

use hashbrown::HashMap;
use mori_grammar::{Node, RuleBody, RuleOffset};
use mori_text::{Result, Vocabulary};

use super::ngram::NgramScorer;
use crate::features::{CompiledRule, CustomScorer, RuleTexts, Scorer};
use crate::ids::{
    BundleId, FeatureId, IdRange, IdVec, LabelId, RuleId, SyntheticId, TableId, TextId,
};
use crate::model::Model;

/// The cache is emptied between sentences once it holds this many items: about 8 MiB.
const CAPACITY: usize = 400_000;
const UNCOMPILED: u32 = u32::MAX;

/// Where the rules of a bundle are stored.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Origin {
    Table { table: TableId, node: Node },
    Synthetic(Purpose),
}

/// Why a rule that is in no table was made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// It copies an unknown word.
    PassThrough,
    /// It is a term, or came from another source of rules.
    Input,
    /// It keeps the children of a constituent in their order.
    Glue,
    /// It is the top of every derivation, and counters pass over it.
    Goal,
}

/// Rules with one source side and one label, best first.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bundle {
    pub(crate) origin: Origin,
    pub(crate) label: LabelId,
    pub(crate) source_len: u32,
    /// This may be empty until the bundle is [opened](RuleCache::open).
    pub(crate) rules: IdRange<RuleId>,
    /// The estimate of the best rule.
    pub(crate) best: f32,
}

/// Where the words and features of a rule are.
#[derive(Clone, Copy, Debug)]
pub(super) enum Body {
    Packed(RuleOffset),
    Synthetic(SyntheticId),
    /// It is a copy that a program's features have scored.
    Copy(TextId),
}

/// What the search needs of a rule.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ScoredRule {
    /// The weighted sum of the stateless features. It is complete once the rule is compiled.
    pub(crate) score: f32,
    /// The same, plus an estimate of the stateful features. Rules are sorted by it.
    pub(crate) estimate: f32,
    pub(super) body: Body,
    first_run: u32,
}

impl ScoredRule {
    #[inline]
    pub(super) fn new(score: f32, estimate: f32, body: Body) -> Self {
        Self { score, estimate, body, first_run: UNCOMPILED }
    }

    /// The rule as scorers take it. It must have been compiled.
    #[inline]
    pub(crate) fn compiled<'a>(&self, texts: &'a RuleTexts) -> CompiledRule<'a> {
        let text = if let Body::Copy(text) = self.body { Some(text) } else { None };
        CompiledRule { first_run: self.first_run as usize, text, texts }
    }
}

/// A rule in full, with the model's feature numbers.
#[derive(Clone, Debug, Default)]
pub(crate) struct Description {
    pub(crate) body: RuleBody,
    pub(crate) features: Vec<(FeatureId, f32)>,
}

/// Where the best rules of a source side are.
#[derive(Clone)]
pub(super) struct Sorted {
    /// In [`RuleCache::groups`].
    pub(super) groups: Range<u32>,
    /// The first group, which is mostly the only one. Having it here saves a cache miss.
    pub(super) first: IdRange<RuleId>,
}

/// A program's features at work on the current sentence.
#[derive(Default)]
pub(crate) struct CustomFeatures {
    pub(super) stateless: Vec<Box<dyn CustomScorer>>,
    pub(crate) stateful: Vec<Box<dyn CustomScorer>>,
    pub(crate) texts: RuleTexts,
    /// For each copy, the rule that it copies and what the stateless features add to its score.
    pub(super) originals: IdVec<TextId, (RuleId, f32)>,
    /// Where the copies start in the cache.
    pub(super) first_copy: Option<RuleId>,
}

// All of it is made afresh for each sentence.
impl UnwindSafe for CustomFeatures {}
impl RefUnwindSafe for CustomFeatures {}

#[derive(Default)]
pub(crate) struct RuleCache {
    pub(crate) bundles: IdVec<BundleId, Bundle>,
    pub(crate) scored: IdVec<RuleId, ScoredRule>,
    pub(crate) ngrams: Vec<NgramScorer>,
    pub(crate) custom: CustomFeatures,
    /// The sorted rules of source sides, label by label.
    pub(super) groups: Vec<(LabelId, IdRange<RuleId>)>,
    pub(super) by_node: HashMap<(TableId, u64), Sorted>,
    /// The best estimates of source sides that have many rules in no order.
    pub(super) estimates: HashMap<(TableId, u64), f32>,
    pub(super) synthetic: IdVec<SyntheticId, Description>,
    pub(super) synthetic_words: Vocabulary,
    /// Buffers: the rules of a source side with their labels and order, and one decoded rule.
    pub(super) unsorted: Vec<(LabelId, u32, ScoredRule)>,
    pub(super) body: RuleBody,
}

impl RuleCache {
    pub(crate) fn new(model: &Model) -> Self {
        Self { ngrams: model.lms.iter().map(NgramScorer::new).collect(), ..Self::default() }
    }

    /// Drops the last sentence's bundles and copies, and everything if the cache is full. Ids from before the
    /// call are no longer valid.
    pub(crate) fn start_sentence(&mut self) {
        self.bundles.clear();
        if let Some(rule) = self.custom.first_copy.take() {
            self.scored.truncate(rule);
        }
        self.custom.stateless.clear();
        self.custom.stateful.clear();
        self.custom.texts.clear();
        self.custom.originals.clear();

        let runs: usize = self.ngrams.iter().map(|scorer| scorer.runs.len()).sum();
        if self.scored.len()
            + runs
            + 2 * (self.groups.len() + self.estimates.len())
            + 10 * self.synthetic.len()
            > CAPACITY
        {
            self.groups.clear();
            self.scored.clear();
            self.ngrams.iter_mut().for_each(|scorer| scorer.runs.clear());
            self.by_node.clear();
            self.estimates.clear();
            self.synthetic.clear();
            self.synthetic_words = Vocabulary::default();
        }
    }

    /// The stateful features: the language models, then a program's.
    pub(crate) fn scorers(&self) -> impl Iterator<Item = &dyn Scorer> {
        let ngrams = self.ngrams.iter().map(|scorer| scorer as &dyn Scorer);
        ngrams.chain(self.custom.stateful.iter().map(|scorer| &**scorer as &dyn Scorer))
    }

    #[inline]
    pub(crate) fn scorer_count(&self) -> usize {
        self.ngrams.len() + self.custom.stateful.len()
    }

    /// Makes a bundle of the rules from `first` on, which are sorted.
    pub(super) fn finish_bundle(
        &mut self,
        origin: Origin,
        label: LabelId,
        source_len: usize,
        first: RuleId,
    ) -> BundleId {
        let (rules, best) = (self.scored.since(first), self.scored[first].estimate);
        self.bundles.push(Bundle { origin, label, source_len: source_len as u32, rules, best })
    }

    /// Sorts the rules from `first` on. Equal ones keep their order.
    pub(super) fn sort_since(&mut self, first: RuleId) {
        let rules = self.scored.since(first);
        self.scored[rules].sort_by(|a, b| b.estimate.total_cmp(&a.estimate));
    }

    /// A bundle of just one of another's rules.
    pub(crate) fn single(&mut self, bundle: BundleId, rule: RuleId) -> BundleId {
        let best = self.scored[rule].estimate;
        self.bundles.push(Bundle { rules: IdRange::one(rule), best, ..self.bundles[bundle] })
    }

    pub(crate) fn purpose(&self, bundle: BundleId) -> Option<Purpose> {
        match self.bundles[bundle].origin {
            Origin::Synthetic(purpose) => Some(purpose),
            Origin::Table { .. } => None,
        }
    }

    /// Has the language models score the words of a rule, unless they have done so.
    #[inline]
    pub(crate) fn compile(&mut self, model: &Model, bundle: BundleId, rule: RuleId) -> Result<()> {
        match self.scored[rule].first_run {
            UNCOMPILED => self.compile_now(model, self.bundles[bundle].origin, rule),
            _ => Ok(()),
        }
    }

    #[inline(never)]
    pub(super) fn compile_now(&mut self, model: &Model, origin: Origin, id: RuleId) -> Result<()> {
        let rule = &mut self.scored[id];
        let target = match (rule.body, origin) {
            (Body::Copy(text), _) => return self.compile_copy(model, origin, id, text),
            (Body::Synthetic(stored), _) => &self.synthetic[stored].body.target,
            (Body::Packed(offset), Origin::Table { table, node }) => {
                model.tables[table].rules.read(node, offset, &mut self.body)?;
                &self.body.target
            }
            (Body::Packed(_), Origin::Synthetic(_)) => unreachable!("a packed rule has a table"),
        };
        rule.first_run = self.ngrams.first().map_or(0, |scorer| scorer.runs.len() as u32);
        for scorer in &mut self.ngrams {
            scorer.compile(target, |scorer, word| {
                let id = match origin {
                    Origin::Table { table, .. } => {
                        scorer.word_id(table, model.tables[table].rules.target_words(), word)
                    }
                    Origin::Synthetic(_) => {
                        scorer.lm.loaded.word_id(self.synthetic_words.word(word))
                    }
                };
                if let Some(feature) = scorer.lm.unknown_feature
                    && scorer.lm.loaded.model.is_unknown(id)
                {
                    rule.score += model.features.weight(feature);
                }
                id
            });
        }
        Ok(())
    }

    /// A copy shares the runs of its original, which outlive the sentence.
    fn compile_copy(
        &mut self,
        model: &Model,
        origin: Origin,
        copy: RuleId,
        text: TextId,
    ) -> Result<()> {
        let (original, added) = self.custom.originals[text];
        if self.scored[original].first_run == UNCOMPILED {
            self.compile_now(model, origin, original)?;
        }
        let ScoredRule { score, first_run, .. } = self.scored[original];
        let copy = &mut self.scored[copy];
        *copy = ScoredRule { score: score + added, first_run, ..*copy };
        Ok(())
    }
}
