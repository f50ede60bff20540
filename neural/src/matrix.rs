//! Matrices and their products.

use std::ops::{Index, IndexMut, Range};
use std::slice::{ChunksExact, ChunksExactMut};
use std::time::Instant;

use rayon::prelude::*;

/// A product of fewer multiplications is not worth sharing between threads.
const SHARED_PRODUCT: usize = 8_000_000;

/// Numbers in rows. As a rule, each row belongs to one token.
#[derive(Clone, Debug)]
pub(crate) struct Matrix {
    pub(crate) columns: usize,
    pub(crate) values: Vec<f32>,
}

impl Matrix {
    pub(crate) fn zeros(rows: usize, columns: usize) -> Self {
        Self { columns, values: vec![0.0; rows * columns] }
    }

    pub(crate) fn row_count(&self) -> usize {
        self.values.len() / self.columns
    }

    pub(crate) fn rows(&self) -> ChunksExact<'_, f32> {
        self.values.chunks_exact(self.columns)
    }

    pub(crate) fn rows_mut(&mut self) -> ChunksExactMut<'_, f32> {
        self.values.chunks_exact_mut(self.columns)
    }

    pub(crate) fn view(&self) -> View<'_> {
        View::new(&self.values, self.columns)
    }

    pub(crate) fn part(&self, rows: Range<usize>) -> View<'_> {
        View::new(&self.values[rows.start * self.columns..rows.end * self.columns], self.columns)
    }

    pub(crate) fn part_mut(&mut self, rows: Range<usize>) -> &mut [f32] {
        &mut self.values[rows.start * self.columns..rows.end * self.columns]
    }
}

impl Index<usize> for Matrix {
    type Output = [f32];

    #[inline(always)]
    fn index(&self, row: usize) -> &[f32] {
        &self.values[row * self.columns..][..self.columns]
    }
}

impl IndexMut<usize> for Matrix {
    #[inline(always)]
    fn index_mut(&mut self, row: usize) -> &mut [f32] {
        &mut self.values[row * self.columns..][..self.columns]
    }
}

/// A borrowed matrix, which may be read across.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    values: &'a [f32],
    shape: [usize; 2],
    strides: [usize; 2],
}

impl<'a> View<'a> {
    pub(crate) fn new(values: &'a [f32], columns: usize) -> Self {
        Self { values, shape: [values.len() / columns, columns], strides: [columns, 1] }
    }

    pub(crate) fn columns(self) -> usize {
        self.shape[1]
    }

    pub(crate) fn transposed(mut self) -> Self {
        self.shape.reverse();
        self.strides.reverse();
        self
    }

    /// A copy in the order of its rows, which products read faster.
    pub(crate) fn to_matrix(self) -> Matrix {
        let mut copy = Matrix::zeros(self.shape[0], self.shape[1]);
        for (index, row) in copy.rows_mut().enumerate() {
            let values = self.values[index * self.strides[0]..].iter().step_by(self.strides[1]);
            row.iter_mut().zip(values).for_each(|(copy, value)| *copy = *value);
        }
        copy
    }

    fn holds_its_shape(self) -> bool {
        let last = |axis: usize| (self.shape[axis] - 1) * self.strides[axis];
        last(0) + last(1) < self.values.len()
    }
}

/// Adds `a` times `b` to `sum`. Threads take whole rows, so their number does not change the result.
pub(crate) fn add_product(sum: &mut [f32], a: View, b: View, threads: usize) {
    let work = sum.len() * a.shape[1];
    let parts = threads.min(work / SHARED_PRODUCT);
    if work == 0 {
        return;
    } else if parts < 2 {
        return add_product_alone(sum, a, b);
    }
    let rows = a.shape[0].div_ceil(parts);
    sum.par_chunks_mut(rows * b.shape[1]).enumerate().for_each(|(part, sum)| {
        let values = &a.values[part * rows * a.strides[0]..];
        add_product_alone(sum, View { values, shape: [sum.len() / b.shape[1], a.shape[1]], ..a }, b)
    });
}

#[expect(unsafe_code, reason = "the fastest crate for products takes pointers")]
fn add_product_alone(sum: &mut [f32], a: View, b: View) {
    let ([rows, inner], columns) = (a.shape, b.shape[1]);
    assert!(inner == b.shape[0] && sum.len() == rows * columns, "the shapes must fit");
    assert!(a.holds_its_shape() && b.holds_its_shape());
    let ([a_down, a_across], [b_down, b_across]) =
        (a.strides.map(|own| own as isize), b.strides.map(|own| own as isize));
    let (a, b, sum, down) = (a.values.as_ptr(), b.values.as_ptr(), sum.as_mut_ptr(), columns as _);
    // SAFETY: the assertions keep every access within its slice, and `sum` is borrowed mutably.
    unsafe {
        matrixmultiply::sgemm(
            rows, inner, columns, 1.0, a, a_down, a_across, b, b_down, b_across, 1.0, sum, down, 1,
        );
    }
}

/// Measures the arithmetic operations a second that one thread reaches in a large product.
pub fn peak_rate() -> f64 {
    const SIDE: usize = 768;
    let factor = Matrix { columns: SIDE, values: vec![0.5; SIDE * SIDE] };
    let mut sum = Matrix::zeros(SIDE, SIDE);
    let rate = |_| {
        let started = Instant::now();
        add_product_alone(&mut sum.values, factor.view(), factor.view());
        2.0 * (SIDE as f64).powi(3) / started.elapsed().as_secs_f64()
    };
    (0..5).map(rate).fold(0.0, f64::max)
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn products_equal_three_loops_on_any_number_of_threads() {
        let mut random = rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1);
        let mut matrix = |rows: usize, columns| Matrix {
            columns,
            values: (0..rows * columns).map(|_| random.random_range(-1.0..1.0)).collect(),
        };
        let (a, b) = (matrix(301, 290), matrix(301, 333));
        let [alone, shared] = [1, 3].map(|threads| {
            let mut sum = Matrix::zeros(290, 333);
            add_product(&mut sum.values, a.view().transposed(), b.view(), threads);
            sum
        });
        assert_eq!(alone.values, shared.values);
        for (row, column) in (0..290).zip((0..333).rev()) {
            let slow: f32 = (0..301).map(|inner| a[inner][row] * b[inner][column]).sum();
            assert!((alone[row][column] - slow).abs() < 1e-3);
        }
    }
}
