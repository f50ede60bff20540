//! Text as people write it, through training and translation.

use std::sync::LazyLock;

use mori::Translator;
use serde_json::{Value, json};

use crate::common::{Folder, assert_near};

/// A folder with `model`, trained on the two small catalogues.
static SMALL: LazyLock<Folder> = LazyLock::new(|| {
    let folder = Folder::new();
    folder.ok("train --corpus @testdata/catalogues --no-memory --output model", "");
    folder
});

#[track_caller]
fn assert_translations(translator: &Translator, rows: &[(&str, &str)]) {
    let found: Vec<_> = rows.iter().map(|row| translator.translate(row.0).unwrap()).collect();
    assert_eq!(found, Vec::from_iter(rows.iter().map(|row| row.1)));
}

fn small() -> Translator {
    Translator::open(SMALL.path("model")).unwrap()
}

#[test]
fn codes_are_put_back_around_their_own_words() {
    let rows = [
        (
            "<a href=\"open file.html\" title=\"Open\">Open the layer</a>",
            "<a href=\"open file.html\" title=\"Open\">Die Ebene öffnen</a>",
        ),
        (
            "Open the <b>selected</b> file in a <i>new window</i>",
            "Die <b>ausgewählte</b> Datei in einem <i>neuen Fenster</i> öffnen",
        ),
        ("**Save** [the layer](help/open-file.md)", "[Die Ebene](help/open-file.md) **speichern**"),
        ("Pri_nt the layer", "Die Ebene drucke_n"),
        ("&Program", "&Programm"),
        ("Save && close", "Speichern && schließen"),
        ("Use --force to open the file.", "Verwenden Sie --force, um die Datei zu öffnen."),
        ("First line\\nSecond line", "Erste Zeile\\nZweite Zeile"),
    ];
    assert_translations(&small(), &rows);
}

#[test]
fn style_comes_out_as_the_target_has_it() {
    let rows = [
        ("Could not open \"the file\"", "»die Datei« konnte nicht geöffnet werden"),
        ("  Open the layer\t", "  Die Ebene öffnen\t"),
        ("OPEN THE SELECTED FILE", "DIE AUSGEWÄHLTE DATEI ÖFFNEN"),
        ("Open the se\u{ad}lected file", "Die ausgewählte Datei öffnen"),
        ("Page −5 of 7", "Seite −5 von 7"),
    ];
    assert_translations(&small(), &rows);
}

#[test]
fn a_glossary_leaves_attributes_alone() {
    let translator = small().with_terms([("Open", "aufmachen")]).unwrap();
    let found = translator.translate("<a title=\"Open\">Open</a>").unwrap();
    assert_eq!(found, "<a title=\"Open\">Aufmachen</a>");
}

#[test]
fn a_line_of_sentences_has_one_list_with_links_across_all() {
    let (translator, sentences) = (small(), ["The layer was saved.", "The line is too large."]);
    let parts = sentences.map(|sentence| translator.k_best(sentence, 5).unwrap().translations);
    let whole = translator.k_best(&sentences.join(" "), 5).unwrap();
    assert_eq!(whole.sentences, [0..5, 5..11]);
    assert_eq!(whole.text(), format!("{} {}", parts[0][0].text, parts[1][0].text));
    assert!(whole.translations[0].links.contains(&(10, 10)));

    let mut sums: Vec<f64> =
        parts[0].iter().flat_map(|a| parts[1].iter().map(|b| a.score + b.score)).collect();
    sums.sort_by(|a, b| b.total_cmp(a));
    assert_eq!(whole.translations.len(), 5);
    for (translation, sum) in whole.translations.iter().zip(sums) {
        assert_near(translation.score, sum, 1e-3);
    }
}

#[test]
fn names_are_copied_and_guesses_are_listed() {
    let lines = "Print the windowpage\nPrint Dr. Windowpage\n";
    let output = SMALL.ok("translate --model model --format json", lines);
    let lines: Vec<Value> = output.lines().map(|line| line.parse().unwrap()).collect();
    assert_eq!(lines[0]["guesses"][0]["word"], "windowpage");
    assert_eq!(lines[0]["translations"][0]["unknown_words"], json!(["windowpage"]));
    assert!(lines[1]["translations"][0]["text"].as_str().unwrap().contains("Dr. Windowpage"));
}
