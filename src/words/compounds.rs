//! Joining the parts of compounds that the rules have written as two words (Stymne 2009).
//!
//! A *head* is a word that often ends longer words. A *modifier* is one that the corpus has joined
//! to a head more often than it has it before one. Where the two meet, they become one word.

use std::collections::BTreeMap;
use std::path::Path;

use hashbrown::{HashMap, HashSet};
use mori_text::{LineReader, Result, Sentences, WordId, split_words};

/// Shorter words are inside longer ones by chance.
const SHORTEST_PART: usize = 4;
/// A head ends compounds at least once for this many times that it stands alone.
const MOST_ALONE: usize = 30;
/// A modifier is joined at least this many times as often as it is not.
const LEAST_ODDS: usize = 3;
/// In a language that makes compounds, at least one distinct word in this many is one.
const MOST_WORDS_A_COMPOUND: usize = 12;

#[derive(Debug, Default)]
pub(crate) struct Compounds {
    /// Each with what goes between it and a head, such as an `s` or a hyphen.
    modifiers: HashMap<String, String>,
    heads: HashSet<String>,
}

fn is_capital(word: &str) -> bool {
    word.starts_with(char::is_uppercase)
}

fn with_capital(word: &str) -> String {
    let (first, rest) = word.split_at(word.ceil_char_boundary(1));
    first.to_uppercase() + rest
}

/// The known modifier, the glue and the known head that a word is made of. Of several readings, the
/// one with the commonest parts wins (Koehn and Knight 2003).
fn analyse<'a>(
    word: &'a str,
    text: &Sentences,
    counts: &[usize],
) -> Option<(WordId, &'a str, WordId)> {
    let known = |part: &str| {
        let is_word =
            part.chars().count() >= SHORTEST_PART && part.chars().all(char::is_alphabetic);
        text.vocabulary().get(part).filter(|_| is_word)
    };
    let readings = word.char_indices().skip(SHORTEST_PART).flat_map(|(start, _)| {
        let (first, last) = word.split_at(start);
        let head = if is_capital(word) { known(&with_capital(last)) } else { known(last) };
        let ends = [first.len(), first.floor_char_boundary(first.len() - 1)];
        ends.into_iter().filter_map(move |end| Some((known(&first[..end])?, &first[end..], head?)))
    });
    readings.max_by_key(|(first, glue, last)| {
        (glue.is_empty(), counts[first.index()] * counts[last.index()])
    })
}

/// The text of the file, if the language makes compounds. A line is `WORD+GLUE` or `+HEAD`.
pub(crate) fn learn(text: &Sentences) -> Option<String> {
    let (words, mut counts) = (text.vocabulary(), vec![0; text.vocabulary().len()]);
    text.iter().flatten().for_each(|word| counts[word.index()] += 1);
    let (mut glues, mut ended) = (BTreeMap::<_, BTreeMap<_, usize>>::new(), vec![0; words.len()]);
    let mut found = 0;
    for (word, count) in words.words().zip(&counts).filter(|(word, _)| word.len() < 80) {
        if let Some((modifier, glue, head)) = analyse(word, text, &counts) {
            *glues.entry(modifier.0).or_default().entry(glue).or_default() += count;
            (ended[head.index()], found) = (ended[head.index()] + count, found + 1);
        }
    }
    if found < 50 || found * MOST_WORDS_A_COMPOUND < words.len() {
        return None;
    }
    // Where nouns have capitals, each of them can be a head.
    let is_head = |word: WordId| {
        let spelled = words.word(word);
        let is_noun = is_capital(spelled) && spelled.chars().skip(1).all(char::is_lowercase);
        ended[word.index()] * MOST_ALONE >= counts[word.index()]
            || is_noun && ended[word.index()] > 0
    };
    let mut apart = vec![0; words.len()];
    for &[first, last] in text.iter().flat_map(|sentence| sentence.array_windows()) {
        let is_alike = is_capital(words.word(first)) == is_capital(words.word(last));
        apart[first.index()] += usize::from(is_alike && is_head(last));
    }
    let mut file = String::new();
    for (modifier, glues) in glues.into_iter().map(|(word, glues)| (WordId(word), glues)) {
        let (word, joined) = (words.word(modifier), glues.values().sum::<usize>());
        // A word in lower case may be a verb or an adjective, so it needs more evidence.
        let doubt = if is_capital(word) { 0 } else { 1 + counts[modifier.index()] / MOST_ALONE };
        if let Some((glue, _)) = glues.into_iter().max_by_key(|own| own.1)
            && joined >= LEAST_ODDS * (apart[modifier.index()] + doubt)
        {
            file.extend([word, "+", glue, "\n"]);
        }
    }
    let heads = (0..words.len() as u32).map(WordId).filter(|&word| is_head(word));
    file.extend(heads.flat_map(|head| ["+", words.word(head), "\n"]));
    Some(file)
}

impl Compounds {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        Self::read(LineReader::open(path)?)
    }

    fn read(mut lines: LineReader) -> Result<Self> {
        let mut compounds = Self::default();
        while let Some(line) = lines.next_line()? {
            match line.text.trim().split_once('+') {
                Some(("", head)) => _ = compounds.heads.insert(head.into()),
                Some((word, glue)) => _ = compounds.modifiers.insert(word.into(), glue.into()),
                None if line.text.trim().is_empty() => {}
                None => return Err(line.error("expected `WORD+GLUE` or `+HEAD`")),
            }
        }
        Ok(compounds)
    }

    /// The text with its compounds joined and the new position of each word, if it has any. The
    /// words of `terms` stay as they are.
    pub(super) fn join(&self, text: &str, terms: &[&str]) -> Option<(String, Vec<usize>)> {
        let (mut joined, mut places, mut previous) = (String::new(), Vec::<usize>::new(), "");
        for word in split_words(text) {
            let fits = self.heads.contains(word) && is_capital(previous) == is_capital(word);
            let is_free = previous != word && !terms.contains(&previous) && !terms.contains(&word);
            let glue = self.modifiers.get(previous).filter(|_| fits && is_free);
            match glue.map(String::as_str) {
                Some("-") => joined.extend(["-", word]),
                Some(glue) => joined.extend([glue, &word.to_lowercase()]),
                None => joined.extend([if places.is_empty() { "" } else { " " }, word]),
            }
            places.push(places.last().map_or(0, |last| last + usize::from(glue.is_none())));
            previous = word;
        }
        (places.last()? + 1 < places.len()).then_some((joined, places))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_are_joined_as_the_corpus_joins_them() {
        let heads = ('a'..='z').map(|letter| format!("Teil{letter}"));
        let line = |head: String| {
            format!("der {head} , Rand{0} , Arbeits{0} , Frau {head}", head.to_lowercase())
        };
        let mut lines = Vec::from_iter(heads.map(line));
        lines.push("Rand , Arbeit , Frauteila".into());
        let file = learn(&lines.iter().collect()).unwrap();
        let compounds = Compounds::read(LineReader::from_text("compounds", file).unwrap()).unwrap();
        let joined = compounds.join("der Arbeit Teilb und Rand Teilc", &[]).unwrap();
        assert_eq!(joined, ("der Arbeitsteilb und Randteilc".into(), vec![0, 1, 1, 2, 3, 3]));
        assert_eq!(compounds.join("Frau Teilb", &[]), None);
        assert_eq!(compounds.join("Rand Teilc", &["Rand"]), None);
        assert_eq!(learn(&["the carpet is a pet of the car"].into_iter().collect()), None);
    }
}
