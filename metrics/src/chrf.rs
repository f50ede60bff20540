//! chrF and chrF++ (Popović 2015, 2017). For each order, the statistics are the n-grams of the
//! hypothesis, of the reference, and of both.

use mori_text::WordId;

use crate::ngrams::{Ngrams, total};
use crate::tokenize::{is_space, words};

pub(crate) const CHARACTER_ORDER: usize = 6;
pub(crate) const WORD_ORDER: usize = 2;
const BETA_SQUARED: f64 = 4.0;

#[derive(Clone, Debug, Default)]
pub(crate) struct Reference {
    characters: (Ngrams<char>, usize),
    words: (Ngrams<Option<WordId>>, usize),
}

fn characters(line: &str) -> Vec<char> {
    line.chars().filter(|&letter| !is_space(letter)).collect()
}

/// chrF++ splits one mark off each word: off its end, or else off its start.
pub(crate) fn split_marks(line: &str) -> impl Iterator<Item = &str> {
    let is_mark = |letter: char| letter.is_ascii_punctuation();
    let cut = move |word: &str| {
        if word.ends_with(is_mark) {
            word.len() - 1
        } else {
            usize::from(word.starts_with(is_mark))
        }
    };
    words(line)
        .flat_map(move |word| <[&str; 2]>::from(word.split_at(cut(word))))
        .filter(|part| !part.is_empty())
}

impl Reference {
    pub(crate) fn new(line: &str, words: &[Option<WordId>]) -> Self {
        let (mut reference, characters) = (Self::default(), characters(line));
        reference.characters.0.add(&characters, CHARACTER_ORDER);
        reference.words.0.add(words, WORD_ORDER);
        (reference.characters.1, reference.words.1) = (characters.len(), words.len());
        reference
    }
}

fn triples(matches: &[f64], hypothesis: usize, reference: usize) -> impl Iterator<Item = f64> {
    matches.iter().enumerate().flat_map(move |(index, &matches)| {
        let own = if reference > index { total(hypothesis, index) } else { 0.0 };
        [own, total(reference, index), matches]
    })
}

/// The statistics against the reference that suits best. Plain chrF has no `words`.
pub(crate) fn statistics(
    references: &[Reference],
    line: &str,
    words: Option<&[Option<WordId>]>,
) -> Vec<f64> {
    let characters = characters(line);
    let against = |Reference {
                       characters: (letters, letter_count),
                       words: (ngrams, word_count),
                   }: &Reference| {
        let mut all: Vec<f64> = triples(
            &letters.matches::<CHARACTER_ORDER>(&characters),
            characters.len(),
            *letter_count,
        )
        .collect();
        if let Some(words) = words {
            all.extend(triples(&ngrams.matches::<WORD_ORDER>(words), words.len(), *word_count));
        }
        all
    };
    references
        .iter()
        .map(against)
        .reduce(|best, next| if score(&next) > score(&best) { next } else { best })
        .unwrap_or_default()
}

#[inline]
pub(crate) fn score(statistics: &[f64]) -> f64 {
    let (mut orders, mut precision, mut recall) = (0.0, 0.0, 0.0);
    for &[hypothesis, reference, matches] in statistics.as_chunks().0 {
        if hypothesis > 0.0 && reference > 0.0 {
            (orders, precision, recall) =
                (orders + 1.0, precision + matches / hypothesis, recall + matches / reference);
        }
    }
    if precision + recall <= 0.0 {
        return 0.0;
    }
    let (precision, recall) = (precision / orders, recall / orders);
    100.0 * ((1.0 + BETA_SQUARED) * precision * recall / (BETA_SQUARED * precision + recall))
}
