//! Why an operation gives no result.

use mori_forest::Unbounded;

/// A result of an operation on machines.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation gives no result. Faults in files are [`mori_text::Error`]s.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The [`Budget`] ran out.
    #[error("the budget of {0} steps ran out")]
    Budget(usize),
    /// The weights round a cycle have no best or no sum.
    #[error(transparent)]
    Unbounded(#[from] Unbounded),
    /// The operation is not right for these machines, for the reason given.
    #[error("{0}")]
    Refused(String),
}

pub(crate) fn refuse<T>(reason: impl Into<String>) -> Result<T> {
    Err(Error::Refused(reason.into()))
}

/// A limit on a construction that can blow up. A step is one part of a rule or of a state.
#[derive(Clone, Debug)]
pub struct Budget {
    steps: usize,
    left: usize,
}

impl Budget {
    /// The steps of the default budget.
    pub const DEFAULT_STEPS: usize = 10_000_000;

    /// A budget of this many steps.
    pub fn new(steps: usize) -> Self {
        Self { steps, left: steps }
    }

    pub(crate) fn left(&self) -> usize {
        self.left
    }

    pub(crate) fn exhausted(&self) -> Error {
        Error::Budget(self.steps)
    }

    /// The error of a search that was limited by what is left.
    pub(crate) fn explain(&self, why: Unbounded) -> Error {
        if why == Unbounded::Size { self.exhausted() } else { why.into() }
    }

    pub(crate) fn spend(&mut self, steps: usize) -> Result<()> {
        self.left = self.left.checked_sub(steps).ok_or_else(|| self.exhausted())?;
        Ok(())
    }
}

impl Default for Budget {
    fn default() -> Self {
        Self::new(Self::DEFAULT_STEPS)
    }
}
