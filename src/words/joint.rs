//! The joint n-gram model (Bisani and Ney 2008), also known as a bilingual language model.
//!
//! Each of its tokens is a target word together with the source words that it translates, so one
//! n-gram sees the context on both sides. A source word with no link is a token of its own.

use std::collections::BTreeMap;
use std::f32::consts::LN_10;
use std::path::Path;

use mori_decoder::{Feature, Rule, Symbol, Values};
use mori_lm::{Boundary, LanguageModel, SentenceScorer};
use mori_text::{Link, Result, SENTENCE_END, SENTENCE_START, Sentences, WordId, escape, unescape};

pub(crate) const FEATURE: &str = "joint_lm";
pub(crate) const PATTERN_FEATURE: &str = "pattern_lm";
/// In a model of [`patterns`], this token stands for all that the model lacks.
const PLAIN: &str = "│││";
/// Stands before each source word of a token. Prepared text may have any character, but a token
/// that is misread only shares its counts with another.
pub(super) const SEPARATOR: char = '│';

/// Shows `visit` the tokens and gaps of a rule or of a pair of sentences, in the target's order.
/// A source word goes with the first target word that it is linked to, so each is written once.
fn for_each_token<'a>(
    source: &[Symbol],
    target: impl Iterator<Item = Symbol<'a>>,
    links: impl Iterator<Item = (usize, usize)>,
    mut visit: impl FnMut(Symbol),
) {
    // For each source word, the first and the last target word that it is linked to.
    let (mut owners, mut token) = (vec![None::<[usize; 2]>; source.len()], String::new());
    for (from, to) in links.filter(|link| link.0 < source.len()) {
        let [first, last] = owners[from].unwrap_or([to; 2]);
        owners[from] = Some([first.min(to), last.max(to)]);
    }
    let unlinked_from = |first: usize, token: &mut String, visit: &mut dyn FnMut(Symbol)| {
        for (symbol, &owner) in source.iter().zip(&owners).skip(first) {
            let (Symbol::Word(word), None) = (symbol, owner) else { break };
            token.clear();
            token.push(SEPARATOR);
            token.push_str(word);
            visit(Symbol::Word(token));
        }
    };
    unlinked_from(0, &mut token, &mut visit);
    for (at, symbol) in target.enumerate() {
        let owned = |end: usize| {
            let owners = &owners;
            (0..source.len()).filter(move |&from| match symbol {
                Symbol::Word(_) => owners[from].is_some_and(|own| own[end] == at),
                Symbol::Gap(_) => source[from] == symbol,
            })
        };
        if let Symbol::Word(word) = symbol {
            token.clear();
            token.push_str(word);
            for from in owned(0) {
                if let Symbol::Word(word) = source[from] {
                    token.push(SEPARATOR);
                    token.push_str(word);
                }
            }
            visit(Symbol::Word(&token));
        } else {
            visit(symbol);
        }
        owned(1).for_each(|from| unlinked_from(from + 1, &mut token, &mut visit));
    }
}

/// The tokens of each pair of a corpus, as text for a language model.
pub(crate) fn tokens<'a>(
    [source, target]: [&'a Sentences; 2],
    links: impl Iterator<Item = &'a [Link]>,
) -> Sentences {
    let (mut text, mut line) = (Sentences::default(), Vec::new());
    for (pair, links) in links.enumerate() {
        let words = |side: &'a Sentences| {
            side.get(pair).iter().map(|&word| Symbol::Word(unescape(side.vocabulary().word(word))))
        };
        let links = links.iter().map(|link| (link.source.into(), link.target.into()));
        for_each_token(&Vec::from_iter(words(source)), words(target), links, |token| {
            if let Symbol::Word(token) = token {
                line.push(token.to_owned());
            }
        });
        text.push(line.drain(..));
    }
    text
}

/// The same text, with one token for all those whose source is easier to translate than most. In
/// English that leaves the vowels, whose sounds depend on each other over the length of a word.
pub(crate) fn patterns(text: &Sentences) -> Sentences {
    let (tokens, mut counts) = (text.vocabulary(), vec![0.0; text.vocabulary().len()]);
    text.iter().flatten().for_each(|token| counts[token.index()] += 1.0);
    let source = |token| str::split_once(token, SEPARATOR).map_or("", |parts| parts.1);
    let mut choices = BTreeMap::<&str, Vec<f64>>::new();
    tokens
        .words()
        .zip(counts)
        .for_each(|(token, count)| choices.entry(source(token)).or_default().push(count));
    let surprise = |counts: &[f64]| {
        let total: f64 = counts.iter().sum();
        (counts.iter().map(|count| count * (total / count).ln()).sum::<f64>(), total)
    };
    let mean = choices.values().map(|own| surprise(own).0).sum::<f64>() / text.word_count() as f64;
    let simplify = |token| match surprise(&choices[source(token)]) {
        (sum, total) if sum < mean * total => PLAIN,
        _ => unescape(token),
    };
    let (simplified, mut patterns) =
        (Vec::from_iter(tokens.words().map(simplify)), Sentences::default());
    text.iter().for_each(|line| patterns.push(line.iter().map(|token| simplified[token.index()])));
    patterns
}

#[derive(Debug)]
pub(crate) struct JointModel {
    pub(super) model: LanguageModel,
    feature: &'static str,
    /// What a token that the model lacks is read as.
    other: WordId,
}

impl JointModel {
    pub(crate) fn open(path: &Path, feature: &'static str) -> Result<Self> {
        let model = LanguageModel::open(path)?;
        model.verify().map(|()| Self { other: model.word_id(PLAIN), model, feature })
    }

    fn number(&self, token: &str) -> WordId {
        Some(self.model.word_id(&escape(token)))
            .filter(|&own| !self.model.is_unknown(own))
            .unwrap_or(self.other)
    }

    /// The natural logarithm of the probability of a whole translation.
    pub(crate) fn score(&self, source: &[Symbol], target: &str, links: &[(usize, usize)]) -> f32 {
        let (target, mut tokens) = (mori_text::split_words(target).map(Symbol::Word), Vec::new());
        for_each_token(source, target, links.iter().copied(), |token| {
            if let Symbol::Word(token) = token {
                tokens.push(self.number(token));
            }
        });
        LN_10 * SentenceScorer::new(&self.model).score(&tokens) as f32
    }
}

impl Feature for JointModel {
    type State = Boundary;

    fn names(&self) -> Vec<String> {
        vec![self.feature.into()]
    }

    fn apply(&self, rule: &Rule, gaps: &[&Boundary], values: &mut Values) -> Boundary {
        let (model, mut whole, mut sum) = (&self.model, Boundary::EMPTY, 0.0);
        for_each_token(&Vec::from_iter(rule.source()), rule.target(), rule.links(), |symbol| {
            let (next, score) = match symbol {
                Symbol::Gap(gap) => (*gaps[gap], 0.0),
                Symbol::Word(marker @ (SENTENCE_START | SENTENCE_END)) if rule.is_goal() => {
                    model.fragment(model.word_id(marker))
                }
                Symbol::Word(token) => model.fragment(self.number(token)),
            };
            let (joined, change) = model.join(whole, next);
            (whole, sum) = (joined, sum + score + change);
        });
        values.add(0, LN_10 * sum);
        whole
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_source_word_is_written_once() {
        let [source, target]: [Sentences; 2] =
            ["k n o x e", "N AA K S"].map(|own| [own].into_iter().collect());
        let links = mori_text::parse_links("1-0 2-1 3-2 3-3", 5, 4).unwrap();
        let text = tokens([&source, &target], [&links[..]].into_iter());
        let words = Vec::from_iter(text.get(0).iter().map(|&word| text.vocabulary().word(word)));
        assert_eq!(words, ["│k", "N│n", "AA│o", "K│x", "S", "│e"]);
    }
}
