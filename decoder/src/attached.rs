//! The features and sources of rules that a program has attached to a model or an input.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use crate::features::AnyFeature;
use crate::rule_source::RuleSource;

#[derive(Clone, Default)]
pub(crate) struct Attached {
    pub(crate) features: Vec<Arc<dyn AnyFeature>>,
    pub(crate) sources: Vec<Arc<dyn RuleSource>>,
}

impl Attached {
    /// The name of every feature that they produce.
    pub(crate) fn names(&self) -> impl Iterator<Item = String> {
        let of_features = self.features.iter().flat_map(|feature| feature.feature_names());
        of_features.chain(self.sources.iter().flat_map(|source| source.names()))
    }
}

/// Code cannot be compared, so two are equal if they share the same objects.
impl PartialEq for Attached {
    fn eq(&self, other: &Self) -> bool {
        fn same<T: ?Sized>(one: &[Arc<T>], other: &[Arc<T>]) -> bool {
            one.len() == other.len() && one.iter().zip(other).all(|(a, b)| Arc::ptr_eq(a, b))
        }
        same(&self.features, &other.features) && same(&self.sources, &other.sources)
    }
}

impl fmt::Debug for Attached {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Attached")
            .field("features", &self.features.len())
            .field("sources", &self.sources.len())
            .finish()
    }
}

// The decoder only reads them, so a panic leaves nothing of its own half changed.
impl UnwindSafe for Attached {}
impl RefUnwindSafe for Attached {}
