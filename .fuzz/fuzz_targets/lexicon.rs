//! Categorial lexicons, their automata, and the notation of left-right trees.

#![no_main]

use mori_fuzz::lines;
use mori_parser::categorial::{Address, Automaton, LeftRightTree, Lexicon};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    let _ = text.parse::<Address>();
    if let Ok(tree) = text.parse::<LeftRightTree>() {
        assert_eq!(tree.to_string().parse::<LeftRightTree>().ok(), Some(tree));
    }
    if let Some(Ok(automaton)) = lines(bytes).map(|mut lines| Automaton::read(&mut lines)) {
        let _ = automaton.to_grammar().map(|grammar| grammar.to_lexicon());
    }
    let Some(Ok(lexicon)) = lines(bytes).map(|mut lines| Lexicon::read(&mut lines)) else { return };
    let own = Vec::from_iter(lexicon.words().take(5)).join(" ");
    for sentence in [&own, "She watched the dog in the garden."] {
        if let Ok(parse) = lexicon.parse(&lexicon.split(sentence)) {
            parse.analyses().take(3).for_each(|analysis| drop(analysis.to_conllu()));
        }
    }
    let _ = (lexicon.compile("S"), lexicon.to_basic());
});
