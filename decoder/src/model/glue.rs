//! The built-in glue rules: goal → phrase, and goal → goal phrase.

use mori_grammar::{FeatureId, Grammar, Label, Rule, RuleTable, Source, Target, is_part_label};

use crate::config::Config;

pub(super) fn glue_table<'a>(
    config: &'a Config,
    tables: impl Iterator<Item = &'a RuleTable>,
) -> RuleTable {
    let mut grammar = Grammar::default();
    let goal = grammar.names.intern_label(&config.goal);
    let joins = [(FeatureId(grammar.names.features.intern(&config.glue.feature).0), 1.0)];
    let mut names: Vec<&str> = config.glue.labels.iter().map(String::as_str).collect();
    if names.contains(&"*") {
        names = tables
            .flat_map(RuleTable::labels)
            .filter(|label| !is_part_label(label))
            .chain(config.unknown.labels.keys().map(String::as_str))
            .collect();
    }
    names.into_iter().for_each(|name| _ = grammar.names.intern_label(name));
    for phrase in (1..grammar.names.labels.len() as u32).map(|label| Source::Gap(Label(label))) {
        let first = Rule {
            label: goal,
            source: &[phrase],
            target: &[Target::Gap(0)],
            features: &[],
            links: &[],
        };
        grammar.rules.push(first);
        grammar.rules.push(Rule {
            source: &[Source::Gap(goal), phrase],
            target: &[Target::Gap(0), Target::Gap(1)],
            features: &joins,
            ..first
        });
    }
    grammar.pack(None).with_path("the glue rules")
}
