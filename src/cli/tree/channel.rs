//! `mori tree yamada-knight`

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, value_parser};
use mori_parser::treebank::clean;
use mori_text::{Error, split_words};
use mori_trees::{ChannelModel, PennReader};

use super::{Context, files};

const FILES: [&str; 3] = ["reorder.xr", "insert.xr", "translate.xrs"];
/// How many rows of the table of orders are printed.
const ORDERS_SHOWN: usize = 20;

#[derive(Args)]
pub(in crate::cli) struct YamadaKnight {
    /// Parse trees, in Penn brackets
    #[arg(long, value_name = "FILE")]
    trees: PathBuf,
    /// The translation of each tree, as a tokenised line
    #[arg(long, value_name = "FILE")]
    strings: PathBuf,
    /// How many rounds of EM
    #[arg(long, value_name = "N", default_value_t = 10, value_parser = value_parser!(u16).range(1..))]
    iterations: u16,
    /// The folder for reorder.xr, insert.xr and translate.xrs
    #[arg(long, short, value_name = "DIR")]
    output: PathBuf,
}

impl YamadaKnight {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let (mut reader, mut lines) =
            (PennReader::new(context.open(&self.trees)?), context.open(&self.strings)?);
        let trees =
            std::iter::from_fn(|| reader.next_tree().transpose()).collect::<Result<Vec<_>, _>>()?;
        let strings = lines.read_all()?;
        if trees.len() != strings.len() {
            let cause = format!(
                "has {} trees, but {} has {} lines",
                trees.len(),
                lines.name().display(),
                strings.len()
            );
            return Err(Error::in_file(reader.name(), cause).into());
        }
        let warn = |line, cause| {
            tracing::warn!("{}, so it is left out", Error::at_line(reader.name(), line, cause))
        };
        let (mut model, mut added) = (ChannelModel::default(), Vec::new());
        for ((line, tree), string) in trees.into_iter().zip(&strings) {
            match clean(tree).map(|tree| model.add(&tree, &Vec::from_iter(split_words(string)))) {
                Some(Ok(())) => added.push(line),
                Some(Err(cause)) => warn(line, format!("in this pair {cause}")),
                None => warn(line, "this tree has no words".into()),
            }
        }
        std::fs::create_dir_all(&self.output).map_err(|error| Error::io(&self.output, error))?;
        for iteration in 1..=self.iterations {
            let (log_likelihood, underivable) =
                model.iterate().map_err(|error| files::about(&self.trees, error.into()))?;
            for &position in underivable.iter().filter(|_| iteration == 1) {
                warn(added[position], "this tree cannot become its string".into());
            }
            tracing::info!("iteration {iteration}: log likelihood {log_likelihood:.3}");
        }
        for (name, transducer) in FILES.into_iter().zip(model.transducers()) {
            files::write(&self.output.join(name), &transducer.to_string())?;
        }
        let row = |([before, after], probability): &([Vec<&str>; 2], f64)| {
            format!("{} -> {} # {probability:.3}\n", before.join(" "), after.join(" "))
        };
        files::write(
            "-".as_ref(),
            &model.likeliest_orders().iter().take(ORDERS_SHOWN).map(row).collect::<String>(),
        )
    }
}
