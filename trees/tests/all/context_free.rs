use mori_trees::{Budget, ContextFreeTreeGrammar, Machine, Term, Tree};
use rand::Rng;

use crate::oracle::{Random, Weighted, all_trees, assert_close, read, seeds, show, summed};

/// The states, each of which calls only later ones, with their numbers of arguments.
const STATES: [(&str, usize); 4] = [("s", 0), ("p", 1), ("q", 2), ("r", 0)];
const VARIABLES: [&str; 2] = ["x", "y"];

fn context_free(text: &str) -> ContextFreeTreeGrammar {
    let Machine::ContextFreeTrees(grammar) = read(text).unwrap() else { panic!("{text}") };
    grammar
}

fn random_side(state: usize, depth: usize, random: &mut Random) -> Tree {
    let variables = VARIABLES[..STATES[state].1].iter().map(|&name| (name, 0));
    let all = [("a", 0), ("b", 0), ("g", 1), ("f", 2)].iter().chain(&STATES[state + 1..]).copied();
    let choices = Vec::from_iter(all.chain(variables).filter(|&(_, rank)| rank == 0 || depth > 0));
    let (label, rank) = choices[random.random_range(0..choices.len())];
    Tree::new(label, Vec::from_iter((0..rank).map(|_| random_side(state, depth - 1, random))))
}

/// What a right side becomes when its arguments are derived first.
fn derive(side: &Tree, arguments: &[Tree], rules: &[(usize, Tree, f64)]) -> Weighted {
    if let Some(place) = VARIABLES.iter().position(|&name| name == side.label) {
        return summed([(arguments[place].clone(), 1.0)]);
    }
    let mut lists = vec![(Vec::new(), 1.0)];
    for below in side.children.iter().map(|child| derive(child, arguments, rules)) {
        let longer = |(list, weight): &(Vec<Tree>, f64)| {
            Vec::from_iter(below.iter().map(|(tree, own)| {
                ([&list[..], std::slice::from_ref(tree)].concat(), weight * own)
            }))
        };
        lists = lists.iter().flat_map(longer).collect();
    }
    let (state, mut all) = (STATES.iter().position(|own| own.0 == side.label), Vec::new());
    for (children, weight) in lists {
        for (_, right, own) in rules.iter().filter(|rule| Some(rule.0) == state) {
            all.extend(
                derive(right, &children, rules)
                    .into_iter()
                    .map(|(tree, below)| (tree, weight * own * below)),
            );
        }
        all.extend(state.is_none().then(|| (Tree::new(&side.label, children), weight)));
    }
    summed(all)
}

#[test]
fn generation_and_membership_follow_the_definition() {
    let mut members = 0;
    for mut random in seeds(80) {
        let rule = |number| {
            (number / 2, random_side(number / 2, 2, &mut random), random.random_range(0.1..1.0))
        };
        let rules = Vec::from_iter((0..2 * STATES.len()).map(rule));
        let spell = |(state, right, weight): &(usize, Tree, f64)| {
            let left = Tree::new(
                STATES[*state].0,
                VARIABLES[..STATES[*state].1].iter().copied().map(Tree::leaf),
            );
            format!("{} -> {} # {weight}\n", show(&left), show(right))
        };
        let text =
            context_free(&format!("s\n{}", String::from_iter(rules.iter().map(spell)))).to_string();
        let (grammar, budget) = (context_free(&text), &mut Budget::default());
        let Ok(listed) = grammar.best(500, budget) else { continue };
        if listed.len() == 500 {
            continue;
        }
        let expected = derive(&Tree::leaf("s"), &[], &rules);
        let listed =
            summed(listed.iter().map(|(term, weight)| (term.to_tree().unwrap(), weight.value())));
        for tree in expected.keys().chain(listed.keys()).take(40).chain(&all_trees(3)) {
            let weight = expected.get(tree).copied().unwrap_or(0.0);
            assert_close(listed.get(tree).copied().unwrap_or(0.0), weight, &text);
            assert_close(
                grammar.weight_of(&Term::from(tree), budget).unwrap().value(),
                weight,
                &text,
            );
            members += usize::from(weight > 0.0);
        }
    }
    assert!(members > 500, "{members}");
}

#[test]
fn the_lectures_grammar_has_only_perfect_trees() {
    let grammar = context_free(include_str!("../../../testdata/trees/paper/doubling.cftg"));
    let budget = &mut Budget::default();
    for (height, (tree, weight)) in grammar.best(10, budget).unwrap().into_iter().enumerate() {
        assert_eq!(tree.leaves().size(), 1 << height);
        assert_close(grammar.weight_of(&tree, budget).unwrap().value(), weight.value(), height);
    }
    let lopsided = Tree::from_penn("(a (a b b) b)").unwrap();
    assert!(grammar.weight_of(&Term::from(&lopsided), budget).unwrap().is_zero());
    assert!(grammar.best(60, budget).is_err());
}

#[test]
fn faults_name_their_line() {
    for (rule, cause) in [
        ("q(x x) -> a", "stands twice"),
        ("q(x) -> x(a)", "cannot have children"),
        ("q(x) -> q(x x)", "has 2 arguments here, and 1 elsewhere"),
        ("s(x) -> x", "has 1 arguments here, and 0 elsewhere"),
        ("q(f(x)) -> x", "one state over its variables"),
    ] {
        let error = read(&format!("s\ns -> a\n{rule}")).unwrap_err();
        assert!(error.line() == Some(3) && error.cause().contains(cause), "{error}");
    }
}
