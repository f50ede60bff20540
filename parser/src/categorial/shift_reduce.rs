//! A lexicon as a pushdown automaton, whose stack symbols are its types.
//!
//! Unlike the one that [`Pushdown`](super::Pushdown) writes to a file, it knows arrows and inflected
//! forms, so it builds the very trees of the chart parser.

use std::cmp::Reverse;

use mori_text::WordId;

use super::analysis::{Parse, Step};
use super::chart::Rejection;
use super::lexicon::{Lexicon, Pending};
use super::stacks::{self, Moves};
use super::types::{Side, TypeId};

/// A type with the morphemes that are still to join it, after their number.
type Symbol<'a> = (Reverse<usize>, TypeId, Pending<'a>);

fn symbol(kind: TypeId, pending: Pending<'_>) -> Symbol<'_> {
    (Reverse(pending.0.iter().map(|morphemes| morphemes.len()).sum()), kind, pending)
}

struct Sentence<'a> {
    lexicon: &'a Lexicon,
    words: Vec<WordId>,
}

impl<'a> Moves for Sentence<'a> {
    type Symbol = Symbol<'a>;
    type Step = Step;

    fn shift(&self, position: usize) -> Vec<(Symbol<'a>, Step)> {
        let readings = self.lexicon.readings(self.words[position]);
        Vec::from_iter(readings.map(|(stem, pending, entry)| {
            let (position, kind, score) = (position as u16, entry.kind, entry.score);
            (symbol(kind, pending), Step::Word { position, stem, kind, score })
        }))
    }

    fn reduce(
        &self,
        (_, head, pending): Symbol<'a>,
        side: Side,
        child: Symbol<'a>,
    ) -> Vec<(Symbol<'a>, Step)> {
        let (Reverse(0), child, _) = child else { return Vec::new() };
        let attachments =
            self.lexicon.attachments(head, side, child).filter(|_| pending[side].is_empty());
        attachments.map(|(kind, step)| (symbol(kind, pending), step)).collect()
    }

    fn rewrite(&self, (_, kind, pending): Symbol<'a>) -> Vec<(Symbol<'a>, Step)> {
        let inflections = self.lexicon.inflections(kind, pending);
        inflections.map(|next| (symbol(next.result, next.pending), next.step())).collect()
    }
}

impl Lexicon {
    /// Finds what [`parse`](Self::parse) does, by shifts and reductions from left to right.
    pub fn parse_by_pushdown(&self, words: &[impl AsRef<str>]) -> Result<Parse<'_>, Rejection> {
        let words: Vec<&str> = words.iter().map(AsRef::as_ref).collect();
        let sentence = Sentence { lexicon: self, words: self.look_up(&words)? };
        let (mut forest, mut alone) = stacks::run(&sentence, words.len())?;
        alone.retain(|((pending, kind, _), _)| pending.0 == 0 && self.finals.contains(kind));
        if alone.is_empty() {
            // The chart says which parts have an analysis.
            return Err(self.parse(&words).err().unwrap_or(Rejection::NoAnalysis(Vec::new())));
        }
        alone.into_iter().for_each(|(_, node)| _ = forest.add_edge(Step::Goal, [node]));
        let root = forest.finish_node();
        Ok(Parse { lexicon: self, words: sentence.words, forest, root })
    }
}
