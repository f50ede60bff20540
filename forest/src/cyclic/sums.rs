//! Sums over infinitely many derivations: the least solution of one equation for each node.

use std::ops::Range;

use super::{Component, CyclicBuilder, CyclicForest, Unbounded};
use crate::semiring::{Log, Semiring};
use crate::{EdgeId, NodeId, Sampler, edge_posteriors};

const NEVER: f64 = f64::NEG_INFINITY;
/// A relative change this small ends an iteration.
const SETTLED: f64 = 1e-14;
/// Newton's method takes cubic time, so larger components are only iterated.
const MOST_NODES_FOR_NEWTON: usize = 500;
const ROUNDS_BEFORE_NEWTON: usize = 30;
const MOST_NEWTON_STEPS: usize = 200;
const MOST_ROUNDS: usize = 10_000;

impl<L> CyclicForest<L> {
    /// For each node, the logarithm of the sum of the exponentials of its derivations' scores.
    pub fn sums(&self, score: impl Fn(EdgeId) -> f64) -> Result<Vec<f64>, Unbounded> {
        let mut sums = vec![NEVER; self.forest.node_count()];
        for component in self.components() {
            match component {
                Component::Plain(node) => sums[node.index()] = self.sum_of(node, &score, &sums),
                Component::Cycle(nodes) => self.solve(&nodes, &score, &mut sums)?,
            }
        }
        Ok(sums)
    }

    /// For each edge, how often it is expected in a derivation, as in [`edge_posteriors`].
    pub fn posteriors(&self, score: impl Fn(EdgeId) -> f64) -> Result<Vec<f64>, Unbounded> {
        if let Some(forest) = self.acyclic() {
            return Ok(edge_posteriors(forest, self.root(), score));
        }
        let (sums, all) = (self.sums(&score)?, 0..self.forest.node_count());
        let share = |(head, edge): (usize, EdgeId)| match sums[head] {
            NEVER => NEVER,
            sum => self.through(edge, score(edge), &sums) - sum,
        };
        // A node is visited as often as the edges above it, which is a sum of the same kind.
        let (mut builder, top) = (CyclicBuilder::default(), NodeId::new(all.end));
        builder.add_edge(self.root(), 0.0, []);
        builder.add_edge(top, 0.0, self.nodes());
        for (head, edge) in self.edges_of(&all) {
            for &tail in self.tails(edge) {
                builder.add_edge(tail, share((head, edge)), [NodeId::new(head)]);
            }
        }
        let upward = builder.finish(top).expect("every node lies below the root");
        let mut visits = vec![NEVER; all.end + 1];
        for (node, sum) in upward.nodes().zip(upward.sums(|edge| *upward.label(edge))?) {
            visits[upward.origin(node).index()] = sum;
        }
        Ok(self
            .edges_of(&all)
            .map(|(head, edge)| (visits[head] + share((head, edge))).exp())
            .collect())
    }

    /// Prepares to draw derivations. Use [`Sampler::sample_within`]: they can be of any size.
    pub fn sampler<S: Fn(EdgeId) -> f64>(&self, score: S) -> Result<Sampler<'_, L, S>, Unbounded> {
        let sums = self.sums(&score)?;
        Ok(Sampler::with_sums(&self.forest, score, sums))
    }

    fn sum_of(&self, node: NodeId, score: impl Fn(EdgeId) -> f64, sums: &[f64]) -> f64 {
        let terms = self.edges(node).map(|edge| Log(self.through(edge, score(edge), sums)));
        terms.fold(Log::zero(), |sum, term| sum.plus(&term)).0
    }

    /// Iterates from zero, which is quick unless a cycle weighs nearly one.
    fn solve(
        &self,
        nodes: &Range<usize>,
        score: impl Fn(EdgeId) -> f64,
        sums: &mut [f64],
    ) -> Result<(), Unbounded> {
        for round in 0..MOST_ROUNDS + nodes.len() {
            let (mut settled, mut reached_more) = (true, false);
            for node in nodes.clone() {
                let sum = self.sum_of(NodeId::new(node), &score, sums);
                if sum.is_nan() || sum == f64::INFINITY {
                    return Err(Unbounded::Sum);
                }
                settled &= sum == NEVER || sum - sums[node] <= SETTLED * (1.0 + sum.abs());
                reached_more |= sums[node] == NEVER && sum > NEVER;
                sums[node] = sum;
            }
            if settled {
                return Ok(());
            }
            if !reached_more
                && round >= ROUNDS_BEFORE_NEWTON
                && nodes.len() <= MOST_NODES_FOR_NEWTON
            {
                return self.newton(nodes, score, sums);
            }
        }
        Err(Unbounded::Sum)
    }

    /// Newton's method rises to the least solution, by at least a bit a step even at a double
    /// root such as that of x = x²/2 + 1/2. Each unknown is measured in units of its present
    /// value, so that nothing underflows.
    fn newton(
        &self,
        nodes: &Range<usize>,
        score: impl Fn(EdgeId) -> f64,
        sums: &mut [f64],
    ) -> Result<(), Unbounded> {
        let size = nodes.len();
        for _ in 0..MOST_NEWTON_STEPS {
            // The identity minus the Jacobian, and in the last column what each equation lacks.
            let mut rows = vec![vec![0.0; size + 1]; size];
            for (index, node) in nodes.clone().enumerate() {
                let row = &mut rows[index];
                row[index] = 1.0;
                if sums[node] == NEVER {
                    continue;
                }
                row[size] = -1.0;
                for edge in self.edges(NodeId::new(node)) {
                    let term = (self.through(edge, score(edge), sums) - sums[node]).exp();
                    row[size] += term;
                    let inner = self
                        .tails(edge)
                        .iter()
                        .filter_map(|tail| tail.index().checked_sub(nodes.start));
                    inner.for_each(|tail| row[tail] -= term);
                }
            }
            let lack = rows.iter().fold(0.0, |most, row| row[size].max(most));
            let scale = sums[nodes.clone()].iter().filter(|sum| sum.is_finite());
            if lack <= SETTLED * scale.fold(1.0, |most, sum| sum.abs().max(most)) {
                return Ok(());
            }
            // Weights that were rounded in a file can just miss a double root.
            let Some(steps) = eliminate(rows) else {
                return if lack < 1e-10 { Ok(()) } else { Err(Unbounded::Sum) };
            };
            nodes.clone().zip(steps).for_each(|(node, step)| sums[node] += step.max(0.0).ln_1p());
        }
        Err(Unbounded::Sum)
    }
}

/// Gauss-Jordan elimination. The series converges just when every pivot is positive.
fn eliminate(mut rows: Vec<Vec<f64>>) -> Option<Vec<f64>> {
    let size = rows.len();
    for index in 0..size {
        let pivot = std::mem::take(&mut rows[index]);
        (pivot[index] > 1e-12).then_some(())?;
        for row in rows.iter_mut().filter(|row| row.get(index).is_some_and(|&cell| cell != 0.0)) {
            let factor = row[index] / pivot[index];
            row[index..]
                .iter_mut()
                .zip(&pivot[index..])
                .for_each(|(cell, by)| *cell -= factor * by);
        }
        rows[index] = pivot;
    }
    Some(rows.iter().enumerate().map(|(index, row)| row[size] / row[index]).collect())
}
