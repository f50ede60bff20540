//! Limits hold, and no flag is ignored.

mod common;

use std::io::{BufRead, BufReader, ErrorKind, Write};
use std::time::{Duration, Instant};

use common::Folder;
use mori_decoder::Input;
use mori_parser::treebank::Parser;

#[test]
fn a_flag_that_would_do_nothing_is_wrong_usage() {
    let (translate, train) =
        ("translate --model @configs/mori.toml", "train --corpus c --output m");
    let (align, extract) = ("align --corpus c", "extract --corpus c --alignment a");
    let (score, biparse) = ("score h --reference r", "biparse --corpus c");
    for (command, idle, others) in [
        (translate, "--mbr", "--prune 0.1"),
        (translate, "--mbr", "--statistics"),
        (translate, "--mbr", "--forest"),
        (translate, "--scale 2", "--forest"),
        (translate, "--pop-limit 5", "--unrescored"),
        (translate, "--beam 5", "--pop-limit 0"),
        (translate, "--show links", "--format html"),
        (translate, "--inclusive", ""),
        (translate, "--glossary @testdata/kana/train.tsv", "--input-format plf"),
        ("tree forest --model m", "--search cube", "--unrescored"),
        (train, "--rounds 2", "--no-tune"),
        (train, "--metric chrf", "--no-tune"),
        (train, "--restarts 2", ""),
        (train, "--symmetrize union", "--alignment a"),
        (train, "--max-composed 2", "--grammar samt"),
        (train, "--loose-gaps true", "--tight true"),
        ("tune --model m --source s --reference r", "--restarts 2", "--optimizer mira"),
        (extract, "--max-loose-words 1 1", ""),
        ("align --source s --target t", "--source-language en", ""),
        (align, "--hmm-iterations 2", "--model m"),
        (align, "--no-agreement", "--links a b"),
        (align, "--symmetrize union", "--links a"),
        (biparse, "--span-margin 2", ""),
        (biparse, "--sample 2", "--iterations 0"),
        (score, "--tokenize zh", "--metric chrf"),
        (score, "--confidence", "--score-only"),
        (score, "--score-only", "--format json"),
        (score, "--samples 9", ""),
        ("export --model m --format moses --output o", "--beam 3", ""),
        ("inspect --model m", "--search cube", ""),
    ] {
        let finished = Folder::new().run(&format!("{command} {idle} {others}"), "");
        let message = format!("{} has no effect", idle.split(' ').next().unwrap());
        assert!(
            finished.status == Some(2) && finished.err.contains(&message),
            "{command} {idle} {others}: {}",
            finished.err
        );
    }
    for (words, status) in [(1000, 1), (1001, 2), (0, 2)] {
        let finished = Folder::new().run(&format!("{train} --max-words {words}"), "");
        assert_eq!(finished.status, Some(status), "{}", finished.err);
    }
}

#[test]
fn the_table_limit_is_apart_from_the_pop_limit() {
    let folder = Folder::new();
    let rules = (0..30).map(|number| format!("[X] ||| a ||| w{number} ||| p=-{number}\n"));
    folder.write("rules", rules.collect::<String>());
    folder.write("mori.toml", "[[grammar]]\npath = \"rules\"\n[weights]\np = 1\n");
    for (flags, count) in [("--pop-limit 0", 20), ("--pop-limit 0 --table-limit 0", 30)] {
        let list = folder.ok(&format!("translate --model . --k-best 99 {flags}"), "a");
        assert_eq!(list.lines().count(), count);
    }
}

#[test]
fn weights_never_go_into_a_model_that_replaced_the_tuned_one() {
    let folder = Folder::new();
    let pack = |model| folder.ok(&format!("pack --model {model} --output m --force"), "");
    pack("@configs/mori.toml");
    let stamp = mori::ModelStamp::of(folder.path("m/mori.toml")).unwrap();
    let weights = [("lm", 0.125)].into_iter().collect();
    stamp.save_weights(&weights).unwrap();
    assert!(folder.read("m/mori.toml").contains("lm = 0.125"));

    pack("@testdata/format-1/model");
    let before = folder.read("m/mori.toml");
    assert!(stamp.save_weights(&weights).unwrap_err().to_string().contains("was replaced"));
    assert_eq!(folder.read("m/mori.toml"), before);
}

#[test]
fn a_combining_accent_is_scored_as_sacrebleu_scores_it() {
    let folder = Folder::new();
    folder.write("reference", "café au lait is good here\n");
    let score = |text| folder.run("score --reference reference --score-only", text);
    let decomposed = score("cafe\u{301} au lait is good here\n");
    assert_eq!(decomposed.out, "75.98\n");
    assert!(decomposed.err.contains("different Unicode forms"));
    let composed = score("café au lait is good here\n");
    assert_eq!((&*composed.out, &*composed.err), ("100.00\n", ""));
}

/// A model of these rules, whose only feature with a weight is `p`.
fn model_of(rules: &str, settings: &str) -> Folder {
    let folder = Folder::new();
    folder.write("rules", rules);
    let weights = "[weights]\np = 1\nlattice = 1\nunknown = -9\nglue = 0\nwords = 0\nrules = 0";
    folder.write("mori.toml", format!("[[grammar]]\npath = \"rules\"\n{settings}\n{weights}\n"));
    folder
}

/// Three gaps make the matches grow as the fourth power of the length.
const AMBIGUOUS: &str = "[X] ||| a ||| a ||| p=0\n[X] ||| [X,1] [X,2] ||| [X,1] [X,2] ||| p=0\n\
    [X] ||| [X,1] [X,2] [X,3] ||| [X,1] [X,2] [X,3] ||| p=0\n";

#[test]
fn a_dense_lattice_is_pruned_around_its_best_path() {
    let words = (0..9).map(|word| format!("[X] ||| w{word} ||| t{word} ||| p=0\n"));
    let joins = (0..9)
        .map(|word| format!("[X] ||| [X,1] w{word} [X,2] ||| [X,2] t{word} [X,1] ||| p=-1\n"));
    let folder = model_of(&words.chain(joins).collect::<String>(), "");
    // The best word of a slot is the one with its number, but every fifth slot is better left out.
    let slot = |slot: usize| {
        let arc = |word: usize| format!("('w{word}',-{},1),", 2 + (word + 9 - slot % 9) % 9);
        let skip = if slot % 5 == 4 { 1 } else { 3 };
        format!("({}('*EPS*',-{skip},1),),", (0..9).map(arc).collect::<String>())
    };
    let lattice = format!("({})", (0..40).map(slot).collect::<String>());
    let best = (0..40).filter(|slot| slot % 5 != 4).map(|slot| format!("t{}", slot % 9));
    let found = folder.ok("translate --model . --input-format plf", &lattice);
    assert_eq!(found.trim_end(), Vec::from_iter(best).join(" "));
}

#[test]
fn a_line_that_is_too_ambiguous_fails_alone() {
    let finished =
        model_of(AMBIGUOUS, "max-span = 0").run("translate --model .", &("a ".repeat(250) + "\na"));
    assert!(finished.err.contains(":1: the grammar is too ambiguous"), "{}", finished.err);
    assert_eq!((finished.status, finished.out.lines().nth(1)), (Some(1), Some("a")));
}

#[test]
fn a_deadline_stops_both_kinds_of_parsing() {
    let passed = mori::Request::default().until(Instant::now());
    // Were the deadline first looked at after the parse, this line would fail for its size.
    let decoder = mori::Decoder::open(model_of(AMBIGUOUS, "max-span = 0").path("")).unwrap();
    let error = decoder.session().translate(&Input::from_words(["a"; 250]), &passed).unwrap_err();
    assert_eq!(error.io_kind(), Some(ErrorKind::TimedOut));

    let parser = Parser::open(common::repository("testdata/treebank/collins3-1.parser")).unwrap();
    let words = ["Mia", "slept", "."];
    assert_eq!(parser.parse_until(&words, passed.deadline), None);
    let later = Instant::now() + Duration::from_secs(3600);
    assert_eq!(parser.parse_until(&words, Some(later)), Some(parser.parse(&words)));
}

#[test]
fn the_limit_on_a_forest_counts_the_users_words() {
    let rules = "[X] ||| haus ||| house ||| p=0\n[X] ||| boot ||| boat ||| p=0\n";
    let folder = model_of(rules, "[input]\nguess-unknown = true");
    let listed = folder.ok("translate --model . --forest", &"hausboot ".repeat(250));
    let listed: serde_json::Value = serde_json::from_str(&listed).unwrap();
    assert_eq!(listed["text"], "house boat ".repeat(250).trim_end());
    assert!(listed["forest"].as_array().unwrap().len() > 500);
    let finished = folder.run("translate --model . --forest", &"hausboot ".repeat(251));
    assert!(finished.status == Some(1) && finished.err.contains("limited to 250 words"));
}

#[test]
fn distinct_translations_differ_as_they_are_read() {
    let rules = "[X] ||| a ||| x y ||| p=0\n[X] ||| a ||| xy ||| p=-1\n[X] ||| a ||| z ||| p=-2\n";
    let folder = model_of(rules, "[input]\ntokenize = \"characters\"");
    for flags in ["", "--unrescored"] {
        let list = folder.ok(&format!("translate --model . -k 5 --distinct {flags}"), "a");
        assert_eq!(Vec::from_iter(common::rows(&list).iter().map(|row| row[1])), ["xy", "z"]);
    }
}

#[test]
fn a_long_list_of_analyses_is_written_as_it_is_made() {
    let folder = Folder::new();
    folder.write("grammar", "S -> S S | \"a\"");
    let mut child = folder.command("lfg parse --grammar grammar --all").spawn().unwrap();
    child.stdin.take().unwrap().write_all("a ".repeat(20).as_bytes()).unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    assert!(lines.next().unwrap().unwrap().starts_with("0 ||| (S (S"));
    // All 100,000 analyses would take more than a gigabyte. The command now waits for its pipe.
    #[cfg(target_os = "linux")]
    {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
        assert!(common::numbers(peak)[0] < 400_000.0, "{peak}");
    }
    drop(lines);
    assert!(child.wait().unwrap().success());
}

#[test]
fn damage_to_any_file_of_a_model_is_an_error_or_changes_nothing() {
    let folder = Folder::new();
    folder.ok("parser train --treebank @testdata/syntax/treebank --kind pcfg --output parser", "");
    let corpus = "--source @testdata/corpus/train.en --target @testdata/corpus/train.ja";
    folder.ok(
        &format!("train {corpus} --classes 5 --grammar tree-to-string --parser parser --output m"),
        "",
    );
    let translate = || -> mori::Result<String> {
        let translator = mori::Translator::open(folder.path("m"))?;
        let outcome = translator.k_best("The cat read a letter about Mia.", 5)?;
        Ok(mori::render::k_best(0, &outcome, &[]))
    };
    let (expected, mut files) = (translate().unwrap(), 0);
    for entry in std::fs::read_dir(folder.path("m")).unwrap() {
        let (path, mut errors) = (entry.unwrap().path(), 0);
        let whole = std::fs::read(&path).unwrap();
        for at in (0..whole.len()).step_by(whole.len() / 12 + 1) {
            // A `mori.toml` may be edited, so only a byte that is no text can be told from an edit.
            let mask = if path.ends_with("mori.toml") { 0x80 } else { 0x01 };
            let flipped = [&whole[..at], &[whole[at] ^ mask], &whole[at + 1..]].concat();
            for damaged in [&whole[..at], &flipped] {
                std::fs::write(&path, damaged).unwrap();
                match translate() {
                    Ok(found) => assert_eq!(found, expected, "{} at {at}", path.display()),
                    Err(_) => errors += 1,
                }
            }
        }
        std::fs::write(&path, whole).unwrap();
        files += usize::from(errors >= 12);
    }
    assert!(files >= 7, "{files}");
}

#[test]
fn a_list_that_would_fill_the_memory_fails_its_line() {
    let folder = model_of("[X] ||| a ||| x ||| p=0\n[X] ||| a ||| y ||| p=-1\n", "");
    for flags in ["--k-best 1000000", "--sample 1000000"] {
        let finished =
            folder.run(&format!("translate --model . --format json {flags}"), &"a ".repeat(99));
        assert!(
            finished.status == Some(1) && finished.err.contains(":1: a list is limited to 1 GiB")
        );
    }
}
