//! Words as pieces, by byte pair encoding (Sennrich, Haddow and Birch 2016).

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::path::Path;

use hashbrown::HashMap;
use unicode_properties::{GeneralCategoryGroup, UnicodeGeneralCategory};

use crate::{LineReader, Output, Result, Sentences, Vocabulary, WordId, split_words};

/// Starts each piece but the first of its word.
const JOINER: &str = "￭";
/// Splitting takes quadratic time, and no language has longer words.
const LONGEST_WORD: usize = 200;

/// The pieces that words are split into. Frequent words are one piece.
///
/// ```
/// let text = ["played played playing jumped jumping jump"].into_iter().collect();
/// let subwords = mori_text::Subwords::learn(&text, 100);
/// assert_eq!(subwords.split("jumps"), ["jump", "￭s"]);
/// assert_eq!(mori_text::Subwords::join("jump ￭s 2 ￭s"), ("jumps 2 s".into(), vec![0, 0, 1, 2]));
/// ```
#[derive(Clone, Debug, Default)]
pub struct Subwords {
    /// The pieces of more than one letter, in the order in which they are merged.
    merged: Vocabulary,
}

/// Numbers, codes and signs stay whole.
fn is_splittable(word: &str) -> bool {
    let is_letter = |letter: char| {
        letter.is_alphabetic() || letter.general_category_group() == GeneralCategoryGroup::Mark
    };
    word.len() <= LONGEST_WORD && word.chars().all(is_letter)
}

fn letters(word: &str) -> impl Iterator<Item = String> {
    let piece = |(at, letter)| format!("{}{letter}", if at == 0 { "" } else { JOINER });
    word.char_indices().map(piece)
}

fn merge(first: &str, second: &str) -> String {
    [first, &second[JOINER.len()..]].concat()
}

impl Subwords {
    /// Merges the commonest pair of neighbouring pieces, at most `merges` times.
    pub fn learn(text: &Sentences, merges: usize) -> Self {
        let mut counts = vec![0; text.vocabulary().len()];
        text.iter().flatten().for_each(|word| counts[word.index()] += 1);
        let mut pieces = Vocabulary::default();
        let words = text.vocabulary().words().zip(counts).filter(|(word, _)| is_splittable(word));
        let mut words: Vec<(Vec<WordId>, i64)> = words
            .map(|(word, count)| (letters(word).map(|own| pieces.intern(&own)).collect(), count))
            .collect();

        let mut pairs = Pairs::default();
        words.iter().enumerate().for_each(|(at, (word, count))| pairs.add(word, at, *count));
        let mut merged = Vocabulary::default();
        while merged.len() < merges
            && let Some((pair, places)) = pairs.take_commonest()
        {
            let piece = merge(pieces.word(pair[0]), pieces.word(pair[1]));
            merged.intern(&piece);
            let piece = pieces.intern(&piece);
            for at in places {
                let (word, count) = &mut words[at];
                pairs.add(word, at, -*count);
                while let Some(place) = word.array_windows().position(|own| *own == pair) {
                    word.splice(place..place + 2, [piece]);
                }
                pairs.add(word, at, *count);
            }
        }
        Self { merged }
    }

    /// The pieces of a word. Each after the first starts with `￭`.
    pub fn split(&self, word: &str) -> Vec<String> {
        if !is_splittable(word) || self.merged.get(word).is_some() {
            return vec![word.to_owned()];
        }
        let mut pieces: Vec<String> = letters(word).collect();
        let earliest = |pieces: &[String]| {
            let pairs = pieces.array_windows().enumerate();
            pairs.filter_map(|(at, [a, b])| Some((self.merged.get(&merge(a, b))?, at))).min()
        };
        while let Some((piece, at)) = earliest(&pieces) {
            pieces.splice(at..at + 2, [self.merged.word(piece).to_owned()]);
        }
        pieces
    }

    /// A text with each word split.
    pub fn split_text(&self, text: &Sentences) -> Sentences {
        let words = text.vocabulary().words();
        let pieces: Vec<_> = words.map(|word| self.split(crate::unescape(word))).collect();
        let mut split = Sentences::default();
        text.iter().for_each(|words| split.push(words.iter().flat_map(|own| &pieces[own.index()])));
        split
    }

    /// Joins pieces that have spaces between them. Also returns the word that each became part of.
    /// A piece after a number, a code or a sign starts a new word.
    pub fn join(pieces: &str) -> (String, Vec<usize>) {
        let (mut text, mut places) = (String::with_capacity(pieces.len()), Vec::<usize>::new());
        let mut is_open = false;
        for piece in split_words(pieces) {
            let rest =
                piece.strip_prefix(JOINER).filter(|rest| !rest.is_empty() && is_splittable(rest));
            let continues = is_open && rest.is_some();
            if !continues && !text.is_empty() {
                text.push(' ');
            }
            text += rest.unwrap_or(piece);
            places.push(places.last().map_or(0, |last| last + usize::from(!continues)));
            is_open = is_splittable(rest.unwrap_or(piece));
        }
        (text, places)
    }

    /// The merged pieces, from which [`from_pieces`](Self::from_pieces) makes the same again.
    pub fn pieces(&self) -> &Vocabulary {
        &self.merged
    }

    /// The inverse of [`pieces`](Self::pieces).
    pub fn from_pieces(merged: Vocabulary) -> Self {
        Self { merged }
    }

    /// Reads a file that has one piece on each line, in the order of their merging.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let (mut lines, mut merged) = (LineReader::open(path)?, Vocabulary::default());
        while let Some(line) = lines.next_line()? {
            match Vec::from_iter(split_words(line.text))[..] {
                [] => {}
                [piece] => _ = merged.intern(piece),
                _ => return Err(line.error("expected one piece of a word")),
            }
        }
        Ok(Self { merged })
    }

    /// Writes such a file.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let mut output = Output::create(path)?;
        self.merged.words().try_for_each(|piece| output.write_line(piece))?;
        output.commit()
    }
}

/// How often each pair of pieces occurs, and in which words.
#[derive(Default)]
struct Pairs {
    all: HashMap<[WordId; 2], (i64, Vec<usize>)>,
    /// The pairs whose counts have changed since they were last queued.
    changed: Vec<[WordId; 2]>,
    queue: BinaryHeap<(i64, Reverse<[WordId; 2]>)>,
}

impl Pairs {
    fn add(&mut self, word: &[WordId], place: usize, count: i64) {
        for &pair in word.array_windows() {
            let (total, places) = self.all.entry(pair).or_default();
            *total += count;
            places.extend((count > 0).then_some(place));
            self.changed.push(pair);
        }
    }

    /// The commonest pair that occurs more than once, with the words that may have it.
    fn take_commonest(&mut self) -> Option<([WordId; 2], Vec<usize>)> {
        self.changed.sort_unstable();
        self.changed.dedup();
        self.queue.extend(self.changed.drain(..).map(|pair| (self.all[&pair].0, Reverse(pair))));
        while let Some((count, Reverse(pair))) = self.queue.pop().filter(|top| top.0 > 1) {
            let (total, places) = self.all.get_mut(&pair)?;
            if *total == count {
                places.sort_unstable();
                places.dedup();
                return Some((pair, std::mem::take(places)));
            }
        }
        None
    }
}
