//! What earlier corrections and the words' spellings say about the links of a new pair.

use mori_align::Evidence;

use crate::memory::Memory;
use crate::retrieval::Query;

/// Words that start with this many of the same letters are likely to be the same word.
const SHARED_START: usize = 4;

fn start(word: &str) -> Vec<char> {
    word.chars().flat_map(char::to_lowercase).take(SHARED_START).collect()
}

impl Memory {
    /// Counts the links that the words of a new pair have had in the latest corrections. Words
    /// that are spelled alike count as linked once.
    pub fn evidence(&self, source: &[&str], target: &[&str]) -> Evidence {
        let mut evidence = Evidence::new(source.len(), target.len());
        let (query, mut found) = (Query::new(&self.learned, source), Vec::new());
        let target_starts: Vec<_> = target.iter().map(|word| start(word)).collect();
        for (at, word) in source.iter().enumerate() {
            let own = start(word);
            (0..target.len())
                .filter(|&to| target_starts[to] == own)
                .for_each(|to| evidence.add(at, to, 1.0));
            found.clear();
            query.latest_with(at, at + 1, &mut found);
            for &(index, sentence) in &found {
                let earlier = query.neighbour(index, sentence);
                let stored = earlier.stored;
                for (_, to) in
                    stored.links().filter(|link| stored.source[link.0] == earlier.input[at])
                {
                    let (linked, mut is_here) = (stored.index.word(stored.target[to]), false);
                    for to in (0..target.len()).filter(|&to| target[to] == linked) {
                        evidence.add(at, to, 1.0);
                        is_here = true;
                    }
                    if !is_here {
                        evidence.add_elsewhere(at, 1.0);
                    }
                }
            }
        }
        evidence
    }
}
