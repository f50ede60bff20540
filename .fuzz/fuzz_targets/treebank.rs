//! Treebanks, head tables and saved parsers, and training and scoring on whatever reads.

#![no_main]

use mori_fuzz::lines;
use mori_parser::treebank::{HeadTable, Kind, Options, Parser, Parseval, Treebank};

const KINDS: [Kind; 5] = [Kind::Pcfg, Kind::Markov, Kind::Collins1, Kind::Collins2, Kind::Collins3];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if bytes.starts_with(b"mori") {
        return mori_fuzz::with_file(bytes, ".parser", |path| drop(Parser::open(path)));
    } else if let Some(Ok(heads)) = lines(bytes).map(HeadTable::read) {
        assert!(heads.head("NP", &["DT", "NN", ","]) < 3);
    }
    let mut treebank = Treebank::default();
    let Some(Ok(())) = lines(bytes).map(|lines| treebank.read(lines)) else { return };
    if let Ok(scores) = Parseval::of(lines(bytes).unwrap(), lines(bytes).unwrap(), None) {
        assert_eq!(scores.brackets.correct, scores.brackets.gold);
    }
    if let Ok(parser) = Parser::train(&treebank, &Options::new(KINDS[bytes.len() % KINDS.len()])) {
        assert!(!parser.k_best(&["the", "dog", "saw", "(", "."], 3).is_empty());
    }
});
