//! A translation as the caller gets it: words, features, links and rules.

use std::ops::Range;
use std::sync::Arc;

use crate::features::{FeatureTable, FeatureValues, Sums};

/// A translation, with the derivation behind it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Translation {
    /// The words, with a space between each two.
    pub text: String,
    /// The model's score: the sum of the features, each times its weight.
    pub score: f64,
    /// The features.
    pub features: FeatureValues,
    /// The source words that were copied for lack of a rule.
    pub unknown_words: Vec<String>,
    /// If links or an explanation were asked for: the linked source and target positions, sorted.
    pub links: Vec<(usize, usize)>,
    /// If links or an explanation were asked for: the rules, each before its children. Text
    /// that was translated in pieces has one tree after another.
    pub derivation: Vec<Step>,
}

/// One rule in a derivation. Its label, sides and features are empty unless an explanation was
/// asked for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Step {
    /// The label of its phrase.
    pub label: String,
    /// The input positions of its phrase.
    pub source_span: Range<usize>,
    /// The output positions of its phrase.
    pub target_span: Range<usize>,
    /// The rule's source side, as in the Hiero format, or a tree fragment in parentheses.
    pub source: String,
    /// The rule's target side, likewise.
    pub target: String,
    /// The indexes of the steps that fill its gaps, in source order.
    pub children: Vec<usize>,
    /// What it adds to the features. The language models' share includes the correction of
    /// its children's first words.
    pub features: FeatureValues,
    /// What it adds to the score.
    pub score: f32,
}

impl Translation {
    pub(crate) fn empty(features: &Arc<FeatureTable>) -> Self {
        let (text, unknown_words, links, derivation) = Default::default();
        Self {
            text,
            score: 0.0,
            features: Sums::default().take(features),
            unknown_words,
            links,
            derivation,
        }
    }

    /// Replaces the text by one in which some neighbouring words have become one. `places` has the
    /// new position of each old word.
    pub fn merge_words(&mut self, text: String, places: &[usize]) {
        let count = places.last().map_or(0, |last| last + 1);
        let place = |old: usize| places.get(old).copied().unwrap_or(count);
        // A merged word goes to the span that has its first part.
        let edge =
            |old: usize| old.checked_sub(1).map_or(0, |before| (place(before) + 1).min(count));
        self.text = text;
        self.links.iter_mut().for_each(|link| link.1 = place(link.1));
        self.links.sort_unstable();
        self.links.dedup();
        for Step { target_span: span, .. } in &mut self.derivation {
            *span = edge(span.start)..edge(span.end);
        }
    }

    /// Adds the translation of the text that follows, whose links and spans are moved up by
    /// these numbers of input and output words. Scores and features add up.
    pub fn append(&mut self, next: Self, source_offset: usize, target_offset: usize) {
        let (source, target) = (source_offset, target_offset);
        let steps = self.derivation.len();
        if !self.text.is_empty() && !next.text.is_empty() {
            self.text.push(' ');
        }
        self.text += &next.text;
        self.score += next.score;
        self.features.add(&next.features);
        self.unknown_words.extend(next.unknown_words);
        self.links.extend(next.links.iter().map(|link| (link.0 + source, link.1 + target)));
        self.derivation.extend(next.derivation.into_iter().map(|step| Step {
            source_span: step.source_span.start + source..step.source_span.end + source,
            target_span: step.target_span.start + target..step.target_span.end + target,
            children: step.children.iter().map(|child| child + steps).collect(),
            ..step
        }));
    }
}
