//! CKY over types. An item is a span, a type and the morphemes that are still pending, so the
//! chart is cubic in the sentence however many trees it holds.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;

use hashbrown::HashSet;
use mori_forest::{Forest, NodeId};
use mori_text::WordId;
use smallvec::{SmallVec, smallvec};

use super::analysis::{Parse, Step};
use super::lexicon::{Lexicon, Pending};
use super::types::{Side, TypeId};

/// The longest sentence, in words.
pub const MAX_WORDS: usize = 250;
/// About half a gigabyte.
pub(super) const MAX_EDGES: usize = 12_000_000;
const TYPES_SHOWN: usize = 3;

/// Why a sentence has no analysis.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Rejection {
    /// The lexicon lacks these words.
    #[error("the lexicon lacks `{}`", .0.join("`, `"))]
    UnknownWords(Vec<String>),
    /// The types do not reduce to a final one. These are the longest parts that do reduce, from
    /// left to right, each with its types.
    #[error("no analysis; the longest parts are {}", describe(.0))]
    NoAnalysis(Vec<(String, Vec<String>)>),
    /// There are no words.
    #[error("the sentence is empty")]
    Empty,
    /// There are more than [`MAX_WORDS`] words.
    #[error("the sentence is longer than the limit of {MAX_WORDS} words")]
    TooLong,
    /// The chart would not fit in memory.
    #[error("the chart is larger than the limit of {MAX_EDGES} edges")]
    TooLarge,
}

fn describe(parts: &[(String, Vec<String>)]) -> String {
    let part = |(words, types): &(String, Vec<String>)| match types.len() {
        0 => format!("[{words}]"),
        1..=TYPES_SHOWN => format!("[{words} : {}]", types.join(" | ")),
        _ => format!("[{words} : {} | …]", types[..TYPES_SHOWN].join(" | ")),
    };
    parts.iter().map(part).collect::<Vec<_>>().join(" ")
}

#[derive(Clone, Copy)]
struct Item<'a> {
    kind: TypeId,
    pending: Pending<'a>,
    node: NodeId,
}

impl Item<'_> {
    fn is_whole(&self) -> bool {
        self.pending.0.iter().all(|morphemes| morphemes.is_empty())
    }
}

type Edges = Vec<(Step, SmallVec<[NodeId; 2]>)>;

/// The edges of one span. Items with more morphemes pending come first, as the others are made
/// from them.
#[derive(Default)]
struct Agenda<'a>(BTreeMap<(Reverse<usize>, TypeId, Pending<'a>), Edges>);

impl<'a> Agenda<'a> {
    fn edges(&mut self, kind: TypeId, pending: Pending<'a>) -> &mut Edges {
        let count = pending.0.iter().map(|morphemes| morphemes.len()).sum();
        self.0.entry((Reverse(count), kind, pending)).or_default()
    }
}

struct Chart<'a> {
    lexicon: &'a Lexicon,
    forest: Forest<Step>,
    /// By start, then by length less one.
    cells: Vec<Vec<Vec<Item<'a>>>>,
}

impl Lexicon {
    /// Finds every analysis of a sentence, such as [`split`](Self::split) gives.
    pub fn parse(&self, words: &[impl AsRef<str>]) -> Result<Parse<'_>, Rejection> {
        let words: Vec<&str> = words.iter().map(AsRef::as_ref).collect();
        let ids = self.look_up(&words)?;
        let cells = vec![Vec::new(); words.len()];
        let mut chart = Chart { lexicon: self, forest: Forest::default(), cells };
        for (position, &word) in ids.iter().enumerate() {
            chart.add_word(position, word);
        }
        for length in 2..=words.len() {
            for start in 0..=words.len() - length {
                chart.add_span(start..start + length);
                if chart.forest.edge_count() > MAX_EDGES {
                    return Err(Rejection::TooLarge);
                }
            }
        }
        let is_final = |item: &Item| item.is_whole() && self.finals.contains(&item.kind);
        let finals: Vec<Item> =
            chart.cell(0..words.len()).iter().copied().filter(is_final).collect();
        if finals.is_empty() {
            return Err(Rejection::NoAnalysis(chart.longest_parts(&words, 0..words.len())));
        }
        finals.iter().for_each(|item| _ = chart.forest.add_edge(Step::Goal, [item.node]));
        let root = chart.forest.finish_node();
        Ok(Parse { lexicon: self, words: ids, forest: chart.forest, root })
    }

    pub(super) fn look_up(&self, words: &[&str]) -> Result<Vec<WordId>, Rejection> {
        if words.is_empty() || words.len() > MAX_WORDS {
            return Err(if words.is_empty() { Rejection::Empty } else { Rejection::TooLong });
        }
        words.iter().map(|word| self.words.get(word)).collect::<Option<_>>().ok_or_else(|| {
            let is_new = |&(index, word): &(usize, &&str)| {
                self.words.get(word).is_none() && !words[..index].contains(word)
            };
            let unknown = words.iter().enumerate().filter(is_new);
            Rejection::UnknownWords(unknown.map(|(_, &word)| word.to_owned()).collect())
        })
    }
}

impl<'a> Chart<'a> {
    fn cell(&self, span: Range<usize>) -> &[Item<'a>] {
        &self.cells[span.start][span.len() - 1]
    }

    fn add_word(&mut self, position: usize, word: WordId) {
        let mut agenda = Agenda::default();
        for (stem, pending, entry) in self.lexicon.readings(word) {
            let (kind, score) = (entry.kind, entry.score);
            let step = Step::Word { position: position as u16, stem, kind, score };
            agenda.edges(kind, pending).push((step, smallvec![]));
        }
        self.finish_cell(position, agenda);
    }

    fn add_span(&mut self, span: Range<usize>) {
        let (mut agenda, lexicon) = (Agenda::default(), self.lexicon);
        let mut attach = |head: &Item<'a>, side: Side, child: &Item| {
            if !head.pending[side].is_empty() || !child.is_whole() {
                return;
            }
            for (kind, step) in lexicon.attachments(head.kind, side, child.kind) {
                agenda.edges(kind, head.pending).push((step, smallvec![head.node, child.node]));
            }
        };
        for middle in span.start + 1..span.end {
            for left in self.cell(span.start..middle) {
                for right in self.cell(middle..span.end) {
                    attach(left, Side::Right, right);
                    attach(right, Side::Left, left);
                }
            }
        }
        self.finish_cell(span.start, agenda);
    }

    fn finish_cell(&mut self, start: usize, mut agenda: Agenda<'a>) {
        let mut items = Vec::new();
        while let Some(((_, kind, pending), edges)) = agenda.0.pop_first() {
            edges.into_iter().for_each(|(step, tails)| _ = self.forest.add_edge(step, tails));
            let node = self.forest.finish_node();
            items.push(Item { kind, pending, node });
            for next in self.lexicon.inflections(kind, pending) {
                agenda.edges(next.result, next.pending).push((next.step(), smallvec![node]));
            }
        }
        self.cells[start].push(items);
    }

    /// The longest phrase within `span`, between the longest parts of what is left on each side.
    fn longest_parts(&self, words: &[&str], span: Range<usize>) -> Vec<(String, Vec<String>)> {
        let mut spans = (1..=span.len())
            .rev()
            .flat_map(|length| (span.start..=span.end - length).map(move |at| at..at + length));
        let Some(longest) =
            spans.find(|span| span.len() == 1 || !self.cell(span.clone()).is_empty())
        else {
            return Vec::new();
        };
        // The types that are nearest to being finished say most about what is missing.
        let types = &self.lexicon.types;
        let mut items = self.cell(longest.clone()).to_vec();
        items.sort_by_key(|item| {
            (!item.is_whole(), types.valence(item.kind).0.iter().sum::<usize>())
        });
        let mut seen = HashSet::new();
        items.retain(|item| seen.insert(item.kind));
        let names = items.iter().map(|item| types.name(item.kind).to_owned()).collect();

        let mut parts = self.longest_parts(words, span.start..longest.start);
        parts.push((words[longest.clone()].join(" "), names));
        parts.extend(self.longest_parts(words, longest.end..span.end));
        parts
    }
}
