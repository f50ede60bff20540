//! The memory: stored pairs, near matches and corrections.

use std::io::Read;

use mori::Translator;
use serde_json::{Value, json};

use crate::common::{Folder, repository};

fn trained() -> Folder {
    let folder = Folder::new();
    folder.ok("train --corpus @testdata/catalogues --output model", "");
    folder
}

fn teach(folder: &Folder, pairs: &str, flags: &str) {
    folder.write("pairs", pairs);
    folder.ok(&format!("learn --model model --corpus pairs {flags}"), "");
}

fn translated(folder: &Folder, lines: &str) -> String {
    folder.ok("translate --model model", lines)
}

#[test]
fn every_training_pair_comes_back_as_it_was_given() {
    let (folder, corpus) = (trained(), [repository("testdata/catalogues")]);
    let pairs = mori::read_corpus(&corpus, Default::default(), &Default::default()).unwrap();
    let translator = Translator::open(folder.path("model")).unwrap();
    for (source, target) in pairs {
        assert_eq!(translator.translate(&source).unwrap(), target);
    }
    let codes = "<b>CLOSE THE PROGRAM</b>\n Could not &delete \"a.txt\"\n";
    let expected = "<b>DAS PROGRAMM SCHLIESSEN</b>\n »a.txt« konnte nicht &gelöscht werden\n";
    assert_eq!(translated(&folder, codes), expected);
}

#[test]
fn a_model_with_no_memory_holds_no_text_and_can_still_learn() {
    let folder = Folder::new();
    folder.ok("train --corpus @testdata/catalogues --no-memory --output model", "");
    assert!(!folder.path("model/memory.bin").exists());
    teach(&folder, "Open the playlist ||| Die Liste öffnen\n", "");
    assert_eq!(translated(&folder, "Save the playlist\n"), "Die Liste speichern\n");
}

#[test]
fn a_correction_is_given_back_and_teaches_its_words() {
    let folder = trained();
    let pairs = "Delete the playlist ||| Die Liste löschen\nOpen the file ||| Datei aufmachen\n\
        Delete the playlist ||| Die Titelliste löschen\n%s: %d ||| %s – %d\n\
        Wait. It is slow. ||| Warten Sie, es dauert (lange).\n";
    teach(&folder, pairs, "");
    let lines =
        "Delete the playlist\n_Open the File\n%s: %d\nWait. It is slow.\nPrint the playlist\n";
    let expected = "Die Titelliste löschen\nDatei _aufmachen\n%s – %d\n\
        Warten Sie, es dauert (lange).\nDie Titelliste drucken\n";
    assert_eq!(translated(&folder, lines), expected);
    assert_eq!(
        folder.ok("translate --model model --no-memory", "Open the file"),
        "Die Datei öffnen\n"
    );

    let found: Value =
        folder.ok("translate --model model --format json", "Delete the playlist").parse().unwrap();
    let used = json!({
        "source": "Delete the playlist", "target": "Die Titelliste löschen", "similarity": 1.0, "learned": true
    });
    assert_eq!(found["memory"], json!([used]));
}

#[test]
fn a_near_match_is_a_rule_with_a_gap() {
    let folder = trained();
    let translator =
        Translator::open(folder.path("model")).unwrap().with_temporary_memory().unwrap();
    let (source, target) =
        ("Nobody may ever touch the page here", "Hier darf niemand je die Seite anfassen");
    translator.learn(source, target).unwrap();
    let outcome = translator.k_best("Nobody may ever touch the layer here", 3).unwrap();
    assert_eq!(outcome.text(), "Hier darf niemand je die Ebene anfassen");
    let [used] = &outcome.matches[..] else { panic!("{outcome:?}") };
    assert_eq!(
        (&*used.source, used.similarity, outcome.is_stored),
        (source, 1.0 - 1.0 / 7.0, false)
    );
}

#[test]
fn a_glossary_overrules_the_memory() {
    let translator = Translator::open(trained().path("model")).unwrap();
    let with = |term| translator.clone().with_terms([("file", term)]).unwrap();
    assert_eq!(with("Akte").translate("Open the file").unwrap(), "Die Akte öffnen");
    assert!(with("Datei").k_best("Open the file", 1).unwrap().is_stored);
}

#[test]
fn learning_from_a_reference_saves_nothing() {
    let folder = trained();
    folder.write("reference", "Die Liste öffnen\n\nDie Liste speichern\n");
    let lines = "Open the playlist\n\nSave the playlist\n";
    let found = folder.ok("translate --model model --learn-from reference", lines);
    assert!(
        found.to_lowercase().contains("playlist") && found.ends_with("\n\nDie Liste speichern\n")
    );
    assert!(!folder.path("model/corrections.bin").exists());
    assert_eq!(
        folder.run("translate --model model --learn-from reference", "One\n").status,
        Some(1)
    );
}

#[test]
fn what_is_forgotten_leaves_the_files() {
    let folder = trained();
    teach(&folder, "Open the file ||| Geheimes öffnen\nOpen it ||| Aufmachen\n", "");
    let running = Translator::open(folder.path("model")).unwrap();
    teach(
        &folder,
        "Open the file ||| Geheimes öffnen\nPlease wait. ||| Bitte warten Sie.\n",
        "--forget",
    );
    running.refresh().unwrap();
    assert_eq!(running.translate("Open the file").unwrap(), "Die Datei öffnen");
    assert_eq!(running.translate("Open it").unwrap(), "Aufmachen");
    for (file, text) in [("corrections", "Geheimes"), ("memory", "Bitte warten")] {
        let bytes = std::fs::read(folder.path(&format!("model/{file}.bin"))).unwrap();
        assert!(!String::from_utf8_lossy(&bytes).contains(text));
    }
    folder
        .fails("learn --model model --corpus pairs --forget", "the memory has none of these pairs");
}

#[test]
fn no_command_discards_corrections() {
    let folder = trained();
    teach(&folder, "Open the playlist ||| Die Liste öffnen\n", "");
    let finished = folder.run("train --corpus @testdata/catalogues --output model --force", "");
    assert!(finished.err.contains("1 pairs, kept from the old model"), "{}", finished.err);
    assert!(
        folder.ok("translate --model model --no-memory", "Save the playlist").contains("Liste")
    );
    folder.ok("pack --model model --output packed", "");
    assert!(
        Translator::open(folder.path("packed"))
            .unwrap()
            .k_best("Open the playlist", 1)
            .unwrap()
            .matches[0]
            .is_learned
    );
    folder.fails(
        "pack --model @configs/mori.toml --output model --force",
        "corrections would be lost",
    );
    folder.fails("learn --model @configs/moses.ini --corpus pairs", "`mori pack` makes one");
}

#[test]
fn pairs_that_are_held_out_for_tuning_end_up_in_the_rules() {
    let name = |number: usize| {
        String::from_iter(
            [number / 676, number / 26 % 26, number % 26].map(|own| (b'a' + own as u8) as char),
        )
    };
    let pairs = Vec::from_iter(
        (0..1100).map(|at| (format!("le s{}", name(at)), format!("the t{}", name(at)))),
    );
    let (folder, mut trainer) = (Folder::new(), mori::Trainer::new(pairs.clone()));
    trainer.options.store_pairs = false;
    let summary = trainer.train(folder.path("model"), &|_, _| ()).unwrap();
    assert_eq!((summary.pairs, summary.development), (1100, 100));
    let translator = Translator::open(folder.path("model")).unwrap();
    assert!(pairs.iter().all(|(source, _)| translator.decoder().knows(&source[3..])));
}

#[test]
fn models_of_the_first_release_can_be_taught() {
    let folder = Folder::new();
    folder.ok("pack --model @testdata/format-1/model --output model", "");
    teach(&folder, "猫が傘を読んだ。 ||| The cat read the umbrella.\n", "");
    assert_eq!(translated(&folder, "猫が傘を読んだ。"), "The cat read the umbrella.\n");
    assert!(translated(&folder, "犬が傘を開けた。").contains("umbrella"));

    folder.ok("pack --model @testdata/format-1/tree-model --output trees", "");
    folder.fails("learn --model trees --corpus pairs", "reads trees or lattices");
}

#[test]
fn writers_that_race_or_are_killed_lose_nothing_that_they_acknowledged() {
    let (folder, mut acknowledged) = (trained(), Vec::new());
    for round in 0..12u64 {
        let start = |writer: u64| {
            let (source, target) =
                (format!("Step {round} of {writer}"), format!("Stufe {writer} {round}"));
            folder.write(&format!("pair{writer}"), format!("{source} ||| {target}\n"));
            let command = format!("learn --model model --corpus pair{writer}");
            (folder.command(&command).spawn().unwrap(), source, target)
        };
        let mut writers = [0, 1, 2].map(start);
        std::thread::sleep(std::time::Duration::from_millis(round));
        writers[0].0.kill().unwrap();
        for (number, (mut child, source, target)) in writers.into_iter().enumerate() {
            let (is_done, mut errors) = (child.wait().unwrap().success(), String::new());
            child.stderr.unwrap().read_to_string(&mut errors).unwrap();
            assert!(is_done || number == 0, "{errors}");
            acknowledged.extend(is_done.then_some((source, target)));
        }
    }
    let translator = Translator::open(folder.path("model")).unwrap();
    for (source, target) in acknowledged {
        assert_eq!(translator.translate(&source).unwrap(), target);
    }
}

/// A limit on the size of files fails a write halfway, as a full disk does.
#[cfg(unix)]
#[test]
fn a_failed_write_loses_no_earlier_correction() {
    let folder = trained();
    teach(&folder, "Open it ||| Aufmachen\n", "");
    folder
        .write("many", String::from_iter((0..200).map(|at| format!("Step {at} ||| Stufe {at}\n"))));
    let script = "trap '' XFSZ; ulimit -f 2; exec \"$0\" learn --model model --corpus many";
    let mut command = std::process::Command::new("sh");
    let output = command
        .args(["-c", script])
        .arg(crate::common::binary())
        .current_dir(folder.path(""))
        .output()
        .unwrap();
    assert!(
        String::from_utf8_lossy(&output.stderr).contains("corrections.bin")
            && !output.status.success()
    );
    teach(&folder, "Close it ||| Zumachen\n", "");
    let found = translated(&folder, "Open it\nClose it\nStep 0\n");
    assert!(found.starts_with("Aufmachen\nZumachen\n") && !found.contains("Stufe"));
}

#[test]
fn the_tutorial_prints_what_it_shows() {
    let (folder, mut steps) = (Folder::new(), 0);
    let page = std::fs::read_to_string(repository("docs/tutorial.md")).unwrap();
    let blocks = page.split("```console").skip(1).filter_map(|block| block.split("```").next());
    for step in blocks.flat_map(|block| block.split("\n$ ").skip(1)) {
        let (command, output) = step.split_once('\n').unwrap_or((step, ""));
        let (echo, command) = command.split_once("mori ").unwrap();
        let input = echo.split('\'').nth(1).unwrap_or_default();
        assert_eq!(
            folder.ok(&command.replace("testdata", "@testdata"), input).trim(),
            output.trim()
        );
        steps += 1;
    }
    assert!(steps > 5);
}

#[test]
fn a_stored_model_with_a_memory_still_opens() {
    let (folder, lines) = (Folder::new(), "Open the \"page\"\nSave the playlist\n");
    folder.ok("pack --model @testdata/format-2 --output model", "");
    assert_eq!(translated(&folder, lines), "Die »Seite« öffnen\nDie Liste speichern\n");
    teach(&folder, "Open the track ||| Die Spur öffnen\n", "");
    assert_eq!(translated(&folder, "Save the track"), "Die Spur speichern\n");
}
