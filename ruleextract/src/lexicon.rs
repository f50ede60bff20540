//! Word translation probabilities from the links, and the lexical weights of rules
//! (Koehn, Och and Marcu 2003).

use hashbrown::HashMap;
use mori_grammar::Target;
use mori_text::{Link, WordId};
use smallvec::{SmallVec, smallvec};

use crate::AlignedCorpus;

/// A word starts with this many imagined occurrences, of which one has no link. So a rare word is
/// taken to need a translation.
const PRIOR_OCCURRENCES: f32 = 20.0;
/// A word that has no link this often loses nothing without one.
const LOOSE_RATE: f32 = 0.25;

/// How often a word goes without a link, given that it did so `unlinked` times in `occurrences`.
pub fn unlinked_rate(unlinked: u32, occurrences: u32) -> f32 {
    (unlinked as f32 + 1.0) / (occurrences as f32 + PRIOR_OCCURRENCES)
}

/// What is counted for the words of one language.
struct Totals {
    /// Each word's links, with one to the empty word wherever it has no other.
    linked: Vec<u32>,
    unlinked: Vec<u32>,
    all_unlinked: u64,
}

impl Totals {
    fn new(words: usize) -> Self {
        Self { linked: vec![0; words], unlinked: vec![0; words], all_unlinked: 0 }
    }

    fn add(&mut self, sentence: &[WordId], linked_positions: impl Iterator<Item = u16>) {
        let mut links: SmallVec<[u32; 128]> = smallvec![0; sentence.len()];
        linked_positions.for_each(|position| links[usize::from(position)] += 1);
        for (word, links) in sentence.iter().zip(links) {
            self.linked[word.index()] += links.max(1);
            self.unlinked[word.index()] += u32::from(links == 0);
            self.all_unlinked += u64::from(links == 0);
        }
    }

    /// How much a word needs a link: from 1 if it always has one, down to 0.
    fn need(&self, word: WordId) -> f32 {
        (1.0 - unlinked_rate(self.unlinked[word.index()], self.linked[word.index()]) / LOOSE_RATE)
            .max(0.0)
    }

    /// The logarithm of the product, over the words, of their mean probability.
    fn weight(&self, words: impl Iterator<Item = Option<WordId>>, sums: &[(f64, u32)]) -> f32 {
        let probability = |(word, &(sum, links)): (Option<WordId>, _)| match (word, links) {
            (None, _) => 1.0,
            (Some(word), 0) => f64::from(self.unlinked[word.index()]) / self.all_unlinked as f64,
            (Some(_), _) => sum / f64::from(links),
        };
        words.zip(sums).map(probability).product::<f64>().max(f64::MIN_POSITIVE).ln() as f32
    }
}

pub(crate) struct Lexicon {
    pairs: HashMap<(WordId, WordId), u32>,
    source: Totals,
    target: Totals,
}

impl Lexicon {
    pub(crate) fn new(corpus: &AlignedCorpus) -> Self {
        let (source, target) = (corpus.source.vocabulary().len(), corpus.target.vocabulary().len());
        let mut lexicon = Self {
            pairs: HashMap::new(),
            source: Totals::new(source),
            target: Totals::new(target),
        };
        for (source, target, links) in (0..corpus.links.len()).map(|index| corpus.get(index)) {
            for link in links {
                *lexicon
                    .pairs
                    .entry((source[usize::from(link.source)], target[usize::from(link.target)]))
                    .or_default() += 1;
            }
            lexicon.source.add(source, links.iter().map(|link| link.source));
            lexicon.target.add(target, links.iter().map(|link| link.target));
        }
        lexicon
    }

    /// The total need of the source words that have no link.
    pub(crate) fn deleted(&self, source: &[Option<WordId>], links: &[Link]) -> f32 {
        let unlinked =
            (0..).zip(source).filter(|(at, _)| links.iter().all(|link| link.source != *at));
        unlinked.filter_map(|(_, word)| *word).fold(0.0, |sum, word| sum + self.source.need(word))
    }

    /// The same for the target words.
    pub(crate) fn inserted(&self, target: &[Target], links: &[Link]) -> f32 {
        let unlinked =
            (0..).zip(target).filter(|(at, _)| links.iter().all(|link| link.target != *at));
        unlinked.fold(0.0, |sum, (_, symbol)| match *symbol {
            Target::Word(word) => sum + self.target.need(word),
            Target::Gap(_) => sum,
        })
    }

    /// The log weights of the source given the target, and of the target given the source.
    pub(crate) fn weights(
        &self,
        source: &[Option<WordId>],
        target: &[Target],
        links: &[Link],
    ) -> (f32, f32) {
        let mut source_sums: SmallVec<[(f64, u32); 8]> = smallvec![(0.0, 0); source.len()];
        let mut target_sums: SmallVec<[(f64, u32); 16]> = smallvec![(0.0, 0); target.len()];
        for link in links {
            let (i, j) = (usize::from(link.source), usize::from(link.target));
            let (Some(f), Target::Word(e)) = (source[i], target[j]) else { continue };
            let together = f64::from(self.pairs[&(f, e)]);
            for (sum, given) in [
                (&mut source_sums[i], self.target.linked[e.index()]),
                (&mut target_sums[j], self.source.linked[f.index()]),
            ] {
                *sum = (sum.0 + together / f64::from(given), sum.1 + 1);
            }
        }
        let target_words = target
            .iter()
            .map(|symbol| if let Target::Word(word) = symbol { Some(*word) } else { None });
        (
            self.source.weight(source.iter().copied(), &source_sums),
            self.target.weight(target_words, &target_sums),
        )
    }
}
