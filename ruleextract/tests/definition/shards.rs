//! Shards and a merge against one process.

use std::path::{Path, PathBuf};

use super::*;

fn write_shards(
    corpus: &AlignedCorpus,
    options: &Options,
    count: usize,
    folder: &Path,
) -> Vec<PathBuf> {
    let write = |number| {
        let (path, mut resources) =
            (folder.join(format!("{number}-of-{count}")), Resources::default());
        // Machines differ.
        resources.memory = number << 18;
        Extraction::count_shard(corpus, options, &resources, (number, count), &path, &|_| ())
            .unwrap();
        path
    };
    (1..=count).rev().map(write).collect()
}

fn merge(corpus: &AlignedCorpus, options: &Options, paths: &[PathBuf]) -> Result<String, String> {
    let merged = Extraction::merge(corpus, options, &Resources::default(), paths, &|_| ());
    merged.map(table).map_err(|error| error.to_string())
}

fn random_corpus(seed: u64) -> AlignedCorpus {
    let mut random = Random::seed_from_u64(seed);
    corpus(&(0..400).map(|_| random_pair(&mut random)).collect::<Vec<_>>())
}

#[test]
fn shards_give_the_rules_of_one_process() {
    let (corpus, folder) = (random_corpus(7), tempfile::tempdir().unwrap());
    let mut pruned = Options::default();
    (pruned.tight, pruned.loose_gaps, pruned.count_places) = (false, false, true);
    (pruned.smoothing, pruned.max_singleton_words, pruned.max_targets) =
        (Smoothing::KneserNey, 1, 9);
    for options in [pruned, Options::moses()] {
        let expected = extract(&corpus, &options, 1 << 30, 1);
        assert!(expected.lines().count() > 300);
        // The text has three target words, so two of five shards are empty.
        for count in [1, 2, 5] {
            let paths = write_shards(&corpus, &options, count, folder.path());
            assert!(merge(&corpus, &options, &paths).unwrap() == expected, "{count} shards");
        }
    }
}

#[test]
fn a_merge_refuses_shards_that_do_not_belong_together() {
    let (corpus, options, folder) =
        (random_corpus(8), Options::default(), tempfile::tempdir().unwrap());
    let paths = write_shards(&corpus, &options, 2, folder.path());
    let refuses = |corpus, options, paths: &[PathBuf], cause: &str| {
        let error = merge(corpus, options, paths).unwrap_err();
        assert!(error.contains(cause), "{error}");
    };
    let (other_corpus, other_options) = (random_corpus(9), Options::moses());
    refuses(&other_corpus, &options, &paths, "from other text");
    refuses(&corpus, &other_options, &paths, "with other options");
    refuses(&corpus, &options, &[], "no shard");
    refuses(&corpus, &options, &paths[..1], "shard 2/2, but the number of shards given is 1");
    refuses(&corpus, &options, &[paths[0].clone(), paths[0].clone()], "shard 2/2, and so is");

    let mut bytes = std::fs::read(&paths[0]).unwrap();
    bytes[100] ^= 1;
    for damaged in [&bytes[..], &bytes[..bytes.len() / 2]] {
        std::fs::write(&paths[0], damaged).unwrap();
        refuses(&corpus, &options, &paths, "truncated or damaged");
    }
}
