//! The command line on corpora and glossaries from spreadsheets, and on whole files.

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

mod whole_files {
    use super::*;

    const TRANSLATE: &str = "translate --model @configs/mori.toml";
    const ENTRY: &str = "msgid \"犬 が ドア を 開けた\"\nmsgstr \"\"\n";

    #[test]
    fn the_format_follows_the_name_or_the_flag() {
        let (folder, filled) =
            (Folder::new(), ENTRY.replace("\"\"", "\"the dog opened the door\""));
        folder.write("a.po", format!("{ENTRY}\nmsgid \"猫\"\nmsgstr \"\"\n"));
        let finished = folder.run(&format!("{TRANSLATE} --input a.po --output b.po"), "");
        assert!(folder.read("b.po").contains(&format!("#, fuzzy\n{filled}")));
        assert_eq!(
            finished.err,
            "translated 2 units in 1 file: 0 from the memory, 1 with unknown words\n"
        );
        assert_eq!(
            folder.ok(&format!("{TRANSLATE} --input-format markdown"), "# **犬**\n"),
            "# **the dog**\n"
        );
        assert!(
            !folder
                .ok(&format!("{TRANSLATE} --input a.po --input-format text"), "")
                .contains("fuzzy")
        );
        for flags in ["--input a.po --k-best 2", "--target-language de"] {
            assert_eq!(folder.run(&format!("{TRANSLATE} {flags}"), "").status, Some(2));
        }
        folder.write("broken.srt", "1\n00:01 -> 00:02\n犬\n");
        folder.fails(&format!("{TRANSLATE} --input broken.srt --output b.srt"), "broken.srt:2: ");
    }

    #[test]
    fn a_folder_translates_into_a_folder() {
        let folder = Folder::new();
        std::fs::create_dir_all(folder.path("site/deep")).unwrap();
        folder.write("site/index.html", "<html lang='ja'><p>犬</p>");
        folder.write("site/deep/notes.txt", "犬\r\n\r\n 本\r\n");
        folder.write("site/deep/picture.png", "犬");
        let command = format!("{TRANSLATE} --input site --output site/en --target-language en");
        for _ in 0..2 {
            assert!(folder.run(&command, "").err.starts_with("translated 3 units in 2 files"));
        }
        assert_eq!(folder.read("site/en/index.html"), "<html lang='en'><p>the dog</p>");
        assert_eq!(folder.read("site/en/deep/notes.txt"), "the dog\r\n\r\n the book\r\n");
        assert_eq!(folder.read("site/en/deep/picture.png"), "犬");

        folder.write("site/a.xlf", "<xliff>\n<file>");
        folder.write("site/z.md", "犬");
        folder.fails(&command, "a.xlf:2: ");
        assert!(!folder.path("site/en/a.xlf").exists() && folder.read("site/en/z.md") == "the dog");
        folder.fails(&format!("{TRANSLATE} --input site --output site"), "another folder");
    }

    #[test]
    fn corrected_files_are_corpora() {
        let folder = Folder::new();
        folder.write("en.usfm", "\\id GEN\n\\c 1\n\\v 1 cat\n\\v 2 dog");
        folder.write("de.usfm", "\\id GEN\n\\c 1\n\\v 2 Hund");
        assert_eq!(pairs(&folder, "--source en.usfm --target de.usfm", "0-0\n"), ["dog>Hund"]);
        let xliff = "--corpus @testdata/documents/app2.xlf";
        assert_eq!(pairs(&folder, xliff, "\n0-0\n"), ["Close>Schließen"]);
    }
}
