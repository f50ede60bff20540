//! The best derivations of sentence pairs under a synchronous grammar from a file.

use std::path::{Path, PathBuf};

use mori_decoder::config::Weights;
use mori_grammar::{Biparser, Grammar, Label, PairDerivation, RuleTable, TextFormat};
use mori_text::{Encoding, LineReader};
use rayon::prelude::*;

use crate::{Error, Result};

/// The most rules in a derivation that is read out.
const MOST_RULES: usize = 1_000_000;

/// A grammar, with a score for each rule.
pub struct WeightedGrammar {
    path: PathBuf,
    grammar: Grammar,
    scores: Vec<f64>,
    goal: Label,
}

impl WeightedGrammar {
    /// Reads rules in a text format. Without `weights`, a rule scores the sum of its features.
    /// Without `goal`, derivations start from the label of the first rule.
    pub fn open(
        path: &Path,
        encoding: Encoding,
        weights: Option<&Weights>,
        goal: Option<&str>,
    ) -> Result<Self> {
        if RuleTable::is_packed(path) {
            return Err(Error::in_file(
                path,
                "this table is packed; `mori export` writes a model's rules as text",
            ));
        }
        let grammar =
            Grammar::read(&mut LineReader::open_in(path, encoding)?, &TextFormat::detect())?;
        let names = &grammar.names;
        let goal = match goal {
            Some(name) => names
                .labels
                .get(name)
                .map(|id| Label(id.0))
                .ok_or(format!("no rule has the label `{name}`")),
            None => grammar
                .rules
                .iter()
                .next()
                .map(|rule| rule.label)
                .ok_or("there are no rules".into()),
        };
        let goal = goal.map_err(|cause| Error::in_file(path, cause))?;
        if let Some((name, _)) = weights
            .iter()
            .flat_map(|own| own.iter())
            .find(|(name, _)| names.features.get(name).is_none())
        {
            return Err(Error::in_file(
                path,
                format!("there is a weight for `{name}`, and no rule has that feature"),
            ));
        }
        let weight = |name| weights.map_or(1.0, |weights| weights.get(name).unwrap_or(0.0));
        let weights = Vec::from_iter(names.features.words().map(weight));
        let scores = grammar.rules.iter().map(|rule| {
            rule.features
                .iter()
                .map(|&(id, value)| f64::from(weights[id.0 as usize]) * f64::from(value))
                .sum()
        });
        Ok(Self { path: path.to_owned(), scores: scores.collect(), goal, grammar })
    }

    /// For each pair of sentences, its best derivation with its score, or why it has none.
    pub fn parse(&self, pairs: &[[Vec<&str>; 2]]) -> Vec<Result<(PairDerivation, f64), String>> {
        let biparser = Biparser::new(&self.grammar);
        let parse = |[source, target]: &[Vec<&str>; 2]| {
            let forest =
                biparser.parse(self.goal, source, target).map_err(|cause| cause.to_string())?;
            let forest =
                forest.ok_or_else(|| format!("{} has no derivation of it", self.path.display()))?;
            let found = forest.k_best(1, MOST_RULES, |edge| self.scores[*forest.label(edge)]);
            let (score, edges) = found
                .map_err(|cause| cause.to_string())?
                .pop()
                .ok_or("no derivation has a score")?;
            Ok((biparser.derivation(&forest, &edges), score))
        };
        pairs.par_iter().map(parse).collect()
    }
}
