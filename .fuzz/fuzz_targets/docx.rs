//! DOCX. The input is tried as a whole archive, and as the main part of one.

#![no_main]

use std::io::{Cursor, Write};

use mori_document::Format;
use zip::write::SimpleFileOptions;

const TYPES: &str = "<Types><Override PartName='/a.xml' ContentType='word.main+xml'/></Types>";

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    mori_fuzz::document::round_trip(bytes, Format::Docx);
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let stored = SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored);
    for (name, content) in [("[Content_Types].xml", TYPES.as_bytes()), ("a.xml", bytes)] {
        archive.start_file(name, stored).unwrap();
        archive.write_all(content).unwrap();
    }
    mori_fuzz::document::round_trip(archive.finish().unwrap().get_ref(), Format::Docx);
});
