//! Rule tables, as text and packed, and decoding with them.

#![no_main]

use mori_decoder::config::{Config, GrammarConfig};
use mori_decoder::{Decoder, Input};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    mori_fuzz::with_file(bytes, ".rules", |path| {
        let mut config = Config::default();
        config.grammars.push(GrammarConfig::new(path));
        if let Ok(decoder) = Decoder::load(config) {
            decoder.tables().for_each(|table| drop(table.for_each_rule(|_| Ok(()))));
            mori_fuzz::translate(&decoder, &Input::from_text("犬 が ドア を 開けた"));
        }
    });
});
