//! The theorem: grammars, tree automata and pushdown automata accept the same strings, and
//! build the same trees.

use std::collections::BTreeMap;
use std::fmt::Write;

use mori_parser::categorial::{Automaton, BasicGrammar, LeftRightTree, Pushdown, TreeAutomaton};
use rand::Rng;

use crate::categorial::{WORDS, random_lexicon};
use crate::{assert_refused, lines, seeded, strings};

/// Every tree that presses to these words.
fn trees(words: &[&str]) -> Vec<LeftRightTree> {
    fn rows(words: &[&str]) -> Vec<Vec<LeftRightTree>> {
        let mut all = Vec::from_iter(words.is_empty().then(Vec::new));
        for cut in 1..=words.len() {
            for first in trees(&words[..cut]) {
                all.extend(
                    rows(&words[cut..])
                        .into_iter()
                        .map(|rest| [vec![first.clone()], rest].concat()),
                );
            }
        }
        all
    }
    let mut all = Vec::new();
    for (head, word) in words.iter().enumerate() {
        for mut left in rows(&words[..head]) {
            left.reverse();
            let tree = |right| LeftRightTree { word: word.to_string(), left: left.clone(), right };
            all.extend(rows(&words[head + 1..]).into_iter().map(tree));
        }
    }
    all
}

/// Follows every run of a pushdown automaton's file, move by move.
fn runs(moves: &[Vec<&str>], state: &str, words: &[&str], stack: &[&str]) -> bool {
    moves.iter().any(|own| match (&own[..], words, stack) {
        (&["%final", symbol], [], &[only]) => symbol == only,
        (&["shift", from, word, _, to, symbol], [next, rest @ ..], _) => {
            (from, word) == (state, next) && runs(moves, to, rest, &[&[symbol], stack].concat())
        }
        (&["reduce", from, top, below, _, to, symbol], _, [first, second, rest @ ..]) => {
            (from, top, below) == (state, first, second)
                && runs(moves, to, words, &[&[symbol], rest].concat())
        }
        _ => false,
    })
}

fn fields(file: &str) -> Vec<Vec<&str>> {
    file.lines().map(|line| line.split(' ').collect()).collect()
}

fn parser(grammar: &BasicGrammar) -> impl Fn(&[&str]) -> bool + use<> {
    let lexicon = (!grammar.is_empty()).then(|| grammar.to_lexicon().unwrap());
    move |words| lexicon.as_ref().is_some_and(|lexicon| lexicon.parse(words).is_ok())
}

#[test]
fn a_grammar_both_its_automata_and_their_grammars_accept_the_same_strings() {
    let sentences: Vec<_> =
        strings(&WORDS, 4).into_iter().map(|words| (trees(&words), words)).collect();
    let mut accepted = 0;
    for seed in 0..60 {
        let is_rich = seed % 2 == 0;
        let lexicon = random_lexicon(&mut seeded(seed), is_rich);
        let basic = lexicon.to_basic().unwrap();
        let files = [
            TreeAutomaton::from_grammar(&basic).unwrap().to_string(),
            Pushdown::from_grammar(&basic).to_string(),
        ];
        let automata = files.each_ref().map(|file| Automaton::read(&mut lines(file)).unwrap());
        let [Automaton::Tree(bottom_up), Automaton::Pushdown(pushdown)] = &automata else {
            panic!()
        };
        let grammars =
            automata.each_ref().map(|automaton| parser(&automaton.to_grammar().unwrap()));
        let moves = fields(&files[1]);
        for (trees, words) in &sentences {
            let parse = lexicon.parse(words);
            let mut good: Vec<_> =
                trees.iter().filter(|tree| bottom_up.accepts(tree)).cloned().collect();
            let verdicts = [
                !good.is_empty(),
                pushdown.accepts(words).unwrap(),
                runs(&moves, "q", words, &[]),
                grammars[0](words),
                grammars[1](words),
            ];
            assert_eq!(verdicts, [parse.is_ok(); 5], "seed {seed}: {words:?}");
            let mut built = pushdown.trees(words, usize::MAX).unwrap();
            built.sort();
            good.sort();
            assert_eq!(built, good, "seed {seed}");
            let [parsed, shifted] = [&parse, &lexicon.parse_by_pushdown(words)].map(|parse| {
                let analyses = parse.iter().flat_map(|parse| parse.analyses());
                BTreeMap::from_iter(analyses.map(|own| (own.tree(), (own.score() * 1e4).round())))
            });
            assert_eq!(parsed, shifted, "seed {seed}");
            assert!(is_rich || parsed.keys().eq(&good), "seed {seed}");
            accepted += usize::from(parse.is_ok());
        }
    }
    assert!((500..6000).contains(&accepted), "{accepted}");
}

#[test]
fn a_pushdown_automaton_with_several_states_has_a_grammar_of_the_same_strings() {
    let mut accepted = 0;
    for seed in 0..60 {
        let (random, mut file) =
            (&mut seeded(seed), "%pushdown\n%start 0\n%final 00x\n".to_owned());
        for name in ["01x", "10x", "11x", "02x", "12x"] {
            writeln!(file, "%valence {name} {} {}", &name[..1], &name[1..2]).unwrap();
        }
        let symbols = ["00x", "00y", "01x", "10x", "11x", "02x", "12x", "00x"];
        for _ in 0..24 {
            let [from, to, atom, word] = [2, 2, 2, 3].map(|count| random.random_range(0..count));
            let (head, atom) = (symbols[random.random_range(0..8)], symbols[atom]);
            let [left, right] = [0, 1].map(|side| head.as_bytes()[side] - b'0');
            let own = match random.random_range(0..3) {
                1 if left > 0 => {
                    format!("reduce {from} {head} {atom} -> {to} {}{right}x", left - 1)
                }
                1.. if right > 0 => {
                    format!("reduce {from} {atom} {head} -> {to} {left}{}x", right - 1)
                }
                _ => format!("shift {from} {} -> {to} {head}", WORDS[word]),
            };
            writeln!(file, "{own}").unwrap();
        }
        let Ok(Automaton::Pushdown(pushdown)) = Automaton::read(&mut lines(&file)) else {
            panic!("{file}")
        };
        let (parses, moves) = (parser(&pushdown.to_grammar().unwrap()), fields(&file));
        for words in strings(&WORDS, 4) {
            let expected = runs(&moves, "0", &words, &[]);
            assert_eq!(
                [pushdown.accepts(&words).unwrap(), parses(&words)],
                [expected; 2],
                "{file}{words:?}"
            );
            accepted += usize::from(expected && words.len() > 2);
        }
    }
    assert!(accepted > 200, "{accepted}");
}

#[test]
fn faults_in_an_automaton_name_their_line() {
    assert_refused(
        Automaton::read,
        &[
            ("# none\na : sen", "starts with"),
            ("%tree-automaton\np q -> r", "expected"),
            ("%tree-automaton\n*a -> p\n*a -> q", "only one"),
            ("%pushdown\nshift q a q x", "expected"),
            ("%pushdown\n%valence f 0 x", "not a valence"),
            ("%pushdown\n%valence f 0 1\n%final f", "open places"),
            ("%pushdown\nshift q a -> q f\n%valence f 0 1", "before any use"),
            // The top of the stack is the later phrase, so it cannot take one on its right.
            ("%pushdown\n%valence f 0 1\nreduce q f x -> q y", "do not reduce"),
        ],
    );
}
