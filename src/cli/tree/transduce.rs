//! `mori tree apply` and `mori tree domain`

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use mori_trees::{Cascade, Grammar, Machine, Semiring, Strategy};

use super::files::{self, Options};
use super::search::Listing;
use super::{Context, One};
use crate::cli::Usage;

#[derive(Args)]
pub(in crate::cli) struct Apply {
    /// Trees, strings or a grammar; - is standard input
    input: PathBuf,
    /// The transducers, in the order in which they apply going forward
    #[arg(value_name = "TRANSDUCER", required = true)]
    transducers: Vec<PathBuf>,
    /// Take INPUT as the output of the last transducer, and find the inputs of the first
    #[arg(long)]
    backward: bool,
    /// Build of each stage only what the next one asks for
    #[arg(long)]
    on_the_fly: bool,
    /// In place of one grammar, list the N best derivations for each tree or string of INPUT,
    /// with a blank line between lists
    #[arg(short = 'k', long = "k-best", value_name = "N")]
    count: Option<usize>,
    /// List each tree or string once
    #[arg(long, requires = "count")]
    distinct: bool,
    #[command(flatten)]
    listing: Listing,
    #[command(flatten)]
    options: Options,
}

impl Apply {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        if self.count.is_none() && self.listing.is_used() {
            return Err(Usage("--yield and --penn need -k".into()).into());
        }
        let files = self.options.files(context);
        let input = files.machine(&self.input)?;
        let stages = self
            .transducers
            .iter()
            .map(|path| files.transducer(path))
            .collect::<Result<Vec<_>>>()?;
        let cascade = Cascade::new(
            &stages,
            if self.on_the_fly { Strategy::OnTheFly } else { Strategy::StageByStage },
        );
        let inputs = match input {
            Machine::List(list) if self.count.is_some() => list.to_grammars()?,
            machine => vec![files::into_grammar(machine, &self.input)?],
        };
        let apply = |input: &Grammar| {
            let budget = &mut files.budget();
            let result = if self.backward {
                cascade.backward(input, budget)
            } else {
                cascade.forward(input, budget)
            }?;
            match self.count {
                Some(count) => self.listing.best(result, count, self.distinct, budget),
                None => Ok(result.to_string()),
            }
        };
        let texts = inputs.iter().map(apply).collect::<Result<Vec<_>>>();
        files.write(&texts.map_err(|error| files::about(&self.input, error))?.join("\n"))
    }
}

#[derive(Args)]
pub(in crate::cli) struct Domain {
    #[command(flatten)]
    one: One,
    /// Give each tree the sum of its outputs' weights
    #[arg(long)]
    weighted: bool,
}

impl Domain {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        self.one.answer(context, |files, path| {
            let transducer = files.transducer(path)?;
            let transducer = if self.weighted {
                transducer
            } else {
                transducer.with_semiring(Semiring::Boolean)
            };
            Ok(transducer.domain(&mut files.budget())?.to_string())
        })
    }
}
