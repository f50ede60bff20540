//! Trees, grammars, automata and transducers: reading, writing, and the operations on them.

#![no_main]

use mori_trees::{Budget, Grammar, Machine, Semiring};

fn read(bytes: &[u8]) -> Option<Machine> {
    Machine::read(&mut mori_fuzz::lines(bytes)?, Semiring::Probability).ok()
}

fn budget() -> Budget {
    Budget::new(2000)
}

fn exercise(grammar: &Grammar) {
    let Some(Machine::Grammar(again)) = read(grammar.to_string().as_bytes()) else {
        panic!("what is written must read back:\n{grammar}");
    };
    assert_eq!((again.shape(), again.is_empty()), (grammar.shape(), grammar.is_empty()));
    let _ = grammar.best_distinct(3, &mut budget());
    let _ = grammar.minimized(&mut budget());
    let _ = grammar.disambiguated(&mut budget());
    let _ = grammar.intersection(grammar, &mut budget());
    let _ = grammar.to_svg();
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match read(bytes) {
        Some(Machine::Grammar(grammar)) => exercise(&grammar),
        Some(Machine::Transducer(own)) => {
            assert!(matches!(read(own.to_string().as_bytes()), Some(Machine::Transducer(_))));
            let _ = (own.is_total(), own.is_deterministic(), own.compose(&own, &mut budget()));
            own.domain(&mut budget()).iter().chain(&own.range(&mut budget())).for_each(exercise);
        }
        Some(Machine::List(list)) => {
            let _ = (list.examples(), list.pairs());
            list.to_grammar().iter().for_each(exercise);
        }
        _ => {}
    }
});
