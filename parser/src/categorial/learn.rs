//! Learning a lexicon's weights from sentences with their translations.
//!
//! A translation has the score of its best derivation, as it has in the decoder. Gradient ascent
//! raises the probability of each given translation among the best others. A Gaussian prior keeps
//! each weight near the lexicon's own, so an entry that no example decides stays as it is.

use std::collections::BTreeMap;

use mori_forest::{CyclicForest, EdgeId};
use mori_grammar::{Biparser, Grammar, Label, Rule, Target};
use mori_text::{Error, Result, escape, unescape};

use super::lexicon::Lexicon;

const GOAL: &str = "GOAL";
const EPOCHS: usize = 60;
const STEP: f64 = 0.2;
/// The variance of the prior, for the logarithm of a weight.
const VARIANCE: f64 = 3.0;
/// How many translations each example is compared with.
const RIVALS: usize = 30;
/// The most rules in all their derivations.
const MOST_RULES: usize = 1_000_000;

/// What [`Lexicon::learn`] found.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LearnedWeights {
    /// The weight of the entry on each line of the lexicon's file, where that has changed.
    pub by_line: BTreeMap<u64, f64>,
    /// The positions of the pairs that the lexicon cannot give, which were left out.
    pub underivable: Vec<usize>,
    /// The natural logarithm of the other pairs' probability, in each epoch.
    pub log_likelihoods: Vec<f64>,
}

impl LearnedWeights {
    /// The lines of the lexicon's file with the new weights, and otherwise as they were.
    pub fn rewrite(&self, lines: &[String]) -> String {
        let rewritten = |(number, line): (u64, &String)| match self.by_line.get(&number) {
            Some(&weight) => with_weight(line, weight) + "\n",
            None => format!("{line}\n"),
        };
        (1..).zip(lines).map(rewritten).collect()
    }
}

/// The weight stands between an entry's type and its pattern or comment.
fn with_weight(line: &str, weight: f64) -> String {
    let mut tokens = super::tokens(line).into_iter();
    let word = tokens.next().unwrap_or_default();
    let offset = |token: &str| token.as_ptr().addr() - line.as_ptr().addr();
    let last = tokens.take_while(|&token| token != "=").last().unwrap_or(word);
    let (start, end) = (offset(word) + word.len(), offset(last) + last.len());
    let kind = line[start..end].split('@').next().unwrap_or_default().trim_end();
    let weight = format!("{weight:.2e}").parse().unwrap_or(weight);
    let head = if weight == 1.0 { kind.to_owned() } else { format!("{kind} @{weight}") };
    // Where there is room, the patterns stay in their column.
    let rest = line[end..].trim_start();
    let width = line[start..line.len() - rest.len()].chars().count().saturating_sub(1);
    format!("{}{head:width$} {rest}", &line[..start]).trim_end().to_owned()
}

/// The rules with other target sides.
fn respelled(grammar: &Grammar, mut spell: impl FnMut(&str) -> Vec<String>) -> Grammar {
    let mut respelled = Grammar::default();
    respelled.names = grammar.names.clone();
    for rule in grammar.rules.iter() {
        let mut target = Vec::new();
        for &symbol in rule.target {
            let Target::Word(word) = symbol else {
                target.push(symbol);
                continue;
            };
            let pieces = spell(unescape(grammar.names.target_words.word(word)));
            target.extend(
                pieces
                    .iter()
                    .map(|own| Target::Word(respelled.names.target_words.intern(&escape(own)))),
            );
        }
        respelled.rules.push(Rule { target: &target, links: &[], ..rule });
    }
    respelled
}

/// Translations are compared letter by letter, since a reference may be spaced in any way.
fn letters(text: &str) -> Vec<String> {
    text.chars().filter(|letter| !letter.is_whitespace()).map(String::from).collect()
}

struct Learner {
    /// The compiled rules, which write letters.
    grammar: Grammar,
    lines: Vec<Option<u64>>,
    /// The logarithm of each line's weight.
    scores: BTreeMap<u64, f64>,
}

impl Learner {
    /// The best derivations of different translations, each as its score and its entries' lines.
    fn best(&self, forest: &CyclicForest<usize>, count: usize) -> Vec<(f64, Vec<u64>)> {
        let (line, rule) = (
            |edge| self.lines[*forest.label(edge)],
            |edge| self.grammar.rules.get(*forest.label(edge)),
        );
        let write = |edge: EdgeId, below: &[&Vec<Target>]| {
            let part = |symbol: &Target| match *symbol {
                Target::Gap(gap) => below[usize::from(gap)].clone(),
                word => vec![word],
            };
            Vec::from_iter(rule(edge).target.iter().flat_map(part))
        };
        let score = |edge| line(edge).map_or(0.0, |line| self.scores[&line]);
        let writes = |edge| rule(edge).target.len() > forest.tails(edge).len();
        let found =
            forest.k_best_distinct(count, MOST_RULES, score, writes, write).unwrap_or_default();
        found
            .into_iter()
            .map(|(score, edges)| (score, edges.into_iter().filter_map(line).collect()))
            .collect()
    }

    /// Takes a step for one pair, and returns the logarithm of its probability before it.
    fn step(&mut self, [wanted, all]: &[CyclicForest<usize>; 2]) -> f64 {
        let (Some((own, lines)), rivals) = (self.best(wanted, 1).pop(), self.best(all, RIVALS))
        else {
            return 0.0;
        };
        let Some(&(highest, _)) = rivals.first() else { return 0.0 };
        let total =
            highest + rivals.iter().map(|(score, _)| (score - highest).exp()).sum::<f64>().ln();
        let shares = rivals.into_iter().map(|(score, lines)| (-(score - total).exp(), lines));
        for (share, lines) in shares.chain([(1.0, lines)]) {
            lines.iter().for_each(|line| {
                _ = self.scores.entry(*line).and_modify(|score| *score += STEP * share)
            });
        }
        own - total
    }
}

impl Lexicon {
    /// Learns the weights of the entries from pairs of raw text.
    pub fn learn(&self, pairs: &[(impl AsRef<str>, impl AsRef<str>)]) -> Result<LearnedWeights> {
        let (compiled, lines) = self.compile_with_lines(GOAL)?;
        let goal = compiled.names.labels.get(GOAL).map_or(Label::default(), |id| Label(id.0));
        // With no target words, the derivations of the empty string are all those of the source.
        let (grammar, silent) =
            (respelled(&compiled, letters), respelled(&compiled, |_| Vec::new()));
        let (biparsers, mut learned, mut examples) =
            ([&grammar, &silent].map(Biparser::new), LearnedWeights::default(), Vec::new());
        for (position, (source, target)) in pairs.iter().enumerate() {
            let (source, targets) =
                (self.split(source.as_ref()), [letters(target.as_ref()), Vec::new()]);
            match [0, 1].map(|own| biparsers[own].parse(goal, &source, &targets[own])) {
                [Ok(Some(wanted)), Ok(Some(all))] => examples.push([wanted, all]),
                _ => learned.underivable.push(position),
            }
        }
        if examples.is_empty() {
            return Err(Error::in_file(&self.path, "this lexicon gives none of the translations"));
        }

        let entries = self.lexemes.iter().flat_map(|lexeme| &lexeme.entries);
        let prior = BTreeMap::from_iter(entries.map(|entry| (entry.line, f64::from(entry.score))));
        let mut learner = Learner { grammar, lines, scores: prior.clone() };
        for _ in 0..EPOCHS {
            learned
                .log_likelihoods
                .push(examples.iter().map(|example| learner.step(example)).sum());
            for (score, prior) in learner.scores.values_mut().zip(prior.values()) {
                *score -= STEP * (*score - prior) / VARIANCE;
            }
        }
        let changed =
            learner.scores.into_iter().filter(|(line, score)| (score - prior[line]).abs() > 0.02);
        Ok(LearnedWeights {
            by_line: changed.map(|(line, score)| (line, score.exp())).collect(),
            ..learned
        })
    }
}
