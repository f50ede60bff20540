//! The translation forest of one input, and the input as the parser walks it.

use std::ops::Range;

use mori_forest::{EdgeId, Forest, NodeId};
use mori_text::{SENTENCE_END, SENTENCE_START};

use crate::features::Feature;
use crate::input::{Constituent, Input, InputArc, Value};
use crate::labels::Category;
use crate::model::Model;
use crate::rules::{BundleId, RuleCache};

/// An edge of the translation forest: a bundle of rules over some input.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Match {
    pub(crate) bundle: BundleId,
    /// Where its source side starts in [`Chart::paths`].
    pub(crate) path: u32,
    /// The weighted features of the lattice arcs that it covers.
    pub(crate) input_score: f32,
    /// That, and the estimate of the best rule.
    pub(crate) estimate: f32,
}

/// What one symbol of a source side matched.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Matched {
    Arc(u32),
    Node(NodeId),
    /// The bracket that opens a constituent, by its number in [`Chart::tree`].
    Open(u32),
    Close,
}

/// What a node of the forest covers, by positions in the [`Graph`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Item {
    pub(crate) start: u32,
    pub(crate) end: u32,
    pub(crate) label: Category,
}

#[derive(Default)]
pub(crate) struct Chart {
    pub(crate) graph: Graph,
    /// Its last node is the root, if `is_complete`.
    pub(crate) forest: Forest<Match>,
    pub(crate) is_complete: bool,
    pub(crate) items: Vec<Item>,
    pub(crate) paths: Vec<Matched>,
    /// The parse tree that was matched, if the rules match trees.
    pub(crate) tree: Vec<Constituent>,
}

impl Chart {
    pub(crate) fn root(&self) -> NodeId {
        NodeId::new(self.forest.node_count() - 1)
    }

    /// What each symbol of an edge's source side matched.
    pub(crate) fn path(&self, edge: EdgeId, rules: &RuleCache) -> &[Matched] {
        let label = self.forest.label(edge);
        &self.paths[label.path as usize..][..rules.bundle(label.bundle).source_len as usize]
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Arc {
    pub(crate) from: u32,
    pub(crate) to: u32,
    pub(crate) score: f32,
    /// The input's arc, unless this is a sentence marker.
    pub(crate) original: Option<u32>,
}

/// The input as a lattice, between sentence markers if the grammars want them.
#[derive(Default)]
pub(crate) struct Graph {
    pub(crate) arcs: Vec<Arc>,
    first_arcs: Vec<u32>,
    /// How far the input's own positions are shifted.
    pub(crate) offset: u32,
}

impl Graph {
    pub(crate) fn set(&mut self, model: &Model, input: &Input) {
        self.offset = u32::from(model.config.markers_in_grammar);
        let (offset, last) = (self.offset, input.last_position() + self.offset);
        let marker =
            |from| (offset == 1).then_some(Arc { from, to: from + 1, score: 0.0, original: None });
        let shifted = |(index, arc): (u32, &InputArc)| {
            let score = arc_features(model, arc)
                .map(|(feature, value)| model.features.weight(feature) * value)
                .sum();
            Arc { from: arc.from + offset, to: arc.to + offset, score, original: Some(index) }
        };
        self.arcs.clear();
        self.arcs.extend(
            marker(0).into_iter().chain((0..).zip(&input.arcs).map(shifted)).chain(marker(last)),
        );
        self.first_arcs.clear();
        self.first_arcs.extend(
            (0..=last + offset + 1)
                .map(|position| self.arcs.partition_point(|arc| arc.from < position) as u32),
        );
    }

    pub(crate) fn last_position(&self) -> u32 {
        self.first_arcs.len() as u32 - 2
    }

    #[inline]
    pub(crate) fn arcs_from(&self, position: u32) -> Range<u32> {
        self.first_arcs[position as usize]..self.first_arcs[position as usize + 1]
    }

    /// The word of an arc, escaped.
    pub(crate) fn word<'a>(&self, input: &'a Input, arc: u32) -> &'a str {
        match self.arcs[arc as usize].original {
            Some(index) => &input.arcs[index as usize].word,
            None if arc == 0 => SENTENCE_START,
            None => SENTENCE_END,
        }
    }
}

/// The features of a lattice arc. Numbers that the model has no feature for count for nothing.
pub(crate) fn arc_features<'a>(
    model: &'a Model,
    arc: &'a InputArc,
) -> impl Iterator<Item = (Feature, f32)> + 'a {
    arc.values.iter().filter_map(|value| match *value {
        Value::Named(ref name, value) => Some((model.features.get(name)?, value)),
        Value::Numbered(index, value) => {
            let value = if model.config.input.lattice_probabilities {
                value.min(1.0).ln().max(-100.0)
            } else {
                value
            };
            Some((*model.lattice_features.get(index)?, value))
        }
    })
}
