//! The gated recurrent unit (Cho et al. 2014), over sentences or over a trie of them.

use std::ops::Range;

use super::Linear;
use crate::matrix::Matrix;
use crate::tape::{Layout, Parameter, Tape, Value};
use crate::vector::{add_scaled, sigmoid, tanh, vectorized};

/// A row, and the row whose state it goes on from.
#[derive(Clone, Copy, Debug)]
struct Step {
    row: usize,
    previous: Option<usize>,
}

/// The order in which rows are visited. Those of one depth share a matrix product.
#[derive(Debug)]
pub(crate) struct Order {
    steps: Vec<Step>,
    depths: Vec<Range<usize>>,
}

impl Order {
    /// Takes each row with its predecessor, which must have come before it.
    pub(crate) fn new(rows: usize, steps: impl Iterator<Item = (usize, Option<usize>)>) -> Self {
        let mut steps: Vec<_> = steps.map(|(row, previous)| Step { row, previous }).collect();
        let mut depth = vec![0; rows];
        for step in &steps {
            depth[step.row] = step.previous.map_or(0, |previous| depth[previous] + 1);
        }
        steps.sort_by_key(|step| depth[step.row]);
        let mut end = 0;
        let depths = steps.chunk_by(|a, b| depth[a.row] == depth[b.row]).map(|alike| {
            end += alike.len();
            end - alike.len()..end
        });
        Self { depths: depths.collect(), steps }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Recurrent {
    /// Both give the reset gate, the update gate and the proposed state, side by side.
    from_input: Linear,
    from_state: Parameter,
}

impl Recurrent {
    pub(crate) fn new(layout: &mut Layout, inputs: usize, width: usize) -> Self {
        let from_input = Linear::new(layout, inputs, 3 * width);
        Self { from_input, from_state: layout.add(width, 3 * width, 0.6 / (width as f32).sqrt()) }
    }

    pub(crate) fn apply<'a>(self, tape: &mut Tape<'a>, input: &Value, order: &'a Order) -> Value {
        let (inputs, weights) = (self.from_input.apply(tape, input), tape.view(self.from_state));
        let (rows, width) = (input.row_count(), self.from_state.rows);
        let mut states = Matrix::zeros(rows, width);
        // These two have their rows in the order of the steps.
        let (mut before, mut recurrent) = (states.clone(), Matrix::zeros(rows, 3 * width));
        for depth in &order.depths {
            for at in depth.clone() {
                if let Some(previous) = order.steps[at].previous {
                    before[at].copy_from_slice(&states[previous]);
                }
            }
            if depth.start > 0 {
                let sum = recurrent.part_mut(depth.clone());
                tape.products.add(sum, before.part(depth.clone()), weights);
            }
            for at in depth.clone() {
                let row = order.steps[at].row;
                forward(&inputs[row], &recurrent[at], &before[at], &mut states[row]);
            }
        }

        tape.record(states, move |mut of_states, all| {
            let weights = weights.transposed().to_matrix();
            let mut of_before = Matrix::zeros(rows, width);
            let mut of_inputs = Matrix::zeros(rows, 3 * width);
            let mut of_recurrent = Matrix::zeros(rows, 3 * width);
            for depth in order.depths.iter().rev() {
                for at in depth.clone() {
                    let row = order.steps[at].row;
                    let values = [&inputs[row], &recurrent[at], &before[at], &of_states[row]];
                    backward(
                        values,
                        &mut of_inputs[row],
                        &mut of_recurrent[at],
                        &mut of_before[at],
                    );
                }
                if depth.start > 0 {
                    let sum = of_before.part_mut(depth.clone());
                    all.products.add(sum, of_recurrent.part(depth.clone()), weights.view());
                }
                for at in depth.clone() {
                    if let Some(previous) = order.steps[at].previous {
                        add_scaled(&mut of_states[previous], &of_before[at], 1.0);
                    }
                }
            }
            let sum = &mut all.weights[self.from_state.range()];
            all.products.add(sum, before.view().transposed(), of_recurrent.view());
            all.add(&inputs, of_inputs);
        })
    }
}

#[inline(always)]
fn thirds(row: &[f32], width: usize) -> [&[f32]; 3] {
    [&row[..width], &row[width..][..width], &row[2 * width..][..width]]
}

#[inline(always)]
fn thirds_mut(row: &mut [f32], width: usize) -> [&mut [f32]; 3] {
    let (first, rest) = row.split_at_mut(width);
    let (second, third) = rest.split_at_mut(width);
    [first, second, &mut third[..width]]
}

/// The reset gate, the update gate and the proposed state of one unit.
#[inline(always)]
fn gates(input: [&[f32]; 3], recurrent: [&[f32]; 3], unit: usize) -> [f32; 3] {
    let reset = sigmoid(input[0][unit] + recurrent[0][unit]);
    let update = sigmoid(input[1][unit] + recurrent[1][unit]);
    [reset, update, tanh(input[2][unit] + reset * recurrent[2][unit])]
}

vectorized! {
    fn forward(input: &[f32], recurrent: &[f32], before: &[f32], state: &mut [f32]) {
        let width = before.len();
        let (input, recurrent) = (thirds(input, width), thirds(recurrent, width));
        let state = &mut state[..width];
        for unit in 0..width {
            let [_, update, proposed] = gates(input, recurrent, unit);
            state[unit] = proposed + update * (before[unit] - proposed);
        }
    }
}

vectorized! {
    /// `values` has the arguments of [`forward`], with the state's gradient in place of the state.
    fn backward(
        values: [&[f32]; 4],
        of_input: &mut [f32],
        of_recurrent: &mut [f32],
        of_before: &mut [f32],
    ) {
        let (before, width) = (values[2], values[2].len());
        let (input, recurrent) = (thirds(values[0], width), thirds(values[1], width));
        let (of_state, of_before) = (&values[3][..width], &mut of_before[..width]);
        let (of_input, of_recurrent) = (thirds_mut(of_input, width), thirds_mut(of_recurrent, width));
        for unit in 0..width {
            let [reset, update, proposed] = gates(input, recurrent, unit);
            let of_proposed = of_state[unit] * (1.0 - update) * (1.0 - proposed * proposed);
            let of_reset = of_proposed * recurrent[2][unit] * reset * (1.0 - reset);
            let of_update = of_state[unit] * (before[unit] - proposed) * update * (1.0 - update);
            (of_input[0][unit], of_recurrent[0][unit]) = (of_reset, of_reset);
            (of_input[1][unit], of_recurrent[1][unit]) = (of_update, of_update);
            (of_input[2][unit], of_recurrent[2][unit]) = (of_proposed, of_proposed * reset);
            of_before[unit] = of_state[unit] * update;
        }
    }
}
