//! A toy network that learns to reverse and respell a sentence.

use mori_neural::{Corpus, Network, Training};
use mori_text::{Error, Sentences};
use rand::{Rng, SeedableRng};

fn pairs(count: usize, seed: u64) -> Vec<(String, String)> {
    let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(seed);
    let pair = |_| {
        let length = random.random_range(2..5);
        let words: Vec<String> =
            (0..length).map(|_| random.random_range('a'..'g').into()).collect();
        let reversed: Vec<_> = words.iter().rev().map(|word| word.to_uppercase()).collect();
        (words.join(" "), reversed.join(" "))
    };
    (0..count).map(pair).collect()
}

fn settings(epochs: usize) -> Training {
    let mut settings = Training::default();
    (settings.epochs, settings.width) = (Some(epochs), 32);
    settings
}

/// Trains until `most_steps`, and also returns how many steps it took.
fn train(
    settings: &Training,
    development: &[(String, String)],
    most_steps: usize,
) -> (Option<Network>, usize) {
    let (pairs, mut steps) = (pairs(400, 1), 0);
    let source: Sentences = pairs.iter().map(|pair| &pair.0).collect();
    let target: Sentences = pairs.iter().map(|pair| &pair.1).collect();
    let mut corpus = Corpus::new(&source, &target);
    corpus.development = development;
    let network = settings.run(corpus, |_| {
        steps += 1;
        if steps < most_steps { Ok(()) } else { Err(Error::in_file("test", "killed")) }
    });
    (network.ok(), steps)
}

fn scores(network: Option<Network>) -> Vec<[f32; 2]> {
    network.unwrap().score("a b c", &["C B A", "A B C", "", "C unseen"])
}

#[test]
fn it_learns_and_survives_being_saved() {
    let (network, folder) =
        (train(&settings(20), &[], usize::MAX).0.unwrap(), tempfile::tempdir().unwrap());
    let path = folder.path().join("network.bin");
    network.save(&path).unwrap();
    let saved = Network::open(&path).unwrap();
    for (source, target) in pairs(30, 2) {
        let list = [target.clone(), source.to_uppercase(), target + " A"];
        let [exact, rounded] = [&network, &saved].map(|own| own.score(&source, &list));
        for way in 0..2 {
            assert!(exact.iter().all(|other| exact[0][way] >= other[way] - 1e-3), "{source}");
            assert!((exact[0][way] - rounded[0][way]).abs() < 0.1);
        }
    }
    let mut bytes = std::fs::read(&path).unwrap();
    let middle = bytes.len() / 2;
    bytes[middle] ^= 1;
    std::fs::write(&path, bytes).unwrap();
    assert!(Network::open(&path).unwrap_err().to_string().contains("damaged"));
}

#[test]
fn threads_and_a_kill_change_nothing() {
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| scores(train(&settings(3), &pairs(20, 2), usize::MAX).0))
    };
    let (whole, folder, mut resumable) = (on(1), tempfile::tempdir().unwrap(), settings(3));
    assert_eq!(whole, on(5));
    resumable.checkpoint = Some(folder.path().join("checkpoint"));
    assert!(train(&resumable, &pairs(20, 2), 30).0.is_none());
    let (resumed, steps) = train(&resumable, &pairs(20, 2), usize::MAX);
    assert_eq!((scores(resumed), steps), (whole.clone(), 40));
    resumable.seed += 1;
    let (other, steps) = train(&resumable, &pairs(20, 2), usize::MAX);
    assert!(scores(other) != whole && steps == 60);
}

#[test]
fn it_stops_when_the_development_set_no_longer_gains() {
    let unlike = Vec::from_iter(
        pairs(30, 2).into_iter().map(|(source, _)| (source.clone(), source.to_uppercase())),
    );
    assert!(train(&settings(40), &unlike, usize::MAX).1 < 400);
}

#[test]
fn version_1_of_the_file_still_opens() {
    let scores = scores(Network::open("../testdata/format-2/network.bin").ok());
    assert!(
        (scores[0][0] + 4.070).abs() < 1e-2 && (scores[1][1] + 6.089).abs() < 1e-2,
        "{scores:?}"
    );
}
