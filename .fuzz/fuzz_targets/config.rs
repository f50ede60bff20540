//! The four kinds of configuration, and weights.

#![no_main]

use mori_decoder::config::{Config, Weights};
use mori_decoder::{Decoder, Input};

libfuzzer_sys::fuzz_target!(init: std::env::set_current_dir(mori_fuzz::repository("configs")).unwrap(), |bytes: &[u8]| {
    mori_fuzz::with_file(bytes, ".conf", |path| {
        let _ = Weights::read(path);
        let Ok(mut config) = Config::read(path) else { return };
        // A mutated path could name any file, and only the examples' are ours to open.
        if config.paths_mut().all(|path| path.starts_with("../testdata")) && let Ok(decoder) = Decoder::load(config) {
            mori_fuzz::translate(&decoder, &Input::from_text("犬 が ドア q"));
        }
    });
});
