//! Linear interpolation of relative frequencies (Jelinek and Mercer), for any conditional
//! distribution whose contexts form a chain from the general to the specific.
//!
//! At each level, p(outcome | context) = λ × its relative frequency in that context
//! \+ (1 − λ) × p at the level before. Contexts with about the same count and variety of outcomes
//! share a λ, which EM fits to events that were kept out of the counts.

use std::ops::Range;

const ITERATIONS: usize = 12;
/// Buckets go by the context's count, in octaves, and by its count per outcome, in half octaves.
const OCTAVES: usize = 12;
const HALF_OCTAVES: usize = 16;
const BUCKETS: usize = OCTAVES * HALF_OCTAVES;

/// Which events the weights are fitted to. The events are cut, in order, into `parts` equal
/// parts, at least two. The final relative frequencies come from all of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Interpolation {
    /// The last part, with counts from the others.
    HeldOut {
        /// The number of parts.
        parts: usize,
    },
    /// Each part in turn, with counts from the others; the weights are the means.
    Deleted {
        /// The number of parts.
        parts: usize,
    },
}

/// The events as one level sees them. A *pair* is a context with an outcome; pairs and contexts
/// are each numbered from 0.
#[derive(Clone, Debug)]
pub struct Level {
    pairs: Vec<u32>,
    contexts: Vec<u32>,
}

/// One level's part in a probability: p = `own[pair]` + `rest[context]` × p at the level before.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Mixture {
    /// For each pair, λ times its relative frequency.
    pub own: Vec<f32>,
    /// For each context, 1 − λ.
    pub rest: Vec<f32>,
}

impl Level {
    /// Stands for the pair of an event that has no context at this level.
    pub const ABSENT: u32 = u32::MAX;

    /// `pairs` has the pair of each event, and `contexts` the context of each pair.
    pub fn new(pairs: Vec<u32>, contexts: Vec<u32>) -> Self {
        Self { pairs, contexts }
    }
}

#[derive(Clone, Copy, Default)]
struct Context {
    count: u32,
    outcomes: u32,
}

impl Context {
    fn bucket(self) -> Option<usize> {
        let octave = self.count.checked_ilog2()? as usize;
        let half_octave = (u64::from(self.count).pow(2) / u64::from(self.outcomes).pow(2)).ilog2();
        Some(octave.min(OCTAVES - 1) * HALF_OCTAVES + (half_octave as usize).min(HALF_OCTAVES - 1))
    }
}

/// Witten and Bell's weight, which a bucket keeps as far as no held-out event falls into it.
fn default_weight(bucket: usize) -> f64 {
    let count_per_outcome = 2f64.sqrt().powi((bucket % HALF_OCTAVES) as i32);
    count_per_outcome / (count_per_outcome + 1.0)
}

struct Counts<'a> {
    level: &'a Level,
    pairs: Vec<u32>,
    contexts: Vec<Context>,
}

impl<'a> Counts<'a> {
    fn of(level: &'a Level) -> Self {
        let contexts = level.contexts.iter().max().map_or(0, |&last| last as usize + 1);
        let contexts = vec![Context::default(); contexts];
        let mut counts = Self { level, pairs: vec![0; level.contexts.len()], contexts };
        counts.change(0..level.pairs.len(), 1);
        counts
    }

    /// Puts events into the counts, or with -1 takes them out.
    fn change(&mut self, events: Range<usize>, by: i32) {
        for &pair in self.level.pairs[events].iter().filter(|&&pair| pair != Level::ABSENT) {
            let context = &mut self.contexts[self.level.contexts[pair as usize] as usize];
            let count = &mut self.pairs[pair as usize];
            context.outcomes -= u32::from(*count > 0);
            *count = count.strict_add_signed(by);
            context.outcomes += u32::from(*count > 0);
            context.count = context.count.strict_add_signed(by);
        }
    }

    /// The bucket and the relative frequency of a pair, if its context has been seen.
    fn evidence(&self, pair: u32) -> Option<(usize, f64)> {
        let context = self.contexts[*self.level.contexts.get(pair as usize)? as usize];
        Some((context.bucket()?, f64::from(self.pairs[pair as usize]) / f64::from(context.count)))
    }

    fn mixture(&self, weights: &[f64]) -> Mixture {
        let own = |pair| self.evidence(pair).map_or(0.0, |(bucket, share)| weights[bucket] * share);
        let rest = |context: &Context| context.bucket().map_or(1.0, |bucket| 1.0 - weights[bucket]);
        Mixture {
            own: (0..self.pairs.len() as u32).map(|pair| own(pair) as f32).collect(),
            rest: self.contexts.iter().map(|context| rest(context) as f32).collect(),
        }
    }
}

impl Interpolation {
    /// A number of parts that suits most data.
    pub const USUAL_PARTS: usize = 10;

    /// Smooths `levels`, which list the same events and run from the most general. Before the
    /// first, every outcome has the probability `uniform`.
    ///
    /// # Panics
    /// If the levels have different numbers of events.
    pub fn smooth(self, levels: &[Level], uniform: f64) -> Vec<Mixture> {
        let events = levels.first().map_or(0, |level| level.pairs.len());
        assert!(levels.iter().all(|level| level.pairs.len() == events), "the same events");
        let (Self::HeldOut { parts } | Self::Deleted { parts }) = self;
        let parts = parts.min(events).max(2);
        let held_out = if matches!(self, Self::HeldOut { .. }) { parts - 1 } else { 0 }..parts;

        let mut counts: Vec<Counts> = levels.iter().map(Counts::of).collect();
        let mut means = vec![0.0; levels.len() * BUCKETS];
        for part in held_out.clone() {
            let part = part * events / parts..(part + 1) * events / parts;
            counts.iter_mut().for_each(|counts| counts.change(part.clone(), -1));
            for (mean, weight) in means.iter_mut().zip(fit(&counts, part.clone(), uniform)) {
                *mean += weight / held_out.len() as f64;
            }
            counts.iter_mut().for_each(|counts| counts.change(part.clone(), 1));
        }
        counts.iter().zip(means.chunks(BUCKETS)).map(|(level, own)| level.mixture(own)).collect()
    }
}

/// The weights of every level's buckets, by EM. The hidden choice is the level that made each
/// event: a weight becomes the expected share, of the events that came down to its level, of
/// those that stopped there.
fn fit(counts: &[Counts], held_out: Range<usize>, uniform: f64) -> Vec<f64> {
    let (mut evidence, mut bounds) = (Vec::new(), vec![0]);
    for event in held_out {
        evidence.extend(counts.iter().enumerate().filter_map(|(level, counts)| {
            let (bucket, frequency) = counts.evidence(counts.level.pairs[event])?;
            Some((level * BUCKETS + bucket, frequency))
        }));
        bounds.push(evidence.len());
    }
    let defaults: Vec<f64> = (0..counts.len() * BUCKETS).map(default_weight).collect();
    let (mut weights, mut shares) = (defaults.clone(), Vec::new());
    for _ in 0..ITERATIONS {
        // One imagined event at the default keeps every weight strictly between 0 and 1.
        let (mut stopped, mut came) = (defaults.clone(), vec![1.0; defaults.len()]);
        for &[start, end] in bounds.array_windows() {
            let mut probability = uniform;
            for &(bucket, frequency) in &evidence[start..end] {
                let own = weights[bucket] * frequency;
                probability = own + (1.0 - weights[bucket]) * probability;
                shares.push((bucket, own / probability));
            }
            let mut left = 1.0;
            while let Some((bucket, share)) = shares.pop() {
                came[bucket] += left;
                stopped[bucket] += left * share;
                left *= 1.0 - share;
            }
        }
        weights = stopped.iter().zip(came).map(|(stopped, came)| stopped / came).collect();
    }
    weights
}
