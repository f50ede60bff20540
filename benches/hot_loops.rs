//! The loops where decoding time goes: `cargo bench`.
//!
//! They run on a toy model unless `MORI_BENCH_MODEL` and `MORI_BENCH_INPUT` name a model and its
//! input. `MORI_BENCH_TARGET` may name tokenised text for the language model to score.

#![allow(missing_docs, reason = "criterion's macros make public items")]

use std::hint::black_box;
use std::time::Duration;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use mori::{Request, Trainer, Translator};
use mori_grammar::{Node, RuleTable, Source};
use mori_lm::{Joiner, LanguageModel, SentenceScorer};
use mori_text::{Language, LineReader, WordId, split_words};

fn lines(variable: &str, otherwise: &str) -> Vec<String> {
    let path = std::env::var(variable)
        .unwrap_or_else(|_| format!("{}/testdata/corpus/{otherwise}", env!("CARGO_MANIFEST_DIR")));
    LineReader::open(path).unwrap().read_all().unwrap()
}

fn measure(criterion: &mut Criterion, name: &str, elements: usize, mut work: impl FnMut()) {
    let mut group = criterion.benchmark_group(name);
    group
        .throughput(Throughput::Elements(elements as u64))
        .bench_function("all", |bencher| bencher.iter(&mut work));
    group.finish();
}

fn language_model(criterion: &mut Criterion, model: &LanguageModel, sentences: &[String]) {
    model.verify().unwrap();
    let sentences: Vec<Vec<WordId>> = sentences
        .iter()
        .map(|line| split_words(line).map(|word| model.word_id(word)).collect())
        .collect();
    let (mut scorer, mut joiner) = (SentenceScorer::new(model), Joiner::new(model));
    let words: usize = sentences.iter().map(|sentence| sentence.len() + 1).sum();
    measure(criterion, "lm words", words, || {
        sentences.iter().for_each(|sentence| _ = black_box(scorer.score(sentence)))
    });

    let fragments: Vec<_> = sentences
        .iter()
        .flat_map(|sentence| sentence.chunks(3))
        .take(1000)
        .map(|run| joiner.run(run.iter().copied()).0)
        .collect();
    // Few pairs stay in the cache of joins, and many do not.
    for (name, count) in
        [("lm join cached", fragments.len().min(50)), ("lm join uncached", fragments.len())]
    {
        let pairs = || {
            fragments[..count]
                .iter()
                .flat_map(|&before| fragments[..count].iter().map(move |&after| (before, after)))
        };
        measure(criterion, name, count * count, || {
            pairs().for_each(|(before, after)| _ = black_box(joiner.join(before, after)))
        });
    }
}

/// Looks up and scores the rules of every phrase of a sentence.
fn look_up(table: &RuleTable, weights: &[f32], words: &[String]) {
    let step = |node: Node, word: &String| {
        table.child(node, Source::Word(table.source_words().get(word)?)).unwrap()
    };
    for start in 0..words.len() {
        let nodes = words[start..]
            .iter()
            .scan(table.root(), |node, word| step(*node, word).inspect(|next| *node = *next));
        nodes.for_each(|node| {
            table.scan(node, |_, rule| black_box(rule.score(weights)).map(drop)).unwrap()
        });
    }
}

fn hot_loops(criterion: &mut Criterion) {
    let folder = tempfile::tempdir().unwrap();
    let model =
        std::env::var_os("MORI_BENCH_MODEL").map_or_else(|| folder.path().join("toy"), Into::into);
    if !model.exists() {
        Trainer::new(lines("", "train.ja").into_iter().zip(lines("", "train.en")))
            .train(&model, &|_, _| ())
            .unwrap();
    }
    let (translator, mut input) =
        (Translator::open(model).unwrap(), lines("MORI_BENCH_INPUT", "test.ja"));
    input.truncate(50);
    language_model(
        criterion,
        translator.decoder().language_models().next().unwrap(),
        &lines("MORI_BENCH_TARGET", "train.en"),
    );

    let table = translator.decoder().tables().next().unwrap();
    let (weights, words) = (
        vec![1.0; table.features().len()],
        input.iter().map(|line| translator.tokenizer().split(Language::Source, line)),
    );
    let words: Vec<Vec<String>> = words.collect();
    measure(criterion, "rule lookup", input.len(), || {
        words.iter().for_each(|words| look_up(table, &weights, words))
    });

    let mut worker = translator.worker();
    for (name, request) in
        [("search", Request::default()), ("search 100 distinct", Request::k_best(100).distinct())]
    {
        measure(criterion, name, input.len(), || {
            input.iter().for_each(|line| _ = black_box(worker.translate(line, &request).unwrap()))
        });
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10).warm_up_time(Duration::from_secs(1)).measurement_time(Duration::from_secs(3));
    targets = hot_loops
}
criterion_main!(benches);
