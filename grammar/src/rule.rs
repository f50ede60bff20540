//! Rules in memory.

use mori_text::{Link, Vocabulary, WordId};

/// The most gaps that a rule may have.
pub const MAX_ARITY: usize = 255;
/// The old name of [`MAX_ARITY`].
#[deprecated(note = "use `MAX_ARITY`")]
pub const MAX_RANK: usize = MAX_ARITY;
/// The most words and gaps that one side of a rule may have.
pub const MAX_SYMBOLS: usize = 1000;

/// A nonterminal label, by its number in [`Names::labels`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Label(pub u32);

/// A feature of rules, by its number in [`Names::features`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FeatureId(pub u32);

/// A symbol of a source side.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Source {
    /// A place for a phrase with this label.
    Gap(Label),
    /// A word of [`Names::source_words`].
    Word(WordId),
}

/// A symbol of a target side.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Target {
    /// The translation of a gap, by its place among the source side's gaps, from 0.
    Gap(u8),
    /// A word of [`Names::target_words`].
    Word(WordId),
}

/// A synchronous rule. Its source side is not empty, and its target side has each of the
/// source side's gaps exactly once.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rule<'a> {
    /// The label of the phrase that the rule makes.
    pub label: Label,
    /// What it matches.
    pub source: &'a [Source],
    /// What it writes.
    pub target: &'a [Target],
    /// Its feature values, in order of their numbers. A missing feature is 0.
    pub features: &'a [(FeatureId, f32)],
    /// Links between its words, sorted. Positions count gaps too.
    pub links: &'a [Link],
}

impl Rule<'_> {
    /// The position and label of each gap on the source side.
    pub fn gaps(&self) -> impl Iterator<Item = (usize, Label)> + Clone {
        self.source.iter().enumerate().filter_map(|(position, symbol)| match *symbol {
            Source::Gap(label) => Some((position, label)),
            Source::Word(_) => None,
        })
    }
}

/// The names behind the numbers in rules. Words are [escaped](mori_text::escape).
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Names {
    /// The words of source sides.
    pub source_words: Vocabulary,
    /// The words of target sides.
    pub target_words: Vocabulary,
    /// The nonterminal labels.
    pub labels: Vocabulary,
    /// The features.
    pub features: Vocabulary,
}

impl Names {
    /// The number of a label, which is a new one if the label is.
    pub fn intern_label(&mut self, label: &str) -> Label {
        Label(self.labels.intern(label).0)
    }

    /// The name of a label.
    ///
    /// # Panics
    /// If the label is not from these names.
    pub fn label(&self, label: Label) -> &str {
        self.labels.word(WordId(label.0))
    }
}

/// A list of rules in flat arrays.
#[derive(Clone, Debug, Default)]
pub struct Rules {
    /// Each rule's label, and where it ends in each of the four arrays.
    ends: Vec<(Label, [usize; 4])>,
    sources: Vec<Source>,
    targets: Vec<Target>,
    features: Vec<(FeatureId, f32)>,
    links: Vec<Link>,
}

impl Rules {
    /// Appends a copy of a rule.
    #[inline]
    pub fn push(&mut self, rule: Rule) {
        self.sources.extend_from_slice(rule.source);
        self.targets.extend_from_slice(rule.target);
        self.features.extend_from_slice(rule.features);
        self.links.extend_from_slice(rule.links);
        let ends = [self.sources.len(), self.targets.len(), self.features.len(), self.links.len()];
        self.ends.push((rule.label, ends));
    }

    /// The rule at `index`.
    ///
    /// # Panics
    /// If there is none.
    #[inline]
    pub fn get(&self, index: usize) -> Rule<'_> {
        let starts = index.checked_sub(1).map_or([0; 4], |previous| self.ends[previous].1);
        let (label, ends) = self.ends[index];
        Rule {
            label,
            source: &self.sources[starts[0]..ends[0]],
            target: &self.targets[starts[1]..ends[1]],
            features: &self.features[starts[2]..ends[2]],
            links: &self.links[starts[3]..ends[3]],
        }
    }

    /// Every rule, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Rule<'_>> + Clone {
        (0..self.len()).map(|index| self.get(index))
    }

    /// The number of rules.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// Whether there are no rules.
    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    /// Empties the list and keeps its memory.
    pub fn clear(&mut self) {
        self.ends.clear();
        self.sources.clear();
        self.targets.clear();
        self.features.clear();
        self.links.clear();
    }
}

/// Rules, and the names that they use.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Grammar {
    /// The names.
    pub names: Names,
    /// The rules.
    pub rules: Rules,
}
