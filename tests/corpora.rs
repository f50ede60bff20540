//! The command line on corpora and glossaries from spreadsheets.

mod common;

use common::Folder;

/// The pairs that `flags` read, as the rules that one-word pairs with one link each give.
fn pairs(folder: &Folder, flags: &str, links: &str) -> Vec<String> {
    folder.write("links", links);
    let rules = folder.ok(&format!("extract --alignment links {flags}"), "");
    let mut pairs: Vec<_> = common::rows(&rules).iter().map(|row| row[1..3].join(">")).collect();
    pairs.sort();
    pairs
}

fn opened(folder: &Folder, glossary: &str) -> String {
    let command = format!("translate --model @configs/moses.ini --glossary {glossary}");
    folder.ok(&command, "犬 が ドア を 開けた")
}

#[test]
fn several_files_and_chosen_columns_are_read() {
    let folder = Folder::new();
    folder.write("a.csv", "en;de;fr\ncat;Katze;chat\n");
    folder.write("b.po", "msgid \"dog\"\nmsgstr \"chien\"\n");
    folder.fails("align --corpus a.csv", "a.csv:1: cannot tell the source and the target column");
    folder.fails("align --corpus b.po --sheet one", "--sheet is for workbooks");
    for flags in [
        "--corpus a.csv b.po --source-column en --target-column 3",
        "--corpus a.csv --corpus b.po --source-language en --target-language fr",
        "--corpus . --source-column 1 --target-column 3 --header yes",
    ] {
        assert_eq!(pairs(&folder, flags, "0-0\n0-0\n"), ["cat>chat", "dog>chien"]);
    }
}

#[test]
fn a_glossary_works_as_a_spreadsheet_saves_it() {
    let folder = Folder::new();
    for terms in ["\"ドア\"\t\"a gate\"\n", "Japanese,English\r\nドア,a gate\r\n"] {
        folder.write("terms", terms);
        assert_eq!(opened(&folder, "terms"), "the dog opened a gate\n");
    }
}

#[cfg(feature = "xlsx")]
#[test]
fn workbooks_are_corpora_and_glossaries() {
    let folder = Folder::new();
    assert_eq!(opened(&folder, "@testdata/tables/terms.xlsx"), "the dog opened a gate\n");
    let read = |name: &str, sheet: Option<&str>| {
        let mut options = mori::CorpusOptions::default();
        options.sheet = sheet.map(String::from);
        let path = common::repository(&format!("testdata/tables/{name}.xlsx"));
        let pairs = mori::read_corpus(&[path], Default::default(), &options).unwrap();
        pairs.iter().map(|(source, target)| format!("{source}>{target};")).collect::<String>()
    };
    assert_eq!(read("terms", None), "ドア>a gate;七>7;");
    assert_eq!(read("two-sheets", Some("errors")), "No such file>Keine Datei;Untranslated>;");
    let corpus = "--corpus @testdata/tables/two-sheets.xlsx";
    folder.fails(&format!("align {corpus}"), "the sheets Menus, Errors; choose one with --sheet");
    assert_eq!(pairs(&folder, &format!("{corpus} --sheet Menus"), "0-0\n"), ["Open>Öffnen"]);
    folder.write("broken.xlsx", b"PK\x03\x04 and no more");
    folder.fails("align --corpus broken.xlsx", "broken.xlsx: not a readable .xlsx workbook");
}
