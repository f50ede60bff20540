//! What every kind of model promises, and what sets them apart.

use std::collections::BTreeSet;

use mori_parser::treebank::{Kind, Options, Parser, Parseval, clean};
use mori_trees::{PennReader, Tree};

use crate::{KINDS, SMALL, lines, train, words};

fn stored(name: &str) -> String {
    format!("{}/../testdata/treebank/{name}", env!("CARGO_MANIFEST_DIR"))
}

#[test]
fn any_words_get_a_tree_with_a_tag_over_each() {
    let long = "the dog saw , a cat . ".repeat(100);
    for (kind, trees) in KINDS.into_iter().flat_map(|kind| [(kind, SMALL), (kind, "(N a)")]) {
        let parser = train(trees, &Options::new(kind));
        for line in ["dog", ". . .", "( [X] ||| ) -NONE- 't", "the zebra tickled 猫 .", &long] {
            let (words, tree) = (words(line), parser.parse(&words(line)));
            assert!(tree.leaves().eq(&words), "{kind:?} {line}");
            assert_eq!(tree.subtrees().filter(|tree| tree.is_preterminal()).count(), words.len());
            assert_eq!(clean(tree.clone()), Some(tree));
        }
        assert_eq!(parser.parse(&words("")), Tree::default());
    }
}

#[test]
fn collins_models_give_their_treebank_back() {
    for kind in [Kind::Collins1, Kind::Collins2, Kind::Collins3, Kind::Charniak] {
        let (parser, mut found) = (train(SMALL, &Options::new(kind)), String::new());
        let mut reader = PennReader::new(lines("trees", SMALL));
        while let Some((_, tree)) = reader.next_tree().unwrap() {
            let words = Vec::from_iter(clean(tree).unwrap().leaves().cloned());
            found += &parser.k_best(&words, 1)[0].tree.to_penn();
        }
        let scores = Parseval::of(lines("gold", SMALL), lines("found", &found), None).unwrap();
        assert!(scores.exact >= 14, "{kind:?} {found}");
        let traces = if kind == Kind::Collins3 { 4 } else { 0 };
        assert_eq!((scores.traces.found, scores.traces.correct), (traces, traces), "{found}");
    }
}

#[test]
fn model_3_shows_traces_in_its_lists_alone() {
    let parser = train(SMALL, &Options::new(Kind::Collins3));
    let words = words("the cat that we chased fell .");
    let traced = parser.k_best(&words, 1).remove(0).tree;
    let clause = "(WHNP-1 (WDT that)) (S (NP (PRP we)) (VP (VBD chased) (NP (-NONE- *T*-1))))";
    assert!(traced.to_penn().contains(clause), "{}", traced.to_penn());
    assert_eq!(clean(traced), Some(parser.parse(&words)));
}

#[test]
fn lists_are_sorted_and_have_no_repeats() {
    let words = words("we saw a cat with a kite in the garden .");
    for kind in KINDS {
        let parses = train(SMALL, &Options::new(kind)).k_best(&words, 3);
        assert!(parses.is_sorted_by(|a, b| a.log_probability >= b.log_probability));
        // So few trees leave an annotated grammar only one way to derive this sentence.
        assert_eq!(
            BTreeSet::from_iter(parses.iter().map(|parse| &parse.tree)).len(),
            if kind == Kind::Annotated { parses.len() } else { 3 },
            "{kind:?}"
        );
    }
}

#[test]
fn a_markov_grammar_derives_rules_that_it_never_saw() {
    let derives = |kind| {
        let parser =
            train(&"(NP (DT a) (JJ b) (JJ b) (JJ b) (NN c))".repeat(50), &Options::new(kind));
        parser.k_best(&words("a b b b b b c"), 1)[0].log_probability.is_finite()
    };
    assert_eq!([Kind::Pcfg, Kind::Markov, Kind::Collins1].map(derives), [false, true, true]);
}

/// Whether a phrase with `with` modifies the verb depends on the noun in it, which no head shows.
#[test]
fn a_reranker_learns_what_its_parser_cannot_see() {
    let tree = |noun: &str| {
        let phrase = format!("(PP (IN with) (NP (NN {noun})))");
        match noun {
            "forks" => format!("(S (NP (PRP we)) (VP (VBD ate) (NP (NN rice)) {phrase}))"),
            _ => format!("(S (NP (PRP we)) (VP (VBD ate) (NP (NP (NN rice)) {phrase})))"),
        }
    };
    let trees = (tree("forks") + &tree("beans")).repeat(100);
    let right = |kind| {
        let parser = train(&trees, &Options::new(kind));
        let is_right = |noun: &&str| {
            parser.parse(&["we", "ate", "rice", "with", noun]).to_penn() == tree(noun)
        };
        ["forks", "beans"].into_iter().filter(is_right).count()
    };
    assert_eq!([Kind::Collins2, Kind::Reranked].map(right), [1, 2]);
}

#[test]
fn case_brackets_and_contractions_are_folded() {
    let parser = train(SMALL, &Options::new(Kind::Collins2));
    let tags = |line| {
        let tree = parser.parse(&words(line));
        let tags = tree.subtrees().filter(|tree| tree.is_preterminal());
        Vec::from_iter(tags.map(|tag| &*tag.label)).join(" ")
    };
    assert_eq!(tags("mia was chased ( twice ) ."), "NNP VBD VBN -LRB- RB -RRB- .");
    assert_eq!(tags("IT didn 't sleep ."), "PRP VBD RB VB .");
}

#[test]
fn models_of_every_format_open() {
    for name in ["markov-1", "collins3-1", "annotated-2", "charniak-2", "reranked-2"]
        .map(|own| format!("{own}.parser"))
    {
        assert_eq!(
            Parser::open(stored(&name)).unwrap().parse(&words("We chased a bird .")).to_penn(),
            "(S (NP (PRP We)) (VP (VBD chased) (NP (DT a) (NN bird))) (. .))"
        );
    }
}

#[test]
fn a_saved_model_parses_alike_and_a_damaged_one_is_refused() {
    let (folder, words) = (tempfile::tempdir().unwrap(), words("Rex saw a yak with a bone ."));
    let path = folder.path().join("model");
    for kind in KINDS {
        let parser = train(SMALL, &Options::new(kind));
        parser.save(&path).unwrap();
        assert_eq!(Parser::open(&path).unwrap().k_best(&words, 4), parser.k_best(&words, 4));
    }
    let mut bytes = std::fs::read(&path).unwrap();
    bytes[500] ^= 1;
    std::fs::write(&path, bytes).unwrap();
    assert!(Parser::open(&path).unwrap_err().cause().contains("damaged"));
}
