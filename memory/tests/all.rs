//! The index and the journal, against lists that are searched from end to end.

use std::fs;

use mori_memory::{Entry, IndexBuilder, Journal, LinkedPair, Memory};
use mori_text::Link;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

fn random_entries(count: usize) -> Vec<Entry> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut side = |words: &[&'static str]| -> Vec<&str> {
        (0..random.random_range(1..4)).map(|_| *words.choose(&mut random).unwrap()).collect()
    };
    let entry = |_| {
        let (source, target) = (side(&["a", "b", "c", "d"]), side(&["x", "y"]));
        let pair =
            LinkedPair::new(source.clone(), target.clone(), vec![Link { source: 0, target: 0 }]);
        Entry::new(source.join(" "), target.join(" "), vec![pair])
    };
    (0..count).map(entry).collect()
}

#[test]
fn the_latest_correction_answers_and_else_the_most_frequent_pair() {
    let (folder, entries) = (tempfile::tempdir().unwrap(), random_entries(500));
    let ((trained, learned), path) = (entries.split_at(300), folder.path().join("memory"));
    let mut builder = IndexBuilder::default();
    trained.iter().for_each(|entry| builder.push(entry));
    builder.save(&path).unwrap();
    let mut memories = vec![Memory::open(&path).unwrap()];
    for entry in learned.chunks(1) {
        memories.push(memories.last().unwrap().with(entry));
    }
    // Each snapshot is asked only after all the later ones have been made.
    for (count, memory) in memories.iter().enumerate() {
        assert_eq!(memory.learned_count(), count);
        for Entry { source, .. } in entries.iter().step_by(7) {
            let has_source = |entry: &&Entry| entry.source == *source;
            let frequency = |entry: &&Entry| trained.iter().filter(|own| own == entry).count();
            let latest = learned[..count].iter().rfind(has_source);
            let expected =
                latest.or_else(|| trained.iter().filter(has_source).rev().max_by_key(frequency));
            let found = memory.find(source).unwrap();
            assert_eq!(found.as_ref().map(|found| &found.entry), expected);
            assert_eq!(found.is_some_and(|found| found.is_learned), latest.is_some());
            let sentence = memory.find_sentence(&Vec::from_iter(source.split(' '))).unwrap();
            assert_eq!(
                sentence.map(|(pair, _)| pair).as_ref(),
                expected.map(|own| &own.sentences[0])
            );
        }
    }
}

#[test]
fn a_large_batch_answers_as_if_it_were_learned_in_order() {
    let entries = random_entries(21_000);
    let memory = Memory::default().with(&entries[..20_990]).with(&entries[20_990..]);
    assert_eq!(memory.learned_count(), entries.len());
    for Entry { source, .. } in &entries[..200] {
        let latest = entries.iter().rfind(|entry| entry.source == *source);
        assert_eq!(memory.find(source).unwrap().map(|found| found.entry).as_ref(), latest);
    }
}

#[test]
fn a_damaged_index_is_an_error_or_gives_the_right_answer() {
    let (folder, entries) = (tempfile::tempdir().unwrap(), random_entries(5));
    let (path, mut builder) = (folder.path().join("memory"), IndexBuilder::default());
    entries.iter().for_each(|entry| builder.push(entry));
    builder.save(&path).unwrap();
    let ask = |path| {
        let memory = Memory::open(path)?;
        memory.recall(&["a", "b", "c"], |_| false)?;
        memory.find(&entries[2].source)
    };
    let (bytes, expected, mut errors) = (fs::read(&path).unwrap(), ask(&path).unwrap(), 0);
    for at in 0..bytes.len() {
        let mut damaged = bytes.clone();
        damaged[at] ^= 0x55;
        fs::write(&path, damaged).unwrap();
        ask(&path).map_or_else(|_| errors += 1, |found| assert_eq!(found, expected));
    }
    assert!(errors > 500);
}

#[test]
fn a_journal_that_is_cut_anywhere_keeps_its_whole_records_and_grows_again() {
    let (folder, entries) = (tempfile::tempdir().unwrap(), random_entries(5));
    let (path, mut ends) = (folder.path().join("corrections"), Vec::new());
    for entry in entries[..4].chunks(1) {
        Journal::new(&path).lock().unwrap().0.append(entry).unwrap();
        ends.push(fs::metadata(&path).unwrap().len() as usize);
    }
    let bytes = fs::read(&path).unwrap();
    for length in 0..=bytes.len() {
        fs::write(&path, &bytes[..length]).unwrap();
        let whole = &entries[..ends.partition_point(|&end| end <= length)];
        let mut journal = Journal::new(&path);
        let (mut writer, news) = journal.lock().unwrap();
        assert_eq!(news.entries, whole);
        writer.append(&entries[4..]).unwrap();
        assert_eq!(Journal::new(&path).read().unwrap().entries, [whole, &entries[4..]].concat());
    }
    for at in 0..bytes.len() {
        let mut damaged = bytes.clone();
        damaged[at] ^= 0x55;
        fs::write(&path, damaged).unwrap();
        assert!(Journal::new(&path).read().is_err(), "byte {at}");
    }
}

#[test]
fn a_reader_starts_again_if_records_that_it_read_were_taken_back() {
    let (folder, entries) = (tempfile::tempdir().unwrap(), random_entries(4));
    let path = folder.path().join("corrections");
    let append = |entries| Journal::new(&path).lock().unwrap().0.append(entries).unwrap();
    append(&entries[..1]);
    let (length, mut reader) = (fs::metadata(&path).unwrap().len(), Journal::new(&path));
    append(&entries[1..3]);
    assert_eq!(reader.read().unwrap().entries, entries[..3]);
    fs::File::options().write(true).open(&path).unwrap().set_len(length).unwrap();
    let (mut writer, news) = reader.lock().unwrap();
    assert!(news.is_restart && news.entries == entries[..1]);
    writer.append(&entries[3..]).unwrap();
    assert_eq!(
        Journal::new(&path).read().unwrap().entries,
        [&entries[..1], &entries[3..]].concat()
    );
}

#[test]
fn spaces_at_the_edges_count_only_if_they_tell_two_sources_apart() {
    let pairs = [("a", "x"), ("a ", "y"), (" b", "z")];
    let memory = Memory::default().with(&pairs.map(|(a, b)| Entry::new(a, b, Vec::new())));
    let found =
        ["a", "a ", " a", "b", "b "].map(|own| memory.find(own).unwrap().unwrap().entry.target);
    assert_eq!(found, ["x", "y", "x", "z", "z"]);
}

#[test]
fn writers_take_turns_also_while_the_file_is_replaced() {
    let (folder, entries) = (tempfile::tempdir().unwrap(), random_entries(90));
    let path = folder.path().join("corrections");
    std::thread::scope(|scope| {
        for (share, path) in entries.chunks(30).zip([&path; 3]) {
            scope.spawn(move || {
                let (mut journal, mut seen) = (Journal::new(path), Vec::new());
                for (number, entry) in share.iter().enumerate() {
                    let (mut writer, news) = journal.lock().unwrap();
                    seen.retain(|_| !news.is_restart);
                    seen.extend(news.entries.into_iter().chain([entry.clone()]));
                    match number % 5 {
                        4 => writer.replace(&seen).unwrap(),
                        _ => writer.append(std::slice::from_ref(entry)).unwrap(),
                    }
                }
            });
        }
    });
    let sorted = |mut entries: Vec<Entry>| {
        entries.sort_by_key(|entry| (entry.source.clone(), entry.target.clone()));
        entries
    };
    assert_eq!(sorted(Journal::new(&path).read().unwrap().entries), sorted(entries));
}
