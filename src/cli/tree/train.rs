//! `mori tree train` and `mori tree normalize`

use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::Args;
use mori_trees::{Grouping, Machine};

use super::files::{self, Options};
use super::{Context, One};
use crate::cli::Usage;

/// Which rules of a transducer sum to one. By default, those with one state and root label.
#[derive(Args)]
struct Groups {
    /// For a transducer: weights sum to one for each state and whole left side
    #[arg(long)]
    conditional: bool,
    /// For a transducer: weights sum to one for each state
    #[arg(long, conflicts_with = "conditional")]
    per_state: bool,
}

impl Groups {
    fn of_transducer(&self) -> Grouping {
        match (self.conditional, self.per_state) {
            (true, _) => Grouping::Conditional,
            (_, true) => Grouping::State,
            _ => Grouping::Joint,
        }
    }

    fn check_for_grammar(&self) -> Result<()> {
        if self.conditional {
            bail!(Usage("--conditional is for transducers: a grammar has no input".into()));
        }
        Ok(())
    }
}

#[derive(Args)]
pub(in crate::cli) struct Train {
    /// Trees or strings; for a transducer, each input and then its output
    data: PathBuf,
    /// The grammar or transducer to start from
    model: PathBuf,
    /// How many times to count and reweigh
    #[arg(long, default_value_t = 10, value_name = "N")]
    iterations: usize,
    #[command(flatten)]
    groups: Groups,
    #[command(flatten)]
    options: Options,
}

impl Train {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let files = self.options.files(context);
        let (data, budget, iterations) =
            (files.examples(&self.data)?, files.budget(), self.iterations);
        let (lines, training, text) = match files.machine(&self.model)? {
            Machine::Transducer(mut model) => {
                let (lines, pairs): (Vec<_>, Vec<_>) = data.pairs()?.into_iter().unzip();
                (
                    lines,
                    model.train(&pairs, self.groups.of_transducer(), iterations, &budget),
                    model.to_string(),
                )
            }
            machine => {
                self.groups.check_for_grammar()?;
                let mut model = files::into_grammar(machine, &self.model)?;
                let (lines, examples): (Vec<_>, Vec<_>) = data.examples()?.into_iter().unzip();
                (lines, model.train(&examples, iterations, &budget), model.to_string())
            }
        };
        let training = training.map_err(|error| files::about(&self.data, error.into()))?;
        for &example in &training.underivable {
            let place = files::name(&self.data).display();
            tracing::warn!(
                "{place}:{}: the model does not derive this example, so it is left out",
                lines[example]
            );
        }
        for (iteration, log_likelihood) in (1..).zip(&training.log_likelihoods) {
            tracing::info!(
                "iteration {iteration} starts from a log likelihood of {log_likelihood:.6}"
            );
        }
        files.write(&text)
    }
}

#[derive(Args)]
pub(in crate::cli) struct Normalize {
    #[command(flatten)]
    one: One,
    /// For a grammar: keep each derivation's share of the total weight
    #[arg(long, conflicts_with_all = ["conditional", "per_state"])]
    global: bool,
    #[command(flatten)]
    groups: Groups,
}

impl Normalize {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        self.one.answer(context, |files, path| match files.machine(path)? {
            Machine::Transducer(own) if !self.global => {
                Ok(own.normalized(self.groups.of_transducer()).to_string())
            }
            machine => {
                self.groups.check_for_grammar()?;
                let grammar = files::into_grammar(machine, path)?;
                Ok(if self.global { grammar.normalized_globally()? } else { grammar.normalized() }
                    .to_string())
            }
        })
    }
}
