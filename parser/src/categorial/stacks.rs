//! All the runs of a shift-reduce automaton at once, building their trees as they read.
//!
//! The stacks share their parts, as in Tomita's parser. A symbol on them is known by the words that
//! it covers, and what may lie under it is any symbol that ended where it starts. Each symbol is a
//! node of a forest, so a sentence takes cubic time however many runs it has.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use mori_forest::{Forest, NodeId};
use smallvec::{SmallVec, smallvec};

use super::chart::{MAX_EDGES, MAX_WORDS, Rejection};
use super::types::Side;

/// What an automaton may do with the top of its stack.
pub(super) trait Moves {
    type Symbol: Copy + Ord;
    /// What a move does to the trees.
    type Step;

    /// The symbols that the word at a position may push.
    fn shift(&self, position: usize) -> Vec<(Self::Symbol, Self::Step)>;

    /// The symbols that may replace the top two, when `child` lies on `side` of `head`.
    fn reduce(
        &self,
        head: Self::Symbol,
        side: Side,
        child: Self::Symbol,
    ) -> Vec<(Self::Symbol, Self::Step)>;

    /// Those that may replace the top one. They must sort after it.
    fn rewrite(&self, _top: Self::Symbol) -> Vec<(Self::Symbol, Self::Step)> {
        Vec::new()
    }
}

/// The forest of all runs, in which the first tail of an edge is its head. With it come the symbols
/// that can be left alone on the stack.
pub(super) type Runs<M> = (Forest<<M as Moves>::Step>, Vec<(<M as Moves>::Symbol, NodeId)>);

pub(super) fn run<M: Moves>(moves: &M, words: usize) -> Result<Runs<M>, Rejection> {
    if words > MAX_WORDS {
        return Err(Rejection::TooLong);
    }
    // For each position, the symbols that can be on top there, each with where it starts.
    let (mut tops, mut forest) =
        (vec![Vec::<(usize, M::Symbol, NodeId)>::new()], Forest::default());
    for position in 0..words {
        let mut open = BTreeMap::<_, Vec<(M::Step, SmallVec<[NodeId; 2]>)>>::new();
        for (symbol, step) in moves.shift(position) {
            open.entry((Reverse(position), symbol)).or_default().push((step, smallvec![]));
        }
        let mut found = Vec::new();
        while let Some(((Reverse(start), top), edges)) = open.pop_first() {
            edges.into_iter().for_each(|(step, tails)| _ = forest.add_edge(step, tails));
            let node = forest.finish_node();
            if forest.edge_count() > MAX_EDGES {
                return Err(Rejection::TooLarge);
            }
            found.push((start, top, node));
            let mut push = |start, results: Vec<(M::Symbol, M::Step)>, tails: &[NodeId]| {
                for (symbol, step) in results {
                    open.entry((Reverse(start), symbol)).or_default().push((step, tails.into()));
                }
            };
            push(start, moves.rewrite(top), &[node]);
            for &(earlier, below, under) in &tops[start] {
                push(earlier, moves.reduce(below, Side::Right, top), &[under, node]);
                push(earlier, moves.reduce(top, Side::Left, below), &[node, under]);
            }
        }
        tops.push(found);
    }
    let alone = tops[words].iter().filter(|(start, ..)| *start == 0);
    Ok((forest, alone.map(|&(_, symbol, node)| (symbol, node)).collect()))
}
