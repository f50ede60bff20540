//! The scanners of codes, quotes and sentences, and the writer that puts their findings back.

#![no_main]

use mori_segment::{Segmenter, Word};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (source, target) = text.split_once("|||").unwrap_or((text, text));
    let segmenter = Segmenter::learn(&[(source, target)]);
    segmenter.split_pair(source, target);
    for unit in [segmenter.read(source), segmenter.read_whole(source)] {
        let reversed = unit.sentences().iter().map(|sentence| {
            let words: Vec<&str> = sentence.words().iter().rev().map(Word::text).collect();
            (words.join(" "), (0..words.len()).rev().zip(0..).collect::<Vec<_>>())
        });
        let reversed: Vec<_> = reversed.collect();
        let drafts = unit.sentences().iter().zip(&reversed);
        let drafts: Vec<_> = drafts
            .map(|(sentence, (words, links))| segmenter.draft(sentence, words, links))
            .collect();
        segmenter.write(&unit, &Vec::from_iter(&drafts));
    }
});
