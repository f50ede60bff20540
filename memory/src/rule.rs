//! The rules that a memory makes for one sentence.

use std::ops::Range;

use mori_decoder::{InputRules, NewRule, RuleSource, Symbol};
use mori_text::Result;

/// The most symbols that the decoder takes on one side of a rule.
const MAX_SYMBOLS: usize = 1000;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Target {
    Word(String),
    Gap(usize),
}

/// A rule for one span of the sentence.
#[derive(Clone, Debug, Default)]
pub(crate) struct SpanRule {
    pub(crate) span: Range<usize>,
    pub(crate) gaps: Vec<Range<usize>>,
    pub(crate) target: Vec<Target>,
    /// Positions along the rule's own sides.
    pub(crate) links: Vec<(usize, usize)>,
    pub(crate) features: Vec<(&'static str, f32)>,
}

impl SpanRule {
    /// The same rule, with pieces in place of each target word.
    pub(crate) fn split(&self, pieces: impl Fn(&str) -> Vec<String>) -> Self {
        let (mut target, mut links) = (Vec::new(), Vec::new());
        for (at, symbol) in self.target.iter().enumerate() {
            let first = target.len();
            match symbol {
                Target::Word(word) => target.extend(pieces(word).into_iter().map(Target::Word)),
                gap => target.push(gap.clone()),
            }
            for &(from, _) in self.links.iter().filter(|link| link.1 == at) {
                links.extend((first..target.len()).map(|to| (from, to)));
            }
        }
        if target.len() > MAX_SYMBOLS {
            self.clone()
        } else {
            Self { target, links, ..self.clone() }
        }
    }
}

#[derive(Debug, Default)]
pub(crate) struct SpanRules(pub(crate) Vec<SpanRule>);

impl RuleSource for SpanRules {
    fn add_rules(&self, _: &[&str], rules: &mut InputRules) -> Result<()> {
        let mut target = Vec::new();
        self.0.iter().try_for_each(|own| {
            target.clear();
            target.extend(own.target.iter().map(|symbol| match symbol {
                Target::Word(word) => Symbol::Word(word),
                Target::Gap(gap) => Symbol::Gap(*gap),
            }));
            let rule = NewRule::new(&target).features(&own.features).links(&own.links);
            rules.add_at(own.span.clone(), &own.gaps, rule)
        })
    }
}
