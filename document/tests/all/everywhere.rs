//! What must hold in every format.

use mori_document::{Document, Format, Options};

use crate::{error, parse, sample_path, shout, texts, translate};

const PROSE: [&str; 5] = ["page.html", "guide.md", "film.srt", "talk.vtt", "story.usfm"];

fn sample(name: &str) -> (Format, String) {
    (Format::of_path(name).unwrap(), std::fs::read_to_string(sample_path(name)).unwrap())
}

fn utf16(text: &str) -> Vec<u8> {
    "\u{feff}".encode_utf16().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect()
}

#[test]
fn a_translator_that_changes_nothing_changes_no_byte() {
    for (format, text) in PROSE.map(sample) {
        let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        for bytes in [utf16(&text), windows.into_bytes(), text.clone().into_bytes()] {
            let document = parse(format, &bytes);
            assert_eq!(texts(&document), texts(&parse(format, &text)));
            assert!(document.units().len() > 3 && translate(&document, str::to_owned) == bytes);
        }
    }
}

#[test]
fn a_translation_reads_back_as_its_units() {
    for (format, text) in PROSE.map(sample) {
        let document = parse(format, text);
        let expected = Vec::from_iter(texts(&document).into_iter().map(shout));
        assert_eq!(texts(&parse(format, translate(&document, shout))), expected);
    }
}

#[test]
fn line_ends_and_byte_order_marks_are_kept() {
    for (format, text) in PROSE.into_iter().chain(["app.pot", "app.xlf", "app2.xlf"]).map(sample) {
        let written = |bytes: &[u8]| translate(&parse(format, bytes), shout);
        let plain = String::from_utf8(written(text.as_bytes())).unwrap();
        let windows = |text: &str| format!("\u{feff}{}", text.replace('\n', "\r\n")).into_bytes();
        assert_eq!(String::from_utf8(written(&windows(&text))), String::from_utf8(windows(&plain)));
        assert!(written(&utf16(&text)) == utf16(&plain), "{format:?}");
        let old_mac = |text: &str| text.replace('\n', "\r").into_bytes();
        assert!(written(&old_mac(&text)) == old_mac(&plain), "{format:?}");
    }
}

#[test]
fn signs_in_a_translation_stay_text() {
    let hostile = "1. <script>\"a\" & 'b' --> *c* [d](e) `f` \\v 2 |~ {\\an8} &copy; <i> ]]>";
    let shown = hostile.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    for (format, text) in [
        (Format::Html, "<p>word</p>"),
        (Format::Html, "<img alt=word>"),
        (Format::Html, "<img alt='word'>"),
        (Format::Markdown, "word"),
        (Format::Markdown, "| word |\n|-|"),
        (Format::Markdown, "![word](a.png)"),
        (Format::Srt, "1\n00:00:01,000 --> 00:00:02,000\nword\n"),
        (Format::Vtt, "WEBVTT\n\n00:01.000 --> 00:02.000\nword\n"),
        (Format::Usfm, "\\id GEN\n\\c 1\n\\p\n\\v 1 word\n"),
    ] {
        let written = translate(&parse(format, text), |_| hostile.replace(" & ", " &\n"));
        assert_eq!(
            texts(&parse(format, written)).concat().replace('\u{2060}', ""),
            shown,
            "{text}"
        );
    }
}

#[test]
fn wrong_tags_in_a_translation_are_repaired() {
    let document = parse(Format::Html, "a <b>b</b> <i>c</i> <img> d");
    for (target, expected) in [
        ("<g1>x <g2>y</g1> z</g2>", "<b>x <i>y</i></b> z<img>"),
        ("</g1>x<x3/><x3/><g9><x1/>", "x<img>&lt;g9&gt;&lt;x1/&gt;<b></b><i></i>"),
        ("<g2><x3/>", "a <b>b</b> <i>c</i> <img> d"),
    ] {
        assert_eq!(String::from_utf8(translate(&document, |_| target.into())).unwrap(), expected);
    }
    assert!(document.write(&[]).unwrap_err().to_string().contains("has 1 units"));
}

#[test]
fn another_encoding_is_kept_until_a_letter_does_not_fit() {
    let page = parse(Format::Html, b"<meta charset=iso-8859-1><p>caf\xe9");
    assert_eq!(texts(&page), ["café"]);
    assert_eq!(translate(&page, |_| "Öl".into()), b"<meta charset=iso-8859-1><p>\xd6l");
    assert_eq!(translate(&page, |_| "„Öl“".into()), "<meta charset=UTF-8><p>„Öl“".as_bytes());

    assert!(error(Format::Markdown, b"a\n\ncaf\xe9").starts_with("f:3: invalid UTF-8"));
    let mut options = Options::default();
    options.encoding = "latin1".parse().unwrap();
    let note = Document::parse("f", b"caf\xe9\n", Format::Text, &options).unwrap();
    assert_eq!(translate(&note, |_| "茶".into()), "\u{feff}茶\n".as_bytes());
}

#[test]
fn no_part_of_a_file_causes_a_panic() {
    for (format, text) in PROSE.into_iter().chain(["app.pot", "app.xlf", "app2.xlf"]).map(sample) {
        let mut read = 0;
        for (at, _) in text.char_indices().step_by(7) {
            let gap = text.ceil_char_boundary((at + 3).min(text.len()));
            for broken in [text[..at].to_owned(), [&text[..at], &text[gap..]].concat()] {
                let parsed = Document::parse("f", broken.as_bytes(), format, &Options::default());
                let Ok(document) = parsed else { continue };
                let targets =
                    Vec::from_iter(texts(&document).iter().map(|own| Some(shout(own).into())));
                read += usize::from(document.write(&targets).is_ok());
            }
        }
        assert!(read > 10, "{format:?}");
    }
}
