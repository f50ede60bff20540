//! Joshua's packed grammars. The input is the files of one, with `%%` between them.

#![no_main]

use mori_decoder::config::{Config, GrammarConfig};
use mori_decoder::{Decoder, Input};

const FILES: [&str; 6] = [
    "vocabulary",
    "encoding",
    "slice_00000.source",
    "slice_00000.target",
    "slice_00000.features",
    "slice_00000.alignments",
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (folder, mut rest) = (tempfile::tempdir().unwrap(), bytes);
    for name in FILES {
        let length = rest.windows(2).position(|pair| pair == b"%%").unwrap_or(rest.len());
        std::fs::write(folder.path().join(name), &rest[..length]).unwrap();
        rest = rest.get(length + 2..).unwrap_or_default();
    }
    let mut config = Config::default();
    config.grammars.push(GrammarConfig::new(folder.path()));
    if let Ok(decoder) = Decoder::load(config) {
        mori_fuzz::translate(&decoder, &Input::from_text("a q a"));
    }
});
