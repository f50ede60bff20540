//! Link posteriors under one direction's hidden Markov model (Vogel, Ney and Tillmann 1996).
//!
//! Each word of one sentence is emitted by a word of the other, or by none. The state is the
//! position of the latest link, which an unlinked word leaves as it is.

use crate::jumps::{self, Jumps, KINDS};

/// Rows are padded to whole vectors.
const LANES: usize = 8;

/// The probabilities of one sentence's words.
pub(crate) struct Emissions<'a> {
    /// For each word, its probability from each word of the other sentence.
    pub(crate) linked: &'a [f32],
    /// For each word, its probability from none.
    pub(crate) unlinked: &'a [f32],
}

/// Buffers with one column for each state: 0 is before the first link.
#[derive(Default)]
pub(crate) struct Trellis {
    width: usize,
    transitions: Vec<f32>,
    transposed: Vec<f32>,
    /// For each word, the probability of each state before it, scaled to sum to one.
    forward: Vec<f32>,
    /// For each word, the probability of arriving at each state by a link, before scaling.
    arrivals: Vec<f32>,
    /// For each word, the weight of the rest of the sentence, given a link to each state.
    onwards: Vec<f32>,
    scales: Vec<f32>,
    backward: Vec<f32>,
    row: Vec<f32>,
}

/// Sets `out` to the sum of the rows of `matrix`, each times its weight.
#[inline]
fn combine(weights: impl Iterator<Item = f32> + Clone, matrix: &[f32], out: &mut [f32]) {
    // The more sums grow side by side, the less each waits for its last addition.
    let mut done = 0;
    while done < out.len() {
        done += match (out.len() - done) / LANES {
            1 => combine_columns::<LANES>(weights.clone(), matrix, done, out),
            2 => combine_columns::<{ 2 * LANES }>(weights.clone(), matrix, done, out),
            3 | 5 | 6 => combine_columns::<{ 3 * LANES }>(weights.clone(), matrix, done, out),
            _ => combine_columns::<{ 4 * LANES }>(weights.clone(), matrix, done, out),
        };
    }
}

/// Does so for `N` columns from `first` on, and returns `N`.
#[inline(always)]
fn combine_columns<const N: usize>(
    weights: impl Iterator<Item = f32>,
    matrix: &[f32],
    first: usize,
    out: &mut [f32],
) -> usize {
    let mut sum = [0.0; N];
    for (weight, row) in weights.zip(matrix.chunks_exact(out.len())) {
        let row = &row[first..][..N];
        for lane in 0..N {
            sum[lane] += weight * row[lane];
        }
    }
    out[first..][..N].copy_from_slice(&sum);
    N
}

/// Arithmetic on numbers near the smallest is very slow, and these cannot matter.
#[inline]
fn flushed(probability: f32) -> f32 {
    if probability < 1e-15 { 0.0 } else { probability }
}

fn reset(buffer: &mut Vec<f32>, len: usize) {
    buffer.clear();
    buffer.resize(len, 0.0);
}

impl Trellis {
    /// Replaces `posteriors` with those of the links, laid out as `emissions.linked` is.
    /// `given` are the stems of the emitting sentence.
    pub(crate) fn run(
        &mut self,
        jumps: &Jumps,
        given: &[u32],
        emissions: &Emissions,
        posteriors: &mut Vec<f32>,
    ) {
        self.prepare(jumps, given, emissions.unlinked.len());
        self.go_forward(emissions, given.len());
        let (len, width) = (given.len(), self.width);
        reset(posteriors, emissions.linked.len());

        let last = &self.forward[emissions.unlinked.len() * width..];
        (0..=len).for_each(|state| self.backward[state] = jumps.ending(state, len));
        let total: f32 =
            last.iter().zip(&self.backward).map(|(forward, backward)| forward * backward).sum();
        self.backward.iter_mut().for_each(|weight| *weight /= total);
        for (word, posteriors) in posteriors.chunks_exact_mut(len).enumerate().rev() {
            let (onwards, scale) = (&mut self.onwards[word * width..][..width], self.scales[word]);
            let linked = self.backward[1..].iter().zip(&emissions.linked[word * len..][..len]);
            onwards[1..].iter_mut().zip(linked).for_each(|(onward, (backward, emission))| {
                *onward = flushed(backward * (emission * scale))
            });
            let arrivals = &self.arrivals[word * width + 1..];
            posteriors
                .iter_mut()
                .zip(arrivals.iter().zip(&onwards[1..]))
                .for_each(|(posterior, (arrival, onward))| *posterior = arrival * onward);

            combine(onwards[..=len].iter().copied(), &self.transposed, &mut self.row);
            let stay = emissions.unlinked[word] * scale;
            self.backward.iter_mut().zip(&self.row).for_each(|(backward, by_link)| {
                *backward = flushed(*backward * stay + by_link).min(1e15)
            });
        }
    }

    /// Adds the expected jumps of the latest run to `counts`, which has a row for each context.
    pub(crate) fn count_jumps(
        &mut self,
        jumps: &Jumps,
        given: &[u32],
        counts: &mut [[f32; KINDS]],
    ) {
        let (len, width, words) = (given.len(), self.width, self.scales.len());
        let ending = |state: usize| self.forward[words * width + state] * jumps.ending(state, len);
        let total: f32 = (0..=len).map(ending).sum();
        for (from, context) in contexts(given).enumerate() {
            combine(
                self.forward[from..].iter().step_by(width).copied(),
                &self.onwards,
                &mut self.row,
            );
            for to in 1..=len {
                counts[context][jumps::kind(from, to)] +=
                    self.row[to] * self.transitions[from * width + to];
            }
            counts[jumps::END][jumps::kind(from, len + 1)] += ending(from) / total;
        }
    }

    fn prepare(&mut self, jumps: &Jumps, given: &[u32], words: usize) {
        let (len, width) = (given.len(), (given.len() + 1).next_multiple_of(LANES));
        self.width = width;
        let sizes = [len + 1, len + 1, words + 1, words, words, 1, 1];
        let Self { transitions, transposed, forward, arrivals, onwards, backward, row, .. } = self;
        for (buffer, rows) in [transitions, transposed, forward, arrivals, onwards, backward, row]
            .into_iter()
            .zip(sizes)
        {
            reset(buffer, rows * width);
        }
        for (from, context) in contexts(given).enumerate() {
            let row = &mut self.transitions[from * width..][..=len];
            jumps.fill(context, from, &mut row[1..]);
            self.transposed[from..]
                .iter_mut()
                .step_by(width)
                .zip(row)
                .for_each(|(mirrored, probability)| *mirrored = *probability);
        }
    }

    fn go_forward(&mut self, emissions: &Emissions, len: usize) {
        let width = self.width;
        self.scales.clear();
        self.forward[0] = 1.0;
        for (word, (linked, unlinked)) in
            emissions.linked.chunks_exact(len).zip(emissions.unlinked).enumerate()
        {
            let (before, after) = self.forward[word * width..][..2 * width].split_at_mut(width);
            let arrivals = &mut self.arrivals[word * width..][..width];
            combine(before[..=len].iter().copied(), &self.transitions, arrivals);
            after[1..]
                .iter_mut()
                .zip(arrivals[1..].iter().zip(linked))
                .for_each(|(state, (arrival, emission))| *state = arrival * emission);
            after
                .iter_mut()
                .zip(&*before)
                .for_each(|(state, earlier)| *state += earlier * unlinked);
            let scale = 1.0 / after.iter().sum::<f32>();
            after.iter_mut().for_each(|state| *state = flushed(*state * scale));
            self.scales.push(scale);
        }
    }
}

fn contexts(given: &[u32]) -> impl Iterator<Item = usize> {
    [jumps::START].into_iter().chain(given.iter().map(|&stem| jumps::context(stem)))
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn posteriors_and_jumps_equal_sums_over_all_alignments() {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        let mut trellis = Trellis::default();
        for _ in 0..50 {
            let (len, words) = (random.random_range(1..13usize), random.random_range(1..5usize));
            let given: Vec<u32> = (0..len).map(|_| random.random_range(0..3)).collect();
            let mut draw = |count: usize| {
                (0..count).map(|_| random.random_range(0.01..1.0)).collect::<Vec<f32>>()
            };
            let (jumps, linked, unlinked) =
                (Jumps(draw(5 * KINDS).as_chunks().0.to_vec()), draw(len * words), draw(words));
            let contexts: Vec<usize> = contexts(&given).collect();

            let (mut total, mut links, mut expected_jumps) =
                (0.0, vec![0.0; len * words], vec![0.0; 5 * KINDS]);
            for code in 0..(len + 1).pow(words as u32) {
                let (mut from, mut probability, mut used) = (0, 1.0, Vec::new());
                for word in 0..words {
                    let (to, mut row) =
                        (code / (len + 1).pow(word as u32) % (len + 1), vec![0.0; len]);
                    jumps.fill(contexts[from], from, &mut row);
                    probability *= f64::from(if to == 0 {
                        unlinked[word]
                    } else {
                        row[to - 1] * linked[word * len + to - 1]
                    });
                    if to > 0 {
                        used.push((
                            word * len + to - 1,
                            contexts[from] * KINDS + jumps::kind(from, to),
                        ));
                        from = to;
                    }
                }
                probability *= f64::from(jumps.ending(from, len));
                total += probability;
                expected_jumps[jumps::END * KINDS + jumps::kind(from, len + 1)] += probability;
                for (link, jump) in used {
                    links[link] += probability;
                    expected_jumps[jump] += probability;
                }
            }

            let (mut posteriors, mut counts) = (Vec::new(), [[0.0; KINDS]; 5]);
            trellis.run(
                &jumps,
                &given,
                &Emissions { linked: &linked, unlinked: &unlinked },
                &mut posteriors,
            );
            trellis.count_jumps(&jumps, &given, &mut counts);
            for (found, expected) in posteriors
                .iter()
                .chain(counts.as_flattened())
                .zip(links.iter().chain(&expected_jumps))
            {
                assert!((f64::from(*found) - expected / total).abs() < 1e-4);
            }
        }
    }
}
