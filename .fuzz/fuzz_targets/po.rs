//! PO files and their plural formulas.

#![no_main]

use mori_text::po::{Catalogue, PluralForms};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Some(Ok(catalogue)) = mori_fuzz::lines(bytes).map(|mut own| Catalogue::read(&mut own)) {
        for entry in &catalogue.entries {
            assert!(entry.lines.contains(&entry.translation_lines.start));
            assert!(!entry.translations.is_empty());
        }
        let _ = catalogue.plural_forms();
    }
    mori_fuzz::document::round_trip(bytes, mori_document::Format::Po);
    let _ = format!("nplurals=3; plural={}", String::from_utf8_lossy(bytes)).parse::<PluralForms>();
});
