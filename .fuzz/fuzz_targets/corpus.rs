//! Corpora in every format, links, and saved spellings.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    mori_fuzz::lines(bytes).map(|mut lines| mori_text::read_pairs(&mut lines, [None, None]));
    mori_fuzz::with_file(bytes, ".txt", |path| drop(mori_text::Spelling::open(path)));
    let text = String::from_utf8_lossy(bytes);
    let _ = (mori_text::parse_links(&text, 5, 5), mori_metrics::GoldLinks::parse(&text, 5, 5));
});
