use std::io::{Cursor, Read, Write};

use mori_document::Format::Docx;
use mori_document::{Document, Options};
use zip::write::SimpleFileOptions;

use crate::{error, parse, shout, texts, translate};

const BOLD: &str = "<w:rPr><w:b/></w:rPr>";

fn package(body: &str, notes: &str) -> Vec<u8> {
    let listed = |part, kind| {
        let kind =
            format!("application/vnd.openxmlformats-officedocument.wordprocessingml.{kind}+xml");
        format!("<Override PartName='/word/{part}.xml' ContentType='{kind}'/>")
    };
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in [
        (
            "[Content_Types].xml",
            format!(
                "<Types>{}{}</Types>",
                listed("footnotes", "footnotes"),
                listed("document", "document.main")
            ),
        ),
        ("word/footnotes.xml", format!("<w:footnotes>{notes}</w:footnotes>")),
        ("word/document.xml", format!("<w:document>{body}</w:document>")),
        ("word/media/a.png", "not text".into()),
    ] {
        writer.start_file(name, SimpleFileOptions::default()).unwrap();
        writer.write_all(content.as_bytes()).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

fn part(package: &[u8], name: &str) -> String {
    let (mut archive, mut text) =
        (zip::ZipArchive::new(Cursor::new(package)).unwrap(), String::new());
    archive.by_name(name).unwrap().read_to_string(&mut text).unwrap();
    text
}

fn run(properties: &str, text: &str) -> String {
    format!("<w:r>{properties}<w:t xml:space=\"preserve\">{text}</w:t></w:r>")
}

#[test]
fn runs_keep_their_formatting_though_a_word_is_cut_in_two() {
    let paragraph =
        |content: &[&str]| format!("<w:p><w:pPr><w:jc/></w:pPr>{}</w:p>", content.concat());
    let (mark, note) = (
        "<w:bookmarkStart w:id='0'/><w:bookmarkEnd w:id='0'/>",
        "<w:r><w:footnoteReference w:id='1'/></w:r>",
    );
    let body = paragraph(&[
        &run("", "Op"),
        "<w:proofErr/>",
        &run("<w:rPr><w:lang w:val='en'/></w:rPr>", "en the "),
        &run(BOLD, "fi"),
        mark,
        &run(BOLD, "le"),
        note,
        "<w:hyperlink r:id='a'>",
        &run("", " here"),
        "</w:hyperlink>",
    ]);
    let original =
        package(&body, &paragraph(&["<w:r><w:footnoteRef/></w:r>", &run(BOLD, " A note")]));
    let document = parse(Docx, &original);
    assert_eq!(texts(&document), ["Open the <g1>file</g1><x2/><g3> here</g3>", "A note"]);
    assert_eq!(
        part(&translate(&document, str::to_owned), "word/document.xml"),
        part(&original, "word/document.xml")
    );

    let written = translate(&document, |text| match text {
        "A note" => "Notiz".into(),
        _ => "<g3>Hier</g3> <g1>Datei</g1><x2/> <&>".into(),
    });
    let link = format!("<w:hyperlink r:id='a'>{}</w:hyperlink>", run("", "Hier"));
    let expected = paragraph(&[
        &link,
        &run("", " "),
        &run(BOLD, "Datei"),
        mark,
        note,
        &run("", " &lt;&amp;&gt;"),
    ]);
    assert_eq!(part(&written, "word/document.xml"), format!("<w:document>{expected}</w:document>"));
    assert!(part(&written, "word/footnotes.xml").contains(&run(BOLD, "Notiz")));
    assert_eq!(part(&written, "word/media/a.png"), "not text");
}

#[test]
fn fields_tabs_tables_and_text_boxes_are_understood() {
    let field = |instruction: &str, result: &str| {
        let stage = |name| format!("<w:r><w:fldChar w:fldCharType='{name}'/></w:r>");
        let instruction = format!("<w:r><w:instrText>{instruction}</w:instrText></w:r>");
        [stage("begin"), instruction, stage("separate"), run("", result), stage("end")].concat()
    };
    let boxed = format!(
        "<w:r><w:drawing><a:p><a:r><a:t>no</a:t></a:r></a:p><w:p>{}</w:p></w:drawing></w:r>",
        run("", "Boxed")
    );
    let content = [
        run("", "Page "),
        field(" REF x ", "no"),
        run("", " of "),
        field("HYPERLINK \"u\"", "this"),
        boxed,
    ];
    let body = format!(
        "<w:tbl><w:tc><w:p>{}<w:r><w:tab/><w:t>Right</w:t></w:r></w:p></w:tc></w:tbl>",
        content.concat()
    );
    let document = parse(Docx, package(&body, ""));
    assert_eq!(texts(&document), ["Boxed", "Page <x1/> of <g2>this</g2><x3/>", "Right"]);
    let written = translate(&document, shout);
    assert_eq!(
        texts(&parse(Docx, &written)),
        ["BOXED", "PAGE <x1/> OF <g2>THIS</g2><x3/>", "RIGHT"]
    );
    assert_eq!(part(&written, "word/document.xml").matches(">no<").count(), 2);
}

#[test]
fn a_broken_or_explosive_archive_is_refused() {
    assert!(error(Docx, "PK\x03\x04 and no more").starts_with("f: not a readable .docx"));
    assert!(error(Docx, package("\n<w:p></w:r>", "")).starts_with("f/word/document.xml:2: "));
    let (large, mut options) = (package(&" ".repeat(200_000), ""), Options::default());
    options.max_bytes = 100_000;
    assert!(large.len() < 5000);
    let refusal = Document::parse("f", &large, Docx, &options).err().unwrap().to_string();
    assert_eq!(refusal, "f: it expands past the limit of 100000 bytes");

    // The same archive, lying about the size of that part.
    let (size, mut lying) = ((part(&large, "word/document.xml").len() as u32).to_le_bytes(), large);
    while let Some(at) = lying.windows(4).position(|own| own == size) {
        lying[at + 2] = 0;
    }
    assert!(error(Docx, lying).contains("expands past the size"));
}
