//! Each search against a slow and obvious one, on seeded random grammars.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use rand::{Rng, SeedableRng};

use super::biparser::search;
use super::chart::{Cell, Chart};
use super::estimates::Estimates;
use super::grammar::{Order, Rule, Weights};
use super::parse::expected_rules;
use super::spans::{DOUBT, Merits, spans};
use super::{Decoding, Options, Parse, Search};

type Links = Vec<(usize, usize)>;

/// A fifth of the links are impossible.
fn random_weights(seed: u64, lengths: [usize; 2]) -> Weights {
    let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut draw = |count, lowest: f64| -> Vec<f64> {
        (0..count).map(|_| random.random_range(lowest..0.0)).collect()
    };
    let possible = |weight| if weight < -12.0 { f64::NEG_INFINITY } else { weight };
    Weights {
        brackets: draw(2, -2.0).try_into().unwrap(),
        links: draw(lengths[0] * lengths[1], -15.0).into_iter().map(possible).collect(),
        unlinked: lengths.map(|length| draw(length, -9.0)),
    }
}

/// Three grammars for each pair of lengths whose sum is at most `words`.
fn cases(words: usize) -> impl Iterator<Item = Weights> {
    let lengths = (1..words).flat_map(move |one| (1..=words - one).map(move |other| [one, other]));
    (0..)
        .zip(lengths.flat_map(|lengths| [lengths; 3]))
        .map(|(seed, lengths)| random_weights(seed, lengths))
}

/// Weights under which source word `i` belongs with target word `order[i]` alone.
fn permuted(order: &[usize]) -> Weights {
    let mut links = vec![-30.0; order.len().pow(2)];
    order
        .iter()
        .enumerate()
        .for_each(|(source, target)| links[source * order.len() + target] = -1.0);
    Weights { brackets: [-0.7, -2.0], links, unlinked: [0, 1].map(|_| vec![-8.0; order.len()]) }
}

fn parse(weights: &Weights, options: &Options) -> Parse {
    let mut chart = Chart::default();
    let found = search(&mut chart, weights, options);
    Parse::choose(&chart.forest, found, weights, options.decoding)
}

fn viterbi(search: Search) -> Options {
    Options { search, decoding: Decoding::Viterbi, ..Options::default() }
}

fn links_of(rules: &[Rule]) -> Links {
    let link = |rule: &Rule| match *rule {
        Rule::Link { source, target } => Some((source.into(), target.into())),
        _ => None,
    };
    rules.iter().filter_map(link).collect()
}

/// Every derivation of two spans, straight from the definition of the grammar.
fn enumerate(source: Range<u8>, target: Range<u8>) -> Vec<Vec<Rule>> {
    let mut all = match [source.len(), target.len()] {
        [1, 0] => return vec![vec![Rule::Unlinked { side: 0, word: source.start }]],
        [0, 1] => return vec![vec![Rule::Unlinked { side: 1, word: target.start }]],
        [0, _] | [_, 0] => return Vec::new(),
        [1, 1] => vec![vec![Rule::Link { source: source.start, target: target.start }]],
        _ => Vec::new(),
    };
    for i in source.start..=source.end {
        for j in target.start..=target.end {
            let (early, late) = (target.start..j, j..target.end);
            for (order, one, other) in
                [(Order::Straight, early.clone(), late.clone()), (Order::Inverted, late, early)]
            {
                if (i == source.start && one.is_empty()) || (i == source.end && other.is_empty()) {
                    continue;
                }
                let seconds = enumerate(i..source.end, other);
                if seconds.is_empty() {
                    continue;
                }
                for first in enumerate(source.start..i, one) {
                    let bracket = |second| [&[Rule::Bracket(order)], &first[..], second].concat();
                    all.extend(seconds.iter().map(|second| bracket(second)));
                }
            }
        }
    }
    all
}

#[track_caller]
fn assert_near(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-5, "{found} is not {expected}");
}

#[test]
fn exact_search_equals_enumeration() {
    let (mut chart, mut enumerated) = (Chart::default(), BTreeMap::new());
    for weights in cases(7) {
        let [sources, targets] = weights.lengths().map(|length| length as u8);
        let all = enumerated
            .entry([sources, targets])
            .or_insert_with(|| enumerate(0..sources, 0..targets));
        let score = |rules: &Vec<Rule>| rules.iter().map(|&rule| weights.of(rule)).sum::<f64>();
        let best = parse(&weights, &viterbi(Search::Exact));
        assert!(all.contains(&best.rules));
        assert_near(best.log_probability(), all.iter().map(score).fold(f64::MIN, f64::max));

        let total: f64 = all.iter().map(|rules| score(rules).exp()).sum();
        let mut expected = BTreeMap::<Rule, f64>::new();
        for rules in all.iter() {
            let share = score(rules).exp() / total;
            rules.iter().for_each(|&rule| *expected.entry(rule).or_default() += share);
        }
        let gain = |rules: &Vec<Rule>| -> f64 {
            let links = rules.iter().filter(|rule| matches!(rule, Rule::Link { .. }));
            links.map(|link| expected[link] - 0.5).sum()
        };
        let safest = parse(&weights, &Options { search: Search::Exact, ..Options::default() });
        assert_near(gain(&safest.rules), all.iter().map(gain).fold(f64::MIN, f64::max));

        let (root, _) = search(&mut chart, &weights, &viterbi(Search::Exact));
        let (log_total, uses) = expected_rules(&chart.forest, root, &weights);
        assert_near(log_total, total.ln());
        uses.for_each(|(rule, count)| *expected.get_mut(&rule).unwrap() -= count);
        expected.values().for_each(|&rest| assert_near(rest, 0.0));
    }
}

#[test]
fn every_set_of_links_can_be_derived() {
    let sets: BTreeSet<Links> = enumerate(0..3, 0..3).iter().map(|rules| links_of(rules)).collect();
    // With 0, 1, 2 and 3 links.
    assert_eq!(sets.len(), 1 + 9 + 18 + 6);
}

#[test]
fn the_permutations_that_parse_are_counted_by_the_schroeder_numbers() {
    for (length, expected) in [(1usize, 1), (2, 2), (3, 6), (4, 22), (5, 90)] {
        let digits = |code: usize| (0..length as u32).map(move |at| code / length.pow(at) % length);
        let orders = (0..length.pow(length as u32)).map(|code| digits(code).collect::<Vec<_>>());
        let parses = |order: &Vec<usize>| {
            let links: Links = order.iter().copied().enumerate().collect();
            (0..length).all(|word| order.contains(&word))
                && links_of(&parse(&permuted(order), &viterbi(Search::Exact)).rules) == links
        };
        assert_eq!(orders.filter(parses).count(), expected);
    }
}

#[test]
fn searches_that_prune_nothing_are_exact() {
    let mut chart = Chart::default();
    for weights in cases(11) {
        let mut summary = |kind| {
            let options =
                Options { beam_width: usize::MAX, span_margin: f64::INFINITY, ..viterbi(kind) };
            let (root, _) = search(&mut chart, &weights, &options);
            (chart.forest.edge_count(), expected_rules(&chart.forest, root, &weights).0)
        };
        let (edges, total) = summary(Search::Exact);
        for pruned in [summary(Search::Beam), summary(Search::Spans)] {
            assert_eq!(pruned.0, edges);
            assert_near(pruned.1, total);
        }
    }
}

#[test]
fn the_narrowest_searches_still_cover_each_word_once() {
    for weights in cases(12) {
        let exact = parse(&weights, &viterbi(Search::Exact)).log_probability();
        for kind in [Search::Beam, Search::Spans] {
            let found =
                parse(&weights, &Options { beam_width: 0, span_margin: 0.0, ..viterbi(kind) });
            assert!(found.search() == kind && found.log_probability() <= exact + 1e-9);
            let mut uses = weights.lengths().map(|length| vec![0; length]);
            for rule in found.rules {
                let words = match rule {
                    Rule::Bracket(_) => vec![],
                    Rule::Link { source, target } => vec![(0, source), (1, target)],
                    Rule::Unlinked { side, word } => vec![(side, word)],
                };
                words.into_iter().for_each(|(side, word)| uses[side as usize][word as usize] += 1);
            }
            assert!(uses.iter().flatten().all(|&count| count == 1));
        }
    }
}

#[test]
fn span_pruning_keeps_the_cells_that_scoring_each_one_would() {
    for weights in cases(12) {
        let (estimates, lengths) = (Estimates::new(&weights), weights.lengths());
        // Model 1, with the words of `side` explained from inside the cell or from outside it.
        let merit = |side: usize, own: &Range<usize>, other: &Range<usize>| -> f64 {
            let explain = |word| {
                let partners =
                    (0..lengths[1 - side]).filter(|at| other.contains(at) == own.contains(&word));
                let links: f64 = partners.map(|at| estimates.link(side, word, at)).sum();
                (links + estimates.unlinked[side][word] + DOUBT).ln()
            };
            (0..lengths[side]).map(explain).sum()
        };
        let is_kept = |side: usize, own: &Range<usize>, other: &Range<usize>| {
            spans(lengths[side])
                .all(|rival| merit(side, own, other) >= merit(side, &rival, other) - 2.0)
        };
        let mut expected = BTreeSet::new();
        for source in spans(lengths[0]) {
            for target in spans(lengths[1]) {
                if is_kept(0, &source, &target) && is_kept(1, &target, &source) {
                    expected.insert(Cell::new(source.clone(), target).key());
                }
            }
        }
        let cells = Merits::new(&estimates).cells_within(2.0).unwrap();
        assert_eq!(cells.into_iter().map(Cell::key).collect::<BTreeSet<_>>(), expected);
    }
}

#[test]
fn a_long_pair_with_nested_inversions_is_recovered() {
    // Flipping bits of the position swaps blocks within blocks.
    let order: Vec<usize> = (0..40).map(|word| ((word + 16) % 40) ^ 0b101).collect();
    let expected: Links = order.iter().copied().enumerate().collect();
    for (asked, used) in [
        (Search::Beam, Search::Beam),
        (Search::Spans, Search::Spans),
        (Search::Exact, Search::Beam),
    ] {
        let found = parse(&permuted(&order), &viterbi(asked));
        assert_eq!((links_of(&found.rules), found.search()), (expected.clone(), used));
    }
}
