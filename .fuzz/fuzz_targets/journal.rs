//! The file of a model's corrections, and the index that is built from it.

#![no_main]

use mori_memory::{Journal, Memory};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    mori_fuzz::with_file(bytes, ".bin", |path| {
        if let Ok(news) = Journal::new(path).read() {
            let memory = Memory::default().with(&news.entries);
            memory.recall(&["open", "the", "file"], |_| true).unwrap();
        }
    });
});
