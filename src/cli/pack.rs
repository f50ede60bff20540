//! `mori pack` and `mori export`

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, ValueEnum};
use mori::Peer;

use super::Context;
use super::arguments::ModelFlags;

/// Turn any model into a directory of mapped files, which opens at once
#[derive(Args)]
pub(super) struct Pack {
    #[command(flatten)]
    files: Files,
    /// Split rules of more than two gaps where that can be done; scores stay as they are
    #[arg(long)]
    binarize: bool,
}

#[derive(Args)]
struct Files {
    #[command(flatten)]
    model: ModelFlags,
    /// The directory to make
    #[arg(long, short, value_name = "DIR")]
    output: PathBuf,
    /// Replace a model that is already there
    #[arg(long)]
    force: bool,
}

/// Write a trained model for Moses or for cdec
#[derive(Args)]
pub(super) struct Export {
    /// Whose files to write
    #[arg(long)]
    format: Format,
    #[command(flatten)]
    files: Files,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Moses,
    Cdec,
}

impl Pack {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        context.console.progress("pack", 0.0);
        let decoder = self.files.model.decoder(context)?;
        let decoder = if self.binarize { decoder.binarized()? } else { decoder };
        context.console.progress("pack", 0.8);
        Ok(mori::pack(&decoder, &self.files.output, self.files.force)?)
    }
}

impl Export {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let peer = match self.format {
            Format::Moses => Peer::Moses,
            Format::Cdec => Peer::Cdec,
        };
        Ok(mori::export(
            &self.files.model.decoder(context)?,
            peer,
            &self.files.output,
            self.files.force,
        )?)
    }
}
