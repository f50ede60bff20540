//! Every format, with translators that need no model.

mod corpora;
mod docx;
mod everywhere;
mod html;
mod markdown;
mod po;
mod subtitles;
mod usfm;
mod xliff;

use std::path::{Path, PathBuf};

use mori_document::{Document, Format, Options, Target};

fn sample_path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../testdata/documents").join(name)
}

fn into(language: &str) -> Options {
    let mut options = Options::default();
    options.target_language = Some(language.into());
    options
}

#[track_caller]
fn parse(format: Format, bytes: impl AsRef<[u8]>) -> Document {
    Document::parse("f", bytes.as_ref(), format, &Options::default()).unwrap()
}

#[track_caller]
fn error(format: Format, bytes: impl AsRef<[u8]>) -> String {
    let parsed = Document::parse("f", bytes.as_ref(), format, &Options::default());
    parsed.err().expect("an error").to_string()
}

fn texts(document: &Document) -> Vec<&str> {
    document.units().iter().map(|unit| &*unit.text).collect()
}

#[track_caller]
fn translate(document: &Document, translator: impl Fn(&str) -> String) -> Vec<u8> {
    let targets: Vec<Option<Target>> =
        texts(document).iter().map(|text| Some(translator(text).into())).collect();
    let written = document.write(&targets).unwrap();
    assert_eq!(written.refused, []);
    written.bytes
}

/// The file with these translations, once its units are seen to be these sources.
#[track_caller]
fn rewrite(document: &Document, pairs: &[(&str, &str)]) -> String {
    assert_eq!(texts(document), Vec::from_iter(pairs.iter().map(|pair| pair.0)));
    let target = |source: &str| pairs.iter().find(|pair| pair.0 == source).unwrap().1.to_owned();
    String::from_utf8(translate(document, target)).unwrap()
}

/// Puts the words in capitals, and leaves tags, entities and directives as they are.
fn shout(text: &str) -> String {
    let mut end = None;
    let change = |letter: char| {
        let is_word = end.is_none();
        end = match (end, letter) {
            (None, '<') => Some('>'),
            (None, '&') => Some(';'),
            (None, '%') => Some(' '),
            _ => end.filter(|&end| end != letter),
        };
        if is_word { letter.to_ascii_uppercase() } else { letter }
    };
    text.chars().map(change).collect()
}
