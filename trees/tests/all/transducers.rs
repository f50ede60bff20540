use mori_trees::{Budget, Cascade, Error, Grammar, Semiring, Strategy, Term, Tree};
use rand::Rng;

use crate::oracle::*;

fn any_powers(random: &mut Random) -> Powers {
    Powers {
        copies: random.random_bool(0.3),
        deletes: random.random(),
        extended: random.random(),
        weighted: true,
        ..Powers::default()
    }
}

/// Some of a grammar's trees, the small ones first, and some that it should not have.
fn assert_language(found: &Grammar, expected: &Weighted) {
    let mut trees: Vec<_> = expected.keys().cloned().collect();
    trees.sort_by_key(|tree| tree.subtrees().count());
    trees.truncate(20);
    assert_weights(found, &[trees, all_trees(3)].concat(), |tree| {
        expected.get(tree).copied().unwrap_or(0.0)
    });
    assert_close(found.total_weight().unwrap().value(), expected.values().sum(), found);
}

/// A finite grammar of small trees.
fn small_input(random: &mut Random, most: usize) -> (Grammar, Weighted) {
    loop {
        let rules = Rules::random(random, false);
        let trees = summed(rules.derivations(0, 0.0));
        if trees.keys().all(|tree| tree.subtrees().count() <= most) {
            return (rules.grammar(), trees);
        }
    }
}

#[test]
fn forward_application_gives_every_output() {
    for mut random in seeds(150) {
        let powers = any_powers(&mut random);
        let (rules, (input, trees)) =
            (Rewrites::random(&mut random, powers), small_input(&mut random, 4));
        if !trees.keys().all(|tree| rules.can_list(tree)) {
            continue;
        }
        let own = transducer(&rules.transducer().to_string());
        assert_language(&own.apply(&input, &mut Budget::default()).unwrap(), &rules.apply(&trees));

        let tree = trees.keys().next_back().unwrap();
        for (output, weight) in rules.outputs(0, tree).iter().take(3) {
            let found =
                own.weights_of(&[(tree.into(), output.into())], &Budget::default()).unwrap();
            assert_close(found[0].value(), *weight, &own);
        }
    }
}

#[test]
fn backward_application_weighs_every_input() {
    let mut copying = 0;
    for mut random in seeds(100) {
        let powers = any_powers(&mut random);
        let (rules, goal) =
            (Rewrites::random(&mut random, powers), Rules::random(&mut random, true));
        let own = rules.transducer();
        let trees = Vec::from_iter(all_trees(4).into_iter().filter(|tree| rules.can_list(tree)));
        let weight = |tree: &Tree, of: &dyn Fn(&Tree) -> f64| {
            rules.outputs(0, tree).iter().map(|(output, own)| own * of(output)).sum::<f64>()
        };
        match own.apply_backward(&goal.grammar(), &mut budget()) {
            Ok(found) => {
                assert_weights(&found, &trees, |tree| weight(tree, &|output| goal.weight(output)))
            }
            Err(error) => assert!(powers.copies && matches!(error, Error::Budget(_))),
        }
        copying += usize::from(!own.is_linear());

        let (strings, words) = (grammar("a b # 0.5\nb\na a b # 2"), |tree: &Tree| {
            String::from_iter(tree.leaves().cloned())
        });
        let of_string = |tree: &Tree| {
            [("ab", 0.5), ("b", 1.0), ("aab", 2.0)]
                .iter()
                .find(|own| own.0 == words(tree))
                .map_or(0.0, |own| own.1)
        };
        for own in [own.clone(), own.clone().yields()] {
            assert_weights(
                &own.apply_backward(&strings, &mut Budget::default()).unwrap(),
                &trees,
                |tree| weight(tree, &of_string),
            );
        }

        if !powers.copies {
            assert_weights(&own.domain(&mut budget()).unwrap(), &trees, |tree| {
                weight(tree, &|_| 1.0)
            });
        }
        let domain = own.with_semiring(Semiring::Boolean).domain(&mut Budget::default()).unwrap();
        assert_weights(&domain, &trees, |tree| f64::from(!rules.outputs(0, tree).is_empty()));
    }
    assert!(copying > 15);
}

#[test]
fn cascades_agree_either_way() {
    let trees = all_trees(3);
    for mut random in seeds(80) {
        let rules = [(); 3].map(|()| {
            let powers = Powers {
                copies: false,
                deletes: random.random_bool(0.3),
                ..any_powers(&mut random)
            };
            Rewrites::random(&mut random, powers)
        });
        let step = |trees: Weighted, stage: &Rewrites| {
            (trees.len() < 50 && trees.keys().all(|tree| stage.can_list(tree)))
                .then(|| stage.apply(&trees))
        };
        let (stages, (input, inputs)) =
            (rules.each_ref().map(Rewrites::transducer), small_input(&mut random, 2));
        let stages = &stages[..];
        let Some(outputs) = rules.iter().try_fold(inputs, step) else { continue };
        for strategy in [Strategy::StageByStage, Strategy::OnTheFly] {
            assert_language(
                &Cascade::new(stages, strategy).forward(&input, &mut Budget::default()).unwrap(),
                &outputs,
            );
        }

        let goal = Rules::random(&mut random, true);
        let weigh = |tree: &Tree| {
            let outputs =
                rules[..2].iter().try_fold(Weighted::from([(tree.clone(), 1.0)]), step)?;
            Some((
                tree.clone(),
                outputs.iter().map(|(output, own)| own * goal.weight(output)).sum(),
            ))
        };
        let expected = summed(trees.iter().filter_map(weigh));
        let trees: Vec<_> = expected.keys().cloned().collect();
        for strategy in [Strategy::StageByStage, Strategy::OnTheFly] {
            let found = Cascade::new(&stages[..2], strategy)
                .backward(&goal.grammar(), &mut Budget::default());
            assert_weights(&found.unwrap(), &trees, |tree| expected[tree]);
        }
    }
}

#[test]
fn a_later_stage_may_delete_symbols_that_it_never_reads() {
    let stages = [transducer("q\nq.a -> f(b unread)"), transducer("q\nq.f(b x:) -> g(b)")];
    let found = Cascade::new(&stages, Strategy::StageByStage)
        .backward(&grammar("g(b)"), &mut budget())
        .unwrap();
    assert!(found.is_equivalent(&grammar("a"), &mut budget()).unwrap());
}

#[test]
fn embedding_and_range() {
    let trees = all_trees(5);
    for mut random in seeds(40) {
        let rules = Rules::random(&mut random, true);
        let embedded = rules.grammar().embedded();
        assert_weights(&embedded.range(&mut budget()).unwrap(), &trees, |tree| rules.weight(tree));
        assert_weights(&embedded.domain(&mut budget()).unwrap(), &trees, |tree| rules.weight(tree));

        // An output is in the range just if something leads back from it.
        let powers = Powers { copies: false, ..any_powers(&mut random) };
        let rewrites = Rewrites::random(&mut random, powers);
        let own = rewrites.transducer().with_semiring(Semiring::Boolean);
        let range = own.range(&mut budget()).unwrap();
        let has_input = |tree: &Tree| {
            !own.apply_backward(&grammar(&show(tree)), &mut budget()).unwrap().is_empty()
        };
        assert_weights(&range, &all_trees(4), |tree| f64::from(has_input(tree)));
        let outputs = all_trees(3)
            .into_iter()
            .flat_map(|tree| rewrites.outputs(0, &tree).into_keys().take(5));
        assert_weights(&range, &Vec::from_iter(outputs), |_| 1.0);
    }
}

#[test]
fn properties_are_those_of_the_definitions() {
    let (trees, mut seen) = (all_trees(7), std::collections::BTreeSet::new());
    for mut random in seeds(150) {
        let powers = Powers {
            deterministic: random.random(),
            total: random.random(),
            ..any_powers(&mut random)
        };
        let mut rules = Rewrites::random(&mut random, powers);
        rules.0.retain(|rule| !rule.1.label.contains(':'));
        let fitting = |state, tree| {
            rules.0.iter().filter(|rule| rule.0 == state && bind(&rule.1, tree).is_some()).count()
        };
        let counts: Vec<_> =
            trees.iter().flat_map(|tree| [fitting(0, tree), fitting(1, tree)]).collect();
        let calls = rules.0.iter().flat_map(|(_, left, right, _)| {
            let variables = left.leaves().filter_map(|leaf| leaf.split_once(':'));
            variables.map(|(name, _)| right.leaves().filter(|leaf| leaf.ends_with(name)).count())
        });
        let calls: Vec<_> = calls.collect();
        let is_plain = |left: &Tree| left.children.iter().all(|child| child.label.ends_with(':'));
        let own = rules.transducer();
        let found = [
            own.is_deterministic(),
            own.is_total(),
            own.is_linear(),
            own.is_non_deleting(),
            own.is_extended(),
        ];
        let expected = [
            counts.iter().all(|&count| count <= 1),
            !counts.contains(&0),
            calls.iter().all(|&count| count <= 1),
            !calls.contains(&0),
            !rules.0.iter().all(|rule| is_plain(&rule.1)),
        ];
        assert_eq!(found, expected, "{own}");
        seen.extend(found.into_iter().enumerate());
    }
    assert_eq!(seen.len(), 10);
    assert!(transducer("q\nq.a -> a\nq.g(a) -> a\nq.g(x:g) -> g(q.x)").is_total());
    assert!(!transducer("q\nq.a -> a\nq.x: -> g(q.x)").is_deterministic());
}

#[test]
fn composition_is_right_where_it_is_not_refused() {
    let (trees, mut cases) = (all_trees(3), std::collections::BTreeSet::new());
    for mut random in seeds(400) {
        let weighted = random.random_bool(0.4);
        let own = Powers {
            weighted,
            deterministic: random.random(),
            total: random.random(),
            ..any_powers(&mut random)
        };
        let next = Powers {
            weighted,
            extended: false,
            copies: random.random(),
            deterministic: random.random(),
            ..any_powers(&mut random)
        };
        let (a, b) = (Rewrites::random(&mut random, own), Rewrites::random(&mut random, next));
        let (first, second) = (a.transducer(), b.transducer());
        let (linear, keeps) = (second.is_linear(), second.is_non_deleting());
        let is_right = linear && keeps
            || !weighted && (linear || first.is_deterministic()) && (keeps || first.is_total());
        let composed = match first.compose(&second, &mut Budget::default()) {
            Ok(composed) => composed,
            Err(error) => {
                assert!(!is_right && matches!(error, Error::Refused(_)), "{error}");
                continue;
            }
        };
        assert!(is_right);
        cases.insert((weighted, linear, keeps));
        for tree in trees.iter().filter(|tree| {
            a.can_list(tree) && a.outputs(0, tree).keys().all(|middle| b.can_list(middle))
        }) {
            let (expected, found) = (
                b.apply(&a.outputs(0, tree)),
                composed.apply(&grammar(&show(tree)), &mut Budget::default()).unwrap(),
            );
            if composed.semiring() == Semiring::Boolean {
                let found = found.best_distinct(usize::MAX, &mut Budget::default()).unwrap();
                assert!(
                    summed(found.iter().map(|(term, _)| (term.to_tree().unwrap(), 0.0)))
                        .keys()
                        .eq(expected.keys())
                );
            } else {
                assert_language(&found, &expected);
            }
        }
    }
    assert_eq!(cases.len(), 5, "the weighted case and the four without weights");
}

#[test]
fn a_refusal_names_its_condition() {
    let refusal = |first, second| {
        transducer(first).compose(&transducer(second), &mut budget()).unwrap_err().to_string()
    };
    let (choice, partial) = ("q\nq.a -> g(a)\nq.a -> g(b)", "q\nq.g(x:) -> g(r.x)\nq.a -> a");
    let (copy, delete) = ("p\np.g(x:) -> f(p.x p.x)", "p\np.g(x:) -> g(a)");
    assert!(refusal(choice, copy).contains("the first is not deterministic"));
    assert!(refusal(partial, delete).contains("the first is not total"));
    assert!(refusal("q\nq.a -> g(a) # 0.5", copy).contains("must be linear"));
    assert!(refusal("q\nq.a -> g(a) # 0.5", delete).contains("must be non-deleting"));
    assert!(refusal(choice, "p\np.g(a) -> g(a)").contains("is extended"));
    assert!(refusal("q\nq.a -> a b", delete).contains("writes strings"));
}

#[test]
fn strings_pass_through_a_cascade_as_monadic_trees() {
    let double = transducer("q\nq.a(x:) -> a a q.x # 0.5\nq.b(x:) -> q.x\nq.*end* -> *e*");
    let stages = [double.clone(), double];
    let cascade = Cascade::new(&stages, Strategy::OnTheFly);
    let weight = |grammar: Grammar, words: &str| {
        grammar.weight_of(&Term::from_words(words.split(' ')), &budget()).unwrap().value()
    };
    assert_close(
        weight(cascade.forward(&grammar("b a"), &mut budget()).unwrap(), "a a a a"),
        0.125,
        "",
    );
    assert_close(
        weight(cascade.backward(&grammar("a a a a"), &mut budget()).unwrap(), "b a b"),
        0.125,
        "",
    );
}

#[test]
fn on_the_fly_builds_only_what_the_last_stage_reads() {
    let choices: String = (0..500)
        .map(|n| format!("q.a -> w{n}(r{n})\nq.g(x:) -> g{n}(s{n}.x)\ns{n}.x: -> q.x\n"))
        .collect();
    let stages = [transducer(&format!("q\n{choices}")), transducer("q\nq.g7(w1(r1)) -> g(found)")];
    let run = |strategy| {
        Cascade::new(&stages, strategy)
            .forward(&grammar("g(g(g(g(g(g(g(g(a))))))))\ng(a)"), &mut budget())
    };
    assert_eq!(run(Strategy::OnTheFly).unwrap().derivation_count(), 1.0);
    assert!(matches!(run(Strategy::StageByStage), Err(Error::Budget(_))));
}

#[test]
fn one_word_is_a_string_beside_a_machine_of_strings() {
    let (own, word) = (transducer("q\nq.a(x:) -> b(q.x)\nq.*end* -> *end*"), grammar("a"));
    let best = |found: Grammar| found.yields().best(1, &mut budget()).unwrap()[0].0.to_string();
    assert_eq!(best(own.apply(&word, &mut budget()).unwrap()), "b");
    assert_eq!(best(own.apply_backward(&grammar("b"), &mut budget()).unwrap()), "a");
    let pair = (Term::from_words(["a"]), Term::from_words(["b"]));
    assert_eq!(own.weights_of(&[pair], &budget()).unwrap()[0].value(), 1.0);
    let strings = grammar("s\ns -> s s\ns -> a");
    assert_eq!(best(strings.intersection(&word, &mut budget()).unwrap()), "a");
    assert_eq!(best(word.union(&strings).unwrap()), "a");
}
