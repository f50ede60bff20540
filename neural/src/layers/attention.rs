//! Attention with several heads (Vaswani et al. 2017), one of which word links may guide.

use std::ops::Range;

use crate::matrix::Matrix;
use crate::tape::{Tape, Value};
use crate::vector::{add_scaled, dot, softmax, vectorized};

const HEADS: usize = 4;

/// The rows of the source that one row of the target may look at.
pub(crate) type Span = Range<usize>;

/// Where the first head should look (Chen et al. 2016). The cross-entropy of its attention, times
/// `weight`, is part of the loss. The network then need not spend its first passes on alignment.
#[derive(Clone, Copy)]
pub(crate) struct Guide<'a> {
    /// For each row of the target, the positions within its span that it is linked to.
    pub(crate) links: &'a [Vec<u32>],
    pub(crate) weight: f32,
}

#[derive(Clone)]
struct Inputs<'a> {
    queries: Value,
    keys: Value,
    values: Value,
    spans: &'a [Span],
    guide: Guide<'a>,
}

/// For each query, a mean of the values, weighted by how well their keys match it. Also returns
/// the guide's loss.
pub(crate) fn attend<'a>(
    tape: &mut Tape<'a>,
    queries: Value,
    [keys, values]: [Value; 2],
    spans: &'a [Span],
    guide: Guide<'a>,
) -> (Value, f32) {
    let inputs = Inputs { queries, keys, values, spans, guide };
    let (mut output, mut weights) = (Matrix::zeros(spans.len(), inputs.values.columns), Vec::new());
    let loss = forward(&inputs, &mut weights, &mut output);
    let output = tape.record(output, move |gradient, all| {
        let Inputs { queries, keys, values, .. } = &inputs;
        let own = [queries, keys, values];
        let mut gradients = own.map(|own| Matrix::zeros(own.row_count(), own.columns));
        backward(&inputs, &weights, &gradient, &mut gradients);
        own.into_iter().zip(gradients).for_each(|(value, gradient)| all.add(value, gradient));
    });
    (output, loss)
}

impl Inputs<'_> {
    /// The columns of a head, and the factor that keeps its scores near 1.
    #[inline(always)]
    fn head(&self, head: usize) -> (Range<usize>, f32) {
        let size = self.queries.columns / HEADS;
        (head * size..(head + 1) * size, 1.0 / (size as f32).sqrt())
    }

    #[inline(always)]
    fn links(&self, row: usize, head: usize) -> &[u32] {
        self.guide.links.get(row).filter(|_| head == 0).map_or(&[], Vec::as_slice)
    }
}

vectorized! {
    fn forward(inputs: &Inputs, weights: &mut Vec<f32>, output: &mut Matrix) -> f32 {
        let (keys, values, mut loss) = (&*inputs.keys, &*inputs.values, 0.0);
        for (row, span) in inputs.spans.iter().enumerate() {
            for head in 0..HEADS {
                let ((part, scale), first) = (inputs.head(head), weights.len());
                let query = &inputs.queries[row][part.clone()];
                for source in span.clone() {
                    weights.push(scale * dot(query, &keys[source][part.clone()]));
                }
                let (weights, output) = (&mut weights[first..], &mut output[row][part.clone()]);
                softmax(weights);
                for (source, &weight) in span.clone().zip(&*weights) {
                    add_scaled(output, &values[source][part.clone()], weight);
                }
                let links = inputs.links(row, head);
                for &link in links {
                    loss -= weights[link as usize].ln() / links.len() as f32;
                }
            }
        }
        inputs.guide.weight * loss
    }
}

vectorized! {
    fn backward(inputs: &Inputs, weights: &[f32], of_output: &Matrix, gradients: &mut [Matrix; 3]) {
        let ([of_queries, of_keys, of_values], mut of_scores) = (gradients, Vec::new());
        let (keys, values, mut rest) = (&*inputs.keys, &*inputs.values, weights);
        for (row, span) in inputs.spans.iter().enumerate() {
            for head in 0..HEADS {
                let ((part, scale), weights) = (inputs.head(head), &rest[..span.len()]);
                rest = &rest[span.len()..];
                let of_output = &of_output[row][part.clone()];
                of_scores.clear();
                for (source, &weight) in span.clone().zip(weights) {
                    of_scores.push(dot(of_output, &values[source][part.clone()]));
                    add_scaled(&mut of_values[source][part.clone()], of_output, weight);
                }
                let (mean, links) = (dot(&of_scores, weights), inputs.links(row, head));
                let pull = if links.is_empty() { 0.0 } else { inputs.guide.weight };
                for (own, weight) in of_scores.iter_mut().zip(weights) {
                    *own = weight * (*own - mean + pull);
                }
                for &link in links {
                    of_scores[link as usize] -= pull / links.len() as f32;
                }
                let query = &inputs.queries[row][part.clone()];
                let of_query = &mut of_queries[row][part.clone()];
                for (source, of_score) in span.clone().zip(&of_scores) {
                    add_scaled(of_query, &keys[source][part.clone()], scale * of_score);
                    add_scaled(&mut of_keys[source][part.clone()], query, scale * of_score);
                }
            }
        }
    }
}
