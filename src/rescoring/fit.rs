//! Which parts of the second pass pay on a development set, and their weights.

use mori_decoder::config::Weights;
use mori_metrics::Scorer;
use mori_text::Result;
use mori_tune::{Candidate, FixedLists};

use super::{Part, Row, SHARPNESS, consensus, dot};
use crate::{Outcome, Request, Translator};

/// A weight that makes a part be computed, and changes no score.
const PROBE: f32 = 1e-20;
/// The index of the search's own score, after those of the parts.
const SEARCH: usize = Part::ALL.len();
/// These models help on most corpora, by less than the noise of a development set. So one is left
/// out only if that gains this many points on held-out sentences.
const BENEFIT_OF_DOUBT: f64 = 0.15;

/// The models, each with what training calls it.
const MODELS: [(&[Part], &str); 4] = [
    (&[Part::JointLm], "joint n-gram model"),
    (&[Part::ClassLm], "class language model"),
    (&[Part::WordLm], "word language model"),
    (&[Part::LeftToRight, Part::RightToLeft], "neural network"),
];

/// In nats of the language model.
pub(super) fn usual_weight_beside_network(part: Part) -> f32 {
    match part {
        Part::LeftToRight | Part::RightToLeft => 0.8,
        Part::Length => 0.8,
        _ => 0.0,
    }
}

/// The outcome of [`fit`].
pub(crate) struct Fitted {
    pub(crate) weights: Weights,
    /// What is turned on.
    pub(crate) models: Vec<&'static str>,
    /// The score of the development set.
    pub(crate) score: f64,
}

/// A translation as it is scored and as the model has it, with its score and its values.
struct Entry {
    text: String,
    words: String,
    score: f64,
    row: Row,
}

/// Fits the second pass to `sources`, whose references `scorer` has. The weights of the search stay.
pub(crate) fn fit(
    translator: &Translator,
    sources: &[&str],
    scorer: &Scorer,
    progress: &(dyn Fn(f64) + Sync),
) -> Result<Fitted> {
    let (config, nat) = (translator.decoder().config(), translator.decoder().nat().max(1e-6));
    let named = |row: &Row| -> Weights {
        let parts = Part::ALL.into_iter().filter(|part| part.is_in(&config.rescoring));
        parts.map(|part| (part.name(), row[part as usize])).collect()
    };
    let probes = named(&Part::ALL.map(|part| if part == Part::Consensus { 0.0 } else { PROBE }));
    let names = probes.iter().map(|(name, _)| name);
    let probing = translator
        .with_decoder(translator.decoder().with_input_features(names)?.with_weights(&probes)?)?;
    let entries = decode(&probing, sources, progress)?;

    let lists = |features: &dyn Fn(&[Entry]) -> Vec<Features>| {
        let list = |list: &Vec<Entry>| {
            let pairs = list.iter().zip(features(list));
            pairs.map(|(entry, features)| Candidate::new(entry.text.clone(), features)).collect()
        };
        FixedLists::new(scorer, &Vec::from_iter(entries.iter().map(list)))
    };
    let all = lists(&|list| {
        let features =
            |own: &Entry| own.row.into_iter().chain([own.score as f32 / nat]).enumerate().collect();
        list.iter().map(features).collect()
    });
    let is_there = |parts: &[Part]| parts[0].is_in(&config.rescoring);
    let (models, mut row) =
        choose_models(&all, MODELS.into_iter().filter(|own| is_there(own.0)).collect());
    row = row.map(|weight| weight * nat);
    let mut names = Vec::from_iter(models.iter().rev().map(|own| own.1));

    let with_consensus = lists(&|list| {
        let scores = Vec::from_iter(list.iter().map(|own| own.score + dot(&row, &own.row)));
        let texts = list.iter().map(|own| own.words.as_str()).zip(scores.iter().copied());
        let features =
            |(score, agreement): (&f64, f32)| vec![(0, *score as f32 / nat), (1, agreement)];
        scores.iter().zip(consensus(texts, &row, nat)).map(features).collect()
    });
    let (start, mut last) = ([0.5 * SHARPNESS, 1.0], vec![1.0, 0.0]);
    if with_consensus.cross_validate(&start, &[0, 1])
        > with_consensus.merit(&last) - BENEFIT_OF_DOUBT
    {
        last = with_consensus.fit(&start, &[0, 1]);
        last = vec![1.0, last[1].max(0.0) / last[0].max(0.1 * start[0])];
        row[Part::Consensus as usize] = nat * last[1] as f32;
        names.extend((last[1] > 0.0).then_some("minimum Bayes risk"));
    }
    let mut first = [0.0; SEARCH + 1];
    first[SEARCH] = 1.0;
    if with_consensus.merit(&last) <= all.merit(&first) {
        return Ok(Fitted {
            weights: named(&Row::default()),
            models: Vec::new(),
            score: all.score(&first),
        });
    }
    Ok(Fitted { weights: named(&row), models: names, score: with_consensus.score(&last) })
}

/// The values of one translation, by the indexes of their weights.
type Features = Vec<(usize, f32)>;
type Model = (&'static [Part], &'static str);

/// Drops each model that cross-validation does better without, and fits the rest. The weights are
/// in nats, beside a search whose own score keeps its weight.
fn choose_models(lists: &FixedLists, mut models: Vec<Model>) -> (Vec<Model>, Row) {
    let problem = |models: &[Model]| {
        let parts = Vec::from_iter(
            models.iter().flat_map(|own| own.0).copied().chain([Part::Length, Part::Lm]),
        );
        let has_network = parts.contains(&Part::LeftToRight);
        let mut start = vec![0.0; SEARCH + 1];
        start[SEARCH] = if has_network { 0.5 * SHARPNESS } else { SHARPNESS };
        for &part in parts.iter().filter(|_| has_network) {
            start[part as usize] = start[SEARCH] * f64::from(usual_weight_beside_network(part));
        }
        (start, Vec::from_iter(parts.into_iter().map(|part| part as usize).chain([SEARCH])))
    };
    let validate = |models: &[Model]| {
        let (start, free) = problem(models);
        lists.cross_validate(&start, &free)
    };
    // A model cannot be worse than none, so a weight below 0 has only fitted noise.
    let (start, free) = problem(&models);
    let together = lists.fit(&start, &free);
    models.retain(|own| own.0.iter().map(|&part| together[part as usize]).sum::<f64>() > 0.0);
    let mut merit = validate(&models);
    for (_, name) in models.clone() {
        let others = Vec::from_iter(models.iter().copied().filter(|own| own.1 != name));
        let without = validate(&others);
        tracing::info!("the {name} gains {:.2} on held-out sentences", merit - without);
        if without > merit + BENEFIT_OF_DOUBT {
            (models, merit) = (others, without);
        }
    }
    if models.is_empty() {
        return (models, Row::default());
    }
    let (start, free) = problem(&models);
    let fitted = lists.fit(&start, &free);
    // Terms and corrections are scored by the search, so it never loses its say.
    let scale = fitted[SEARCH].max(0.25 * start[SEARCH]);
    (models, std::array::from_fn(|index| (fitted[index] / scale) as f32))
}

fn decode(
    translator: &Translator,
    sources: &[&str],
    progress: &(dyn Fn(f64) + Sync),
) -> Result<Vec<Vec<Entry>>> {
    let request =
        Request::k_best(translator.decoder().config().rescoring.candidates).distinct().roughly();
    let memory = translator.memory().trained();
    let entries = |outcome: Outcome| {
        let best = outcome.translations.first().map_or(0.0, |best| best.score);
        let entry = |(own, words): (crate::Translation, String)| {
            let row = Part::ALL.map(|part| own.features.get(part.name()));
            Entry { text: own.text, words, score: own.score - best, row }
        };
        outcome.translations.into_iter().zip(outcome.target_words).map(entry).collect()
    };
    translator.search_each(sources.iter().map(|&line| (line, &memory)), &request, entries, progress)
}
