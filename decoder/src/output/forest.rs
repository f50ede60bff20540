//! The derivations of one input, and what can be asked of them.

use std::ops::Range;

use mori_forest::semiring::{Counting, Log, Tropical};
use mori_forest::{EdgeId, Forest, KBest, NodeId, Sampler, edge_posteriors, inside};
use mori_text::Result;
use mori_trees::{Grammar, Label, Semiring, Tree};

use super::reader::{Application, Context, DerivationReader};
use super::repeats::{Kept, repeats};
use crate::features::{FeatureValues, Sums};
use crate::ids::{CandidateId, HypothesisId, Id, IdVec};
use crate::request::{Request, too_large};
use crate::rules::Description;
use crate::search::Candidate;
use crate::translation::Translation;

/// About half a gigabyte.
const MAX_PARSED_EDGES: usize = 10_000_000;

const MAX_LIST_BYTES: usize = 1 << 30;

/// The derivations of a list, unless their translations would take too much memory.
fn bounded(
    derivations: impl Iterator<Item = Vec<EdgeId>>,
    request: &Request,
) -> Result<Vec<Vec<EdgeId>>> {
    // Rough sizes, with the text or the JSON that is made of them.
    const BYTES_OF_TRANSLATION: usize = 700;
    let bytes_of_rule = match request {
        Request { explain: true, .. } => 2500,
        Request { links: true, .. } => 250,
        _ => 30,
    };
    let mut bytes = 0;
    let admit = |(index, edges): (usize, Vec<EdgeId>)| {
        bytes += BYTES_OF_TRANSLATION + bytes_of_rule * edges.len();
        match bytes {
            ..=MAX_LIST_BYTES => Ok(edges),
            _ => {
                Err(too_large(format!("a list is limited to 1 GiB, which here is {index} entries")))
            }
        }
    };
    derivations.enumerate().map(admit).collect()
}

/// The derivations of one input, packed. Each edge is one rule.
///
/// Where probabilities are needed, a derivation's is proportional to the exponential of its
/// score times a `scale`.
pub struct TranslationForest<'a> {
    context: Context<'a>,
    /// Every node is used, and the last is the root.
    forest: Forest<Application>,
}

/// Totals over a forest.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ForestStatistics {
    /// The number of nodes.
    pub nodes: usize,
    /// The number of edges.
    pub edges: usize,
    /// The number of derivations.
    pub derivations: f64,
    /// The score of the best derivation.
    pub best: f64,
    /// The natural logarithm of the partition function.
    pub log_partition: f64,
    /// The expected value of each feature.
    pub expectations: FeatureValues,
}

/// One edge of a forest, as text.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ForestEdge {
    /// The number of the node that it derives. Nodes come after those below them.
    pub head: usize,
    /// The nodes that fill its gaps, in source order.
    pub tails: Vec<usize>,
    /// The head's label.
    pub label: String,
    /// The head's input positions.
    pub span: Range<usize>,
    /// The rule's source side, as in the Hiero format.
    pub source: String,
    /// The rule's target side, likewise.
    pub target: String,
    /// What it adds to the features.
    pub features: FeatureValues,
    /// What it adds to the score.
    pub score: f32,
}

impl<'a> TranslationForest<'a> {
    /// Opens up the bundles of the chart.
    pub(crate) fn parsed(context: Context<'a>) -> Result<Self> {
        let Context { model, rules, chart, .. } = context;
        let edges = chart.forest.nodes().flat_map(|node| chart.forest.edges(node));
        let count = |edge| rules.bundles[chart.forest.label(edge).bundle].rules.len();
        if edges.map(count).sum::<usize>() > MAX_PARSED_EDGES {
            let cause =
                format!("the whole forest of a parse is limited to {MAX_PARSED_EDGES} edges");
            return Err(too_large(cause));
        }
        let mut forest = Forest::default();
        let mut description = Description::default();
        for node in chart.forest.nodes() {
            for edge in chart.forest.edges(node) {
                let found = chart.forest.label(edge);
                for rule in rules.bundles[found.bundle].rules.iter() {
                    // A rule that cannot be read is reported when it is printed.
                    let described = rules.describe(model, found.bundle, rule, &mut description);
                    let score = found.input_score
                        + described.map_or(0.0, |()| model.features.dot(&description.features));
                    forest.add_edge(
                        Application { edge, rule, score, candidate: None },
                        chart.forest.tails(edge).iter().copied(),
                    );
                }
            }
            forest.finish_node();
        }
        Ok(Self { context, forest: forest.prune(chart.root(), |_| true) })
    }

    /// The hypotheses that lead to the goal: to its best one only, unless `all`.
    pub(crate) fn rescored(context: Context<'a>, kept: Kept) -> Self {
        let Context { chart, hypotheses: found, .. } = context;
        let mut goals = found.of_node[chart.root().index()];
        if kept == Kept::Best {
            goals.end = goals.end.min(goals.start.next());
        }
        let children = |id: CandidateId| {
            found.candidates.children(id, chart.forest.tails(found.candidates.all[id].edge).len())
        };
        let repeats = if kept == Kept::Unrepeated { repeats(&context) } else { Vec::new() };
        let candidates = |hypothesis| {
            found.candidates_of(hypothesis).filter(|id| repeats.get(id.index()) != Some(&true))
        };
        let mut nodes: IdVec<HypothesisId, Option<NodeId>> =
            std::iter::repeat_n(None, found.scores.len()).collect();
        let (mut used, mut next) = (Vec::from_iter(goals.iter()), 0);
        while let Some(&hypothesis) = used.get(next) {
            let below = candidates(hypothesis).flat_map(children);
            used.extend(below.filter(|&&child| nodes[child].replace(NodeId::default()).is_none()));
            next += 1;
        }
        // Hypotheses are numbered bottom-up. Those of the goal become one node.
        used.sort_unstable();
        let mut forest = Forest::default();
        for &hypothesis in &used {
            for id in candidates(hypothesis) {
                let Candidate { edge, rule, own_score: score, .. } = found.candidates.all[id];
                let tails = children(id).iter().filter_map(|&child| nodes[child]);
                forest.add_edge(Application { edge, rule, score, candidate: Some(id) }, tails);
            }
            if hypothesis < goals.start {
                nodes[hypothesis] = Some(forest.finish_node());
            }
        }
        forest.finish_node();
        Self { context, forest }
    }

    /// The number of edges.
    pub fn edge_count(&self) -> usize {
        self.forest.edge_count()
    }

    fn root(&self) -> NodeId {
        NodeId::new(self.forest.node_count() - 1)
    }

    fn score(&self, scale: f64) -> impl Fn(EdgeId) -> f64 + Copy {
        move |edge| scale * f64::from(self.forest.label(edge).score)
    }

    fn reader(&self) -> DerivationReader<'_> {
        DerivationReader::new(self.context, &self.forest)
    }

    /// The best derivations, best first.
    pub fn k_best(&self, request: &Request) -> Result<Vec<Translation>> {
        fn first<Y: std::hash::Hash + Eq>(
            mut all: KBest<Application, Y>,
            root: NodeId,
            request: &Request,
        ) -> Result<Vec<Vec<EdgeId>>> {
            bounded((0..request.count).map_while(|rank| all.edges(root, rank)), request)
        }
        let mut reader = self.reader().for_request(request);
        let derivations = if request.distinct && request.count > 1 {
            let text = |edge, below: &[&String]| reader.concatenate(edge, below);
            first(KBest::distinct(&self.forest, self.score(1.0), text), self.root(), request)?
        } else {
            first(KBest::new(&self.forest, self.score(1.0)), self.root(), request)?
        };
        derivations.iter().map(|edges| reader.translation(edges, request)).collect()
    }

    /// Draws `request.count` derivations. `uniform` returns random numbers from 0 up to 1.
    pub fn sample(
        &self,
        request: &Request,
        scale: f64,
        mut uniform: impl FnMut() -> f64,
    ) -> Result<Vec<Translation>> {
        let (sampler, mut reader) =
            (Sampler::new(&self.forest, self.score(scale)), self.reader().for_request(request));
        let drawn = (0..request.count).filter_map(|_| sampler.sample(self.root(), &mut uniform));
        bounded(drawn, request)?.iter().map(|edges| reader.translation(edges, request)).collect()
    }

    /// Removes the edges whose posterior probability is below `threshold`, but for those of the
    /// best derivation.
    pub fn prune(&mut self, threshold: f64, scale: f64) {
        let mut posteriors = edge_posteriors(&self.forest, self.root(), self.score(scale));
        let Some(best) = KBest::new(&self.forest, self.score(1.0)).edges(self.root(), 0) else {
            return;
        };
        best.iter().for_each(|edge| posteriors[edge.index()] = f64::INFINITY);
        self.forest = self
            .forest
            .prune(self.root(), |edge| posteriors[edge.index()] >= threshold.min(f64::MAX));
    }

    /// Counts and sums, each from one semiring.
    pub fn statistics(&self, scale: f64) -> Result<ForestStatistics> {
        let (forest, root, score) = (&self.forest, self.root(), self.score(scale));
        let (mut reader, mut sums) = (self.reader(), Sums::default());
        let edges = forest.nodes().flat_map(|node| forest.edges(node));
        for (edge, posterior) in edges.zip(edge_posteriors(forest, root, score)) {
            reader
                .features(edge)?
                .iter()
                .for_each(|&(feature, value)| sums.add(feature, posterior * f64::from(value)));
        }
        Ok(ForestStatistics {
            nodes: forest.node_count(),
            edges: forest.edge_count(),
            derivations: inside(forest, |_| Counting(1.0))[root.index()].0,
            best: -inside(forest, |edge| Tropical(self.score(-1.0)(edge)))[root.index()].0,
            log_partition: inside(forest, |edge| Log(score(edge)))[root.index()].0,
            expectations: sums.take(&self.context.model.features),
        })
    }

    /// The forest as a regular tree grammar of target-side trees, to be intersected with a
    /// constraint or a tree model and searched again. Each edge is a rule that puts its label over
    /// its target words and gaps. Its weight is its score times `scale`, in the log semiring.
    ///
    /// # Panics
    /// If `scale` is not finite, or so large that the weights are not.
    pub fn to_grammar(&self, scale: f64) -> Result<Grammar> {
        let (mut grammar, mut reader) = (Grammar::new(Semiring::Log), self.reader());
        let mut states = Vec::with_capacity(self.forest.node_count());
        for node in self.forest.nodes() {
            let is_root = node == self.root();
            let state = if is_root {
                grammar.start()
            } else {
                grammar.add_state(&format!("n{}", node.index()))
            };
            states.push(state);
            for edge in self.forest.edges(node) {
                let (step, tails) = (reader.step(edge)?, self.forest.tails(edge));
                // No word has a line feed, so one marks a gap among the words of the translation.
                let gaps: Vec<_> = (0..tails.len()).map(|gap| format!("\n{gap} ")).collect();
                let text = reader.concatenate(edge, &Vec::from_iter(&gaps));
                let leaf = |word: &str| match word
                    .strip_prefix('\n')
                    .and_then(|gap| gap.parse::<usize>().ok())
                {
                    Some(gap) => Tree::leaf(states[tails[gap].index()]),
                    None => Tree::leaf(word),
                };
                let mut children: Vec<_> =
                    text.split(' ').filter(|word| !word.is_empty()).map(leaf).collect();
                if children.is_empty() {
                    children.push(Tree::leaf(Label::Empty));
                }
                grammar.add_rule(
                    state,
                    &Tree::new(step.label.as_str(), children),
                    self.score(scale)(edge),
                );
            }
        }
        Ok(grammar)
    }

    /// Every edge, bottom-up. The last one's head is the root.
    pub fn edges(&self) -> impl Iterator<Item = Result<ForestEdge>> {
        let mut reader = self.reader();
        let all = self
            .forest
            .nodes()
            .flat_map(|node| self.forest.edges(node).map(move |edge| (node, edge)));
        all.map(move |(head, edge)| {
            let tails = self.forest.tails(edge).iter().map(|tail| tail.index()).collect();
            let step = reader.step(edge)?;
            let (label, span, source, target) =
                (step.label, step.source_span, step.source, step.target);
            Ok(ForestEdge {
                head: head.index(),
                tails,
                label,
                span,
                source,
                target,
                features: step.features,
                score: step.score,
            })
        })
    }
}
