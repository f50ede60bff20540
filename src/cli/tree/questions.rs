//! `mori tree member` and `equivalent`

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use mori_trees::{Grammar, Machine};

use super::Context;
use super::files::{self, Options};

#[derive(Args)]
pub(in crate::cli) struct Member {
    /// Trees or strings; for a transducer, each input and then its output
    data: PathBuf,
    /// A grammar or a transducer
    model: PathBuf,
    #[command(flatten)]
    options: Options,
}

impl Member {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let files = self.options.files(context);
        let (data, budget) = (files.examples(&self.data)?, files.budget());
        let (terms, weights) = match files.machine(&self.model)? {
            Machine::Transducer(transducer) => {
                let pairs: Vec<_> = data
                    .pairs()?
                    .into_iter()
                    .map(|(_, (input, output, _))| (input, output))
                    .collect();
                (
                    pairs.iter().map(|(input, output)| format!("{input}\n{output}")).collect(),
                    transducer.weights_of(&pairs, &budget),
                )
            }
            machine => {
                let terms: Vec<_> =
                    data.examples()?.into_iter().map(|(_, (term, _))| term).collect();
                let weights = match machine {
                    Machine::ContextFreeTrees(own) => {
                        terms.iter().map(|tree| own.weight_of(tree, &mut budget.clone())).collect()
                    }
                    machine => {
                        files::into_grammar(machine, &self.model)?.weights_of(&terms, &budget)
                    }
                };
                (Vec::from_iter(terms.iter().map(ToString::to_string)), weights)
            }
        };
        let weights = weights.map_err(|error| files::about(&self.model, error.into()))?;
        files.write(
            &terms
                .iter()
                .zip(weights)
                .map(|(term, weight)| format!("{term} # {weight}\n"))
                .collect::<String>(),
        )
    }
}

#[derive(Args)]
pub(in crate::cli) struct Equivalent {
    /// A tree grammar
    first: PathBuf,
    /// Another
    second: PathBuf,
    /// Compare the trees' weights too
    #[arg(long)]
    weighted: bool,
    #[command(flatten)]
    options: Options,
}

impl Equivalent {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let files = self.options.files(context);
        let (first, second) = (files.grammar(&self.first)?, files.grammar(&self.second)?);
        let compare =
            if self.weighted { Grammar::weighted_counterexample } else { Grammar::counterexample };
        match compare(&first, &second, &mut files.budget())? {
            None => files.write("equivalent\n"),
            Some(tree) => files.write(&format!("different: {tree}\n")),
        }
    }
}
