//! Trees, regular tree grammars, tree automata and transducers.
//!
//! A [`Grammar`] weighs trees or strings, and a [`Transducer`] pairs of them. Both may have
//! cycles. They are read with [`Machine::read`] and written with `Display`, in Tiburon's formats.
//! Whatever can blow up takes a [`Budget`].
//!
//! ```
//! use mori_text::LineReader;
//! use mori_trees::{Budget, Machine, Semiring};
//!
//! let read = |text| Machine::read(&mut LineReader::from_text("example", text)?, Semiring::Probability);
//! let Machine::List(trees) = read("S(dog barks)")? else { unreachable!() };
//! let Machine::Transducer(swap) = read("q \n q.S(x0: x1:) -> q.x1 q.x0 # 0.5 \n q.dog -> inu \n q.barks -> hoeru")?
//! else { unreachable!() };
//!
//! let budget = &mut Budget::default();
//! let (string, weight) = &swap.apply(&trees.to_grammar()?, budget)?.best(1, budget)?[0];
//! assert_eq!(format!("{string} # {weight}"), "hoeru inu # 0.5");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod automaton;
mod channel;
mod constituents;
mod context_free;
mod describe;
mod error;
mod format;
mod grammar;
mod intersect;
mod layout;
mod numbering;
mod parse;
mod penn;
mod search;
mod strings;
mod svg;
mod symbol;
mod term;
mod train;
mod transducer;
mod tree;
mod weights;

pub use automaton::{NumberedTransition, subset_construction};
pub use channel::ChannelModel;
pub use context_free::ContextFreeTreeGrammar;
pub use error::{Budget, Error, Result};
pub use format::{Direction, List, Machine};
pub use grammar::{Grammar, Label, Shape, State};
pub use layout::{Layout, Place};
pub use mori_forest::Algorithm;
pub use penn::{PennError, PennReader};
pub use term::Term;
pub use train::{Grouping, Training};
pub use transducer::{Cascade, Strategy, Transducer};
pub use tree::{MAX_DEPTH, Tree};
pub use weights::{Semiring, Weight};
