//! A small neural translation model that scores translations which something else has made.
//!
//! A recurrent encoder reads the source. Two recurrent decoders with attention then predict the
//! target, one from left to right and one from right to left. [`Training`] fits them on the CPU,
//! and [`Network::score`] gives the two log probabilities of each entry of a k-best list.
//!
//! The modules read from the bottom up: `vector` and `matrix` do arithmetic, `tape` and `layers`
//! differentiate it, `network` says which layers there are, and `training` follows the gradient.

mod adam;
mod batch;
mod checkpoint;
mod layers;
mod matrix;
mod network;
mod pieces;
mod storage;
mod tape;
mod training;
mod vector;

pub use matrix::peak_rate;
pub use network::Network;
pub use training::{Corpus, Status, Training};
