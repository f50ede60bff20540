//! Reading and writing machines, and `mori tree convert`.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use clap::{Args, ValueEnum};
use mori_text::{Error, Output};
use mori_trees::{Budget, Direction, Grammar, List, Machine, Semiring, Term, Transducer};

use super::{Context, One};
use crate::cli::Usage;

#[derive(Args)]
pub(super) struct Options {
    /// What weights are: probability, log (natural), tropical (costs), or boolean to ignore them
    #[arg(long, default_value_t, value_name = "NAME")]
    semiring: Semiring,
    /// The most steps that a construction may take
    #[arg(long, default_value_t = Budget::DEFAULT_STEPS, value_name = "N")]
    budget: usize,
    /// Where to write
    #[arg(long, short, default_value = "-", value_name = "FILE")]
    output: PathBuf,
}

impl Options {
    pub(super) fn files<'a>(&'a self, context: &'a Context) -> Files<'a> {
        Files { options: self, context }
    }
}

pub(super) struct Files<'a> {
    options: &'a Options,
    context: &'a Context,
}

impl Files<'_> {
    pub(super) fn budget(&self) -> Budget {
        Budget::new(self.options.budget)
    }

    pub(super) fn machine(&self, path: &Path) -> Result<Machine> {
        Ok(Machine::read(&mut self.context.open(path)?, self.options.semiring)?)
    }

    /// Trees or strings count as the grammar of just them.
    pub(super) fn grammar(&self, path: &Path) -> Result<Grammar> {
        into_grammar(self.machine(path)?, path)
    }

    pub(super) fn transducer(&self, path: &Path) -> Result<Transducer> {
        match self.machine(path)? {
            Machine::Transducer(transducer) => Ok(transducer),
            _ => bail!(Error::in_file(
                name(path),
                "expected a transducer; `mori tree embed` makes one of a grammar"
            )),
        }
    }

    /// Examples, whose weights are counts in any semiring.
    pub(super) fn examples(&self, path: &Path) -> Result<List> {
        match Machine::read(&mut self.context.open(path)?, Semiring::Probability)? {
            Machine::List(list) => Ok(list),
            _ => bail!(Error::in_file(name(path), "expected trees or strings, and found rules")),
        }
    }

    pub(super) fn write(&self, text: &str) -> Result<()> {
        write(&self.options.output, text)
    }
}

pub(super) fn write(path: &Path, text: &str) -> Result<()> {
    let mut output = Output::create(path)?;
    output.write(text)?;
    Ok(output.commit()?)
}

pub(super) fn name(path: &Path) -> &Path {
    if path == Path::new("-") { Path::new("standard input") } else { path }
}

/// Names a file in an error of an operation. Errors of reading have their own.
pub(super) fn about(path: &Path, error: anyhow::Error) -> anyhow::Error {
    if error.is::<mori_trees::Error>() {
        error.context(name(path).display().to_string())
    } else {
        error
    }
}

pub(super) fn into_grammar(machine: Machine, path: &Path) -> Result<Grammar> {
    match machine {
        Machine::Grammar(grammar) => Ok(grammar),
        Machine::List(list) => Ok(list.to_grammar()?),
        Machine::ContextFreeTrees(_) => bail!(Error::in_file(
            name(path),
            "a context-free tree grammar is only for `info`, `convert`, `best`, `sample` and `member`"
        )),
        _ => bail!(Error::in_file(
            name(path),
            "expected a grammar, trees or strings, and found a transducer"
        )),
    }
}

pub(super) fn penn(term: &Term) -> Result<String> {
    match term.to_tree() {
        Some(tree) => Ok(tree.to_penn()),
        None => bail!("Penn brackets need a tree, of at most {} levels", mori_trees::MAX_DEPTH),
    }
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Kind {
    /// A regular tree grammar; of a context-free grammar, its parse trees
    Rtg,
    /// The context-free grammar of the yields
    Cfg,
    /// An automaton, as `f(a b) -> q`
    BottomUp,
    /// An automaton, as `f(q) -> (a b)`
    TopDown,
    /// A tree grammar of strings, each as `a(b(*end*))`
    Monadic,
    /// The transducer that writes the yields
    Xrs,
    /// Trees in Penn brackets
    Penn,
    /// A string automaton or transducer in OpenFst's text format, with costs
    Openfst,
}

#[derive(Args)]
pub(in crate::cli) struct Convert {
    #[command(flatten)]
    one: One,
    /// What to make of it [default: what it is]
    #[arg(long, value_name = "KIND")]
    to: Option<Kind>,
    /// The semiring to write a machine's weights in
    #[arg(long, value_name = "NAME")]
    to_semiring: Option<Semiring>,
}

impl Convert {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        if self.to == Some(Kind::Openfst) && self.to_semiring.is_some() {
            return Err(Usage("--to-semiring has no effect with --to openfst".into()).into());
        }
        self.one.answer(context, |files, path| match (files.machine(path)?, self.to) {
            (Machine::List(list), None | Some(Kind::Penn)) if self.to_semiring.is_none() => {
                let mut text = String::new();
                for (term, weight) in list.entries() {
                    text += &if self.to.is_some() { penn(term)? } else { term.to_string() };
                    match weight.score() == 0.0 {
                        true => text.push('\n'),
                        false => writeln!(text, " # {weight:.12}")?,
                    }
                }
                Ok(text)
            }
            (Machine::Transducer(own), None | Some(Kind::Xrs)) => {
                let semiring = self.to_semiring.unwrap_or(own.semiring());
                Ok(if self.to.is_some() { own.yields() } else { own }
                    .with_semiring(semiring)
                    .to_string())
            }
            (Machine::Transducer(own), Some(Kind::Openfst)) => Ok(own.to_openfst()?),
            (Machine::ContextFreeTrees(own), None) => Ok(self
                .to_semiring
                .into_iter()
                .fold(own, |own, to| own.with_semiring(to))
                .to_string()),
            (machine, kind) => {
                let grammar = into_grammar(machine, path)?;
                let semiring = self.to_semiring.unwrap_or(grammar.semiring());
                let grammar = grammar.with_semiring(semiring);
                Ok(match kind {
                    None => grammar.to_string(),
                    Some(Kind::Rtg) => grammar.parse_trees().to_string(),
                    Some(Kind::Cfg) => grammar.yields().to_string(),
                    Some(Kind::BottomUp) => {
                        grammar.parse_trees().to_automaton(Direction::BottomUp)?
                    }
                    Some(Kind::TopDown) => {
                        grammar.parse_trees().to_automaton(Direction::TopDown)?
                    }
                    Some(Kind::Monadic) => {
                        grammar.yields().monadic(&mut files.budget())?.to_string()
                    }
                    Some(Kind::Xrs) => grammar.embedded().yields().to_string(),
                    Some(Kind::Openfst) => grammar.to_openfst(&mut files.budget())?,
                    Some(Kind::Penn) => bail!(Error::in_file(
                        name(path),
                        "only trees have Penn brackets; try `mori tree best --penn`"
                    )),
                })
            }
        })
    }
}
