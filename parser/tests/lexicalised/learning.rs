use std::collections::BTreeSet;

use mori_parser::lfg::{Difference, Example, Generator, Grammar, Learner};
use mori_trees::Tree;
use rand::seq::SliceRandom;

use crate::lfg::{
    ABC, ENGLISH, NONTERMINALS, Rule, annotated, assert_is_abc, grammar, random_rule,
};
use crate::{Random, seeded};

/// Everything goes through text, as it does between commands.
fn learn(mut learner: Learner, examples: &[Example]) -> Grammar {
    for example in examples {
        learner.add(&Example::read(&example.to_string(), false).unwrap(), &"").unwrap();
    }
    assert_eq!(learner.contradictions(), []);
    grammar(learner.conjecture().unwrap())
}

fn draw(grammar: &Grammar, count: usize, only_well_formed: bool) -> Vec<Example> {
    let generator = Generator::new(grammar).unwrap();
    generator.random(40, only_well_formed, seeded(1)).take(count).map(Result::unwrap).collect()
}

#[test]
fn the_example_grammars_are_learned_back() {
    for text in [ABC, ENGLISH] {
        let original = grammar(text);
        for examples in
            [Generator::new(&original).unwrap().covering().unwrap(), draw(&original, 1000, false)]
        {
            let learned = learn(Learner::default(), &examples);
            assert_eq!(learned.difference(&original).unwrap(), None);
            assert_eq!(learned.rule_count(), original.rule_count());
        }
    }
    assert_is_abc(&learn(Learner::default(), &draw(&grammar(ABC), 50, false)));
}

#[test]
fn grammatical_sentences_alone_teach_english_and_with_bolder_merging_three_runs() {
    let english = grammar(ENGLISH);
    let learned = learn(Learner::default(), &draw(&english, 600, true));
    for example in draw(&english, 1000, false) {
        let words: Vec<&str> = example.words().collect();
        let [own, expected] = [&learned, &english]
            .map(|own| own.parse(&words, 1).ok().map(|all| all[0].f_tree.clone()));
        assert_eq!(own, expected, "{words:?}");
    }
    let (abc, examples) = (grammar(ABC), draw(&grammar(ABC), 50, true));
    assert!(learn(Learner::default(), &examples).difference(&abc).unwrap().is_some());
    assert_eq!(learn(Learner::by_assignments(), &examples).difference(&abc).unwrap(), None);
}

/// Two nonterminals that reversibility says are one.
fn must_merge<'a>(
    a: &(&'a str, Vec<&'a str>),
    b: &(&'a str, Vec<&'a str>),
) -> Option<[&'a str; 2]> {
    let differences: Vec<_> = a.1.iter().zip(&b.1).filter(|(x, y)| x != y).collect();
    match differences[..] {
        _ if a.1.len() != b.1.len() => None,
        [] if a.0 != b.0 => Some([a.0, b.0]),
        [(x, y)] if a.0 == b.0 && !x.starts_with('"') && !y.starts_with('"') => Some([x, y]),
        _ => None,
    }
}

/// An extended reversible grammar. Where the start occurs on no right side, its rules for one word
/// may repeat those of other nonterminals.
fn reversible_rules(random: &mut Random, is_start_recursive: bool) -> Vec<Rule> {
    let is_exempt = |(left, right): &Rule| {
        !is_start_recursive
            && *left == "S"
            && right.len() < 2
            && right.iter().all(|own| own.starts_with('"'))
    };
    let mut rules: Vec<Rule> = Vec::new();
    for left in NONTERMINALS.repeat(3) {
        let fits = |new: &Rule| {
            let is_apart =
                |old: &Rule| is_exempt(old) || is_exempt(new) || must_merge(old, new).is_none();
            (is_start_recursive || !new.1.contains(&"S"))
                && !rules.contains(new)
                && rules.iter().all(is_apart)
        };
        let new =
            std::iter::repeat_with(|| random_rule(random, left, &["\"a\"", "\"b\"", "\"c\""]))
                .find(fits);
        rules.extend(new);
    }
    rules
}

#[test]
fn random_reversible_grammars_are_learned_up_to_structural_equivalence() {
    let mut learned = 0;
    for seed in 0..300 {
        let random = &mut seeded(seed);
        let original = grammar(annotated(&reversible_rules(random, seed % 2 == 0), random));
        let Ok(generator) = Generator::new(&original) else { continue };
        let mut examples = generator.covering().unwrap();
        let assert_is_original = |own: Grammar| {
            assert_eq!(own.difference(&original).unwrap(), None, "seed {seed}\n{original}\n{own}");
        };
        assert_is_original(learn(Learner::default(), &examples));

        // More examples, in any order and in two sittings, change nothing.
        let earlier = draw(&original, 10, false);
        examples.shuffle(random);
        let mut learner = Learner::default();
        learner.add_grammar(&learn(Learner::default(), &earlier), &"");
        assert_is_original(learn(learner, &examples));
        if seed < 20 {
            assert_is_original(learn(Learner::default(), &draw(&original, 1000, false)));
        }
        learned += 1;
    }
    assert!(learned > 250, "{learned}");
}

/// The primitive grammar, merged one pair at a time.
fn learn_slowly(skeletons: &[Tree]) -> Grammar {
    fn add(tree: &Tree, rules: &mut Vec<(String, Vec<String>)>) -> String {
        if !tree.label.is_empty() {
            return format!("\"{}\"", tree.label);
        }
        let right = tree.children.iter().map(|child| add(child, rules)).collect();
        rules.push((format!("N{}", rules.len()), right));
        format!("N{}", rules.len() - 1)
    }
    let mut owned = Vec::new();
    for skeleton in skeletons {
        add(skeleton, &mut owned);
        owned.last_mut().unwrap().0 = "S".into();
    }
    let mut rules: BTreeSet<(&str, Vec<&str>)> = owned
        .iter()
        .map(|(left, right)| (left.as_str(), right.iter().map(String::as_str).collect()))
        .collect();
    while let Some(mut pair) =
        rules.iter().find_map(|a| rules.iter().find_map(|b| must_merge(a, b)))
    {
        pair.sort();
        let rename = |name| if name == pair[0] { pair[1] } else { name };
        rules = rules
            .into_iter()
            .map(|(left, right)| (rename(left), right.into_iter().map(rename).collect()))
            .collect();
    }
    let lines = rules.iter().map(|(left, right)| format!("{left} -> {}\n", right.join(" ")));
    grammar(format!("%start S\n{}", lines.collect::<String>()))
}

fn random_skeleton(random: &mut Random, height: usize, fewest: usize) -> Tree {
    use rand::Rng;
    let child = |random: &mut Random| match height > 0 && random.random_bool(0.6) {
        true => random_skeleton(random, height - 1, 1),
        false => Tree::leaf(["a", "b"][random.random_range(0..2)]),
    };
    Tree::new("", (0..random.random_range(fewest..=2)).map(|_| child(random)))
}

#[test]
fn merging_by_tables_gives_what_merging_pair_by_pair_does() {
    for seed in 0..300 {
        let random = &mut seeded(seed);
        let skeletons: Vec<Tree> =
            (0..1 + seed % 7).map(|_| random_skeleton(random, 3, 2)).collect();
        let examples: Vec<_> =
            skeletons.iter().map(|own| Example::read(&own.to_penn(), false).unwrap()).collect();
        let (fast, slow) = (learn(Learner::default(), &examples), learn_slowly(&skeletons));
        assert_eq!(fast.difference(&slow).unwrap(), None, "seed {seed}");
        assert_eq!(fast.rule_count(), slow.rule_count(), "seed {seed}");
    }
}

#[test]
fn grammars_that_differ_are_told_apart() {
    let differs = |from, to| grammar(ABC).difference(&grammar(ABC.replace(from, to))).unwrap();
    assert_eq!(
        differs("\"c\" {↑", "\"d\" {↑").map(|own| matches!(own, Difference::Skeleton(_))),
        Some(true)
    );
    assert_eq!(
        differs("(↑ B)", "(↑ D)"),
        Some(Difference::Assignments("((a) (b (b)) (c))".into()))
    );
}

fn contradictions(examples: &[&str]) -> Vec<[String; 2]> {
    let mut learner = Learner::default();
    for (line, text) in (1..).zip(examples) {
        learner.add(&Example::read(text, false).unwrap(), &line).unwrap();
    }
    learner.contradictions().into_iter().map(|own| own.places).collect()
}

#[test]
fn contradictions_name_both_examples() {
    assert_eq!(
        contradictions(&["(a) ||| ($ (F x) (G y))", "(a) ||| ($ (G y) (F x))", "(a) ||| ($ x)"]),
        [["1", "3"]]
    );
    assert_eq!(
        contradictions(&["((a) b) ||| ($ ($ x) y)", "(c (a)) ||| ($ y ($ z))"]),
        [["1", "2"]]
    );
    // The first two use different rules, until the last two show that (a) and (b) are alike.
    let late = [
        "((a) p) ||| ($ (F ($)) x)",
        "((b) p) ||| ($ (G ($)) x)",
        "(q q (a)) ||| ($ x x ($))",
        "(q q (b)) ||| ($ x x ($))",
    ];
    assert_eq!(contradictions(&late), [["1", "2"]]);
    let nested = late.map(|text| {
        format!(
            "(z {}) ||| ($ x {})",
            &text[..text.find(" |").unwrap()],
            &text[text.find("($").unwrap()..]
        )
    });
    assert_eq!(contradictions(&nested.each_ref().map(String::as_str)), [["1", "2"]]);
}

#[test]
fn odd_words_survive_and_misfits_change_nothing() {
    let odd = r#"((-LRB-) ||| " \ # ε $ ->) ||| ($ (a,b ($ ")) ^ # ! { a<b | -RRB-)"#;
    let (mut learner, example) = (Learner::default(), Example::read(odd, false).unwrap());
    assert_eq!(learner.add(&example, &1), Ok(true));
    assert_eq!(learner.add(&example, &2), Ok(false));
    let before = learner.conjecture().unwrap().to_string();
    assert_eq!(Generator::new(&grammar(&before)).unwrap().covering().unwrap(), [example]);

    for (text, cause) in [
        ("(a b)", "every example"),
        ("((a) b) ||| ($ ($ x))", "one branch for each"),
        ("((a) b) ||| ($ x y)", "starts with `$`"),
        ("((a) b) ||| ($ ($ x) ($ y))", "ends in a value"),
        ("(a) ||| ($ (F (G (H x))))", "over two functions"),
        ("(a) ||| ($ (F x y))", "more than one child"),
        ("(a) ||| ($ (F see<SUBJ>))", "value of PRED"),
        ("(a) (b)", "expected `skeleton`"),
        ("((a) ||| ($ x)", "brackets open"),
        ("a b", "outside any bracket"),
    ] {
        let error = Example::read(text, false).and_then(|own| learner.add(&own, &3)).unwrap_err();
        assert!(error.to_string().contains(cause), "{text}: {error}");
    }
    assert_eq!(learner.conjecture().unwrap().to_string(), before);
    assert_eq!(
        Example::read("( (S (NP we) (VP run)))", true),
        Example::read("((we) (run))", false)
    );
}
