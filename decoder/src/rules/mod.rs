//! One thread's cache of rules, each prepared no further than the search has needed.
//!
//! 1. When the parser matches a source side, its rules get one score each, and the best of them
//!    make a *bundle* (`lookup`, and `synthetic` for rules that are in no table).
//! 2. When the search reaches a bundle, it is *opened*: its rules are sorted. When it reaches a
//!    rule, that is *compiled*: the language models score its runs of words (`ngram`).
//! 3. When a rule is printed, it is decoded in full (`describe`).
//!
//! The results of the second step outlive the sentence. A program's features score copies of
//! the rules, which do not (`attached`).

mod attached;
mod cache;
mod describe;
mod lookup;
mod ngram;
mod synthetic;

pub(crate) use cache::{Bundle, Description, Purpose, RuleCache};
