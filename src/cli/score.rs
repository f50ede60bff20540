//! `mori score`

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{Args, ValueEnum, value_parser};
use mori_metrics::{Estimate, Metric, Scorer, Statistics, Tokenize, bootstrap};
use mori_text::{Error, Output};
use rayon::prelude::*;
use serde_json::{Value, json};

use super::Context;

/// Score translations against references, with sacreBLEU's values
#[derive(Args)]
pub(super) struct Score {
    /// Translations to score [default: standard input]. Each file after the first is tested
    /// against the first by paired bootstrap
    #[arg(value_name = "HYPOTHESES")]
    hypotheses: Vec<PathBuf>,
    /// One or more files of references
    #[arg(long, short, value_name = "FILE", required = true, num_args = 1..)]
    reference: Vec<PathBuf>,
    /// The metric; may be repeated
    #[arg(long, short, default_value = "bleu", value_delimiter = ',')]
    metric: Vec<Kind>,
    /// How BLEU finds words: 13a, none, intl, zh or char
    #[arg(long, value_name = "NAME", default_value = "13a")]
    tokenize: Tokenize,
    /// Print the numbers alone
    #[arg(long)]
    score_only: bool,
    /// Print a line of scores for each sentence
    #[arg(long, conflicts_with = "confidence")]
    sentence_level: bool,
    /// Add a 95% confidence interval
    #[arg(long)]
    confidence: bool,
    /// How many times to resample
    #[arg(long, value_name = "N", default_value_t = 1000, value_parser = value_parser!(u32).range(1..=1_000_000))]
    samples: u32,
    /// What to write
    #[arg(long, default_value = "text")]
    format: Format,
}

#[derive(Clone, Copy, ValueEnum)]
enum Kind {
    Bleu,
    Chrf,
    #[value(name = "chrf++")]
    ChrfPlusPlus,
    Ter,
    Accuracy,
    Wer,
    Cer,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    /// A line for each metric and system
    Text,
    /// An object on each of those lines
    Json,
}

/// The name and the lines of one system.
type System = (PathBuf, Vec<String>);

fn rounded(score: f64) -> f64 {
    (score * 100.0).round() / 100.0
}

impl Score {
    pub(super) fn run(mut self, context: &Context) -> Result<()> {
        let systems = self.read_systems(context)?;
        let (name, count) = (&systems[0].0, systems[0].1.len());
        let files = self.reference.iter().map(|path| Ok(context.open(path)?.without_composing()));
        let references = super::read_references(files, (name, count))?;
        if let Some((other, lines)) = systems.iter().find(|(_, lines)| lines.len() != count) {
            return Err(Error::unequal_lengths((other, lines.len()), (name, count)).into());
        }
        if count == 0 {
            return Err(Error::in_file(name, "there are no lines to score").into());
        }

        let all = Vec::from_iter(references.iter().flatten());
        for (name, _) in systems.iter().filter(|(_, lines)| mori_text::forms_differ(lines, &all)) {
            tracing::warn!(
                "{} and the references are in different Unicode forms, so accented words that \
                 look the same do not match; convert both to NFC",
                name.display()
            );
        }

        let measure = |kind: &Kind| {
            let metric = match kind {
                Kind::Bleu => Metric::Bleu(self.checked_tokenizer(&references)),
                Kind::Chrf => Metric::Chrf,
                Kind::ChrfPlusPlus => Metric::ChrfPlusPlus,
                Kind::Ter => Metric::Ter,
                Kind::Accuracy => Metric::Accuracy,
                Kind::Wer => Metric::Wer,
                Kind::Cer => Metric::Cer,
            };
            let scorer = Scorer::new(metric, &references);
            let statistics = |(_, lines): &System| {
                lines
                    .par_iter()
                    .enumerate()
                    .map(|(index, line)| scorer.statistics(index, line))
                    .collect()
            };
            (metric, systems.iter().map(statistics).collect())
        };
        let measured: Vec<(Metric, Vec<Vec<Statistics>>)> =
            self.metric.iter().map(measure).collect();
        let mut output = Output::create("-")?;
        if self.sentence_level {
            (0..count).try_for_each(|line| output.write_line(&self.sentence(&measured, line)))?;
            return Ok(output.commit()?);
        }
        for (metric, statistics) in &measured {
            let resamples = self.confidence || (systems.len() > 1 && !self.score_only);
            let estimates = if resamples {
                bootstrap(*metric, statistics, self.samples as usize, context.seed)
            } else {
                Vec::new()
            };
            for (index, ((name, _), statistics)) in systems.iter().zip(statistics).enumerate() {
                let name = (systems.len() > 1).then_some(name.as_path());
                output.write_line(&self.corpus(
                    *metric,
                    name,
                    &statistics.iter().sum(),
                    estimates.get(index),
                ))?;
            }
        }
        Ok(output.commit()?)
    }

    fn read_systems(&mut self, context: &Context) -> Result<Vec<System>> {
        let read = |path: &Path| {
            let mut lines = context.open(path)?.without_composing();
            Ok((lines.name().to_owned(), lines.read_all()?))
        };
        if self.hypotheses.is_empty() {
            // `--reference` takes every name after it, so the last may be the hypotheses.
            let is_ambiguous = self.reference.len() > 1;
            let piped: Option<System> = (!is_ambiguous || !std::io::stdin().is_terminal())
                .then(|| read(Path::new("-")))
                .transpose()?;
            match piped.filter(|(_, lines)| !is_ambiguous || !lines.is_empty()) {
                Some(system) => return Ok(vec![system]),
                None => self.hypotheses.extend(self.reference.pop()),
            }
            tracing::info!(
                "standard input has no text, so {} is scored",
                self.hypotheses[0].display()
            );
        }
        self.hypotheses.iter().map(|path| read(path)).collect()
    }

    fn checked_tokenizer(&self, references: &[Vec<String>]) -> Tokenize {
        let sample: Vec<&str> = references.iter().flatten().take(200).map(String::as_str).collect();
        if let Some(better) = self.tokenize.better_for(&sample.join(" ")) {
            tracing::warn!(
                "the references have no spaces between words, which `{}` needs: use --tokenize {}",
                self.tokenize.name(),
                better.name()
            );
        }
        self.tokenize
    }

    fn sentence(&self, measured: &[(Metric, Vec<Vec<Statistics>>)], line: usize) -> String {
        let scores = |(metric, systems): &(Metric, Vec<Vec<Statistics>>)| {
            systems.iter().map(|system| metric.sentence_score(&system[line])).collect::<Vec<_>>()
        };
        if self.format == Format::Text {
            return measured
                .iter()
                .flat_map(scores)
                .map(|score| format!("{score:.2}"))
                .collect::<Vec<_>>()
                .join("\t");
        }
        let value = |scores: Vec<f64>| {
            if let [only] = scores[..] {
                json!(rounded(only))
            } else {
                scores.into_iter().map(rounded).collect()
            }
        };
        measured.iter().map(|one| (one.0.name(), value(scores(one)))).collect::<Value>().to_string()
    }

    fn corpus(
        &self,
        metric: Metric,
        system: Option<&Path>,
        total: &Statistics,
        estimate: Option<&Estimate>,
    ) -> String {
        let (score, signature) = (metric.score(total), metric.signature(self.reference.len()));
        let p_value = estimate.and_then(|estimate| estimate.p_value);
        if self.score_only {
            return format!("{score:.2}");
        }
        if self.format == Format::Json {
            let fields = [
                ("system", json!(system.map(Path::to_string_lossy))),
                ("name", json!(metric.name())),
                ("score", json!(rounded(score))),
                ("signature", json!(signature)),
                ("details", json!(metric.details(total))),
                ("mean", json!(estimate.map(|estimate| rounded(estimate.mean)))),
                ("margin", json!(estimate.map(|estimate| rounded(estimate.margin)))),
                ("p_value", json!(p_value)),
            ];
            return fields
                .into_iter()
                .filter(|(_, value)| !value.is_null())
                .collect::<Value>()
                .to_string();
        }
        let parts = [
            system.map(|path| format!("{}:", path.display())),
            Some(format!("{}|{signature} = {score:.2}", metric.name())),
            estimate.map(|estimate| format!("(μ = {:.2} ± {:.2})", estimate.mean, estimate.margin)),
            p_value.map(|p_value| format!("(p = {p_value:.4})")),
            metric.details(total),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join(" ")
    }
}
