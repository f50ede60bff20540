//! Parsing a sentence pair with a synchronous grammar, as two monolingual parses (Dyer 2010).
//!
//! Source spans are taken shortest first. Each source side that matches one has its target side
//! matched everywhere in the target, over the target spans that its gaps are known to have. So only
//! items that derive words of both sentences are ever made. With two gaps a rule, that is O(n⁶) at worst.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;

use hashbrown::HashMap;
use mori_forest::{CyclicBuilder, CyclicForest, EdgeId, NodeId};
use mori_text::{Link, WordId, escape, escape_parentheses};

use crate::{Grammar, Label, Source, Target};

/// About half a gigabyte, and some seconds.
const MAX_EDGES: usize = 5_000_000;
const MAX_STEPS: usize = 200_000_000;
const MAX_WORDS: [usize; 2] = [250, 2000];

/// A pair has too many words or too many derivations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TooLarge;

impl fmt::Display for TooLarge {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [source, target] = MAX_WORDS;
        write!(
            f,
            "a pair is limited to {source} and {target} words, {MAX_EDGES} edges and {MAX_STEPS} steps"
        )
    }
}

impl std::error::Error for TooLarge {}

/// A grammar with its source sides in a trie. Prefix 0 is the empty one.
///
/// ```
/// use mori_grammar::{Biparser, Grammar, TextFormat};
/// use mori_text::LineReader;
///
/// let rules = "[VP] ||| [NP,1] を [V,2] ||| [V,2] [NP,1] \n [NP] ||| ドア ||| the door \n [V] ||| 開けた ||| opened";
/// let grammar = Grammar::read(&mut LineReader::from_text("rules", rules)?, &TextFormat::hiero())?;
/// let (goal, biparser) = (grammar.rules.get(0).label, Biparser::new(&grammar));
/// let forest = biparser.parse(goal, &["ドア", "を", "開けた"], &["opened", "the", "door"])?.unwrap();
/// let (_, edges) = &forest.k_best(1, 100, |_| 0.0)?[0];
/// assert_eq!(biparser.derivation(&forest, edges).trees[1], "(VP:0 (V:2 opened) (NP:1 the door))");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Biparser<'a> {
    grammar: &'a Grammar,
    steps: HashMap<(usize, Source), usize>,
    /// For each prefix, the rules whose source side it is.
    rules: Vec<Vec<usize>>,
}

/// One derivation of a pair.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct PairDerivation {
    /// That of the source and that of the target, in brackets. Partners have the same number.
    pub trees: [String; 2],
    /// Those of the rules, sorted. A rule that has none links all its words.
    pub links: Vec<Link>,
}

/// The items of one label over one source span: for each start in the target, each end with its node.
type Spans = BTreeMap<usize, BTreeMap<usize, NodeId>>;
type Cell = BTreeMap<Label, Spans>;

/// A rule over a span of the target.
struct Match {
    rule: usize,
    target: Range<usize>,
    tails: Vec<NodeId>,
}

/// The matching of rules over one span of the source.
struct Matcher<'a> {
    biparser: &'a Biparser<'a>,
    sides: &'a [Vec<Option<WordId>>; 2],
    steps: &'a mut usize,
    found: Vec<Match>,
}

impl<'a> Biparser<'a> {
    /// Indexes a grammar.
    pub fn new(grammar: &'a Grammar) -> Self {
        let (mut steps, mut rules) = (HashMap::new(), vec![Vec::new()]);
        for (number, rule) in grammar.rules.iter().enumerate() {
            let prefix = rule.source.iter().fold(0, |prefix, &symbol| {
                let next = steps.len() + 1;
                *steps.entry((prefix, symbol)).or_insert(next)
            });
            rules.resize(steps.len() + 1, Vec::new());
            rules[prefix].push(number);
        }
        Self { grammar, steps, rules }
    }

    /// Every derivation of a pair from `goal`, or `None` if there is none. An edge has the number of
    /// its rule, and its tails are in the order of the source.
    pub fn parse(
        &self,
        goal: Label,
        source: &[impl AsRef<str>],
        target: &[impl AsRef<str>],
    ) -> Result<Option<CyclicForest<usize>>, TooLarge> {
        if source.len() > MAX_WORDS[0] || target.len() > MAX_WORDS[1] {
            return Err(TooLarge);
        }
        let names = &self.grammar.names;
        let sides = &[
            source.iter().map(|word| names.source_words.get(&escape(word.as_ref()))).collect(),
            target.iter().map(|word| names.target_words.get(&escape(word.as_ref()))).collect(),
        ];
        let mut cells = vec![vec![Cell::new(); source.len() + 1]; source.len() + 1];
        let (mut builder, mut nodes, mut edges, mut steps) = (CyclicBuilder::default(), 0, 0, 0);
        for (end, start) in
            (1..=source.len()).flat_map(|end| (0..end).rev().map(move |start| (end, start)))
        {
            let mut matcher =
                Matcher { biparser: self, sides, steps: &mut steps, found: Vec::new() };
            matcher.match_source(&cells, 0, start..end, &mut Vec::new())?;
            let mut cell = Cell::new();
            while let Some(Match { rule, target, tails }) = matcher.found.pop() {
                let label = self.grammar.rules.get(rule).label;
                let ends = cell.entry(label).or_default().entry(target.start).or_default();
                let head = *ends.entry(target.end).or_insert(NodeId::new(nodes));
                builder.add_edge(head, rule, tails);
                edges += 1;
                if edges > MAX_EDGES {
                    return Err(TooLarge);
                } else if head.index() == nodes {
                    // A rule whose source side is one gap takes each new item of this very span.
                    nodes += 1;
                    let only = Spans::from([(target.start, BTreeMap::from([(target.end, head)]))]);
                    if let Some(&prefix) = self.steps.get(&(0, Source::Gap(label))) {
                        matcher.match_rules(prefix, &[&only])?;
                    }
                }
            }
            cells[start][end] = cell;
        }
        let root =
            cells[0][source.len()].get(&goal).and_then(|spans| spans.get(&0)?.get(&target.len()));
        Ok(root.and_then(|&root| builder.finish(root)))
    }

    /// Reads out a derivation, which is given as its edges in preorder.
    pub fn derivation(&self, forest: &CyclicForest<usize>, edges: &[EdgeId]) -> PairDerivation {
        let rules =
            Vec::from_iter(edges.iter().map(|&edge| self.grammar.rules.get(*forest.label(edge))));
        let (mut children, mut done) = (vec![Vec::new(); edges.len()], Vec::new());
        for (index, &edge) in edges.iter().enumerate().rev() {
            children[index] = done.drain(done.len() - forest.tails(edge).len()..).rev().collect();
            done.push(index);
        }
        // For each side, rule and symbol, the position of that word in the sentence.
        let (mut positions, mut derivation) = (BTreeMap::new(), PairDerivation::default());
        let names = &self.grammar.names;
        for (side, text) in derivation.trees.iter_mut().enumerate() {
            let (mut open, mut words) = (vec![(0, 0)], 0..);
            while let Some((index, at)) = open.pop() {
                let rule = &rules[index];
                if at == 0 {
                    let label = escape_parentheses(names.label(rule.label));
                    *text += &format!("{}({label}:{index}", if index > 0 { " " } else { "" });
                }
                let symbol = match side {
                    0 => rule.source.get(at).map(|&symbol| match symbol {
                        Source::Word(word) => Ok(names.source_words.word(word)),
                        Source::Gap(_) => Err(rule.gaps().take_while(|gap| gap.0 < at).count()),
                    }),
                    _ => rule.target.get(at).map(|&symbol| match symbol {
                        Target::Word(word) => Ok(names.target_words.word(word)),
                        Target::Gap(gap) => Err(gap.into()),
                    }),
                };
                open.extend(symbol.map(|_| (index, at + 1)));
                match symbol {
                    None => text.push(')'),
                    Some(Err(gap)) => open.push((children[index][gap], 0)),
                    Some(Ok(word)) => {
                        text.extend([" ", &escape_parentheses(word)]);
                        positions.extend(
                            words.next().map(|position| ((side, index, at as u16), position)),
                        );
                    }
                }
            }
        }
        for (index, rule) in rules.iter().enumerate() {
            let words = |side| positions.range((side, index, 0)..(side, index + 1, 0));
            for ((&(.., from), &source), (&(.., to), &target)) in
                words(0).flat_map(|one| words(1).map(move |other| (one, other)))
            {
                if rule.links.is_empty() || rule.links.contains(&Link { source: from, target: to })
                {
                    derivation.links.push(Link { source, target });
                }
            }
        }
        derivation.links.sort_unstable();
        derivation
    }
}

impl Matcher<'_> {
    fn step(&mut self) -> Result<(), TooLarge> {
        *self.steps += 1;
        if *self.steps > MAX_STEPS || self.found.len() > MAX_EDGES { Err(TooLarge) } else { Ok(()) }
    }

    /// Goes on from a prefix over the `rest` of the span. The span's own cell is still empty.
    fn match_source<'c>(
        &mut self,
        cells: &'c [Vec<Cell>],
        prefix: usize,
        rest: Range<usize>,
        gaps: &mut Vec<&'c Spans>,
    ) -> Result<(), TooLarge> {
        if rest.is_empty() {
            return self.match_rules(prefix, gaps);
        }
        let steps = &self.biparser.steps;
        if let Some(&longer) =
            self.sides[0][rest.start].and_then(|word| steps.get(&(prefix, Source::Word(word))))
        {
            self.match_source(cells, longer, rest.start + 1..rest.end, gaps)?;
        }
        for end in rest.start + 1..=rest.end {
            for (&label, spans) in &cells[rest.start][end] {
                self.step()?;
                if let Some(&longer) = steps.get(&(prefix, Source::Gap(label))) {
                    gaps.push(spans);
                    self.match_source(cells, longer, end..rest.end, gaps)?;
                    gaps.pop();
                }
            }
        }
        Ok(())
    }

    fn match_rules(&mut self, prefix: usize, gaps: &[&Spans]) -> Result<(), TooLarge> {
        let (biparser, mut tails) = (self.biparser, vec![NodeId::default(); gaps.len()]);
        for &rule in &biparser.rules[prefix] {
            let symbols = biparser.grammar.rules.get(rule).target;
            for start in 0..=self.sides[1].len() {
                self.match_target((rule, symbols), start..start, gaps, &mut tails)?;
            }
        }
        Ok(())
    }

    /// Goes on from the target words that are `done` over the remaining symbols of a rule.
    fn match_target(
        &mut self,
        (rule, symbols): (usize, &[Target]),
        done: Range<usize>,
        gaps: &[&Spans],
        tails: &mut [NodeId],
    ) -> Result<(), TooLarge> {
        self.step()?;
        match symbols.split_first() {
            None => self.found.push(Match { rule, target: done, tails: tails.to_vec() }),
            Some((&Target::Word(word), rest))
                if self.sides[1].get(done.end) == Some(&Some(word)) =>
            {
                self.match_target((rule, rest), done.start..done.end + 1, gaps, tails)?
            }
            Some((Target::Word(_), _)) => {}
            Some((&Target::Gap(gap), rest)) => {
                for (&end, &node) in gaps[usize::from(gap)].get(&done.end).into_iter().flatten() {
                    tails[usize::from(gap)] = node;
                    self.match_target((rule, rest), done.start..end, gaps, tails)?;
                }
            }
        }
        Ok(())
    }
}
