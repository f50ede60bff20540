//! Results in the form that `mori translate --format json` and `mori serve` write.
//!
//! ```
//! let outcome = mori::Translator::open("configs/mori.toml")?.k_best("犬 が ドア を 開けた", 1)?;
//! assert_eq!(mori::json::outcome(&outcome)["translations"][0]["words"][1], "dog");
//! # Ok::<(), mori::Error>(())
//! ```

use std::ops::Range;

use mori_decoder::{ForestEdge, ForestStatistics};
use mori_text::split_words;
use serde_json::{Map, Value, json};

use crate::{FeatureValues, Guess, Match, Outcome, Step, Translation};

/// Widening would print 0.1 as 0.10000000149.
fn number(value: f32) -> Value {
    value.to_string().parse::<f64>().map_or(Value::Null, Value::from)
}

/// An object of names and numbers.
pub fn features(values: &FeatureValues) -> Value {
    values.iter().map(|(name, value)| (name, number(value))).collect()
}

fn step(step: &Step) -> Value {
    json!({
        "label": step.label,
        "source_span": [step.source_span.start, step.source_span.end],
        "target_span": [step.target_span.start, step.target_span.end],
        "source": step.source,
        "target": step.target,
        "children": step.children,
        "features": features(&step.features),
        "score": number(step.score),
    })
}

/// A stored pair that was used.
pub fn stored_pair(pair: &Match) -> Value {
    json!({
        "source": pair.source,
        "target": pair.target,
        "similarity": number(pair.similarity),
        "learned": pair.is_learned,
    })
}

/// The fields `text`, `source_words` and `translations`, and any `failure` or `warning`. Text
/// that was not prepared also has `sentences` and `guesses`, and `memory` lists any stored pairs
/// that were used.
pub fn outcome(outcome: &Outcome) -> Map<String, Value> {
    let describe = |(translation, words): (&Translation, &String)| {
        json!({
            "text": translation.text,
            "words": split_words(words).collect::<Vec<_>>(),
            "score": number(translation.score as f32),
            "features": features(&translation.features),
            "links": translation.links,
            "unknown_words": translation.unknown_words,
            "derivation": translation.derivation.iter().map(step).collect::<Value>(),
        })
    };
    let mut translations: Value =
        outcome.translations.iter().zip(&outcome.target_words).map(describe).collect();
    for (rank, dropped) in outcome.dropped_words.iter().enumerate().take(outcome.translations.len())
    {
        translations[rank]["dropped_words"] = json!(dropped);
    }
    let fields = [
        ("text", outcome.text().into()),
        ("source_words", json!(outcome.source_words)),
        ("translations", translations),
    ];
    let guess = |guess: &Guess| json!({ "word": guess.word, "read_as": guess.read_as });
    let span = |sentence: &Range<usize>| json!([sentence.start, sentence.end]);
    let of_text = [
        ("sentences", outcome.sentences.iter().map(span).collect::<Value>()),
        ("guesses", outcome.guesses.iter().map(guess).collect()),
    ];
    let fields =
        fields.into_iter().chain(of_text.into_iter().filter(|_| !outcome.sentences.is_empty()));
    let notes = [("failure", &outcome.failure), ("warning", &outcome.warning)]
        .into_iter()
        .filter_map(|(name, note)| Some((name, note.clone()?.into())));
    let memory = (!outcome.matches.is_empty())
        .then(|| ("memory", outcome.matches.iter().map(stored_pair).collect()));
    fields.chain(memory).chain(notes).map(|(name, value)| (name.to_owned(), value)).collect()
}

/// The totals over a forest.
pub fn statistics(statistics: &ForestStatistics) -> Value {
    json!({
        "nodes": statistics.nodes,
        "edges": statistics.edges,
        "derivations": statistics.derivations,
        "best": statistics.best,
        "log_partition": statistics.log_partition,
        "expectations": features(&statistics.expectations),
    })
}

/// One edge of a forest.
pub fn edge(edge: &ForestEdge) -> Value {
    json!({
        "head": edge.head,
        "tails": edge.tails,
        "label": edge.label,
        "span": [edge.span.start, edge.span.end],
        "source": edge.source,
        "target": edge.target,
        "features": features(&edge.features),
        "score": number(edge.score),
    })
}
