//! Sentences laid out as the rows of matrices, with no padding.

use hashbrown::HashMap;
use mori_text::Link;

use crate::layers::{Order, Span};
use crate::pieces::{BOUNDARY, Encoded};

/// A source sentence with one translation.
#[derive(Clone, Debug, Hash)]
pub(crate) struct Example {
    pub(crate) source: Vec<u32>,
    pub(crate) target: Vec<u32>,
    /// Pairs of a target token's position and a source token's.
    links: Vec<[u32; 2]>,
}

impl Example {
    pub(crate) fn new(source: Encoded, target: Encoded, links: &[Link]) -> Self {
        let mut pairs = Vec::new();
        for link in links {
            let from = source.words.get(link.source as usize).cloned().unwrap_or_default();
            for to in target.words.get(link.target as usize).cloned().unwrap_or_default() {
                pairs.extend(from.clone().map(|from| [to, from]));
            }
        }
        Self { source: source.tokens, target: target.tokens, links: pairs }
    }
}

/// Source sentences, one after the other.
pub(crate) struct Sources {
    pub(crate) tokens: Vec<u32>,
    /// From left to right, and from right to left.
    pub(crate) orders: [Order; 2],
    spans: Vec<Span>,
}

impl Sources {
    pub(crate) fn new<'a>(sentences: impl IntoIterator<Item = &'a [u32]>) -> Self {
        let (mut tokens, mut spans) = (Vec::new(), Vec::new());
        for sentence in sentences {
            spans.push(tokens.len()..tokens.len() + sentence.len() + 1);
            tokens.extend(sentence.iter().chain([&BOUNDARY]));
        }
        let rightward = spans
            .iter()
            .flat_map(|span| span.clone().map(|row| (row, (row > span.start).then(|| row - 1))));
        let leftward = spans.iter().flat_map(|span| {
            span.clone().rev().map(|row| (row, (row + 1 < span.end).then_some(row + 1)))
        });
        let orders = [Order::new(tokens.len(), rightward), Order::new(tokens.len(), leftward)];
        Self { tokens, orders, spans }
    }
}

/// One translation of one of the [`Sources`].
#[derive(Clone, Copy)]
pub(crate) struct Target<'a> {
    pub(crate) sentence: usize,
    pub(crate) tokens: &'a [u32],
    pub(crate) links: &'a [[u32; 2]],
}

impl<'a> From<(usize, &'a Example)> for Target<'a> {
    fn from((sentence, example): (usize, &'a Example)) -> Self {
        Self { sentence, tokens: &example.target, links: &example.links }
    }
}

/// A token that follows the prefix in some row.
#[derive(Clone, Copy)]
pub(crate) struct Prediction {
    pub(crate) row: usize,
    pub(crate) token: usize,
    /// The index of the translation that it is part of.
    pub(crate) target: usize,
}

/// Translations as a trie, with a row for each distinct prefix. The entries of a k-best list share
/// most of theirs.
pub(crate) struct Prefixes {
    /// The last token of each prefix.
    pub(crate) tokens: Vec<u32>,
    pub(crate) order: Order,
    pub(crate) spans: Vec<Span>,
    /// The source positions that the next token is linked to.
    pub(crate) links: Vec<Vec<u32>>,
    pub(crate) predictions: Vec<Prediction>,
}

impl Prefixes {
    pub(crate) fn new(sources: &Sources, targets: &[Target], is_reversed: bool) -> Self {
        let (mut tokens, mut previous, mut spans) = (Vec::new(), Vec::new(), Vec::new());
        let (mut rows, mut links, mut predictions) = (HashMap::new(), Vec::new(), Vec::new());
        for (index, target) in targets.iter().enumerate() {
            let (mut parent, mut last, length) = (None, BOUNDARY, target.tokens.len());
            for step in 0..=length {
                let at = if is_reversed && step < length { length - 1 - step } else { step };
                let row = *rows.entry((target.sentence, parent, last)).or_insert_with(|| {
                    let linked = target.links.iter().filter(|link| link[0] as usize == at);
                    links.push(linked.map(|link| link[1]).collect());
                    spans.push(sources.spans[target.sentence].clone());
                    previous.push(parent);
                    tokens.push(last);
                    tokens.len() - 1
                });
                (parent, last) = (Some(row), target.tokens.get(at).copied().unwrap_or(BOUNDARY));
                predictions.push(Prediction { row, token: last as usize, target: index });
            }
        }
        let order = Order::new(tokens.len(), previous.into_iter().enumerate());
        Self { tokens, order, spans, links, predictions }
    }
}

/// All that one pass of the network reads.
pub(crate) struct Batch {
    pub(crate) sources: Sources,
    /// From left to right, and from right to left.
    pub(crate) prefixes: [Prefixes; 2],
    pub(crate) target_count: usize,
}

impl Batch {
    pub(crate) fn new(sources: Sources, targets: &[Target]) -> Self {
        let prefixes =
            [false, true].map(|is_reversed| Prefixes::new(&sources, targets, is_reversed));
        Self { sources, prefixes, target_count: targets.len() }
    }

    pub(crate) fn of(examples: &[&Example]) -> Self {
        let targets: Vec<Target> = examples.iter().copied().enumerate().map(Target::from).collect();
        Self::new(Sources::new(examples.iter().map(|own| &own.source[..])), &targets)
    }
}
