//! Checks against real corpora and the peers' own results. They read `../shared`, so they run
//! only when asked: `cargo test --release --test real_data -- --ignored`.

mod common;

use std::collections::BTreeMap;

use common::{
    CONFORMANCE, CORPORA, Folder, assert_near, head, number, numbers, repository, rows, shared,
};
use serde_json::Value;

#[test]
#[ignore = "reads ../shared"]
fn language_models_give_kenlms_counts_and_scores() {
    let folder = Folder::new();
    folder
        .ok(&format!("lm train --order 5 --input {CORPORA}/tanaka/train.en --output own.arpa"), "");
    assert_eq!(head(&folder.read("own.arpa"), 6), head(&shared("models/tanaka/lm.arpa.gz"), 6));
    let expected: Vec<Vec<f64>> =
        shared("conformance/kenlm/tanaka-test.log10.tsv").lines().skip(1).map(numbers).collect();
    let theirs = |layout| format!("{CONFORMANCE}/kenlm/tanaka2k.{layout}");
    for (model, column) in [
        (theirs("arpa"), 0),
        (theirs("probing"), 0),
        (theirs("trie"), 0),
        (theirs("quantized-trie"), 1),
        ("own.arpa".into(), 2),
    ] {
        let scores = numbers(
            &folder.ok(&format!("lm score --model {model} --input {CORPORA}/tanaka/test.en"), ""),
        );
        assert_eq!(scores.len(), expected.len());
        scores
            .iter()
            .zip(&expected)
            .for_each(|(&found, row)| assert_near(found, row[column], 1e-3));
    }
    for (model, unknown) in [("pruned-irregular", -1.995635 - 20.0), ("no-unk", -100.0)] {
        let found = folder.ok(&format!("lm score --model {CONFORMANCE}/kenlm/{model}.arpa"), "zzz");
        assert_near(number(&found), -0.4149733 + unknown - 1.029493, 1e-4);
    }
}

#[test]
#[ignore = "reads ../shared"]
fn a_distinct_list_lacks_no_good_string_of_the_plain_list() {
    let (folder, input) = (Folder::new(), shared("models/tanaka/input.ja"));
    let command = "translate --model @../shared/models/tanaka/moses.ini --k-best 200";
    let [plain, distinct] =
        ["", "--distinct"].map(|flag| folder.ok(&format!("{command} {flag}"), &input));
    let mut lists = BTreeMap::<&str, Vec<(&str, f64)>>::new();
    rows(&distinct)
        .iter()
        .for_each(|row| lists.entry(row[0]).or_default().push((row[1], number(row[3]))));
    assert_eq!(lists.len(), input.lines().count());
    for row in rows(&plain) {
        let list = &lists[row[0]];
        let is_good = list.get(9).is_none_or(|tenth| number(row[3]) > tenth.1 + 1e-4);
        assert!(!is_good || list.iter().any(|own| own.0 == row[1]), "{row:?}");
    }
}

#[test]
#[ignore = "reads ../shared"]
fn a_kenlm_probing_file_decodes_as_its_arpa_file_does() {
    let (folder, input) = (Folder::new(), head(&shared("models/tanaka/input.ja"), 50));
    folder.write("table", shared("models/tanaka/rule-table.gz"));
    folder.write("glue-grammar", shared("models/tanaka/glue-grammar"));
    let [arpa, probing] = ["arpa", "probing"].map(|layout| {
        let lm = repository(&format!("../shared/conformance/kenlm/tanaka2k.{layout}"));
        folder.write(
            "moses.ini",
            shared("models/tanaka/moses.ini")
                .replace("rule-table.gz", "table")
                .replace("lm.arpa.gz", lm.to_str().unwrap()),
        );
        folder.ok("translate --model moses.ini --k-best 1 --pop-limit 1000", &input)
    });
    let pairs: Vec<_> =
        rows(&arpa).into_iter().zip(rows(&probing)).filter(|(a, b)| a[1] == b[1]).collect();
    assert!(pairs.len() >= 45);
    pairs.iter().for_each(|(a, b)| assert_near(numbers(a[2])[0], numbers(b[2])[0], 1e-3));
}

#[test]
#[ignore = "reads ../shared"]
fn extraction_gives_mosess_rules_and_scores() {
    let folder = Folder::new();
    ["ja", "en", "align"].iter().for_each(|side| {
        folder.write(side, head(&shared(&format!("corpora/tanaka/train.{side}")), 100))
    });
    let by_rule = |table: &str| -> BTreeMap<String, (Vec<f64>, String)> {
        let entry = |row: &Vec<&str>| {
            let source: Vec<&str> = row[0].split(' ').collect();
            let gap_links: Vec<&str> = row[3]
                .split(' ')
                .filter(|link| source[numbers(&link.replace('-', " "))[0] as usize] == "[X][X]")
                .collect();
            (
                format!("{} | {} | {gap_links:?}", row[0], row[1]),
                (numbers(row[2]), row[3].to_owned()),
            )
        };
        rows(table).iter().map(entry).collect()
    };
    let found =
        by_rule(&folder.ok("extract --source ja --target en --alignment align --preset moses", ""));
    let expected = by_rule(&shared("conformance/moses-extract/rule-table.gz"));
    assert!(found.keys().eq(expected.keys()) && found.len() == 6838);
    let mut tied = 0;
    for ((found, own_links), (expected, links)) in found.values().zip(expected.values()) {
        let agrees =
            |score: usize| (found[score] - expected[score]).abs() <= 1e-3 * expected[score];
        assert!(agrees(0) && agrees(2) && (agrees(3) || own_links != links));
        tied += usize::from(!agrees(1) || !agrees(3));
    }
    // Where two link patterns tie, Moses may even choose a different one for each direction.
    assert!(tied <= 20, "{tied} lexical weights differ");
}

fn agrees_with_moses(folder: &Folder, model: &str, input: &str, name: &str) {
    // Moses ran at 200. A sweep needs a little more than that on Tanaka to lose as little.
    let found = folder.ok(
        &format!("translate --model {model} --pop-limit 250 --k-best 1"),
        &shared(&format!("models/{name}/{input}")),
    );
    let reference = shared(&format!("models/{name}/reference.kbest"));
    let (found, expected) = (rows(&found), rows(&reference));
    assert_eq!(found.len(), expected.len());
    let (mut same, mut gain) = (0, 0.0);
    for (found, expected) in found.iter().zip(&expected) {
        let (ours, theirs) = (numbers(found[2]), numbers(expected[2]));
        gain += number(found[3]) - number(expected[3]);
        if found[1] == expected[1] {
            assert_near(ours[0], theirs[0], 2e-3);
            // Equal scores of the first table mean the same rules.
            if (3..7).all(|score| (ours[score] - theirs[score]).abs() < 2e-3)
                && ours[2] == theirs[2]
            {
                same += 1;
                ours.iter()
                    .zip(&theirs)
                    .for_each(|(&ours, &theirs)| assert_near(ours, theirs, 2e-3));
                assert_near(number(found[3]), number(expected[3]), 2e-3);
            }
        }
    }
    let gain = gain / found.len() as f64;
    println!(
        "{name}: {same} of {} derivations are Moses's; mean total {gain:+.4} against Moses",
        found.len()
    );
    // Enough must be the same for the comparison above to mean something.
    assert!(gain >= -0.01 && 4 * same >= found.len());
}

#[test]
#[ignore = "reads ../shared"]
fn moses_models_decode_as_in_moses() {
    let folder = Folder::new();
    agrees_with_moses(&folder, "@../shared/models/tanaka/moses.ini", "input.ja", "tanaka");
    agrees_with_moses(&folder, "@../shared/models/multi30k/moses.ini", "input.de", "multi30k");
    let log = folder
        .run(&format!("lm train --order 5 --input {CORPORA}/europarl/train.en.gz --output lm"), "")
        .err;
    assert!(log.contains("[30209, 447506, 1286411, 1925693, 2198105]"));
    let beside = format!("path={}/", repository("../shared/models/europarl").display());
    folder.write(
        "moses.ini",
        shared("models/europarl/moses.ini")
            .replace("path=", &beside)
            .replace(&format!("{beside}lm.arpa.gz"), "path=lm"),
    );
    agrees_with_moses(&folder, "moses.ini", "input.fr", "europarl");
}

#[test]
#[ignore = "reads ../shared"]
fn metrics_equal_sacrebleus() {
    let (folder, table) = (Folder::new(), shared("conformance/sacrebleu/expected.tsv"));
    let mut lines = table.lines().map(|line| line.split('\t').collect::<Vec<_>>());
    let columns = lines.next().unwrap();
    for row in lines {
        let paths = |names: &str| {
            names
                .split(' ')
                .map(|name| format!("{CONFORMANCE}/sacrebleu/{name} "))
                .collect::<String>()
        };
        for (column, expected) in columns.iter().zip(&row).skip(2) {
            let metric = column.replace("bleu-", "bleu --tokenize ");
            let found = folder.ok(
                &format!(
                    "score --reference {} --metric {metric} --score-only {}",
                    paths(row[1]),
                    paths(row[0])
                ),
                "",
            );
            assert_eq!(found.trim(), *expected, "{column} of {}", row[0]);
        }
    }
}

fn bleu_after_training(corpus: &str, language: &str, flags: &str) -> f64 {
    let (folder, files) = (Folder::new(), format!("{CORPORA}/{corpus}"));
    let flags = flags.replace("FILES", &files);
    folder.ok(&format!("train --source {files}/train.{language} --target {files}/train.en --tokenize none --output model {flags}"), "");
    folder.ok(&format!("translate --model model --input {files}/test.{language} --output out"), "");
    let bleu = number(
        &folder
            .ok(&format!("score --reference {files}/test.en --tokenize none --score-only out"), ""),
    );
    println!("{corpus}: BLEU {bleu}");
    bleu
}

#[test]
#[ignore = "reads ../shared"]
fn untuned_models_from_the_given_links_translate_well() {
    assert!(bleu_after_training("tanaka", "ja", "--alignment FILES/train.align --no-tune") >= 26.0);
    assert!(
        bleu_after_training("multi30k", "de", "--alignment FILES/train.align --no-tune") >= 38.0
    );
}

#[test]
#[ignore = "reads ../shared"]
fn a_tuned_model_beats_the_peers() {
    assert!(
        bleu_after_training("tanaka", "ja", "--dev-source FILES/dev.ja --dev-target FILES/dev.en")
            >= 33.5
    );
}

#[test]
#[ignore = "reads ../shared"]
fn the_aligner_beats_the_peers() {
    let (folder, files) = (Folder::new(), format!("{CORPORA}/hansards"));
    let corpus = format!(
        "align --source {files}/corpus.fr.gz --target {files}/corpus.en.gz --gold {files}/gold.align"
    );
    for (flags, most) in
        [("--save aligner", 8.6), ("--model aligner --symmetrize intersection", 7.8)]
    {
        let report = folder.run(&format!("{corpus} {flags}"), "").err;
        println!("{flags}: {report}");
        assert!(numbers(&report)[0] <= most);
    }
}

fn joshua(model: &str, flags: &str, input: &str) -> String {
    let input = shared(&format!("conformance/joshua/{input}"));
    Folder::new().ok(&format!("translate --model {CONFORMANCE}/joshua/{model} {flags}"), &input)
}

#[test]
#[ignore = "reads ../shared"]
fn joshua_models_decode_as_in_joshua() {
    let gold = shared("conformance/joshua/bn-en/output.gold");
    let mut totals = BTreeMap::new();
    gold.lines()
        .filter_map(|line| line.trim_matches('"').split_once(' '))
        .for_each(|(total, text)| _ = totals.entry(text).or_insert(number(total)));
    let found = joshua("bn-en/joshua.config", "--pop-limit 200 --k-best 1", "bn-en/input.bn");
    let gains: Vec<f64> =
        rows(&found).iter().filter_map(|row| Some(number(row[3]) - totals.get(row[1])?)).collect();
    let equal = gains.iter().filter(|gain| gain.abs() <= 0.01).count();
    println!("bn-en: {} in Joshua's lists, {equal} equal", gains.len());
    assert!(equal >= 70 && gains.iter().all(|&gain| gain >= -0.01), "{gains:?}");

    for (model, flags, input, gold, text) in [
        ("kbest/joshua.config", "--k-best 3126", "kbest/input", "kbest/output.gold", 1),
        (
            "lattice/joshua.config",
            "--k-best 300 --input-format plf",
            "lattice/test.plf",
            "lattice/output.expected",
            2,
        ),
    ] {
        let (found, gold) =
            (joshua(model, flags, input), shared(&format!("conformance/joshua/{gold}")));
        let by_text = |list, text: usize| {
            rows(list)
                .iter()
                .map(|row| ((row[0], row[text]), number(row[row.len() - 1])))
                .collect::<BTreeMap<_, _>>()
        };
        let (found, expected) = (by_text(&found, 1), by_text(&gold, text));
        assert!(found.keys().eq(expected.keys()), "{model}");
        found
            .values()
            .zip(expected.values())
            .for_each(|(&found, &expected)| assert_near(found, expected, 2e-3));
    }

    let reached: Vec<bool> = joshua("parser/parse.config", "--forced", "parser/input")
        .lines()
        .map(|line| !line.is_empty())
        .collect();
    let expected: Vec<bool> = shared("conformance/joshua/parser/output.gold")
        .lines()
        .map(|line| line.contains('('))
        .collect();
    assert_eq!(reached, expected);
}

#[test]
#[ignore = "reads ../shared"]
fn cdec_models_decode_as_in_cdec() {
    let run = |name: &str, flags: &str, input: &str| {
        let files = format!("{CONFORMANCE}/cdec/{name}");
        Folder::new().ok(
            &format!("translate --model {files}/cdec.ini --weights {files}/weights {flags}"),
            input,
        )
    };
    let file = |name: &str, file: &str| shared(&format!("conformance/cdec/{name}/{file}"));
    let check_counts = |name: &str, flags: &str, input: &str, key: &str| {
        let count = |line| {
            serde_json::from_str::<Value>(line).unwrap()["statistics"]["derivations"]
                .as_f64()
                .unwrap()
        };
        let found: Vec<f64> =
            run(name, &format!("--statistics {flags}"), input).lines().map(count).collect();
        let expected: Vec<f64> = file(name, "gold.statistics")
            .lines()
            .filter_map(|line| line.strip_prefix(key))
            .map(number)
            .collect();
        assert_eq!(found.len(), expected.len());
        found
            .iter()
            .zip(expected)
            .for_each(|(&found, expected)| assert_near(found, expected, 2e-6 * expected));
    };
    let pair = file("australia", "input.txt");
    check_counts("australia", "", pair.split("|||").next().unwrap(), "-lm_paths");
    check_counts("australia", "--forced --input-format plf", &pair, "constr_paths");
    check_counts("lattice", "--input-format plf", &file("lattice", "input.txt"), "-lm_paths");
    check_counts("multigram", "", &file("multigram", "input.txt"), "-lm_paths");
    assert_eq!(
        run("multigram", "", &file("multigram", "input.txt")),
        file("multigram", "gold.stdout")
    );

    let entries = |list: &str| {
        let entry = |row: &Vec<&str>| {
            let mut features: Vec<String> = row[2]
                .split(' ')
                .filter_map(|item| item.split_once('='))
                .map(|(name, value)| format!("{name}={:.4}", number(value)))
                .collect();
            features.sort();
            (format!("{} {:.3}", row[0], number(row[3])), format!("{} {features:?}", row[1]))
        };
        let (totals, mut rest): (Vec<_>, Vec<_>) = rows(list).iter().map(entry).unzip();
        rest.sort();
        (totals, rest)
    };
    assert_eq!(
        entries(&run("lattice", "--input-format plf --k-best 1000", &file("lattice", "input.txt"))),
        entries(&file("lattice", "gold.stdout"))
    );
}

#[test]
#[ignore = "reads ../shared"]
fn every_speech_lattice_decodes() {
    let (folder, lattices) = (Folder::new(), shared("corpora/lattices/callhome.plf"));
    for model in ["@configs/mori.toml", "@../shared/models/multi30k/moses.ini"] {
        let found = folder.ok(&format!("translate --model {model} --input-format plf"), &lattices);
        assert!(
            found.lines().map(str::is_empty).eq(lattices.lines().map(|line| !line.contains('\'')))
        );
    }
}

#[test]
#[ignore = "reads ../shared"]
fn a_pronouncing_dictionary_is_learned_better_than_by_the_peer() {
    let (folder, files) = (Folder::new(), format!("{CORPORA}/cmudict"));
    let corpus = format!("--source {files}/train.letters --target {files}/train.phones");
    let development = format!("--dev-source {files}/dev.letters --dev-target {files}/dev.phones");
    folder.ok(&format!("train {corpus} {development} --output model"), "");
    let output = folder.ok("translate --model model", &shared("corpora/cmudict/test.letters"));
    let score = format!("score --reference {files}/test.phones --metric accuracy --score-only");
    assert!(number(&folder.ok(&score, &output)) >= 61.5);
}
