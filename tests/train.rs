//! Training, tuning, scoring and the tools around them.

mod common;

use std::fs;

use common::{Folder, number, numbers, repository, rows};
use mori::Trainer;

const TOY: &str = "--source @testdata/corpus/train.ja --target @testdata/corpus/train.en";
const DEV: &str = "--dev-source @testdata/corpus/test.ja --dev-target @testdata/corpus/test.en";

#[test]
fn raw_text_trains_and_comes_out_cased_and_joined() {
    let folder = Folder::new();
    folder.ok(&format!("train {TOY} --output model"), "");
    let input =
        "犬が本の上に座った。\n\nメアリーが%sを食べた。\nトムがhttps://example.org/a?b=1を見た。\n";
    assert_eq!(
        folder
            .ok("translate --model model", input)
            .replace(" the %", " %")
            .replace(" the http", " http"),
        "The dog sat on the book.\n\nMary ate %s.\nTom saw https://example.org/a?b=1.\n"
    );
    assert!(folder.ok("inspect --model model --phrase 魚", "").contains("||| 魚 ||| fish |||"));

    folder.fails(&format!("train {TOY} --output model"), "pass --force");
    folder.ok(&format!("train {TOY} {DEV} --output model --force --classes 5 --threads 1"), "");
    folder.ok(&format!("train {TOY} {DEV} --output again --classes 5 --threads 3"), "");
    for name in ["mori.toml", "rules.bin", "lm.bin", "class-lm.bin", "classes.txt", "spelling.txt"]
    {
        assert!(
            fs::read(folder.path("model").join(name)).unwrap()
                == fs::read(folder.path("again").join(name)).unwrap(),
            "{name}"
        );
    }
    assert_eq!(folder.names(), ["again", "model"]);
}

#[test]
fn characters_transliterate() {
    let folder = Folder::new();
    folder.ok("train --corpus @testdata/kana/train.tsv --tokenize characters --lm-order 10 --output model", "");
    let new_words = "さしみ たたみ かたな くすり はかま みそしる やきとり からて つなみ たきの";
    let expected = "sashimi tatami katana kusuri hakama misoshiru yakitori karate tsunami takino";
    let found = folder.ok("translate --model model", &new_words.replace(' ', "\n"));
    // Seventy words show some letters only once, so a few mistakes are expected.
    assert!(found.lines().zip(expected.split(' ')).filter(|(a, b)| a == b).count() >= 7, "{found}");
}

#[test]
fn unknown_compounds_are_guessed_from_their_parts() {
    let folder = Folder::new();
    folder.write("pairs", "garten ||| garden\nhaus ||| house\nkleine ||| small\n");
    folder.ok("train --corpus pairs --tokenize none --output model", "");
    assert_eq!(
        folder.ok("translate --model model", "kleines gartenhaus xyzzy"),
        "small garden house xyzzy\n"
    );
    assert_eq!(folder.ok("translate --model model --no-guess", "gartenhaus"), "gartenhaus\n");
}

#[test]
fn words_that_look_like_syntax_come_back_unchanged() {
    let (folder, words) = (Folder::new(), r"||| [X] [X,1] <s> </s> <unk> &amp; \<s> # a=b");
    let sources: Vec<String> = (0..10).map(|index| format!("w{index}")).collect();
    folder.write("source", format!("{}\n{words}\n", sources.join(" ")));
    folder.write("target", format!("{words}\n{}\n", sources.join(" ")));
    folder.write("links", "0-0 1-1 2-2 3-3 4-4 5-5 6-6 7-7 8-8 9-9\n".repeat(2));
    let corpus = "--source source --target target --alignment links";
    folder.ok(&format!("train {corpus} --tokenize none --output model"), "");
    folder.ok("lm train --order 3 --input target --output lm.arpa", "");
    for format in ["hiero", "moses"] {
        folder.ok(&format!("extract {corpus} --format {format} --output {format}.gz"), "");
        folder.write(&format!("{format}.toml"), format!("[[grammar]]\npath = '{format}.gz'\n[[lm]]\npath = 'lm.arpa'\n[weights]\nlm = 1\nunknown = -9"));
    }
    for model in ["model", "hiero.toml", "moses.toml"] {
        assert_eq!(
            folder.ok(&format!("translate --model {model} --input source"), ""),
            folder.read("target")
        );
        let list = folder.ok(&format!("translate --model {model} --k-best 1"), &sources.join(" "));
        assert_eq!((rows(&list)[0].len(), rows(&list)[0][1]), (4, &*format!("\\{words}")));
    }
}

#[test]
fn bad_corpora_are_refused_and_bad_pairs_are_counted() {
    let folder = Folder::new();
    for (name, text) in [
        ("two", "a b\nc\n"),
        ("three", "x y\nz\nw\n"),
        ("far", "0-0\n0-1\n"),
        ("none", "\n\n"),
        ("short", "0-0\n"),
    ] {
        folder.write(name, text);
    }
    folder.fails(
        "train --source two --target three --output model",
        "two: has 2 lines, but three has 3",
    );
    folder.fails(
        "train --source two --target two --alignment far --output model",
        "far:2: link 0-1 is out of range",
    );
    folder.fails(
        "train --source two --target two --alignment none --output model",
        "no rule can be extracted",
    );
    folder.fails(
        "extract --source two --target two --alignment short --output rules",
        "short: has 1 lines, but two has 2",
    );
    folder.fails("train --source two --target none --output model", "no usable sentence pairs");
    folder.fails("train --source two --target two --output . --force", "holds no model");
    folder
        .fails("score --reference three --tokenize none two", "two: has 2 lines, but three has 3");

    folder.write(
        "pairs",
        format!("a ||| x\n ||| y\nb ||| {}\n{} ||| z\n", "y ".repeat(10), "c ".repeat(101)),
    );
    let log = folder.run("train --corpus pairs --output model", "").err;
    assert!(
        [
            "is empty; the first is pair 2",
            "as long as the other; the first is pair 3",
            "--max-words 100; the first is pair 4",
            "(3 dropped)"
        ]
        .iter()
        .all(|part| log.contains(part)),
        "{log}"
    );
}

#[test]
fn an_interrupted_run_resumes_and_keeps_the_old_model_until_then() {
    let (folder, read) = (Folder::new(), |path| fs::read_to_string(repository(path)).unwrap());
    folder.ok("pack --model @configs/mori.toml --output model", "");
    let (source, target) = (read("testdata/corpus/train.ja"), read("testdata/corpus/train.en"));
    let mut trainer = Trainer::new(source.lines().zip(target.lines()));
    trainer.force = true;
    // What is on disk as extraction starts is what a kill there would leave.
    let copy = |from: &str, to: &str| {
        fs::create_dir_all(folder.path(to)).unwrap();
        for file in
            fs::read_dir(folder.path(from)).unwrap().flatten().filter(|file| file.path().is_file())
        {
            fs::copy(file.path(), folder.path(to).join(file.file_name())).unwrap();
        }
    };
    let snapshot = |stage: &str, _| {
        if stage == "extract" && !folder.path("model.partial").exists() {
            copy("whole.partial", "model.partial");
            copy("whole.partial/model", "model.partial/model");
        }
    };
    trainer.clone().train(folder.path("whole"), &snapshot).unwrap();
    assert_eq!(folder.ok("translate --model model", "犬"), "the dog\n");

    let stages = std::sync::Mutex::new(std::collections::BTreeSet::new());
    trainer
        .train(folder.path("model"), &|stage, _| {
            _ = stages.lock().unwrap().insert(stage.to_owned())
        })
        .unwrap();
    assert!(stages.into_inner().unwrap().into_iter().eq(["extract", "prepare"]));
    assert!(
        fs::read(folder.path("model/rules.bin")).unwrap()
            == fs::read(folder.path("whole/rules.bin")).unwrap()
    );
    assert_eq!(folder.names(), ["model", "whole"]);
}

#[test]
fn damaged_files_give_errors() {
    let folder = Folder::new();
    folder.ok(&format!("train {TOY} --output model"), "");
    for name in ["model/rules.bin", "model/lm.bin"] {
        let whole = fs::read(folder.path(name)).unwrap();
        let flipped = |at: usize| [&whole[..at], &[!whole[at]], &whole[at + 1..]].concat();
        for (bytes, message) in [
            (whole[..whole.len() / 2].to_vec(), "truncated or damaged"),
            (flipped(whole.len() / 2), "truncated or damaged"),
            (flipped(8), "format version"),
        ] {
            folder.write(name, bytes);
            folder.fails("inspect --model model", message);
        }
        folder.write(name, whole);
    }
}

#[test]
fn tuning_mends_bad_weights_and_keeps_comments() {
    let folder = Folder::new();
    folder.ok(&format!("train {TOY} --output model"), "");
    let spoiled = folder.read("model/mori.toml").replace("\nwords = 3.0", "\nwords = -20.0 # mine");
    folder.write(
        "dev.ja",
        "\n".to_owned()
            + &fs::read_to_string(repository("testdata/corpus/train.ja"))
                .unwrap()
                .replace('犬', "学生"),
    );
    folder.write(
        "dev.en",
        "\n".to_owned()
            + &fs::read_to_string(repository("testdata/corpus/train.en"))
                .unwrap()
                .replace("dog", "student"),
    );
    let bleu = || {
        number(&folder.ok(
            "score --reference dev.en --score-only",
            &folder.ok("translate --model model --input dev.ja", ""),
        ))
    };
    for flags in ["", "--optimizer mert --metric chrf --restarts 1"] {
        folder.write("model/mori.toml", &spoiled);
        let before = bleu();
        folder.ok(&format!("tune --model model --source dev.ja --reference dev.en dev.en --k-best 20 --rounds 3 {flags}"), "");
        assert!(bleu() > before + 1.0, "{before} became {}", bleu());
        assert!(folder.read("model/mori.toml").contains(" # mine\n"));
    }
}

#[test]
fn exported_models_score_the_same() {
    let folder = Folder::new();
    folder.ok(&format!("train {TOY} --output model"), "");
    let words = folder.ok("tokenize --model model --input @testdata/corpus/test.ja", "") + "犬 q\n";
    let totals = |model: &str| {
        let list = folder.ok(
            &format!("translate --model {model} --k-best 1 --table-limit 0 --pop-limit 2000"),
            &words,
        );
        rows(&list).iter().map(|row| number(row[3])).collect::<Vec<_>>()
    };
    let expected = totals("model");
    for peer in ["moses", "cdec"] {
        folder.ok(&format!("export --model model --format {peer} --output {peer}"), "");
        for (found, expected) in totals(&format!("{peer}/{peer}.ini")).iter().zip(&expected) {
            // cdec lets every word pass through, so it may find better.
            assert!(
                (found - expected).abs() < 1e-2 || (peer == "cdec" && found > expected),
                "{peer}: {found} is not {expected}"
            );
        }
    }
}

#[test]
fn the_aligner_the_lm_and_the_metrics_run_alone() {
    let folder = Folder::new();
    folder.write(
        "pairs",
        "das haus ||| the house\ndas buch||| the book\n ||| lonely\nein  buch ||| a\tbook\n",
    );
    folder.write("gold", "0-0 1?1 1-0\n");
    let finished = folder.run("align --corpus pairs --gold gold --save aligner", "");
    assert_eq!(finished.out, "0-0 1-1\n0-0 1-1\n\n0-0 1-1\n");
    assert!(finished.err.starts_with("AER = 25.00"));
    assert_eq!(folder.ok("align --corpus pairs --model aligner", ""), finished.out);

    assert!(
        folder
            .run("lm train --order 9 --output lm.arpa.gz", "a b")
            .err
            .contains("fallback discounts")
    );
    folder.ok("lm train --order 9 --output lm", "a b");
    let scores = folder.ok("lm score --model lm", "a b\n\nb q\n");
    assert!(
        scores == folder.ok("lm score --model lm.arpa.gz", "a b\n\nb q\n")
            && numbers(&scores).len() == 3
    );

    folder.write("reference", "a b c d\n");
    folder.write("worse", "a b d c\n");
    assert!(
        folder
            .ok("score --reference reference", "a b c d")
            .starts_with("BLEU|nrefs:1|case:mixed|eff:no|tok:13a|smooth:exp|")
    );
    assert_eq!(
        folder.ok("score --reference reference --metric ter --metric bleu --score-only worse", ""),
        "25.00\n37.99\n"
    );
    assert!(
        folder
            .ok("score --reference reference --format json reference worse", "")
            .lines()
            .nth(1)
            .unwrap()
            .contains("\"p_value\"")
    );
}

#[test]
fn shards_and_a_merge_write_the_rules_of_one_process() {
    let folder = Folder::new();
    folder.ok(&format!("align {TOY} --output links"), "");
    let extract = format!("extract {TOY} --alignment links --max-singleton-words 1");
    for number in 1..=2 {
        folder.ok(&format!("{extract} --shard {number}/2 --output part{number}"), "");
    }
    assert!(folder.ok(&format!("{extract} --merge part2 part1"), "") == folder.ok(&extract, ""));
    folder.fails(&format!("{extract} --merge part1 --output rules"), "part1: this is shard 1/2");
    folder.fails(&format!("{extract} --max-gaps 1 --merge part1 part2"), "other options");
    assert_eq!(folder.run(&format!("{extract} --shard 1/2"), "").status, Some(2));
}
