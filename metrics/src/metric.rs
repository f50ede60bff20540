//! The metrics behind one interface.

use std::iter::Sum;
use std::ops::{AddAssign, Deref};

use mori_text::{Vocabulary, WordId};

use crate::tokenize::words;
use crate::{Tokenize, bleu, chrf, ter};

/// A metric with its settings. Scores run from 0 to 100, though error rates can exceed that.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Metric {
    /// BLEU over words found in the given way.
    Bleu(Tokenize),
    /// The F-score of character n-grams.
    Chrf,
    /// The same, with word unigrams and bigrams.
    ChrfPlusPlus,
    /// Translation edit rate, ignoring case. Lower is better.
    Ter,
    /// The share of lines whose words are exactly those of a reference.
    Accuracy,
    /// Word error rate: the insertions, deletions and substitutions for each word of the reference.
    Wer,
    /// The same for characters, including the single spaces between words.
    Cer,
}

/// What a metric needs to know of one sentence, or of several added together.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Statistics(Vec<f64>);

impl Deref for Statistics {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        &self.0
    }
}

impl AddAssign<&Self> for Statistics {
    fn add_assign(&mut self, other: &Self) {
        self.0.resize(self.len().max(other.len()), 0.0);
        self.0.iter_mut().zip(&other.0).for_each(|(sum, value)| *sum += value);
    }
}

impl<'a> Sum<&'a Self> for Statistics {
    fn sum<I: Iterator<Item = &'a Self>>(all: I) -> Self {
        let mut sum = Self::default();
        all.for_each(|one| sum += one);
        sum
    }
}

impl Metric {
    /// The name in reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Bleu(_) => "BLEU",
            Self::Chrf => "chrF2",
            Self::ChrfPlusPlus => "chrF2++",
            Self::Ter => "TER",
            Self::Accuracy => "accuracy",
            Self::Wer => "WER",
            Self::Cer => "CER",
        }
    }

    /// The settings that a score depends on, in sacreBLEU's notation.
    pub fn signature(self, references: usize) -> String {
        let settings = match self {
            Self::Bleu(tokenize) => format!("case:mixed|eff:no|tok:{}|smooth:exp", tokenize.name()),
            Self::Chrf => format!("case:mixed|eff:yes|nc:{}|nw:0|space:no", chrf::CHARACTER_ORDER),
            Self::ChrfPlusPlus => format!(
                "case:mixed|eff:yes|nc:{}|nw:{}|space:no",
                chrf::CHARACTER_ORDER,
                chrf::WORD_ORDER
            ),
            Self::Ter => "case:lc|tok:tercom|norm:no|punct:yes|asian:no".into(),
            Self::Accuracy | Self::Wer | Self::Cer => "case:mixed|tok:none".into(),
        };
        format!("nrefs:{references}|{settings}|version:mori-{}", env!("CARGO_PKG_VERSION"))
    }

    /// The score of a corpus, from the sum of its [`Statistics`].
    #[inline]
    pub fn score(self, statistics: &[f64]) -> f64 {
        match (self, statistics) {
            (Self::Bleu(_), _) if statistics.len() == 2 + 2 * bleu::ORDER => {
                bleu::score(statistics, false)
            }
            (Self::Chrf | Self::ChrfPlusPlus, _) => chrf::score(statistics),
            (_, &[part, whole]) if whole > 0.0 => 100.0 * (part / whole),
            (_, &[part, _]) if part > 0.0 => 100.0,
            _ => 0.0,
        }
    }

    /// The score of one sentence alone.
    pub fn sentence_score(self, statistics: &Statistics) -> f64 {
        match self {
            Self::Bleu(_) if statistics.len() == 2 + 2 * bleu::ORDER => {
                bleu::score(statistics, true)
            }
            _ => self.score(statistics),
        }
    }

    /// The score, negated if lower is better.
    #[inline]
    pub fn merit(self, statistics: &[f64]) -> f64 {
        if self.is_error_rate() { -self.score(statistics) } else { self.score(statistics) }
    }

    /// Whether lower is better.
    pub fn is_error_rate(self) -> bool {
        matches!(self, Self::Ter | Self::Wer | Self::Cer)
    }

    /// About how many words the references behind these statistics have.
    pub fn reference_words(self, statistics: &[f64]) -> f64 {
        let units = statistics.get(1).copied().unwrap_or(0.0);
        if matches!(self, Self::Chrf | Self::ChrfPlusPlus | Self::Cer) {
            units / 4.0
        } else {
            units
        }
    }

    /// The parts of the score, if the metric has any to show.
    pub fn details(self, statistics: &Statistics) -> Option<String> {
        (matches!(self, Self::Bleu(_)) && statistics.len() == 2 + 2 * bleu::ORDER)
            .then(|| bleu::details(statistics))
    }

    /// A line's words, numbered by `id`.
    fn words(self, line: &str, id: impl FnMut(&str) -> Option<WordId>) -> Vec<Option<WordId>> {
        match self {
            Self::Bleu(tokenize) => words(&tokenize.apply(line)).map(id).collect(),
            Self::Chrf => Vec::new(),
            Self::ChrfPlusPlus => chrf::split_marks(line).map(id).collect(),
            Self::Ter => words(&line.to_lowercase()).map(id).collect(),
            Self::Accuracy | Self::Wer => words(line).map(id).collect(),
            Self::Cer => {
                let spaced = words(line).flat_map(|word| [' '].into_iter().chain(word.chars()));
                spaced.skip(1).map(|letter| Some(WordId(letter.into()))).collect()
            }
        }
    }
}

#[derive(Clone, Debug, Default)]
struct References {
    bleu: bleu::References,
    chrf: Vec<chrf::Reference>,
    /// For the metrics that count edits.
    words: Vec<Vec<Option<WordId>>>,
}

/// A metric, and the references prepared for it.
#[derive(Clone, Debug)]
pub struct Scorer {
    metric: Metric,
    vocabulary: Vocabulary,
    sentences: Vec<References>,
}

impl Scorer {
    /// `references` has, for each sentence, one or more translations of it.
    pub fn new(
        metric: Metric,
        references: impl IntoIterator<Item = impl IntoIterator<Item = impl AsRef<str>>>,
    ) -> Self {
        let (mut vocabulary, mut sentences) = (Vocabulary::default(), Vec::new());
        for lines in references {
            let mut prepared = References::default();
            for line in lines {
                let words = metric.words(line.as_ref(), |word| Some(vocabulary.intern(word)));
                match metric {
                    Metric::Bleu(_) => prepared.bleu.add(&words),
                    Metric::Chrf | Metric::ChrfPlusPlus => {
                        prepared.chrf.push(chrf::Reference::new(line.as_ref(), &words))
                    }
                    _ => prepared.words.push(words),
                }
            }
            sentences.push(prepared);
        }
        Self { metric, vocabulary, sentences }
    }

    /// The metric.
    pub fn metric(&self) -> Metric {
        self.metric
    }

    /// The number of sentences.
    pub fn sentence_count(&self) -> usize {
        self.sentences.len()
    }

    /// The statistics of a translation of one sentence.
    ///
    /// # Panics
    /// If there is no such sentence.
    pub fn statistics(&self, sentence: usize, hypothesis: &str) -> Statistics {
        let (references, words) = (
            &self.sentences[sentence],
            self.metric.words(hypothesis, |word| self.vocabulary.get(word)),
        );
        Statistics(match self.metric {
            Metric::Bleu(_) => references.bleu.statistics(&words),
            Metric::Chrf => chrf::statistics(&references.chrf, hypothesis, None),
            Metric::ChrfPlusPlus => chrf::statistics(&references.chrf, hypothesis, Some(&words)),
            Metric::Accuracy => vec![references.words.contains(&words).into(), 1.0],
            Metric::Wer | Metric::Cer => {
                let edits = |own: &Vec<_>| [strsim::generic_levenshtein(&words, own), own.len()];
                let nearest = references.words.iter().map(edits).min().unwrap_or_default();
                nearest.map(|count| count as f64).to_vec()
            }
            Metric::Ter => {
                let edits = references
                    .words
                    .iter()
                    .map(|reference| ter::edits(&words, reference))
                    .min()
                    .unwrap_or(0);
                vec![
                    edits.into(),
                    references.words.iter().map(Vec::len).sum::<usize>() as f64
                        / references.words.len().max(1) as f64,
                ]
            }
        })
    }
}
