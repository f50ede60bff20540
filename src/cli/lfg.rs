//! `mori lfg`

use anyhow::Result;

use super::Context;

#[derive(clap::Subcommand)]
pub(super) enum Lfg {}

impl Lfg {
    pub(super) fn run(self, _: &Context) -> Result<()> {
        match self {}
    }
}
