//! `mori parser`

use anyhow::Result;

use super::Context;

#[derive(clap::Subcommand)]
pub(super) enum Parser {}

impl Parser {
    pub(super) fn run(self, _: &Context) -> Result<()> {
        match self {}
    }
}
