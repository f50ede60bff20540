//! Frontier-to-root lexical-functional grammars, and their learning from positive examples,
//! after Shimizu, Nishino and Hitotsumatsu.
//!
//! A [`Grammar`] is a context-free grammar whose rules carry functional assignments. It gives a
//! sentence a c-tree and an f-tree, and accepts it if the f-tree is well-formed. A [`Generator`]
//! writes [`Example`]s from a grammar, and a [`Learner`] finds the grammar again from them.
//!
//! ```
//! use mori_parser::lfg::{Generator, Grammar, Learner};
//! use mori_text::LineReader;
//!
//! let text = r#"
//!     S -> N {(↑ SUBJ) := ↓} V {↑ := ↓}
//!     N -> "dog" {(↑ NUM) := sg} | "dogs" {(↑ NUM) := pl}
//!     V -> "barks" {((↑ SUBJ) NUM) := sg} | "bark" {((↑ SUBJ) NUM) := pl}"#;
//! let grammar = Grammar::read(&mut LineReader::from_text("grammar", text)?)?;
//!
//! let mut learner = Learner::default();
//! for example in Generator::new(&grammar)?.covering()? {
//!     learner.add(&example, &"generated")?;
//! }
//! let learned = learner.conjecture().unwrap();
//! assert!(learned.parse(&["dogs", "bark"], 1).is_ok());
//! assert!(learned.parse(&["dogs", "barks"], 1).is_err());
//! assert_eq!(learned.difference(&grammar)?, None);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod chart;
mod compare;
mod example;
mod generate;
mod grammar;
mod grammar_file;
mod learn;
mod merge;
mod parse;
mod structure;

pub use compare::Difference;
pub use example::{Example, ExampleError};
pub use generate::{GenerationError, Generator, MAX_EXAMPLE_RULES};
pub use grammar::Grammar;
pub use learn::{Contradiction, Learner};
pub use parse::{Analysis, Conditions, MAX_WORDS, Rejection};
pub use structure::Violation;
