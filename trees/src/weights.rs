//! What the numbers on rules mean.
//!
//! Inside the crate every weight is a *score*: the logarithm of a probability, or minus a cost.
//! Scores add up along a derivation, higher is better, and nothing underflows. So the semirings
//! differ only in their files and in how they combine alternatives.

use std::f64::consts::LN_10;
use std::fmt::{self, Write};
use std::str::FromStr;

use mori_forest::semiring::{Log, Semiring as _, Tropical};
use mori_forest::{CyclicForest, EdgeId};

use crate::error::{Result, refuse};

/// The score of a weight that changes nothing.
pub(crate) const ONE: f64 = 0.0;
/// The score of what cannot happen.
pub(crate) const ZERO: f64 = f64::NEG_INFINITY;

/// How weights are written and combined.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Semiring {
    /// Numbers from 0 up, multiplied along a derivation and added over derivations.
    #[default]
    Probability,
    /// The natural logarithms of those.
    Log,
    /// Costs, added along a derivation. The cheapest derivation counts.
    Tropical,
    /// No weights: a tree is derived or it is not, written as 1 or 0.
    Boolean,
}

impl Semiring {
    /// The score of a weight, if it is one of this semiring's.
    pub(crate) fn score(self, weight: f64) -> Option<f64> {
        let score = match self {
            Self::Probability => weight.ln(),
            Self::Log => weight,
            Self::Tropical => -weight,
            Self::Boolean if weight == 0.0 => ZERO,
            Self::Boolean => ONE,
        };
        // The bound keeps every sum of scores finite.
        (score == ZERO || score.abs() < 1e100).then_some(score + 0.0)
    }

    /// What a score of another semiring is in this one.
    pub(crate) fn adopt(self, score: f64) -> f64 {
        if self == Self::Boolean && score != ZERO { ONE } else { score }
    }

    pub(crate) fn weight(self, score: f64) -> Weight {
        Weight { semiring: self, score }
    }

    /// Whether alternatives add up. If not, the best one counts.
    pub(crate) fn adds(self) -> bool {
        matches!(self, Self::Probability | Self::Log)
    }

    pub(crate) fn plus(self, a: f64, b: f64) -> f64 {
        if self.adds() { Log(a).plus(&Log(b)).0 } else { -Tropical(-a).plus(&Tropical(-b)).0 }
    }

    pub(crate) fn sum(self, scores: impl IntoIterator<Item = f64>) -> f64 {
        scores.into_iter().fold(ZERO, |sum, score| self.plus(sum, score))
    }

    /// For each node, the sum over its derivations.
    pub(crate) fn sums<L>(
        self,
        forest: &CyclicForest<L>,
        score: impl Fn(EdgeId) -> f64,
    ) -> Result<Vec<f64>> {
        Ok(if self.adds() { forest.sums(score) } else { forest.best(score) }?)
    }

    /// The semiring of a result, from those of two machines. One without weights fits any.
    pub(crate) fn shared((a, a_weighs): (Self, bool), (b, b_weighs): (Self, bool)) -> Result<Self> {
        match (a, b) {
            _ if a == b => Ok(a),
            _ if a_weighs != b_weighs => Ok(if a_weighs { a } else { b }),
            (Self::Tropical, _) | (_, Self::Tropical) if a_weighs => {
                refuse(format!("{a} weights cannot be combined with {b} weights"))
            }
            (Self::Probability, other) | (other, _) => Ok(other),
        }
    }

    /// Reads a weight as a score. The error is a cause.
    pub(crate) fn parse(self, text: &str) -> Result<f64, String> {
        let number = |text: &str| text.parse::<f64>().ok();
        let score = match (number(text), text.split_once(['e', 'E'])) {
            (None, _) => return Err(format!("`{text}` is not a weight")),
            // A probability may lie beyond the range of floating point.
            (Some(value), Some((digits, power)))
                if self == Self::Probability && !value.is_normal() =>
            {
                let logarithm = number(digits).zip(number(power)).map(|(a, b)| a.ln() + b * LN_10);
                logarithm.and_then(|logarithm| Self::Log.score(logarithm))
            }
            (Some(value), _) => self.score(value),
        };
        score.ok_or_else(|| match self == Self::Probability && text.starts_with('-') {
            true => format!("the probability {text} is negative; is the semiring log or tropical?"),
            false => format!("`{text}` is not a {self} weight"),
        })
    }
}

impl fmt::Display for Semiring {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Probability => "probability",
            Self::Log => "log",
            Self::Tropical => "tropical",
            Self::Boolean => "boolean",
        })
    }
}

impl FromStr for Semiring {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name.to_lowercase().as_str() {
            "probability" | "real" => Ok(Self::Probability),
            "log" => Ok(Self::Log),
            "tropical" => Ok(Self::Tropical),
            "boolean" => Ok(Self::Boolean),
            _ => Err(format!(
                "`{name}` is not a semiring; there are probability, log, tropical and boolean"
            )),
        }
    }
}

/// A weight in some semiring. It is shown with 7 significant digits, or as many as the format
/// asks for, even where a probability is too small for floating point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Weight {
    semiring: Semiring,
    score: f64,
}

impl Weight {
    /// The probability, its logarithm or the cost, as the semiring has it.
    pub fn value(self) -> f64 {
        match self.semiring {
            Semiring::Probability | Semiring::Boolean => self.score.exp(),
            Semiring::Log => self.score,
            Semiring::Tropical => 0.0 - self.score,
        }
    }

    /// The logarithm of the probability, or minus the cost.
    pub fn score(self) -> f64 {
        self.score
    }

    /// Whether this is the weight of what has no derivation.
    pub fn is_zero(self) -> bool {
        self.score == ZERO
    }
}

impl fmt::Display for Weight {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (mut value, mut power) = (self.value(), 0);
        if self.semiring == Semiring::Probability && !value.is_normal() && !self.is_zero() {
            let tens = self.score / LN_10;
            (value, power) = (10f64.powf(tens.fract()), tens as i64);
        }
        if !value.is_normal() {
            return write!(f, "{}", if value.is_finite() { 0.0 } else { value });
        }
        let mut text = String::with_capacity(24);
        write!(text, "{value:.*e}", f.precision().unwrap_or(7).max(1) - 1)?;
        let (digits, own) = text.split_once('e').ok_or(fmt::Error)?;
        match power.saturating_add(own.parse().map_err(|_| fmt::Error)?) {
            -4..=14 => write!(f, "{}", text.parse::<f64>().map_err(|_| fmt::Error)?),
            power if digits.contains('.') => {
                write!(f, "{}e{power}", digits.trim_end_matches('0').trim_end_matches('.'))
            }
            power => write!(f, "{digits}e{power}"),
        }
    }
}

/// Scores that differ only by rounding nearly always have the same key.
pub(crate) fn key(score: f64) -> u64 {
    ((score * 1e8).round() + 0.0).to_bits()
}
