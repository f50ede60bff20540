//! What a program attaches, to a model or to one input, agrees with enumeration too.

use std::ops::Range;
use std::sync::Arc;

use mori_decoder::config::{Counted, Counter, Weights};
use mori_decoder::{Feature, InputRules, NewRule, RuleSource, Symbol as Shown, Values};

use super::*;

/// Offers its rules as patterns, or ties a copy of each to every span that it could match.
struct Source {
    rules: Vec<Rule>,
    max_span: usize,
    ties: bool,
}

fn shown(side: &[Symbol], mut gap: impl FnMut(usize) -> usize) -> Vec<Shown<'static>> {
    let show = |symbol: &Symbol| match *symbol {
        Symbol::Word(word) => Shown::Word(word),
        Symbol::Gap(own) => Shown::Gap(gap(own)),
    };
    side.iter().map(show).collect()
}

/// The end and the gaps of each way to lay `source` over the words from `at` on.
fn placements(source: &[Symbol], words: &[&str], at: usize) -> Vec<(usize, Vec<Range<usize>>)> {
    match source {
        [] => vec![(at, Vec::new())],
        [Symbol::Word(word), rest @ ..] if words.get(at) == Some(word) => {
            placements(rest, words, at + 1)
        }
        [Symbol::Word(_), ..] => Vec::new(),
        [Symbol::Gap(_), rest @ ..] => (at + 1..=words.len())
            .flat_map(|cut| {
                let later = placements(rest, words, cut).into_iter();
                later.map(move |(end, gaps)| (end, std::iter::once(at..cut).chain(gaps).collect()))
            })
            .collect(),
    }
}

impl RuleSource for Source {
    fn max_span(&self) -> usize {
        self.max_span
    }

    fn add_rules(&self, words: &[&str], rules: &mut InputRules) -> mori_text::Result<()> {
        for rule in &self.rules {
            let (target, features) = (shown(&rule.target, |gap| gap), [("p", rule.p as f32)]);
            let new = NewRule::new(&target).features(&features);
            // Only a pattern keeps its word from being copied as unknown.
            if !self.ties || rules.is_lattice() || rule.source.len() == 1 {
                let mut gaps = 0..;
                rules.add(&shown(&rule.source, |_| gaps.next().unwrap()), new)?;
                continue;
            }
            for start in 0..words.len() {
                for (end, gaps) in placements(&rule.source, words, start) {
                    if end - start <= self.max_span {
                        rules.add_at(start..end, &gaps, new)?;
                    }
                }
            }
        }
        Ok(())
    }
}

/// Its state is the whole phrase, and it scores each word by the one two places before it.
struct SkipGrams;

fn skip_grams<S: AsRef<str>>(words: &[S]) -> [f32; 2] {
    let count = |test: fn(&str, &str) -> bool| {
        words.windows(3).filter(|near| test(near[0].as_ref(), near[2].as_ref())).count() as f32
    };
    [count(|a, b| a == b), count(|a, b| a < b)]
}

impl Feature for SkipGrams {
    type State = Vec<String>;

    fn names(&self) -> Vec<String> {
        vec!["same".into(), "rising".into()]
    }

    fn apply(
        &self,
        rule: &mori_decoder::Rule,
        gaps: &[&Vec<String>],
        values: &mut Values,
    ) -> Vec<String> {
        let words = rule.target().flat_map(|symbol| match symbol {
            Shown::Word(word) => vec![word.to_owned()],
            Shown::Gap(gap) => gaps[gap].clone(),
        });
        let words: Vec<String> = words.collect();
        for (index, whole) in skip_grams(&words).into_iter().enumerate() {
            values.add(index, whole - gaps.iter().map(|gap| skip_grams(gap)[index]).sum::<f32>());
        }
        words
    }
}

const NAMES: [&str; 3] = ["same", "rising", "length"];

fn attach(case: &mut Case, random: &mut Random) -> (Arc<Source>, [f32; 3]) {
    let mut rules: Vec<Rule> = (0..4).map(|_| random_rule(random)).collect();
    rules.retain(|rule| !matches!(rule.source[..], [Symbol::Gap(_)]));
    for rule in &mut rules {
        rule.label = 0;
        let gaps = rule.source.iter_mut().filter(|symbol| matches!(symbol, Symbol::Gap(_)));
        gaps.for_each(|gap| *gap = Symbol::Gap(ANY_LABEL));
    }
    case.rules.extend(rules.iter().cloned());
    let source = Source { rules, max_span: case.max_span, ties: random.random() };
    (Arc::new(source), [(); 3].map(|()| random.random_range(-1.0..1.0)))
}

fn length() -> Counter {
    Counter::new("length", Counted::TargetWords, 1.0)
}

#[test]
fn attached_rules_and_features_equal_enumeration() {
    let (mut random, mut derivations) = (Random::seed_from_u64(5), 0);
    for round in 0..300 {
        let mut case = Case::random(&mut random);
        let (source, weights) = attach(&mut case, &mut random);
        let (lattice, paths) = random_input(&mut random, false);
        let mut input = if round % 3 == 0 { lattice } else { Input::from_words(&paths[0].0) };
        let paths = if round % 3 == 0 { paths } else { vec![(paths[0].0.clone(), 0.0)] };
        let decoder = if round % 2 == 0 {
            let with_rules = case.decoder.with_rules(source).unwrap();
            with_rules.with_feature(SkipGrams).unwrap().with_feature(length())
        } else {
            input.add_rules(source);
            input.add_feature(SkipGrams);
            input.add_feature(length());
            case.decoder.with_input_features(NAMES)
        };
        let named = Weights::from_iter(NAMES.into_iter().zip(weights));
        let decoder = decoder.unwrap().with_weights(&named).unwrap();
        let mut session = decoder.session();
        let forest = session.forest(&input, Stage::Parsed).unwrap().unwrap();
        if forest.statistics(1.0).unwrap().derivations > MOST_DERIVATIONS {
            continue;
        }

        let values_of = |text: &str| {
            let marked = format!("<s> {text} </s>");
            let words: Vec<&str> = marked.split_whitespace().collect();
            let [same, rising] = skip_grams(&words);
            [same, rising, words.len() as f32 - 2.0]
        };
        let mut all = case.enumerate(&paths);
        for (text, score) in &mut all {
            *score +=
                values_of(text).iter().zip(weights).map(|(a, b)| f64::from(a * b)).sum::<f64>();
        }
        all.sort_by(|a, b| b.1.total_cmp(&a.1));
        derivations += all.len();

        let found = session.translate(&input, &Request::k_best(all.len() + 5)).unwrap();
        assert_eq!(found.len(), all.len());
        for (found, (_, score)) in found.iter().zip(&all) {
            assert!((found.score - score).abs() < 1e-3, "{found:?} does not score {score}");
            assert_eq!(NAMES.map(|name| found.features.get(name)), values_of(&found.text));
            let terms = decoder.weights();
            let total: f32 = terms.iter().map(|(name, by)| by * found.features.get(name)).sum();
            assert!((found.score - f64::from(total)).abs() < 1e-3);
        }
        let best = session.translate(&input, &Request::default()).unwrap().remove(0);
        assert!((best.score - all[0].1).abs() < 1e-3);

        let target = &all.choose(&mut random).unwrap().0;
        input.force(Input::from_text(target)).unwrap();
        let forced = session.translate(&input, &Request::default()).unwrap().remove(0);
        let expected = all.iter().find(|(text, _)| text == target).unwrap();
        assert!((forced.score - expected.1).abs() < 1e-3);
    }
    assert!(derivations > 10_000, "the cases are too easy: {derivations} derivations");
}

#[test]
fn what_one_input_brings_leaves_no_trace_in_the_session() {
    let mut random = Random::seed_from_u64(6);
    for _ in 0..100 {
        let mut case = Case::random(&mut random);
        let mut search = case.decoder.config().search;
        (search.pop_limit, search.beam) = (random.random_range(1..5), Some(2.0));
        let weights = Weights::from_iter(NAMES.map(|name| (name, random.random_range(-2.0..2.0))));
        let decoder = case.decoder.with_input_features(NAMES).unwrap();
        let decoder = decoder.with_weights(&weights).unwrap().with_search(search).unwrap();
        let mut session = decoder.session();
        for _ in 0..6 {
            let mut input = Input::from_words(&random_input(&mut random, false).1[0].0);
            if random.random() {
                input.add_rules(attach(&mut case, &mut random).0);
            }
            if random.random() {
                input.add_feature(SkipGrams);
                input.add_feature(length());
            }
            let [used, fresh] = [&mut session, &mut decoder.session()]
                .map(|session| session.translate(&input, &Request::k_best(5).distinct()).unwrap());
            assert_eq!(format!("{used:?}"), format!("{fresh:?}"));
        }
    }
}
