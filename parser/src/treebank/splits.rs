//! The coarsest pass: a classifier that prunes the chart by its split points.
//!
//! Each position between two words is the split point of exactly one binary step of a derivation.
//! From the words nearby, the classifier predicts which phrase that step builds, and whether each
//! of its two children is a single word. That rules out most of the chart.

use serde::{Deserialize, Serialize};

use super::classifier::Classifier;
use super::derivation::Label;
use super::lexicon::Token;
use super::table::Key;

/// The power to which probabilities are raised. It is below 1 because the grammar scores much of
/// the same evidence again.
const TRUST: f32 = 0.6;
/// No join weighs less than this, so that a wide search can overrule any guess.
const LEAST: f32 = 1e-3;

/// What a derivation does at one split point.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Join {
    phrase: Label,
    shape: u8,
}

/// Two bits: whether the left part has several words, and whether the right one has.
pub(super) fn shape([start, middle, end]: [usize; 3]) -> usize {
    2 * usize::from(middle - start > 1) + usize::from(end - middle > 1)
}

impl Join {
    pub(super) fn new(phrase: Label, bounds: [usize; 3]) -> Self {
        Self { phrase, shape: shape(bounds) as u8 }
    }
}

/// The guess at one split point, as weights that are 1 for the likeliest join.
pub(super) struct SplitPoint {
    /// For each shape, the weight of each phrase.
    pub(super) phrases: [Vec<f32>; 4],
    /// For each shape, the highest of those.
    pub(super) highest: [f32; 4],
}

impl SplitPoint {
    /// The weight of a part of several words that ends here.
    pub(super) fn as_end(&self) -> f32 {
        self.highest[2].max(self.highest[3])
    }

    /// The weight of one that starts here.
    pub(super) fn as_start(&self) -> f32 {
        self.highest[1].max(self.highest[3])
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct SplitClassifier(Classifier<Join>);

/// The features of each split point between words with these spellings and tags.
fn features(words: impl Iterator<Item = (Key, Label)>) -> Vec<[Key; 16]> {
    let margin = [(Key::default(), Label::ROOT); 2];
    let words: Vec<_> = margin.into_iter().chain(words).chain(margin).collect();
    let of_window = |window: &[(Key, Label); 6]| {
        let [_, far_left, left, right, far_right, _] = window.map(|(word, _)| word);
        let tags = window.map(|(_, tag)| tag);
        let run = |from: usize, to| tags[from..to].iter().copied().fold(Key::default(), Key::and);
        let features = [
            run(2, 3),
            run(3, 4),
            run(2, 4),
            run(1, 4),
            run(2, 5),
            run(1, 5),
            run(0, 4),
            run(2, 6),
            left.and(tags[3]),
            right.and(tags[2]),
            left.and(right),
            far_left.and(run(2, 4)),
            far_right.and(run(2, 4)),
            left.and(far_left),
            right.and(far_right),
            right,
        ];
        std::array::from_fn(|template| features[template].and(template as u64))
    };
    words.array_windows().map(of_window).collect()
}

impl SplitClassifier {
    /// Learns from each sentence's spellings and tags, and the joins between them.
    pub(super) fn learn(sentences: impl Iterator<Item = (Vec<(Key, Label)>, Vec<Join>)>) -> Self {
        let examples =
            sentences.flat_map(|(words, joins)| features(words.into_iter()).into_iter().zip(joins));
        Self(Classifier::train(&Vec::from_iter(examples), 1))
    }

    /// The prediction for the split point before each word but the first.
    pub(super) fn guess(&self, tokens: &[Token], labels: usize) -> Vec<SplitPoint> {
        let split = |features: [Key; 16]| {
            let mut split =
                SplitPoint { phrases: [(); 4].map(|()| vec![LEAST; labels]), highest: [LEAST; 4] };
            let joins: Vec<_> = self.0.classify(&features).collect();
            let best = joins.iter().map(|&(_, probability)| probability).fold(0.0, f32::max);
            for (Join { phrase, shape }, probability) in joins {
                let (shape, weight) =
                    (usize::from(shape), (probability / best).powf(TRUST).max(LEAST));
                split.phrases[shape][phrase.index()] = weight;
                split.highest[shape] = split.highest[shape].max(weight);
            }
            split
        };
        let words = tokens.iter().map(|token| (token.spelling, token.readings[0].tag));
        features(words).into_iter().map(split).collect()
    }
}
