//! The trait that a program implements to add a feature.

use std::hash::Hash;
use std::sync::Arc;

use super::rule::Rule;
use crate::ids::FeatureId;

/// Scores derivations, one rule at a time. Attach one to a model with
/// [`Decoder::with_feature`](crate::Decoder::with_feature), or to one input with
/// [`Input::add_feature`](crate::Input::add_feature).
///
/// The decoder calls [`apply`](Self::apply) to search and again to print, so it must give the
/// same answer to the same question. Each name has a weight, which tuning sets like any other.
///
/// ```
/// use mori_decoder::{Decoder, Feature, Input, Request, Rule, Symbol, Values};
///
/// /// Counts the word "the".
/// struct Articles;
///
/// impl Feature for Articles {
///     type State = ();
///
///     fn names(&self) -> Vec<String> {
///         vec!["articles".into()]
///     }
///
///     fn apply(&self, rule: &Rule, _gaps: &[&()], values: &mut Values) {
///         values.add(0, rule.target().filter(|&word| word == Symbol::Word("the")).count() as f32);
///     }
/// }
///
/// let decoder = Decoder::open("../configs/mori.toml")?.with_feature(Articles)?;
/// let input = Input::from_text("犬 が ドア を 開けた");
/// let best = decoder.session().translate(&input, &Request::default())?.remove(0);
/// assert_eq!(best.text, "the dog opened the door");
/// assert_eq!(best.features.get("articles"), 2.0);
/// # Ok::<(), mori_text::Error>(())
/// ```
pub trait Feature: Send + Sync + 'static {
    /// What the feature must remember of a phrase in order to score the rules above it, such as
    /// its first and last word. Hypotheses are merged only if their states are equal, so a small
    /// state makes a better search.
    ///
    /// A stateless feature uses `()`, and then costs the search nothing: it is applied once to
    /// each rule that matches the sentence.
    type State: Eq + Hash + Default + Send + Sync;

    /// The names of its values. A sparse feature lists all that it may use, and adds to few.
    fn names(&self) -> Vec<String>;

    /// Adds what `rule` contributes to `values`, and returns the state of the phrase that it
    /// makes. `gaps` has the state of the phrase in each gap, in source order.
    ///
    /// Before the search, each rule is also applied with the default state in every gap. That
    /// estimate only decides which rules are tried first, and is no part of any score. Rules that
    /// a table's limit has dropped are never shown.
    fn apply(&self, rule: &Rule, gaps: &[&Self::State], values: &mut Values) -> Self::State;
}

impl<F: Feature> Feature for Arc<F> {
    type State = F::State;

    fn names(&self) -> Vec<String> {
        F::names(self)
    }

    fn apply(&self, rule: &Rule, gaps: &[&Self::State], values: &mut Values) -> Self::State {
        F::apply(self, rule, gaps, values)
    }
}

/// Collects the values of a feature or a rescorer.
#[derive(Debug)]
pub struct Values<'a> {
    /// The model's number for each of the owner's names.
    pub(crate) ids: &'a [FeatureId],
    pub(crate) out: &'a mut Vec<(FeatureId, f32)>,
}

impl Values<'_> {
    /// Adds a finite `value` to the feature at `index` in the owner's list of names.
    ///
    /// # Panics
    /// If the list is not that long.
    #[inline]
    pub fn add(&mut self, index: usize, value: f32) {
        let id = self.ids[index];
        if value != 0.0 {
            self.out.push((id, value));
        }
    }
}
