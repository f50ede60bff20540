//! `mori tree`

use anyhow::Result;

use super::Context;

#[derive(clap::Subcommand)]
pub(super) enum Tree {}

impl Tree {
    pub(super) fn run(self, _: &Context) -> Result<()> {
        match self {}
    }
}
