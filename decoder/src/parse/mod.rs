//! From an input to its parse forest, whose edges are bundles of rules.

mod cky;
mod features;
mod forced;
mod parser;
mod sources;
mod tree;

use std::time::Instant;

use mori_text::Result;

use crate::chart::Chart;
use crate::input::Input;
use crate::model::Model;
use crate::rules::RuleCache;
pub(crate) use parser::Buffers;
use parser::Parser;

/// Fills the chart.
pub(crate) fn parse(
    model: &Model,
    input: &Input,
    rules: &mut RuleCache,
    chart: &mut Chart,
    buffers: &mut Buffers,
    deadline: Option<Instant>,
) -> Result<()> {
    rules.start_sentence();
    let mut parser = Parser::new(model, input, rules, chart, buffers);
    parser.ask_sources()?;
    if model.config.input.trees { parser.match_tree() } else { parser.parse_lattice() }?;
    if chart.is_complete {
        features::apply_features(model, input, rules, chart)?;
    }
    match &input.target {
        Some(target) if chart.is_complete => {
            forced::constrain(model, rules, chart, target, deadline)
        }
        _ => Ok(()),
    }
}
