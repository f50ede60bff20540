//! Reading, writing and tokenising text.
//!
//! Every file that mori touches goes through this crate: [`LineReader`] for text,
//! [`packed`] for binary files and [`Output`] for whatever is written.

mod corpus;
mod decompress;
mod encoding;
mod error;
mod escapes;
mod lines;
mod links;
mod numbers;
mod output;
pub mod packed;
pub mod po;
mod sentences;
mod subwords;
mod tokenize;
mod vocabulary;
mod words;

pub use corpus::{
    CorpusOptions, Pair, corpus_files, files_below, fits, format_extension, read_corpus,
    read_corpus_with, read_pairs, read_pairs_with, read_parallel, read_terms,
};
pub use decompress::read_bytes;
pub use encoding::{Encoding, composed, forms_differ};
pub use error::{Error, Result};
pub use escapes::{
    BRACKET_NAMES, escape_parentheses, escape_xml, escape_xml_attribute, unescape_parentheses,
};
pub use lines::{Line, LineReader};
pub use links::{Link, format_links, parse_links};
pub use numbers::{parse_number, push_number};
pub use output::Output;
pub use sentences::Sentences;
pub use subwords::Subwords;
#[doc(hidden)]
pub use tokenize::parts as tokenizer_parts;
pub use tokenize::{Language, Spelling, Tokenization, Tokenizer, is_verbatim};
pub use vocabulary::{PackedVocabulary, Vocabulary, WordId};
pub use words::{SENTENCE_END, SENTENCE_START, UNKNOWN, escape, split_words, unescape};
