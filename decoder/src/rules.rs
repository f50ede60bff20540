//! One thread's cache of rules, prepared no further than the search has needed.
//!
//! A source side that the parser matches is *ranked*: its rules get one score each, and the
//! best make a bundle. A rule that the search reaches is *compiled*: its runs of words become
//! language model fragments. Both outlive the sentence.

use std::ops::Range;

use hashbrown::HashMap;
use mori_grammar::{Estimator, Node, RuleBody, RuleOffset, Target};
use mori_lm::Boundary;
use mori_text::{Link, Result, Vocabulary, WordId};

use crate::config::Counted;
use crate::features::Feature;
use crate::labels::Category;
use crate::language_model::LmScorer;
use crate::model::Model;

/// The cache is emptied between sentences once it holds this many items: about 8 MiB.
const CAPACITY: usize = 400_000;
const UNCOMPILED: u32 = u32::MAX;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct BundleId(pub(crate) u32);

/// A rule's place in the cache. Those of one bundle are consecutive, best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct RuleId(pub(crate) u32);

#[derive(Clone, Copy, Debug)]
pub(crate) enum Origin {
    Table {
        table: u32,
        node: Node,
    },
    /// A rule that the decoder made for one input.
    Made(u32),
}

/// Rules with one source side and one label.
#[derive(Clone, Debug)]
pub(crate) struct Bundle {
    pub(crate) origin: Origin,
    pub(crate) label: Category,
    pub(crate) source_len: u32,
    pub(crate) rules: Range<u32>,
    /// The estimate of the best rule.
    pub(crate) best: f32,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Ranked {
    /// The weighted sum of every feature but the language models.
    pub(crate) score: f32,
    /// That, and a guess at the language models.
    pub(crate) estimate: f32,
    /// Once it is compiled, a hash of its words that adds up over a derivation.
    pub(crate) words: u32,
    offset: RuleOffset,
    pieces: u32,
}

/// A gap and the run of words after it, for one language model. A rule's first piece has no
/// gap, and holds the score of all its runs.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Piece {
    pub(crate) run: Boundary,
    pub(crate) gap: u32,
    pub(crate) score: f32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    PassThrough,
    Term,
    /// Keeps the children of a constituent in their order.
    Glue,
    /// Tops off a whole sentence, and counts as no rule.
    Goal,
}

/// A rule in full, with the model's feature numbers.
#[derive(Clone, Debug, Default)]
pub(crate) struct Description {
    pub(crate) body: RuleBody,
    pub(crate) features: Vec<(Feature, f32)>,
}

pub(crate) struct RuleCache {
    pub(crate) bundles: Vec<Bundle>,
    pub(crate) ranked: Vec<Ranked>,
    pub(crate) pieces: Vec<Piece>,
    pub(crate) scorers: Vec<LmScorer>,
    by_node: HashMap<(u32, u64), Range<u32>>,
    made: Vec<(Purpose, Description)>,
    made_words: Vocabulary,
    candidates: Vec<(Category, u32, Ranked)>,
    body: RuleBody,
}

impl Model {
    /// The values of the counting features for one rule.
    pub(crate) fn counts(
        &self,
        source_len: usize,
        rank: usize,
        target_words: usize,
    ) -> impl Iterator<Item = (Feature, f32)> {
        self.counters.iter().map(move |&(feature, of, value)| {
            let count = match of {
                Counted::TargetWords => target_words,
                Counted::SourceWords => source_len - rank,
                Counted::Rules => 1,
                Counted::RulesOfRank(wanted) => usize::from(usize::from(wanted) == rank),
            };
            (feature, value * count as f32)
        })
    }

    fn counted_score(&self, source_len: usize, rank: usize, target_words: usize) -> f32 {
        self.counts(source_len, rank, target_words)
            .map(|(feature, value)| self.features.weight(feature) * value)
            .sum()
    }
}

impl RuleCache {
    pub(crate) fn new(model: &Model) -> Self {
        let scorers = model.lms.iter().map(|lm| LmScorer::new(&lm.loaded)).collect();
        let (bundles, ranked, pieces, by_node, made, made_words, candidates, body) =
            Default::default();
        Self { bundles, ranked, pieces, scorers, by_node, made, made_words, candidates, body }
    }

    /// Keeps memory flat. It makes every id invalid, so it is for between sentences.
    pub(crate) fn trim(&mut self) {
        if self.ranked.len() + self.pieces.len() + 4 * self.bundles.len() + 10 * self.made.len()
            > CAPACITY
        {
            self.bundles.clear();
            self.ranked.clear();
            self.pieces.clear();
            self.by_node.clear();
            self.made.clear();
            self.made_words = Vocabulary::default();
        }
    }

    #[inline]
    pub(crate) fn bundle(&self, id: BundleId) -> &Bundle {
        &self.bundles[id.0 as usize]
    }

    /// The bundles of a source side, one for each label.
    pub(crate) fn rank(
        &mut self,
        model: &Model,
        table_index: u32,
        node: Node,
    ) -> Result<Range<u32>> {
        if let Some(known) = self.by_node.get(&(table_index, node.id())) {
            return Ok(known.clone());
        }
        let table = &model.tables[table_index as usize];
        let origin = Origin::Table { table: table_index, node };
        // The table's own estimates also stand in for class models, which agree on lengths.
        let is_stored = |lm: &crate::model::Lm| {
            table.rules.estimator().is_some_and(|stored| {
                lm.loaded.has_classes() || stored == lm.loaded.model.fingerprint()
            })
        };
        let stored_weight: f32 =
            model.lms.iter().filter(|lm| is_stored(lm)).map(|lm| lm.weight).sum();
        let fixed = model.counted_score(node.source_len(), node.rank(), 0);
        let per_word = model.counted_score(node.source_len(), node.rank(), 1) - fixed;

        let mut candidates = std::mem::take(&mut self.candidates);
        candidates.clear();
        table.rules.scan(node, |offset, rule| {
            let score = rule.score(&table.weights)? + fixed + per_word * rule.word_count() as f32;
            let ranked = Ranked {
                score,
                estimate: score + stored_weight * rule.estimate(),
                words: 0,
                offset,
                pieces: UNCOMPILED,
            };
            candidates.push((
                *table.categories.get(rule.label().0 as usize)?,
                candidates.len() as u32,
                ranked,
            ));
            Some(())
        })?;
        for (index, lm) in model.lms.iter().enumerate().filter(|(_, lm)| !is_stored(lm)) {
            for (_, _, ranked) in &mut candidates {
                table.rules.read(node, ranked.offset, &mut self.body)?;
                let mut live = LiveEstimator {
                    model,
                    lm: index,
                    table: table_index,
                    scorer: &mut self.scorers[index],
                };
                ranked.estimate += lm.weight * self.body.estimate(&mut live);
            }
        }

        let by_estimate = |a: &(_, u32, Ranked), b: &(_, u32, Ranked)| {
            b.2.estimate.total_cmp(&a.2.estimate).then(a.1.cmp(&b.1))
        };
        if candidates.len() > table.table_limit {
            candidates.select_nth_unstable_by(table.table_limit, by_estimate);
            candidates.truncate(table.table_limit);
        }
        candidates.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| by_estimate(a, b)));
        let first = self.bundles.len() as u32;
        for group in candidates.chunk_by(|a, b| a.0 == b.0) {
            self.add_bundle(
                origin,
                group[0].0,
                node.source_len(),
                group.iter().map(|candidate| candidate.2),
            );
        }
        self.candidates = candidates;
        self.by_node.insert((table_index, node.id()), first..self.bundles.len() as u32);
        Ok(first..self.bundles.len() as u32)
    }

    fn add_bundle(
        &mut self,
        origin: Origin,
        label: Category,
        source_len: usize,
        rules: impl Iterator<Item = Ranked>,
    ) -> BundleId {
        let first = self.ranked.len();
        self.ranked.extend(rules);
        let rules = first as u32..self.ranked.len() as u32;
        self.bundles.push(Bundle {
            origin,
            label,
            source_len: source_len as u32,
            rules,
            best: self.ranked[first].estimate,
        });
        BundleId(self.bundles.len() as u32 - 1)
    }

    /// A bundle of just one of another's rules.
    pub(crate) fn single(&mut self, bundle: BundleId, rule: RuleId) -> BundleId {
        let best = self.ranked[rule.0 as usize].estimate;
        self.bundles.push(Bundle {
            rules: rule.0..rule.0 + 1,
            best,
            ..self.bundle(bundle).clone()
        });
        BundleId(self.bundles.len() as u32 - 1)
    }

    /// Makes a rule for the current input. In `target`, `None` is its next gap.
    pub(crate) fn make<'a>(
        &mut self,
        model: &Model,
        purpose: Purpose,
        (label, source_len): (Category, usize),
        target: impl IntoIterator<Item = Option<&'a str>>,
        feature: Option<(Feature, f32)>,
    ) -> Result<BundleId> {
        let (mut made, mut gaps) = (Description::default(), 0..=u8::MAX);
        let mut gap = || Target::Gap(gaps.next().expect("a rule within the limit of gaps"));
        made.body.target.extend(target.into_iter().map(|word| {
            word.map_or_else(&mut gap, |word| Target::Word(self.made_words.intern(word)))
        }));
        made.features.extend(feature);
        let rank =
            made.body.target.iter().filter(|symbol| matches!(symbol, Target::Gap(_))).count();
        if purpose != Purpose::Goal {
            let words = made.body.target.len() - rank;
            made.features.extend(model.counts(source_len, rank, words));
            let all_pairs = (0..source_len as u16)
                .flat_map(|source| (0..words as u16).map(move |target| Link { source, target }));
            made.body.links.extend(all_pairs);
        }
        let score = model.features.dot(&made.features);
        let ranked = Ranked {
            score,
            estimate: score,
            words: 0,
            offset: RuleOffset::default(),
            pieces: UNCOMPILED,
        };
        let bundle = self.add_bundle(
            Origin::Made(self.made.len() as u32),
            label,
            source_len,
            [ranked].into_iter(),
        );
        self.made.push((purpose, made));

        let rule = self.ranked.len() - 1;
        let pieces = self.compile(model, bundle, RuleId(rule as u32))?;
        let runs: f32 = (0..)
            .zip(&model.lms)
            .map(|(index, lm)| lm.weight * self.pieces[pieces + index * (rank + 1)].score)
            .sum();
        self.ranked[rule].estimate = self.ranked[rule].score + runs;
        self.bundles[bundle.0 as usize].best = self.ranked[rule].estimate;
        Ok(bundle)
    }

    /// Where a rule's pieces start: one more than its rank for each language model.
    #[inline]
    pub(crate) fn compile(
        &mut self,
        model: &Model,
        bundle: BundleId,
        rule: RuleId,
    ) -> Result<usize> {
        match self.ranked[rule.0 as usize].pieces {
            UNCOMPILED => self.compile_now(model, bundle, rule),
            pieces => Ok(pieces as usize),
        }
    }

    #[inline(never)]
    fn compile_now(&mut self, model: &Model, bundle: BundleId, rule: RuleId) -> Result<usize> {
        let (origin, start) = (self.bundle(bundle).origin, self.pieces.len());
        let ranked = &mut self.ranked[rule.0 as usize];
        let target = match origin {
            Origin::Made(index) => &self.made[index as usize].1.body.target,
            Origin::Table { table, node } => {
                model.tables[table as usize].rules.read(node, ranked.offset, &mut self.body)?;
                &self.body.target
            }
        };
        for (lm, scorer) in model.lms.iter().zip(&mut self.scorers) {
            let (first, mut score) = (self.pieces.len(), 0.0);
            let mut piece = Piece { run: Boundary::EMPTY, gap: 0, score: 0.0 };
            for &symbol in target {
                match symbol {
                    Target::Gap(gap) => self.pieces.push(std::mem::replace(
                        &mut piece,
                        Piece { run: Boundary::EMPTY, gap: gap.into(), score: 0.0 },
                    )),
                    Target::Word(word) => {
                        let look_up =
                            || lm.loaded.word_id(spelling(model, &self.made_words, origin, word));
                        let id = match origin {
                            Origin::Table { table, .. } => scorer.word_id(table, word, look_up),
                            Origin::Made(_) => look_up(),
                        };
                        ranked.words = ranked.words.wrapping_add(
                            id.0.wrapping_mul(0x9e37_79b9)
                                .rotate_left(15)
                                .wrapping_mul(0x85eb_ca6b),
                        );
                        let (fragment, own) = match lm.unknown_score {
                            Some(score) if lm.loaded.model.is_unknown(id) => {
                                (Boundary::ISOLATED, score)
                            }
                            _ => scorer.joiner.word(id),
                        };
                        let (joined, change) = scorer.joiner.join(piece.run, fragment);
                        (piece.run, score) = (joined, score + own + change);
                        if let Some(feature) =
                            lm.unknown_feature.filter(|_| lm.loaded.model.is_unknown(id))
                        {
                            ranked.score += model.features.weight(feature);
                        }
                    }
                }
            }
            self.pieces.push(piece);
            self.pieces[first].score = score;
        }
        ranked.pieces = start as u32;
        Ok(start)
    }

    /// Decodes a rule, with every feature but the language models' scores.
    pub(crate) fn describe(
        &self,
        model: &Model,
        bundle: BundleId,
        rule: RuleId,
        out: &mut Description,
    ) -> Result<()> {
        let origin = self.bundle(bundle).origin;
        match origin {
            Origin::Made(index) => {
                let made = &self.made[index as usize].1;
                out.body.target.clone_from(&made.body.target);
                out.body.links.clone_from(&made.body.links);
                out.features.clone_from(&made.features);
            }
            Origin::Table { table, node } => {
                let table = &model.tables[table as usize];
                table.rules.read(node, self.ranked[rule.0 as usize].offset, &mut out.body)?;
                out.features.clear();
                out.features.extend(
                    out.body
                        .features
                        .iter()
                        .map(|&(id, value)| (table.features[id.0 as usize], value)),
                );
                out.features.extend(model.counts(
                    node.source_len(),
                    node.rank(),
                    out.body.target.len() - node.rank(),
                ));
            }
        }
        for (lm, feature) in
            model.lms.iter().filter_map(|lm| Some((&lm.loaded, lm.unknown_feature?)))
        {
            let is_unknown = |symbol: &&Target| matches!(symbol, Target::Word(word) if lm.model.is_unknown(lm.word_id(self.word(model, bundle, *word))));
            out.features.push((feature, out.body.target.iter().filter(is_unknown).count() as f32));
        }
        Ok(())
    }

    /// A target word of a bundle's rules, escaped.
    pub(crate) fn word<'a>(&'a self, model: &'a Model, bundle: BundleId, word: WordId) -> &'a str {
        spelling(model, &self.made_words, self.bundle(bundle).origin, word)
    }

    pub(crate) fn purpose(&self, bundle: BundleId) -> Option<Purpose> {
        match self.bundle(bundle).origin {
            Origin::Made(index) => Some(self.made[index as usize].0),
            Origin::Table { .. } => None,
        }
    }
}

fn spelling<'a>(
    model: &'a Model,
    made_words: &'a Vocabulary,
    origin: Origin,
    word: WordId,
) -> &'a str {
    match origin {
        Origin::Made(_) => made_words.word(word),
        Origin::Table { table, .. } => {
            model.tables[table as usize].rules.target_words().word(word).unwrap_or_default()
        }
    }
}

/// Estimates rules for a language model that the table was not packed with.
struct LiveEstimator<'a> {
    model: &'a Model,
    lm: usize,
    table: u32,
    scorer: &'a mut LmScorer,
}

impl Estimator for LiveEstimator<'_> {
    fn estimate(&mut self, run: &[WordId]) -> f32 {
        let (lm, words) = (
            &self.model.lms[self.lm].loaded,
            self.model.tables[self.table as usize].rules.target_words(),
        );
        let id = |&word: &WordId| {
            self.scorer
                .word_id(self.table, word, || lm.word_id(words.word(word).unwrap_or_default()))
        };
        let ids: smallvec::SmallVec<[WordId; 16]> = run.iter().map(id).collect();
        self.scorer.joiner.run(ids).1
    }

    fn fingerprint(&self) -> u64 {
        self.scorer.joiner.model().fingerprint()
    }
}
