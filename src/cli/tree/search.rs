//! `mori tree best` and `mori tree sample`

use std::fmt::Write;

use anyhow::Result;
use clap::{Args, ValueEnum};
use mori_trees::{Algorithm, Budget, Grammar, Machine, Term, Weight};
use rand::{Rng, SeedableRng};

use super::{Context, One, files};
use crate::cli::Usage;

/// How derivations are listed.
#[derive(Args)]
pub(super) struct Listing {
    /// Write the strings of the trees' leaves
    #[arg(long = "yield", alias = "yields")]
    yields: bool,
    /// Write trees in Penn brackets
    #[arg(long, conflicts_with = "yields")]
    penn: bool,
}

impl Listing {
    pub(super) fn is_used(&self) -> bool {
        self.yields || self.penn
    }

    /// Lists the `count` best derivations, or the best of each tree or string.
    pub(super) fn best(
        &self,
        grammar: Grammar,
        count: usize,
        distinct: bool,
        budget: &mut Budget,
    ) -> Result<String> {
        self.list(grammar, |own| {
            if distinct { own.best_distinct(count, budget) } else { own.best(count, budget) }
        })
    }

    fn list(
        &self,
        grammar: Grammar,
        find: impl FnOnce(&Grammar) -> mori_trees::Result<Vec<(Term, Weight)>>,
    ) -> Result<String> {
        self.write(find(&if self.yields { grammar.yields() } else { grammar })?)
    }

    /// Lists what a context-free tree grammar derived.
    fn list_trees(&self, mut found: Vec<(Term, Weight)>) -> Result<String> {
        found.iter_mut().filter(|_| self.yields).for_each(|(term, _)| *term = term.leaves());
        self.write(found)
    }

    fn write(&self, found: Vec<(Term, Weight)>) -> Result<String> {
        let mut text = String::new();
        if found.is_empty() {
            tracing::warn!("there is no derivation to list");
        }
        for (term, weight) in found {
            match self.penn {
                true => writeln!(text, "{} # {weight}", files::penn(&term)?)?,
                false => writeln!(text, "{term} # {weight}")?,
            }
        }
        Ok(text)
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum Search {
    /// The best score of every state, and then Huang and Chiang's lazy search; the default
    Viterbi,
    /// Dijkstra's and Knuth's search, and Huang's for several derivations
    BestFirst,
    /// Klein and Manning's A*, and Pauls and Klein's for several derivations
    #[value(alias = "astar")]
    AStar,
    /// For an automaton of strings
    Eppstein,
}

#[derive(Args)]
pub(in crate::cli) struct Best {
    /// How many to list, at most
    #[arg(short = 'k', long = "k-best", default_value_t = 1, value_name = "N")]
    count: usize,
    /// List each tree or string once, with the weight of its best derivation
    #[arg(long)]
    distinct: bool,
    /// How to search; the number of items that it settles is then reported
    #[arg(long, value_name = "ALGORITHM", conflicts_with = "distinct")]
    search: Option<Search>,
    #[command(flatten)]
    listing: Listing,
    #[command(flatten)]
    one: One,
}

impl Best {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let algorithm = self.search.map(|search| match search {
            Search::Viterbi => Algorithm::Viterbi,
            Search::BestFirst => Algorithm::BestFirst,
            Search::AStar => Algorithm::AStar,
            Search::Eppstein => Algorithm::Eppstein,
        });
        self.one.answer(context, |files, path| {
            let budget = &mut files.budget();
            match (files.machine(path)?, algorithm) {
                (Machine::ContextFreeTrees(_), _) if self.distinct || algorithm.is_some() => Err(
                    Usage("--distinct and --search are not for a context-free tree grammar".into())
                        .into(),
                ),
                (Machine::ContextFreeTrees(own), _) => {
                    self.listing.list_trees(own.best(self.count, budget)?)
                }
                (machine, None) => self.listing.best(
                    files::into_grammar(machine, path)?,
                    self.count,
                    self.distinct,
                    budget,
                ),
                (machine, Some(algorithm)) => {
                    self.listing.list(files::into_grammar(machine, path)?, |own| {
                        let (found, items) = own.search(algorithm, self.count, budget)?;
                        tracing::info!("the search settled {items} items");
                        Ok(found)
                    })
                }
            }
        })
    }
}

#[derive(Args)]
pub(in crate::cli) struct Sample {
    /// How many to draw
    #[arg(short = 'n', long, short_alias = 'k', default_value_t = 1, value_name = "N")]
    count: usize,
    #[command(flatten)]
    listing: Listing,
    #[command(flatten)]
    one: One,
}

impl Sample {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(context.seed);
        let uniform = || random.random();
        self.one.answer(context, |files, path| match (files.machine(path)?, &mut files.budget()) {
            (Machine::ContextFreeTrees(own), budget) => {
                self.listing.list_trees(own.sample(self.count, uniform, budget)?)
            }
            (machine, budget) => self.listing.list(files::into_grammar(machine, path)?, |own| {
                own.sample(self.count, uniform, budget)
            }),
        })
    }
}
