//! Scoring whole sentences.

use mori_text::WordId;

use crate::LanguageModel;
use crate::boundary::{self, Chains};
use crate::model::with_store;
use crate::table::{Entry, Slot};

/// Scores whole sentences, and keeps its buffers between them.
pub struct SentenceScorer<'a> {
    model: &'a LanguageModel,
    /// The n-grams of the current length, each with the position of its last word.
    found: Vec<(usize, Slot, Entry)>,
    longer: Vec<(usize, Slot, Entry)>,
}

impl<'a> SentenceScorer<'a> {
    /// Makes a scorer for a model.
    pub fn new(model: &'a LanguageModel) -> Self {
        Self { model, found: Vec::new(), longer: Vec::new() }
    }

    /// The log10 probability of the words and `</s>`, given `<s>`.
    ///
    /// It goes order by order instead of word by word, because the probes of one order do
    /// not depend on each other and their cache misses can overlap.
    pub fn score(&mut self, words: &[WordId]) -> f64 {
        let Self { model, found, longer } = self;
        let slots = [&model.start]
            .into_iter()
            .chain(words)
            .chain([&model.end])
            .map(|&word| Slot::of_word(word));
        let Some(table) = model.packed().map(|packed| packed.table()) else {
            return with_store!(model, |store| word_by_word(store, slots));
        };
        found.clear();
        found.extend(slots.enumerate().map(|(position, slot)| (position, slot, table.entry(slot))));
        let mut total: f64 =
            found[1..].iter().map(|(_, _, entry)| f64::from(entry.probability)).sum();

        for length in 2..table.starts.len() {
            // Every context is charged its backoff here, and refunded if the n-gram is found.
            let contexts = found.iter().filter(|&&(position, ..)| position <= words.len());
            total += contexts.map(|(_, _, entry)| f64::from(entry.backoff)).sum::<f64>();
            let pairs = found.array_windows().filter(|[prefix, suffix]| {
                (prefix.0 + 1 == suffix.0) & prefix.2.extends_right() & suffix.2.extends_left()
            });
            pairs.clone().for_each(|[prefix, suffix]| table.prefetch(length, prefix.1, suffix.1));
            longer.clear();
            for [prefix, suffix] in pairs {
                if let Some((slot, entry)) = table.find(length, prefix.1, suffix.1) {
                    total += f64::from(entry.probability)
                        - f64::from(suffix.2.probability)
                        - f64::from(prefix.2.backoff);
                    longer.push((suffix.0, slot, entry));
                }
            }
            std::mem::swap(found, longer);
        }
        total
    }
}

fn word_by_word(store: &impl boundary::Store, mut slots: impl Iterator<Item = Slot>) -> f64 {
    let (mut chains, mut total) = (Chains::default(), 0.0);
    let (mut so_far, _) = boundary::sentence_start(store, slots.next().unwrap_or_default());
    for slot in slots {
        let (word, score) = boundary::word(store, slot);
        let (joined, change) = boundary::join(store, &mut chains, so_far, word);
        (so_far, total) = (joined, total + f64::from(score + change));
    }
    total
}
