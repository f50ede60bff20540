//! The algebras that weigh derivations.
//!
//! The weight of a derivation is the product of its edges' weights, and the weight of a node
//! is the sum over its derivations. What "sum" and "product" mean is the semiring's choice.

/// A commutative semiring.
pub trait Semiring: Clone {
    /// The weight of no derivation at all: the identity of [`plus`](Self::plus).
    fn zero() -> Self;
    /// The identity of [`times`](Self::times).
    fn one() -> Self;
    /// Combines alternatives.
    fn plus(&self, other: &Self) -> Self;
    /// Combines the parts of one derivation.
    fn times(&self, other: &Self) -> Self;
}

macro_rules! scalar_semiring {
    ($(#[$doc:meta])* $name:ident($number:ty), $zero:expr, $one:expr, $plus:expr, $times:tt) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
        pub struct $name(pub $number);

        impl Semiring for $name {
            #[inline]
            fn zero() -> Self {
                Self($zero)
            }

            #[inline]
            fn one() -> Self {
                Self($one)
            }

            #[inline]
            fn plus(&self, other: &Self) -> Self {
                Self($plus(self.0, other.0))
            }

            #[inline]
            fn times(&self, other: &Self) -> Self {
                Self(self.0 $times other.0)
            }
        }
    };
}

scalar_semiring! {
    /// The probability of the best derivation: (max, ×).
    Viterbi(f64), 0.0, 1.0, f64::max, *
}
scalar_semiring! {
    /// The total probability of all derivations: (+, ×).
    Real(f64), 0.0, 1.0, std::ops::Add::add, *
}
scalar_semiring! {
    /// The natural logarithm of [`Real`], which does not underflow: (log-sum-exp, +).
    Log(f64), f64::NEG_INFINITY, 0.0, log_sum_exp, +
}
scalar_semiring! {
    /// The cost of the cheapest derivation: (min, +).
    Tropical(f64), f64::INFINITY, 0.0, f64::min, +
}
scalar_semiring! {
    /// The score of the best derivation under a linear model: (max, +).
    MaxPlus(f32), f32::NEG_INFINITY, 0.0, |a, b| if a > b { a } else { b }, +
}
scalar_semiring! {
    /// The number of derivations, when every edge weighs one. It is exact up to 2^53;
    /// the forest of an ordinary sentence has more than any machine integer holds.
    Counting(f64), 0.0, 1.0, std::ops::Add::add, *
}

fn log_sum_exp(a: f64, b: f64) -> f64 {
    let (low, high) = if a < b { (a, b) } else { (b, a) };
    if low == f64::NEG_INFINITY { high } else { high + (low - high).exp().ln_1p() }
}

/// The total probability, and the expectation of a value that adds up over edges.
///
/// This is the expectation semiring of pairs ⟨p, r⟩, stored as ⟨ln p, r / p⟩ so that long
/// derivations do not underflow. An edge weighs its log probability and its own value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Expectation {
    /// The natural logarithm of the total probability.
    pub log_probability: f64,
    /// The mean of the value over the derivations, weighted by their probabilities.
    pub mean: f64,
}

impl Semiring for Expectation {
    fn zero() -> Self {
        Self { log_probability: f64::NEG_INFINITY, mean: 0.0 }
    }

    fn one() -> Self {
        Self { log_probability: 0.0, mean: 0.0 }
    }

    fn plus(&self, other: &Self) -> Self {
        let log_probability = log_sum_exp(self.log_probability, other.log_probability);
        if log_probability == f64::NEG_INFINITY {
            return Self::zero();
        }
        let share = (other.log_probability - log_probability).exp();
        Self { log_probability, mean: self.mean + share * (other.mean - self.mean) }
    }

    fn times(&self, other: &Self) -> Self {
        Self {
            log_probability: self.log_probability + other.log_probability,
            mean: self.mean + other.mean,
        }
    }
}
