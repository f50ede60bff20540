//! `mori tree`

mod channel;
mod files;
mod forest;
mod questions;
mod search;
mod train;
mod transduce;

use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use clap::{Args, Subcommand};
use mori_forest::Unbounded;
use mori_trees::{Budget, Error, Grammar, Machine, Transducer};

use super::Context;
use files::{Convert, Files, Options};

#[derive(Subcommand)]
pub(super) enum Tree {
    /// Say what a file holds: its size, its derivations and its properties
    Info(One),
    /// Write a file again, as it is or as another kind of machine
    Convert(Convert),
    /// Draw a tree or a small grammar as SVG
    Draw(One),
    /// List the best derivations, as lines of `tree # weight`
    Best(search::Best),
    /// Draw derivations at random, in proportion to their weights
    Sample(search::Sample),
    /// Weigh trees, strings or pairs with a grammar or a transducer
    Member(questions::Member),
    /// Say whether a grammar derives nothing
    Empty(One),
    /// Say whether two tree grammars derive the same trees
    Equivalent(questions::Equivalent),
    /// Cut rules into single symbols over states
    NormalForm(One),
    /// Remove the rules that only lead to a state, or to the empty string
    RemoveEpsilons(One),
    /// Remove the states and rules that no derivation uses
    Trim(One),
    /// Scale weights to sum to one
    Normalize(train::Normalize),
    /// Add up grammars
    Union(Several),
    /// Multiply grammars, or keep the trees whose yields are among some strings
    Intersect(Several),
    /// Make the grammar of all other trees
    Complement(Complement),
    /// Make a deterministic bottom-up automaton, with one derivation for each tree
    Determinize(One),
    /// Give each tree one derivation, without determinising
    Disambiguate(One),
    /// Make the smallest deterministic bottom-up automaton
    Minimize(One),
    /// Make the transducer that maps each tree of a grammar to itself
    Embed(One),
    /// Make the grammar of a transducer's inputs
    Domain(transduce::Domain),
    /// Make the grammar of a linear transducer's outputs
    Range(One),
    /// Make one transducer of several, where that is right
    Compose(Several),
    /// Put trees, strings or a grammar through transducers
    Apply(transduce::Apply),
    /// Train weights by expectation maximisation
    Train(train::Train),
    /// Learn Yamada and Knight's model from trees and strings, and print the commonest reorderings
    YamadaKnight(channel::YamadaKnight),
    /// Write the translation forest of a sentence as a tree grammar
    Forest(forest::Forest),
}

#[derive(Args)]
pub(super) struct One {
    /// A grammar, a transducer, or trees or strings; - is standard input
    #[arg(default_value = "-")]
    file: PathBuf,
    #[command(flatten)]
    options: Options,
}

#[derive(Args)]
pub(super) struct Several {
    /// Two or more files; - is standard input
    #[arg(value_name = "FILE", required = true, num_args = 2..)]
    files: Vec<PathBuf>,
    #[command(flatten)]
    options: Options,
}

#[derive(Args)]
pub(super) struct Complement {
    #[command(flatten)]
    one: One,
    /// A file whose symbols the trees may have too
    #[arg(long, value_name = "FILE")]
    alphabet: Vec<PathBuf>,
}

impl Tree {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        self.dispatch(context).map_err(|error| match error.downcast_ref() {
            Some(Error::Budget(_)) => anyhow!("{error:#}; --budget sets a larger one"),
            Some(Error::Unbounded(Unbounded::Gain | Unbounded::Branching)) => {
                anyhow!("{error:#}; --search viterbi has no such condition")
            }
            Some(Error::Unbounded(_)) => {
                anyhow!("{error:#}; try `mori tree normalize` first, or --semiring boolean")
            }
            _ => error,
        })
    }

    fn dispatch(self, context: &Context) -> Result<()> {
        match self {
            Self::Info(one) => {
                one.answer(context, |files, path| Ok(files.machine(path)?.describe()))
            }
            Self::Convert(command) => command.run(context),
            Self::Draw(one) => one.answer(context, |files, path| match files.machine(path)? {
                Machine::List(list) if list.entries().len() == 1 => {
                    Ok(list.entries().map(|(term, _)| term.to_svg()).collect())
                }
                machine => Ok(files::into_grammar(machine, path)?.to_svg()?),
            }),
            Self::Best(command) => command.run(context),
            Self::Sample(command) => command.run(context),
            Self::Member(command) => command.run(context),
            Self::Empty(one) => one.answer(context, |files, path| {
                Ok(if files.grammar(path)?.is_empty() { "empty\n" } else { "not empty\n" }.into())
            }),
            Self::Equivalent(command) => command.run(context),
            Self::NormalForm(one) => one.change(context, |grammar, _| Ok(grammar.normal_form())),
            Self::RemoveEpsilons(one) => one.change(context, Grammar::without_epsilons),
            Self::Trim(one) => one.answer(context, |files, path| match files.machine(path)? {
                Machine::Transducer(transducer) => Ok(transducer.trimmed().to_string()),
                machine => Ok(files::into_grammar(machine, path)?.trimmed().to_string()),
            }),
            Self::Normalize(command) => command.run(context),
            Self::Union(several) => {
                several.fold(context, |files, path| files.grammar(path), |a, b, _| a.union(b))
            }
            Self::Intersect(several) => {
                several.fold(context, |files, path| files.grammar(path), Grammar::intersection)
            }
            Self::Complement(Complement { one, alphabet }) => {
                let files = one.options.files(context);
                let others =
                    alphabet.iter().map(|path| files.grammar(path)).collect::<Result<Vec<_>>>()?;
                one.change(context, |grammar, budget| grammar.complement(&others, budget))
            }
            Self::Determinize(one) => {
                one.change(context, |grammar, budget| grammar.determinized(budget))
            }
            Self::Disambiguate(one) => {
                one.change(context, |grammar, budget| grammar.disambiguated(budget))
            }
            Self::Minimize(one) => one.change(context, |grammar, budget| grammar.minimized(budget)),
            Self::Embed(one) => {
                one.answer(context, |files, path| Ok(files.grammar(path)?.embedded().to_string()))
            }
            Self::Domain(command) => command.run(context),
            Self::Range(one) => one.answer(context, |files, path| {
                Ok(files.transducer(path)?.range(&mut files.budget())?.to_string())
            }),
            Self::Compose(several) => {
                several.fold(context, |files, path| files.transducer(path), Transducer::compose)
            }
            Self::Apply(command) => command.run(context),
            Self::Train(command) => command.run(context),
            Self::YamadaKnight(command) => command.run(context),
            Self::Forest(command) => command.run(context),
        }
    }
}

impl One {
    /// Writes the text that `answer` makes of the file. A refusal names the file.
    fn answer(
        &self,
        context: &Context,
        answer: impl FnOnce(&Files, &Path) -> Result<String>,
    ) -> Result<()> {
        let files = self.options.files(context);
        files.write(&answer(&files, &self.file).map_err(|error| files::about(&self.file, error))?)
    }

    fn change(
        &self,
        context: &Context,
        change: impl FnOnce(Grammar, &mut Budget) -> mori_trees::Result<Grammar>,
    ) -> Result<()> {
        self.answer(context, |files, path| {
            Ok(change(files.grammar(path)?, &mut files.budget())?.to_string())
        })
    }
}

impl Several {
    /// Combines the files from left to right. A refusal names the one that could not be added.
    fn fold<M: ToString>(
        &self,
        context: &Context,
        read: impl Fn(&Files, &Path) -> Result<M>,
        combine: impl Fn(&M, &M, &mut Budget) -> mori_trees::Result<M>,
    ) -> Result<()> {
        let files = self.options.files(context);
        let mut so_far = read(&files, &self.files[0])?;
        for path in &self.files[1..] {
            so_far = combine(&so_far, &read(&files, path)?, &mut files.budget())
                .map_err(|error| files::about(path, error.into()))?;
        }
        files.write(&so_far.to_string())
    }
}
