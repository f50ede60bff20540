//! Tuning a loaded model on a development set.

use hashbrown::HashMap;
use mori_decoder::Decoder;
use mori_decoder::config::{Search, Weights};
use mori_memory::{Memory, Role};
use mori_metrics::{Metric, Scorer, Tokenize};
use mori_text::{Error, Result, Tokenization};
use mori_tune::{Candidate, Effort};

use crate::{Progress, Request, Translation, Translator};

/// A smaller development set is quick to decode in full, and too noisy for one full round to undo
/// the bias of rough ones.
const FEW_SENTENCES: usize = 400;
/// The features of corrections are few and start near their best, so they need less tuning.
const REPLAY_SENTENCES: usize = 500;
const REPLAY_ROUNDS: usize = 2;
const REPLAY_K_BEST: usize = 50;
/// How far corrections can be trusted differs much between corpora, so MIRA takes long steps.
const REPLAY_STEP: f64 = 0.1;
/// The share of the progress bar that they get.
const REPLAY_SHARE: f64 = 0.15;

/// Source lines, each with its references.
type Sentences = [(String, Vec<String>)];

/// How to tune.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TuneOptions {
    /// The metric to optimise. If it is not set, BLEU over units that suit the model.
    pub metric: Option<Metric>,
    /// The translations of each sentence that a full round adds. A rough one adds half as many.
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

/// The search of a rough round. It has a third of the pop limit, unless that is small already.
fn narrowed(mut search: Search) -> Search {
    search.pop_limit = (search.pop_limit / 3).max(search.pop_limit.min(20));
    search
}

/// How to search in a round, and what to ask for.
fn settings(search: Search, k_best: usize, effort: Effort) -> (Search, Request) {
    let list = |count: usize| Request::k_best(count.max(2)).distinct();
    match effort {
        Effort::Rough => (narrowed(search), list(k_best / 2)),
        Effort::BestOnly => (search, Request::default()),
        _ => (search, list(k_best)),
    }
}

/// Fits the weights of a model. `sentences` has each source line with its references.
///
/// If the model has weights for corrections, those are fitted last. The sentences are replayed for
/// that: each is translated as if the references before it had been learned.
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
    let config = translator.decoder().config();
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
    let trained = translator.memory().trained();
    let memories = vec![trained; sentences.len()];
    let is_free = |name: &str| matches!(role(name), None | Some(Role::Trained));
    let first = |done| progress("tune", (1.0 - REPLAY_SHARE) * done);
    let mut tuned = fit(translator, (sentences, &memories), (metric, options), is_free, &first)?;

    let replays = translator.check_learns().is_ok()
        && !config.input.trees
        && tuned.weights.iter().any(|(name, _)| is_learned(name));
    if replays {
        let decoder = translator.decoder().with_weights(&tuned.weights)?;
        // Tuning has changed the scale of all other weights.
        let scale = Some(decoder.nat() / translator.decoder().nat()).filter(|own| own.is_normal());
        let unscaled = tuned.weights.iter().filter(|(name, _)| !is_free(name));
        let scaled = unscaled.map(|(name, weight)| (name, weight * scale.unwrap_or(1.0).abs()));
        let translator = translator.with_decoder(decoder.with_weights(&scaled.collect())?)?;
        let sentences = &sentences[..sentences.len().min(REPLAY_SENTENCES)];
        let rest = |done| progress("tune", 1.0 - REPLAY_SHARE * (1.0 - done));
        tuned.weights = fit_to_corrections(&translator, sentences, (metric, options), &rest)?;
    }
    Ok(tuned)
}

/// Fits the weights of corrections, from the model's own or from cautious ones if those do better.
fn fit_to_corrections(
    translator: &Translator,
    sentences: &Sentences,
    (metric, options): (Metric, &TuneOptions),
    progress: &(dyn Fn(f64) + Sync),
) -> Result<Weights> {
    tracing::info!("replaying {} sentences as corrections", sentences.len());
    let (memories, decoder) = (replay(translator, sentences)?, translator.decoder());
    let fit = |decoder: &Decoder, rounds: usize, k_best: usize, progress: &(dyn Fn(f64) + Sync)| {
        let (translator, mut options) =
            (translator.with_decoder(decoder.clone())?, options.clone());
        options.k_best = options.k_best.min(k_best);
        (options.search.rounds, options.search.step) =
            (options.search.rounds.min(rounds), REPLAY_STEP);
        fit(&translator, (sentences, &memories), (metric, &options), is_learned, progress)
    };
    let score = |decoder| fit(decoder, 0, 1, &|_| ()).map(|tuned| tuned.score);
    let cautious = mori_memory::cautious_weights().map(|(name, nats)| (name, nats * decoder.nat()));
    let cautious = decoder.with_weights(&cautious.collect())?;
    let is_better = (score(&cautious)? > score(decoder)?) != (metric == Metric::Ter);
    let start = if is_better { &cautious } else { decoder };
    Ok(fit(start, REPLAY_ROUNDS, REPLAY_K_BEST, progress)?.weights)
}

fn is_learned(feature: &str) -> bool {
    role(feature) == Some(Role::Learned)
}

fn role(feature: &str) -> Option<Role> {
    mori_memory::default_weights().find(|own| own.0 == feature).map(|own| own.1)
}

/// For each sentence, the memory that has learned all those before it.
fn replay(translator: &Translator, sentences: &Sentences) -> Result<Vec<Memory>> {
    let (mut memory, mut memories) = (translator.memory().trained(), Vec::new());
    for (source, references) in sentences {
        memories.push(memory.clone());
        if let Some(target) = references.first() {
            memory = memory.with(&[translator.entry(&memory, source, target)?]);
        }
    }
    Ok(memories)
}

/// Fits the weights that pass `is_free`. Each sentence is translated with its own memory.
fn fit(
    translator: &Translator,
    (sentences, memories): (&Sentences, &[Memory]),
    (metric, options): (Metric, &TuneOptions),
    is_free: impl Fn(&str) -> bool,
    progress: &(dyn Fn(f64) + Sync),
) -> Result<Tuned> {
    let (decoder, config) = (translator.decoder(), translator.decoder().config());
    let scorer = Scorer::new(metric, sentences.iter().map(|(_, references)| references));

    let mut start = config.weights.clone();
    decoder.weights().iter().for_each(|(name, weight)| start.set(name, weight));
    let indexes: HashMap<&str, usize> =
        start.iter().enumerate().map(|(index, (name, _))| (name, index)).collect();
    let is_fixed =
        |name: &str| !is_free(name) || config.hidden_features.iter().any(|own| own == name);
    let fixed: Vec<usize> = (0..)
        .zip(start.iter())
        .filter(|(_, (name, _))| is_fixed(name))
        .map(|(index, _)| index)
        .collect();
    let named = |weights: &[f64]| {
        start
            .iter()
            .zip(weights)
            .map(|((name, _), &weight)| (name, weight as f32))
            .collect::<Weights>()
    };

    let mut rounds = 0;
    let mut decode = |weights: &[f64], effort| {
        let (search, request) = settings(config.search, options.k_best, effort);
        let candidate = |translation: Translation| {
            let features = translation
                .features
                .iter()
                .filter_map(|(name, value)| Some((*indexes.get(name)?, value)))
                .collect();
            Candidate::new(translation.text, features)
        };
        let (mut lines, mut lists) =
            (sentences.iter().map(|(source, _)| source).zip(memories), Vec::new());
        let decoder = decoder.with_weights(&named(weights))?.with_search(search)?;
        translator.with_decoder(decoder)?.stream(
            || Ok(lines.next()),
            |worker, (line, memory)| {
                Ok(worker
                    .search(line, &request, memory)?
                    .translations
                    .into_iter()
                    .map(candidate)
                    .collect())
            },
            |list| {
                lists.push(list);
                progress(
                    (rounds as f64 + lists.len() as f64 / sentences.len() as f64)
                        / (options.search.rounds as f64 + 2.0),
                );
                Ok(())
            },
        )?;
        rounds += 1;
        Ok(lists)
    };
    let report = |round: &mori_tune::Round| {
        let note = if round.effort == Effort::Rough { ", with a narrow search" } else { "" };
        tracing::info!("round {}: {} {:.2}{note}", round.number, metric.name(), round.score)
    };
    let weights = start.iter().map(|(_, weight)| f64::from(weight)).collect();
    let (start, search) = ((weights, &fixed[..]), &options.search);
    let best = match sentences.len() {
        ..FEW_SENTENCES => {
            mori_tune::tune(&scorer, start, search, |own| decode(own, Effort::Full), report)?
        }
        _ => mori_tune::tune_coarse_to_fine(&scorer, start, search, decode, report)?,
    };
    Ok(Tuned { weights: named(&best.weights), metric, score: best.score })
}
