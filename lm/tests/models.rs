//! Estimation, ARPA and joins, against slow and obvious versions on seeded random models.

use std::collections::{BTreeMap, BTreeSet};

use mori_lm::interpolation::Interpolation;
use mori_lm::{Boundary, EstimateError, Joiner, LanguageModel, Ngrams};
use mori_text::{LineReader, Output, Sentences, WordId};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

const WORDS: [&str; 4] = ["a", "b", "c", "d"];

/// An ARPA file as a map from n-grams to their probability and backoff.
struct Plain {
    order: usize,
    ngrams: BTreeMap<Vec<String>, (f64, f64)>,
}

impl Plain {
    /// Any n-grams at all: parts are missing and backoffs have both signs.
    fn random(random: &mut Random) -> Self {
        let order = random.random_range(1..=5);
        let mut ngrams: Vec<Vec<&str>> =
            ["<s>", "</s>", "<unk>"].iter().chain(&WORDS).map(|&word| vec![word]).collect();
        for _ in 0..random.random_range(0..150) {
            let sentence = [vec!["<s>"], random_words(random, 6), vec!["</s>"]].concat();
            let windows: Vec<_> = sentence.windows(random.random_range(1..=order)).collect();
            ngrams.extend(windows.choose(random).map(|window| window.to_vec()));
        }
        let score = |words: Vec<&str>| {
            let backoff = if words.len() < order && random.random_bool(0.5) {
                random.random_range(-1.0..0.3)
            } else {
                0.0
            };
            (
                words.into_iter().map(String::from).collect(),
                (random.random_range(-3.0..0.0), backoff),
            )
        };
        Self { order, ngrams: ngrams.into_iter().map(score).collect() }
    }

    fn from_arpa(text: &str, order: usize) -> Self {
        let rows = text
            .lines()
            .map(|line| line.split('\t').collect::<Vec<_>>())
            .filter(|row| row.len() > 1);
        let entry = |row: Vec<&str>| {
            let scores = (
                row[0].parse().unwrap(),
                row.get(2).map_or(0.0, |backoff| backoff.parse().unwrap()),
            );
            (row[1].split(' ').map(String::from).collect(), scores)
        };
        Self { order, ngrams: rows.map(entry).collect() }
    }

    fn to_arpa(&self) -> String {
        let (mut header, mut body) = (String::from("\\data\\\n"), String::new());
        for order in 1..=self.order {
            let level = self.ngrams.iter().filter(|(words, _)| words.len() == order);
            header += &format!("ngram {order}={}\n", level.clone().count());
            body += &format!("\n\\{order}-grams:\n");
            body.extend(
                level.map(|(words, (p, backoff))| format!("{p}\t{}\t{backoff}\n", words.join(" "))),
            );
        }
        header + &body + "\n\\end\\\n"
    }

    fn last_word(&self, words: &[String]) -> f64 {
        let backoff =
            || self.ngrams.get(&words[..words.len() - 1]).map_or(0.0, |context| context.1);
        self.ngrams
            .get(words)
            .map_or_else(|| backoff() + self.last_word(&words[1..]), |found| found.0)
    }

    fn score(&self, words: &[&str]) -> f64 {
        let known = |&word: &&str| {
            if self.ngrams.contains_key(&[word.to_owned()][..]) { word } else { "<unk>" }.to_owned()
        };
        let words: Vec<String> = ["<s>"].iter().chain(words).chain(&["</s>"]).map(known).collect();
        (2..=words.len())
            .map(|end| self.last_word(&words[end.saturating_sub(self.order)..end]))
            .sum()
    }
}

fn random_words(random: &mut Random, most: usize) -> Vec<&'static str> {
    (0..random.random_range(0..=most)).map(|_| *WORDS.choose(random).unwrap()).collect()
}

fn read(arpa: &str) -> Result<LanguageModel, String> {
    let read = Ngrams::read_arpa(&mut LineReader::from_text("lm", arpa).unwrap());
    read.map(|ngrams| ngrams.pack()).map_err(|error| error.to_string())
}

fn write(ngrams: &Ngrams) -> String {
    let folder = tempfile::tempdir().unwrap();
    let mut output = Output::create(folder.path().join("lm")).unwrap();
    ngrams.write_arpa(&mut output).unwrap();
    output.commit().unwrap();
    std::fs::read_to_string(folder.path().join("lm")).unwrap()
}

fn bracket_at_random(
    joiner: &mut Joiner,
    words: &[WordId],
    random: &mut Random,
) -> (Boundary, f32) {
    if words.len() <= 1 {
        return joiner.run(words.iter().copied());
    }
    let (before, after) = words.split_at(random.random_range(0..=words.len()));
    let (before, after) =
        (bracket_at_random(joiner, before, random), bracket_at_random(joiner, after, random));
    let (joined, change) = joiner.join(before.0, after.0);
    (joined, before.1 + after.1 + change)
}

#[test]
fn sentences_and_joins_in_any_bracketing_score_as_plain_backoff() {
    let mut random = Random::seed_from_u64(1);
    for _ in 0..200 {
        let plain = Plain::random(&mut random);
        let model = read(&plain.to_arpa()).unwrap();
        let mut joiner = Joiner::new(&model);
        for _ in 0..100 {
            let mut words = random_words(&mut random, 9);
            if random.random_bool(0.2) {
                words.insert(words.len() / 2, "never-seen");
            }
            let expected = plain.score(&words);
            assert!((model.score_line(&words.join(" ")) - expected).abs() < 1e-4);
            let ids: Vec<_> = ["<s>"]
                .iter()
                .chain(&words)
                .chain(&["</s>"])
                .map(|word| model.word_id(word))
                .collect();
            let (_, joined) = bracket_at_random(&mut joiner, &ids, &mut random);
            assert!(
                (f64::from(joined) - expected).abs() < 1e-4,
                "{words:?}: {joined} is not {expected}"
            );

            let inner = &ids[1..ids.len() - 1];
            assert_eq!(
                bracket_at_random(&mut joiner, inner, &mut random).0,
                joiner.run(inner.iter().copied()).0
            );
        }
    }
}

#[test]
fn boundaries_forget_words_that_cannot_matter() {
    let text: Sentences = ["a b", "c d"].into_iter().collect();
    let model = Ngrams::estimate(&text, 5).unwrap().pack();
    let mut joiner = Joiner::new(&model);
    let mut boundary = |line: &str| joiner.run(line.split(' ').map(|word| model.word_id(word))).0;
    assert_eq!(boundary("a d a c"), boundary("a c c"));
    assert_ne!(boundary("a d a b"), boundary("a d d b"));
}

/// Kneser-Ney straight from its definition.
fn slow_probability(counts: &BTreeMap<Vec<&str>, f64>, order: usize, words: &[&str]) -> f64 {
    let of_length =
        |length| counts.keys().filter(move |ngram| ngram.len() == length && ngram[..] != ["<s>"]);
    let Some((_, context)) = words.split_last() else {
        return 1.0 / (of_length(1).count() + 1) as f64;
    };
    let adjusted = |ngram: &[&str]| match ngram.len() == order || ngram[0] == "<s>" {
        true => counts.get(ngram).copied().unwrap_or(0.0),
        false => of_length(ngram.len() + 1).filter(|longer| longer[1..] == *ngram).count() as f64,
    };
    let level: Vec<_> = of_length(words.len()).map(|ngram| (ngram, adjusted(ngram))).collect();
    let with = |k: f64| level.iter().filter(|(_, count)| *count == k).count() as f64;
    let mut discounts = [1.0, 2.0, 3.0].map(|k| {
        k - (k + 1.0) * with(1.0) / (with(1.0) + 2.0 * with(2.0)) * with(k + 1.0) / with(k)
    });
    if !(1..).zip(discounts).all(|(k, discount)| discount > 0.0 && discount <= f64::from(k)) {
        discounts = [0.5, 1.0, 1.5];
    }
    let discount =
        |count: f64| if count == 0.0 { 0.0 } else { discounts[count.min(3.0) as usize - 1] };
    let siblings =
        level.iter().filter(|(ngram, _)| ngram.starts_with(context)).map(|(_, count)| *count);
    let (total, given_up): (f64, f64) = (siblings.clone().sum(), siblings.map(discount).sum());
    let (count, lower) = (adjusted(words), slow_probability(counts, order, &words[1..]));
    if total == 0.0 { lower } else { (count - discount(count) + given_up * lower) / total }
}

#[test]
fn estimates_follow_the_definition_and_sum_to_one() {
    let mut random = Random::seed_from_u64(2);
    for (order, size) in [(1, 5), (2, 1), (3, 30), (4, 30), (9, 3)] {
        let sentences: Vec<_> = (0..size).map(|_| random_words(&mut random, 7)).collect();
        let mut counts = BTreeMap::new();
        for sentence in &sentences {
            let marked = [&["<s>"], &sentence[..], &["</s>"]].concat();
            for ngram in (1..=order).flat_map(|length| marked.windows(length)) {
                *counts.entry(ngram.to_vec()).or_insert(0.0) += 1.0;
            }
        }
        let text = sentences.iter().map(|words| words.join(" ")).collect();
        let plain = Plain::from_arpa(&write(&Ngrams::estimate(&text, order).unwrap()), order);
        assert_eq!(plain.ngrams.len(), counts.len() + 1);
        let predicted: BTreeSet<_> = plain
            .ngrams
            .keys()
            .filter_map(|words| words.last())
            .filter(|word| *word != "<s>")
            .collect();
        for (words, (probability, _)) in &plain.ngrams {
            let spelled: Vec<&str> = words.iter().map(String::as_str).collect();
            if spelled != ["<s>"] {
                assert!(
                    (probability - slow_probability(&counts, order, &spelled).log10()).abs() < 1e-5,
                    "{words:?}"
                );
            }
            let context = &words[usize::from(words.len() == order)..];
            let next = |word: &&String| {
                10f64.powf(plain.last_word(&[context, &[(*word).clone()]].concat()))
            };
            assert!((predicted.iter().map(next).sum::<f64>() - 1.0).abs() < 1e-5);
        }
    }
    assert_eq!(Ngrams::estimate(&Sentences::default(), 3).unwrap_err(), EstimateError::NoSentences);
}

#[test]
fn packed_and_arpa_files_read_back_equal() {
    let mut random = Random::seed_from_u64(3);
    let folder = tempfile::tempdir().unwrap();
    for _ in 0..20 {
        let model = read(&Plain::random(&mut random).to_arpa()).unwrap();
        model.save(folder.path().join("lm")).unwrap();
        let mapped = LanguageModel::open(folder.path().join("lm")).unwrap();
        let rewritten = read(&write(&mapped.unpack().unwrap())).unwrap();
        for _ in 0..50 {
            let line = random_words(&mut random, 8).join(" ");
            assert_eq!(
                [mapped.score_line(&line), rewritten.score_line(&line)],
                [model.score_line(&line); 2]
            );
        }
    }
}

const SMALL: &str = "\\data\\\nngram 1=3\nngram 2=1\n\n\\1-grams:\n-99\t<s>\t-0.5\n-1\t</s>\n-2\ta\n\n\\2-grams:\n-0.25\t<s> a\n\n\\end\\\n";

#[test]
fn irregular_arpa_files_give_the_same_model() {
    let changes = [
        ("\n", "\r\n"),
        ("=3", "=   3"),
        ("\n\n", "\n"),
        ("\t", " "),
        ("<s> a", "<s> a\t-1"),
        ("\\data", "note\n\\data"),
    ];
    for (from, to) in changes {
        let model = read(&SMALL.replace(from, to)).unwrap();
        assert_eq!((model.score_line("a"), model.score_line("b")), (-1.25, -101.5));
    }
    assert_eq!(read(&SMALL.replace("</s>", "b")).unwrap().score_line("a"), -100.25);
}

#[test]
fn faults_in_arpa_files_name_their_line() {
    for (from, to, message) in [
        (
            "1=3",
            "1=99999999999999",
            "lm:10: the header promises 99999999999999 1-grams, but there are 3",
        ),
        ("-2\ta", "NaN\ta", "lm:8: `NaN` is not a logarithm"),
        ("-2\ta", "-2\t</s>", "lm:8: this 1-gram is listed twice"),
        ("<s> a", "<s> b", "lm:11: `b` is not among the 1-grams"),
        ("<s> a", "a", "lm:11: expected a log probability, 2 words"),
        ("\\end\\\n", "", "lm:12: the file ends before"),
        ("\\data", "data", "lm: this is not an ARPA file"),
    ] {
        let error = read(&SMALL.replace(from, to)).unwrap_err();
        assert!(error.starts_with(message), "{error}");
    }
}

#[test]
fn no_single_move_improves_the_word_classes() {
    let mut random = Random::seed_from_u64(4);
    for _ in 0..20 {
        let mut line = || {
            (0..random.random_range(0..6))
                .map(|_| random.random_range(0..9).to_string())
                .collect::<Vec<_>>()
                .join(" ")
        };
        let text: Sentences = (0..30).map(|_| line()).collect();
        let likelihood = |classes: &[u32]| {
            let (mut pairs, mut sizes) = (BTreeMap::new(), BTreeMap::new());
            for sentence in text.iter() {
                let spelled: Vec<u32> = [9]
                    .into_iter()
                    .chain(sentence.iter().map(|word| classes[word.index()]))
                    .chain([9])
                    .collect();
                for pair in spelled.windows(2) {
                    *pairs.entry(pair.to_vec()).or_insert(0.0) += 1.0;
                    *sizes.entry(vec![pair[1]]).or_insert(0.0) += 1.0;
                }
            }
            let entropy = |counts: BTreeMap<_, f64>| {
                counts.values().map(|count| count * count.ln()).sum::<f64>()
            };
            entropy(pairs) - 2.0 * entropy(sizes)
        };
        let classes = mori_lm::word_classes(&text, 3);
        for (word, class) in
            (0..classes.len()).flat_map(|word| (0..3).map(move |class| (word, class)))
        {
            let mut moved = classes.clone();
            moved[word] = class;
            assert!(likelihood(&moved) <= likelihood(&classes) + 1e-6);
        }
    }
}

/// Linear interpolation, straight from its definition. An event is a word after its history.
struct Mixed<'a> {
    counts: BTreeMap<&'a [&'a str], BTreeMap<&'a str, f64>>,
    uniform: f64,
}

/// The length of a context, the octave of its count, and the half octave of its count per
/// different word.
type Bucket = (usize, i32, i32);
type Weights = BTreeMap<Bucket, f64>;

fn witten_bell((_, _, half_octave): Bucket) -> f64 {
    1.0 / (1.0 + 2f64.powf(-0.5 * f64::from(half_octave)))
}

impl<'a> Mixed<'a> {
    fn new(events: impl Iterator<Item = &'a [&'a str]>, uniform: f64) -> Self {
        let mut counts: BTreeMap<_, BTreeMap<_, _>> = BTreeMap::new();
        for (word, history) in events.map(|event| event.split_last().unwrap()) {
            for start in 0..=history.len() {
                *counts.entry(&history[start..]).or_default().entry(*word).or_default() += 1.0;
            }
        }
        Self { counts, uniform }
    }

    /// Each level's bucket and term, from the longest context, and the sum of all terms.
    fn terms(&self, event: &[&str], weights: &Weights) -> (Vec<(Bucket, f64)>, f64) {
        let (word, history) = event.split_last().unwrap();
        let (mut terms, mut left) = (Vec::new(), 1.0);
        for context in (0..=history.len()).map(|start| &history[start..]) {
            let Some(words) = self.counts.get(context) else { continue };
            let total: f64 = words.values().sum();
            let spread = (total / words.len() as f64).powi(2).log2();
            let bucket = (context.len(), total.log2() as i32, (spread as i32).min(15));
            let weight = weights.get(&bucket).copied().unwrap_or(witten_bell(bucket));
            terms.push((bucket, left * weight * words.get(word).unwrap_or(&0.0) / total));
            left *= 1.0 - weight;
        }
        let sum = terms.iter().map(|(_, term)| term).sum::<f64>() + left * self.uniform;
        (terms, sum)
    }

    fn improve(&self, held_out: &[&[&str]], weights: &Weights) -> Weights {
        let mut expected = BTreeMap::new();
        for event in held_out {
            let (terms, sum) = self.terms(event, weights);
            let mut below = sum;
            for (bucket, term) in terms {
                let (stopped, came) = expected.entry(bucket).or_insert((witten_bell(bucket), 1.0));
                (*stopped, *came, below) =
                    (*stopped + term / sum, *came + below / sum, below - term);
            }
        }
        expected.into_iter().map(|(bucket, (stopped, came))| (bucket, stopped / came)).collect()
    }
}

#[test]
fn interpolated_models_follow_the_definition_and_sum_to_one() {
    let mut random = Random::seed_from_u64(7);
    for (order, size, parts) in [(1, 20, 2), (3, 60, 3), (4, 40, 5), (9, 3, 2)] {
        let lines = Vec::from_iter((0..size).map(|_| random_words(&mut random, 7)));
        let marked =
            Vec::from_iter(lines.iter().map(|line| [&["<s>"], &line[..], &["</s>"]].concat()));
        let events = Vec::from_iter(marked.iter().flat_map(|line| {
            (1..=line.len()).map(move |end| &line[end.saturating_sub(order)..end])
        }));
        let text: Sentences = lines.iter().map(|words| words.join(" ")).collect();
        let predicted = Vec::from_iter(text.vocabulary().words().chain(["</s>", "<unk>"]));
        let uniform = 1.0 / predicted.len() as f64;
        // The start of a sentence takes up room in its part, but is never predicted.
        let is_predicted = |event: &&[&str]| *event != ["<s>"];
        let fit = |part: usize| {
            let (start, end) = (part * events.len() / parts, (part + 1) * events.len() / parts);
            let kept = events[..start].iter().chain(&events[end..]).copied().filter(is_predicted);
            let kept = Mixed::new(kept, uniform);
            let held_out = Vec::from_iter(events[start..end].iter().copied().filter(is_predicted));
            (0..12).fold(Weights::new(), |weights, _| kept.improve(&held_out, &weights))
        };
        let fits = Vec::from_iter((0..parts).map(fit));
        let mean = |&bucket| {
            let weights =
                fits.iter().map(|fit| fit.get(&bucket).copied().unwrap_or(witten_bell(bucket)));
            (bucket, weights.sum::<f64>() / parts as f64)
        };
        let means = fits.iter().flat_map(Weights::keys).map(mean).collect();

        let slow = Mixed::new(events.iter().copied().filter(is_predicted), uniform);
        for (method, weights) in [
            (Interpolation::HeldOut { parts }, &fits[parts - 1]),
            (Interpolation::Deleted { parts }, &means),
        ] {
            let plain = Plain::from_arpa(
                &write(&Ngrams::interpolate(&text, order, method).unwrap()),
                order,
            );
            for event in &events {
                let probability = |word: &&str| {
                    let words = [&event[..event.len() - 1], &[*word]].concat();
                    let found = plain.last_word(&Vec::from_iter(words.iter().map(|&it| it.into())));
                    assert!(
                        (found - slow.terms(&words, weights).1.log10()).abs() < 1e-5,
                        "{words:?}"
                    );
                    10f64.powf(found)
                };
                assert!((predicted.iter().map(probability).sum::<f64>() - 1.0).abs() < 1e-5);
            }
        }
    }
}
