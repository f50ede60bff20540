//! A flat hypergraph with semirings, inside-outside and lazy k-best.
//!
//! A [`Forest`] packs many derivations by sharing their parts. It holds no weights: each
//! algorithm takes a function from edges to weights, so one forest serves every semiring.
//! A [`CyclicForest`] is the same hypergraph for grammars whose nodes may derive themselves.
//!
//! ```
//! use mori_forest::{Forest, KBest, inside, semiring::Counting};
//!
//! let mut forest = Forest::default();
//! forest.add_edge(-1.0, []);
//! forest.add_edge(-2.0, []);
//! let word = forest.finish_node();
//! forest.add_edge(0.0, [word, word]);
//! let pair = forest.finish_node();
//!
//! assert_eq!(inside(&forest, |_| Counting(1.0))[pair.index()], Counting(4.0));
//! let mut best = KBest::new(&forest, |edge| *forest.label(edge));
//! assert_eq!(best.score(pair, 1), Some(-3.0));
//! ```

mod cyclic;
mod hypergraph;
mod inside_outside;
mod k_best;
mod sample;
pub mod semiring;

pub use cyclic::{Algorithm, CyclicBuilder, CyclicForest, Searched, Unbounded};
pub use hypergraph::{EdgeId, Forest, NodeId};
pub use inside_outside::{edge_marginals, edge_posteriors, inside, outside};
pub use k_best::KBest;
pub use sample::Sampler;
