use mori_trees::{Algorithm, Budget, Error, Term, Tree, Weight};
use rand::Rng;

use crate::oracle::{Rules, assert_close, budget, grammar, seeds, show, summed};

const FLOOR: f64 = 2e-5;

/// Checks a list of the best against all that is above the floor.
fn assert_top(found: &[(Term, Weight)], count: usize, mut expected: Vec<(String, f64)>) {
    expected.sort_by(|a, b| b.1.total_cmp(&a.1));
    assert!(found.len() <= count && found.len() >= expected.len().min(count));
    for (rank, (term, weight)) in found.iter().enumerate() {
        match expected.get(rank) {
            Some(own) => assert_close(weight.value(), own.1, term),
            None => assert!(weight.value() < FLOOR * 1.001),
        }
    }
    for (term, weight) in found.iter().filter(|(_, weight)| weight.value() > FLOOR * 1.001) {
        let is_it = |own: &(String, f64)| {
            own.0 == term.to_string() && (own.1 / weight.value() - 1.0).abs() < 1e-9
        };
        expected.swap_remove(expected.iter().position(is_it).expect("a derivation not yet listed"));
    }
}

fn best_of_each(mut all: Vec<(String, f64)>) -> Vec<(String, f64)> {
    all.sort_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
    all.dedup_by(|a, b| a.0 == b.0);
    all
}

#[test]
fn the_best_are_those_of_enumeration() {
    for mut random in seeds(150) {
        let (rules, count) = (Rules::random(&mut random, true), random.random_range(0..25));
        let (own, all) = (rules.grammar(), rules.derivations(0, FLOOR));
        let spelled = |spell: fn(&Tree) -> String| {
            Vec::from_iter(all.iter().map(|(tree, weight)| (spell(tree), *weight)))
        };
        let budget = &mut Budget::default();
        assert_top(&own.best(count, budget).unwrap(), count, spelled(show));
        assert_top(&own.best_distinct(count, budget).unwrap(), count, best_of_each(spelled(show)));
        for algorithm in [Algorithm::BestFirst, Algorithm::AStar] {
            for count in [1, count] {
                assert_top(&own.search(algorithm, count, budget).unwrap().0, count, spelled(show));
            }
        }
        let words = spelled(|tree| Vec::from_iter(tree.leaves().cloned()).join(" "));
        assert_top(&own.yields().best_distinct(count, budget).unwrap(), count, best_of_each(words));
    }
}

#[test]
fn every_search_lists_the_same_paths() {
    for mut random in seeds(150) {
        let mut text = "q0\n".to_owned();
        for rule in 0..12 {
            let [from, to] = [5, 7].map(|count| random.random_range(0..count));
            let next = if to < 5 { format!(" q{to}") } else { String::new() };
            text += &format!("q{from} -> w{rule} x{next} # {}\n", random.random_range(0.05..0.95));
        }
        let (own, count) = (grammar(&text), random.random_range(0..40));
        let weights = |algorithm| {
            let (found, _) = own.search(algorithm, count, &mut Budget::default()).unwrap();
            let terms = Vec::from_iter(found.iter().map(|(term, _)| term.to_string()));
            assert!((1..terms.len()).all(|rank| !terms[..rank].contains(&terms[rank])));
            Vec::from_iter(found.iter().map(|(_, weight)| weight.value()))
        };
        let expected = weights(Algorithm::Viterbi);
        for algorithm in [Algorithm::BestFirst, Algorithm::AStar, Algorithm::Eppstein] {
            let found = weights(algorithm);
            assert_eq!(found.len(), expected.len());
            found
                .iter()
                .zip(&expected)
                .for_each(|(&found, &expected)| assert_close(found, expected, &text));
        }
    }
}

#[test]
fn a_search_refuses_what_it_would_get_wrong_and_ends_in_free_cycles() {
    let search = |text, algorithm| grammar(text).search(algorithm, 9, &mut budget());
    assert!(search("p\np -> a # 0.5\np -> g(q) # 10\nq -> b # 0.1", Algorithm::AStar).is_err());
    assert!(search("p\np -> f(p p) # 0.1\np -> a", Algorithm::Eppstein).is_err());
    for algorithm in [Algorithm::BestFirst, Algorithm::AStar, Algorithm::Eppstein] {
        assert_eq!(search("q\nq -> r\nr -> q\nq -> a # 0.5", algorithm).unwrap().0.len(), 9);
    }
}

#[test]
fn counts_are_those_of_enumeration() {
    for mut random in seeds(40) {
        let rules = Rules::random(&mut random, false);
        assert_eq!(rules.grammar().derivation_count(), rules.derivations(0, 0.0).len() as f64);
    }
    assert_eq!(grammar("q\nq -> f(q q)\nq -> a").derivation_count(), f64::INFINITY);
    assert_eq!(grammar("q\nq -> f(q q)").derivation_count(), 0.0);
}

#[test]
fn weights_above_one_are_fine_unless_a_cycle_gains() {
    // Best-first search settles `p` too early here.
    let own = grammar("p\np -> a # 0.5\np -> g(q) # 10\nq -> b # 0.1\nq -> g(p) # 0.05");
    let best = own.best(3, &mut budget()).unwrap();
    assert_eq!(
        Vec::from_iter(best.iter().map(|(_, weight)| weight.to_string())),
        ["1", "0.5", "0.5"]
    );
    assert!(matches!(
        grammar("q\nq -> g(q) # 1.01\nq -> a").best(1, &mut budget()),
        Err(Error::Unbounded(_))
    ));
}

#[test]
fn free_cycles_end() {
    let own = grammar("q\nq -> r\nr -> q\nq -> a # 0.5\nr -> b # 0.25");
    assert_eq!(own.best(50, &mut budget()).unwrap().len(), 50);
    assert_eq!(own.best_distinct(usize::MAX, &mut budget()).unwrap().len(), 2);
    let growing = grammar("q\nq -> q\nq -> g(q) # 0.5\nq -> a");
    assert_close(
        growing.best_distinct(10, &mut budget()).unwrap()[9].1.value(),
        0.5f64.powi(9),
        "",
    );
}

#[test]
fn deep_and_huge_derivations_do_not_crash() {
    let chain: String =
        (0..20_000).map(|state| format!("q{state} -> g(q{}) # 0.5\n", state + 1)).collect();
    let deep = grammar(&format!("q0\n{chain}q20000 -> a\nq20000 -> b"));
    let best = deep.best_distinct(2, &mut Budget::default()).unwrap();
    assert_eq!(
        (best[1].0.size(), best[1].0.to_tree(), &*best[1].1.to_string()),
        (20_001, None, "2.512388e-6021")
    );

    let doubling: String =
        (0..80).map(|state| format!("q{state} -> f(q{0} q{0})\n", state + 1)).collect();
    let huge = grammar(&format!("q0\n{doubling}q80 -> a"));
    assert!(matches!(huge.best(1, &mut budget()), Err(Error::Budget(_))));
    assert!(matches!(huge.sample(1, || 0.5, &mut budget()), Err(Error::Budget(_))));
}

#[test]
fn samples_follow_the_weights() {
    for mut random in seeds(12) {
        let rules = Rules::random(&mut random, true);
        let (own, count) = (rules.grammar(), 3000);
        let total = own.total_weight().unwrap().value();
        let drawn = own.sample(count, || random.random(), &mut Budget::default()).unwrap();
        for (tree, share) in
            summed(drawn.iter().map(|(term, _)| (term.to_tree().unwrap(), 1.0 / count as f64)))
        {
            assert!(
                share < 0.01 || (share - rules.weight(&tree) / total).abs() < 0.035,
                "{} in\n{own}",
                show(&tree)
            );
        }
    }
}
