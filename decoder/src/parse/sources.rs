//! Brings the rules that sources make for one input into the parse.

use std::ops::Range;

use hashbrown::DefaultHashBuilder;
use indexmap::IndexMap;
use mori_forest::NodeId;
use mori_text::{Error, Result, WordId};

use super::parser::{Parser, Prefix, SpanRules, Step, Trie};
use crate::chart::Matched;
use crate::ids::{ArcId, BundleId, Id, IdRange, PrefixId};
use crate::input::Terms;
use crate::rule_source::{InputRule, InputRules, Placement, RuleSource};

impl Parser<'_> {
    /// Asks the input's terms and every attached source for rules, and readies them for matching.
    pub(super) fn ask_sources(&mut self) -> Result<()> {
        let (model, input) = (self.model, self.input);
        let mut sources = model.attached.sources.iter().chain(&input.attached.sources).peekable();
        if input.terms.is_empty() && sources.peek().is_none() {
            return Ok(());
        }
        let words: Vec<&str> = input.words().collect();
        let mut made = InputRules::new(&model.features, (!input.is_lattice).then_some(words.len()));
        made.are_terms = true;
        Terms { terms: &input.terms, features: &model.config.input.term_features }
            .add_rules(&words, &mut made)?;
        made.are_terms = false;
        for source in sources {
            made.max_span = source.max_span();
            source.add_rules(&words, &mut made)?;
        }
        if !model.matches_strings() && made.rules.len() > input.terms.len() {
            let cause = "the model's rules match trees, so a source cannot make rules for strings";
            return Err(Error::in_file("input", cause));
        }

        let mut sides: IndexMap<&Placement, Vec<&InputRule>, DefaultHashBuilder> =
            IndexMap::default();
        made.rules.iter().for_each(|rule| sides.entry(&rule.placement).or_default().push(rule));
        let vocabulary = self.add_vocabulary(|word| made.words.get(word));
        for (placement, rules) in sides {
            let first = self.rules.bundles.next_id();
            for (label, _) in model.unknown_labels() {
                self.rules.add_input_rules(model, label, &rules, &made.words)?;
            }
            let bundles = self.rules.bundles.since(first);
            match placement {
                Placement::Pattern { symbols, max_span } => {
                    let root = self.root_for(vocabulary, *max_span);
                    self.add_pattern(root, symbols, bundles);
                }
                Placement::Span { words, gaps, is_term } => {
                    let is_taken = |word: u32| {
                        input.is_reserved(word) && !gaps.iter().any(|gap| gap.contains(&word))
                    };
                    if *is_term || !words.clone().any(is_taken) {
                        self.add_span_rules(words, gaps, bundles);
                    }
                }
            }
        }
        self.buffers.span_rules.sort_by_key(|rules| (rules.words.start, rules.words.end));
        Ok(())
    }

    /// Patterns with the same span limit share a trie.
    fn root_for(&mut self, vocabulary: usize, max_span: usize) -> PrefixId {
        let own = &self.buffers.tries[self.model.tables.len()..];
        if let Some(trie) = own.iter().find(|trie| trie.max_span == max_span) {
            return trie.root;
        }
        let root = self.buffers.prefixes.push(Prefix::default());
        self.buffers.tries.push(Trie { root, vocabulary, max_span, anchored: false });
        root
    }

    fn add_pattern(
        &mut self,
        mut at: PrefixId,
        symbols: &[Option<WordId>],
        bundles: IdRange<BundleId>,
    ) {
        let (prefixes, steps) = (&mut self.buffers.prefixes, &mut self.buffers.steps);
        for &symbol in symbols {
            prefixes[at].has_children = true;
            prefixes[at].has_gap_child |= symbol.is_none();
            let next = steps.entry(symbol.map_or(Step::AnyGap, Step::Word).key(at)).or_default();
            at = *next.get_or_insert_with(|| prefixes.push(Prefix::default()));
        }
        (prefixes[at].has_rules, prefixes[at].bundles) = (true, Some(bundles));
    }

    fn add_span_rules(
        &mut self,
        words: &Range<u32>,
        gaps: &[Range<u32>],
        bundles: IdRange<BundleId>,
    ) {
        let offset = self.chart.lattice.offset;
        let shifted = |span: &Range<u32>| span.start + offset..span.end + offset;
        let (words, gaps) = (shifted(words), gaps.iter().map(shifted).collect());
        self.buffers.span_rules.push(SpanRules { words, gaps, bundles });
    }

    /// The indexes in [`span_rules`](super::Buffers::span_rules) of those from `start`.
    pub(super) fn span_rules_from(&self, start: u32) -> Range<usize> {
        let before = |at| self.buffers.span_rules.partition_point(|rules| rules.words.start < at);
        before(start)..before(start + 1)
    }

    /// Matches the span rules at `index` from `position` on, with every choice of nodes for their
    /// gaps. The shorter spans within theirs must be finished.
    pub(super) fn match_span_rules(&mut self, index: usize, position: u32) {
        let SpanRules { words, gaps, bundles } = &self.buffers.span_rules[index];
        let (gap, end, bundles) =
            (gaps.iter().find(|gap| gap.start >= position).cloned(), words.end, *bundles);
        let depth = self.buffers.path.len();
        // In a sentence, the arc that leaves a position has that position's number.
        let own = position..gap.as_ref().map_or(end, |gap| gap.start);
        self.buffers.path.extend(own.map(|word| Matched::Word(ArcId::new(word as usize))));
        match gap {
            None if self.respects_zones(end) => {
                self.add_matches(bundles, end, self.covered_by_gaps())
            }
            None => {}
            Some(gap) => {
                for node in self.buffers.spans[gap.start as usize].clone() {
                    let item = self.chart.items[node];
                    if item.end == gap.end && self.model.is_phrase(item.label) {
                        self.buffers.path.push(Matched::Node(NodeId::new(node)));
                        self.match_span_rules(index, gap.end);
                        self.buffers.path.pop();
                    }
                }
            }
        }
        self.buffers.path.truncate(depth);
    }
}
