//! `mori align`

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use mori_align::{Aligner, MAX_WORDS, Options, Symmetrization};
use mori_metrics::{AlignmentErrors, GoldLinks};
use mori_ruleextract::AlignedCorpus;
use mori_text::{Error, Link, Output, Sentences, format_links};

use super::arguments::{CorpusFlags, by_name};
use super::{Context, console};

/// Link the words of tokenised parallel text, and write a line of `i-j` links for each pair
#[derive(Args)]
pub(super) struct Align {
    #[command(flatten)]
    corpus: CorpusFlags,
    /// Where the links go
    #[arg(long, short, value_name = "FILE", default_value = "-")]
    output: PathBuf,
    /// How to combine the two directions: posterior, grow-diag-final-and, intersection or union
    /// [default: posterior, or grow-diag-final-and with --links]
    #[arg(long, value_name = "KIND", value_parser = by_name::<Symmetrization>)]
    symmetrize: Option<Symmetrization>,
    /// Save the trained aligner
    #[arg(long, value_name = "FILE", conflicts_with_all = ["model", "links"])]
    save: Option<PathBuf>,
    /// Use a saved aligner instead of training one
    #[arg(long, short, value_name = "FILE", conflicts_with = "links")]
    model: Option<PathBuf>,
    /// Use these links instead: one file, or one for each direction, both source first
    #[arg(long, value_name = "FILE", num_args = 1..=2, action = clap::ArgAction::Set)]
    links: Vec<PathBuf>,
    /// Report the error rate against the first pairs' gold links: `i-j` sure, `i?j` possible
    #[arg(long, value_name = "FILE")]
    gold: Option<PathBuf>,
    /// Train without agreement, for text split into characters
    #[arg(long)]
    no_agreement: bool,
    /// Passes with IBM Model 1
    #[arg(long, value_name = "N", default_value_t = Options::default().model1_iterations)]
    model1_iterations: usize,
    /// Passes with the hidden Markov models
    #[arg(long, value_name = "N", default_value_t = Options::default().hmm_iterations)]
    hmm_iterations: usize,
}

impl Align {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let ([source, target], lengths) = self.corpus.read_tokenized(context)?;
        let gold = Gold::read(self.gold.as_deref(), self.corpus.name(), &lengths, context)?;
        let mut output = Output::create(&self.output)?;
        let read = |path| {
            AlignedCorpus::read_links(
                &mut context.open(path)?,
                self.corpus.name(),
                lengths.iter().copied(),
            )
        };
        let links = match &self.links[..] {
            [only] => read(only)?,
            [one, other] => {
                let combine = |(one, other): (Vec<Link>, Vec<Link>)| {
                    self.symmetrize
                        .unwrap_or(Symmetrization::GrowDiagFinalAnd)
                        .combine(&one, &other)
                };
                read(one)?.into_iter().zip(read(other)?).map(combine).collect()
            }
            _ => self.align(&source, &target, context)?,
        };
        context.console.clear();

        let mut line = String::new();
        for links in &links {
            line.clear();
            format_links(links, &mut line);
            output.write_line(&line)?;
        }
        output.commit()?;
        gold.inspect(|gold| gold.report(&links));
        Ok(())
    }

    fn align(
        &self,
        source: &Sentences,
        target: &Sentences,
        context: &Context,
    ) -> Result<Vec<Vec<Link>>> {
        let (name, mut options) = (self.corpus.name(), Options::default());
        (options.model1_iterations, options.hmm_iterations) =
            (self.model1_iterations, self.hmm_iterations);
        options.agreement = !self.no_agreement;
        warn_of_long_pairs(name, [source, target], MAX_WORDS);
        let aligner =
            open_or_train(self.model.as_deref(), name, [source, target], &options, context)?;
        self.save.iter().try_for_each(|path| aligner.save(path))?;
        Ok(aligner.align(source, target, self.symmetrize.unwrap_or_default(), &|done| {
            context.console.progress("align", done)
        }))
    }
}

fn lengths([source, target]: [&Sentences; 2]) -> impl Iterator<Item = [usize; 2]> {
    source.iter().zip(target.iter()).map(|(source, target)| [source.len(), target.len()])
}

pub(super) fn warn_of_long_pairs(corpus: &Path, sides: [&Sentences; 2], most: usize) {
    for (number, _) in
        (1..).zip(lengths(sides)).filter(|(_, lengths)| lengths.iter().any(|&length| length > most))
    {
        tracing::warn!(
            "{}: pair {number} has over {most} words on a side, and gets no links",
            corpus.display()
        );
    }
}

/// The saved aligner if one is named, or else one that is trained on the corpus.
pub(super) fn open_or_train(
    model: Option<&Path>,
    corpus: &Path,
    sides: [&Sentences; 2],
    options: &Options,
    context: &Context,
) -> Result<Aligner> {
    match model {
        Some(path) => Ok(Aligner::open(path)?),
        None if lengths(sides).all(|lengths| lengths.contains(&0)) => {
            Err(Error::in_file(corpus, "there are no sentence pairs to learn from").into())
        }
        None => Ok(Aligner::train(sides[0], sides[1], options, &|done| {
            context.console.progress("train", done)
        })),
    }
}

/// The gold links of the first pairs of a corpus.
pub(super) struct Gold(Vec<GoldLinks>);

impl Gold {
    pub(super) fn read(
        path: Option<&Path>,
        corpus: &Path,
        lengths: &[(usize, usize)],
        context: &Context,
    ) -> Result<Option<Self>> {
        let Some(path) = path else { return Ok(None) };
        let lines = context.open(path)?.read_all()?;
        if lines.len() > lengths.len() {
            return Err(Error::unequal_lengths((path, lines.len()), (corpus, lengths.len())).into());
        }
        let parse = |((number, line), &(source, target)): ((u64, &String), _)| {
            GoldLinks::parse(line, source, target)
                .map_err(|cause| Error::at_line(path, number, cause))
        };
        Ok(Some(Self((1..).zip(&lines).zip(lengths).map(parse).collect::<Result<_, _>>()?)))
    }

    /// Prints the error rate of the links of those pairs.
    pub(super) fn report(&self, links: impl IntoIterator<Item = impl AsRef<[Link]>>) {
        let mut errors = AlignmentErrors::default();
        self.0.iter().zip(links).for_each(|(gold, links)| errors.add(links.as_ref(), gold));
        let (rate, precision, recall) = (errors.error_rate(), errors.precision(), errors.recall());
        console::print(&format!(
            "AER = {rate:.2} (precision {precision:.2}, recall {recall:.2}, {} pairs)",
            self.0.len()
        ));
    }
}
