//! One rule in bytes:
//!
//! ```text
//! length | label | target words | estimate | dense features | sparse features | target | links
//! ```
//!
//! What ranking needs comes first. Numbers are varints. The label is left out if the table has
//! one label, and the sparse features (a count, then number and `f32` pairs) if it has none.
//! Links are a bit matrix, a row for each target symbol, without its trailing zero bytes.

use mori_text::packed::varint;
use mori_text::{Link, WordId};
use smallvec::SmallVec;

use super::Estimator;
use crate::{FeatureId, Label, MAX_SYMBOLS, Rule, Target};

/// Estimates are whole multiples of this.
const ESTIMATE_STEP: f32 = -1.0 / 128.0;

/// How a table stores its features.
#[derive(Clone, Debug, Default)]
pub struct Layout {
    /// The first features are stored for every rule: as whole multiples of their step, or as
    /// `f32` where the step is 0.
    pub(super) steps: Vec<f32>,
    pub(super) has_sparse: bool,
    pub(super) has_labels: bool,
}

impl Layout {
    /// Stores one feature for each of `steps`, rounded to a whole multiple of it, or exactly
    /// where it is 0. A step's sign must be that of the feature's values.
    pub fn quantised(steps: impl Into<Vec<f32>>) -> Self {
        Self { steps: steps.into(), ..Self::default() }
    }

    /// Appends a rule, without the length before it.
    pub(super) fn encode(&self, rule: Rule, estimate: f32, out: &mut Vec<u8>) {
        let arity = rule.gaps().count();
        if self.has_labels {
            varint::push(out, rule.label.0);
        }
        varint::push(out, (rule.target.len() - arity) as u32);
        varint::push(out, (estimate / ESTIMATE_STEP + 0.5) as u32);
        let mut features = rule.features.iter().peekable();
        for (id, &step) in (0..).zip(&self.steps) {
            let value =
                features.next_if(|(feature, _)| feature.0 == id).map_or(0.0, |feature| feature.1);
            if step == 0.0 {
                out.extend(value.to_le_bytes());
            } else {
                varint::push(out, (value / step + 0.5) as u32);
            }
        }
        if self.has_sparse {
            varint::push(out, features.len() as u32);
            for (feature, value) in features {
                varint::push(out, feature.0);
                out.extend(value.to_le_bytes());
            }
        }
        for symbol in rule.target {
            varint::push(
                out,
                match *symbol {
                    Target::Gap(gap) => gap.into(),
                    Target::Word(word) => word.0 + arity as u32,
                },
            );
        }
        let start = out.len();
        for link in rule.links {
            let bit = usize::from(link.target) * rule.source.len() + usize::from(link.source);
            out.resize(out.len().max(start + bit / 8 + 1), 0);
            out[start + bit / 8] |= 1 << (bit % 8);
        }
    }

    #[inline(always)]
    fn take_features(
        &self,
        bytes: &mut &[u8],
        mut visit: impl FnMut(FeatureId, f32) -> Option<()>,
    ) -> Option<()> {
        let take_f32 =
            |bytes: &mut &[u8]| Some(f32::from_le_bytes(bytes.split_off(..4)?.try_into().ok()?));
        for (id, &step) in (0..).zip(&self.steps) {
            visit(
                FeatureId(id),
                if step == 0.0 { take_f32(bytes)? } else { varint::take(bytes)? as f32 * step },
            )?;
        }
        if self.has_sparse {
            for _ in 0..varint::take(bytes)? {
                visit(FeatureId(varint::take(bytes)?), take_f32(bytes)?)?;
            }
        }
        Some(())
    }
}

/// The sum of the estimates of a target side's runs of words, as a table stores it.
pub(super) fn estimate(target: &[Target], estimator: &mut dyn Estimator) -> f32 {
    let (mut sum, mut run) = (0.0, SmallVec::<[WordId; 16]>::new());
    for symbol in target.iter().chain([&Target::Gap(0)]) {
        match *symbol {
            Target::Word(word) => run.push(word),
            Target::Gap(_) if run.is_empty() => {}
            Target::Gap(_) => sum += estimator.estimate(&std::mem::take(&mut run)),
        }
    }
    (sum / ESTIMATE_STEP + 0.5) as u32 as f32 * ESTIMATE_STEP
}

/// A rule in a table, decoded as far as ranking needs. Methods return `None` for bytes that
/// no writer produces.
#[derive(Clone, Copy, Debug)]
pub struct PackedRule<'a> {
    layout: &'a Layout,
    label: Label,
    words: u32,
    estimate: f32,
    source_len: usize,
    arity: usize,
    rest: &'a [u8],
}

/// The rest of a rule, in buffers that serve one rule after another.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RuleBody {
    /// The target side.
    pub target: Vec<Target>,
    /// The features that are not 0.
    pub features: Vec<(FeatureId, f32)>,
    /// The links between words, if `wants_links` was set.
    pub links: Vec<Link>,
    /// Whether to decode the links, which a search has no use for.
    pub wants_links: bool,
}

impl RuleBody {
    /// What a table would store as this rule's estimate.
    pub fn estimate(&self, estimator: &mut dyn Estimator) -> f32 {
        estimate(&self.target, estimator)
    }
}

impl<'a> PackedRule<'a> {
    #[inline(always)]
    pub(super) fn new(
        layout: &'a Layout,
        mut rest: &'a [u8],
        source_len: usize,
        arity: usize,
    ) -> Option<Self> {
        let label = Label(if layout.has_labels { varint::take(&mut rest)? } else { 0 });
        let words = varint::take(&mut rest).filter(|&words| words as usize <= MAX_SYMBOLS)?;
        let estimate = varint::take(&mut rest)? as f32 * ESTIMATE_STEP;
        Some(Self { layout, label, words, estimate, source_len, arity, rest })
    }

    /// The label of the phrase that the rule makes.
    #[inline]
    pub fn label(&self) -> Label {
        self.label
    }

    /// The number of words on the target side.
    #[inline]
    pub fn word_count(&self) -> u32 {
        self.words
    }

    /// What the table's [`Estimator`] made of the target words.
    #[inline]
    pub fn estimate(&self) -> f32 {
        self.estimate
    }

    /// The sum of the features, each times the weight at its number.
    #[inline(always)]
    pub fn score(&self, weights: &[f32]) -> Option<f32> {
        let mut sum = 0.0;
        self.layout.take_features(&mut { self.rest }, |feature, value| {
            sum += weights.get(feature.0 as usize)? * value;
            Some(())
        })?;
        Some(sum)
    }

    /// Decodes the rest of the rule into `body`.
    #[inline]
    pub(super) fn read(&self, body: &mut RuleBody) -> Option<()> {
        let mut bytes = self.rest;
        body.features.clear();
        self.layout.take_features(&mut bytes, |feature, value| {
            if value != 0.0 {
                body.features.push((feature, value));
            }
            Some(())
        })?;

        body.target.clear();
        let mut used: SmallVec<[bool; 8]> = SmallVec::from_elem(false, self.arity);
        for _ in 0..self.words as usize + self.arity {
            let code = varint::take(&mut bytes)?;
            body.target.push(match used.get_mut(code as usize) {
                None => Target::Word(WordId(code - self.arity as u32)),
                Some(used) => {
                    (!std::mem::replace(used, true)).then_some(Target::Gap(code as u8))?
                }
            });
        }

        body.links.clear();
        for (index, &byte) in bytes.iter().enumerate().take_while(|_| body.wants_links) {
            let mut bits = byte;
            while bits != 0 {
                let bit = index * 8 + bits.trailing_zeros() as usize;
                let target = bit
                    .checked_div(self.source_len)
                    .filter(|&target| target < body.target.len())?;
                body.links
                    .push(Link { source: (bit % self.source_len) as u16, target: target as u16 });
                bits &= bits - 1;
            }
        }
        body.links.sort_unstable();
        used.iter().all(|&used| used).then_some(())
    }
}
