use mori_document::{Format, read_corpus, read_parallel_files};
use mori_text::{Pair, Result};

use crate::{parse, sample_path, shout, translate};

fn shown(pairs: Result<Vec<Pair>>) -> String {
    match pairs {
        Ok(pairs) => pairs.iter().map(|(source, target)| format!("{source}={target};")).collect(),
        Err(error) => error.cause().to_owned(),
    }
}

fn paired(files: [(&str, &str); 2]) -> String {
    let folder = tempfile::tempdir().unwrap();
    let [source, target] = files.map(|(name, text)| {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
        folder.path().join(name.split('/').next().unwrap())
    });
    shown(read_parallel_files(source, target, Default::default()))
}

#[test]
fn xliff_is_learned_from_once_it_is_reviewed() {
    let folder = tempfile::tempdir().unwrap();
    let read = |text: &str| {
        std::fs::write(folder.path().join("a.xlf"), text).unwrap();
        shown(read_corpus(&[folder.path()], Default::default(), &Default::default()))
    };
    for (name, state) in [("app.xlf", "needs-review-translation"), ("app2.xlf", "translated")] {
        let document = parse(Format::Xliff, std::fs::read(sample_path(name)).unwrap());
        let written = String::from_utf8(translate(&document, shout)).unwrap();
        assert!(read(&written).contains("Close=Schließen;") && !read(&written).contains("OPEN"));
        let reviewed = read(&written.replace(&format!("\"{state}\""), "\"final\""));
        assert!(
            reviewed.contains("Open the <g1>selected</g1> file=OPEN THE <g1>SELECTED</g1> FILE;"),
            "{reviewed}"
        );
    }
    let swapped = "<xliff><trans-unit><source><x id='a'/> a <x id='b'/></source><target><x id='b'/> b <x id='a'/></target></trans-unit></xliff>";
    assert_eq!(read(swapped), "<x1/> a <x2/>=<x2/> b <x1/>;");
}

#[test]
fn usfm_is_paired_by_verse() {
    let english = "\\id RUT\n\\c 1\n\\s Home\n\\p\n\\v 1 One\\f + \\ft no\\f* \\add more\\add*\n\\q1 line.\n\\v 2 Two.\n\\v 3 Three.";
    let german = "\\id RUT\n\\c 1\n\\s Heim\n\\p\n\\v 1 Eins.\n\\v 3 Drei.\n\\c 2\n\\v 2 Anders.";
    let expected = "Home=Heim;One more line.=Eins.;Three.=Drei.;";
    assert_eq!(paired([("a.usfm", english), ("b.SFM", german)]), expected);
    assert_eq!(paired([("en/08.usfm", english), ("de/ruth.usfm", german)]), expected);
    assert!(
        paired([("a.usfm", english), ("b.usfm", &german.replace("RUT", "JON"))])
            .contains("no verse")
    );
    assert!(paired([("a.usfm", english), ("b.txt", german)]).contains("both must be USFM"));
}

#[test]
fn subtitles_are_paired_by_time() {
    let english = "1\n00:00:01,000 --> 00:00:02,000\nWe came\n\n2\n00:00:02,000 --> 00:00:03,000\nhome.\n\n\
        3\n00:00:04,000 --> 00:00:05,000\n[music]\n\n4\n00:00:06,000 --> 00:00:08,000\nYes, now.\n\n\
        5\n00:00:09,000 --> 00:00:10,000\n- Why?\n- So.\n";
    let german = "WEBVTT\n\n00:01.200 --> 00:03.100\nWir kamen heim.\n\n00:06.000 --> 00:07.000\nJa.\n\n\
        00:07.000 --> 00:08.200\nJetzt.\n\n00:09.000 --> 00:10.000\n- Warum?\n- Darum.\n";
    let expected = "We came home.=Wir kamen heim.;Yes, now.=Ja. Jetzt.;Why?=Warum?;So.=Darum.;";
    assert_eq!(paired([("a.srt", english), ("b.vtt", german)]), expected);
}
