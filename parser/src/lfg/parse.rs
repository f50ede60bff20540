//! From the forest of c-trees to those whose f-trees are well-formed.

use std::cell::{Cell, RefCell};

use mori_forest::{CyclicForest, EdgeId, Forest, KBest};
use mori_trees::Tree;

use super::chart::{self, Step};
use super::grammar::{Derivation, Grammar};
use super::structure::{Structure, Structures, Violation};

/// The longest sentence, in words.
pub const MAX_WORDS: usize = 250;
/// A sentence can have exponentially many f-structures.
const MAX_STEPS: usize = 2_000_000;
/// Unary rules and ε-rules can make the trees of a short sentence deep, or huge.
const MAX_FOREST_DEPTH: usize = 3000;
const MAX_DERIVATION_EDGES: usize = 100_000;
/// When a sentence has infinitely many c-trees, this many of the smallest are tried.
const MAX_CYCLIC_TREES: usize = 1000;

/// Why a sentence has no analysis.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Rejection {
    /// No rule has this word.
    #[error("the grammar lacks `{0}`")]
    UnknownWord(String),
    /// No sentence has this word after those before it.
    #[error("no c-tree: `{word}` cannot stand as word {position}")]
    Unexpected {
        /// Counted from 1.
        position: usize,
        /// The word.
        word: String,
    },
    /// The words are only the start of a sentence.
    #[error("no c-tree: the sentence ends too soon")]
    Unfinished,
    /// No c-tree has a well-formed f-tree. This is what is wrong with the first.
    #[error(transparent)]
    IllFormed(Violation),
    /// There are more than [`MAX_WORDS`] words.
    #[error("the sentence is longer than the limit of {MAX_WORDS} words")]
    TooLong,
    /// The search was given up.
    #[error("undecided: the trees are too many or too large to check")]
    TooLarge,
}

/// One c-tree of a sentence.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Analysis {
    /// The constituents.
    pub c_tree: Tree,
    /// The branches that the assignments make.
    pub f_tree: Tree,
    /// The f-tree unified, as in `[PRED sleep<SUBJ>, SUBJ [NUM sg]]`, if it is well-formed.
    pub f_structure: Result<String, Violation>,
}

/// What is asked of the three conditions on f-trees.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Conditions {
    /// Only c-trees whose f-trees meet them are listed.
    Met,
    /// Every c-tree is listed, with the condition that it breaks.
    Reported,
}

/// The smallest trees come first.
const EDGE_SCORE: f64 = -1.0;

impl Grammar {
    /// Up to `count` analyses whose f-trees are well-formed, smallest first, and at least one.
    pub fn parse(
        &self,
        words: &[impl AsRef<str>],
        count: usize,
    ) -> Result<Vec<Analysis>, Rejection> {
        Ok(self.analyses(words, count.max(1), Conditions::Met)?.collect())
    }

    /// Up to `count` c-trees, smallest first, whether their f-trees are well-formed or not.
    pub fn c_trees(
        &self,
        words: &[impl AsRef<str>],
        count: usize,
    ) -> Result<Vec<Analysis>, Rejection> {
        Ok(self.analyses(words, count, Conditions::Reported)?.collect())
    }

    /// Either of those lists, with each analysis built only when it is asked for. The trees of a
    /// long list take gigabytes if they are all kept.
    pub fn analyses(
        &self,
        words: &[impl AsRef<str>],
        count: usize,
        conditions: Conditions,
    ) -> Result<impl ExactSizeIterator<Item = Analysis>, Rejection> {
        let (forest, mut structures) = (self.forest(words)?, Structures::new(self));
        let found = match conditions {
            Conditions::Met => self.well_formed(&forest, &mut structures, count)?,
            Conditions::Reported => smallest(&forest, count)?,
        };
        Ok(found.into_iter().map(move |derivation| self.analysis(&derivation, &mut structures)))
    }

    fn well_formed(
        &self,
        forest: &CyclicForest<Step>,
        structures: &mut Structures,
        count: usize,
    ) -> Result<Vec<Derivation>, Rejection> {
        let found = match forest.acyclic() {
            Some(acyclic) => self.search(acyclic, structures, count)?,
            None => {
                let smallest = smallest(forest, MAX_CYCLIC_TREES)?.into_iter();
                let found = smallest.filter(|derivation| structures.of(derivation).is_ok());
                Some(found.take(count).collect::<Vec<_>>())
                    .filter(|found| !found.is_empty())
                    .ok_or(Rejection::TooLarge)?
            }
        };
        if found.is_empty() {
            structures.of(&smallest(forest, 1)?[0]).map_err(Rejection::IllFormed)?;
        }
        Ok(found)
    }

    fn analysis(&self, derivation: &[usize], structures: &mut Structures) -> Analysis {
        Analysis {
            c_tree: self.c_tree(derivation, true),
            f_tree: self.f_tree(derivation),
            f_structure: structures.of(derivation).map(|whole| structures.text(whole)),
        }
    }

    fn forest(&self, words: &[impl AsRef<str>]) -> Result<CyclicForest<Step>, Rejection> {
        if words.len() > MAX_WORDS {
            return Err(Rejection::TooLong);
        }
        let find =
            |word: &str| self.names.get(word).ok_or_else(|| Rejection::UnknownWord(word.into()));
        let words = words.iter().map(|word| find(word.as_ref())).collect::<Result<Vec<_>, _>>()?;
        let forest = chart::c_trees(self, &words)?;
        // A tail within a cycle is not measured yet, and counts for nothing.
        let mut extents: Vec<(usize, usize)> = Vec::new();
        for node in forest.nodes() {
            let (mut depth, mut size) = (0, 0);
            for edge in forest.edges(node) {
                let tails = forest.tails(edge).iter().filter_map(|tail| extents.get(tail.index()));
                depth = tails.clone().fold(depth, |deepest, tail| deepest.max(tail.0));
                size = size.max(tails.map(|tail| tail.1).sum());
            }
            if depth >= MAX_FOREST_DEPTH || size >= MAX_DERIVATION_EDGES {
                return Err(Rejection::TooLarge);
            }
            extents.push((depth + 1, size + 1));
        }
        Ok(forest)
    }

    /// Lists derivations lazily, and treats those with the same f-structure as duplicates. At each
    /// node, all derivations that break uniqueness then count as one. If only one answer is wanted,
    /// so do all that have equal f-structures.
    fn search(
        &self,
        forest: &Forest<Step>,
        structures: &mut Structures,
        count: usize,
    ) -> Result<Vec<Derivation>, Rejection> {
        let (structures, steps) = (RefCell::new(structures), Cell::new(0));
        let structure = |edge, tails: &[&(Option<Structure>, usize)]| {
            let Step::Pass { rule, position } = *forest.label(edge) else { return tails[0].0 };
            let (before, own) = tails.split_at(usize::from(position > 0));
            let [above, below] = [before, own]
                .map(|tail| tail.first().map_or(Some(Structure::EMPTY), |tail| tail.0));
            let assignments = &self.rules[rule as usize].assignments[position as usize];
            structures.borrow_mut().assign(above?, assignments, below?).ok()
        };
        let mut trees = KBest::distinct(
            forest,
            |_| EDGE_SCORE,
            |edge, tails| {
                steps.set(steps.get() + 1);
                let structure = structure(edge, tails);
                // Past the limit, no derivation counts as a duplicate, so the search stops looking
                // for more.
                let is_unique = steps.get() > MAX_STEPS || (count > 1 && structure.is_some());
                (structure, if is_unique { steps.get() } else { 0 })
            },
        );
        let (root, mut found) = (forest.nodes().next_back().expect("a root"), Vec::new());
        for rank in 0.. {
            let Some(edges) = trees.edges(root, rank) else { break };
            steps.set(steps.get() + edges.len() / 16);
            let derivation = rules(edges, |edge| *forest.label(edge));
            if structures.borrow_mut().of(&derivation).is_ok() {
                found.push(derivation);
            }
            if found.len() >= count {
                break;
            } else if steps.get() > MAX_STEPS {
                return Err(Rejection::TooLarge);
            }
        }
        Ok(found)
    }
}

fn smallest(forest: &CyclicForest<Step>, count: usize) -> Result<Vec<Derivation>, Rejection> {
    let best =
        forest.k_best(count, 10 * MAX_STEPS, |_| EDGE_SCORE).map_err(|_| Rejection::TooLarge)?;
    Ok(best.into_iter().map(|(_, edges)| rules(edges, |edge| *forest.label(edge))).collect())
}

fn rules(preorder: Vec<EdgeId>, label: impl Fn(EdgeId) -> Step) -> Derivation {
    let rule =
        |edge| if let Step::Complete { rule } = label(edge) { Some(rule as usize) } else { None };
    preorder.into_iter().filter_map(rule).collect()
}
