//! A stored sentence that nearly matches, as one long rule (Koehn and Senellart 2010).
//!
//! Where the two sources differ, the stored words lose their translations, and a gap takes their
//! place. The decoder fills it with the new words' translation.

use std::ops::Range;

use crate::features::{JOIN, MatchFeatures};
use crate::index::Stored;
use crate::retrieval::Neighbour;
use crate::rule::{SpanRule, Target};

/// A sentence with a smaller share of unedited words is no match.
const LEAST_SIMILARITY: f32 = 0.4;
/// A gap needs a rule for each way to split each span in it, so it must be short.
const LONGEST_GAP: usize = 6;

/// A place where two sentences differ. One of the spans may be empty.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Edit {
    pub(crate) input: Range<usize>,
    pub(crate) stored: Range<usize>,
}

pub(crate) struct NearMatch<'a> {
    pub(crate) neighbour: Neighbour<'a>,
    pub(crate) similarity: f32,
    edits: Vec<Edit>,
}

/// The fewest words to insert, delete or replace (Levenshtein 1966), and where.
pub(crate) fn edits(input: &[u32], stored: &[u32]) -> (usize, Vec<Edit>) {
    let width = stored.len() + 1;
    // The distance between the rests of the two, from each pair of positions.
    let mut distances = vec![0; (input.len() + 1) * width];
    for i in (0..=input.len()).rev() {
        for j in (0..width).rev() {
            let at = |i, j| distances[i * width + j];
            distances[i * width + j] = match (input.get(i), stored.get(j)) {
                (Some(a), Some(b)) if a == b => at(i + 1, j + 1),
                (Some(_), Some(_)) => 1 + at(i + 1, j + 1).min(at(i + 1, j)).min(at(i, j + 1)),
                _ => input.len() - i + stored.len() - j,
            };
        }
    }
    let (mut edits, mut i, mut j) = (Vec::<Edit>::new(), 0, 0);
    while distances[i * width + j] > 0 {
        if input.get(i) == stored.get(j) {
            (i, j) = (i + 1, j + 1);
            continue;
        }
        // Of equally short ways, those that insert or delete leave more words to match.
        let is_closer = |&(to_i, to_j): &(usize, usize)| {
            to_i <= input.len()
                && to_j < width
                && distances[to_i * width + to_j] < distances[i * width + j]
        };
        let to = [(i + 1, j), (i, j + 1)].into_iter().find(is_closer).unwrap_or((i + 1, j + 1));
        match edits.last_mut().filter(|last| (last.input.end, last.stored.end) == (i, j)) {
            Some(last) => (last.input.end, last.stored.end) = to,
            None => edits.push(Edit { input: i..to.0, stored: j..to.1 }),
        }
        (i, j) = to;
    }
    (distances[0], edits)
}

/// The `count` nearest, each with a different similarity, by which its rule can be told.
pub(crate) fn nearest<'a>(neighbours: &[Neighbour<'a>], count: usize) -> Vec<NearMatch<'a>> {
    let near = |&neighbour: &Neighbour<'a>| {
        let (input, stored) = (neighbour.input, neighbour.stored.source);
        let longer = input.len().max(stored.len()) as f32;
        let shared = input.iter().filter(|word| stored.contains(word)).count();
        (shared as f32 >= LEAST_SIMILARITY * longer).then_some(())?;
        let (distance, edits) = edits(input, stored);
        let similarity = 1.0 - distance as f32 / longer;
        (similarity >= LEAST_SIMILARITY && edits.iter().all(|edit| edit.input.len() <= LONGEST_GAP))
            .then_some(NearMatch { neighbour, similarity, edits })
    };
    let mut matches: Vec<_> = neighbours.iter().filter_map(near).collect();
    matches.sort_by(|a, b| b.similarity.total_cmp(&a.similarity));
    matches.dedup_by_key(|one| one.similarity);
    matches.truncate(count);
    matches
}

impl NearMatch<'_> {
    /// Its rule, unless the links do not show which target words belong to the edits.
    pub(crate) fn rule(&self, names: &MatchFeatures) -> Option<SpanRule> {
        let Neighbour { stored, input, .. } = self.neighbour;
        let is_removed = self.removed_words()?;
        let gapped = || self.edits.iter().filter(|edit| !edit.input.is_empty());
        let places: Vec<usize> = gapped().map(|edit| gap_place(stored, edit)).collect();
        let (mut target, mut positions) = (Vec::new(), Vec::new());
        let kept = stored
            .target
            .iter()
            .zip(is_removed)
            .map(|(id, is_removed)| (!is_removed).then_some(id));
        for (at, word) in kept.chain([None]).enumerate() {
            target.extend((0..places.len()).filter(|&gap| places[gap] == at).map(Target::Gap));
            positions.push(target.len());
            target.extend(word.map(|&id| Target::Word(stored.index.word(id).to_owned())));
        }
        let link = |(from, to): (usize, usize)| {
            let before = self.edits.iter().filter(|edit| edit.stored.end <= from);
            let position = before.fold(from, |at, edit| {
                at + usize::from(!edit.input.is_empty()) - edit.stored.len()
            });
            (!self.is_edited(from)).then_some((position, positions[to]))
        };
        let gaps: Vec<_> = gapped().map(|edit| edit.input.clone()).collect();
        let words = input.len() - gaps.iter().map(Range::len).sum::<usize>();
        (target.len() > gaps.len()).then(|| SpanRule {
            span: 0..input.len(),
            gaps,
            target,
            links: stored.links().filter_map(link).collect(),
            features: vec![
                (names.similarity, self.similarity),
                (names.words, words as f32),
                (names.edits, self.edits.len() as f32),
            ],
        })
    }

    fn is_edited(&self, stored: usize) -> bool {
        self.edits.iter().any(|edit| edit.stored.contains(&stored))
    }

    /// For each target word, whether it translates an edited word. It fails if one translates
    /// both kinds, as a compound may.
    fn removed_words(&self) -> Option<Vec<bool>> {
        let stored = self.neighbour.stored;
        let mut fates = vec![None; stored.target.len()];
        for (from, to) in stored.links() {
            let is_edited = self.is_edited(from);
            (*fates[to].get_or_insert(is_edited) == is_edited).then_some(())?;
        }
        // Unlinked words go too if the nearest linked ones on both sides do.
        let is_removed = |at: usize| {
            let before = fates[..=at].iter().rev().flatten().next();
            let sides = [before, fates[at..].iter().flatten().next()];
            !sides.contains(&Some(&false)) && sides.contains(&Some(&true))
        };
        Some((0..fates.len()).map(is_removed).collect())
    }
}

/// The target position of an edit's gap: where its stored words were translated, or else beside
/// the translation of the word after it or before it.
fn gap_place(stored: Stored, edit: &Edit) -> usize {
    let targets = |words: Range<usize>| {
        stored.links().filter(move |link| words.contains(&link.0)).map(|link| link.1)
    };
    let Range { start, end } = edit.stored;
    let own = targets(start..end).min();
    let after = (end..stored.source.len()).find_map(|at| targets(at..at + 1).min());
    match own {
        None if start == 0 => 0,
        _ => own.or(after).unwrap_or(stored.target.len()),
    }
}

/// A gap takes one phrase, and the grammar may have none for its words. These rules make one
/// from any shorter phrases, in order.
pub(crate) fn joining_rules(rules: &[SpanRule]) -> Vec<SpanRule> {
    let mut splits = Vec::new();
    for gap in rules.iter().flat_map(|rule| &rule.gaps) {
        for end in gap.start + 2..=gap.end {
            splits.extend((gap.start + 1..end).map(|middle| (gap.start, middle, end)));
        }
    }
    splits.sort_unstable();
    splits.dedup();
    let rule = |(start, middle, end)| SpanRule {
        span: start..end,
        gaps: vec![start..middle, middle..end],
        target: vec![Target::Gap(0), Target::Gap(1)],
        links: Vec::new(),
        features: vec![(JOIN, 1.0)],
    };
    splits.into_iter().map(rule).collect()
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    fn slow_distance(one: &[u32], other: &[u32]) -> usize {
        let ([a, rest @ ..], [b, others @ ..]) = (one, other) else {
            return one.len() + other.len();
        };
        let replaced = slow_distance(rest, others) + usize::from(a != b);
        replaced.min(1 + slow_distance(rest, other)).min(1 + slow_distance(one, others))
    }

    #[test]
    fn edits_are_fewest_and_turn_one_sentence_into_the_other() {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        for _ in 0..2000 {
            let [input, mut stored] = [(); 2].map(|()| {
                Vec::from_iter((0..random.random_range(0..7)).map(|_| random.random_range(0..3)))
            });
            let (distance, edits) = super::edits(&input, &stored);
            assert_eq!(distance, slow_distance(&input, &stored));
            let cost = edits.iter().map(|edit| edit.input.len().max(edit.stored.len()));
            assert_eq!(cost.sum::<usize>(), distance);
            for edit in edits.into_iter().rev() {
                stored.splice(edit.stored, input[edit.input].iter().copied());
            }
            assert_eq!(stored, input);
        }
    }
}
