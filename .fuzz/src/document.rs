//! What must hold for every document that can be read at all.

use mori_document::{Document, Format, Options, Target};

/// The words in reverse, which also tangles their tags, among signs that are markup somewhere.
fn tangled(text: &str) -> String {
    format!("1. {} <a> & \"--> *\\\n\n„]]>", Vec::from_iter(text.rsplit(' ')).join(" "))
}

/// A file can be written with any translation, and can then be read again.
pub fn round_trip(bytes: &[u8], format: Format) {
    let mut options = Options::default();
    options.max_bytes = 1 << 22;
    let Ok(document) = Document::parse("fuzz", bytes, format, &options) else { return };
    let write = |translate: fn(&str) -> String| {
        let targets = document.units().iter().map(|unit| Some(Target::from(translate(&unit.text))));
        document.write(&Vec::from_iter(targets)).map(|written| written.bytes)
    };
    // A damaged part of an archive shows only when it is copied.
    let Ok(same) = write(str::to_owned) else { return assert_eq!(format, Format::Docx) };
    // Other encodings can have two spellings of one letter.
    if str::from_utf8(bytes).is_ok() && !matches!(format, Format::Po | Format::Xliff | Format::Docx)
    {
        assert_eq!(String::from_utf8_lossy(&same), String::from_utf8_lossy(bytes));
    }
    let changed = write(tangled).unwrap();
    if let Err(error) = Document::parse("written", &changed, format, &options) {
        panic!("{error}\n{}", String::from_utf8_lossy(&changed));
    }
}
