//! Training and parsing a corpus.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use mori_forest::NodeId;
use mori_text::Sentences;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::chart::Chart;
use super::grammar::{Counts, Grammar, Weights, Words};
use super::parse::{Decoding, Parse, expected_rules};
use super::{MAX_WORDS, beam, spans};
use crate::Aligner;
use crate::stems::Stemmed;

/// Which pairs of spans are parsed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Search {
    /// All of them, in O(n⁶) time.
    Exact,
    /// Those that a model without word order finds likely (Zhang and Gildea 2005).
    Spans,
    /// The best few of each size, in O(n³) time (Saers, Nivre and Wu 2009).
    #[default]
    Beam,
}

/// How to search, and how much of a corpus to learn from.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// A pair that would take more than [`MAX_CELLS`](super::MAX_CELLS) gets the beam instead.
    pub search: Search,
    /// How many cells of each size the beam extends, beyond as many as fit side by side.
    pub beam_width: usize,
    /// How many nats below the best partner of a span another may be, in span pruning.
    pub span_margin: f64,
    /// Which derivation is chosen.
    pub decoding: Decoding,
    /// The most pairs that EM reads, evenly spaced over the corpus; 0 is no limit.
    pub sample: usize,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            search: Search::default(),
            beam_width: 32,
            span_margin: 5.0,
            decoding: Decoding::default(),
            sample: 5000,
        }
    }
}

/// One thread's buffers.
#[derive(Default)]
struct Session {
    words: Words,
    weights: Weights,
    chart: Chart,
}

/// A stochastic inversion transduction grammar over an aligner's words.
#[derive(Clone, Debug)]
pub struct Biparser {
    aligner: Aligner,
    grammar: Grammar,
}

impl Biparser {
    /// The grammar that starts from an aligner's lexical table, and can link just the pairs of
    /// words that are in it.
    pub fn new(aligner: Aligner) -> Self {
        Self { grammar: Grammar::new(&aligner, Counts::new(&aligner)), aligner }
    }

    /// One pass of EM, by inside-outside. Returns the log probability per word that the pairs
    /// read had before it, or `None` if none could be parsed.
    ///
    /// # Panics
    /// If the two sides have different numbers of sentences.
    pub fn reestimate(
        &mut self,
        source: &Sentences,
        target: &Sentences,
        options: &Options,
        progress: &(dyn Fn(f64) + Sync),
    ) -> Option<f64> {
        let corpus = Stemmed::new([source, target], &self.aligner.stems);
        let mut pairs: Vec<usize> = (0..corpus.len())
            .filter(|&index| can_parse([source, target].map(|side| side.get(index).len())))
            .collect();
        if (1..pairs.len()).contains(&options.sample) {
            pairs =
                (0..options.sample).map(|nth| pairs[nth * pairs.len() / options.sample]).collect();
        }
        let counts = Counts::new(&self.aligner);
        let totals = self.map_forests(&corpus, &pairs, options, progress, |session, (root, _)| {
            let (total, uses) = expected_rules(&session.chart.forest, root, &session.weights);
            counts.add(&session.words, uses);
            (total, session.words.stems.iter().map(Vec::len).sum::<usize>())
        });
        let (total, words) =
            totals.into_iter().flatten().reduce(|sum, pair| (sum.0 + pair.0, sum.1 + pair.1))?;
        self.grammar = Grammar::new(&self.aligner, counts);
        Some(total / words as f64)
    }

    /// A derivation of each pair, which may be new text. A pair with an empty side, or with more
    /// than [`MAX_WORDS`] on one, has none.
    ///
    /// # Panics
    /// If the two sides have different numbers of sentences.
    pub fn parse(
        &self,
        source: &Sentences,
        target: &Sentences,
        options: &Options,
        progress: &(dyn Fn(f64) + Sync),
    ) -> Vec<Option<Parse>> {
        let corpus = Stemmed::new([source, target], &self.aligner.stems);
        let pairs: Vec<usize> = (0..corpus.len()).collect();
        self.map_forests(&corpus, &pairs, options, progress, |session, found| {
            Parse::choose(&session.chart.forest, found, &session.weights, options.decoding)
        })
    }

    /// What `read` makes of the forest of each of the pairs, on all threads.
    fn map_forests<T: Send>(
        &self,
        corpus: &Stemmed,
        pairs: &[usize],
        options: &Options,
        progress: &(dyn Fn(f64) + Sync),
        read: impl Fn(&Session, (NodeId, Search)) -> T + Sync,
    ) -> Vec<Option<T>> {
        let done = AtomicUsize::new(0);
        let parse = |session: &mut Session, &index: &usize| {
            progress(done.fetch_add(1, Relaxed) as f64 / pairs.len() as f64);
            corpus.get(index, &mut session.words.stems);
            can_parse(session.words.stems.each_ref().map(Vec::len)).then_some(())?;
            self.grammar.weigh(&self.aligner, &mut session.words, &mut session.weights);
            let found = search(&mut session.chart, &session.weights, options);
            Some(read(session, found))
        };
        pairs.par_iter().map_init(Session::default, parse).collect()
    }
}

fn can_parse(lengths: [usize; 2]) -> bool {
    lengths.iter().all(|length| (1..=MAX_WORDS).contains(length))
}

/// Fills the chart, and returns its root and the search that was used.
pub(super) fn search(chart: &mut Chart, weights: &Weights, options: &Options) -> (NodeId, Search) {
    let root = match options.search {
        Search::Exact => spans::search_all(chart, weights),
        Search::Spans => spans::search(chart, weights, options.span_margin),
        Search::Beam => None,
    };
    match root {
        Some(root) => (root, options.search),
        None => (beam::search(chart, weights, options.beam_width), Search::Beam),
    }
}
