//! `mori lfg`

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use clap::{Args, ValueEnum, value_parser};
use mori_parser::lfg::{
    Analysis, Conditions, Example, Generator, Grammar, Learner, MAX_EXAMPLE_RULES,
};
use mori_text::{Error, Output, split_words};
use mori_trees::Tree;
use rand::SeedableRng;

use super::Context;
use super::categorial::lines::{Answer, HowMany, Streams, write_file};

#[derive(clap::Subcommand)]
pub(super) enum Lfg {
    Parse(Parse),
    Generate(Generate),
    Learn(Learn),
    Compare(Compare),
}

impl Lfg {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        match self {
            Self::Parse(command) => command.run(context),
            Self::Generate(command) => command.run(context),
            Self::Learn(command) => command.run(context),
            Self::Compare(command) => command.run(context),
        }
    }
}

fn read_grammar(path: &Path, context: &Context) -> Result<Grammar> {
    Ok(Grammar::read(&mut context.open(path)?)?)
}

/// Parse sentences into c-trees and f-trees, and reject those that are not well-formed
#[derive(Args)]
pub(super) struct Parse {
    /// The annotated rules
    #[arg(long, short, value_name = "FILE")]
    grammar: PathBuf,
    #[command(flatten)]
    streams: Streams,
    #[command(flatten)]
    how_many: HowMany,
    /// What to write of each analysis, with ||| between
    #[arg(long, value_name = "WHAT", value_delimiter = ',', default_value = "c-tree,f-tree")]
    show: Vec<Part>,
    /// Take c-trees with ill-formed f-trees too, and add a field that says what is wrong
    #[arg(long)]
    ill_formed: bool,
    /// Draw them all in one picture
    #[arg(long)]
    svg: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Part {
    /// The constituents
    CTree,
    /// The branches that the assignments make
    FTree,
    /// Those branches unified
    FStructure,
}

impl Parse {
    fn run(self, context: &Context) -> Result<()> {
        let grammar = read_grammar(&self.grammar, context)?;
        self.streams.answer(context, |line, answer| {
            let (words, count) = (split_words(line).collect::<Vec<_>>(), self.how_many.count());
            let conditions = if self.ill_formed { Conditions::Reported } else { Conditions::Met };
            match grammar.analyses(&words, count, conditions) {
                Ok(analyses) => {
                    self.how_many.check(analyses.len(), answer);
                    analyses.for_each(|analysis| self.write(analysis, answer));
                }
                Err(cause) => {
                    self.write_fields(&[String::new()], answer);
                    // A blank line is the empty sentence only to a grammar that has it.
                    if !words.is_empty() {
                        answer.reject(cause);
                    }
                }
            }
        })
    }

    fn write(&self, Analysis { c_tree, f_tree, f_structure, .. }: Analysis, answer: &mut Answer) {
        let mut fields = Vec::new();
        for part in &self.show {
            match (part, self.svg) {
                (Part::CTree, true) => answer.draw(c_tree.clone()),
                (Part::FTree, true) => answer.draw(f_tree.clone()),
                (Part::FStructure, true) => {
                    f_structure.iter().for_each(|text| answer.draw(Tree::leaf(text.as_str())))
                }
                (Part::CTree, false) => fields.push(c_tree.to_penn()),
                (Part::FTree, false) => fields.push(f_tree.to_penn()),
                (Part::FStructure, false) => fields.push(f_structure.clone().unwrap_or_default()),
            }
        }
        if self.ill_formed {
            fields
                .push(f_structure.map_or_else(|cause| cause.to_string(), |_| "well-formed".into()));
        }
        self.write_fields(&fields, answer);
    }

    fn write_fields(&self, fields: &[String], answer: &mut Answer) {
        let id = self.how_many.is_list().then(|| answer.id.to_string());
        let fields = id.iter().chain(fields).map(|field| field.replace(" |||", " \\|||"));
        if !self.svg {
            answer.line(fields.collect::<Vec<_>>().join(" ||| "));
        }
    }
}

/// Write examples of a grammar, as lines of `skeleton ||| f-tree`
#[derive(Args)]
pub(super) struct Generate {
    /// The annotated rules
    #[arg(long, short, value_name = "FILE")]
    grammar: PathBuf,
    /// Draw N at random [default: write a few that are enough to learn the grammar from]
    #[arg(long, short = 'n', value_name = "N")]
    count: Option<usize>,
    /// Draw only those whose f-trees are well-formed
    #[arg(long, requires = "count")]
    well_formed: bool,
    /// The most rules in one that is drawn
    #[arg(long, value_name = "N", default_value_t = 60, requires = "count", value_parser = value_parser!(u16).range(1..=MAX_EXAMPLE_RULES as i64))]
    max_rules: u16,
    /// What to write of each
    #[arg(long, default_value = "pair")]
    format: ExampleFormat,
    /// Where they go
    #[arg(long, short, value_name = "FILE", default_value = "-")]
    output: PathBuf,
}

#[derive(Clone, Copy, ValueEnum)]
enum ExampleFormat {
    /// skeleton ||| f-tree
    Pair,
    /// The unlabelled brackets
    Skeleton,
    /// The words
    Sentence,
}

impl Generate {
    fn run(self, context: &Context) -> Result<()> {
        let grammar = read_grammar(&self.grammar, context)?;
        let fault = |cause| Error::in_file(&self.grammar, cause);
        let generator = Generator::new(&grammar).map_err(fault)?;
        let mut output = Output::create(&self.output)?;
        let mut write = |example: Example| {
            output.write_line(&match self.format {
                ExampleFormat::Pair => example.to_string(),
                ExampleFormat::Skeleton => example.without_f_tree().to_string(),
                ExampleFormat::Sentence => example.words().collect::<Vec<_>>().join(" "),
            })
        };
        match self.count {
            None => generator.covering().map_err(fault)?.into_iter().try_for_each(write)?,
            Some(count) => {
                let random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(context.seed);
                let examples = generator.random(self.max_rules.into(), self.well_formed, random);
                examples.take(count).try_for_each(|example| write(example.map_err(fault)?))?;
            }
        }
        Ok(output.commit()?)
    }
}

/// Learn a grammar from lines of `skeleton ||| f-tree`, or from unlabelled brackets alone
#[derive(Args)]
pub(super) struct Learn {
    /// The examples, one on each line
    #[arg(long, short, value_name = "FILE", default_value = "-")]
    input: PathBuf,
    /// Where the grammar goes
    #[arg(long, short, value_name = "FILE", default_value = "-")]
    output: PathBuf,
    /// A grammar to go on from, such as an earlier result
    #[arg(long, short, value_name = "FILE")]
    grammar: Option<PathBuf>,
    /// The brackets have labels, as a treebank's do; drop them
    #[arg(long)]
    labelled: bool,
    /// Also merge rules of one nonterminal that have the same words and assignments
    #[arg(long)]
    by_assignments: bool,
    /// Where examples contradict each other, follow the earlier and still write the grammar
    #[arg(long)]
    keep_first: bool,
}

impl Learn {
    fn run(self, context: &Context) -> Result<()> {
        let mut learner =
            if self.by_assignments { Learner::by_assignments() } else { Learner::default() };
        if let Some(path) = &self.grammar {
            learner.add_grammar(&read_grammar(path, context)?, &path.display());
        }
        let mut lines = context.open(&self.input)?;
        let (name, mut count, mut last_change) = (lines.name().display().to_string(), 0, 0);
        while let Some(line) = lines.next_line()? {
            if split_words(line.text).next().is_none_or(|first| first.starts_with('#')) {
                continue;
            }
            count += 1;
            let changed = Example::read(line.text, self.labelled)
                .and_then(|example| learner.add(&example, &format_args!("{name}:{}", line.number)));
            if changed.map_err(|cause| line.error(cause))? {
                last_change = count;
            }
        }
        let contradictions = learner.contradictions();
        contradictions.iter().for_each(|contradiction| tracing::warn!("{contradiction}"));
        if !contradictions.is_empty() && !self.keep_first {
            bail!("the examples contradict each other; correct them, or pass --keep-first");
        }
        let grammar =
            learner.conjecture().ok_or_else(|| Error::in_file(&name, "there are no examples"))?;
        tracing::info!(
            "{} rules from {count} examples, of which the last {} changed nothing",
            grammar.rule_count(),
            count - last_change
        );
        write_file(&self.output, grammar)
    }
}

/// Test whether two grammars are structurally equivalent; exit with 1 if they are not
#[derive(Args)]
pub(super) struct Compare {
    /// One grammar
    first: PathBuf,
    /// The other
    second: PathBuf,
}

impl Compare {
    fn run(self, context: &Context) -> Result<()> {
        let (first, second) =
            (read_grammar(&self.first, context)?, read_grammar(&self.second, context)?);
        let Some(difference) = first.difference(&second)? else {
            return write_file("-".as_ref(), "structurally equivalent\n");
        };
        write_file("-".as_ref(), format_args!("{difference}\n"))?;
        bail!("the grammars are not structurally equivalent")
    }
}
