//! How much time, work and memory one parse may take.

use std::time::Instant;

use mori_text::Result;

use crate::request::{check_time, too_large};

/// How many steps pass between two looks at the clock and at the chart.
const STEPS_BETWEEN_CHECKS: usize = 1 << 12;

/// Amounts of work and of memory.
#[derive(Clone, Copy, Default)]
pub(super) struct Amounts {
    /// The words and phrases that were tried after a prefix of a rule.
    pub(super) steps: usize,
    pub(super) edges: usize,
    /// The symbols of the source sides that were matched.
    pub(super) symbols: usize,
    /// The spans that have a node. Each is a search of its own later.
    pub(super) spans: usize,
}

impl Amounts {
    /// About a gigabyte and half a minute. An input that needs more fails.
    pub(super) const MOST: Self =
        Self { steps: 500_000_000, edges: 12_000_000, symbols: 50_000_000, spans: usize::MAX };
    /// A lattice that needs more is pruned.
    pub(super) const MOST_FOR_LATTICE: Self =
        Self { steps: 50_000_000, edges: 2_000_000, symbols: 10_000_000, spans: 20_000 };
}

pub(super) struct Budget {
    pub(super) used: Amounts,
    most: Amounts,
    deadline: Option<Instant>,
    next_check: usize,
}

impl Budget {
    pub(super) fn new(most: Amounts, deadline: Option<Instant>) -> Self {
        Self { used: Amounts::default(), most, deadline, next_check: 0 }
    }

    /// Counts steps, and now and then fails if the time or anything else has run out.
    #[inline]
    pub(super) fn spend(&mut self, steps: usize) -> Result<()> {
        self.used.steps += steps;
        if self.used.steps < self.next_check { Ok(()) } else { self.check() }
    }

    #[cold]
    pub(super) fn check(&mut self) -> Result<()> {
        self.next_check = self.used.steps + STEPS_BETWEEN_CHECKS;
        if self.is_spent() {
            let Amounts { steps, edges, .. } = self.most;
            return Err(too_large(format!(
                "the grammar is too ambiguous on this line: a parse is limited to {edges} edges \
                 and {steps} steps"
            )));
        }
        check_time(self.deadline)
    }

    pub(super) fn is_spent(&self) -> bool {
        let (used, most) = (self.used, self.most);
        used.steps > most.steps
            || used.edges > most.edges
            || used.symbols > most.symbols
            || used.spans > most.spans
    }
}
