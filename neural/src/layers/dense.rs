//! Layers that are one matrix of weights.

use crate::matrix::Matrix;
use crate::tape::{Layout, Parameter, Tape, Value};
use crate::vector::add_scaled;

/// `x W + b`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Linear {
    weights: Parameter,
    bias: Parameter,
    /// Whether `weights` has a row for each output, and not for each input.
    is_transposed: bool,
}

impl Linear {
    pub(crate) fn new(layout: &mut Layout, inputs: usize, outputs: usize) -> Self {
        let weights = layout.add(inputs, outputs, 0.6 / (inputs as f32).sqrt());
        Self { weights, bias: layout.add(1, outputs, 0.0), is_transposed: false }
    }

    /// Scores each token by the product with its embedding (Press and Wolf 2017).
    pub(crate) fn tied_to(layout: &mut Layout, Embedding(weights): Embedding) -> Self {
        Self { weights, bias: layout.add(1, weights.rows, 0.0), is_transposed: true }
    }

    pub(crate) fn apply(self, tape: &mut Tape, input: &Value) -> Value {
        let stored = tape.view(self.weights);
        let weights = if self.is_transposed { stored.transposed() } else { stored };
        let values = tape.weights(self.bias).repeat(input.row_count());
        let mut output = Matrix { columns: self.bias.columns, values };
        tape.products.add(&mut output.values, input.view(), weights);

        let input = input.clone();
        tape.record(output, move |gradient, all| {
            let bias = &mut all.weights[self.bias.range()];
            gradient.rows().for_each(|row| add_scaled(bias, row, 1.0));
            let (a, b) =
                if self.is_transposed { (&gradient, &*input) } else { (&*input, &gradient) };
            all.products.add(
                &mut all.weights[self.weights.range()],
                a.view().transposed(),
                b.view(),
            );
            all.update(&input, |sum, all| {
                all.products.add(&mut sum.values, gradient.view(), weights.transposed())
            });
        })
    }
}

/// A row of weights for each token.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Embedding(Parameter);

impl Embedding {
    pub(crate) fn new(layout: &mut Layout, tokens: usize, width: usize) -> Self {
        Self(layout.add(tokens, width, 0.4 / (width as f32).sqrt()))
    }

    pub(crate) fn apply<'a>(self, tape: &mut Tape<'a>, tokens: &'a [u32]) -> Value {
        let (table, width) = (tape.weights(self.0), self.0.columns);
        // The weights are as small as all others, so that one learning rate suits them all.
        let scale = (width as f32).sqrt();
        let mut output = Matrix::zeros(tokens.len(), width);
        for (row, &token) in output.rows_mut().zip(tokens) {
            add_scaled(row, &table[token as usize * width..], scale);
        }
        tape.record(output, move |gradient, all| {
            let table = &mut all.weights[self.0.range()];
            for (row, &token) in gradient.rows().zip(tokens) {
                add_scaled(&mut table[token as usize * width..], row, scale);
            }
        })
    }
}
