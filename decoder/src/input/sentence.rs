//! What is translated: a sentence or a lattice, and what it asks for beside.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use mori_text::{escape, split_words, unescape};

use super::terms::Term;
use crate::attached::Attached;
use crate::features::Feature;
use crate::rule_source::RuleSource;

pub(super) const ZONES_IN_TREE: &str =
    "words cannot be kept together in a sentence that has a parse tree";

/// Why a line is not a valid input.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct InputError(pub(super) String);

/// A number on a lattice arc.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Value {
    Numbered(usize, f32),
    Named(String, f32),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct InputArc {
    /// Escaped.
    pub(crate) word: String,
    pub(crate) from: u32,
    pub(crate) to: u32,
    pub(crate) values: Vec<Value>,
}

/// A node of a parse tree.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Constituent {
    pub(crate) label: String,
    pub(crate) words: Range<u32>,
}

/// A sentence or a word lattice. A sentence is the lattice with one path.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Input {
    /// Sorted by their starts.
    pub(crate) arcs: Vec<InputArc>,
    pub(crate) is_lattice: bool,
    /// How many more words a sentence has than it had before they were rewritten.
    pub(crate) added_words: usize,
    /// The parse of a sentence, each node before those below it.
    pub(crate) tree: Vec<Constituent>,
    pub(crate) terms: Vec<Term>,
    /// The spans of [`keep_together`](Self::keep_together).
    pub(crate) zones: Vec<Range<u32>>,
    pub(crate) grammars: Vec<PathBuf>,
    pub(crate) attached: Attached,
    pub(crate) target: Option<Box<Input>>,
}

impl Input {
    /// Longer text is translated in pieces of at most this many words.
    pub const MAX_PIECE: usize = 250;
    /// The most positions that a lattice may have.
    pub const MAX_LATTICE_POSITIONS: usize = 1000;
    /// The most arcs that a lattice may have.
    pub const MAX_LATTICE_ARCS: usize = 20_000;
    /// The most words on either side of a term.
    pub const MAX_TERM_WORDS: usize = 100;

    /// Tokenised text. Every token is a word, whatever it looks like.
    pub fn from_text(line: &str) -> Self {
        Self::from_words(split_words(line))
    }

    /// A sentence of these words, which hold no spaces.
    pub fn from_words(words: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let arc = |(from, word): (u32, &str)| InputArc {
            word: escape(word).into_owned(),
            from,
            to: from + 1,
            values: Vec::new(),
        };
        Self {
            arcs: (0..).zip(words).map(|(from, word)| arc((from, word.as_ref()))).collect(),
            ..Self::default()
        }
    }

    /// Offers `target`, which is tokenised text, as a translation of some words of a sentence.
    /// If it is `exclusive`, only terms may translate them.
    pub fn add_term(
        &mut self,
        words: Range<usize>,
        target: &str,
        probability: f32,
        exclusive: bool,
    ) -> Result<(), InputError> {
        if self.is_lattice || words.is_empty() || words.end > self.arcs.len() {
            return Err(InputError("a term must cover one or more words of a sentence".into()));
        }
        if words.len().max(split_words(target).count()) > Self::MAX_TERM_WORDS {
            return Err(InputError(format!("a term is limited to {} words", Self::MAX_TERM_WORDS)));
        }
        if !(probability > 0.0 && probability.is_finite()) {
            return Err(InputError(format!(
                "a term's probability must be above 0, not {probability}"
            )));
        }
        let target = split_words(target).map(escape).collect::<Vec<_>>().join(" ");
        self.terms.push(Term {
            words: words.start as u32..words.end as u32,
            target,
            log_probability: probability.ln(),
            exclusive,
        });
        Ok(())
    }

    /// The words and the target of each term, in the order in which they were added. A target
    /// is tokenised text whose words are [escaped](mori_text::escape).
    pub fn terms(&self) -> impl Iterator<Item = (Range<usize>, &str)> {
        self.terms
            .iter()
            .map(|term| (term.words.start as usize..term.words.end as usize, term.target.as_str()))
    }

    /// Makes these words of a sentence come out as one unbroken stretch of the translation.
    ///
    /// A rule or a term may then lie inside the span, lie outside it, or have all of it in one
    /// gap. Glue is exempt, so the span may also be several phrases in a row. A lattice and a
    /// sentence with a parse tree are refused.
    pub fn keep_together(&mut self, words: Range<usize>) -> Result<(), InputError> {
        if self.is_lattice || words.is_empty() || words.end > self.arcs.len() {
            return Err(InputError(
                "a span to keep together must cover one or more words of a sentence".into(),
            ));
        }
        if !self.tree.is_empty() {
            return Err(InputError(ZONES_IN_TREE.into()));
        }
        self.zones.push(words.start as u32..words.end as u32);
        Ok(())
    }

    /// Makes each word of a sentence that passes `test`, and has no term yet, its own translation.
    pub fn keep_verbatim(&mut self, test: impl Fn(&str) -> bool) {
        let kept = self
            .arcs
            .iter()
            .zip(self.in_terms())
            .filter(|(arc, in_term)| !self.is_lattice && !in_term && test(unescape(&arc.word)));
        let term = |(arc, _): (&InputArc, _)| Term {
            words: arc.from..arc.to,
            target: arc.word.clone(),
            log_probability: 0.0,
            exclusive: true,
        };
        self.terms.extend(kept.map(term).collect::<Vec<_>>());
    }

    /// Replaces the words of a sentence for which `rewrite` has others, outside of terms.
    /// One that has its tree stays as it is.
    pub fn rewrite_words(&mut self, mut rewrite: impl FnMut(&str) -> Option<Vec<String>>) {
        if self.is_lattice || !self.tree.is_empty() {
            return;
        }
        let (mut words, mut positions) = (Vec::new(), vec![0]);
        for (word, in_term) in self.words().zip(self.in_terms()) {
            words.extend(
                (!in_term)
                    .then(|| rewrite(word))
                    .flatten()
                    .unwrap_or_else(|| vec![word.to_owned()]),
            );
            positions.push(words.len() as u32);
        }
        self.added_words += words.len().saturating_sub(self.arcs.len());
        self.arcs = Self::from_words(words).arcs;
        for span in self.terms.iter_mut().map(|term| &mut term.words).chain(&mut self.zones) {
            *span = positions[span.start as usize]..positions[span.end as usize];
        }
        self.zones.retain(|zone| !zone.is_empty());
    }

    /// Cuts a sentence to its first words, and returns how many it dropped.
    pub fn truncate(&mut self, words: usize) -> usize {
        let dropped = if self.is_lattice { 0 } else { self.arcs.len().saturating_sub(words) };
        self.arcs.truncate(self.arcs.len() - dropped);
        self.tree = self.tree_over(0..self.arcs.len() as u32);
        self.terms.retain(|term| term.words.end as usize <= words);
        self.zones = self.zones_over(0..self.arcs.len() as u32);
        dropped
    }

    /// What is left of the zones over some of the words, counted from the first of them.
    pub(super) fn zones_over(&self, words: Range<u32>) -> Vec<Range<u32>> {
        let within = |position: u32| position.clamp(words.start, words.end) - words.start;
        let clipped = self.zones.iter().map(|zone| within(zone.start)..within(zone.end));
        clipped.filter(|zone| !zone.is_empty()).collect()
    }

    /// What is left of the tree over some of the words, counted from the first of them.
    pub(super) fn tree_over(&self, words: Range<u32>) -> Vec<Constituent> {
        let within = |position: u32| position.clamp(words.start, words.end) - words.start;
        let clipped = self.tree.iter().filter_map(|node| {
            let words = within(node.words.start)..within(node.words.end);
            (!words.is_empty()).then(|| Constituent { label: node.label.clone(), words })
        });
        clipped.collect()
    }

    /// For each arc, whether a term covers it.
    pub(super) fn in_terms(&self) -> Vec<bool> {
        let mut covered = vec![false; self.arcs.len()];
        self.terms
            .iter()
            .flat_map(|term| term.words.clone())
            .for_each(|word| covered[word as usize] = true);
        covered
    }

    /// Adds a rule table for this input alone.
    pub fn add_grammar(&mut self, path: impl Into<PathBuf>) {
        self.grammars.push(path.into());
    }

    /// Adds a source of rules for this input alone. The session keeps its caches, provided that
    /// the source has no [table](RuleSource::table) and the model
    /// [knows its features](crate::Decoder::with_input_features).
    pub fn add_rules(&mut self, source: impl RuleSource + 'static) {
        self.attached.sources.push(Arc::new(source));
    }

    /// Adds a feature for this input alone. It has a weight only if the model
    /// [knows its names](crate::Decoder::with_input_features).
    pub fn add_feature(&mut self, feature: impl Feature) {
        self.attached.features.push(Arc::new(feature));
    }

    /// Allows only the derivations that write `target`, or one of its paths.
    pub fn force(&mut self, target: Self) -> Result<(), InputError> {
        if self.is_overlong() || target.is_overlong() {
            return Err(InputError(format!(
                "forced decoding is limited to {} words",
                Self::MAX_PIECE
            )));
        }
        self.target = Some(Box::new(target));
        Ok(())
    }

    /// Whether it is a sentence that is past the limit by the words that the user wrote.
    pub(crate) fn is_overlong(&self) -> bool {
        !self.is_lattice
            && self.arcs.len() > Self::MAX_PIECE + self.added_words.min(Self::MAX_PIECE * 3)
    }

    /// Spells each word of a sentence, a lattice or a tree another way.
    pub fn respell(&mut self, spell: impl Fn(&str) -> String) {
        self.arcs.iter_mut().for_each(|arc| arc.word = escape(&spell(unescape(&arc.word))).into());
    }

    /// Whether it is a lattice, whose positions are not those of one sentence's words.
    pub fn is_lattice(&self) -> bool {
        self.is_lattice
    }

    /// Whether there are no words.
    pub fn is_empty(&self) -> bool {
        self.arcs.is_empty()
    }

    /// The words of the sentence, or of the lattice's first path.
    pub fn words(&self) -> impl Iterator<Item = &str> {
        std::iter::successors(self.arcs.first(), |arc| self.arcs_from(arc.to).first())
            .map(|arc| unescape(&arc.word))
    }

    pub(crate) fn last_position(&self) -> u32 {
        self.arcs.last().map_or(0, |arc| arc.to)
    }

    pub(crate) fn arcs_from(&self, position: u32) -> &[InputArc] {
        let later = &self.arcs[self.arcs.partition_point(|arc| arc.from < position)..];
        &later[..later.partition_point(|arc| arc.from == position)]
    }

    pub(crate) fn is_reserved(&self, arc: u32) -> bool {
        self.terms.iter().any(|term| term.exclusive && term.words.contains(&arc))
    }

    pub(crate) fn lattice_feature_names(&self) -> impl Iterator<Item = &str> {
        self.arcs.iter().flat_map(|arc| &arc.values).filter_map(|value| match value {
            Value::Named(name, _) => Some(name.as_str()),
            Value::Numbered(..) => None,
        })
    }
}
