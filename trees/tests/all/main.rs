//! Each operation against enumeration, on small random machines.

mod automata;
mod formats;
mod oracle;
mod search;
mod training;
mod transducers;
