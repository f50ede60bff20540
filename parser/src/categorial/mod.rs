//! Left-right trees and tree categorial grammars, after Kurokawa and Kasai (1995).
//!
//! A [`Lexicon`] gives each word its types. It parses sentences into [`LeftRightTree`]s, and
//! compiles to a synchronous grammar for the decoder. Its [`BasicGrammar`] converts to and from
//! the two kinds of [`Automaton`] that accept the same strings.
//!
//! ```
//! use mori_parser::categorial::Lexicon;
//! use mori_text::LineReader;
//!
//! let text = "dogs : np \n cats : np \n old : ->np \n chase : np\\sen/np";
//! let lexicon = Lexicon::read(&mut LineReader::from_text("lexicon", text)?)?;
//! let parse = lexicon.parse(&["dogs", "chase", "old", "cats"])?;
//! let best = parse.analyses().next().unwrap();
//! assert_eq!(best.tree().to_string(), "(dogs *chase (old *cats))");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod analysis;
mod automaton;
mod basic;
mod chart;
mod compile;
mod learn;
mod lexicon;
mod lexicon_file;
mod pattern;
mod pushdown;
mod shift_reduce;
mod stacks;
mod tree;
mod tree_automaton;
mod type_syntax;
mod types;

pub use analysis::{Analysis, Parse};
pub use automaton::Automaton;
pub use basic::{BasicGrammar, TooLarge};
pub use chart::{MAX_WORDS, Rejection};
pub use compile::{WEIGHT_FEATURE, WORDS_FEATURE};
pub use learn::LearnedWeights;
pub use lexicon::Lexicon;
pub use pushdown::Pushdown;
pub use tree::{Address, LeftRightTree, NotationError, Valence};
pub use tree_automaton::TreeAutomaton;

/// The words of a line before its comment, which starts at a word that starts with `#`.
fn tokens(line: &str) -> Vec<&str> {
    mori_text::split_words(line).take_while(|token| !token.starts_with('#')).collect()
}

/// In every format here, a backslash before a word takes away any meaning that it has as syntax.
fn unescaped(word: &str) -> &str {
    word.strip_prefix('\\').filter(|rest| !rest.is_empty()).unwrap_or(word)
}

fn escaped(word: &str) -> String {
    let is_syntax = word.starts_with(['\\', '#', '%', '*']) || word == "|||";
    [if is_syntax { "\\" } else { "" }, word].concat()
}
