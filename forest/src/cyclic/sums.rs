//! Sums over infinitely many derivations: the least solution of one equation for each node.

use std::ops::Range;

use super::{Component, CyclicBuilder, CyclicForest, Unbounded};
use crate::semiring::{Log, Semiring};
use crate::{EdgeId, NodeId, Sampler, outside};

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

    /// For each edge, how often it is expected in a derivation of the root, as in
    /// [`edge_posteriors`](crate::edge_posteriors). `sums` are the [`sums`](Self::sums).
    pub fn posteriors(
        &self,
        sums: &[f64],
        score: impl Fn(EdgeId) -> f64,
    ) -> Result<Vec<f64>, Unbounded> {
        let (total, all) = (sums[self.root().index()], 0..self.forest.node_count());
        if total == NEVER {
            return Ok(vec![0.0; self.forest.edge_count()]);
        }
        let above = match self.acyclic() {
            Some(forest) => outside(
                forest,
                self.root(),
                &Vec::from_iter(sums.iter().copied().map(Log)),
                |edge| Log(score(edge)),
            ),
            None => self.outside(sums, &score)?,
        };
        let posterior = |(head, edge): (usize, EdgeId)| {
            (above[head].0 + self.through(edge, score(edge), sums) - total).exp()
        };
        Ok(self.edges_of(&all).map(posterior).collect())
    }

    /// What is above a node is a sum of the same kind, over the edges turned round.
    fn outside(&self, sums: &[f64], score: impl Fn(EdgeId) -> f64) -> Result<Vec<Log>, Unbounded> {
        let (mut builder, top) = (CyclicBuilder::default(), sums.len());
        builder.add_edge(self.root(), 0.0, []);
        builder.add_edge(NodeId::new(top), 0.0, self.nodes());
        for (head, edge) in self.edges_of(&(0..top)) {
            let through = self.through(edge, score(edge), sums);
            for &tail in self.tails(edge) {
                let beside = if through == NEVER { NEVER } else { through - sums[tail.index()] };
                builder.add_edge(tail, beside, [NodeId::new(head)]);
            }
        }
        let upward = builder.finish(NodeId::new(top)).expect("every node lies below the root");
        let mut above = vec![Log::zero(); top + 1];
        for (node, sum) in upward.nodes().zip(upward.sums(|edge| *upward.label(edge))?) {
            above[upward.origin(node).index()] = Log(sum);
        }
        Ok(above)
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
        let mut gains = vec![f64::INFINITY; nodes.len()];
        for round in 0..MOST_ROUNDS + nodes.len() {
            let (mut settled, mut reached_more) = (true, false);
            // The equations are convex, so once no node gains less than it did, none ever will.
            let (mut is_slowing, mut is_moving) = (false, false);
            for node in nodes.clone() {
                let sum = self.sum_of(NodeId::new(node), &score, sums);
                if sum.is_nan() || sum == f64::INFINITY {
                    return Err(Unbounded::Sum);
                }
                settled &= sum == NEVER || sum - sums[node] <= SETTLED * (1.0 + sum.abs());
                reached_more |= sums[node] == NEVER && sum > NEVER;
                if sum > NEVER {
                    let gain = sum + (-(sums[node] - sum).min(0.0).exp_m1()).ln();
                    is_slowing |= gain < std::mem::replace(&mut gains[node - nodes.start], gain);
                    is_moving |= sum - sums[node] > 1e-6;
                }
                sums[node] = sum;
            }
            if settled {
                return Ok(());
            }
            if is_moving && !is_slowing && !reached_more {
                return Err(Unbounded::Sum);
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
