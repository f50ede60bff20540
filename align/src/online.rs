//! Aligning one new pair at once, though its words may be new or used in a new sense.

use mori_text::Link;

use crate::forward_backward::Emissions;
use crate::jumps::Jumps;
use crate::posteriors::Posteriors;
use crate::stems::UNSEEN;
use crate::training::UNLINKED_ODDS;
use crate::{Aligner, MAX_WORDS, Symmetrization};

/// The number of links that a model with no aligner is taken to have been trained on.
const ASSUMED_LINKS: f32 = 10_000.0;

/// Counts of links that training has not seen, for the words of one pair.
#[derive(Clone, Debug)]
pub struct Evidence {
    /// For each source word, a row with a count for each target word.
    links: Vec<f32>,
    /// For each word of each side, its links to any word.
    totals: [Vec<f32>; 2],
    /// The source words that are known to have no link as a rule.
    loose: Vec<usize>,
}

impl Evidence {
    /// No counts yet, for a pair with these numbers of words.
    pub fn new(source: usize, target: usize) -> Self {
        let totals = [vec![0.0; source], vec![0.0; target]];
        Self { links: vec![0.0; source * target], totals, loose: Vec::new() }
    }

    /// Counts links between the words at these two positions.
    pub fn add(&mut self, source: usize, target: usize, count: f32) {
        self.links[source * self.totals[1].len() + target] += count;
        self.totals[0][source] += count;
        self.totals[1][target] += count;
    }

    /// Counts links from the source word at this position to words that the pair lacks.
    pub fn add_elsewhere(&mut self, source: usize, count: f32) {
        self.totals[0][source] += count;
    }

    /// Notes that the source word at this position seldom has a link, as a particle does.
    pub fn add_loose(&mut self, source: usize) {
        self.loose.push(source);
    }
}

/// Aligns pairs one by one, from a trained [`Aligner`]'s counts and from [`Evidence`].
///
/// ```
/// use mori_align::{Evidence, OnlineAligner};
///
/// let mut evidence = Evidence::new(2, 2);
/// evidence.add(0, 1, 5.0);
/// let links = OnlineAligner::new(None).align(&["open", "it"], &["es", "öffnen"], evidence);
/// assert_eq!(links, mori_text::parse_links("0-1 1-0", 2, 2).unwrap());
/// ```
#[derive(Clone, Debug)]
pub struct OnlineAligner {
    trained: Option<Aligner>,
    /// The links that training counted.
    link_count: f32,
    /// What stands in for trained jumps.
    jumps: Jumps,
}

/// What is known of the words on one side of a pair.
struct Words {
    /// The links that each has had.
    totals: Vec<f32>,
    /// Each one's share of all links.
    shares: Vec<f32>,
    /// The weight of each one's being emitted by no word.
    unlinked: Vec<f32>,
}

impl OnlineAligner {
    /// Without a trained aligner, it has only the evidence and a taste for the same word order.
    pub fn new(trained: Option<Aligner>) -> Self {
        let count = |aligner: &Aligner| aligner.sides[0].scales.iter().map(|s| 1.0 / s).sum();
        let link_count = trained.as_ref().map_or(ASSUMED_LINKS, count);
        Self { trained, link_count, jumps: Jumps::mostly_forward() }
    }

    /// The sorted links of a pair. One with an empty side or over [`MAX_WORDS`] has none.
    pub fn align(&self, source: &[&str], target: &[&str], mut evidence: Evidence) -> Vec<Link> {
        if ![source, target].iter().all(|words| (1..=MAX_WORDS).contains(&words.len())) {
            return Vec::new();
        }
        let pair = [(0, source), (1, target)].map(|(side, words)| {
            let stem = |word| self.trained.as_ref().map_or(UNSEEN, |own| own.stems[side].get(word));
            words.iter().copied().map(stem).collect::<Vec<u32>>()
        });
        if let Some(Aligner { lexicon, .. }) = &self.trained {
            let mut cells = Vec::new();
            pair[0].iter().for_each(|&stem| lexicon.look_up(stem, &pair[1], &mut cells));
            for (count, cell) in evidence.links.iter_mut().zip(cells) {
                *count += lexicon.cells[cell as usize].count;
            }
        }
        let mut words = [0, 1].map(|side| self.words(side, &pair[side], &evidence.totals[side]));
        evidence.loose.iter().for_each(|&at| words[0].unlinked[at] = words[0].shares[at]);
        let mut posteriors = Posteriors::default();
        posteriors.pair = pair;

        // The fewer links a word has had, the likelier it is to have a new translation here.
        let mut novelty = words
            .each_ref()
            .map(|side| side.totals.iter().map(|total| 1.0 / (total + 1.0)).collect::<Vec<f32>>());
        let links = self.link(&mut posteriors, &evidence, &words, &novelty);
        // So is one that found no partner, unless it is of the kind that often has none.
        for (side, (novelty, words)) in novelty.iter_mut().zip(&words).enumerate() {
            let is_linked = |at| links.iter().any(|link| [link.source, link.target][side] == at);
            for at in (0..novelty.len()).filter(|&at| !is_linked(at as u16)) {
                let looseness = words.unlinked[at] / (UNLINKED_ODDS * words.shares[at]);
                novelty[at] = novelty[at].max(1.0 / (1.0 + looseness * looseness));
            }
        }
        self.link(&mut posteriors, &evidence, &words, &novelty)
    }

    fn words(&self, side: usize, stems: &[u32], evidence: &[f32]) -> Words {
        let mut words = Words { totals: Vec::new(), shares: Vec::new(), unlinked: Vec::new() };
        for (&stem, evidence) in stems.iter().zip(evidence) {
            let trained = self.trained.as_ref().and_then(|aligner| {
                let own = &aligner.sides[side];
                Some((
                    1.0 / own.scales.get(stem as usize)? - 1.0,
                    *own.unlinked.get(stem as usize)?,
                ))
            });
            let (total, unlinked) = trained.unwrap_or_default();
            let share = (total + evidence + 1.0) / self.link_count;
            words.totals.push(total + evidence);
            words.shares.push(share);
            words.unlinked.push(unlinked + 0.1 * UNLINKED_ODDS * share);
        }
        words
    }

    /// Runs both hidden Markov models. Beside the words that it is known to emit, a word emits
    /// any other as often as that occurs, times its own `novelty`.
    fn link(
        &self,
        posteriors: &mut Posteriors,
        evidence: &Evidence,
        words: &[Words; 2],
        novelty: &[Vec<f32>; 2],
    ) -> Vec<Link> {
        let width = words[1].totals.len();
        for side in 0..2 {
            let (own, other, mut linked) = (&words[side], &words[1 - side], Vec::new());
            for (at, share) in own.shares.iter().enumerate() {
                linked.extend(other.totals.iter().enumerate().map(|(given, total)| {
                    let cell = if side == 0 { at * width + given } else { given * width + at };
                    evidence.links[cell] / (total + 1.0) + novelty[1 - side][given] * share
                }));
            }
            posteriors.trellises[side].run(
                self.trained.as_ref().map_or(&self.jumps, |aligner| &aligner.sides[side].jumps),
                &posteriors.pair[1 - side],
                &Emissions { linked: &linked, unlinked: &own.unlinked },
                &mut posteriors.links[side],
            );
        }
        Symmetrization::GrowDiagFinalAnd.links(posteriors)
    }
}
