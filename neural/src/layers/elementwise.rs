//! Layers without weights.

use crate::matrix::Matrix;
use crate::tape::{Dropout, Tape, Value};
use crate::vector::{add_scaled, dot, sum, vectorized};

/// `max(x, 0)`.
pub(crate) fn rectify(tape: &mut Tape, input: &Value) -> Value {
    let values = input.values.iter().map(|value| value.max(0.0)).collect();
    let input = input.clone();
    tape.record(Matrix { columns: input.columns, values }, move |mut gradient, all| {
        let pairs = gradient.values.iter_mut().zip(&input.values);
        pairs.for_each(|(own, &input)| *own = if input > 0.0 { *own } else { 0.0 });
        all.add(&input, gradient);
    })
}

/// Two matrices of one size, side by side.
pub(crate) fn concatenate(tape: &mut Tape, halves: [Value; 2]) -> Value {
    let half = halves[0].columns;
    let mut output = Matrix::zeros(halves[0].row_count(), 2 * half);
    for (side, input) in halves.iter().enumerate() {
        let rows = output.rows_mut().zip(input.rows());
        rows.for_each(|(whole, own)| whole[side * half..][..half].copy_from_slice(own));
    }
    tape.record(output, move |gradient, all| {
        for (side, input) in halves.iter().enumerate() {
            all.update(input, |sum, _| {
                let rows = sum.rows_mut().zip(gradient.rows());
                rows.for_each(|(sum, whole)| add_scaled(sum, &whole[side * half..], 1.0));
            });
        }
    })
}

/// A residual connection: `base`, if there is one, plus what dropout leaves of `change`.
pub(crate) fn add_with_dropout(tape: &mut Tape, base: Option<&Value>, change: Value) -> Value {
    tape.dropout.seed = tape.dropout.seed.wrapping_mul(0x5851_f42d_4c95_7f2d).wrapping_add(1);
    let (dropout, base) = (tape.dropout, base.cloned());
    let mut output = Matrix::clone(&change);
    drop_out(&mut output.values, dropout);
    base.iter().for_each(|base| add_scaled(&mut output.values, &base.values, 1.0));
    tape.record(output, move |mut gradient, all| {
        base.iter().for_each(|base| all.add(base, gradient.clone()));
        drop_out(&mut gradient.values, dropout);
        all.add(&change, gradient);
    })
}

vectorized! {
    /// The choice is a hash of the position, so the backward pass makes the same one again.
    fn drop_out(values: &mut [f32], dropout: Dropout) {
        let (limit, scale) = ((dropout.rate * u32::MAX as f32) as u32, 1.0 / (1.0 - dropout.rate));
        let seed = (dropout.seed >> 32) as u32;
        for (index, value) in values.iter_mut().enumerate() {
            let hash = (index as u32).wrapping_add(seed).wrapping_mul(0x9e37_79b1);
            let hash = (hash ^ hash >> 15).wrapping_mul(0x85eb_ca6b);
            let hash = (hash ^ hash >> 13).wrapping_mul(0xc2b2_ae35);
            *value *= if hash < limit { 0.0 } else { scale };
        }
    }
}

/// Gives each row a mean of 0 and a variance of 1 (Ba, Kiros and Hinton 2016).
pub(crate) fn normalize(tape: &mut Tape, input: &Value) -> Value {
    let (mut output, input) = (Matrix::clone(input), input.clone());
    standardize_rows(&mut output);
    tape.record(output, move |mut gradient, all| {
        normalize_backward(&input, &mut gradient);
        all.add(&input, gradient);
    })
}

/// Returns the factor by which the row was scaled.
#[inline(always)]
fn standardize(row: &mut [f32]) -> f32 {
    let mean = sum(row) / row.len() as f32;
    row.iter_mut().for_each(|value| *value -= mean);
    let scale = 1.0 / (dot(row, row) / row.len() as f32 + 1e-5).sqrt();
    row.iter_mut().for_each(|value| *value *= scale);
    scale
}

vectorized! {
    fn standardize_rows(matrix: &mut Matrix) {
        for row in matrix.rows_mut() {
            standardize(row);
        }
    }
}

vectorized! {
    fn normalize_backward(input: &Matrix, gradient: &mut Matrix) {
        let (mut output, width) = (vec![0.0; input.columns], input.columns as f32);
        for (input, gradient) in input.rows().zip(gradient.rows_mut()) {
            output.copy_from_slice(input);
            let scale = standardize(&mut output);
            let (mean, along) = (sum(gradient) / width, dot(gradient, &output) / width);
            for (own, output) in gradient.iter_mut().zip(&output) {
                *own = scale * (*own - mean - along * output);
            }
        }
    }
}
