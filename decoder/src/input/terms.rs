//! The terms of an input, as a source of rules.

use std::ops::Range;

use mori_text::{Result, split_words, unescape};

use crate::features::{MARKUP, Symbol};
use crate::rule_source::{InputRules, NewRule, RuleSource};

/// A translation that the input proposes for some of its words.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Term {
    pub(crate) words: Range<u32>,
    /// Escaped words.
    pub(crate) target: String,
    pub(crate) log_probability: f32,
    /// Whether the grammars may not touch those words.
    pub(crate) exclusive: bool,
}

/// Each term is a rule without gaps, in which every word is linked to every other.
pub(crate) struct Terms<'a>(pub(crate) &'a [Term]);

impl RuleSource for Terms<'_> {
    fn add_rules(&self, _: &[&str], rules: &mut InputRules) -> Result<()> {
        self.0.iter().try_for_each(|term| {
            let target: Vec<Symbol> =
                split_words(&term.target).map(|word| Symbol::Word(unescape(word))).collect();
            let links: Vec<(usize, usize)> = (0..term.words.len())
                .flat_map(|source| (0..target.len()).map(move |target| (source, target)))
                .collect();
            let features = [(MARKUP, term.log_probability)];
            let rule = NewRule::new(&target).features(&features).links(&links);
            rules.add_at(term.words.start as usize..term.words.end as usize, &[], rule)
        })
    }
}
