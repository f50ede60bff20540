//! What is read off a forest: how often each rule is expected, and one derivation.

use mori_forest::semiring::{Log, Semiring};
use mori_forest::{Forest, KBest, NodeId, edge_marginals};
use mori_text::Link;
use serde::{Deserialize, Serialize};

use super::Search;
use super::grammar::{Order, Rule, Weights};

/// A link is worth having if its posterior is over this.
const LEAST_POSTERIOR: f64 = 0.5;
/// Enough of the log probability to choose among the derivations of one set of links.
const TIE_BREAK: f64 = 1e-7;

/// Which derivation of a pair is chosen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Decoding {
    /// The most probable one.
    Viterbi,
    /// The one with the fewest wrong and missing links to be expected, over all derivations.
    #[default]
    Posterior,
}

/// The log probability of a pair, and the rule of each edge with how often it is expected.
pub(super) fn expected_rules<'a>(
    forest: &'a Forest<Rule>,
    root: NodeId,
    weights: &Weights,
) -> (f64, impl Iterator<Item = (Rule, f64)> + use<'a>) {
    let marginals = edge_marginals(forest, root, |edge| Log(weights.of(*forest.label(edge))));
    let Log(total) =
        forest.edges(root).fold(Log::zero(), |sum, edge| sum.plus(&marginals[edge.index()]));
    let edges = forest.nodes().flat_map(|node| forest.edges(node)).zip(marginals);
    (total, edges.map(move |(edge, marginal)| (*forest.label(edge), (marginal.0 - total).exp())))
}

/// One derivation of a sentence pair.
#[derive(Clone, Debug, PartialEq)]
pub struct Parse {
    /// In preorder, with the parts of a bracket in the order of the source.
    pub(super) rules: Vec<Rule>,
    log_probability: f64,
    search: Search,
}

impl Parse {
    pub(super) fn choose(
        forest: &Forest<Rule>,
        (root, search): (NodeId, Search),
        weights: &Weights,
        decoding: Decoding,
    ) -> Self {
        let scores: Option<Vec<f64>> = (decoding == Decoding::Posterior).then(|| {
            // A link has one edge, so that edge's posterior is the link's.
            let gain = |(rule, posterior)| {
                let is_link = matches!(rule, Rule::Link { .. });
                TIE_BREAK * weights.of(rule)
                    + if is_link { posterior - LEAST_POSTERIOR } else { 0.0 }
            };
            expected_rules(forest, root, weights).1.map(gain).collect()
        });
        let mut derivations = KBest::new(forest, |edge| match &scores {
            Some(scores) => scores[edge.index()],
            None => weights.of(*forest.label(edge)),
        });
        let edges = derivations.edges(root, 0).expect("every node has a derivation");
        let rules: Vec<Rule> = edges.into_iter().map(|edge| *forest.label(edge)).collect();
        Self { log_probability: rules.iter().map(|&rule| weights.of(rule)).sum(), rules, search }
    }

    /// The natural logarithm of the derivation's probability.
    pub fn log_probability(&self) -> f64 {
        self.log_probability
    }

    /// The search that found it: the beam, if the one asked for had too many cells.
    pub fn search(&self) -> Search {
        self.search
    }

    /// The links, sorted. No word has more than one.
    pub fn links(&self) -> Vec<Link> {
        let link = |rule: &Rule| match *rule {
            Rule::Link { source, target } => {
                Some(Link { source: source.into(), target: target.into() })
            }
            _ => None,
        };
        self.rules.iter().filter_map(link).collect()
    }

    /// The derivation in Wu's notation, such as `[ ε/a < chat/cat noir/black > ]`. A backslash
    /// goes before a word's own `/` and `\`, and before the word `ε`.
    ///
    /// # Panics
    /// If a side has fewer words than the pair that was parsed.
    pub fn brackets(&self, source: &[&str], target: &[&str]) -> String {
        let word = |side: u8, position: u8| match [source, target][usize::from(side)]
            [usize::from(position)]
        {
            "ε" => r"\ε".to_owned(),
            word => word.replace('\\', r"\\").replace('/', r"\/"),
        };
        // For each open bracket, its closing mark and whether its first part is done.
        let (mut tokens, mut open) = (Vec::new(), Vec::new());
        for &rule in &self.rules {
            tokens.push(match rule {
                Rule::Bracket(order) => {
                    let marks = if order == Order::Straight { ["[", "]"] } else { ["<", ">"] };
                    tokens.push(marks[0].to_owned());
                    open.push((marks[1], false));
                    continue;
                }
                Rule::Link { source, target } => format!("{}/{}", word(0, source), word(1, target)),
                Rule::Unlinked { side: 0, word: position } => format!("{}/ε", word(0, position)),
                Rule::Unlinked { word: position, .. } => format!("ε/{}", word(1, position)),
            });
            while let Some((mark, _)) =
                open.pop_if(|(_, half_done)| std::mem::replace(half_done, true))
            {
                tokens.push(mark.to_owned());
            }
        }
        tokens.join(" ")
    }
}
