//! `mori categorial`

use anyhow::Result;

use super::Context;

#[derive(clap::Subcommand)]
pub(super) enum Categorial {}

impl Categorial {
    pub(super) fn run(self, _: &Context) -> Result<()> {
        match self {}
    }
}
