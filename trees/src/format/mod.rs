//! Tiburon's and OpenFst's text formats, automata written as transitions, and Penn brackets.

mod context_free;
mod lexer;
mod list;
mod openfst;
mod read;
mod write;

use mori_text::LineReader;

pub use list::List;
pub use write::Direction;

use crate::{ContextFreeTreeGrammar, Grammar, Semiring, Transducer};

/// What a file can hold.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Machine {
    /// A tree grammar, a tree automaton or a context-free grammar.
    Grammar(Grammar),
    /// A transducer to trees or to strings.
    Transducer(Transducer),
    /// Trees or strings, one after another.
    List(List),
    /// A tree grammar whose states have arguments.
    ContextFreeTrees(ContextFreeTreeGrammar),
}

impl Machine {
    /// Reads a file and tells from its content what it is.
    ///
    /// Weights are in `semiring`, unless the file names its own in a `% SEMIRING` line.
    /// [`Semiring::Boolean`] drops a machine's weights either way.
    pub fn read(lines: &mut LineReader, semiring: Semiring) -> mori_text::Result<Self> {
        read::read(lines, semiring)
    }
}
