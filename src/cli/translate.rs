//! `mori translate`

use std::io::IsTerminal;
use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Result, bail};
use clap::{Args, ValueEnum, value_parser};
use mori::documents::{self, FileOptions};
use mori::render::{self, Extra};
use mori::{
    Examination, InputFormat, LineRange, Outcome, Request, Shard, Translator, Worker, page,
};
use mori_text::{LineReader, Output};

use super::arguments::{ModelFlags, non_negative};
use super::input::{Input, InputKind};
use super::{Context, Usage};

pub(super) const MAX_K_BEST: i64 = 1_000_000;

/// Translate text, one line for each line, or whole files and folders
#[derive(Args)]
pub(super) struct Translate {
    #[command(flatten)]
    model: ModelFlags,
    /// The text, file or folder to translate
    #[arg(long, short, value_name = "FILE", default_value = "-")]
    input: PathBuf,
    /// Where the translations go
    #[arg(long, short, value_name = "FILE", default_value = "-")]
    output: PathBuf,
    /// What the input holds [default: what its name says; else text, or tree for a tree-to-string
    /// model with no parser]
    #[arg(long, value_name = "FORMAT")]
    input_format: Option<Input>,
    /// The code of the target language, such as de or pt-BR, for the files that record it
    /// [default: from a model whose name ends like en-de]
    #[arg(long, value_name = "CODE")]
    target_language: Option<String>,
    /// What to write [default: text, or kbest with --k-best]
    #[arg(long)]
    format: Option<Format>,
    /// Translate only the Ith of N runs of lines, from 1/N; the outputs in order are the whole
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Write the N best derivations of each line
    #[arg(long, short, value_name = "N", value_parser = value_parser!(u32).range(1..=MAX_K_BEST))]
    k_best: Option<u32>,
    /// List each string only once
    #[arg(long)]
    distinct: bool,
    /// Add fields to each line of text or kbest, after |||
    #[arg(long, value_name = "WHAT", value_delimiter = ',')]
    show: Vec<Show>,
    /// Terms to force: source phrases and their translations, as TSV, CSV, xlsx or `|||` lines
    #[arg(long, value_name = "FILE")]
    glossary: Option<PathBuf>,
    /// Let the model's rules compete with marked terms and the glossary
    #[arg(long)]
    inclusive: bool,
    /// Read lines of `source ||| target`, and find derivations of that target
    #[arg(long)]
    forced: bool,
    /// Choose by minimum Bayes risk among the 200 best translations
    #[arg(long)]
    mbr: bool,
    /// Copy unknown words, without guessing from known words like them
    #[arg(long)]
    no_guess: bool,
    /// Use none of the model's stored pairs and corrections
    #[arg(long)]
    no_memory: bool,
    /// After each line, learn the same line of this file as its correction; nothing is saved
    #[arg(long, value_name = "REFERENCE", conflicts_with_all = ["no_memory", "shard", "forced", "statistics", "forest", "sample", "prune", "unrescored"])]
    learn_from: Option<PathBuf>,
    #[command(flatten)]
    forest: ForestFlags,
}

#[derive(Args)]
#[command(next_help_heading = "Forests")]
struct ForestFlags {
    /// Add each forest's size, partition function and feature expectations to the JSON
    #[arg(long)]
    statistics: bool,
    /// Add each forest's edges to the JSON
    #[arg(long)]
    forest: bool,
    /// Write N derivations drawn at random, in place of the best
    #[arg(long, value_name = "N", conflicts_with_all = ["k_best", "distinct", "mbr"], value_parser = value_parser!(u32).range(1..=MAX_K_BEST))]
    sample: Option<u32>,
    /// First remove the edges whose posterior probability is below this
    #[arg(long, value_name = "P", value_parser = non_negative)]
    prune: Option<f64>,
    /// Use the whole forest of the parse, without the language models
    #[arg(long)]
    unrescored: bool,
    /// What scores are multiplied by to give log probabilities
    #[arg(long, default_value_t = 1.0, value_parser = non_negative)]
    scale: f64,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    /// The translation alone
    Text,
    /// id ||| text ||| features ||| total
    Kbest,
    /// One object for each line, with features, links and derivations
    Json,
    /// One page that shows the alternatives, trees and scores of each line
    Html,
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum Show {
    /// Word links, as `source-target` positions
    Links,
    /// The derivation, as brackets around the output words
    Tree,
    /// The words that the model does not know
    Unknown,
    /// Those of them that were read as known words, as `word=known+known`
    Guesses,
}

impl Show {
    pub(super) fn extras(flags: &[Self]) -> Vec<Extra> {
        let extra = |flag: &Self| match flag {
            Self::Links => Extra::Links,
            Self::Tree => Extra::Tree,
            Self::Unknown => Extra::Unknown,
            Self::Guesses => Extra::Guesses,
        };
        flags.iter().map(extra).collect()
    }
}

/// Translates every line, and writes the texts that `work` makes of each to the outputs beside
/// them. Lines that fail get a warning, and fail the run only once all are written.
pub(super) fn translate_lines<const N: usize>(
    translator: &Translator,
    (input, mut outputs): (impl Into<LineRange>, [Option<Output>; N]),
    context: &Context,
    work: impl Fn(&mut Worker, u64, &str) -> mori::Result<(Outcome, [String; N])> + Sync,
) -> Result<()> {
    let LineRange { mut lines, ids, .. } = input.into();
    let (name, started) = (lines.name().display().to_string(), Instant::now());
    let shows_count = !std::io::stdout().is_terminal()
        || outputs.iter().flatten().all(|output| output.name() != "standard output");
    let (mut count, mut failed) = (0, 0);
    let mut wanted = ids.clone();
    translator.stream(
        || {
            let Some(id) = wanted.next() else { return Ok(None) };
            match lines.next_line().map(|line| line.map(|line| (id, line.text.to_owned(), None))) {
                Err(error) if lines.is_at_overlong_line() => {
                    Ok(Some((id, String::new(), Some(error.cause().to_owned()))))
                }
                read => read,
            }
        },
        |worker, (id, line, refusal)| {
            work(worker, id, &line)
                .map(|(outcome, texts)| (refusal.or(outcome.failure), outcome.warning, texts))
        },
        |(failure, warning, texts)| {
            (count, failed) = (count + 1, failed + u64::from(failure.is_some()));
            failure
                .iter()
                .chain(&warning)
                .for_each(|cause| tracing::warn!("{name}:{}: {cause}", ids.start + count));
            if shows_count {
                context.console.count_line("translate");
            }
            let mut open = outputs
                .iter_mut()
                .zip(texts)
                .filter_map(|(output, text)| Some((output.as_mut()?, text)));
            open.try_for_each(|(output, text)| output.write(text).and_then(|()| output.flush()))
        },
    )?;
    context.console.clear();
    outputs.into_iter().flatten().try_for_each(Output::commit)?;
    if failed > 0 {
        bail!("{failed} of {count} lines could not be translated");
    }
    if std::io::stderr().is_terminal() && shows_count {
        tracing::info!("translated {count} lines in {:.2} s", started.elapsed().as_secs_f64());
    }
    Ok(())
}

impl Translate {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let named =
            documents::Format::of_path(&self.input).filter(|&own| own != documents::Format::Text);
        match self.input_format {
            Some(Input::File(kind)) => self.translate_files(Some(kind.into()), context),
            Some(Input::Lines(InputKind::Text)) if self.input.is_dir() => {
                self.translate_files(Some(documents::Format::Text), context)
            }
            None if named.is_some() || self.input.is_dir() => self.translate_files(None, context),
            _ if self.target_language.is_some() => {
                Err(Usage("--target-language is for whole files, such as PO or HTML".into()).into())
            }
            _ => self.translate_text(context),
        }
    }

    fn translate_files(self, format: Option<documents::Format>, context: &Context) -> Result<()> {
        let lists = self.format.is_some()
            || self.k_best.is_some()
            || self.distinct
            || self.learn_from.is_some()
            || !self.show.is_empty();
        if lists || self.shard.is_some() || self.forced || self.forest.examination().is_some() {
            let cause = "--format, --k-best, --distinct, --show, --shard, --forced, --learn-from and \
                the flags for forests are for lines; to read the input as lines, pass --input-format text";
            return Err(Usage(cause.into()).into());
        }
        let translator = self.translator(self.model.config(context)?, context)?;
        let mut options = FileOptions::default();
        (options.format, options.document.encoding) = (format, context.encoding);
        let of_model = || mori::model_languages(&self.model.model).map(|(_, target)| target);
        options.document.target_language = self.target_language.or_else(of_model);
        let summary =
            translator.translate_file(&self.input, &self.output, &options, &|stage, done| {
                context.console.progress(stage, done)
            })?;
        context.console.clear();
        tracing::info!("{summary}");
        if summary.failed > 0 {
            bail!("{} units could not be translated", summary.failed);
        }
        Ok(())
    }

    fn translate_text(self, context: &Context) -> Result<()> {
        let (count, needs_json) =
            (self.k_best.or(self.forest.sample), self.forest.statistics || self.forest.forest);
        let format = match self.format {
            Some(Format::Text) if count > Some(1) => {
                return Err(Usage(
                    "--format text has one line for each line; use kbest or json".into(),
                )
                .into());
            }
            Some(Format::Text | Format::Kbest | Format::Html) if needs_json => {
                return Err(Usage("--statistics and --forest need --format json".into()).into());
            }
            Some(format) => format,
            None if needs_json => Format::Json,
            None if count.is_some() => Format::Kbest,
            None => Format::Text,
        };
        let (extras, examination) = (Show::extras(&self.show), self.forest.examination());
        let is_page = format == Format::Html;
        let mut request = match count {
            None if is_page => Request::k_best(page::ALTERNATIVES).distinct(),
            count => Request::k_best(count.unwrap_or(1) as usize),
        };
        request.distinct |= self.distinct;
        request.explain = is_page || format == Format::Json || !self.show.is_empty();

        let config = self.model.config(context)?;
        let prints_links = config.print_links
            && self.format.is_none()
            && format == Format::Text
            && extras.is_empty();
        request.explain |= prints_links;
        let mut output = Output::create(&self.output)?;
        let open = || match self.shard {
            Some(shard) => shard.open(&self.input, context.encoding),
            None => context.open(&self.input).map(LineRange::from),
        };
        // Standard input is opened last, since that waits for its first line.
        let file = (self.input != *"-").then(open).transpose()?;
        let translator = self.translator(config, context)?;
        if is_page && translator.format() == InputFormat::Plf {
            return Err(Usage("--format html draws sentences, not lattices".into()).into());
        } else if is_page {
            output.write(page::head())?;
        }
        let (mut input, mut references) = (file.map_or_else(open, Ok)?, Vec::new());
        if let Some(path) = &self.learn_from {
            let (name, lines) = (input.lines.name().to_owned(), input.lines.read_all()?);
            references =
                super::read_references([context.open(path)], (&name, lines.len()))?.concat();
            let text: String = lines.iter().flat_map(|line| [line, "\n"]).collect();
            input = LineReader::from_text(name, text)?.into();
        }
        let work = |worker: &mut Worker, id: u64, line: &str| {
            let outcome = match &examination {
                Some(examination) => {
                    let seed = context.seed.rotate_left(32) ^ id;
                    let found = examination.run(&translator, worker, line, &request, seed)?;
                    if format == Format::Json {
                        let text = render::examined_json(id, &found);
                        return Ok((found.outcome, [text]));
                    }
                    found.outcome
                }
                None => worker.translate(line, &request)?,
            };
            let text = match format {
                Format::Text if prints_links => render::rule_links(&outcome),
                Format::Text => render::text(&outcome, &extras),
                Format::Kbest => render::k_best(id, &outcome, &extras),
                Format::Json => render::json(id, &outcome),
                Format::Html => page::sentence(id, &translator, line, &outcome),
            };
            let reference = references.get(id as usize).filter(|own| !own.trim().is_empty());
            if let Some(reference) = reference.filter(|_| !line.trim().is_empty()) {
                translator.learn(line, reference)?;
            }
            Ok((outcome, [text]))
        };
        let run = || translate_lines(&translator, (input, [Some(output)]), context, work);
        if self.learn_from.is_none() {
            return run();
        }
        // Each line needs the correction of the one before it.
        rayon::ThreadPoolBuilder::new()
            .num_threads(1)
            .stack_size(mori::STACK_BYTES)
            .build()?
            .install(run)
    }

    fn translator(&self, mut config: mori::Config, context: &Context) -> Result<Translator> {
        config.input.guess_unknown &= !self.no_guess;
        let mut translator = InputKind::apply(
            self.input_format.and_then(Input::lines),
            self.model.translator(config)?,
        );
        if let Some(path) = &self.glossary {
            translator = translator.with_glossary(&mut context.open(path)?)?;
        }
        if self.learn_from.is_some() {
            if translator.format() != InputFormat::Text {
                return Err(Usage("--learn-from needs lines of plain text".into()).into());
            }
            translator = translator.with_temporary_memory()?;
        }
        if self.glossary.is_some() && translator.format() == InputFormat::Plf {
            return Err(Usage("--glossary has no effect on lattices".into()).into());
        } else if self.inclusive
            && self.glossary.is_none()
            && translator.format() != InputFormat::Xml
        {
            let cause = "--inclusive has no effect without --glossary or --input-format xml";
            return Err(Usage(cause.into()).into());
        }
        let switches = [
            (self.inclusive, Translator::with_inclusive_terms as fn(_) -> _),
            (self.forced, Translator::forced),
            (self.no_memory, Translator::without_memory),
            (self.mbr, Translator::with_minimum_risk),
        ];
        Ok(switches
            .into_iter()
            .filter(|(is_on, _)| *is_on)
            .fold(translator, |translator, (_, switch)| switch(translator)))
    }
}

impl ForestFlags {
    /// What is asked of each line's forest, if anything is.
    fn examination(&self) -> Option<Examination> {
        let mut asked = Examination::default();
        (asked.statistics, asked.edges) = (self.statistics, self.forest);
        (asked.unrescored, asked.sample) = (self.unrescored, self.sample.is_some());
        asked.prune = self.prune;
        let is_used = asked != Examination::default();
        asked.scale = self.scale;
        is_used.then_some(asked)
    }
}
