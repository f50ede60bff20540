//! The tags, brackets and quotes of a sentence, as one tree.

use std::ops::Range;

use crate::codes::Role;
use crate::unit::Mark;
use crate::word::{Kind, Word};

/// What stands at one end of a span.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Edge {
    /// A tag or the like, by its place among the sentence's marks.
    Mark(usize),
    /// A bracket or a quote, by its place among the words.
    Word(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Shape {
    Pair(Edge, Edge),
    /// Its end is elsewhere or nowhere, so it runs to the end of its parent.
    Opened(Edge),
    /// Likewise, it runs from the start of its parent.
    Closed(Edge),
    Point(Edge),
    Sentence,
}

#[derive(Clone, Debug)]
pub(crate) struct Span {
    pub(crate) shape: Shape,
    /// Its own brackets or quotes are among them.
    pub(crate) words: Range<usize>,
    /// By their places among the sentence's spans, in order.
    pub(crate) children: Vec<usize>,
}

impl Span {
    pub(crate) fn edges(&self) -> [Option<Edge>; 2] {
        match self.shape {
            Shape::Pair(open, close) => [Some(open), Some(close)],
            Shape::Opened(open) | Shape::Point(open) => [Some(open), None],
            Shape::Closed(close) => [None, Some(close)],
            Shape::Sentence => [None, None],
        }
    }

    /// Its words, without its own brackets or quotes.
    pub(crate) fn inside(&self) -> Range<usize> {
        let [open, close] =
            self.edges().map(|edge| usize::from(matches!(edge, Some(Edge::Word(_)))));
        self.words.start + open..self.words.end - close
    }
}

struct Tree<'a> {
    words: &'a [Word],
    spans: Vec<Span>,
    /// The spans that have not ended, from the sentence inwards.
    open: Vec<usize>,
}

pub(crate) fn nest(words: &[Word], marks: &[Mark]) -> Vec<Span> {
    let sentence = Span { shape: Shape::Sentence, words: 0..words.len(), children: Vec::new() };
    let mut tree = Tree { words, spans: vec![sentence], open: vec![0] };
    let mut marks = marks.iter().enumerate().peekable();
    for position in 0..=words.len() {
        while let Some((index, mark)) = marks.next_if(|(_, mark)| mark.position == position) {
            match mark.role {
                Role::Open => tree.start(Edge::Mark(index), position),
                Role::Close => tree.end_tag(Edge::Mark(index), position),
                _ => _ = tree.add(Shape::Point(Edge::Mark(index)), position..position),
            }
        }
        match words.get(position).map(|word| word.kind) {
            Some(Kind::Open(_)) => tree.start(Edge::Word(position), position),
            Some(Kind::Close(_)) => tree.end_delimiter(position),
            _ => {}
        }
    }
    tree.spans
}

impl Tree<'_> {
    fn innermost(&self) -> usize {
        self.open[self.open.len() - 1]
    }

    fn add(&mut self, shape: Shape, words: Range<usize>) -> usize {
        let (parent, index) = (self.innermost(), self.spans.len());
        self.spans.push(Span { shape, words, children: Vec::new() });
        self.spans[parent].children.push(index);
        index
    }

    fn start(&mut self, edge: Edge, position: usize) {
        let index = self.add(Shape::Opened(edge), position..self.words.len());
        self.open.push(index);
    }

    /// What opened the span at this depth.
    fn opener(&self, depth: usize) -> Option<Edge> {
        self.spans[self.open[depth]].edges()[0]
    }

    /// Ends all the spans below a depth at `position`.
    fn end_below(&mut self, depth: usize, position: usize) {
        for index in self.open.split_off(depth + 1) {
            self.spans[index].words.end = position;
        }
    }

    /// Pairs a closing edge with the span at `depth`, or makes it the end of all so far.
    fn end(&mut self, depth: Option<usize>, edge: Edge, position: usize) {
        let end = position + usize::from(matches!(edge, Edge::Word(_)));
        if let Some((depth, opener)) = depth.and_then(|depth| Some((depth, self.opener(depth)?))) {
            self.end_below(depth, position);
            let span = &mut self.spans[self.open[depth]];
            (span.shape, span.words.end) = (Shape::Pair(opener, edge), end);
            self.open.pop();
        } else {
            let parent = self.innermost();
            let children = std::mem::take(&mut self.spans[parent].children);
            let index = self.add(Shape::Closed(edge), self.spans[parent].inside().start..end);
            self.spans[index].children = children;
        }
    }

    /// Tags are well nested already, so this one ends the innermost that is open.
    fn end_tag(&mut self, edge: Edge, position: usize) {
        let depth =
            (1..self.open.len()).rfind(|&depth| matches!(self.opener(depth), Some(Edge::Mark(_))));
        if depth.is_none() {
            self.end_below(0, position);
        }
        self.end(depth, edge, position);
    }

    /// A bracket or a quote pairs only with one inside the same tags.
    fn end_delimiter(&mut self, position: usize) {
        let openers = (1..self.open.len()).rev().map_while(|depth| match self.opener(depth)? {
            Edge::Word(word) => Some((depth, self.words[word].kind)),
            Edge::Mark(_) => None,
        });
        let matches = |kind| matches!((kind, self.words[position].kind), (Kind::Open(a), Kind::Close(b)) if a == b);
        let depth = openers.into_iter().find(|&(_, kind)| matches(kind)).map(|(depth, _)| depth);
        self.end(depth, Edge::Word(position), position);
    }
}
