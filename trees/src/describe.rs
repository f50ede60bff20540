//! A machine's size and properties, in words.

use crate::{Grammar, Machine, Semiring, Shape, Transducer};

impl Machine {
    /// Says what this is, with a line for each measure of its size and each property.
    pub fn describe(&self) -> String {
        let lines = match self {
            Machine::Grammar(grammar) => describe_grammar(grammar),
            Machine::Transducer(transducer) => describe_transducer(transducer),
            Machine::ContextFreeTrees(grammar) => vec![
                format!("context-free tree grammar, {} semiring", grammar.semiring),
                format!("{} states", grammar.names.len()),
                format!("{} rules", grammar.rules.len()),
            ],
            Machine::List(list) => {
                let nodes: usize = list.entries().map(|(term, _)| term.size()).sum();
                vec![format!("{} trees or strings", list.entries().len()), format!("{nodes} nodes")]
            }
        };
        lines.join("\n") + "\n"
    }
}

fn property(name: &str, holds: bool) -> String {
    format!("{name}: {}", if holds { "yes" } else { "no" })
}

fn describe_grammar(grammar: &Grammar) -> Vec<String> {
    let is_trees = grammar.shape() == Shape::Trees;
    let mut lines = vec![
        format!(
            "{}, {} semiring",
            if is_trees { "regular tree grammar" } else { "context-free grammar" },
            grammar.semiring()
        ),
        format!("{} states", grammar.state_count()),
        format!("{} rules", grammar.rule_count()),
        format!("{} unique terminal symbols", grammar.terminal_count()),
        match grammar.derivation_count() {
            f64::INFINITY => "infinite derivations".into(),
            f64::MAX => "over 1e308 derivations".into(),
            count if count < 2f64.powi(53) => format!("{count} derivations"),
            count => format!("{count:.6e} derivations"),
        },
    ];
    if grammar.semiring() != Semiring::Boolean {
        let total =
            grammar.total_weight().map_or("does not converge".into(), |total| total.to_string());
        lines.push(format!("total weight: {total}"));
    }
    if is_trees {
        lines.push(property("deterministic bottom-up", grammar.is_deterministic_bottom_up()));
        lines.push(property("deterministic top-down", grammar.is_deterministic_top_down()));
    }
    lines
}

fn describe_transducer(transducer: &Transducer) -> Vec<String> {
    let output = if transducer.shape() == Shape::Trees { "tree" } else { "string" };
    vec![
        format!("tree-to-{output} transducer, {} semiring", transducer.semiring()),
        format!("{} states", transducer.state_count()),
        format!("{} rules", transducer.rule_count()),
        property("linear", transducer.is_linear()),
        property("non-deleting", transducer.is_non_deleting()),
        property("deterministic", transducer.is_deterministic()),
        property("total", transducer.is_total()),
        property("extended", transducer.is_extended()),
    ]
}
