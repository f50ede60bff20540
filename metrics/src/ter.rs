//! Translation edit rate (Snover et al. 2006): insertions, deletions, substitutions and moves
//! of whole phrases. The true minimum is out of reach, so the metric is defined by a greedy
//! search. Its limits and its ways of breaking ties here are those of sacreBLEU.

use std::cmp::Reverse;
use std::ops::Range;

use mori_text::WordId;

type Word = Option<WordId>;

const LONGEST_MOVE: usize = 10;
const FURTHEST_MOVE: usize = 50;
const MOST_TRIALS: usize = 1000;
const BAND: usize = 25;
const FAR: u32 = u32::MAX / 2;

/// Edit distances between prefixes, kept only in a band around the diagonal.
#[derive(Default)]
struct Distances {
    /// For each prefix of the hypothesis, its columns and where they start in `costs`.
    rows: Vec<(Range<usize>, usize)>,
    costs: Vec<u32>,
}

/// Which words the cheapest edits get wrong, and how the two sides run beside each other.
struct Comparison {
    wrong_in_hypothesis: Vec<bool>,
    wrong_in_reference: Vec<bool>,
    /// For each prefix of the reference, the prefix of the hypothesis that goes with it.
    partners: Vec<usize>,
}

impl Distances {
    fn at(&self, row: usize, column: usize) -> u32 {
        let (columns, start) = &self.rows[row];
        if columns.contains(&column) { self.costs[start + column - columns.start] } else { FAR }
    }

    /// The cost of reaching a cell by pairing two words, skipping a hypothesis word, or
    /// skipping a reference word.
    fn ways(&self, row: usize, column: usize, hypothesis: &[Word], reference: &[Word]) -> [u32; 3] {
        [
            if row > 0 && column > 0 {
                self.at(row - 1, column - 1)
                    + u32::from(hypothesis[row - 1] != reference[column - 1])
            } else {
                FAR
            },
            if row > 0 { self.at(row - 1, column) + 1 } else { FAR },
            if column > 0 { self.at(row, column - 1) + 1 } else { FAR },
        ]
    }

    fn fill(&mut self, hypothesis: &[Word], reference: &[Word]) -> u32 {
        let slope = reference.len() as f64 / hypothesis.len().max(1) as f64;
        let band =
            if slope / 2.0 > BAND as f64 { (slope / 2.0).ceil() as usize + BAND } else { BAND };
        let all = reference.len() + 1;
        (self.rows, self.costs) = (vec![(0..all, 0)], (0..all as u32).collect());
        for row in 1..=hypothesis.len() {
            let diagonal = (row as f64 * slope) as usize;
            let columns = diagonal.saturating_sub(band)..if row == hypothesis.len() {
                all
            } else {
                all.min(diagonal + band)
            };
            self.rows.push((columns.clone(), self.costs.len()));
            for column in columns {
                self.costs.push(
                    self.ways(row, column, hypothesis, reference).into_iter().fold(FAR, u32::min),
                );
            }
        }
        self.at(hypothesis.len(), reference.len())
    }

    fn compare(&self, hypothesis: &[Word], reference: &[Word]) -> Comparison {
        let (mut row, mut column) = (hypothesis.len(), reference.len());
        let mut found = Comparison {
            wrong_in_hypothesis: vec![true; row],
            wrong_in_reference: vec![true; column],
            partners: vec![0; column + 1],
        };
        while row > 0 && column > 0 {
            let [pair, skip_hypothesis, _] = self
                .ways(row, column, hypothesis, reference)
                .map(|cost| cost == self.at(row, column));
            found.partners[column] = row;
            if pair {
                (row, column) = (row - 1, column - 1);
                found.wrong_in_hypothesis[row] = hypothesis[row] != reference[column];
                found.wrong_in_reference[column] = hypothesis[row] != reference[column];
            } else if skip_hypothesis {
                row -= 1;
            } else {
                column -= 1;
            }
        }
        found.partners[..=column].fill(0);
        found
    }
}

impl Comparison {
    /// Each phrase that both sides have and both get wrong, with the places to try it at.
    fn moves<'a>(
        &'a self,
        hypothesis: &'a [Word],
        reference: &'a [Word],
    ) -> impl Iterator<Item = (Range<usize>, Vec<usize>)> {
        let starts = (0..hypothesis.len()).flat_map(|from| {
            (from.saturating_sub(FURTHEST_MOVE)..reference.len().min(from + FURTHEST_MOVE + 1))
                .map(move |to| (from, to))
        });
        starts.flat_map(move |(from, to)| {
            let shared = hypothesis[from..]
                .iter()
                .zip(&reference[to..])
                .take(LONGEST_MOVE)
                .take_while(|(a, b)| a == b)
                .count();
            let is_useful = move |&length: &usize| {
                self.wrong_in_hypothesis[from..from + length].contains(&true)
                    && self.wrong_in_reference[to..to + length].contains(&true)
                    && !(from + 1..=from + length).contains(&self.partners[to + 1])
            };
            (1..=shared).filter(is_useful).map(move |length| {
                let mut places = self.partners[to..=to + length].to_vec();
                places.dedup();
                (from..from + length, places)
            })
        })
    }
}

fn moved(words: &[Word], phrase: Range<usize>, place: usize) -> Vec<Word> {
    let mut words = words.to_vec();
    let length = phrase.len();
    if place < phrase.start {
        words[place..phrase.end].rotate_right(length);
    } else {
        // A place inside the phrase counts from after its removal.
        let end = words.len().min(if place > phrase.end { place } else { place + length });
        words[phrase.start..end].rotate_left(length);
    }
    words
}

/// The number of edits that turn the hypothesis into the reference.
pub(crate) fn edits(hypothesis: &[Word], reference: &[Word]) -> u32 {
    let (mut current, mut distances) = (hypothesis.to_vec(), Distances::default());
    let (mut moves, mut trials) = (0, 0);
    loop {
        let distance = distances.fill(&current, reference);
        let (comparison, mut best) = (distances.compare(&current, reference), None);
        for (phrase, places) in comparison.moves(&current, reference) {
            trials += places.len();
            if trials >= MOST_TRIALS {
                return moves + distance;
            }
            let rate = |place| {
                (
                    distances.fill(&moved(&current, phrase.clone(), place), reference),
                    Reverse(phrase.len()),
                    phrase.start,
                    place,
                )
            };
            best = places.into_iter().map(rate).chain(best).min();
        }
        let Some((_, Reverse(length), start, place)) = best.filter(|best| best.0 < distance) else {
            return moves + distance;
        };
        (current, moves) = (moved(&current, start..start + length, place), moves + 1);
    }
}
