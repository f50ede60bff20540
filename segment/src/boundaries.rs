//! Where sentences end. A full stop after an abbreviation ends one only if the next word has a
//! capital that it usually lacks, as in Kiss and Strunk's Punkt (2006).

use std::ops::Range;

use hashbrown::HashMap;
use mori_text::tokenizer_parts::{
    CAPITALS_OCCUR, Habits, Survey, is_unspaced, starts_with_capital,
};

use crate::signs::is_stop;
use crate::word::{Kind, Word, has_language};

const LONGEST_ABBREVIATION: usize = 7;
/// The target often ends its sentences at other places than the source does.
pub(crate) const RUNNING_TEXT: &str = "running text";

fn vote_name(word: &str) -> String {
    format!("abbreviation {}", word.to_lowercase())
}

/// Whether a word is written with a full stop: the corpus says so, or it is like `e.g` or `U.S`.
pub(crate) fn is_abbreviation(word: &str, habits: &Habits) -> bool {
    let is_short = |part: &str| part.chars().count() <= 2 && part.chars().all(char::is_alphabetic);
    (word.contains('.') && word.split('.').all(is_short))
        || habits.holds(&vote_name(word)) == Some(true)
}

fn lacks_vowels(word: &str) -> bool {
    word.len() <= 4
        && word.bytes().all(|byte| byte.is_ascii_alphabetic() && !b"aeiouyAEIOUY".contains(&byte))
}

/// Whether a word with a full stop is like `Dr.`, which comes before a name.
pub(crate) fn is_title(word: &str, habits: &Habits) -> bool {
    let mut letters = word.chars();
    letters.next().is_some_and(char::is_uppercase)
        && !letters.as_str().is_empty()
        && letters.all(char::is_lowercase)
        && (lacks_vowels(word) || is_abbreviation(word, habits))
}

/// Whether a full stop after this word may be part of it.
pub(crate) fn may_take_dot(word: &str, habits: &Habits) -> bool {
    let length = word.chars().count();
    let is_ordinal = length <= 2 && word.bytes().all(|byte| byte.is_ascii_digit());
    let is_short = length == 1 || (length <= 4 && habits.usual_case(word).is_none());
    is_ordinal
        || (is_short && starts_with_capital(word).is_some())
        || lacks_vowels(word)
        || is_abbreviation(word, habits)
}

/// Whether `stop` ends a sentence, given the word before it and what follows its closing marks.
fn ends_sentence(before: Option<&Word>, stop: &Word, after: &[Word], habits: &Habits) -> bool {
    let needs_space = stop.surface.is_ascii() || stop.surface == "…";
    let is_spaced = after[0].space.is_some() || after[0].text.starts_with(is_unspaced);
    let next = after.iter().take(8).find(|word| word.is_wordlike()).unwrap_or(&after[0]);
    let has_capitals = habits.holds(CAPITALS_OCCUR) != Some(false);
    if (needs_space && !is_spaced)
        || matches!(&*after[0].text, "," | ";" | ":" | "、")
        || (has_capitals && next.has_capital() == Some(false))
    {
        return false;
    }
    let has_unusual_capital = next.has_capital() == Some(true)
        && habits.usual_case(&next.surface).and_then(starts_with_capital) == Some(false);
    match before.filter(|before| before.is_wordlike() && stop.space.is_none()) {
        _ if stop.text == "…" => has_unusual_capital,
        Some(before) if stop.text == "." && before.kind != Kind::Code => {
            let word = &before.surface;
            !is_title(word, habits) && (has_unusual_capital || !may_take_dot(word, habits))
        }
        _ => true,
    }
}

/// Whether the words start like `, 1 = on`. Each item of such a list is translated by itself, so
/// that no word can move to another code.
fn is_definition(words: &[Word]) -> bool {
    matches!(words, [before, code, sign, ..] if matches!(&*before.text, "," | ";" | ":" | "(")
        && code.is_copied() && code.is_wordlike() && sign.text == "=")
}

/// Sets `starts_sentence`.
pub(crate) fn find(words: &mut [Word], habits: &Habits) {
    let mut at = 0;
    while at < words.len() {
        words[at].starts_sentence |= at == 0 || words[at].follows_break;
        words[at].starts_sentence |= at > 0 && is_definition(&words[at - 1..]);
        let (stop, mut end) = (at, at + 1);
        if is_stop(&words[stop].text) {
            let goes_on = |word: &&Word| {
                !word.follows_break && (is_stop(&word.text) || matches!(word.kind, Kind::Close(_)))
            };
            end += words[end..].iter().take_while(goes_on).count();
            let before = stop.checked_sub(1).map(|before| &words[before]);
            // In `「行く。」と言った`, the quotation is part of a longer sentence.
            let is_embedded = words[end - 1].is_delimiter()
                && words.get(end).is_some_and(|next| next.text.starts_with(['と', 'っ']));
            if end < words.len() && !is_embedded {
                words[end].starts_sentence =
                    ends_sentence(before, &words[stop], &words[end..], habits);
            }
        }
        at = end;
    }
}

/// The sentences that have something to translate.
pub(crate) fn sentences(words: &[Word]) -> impl Iterator<Item = &[Word]> {
    words.chunk_by(|_, next| !next.starts_sentence).filter(|words| has_language(words))
}

/// The positions of each sentence's words.
pub(crate) fn ranges(words: &[Word]) -> Vec<Range<usize>> {
    let mut start = 0;
    let range = |sentence: &[Word]| {
        start += sentence.len();
        start - sentence.len()..start
    };
    words.chunk_by(|_, next| !next.starts_sentence).map(range).collect()
}

/// Makes passages of at most `most` words from sentences that follow each other in running text.
pub(crate) fn join(words: &[Word], parts: &mut Vec<(Range<usize>, bool)>, most: usize) {
    parts.dedup_by(|(next, has_language), (passage, is_translated)| {
        let is_near = !words[next.start].follows_break && next.end - passage.start <= most;
        let joins =
            *has_language && *is_translated && is_near && !is_definition(&words[next.start - 1..]);
        passage.end = if joins { next.end } else { passage.end };
        joins
    });
}

/// Cuts a sentence into parts of at most `most` words, after commas where it can.
pub(crate) fn shorten(
    words: &[Word],
    mut sentence: Range<usize>,
    most: usize,
) -> Vec<Range<usize>> {
    let mut parts = Vec::new();
    while sentence.len() > most {
        let merit = |&end: &usize| {
            let is_pause = matches!(&*words[end - 1].text, "," | ";" | ":" | "." | "、" | "，");
            (is_pause, words[end].space.is_some())
        };
        let ends = sentence.start + most.div_ceil(2)..=sentence.start + most;
        let end = ends.max_by_key(merit).unwrap_or(sentence.end);
        parts.push(sentence.start..end);
        sentence.start = end;
    }
    parts.push(sentence);
    parts
}

/// How a corpus uses each short word with a full stop.
#[derive(Default)]
pub(crate) struct Abbreviations(HashMap<String, Uses>);

#[derive(Clone, Copy, Default)]
struct Uses {
    all: u64,
    /// With a full stop that is followed by more words.
    dotted_inside: u64,
    /// With a full stop that is followed by a small letter or a comma.
    dotted_in_sentence: u64,
}

impl Abbreviations {
    pub(crate) fn count(&mut self, words: &[Word]) {
        for (at, word) in words.iter().enumerate() {
            if word.kind != Kind::Letters || word.text.chars().count() > LONGEST_ABBREVIATION {
                continue;
            }
            let uses = self.0.entry(word.text.to_lowercase()).or_default();
            uses.all += 1;
            if let [dot, next, ..] = &words[at + 1..]
                && (dot.text == "." && dot.space.is_none())
                && !(next.follows_break || next.is_delimiter())
            {
                uses.dotted_inside += 1;
                uses.dotted_in_sentence +=
                    u64::from(next.has_capital() == Some(false) || next.text == ",");
            }
        }
    }

    pub(crate) fn merge(&mut self, other: Self) {
        for (word, uses) in other.0 {
            let own = self.0.entry(word).or_default();
            own.all += uses.all;
            own.dotted_inside += uses.dotted_inside;
            own.dotted_in_sentence += uses.dotted_in_sentence;
        }
    }

    /// An abbreviation nearly always has a full stop and more text after it, or often has one
    /// where no sentence can end. The last words of sentences end lines too, so they fail the first test.
    pub(crate) fn vote(self, survey: &mut Survey) {
        for (word, uses) in self.0 {
            let is_always_dotted =
                uses.dotted_inside >= 2 && 10 * uses.dotted_inside >= 9 * uses.all;
            if is_always_dotted || 3 * uses.dotted_in_sentence >= uses.all {
                survey.vote(&vote_name(&word), 1);
            }
        }
    }
}
