use mori_parser::lfg::{Grammar, Rejection, Violation};
use mori_trees::Tree;
use rand::Rng;
use rand::seq::IndexedRandom;

use crate::{Random, assert_refused, lines, seeded, strings};

pub(crate) const ABC: &str = include_str!("../../../testdata/lfg/abc.lfg");
pub(crate) const ENGLISH: &str = include_str!("../../../testdata/lfg/english.lfg");
pub(crate) const NONTERMINALS: [&str; 4] = ["S", "A", "B", "C"];

pub(crate) fn grammar(text: impl ToString) -> Grammar {
    Grammar::read(&mut lines(text)).unwrap()
}

/// A left side and a right side, as they are written.
pub(crate) type Rule = (&'static str, Vec<&'static str>);

pub(crate) fn random_rule(random: &mut Random, left: &'static str, words: &[&'static str]) -> Rule {
    let length = *[0, 1, 1, 1, 2, 2, 2, 2, 3].choose(random).unwrap();
    let symbol = |_| *[&NONTERMINALS[..], words].choose(random).unwrap().choose(random).unwrap();
    (left, (0..length).map(symbol).collect())
}

/// The rules with random assignments of all six forms.
pub(crate) fn annotated(rules: &[Rule], random: &mut Random) -> String {
    let mut text = "%start S\n".to_owned();
    for (left, right) in rules {
        text += &format!("{left} ->");
        for symbol in if right.is_empty() { &["ε"] } else { &right[..] } {
            let is_word = !NONTERMINALS.contains(symbol);
            let count = if is_word && right.len() <= 1 { random.random_range(1..=2) } else { 1 };
            let assignment = |_| {
                let targets = ["↑", "(↑ F)", "(↑ G)", "(↑ H)", "((↑ F) G)", "((↑ G) G)"];
                let value = if is_word { ["x", "x", "y"].choose(random).unwrap() } else { "↓" };
                format!("{} := {value}", targets.choose(random).unwrap())
            };
            text += &format!(
                " {symbol} {{{}}}",
                (0..count).map(assignment).collect::<Vec<_>>().join(", ")
            );
        }
        text.push('\n');
    }
    text
}

/// The number of ways in which the symbols derive the words, with trees of at most this height.
fn count(rules: &[Rule], symbols: &[&str], words: &[&str], height: usize) -> usize {
    let Some((first, rest)) = symbols.split_first() else { return usize::from(words.is_empty()) };
    let ways = |cut: usize| {
        let own = rules.iter().filter(|rule| rule.0 == *first && height > 0);
        let is_word = words[..cut] == [first.trim_matches('"')];
        match count(rules, rest, &words[cut..], height) {
            0 => 0,
            after => {
                after
                    * own.fold(usize::from(is_word), |sum, rule| {
                        sum + count(rules, &rule.1, &words[..cut], height - 1)
                    })
            }
        }
    };
    (0..=words.len()).map(ways).sum()
}

/// Uniqueness, from the paths of an f-tree: none that ends in a value may start another.
fn is_unique(f_tree: &Tree) -> bool {
    fn paths(tree: &Tree) -> Vec<(Vec<&str>, &str)> {
        let mut all: Vec<_> = tree.children.iter().flat_map(paths).collect();
        all.iter_mut().filter(|_| tree.label != "$").for_each(|own| own.0.insert(0, &tree.label));
        all.extend(tree.is_leaf().then(|| (Vec::new(), tree.label.as_str())));
        all
    }
    let all = paths(f_tree);
    all.iter().all(|a| all.iter().all(|b| a == b || !b.0.starts_with(&a.0)))
}

fn height(tree: &Tree) -> usize {
    tree.children.iter().map(|child| 1 + height(child)).max().unwrap_or(0)
}

#[test]
fn the_parser_finds_every_c_tree_and_keeps_those_with_unique_values() {
    let (mut good, mut bad) = (0, 0);
    for seed in 0..150 {
        let random = &mut seeded(seed);
        let rule = |&left| random_rule(random, left, &["\"a\"", "\"b\""]);
        let mut rules: Vec<Rule> = NONTERMINALS.iter().cycle().take(10).map(rule).collect();
        rules.sort();
        rules.dedup();
        let grammar = grammar(annotated(&rules, random));
        for words in strings(&["a", "b"], 3) {
            let all = grammar.c_trees(&words, 40).unwrap_or_default();
            // Cycles give endless trees.
            if all.len() == 40 {
                continue;
            }
            let low = all.iter().filter(|own| height(&own.c_tree) <= 4).count();
            assert_eq!(low, count(&rules, &["S"], &words, 4), "seed {seed}: {words:?}");
            let mut expected: Vec<_> =
                all.iter().filter(|own| is_unique(&own.f_tree)).map(|own| &own.c_tree).collect();
            let parsed = grammar.parse(&words, 100).unwrap_or_default();
            let mut found: Vec<_> = parsed.iter().map(|own| &own.c_tree).collect();
            expected.sort();
            found.sort();
            assert_eq!(found, expected, "seed {seed}: {words:?}");
            assert_eq!(grammar.parse(&words, 1).is_ok(), !expected.is_empty());
            (good, bad) = (good + expected.len(), bad + all.len() - expected.len());
        }
    }
    assert!(good > 200 && bad > 200, "{good} {bad}");
}

#[track_caller]
pub(crate) fn assert_is_abc(grammar: &Grammar) {
    let accepted =
        strings(&["a", "b", "c"], 9).into_iter().filter(|words| grammar.parse(words, 1).is_ok());
    assert_eq!(
        accepted.map(|words| words.concat()).collect::<Vec<_>>(),
        ["abc", "aabbcc", "aaabbbccc"]
    );
}

#[test]
fn the_grammar_of_three_equal_runs_accepts_nothing_else() {
    let grammar = grammar(ABC);
    assert_is_abc(&grammar);
    assert!(grammar.parse(&[["a"; 83], ["b"; 83], ["c"; 83]].concat(), 1).is_ok());
    assert_eq!(grammar.parse(&["a"; 251], 1).err(), Some(Rejection::TooLong));
}

fn verdict(grammar: &Grammar, sentence: &str) -> &'static str {
    match grammar.parse(&sentence.split(' ').collect::<Vec<_>>(), 1) {
        Ok(_) => "good",
        Err(Rejection::IllFormed(Violation::Uniqueness(_))) => "not unique",
        Err(Rejection::IllFormed(Violation::Completeness(_))) => "incomplete",
        Err(Rejection::IllFormed(Violation::Coherence(_))) => "incoherent",
        Err(Rejection::TooLarge) => "undecided",
        Err(_) => "no c-tree",
    }
}

#[test]
fn each_condition_rejects_what_it_should() {
    let english = grammar(ENGLISH);
    for (sentence, expected) in [
        ("these dogs see a small bone", "good"),
        ("I think that she gives the bones to them", "good"),
        ("the dog sleep", "not unique"),
        ("a dogs sleep", "not unique"),
        ("she sees they", "not unique"),
        ("I think that them sleep", "not unique"),
        ("she sees", "incomplete"),
        ("I think that she gives a bone", "incomplete"),
        ("she sleeps a bone", "incoherent"),
        ("sleeps she", "no c-tree"),
    ] {
        assert_eq!(verdict(&english, sentence), expected, "{sentence}");
    }
    let other = grammar(
        r#"%governable OBL
           S -> W | W S
           W -> "run" {(^ PRED) = 'run< SUBJ >'} | "rain" {(^ PRED) = rain<>SUBJ}
           W -> "it" {(^ SUBJ FORM) = it} | "we" {(^ SUBJ PRED) = pro} | "by" {(^ OBL) = x}"#,
    );
    for (sentence, expected) in [
        ("we we run", "good"),
        ("we run run", "not unique"),
        ("it rain", "good"),
        ("rain", "incomplete"),
        ("it run", "incomplete"),
        ("we", "incoherent"),
        ("we run by", "incoherent"),
    ] {
        assert_eq!(verdict(&other, sentence), expected, "{sentence}");
    }
}

#[test]
fn ambiguity_cycles_and_huge_trees_end_in_an_answer() {
    let sentence = ["a"; 40].join(" ") + " b";
    let clashing = grammar(r#"S -> S S | "a" {↑ := a} | "b" {↑ := b}"#);
    assert_eq!(verdict(&clashing, &sentence), "not unique");
    let nesting = grammar(r#"S -> S {(↑ L) := ↓} S {(↑ R) := ↓} | "a" | "b""#);
    assert_eq!(verdict(&nesting, &sentence), "good");
    assert_eq!(verdict(&grammar(r#"S -> S | S S | ε | "a""#), "a a a"), "good");
    let doubling: String = (0..80).map(|n| format!("N{n} -> N{0} N{0}\n", n + 1)).collect();
    assert_eq!(verdict(&grammar(format!("S -> \"a\" N0\n{doubling}N80 -> ε")), "a"), "undecided");
}

#[test]
fn faults_in_a_grammar_name_their_line() {
    assert_refused(
        Grammar::read,
        &[
            ("S -> A\nA -> dog", "`dog` has no rule"),
            ("S \"a\"", "expected `->`"),
            ("S ->", "expected a nonterminal"),
            ("S -> \"a\" |", "expected a nonterminal"),
            ("S -> \"a", "not closed"),
            ("S -> \"a b\"", "holds a space"),
            ("S -> S ε", "alone"),
            ("S -> S {↑ := x}", "assigns ↓"),
            ("S -> \"a\" {↑ := ↓}", "assigns a value"),
            ("S -> S {↑ := ↓, (↑ F) := ↓}", "several assignments"),
            ("S -> \"a\" {(↑ F G H) := x}", "at most two"),
            ("S -> \"a\" {(↑ F) := x", "expected `}`"),
            ("S -> \"a\" {(↑ F) := $}", "cannot be a value"),
            ("S -> \"a\" {(↑ F) := see<SUBJ>}", "value of PRED"),
            ("S -> \"a\" {(↑ PRED) := see<(↑ SUBJ)>}", "write a semantic form"),
            ("%begin S", "expected a rule"),
        ],
    );
}
