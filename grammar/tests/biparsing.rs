//! Parsing a pair equals listing every pair that a grammar derives.

use std::collections::BTreeMap;

use mori_grammar::{Biparser, Grammar, Label, Source, Target, TextFormat};
use mori_text::LineReader;
use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

const LONGEST: usize = 4;

/// Pairs of sentences, each with its number of derivations.
type Pairs<'a> = BTreeMap<[Vec<&'a str>; 2], f64>;

fn read(text: &str) -> Grammar {
    Grammar::read(&mut LineReader::from_text("rules", text).unwrap(), &TextFormat::hiero()).unwrap()
}

/// A rule whose source side is one gap makes an `A` of a `B`, so there is no cycle.
fn random_rule(random: &mut Random) -> String {
    let mut pick = |choices: &[&'static str]| *choices.choose(random).unwrap();
    let (shape, labels) = (pick(&["w", "w", "ww", "g", "gg", "wg", "gwg"]), ["A", "B"]);
    let label = if shape == "g" { "A" } else { pick(&labels) };
    let symbol = |(index, kind)| match kind {
        'w' => pick(&["a", "b"]).to_owned(),
        _ => format!("[{},{}]", if shape == "g" { "B" } else { pick(&labels) }, index + 1),
    };
    let source = Vec::from_iter(shape.char_indices().map(symbol));
    let mut target = Vec::from_iter(source.iter().filter(|own| own.starts_with('[')).cloned());
    target.extend(
        (0..random.random_range(0..2)).map(|_| ["u", "v"].choose(random).unwrap().to_string()),
    );
    target.shuffle(random);
    format!("[{label}] ||| {} ||| {}\n", source.join(" "), target.join(" "))
}

/// Every pair of a label with exactly so many source words.
fn derive(grammar: &Grammar, label: Label, length: usize) -> Pairs<'_> {
    let (names, mut all) = (&grammar.names, Pairs::new());
    for rule in
        grammar.rules.iter().filter(|rule| rule.label == label && rule.source.len() <= length)
    {
        // The source so far, the targets of its gaps, and the number of derivations.
        let mut partial = vec![(Vec::new(), Vec::new(), 1.0)];
        for (position, &symbol) in rule.source.iter().enumerate() {
            for (source, gaps, count) in std::mem::take(&mut partial) {
                let room = length - source.len() - (rule.source.len() - position - 1);
                match symbol {
                    Source::Word(word) => partial.push((
                        [source, vec![names.source_words.word(word)]].concat(),
                        gaps,
                        count,
                    )),
                    Source::Gap(label) => {
                        for ([words, target], own) in
                            (1..=room).flat_map(|length| derive(grammar, label, length))
                        {
                            partial.push((
                                [source.clone(), words].concat(),
                                [gaps.clone(), vec![target]].concat(),
                                count * own,
                            ));
                        }
                    }
                }
            }
        }
        for (source, gaps, count) in partial.into_iter().filter(|own| own.0.len() == length) {
            let written = rule.target.iter().flat_map(|&symbol| match symbol {
                Target::Word(word) => vec![names.target_words.word(word)],
                Target::Gap(gap) => gaps[usize::from(gap)].clone(),
            });
            *all.entry([source, written.collect()]).or_default() += count;
        }
    }
    all
}

#[test]
fn the_forest_has_every_derivation_of_a_pair_and_no_other() {
    let (mut random, mut derived) = (Random::seed_from_u64(1), 0);
    for _ in 0..100 {
        let grammar = read(&String::from_iter((0..7).map(|_| random_rule(&mut random))));
        let biparser = Biparser::new(&grammar);
        let all =
            Pairs::from_iter((1..=LONGEST).flat_map(|length| derive(&grammar, Label(0), length)));
        let pairs = Vec::from_iter(all.keys());
        for _ in 0..pairs.len().min(30) {
            let [one, other] = [(); 2].map(|()| *pairs.choose(&mut random).unwrap());
            for pair in [one.clone(), [one[0].clone(), other[1].clone()]] {
                let forest = biparser.parse(Label(0), &pair[0], &pair[1]).unwrap();
                let count = forest.map_or(0.0, |own| {
                    own.sums(|_| 0.0).unwrap()[own.root().index()].exp().round()
                });
                assert_eq!(count, all.get(&pair).copied().unwrap_or(0.0), "{pair:?}");
                derived += usize::from(count > 0.0);
            }
        }
    }
    assert!(derived > 500, "{derived}");
}

#[test]
fn a_derivation_has_the_links_of_its_rules() {
    let grammar = read(
        "[S] ||| [N,1] ga [N,2] wo ||| [2] by [1] ||| p=0 ||| 1-1\n[N] ||| ( ||| a dog\n[N] ||| [N,1] ||| [1] too",
    );
    let biparser = Biparser::new(&grammar);
    let forest = biparser
        .parse(Label(0), &["(", "ga", "(", "wo"], &["a", "dog", "too", "by", "a", "dog"])
        .unwrap()
        .unwrap();
    let found = biparser.derivation(&forest, &forest.k_best(1, 100, |_| -1.0).unwrap()[0].1);
    assert_eq!(
        found.trees,
        ["(S:0 (N:1 -LRB-) ga (N:2 (N:3 -LRB-)) wo)", "(S:0 (N:2 (N:3 a dog) too) by (N:1 a dog))"]
    );
    let links = Vec::from_iter(found.links.iter().map(|link| (link.source, link.target)));
    assert_eq!(links, [(0, 4), (0, 5), (1, 3), (2, 0), (2, 1)]);
}
