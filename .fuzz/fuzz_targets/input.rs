//! Lattices, markup, glossaries and forced targets.

#![no_main]

use std::sync::LazyLock;

use mori_decoder::{Decoder, Glossary, Input};
use mori_fuzz::translate;

static DECODER: LazyLock<Decoder> =
    LazyLock::new(|| Decoder::open(mori_fuzz::repository("configs/moses.ini")).unwrap());

fn words(text: &str) -> Vec<String> {
    mori_text::split_words(text).map(String::from).collect()
}

libfuzzer_sys::fuzz_target!(|line: &str| {
    let _ = Input::split_segment(line);
    for input in [
        Input::from_plf(line),
        Input::from_markup(line, line.len().is_multiple_of(2), words, words),
    ]
    .iter()
    .flatten()
    {
        translate(&DECODER, input);
        let mut forced = Input::from_text("犬 ドア");
        if forced.force(input.clone()).is_ok() {
            translate(&DECODER, &forced);
        }
    }
    if let Some(Ok(glossary)) =
        mori_fuzz::lines(line.as_bytes()).map(|mut lines| Glossary::read(&mut lines, words, words))
    {
        let mut input = Input::from_text("犬 が a b");
        glossary.apply(&mut input, true).unwrap();
        translate(&DECODER, &input);
    }
});
