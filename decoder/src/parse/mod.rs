//! From an input to its parse forest, whose edges are bundles of rules.

mod back_off;
mod budget;
mod cky;
mod features;
mod forced;
mod matches;
mod parser;
mod sources;
mod thin;
mod tree;

use std::time::Instant;

use mori_text::Result;

use crate::chart::Chart;
use crate::input::Input;
use crate::model::Model;
use crate::rules::RuleCache;
use budget::{Amounts, Budget};
pub(crate) use parser::Buffers;
use parser::Parser;

/// Fills the chart. A lattice that is too dense for its budget loses the worse half of its arcs,
/// as often as it takes. The chart's margin must be set.
pub(crate) fn parse(
    model: &Model,
    input: &Input,
    rules: &mut RuleCache,
    chart: &mut Chart,
    buffers: &mut Buffers,
    deadline: Option<Instant>,
) -> Result<()> {
    let mut share = 1.0;
    loop {
        rules.start_sentence();
        chart.lattice.set(model, input);
        if share < 1.0 {
            chart.lattice.thin(share);
        }
        let can_be_thinned = input.is_lattice && chart.lattice.has_choices();
        let most = if can_be_thinned { Amounts::MOST_FOR_LATTICE } else { Amounts::MOST };
        let mut parser =
            Parser::new(model, input, rules, chart, buffers, Budget::new(most, deadline));
        parser.ask_sources()?;
        match if model.matches_strings() { parser.parse_lattice() } else { parser.match_tree() } {
            Err(_) if can_be_thinned && parser.budget.is_spent() => share /= 2.0,
            parsed => break parsed?,
        }
    }
    if chart.is_complete && chart.margin.score == f32::INFINITY {
        // Whatever wants the whole forest also wants all its rules.
        for edge in chart.forest.nodes().flat_map(|node| chart.forest.edges(node)) {
            rules.open(model, chart.forest.label(edge).bundle)?;
        }
        features::apply_features(model, input, rules, chart)?;
    }
    match &input.target {
        Some(target) if chart.is_complete => {
            forced::constrain(model, rules, chart, target, Budget::new(Amounts::MOST, deadline))
        }
        _ => Ok(()),
    }
}
