//! Words and their tags: counts for the words that were seen, and a tagger for all.

use std::borrow::Cow;

use mori_text::{Vocabulary, WordId};
use mori_trees::Tree;
use serde::{Deserialize, Serialize};

use super::classifier::Classifier;
use super::derivation::{Label, Labels};
use super::read::{Node, tagged_words};
use super::table::Key;

/// A word seen this often has shown all its tags.
const CLOSED: f32 = 50.0;
/// The tagger learns what to do with unknown words from those seen less often than this.
const FAMILIAR: f32 = 3.0;
const EPOCHS: usize = 2;

/// One tag that a word may have.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reading {
    pub(super) tag: Label,
    /// The tagger's probability of the tag, in this sentence.
    pub(super) belief: f32,
    /// That times the probability of the word given the tag, over [`Token::scale`].
    pub(super) weight: f32,
}

/// A word of a sentence.
#[derive(Clone, Debug)]
pub(super) struct Token {
    pub(super) word: Option<WordId>,
    pub(super) spelling: Key,
    /// The likeliest first.
    pub(super) readings: Vec<Reading>,
    /// What the weights were divided by, so that products over a sentence do not underflow.
    pub(super) scale: f32,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Lexicon {
    #[serde(with = "super::parser::vocabulary")]
    words: Vocabulary,
    /// For each word, how often it had each tag.
    counts: Vec<Vec<(Label, f32)>>,
    /// For each label, how often it was a tag.
    totals: Vec<f32>,
    tagger: Classifier<Label>,
    ignores_case: bool,
}

/// A word with the treebank's escapes undone.
pub(super) fn unescape(word: &str) -> Cow<'_, str> {
    let mut word = Cow::from(word);
    for (name, bracket) in mori_text::BRACKET_NAMES {
        if word.eq_ignore_ascii_case(name) {
            word = bracket.into();
        } else if word.contains(name) {
            word = word.replace(name, bracket).into();
        }
    }
    word
}

/// The words as the lexicon spells them: in lower case, and with Moses's `don 't` as `do n't`.
fn fold(words: &[&str]) -> Vec<String> {
    let mut folded: Vec<String> = words.iter().map(|word| unescape(word).to_lowercase()).collect();
    for next in 1..folded.len() {
        if folded[next] == "'t" && folded[next - 1].ends_with('n') {
            folded[next - 1].pop();
            folded[next] = "n't".to_owned();
        }
    }
    folded
}

/// The shape of a word: `Trip13` gives `Aa0`.
pub(super) fn shape(word: &str) -> String {
    let class = |letter: char| match letter {
        _ if letter.is_uppercase() => 'A',
        _ if letter.is_lowercase() => 'a',
        _ if letter.is_numeric() => '0',
        _ if letter.is_alphabetic() => 'x',
        _ => letter,
    };
    let mut classes: Vec<char> = word.chars().map(class).collect();
    classes.dedup();
    classes.into_iter().take(5).collect()
}

/// The tagger's features of one word.
#[derive(Clone, Copy, Default)]
struct WordFeatures {
    word: Key,
    shape: Key,
    /// The tags that it usually has.
    habit: Key,
    prefixes: [Key; 3],
    suffixes: [Key; 4],
}

impl Lexicon {
    pub(super) fn learn(trees: &[Tree<Node>], labels: &Labels, ignores_case: bool) -> Self {
        let (words, counts) = Default::default();
        let tagger = Classifier::train::<0>(&[], 0);
        let totals = vec![0.0; labels.len()];
        let mut lexicon = Self { words, counts, totals, tagger, ignores_case };
        let sentences: Vec<(Vec<Label>, Vec<&str>)> = (trees.iter())
            .map(|tree| tagged_words(tree).map(|(tag, word)| (labels.id(tag), word)).unzip())
            .collect();
        for (tags, words) in &sentences {
            for (word, &tag) in lexicon.intern(words).into_iter().zip(tags) {
                lexicon.add(word, tag, 1.0);
            }
        }

        let mut examples = Vec::new();
        for (tags, words) in &sentences {
            examples.extend(lexicon.features(words).into_iter().zip(tags.iter().copied()));
        }
        lexicon.tagger = Classifier::train(&examples, EPOCHS);
        lexicon
    }

    /// The numbers of a sentence's words, with new ones for new words.
    pub(super) fn intern(&mut self, words: &[&str]) -> Vec<WordId> {
        let ids = fold(words).iter().map(|word| self.words.intern(word)).collect();
        self.counts.resize(self.words.len(), Vec::new());
        ids
    }

    pub(super) fn ids(&self, words: &[&str]) -> Vec<Option<WordId>> {
        fold(words).iter().map(|word| self.words.get(word)).collect()
    }

    pub(super) fn add(&mut self, word: WordId, tag: Label, count: f32) {
        let counts = &mut self.counts[word.index()];
        match counts.binary_search_by_key(&tag, |&(tag, _)| tag) {
            Ok(known) => counts[known].1 += count,
            Err(place) => counts.insert(place, (tag, count)),
        }
        self.totals[tag.index()] += count;
    }

    /// A copy with every count multiplied.
    pub(super) fn scaled(&self, factor: f32) -> Self {
        let mut scaled = self.clone();
        let counts = scaled.counts.iter_mut().flatten().map(|(_, count)| count);
        counts.chain(&mut scaled.totals).for_each(|count| *count *= factor);
        scaled
    }

    fn counts(&self, word: Option<WordId>) -> &[(Label, f32)] {
        word.map_or(&[], |word| &self.counts[word.index()])
    }

    pub(super) fn frequency(&self, word: Option<WordId>) -> f32 {
        self.counts(word).iter().map(|(_, count)| count).sum()
    }

    /// What classifiers know a word by. All unfamiliar words look alike.
    pub(super) fn spelling(&self, word: Option<WordId>) -> Key {
        let familiar = word.filter(|_| self.frequency(word) >= FAMILIAR);
        Key::default().and(familiar.map_or(u32::MAX, |word| word.0))
    }

    fn look(&self, word: &str, folded: &str) -> WordFeatures {
        let id = self.words.get(folded).filter(|&id| self.frequency(Some(id)) >= FAMILIAR);
        let frequency = self.frequency(id);
        let usual = self.counts(id).iter().filter(|&&(_, count)| count > 0.1 * frequency);
        let starts = || folded.char_indices().map(|(start, _)| start);
        WordFeatures {
            word: self.spelling(id),
            shape: Key::of_text(&shape(&unescape(if self.ignores_case { folded } else { word }))),
            habit: usual.fold(Key::of_text(""), |key, (tag, _)| key.and(*tag)),
            prefixes: [1, 2, 3]
                .map(|length| Key::of_text(&folded[..starts().nth(length).unwrap_or(0)])),
            suffixes: [0, 1, 2, 3]
                .map(|length| Key::of_text(&folded[starts().nth_back(length).unwrap_or(0)..])),
        }
    }

    fn features(&self, words: &[&str]) -> Vec<[Key; 22]> {
        let looks = words.iter().zip(fold(words)).map(|(word, folded)| self.look(word, &folded));
        let margin = [WordFeatures::default(); 2];
        let looks: Vec<WordFeatures> = margin.into_iter().chain(looks).chain(margin).collect();
        let of_window = |[far_left, left, own, right, far_right]: &[WordFeatures; 5]| {
            let features = [
                own.word,
                own.habit,
                own.shape,
                own.shape.and(left.shape),
                own.shape.and(right.shape),
                own.prefixes[0],
                own.prefixes[1],
                own.prefixes[2],
                own.suffixes[0].and(own.shape),
                own.suffixes[1],
                own.suffixes[2],
                own.suffixes[3],
                left.word,
                right.word,
                far_left.word,
                far_right.word,
                own.habit.and(left.word),
                own.habit.and(right.word),
                left.habit.and(far_left.habit),
                right.habit.and(far_right.habit),
                own.habit.and(left.habit),
                own.habit.and(right.habit),
            ];
            std::array::from_fn(|template| features[template].and(template as u64))
        };
        looks.array_windows().map(of_window).collect()
    }

    /// Gives each word the tags whose probability is at least `beam` times the best one's.
    pub(super) fn tag(&self, words: &[&str], beam: f32) -> Vec<Token> {
        let token = |(word, features): (_, [Key; 22])| self.token(word, &features, beam);
        self.ids(words).into_iter().zip(self.features(words)).map(token).collect()
    }

    /// Unless a word is frequent, the tagger's distribution is added to its tag counts as one more
    /// occurrence. For an unknown word, that distribution is all there is.
    fn token(&self, word: Option<WordId>, features: &[Key], beam: f32) -> Token {
        let (counts, frequency) = (self.counts(word), self.frequency(word));
        let guesses = if frequency < CLOSED { 1.0 } else { 0.0 };
        let reading = |(tag, belief): (Label, f32)| {
            let seen = counts.iter().find(|(own, _)| *own == tag).map_or(0.0, |(_, count)| *count);
            let given_word = (seen + guesses * belief) / (frequency + guesses);
            let weight = given_word * frequency.max(1.0) / self.totals[tag.index()].max(1.0);
            (weight > 0.0).then_some(Reading { tag, belief, weight })
        };
        let mut readings: Vec<_> = self.tagger.classify(features).filter_map(reading).collect();
        readings.sort_by(|a, b| b.belief.total_cmp(&a.belief));
        let floor = beam * readings[0].belief;
        let total: f32 = readings.iter().map(|reading| reading.belief).sum();
        readings.retain(|reading| reading.belief >= floor);
        for reading in &mut readings {
            reading.belief /= total;
            reading.weight *= reading.belief;
        }
        let scale = readings.iter().map(|reading| reading.weight).fold(0.0, f32::max) / 10.0;
        readings.iter_mut().for_each(|reading| reading.weight /= scale);
        Token { word, spelling: self.spelling(word), readings, scale }
    }
}
