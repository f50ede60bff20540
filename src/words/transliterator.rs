//! Unknown words in the target's script, learned from the corpus's own names (Durrani et al. 2014).
//!
//! Among the words that are linked one to one, a transliteration is a pair whose letters explain
//! each other better than chance does. A [joint model](super::joint) of those spells new ones.

use std::collections::BTreeSet;
use std::path::Path;

use hashbrown::HashMap;
use mori_align::monotone;
use mori_decoder::Decoder;
use mori_lm::{Boundary, LanguageModel};
use mori_text::{Link, Result, SENTENCE_END, SENTENCE_START, Sentences, WordId, split_words};

use super::joint::{self, JointModel, SEPARATOR};
use crate::Translation;

pub(crate) const ORDER: usize = 4;
/// Shorter words match by chance.
const LETTERS: std::ops::RangeInclusive<usize> = 3..=20;
const MOST_PAIRS: usize = 10_000;
/// The share of the pairs that each round of mining keeps, if fewer than that beat chance.
const KEPT_SHARE: f64 = 0.5;
const MOST_ROUNDS: usize = 7;
/// With fewer pairs, or with fewer than this for each letter of the source, nothing is learned.
const LEAST_PAIRS: usize = 40;
const LEAST_USES: usize = 3;
const BEAM: usize = 30;
/// What a spelling gains, as a base-10 logarithm, if the language model knows the word.
const KNOWN_BONUS: f32 = 2.0;

fn letters<'a>(words: impl Iterator<Item = &'a str>) -> Sentences {
    let mut text = Sentences::default();
    words.for_each(|word| text.push(word.chars().map(String::from)));
    text
}

fn letter_counts(text: &Sentences) -> Vec<usize> {
    let mut counts = vec![0; text.vocabulary().len()];
    text.iter().flatten().for_each(|letter| counts[letter.index()] += 1);
    counts
}

/// The distinct pairs of words that are linked only to each other and are in different scripts.
fn candidates([source, target]: [&Sentences; 2], links: &[Vec<Link>]) -> Vec<(String, String)> {
    let mut pairs = BTreeSet::new();
    let is_word = |word: &str| {
        LETTERS.contains(&word.chars().count()) && word.starts_with(char::is_alphabetic)
    };
    let script = |word: &str| word.chars().next().map(unicode_script::Script::from);
    for ((from, to), links) in source.iter().zip(target.iter()).zip(links) {
        for link in links {
            let a = source.vocabulary().word(from[usize::from(link.source)]);
            let b = target.vocabulary().word(to[usize::from(link.target)]);
            let is_near =
                |other: &&Link| other.source == link.source || other.target == link.target;
            if a.is_ascii() && b.is_ascii() || pairs.len() == MOST_PAIRS {
                continue;
            } else if script(a) != script(b)
                && is_word(a)
                && is_word(b)
                && links.iter().filter(is_near).count() == 1
            {
                pairs.insert((a.to_lowercase(), b.to_owned()));
            }
        }
    }
    pairs.into_iter().collect()
}

/// The joint tokens of the corpus's transliterations, if it has enough.
pub(crate) fn mine(corpus: [&Sentences; 2], links: &[Vec<Link>]) -> Option<Sentences> {
    let mut pairs = candidates(corpus, links);
    for _ in 0..MOST_ROUNDS {
        if pairs.len() < LEAST_PAIRS {
            break;
        }
        let sides =
            [letters(pairs.iter().map(|own| &*own.0)), letters(pairs.iter().map(|own| &*own.1))];
        let (readings, counts) =
            (monotone::align(&sides[0], &sides[1]), sides.each_ref().map(letter_counts));
        let margin = |(pair, reading): (usize, &monotone::Reading)| {
            let count = |side: usize| {
                let counts = &counts[side];
                sides[side].get(pair).iter().map(move |letter| counts[letter.index()])
            };
            let chance = |side: usize| {
                let total = sides[side].word_count() as f64;
                count(side).map(|count| (count as f64 / total).ln()).sum::<f64>()
            };
            // A rare letter explains its few words perfectly, whatever they are.
            let is_supported = count(0).all(|count| count >= LEAST_USES);
            let margin = (reading.score - chance(0) - chance(1)) / sides[1].get(pair).len() as f64;
            if is_supported { margin } else { f64::MIN }
        };
        let margins: Vec<f64> = readings.iter().enumerate().map(margin).collect();
        let good = margins.iter().filter(|&&margin| margin > 0.0).count();
        if 10 * good >= 9 * pairs.len() {
            return Some(joint::tokens(
                sides.each_ref(),
                readings.iter().map(|own| &own.links[..]),
            ));
        }
        let mut ranked: Vec<_> = margins.into_iter().zip(pairs).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let kept = good.max((KEPT_SHARE * ranked.len() as f64) as usize);
        pairs = ranked.into_iter().take(kept).map(|(_, pair)| pair).collect();
    }
    None
}

#[derive(Debug)]
pub(crate) struct Transliterator {
    model: LanguageModel,
    /// For none, one or two letters of the source, each token with the letter that it writes.
    tokens: HashMap<String, Vec<(WordId, String)>>,
}

#[derive(Clone)]
struct Spelling {
    text: String,
    boundary: Boundary,
    score: f32,
}

fn keep_best(spellings: &mut Vec<Spelling>) {
    spellings.sort_by(|a, b| b.score.total_cmp(&a.score));
    spellings.truncate(BEAM);
}

impl Transliterator {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let (model, mut tokens) =
            (JointModel::open(path, joint::FEATURE)?.model, HashMap::<_, Vec<_>>::new());
        for token in model.unpack()?.words().filter(|token| !token.starts_with('<')) {
            let (written, read) = token.split_once(SEPARATOR).unwrap_or((token, ""));
            let own = tokens.entry(read.replace(SEPARATOR, "")).or_default();
            own.push((model.word_id(token), written.to_owned()));
        }
        Ok(Self { model, tokens })
    }

    fn extend(&self, spelling: &Spelling, token: WordId, written: &str) -> Spelling {
        let (next, score) = self.model.fragment(token);
        let (boundary, change) = self.model.join(spelling.boundary, next);
        Spelling {
            text: [&spelling.text, written].concat(),
            boundary,
            score: spelling.score + score + change,
        }
    }

    /// Each way to go on from these spellings by reading these letters.
    fn read(&self, spellings: &[Spelling], letters: &[char]) -> Vec<Spelling> {
        let tokens = self.tokens.get(&String::from_iter(letters)).into_iter().flatten();
        let onward = |(token, written): &(WordId, String)| {
            Vec::from_iter(spellings.iter().map(|own| self.extend(own, *token, written)))
        };
        tokens.flat_map(onward).collect()
    }

    /// A beam search over the letters. There is no spelling if one of them is unknown.
    fn spell(&self, word: &str, is_known: impl Fn(&str) -> bool) -> Option<String> {
        let letters = Vec::from_iter(word.to_lowercase().chars());
        (2..=2 * LETTERS.end()).contains(&letters.len()).then_some(())?;
        let (boundary, score) = self.model.fragment(self.model.word_id(SENTENCE_START));
        let mut beams = vec![vec![Spelling { text: String::new(), boundary, score }]];
        for end in 0..=letters.len() {
            for start in end.saturating_sub(2)..end {
                let longer = self.read(&beams[start], &letters[start..end]);
                beams[end].extend(longer);
            }
            keep_best(&mut beams[end]);
            // One letter may be written as up to three.
            let mut longer = beams[end].clone();
            for _ in 0..2 {
                longer = self.read(&longer, &[]);
                keep_best(&mut longer);
                beams[end].extend_from_slice(&longer);
            }
            keep_best(&mut beams[end]);
            beams.push(Vec::new());
        }
        let whole = beams[letters.len()].iter().filter(|own| !own.text.is_empty());
        let whole = whole.map(|own| self.extend(own, self.model.word_id(SENTENCE_END), ""));
        let rated =
            whole.map(|own| (own.score + KNOWN_BONUS * f32::from(is_known(&own.text)), own.text));
        rated.max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
    }

    /// Respells the words that were copied for lack of a rule.
    pub(super) fn replace_unknown(
        &self,
        translations: &mut [Translation],
        terms: &[&str],
        decoder: &Decoder,
    ) {
        let is_known =
            |word: &str| decoder.language_models().any(|lm| !lm.is_unknown(lm.word_id(word)));
        let mut spelled = HashMap::new();
        for translation in translations.iter_mut().filter(|own| !own.unknown_words.is_empty()) {
            for word in
                translation.unknown_words.iter().filter(|word| !terms.contains(&word.as_str()))
            {
                spelled.entry(word.clone()).or_insert_with(|| self.spell(word, is_known));
            }
            let respell = |word| spelled.get(word).and_then(Option::as_deref).unwrap_or(word);
            translation.text =
                Vec::from_iter(split_words(&translation.text).map(respell)).join(" ");
        }
    }
}
