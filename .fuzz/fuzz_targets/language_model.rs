//! ARPA files, KenLM's binaries and packed models.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    mori_fuzz::with_file(bytes, ".lm", |path| {
        if let Ok(model) = mori_lm::LanguageModel::open(path) {
            model.score_line("the dog sat on the door q");
            let _ = model.unpack();
        }
    });
});
