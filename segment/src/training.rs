//! Parallel text: the habits that it shows, and its sentence pairs as a model's words.

use std::sync::Arc;

use hashbrown::HashMap;
use mori_text::tokenizer_parts::{Survey, Token};
use mori_text::{Language, Spelling, Tokenization, Tokenizer};
use rayon::prelude::*;

use crate::boundaries::{Abbreviations, RUNNING_TEXT};
use crate::codes::{Code, Role};
use crate::segmenter::{MOST_IN_PASSAGE, Segmenter};
use crate::style::{self, ACCELERATOR_SUFFIX};
use crate::word::{Kind, Level, Word};
use crate::{boundaries, case, nouns, tokens};

/// A sentence is taken to translate another if their shares of their texts differ by less than this.
const MOST_SHARE_RATIO: f64 = 1.6;
/// A corpus is running text if one pair in this many has sentences that cannot be paired.
const RUNNING_SHARE: usize = 10;
const RUNNING_SAMPLE: usize = 3000;

/// A sentence and its translation, as a model's words.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct SentencePair {
    /// The source words.
    pub source: Vec<String>,
    /// The target words.
    pub target: Vec<String>,
    /// The positions of each code or sign that both sides have. These links are certain, whatever
    /// an aligner says.
    pub links: Vec<(usize, usize)>,
}

type Side = (Vec<Code>, Vec<Word>);

/// Reads both sides. An accelerator that is plain on one side shows that the other has one too.
fn read_both(source: &str, target: &str, read: impl Fn(Language, &str, bool) -> Side) -> [Side; 2] {
    let has_accelerator = |side: &Side| {
        side.0.iter().any(|code| matches!(code.role, Role::Accelerator | Role::AcceleratorSuffix))
    };
    let mut from = read(Language::Source, source, false);
    let to = read(Language::Target, target, has_accelerator(&from));
    if has_accelerator(&to) && !has_accelerator(&from) {
        from = read(Language::Source, source, true);
    }
    [from, to]
}

/// The counts for one language.
#[derive(Default)]
struct Counts {
    survey: Survey,
    abbreviations: Abbreviations,
}

impl Counts {
    fn add(&mut self, (codes, words): Side, source_level: Option<Level>) {
        for code in codes {
            match code.role {
                Role::Accelerator => self.survey.vote(ACCELERATOR_SUFFIX, -1),
                Role::AcceleratorSuffix => self.survey.vote(ACCELERATOR_SUFFIX, 1),
                _ => {}
            }
        }
        self.abbreviations.count(&words);
        let words = tokens::join_signs(words, |_| false);
        style::count(&words, source_level, &mut self.survey);
        for sentence in words.chunk_by(|_, next| !next.starts_sentence) {
            case::count(sentence, &mut self.survey);
            let tokens = sentence
                .iter()
                .map(|word| Token { text: &word.text, is_attached: word.space.is_none() });
            self.survey.count_spacing(&tokens.collect::<Vec<_>>());
        }
    }

    fn merge(&mut self, other: Self) {
        self.survey.merge(other.survey);
        self.abbreviations.merge(other.abbreviations);
    }
}

impl Segmenter {
    /// A segmenter that has learned the habits of both languages from pairs of a source and a target.
    pub fn learn(pairs: &[(impl AsRef<str> + Sync, impl AsRef<str> + Sync)]) -> Self {
        let with = |spelling| {
            Self::new(Arc::new(Tokenizer::new(Tokenization::Words, spelling)), |_, _| None)
        };
        let blank = with(Spelling::default());
        let count = |mut counts: [Counts; 2], (source, target): &(_, _)| {
            let read = |language, text: &str, expects| blank.tokenize(language, text, expects);
            let [source, target] =
                read_both(AsRef::<str>::as_ref(source), AsRef::<str>::as_ref(target), read);
            nouns::count(&source.1, &target.1, &mut counts[1].survey);
            counts[1].add(target, style::only_level(&source.1));
            counts[0].add(source, None);
            counts
        };
        let merge = |mut all: [Counts; 2], part: [Counts; 2]| {
            all.iter_mut().zip(part).for_each(|(all, part)| all.merge(part));
            all
        };
        let counts = pairs
            .par_iter()
            .with_min_len(5000)
            .fold(Default::default, count)
            .reduce(Default::default, merge);
        let [source, mut target] = counts.map(|Counts { mut survey, abbreviations }| {
            abbreviations.vote(&mut survey);
            survey.finish()
        });
        // Sentences can be counted only now that the abbreviations are known.
        let splitter = with(Spelling::new(source.clone(), target.clone()));
        let sample = pairs.par_iter().step_by(pairs.len() / RUNNING_SAMPLE + 1);
        let running =
            sample.clone().filter(|(from, to)| splitter.runs_on(from.as_ref(), to.as_ref()));
        target.decide(RUNNING_TEXT, RUNNING_SHARE * running.count() > sample.len());
        with(Spelling::new(source, target))
    }

    /// Whether a source has several sentences, and its translation does not have the same ones.
    fn runs_on(&self, source: &str, target: &str) -> bool {
        let sides = read_both(source, target, |language, text, expects| {
            self.tokenize(language, text, expects)
        });
        let [source, target] =
            sides.each_ref().map(|(_, words)| Vec::from_iter(boundaries::sentences(words)));
        source.len() > 1 && !correspond(&source, &target)
    }

    /// The sentence pairs of a text and its translation: one for each sentence if both have as
    /// many, of like lengths, and the corpus is not running text. Otherwise there is one for all.
    /// There are none if a side has no word.
    pub fn split_pair(&self, source: &str, target: &str) -> Vec<SentencePair> {
        let mut sides = read_both(source, target, |language, text, expects| {
            self.analyse(language, text, expects)
        });
        let [(_, source), (_, target)] = &mut sides;
        case::fold_shouted(source, target, self.style(Language::Target).has_capital_nouns);
        let [source, target] =
            sides.each_ref().map(|(_, words)| Vec::from_iter(boundaries::sentences(words)));
        let is_passage = |sentences: &[&[Word]]| {
            self.has_running_text()
                && sentences.iter().map(|own| own.len()).sum::<usize>() <= MOST_IN_PASSAGE
        };
        if source.is_empty() || target.is_empty() {
            Vec::new()
        } else if correspond(&source, &target) && !is_passage(&source) {
            source
                .into_iter()
                .zip(target)
                .map(|(source, target)| self.pair(source, target))
                .collect()
        } else {
            vec![self.pair(&source.concat(), &target.concat())]
        }
    }

    /// Links the codes and signs that both sides have, the nth with the nth. A number that only
    /// the target has is an ordinary word, as when `two` becomes `2`.
    pub fn pair(&self, source: &[Word], target: &[Word]) -> SentencePair {
        let texts = |words: &[Word]| words.iter().map(|word| word.text.clone()).collect();
        let mut pair =
            SentencePair { source: texts(source), target: texts(target), links: Vec::new() };
        let originals = kept_words(source);
        for (identity, copies) in kept_words(target) {
            match originals.get(&identity) {
                Some(own) if own.len() == copies.len() => {
                    pair.links.extend(own.iter().copied().zip(copies))
                }
                Some(_) => {}
                None => {
                    for at in copies
                        .into_iter()
                        .filter(|&at| target[at].surface.bytes().all(|byte| byte.is_ascii_digit()))
                    {
                        pair.target[at].clone_from(&target[at].surface);
                    }
                }
            }
        }
        pair.links.sort_unstable();
        pair
    }
}

fn correspond(source: &[&[Word]], target: &[&[Word]]) -> bool {
    let shares = |sentences: &[&[Word]]| {
        // A little is added, since the lengths of very short sentences say little.
        let length = |words: &&[Word]| {
            10.0 + words.iter().map(|word| word.surface.len() as f64).sum::<f64>()
        };
        let total: f64 = sentences.iter().map(length).sum();
        sentences.iter().map(|words| length(words) / total).collect::<Vec<_>>()
    };
    source.len() == target.len()
        && shares(source)
            .iter()
            .zip(shares(target))
            .all(|(&a, b)| a.max(b) < MOST_SHARE_RATIO * a.min(b))
}

/// The positions of the codes and signs, by what a copy of each would have in common with it:
/// `3.50` is `3,50`, and `%s` is `%2$s`. Numbered placeholders are in the order of their numbers.
fn kept_words(words: &[Word]) -> HashMap<String, Vec<usize>> {
    let mut numbered = Vec::new();
    for (at, word) in
        words.iter().enumerate().filter(|(_, word)| word.is_copied() || word.is_delimiter())
    {
        let position = word.surface.strip_prefix('%').and_then(|rest| rest.split_once('$'));
        numbered.push(
            match position.and_then(|(number, rest)| Some((number.parse().ok()?, rest))) {
                Some((number, rest)) => (number, format!("%{rest}"), at),
                None if word.kind == Kind::Number => {
                    (0u32, word.surface.replace([',', '.'], ""), at)
                }
                None if word.kind == Kind::Code => (0, word.surface.clone(), at),
                None => (0, word.text.clone(), at),
            },
        );
    }
    numbered.sort_by_key(|&(number, ..)| number);
    let mut kept = HashMap::<_, Vec<_>>::new();
    numbered.into_iter().for_each(|(_, identity, at)| kept.entry(identity).or_default().push(at));
    kept
}
