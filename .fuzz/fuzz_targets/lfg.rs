//! Lexical-functional grammars, and the examples that they are learned from.

#![no_main]

use mori_parser::lfg::{Example, Generator, Grammar, Learner};

fn read(bytes: &[u8]) -> Option<Grammar> {
    Grammar::read(&mut mori_fuzz::lines(bytes)?).ok()
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut learner = Learner::default();
    for line in String::from_utf8_lossy(bytes).lines() {
        let _ = Example::read(line, bytes.len().is_multiple_of(2)).map(|own| learner.add(&own, &0));
    }
    let _ = (learner.contradictions(), learner.conjecture());

    let Some(grammar) = read(bytes) else { return };
    let again = read(grammar.to_string().as_bytes());
    assert_eq!(again.map(|own| own.rule_count()), Some(grammar.rule_count()), "{grammar}");
    let Ok(examples) = Generator::new(&grammar).and_then(|own| own.covering()) else { return };
    for example in examples.iter().take(2) {
        let _ = grammar.parse(&Vec::from_iter(example.words().take(8)), 2);
    }
});
