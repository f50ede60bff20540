//! The categorial and lexical-functional tools, against slow and obvious twins.

mod automata;
mod categorial;
mod learning;
mod lfg;

use mori_text::LineReader;
use rand::SeedableRng;

type Random = rand_xoshiro::Xoshiro256PlusPlus;

fn seeded(seed: u64) -> Random {
    Random::seed_from_u64(seed)
}

fn lines(text: impl ToString) -> LineReader {
    LineReader::from_text("file", text.to_string()).unwrap()
}

/// Every string of these words with up to `longest` of them, the empty one first.
fn strings<'a>(words: &[&'a str], longest: usize) -> Vec<Vec<&'a str>> {
    let (mut all, mut next) = (vec![Vec::new()], 0);
    while all[next].len() < longest {
        let shorter = all[next].clone();
        all.extend(words.iter().map(|&word| [&shorter[..], &[word]].concat()));
        next += 1;
    }
    all
}

/// Checks that each text is refused on its last line, with a cause that holds the words beside it.
#[track_caller]
fn assert_refused<T>(read: fn(&mut LineReader) -> mori_text::Result<T>, cases: &[(&str, &str)]) {
    for (text, cause) in cases {
        let Err(error) = read(&mut lines(text)) else { panic!("{text} is read") };
        assert!(error.cause().contains(cause), "{text}: {error}");
        assert_eq!(error.line(), Some(text.lines().count() as u64), "{text}: {error}");
    }
}
