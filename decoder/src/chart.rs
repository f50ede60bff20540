//! The parse forest of one input, and the input as the parser walks it.

use mori_forest::{EdgeId, Forest, NodeId};
use mori_text::{SENTENCE_END, SENTENCE_START};

use crate::ids::{ArcId, BundleId, FeatureId, Id, IdRange, IdVec, LabelId};
use crate::input::{Constituent, Input, InputArc, Value};
use crate::model::Model;
use crate::rules::RuleCache;

/// An edge of the parse forest: a bundle of rules over some input.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Match {
    pub(crate) bundle: BundleId,
    /// Where its source side starts in [`Chart::paths`].
    pub(crate) path: u32,
    /// The weighted features of the lattice arcs that it covers, and that of its span in a tree.
    pub(crate) input_score: f32,
    /// The same, plus the estimate of the bundle's best rule.
    pub(crate) estimate: f32,
}

/// What one symbol of a source side matched.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Matched {
    Word(ArcId),
    Node(NodeId),
    /// The bracket that opens a constituent, by its number in [`Chart::tree`].
    Open(u32),
    Close,
}

/// What a node of the forest covers, by positions in the [`Lattice`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Item {
    pub(crate) start: u32,
    pub(crate) end: u32,
    pub(crate) label: LabelId,
}

/// How far below the best of its node an edge may lie.
#[derive(Clone, Copy, Default)]
pub(crate) struct Margin {
    pub(crate) score: f32,
    /// Whether it shrinks as spans grow. A long span has many edges, and most of them only bracket
    /// the same words in another way.
    pub(crate) tapers: bool,
}

impl Margin {
    pub(crate) const UNLIMITED: Self = Self { score: f32::INFINITY, tapers: false };

    #[inline]
    pub(crate) fn over(self, start: u32, end: u32) -> f32 {
        let words = if self.tapers && start > 0 { end - start } else { 0 };
        self.score * (1.0 - 0.05 * words as f32).max(0.2)
    }
}

#[derive(Default)]
pub(crate) struct Chart {
    pub(crate) lattice: Lattice,
    /// Its last node is the root, if `is_complete`.
    pub(crate) forest: Forest<Match>,
    pub(crate) is_complete: bool,
    /// Edges that lie further than this below the best of their node have been left out.
    pub(crate) margin: Margin,
    /// One for each node.
    pub(crate) items: Vec<Item>,
    pub(crate) paths: Vec<Matched>,
    /// The parse tree that was matched, if the rules match trees.
    pub(crate) tree: Vec<Constituent>,
}

impl Chart {
    pub(crate) fn root(&self) -> NodeId {
        NodeId::new(self.forest.node_count() - 1)
    }

    /// The feature that a node has for how its span lies in the tree, with its value.
    #[inline]
    pub(crate) fn span_feature(&self, model: &Model, item: Item) -> Option<(FeatureId, f32)> {
        let (Item { start, end, label }, features) = (item, model.back_off?);
        let crosses = |Constituent { words, .. }: &&Constituent| {
            (words.start < start && start < words.end && words.end < end)
                || (start < words.start && words.start < end && end < words.end)
        };
        match self.tree.iter().filter(crosses).count() {
            crossed if label != features.label => Some((features.glue_crossing, crossed as f32)),
            1.. => Some((features.crossing, 1.0)),
            0 => (end - start > 1 && self.tree.iter().any(|own| own.words == (start..end)))
                .then_some((features.constituent, 1.0)),
        }
    }

    /// What each symbol of an edge's source side matched.
    pub(crate) fn path(&self, edge: EdgeId, rules: &RuleCache) -> &[Matched] {
        let found = self.forest.label(edge);
        &self.paths[found.path as usize..][..rules.bundles[found.bundle].source_len as usize]
    }
}

/// A word between two positions of the lattice.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LatticeArc {
    pub(crate) to: u32,
    pub(crate) score: f32,
    /// The index of the input's arc, unless this is a sentence marker.
    pub(crate) original: Option<u32>,
}

/// The input as a lattice, between sentence markers if the grammars want them.
#[derive(Default)]
pub(crate) struct Lattice {
    pub(crate) arcs: IdVec<ArcId, LatticeArc>,
    /// For each position, the first arc that leaves it or a later one.
    first_arcs: Vec<ArcId>,
    /// How far the input's own positions are shifted: 1 if there are markers, and otherwise 0.
    pub(crate) offset: u32,
}

impl Lattice {
    pub(crate) fn set(&mut self, model: &Model, input: &Input) {
        self.offset = u32::from(model.config.markers_in_grammar);
        let (offset, last) = (self.offset, input.last_position() + self.offset);
        let marker = |from: u32| {
            (offset == 1).then_some((from, LatticeArc { to: from + 1, score: 0.0, original: None }))
        };
        let shifted = |(index, arc): (u32, &InputArc)| {
            let score = arc_features(model, arc)
                .map(|(feature, value)| model.features.weight(feature) * value)
                .sum();
            (arc.from + offset, LatticeArc { to: arc.to + offset, score, original: Some(index) })
        };
        self.arcs.clear();
        self.first_arcs.clear();
        let own = (0..).zip(&input.arcs).map(shifted);
        for (from, arc) in marker(0).into_iter().chain(own).chain(marker(last)) {
            self.first_arcs.resize(from as usize + 1, self.arcs.push(arc));
        }
        self.first_arcs.resize((last + offset) as usize + 2, self.arcs.next_id());
    }

    /// Removes the arcs that fail a test. The others are numbered anew.
    pub(crate) fn retain(&mut self, is_kept: impl Fn(ArcId) -> bool) {
        let mut kept = IdVec::<ArcId, LatticeArc>::default();
        let mut first_arcs = Vec::with_capacity(self.first_arcs.len());
        for position in 0..=self.last_position() {
            first_arcs.push(kept.next_id());
            let own = self.arcs_from(position).iter().filter(|&arc| is_kept(arc));
            kept.extend(own.map(|arc| self.arcs[arc]));
        }
        first_arcs.push(kept.next_id());
        (self.arcs, self.first_arcs) = (kept, first_arcs);
    }

    pub(crate) fn last_position(&self) -> u32 {
        self.first_arcs.len() as u32 - 2
    }

    #[inline]
    pub(crate) fn arcs_from(&self, position: u32) -> IdRange<ArcId> {
        let position = position as usize;
        IdRange { start: self.first_arcs[position], end: self.first_arcs[position + 1] }
    }

    /// The word of an arc, escaped.
    pub(crate) fn word<'a>(&self, input: &'a Input, arc: ArcId) -> &'a str {
        match self.arcs[arc].original {
            Some(index) => &input.arcs[index as usize].word,
            None if arc.index() == 0 => SENTENCE_START,
            None => SENTENCE_END,
        }
    }

    /// Whether an exclusive term has taken the word, so that no other rule may match it.
    pub(crate) fn is_reserved(&self, input: &Input, arc: ArcId) -> bool {
        self.arcs[arc].original.is_some_and(|original| input.is_reserved(original))
    }
}

/// The features of a lattice arc. Numbers that the model has no feature for count for nothing.
pub(crate) fn arc_features<'a>(
    model: &'a Model,
    arc: &'a InputArc,
) -> impl Iterator<Item = (FeatureId, f32)> + 'a {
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
