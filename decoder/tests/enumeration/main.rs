//! With pruning off, the search equals a plain list of all derivations, on seeded random
//! grammars, language models and lattices.

mod attached;
mod binarizing;
#[path = "../common/mod.rs"]
mod common;
mod sweep;
mod trees;
mod zones;

use std::collections::{BTreeMap, HashSet};

use mori_decoder::{Decoder, Input, Request, Stage, Translation};
use mori_lm::Ngrams;
use mori_text::Output;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

const LABELS: [&str; 3] = ["X", "Y", "Z"];
/// The label of a gap that takes all three.
const ANY_LABEL: usize = 3;
const FEATURES: [&str; 8] = ["p", "lattice", "words", "rules", "glue", "unknown", "lm0", "lm1"];
const MOST_DERIVATIONS: f64 = 3000.0;

#[derive(Clone, Copy)]
enum Symbol {
    Word(&'static str),
    /// A label on the source side, and a gap's place on the target side.
    Gap(usize),
}

#[derive(Clone)]
struct Rule {
    label: usize,
    source: Vec<Symbol>,
    target: Vec<Symbol>,
    p: f64,
}

#[derive(Clone, Default)]
struct Derived {
    words: Vec<&'static str>,
    features: [f64; 8],
}

struct Case {
    rules: Vec<Rule>,
    max_span: usize,
    weights: [f64; 8],
    decoder: Decoder,
}

fn random_rule(random: &mut Random) -> Rule {
    let label = random.random_range(0..3);
    let length = *[1, 1, 1, 2, 2, 3, 4].choose(random).unwrap();
    let symbol = |_| match random.random_range(0..3) {
        // A unary rule leads from a higher label to a lower one, against the file's order.
        below if random.random_bool(0.45) && (length > 1 || below > label) => Symbol::Gap(below),
        _ => Symbol::Word(["a", "b"].choose(random).unwrap()),
    };
    let source: Vec<Symbol> = (0..length).map(symbol).collect();
    let mut target: Vec<Symbol> =
        (0..source.iter().filter(|symbol| matches!(symbol, Symbol::Gap(_))).count())
            .map(Symbol::Gap)
            .collect();
    target.extend(
        (0..random.random_range(0..3))
            .map(|_| Symbol::Word(["u", "v", "w", "rare"].choose(random).unwrap())),
    );
    target.shuffle(random);
    Rule { label, source, target, p: random.random_range(-3.0..0.0) }
}

fn spell(rule: &Rule) -> String {
    let mut gaps = 0;
    let source = rule.source.iter().map(|symbol| match symbol {
        Symbol::Word(word) => word.to_string(),
        Symbol::Gap(label) => {
            gaps += 1;
            format!("[{},{gaps}]", LABELS[*label])
        }
    });
    let target = rule.target.iter().map(|symbol| match symbol {
        Symbol::Word(word) => word.to_string(),
        Symbol::Gap(gap) => format!("[{}]", gap + 1),
    });
    let (source, target) =
        (source.collect::<Vec<_>>().join(" "), target.collect::<Vec<_>>().join(" "));
    format!("[{}] ||| {source} ||| {target} ||| p={}\n", LABELS[rule.label], rule.p)
}

fn random_arpa(random: &mut Random) -> String {
    let mut line = || {
        (0..random.random_range(1..7))
            .map(|_| *["u", "v", "w", "a"].choose(random).unwrap())
            .collect::<Vec<_>>()
            .join(" ")
    };
    let text = (0..15).map(|_| line()).collect();
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut output = Output::create(file.path()).unwrap();
    Ngrams::estimate(&text, random.random_range(1..6)).unwrap().write_arpa(&mut output).unwrap();
    output.commit().unwrap();
    std::fs::read_to_string(file.path()).unwrap()
}

impl Case {
    fn random(random: &mut Random) -> Self {
        let rules: Vec<Rule> =
            (0..random.random_range(3..12)).map(|_| random_rule(random)).collect();
        let (max_span, lms) = (random.random_range(1..6), random.random_range(0..3));
        let weights = [(); 8].map(|()| random.random_range(-0.5..1.0));
        let algorithm = ["cube", "incremental"].choose(random).unwrap();
        let mut config = format!(
            "[search]\nalgorithm = '{algorithm}'\npop-limit = 0\n[[grammar]]\npath = 'g'\nmax-span = {max_span}\ntable-limit = 0\n"
        );
        config.extend(
            (0..lms)
                .map(|lm| format!("[[lm]]\npath = 'lm{lm}'\nfeature = 'lm{lm}'\nlog10 = true\n")),
        );
        config += "[weights]\n";
        config.extend(
            FEATURES
                .iter()
                .zip(weights)
                .take(6 + lms)
                .map(|(name, weight)| format!("{name} = {weight}\n")),
        );
        let grammar: String = rules.iter().map(spell).collect();
        let files = [
            ("mori.toml", &config),
            ("g", &grammar),
            ("lm0", &random_arpa(random)),
            ("lm1", &random_arpa(random)),
        ];
        Self {
            rules,
            max_span,
            weights,
            decoder: common::open(&files.map(|(name, text)| (name, text.as_str()))).unwrap(),
        }
    }

    fn phrases(&self, label: usize, words: &[&'static str]) -> Vec<Derived> {
        if label == ANY_LABEL {
            return (0..3).flat_map(|label| self.phrases(label, words)).collect();
        }
        let mut all = Vec::new();
        for rule in
            self.rules.iter().filter(|rule| rule.label == label && words.len() <= self.max_span)
        {
            for children in self.matches(&rule.source, words) {
                let mut derived =
                    children.iter().fold(Derived::default(), |sum, child| add(&sum, child));
                derived.words.clear();
                for symbol in &rule.target {
                    match *symbol {
                        Symbol::Word(word) => derived.words.push(word),
                        Symbol::Gap(gap) => derived.words.extend(&children[gap].words),
                    }
                }
                derived.features[0] += rule.p;
                derived.features[3] += 1.0;
                all.push(derived);
            }
        }
        let has_rule = |word| {
            self.rules
                .iter()
                .any(|rule| matches!(rule.source[..], [Symbol::Word(own)] if own == word))
        };
        if label == 0 && words.len() == 1 && !has_rule(words[0]) {
            all.push(Derived {
                words: words.to_vec(),
                features: [0.0, 0.0, 0.0, 1.0, 0.0, 1.0, 0.0, 0.0],
            });
        }
        all
    }

    /// Every way to fill the gaps of a source side so that it covers `words`.
    fn matches(&self, source: &[Symbol], words: &[&'static str]) -> Vec<Vec<Derived>> {
        match source {
            _ if source.len() > words.len() => Vec::new(),
            [] => {
                if words.is_empty() {
                    vec![vec![]]
                } else {
                    vec![]
                }
            }
            [Symbol::Word(word), rest @ ..] => {
                if *word == words[0] {
                    self.matches(rest, &words[1..])
                } else {
                    vec![]
                }
            }
            [Symbol::Gap(label), rest @ ..] => {
                let mut all = Vec::new();
                for cut in 1..=words.len() - rest.len() {
                    for later in self.matches(rest, &words[cut..]) {
                        all.extend(
                            self.phrases(*label, &words[..cut])
                                .into_iter()
                                .map(|first| [&[first], &later[..]].concat()),
                        );
                    }
                }
                all
            }
        }
    }

    fn glued(&self, words: &[&'static str]) -> Vec<Derived> {
        let mut all = Vec::new();
        for cut in 0..words.len() {
            let before =
                if cut == 0 { vec![Derived::default()] } else { self.glued(&words[..cut]) };
            for last in (0..3).flat_map(|label| self.phrases(label, &words[cut..])) {
                for mut derived in before.iter().map(|before| add(before, &last)) {
                    derived.features[3] += 1.0;
                    derived.features[4] += f64::from(cut > 0);
                    all.push(derived);
                }
            }
        }
        all
    }

    /// Each derivation of each path, as its text and score, best first.
    fn enumerate(&self, paths: &[(Vec<&'static str>, f64)]) -> Vec<(String, f64)> {
        let mut all = Vec::new();
        for (words, lattice) in paths {
            for Derived { words, mut features } in self.glued(words) {
                (features[1], features[2]) = (*lattice, words.len() as f64);
                for (index, lm) in self.decoder.language_models().enumerate() {
                    features[6 + index] = lm.score_line(&words.join(" "));
                }
                all.push((
                    words.join(" "),
                    features
                        .iter()
                        .zip(self.weights)
                        .map(|(value, weight)| value * weight)
                        .sum::<f64>(),
                ));
            }
        }
        all.sort_by(|a, b| b.1.total_cmp(&a.1));
        all
    }

    #[track_caller]
    fn check(&self, found: &[Translation], expected: &[(String, f64)]) {
        assert_eq!(found.len(), expected.len());
        let mut by_text: BTreeMap<&str, Vec<f64>> = BTreeMap::new();
        expected.iter().for_each(|(text, score)| by_text.entry(text).or_default().push(*score));
        for (found, expected) in found.iter().zip(expected) {
            assert!((found.score - expected.1).abs() < 1e-3, "{found:?} is not {expected:?}");
            let total: f64 = FEATURES
                .iter()
                .zip(self.weights)
                .map(|(name, weight)| f64::from(found.features.get(name)) * weight)
                .sum();
            assert!((found.score - total).abs() < 1e-3);
        }
        // Ties may come in any order, so only a whole list can be matched string by string.
        for found in found.iter().filter(|_| expected.len() > 1) {
            assert!((by_text.get_mut(&*found.text).unwrap().remove(0) - found.score).abs() < 1e-3);
        }
    }
}

fn add(first: &Derived, second: &Derived) -> Derived {
    Derived {
        words: [&first.words[..], &second.words].concat(),
        features: std::array::from_fn(|index| first.features[index] + second.features[index]),
    }
}

/// A lattice with empty words and long arcs, and its paths. Some are plain sentences.
fn random_input(random: &mut Random, is_lattice: bool) -> (Input, Vec<(Vec<&'static str>, f64)>) {
    let length = random.random_range(1..=if is_lattice { 3 } else { 5 });
    let (mut paths, mut plf) = (vec![Vec::new(); length + 1], String::from("("));
    paths[0].push((Vec::new(), 0.0));
    for from in 0..length {
        plf += "(";
        for arc in 0..if is_lattice { random.random_range(1..3) } else { 1 } {
            let word =
                *["a", "a", "b", "b", "c", "*EPS*", "*EPS*"][..5 + 2 * arc].choose(random).unwrap();
            let (score, distance) =
                (random.random_range(-1.0..0.0), 1 + arc * random.random_range(0..length - from));
            plf += &format!("('{word}',{score},{distance}),");
            for (mut words, sum) in paths[from].clone() {
                words.extend(Some(word).filter(|&word| word != "*EPS*"));
                paths[from + distance].push((words, sum + score));
            }
        }
        plf += "),";
    }
    (Input::from_plf(&(plf + ")")).unwrap(), paths.pop().unwrap())
}

#[test]
fn search_k_best_and_forced_decoding_equal_enumeration() {
    let (mut random, mut derivations) = (Random::seed_from_u64(1), 0);
    for _ in 0..400 {
        let case = Case::random(&mut random);
        let mut session = case.decoder.session();
        for round in 0..4 {
            // A span limit counts a lattice's shortest path, which enumeration does not model.
            let (input, paths) = random_input(&mut random, round == 3 && case.max_span >= 3);
            let count = session
                .forest(&input, Stage::Parsed)
                .unwrap()
                .unwrap()
                .statistics(1.0)
                .unwrap()
                .derivations;
            if count > MOST_DERIVATIONS {
                continue;
            }
            let all = case.enumerate(&paths);
            assert_eq!(count, all.len() as f64);
            derivations += all.len();
            let everything = Request::k_best(all.len() + 5);
            case.check(&session.translate(&input, &Request::default()).unwrap(), &all[..1]);
            case.check(&session.translate(&input, &everything).unwrap(), &all);

            let (mut distinct, mut seen) = (all.clone(), HashSet::new());
            distinct.retain(|(text, _)| seen.insert(text.clone()));
            case.check(&session.translate(&input, &everything.distinct()).unwrap(), &distinct);

            let statistics =
                session.forest(&input, Stage::Rescored).unwrap().unwrap().statistics(1.0).unwrap();
            assert!(
                (statistics.log_partition
                    - all.iter().map(|(_, score)| score.exp()).sum::<f64>().ln())
                .abs()
                    < 1e-3
            );

            for target in [&all.choose(&mut random).unwrap().0, "u v"] {
                let mut forced = input.clone();
                forced.force(Input::from_text(target)).unwrap();
                let expected: Vec<_> =
                    all.iter().filter(|(text, _)| text == target).cloned().collect();
                case.check(&session.translate(&forced, &everything).unwrap(), &expected);
            }
        }
    }
    assert!(derivations > 20_000, "the cases are too easy: {derivations} derivations");
}

#[test]
fn a_pruned_search_gives_true_derivations_whatever_came_before() {
    let mut random = Random::seed_from_u64(2);
    for _ in 0..100 {
        let case = Case::random(&mut random);
        let mut search = case.decoder.config().search;
        (search.pop_limit, search.beam) =
            (random.random_range(1..5), Some(random.random_range(0.0..3.0)));
        let narrow = case.decoder.with_search(search).unwrap();
        let mut session = narrow.session();
        for _ in 0..3 {
            let (input, paths) = random_input(&mut random, false);
            let best =
                session.translate(&input, &Request::default().explained()).unwrap().remove(0);
            let fresh = narrow.session().translate(&input, &Request::default()).unwrap().remove(0);
            assert_eq!((&best.text, best.score), (&fresh.text, fresh.score));
            assert!(
                (best.derivation.iter().map(|step| f64::from(step.score)).sum::<f64>()
                    - best.score)
                    .abs()
                    < 1e-3
            );
            if session
                .forest(&input, Stage::Parsed)
                .unwrap()
                .unwrap()
                .statistics(1.0)
                .unwrap()
                .derivations
                < MOST_DERIVATIONS
            {
                assert!(
                    case.enumerate(&paths).iter().any(
                        |(text, score)| *text == best.text && (score - best.score).abs() < 1e-3
                    )
                );
            }
        }
    }
}
