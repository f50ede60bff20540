//! The examples of docs/extending.md: each is right, can be tuned, and is quoted as it is.

#![allow(dead_code, reason = "each example has a `main`")]

#[path = "../examples/feature.rs"]
mod feature;
#[path = "../examples/rescorer.rs"]
mod rescorer;
#[path = "../examples/rule_source.rs"]
mod rule_source;

use mori::{Decoder, Request, Translator, TuneOptions};
use mori_decoder::Input;
use mori_decoder::config::Weights;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

fn plain() -> Decoder {
    Decoder::open("testdata/extending/mori.toml").unwrap()
}

fn translate(decoder: &Decoder, line: &str) -> String {
    Translator::new(decoder.clone()).unwrap().translate(line).unwrap()
}

/// Tunes from a weight of 0 for whatever is attached, and returns the model with its score.
fn tuned(decoder: Decoder, pairs: &[(&str, &str)]) -> (Decoder, f64) {
    let sentences = pairs.iter().map(|&(from, to)| (from.into(), vec![to.into()]));
    let mut options = TuneOptions::default();
    options.search.optimizer = mori_tune::Optimizer::Mert;
    let translator = Translator::new(decoder.clone()).unwrap();
    let tuned = mori::tune(&translator, &Vec::from_iter(sentences), &options, &|_, _| ()).unwrap();
    (decoder.with_weights(&tuned.weights).unwrap(), tuned.score)
}

fn wrong_articles(text: &str) -> f32 {
    let words: Vec<&str> = text.split(' ').chain(["</s>"]).collect();
    let is_wrong = |pair: &&[&str]| {
        pair[0] == if pair[1].starts_with(['a', 'e', 'i', 'o', 'u']) { "a" } else { "an" }
    };
    words.windows(2).filter(is_wrong).count() as f32
}

#[test]
fn the_feature_agrees_with_scoring_every_derivation_afterwards() {
    let (mut random, mut mistakes) = (Random::seed_from_u64(1), 0.0);
    let mut search = plain().config().search;
    search.pop_limit = 0;
    let exact = plain().with_search(search).unwrap();
    for _ in 0..100 {
        let weight = random.random_range(-3.0..3.0);
        let with_feature = exact.with_feature(feature::WrongArticles).unwrap();
        let with_feature =
            with_feature.with_weights(&Weights::from_iter([("wrong_articles", weight)]));
        let words = ["un", "un", "un", "hibou", "chat", "âne", "vieux", "gris", "et"];
        let length = random.random_range(1..6);
        let input = Input::from_words((0..length).map(|_| words.choose(&mut random).unwrap()));

        let everything = Request::k_best(usize::MAX);
        let all = exact.session().translate(&input, &everything).unwrap();
        let mut expected: Vec<f64> = all
            .iter()
            .map(|one| one.score + f64::from(weight * wrong_articles(&one.text)))
            .collect();
        expected.sort_by(|a, b| b.total_cmp(a));

        let mut session = with_feature.unwrap().session();
        let found = session.translate(&input, &everything).unwrap();
        assert_eq!(found.len(), expected.len());
        for (found, expected) in found.iter().zip(&expected) {
            assert!((found.score - expected).abs() < 1e-3, "{found:?} does not score {expected}");
            assert_eq!(found.features.get("wrong_articles"), wrong_articles(&found.text));
            mistakes += wrong_articles(&found.text);
        }
        let best = session.translate(&input, &Request::default()).unwrap().remove(0);
        assert!((best.score - expected[0]).abs() < 1e-3);
    }
    assert!(mistakes > 500.0, "the sentences are too easy: {mistakes} mistakes");
}

#[test]
fn the_feature_can_be_tuned() {
    let pairs = [
        ("un hibou et un chat", "an owl and a cat"),
        ("un chat vieux et un hibou gris", "an old cat and a grey owl"),
        ("un âne et un hibou vieux", "a donkey and an old owl"),
    ];
    let (decoder, score) = tuned(plain().with_feature(feature::WrongArticles).unwrap(), &pairs);
    assert!(score > 99.9 && tuned(plain(), &pairs).1 < 90.0);
    assert!(decoder.weights().get("wrong_articles") < 0.0);
    assert_eq!(translate(&decoder, "un chat gris et un hibou"), "a grey cat and an owl");
}

#[test]
fn the_rules_of_the_source_compete_and_can_be_tuned() {
    let decoder = plain().with_rules(rule_source::Times).unwrap();
    assert_eq!(translate(&decoder, "un chat à 14h30"), "a cat at 2:30 pm");
    let copied =
        [("un chat à 14h30", "a cat à 14h30"), ("un chat gris à 9h05", "a grey cat à 9h05")];
    let decoder = decoder.with_weights(&Weights::from_iter([("unknown", -0.1)])).unwrap();
    let (decoder, score) = tuned(decoder, &copied);
    assert!(score > 99.9);
    assert_eq!(translate(&decoder, "un chat à 0h15"), "a cat à 0h15");
}

#[test]
fn the_rescorer_can_be_tuned() {
    let pairs = [("un âne et un chat", "an ass and a cat"), ("un chat gris", "a grey cat")];
    let decoder = plain().with_rescorer(rescorer::LengthDifference).unwrap();
    let fitting = decoder.with_weights(&Weights::from_iter([("length_difference", -1.0)])).unwrap();
    assert_eq!([&decoder, &fitting].map(|one| translate(one, "un âne")), ["a donkey", "an ass"]);
    let (decoder, score) = tuned(decoder, &pairs);
    assert!(decoder.weights().get("length_difference") != 0.0 && score > tuned(plain(), &pairs).1);
}

#[test]
fn the_manual_quotes_the_examples() {
    let examples = ["feature", "rule_source", "rescorer"]
        .map(|name| std::fs::read_to_string(format!("examples/{name}.rs")).unwrap());
    assert!(examples[0].lines().count() < 60);
    let manual = include_str!("../docs/extending.md");
    let blocks = manual.split("```rust\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    for (block, example) in blocks.zip(&examples) {
        assert!(example.contains(block), "this is not in its example:\n{block}");
    }
}
