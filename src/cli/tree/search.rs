//! `mori tree best` and `mori tree sample`

use std::fmt::Write;

use anyhow::Result;
use clap::Args;
use mori_trees::{Budget, Grammar, Term, Weight};
use rand::{Rng, SeedableRng};

use super::{Context, One, files};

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
        let (found, mut text) =
            (find(&if self.yields { grammar.yields() } else { grammar })?, String::new());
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

#[derive(Args)]
pub(in crate::cli) struct Best {
    /// How many to list, at most
    #[arg(short = 'k', long = "k-best", default_value_t = 1, value_name = "N")]
    count: usize,
    /// List each tree or string once, with the weight of its best derivation
    #[arg(long)]
    distinct: bool,
    #[command(flatten)]
    listing: Listing,
    #[command(flatten)]
    one: One,
}

impl Best {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        self.one.answer(context, |files, path| {
            self.listing.best(files.grammar(path)?, self.count, self.distinct, &mut files.budget())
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
        self.one.answer(context, |files, path| {
            self.listing.list(files.grammar(path)?, |own| {
                own.sample(self.count, || random.random(), &mut files.budget())
            })
        })
    }
}
