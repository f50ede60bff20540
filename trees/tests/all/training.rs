use mori_trees::{Budget, Grouping, Term, Tree};

use crate::oracle::*;

/// How often a rule is expected: the derivative of the log likelihood by the log of its weight.
fn expected_counts(weights: &[f64], log_likelihood: impl Fn(&[f64]) -> f64) -> Vec<f64> {
    let nudged = |rule: usize, by: f64| {
        let mut weights = weights.to_vec();
        weights[rule] *= by.exp();
        log_likelihood(&weights)
    };
    (0..weights.len()).map(|rule| (nudged(rule, 1e-4) - nudged(rule, -1e-4)) / 2e-4).collect()
}

fn shares<G: PartialEq>(values: &[f64], group: impl Fn(usize) -> G) -> Vec<f64> {
    let sum = |own| {
        (0..values.len())
            .filter(|&other| group(other) == group(own))
            .map(|other| values[other])
            .sum::<f64>()
    };
    (0..values.len())
        .map(|own| if values[own] > 0.0 { values[own] / sum(own) } else { 0.0 })
        .collect()
}

fn assert_rules(text: &str, expected: &[f64]) {
    let found = text
        .lines()
        .filter_map(|line| line.rsplit_once(" # ")?.1.split(' ').next()?.parse::<f64>().ok());
    let (found, expected) = (
        Vec::from_iter(found.filter(|&own| own > 0.0)),
        Vec::from_iter(expected.iter().filter(|&&own| own > 0.0)),
    );
    assert_eq!(found.len(), expected.len(), "{text}");
    found.iter().zip(expected).for_each(|(found, expected)| {
        assert!((found - expected).abs() < 1e-4, "{expected}: {text}")
    });
}

#[test]
fn an_iteration_on_trees_gives_the_shares_of_the_expected_counts() {
    for mut random in seeds(40) {
        let mut rules = Rules::random(&mut random, true);
        // A rule for a leaf keeps the epsilon cycles well below one after normalising.
        rules.0.extend((0..3).map(|state| (state, Tree::leaf("a"), 0.5)));
        let with = |weights: &[f64]| {
            Rules(
                rules
                    .0
                    .iter()
                    .zip(weights)
                    .map(|(rule, &own)| (rule.0, rule.1.clone(), own))
                    .collect(),
            )
        };
        let start =
            shares(&Vec::from_iter(rules.0.iter().map(|rule| rule.2)), |rule| rules.0[rule].0);
        let trees: Vec<_> = all_trees(4).into_iter().zip((1..4).cycle().map(f64::from)).collect();
        let derived: Vec<_> = trees.iter().filter(|(tree, _)| rules.weight(tree) > 0.0).collect();
        let likelihood = |weights: &[f64]| {
            derived.iter().map(|(tree, count)| count * with(weights).weight(tree).ln()).sum()
        };

        let (mut own, examples) = (
            rules.grammar(),
            Vec::from_iter(trees.iter().map(|(tree, count)| (tree.into(), *count))),
        );
        let training = own.train(&examples, 1, &budget()).unwrap();
        assert_eq!(training.underivable.len(), trees.len() - derived.len());
        assert_close(training.log_likelihoods[0].exp(), f64::exp(likelihood(&start)), &own);
        assert_rules(
            &own.to_string(),
            &shares(&expected_counts(&start, likelihood), |rule| rules.0[rule].0),
        );
        assert!(
            own.train(&examples, 4, &budget())
                .unwrap()
                .log_likelihoods
                .is_sorted_by(|a, b| *a <= b + 1e-9)
        );
    }
}

#[test]
fn an_iteration_on_pairs_does_too() {
    for (index, mut random) in seeds(36).enumerate() {
        let powers = Powers {
            copies: index % 4 == 0,
            deletes: true,
            extended: true,
            weighted: true,
            total: true,
            deterministic: false,
        };
        let (rules, to_strings) = (Rewrites::random(&mut random, powers), index % 2 == 1);
        let grouping = [Grouping::Joint, Grouping::Conditional, Grouping::State][index % 3];
        let group = |rule: usize| {
            let (state, left, ..) = &rules.0[rule];
            (
                *state,
                [left.label.rsplit(':').next().unwrap().to_owned(), show(left), String::new()]
                    [index % 3]
                    .clone(),
            )
        };
        let with = |weights: &[f64]| {
            Rewrites(
                rules
                    .0
                    .iter()
                    .zip(weights)
                    .map(|(rule, &own)| (rule.0, rule.1.clone(), rule.2.clone(), own))
                    .collect(),
            )
        };
        let view =
            |tree: &Tree| if to_strings { Term::from_words(tree.leaves()) } else { tree.into() };
        let pairs = all_trees(3)
            .into_iter()
            .filter(|tree| rules.can_list(tree))
            .filter_map(|tree| Some((view(rules.outputs(0, &tree).keys().next()?), tree)));
        let pairs: Vec<_> = pairs.collect();
        let likelihood = |weights: &[f64]| {
            let model = with(weights);
            let weight = |(output, input): &(Term, Tree)| {
                model
                    .outputs(0, input)
                    .iter()
                    .filter(|own| view(own.0) == *output)
                    .map(|own| own.1)
                    .sum::<f64>()
            };
            pairs.iter().map(|pair| weight(pair).ln()).sum()
        };
        let start = shares(&Vec::from_iter(rules.0.iter().map(|rule| rule.3)), group);

        let mut own = if to_strings { rules.transducer().yields() } else { rules.transducer() };
        let examples: Vec<_> =
            pairs.iter().map(|(output, input)| (input.into(), output.clone(), 1.0)).collect();
        own.train(&examples, grouping, 1, &Budget::default()).unwrap();
        assert_rules(&own.to_string(), &shares(&expected_counts(&start, likelihood), group));
    }
}

#[test]
fn strings_train_a_grammar_with_unary_cycles() {
    // In `a a`, each of the three nodes goes round the cycle once on average.
    let mut own = grammar("s\ns -> s # 2\ns -> s s\ns -> a");
    own.train(&[(Term::from_words(["a", "a"]), 1.0)], 1, &budget()).unwrap();
    assert_rules(&own.to_string(), &[3.0 / 6.0, 1.0 / 6.0, 2.0 / 6.0]);
}

#[test]
fn tied_rules_pool_their_counts() {
    let mut own = grammar("s\ns -> f(p q)\np -> a @ 1\np -> b\np -> c\nq -> a @ 1\nq -> b");
    let example = |text, count| (Term::from(&Tree::from_penn(text).unwrap()), count);
    own.train(
        &[example("(f a b)", 2.0), example("(f b a)", 1.0), example("(f c b)", 2.0)],
        1,
        &budget(),
    )
    .unwrap();
    assert_rules(&own.to_string(), &[1.0, 0.3, 0.7 / 3.0, 1.4 / 3.0, 0.3, 0.7]);
}
