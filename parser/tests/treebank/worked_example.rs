//! A textbook PCFG for Japanese, learned from a treebank with exactly its frequencies.

use mori_parser::treebank::{Kind, Options, Parser, TrainError};
use mori_text::Sentences;
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_xoshiro::Xoshiro256PlusPlus as Random;

use crate::{SMALL, train, words};

const SENTENCE: &str = "太郎 が 花子 と 映画 を 褒める";

type Rule = (String, Vec<String>);

/// For each nonterminal, a shuffled deck of right sides.
struct Decks(Vec<(&'static str, Vec<&'static str>)>);

impl Decks {
    fn expand(&mut self, symbol: &str) -> String {
        let Some((_, deck)) = self.0.iter_mut().find(|(left, _)| *left == symbol) else {
            return symbol.to_owned();
        };
        let children = words(deck.pop().unwrap()).into_iter().map(|child| self.expand(child));
        format!("({symbol} {})", Vec::from_iter(children).join(" "))
    }
}

fn parser() -> Parser {
    let counts: [(&str, &[(&str, usize)]); 6] = [
        ("S", &[("NP VP", 280)]),
        ("NP", &[("N PP", 400)]),
        ("N", &[("太郎", 150), ("花子", 100), ("映画", 200), ("N PP N", 50)]),
        ("VP", &[("V", 280), ("NP VP", 120)]),
        ("PP", &[("が", 225), ("を", 135), ("と", 90)]),
        ("V", &[("褒める", 84), ("見る", 196)]),
    ];
    let mut random = Random::seed_from_u64(1);
    let deck = |(left, rules): (_, &[(&'static str, usize)])| {
        let mut deck = Vec::from_iter(rules.iter().flat_map(|&(right, count)| vec![right; count]));
        // The last cards end every recursion, so that the decks run out together.
        deck[40..].shuffle(&mut random);
        (left, deck)
    };
    let mut decks = Decks(counts.map(deck).into());
    let trees: String = (0..280).map(|_| decks.expand("S")).collect();
    assert!(decks.0.iter().all(|(_, deck)| deck.is_empty()));
    train(&trees, &Options::new(Kind::Pcfg))
}

#[test]
fn the_tree_with_a_coordination_has_probability_0_000004536() {
    let parses = parser().k_best(&words(SENTENCE), 10);
    let coordinated =
        "(S (NP (N 太郎) (PP が)) (VP (NP (N (N 花子) (PP と) (N 映画)) (PP を)) (VP (V 褒める))))";
    let parse = parses.iter().find(|parse| parse.tree.to_penn() == coordinated).unwrap();
    assert!((parse.log_probability.exp() - 0.000004536).abs() < 1e-11);
    // Taking each noun phrase as an argument swaps a rule of 0.1 for one of 0.3.
    assert!((parses[0].log_probability.exp() - 3.0 * 0.000004536).abs() < 1e-10);
    assert_eq!(parses.len(), 5);
}

#[test]
fn a_round_of_em_gives_each_rule_its_count_over_all_trees() {
    let (mut parser, sentence) = (parser(), words(SENTENCE));
    let before = parser.k_best(&sentence, 10);
    let total: f64 = before.iter().map(|parse| parse.log_probability.exp()).sum();
    let rules = |tree: &mori_trees::Tree| {
        let phrases = tree.subtrees().filter(|tree| !tree.is_leaf());
        Vec::from_iter(phrases.map(|phrase| {
            (
                phrase.label.clone(),
                Vec::from_iter(phrase.children.iter().map(|it| it.label.clone())),
            )
        }))
    };
    let expected = |counts: &dyn Fn(&Rule) -> bool| {
        let share = |parse: &mori_parser::treebank::Parse| {
            let uses = rules(&parse.tree).into_iter().filter(counts).count();
            uses as f64 * parse.log_probability.exp() / total
        };
        before.iter().map(share).sum::<f64>()
    };

    let (text, mut rounds) = (Sentences::from_iter([SENTENCE; 60]), Vec::new());
    parser.reestimate(&text, 1, 0.0, |round| rounds.push(round)).unwrap();
    assert_eq!((rounds.len(), rounds[0].sentences), (1, 60));
    assert!((rounds[0].log_likelihood / 60.0 - total.ln()).abs() < 1e-4);
    for parse in parser.k_best(&sentence, 5) {
        let probability =
            |rule: &Rule| expected(&|other| other == rule) / expected(&|other| other.0 == rule.0);
        let product: f64 = rules(&parse.tree).iter().map(probability).product();
        assert!((parse.log_probability - product.ln()).abs() < 1e-3);
    }
}

#[test]
fn em_never_lowers_the_likelihood() {
    let text = Sentences::from_iter(
        [SENTENCE, "花子 が 映画 を 見る", "", "太郎 と 花子 が 見る"].repeat(60),
    );
    let mut likelihoods = Vec::new();
    parser().reestimate(&text, 5, 0.0, |round| likelihoods.push(round.log_likelihood)).unwrap();
    assert!(likelihoods.is_sorted() && likelihoods[4] > likelihoods[0] + 10.0, "{likelihoods:?}");
}

#[test]
fn em_needs_a_pcfg_and_a_sentence_that_it_derives() {
    let text = Sentences::from_iter(["が が"]);
    assert_eq!(parser().reestimate(&text, 1, 1.0, |_| {}), Err(TrainError::NoParses));
    let mut collins = train(SMALL, &Options::new(Kind::Collins1));
    assert_eq!(collins.reestimate(&text, 1, 1.0, |_| {}), Err(TrainError::Lexicalised));
}
