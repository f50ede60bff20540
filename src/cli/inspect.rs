//! `mori inspect`

use anyhow::Result;
use clap::Args;
use mori::inspect;
use mori_text::Output;

use super::Context;
use super::arguments::ModelFlags;

/// Describe a model and verify its checksums, or list the rules for a phrase
#[derive(Args)]
pub(super) struct Inspect {
    #[command(flatten)]
    model: ModelFlags,
    /// List the rules with this source side, best first; write a gap as [X], and a tree
    /// fragment as (NP (DT the) [NN])
    #[arg(long, value_name = "TEXT")]
    phrase: Option<String>,
}

impl Inspect {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let translator = self.model.translator(self.model.config(context)?)?;
        let mut output = Output::create("-")?;
        match &self.phrase {
            Some(phrase) => {
                let rules = inspect::rules(&translator, phrase)?;
                if rules.is_empty() {
                    tracing::warn!("no rule has the source side `{phrase}`");
                }
                rules.iter().try_for_each(|rule| output.write_line(rule))?;
            }
            None => {
                for (name, value) in inspect::describe(&translator)? {
                    output.write_line(&format!("{name:<16}{value}"))?;
                }
            }
        }
        Ok(output.commit()?)
    }
}
