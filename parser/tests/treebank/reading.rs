//! Treebanks, head tables and PARSEVAL.

use mori_parser::treebank::{HeadTable, Parseval, Treebank, clean};
use mori_trees::Tree;

use crate::{SMALL, lines, words};

#[test]
fn cleaning_leaves_labels_and_words() {
    for (raw, expected) in [
        ("( (S-TPC=2 (NP-SBJ-1 (-NONE- *)) (VP (VB go))) )", Some("(S (VP (VB go)))")),
        (
            "(ROOT (PRN (-LRB- -LRB-) (NN a-1) (-RRB--2 ])))",
            Some("(PRN (-LRB- -LRB-) (NN a-1) (-RRB- ]))"),
        ),
        ("( (NP (NN a)) (. .) )", Some("(ROOT (NP (NN a)) (. .))")),
        ("(S (VB say) ( (S (UH hi)) ))", Some("(S (VB say) (S (UH hi)))")),
        ("( (NN -NONE-) )", Some("(NN -NONE-)")),
        ("( (S (NP (-NONE- *T*-1))) )", None),
        ("()", None),
    ] {
        let cleaned = clean(Tree::from_penn(raw).unwrap());
        assert_eq!(cleaned.as_ref().map(Tree::to_penn).as_deref(), expected);
    }
}

#[test]
fn faults_in_a_treebank_name_their_line() {
    let fault = |text| Treebank::default().read(lines("t", text)).unwrap_err().to_string();
    assert_eq!(fault("(A (B b))\n\n(NP the\n dog)"), "t:3: the word `the` has no tag of its own");
    assert_eq!(fault("( (-NONE- *) )"), "t: there is no tree with a word in it");
}

#[test]
fn heads_follow_the_table() {
    let english = HeadTable::english();
    assert_eq!(english.head("S", &words("NP VP .")), 1);
    assert_eq!(english.head("NP", &words("DT NNS NN CD")), 2);
    assert_eq!(english.head("UNHEARD", &words(", NP VP")), 1);

    let table = "# a comment\nX left B A\nY left-any B A\n\n* right";
    let own = HeadTable::read(lines("h", table)).unwrap();
    assert_eq!(["X", "Y", "Z"].map(|phrase| own.head(phrase, &words("C A B B ."))), [2, 1, 3]);
    assert_eq!(HeadTable::read(lines("h", "\nNP up NN")).unwrap_err().line(), Some(2));
}

fn score(gold: &str, found: &str, max_length: Option<usize>) -> Result<Parseval, String> {
    Parseval::of(lines("gold", gold), lines("found", found), max_length).map_err(|e| e.to_string())
}

#[test]
fn parseval_passes_over_punctuation_and_counts_repeated_brackets() {
    let gold = "( (S (NP-SBJ (NP (N a))) (VP (V b) (PRT (R c)) (NP (N d) (-NONE- *))) (. .)) )";
    let found = "(TOP (S (X (NP (N a)) (N b)) (VP (ADVP (R c)) (NP (N d) (N .)))))";
    let scores = score(gold, found, None).unwrap();
    let brackets = scores.brackets;
    assert_eq!((brackets.gold, brackets.found, brackets.correct), (6, 6, 4));
    assert_eq!(
        (scores.tags.gold, scores.tags.correct, scores.crossing, scores.exact),
        (4, 3, 1, 0)
    );
    assert!((brackets.f1() - 200.0 / 3.0).abs() < 1e-9);
}

#[test]
fn traces_count_with_their_index_on_the_leaf_or_on_its_parent() {
    let same = score(SMALL, SMALL, None).unwrap();
    assert_eq!((same.exact, same.traces.gold, same.traces.correct), (15, 4, 4));
    let moved =
        SMALL.replace("(VBD bought) (NP-2 (-NONE- *T*))", "(NP-2 (-NONE- *T*)) (VBD bought)");
    let traces = score(SMALL, &moved.replace("(WHNP-1 (-NONE- 0))", ""), None).unwrap().traces;
    assert_eq!((traces.found, traces.correct, traces.recall()), (3, 2, 50.0));
}

#[test]
fn the_files_must_hold_the_same_sentences() {
    let (long, short) = ("(S (N a) (N b) (. .))\n", "(S (N c) (N d))\n");
    let both = [long, short].concat();
    assert_eq!(score(&both, short, Some(2)), score(&both, &both, Some(2)));
    assert_eq!(score(&both, short, Some(2)).unwrap().sentences, 1);
    assert_eq!(score(&both, short, None).unwrap_err(), "found: has 1 trees, but gold has 2");
    assert_eq!(
        score(&both, &long.repeat(2), None).unwrap_err(),
        "found:2: the words are not those of gold:2"
    );
}
