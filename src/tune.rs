//! Tuning a loaded model on a development set.

use hashbrown::HashMap;
use mori_decoder::config::Weights;
use mori_metrics::{Metric, Scorer, Tokenize};
use mori_text::{Error, Result, Tokenization};
use mori_tune::Candidate;

use crate::{Progress, Request, Translation, Translator};

/// How to tune.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TuneOptions {
    /// The metric to optimise. If it is not set, BLEU over units that suit the model.
    pub metric: Option<Metric>,
    /// The translations of each sentence that a round adds.
    pub k_best: usize,
    /// The optimiser, and when it stops.
    pub search: mori_tune::Options,
}

impl Default for TuneOptions {
    fn default() -> Self {
        Self { metric: None, k_best: 200, search: mori_tune::Options::default() }
    }
}

/// The best round of tuning.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Tuned {
    /// Its weights.
    pub weights: Weights,
    /// What was optimised.
    pub metric: Metric,
    /// Its score on the development set.
    pub score: f64,
}

/// Fits the weights of a model. `sentences` has each source line with its references.
pub fn tune(
    translator: &Translator,
    sentences: &[(String, Vec<String>)],
    options: &TuneOptions,
    progress: Progress,
) -> Result<Tuned> {
    if sentences
        .iter()
        .all(|(source, references)| source.trim().is_empty() || references.is_empty())
    {
        return Err(Error::in_file("the development set", "there are no sentences to tune on"));
    }
    let (decoder, config) = (translator.decoder(), translator.decoder().config());
    let metric = options.metric.unwrap_or_else(|| {
        let sample: Vec<&str> = sentences
            .iter()
            .flat_map(|(_, references)| references)
            .take(200)
            .map(String::as_str)
            .collect();
        Metric::Bleu(match config.input.tokenize {
            Tokenization::None => Tokenize::None,
            Tokenization::Characters => Tokenize::Characters,
            _ => Tokenize::V13a.better_for(&sample.join(" ")).unwrap_or(Tokenize::V13a),
        })
    });
    let scorer = Scorer::new(metric, sentences.iter().map(|(_, references)| references));

    let mut start = config.weights.clone();
    decoder.weights().iter().for_each(|(name, weight)| start.set(name, weight));
    let indexes: HashMap<&str, usize> =
        start.iter().enumerate().map(|(index, (name, _))| (name, index)).collect();
    let fixed: Vec<usize> = config
        .hidden_features
        .iter()
        .filter_map(|name| indexes.get(name.as_str()).copied())
        .collect();
    let named = |weights: &[f64]| {
        start
            .iter()
            .zip(weights)
            .map(|((name, _), &weight)| (name, weight as f32))
            .collect::<Weights>()
    };

    let (request, mut rounds) = (Request::k_best(options.k_best.max(2)).distinct(), 0);
    let decode = |weights: &[f64]| {
        let candidate = |translation: Translation| {
            let features = translation
                .features
                .iter()
                .filter_map(|(name, value)| Some((*indexes.get(name)?, value)))
                .collect();
            Candidate::new(translation.text, features)
        };
        let (mut lines, mut lists) = (sentences.iter().map(|(source, _)| source), Vec::new());
        translator.with_decoder(decoder.with_weights(&named(weights))?).stream(
            || Ok(lines.next()),
            |worker, line| {
                Ok(worker
                    .translate(line, &request)?
                    .translations
                    .into_iter()
                    .map(candidate)
                    .collect())
            },
            |list| {
                lists.push(list);
                progress(
                    "tune",
                    (rounds as f64 + lists.len() as f64 / sentences.len() as f64)
                        / (options.search.rounds as f64 + 1.0),
                );
                Ok(())
            },
        )?;
        rounds += 1;
        Ok(lists)
    };
    let report = |round: &mori_tune::Round| {
        tracing::info!("round {}: {} {:.2}", round.number, metric.name(), round.score)
    };
    let weights = start.iter().map(|(_, weight)| f64::from(weight)).collect();
    let best = mori_tune::tune(&scorer, (weights, &fixed), &options.search, decode, report)?;
    Ok(Tuned { weights: named(&best.weights), metric, score: best.score })
}
