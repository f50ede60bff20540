//! `mori tune`

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{Args, ValueEnum, value_parser};
use mori::{ModelStamp, TuneOptions};
use mori_decoder::config::FILE_NAME;
use mori_metrics::Metric;
use mori_text::{Error, Output};
use mori_tune::Optimizer;

use super::Context;
use super::arguments::ModelFlags;
use super::input::InputKind;
use super::translate::MAX_K_BEST;

/// Fit a model's weights to a development set
#[derive(Args)]
pub(super) struct Tune {
    #[command(flatten)]
    model: ModelFlags,
    /// Source text, one sentence a line
    #[arg(long, value_name = "FILE")]
    source: PathBuf,
    /// One or more translations of it
    #[arg(long, value_name = "FILE", required = true, num_args = 1..)]
    reference: Vec<PathBuf>,
    /// What the source lines hold
    #[arg(long, value_name = "FORMAT")]
    input_format: Option<InputKind>,
    /// A file for the weights [default: the model's mori.toml, or for a peer's model standard output]
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    tune: TuneFlags,
}

#[derive(Clone, Copy, ValueEnum)]
enum Method {
    /// k-best batch MIRA
    Mira,
    /// Minimum error rate training, with random restarts
    Mert,
    /// Gradient ascent on the expected score
    Expectation,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Objective {
    Bleu,
    Chrf,
    Accuracy,
    Wer,
    Cer,
}

#[derive(Args)]
#[command(next_help_heading = "Tuning")]
pub(super) struct TuneFlags {
    /// How weights are fitted [default: mira, or expectation for accuracy]
    #[arg(long)]
    optimizer: Option<Method>,
    /// What they are fitted to [default: bleu, or accuracy for a model that spells words]
    #[arg(long)]
    metric: Option<Objective>,
    /// The most rounds [default: 8]
    #[arg(long, value_name = "N")]
    rounds: Option<u16>,
    /// MERT's random restarts in each round [default: 7]
    #[arg(long, value_name = "N")]
    restarts: Option<u16>,
    /// Translations of each sentence that a full round adds; a rough one adds a quarter [default: 200]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(2..=MAX_K_BEST))]
    k_best: Option<u32>,
}

impl TuneFlags {
    pub(super) fn options(&self, context: &Context) -> TuneOptions {
        let mut options = TuneOptions::default();
        options.metric = match self.metric {
            Some(Objective::Chrf) => Some(Metric::Chrf),
            Some(Objective::Accuracy) => Some(Metric::Accuracy),
            Some(Objective::Wer) => Some(Metric::Wer),
            Some(Objective::Cer) => Some(Metric::Cer),
            Some(Objective::Bleu) | None => None,
        };
        options.prefers_bleu = self.metric == Some(Objective::Bleu);
        options.k_best = self.k_best.map_or(options.k_best, |count| count as usize);
        options.prefers_mira = self.optimizer.is_some();
        let search = &mut options.search;
        search.optimizer = match self.optimizer {
            Some(Method::Mira) | None => Optimizer::Mira,
            Some(Method::Mert) => Optimizer::Mert,
            Some(Method::Expectation) => Optimizer::Expectation,
        };
        search.rounds = self.rounds.map_or(search.rounds, usize::from);
        search.restarts = self.restarts.map_or(search.restarts, usize::from);
        search.seed = context.seed;
        options
    }
}

pub(super) fn read_development(
    source: &Path,
    references: &[PathBuf],
    context: &Context,
) -> Result<Vec<(String, Vec<String>)>> {
    let lines = context.open(source)?.read_all()?;
    let files = references.iter().map(|path| context.open(path));
    let references = super::read_references(files, (source, lines.len()))?;
    let sentences: Vec<_> = lines.into_iter().zip(references).collect();
    check_development(source, &sentences).map(|()| sentences)
}

pub(super) fn check_development(path: &Path, sentences: &[(String, Vec<String>)]) -> Result<()> {
    let has_text = sentences.iter().any(|(source, _)| !source.trim().is_empty());
    Ok(has_text
        .then_some(())
        .ok_or_else(|| Error::in_file(path, "there are no sentences to tune on"))?)
}

impl Tune {
    pub(super) fn run(self, context: &Context) -> Result<()> {
        let sentences = read_development(&self.source, &self.reference, context)?;
        let model = &self.model.model;
        let own_config = Some(if model.is_dir() { model.join(FILE_NAME) } else { model.clone() });
        let own_config = own_config.filter(|path| {
            self.output.is_none() && path.extension().is_some_and(|extension| extension == "toml")
        });
        let stamp = own_config.as_ref().map(ModelStamp::of).transpose()?;
        let mut output = Output::create(self.output.as_deref().unwrap_or(Path::new("-")))?;
        let translator = InputKind::apply(
            self.input_format,
            self.model.translator(self.model.config(context)?)?,
        );

        let tuned =
            mori::tune(&translator, &sentences, &self.tune.options(context), &|stage, done| {
                context.console.progress(stage, done)
            })?;
        context.console.clear();
        match stamp {
            Some(stamp) => stamp.save_weights(&tuned.weights)?,
            None => output.write(tuned.weights.to_text())?,
        }
        let place = own_config.as_deref().unwrap_or(output.name()).display().to_string();
        output.commit()?;
        tracing::info!(
            "best {} {:.2}; the weights went to {place}",
            tuned.metric.name(),
            tuned.score
        );
        Ok(())
    }
}
