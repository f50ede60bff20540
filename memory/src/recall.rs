//! All that a memory offers the decoder for one sentence.

use std::sync::Arc;

use mori_decoder::{FeatureValues, Input};
use mori_text::Result;

use crate::cache::Cache;
use crate::entry::LinkedPair;
use crate::features::{KNOWN, LEARNED_MATCH, MatchFeatures, NEW_WORDS, STORED, TRAINED_MATCH};
use crate::memory::{Found, Memory};
use crate::retrieval::{Neighbour, Query};
use crate::rule::{SpanRule, SpanRules, Target};
use crate::{near, phrases};

/// How many of the sentences with the most votes are compared with the input.
const NEIGHBOURS: usize = 20;
/// How many of the latest corrections with each word and bigram are read too.
const LATEST: usize = 3;
/// How many near matches compete, from corrections and from training each.
const MATCHES: usize = 2;

/// The rules and the cache for one sentence, and the stored pairs behind its near matches.
#[derive(Clone, Debug, Default)]
pub struct Recall {
    rules: Arc<SpanRules>,
    cache: Option<Arc<Cache>>,
    matches: Vec<Found>,
}

fn features(is_learned: bool) -> &'static MatchFeatures {
    if is_learned { &LEARNED_MATCH } else { &TRAINED_MATCH }
}

impl Memory {
    /// What the memory has for a sentence. `is_new` says whether the language model lacks a word.
    pub fn recall(&self, words: &[&str], is_new: impl Fn(&str) -> bool) -> Result<Recall> {
        let (mut rules, mut matches) = (Vec::new(), Vec::new());
        let mut add_matches = |neighbours: &[Neighbour], is_learned| {
            for near in near::nearest(&neighbours[..neighbours.len().min(NEIGHBOURS)], MATCHES) {
                let Some(rule) = near.rule(features(is_learned)) else { continue };
                rules.push(rule);
                matches.push(Found::new(near.neighbour.stored, is_learned, near.similarity));
            }
        };
        add_matches(&Query::new(self.trained.as_slice(), words).neighbours(NEIGHBOURS, 0), false);
        let query = Query::new(&self.learned, words);
        let neighbours = query.neighbours(NEIGHBOURS, LATEST);
        add_matches(&neighbours, true);
        let joins = near::joining_rules(&rules);
        rules.extend(phrases::rules(&query, &neighbours));
        let known = |word: &&str| {
            let count =
                self.trained.as_ref().map_or(0, |own| own.by_word.length(own.id(word) as usize));
            (count as f32).ln_1p()
        };
        let known: Vec<f32> = words.iter().map(known).collect();
        for rule in rules.iter_mut().skip(matches.iter().filter(|one| !one.is_learned).count()) {
            let is_new = |symbol: &&Target| matches!(symbol, Target::Word(word) if is_new(word));
            rule.features.push((NEW_WORDS, rule.target.iter().filter(is_new).count() as f32));
            let own = rule.span.clone().filter(|at| !rule.gaps.iter().any(|gap| gap.contains(at)));
            rule.features.push((KNOWN, own.map(|at| known[at]).sum()));
        }
        rules.extend(joins);
        let cache = (!neighbours.is_empty()).then(|| Arc::new(Cache::new(&neighbours)));
        self.check().map(|()| Recall { rules: Arc::new(SpanRules(rules)), cache, matches })
    }
}

impl Recall {
    /// One rule that translates a whole sentence as it is stored, and outweighs all others.
    pub fn stored(pair: &LinkedPair) -> Self {
        let length = pair.source().count();
        let rule = SpanRule {
            span: 0..length,
            gaps: Vec::new(),
            target: pair.target().map(|word| Target::Word(word.to_owned())).collect(),
            links: pair.links.iter().map(|link| (link.source.into(), link.target.into())).collect(),
            features: vec![(STORED, length as f32 + 1.0)],
        };
        Self { rules: Arc::new(SpanRules(vec![rule])), ..Self::default() }
    }

    /// The same for a model that writes pieces of words, so that its language model knows them.
    pub fn in_pieces(self, subwords: &mori_text::Subwords) -> Self {
        let rules = self.rules.0.iter().map(|rule| rule.split(|word| subwords.split(word)));
        Self { rules: Arc::new(SpanRules(rules.collect())), ..self }
    }

    /// Gives the sentence's input the rules and the cache.
    pub fn attach(&self, input: &mut Input) {
        if !self.rules.0.is_empty() {
            input.add_rules(Arc::clone(&self.rules));
        }
        if let Some(cache) = &self.cache {
            input.add_feature(Arc::clone(cache));
        }
    }

    /// The near match that a translation with these features was made from, if any.
    pub fn used_by(&self, values: &FeatureValues) -> Option<&Found> {
        self.matches
            .iter()
            .find(|one| values.get(features(one.is_learned).similarity) == one.similarity)
    }
}
