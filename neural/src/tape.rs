//! Reverse-mode differentiation.
//!
//! Each layer computes its output and leaves a closure on the tape. Run in reverse order, those
//! closures turn the gradient of each output into gradients of inputs and weights.

use std::ops::{Deref, Range};
use std::rc::Rc;

use crate::matrix::{Matrix, View, add_product};
use crate::vector::add_scaled;

/// Where one matrix lies in the single array of all weights, and so in that of their gradients.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Parameter {
    start: usize,
    pub(crate) rows: usize,
    pub(crate) columns: usize,
}

impl Parameter {
    pub(crate) fn range(self) -> Range<usize> {
        self.start..self.start + self.rows * self.columns
    }
}

/// Gives parameters their places, and remembers how widely each varies before training.
#[derive(Clone, Debug, Default)]
pub(crate) struct Layout(pub(crate) Vec<(Parameter, f32)>);

impl Layout {
    pub(crate) fn len(&self) -> usize {
        self.0.last().map_or(0, |(last, _)| last.range().end)
    }

    pub(crate) fn add(&mut self, rows: usize, columns: usize, deviation: f32) -> Parameter {
        let parameter = Parameter { start: self.len(), rows, columns };
        self.0.push((parameter, deviation));
        parameter
    }
}

/// The output of a layer.
#[derive(Clone)]
pub(crate) struct Value {
    /// The place of that layer on the tape.
    id: usize,
    matrix: Rc<Matrix>,
}

impl Deref for Value {
    type Target = Matrix;

    fn deref(&self) -> &Matrix {
        &self.matrix
    }
}

/// Multiplies matrices, and counts the arithmetic.
pub(crate) struct Multiplier {
    threads: usize,
    pub(crate) operations: u64,
}

impl Multiplier {
    pub(crate) fn add(&mut self, sum: &mut [f32], a: View, b: View) {
        self.operations += 2 * (sum.len() * a.columns()) as u64;
        add_product(sum, a, b, self.threads);
    }
}

/// The gradients that are known so far.
pub(crate) struct Gradients<'a> {
    values: Vec<Option<Matrix>>,
    pub(crate) weights: &'a mut [f32],
    pub(crate) products: Multiplier,
}

impl Gradients<'_> {
    /// Lets `add` add to the gradient of a value.
    pub(crate) fn update(&mut self, value: &Value, add: impl FnOnce(&mut Matrix, &mut Self)) {
        let known = self.values[value.id].take();
        let mut gradient = known.unwrap_or_else(|| Matrix::zeros(value.row_count(), value.columns));
        add(&mut gradient, self);
        self.values[value.id] = Some(gradient);
    }

    pub(crate) fn add(&mut self, value: &Value, gradient: Matrix) {
        match &mut self.values[value.id] {
            Some(known) => add_scaled(&mut known.values, &gradient.values, 1.0),
            unknown => *unknown = Some(gradient),
        }
    }
}

type Backward<'a> = Box<dyn FnOnce(Matrix, &mut Gradients) + 'a>;

/// Which outputs are set to zero in training, so that the network relies on no single one.
#[derive(Clone, Copy, Default)]
pub(crate) struct Dropout {
    pub(crate) rate: f32,
    pub(crate) seed: u64,
}

pub(crate) struct Tape<'a> {
    weights: &'a [f32],
    /// There are none if only the outputs are wanted.
    layers: Option<Vec<Backward<'a>>>,
    pub(crate) dropout: Dropout,
    pub(crate) products: Multiplier,
}

impl<'a> Tape<'a> {
    pub(crate) fn for_scoring(weights: &'a [f32]) -> Self {
        let products = Multiplier { threads: 1, operations: 0 };
        Self { weights, layers: None, dropout: Dropout::default(), products }
    }

    pub(crate) fn for_training(weights: &'a [f32], dropout: Dropout, threads: usize) -> Self {
        let products = Multiplier { threads, operations: 0 };
        Self { weights, layers: Some(Vec::new()), dropout, products }
    }

    pub(crate) fn weights(&self, parameter: Parameter) -> &'a [f32] {
        &self.weights[parameter.range()]
    }

    pub(crate) fn view(&self, parameter: Parameter) -> View<'a> {
        View::new(self.weights(parameter), parameter.columns)
    }

    /// Records a layer. `backward` will be given the gradient of `output`.
    pub(crate) fn record(
        &mut self,
        output: Matrix,
        backward: impl FnOnce(Matrix, &mut Gradients) + 'a,
    ) -> Value {
        let id = self.layers.as_mut().map_or(0, |layers| {
            layers.push(Box::new(backward));
            layers.len() - 1
        });
        Value { id, matrix: Rc::new(output) }
    }

    /// Adds the gradient of the weights to `sum`, given those of the last outputs. Returns the
    /// arithmetic operations of all products, forward and backward.
    pub(crate) fn backward(self, outputs: Vec<(Value, Matrix)>, sum: &mut [f32]) -> u64 {
        let layers = self.layers.unwrap_or_default();
        let mut gradients =
            Gradients { values: vec![None; layers.len()], weights: sum, products: self.products };
        outputs.into_iter().for_each(|(value, gradient)| gradients.add(&value, gradient));
        for (id, backward) in layers.into_iter().enumerate().rev() {
            if let Some(gradient) = gradients.values[id].take() {
                backward(gradient, &mut gradients);
            }
        }
        gradients.products.operations
    }
}
