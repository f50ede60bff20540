//! `mori translate` and `mori moses`, on the example configurations.

mod common;

use std::io::{BufRead, BufReader, Write};

use common::{Folder, number, rows};
use serde_json::Value;

const PAPER: &str = "translate --model @configs/mori.toml";
const SAT: &str = "犬 が 本 の 上に 座った";
const OPENED: &str = "犬 が ドア を 開けた";

#[test]
fn every_example_configuration_translates_packed_or_not() {
    let folder = Folder::new();
    assert_eq!(folder.ok(PAPER, SAT), "the dog sat on the book\n");
    for name in ["mori.toml", "moses.ini", "cdec.ini", "joshua.config"] {
        let list = folder.ok(&format!("translate --model @configs/{name} --k-best 20"), OPENED);
        assert!(list.starts_with("0 ||| the dog opened the door ||| "), "{list}");
        folder.ok(&format!("pack --model @configs/{name} --output packed --force"), "");
        assert_eq!(folder.ok("translate --model packed --k-best 20", OPENED), list);
    }
    assert_eq!(folder.names(), ["packed"]);
}

#[test]
fn lines_stay_in_step_whatever_the_threads() {
    let input: String = (0..600)
        .map(|line| {
            if line % 7 == 0 {
                "\n".into()
            } else {
                format!("犬 が w{line}\t 本  座った\r\n")
            }
        })
        .collect();
    let folder = Folder::new();
    let list = folder.ok(&format!("{PAPER} --k-best 5 --threads 1"), &input);
    assert!(list == folder.ok(&format!("{PAPER} --k-best 5 --threads 4"), &input));
    for (line, text) in folder.ok(PAPER, &input).split_terminator('\n').enumerate() {
        assert_eq!(
            (text.is_empty(), text.contains(&format!("w{line} "))),
            (line % 7 == 0, line % 7 != 0)
        );
    }
}

#[test]
fn a_line_is_answered_while_its_pipe_stays_open_and_a_closed_pipe_is_quiet() {
    let folder = Folder::new();
    let mut child = folder.command(&format!("{PAPER} --threads 2")).spawn().unwrap();
    let (mut input, mut output) =
        (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines());
    for (line, expected) in [("a", "a"), (SAT, "the dog sat on the book")] {
        writeln!(input, "{line}").unwrap();
        assert_eq!(output.next().unwrap().unwrap(), expected);
    }
    drop(output);
    let _ = input.write_all(format!("{SAT}\n").repeat(500).as_bytes());
    drop(input);
    let finished = child.wait_with_output().unwrap();
    assert_eq!((finished.status.code(), &finished.stderr[..]), (Some(0), &b""[..]));
}

#[test]
fn a_line_that_fails_gets_a_fallback_and_sets_the_status() {
    let finished = Folder::new().run(
        &format!("{PAPER} --input-format plf"),
        "((('犬',0,1),),)\n((('a',0\n((('本',-1,1),('*EPS*',0,1),),(('ドア',0,1),),)\n",
    );
    assert_eq!((finished.status, &*finished.out), (Some(1), "the dog\n((('a',0\nthe door\n"));
    assert!(
        finished.err.contains("standard input:2: bad lattice")
            && finished.err.contains("1 of 3 lines")
    );
}

#[test]
fn a_line_past_the_limit_shifts_no_other() {
    let finished = Folder::new().run(PAPER, &format!("犬\n{}\n本\n", "a".repeat(17 << 20)));
    assert_eq!((finished.status, &*finished.out), (Some(1), "the dog\n\nthe book\n"));
    assert!(finished.err.contains(":2: the line is longer than the limit"));
}

#[test]
fn json_holds_links_trees_and_the_forest() {
    let text = Folder::new().ok(
        &format!("{PAPER} --statistics --forest --unrescored --k-best 1000"),
        "本 の 上に \"q\"",
    );
    let found: Value = serde_json::from_str(&text).unwrap();
    let best = &found["translations"][0];
    assert_eq!(
        (&found["text"], &best["unknown_words"][0]),
        (&"on the book \"q\"".into(), &"\"q\"".into())
    );
    assert_eq!(best["links"].to_string(), "[[0,2],[2,0],[3,3]]");
    assert_eq!(
        found["statistics"]["derivations"],
        found["translations"].as_array().unwrap().len() as f64
    );
    assert_eq!(found["statistics"]["edges"], found["forest"].as_array().unwrap().len());
}

#[test]
fn flags_force_targets_and_terms() {
    let folder = Folder::new();
    let finished = folder.run(
        &format!("{PAPER} --forced --show tree"),
        "本 の 上に ||| the upper of the book\n犬 ||| cat\n",
    );
    assert_eq!(
        finished.out,
        "the upper of the book ||| (GOAL{0-3} (NP{0-3} (NP{2-3} the upper) of (NP{0-1} the book)))\n ||| \n"
    );
    assert!(finished.status == Some(0) && finished.err.contains(":2: the target is unreachable"));

    folder.write("terms", "ドア\ta gate\n");
    folder.write("own", "[X] ||| 犬 ||| Rex ||| PhraseModel_0=-9\n");
    assert_eq!(
        folder.ok("translate --model @configs/moses.ini --glossary terms", OPENED),
        "the dog opened a gate\n"
    );
    assert_eq!(
        folder.ok(
            "translate --model @configs/cdec.ini",
            &format!("<seg grammar=\"own\">{OPENED}</seg>\n犬")
        ),
        "Rex opened the door\nthe dog\n"
    );
    let samples = folder.ok(&format!("{PAPER} --sample 50 --scale 0.1"), SAT);
    assert!(
        rows(&samples).iter().any(|row| row[1] != "the dog sat on the book")
            && rows(&samples).len() == 50
    );
    assert_eq!(
        folder.ok(&format!("{PAPER} --mbr --search incremental"), SAT),
        "the dog sat on the book\n"
    );
}

#[test]
fn moses_flags_work() {
    let (folder, moses) = (Folder::new(), "moses -f @configs/moses.ini -v 0 -threads all");
    assert!(
        folder
            .ok(&format!("{moses} -show-weights"), "")
            .starts_with("LM0= 0.5\nUnknownWordPenalty0 UNTUNEABLE\nWordPenalty0= -0.5\n")
    );
    folder.write("in", format!("{OPENED}\n犬 q\n"));
    let flags = "-i in -n-best-list list 3 distinct -output-hypo-score -alignment-output-file links -T details -mark-unknown";
    let out = folder.ok(&format!("{moses} {flags} -weight-overwrite LM0=~0~TranslationModel0=~-1~0 -cube-pruning-pop-limit 5"), "");
    let (score, text) = out.lines().next().unwrap().split_once(' ').unwrap();
    assert!(
        (number(score) - (3.5 + 0.6 + 0.1 - (0.8f64 * 0.9 * 0.6).ln())).abs() < 1e-4
            && text == "the dog opened the door"
    );
    assert!(out.ends_with(" the dog UNKq\n") && rows(&folder.read("list"))[0][3] == score);
    assert_eq!(folder.read("links"), "0-1 2-4 4-2\n0-1 1-2\n");
    assert!(folder.read("details").contains("Trans Opt 0 [1..1]: X -> 犬 : the dog"));
    assert_eq!(
        folder.ok(
            &format!("{moses} -drop-unknown -xml-input exclusive"),
            "q <n translation=\"Rex\">犬</n>"
        ),
        "Rex\n"
    );
    folder.fails(&format!("{moses} -distortion-file x"), "[distortion-file] is not supported");

    #[cfg(unix)]
    {
        std::os::unix::fs::symlink(common::binary(), folder.path("moses_chart")).unwrap();
        let mut linked = std::process::Command::new(folder.path("moses_chart"));
        let output = linked
            .arg("-f")
            .arg(common::repository("configs/moses.ini"))
            .arg("-i")
            .arg(folder.path("in"))
            .output()
            .unwrap();
        assert_eq!(output.stdout, b"the dog opened the door\nthe dog q\n");
    }
}

#[test]
fn faults_leave_no_output() {
    let folder = Folder::new();
    folder.write("latin", b"a\ncaf\xe9\n");
    folder.write("weights", "lm 1\nglu 2\n");
    folder.fails(
        &format!("{PAPER} --input latin --output out"),
        "latin:2: invalid UTF-8; say what the file is in with --encoding",
    );
    folder.fails(&format!("{PAPER} --input missing --output out"), "missing: No such file");
    folder.fails(
        &format!("{PAPER} --weights weights --output out"),
        "weights:2: no feature is named `glu`; did you mean `glue`?",
    );
    folder.fails("translate --model latin --encoding latin1", "this is not a mori.toml");
    assert_eq!(folder.ok(&format!("{PAPER} --input latin --encoding latin1"), ""), "a\ncafé\n");
    assert_eq!(folder.run(&format!("{PAPER} --k-best 0"), "").status, Some(2));
}

#[test]
fn every_format_version_still_opens() {
    let folder = Folder::new();
    let expected =
        std::fs::read_to_string(common::repository("testdata/format-1/expected")).unwrap();
    let found = folder.ok(
        "translate --model @testdata/format-1/model --k-best 1 --input @testdata/corpus/test.ja",
        "",
    );
    assert_eq!(rows(&found).len(), 5);
    for (found, expected) in rows(&found).iter().zip(rows(&expected)) {
        assert!(found[1] == expected[1] && (number(found[3]) - number(expected[3])).abs() < 1e-3);
    }
    assert!(
        folder.ok("inspect --model @testdata/format-1/model", "").ends_with("checksums       ok\n")
    );
    let links = folder.ok(
        "align --corpus - --model @testdata/format-1/aligner",
        "犬 が 猫 を 見 た 。 ||| the dog saw the cat .",
    );
    assert!(links.contains("0-1 ") && links.contains("2-4 "), "{links}");
}
