//! Grammars that use parse trees, from training to translation.

mod common;

use common::{CONFORMANCE, CORPORA, Folder, head, number, numbers, rows, shared};

const DOOR: &str = "(S (NP (DT the) (NN dog)) (VP (VBD opened) (NP (DT the) (NN door))) (. .))";
const TO_JAPANESE: &str = "--source @testdata/corpus/train.en --target @testdata/corpus/train.ja";
const TO_ENGLISH: &str = "--source @testdata/corpus/train.ja --target @testdata/corpus/train.en";

/// A folder with a parser, and the toy corpus tokenised and parsed.
fn with_parses() -> Folder {
    let folder = Folder::new();
    folder.ok(
        "parser train --treebank @testdata/syntax/treebank --kind pcfg --lowercase --output parser",
        "",
    );
    for name in ["train.en", "train.ja", "test.en", "test.ja"] {
        folder.write(
            name,
            folder.ok(&format!("tokenize --input @testdata/corpus/{name}"), "").to_lowercase(),
        );
    }
    for name in ["train", "test"] {
        folder
            .ok(&format!("parser run --model parser --input {name}.en --output {name}.trees"), "");
    }
    folder
}

#[test]
fn the_example_translates_trees_and_reports_bad_ones() {
    let (folder, command) = (Folder::new(), "translate --model @configs/tree-to-string.toml");
    assert_eq!(
        folder.ok(command, &format!("{DOOR}\n\n(X (NN dog) (NN cat))")),
        "犬 が ドア を 開けた 。\n\n犬 cat\n"
    );
    let finished = folder.run(command, &format!("(S (NN dog)\n{DOOR}"));
    assert_eq!((finished.status, finished.out.lines().count()), (Some(1), 2));
    assert!(finished.err.contains(":1: expected a Penn tree"), "{}", finished.err);
    assert!(
        folder.run(&format!("{command} --input-format text"), "dog").err.contains("has no parser")
    );
    let rules =
        folder.ok("inspect --model @configs/tree-to-string.toml --phrase (NP~(DT~the)~[NN])", "");
    assert_eq!(rules, "(NP (DT the) [NN]) ||| [1] ||| p=-0.2\n");
}

#[test]
fn a_stored_tree_model_still_opens() {
    let found = Folder::new().ok("translate --model @testdata/format-1/tree-model", DOOR);
    assert_eq!(found, "犬 が ドア を 開けた 。\n");
}

#[test]
fn both_grammars_train_on_raw_text_with_a_parser() {
    let folder = with_parses();
    folder.ok(&format!("train {TO_ENGLISH} --grammar samt --parser parser --output samt"), "");
    let found = folder.ok("translate --model samt --show tree", "猫が手紙を読んだ。");
    assert!(
        found.starts_with("The cat read the letter. |||") && found.contains("(NP{2-4} the letter)"),
        "{found}"
    );

    folder.ok(
        &format!("train {TO_JAPANESE} --grammar tree-to-string --parser parser --output trees"),
        "",
    );
    folder.ok("pack --model trees --output packed", "");
    for (grammar, pair, feature) in
        [("samt", TO_ENGLISH, "label_mismatch"), ("tree-to-string", TO_JAPANESE, "crossing")]
    {
        folder.ok(&format!("train {pair} --grammar {grammar} --parser parser --hard-syntax --output hard --force"), "");
        let weights = [if grammar == "samt" { "samt" } else { "trees" }, "hard"]
            .map(|own| folder.read(&format!("{own}/mori.toml")));
        assert_eq!(weights.map(|own| own.contains(feature)), [true, false]);
    }
    std::fs::remove_file(folder.path("parser")).unwrap();
    std::fs::remove_dir_all(folder.path("trees")).unwrap();
    assert_eq!(
        folder.ok("translate --model packed", "The cat read the letter.\n"),
        "猫が手紙を読んだ。\n"
    );
    folder.fails("pack --model packed --binarize --output split", "never binarised");
    folder.fails(
        "export --model packed --format cdec --output cdec",
        "only a model with one Hiero grammar",
    );
}

#[test]
fn trees_can_come_from_files() {
    let folder = with_parses();
    let train = "train --source train.en --target train.ja --grammar tree-to-string --output model";
    let tuned = format!("{train} --trees train.trees --dev-source test.en --dev-target test.ja");
    folder.fails(train, "pass --trees or --parser");
    folder.fails(&tuned, "pass --dev-trees or --parser");
    folder.fails(
        &format!("{train} --trees test.trees"),
        "test.trees:1: this tree has 7 words, but sentence 1 has 4",
    );
    folder.ok(&format!("{tuned} --dev-trees test.trees"), "");
    let found = folder.ok("translate --model model --input test.trees", "");
    assert_eq!(found.lines().nth(1), folder.read("test.ja").lines().nth(1));
}

#[test]
fn minimal_rules_are_extracted_and_can_be_run() {
    let folder = Folder::new();
    folder.write("pair", "the dog opened the door . ||| 犬 が ドア を 開けた 。");
    folder.write("links", "1-0 2-4 4-2 5-5");
    folder.write("tree", DOOR);
    folder.ok("extract --corpus pair --alignment links --grammar tree-to-string --trees tree --max-composed 1 --output rules", "");
    let table = folder.read("rules");
    let mut rules: Vec<String> =
        rows(&table).iter().map(|row| format!("{} -> {}", row[0], row[1])).collect();
    rules.sort();
    let expected = [
        "(. .) -> 。",
        "(NN dog) -> 犬",
        "(NN door) -> ドア",
        "(NP (DT the) [NN]) -> [1]",
        "(S [NP] [VP] [.]) -> [1] が [2] [3]",
        "(VBD opened) -> 開けた",
        "(VP [VBD] [NP]) -> [2] を [1]",
    ];
    assert_eq!(rules, expected);
    folder.write("mori.toml", "open-weights = true\n[input]\ntrees = true\n[[grammar]]\npath = 'rules'\n[weights]\nglue = -1");
    assert_eq!(
        folder.ok("translate --model mori.toml --show links", DOOR),
        "犬 が ドア を 開けた 。 ||| 1-0 2-4 4-2 5-5\n"
    );
}

#[test]
fn a_binarised_model_scores_as_before() {
    let folder = Folder::new();
    let rules = "[X] ||| [X] [X] [X] ||| [3] and [1] [2] ||| p=1\n[X] ||| [X] [X] [X] [X] ||| [2] [4] [1] [3] ||| p=0.9";
    folder.write("rules", rules);
    folder.write("mori.toml", "[[grammar]]\npath = 'rules'\n[weights]\np = 1\nwords = 0.1\nrules = -0.2\nglue = -1\nunknown = 0");
    let report = folder.run("pack --model mori.toml --binarize --output split", "").err;
    assert!(
        report.contains("1 rules for parts were added, and 1 rules have no binarisation"),
        "{report}"
    );
    let [before, after] = ["mori.toml", "split"]
        .map(|model| folder.ok(&format!("translate --model {model} --k-best 1"), "a b c\na b c d"));
    assert_eq!(rows(&after).iter().map(|row| row[1]).collect::<Vec<_>>(), ["c and a b", "b d a c"]);
    assert_eq!(before, after);
}

#[test]
#[ignore = "reads ../shared"]
fn cdecs_tree_to_string_model_decodes_as_in_cdec() {
    let (folder, files) = (Folder::new(), format!("{CONFORMANCE}/cdec/t2s"));
    let command = format!(
        "translate --model {files}/cdec.ini --weights {files}/weights --input {files}/input.txt"
    );
    assert_eq!(folder.ok(&command, ""), shared("conformance/cdec/t2s/gold.stdout"));
    let found: serde_json::Value =
        serde_json::from_str(&folder.ok(&format!("{command} --statistics"), "")).unwrap();
    let counts =
        ["nodes", "edges", "derivations"].map(|name| found["statistics"][name].as_f64().unwrap());
    assert_eq!(counts[..], numbers(&shared("conformance/cdec/t2s/gold.statistics")));
}

/// A tenth of the corpus and one round of tuning, which is enough to show a broken stage.
#[test]
#[ignore = "reads ../shared"]
fn both_grammars_train_tune_and_translate_on_tanaka() {
    let (folder, files) = (Folder::new(), format!("{CORPORA}/tanaka"));
    folder.ok(&format!("parser train --treebank {CORPORA}/treebanks/masc.train.ptb.gz --kind markov --lowercase --output parser"), "");
    for language in ["ja", "en"] {
        folder.write(language, head(&shared(&format!("corpora/tanaka/train.{language}")), 5000));
    }
    for (grammar, source, target, least) in
        [("samt", "ja", "en", 14.0), ("tree-to-string", "en", "ja", 22.0)]
    {
        let corpus = format!("--source {source} --target {target} --tokenize none --rounds 1");
        folder.ok(
            &format!("train {corpus} --grammar {grammar} --parser parser --output {grammar}"),
            "",
        );
        let found =
            folder.ok(&format!("translate --model {grammar} --input {files}/test.{source}"), "");
        let bleu = number(&folder.ok(
            &format!("score --tokenize none --score-only --reference {files}/test.{target}"),
            &found,
        ));
        println!("{grammar}: BLEU {bleu}");
        assert!(bleu >= least);
    }
}
