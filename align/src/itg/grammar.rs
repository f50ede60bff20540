//! The probabilities of the rules, and their re-estimation from expected counts.

use crate::Aligner;
use crate::stems::UNSEEN;
use crate::tally::Tally;

/// Where EM starts: the shares of the five kinds of rule, in the order of [`Rule::kind`].
/// A binary tree has about as many brackets as leaves.
const FIRST_KINDS: [f32; KINDS] = [0.45, 0.05, 0.4, 0.05, 0.05];
const KINDS: usize = 5;
/// Any word may go without a link, so that every pair has a derivation.
const LEAST_UNLINKED_COUNT: f32 = 0.1;

/// How the target orders the two parts of a bracket.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Order {
    Straight,
    Inverted,
}

pub(super) const ORDERS: [Order; 2] = [Order::Straight, Order::Inverted];

/// A rule as it is used in one sentence pair, whose words are known by their positions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Rule {
    Bracket(Order),
    Link { source: u8, target: u8 },
    Unlinked { side: u8, word: u8 },
}

impl Rule {
    fn kind(self) -> usize {
        match self {
            Self::Bracket(order) => order as usize,
            Self::Link { .. } => 2,
            Self::Unlinked { side, .. } => 3 + usize::from(side),
        }
    }
}

/// Where a link is in a table with a row for each source word.
#[inline]
fn place(source: u8, target: u8, targets: usize) -> usize {
    usize::from(source) * targets + usize::from(target)
}

/// The log probabilities of the rules that one sentence pair can use.
#[derive(Debug, Default)]
pub(super) struct Weights {
    pub(super) brackets: [f64; 2],
    /// A row for each source word. Words that cannot be linked have minus infinity.
    pub(super) links: Vec<f64>,
    pub(super) unlinked: [Vec<f64>; 2],
}

impl Weights {
    pub(super) fn lengths(&self) -> [usize; 2] {
        self.unlinked.each_ref().map(Vec::len)
    }

    #[inline]
    pub(super) fn of(&self, rule: Rule) -> f64 {
        match rule {
            Rule::Bracket(order) => self.brackets[order as usize],
            Rule::Link { source, target } => {
                self.links[place(source, target, self.unlinked[1].len())]
            }
            Rule::Unlinked { side, word } => self.unlinked[usize::from(side)][usize::from(word)],
        }
    }
}

/// One sentence pair, as the aligner's tables know it.
#[derive(Default)]
pub(super) struct Words {
    pub(super) stems: [Vec<u32>; 2],
    /// The lexicon's cell for each source word and target word.
    entries: Vec<u32>,
}

/// How often each rule is expected in the derivations of a corpus.
pub(super) struct Counts {
    kinds: Tally,
    links: Tally,
    unlinked: [Tally; 2],
}

impl Counts {
    pub(super) fn new(aligner: &Aligner) -> Self {
        Self {
            kinds: Tally::new(KINDS),
            links: Tally::new(aligner.lexicon.cells.len()),
            unlinked: aligner.sides.each_ref().map(|side| Tally::new(side.unlinked.len())),
        }
    }

    /// Adds the expected uses of rules in one pair.
    pub(super) fn add(&self, words: &Words, uses: impl Iterator<Item = (Rule, f64)>) {
        let mut kinds = [0.0; KINDS];
        for (rule, count) in uses {
            kinds[rule.kind()] += count;
            match rule {
                Rule::Bracket(_) => {}
                Rule::Link { source, target } => {
                    let entry = words.entries[place(source, target, words.stems[1].len())];
                    self.links.add(entry as usize, count as f32);
                }
                Rule::Unlinked { side, word } => {
                    let stem = words.stems[usize::from(side)][usize::from(word)];
                    if stem != UNSEEN {
                        self.unlinked[usize::from(side)].add(stem as usize, count as f32);
                    }
                }
            }
        }
        kinds.iter().enumerate().for_each(|(kind, &count)| self.kinds.add(kind, count as f32));
    }
}

/// The log probabilities of the rules of one kind.
#[derive(Clone, Debug)]
struct Table {
    rules: Vec<f32>,
    /// What the least count comes to, for words that the aligner never saw.
    unseen: f32,
}

impl Table {
    /// Divides `share` among rules in proportion to their counts, each raised by `least`.
    fn new(share: f64, counts: Vec<f32>, least: f32) -> Self {
        let total: f64 = counts.iter().map(|&count| f64::from(count + least)).sum();
        let scale = share / total.max(1.0);
        let weigh = |count: f32| (f64::from(count + least) * scale).ln() as f32;
        Self { rules: counts.into_iter().map(weigh).collect(), unseen: weigh(0.0) }
    }

    fn weigh(&self, indexes: &[u32], out: &mut Vec<f64>) {
        let weight = |&index: &u32| *self.rules.get(index as usize).unwrap_or(&self.unseen);
        out.clear();
        out.extend(indexes.iter().map(weight).map(f64::from));
    }
}

/// A distribution over all the rules. Links are indexed as the cells of the aligner's lexicon.
#[derive(Clone, Debug)]
pub(super) struct Grammar {
    brackets: [f64; 2],
    links: Table,
    unlinked: [Table; 2],
}

impl Grammar {
    /// The likeliest grammar for the counts, with the aligner's own as a Dirichlet prior. The
    /// prior is all that is known of words that EM has not met, so a sample is enough to train on.
    pub(super) fn new(aligner: &Aligner, counts: Counts) -> Self {
        let mut kinds = counts.kinds.into_counts();
        kinds.iter_mut().zip(FIRST_KINDS).for_each(|(count, prior)| *count += prior);
        let total: f64 = kinds.iter().copied().map(f64::from).sum();
        let share = |kind: usize| f64::from(kinds[kind]) / total;

        let (mut links, cells) = (counts.links.into_counts(), &aligner.lexicon.cells);
        links.iter_mut().zip(cells).for_each(|(count, cell)| *count += cell.count);
        // The aligner keeps unlinked words as odds against links.
        let linked = cells.iter().map(|cell| f64::from(cell.count)).sum::<f64>() as f32;
        let unlinked = |side: usize, tally: Tally| {
            let (mut counts, odds) = (tally.into_counts(), &aligner.sides[side].unlinked);
            counts.iter_mut().zip(odds).for_each(|(count, odds)| *count += odds * linked);
            Table::new(share(3 + side), counts, LEAST_UNLINKED_COUNT)
        };
        let [source, target] = counts.unlinked;
        Self {
            brackets: [0, 1].map(|order| share(order).ln()),
            links: Table::new(share(2), links, 0.0),
            unlinked: [unlinked(0, source), unlinked(1, target)],
        }
    }

    /// Looks up the rules of the pair whose stems are in `words`.
    pub(super) fn weigh(&self, aligner: &Aligner, words: &mut Words, weights: &mut Weights) {
        let Words { stems, entries } = words;
        entries.clear();
        stems[0].iter().for_each(|&source| aligner.lexicon.look_up(source, &stems[1], entries));
        weights.brackets = self.brackets;
        self.links.weigh(entries, &mut weights.links);
        (0..2)
            .for_each(|side| self.unlinked[side].weigh(&stems[side], &mut weights.unlinked[side]));
    }
}
