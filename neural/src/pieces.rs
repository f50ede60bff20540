//! From words to the network's tokens, which are pieces of words.

use std::cmp::Reverse;
use std::ops::Range;

use mori_text::{Sentences, Subwords, Vocabulary, unescape};

/// Stands before the first token of a sentence and after its last.
pub(crate) const BOUNDARY: u32 = 0;
const UNKNOWN: u32 = 1;
const RESERVED: usize = 2;
/// Room for letters, numbers and signs beside the merged pieces.
const MOST_UNMERGED: usize = 6000;

/// The tokens of one language.
#[derive(Clone, Debug)]
pub(crate) struct Pieces {
    pub(crate) subwords: Subwords,
    pub(crate) known: Vocabulary,
}

/// A sentence as tokens.
#[derive(Clone, Debug, Default)]
pub(crate) struct Encoded {
    pub(crate) tokens: Vec<u32>,
    /// The tokens of each word.
    pub(crate) words: Vec<Range<u32>>,
}

impl Encoded {
    fn push(&mut self, word: &[u32]) {
        let start = self.tokens.len() as u32;
        self.tokens.extend(word);
        self.words.push(start..self.tokens.len() as u32);
    }
}

impl Pieces {
    /// Pieces that occur once stay unknown, so that the network learns what to do with such.
    pub(crate) fn learn(text: &Sentences, merges: usize) -> Self {
        let subwords = Subwords::learn(text, merges);
        let split = subwords.split_text(text);
        let mut counts: Vec<_> = split.vocabulary().words().map(|piece| (0, piece)).collect();
        split.iter().flatten().for_each(|piece| counts[piece.index()].0 += 1);
        counts.sort_by_key(|&(count, _)| Reverse(count));
        let mut known = Vocabulary::default();
        for (_, piece) in counts.iter().take(merges + MOST_UNMERGED).filter(|own| own.0 > 1) {
            known.intern(unescape(piece));
        }
        Self { subwords, known }
    }

    pub(crate) fn len(&self) -> usize {
        RESERVED + self.known.len()
    }

    fn of_word(&self, word: &str) -> Vec<u32> {
        let token =
            |piece: String| self.known.get(&piece).map_or(UNKNOWN, |id| id.0 + RESERVED as u32);
        self.subwords.split(word).into_iter().map(token).collect()
    }

    /// Each distinct word is split once.
    pub(crate) fn encode<'a>(
        &self,
        sentences: impl IntoIterator<Item = impl IntoIterator<Item = &'a str>>,
    ) -> impl Iterator<Item = Encoded> {
        let mut seen = hashbrown::HashMap::new();
        sentences.into_iter().map(move |words| {
            let mut encoded = Encoded::default();
            for word in words {
                encoded.push(seen.entry(word).or_insert_with(|| self.of_word(word)));
            }
            encoded
        })
    }
}
