//! Collins's lexicalised models (1997), with the details that Bikel (2004) brought to light.
//!
//! A phrase with a known head word generates its head child, and then the modifiers on each side
//! from the inside out, until a stop. Model 2 first chooses a frame of complements for each side,
//! which the modifiers must use up. Model 3 also hands a gap down from a wh-phrase to its trace.
//!
//! Charniak's model (2000) is Model 1 with more conditions: each choice also knows the label above
//! its phrase, and a modifier knows the three before it.
//!
//! `events` says what each choice depends on. `learn` counts the choices that built the trees of
//! a treebank, and `search` tries those that could build a new one.

mod annotate;
mod events;
mod learn;
mod search;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

pub(super) use annotate::annotate;
pub(super) use learn::parents;

use super::derivation::Label;
use super::table::Table;
use events::{Event, Frame, Gap, Role};

/// A word seen less often than this is one of the rare words, which share their statistics.
const RARE: f32 = 3.0;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Collins {
    /// 1, 2 or 3.
    model: u8,
    /// For each label.
    roles: Vec<Role>,
    /// What has been seen with each phrase and head child.
    choices: BTreeMap<(Label, Label), Choices>,
    /// The bits of λ times the relative frequency for each outcome in each context, and of
    /// 1 − λ for each context.
    estimates: Table,
}

#[derive(Clone, Default, Serialize, Deserialize)]
struct Choices {
    gaps: Vec<Gap>,
    /// For the left and the right.
    frames: [Vec<Frame>; 2],
}

impl Collins {
    /// The smoothed probability of an event.
    ///
    /// That of a modifier's head word is divided by its probability given the tag alone, which
    /// the lexicon has already supplied, and knows better for rare words.
    fn probability(&self, event: &Event) -> f32 {
        let get = |key| self.estimates.get(key).map(f32::from_bits);
        let (mut probability, mut general) = (event.kind.uniform(), None);
        let mut is_seen = true;
        for &context in event.contexts() {
            let Some(rest) = get(context) else { break };
            let own = if is_seen { get(context.and(event.outcome)) } else { None };
            is_seen = own.is_some();
            probability = own.unwrap_or(0.0) + rest * probability;
            general.get_or_insert(probability);
        }
        match event.kind {
            events::Kind::Word => probability / general.unwrap_or(probability),
            _ => probability,
        }
    }
}
