//! `mori categorial`

mod learn;
pub(super) mod lines;
mod translate;

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{Args, ValueEnum};
use mori_parser::categorial::{
    Address, Analysis, Automaton, LeftRightTree, Lexicon, Pushdown, Rejection, TreeAutomaton,
};
use mori_text::{Error, split_words};

use super::{Context, Usage};
use lines::{Answer, HowMany, Streams, write_file};

#[derive(clap::Subcommand)]
pub(super) enum Categorial {
    Parse(Parse),
    Translate(translate::Translate),
    Compile(translate::Compile),
    Learn(learn::Learn),
    Tree(Tree),
    Convert(Convert),
    Accept(Accept),
}

impl Categorial {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        match self {
            Self::Parse(command) => command.run(context),
            Self::Translate(command) => command.run(context),
            Self::Compile(command) => command.run(context),
            Self::Learn(command) => command.run(context),
            Self::Tree(command) => command.run(context),
            Self::Convert(command) => command.run(context),
            Self::Accept(command) => command.run(context),
        }
    }
}

fn read_lexicon(path: &Path, context: &Context) -> Result<Lexicon> {
    Ok(Lexicon::read(&mut context.open(path)?)?)
}

/// Parse sentences into left-right trees
#[derive(Args)]
pub(super) struct Parse {
    /// The words and their types
    #[arg(long, short, value_name = "FILE")]
    lexicon: PathBuf,
    #[command(flatten)]
    streams: Streams,
    #[command(flatten)]
    how_many: HowMany,
    /// What to write
    #[arg(long, default_value = "brackets")]
    format: ParseFormat,
    /// Shift and reduce from left to right, instead of filling a chart; the trees are the same
    #[arg(long)]
    pushdown: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum ParseFormat {
    /// ((the *dog) *barks), and in a list its score
    Brackets,
    /// Dependencies, with the type of each word
    Conllu,
    /// One picture of all the trees
    Svg,
}

impl Parse {
    fn run(self, context: &Context) -> Result<()> {
        let lexicon = read_lexicon(&self.lexicon, context)?;
        self.streams.answer(context, |line, answer| {
            let words = lexicon.split(line);
            match if self.pushdown {
                lexicon.parse_by_pushdown(&words)
            } else {
                lexicon.parse(&words)
            } {
                Ok(parse) => {
                    let mut found = 0;
                    for analysis in parse.analyses().take(self.how_many.count()) {
                        found += 1;
                        self.write(&analysis, found, line, answer);
                    }
                    self.how_many.check(found, answer);
                }
                Err(cause) => {
                    self.write_failure(&words, line, answer);
                    if cause != Rejection::Empty {
                        answer.reject(cause);
                    }
                }
            }
        })
    }

    fn write(&self, analysis: &Analysis, rank: usize, line: &str, answer: &mut Answer) {
        let (id, score) = (answer.id, analysis.score() as f32 + 0.0);
        match self.format {
            ParseFormat::Brackets if self.how_many.is_list() => {
                answer.line(format_args!("{id} ||| {} ||| {score}", analysis.tree()));
            }
            ParseFormat::Brackets => answer.line(analysis.tree()),
            ParseFormat::Conllu => {
                let rank = if self.how_many.is_list() { format!(".{rank}") } else { String::new() };
                let comments = conllu_comments(&format!("{}{rank}", id + 1), line);
                answer
                    .line(format_args!("{comments}\n# score = {score}\n{}", analysis.to_conllu()));
            }
            ParseFormat::Svg => answer.draw(analysis.tree().to_tree()),
        }
    }

    /// Keeps the output in step with the input.
    fn write_failure(&self, words: &[String], line: &str, answer: &mut Answer) {
        let id = answer.id;
        match self.format {
            ParseFormat::Brackets if self.how_many.is_list() => {
                answer.line(format_args!("{id} |||  ||| -inf"));
            }
            ParseFormat::Brackets => answer.line(""),
            ParseFormat::Conllu if !words.is_empty() => {
                answer.line(conllu_comments(&(id + 1).to_string(), line));
                for (number, word) in (1..).zip(words) {
                    answer.line(format_args!("{number}\t{word}{}", "\t_".repeat(8)));
                }
                answer.line("");
            }
            ParseFormat::Conllu | ParseFormat::Svg => {}
        }
    }
}

fn conllu_comments(id: &str, line: &str) -> String {
    format!("# sent_id = {id}\n# text = {}", split_words(line).collect::<Vec<_>>().join(" "))
}

/// Take left-right trees apart, put them together, or press them into sentences
#[derive(Args)]
pub(super) struct Tree {
    #[command(flatten)]
    streams: Streams,
    /// The node to work on, such as 2.1.-1. Without --substitute, its subtree is written
    #[arg(long, value_name = "ADDRESS", default_value = "0", allow_hyphen_values = true)]
    at: Address,
    /// Put this tree in its place
    #[arg(long, value_name = "TREE", requires = "at", allow_hyphen_values = true)]
    substitute: Option<LeftRightTree>,
    /// What to write
    #[arg(long, default_value = "brackets")]
    format: TreeFormat,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum TreeFormat {
    /// The tree
    Brackets,
    /// Its words in order
    Press,
    /// For each word its address and its two valences, and then an empty line
    Nodes,
    /// One picture of all the trees
    Svg,
}

impl Tree {
    fn run(self, context: &Context) -> Result<()> {
        self.streams.answer(context, |line, answer| {
            let tree = (!line.trim().is_empty()).then(|| self.edit(line));
            match (
                tree.and_then(|tree| tree.map_err(|cause| answer.reject(cause)).ok()),
                self.format,
            ) {
                (None, TreeFormat::Svg) => {}
                (None, _) => answer.line(""),
                (Some(tree), TreeFormat::Svg) => answer.draw(tree.to_tree()),
                (Some(tree), TreeFormat::Brackets) => answer.line(tree),
                (Some(tree), TreeFormat::Press) => {
                    answer.line(tree.press().into_iter().cloned().collect::<Vec<_>>().join(" "))
                }
                (Some(tree), TreeFormat::Nodes) => {
                    for (address, node) in tree.nodes() {
                        let (left, right) = node.valence();
                        answer.line(format_args!("{address}\t{}\t{left}\t{right}", node.word));
                    }
                    answer.line("");
                }
            }
        })
    }

    fn edit(&self, line: &str) -> Result<LeftRightTree> {
        let mut tree: LeftRightTree = line.parse()?;
        let edited = match &self.substitute {
            Some(other) => tree.substitute(&self.at, other.clone()).map(|_| tree),
            None => tree.subtree(&self.at).cloned(),
        };
        edited.ok_or_else(|| anyhow::anyhow!("the tree has no node at {}", self.at))
    }
}

/// Convert between lexicons, tree automata and pushdown automata
#[derive(Args)]
pub(super) struct Convert {
    /// The lexicon to convert
    #[arg(long, short, value_name = "FILE", required_unless_present = "automaton")]
    lexicon: Option<PathBuf>,
    /// The automaton to convert, of either kind
    #[arg(long, short, value_name = "FILE", conflicts_with = "lexicon")]
    automaton: Option<PathBuf>,
    /// What to make of it
    #[arg(long, value_name = "KIND")]
    to: Kind,
    /// Where the result goes
    #[arg(long, short, value_name = "FILE", default_value = "-")]
    output: PathBuf,
}

#[derive(Clone, Copy, ValueEnum)]
enum Kind {
    /// A lexicon whose arguments are all atoms, with no arrows
    Lexicon,
    /// A deterministic bottom-up automaton over left-right trees
    TreeAutomaton,
    /// A valence pushdown automaton
    Pushdown,
}

impl Convert {
    fn run(self, context: &Context) -> Result<()> {
        let path = self.lexicon.as_ref().or(self.automaton.as_ref()).expect("one is required");
        let grammar = match self.lexicon {
            Some(_) => read_lexicon(path, context)?.to_basic(),
            None => Automaton::read(&mut context.open(path)?)?.to_grammar(),
        };
        let too_large = |cause| Error::in_file(path, cause);
        let grammar = grammar.map_err(too_large)?;
        if grammar.is_empty() {
            return Err(Error::in_file(path, "this accepts no sentence at all").into());
        }
        match self.to {
            Kind::Lexicon => write_file(&self.output, grammar),
            Kind::Pushdown => write_file(&self.output, Pushdown::from_grammar(&grammar)),
            Kind::TreeAutomaton => {
                write_file(&self.output, TreeAutomaton::from_grammar(&grammar).map_err(too_large)?)
            }
        }
    }
}

/// Run an automaton, and write `yes` or `no` for each line of stems and morphemes
#[derive(Args)]
pub(super) struct Accept {
    /// A tree automaton or a pushdown automaton
    #[arg(long, short, value_name = "FILE")]
    automaton: PathBuf,
    /// The lines are trees in brackets, for a tree automaton
    #[arg(long)]
    trees: bool,
    /// In place of `yes`, write up to N of the trees that a pushdown automaton builds, with ||| between them
    #[arg(long, value_name = "N", num_args = 0..=1, default_missing_value = "1", conflicts_with = "trees",
          value_parser = clap::value_parser!(u32).range(1..=100_000))]
    build: Option<u32>,
    #[command(flatten)]
    streams: Streams,
}

impl Accept {
    fn run(self, context: &Context) -> Result<()> {
        let words = |line: &str| split_words(line).map(String::from).collect::<Vec<_>>();
        match (Automaton::read(&mut context.open(&self.automaton)?)?, self.trees) {
            (Automaton::Pushdown(_), true) => {
                Err(Usage("--trees needs a tree automaton".into()).into())
            }
            (Automaton::Pushdown(automaton), false) => match self.build {
                None => self.judge(context, |line| Ok(automaton.accepts(&words(line))?)),
                Some(count) => self.streams.answer(context, |line, answer| {
                    let trees = automaton
                        .trees(&words(line), count as usize)
                        .map_err(|cause| answer.reject(cause));
                    let texts =
                        trees.map(|trees| Vec::from_iter(trees.iter().map(ToString::to_string)));
                    answer.line(texts.map_or(String::new(), |own| {
                        if own.is_empty() { "no".into() } else { own.join(" ||| ") }
                    }));
                }),
            },
            (Automaton::Tree(_), _) if self.build.is_some() => {
                Err(Usage("--build needs a pushdown automaton".into()).into())
            }
            (Automaton::Tree(automaton), true) => {
                self.judge(context, |line| Ok(automaton.accepts(&line.parse()?)))
            }
            // Whether any tree presses to a sentence is a question of parsing.
            (Automaton::Tree(automaton), false) => {
                let grammar = automaton.to_grammar();
                let lexicon = (!grammar.is_empty()).then(|| grammar.to_lexicon()).transpose()?;
                self.judge(context, |line| {
                    match lexicon.as_ref().map(|own| own.parse(&words(line))) {
                        Some(Err(cause @ (Rejection::TooLong | Rejection::TooLarge))) => {
                            Err(cause.into())
                        }
                        parse => Ok(parse.is_some_and(|parse| parse.is_ok())),
                    }
                })
            }
        }
    }

    fn judge(&self, context: &Context, accepts: impl Fn(&str) -> Result<bool>) -> Result<()> {
        self.streams.answer(context, |line, answer| {
            let verdict = if line.trim().is_empty() { Ok(false) } else { accepts(line) };
            let verdict = verdict.map_err(|cause| answer.reject(cause));
            answer.line(verdict.map_or("", |is_accepted| if is_accepted { "yes" } else { "no" }));
        })
    }
}
