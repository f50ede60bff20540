//! Valence pushdown automata: shift-reduce parsers in which each reduction fills one place.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Display};

use hashbrown::HashSet;
use mori_forest::KBest;
use mori_text::{Vocabulary, WordId};

use super::basic::{BasicGrammar, Node, Steps, TooLarge, type_name};
use super::chart::Rejection;
use super::stacks::{self, Moves};
use super::tree::{LeftRightTree, Valence};
use super::types::{MAX_PLACES, Side, Sides};
use super::{escaped, unescaped};

pub(super) const HEADER: &str = "%pushdown";
const SATURATED: Valence = (0, 0);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct State(WordId);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Symbol(WordId);

/// A part of a run whose net effect on the stack is to push one symbol. The shortest is a single
/// shift. A reduction is stored as the subrun from the state just before it to the state just
/// after.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Subrun {
    from: State,
    symbol: Symbol,
    to: State,
}

/// A nondeterministic automaton whose stack symbols have valences. It is shown as its file.
#[derive(Clone, Debug, Default)]
pub struct Pushdown {
    words: Vocabulary,
    states: Vocabulary,
    symbols: Vocabulary,
    /// One for each of the symbols.
    valences: Vec<Valence>,
    /// The start state. If the file names none, it is the first state that the file mentions.
    start: Option<State>,
    finals: BTreeSet<Symbol>,
    shifts: BTreeMap<WordId, BTreeSet<Subrun>>,
    /// By the symbol with the open place, then by the side of that place and the other symbol.
    reductions: BTreeMap<Symbol, BTreeSet<(Side, Symbol, Subrun)>>,
}

impl Pushdown {
    /// The automaton that accepts the sentences of a grammar. It has one state, and its stack
    /// symbols are types.
    pub fn from_grammar(grammar: &BasicGrammar) -> Self {
        let mut automaton = Self { words: grammar.words.clone(), ..Self::default() };
        let (state, names) = (automaton.state("q"), grammar.atom_names());
        let push = |symbol| Subrun { from: state, symbol, to: state };
        for (Node { word, children }, result) in &grammar.entries {
            let symbol = |automaton: &mut Self, open: Sides<&[WordId]>| {
                let valence = (open[Side::Left].len(), open[Side::Right].len());
                automaton.symbol(&type_name(open, *result, &names), valence)
            };
            let mut open = children.as_slices();
            let mut head = symbol(&mut automaton, open);
            automaton.shifts.entry(*word).or_default().insert(push(head));
            // Places may be filled in any fixed order. Filling the left ones first lets each be
            // reduced as soon as the word is shifted.
            for side in Side::BOTH {
                while let Some(child) = open[side].split_off_first() {
                    let child = automaton.symbol(&names[child.index()], SATURATED);
                    let rest = symbol(&mut automaton, open);
                    automaton.reductions.entry(head).or_default().insert((side, child, push(rest)));
                    head = rest;
                }
            }
        }
        let finals =
            grammar.finals.iter().map(|atom| automaton.symbol(&names[atom.index()], SATURATED));
        automaton.finals = finals.collect();
        automaton
    }

    /// A grammar of the same sentences. Its atoms are the subruns that push a saturated symbol,
    /// and it has an entry for each way in which a shifted symbol can be reduced to one.
    pub fn to_grammar(&self) -> Result<BasicGrammar, TooLarge> {
        let mut grammar = BasicGrammar { words: self.words.clone(), ..BasicGrammar::default() };
        let mut numbers = BTreeMap::new();
        let mut atom = |subrun @ Subrun { from, symbol, to }: Subrun| {
            *numbers.entry(subrun).or_insert_with(|| {
                let mut name = self.symbols.word(symbol.0).to_owned();
                if self.states.len() > 1 {
                    name = format!("{name}.{}.{}", from.0.index(), to.0.index());
                }
                grammar.atoms.intern(&name)
            })
        };
        let bare = |word| Node { word, children: Sides::default() };
        let shifts = self.shifts.iter();
        let mut open: Vec<(Subrun, Node)> = shifts
            .flat_map(|(&word, shifts)| shifts.iter().map(move |&shift| (shift, bare(word))))
            .collect();
        let (mut seen, mut steps) = (HashSet::new(), Steps::default());
        while let Some((head, node)) = open.pop() {
            if self.valence(head.symbol) == SATURATED {
                grammar.entries.insert((node.clone(), atom(head)));
            }
            if self.is_accepting(head) {
                grammar.finals.insert(atom(head));
            }
            for &(side, symbol, reduction) in
                self.reductions.get(&head.symbol).into_iter().flatten()
            {
                for far in (0..self.states.len() as u32).map(|state| State(WordId(state))) {
                    steps.take(1)?;
                    let child = match side {
                        Side::Left => Subrun { from: far, symbol, to: head.from },
                        Side::Right => Subrun { from: head.to, symbol, to: far },
                    };
                    let Some(joined) = join(head, side, child, reduction) else { continue };
                    let mut node = node.clone();
                    node.children[side].push(atom(child));
                    steps.take(8 + node.children[side].len())?;
                    if seen.insert((joined, node.clone())) {
                        open.push((joined, node));
                    }
                }
            }
        }
        Ok(grammar.trimmed())
    }

    /// Whether some run reads the words and leaves one final symbol on the stack. All runs are
    /// followed at once, in cubic time.
    pub fn accepts(&self, words: &[impl AsRef<str>]) -> Result<bool, Rejection> {
        Ok(!self.trees(words, 1)?.is_empty())
    }

    /// Up to `count` of the different trees that those runs build. A shift pushes its word as a tree,
    /// and a reduction makes one tree the outermost child of the other.
    pub fn trees(
        &self,
        words: &[impl AsRef<str>],
        count: usize,
    ) -> Result<Vec<LeftRightTree>, Rejection> {
        let reading = Reading {
            automaton: self,
            words: words.iter().map(|word| self.words.get(word.as_ref())).collect(),
        };
        let (mut forest, alone) = stacks::run(&reading, words.len())?;
        for (_, node) in alone.into_iter().filter(|&(whole, _)| self.is_accepting(whole)) {
            forest.add_edge(Move::Accept, [node]);
        }
        let root = forest.finish_node();
        let build = |edge, below: &[&LeftRightTree]| match *forest.label(edge) {
            Move::Shift(position) => LeftRightTree::leaf(words[position].as_ref().to_owned()),
            Move::Accept => below[0].clone(),
            Move::Reduce(side) => {
                let mut tree = below[0].clone();
                (if side == Side::Left { &mut tree.left } else { &mut tree.right })
                    .push(below[1].clone());
                tree
            }
        };
        let mut best = KBest::distinct(&forest, |_| 0.0, build);
        let tree = |rank| {
            let mut done = Vec::new();
            for edge in best.edges(root, rank)?.into_iter().rev() {
                let below = done.split_off(done.len() - forest.tails(edge).len());
                done.push(build(edge, &Vec::from_iter(below.iter().rev())));
            }
            done.pop()
        };
        Ok((0..count).map_while(tree).collect())
    }

    fn is_accepting(&self, whole: Subrun) -> bool {
        whole.from == self.start.unwrap_or_default() && self.finals.contains(&whole.symbol)
    }

    fn valence(&self, symbol: Symbol) -> Valence {
        self.valences[symbol.0.index()]
    }

    fn state(&mut self, name: &str) -> State {
        State(self.states.intern(name))
    }

    /// The symbol of this name, which gets the valence if it is new.
    fn symbol(&mut self, name: &str, valence: Valence) -> Symbol {
        let symbol = Symbol(self.symbols.intern(name));
        self.valences.resize(self.symbols.len(), valence);
        symbol
    }

    fn subrun(&mut self, from: &str, to: &str, symbol: &str) -> Subrun {
        Subrun {
            from: self.state(from),
            to: self.state(to),
            symbol: self.symbol(symbol, SATURATED),
        }
    }

    pub(super) fn read_line(&mut self, tokens: &[&str]) -> Result<(), String> {
        match *tokens {
            ["%start", _] if self.start.is_some() => return Err("the start is named twice".into()),
            ["%start", state] => self.start = Some(self.state(state)),
            ["%valence", name, left, right] => {
                let count = |text: &str| {
                    let count = text.parse().ok().filter(|&count| count <= MAX_PLACES);
                    count.ok_or_else(|| format!("`{text}` is not a valence from 0 to {MAX_PLACES}"))
                };
                if self.symbols.get(name).is_some() {
                    return Err(format!("give the valence of `{name}` once, before any use"));
                }
                self.symbol(name, (count(left)?, count(right)?));
            }
            ["%final", ref names @ ..] => {
                for name in names {
                    let symbol = self.symbol(name, SATURATED);
                    if self.valence(symbol) != SATURATED {
                        return Err(format!("`{name}` has open places, so it cannot be final"));
                    }
                    self.finals.insert(symbol);
                }
            }
            ["shift", from, word, "->", to, symbol] => {
                let shift = self.subrun(from, to, symbol);
                self.shifts.entry(self.words.intern(unescaped(word))).or_default().insert(shift);
            }
            ["reduce", from, top, below, "->", to, symbol] => {
                let reduction = self.subrun(from, to, symbol);
                let [top, below] = [top, below].map(|name| self.symbol(name, SATURATED));
                let (left, right) = self.valence(reduction.symbol);
                let (head, side, child) = match (self.valence(top), self.valence(below)) {
                    (SATURATED, open) if open == (left, right + 1) => (below, Side::Right, top),
                    (open, SATURATED) if open == (left + 1, right) => (top, Side::Left, below),
                    (top, below) => {
                        return Err(format!(
                            "the valences {top:?} on top of {below:?} do not reduce to {:?}",
                            (left, right)
                        ));
                    }
                };
                self.reductions.entry(head).or_default().insert((side, child, reduction));
            }
            _ => {
                return Err("expected `shift STATE WORD -> STATE SYMBOL`, `reduce STATE TOP BELOW \
                     -> STATE SYMBOL`, `%valence SYMBOL LEFT RIGHT`, `%start STATE` or `%final SYMBOLS`"
                    .into());
            }
        }
        Ok(())
    }
}

enum Move {
    Shift(usize),
    Reduce(Side),
    Accept,
}

/// An automaton on one sentence.
struct Reading<'a> {
    automaton: &'a Pushdown,
    words: Vec<Option<WordId>>,
}

impl Moves for Reading<'_> {
    type Symbol = Subrun;
    type Step = Move;

    fn shift(&self, position: usize) -> Vec<(Subrun, Move)> {
        let shifts = self.words[position].and_then(|word| self.automaton.shifts.get(&word));
        shifts.into_iter().flatten().map(|&shift| (shift, Move::Shift(position))).collect()
    }

    fn reduce(&self, head: Subrun, side: Side, child: Subrun) -> Vec<(Subrun, Move)> {
        let reductions = self.automaton.reductions.get(&head.symbol).into_iter().flatten();
        let fitting = reductions.filter(|&&(own, symbol, _)| (own, symbol) == (side, child.symbol));
        fitting
            .filter_map(|own| Some((join(head, side, child, own.2)?, Move::Reduce(side))))
            .collect()
    }
}

/// Two neighbouring subruns and the reduction of their symbols as one, if their states meet.
fn join(head: Subrun, side: Side, child: Subrun, reduction: Subrun) -> Option<Subrun> {
    let (first, second) = if side == Side::Left { (child, head) } else { (head, child) };
    (first.to == second.from && second.to == reduction.from)
        .then_some(Subrun { from: first.from, ..reduction })
}

impl Display for Pushdown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (state, name) =
            (|id: State| self.states.word(id.0), |id: Symbol| self.symbols.word(id.0));
        writeln!(f, "{HEADER}")?;
        if !self.states.is_empty() {
            writeln!(f, "%start {}", state(self.start.unwrap_or_default()))?;
        }
        self.finals.iter().try_for_each(|&symbol| writeln!(f, "%final {}", name(symbol)))?;
        for (symbol, &valence @ (left, right)) in self.symbols.words().zip(&self.valences) {
            if valence != SATURATED {
                writeln!(f, "%valence {symbol} {left} {right}")?;
            }
        }
        for (&word, shifts) in &self.shifts {
            let word = escaped(self.words.word(word));
            for &Subrun { from, symbol, to } in shifts {
                writeln!(f, "shift {} {word} -> {} {}", state(from), state(to), name(symbol))?;
            }
        }
        for (&head, reductions) in &self.reductions {
            for &(side, child, Subrun { from, symbol, to }) in reductions {
                let [top, below] = if side == Side::Left { [head, child] } else { [child, head] };
                let [top, below, symbol] = [top, below, symbol].map(name);
                writeln!(f, "reduce {} {top} {below} -> {} {symbol}", state(from), state(to))?;
            }
        }
        Ok(())
    }
}
