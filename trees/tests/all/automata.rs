use mori_trees::{Budget, Direction, Error, Grammar, Semiring, Term, Tree};
use rand::Rng;

use crate::oracle::{
    Rules, all_trees, assert_close, assert_weights, budget, grammar, seeds, summed,
};

fn holds(weight: f64) -> f64 {
    f64::from(weight > 0.0)
}

/// The result, unless the budget ran out, which only cycles may make it do.
fn within_budget(outcome: mori_trees::Result<Grammar>, original: &Grammar) -> Option<Grammar> {
    outcome
        .inspect_err(|error| {
            assert!(matches!(error, Error::Budget(_)) && original.derivation_count().is_infinite())
        })
        .ok()
}

#[test]
fn other_forms_keep_the_weights() {
    let trees = all_trees(5);
    for mut random in seeds(60) {
        let rules = Rules::random(&mut random, true);
        let own = rules.grammar();
        let without_epsilons = own.clone().without_epsilons(&mut budget()).unwrap();
        assert!(without_epsilons.to_string().lines().all(|line| !line.contains("-> q")));
        let forms = [
            own.clone(),
            own.normal_form(),
            without_epsilons,
            own.clone().trimmed(),
            grammar(&own.to_string()),
            grammar(&own.to_automaton(Direction::BottomUp).unwrap()),
            grammar(&own.to_automaton(Direction::TopDown).unwrap()),
            grammar(&own.clone().with_semiring(Semiring::Log).to_string()),
        ];
        let expected = summed(trees.iter().map(|tree| (tree.clone(), rules.weight(tree))));
        forms.iter().for_each(|form| assert_weights(form, &trees, |tree| expected[tree]));
        assert_weights(&own.clone().with_semiring(Semiring::Tropical), &trees, |tree| {
            rules.weights(tree, &f64::max)[0]
        });
        assert_eq!(own.is_empty(), rules.derivations(0, 1e-6).is_empty(), "{own}");
    }
}

#[test]
fn normalising_makes_sums_of_one() {
    let trees = all_trees(4);
    for mut random in seeds(40) {
        let rules = Rules::random(&mut random, true);
        let sum =
            |state| rules.0.iter().filter(|rule| rule.0 == state).map(|rule| rule.2).sum::<f64>();
        let total = rules.grammar().total_weight().unwrap().value();
        if total > 0.0 {
            assert_weights(&rules.grammar().normalized_globally().unwrap(), &trees, |tree| {
                rules.weight(tree) / total
            });
        }
        let finite = Rules::random(&mut random, false);
        assert_close(finite.grammar().normalized().total_weight().unwrap().value(), 1.0, "");
        assert_close(
            finite.grammar().total_weight().unwrap().value(),
            finite.derivations(0, 0.0).iter().map(|own| own.1).sum(),
            "",
        );
        if rules.0.iter().all(|rule| !rule.1.label.starts_with('q')) {
            let scaled = Rules(
                rules
                    .0
                    .iter()
                    .map(|(state, right, own)| (*state, right.clone(), own / sum(*state)))
                    .collect(),
            );
            assert_weights(&rules.grammar().normalized(), &trees, |tree| scaled.weight(tree));
        }
    }
}

#[test]
fn sums_round_cycles_are_least_solutions() {
    let total = |text| grammar(text).total_weight().map(|total| total.value());
    assert_close(total("q\nq -> f(q q) # 0.5\nq -> a # 0.5").unwrap(), 1.0, "a double root");
    assert_close(
        total("q\nq -> f(q q) # 0.75\nq -> a # 0.25").unwrap(),
        1.0 / 3.0,
        "the lesser root",
    );
    assert_close(total("q\nq -> g(r) # 0.999999\nr -> q\nq -> a").unwrap(), 1e6, "a slow series");
    assert!(total("q\nq -> g(q)\nq -> a").is_err());
    // Too many states for Newton's method.
    let ring = |weight| {
        let rules =
            (0..600).map(|at| format!("q{at} -> g(q{}) # {weight}\nq{at} -> a\n", (at + 1) % 600));
        grammar(&format!("q0\n{}", String::from_iter(rules))).total_weight()
    };
    assert_close(ring(0.999).unwrap().value(), 1000.0, "a long cycle");
    assert!(ring(1.001).is_err());
    assert!(total("q\nq -> f(q q) # 0.51\nq -> a # 0.5").is_err());
}

#[test]
fn union_intersection_and_complement() {
    let (trees, alphabet) = (all_trees(5), [grammar("f(g(a) b)")]);
    for mut random in seeds(60) {
        let [a, b] = [(); 2].map(|()| Rules::random(&mut random, true));
        let (first, second) = (a.grammar(), b.grammar());
        assert_weights(&first.union(&second).unwrap(), &trees, |tree| {
            a.weight(tree) + b.weight(tree)
        });
        assert_weights(&first.intersection(&second, &mut budget()).unwrap(), &trees, |tree| {
            a.weight(tree) * b.weight(tree)
        });
        assert_weights(&first.intersection(&first, &mut budget()).unwrap(), &trees, |tree| {
            a.weight(tree).powi(2)
        });
        assert_weights(&first.complement(&alphabet, &mut budget()).unwrap(), &trees, |tree| {
            1.0 - holds(a.weight(tree))
        });
    }
}

#[test]
fn one_derivation_for_each_tree() {
    let (trees, mut finished) = (all_trees(5), [0; 3]);
    for mut random in seeds(100) {
        let is_cyclic = random.random();
        let rules = Rules::random(&mut random, is_cyclic);
        let own = rules.grammar();
        let expected = summed(trees.iter().map(|tree| (tree.clone(), rules.weight(tree))));
        let operations = [Grammar::determinized, Grammar::minimized, Grammar::disambiguated];
        for (index, operation) in operations.into_iter().enumerate() {
            let Some(result) = within_budget(operation(&own, &mut Budget::new(4000)), &own) else {
                continue;
            };
            finished[index] += usize::from(is_cyclic);
            assert_weights(&result, &trees, |tree| expected[tree]);
            // The best derivation is the sum only if it is alone.
            assert_weights(&result.clone().with_semiring(Semiring::Tropical), &trees, |tree| {
                expected[tree]
            });
            assert!(index == 2 || result.is_deterministic_bottom_up());
            if !is_cyclic {
                assert_eq!(
                    result.derivation_count(),
                    summed(rules.derivations(0, 0.0)).len() as f64
                );
            }
        }
        let boolean = own.with_semiring(Semiring::Boolean).minimized(&mut budget()).unwrap();
        assert_weights(&boolean, &trees, |tree| holds(expected[tree]));
    }
    assert!(finished.iter().all(|&count| count > 20), "{finished:?}");
}

/// Myhill and Nerode: subtrees share a state when all contexts weigh them in proportion.
#[test]
fn minimising_leaves_one_state_for_each_class_of_subtrees() {
    fn cuts(tree: &Tree) -> Vec<(Tree, Tree)> {
        let mut all = vec![(tree.clone(), Tree::leaf("hole"))];
        for (index, child) in tree.children.iter().enumerate() {
            for (subtree, context) in cuts(child) {
                all.push((subtree, tree.clone()));
                all.last_mut().unwrap().1.children[index] = context;
            }
        }
        all
    }
    for mut random in seeds(80) {
        let rules = Rules::random(&mut random, false);
        let mut rows = std::collections::BTreeMap::<Tree, Vec<_>>::new();
        for (tree, weight) in summed(rules.derivations(0, 0.0)) {
            cuts(&tree).into_iter().for_each(|(subtree, context)| {
                rows.entry(subtree).or_default().push((context, weight))
            });
        }
        let classes =
            rows.into_values().map(|mut row| {
                row.sort_by(|a, b| a.0.cmp(&b.0));
                Vec::from_iter(row.iter().map(|(context, weight)| {
                    (context.clone(), format!("{:.6e}", weight / row[0].1))
                }))
            });
        let minimal = rules.grammar().minimized(&mut Budget::default()).unwrap();
        // A start that only names the final states is not a state of the automaton.
        let extra = usize::from(minimal.to_string().contains("-> q"));
        assert_eq!(
            minimal.state_count() - extra,
            std::collections::BTreeSet::from_iter(classes).len(),
            "{minimal}"
        );
    }
}

#[test]
fn what_cannot_be_determinised_can_be_unambiguous() {
    let own = grammar("s\ns -> l(p)\ns -> r(q)\np -> g(p) # 0.5\nq -> g(q) # 0.25\np -> a\nq -> a");
    assert_eq!(own.determinized(&mut Budget::new(1000)).unwrap_err(), Error::Budget(1000));
    assert_eq!(own.disambiguated(&mut Budget::new(1000)).unwrap().rule_count(), 6);
}

#[test]
fn equivalence_finds_a_tree_that_differs() {
    let (trees, mut verdicts) = (all_trees(5), [0; 2]);
    for mut random in seeds(120) {
        let a = Rules::random(&mut random, true);
        let mut b = a.clone();
        let changed = random.random_range(0..b.0.len());
        b.0[changed].2 *= [0.0, 0.5].get(random.random_range(0..2)).unwrap();
        let (first, second) =
            (a.grammar(), b.grammar().without_epsilons(&mut budget()).unwrap().normal_form());
        let found = [
            first.counterexample(&second, &mut budget()),
            first.weighted_counterexample(&second, &mut budget()),
        ];
        for (found, view) in found.into_iter().zip([holds, |weight| weight]) {
            let differs = |tree: &Tree| {
                (view(a.weight(tree)) - view(b.weight(tree))).abs() > 1e-7 * view(a.weight(tree))
            };
            verdicts[usize::from(found == Ok(None))] += 1;
            match found.unwrap() {
                Some(tree) => {
                    assert!(differs(&tree.to_tree().unwrap()), "{tree} in\n{first}\n{second}")
                }
                None => assert!(!trees.iter().any(differs), "{first}\n{second}"),
            }
        }
        assert_eq!(first.weighted_counterexample(&first.normal_form(), &mut budget()), Ok(None));
    }
    assert!(verdicts.iter().all(|&count| count > 30), "{verdicts:?}");
}

#[test]
fn strings_are_the_yields_of_trees() {
    // Strings that end in `b`, with 0.5 for each word before that.
    let regular = grammar("s\ns -> a s # 0.5\ns -> b s # 0.5\ns -> t\nt -> b");
    let constraint = |words: &[&String]| {
        if words[words.len() - 1] == "b" { 0.5f64.powi(words.len() as i32 - 1) } else { 0.0 }
    };
    let trees = all_trees(5);
    for mut random in seeds(40) {
        let cyclic = Rules::random(&mut random, true);
        let both = regular.intersection(&cyclic.grammar(), &mut budget()).unwrap();
        assert_weights(&both, &trees, |tree| {
            cyclic.weight(tree) * constraint(&Vec::from_iter(tree.leaves()))
        });

        // Here `b` stands for the empty string.
        let rules = Rules::random(&mut random, false);
        let strings = grammar(&rules.grammar().to_string().replace('b', "*e*")).yields();
        let forms = [
            strings.clone(),
            grammar(&strings.to_string()),
            strings.normal_form(),
            strings.clone().without_epsilons(&mut budget()).unwrap(),
            strings.parse_trees(),
            strings.monadic(&mut Budget::default()).unwrap(),
        ];
        let derivations = rules.derivations(0, 0.0);
        for length in [0, 2, 3] {
            let fits = derivations
                .iter()
                .filter(|(tree, _)| tree.leaves().filter(|&word| word == "a").count() == length);
            let (expected, string) =
                (fits.map(|own| own.1).sum(), Term::from_words(vec!["a"; length]));
            forms.iter().for_each(|form| {
                assert_close(form.weight_of(&string, &budget()).unwrap().value(), expected, form)
            });
        }
    }
}
