//! A rule as a feature sees it: words in place of numbers.

use std::fmt;
use std::ops::Range;

use mori_text::Link;

use crate::ids::{IdVec, TextId};

/// A symbol on either side of a rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Symbol<'a> {
    /// A word, spelled as in the input or the translation.
    Word(&'a str),
    /// A gap, by its place among the gaps of the source side, from 0.
    Gap(usize),
}

/// The sizes of a rule, which a table gives without decoding it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RuleShape {
    pub(crate) source_words: usize,
    pub(crate) target_words: usize,
    /// The number of gaps.
    pub(crate) arity: usize,
}

#[derive(Clone, Copy)]
enum StoredSymbol {
    /// Where the word is in [`RuleTexts::text`].
    Word(u32, u32),
    Gap(u8),
}

#[derive(Clone)]
struct StoredRule {
    source: Range<usize>,
    target: Range<usize>,
    links: Range<usize>,
    is_goal: bool,
}

/// The rules of one sentence, written out in flat arrays.
#[derive(Default)]
pub(crate) struct RuleTexts {
    text: String,
    symbols: Vec<StoredSymbol>,
    links: Vec<Link>,
    rules: IdVec<TextId, StoredRule>,
}

impl RuleTexts {
    pub(crate) fn clear(&mut self) {
        self.text.clear();
        self.symbols.clear();
        self.links.clear();
        self.rules.clear();
    }

    /// Stores one side, which any number of rules may then share.
    pub(crate) fn add_side<'a>(&mut self, side: impl Iterator<Item = Symbol<'a>>) -> Range<usize> {
        let first = self.symbols.len();
        self.symbols.extend(side.map(|symbol| match symbol {
            Symbol::Gap(gap) => StoredSymbol::Gap(gap as u8),
            Symbol::Word(word) => {
                let start = self.text.len() as u32;
                self.text.push_str(word);
                StoredSymbol::Word(start, self.text.len() as u32)
            }
        }));
        first..self.symbols.len()
    }

    pub(crate) fn add_rule(
        &mut self,
        [source, target]: [Range<usize>; 2],
        links: &[Link],
        is_goal: bool,
    ) -> TextId {
        let first = self.links.len();
        self.links.extend_from_slice(links);
        self.rules.push(StoredRule { source, target, links: first..self.links.len(), is_goal })
    }

    pub(crate) fn get(&self, id: TextId) -> Rule<'_> {
        let StoredRule { source, target, links, is_goal } = self.rules[id].clone();
        let (source, target) = (&self.symbols[source], &self.symbols[target]);
        Rule { text: &self.text, source, target, links: &self.links[links], is_goal }
    }
}

/// A rule that a [`Feature`](crate::Feature) is asked to score.
///
/// Features see every rule of a derivation, including glue and the rules that copy unknown
/// words. Together those rules write `<s>`, the translation and `</s>`. The source side of a rule
/// that matches a tree is the words and gaps at its leaves.
#[derive(Clone, Copy)]
pub struct Rule<'a> {
    text: &'a str,
    source: &'a [StoredSymbol],
    target: &'a [StoredSymbol],
    links: &'a [Link],
    is_goal: bool,
}

impl<'a> Rule<'a> {
    /// What the rule matches.
    pub fn source(
        &self,
    ) -> impl ExactSizeIterator<Item = Symbol<'a>> + DoubleEndedIterator + Clone + use<'a> {
        Self::side(self.text, self.source)
    }

    /// What the rule writes.
    pub fn target(
        &self,
    ) -> impl ExactSizeIterator<Item = Symbol<'a>> + DoubleEndedIterator + Clone + use<'a> {
        Self::side(self.text, self.target)
    }

    /// The linked words, as a source and a target position. Positions count gaps too.
    pub fn links(&self) -> impl ExactSizeIterator<Item = (usize, usize)> + Clone + use<'a> {
        self.links.iter().map(|link| (link.source.into(), link.target.into()))
    }

    /// Whether this is the rule that the decoder puts on top of every derivation. It has one gap,
    /// and writes `<s>` and `</s>` around it unless the model's own rules have written them.
    pub fn is_goal(&self) -> bool {
        self.is_goal
    }

    pub(crate) fn shape(&self) -> RuleShape {
        let is_gap = |symbol: &&StoredSymbol| matches!(symbol, StoredSymbol::Gap(_));
        let arity = self.source.iter().filter(is_gap).count();
        RuleShape {
            source_words: self.source.len() - arity,
            target_words: self.target.len() - arity,
            arity,
        }
    }

    fn side(
        text: &'a str,
        symbols: &'a [StoredSymbol],
    ) -> impl ExactSizeIterator<Item = Symbol<'a>> + DoubleEndedIterator + Clone + use<'a> {
        symbols.iter().map(move |symbol| match *symbol {
            StoredSymbol::Word(start, end) => Symbol::Word(&text[start as usize..end as usize]),
            StoredSymbol::Gap(gap) => Symbol::Gap(gap.into()),
        })
    }
}

impl fmt::Debug for Rule<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rule")
            .field("source", &Vec::from_iter(self.source()))
            .field("target", &Vec::from_iter(self.target()))
            .finish_non_exhaustive()
    }
}
