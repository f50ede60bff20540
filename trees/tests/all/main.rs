//! Each operation against enumeration, on small random machines.

mod automata;
mod channel;
mod context_free;
mod formats;
mod openfst;
mod oracle;
mod search;
mod training;
mod transducers;
