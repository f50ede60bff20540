//! The command line: a thin layer over the libraries, one file for each command.

mod align;
mod arguments;
mod biparse;
mod categorial;
mod console;
mod extract;
mod idle;
mod input;
mod inspect;
mod learn;
mod lfg;
mod lm;
mod manual;
mod moses;
mod pack;
mod parser;
mod score;
mod serve;
mod tokenize;
mod train;
mod translate;
mod tree;
mod tune;

use std::ffi::OsString;
use std::io::ErrorKind;
use std::num::NonZeroU16;
use std::path::Path;
use std::process::ExitCode;

use anyhow::Result;
use clap::{ArgMatches, Args, CommandFactory, FromArgMatches, Parser, Subcommand};
use mori::STACK_BYTES;
use mori_text::{Encoding, LineReader};

use console::Console;

/// Hierarchical phrase-based translation: train a model from parallel text, translate with it,
/// and score the result.
#[derive(Parser)]
#[command(
    name = "mori",
    version,
    after_help = "Exit status: 0 done, 1 bad input or a failure, 2 wrong usage."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    global: Global,
}

#[derive(Args)]
#[command(next_help_heading = "General options")]
struct Global {
    /// How many threads to use [default: one for each core]
    #[arg(long, global = true, value_name = "N")]
    threads: Option<NonZeroU16>,
    /// What text files are in when they are not Unicode, such as latin1 or euc-jp
    #[arg(long, global = true, value_name = "NAME")]
    encoding: Option<Encoding>,
    /// The seed of every random choice
    #[arg(long, global = true, default_value_t = 1, value_name = "N")]
    seed: u64,
    /// Print only warnings and errors
    #[arg(long, short, global = true)]
    quiet: bool,
}

#[derive(Subcommand)]
enum Command {
    Train(Box<train::Train>),
    Translate(Box<translate::Translate>),
    Learn(learn::Learn),
    Serve(serve::Serve),
    Score(score::Score),
    Tune(tune::Tune),
    Align(align::Align),
    Extract(extract::Extract),
    /// Estimate and query n-gram language models
    #[command(subcommand)]
    Lm(lm::Lm),
    Tokenize(tokenize::Tokenize),
    Pack(pack::Pack),
    Export(pack::Export),
    Inspect(inspect::Inspect),
    Biparse(biparse::Biparse),
    /// Work with weighted tree grammars, automata and transducers
    #[command(subcommand)]
    Tree(tree::Tree),
    /// Train, run and score treebank parsers
    #[command(subcommand)]
    Parser(parser::Parser),
    /// Parse and translate with a categorial lexicon of left-right trees
    #[command(subcommand)]
    Categorial(categorial::Categorial),
    /// Parse with lexical-functional grammars, and learn them from examples
    #[command(subcommand)]
    Lfg(lfg::Lfg),
    /// Translate with Moses's flags, as in `mori moses -f moses.ini`
    #[command(disable_help_flag = true)]
    Moses {
        #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
        flags: Vec<OsString>,
    },
    Completions(manual::Completions),
    Man(manual::Man),
}

/// What every command is given.
struct Context {
    console: Console,
    encoding: Encoding,
    seed: u64,
}

impl Context {
    fn open(&self, path: impl AsRef<Path>) -> mori_text::Result<LineReader> {
        LineReader::open_in(path, self.encoding)
    }
}

/// For each of `count` lines of `first`, that line of each of the files.
fn read_references(
    files: impl IntoIterator<Item = mori_text::Result<LineReader>>,
    (first, count): (&Path, usize),
) -> Result<Vec<Vec<String>>> {
    let mut references = vec![Vec::new(); count];
    for file in files {
        let mut file = file?;
        let lines = file.read_all()?;
        if !mori_text::fits(&lines, count) {
            let own = (file.name(), lines.len());
            return Err(mori_text::Error::unequal_lengths((first, count), own).into());
        }
        references.iter_mut().zip(lines).for_each(|(own, line)| own.push(line));
    }
    Ok(references)
}

/// A mistake in the command line that its parser cannot see.
#[derive(Debug)]
struct Usage(String);

impl std::fmt::Display for Usage {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Usage {}

pub(crate) fn main() -> ExitCode {
    let arguments: Vec<OsString> = std::env::args_os().collect();
    let program = arguments.first().and_then(|path| Path::new(path).file_stem());
    // Moses's flags are not clap's kind, so they never reach it.
    let outcome = match arguments.get(1) {
        _ if program.is_some_and(|name| name == "moses" || name == "moses_chart") => {
            moses::run(&arguments[1..])
        }
        Some(command) if command == "moses" => moses::run(&arguments[2..]),
        _ => run(&Cli::command().get_matches_from(arguments)),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        // The reader has seen all that it wanted, as with `| head`.
        Err(error)
            if error.downcast_ref::<mori_text::Error>().and_then(mori_text::Error::io_kind)
                == Some(ErrorKind::BrokenPipe) =>
        {
            ExitCode::SUCCESS
        }
        Err(error) => {
            console::print(&format!("error: {error:#}"));
            ExitCode::from(if error.is::<Usage>() { 2 } else { 1 })
        }
    }
}

fn run(matches: &ArgMatches) -> Result<()> {
    idle::check(matches).map_err(Usage)?;
    let Cli { command, global } = Cli::from_arg_matches(matches)?;
    global.run(|context| match command {
        Command::Train(command) => command.run(context),
        Command::Translate(command) => command.run(context),
        Command::Learn(command) => command.run(context),
        Command::Serve(command) => command.run(context),
        Command::Score(command) => command.run(context),
        Command::Tune(command) => command.run(context),
        Command::Align(command) => command.run(context),
        Command::Extract(command) => command.run(context),
        Command::Lm(command) => command.run(context),
        Command::Tokenize(command) => command.run(context),
        Command::Pack(command) => command.run(context),
        Command::Export(command) => command.run(context),
        Command::Inspect(command) => command.run(context),
        Command::Biparse(command) => command.run(context),
        Command::Tree(command) => command.run(context),
        Command::Parser(command) => command.run(context),
        Command::Categorial(command) => command.run(context),
        Command::Lfg(command) => command.run(context),
        Command::Completions(command) => command.run(),
        Command::Man(command) => command.run(),
        Command::Moses { .. } => {
            Err(Usage("`moses` must come first, and takes Moses's own flags".into()).into())
        }
    })
}

impl Global {
    fn run(self, command: impl FnOnce(&Context) -> Result<()> + Send) -> Result<()> {
        let context = Context {
            console: Console::install(self.quiet),
            encoding: self.encoding.unwrap_or_default(),
            seed: self.seed,
        };
        let threads = self.threads.map_or(0, |threads| usize::from(threads.get()).min(1024));
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES).build()?;
        let outcome = pool.install(|| command(&context));
        context.console.clear();
        outcome
    }
}
