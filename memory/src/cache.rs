//! A cache language model (Bertoldi et al. 2014). It rewards the words and bigrams of the
//! corrections that are most like the sentence.

use hashbrown::HashMap;
use mori_decoder::{Feature, Rule, Symbol, Values};
use mori_text::{Vocabulary, WordId};

use crate::features::CACHE;
use crate::retrieval::Neighbour;

#[derive(Debug, Default)]
pub(crate) struct Cache {
    words: Vocabulary,
    /// The reward for each word, from 0 to 1.
    unigrams: Vec<f32>,
    bigrams: HashMap<[WordId; 2], f32>,
}

impl Cache {
    pub(crate) fn new(neighbours: &[Neighbour]) -> Self {
        let mut cache = Self::default();
        for Neighbour { stored, input, .. } in neighbours {
            let shared = input.iter().filter(|word| stored.source.contains(word)).count();
            let reward = (shared as f32 / input.len().max(stored.source.len()) as f32).sqrt();
            let words = ["<s>"].into_iter().chain(stored.words(stored.target)).chain(["</s>"]);
            let ids: Vec<WordId> = words.map(|word| cache.words.intern(word)).collect();
            cache.unigrams.resize(cache.words.len(), 0.0);
            for id in &ids[1..ids.len() - 1] {
                cache.unigrams[id.index()] = reward.max(cache.unigrams[id.index()]);
            }
            for &bigram in ids.array_windows() {
                let own = cache.bigrams.entry(bigram).or_default();
                *own = reward.max(*own);
            }
        }
        cache
    }
}

impl Feature for Cache {
    /// The first and the last word of a phrase that has any, each if the cache has it.
    type State = Option<[Option<WordId>; 2]>;

    fn names(&self) -> Vec<String> {
        CACHE.map(String::from).into()
    }

    fn apply(&self, rule: &Rule, gaps: &[&Self::State], values: &mut Values) -> Self::State {
        let (mut unigrams, mut bigrams, mut length) = (0.0, 0.0, 0.0);
        let parts = rule.target().filter_map(|symbol| match symbol {
            Symbol::Gap(gap) => *gaps[gap],
            Symbol::Word(word) => {
                let id = self.words.get(word);
                unigrams += id.map_or(0.0, |id| self.unigrams[id.index()]);
                length += 1.0;
                Some([id, id])
            }
        });
        let state = parts.reduce(|[first, left], [right, last]| {
            bigrams += left.zip(right).and_then(|(a, b)| self.bigrams.get(&[a, b])).unwrap_or(&0.0);
            [first, last]
        });
        values.add(0, unigrams);
        values.add(1, bigrams);
        values.add(2, length);
        state
    }
}
