//! The tokenisers of models and of metrics. Splitting must lose no character.

#![no_main]

use mori_metrics::{Metric, Scorer, Tokenize};
use mori_text::{Language, Spelling, Tokenization, Tokenizer};

libfuzzer_sys::fuzz_target!(|line: &str| {
    let visible = |text: &str| {
        text.replace(|letter: char| letter.is_whitespace() || letter == '\u{200b}', "")
    };
    let plain = Tokenizer::new(Tokenization::Words, Spelling::default());
    assert_eq!(visible(&plain.split(Language::Source, line).concat()), visible(line));
    for kind in [Tokenization::Words, Tokenization::Characters] {
        let learned = Tokenizer::learn(kind, [line], [line]);
        learned.join(&learned.split(Language::Target, line).join(" "), line);
    }
    let (hypothesis, reference) = line.split_once('\n').unwrap_or((line, ""));
    let bleus = [Tokenize::V13a, Tokenize::International, Tokenize::Chinese].map(Metric::Bleu);
    for metric in bleus.into_iter().chain([Metric::ChrfPlusPlus, Metric::Ter]) {
        assert!(
            metric.score(&Scorer::new(metric, [[reference]]).statistics(0, hypothesis)).is_finite()
        );
    }
});
