//! `mori tree info`, `member` and `equivalent`

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use mori_trees::{Grammar, Machine, Semiring, Shape, Transducer};

use super::Context;
use super::files::{self, Options};

pub(super) fn info(machine: &Machine) -> Result<String> {
    let lines = match machine {
        Machine::Grammar(grammar) => describe_grammar(grammar),
        Machine::Transducer(transducer) => describe_transducer(transducer),
        Machine::List(list) => {
            let nodes: usize = list.entries().map(|(term, _)| term.size()).sum();
            vec![format!("{} trees or strings", list.entries().len()), format!("{nodes} nodes")]
        }
        _ => Vec::new(),
    };
    Ok(lines.join("\n") + "\n")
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

#[derive(Args)]
pub(in crate::cli) struct Member {
    /// Trees or strings; for a transducer, each input and then its output
    data: PathBuf,
    /// A grammar or a transducer
    model: PathBuf,
    #[command(flatten)]
    options: Options,
}

impl Member {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let files = self.options.files(context);
        let (data, budget) = (files.examples(&self.data)?, files.budget());
        let (terms, weights) = match files.machine(&self.model)? {
            Machine::Transducer(transducer) => {
                let pairs: Vec<_> = data
                    .pairs()?
                    .into_iter()
                    .map(|(_, (input, output, _))| (input, output))
                    .collect();
                (
                    pairs.iter().map(|(input, output)| format!("{input}\n{output}")).collect(),
                    transducer.weights_of(&pairs, &budget),
                )
            }
            machine => {
                let terms: Vec<_> =
                    data.examples()?.into_iter().map(|(_, (term, _))| term).collect();
                let weights =
                    files::into_grammar(machine, &self.model)?.weights_of(&terms, &budget);
                (Vec::from_iter(terms.iter().map(ToString::to_string)), weights)
            }
        };
        let weights = weights.map_err(|error| files::about(&self.model, error.into()))?;
        files.write(
            &terms
                .iter()
                .zip(weights)
                .map(|(term, weight)| format!("{term} # {weight}\n"))
                .collect::<String>(),
        )
    }
}

#[derive(Args)]
pub(in crate::cli) struct Equivalent {
    /// A tree grammar
    first: PathBuf,
    /// Another
    second: PathBuf,
    /// Compare the trees' weights too
    #[arg(long)]
    weighted: bool,
    #[command(flatten)]
    options: Options,
}

impl Equivalent {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let files = self.options.files(context);
        let (first, second) = (files.grammar(&self.first)?, files.grammar(&self.second)?);
        let compare =
            if self.weighted { Grammar::weighted_counterexample } else { Grammar::counterexample };
        match compare(&first, &second, &mut files.budget())? {
            None => files.write("equivalent\n"),
            Some(tree) => files.write(&format!("different: {tree}\n")),
        }
    }
}
