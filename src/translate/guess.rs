//! Known words to stand in for an unknown one: the parts of a compound, or another form of it.

use std::sync::OnceLock;

use mori_text::{WordId, unescape};

use super::Translator;

/// Lengths are in bytes, which asks for fewer characters in scripts where each says more.
const SHORTEST_PART: usize = 4;
const SHORTEST_STEM: usize = 5;
const LONGEST_WORD: usize = 60;
/// How many characters an ending may have, and so may the glue between two parts.
const LONGEST_ENDING: usize = 2;

#[derive(Debug, Default)]
pub(super) struct Guesser {
    /// The source words, sorted when the first unknown one needs them.
    words: OnceLock<Vec<Box<str>>>,
}

/// Known words for the rest of an unknown one, and what speaks against them.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Reading {
    cost: usize,
    words: Vec<String>,
}

impl Guesser {
    pub(super) fn guess(&self, word: &str, translator: &Translator) -> Option<Vec<String>> {
        if word.len() > LONGEST_WORD
            || word.contains(|letter: char| {
                letter.is_ascii() && !letter.is_alphabetic() && letter != '-'
            })
        {
            return None;
        }
        // The best reading of each suffix, from the shortest.
        let mut best: Vec<Option<Reading>> = vec![None; word.len() + 1];
        best[word.len()] = Some(Reading { cost: 0, words: Vec::new() });
        for (start, letter) in word.char_indices().rev() {
            let extended = |end: usize| {
                let rest = best[end].as_ref()?;
                let part = word.get(start..end)?;
                let has_hyphen =
                    part.ends_with('-') || word[..start].ends_with('-') && end == word.len();
                let (known, cost) =
                    self.nearest(part.trim_end_matches('-'), has_hyphen, translator)?;
                Some(Reading {
                    cost: rest.cost + 3 + cost,
                    words: [&[known], &rest.words[..]].concat(),
                })
            };
            best[start] = (start + letter.len_utf8()..=word.len()).filter_map(extended).min();
        }
        best.swap_remove(0).map(|reading| reading.words)
    }

    /// The known word that differs from `part` in the fewest characters at its end.
    fn nearest(
        &self,
        part: &str,
        is_delimited: bool,
        translator: &Translator,
    ) -> Option<(String, usize)> {
        let part = part.to_lowercase();
        if part.len() < if is_delimited { 2 } else { SHORTEST_PART } {
            return None;
        }
        let known = |lower: &str| {
            let form = translator.tokenizer.usual_case(lower).unwrap_or(lower);
            translator.decoder.knows(form).then(|| form.to_owned())
        };
        if let Some(form) = known(&part) {
            return Some((form, 0));
        }
        let words = self.words.get_or_init(|| {
            let vocabularies = translator.decoder.tables().map(|table| table.source_words());
            let all = vocabularies
                .flat_map(|words| (0..words.len() as u32).filter_map(|id| words.word(WordId(id))));
            let mut words: Vec<Box<str>> =
                all.map(|word| unescape(word).to_lowercase().into()).collect();
            words.sort_unstable();
            words
        });
        let stems = [part.len()]
            .into_iter()
            .chain(part.char_indices().rev().map(|(end, _)| end))
            .take(LONGEST_ENDING + 1)
            .enumerate();
        let forms = stems.filter(|&(_, end)| end >= SHORTEST_STEM).flat_map(|(removed, end)| {
            let stem = &part[..end];
            let alike = words[words.partition_point(|word| &**word < stem)..]
                .iter()
                .map_while(move |word| Some((word, word.strip_prefix(stem)?)));
            let endings = alike
                .map(|(word, ending)| (word, ending.chars().count()))
                .filter(|&(_, added)| added <= LONGEST_ENDING);
            endings.filter_map(move |(word, added)| Some((removed + added, known(word)?)))
        });
        forms.min().map(|(changes, form)| (form, 1 + changes))
    }
}
