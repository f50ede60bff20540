//! `mori parser`, and the smoothing that `mori lm train` shares with it.

mod common;

use std::io::{BufRead, BufReader, Write};

use common::{CORPORA, Folder, head, number, rows, shared};

const SMALL: &str = "@testdata/treebank/small.ptb";
const STORED: &str = "@testdata/treebank/collins3-1.parser";

/// Trains a model, parses the sentences of `gold` with it, and returns their scores.
fn evaluate(folder: &Folder, treebank: &str, kind: &str, gold: &str) -> String {
    folder.ok(&format!("parser train --treebank {treebank} --kind {kind} --output model"), "");
    let sentences = folder.ok(&format!("parser words --max-length 40 {gold}"), "");
    folder.write("found", folder.ok("parser run --model model", &sentences));
    folder.ok(&format!("parser score --gold {gold} --max-length 40 found"), "")
}

fn f1(scores: &str) -> f64 {
    number(scores.lines().last().unwrap())
}

fn row(scores: &str, name: &str) -> Option<f64> {
    scores.lines().find_map(|line| line.strip_prefix(name)).map(number)
}

#[test]
fn every_kind_trains_runs_and_scores() {
    let folder = Folder::new();
    for kind in [
        "pcfg",
        "markov --horizontal 2 --vertical 3",
        "collins1 --lowercase",
        "collins2 --smoothing held-out --parts 3",
        "collins3",
        "pcfg --compact",
        "annotated",
        "charniak",
        "reranked",
    ] {
        let scores = evaluate(&folder, SMALL, kind, SMALL);
        assert!(f1(&scores) > 95.0, "{kind}: {scores}");
        assert_eq!(row(&scores, "trace recall"), (kind == "collins3").then_some(100.0));
    }
}

#[test]
fn a_failed_parse_is_skipped_and_counted_as_in_evalb() {
    let (folder, tree) = (Folder::new(), "( (S (NP (NN a)) (VP (VB b))) )\n");
    folder.write("gold", tree.repeat(3));
    let scores = folder.ok("parser score --gold gold", &format!("{tree}(())\n{tree}"));
    let counts = ["sentences", "skipped", "valid", "recall"].map(|name| row(&scores, name));
    assert_eq!(counts, [3.0, 1.0, 2.0, 100.0].map(Some));
}

#[test]
fn each_line_gets_one_tree_or_a_list() {
    let (folder, input) = (Folder::new(), "Mia\tslept .\r\n\nwe saw a cat with a kite ( twice ) .");
    let trees = folder.ok(&format!("parser run --model {STORED}"), input);
    assert_eq!(head(&trees, 2), "( (S (NP (NNP Mia)) (VP (VBD slept)) (. .)))\n()\n");
    assert!(trees.lines().count() == 3 && trees.contains(" -LRB-)"));

    let list = folder.ok(&format!("parser run --model {STORED} --k-best 2"), input);
    let last = Vec::from_iter(rows(&list).into_iter().filter(|row| row[0] == "2"));
    assert_eq!((last.len(), Some(last[0][1])), (2, trees.lines().last()));
    assert!(number(last[0][2]) > number(last[1][2]));
}

#[test]
fn a_tree_comes_before_the_next_line_is_sent() {
    let folder = Folder::new();
    let mut child = folder.command(&format!("parser run --model {STORED}")).spawn().unwrap();
    child.stdin.as_mut().unwrap().write_all(b"Mia slept .\n").unwrap();
    let tree = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    assert!(tree.contains("(VBD slept)") && child.wait().unwrap().success());
}

#[test]
fn threads_change_no_byte() {
    let folder = Folder::new();
    let text = folder.ok(&format!("parser words {SMALL}"), "").replace("dog", "yak").repeat(3);
    let outputs = [1, 3].map(|threads| {
        let mori =
            |arguments: &str| folder.ok(&format!("--threads {threads} parser {arguments}"), &text);
        mori(&format!("train --treebank {SMALL} --treebank {SMALL} --output collins"));
        mori(&format!("train --treebank {SMALL} --kind markov --output markov"));
        mori("reestimate --model markov --iterations 2 --output adapted");
        let models = ["collins", "adapted"].map(|name| std::fs::read(folder.path(name)).unwrap());
        (models, mori("run --model adapted --k-best 3"))
    });
    assert!(outputs[0] == outputs[1]);
}

#[test]
fn the_head_table_can_be_replaced() {
    let folder = Folder::new();
    folder.write("english", folder.ok("parser heads", ""));
    folder.write("final", "* right\n");
    let [usual, english, head_final] = ["", "--heads english", "--heads final"].map(|heads| {
        folder.ok(&format!("parser train --treebank {SMALL} {heads} --output model"), "");
        folder.ok("parser run --model model --k-best 1", "We saw a cat .")
    });
    assert!(usual == english && usual != head_final);
}

#[test]
fn bad_input_and_wrong_usage_are_told_apart() {
    let folder = Folder::new();
    folder.write("open.ptb", "(S (N a))\n(S (N b)\n");
    folder.fails("parser train --treebank open.ptb --output model", "open.ptb:2: the tree ends");
    folder.fails("parser run --model open.ptb", "open.ptb: this is not a parser model");
    folder.fails(&format!("parser reestimate --model {STORED} --output model"), "a Collins model");
    folder.fails(&format!("parser score --gold {SMALL}"), "has 0 trees");
    for arguments in [
        "parser train --treebank open.ptb --kind pcfg --vertical 2",
        "parser train --treebank open.ptb --compact",
        "parser train --treebank open.ptb --kind markov --smoothing deleted",
        "parser reestimate --model open.ptb --prior-weight nan",
        "lm train --smoothing deleted --parts 1",
    ] {
        assert_eq!(folder.run(&format!("{arguments} --output model"), "").status, Some(2));
    }
}

#[test]
fn language_models_take_the_same_smoothing() {
    let folder = Folder::new();
    let text = folder.ok(&format!("parser words {SMALL}"), "");
    let scores = ["", "--smoothing held-out", "--smoothing deleted --parts 4"].map(|smoothing| {
        folder.ok(&format!("lm train --order 3 {smoothing} --output lm"), &text);
        common::numbers(&folder.ok("lm score --model lm", "We saw a cat .\n. cat a saw We\n"))
    });
    assert!(scores.iter().all(|pair| pair[0] > pair[1]));
    assert!(scores[0] != scores[1] && scores[1] != scores[2]);
}

fn with_craft_sample() -> Folder {
    let (folder, dev) = (Folder::new(), shared("corpora/treebanks/craft.dev.ptb.gz"));
    folder.write("gold", String::from_iter(dev.split_inclusive('\n').step_by(10)));
    folder
}

#[test]
#[ignore = "reads ../shared"]
fn model_2_parses_craft_well() {
    let treebank = format!("{CORPORA}/treebanks/craft.train.ptb.gz");
    let scores = evaluate(&with_craft_sample(), &treebank, "collins2", "gold");
    assert!(f1(&scores) > 84.0, "{scores}");
}

#[test]
#[ignore = "reads ../shared"]
fn f1_rises_from_the_pcfg_to_the_reranker() {
    let (folder, trees) = (with_craft_sample(), shared("corpora/treebanks/craft.train.ptb.gz"));
    folder.write("trees", String::from_iter(trees.split_inclusive('\n').step_by(12)));
    let scores = ["pcfg", "markov", "annotated", "collins3", "reranked"]
        .map(|kind| evaluate(&folder, "trees", kind, "gold"));
    assert!(scores.iter().map(|scores| f1(scores)).is_sorted(), "{scores:?}");
    assert!(row(&scores[3], "trace recall") > Some(60.0), "{}", scores[3]);
}
