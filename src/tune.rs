//! Tuning a loaded model on a development set.

use hashbrown::HashMap;
use mori_decoder::Decoder;
use mori_decoder::config::{Search, Weights};
use mori_memory::{Memory, Role};
use mori_metrics::{Metric, Scorer, Statistics, Tokenize};
use mori_text::{Error, Result, Tokenization};
use mori_tune::{Candidate, Effort, Optimizer};

use crate::{Outcome, Progress, Request, Translation, Translator};

/// A smaller development set is quick to decode in full, and too noisy for one full round to undo
/// the bias of rough ones.
const FEW_SENTENCES: usize = 400;
/// The features of corrections are few and start near their best, so they need less tuning.
const REPLAY_SENTENCES: usize = 500;
const REPLAY_ROUNDS: usize = 2;
const REPLAY_K_BEST: usize = 50;
/// How far corrections can be trusted differs much between corpora, so MIRA takes long steps.
const REPLAY_STEP: f64 = 0.1;
/// If corrections gain fewer points than this, the development set says little about their weights.
const LEAST_REPLAY_GAIN: f64 = 1.0;
/// Where the progress bar stands after the search's own weights, and after those of corrections.
const MILESTONES: [f64; 2] = [0.7, 0.85];

/// Metrics hardly see a word that is left out, and readers do. So this weight is never tuned.
const DELETED: &str = "deleted";

/// Source lines, each with its references.
type Sentences = [(String, Vec<String>)];

/// How to tune.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TuneOptions {
    /// The metric to optimise. If it is not set, BLEU over units that suit the model.
    pub metric: Option<Metric>,
    /// Whether that is BLEU even for a model that spells words, which is otherwise tuned for accuracy.
    pub prefers_bleu: bool,
    /// Whether MIRA is used even for accuracy, which is otherwise fitted by its expectation.
    pub prefers_mira: bool,
    /// The translations of each sentence that a full round adds. A rough one adds a quarter as many.
    pub k_best: usize,
    /// The optimiser, and when it stops.
    pub search: mori_tune::Options,
}

impl Default for TuneOptions {
    fn default() -> Self {
        Self {
            metric: None,
            prefers_bleu: false,
            prefers_mira: false,
            k_best: 200,
            search: mori_tune::Options::default(),
        }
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
    /// The models of the second pass that are turned on.
    pub second_pass: Vec<&'static str>,
}

/// The search of a rough round. It has a quarter of the pop limit, unless that is small already.
fn narrowed(mut search: Search) -> Search {
    search.pop_limit = (search.pop_limit / 4).max(search.pop_limit.min(20));
    search
}

/// How to search in a round, and what to ask for.
fn settings(search: Search, k_best: usize, effort: Effort) -> (Search, Request) {
    let list = |count: usize| Request::k_best(count.max(2)).distinct().roughly();
    match effort {
        Effort::Rough => (narrowed(search), list(k_best / 4)),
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
    let (whole, translator) = (translator, &translator.clone().without_second_pass());
    let (config, metric) = (translator.decoder().config(), metric(translator, sentences, options));
    let options = &mut options.clone();
    if (metric, options.search.optimizer) == (Metric::Accuracy, Optimizer::Mira)
        && !options.prefers_mira
    {
        options.search.optimizer = Optimizer::Expectation;
    }
    let trained = translator.memory().trained();
    let memories = vec![trained; sentences.len()];
    let is_free = |name: &str| name != DELETED && matches!(role(name), None | Some(Role::Trained));
    let first = |done| progress("tune", MILESTONES[0] * done);
    let mut tuned = fit(translator, (sentences, &memories), (metric, options), is_free, &first)?;

    let replays = translator.check_learns().is_ok()
        && translator.decoder().matches_strings()
        && (!config.input.trees || config.input.parser.is_some())
        && tuned.weights.iter().any(|(name, _)| is_learned(name));
    if replays {
        let decoder = translator.decoder().with_weights(&tuned.weights)?;
        // Tuning has changed the scale of all other weights.
        let scale = Some(decoder.nat() / translator.decoder().nat()).filter(|own| own.is_normal());
        let unscaled =
            tuned.weights.iter().filter(|(name, _)| role(name).is_some() && !is_free(name));
        let scaled = unscaled.map(|(name, weight)| (name, weight * scale.unwrap_or(1.0).abs()));
        let translator = translator.with_decoder(decoder.with_weights(&scaled.collect())?)?;
        let sentences = &sentences[..sentences.len().min(REPLAY_SENTENCES)];
        let rest = |done| progress("tune", MILESTONES[0] + (MILESTONES[1] - MILESTONES[0]) * done);
        tuned.weights = fit_to_corrections(&translator, sentences, (metric, options), &rest)?;
    }
    if whole.has_second_pass() {
        let whole = whole.with_decoder(whole.decoder().with_weights(&tuned.weights)?)?;
        let last = |done| progress("tune", MILESTONES[1] + (1.0 - MILESTONES[1]) * done);
        let second = tune_second_pass(&whole, sentences, options, &last)?;
        tuned.weights.overlay(&second.weights);
        tuned = Tuned { weights: tuned.weights, ..second };
    }
    Ok(tuned)
}

/// Fits the weights of the second pass alone, and returns only those.
pub(crate) fn tune_second_pass(
    translator: &Translator,
    sentences: &Sentences,
    options: &TuneOptions,
    progress: &(dyn Fn(f64) + Sync),
) -> Result<Tuned> {
    let metric = metric(translator, sentences, options);
    let scorer = Scorer::new(metric, sentences.iter().map(|(_, references)| references));
    let sources = Vec::from_iter(sentences.iter().map(|(source, _)| source.as_str()));
    let fitted = crate::rescoring::fit(translator, &sources, &scorer, progress)?;
    tracing::info!("second pass: {} {:.2}", metric.name(), fitted.score);
    Ok(Tuned { weights: fitted.weights, metric, score: fitted.score, second_pass: fitted.models })
}

/// The sum of BLEU and chrF, for choosing between two models. Each sees what the other misses.
pub(crate) fn rate(translator: &Translator, sentences: &Sentences) -> Result<f64> {
    let memories = vec![translator.memory().trained(); sentences.len()];
    let bleu = metric(
        translator,
        sentences,
        &TuneOptions { prefers_bleu: true, ..TuneOptions::default() },
    );
    let [bleu, chrf] = merits(translator, (sentences, &memories), [bleu, Metric::Chrf])?;
    tracing::info!("this model has BLEU {bleu:.2} and chrF {chrf:.2}");
    Ok(bleu + chrf)
}

/// The merit of the best translations by each metric.
fn merits<const N: usize>(
    translator: &Translator,
    set: (&Sentences, &[Memory]),
    metrics: [Metric; N],
) -> Result<[f64; N]> {
    let lists = decode(translator, set, &Request::default(), |own| own.text, &|_| ())?;
    Ok(metrics.map(|metric| {
        let scorer = Scorer::new(metric, set.0.iter().map(|(_, references)| references));
        let best = |(at, list): (usize, &Vec<String>)| {
            scorer.statistics(at, list.first().map_or("", |best| best))
        };
        metric.merit(&Vec::from_iter(lists.iter().enumerate().map(best)).iter().sum::<Statistics>())
    }))
}

/// The metric that was asked for, or one that suits the model.
fn metric(translator: &Translator, sentences: &Sentences, options: &TuneOptions) -> Metric {
    let config = translator.decoder().config();
    let references = sentences.iter().flat_map(|(_, references)| references);
    let sample = Vec::from_iter(references.take(200).map(String::as_str)).join(" ");
    options.metric.unwrap_or(match config.input.tokenize_target.unwrap_or(config.input.tokenize) {
        _ if config.words.joint_lm.is_some() && !options.prefers_bleu => Metric::Accuracy,
        Tokenization::None => Metric::Bleu(Tokenize::None),
        Tokenization::Characters => Metric::Bleu(Tokenize::Characters),
        _ => Metric::Bleu(Tokenize::V13a.better_for(&sample).unwrap_or(Tokenize::V13a)),
    })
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
    let narrow = decoder.with_search(narrowed(decoder.config().search))?;
    let merit = |decoder: &Decoder, memories: &[Memory]| {
        merits(&translator.with_decoder(decoder.clone())?, (sentences, memories), [metric])
            .map(|[merit]| merit)
    };
    let cautious = mori_memory::cautious_weights().map(|(name, nats)| (name, nats * decoder.nat()));
    let cautious = narrow.with_weights(&cautious.collect())?;
    let (of_cautious, of_own) = (merit(&cautious, &memories)?, merit(&narrow, &memories)?);
    let start = if of_cautious > of_own { cautious } else { narrow };
    let without = merit(&start, &vec![translator.memory().trained(); sentences.len()])?;
    if of_cautious.max(of_own) < without + LEAST_REPLAY_GAIN {
        return Ok(start.config().weights.clone());
    }
    let mut options = TuneOptions { k_best: options.k_best.min(REPLAY_K_BEST), ..options.clone() };
    (options.search.rounds, options.search.step) =
        (options.search.rounds.min(REPLAY_ROUNDS), REPLAY_STEP);
    let translator = translator.with_decoder(start)?;
    Ok(fit(&translator, (sentences, &memories), (metric, &options), is_learned, progress)?.weights)
}

/// What `keep` makes of each translation of each sentence, which is translated with its own memory.
fn decode<T: Send>(
    translator: &Translator,
    (sentences, memories): (&Sentences, &[Memory]),
    request: &Request,
    keep: impl Fn(Translation) -> T + Sync,
    progress: &(dyn Fn(f64) + Sync),
) -> Result<Vec<Vec<T>>> {
    let lines = sentences.iter().map(|(source, _)| source.as_str()).zip(memories);
    let list = |outcome: Outcome| outcome.translations.into_iter().map(&keep).collect();
    translator.search_each(lines, request, list, progress)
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
        let decoder = decoder.with_weights(&named(weights))?.with_search(search)?;
        let before = f64::from(rounds);
        let progress = |done| progress((before + done) / (options.search.rounds as f64 + 2.0));
        rounds += 1;
        decode(
            &translator.with_decoder(decoder)?,
            (sentences, memories),
            &request,
            candidate,
            &progress,
        )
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
    Ok(Tuned { weights: named(&best.weights), metric, score: best.score, second_pass: Vec::new() })
}
