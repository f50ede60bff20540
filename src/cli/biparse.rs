//! `mori biparse`

use anyhow::Result;

use super::Context;

#[derive(clap::Args)]
pub(super) struct Biparse {}

impl Biparse {
    pub(super) fn run(self, _: &Context) -> Result<()> {
        Err(super::Usage("`biparse` takes a corpus".into()).into())
    }
}
