//! The treebank parsers, through their public interface.

mod models;
mod reading;
mod worked_example;

use mori_parser::treebank::{Kind, Options, Parser, Treebank};
use mori_text::LineReader;

const SMALL: &str = include_str!("../../../testdata/treebank/small.ptb");
const KINDS: [Kind; 8] = [
    Kind::Pcfg,
    Kind::Markov,
    Kind::Annotated,
    Kind::Collins1,
    Kind::Collins2,
    Kind::Collins3,
    Kind::Charniak,
    Kind::Reranked,
];

fn lines(name: &str, text: &str) -> LineReader {
    LineReader::from_text(name, text).unwrap()
}

fn train(trees: &str, options: &Options) -> Parser {
    let mut treebank = Treebank::default();
    treebank.read(lines("trees", trees)).unwrap();
    Parser::train(&treebank, options).unwrap()
}

fn words(line: &str) -> Vec<&str> {
    mori_text::split_words(line).collect()
}
