//! Shows the rules of a finished chart to the features that a program has attached.

use hashbrown::HashMap;
use mori_text::{Result, unescape};

use crate::chart::{Chart, Matched};
use crate::features::Symbol;
use crate::input::Input;
use crate::model::Model;
use crate::rules::RuleCache;

/// Points each edge at a copy of its bundle that those features have scored, so that they count
/// in the order of the rules and in the beam's estimates.
pub(super) fn apply_features(
    model: &Model,
    input: &Input,
    rules: &mut RuleCache,
    chart: &mut Chart,
) -> Result<()> {
    if !rules.start_features(model, input) {
        return Ok(());
    }
    let (mut copies, mut source) = (HashMap::new(), Vec::new());
    for node in chart.forest.nodes() {
        for edge in chart.forest.edges(node) {
            let bundle = chart.forest.label(edge).bundle;
            if !copies.contains_key(&bundle) {
                let mut gaps = 0..;
                source.clear();
                source.extend(chart.path(edge, rules).iter().map(|step| match *step {
                    Matched::Word(arc) => {
                        Some(Symbol::Word(unescape(chart.lattice.word(input, arc))))
                    }
                    Matched::Node(_) => gaps.next().map(Symbol::Gap),
                    Matched::Open(_) | Matched::Close => None,
                }));
                copies.insert(bundle, rules.apply_features(model, bundle, &source)?);
            }
            let found = chart.forest.label_mut(edge);
            found.bundle = copies[&bundle];
            found.estimate = found.input_score + rules.bundles[found.bundle].best;
        }
    }
    Ok(())
}
