//! The search, which works from the bottom up, against the replay of known trees.

use mori_forest::KBest;

use super::events::Kind as Distribution;
use super::learn::History;
use crate::treebank::parser::Fine;
use crate::treebank::read::tagged_words;
use crate::treebank::tests::{treebank, whole_forest};
use crate::treebank::train::prepare;
use crate::treebank::{Kind, Options, Parser};

#[test]
fn a_derivation_weighs_the_product_of_its_events() {
    let treebank = treebank(include_str!("../../../../testdata/treebank/small.ptb"));
    for kind in [Kind::Collins1, Kind::Collins2, Kind::Collins3, Kind::Charniak] {
        let options = Options::new(kind);
        let Parser(model) = Parser::train(&treebank, &options).unwrap();
        let Fine::Collins(collins) = &model.fine else { panic!("a Collins model") };
        for tree in &treebank.trees {
            let (tags, words): (Vec<_>, Vec<_>) = tagged_words(tree).unzip();
            let (tokens, forest) = whole_forest(&model, &words, 0.1);
            let of_words = tokens.iter().zip(tags).map(|(token, tag)| {
                token.readings.iter().find(|it| it.tag == model.labels.id(tag)).unwrap().weight
            });
            let trees = [prepare(tree, &options)];
            let history = History::of(
                &trees,
                &model.labels,
                &model.lexicon,
                &collins.roles,
                (collins.model, kind == Kind::Charniak),
            );
            let events =
                history.events.iter().flatten().filter(|it| it.kind != Distribution::Prior);
            let weights = events.map(|event| collins.probability(event)).chain(of_words);
            let expected: f64 = weights.map(|weight| f64::from(weight).ln()).sum();

            let mut best = KBest::new(&forest, |edge| f64::from(forest.label(edge).weight).ln());
            let root = forest.nodes().next_back().unwrap();
            let mut scores = (0..20).map_while(|rank| best.score(root, rank));
            assert!(scores.any(|score| (score - expected).abs() < 1e-4), "{kind:?} {words:?}");
        }
    }
}
