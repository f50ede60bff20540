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
pub(crate) struct Terms<'a> {
    pub(crate) terms: &'a [Term],
    /// The features that share a term's log probability. With none, it is [`MARKUP`].
    pub(crate) features: &'a [String],
}

impl RuleSource for Terms<'_> {
    fn add_rules(&self, _: &[&str], rules: &mut InputRules) -> Result<()> {
        let mut names: Vec<&str> = self.features.iter().map(String::as_str).collect();
        names.extend(names.is_empty().then_some(MARKUP));
        self.terms.iter().try_for_each(|term| {
            let target: Vec<Symbol> =
                split_words(&term.target).map(|word| Symbol::Word(unescape(word))).collect();
            let links: Vec<(usize, usize)> = (0..term.words.len())
                .flat_map(|source| (0..target.len()).map(move |target| (source, target)))
                .collect();
            let share = term.log_probability / names.len() as f32;
            let features: Vec<_> = names.iter().map(|&name| (name, share)).collect();
            let rule = NewRule::new(&target).features(&features).links(&links);
            rules.add_at(term.words.start as usize..term.words.end as usize, &[], rule)
        })
    }
}
