//! The rows that hold at a vertex, with the inverse of their matrix B.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};

use crate::kernels::{add_scaled, multiply, norm, vectorized};
use crate::sparse::SparseRows;

/// The inverse is corrected after so many updates, or as many as it has rows. That then costs no more
/// than they did.
const LEAST_AGE: usize = 32;

pub(super) struct Basis {
    pub(super) rows: Vec<usize>,
    /// Bᵀ and B⁻¹. A column of the inverse is the edge along which one row alone rises.
    transpose: Mat<f64>,
    inverse: Mat<f64>,
    age: usize,
}

impl Basis {
    /// The basis of rows that each hold one variable, in the variables' order.
    pub(super) fn of_pins(rows: Vec<usize>) -> Self {
        let identity = Mat::identity(rows.len(), rows.len());
        Self { rows, transpose: identity.clone(), inverse: identity, age: 0 }
    }

    /// B⁻¹·right.
    pub(super) fn solve(&self, right: Vec<f64>) -> Vec<f64> {
        refined(self.transpose.transpose(), self.inverse.as_ref(), right)
    }

    /// B⁻ᵀ·right.
    pub(super) fn solve_transposed(&self, right: Vec<f64>) -> Vec<f64> {
        refined(self.transpose.as_ref(), self.inverse.transpose(), right)
    }

    pub(super) fn edge_length(&self, place: usize) -> f64 {
        norm(self.inverse.col_as_slice(place))
    }

    /// Puts row k of the matrix in this place.
    pub(super) fn replace(&mut self, place: usize, k: usize, matrix: &SparseRows) {
        let row = self.transpose.col_as_slice_mut(place);
        row.fill(0.0);
        matrix.add_row(k, 1.0, row);
        self.rows[place] = k;

        let mut rates = vec![0.0; row.len()];
        multiply(&mut rates, Accum::Replace, 1.0, self.inverse.transpose(), row);
        let (edge, pivot) = (self.inverse.col_as_slice(place).to_vec(), rates[place]);
        self.inverse.col_as_slice_mut(place).fill(0.0);
        rates[place] = -1.0;
        vectorized(
            #[inline(always)]
            || {
                for (other, rate) in rates.iter().enumerate().filter(|pair| *pair.1 != 0.0) {
                    add_scaled(self.inverse.col_as_slice_mut(other), -rate / pivot, &edge);
                }
            },
        );
        self.age += 1;
        if self.age >= LEAST_AGE.max(self.rows.len()) {
            self.correct();
        }
    }

    /// A step of Schulz's iteration (1933), which squares the error that the updates have left.
    fn correct(&mut self) {
        let (old, order) = (self.inverse.clone(), self.rows.len());
        let mut error = Mat::identity(order, order);
        matmul(
            error.as_mut(),
            Accum::Add,
            self.transpose.transpose(),
            old.as_ref(),
            -1.0,
            Par::Seq,
        );
        matmul(self.inverse.as_mut(), Accum::Add, old.as_ref(), error.as_ref(), 1.0, Par::Seq);
        self.age = 0;
    }
}

/// A solution with one step of iterative refinement.
fn refined(matrix: MatRef<f64>, inverse: MatRef<f64>, mut right: Vec<f64>) -> Vec<f64> {
    let mut solution = vec![0.0; right.len()];
    multiply(&mut solution, Accum::Replace, 1.0, inverse, &right);
    multiply(&mut right, Accum::Add, -1.0, matrix, &solution);
    multiply(&mut solution, Accum::Add, 1.0, inverse, &right);
    solution
}
