//! Noticing that a corpus is of words and their spellings or sounds, and not of sentences.

use hashbrown::HashSet;
use mori_text::{Link, Pair, Sentences, Tokenization, split_words};

/// With fewer pairs, a few short sentences could pass for symbols.
const LEAST_PAIRS: usize = 100;
const SAMPLE: usize = 2000;
const LARGEST_ALPHABET: usize = 300;
/// The mean number of symbols of a word.
const LENGTHS: std::ops::RangeInclusive<f64> = 2.0..=30.0;

/// What the lines of one side are.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Lines {
    /// Such as `word`.
    Words,
    /// Such as `W ER D`.
    Symbols,
    Other,
}

fn letters(lines: &[&str]) -> impl Iterator<Item = char> {
    lines.iter().flat_map(|line| line.chars()).filter(|letter| letter.is_alphabetic())
}

fn classify(lines: &[&str]) -> Lines {
    let tokens = Vec::from_iter(lines.iter().flat_map(|line| split_words(line)));
    let fits = |kinds: usize, count: usize| {
        kinds <= LARGEST_ALPHABET.min(count / 10)
            && LENGTHS.contains(&(count as f64 / lines.len() as f64))
    };
    let long = tokens.iter().filter(|token| token.chars().count() > 3).count();
    if 10 * tokens.len() <= 11 * lines.len() {
        let is_word = fits(HashSet::<_>::from_iter(letters(lines)).len(), letters(lines).count());
        if is_word { Lines::Words } else { Lines::Other }
    } else if 100 * long <= tokens.len()
        && fits(HashSet::<_>::from_iter(&tokens).len(), tokens.len())
    {
        Lines::Symbols
    } else {
        Lines::Other
    }
}

fn sample(pairs: &[Pair]) -> [Vec<&str>; 2] {
    let sample = pairs.iter().step_by(pairs.len().div_ceil(SAMPLE).max(1));
    <(Vec<_>, Vec<_>)>::from_iter(sample.map(|pair| (&*pair.0, &*pair.1))).into()
}

/// How to split each side, if the pairs are spellings.
pub(super) fn tokenization(pairs: &[Pair]) -> Option<[Tokenization; 2]> {
    let sides = sample(pairs);
    let kinds = sides.each_ref().map(|lines| classify(lines));
    // Two lists of words in one alphabet are more likely a glossary.
    let shares_letters = || {
        let known = HashSet::<_>::from_iter(letters(&sides[1]));
        2 * letters(&sides[0]).filter(|letter| known.contains(letter)).count()
            > letters(&sides[0]).count()
    };
    let is_other = kinds.contains(&Lines::Other) || kinds == [Lines::Words; 2] && shares_letters();
    let split =
        |kind| if kind == Lines::Words { Tokenization::Characters } else { Tokenization::None };
    (pairs.len() >= LEAST_PAIRS && !is_other).then(|| kinds.map(split))
}

/// Whether the sources are spellings that never use case to tell letters apart.
pub(super) fn has_one_case(pairs: &[Pair], splitting: Tokenization) -> bool {
    let has = |case: fn(char) -> bool| pairs.iter().any(|pair| pair.0.contains(case));
    let is_spelling = match classify(&sample(pairs)[0]) {
        Lines::Words => splitting == Tokenization::Characters,
        Lines::Symbols => {
            pairs.iter().flat_map(|pair| split_words(&pair.0)).all(|own| own.chars().count() == 1)
        }
        Lines::Other => false,
    };
    pairs.len() >= LEAST_PAIRS && is_spelling && has(char::is_lowercase) != has(char::is_uppercase)
}

/// Whether both sides are short, and one of them is letters.
pub(super) fn is_spelled(sides: [&Sentences; 2]) -> bool {
    let is_short =
        |text: &&Sentences| text.word_count() as f64 <= LENGTHS.end() * text.len() as f64;
    let is_letters = |text: &&Sentences| {
        let letters = text.vocabulary().words().filter(|word| word.chars().count() == 1).count();
        let kinds = text.vocabulary().len();
        kinds <= LARGEST_ALPHABET && 10 * letters >= 9 * kinds
    };
    sides[0].len() >= LEAST_PAIRS && sides.iter().all(is_short) && sides.iter().any(is_letters)
}

/// Whether the target hardly ever goes back as the source goes on. The links must be sorted.
pub(super) fn is_monotone(links: &[Vec<Link>]) -> bool {
    let steps = || links.iter().flat_map(|links| links.array_windows());
    20 * steps().filter(|[a, b]| b.target < a.target).count() < steps().count()
}
