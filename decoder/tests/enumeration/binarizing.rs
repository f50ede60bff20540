//! A binarised model has the derivations of the model that it came from.

use mori_decoder::{Input, Request};
use mori_grammar::{Grammar, TextFormat};
use mori_text::LineReader;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};

use super::{Random, Rule, Symbol, common, random_arpa, spell};

fn wide_rule(random: &mut Random) -> Rule {
    let rank = random.random_range(3..6);
    let mut source: Vec<Symbol> =
        (0..rank).map(|_| Symbol::Gap(random.random_range(0..2))).collect();
    let mut target: Vec<Symbol> = (0..rank).map(Symbol::Gap).collect();
    source.extend((0..random.random_range(0..2)).map(|_| Symbol::Word("a")));
    target.extend(
        (0..random.random_range(0..3)).map(|_| Symbol::Word(["u", "v"].choose(random).unwrap())),
    );
    source.shuffle(random);
    target.shuffle(random);
    Rule { label: random.random_range(0..2), source, target, p: random.random_range(-1.0..1.0) }
}

#[test]
fn binarising_keeps_every_derivation_with_its_features() {
    let (mut random, mut derivations) = (Random::seed_from_u64(3), 0);
    let config = "[search]\npop-limit = 0\n[[grammar]]\npath = 'g'\ntable-limit = 0\n[[lm]]\npath = 'lm'\n\
        [[counter]]\nfeature = 'rules'\nof = 'rules'\nvalue = 1\n\
        [[counter]]\nfeature = 'two'\nof = { rules-of-rank = 2 }\nvalue = 1\n\
        [[counter]]\nfeature = 'three'\nof = { rules-of-rank = 3 }\nvalue = 2\n\
        [weights]\np = 1\nlm = 0.3\nrules = -0.2\ntwo = 0.15\nthree = 0.4\nglue = -1\nunknown = -1";
    for _ in 0..80 {
        let mut grammar =
            "[X] ||| a ||| u ||| p=-0.1\n[Y] ||| a ||| w\n[Y] ||| b ||| v ||| p=-0.3\n".to_owned();
        grammar.extend((0..4).map(|_| spell(&wide_rule(&mut random))));
        let whole = common::open(&[
            ("mori.toml", config),
            ("g", &grammar),
            ("lm", &random_arpa(&mut random)),
        ])
        .unwrap();
        let input = Input::from_words((0..6).map(|_| ["a", "a", "b"].choose(&mut random).unwrap()));
        let [before, after] = [&whole, &whole.binarized().unwrap()].map(|decoder| {
            let found = decoder.session().translate(&input, &Request::k_best(100_000)).unwrap();
            let counted = |one: &mori_decoder::Translation| {
                ["rules", "two", "three"].map(|name| one.features.get(name) as i32)
            };
            let mut found: Vec<_> =
                found.iter().map(|one| ((one.text.clone(), counted(one)), one.score)).collect();
            found.sort_by(|a, b| a.partial_cmp(b).unwrap());
            found
        });
        assert_eq!(before.len(), after.len(), "{grammar}");
        assert!(
            before.iter().zip(&after).all(|(a, b)| a.0 == b.0 && (a.1 - b.1).abs() < 1e-3),
            "{grammar}"
        );
        derivations += before.len();
    }
    assert!(derivations > 2000, "the cases are too easy: {derivations} derivations");
}

/// Whether a permutation can be cut in two whose values do not mix, all the way down.
fn is_separable(order: &[usize]) -> bool {
    let is_cut = |at| {
        let (left, right): (&[usize], &[usize]) = order.split_at(at);
        (left.iter().max() < right.iter().min() || right.iter().max() < left.iter().min())
            && is_separable(left)
            && is_separable(right)
    };
    order.len() == 1 || (1..order.len()).any(is_cut)
}

#[test]
fn exactly_the_rules_with_no_binarisation_are_left_whole() {
    let mut random = Random::seed_from_u64(4);
    let shuffled = |rank| {
        let mut order: Vec<usize> = (1..=rank).collect();
        order.shuffle(&mut random);
        order
    };
    assert!(!is_separable(&[2, 4, 1, 3]));
    for order in (0..200)
        .map(|round| 3 + round % 5)
        .map(shuffled)
        .chain([vec![2, 4, 1, 3], vec![3, 1, 4, 2]])
    {
        let target: String = order.iter().map(|gap| format!("[{gap}] ")).collect();
        let text = format!("[X] ||| {}||| {target}", "[X] ".repeat(order.len()));
        let grammar =
            Grammar::read(&mut LineReader::from_text("g", text).unwrap(), &TextFormat::hiero())
                .unwrap();
        let split = grammar.binarize(|_| Vec::new());
        assert_eq!(split.left_whole == 0, is_separable(&order), "{order:?}");
        match split.left_whole {
            0 => assert!(
                split
                    .tops
                    .rules
                    .iter()
                    .chain(split.parts.rules.iter())
                    .all(|rule| rule.gaps().count() == 2)
            ),
            _ => assert!(
                split.tops.rules.iter().eq(grammar.rules.iter()) && split.parts.rules.is_empty()
            ),
        }
    }
}
