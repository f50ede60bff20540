//! Features: their names and weights, the trait that a program implements, and the narrower
//! trait through which the search calls every stateful one.

mod counter;
mod custom;
mod feature;
mod rule;
mod scorer;
mod table;
mod values;

pub(crate) use custom::{AnyFeature, CustomScorer};
pub use feature::{Feature, Values};
pub use rule::{Rule, Symbol};
pub(crate) use rule::{RuleShape, RuleTexts};
pub(crate) use scorer::{CompiledRule, Gaps, Scorer, State};
pub(crate) use table::{FeatureTable, MARKUP};
pub use values::FeatureValues;
pub(crate) use values::Sums;
