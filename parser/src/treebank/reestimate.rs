//! Inside-outside re-estimation of a PCFG from plain text.

use mori_text::{Sentences, WordId};
use rayon::prelude::*;

use super::derivation::{Label, Step};
use super::grammar::Grammar;
use super::parser::{BEAMS, Fine, LONGEST, Model, Parser, log_scale};
use super::refine::{posteriors, refine};
use super::train::TrainError;

/// How many sentences' expectations are held at once.
const BATCH: usize = 256;

/// What one round of re-estimation found, before it changed the model.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Round {
    /// How many sentences had a parse. The others, and those of over 120 words, are left out.
    pub sentences: usize,
    /// The natural logarithm of their probability, summed over their parses.
    pub log_likelihood: f64,
}

/// How often each rule and each tag of a word is expected in a sentence's tree.
struct Expected {
    rules: Vec<(u32, f64)>,
    tags: Vec<(WordId, Label, f32)>,
    log_likelihood: f64,
}

impl Parser {
    /// Re-estimates the rules and the lexicon of a PCFG or a Markov grammar by `iterations`
    /// rounds of EM. In each, the counts become those expected in `text`, plus the counts that the
    /// model started with times `prior_weight`. With 0, only the text counts.
    ///
    /// # Panics
    /// If `prior_weight` is negative or not finite.
    pub fn reestimate(
        &mut self,
        text: &Sentences,
        iterations: usize,
        prior_weight: f32,
        mut report: impl FnMut(Round),
    ) -> Result<(), TrainError> {
        assert!(prior_weight >= 0.0 && prior_weight.is_finite(), "a weight for counts");
        let model = &mut self.0;
        let (Fine::Pcfg(mut grammar), None) = (model.fine.clone(), &model.extras.split_tags) else {
            return Err(TrainError::Lexicalised);
        };
        let sentences: Vec<Vec<&str>> = (text.iter())
            .filter(|sentence| (1..=LONGEST).contains(&sentence.len()))
            .map(|ids| {
                ids.iter().map(|&id| mori_text::unescape(text.vocabulary().word(id))).collect()
            })
            .collect();
        sentences.iter().for_each(|words| _ = model.lexicon.intern(words));
        let (prior_rules, prior_lexicon) =
            (grammar.rules.clone(), model.lexicon.scaled(prior_weight));
        for _ in 0..iterations {
            let (mut round, mut lexicon) = (Round::default(), prior_lexicon.clone());
            let mut counts = vec![0.0; prior_rules.len()];
            for batch in sentences.chunks(BATCH) {
                let expect = |words: &Vec<&str>| model.expect(&grammar, words);
                for expected in batch.par_iter().filter_map(expect).collect::<Vec<_>>() {
                    expected.rules.iter().for_each(|&(rule, count)| counts[rule as usize] += count);
                    expected
                        .tags
                        .iter()
                        .for_each(|&(word, tag, count)| lexicon.add(word, tag, count));
                    round.sentences += 1;
                    round.log_likelihood += expected.log_likelihood;
                }
            }
            if round.sentences == 0 {
                return Err(TrainError::NoParses);
            }
            let rules = prior_rules.iter().zip(counts);
            let rules =
                rules.map(|(&(rule, prior), own)| (rule, prior_weight * prior + own as f32));
            grammar = Grammar::new(rules.collect(), grammar.totals.len());
            (model.lexicon, model.fine) = (lexicon, Fine::Pcfg(grammar.clone()));
            report(round);
        }
        Ok(())
    }
}

impl Model {
    fn expect(&self, grammar: &Grammar, words: &[&str]) -> Option<Expected> {
        BEAMS.iter().find_map(|beams| {
            let tokens = self.lexicon.tag(words, beams.tags);
            let forest =
                refine(&self.coarse.parse(&tokens, beams, None), grammar, beams.posterior, None);
            let (posteriors, total) = posteriors(&forest);
            let log_likelihood = total.is_normal().then(|| total.ln() + log_scale(&tokens))?;
            let mut expected = Expected { rules: Vec::new(), tags: Vec::new(), log_likelihood };
            for edge in forest.nodes().flat_map(|node| forest.edges(node)) {
                let (label, count) = (forest.label(edge), posteriors[edge.index()]);
                if label.step != Step::Same {
                    expected.rules.push((label.rule, count));
                }
                if let Step::Tag(tag) = label.step {
                    let word = tokens[usize::from(label.start)].word;
                    expected.tags.extend(word.map(|word| (word, tag, count as f32)));
                }
            }
            Some(expected)
        })
    }
}
