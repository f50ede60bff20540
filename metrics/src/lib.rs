//! Translation metrics, with sacreBLEU's values.
//!
//! Every metric reduces a sentence to a few [`Statistics`] that add up over a corpus, which is
//! what tuning and resampling need.
//!
//! ```
//! use mori_metrics::{Metric, Scorer, Tokenize};
//!
//! let scorer = Scorer::new(Metric::Bleu(Tokenize::None), [["the dog sat on the book"]]);
//! let statistics = scorer.statistics(0, "the dog sat on the book");
//! assert_eq!(scorer.metric().score(&statistics), 100.0);
//! ```

mod alignment_error;
mod bleu;
mod bootstrap;
mod chrf;
mod consensus;
mod metric;
mod ngrams;
mod ter;
mod tokenize;

pub use alignment_error::{AlignmentErrors, GoldLinks};
pub use bootstrap::{Estimate, bootstrap};
pub use consensus::{consensus, minimum_risk};
pub use metric::{Metric, Scorer, Statistics};
pub use tokenize::Tokenize;
