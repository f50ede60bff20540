//! Forced decoding by two monolingual parses (Dyer 2010).
//!
//! The source's forest, read by its target sides, is a context-free grammar whose nonterminals
//! are its nodes. Parsing the wanted target with it leaves the derivations of that target. The
//! grammar is acyclic and already ordered, so one pass over its nodes does the parsing, and
//! rules that write nothing need no special care.

use std::collections::BTreeMap;

use mori_forest::{Forest, NodeId};
use mori_grammar::Target;
use mori_text::{Result, SENTENCE_END, SENTENCE_START};
use smallvec::{SmallVec, smallvec};

use super::budget::Budget;
use crate::chart::{Chart, Match};
use crate::input::Input;
use crate::model::Model;
use crate::rules::{Description, RuleCache};

type Tails = SmallVec<[NodeId; 2]>;

/// A target side matched from `start` as far as `end`.
#[derive(Clone)]
struct Partial {
    start: u32,
    end: u32,
    tails: Tails,
}

/// Cuts the chart down to the derivations that write `target`.
pub(super) fn constrain(
    model: &Model,
    rules: &mut RuleCache,
    chart: &mut Chart,
    target: &Input,
    mut budget: Budget,
) -> Result<()> {
    let (mut forest, mut items) = (Forest::default(), Vec::new());
    // For each old node, its new ones by the target positions that they span.
    let mut spans: Vec<BTreeMap<(u32, u32), NodeId>> = Vec::new();
    let mut description = Description::default();
    for node in chart.forest.nodes() {
        let mut edges: BTreeMap<(u32, u32), Vec<(Match, Tails)>> = BTreeMap::new();
        for edge in chart.forest.edges(node) {
            let (found, tails) = (*chart.forest.label(edge), chart.forest.tails(edge));
            if tails.iter().any(|tail| spans[tail.index()].is_empty()) {
                continue;
            }
            for rule in rules.bundles[found.bundle].rules.iter() {
                rules.describe(model, found.bundle, rule, &mut description)?;
                let empty = |start| Partial {
                    start,
                    end: start,
                    tails: smallvec![NodeId::default(); tails.len()],
                };
                let mut partials: Vec<Partial> = (0..=target.last_position()).map(empty).collect();
                for &symbol in &description.body.target {
                    budget.spend(partials.len())?;
                    partials = match symbol {
                        Target::Word(word) => {
                            over_word(partials, rules.word(model, found.bundle, word), target)
                        }
                        Target::Gap(gap) => {
                            let spans = &spans[tails[usize::from(gap)].index()];
                            over_gap(&partials, gap.into(), spans, &mut budget)?
                        }
                    };
                }
                if !partials.is_empty() {
                    budget.used.edges += partials.len();
                    let bundle = rules.single(found.bundle, rule);
                    let found = Match {
                        bundle,
                        estimate: found.input_score + rules.bundles[bundle].best,
                        ..found
                    };
                    partials.into_iter().for_each(|whole| {
                        edges
                            .entry((whole.start, whole.end))
                            .or_default()
                            .push((found, whole.tails))
                    });
                }
            }
        }
        // A node and its place in the maps take as much room as two edges.
        budget.used.edges += 2 * edges.len();
        if node == chart.root() {
            edges.retain(|&span, _| span == (0, target.last_position()));
            chart.is_complete = !edges.is_empty();
        }
        let finish = |(span, edges): (_, Vec<(Match, Tails)>)| {
            edges.into_iter().for_each(|(found, tails)| _ = forest.add_edge(found, tails));
            items.push(chart.items[node.index()]);
            (span, forest.finish_node())
        };
        spans.push(edges.into_iter().map(finish).collect());
    }
    (chart.forest, chart.items) = (forest, items);
    Ok(())
}

fn over_word(partials: Vec<Partial>, word: &str, target: &Input) -> Vec<Partial> {
    if word == SENTENCE_START || word == SENTENCE_END {
        return partials;
    }
    let mut longer = Vec::new();
    for partial in partials {
        let arcs = target.arcs_from(partial.end).iter().filter(|arc| arc.word == word);
        longer.extend(arcs.map(|arc| Partial { end: arc.to, ..partial.clone() }));
    }
    longer
}

fn over_gap(
    partials: &[Partial],
    gap: usize,
    spans: &BTreeMap<(u32, u32), NodeId>,
    budget: &mut Budget,
) -> Result<Vec<Partial>> {
    let (mut longer, edges) = (Vec::new(), budget.used.edges);
    for partial in partials {
        let before = longer.len();
        for (&(_, end), &node) in spans.range((partial.end, 0)..=(partial.end, u32::MAX)) {
            let mut tails = partial.tails.clone();
            tails[gap] = node;
            longer.push(Partial { start: partial.start, end, tails });
        }
        // While they last, partial matches count as edges.
        budget.used.edges = edges + longer.len();
        budget.spend(longer.len() - before)?;
    }
    budget.used.edges = edges;
    Ok(longer)
}
