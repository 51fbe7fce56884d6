//! The curvature of the dual problem, where the prox's derivative is known in closed form.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, MatMut, MatRef, Par};

use super::equation::Equation;
use crate::error::Result;
use crate::kernels::{TILE, sums, vectorized};
use crate::memory;
use crate::penalty::Block;
use crate::penalty::sum::Weights;
use crate::penalty::sum::separable::Separable;

/// Up to this many objectives, a sum for each pair is quicker than a matrix product.
const FEW: usize = 6;

/// The rows a_i, and the diagonal D of the prox's derivative, on a stretch of the variables.
pub(in crate::penalty::sum) struct Curvature {
    rows: Vec<f64>,
    diagonal: Vec<f64>,
    m: usize,
    len: usize,
}

impl Curvature {
    /// For `m` objectives and stretches of up to `len` variables.
    pub fn new(m: usize, len: usize) -> Result<Self> {
        Ok(Self {
            rows: memory::zeros(m.saturating_mul(len))?,
            diagonal: memory::zeros(len)?,
            m,
            len,
        })
    }

    /// Sets a_i = scales_i · (row i of the Jacobian + the slope of g_i at z), and D.
    #[inline(always)]
    pub fn load(
        &mut self,
        separable: &Separable,
        weights: Weights,
        scales: &[f64],
        (jacobian, n): (&[f64], usize),
        start: usize,
        z: &[f64],
    ) {
        let len = z.len();
        self.len = len;
        for (i, scale) in scales.iter().enumerate() {
            let gradient = &jacobian[i * n + start..][..len];
            for (entry, gradient) in self.rows[i * len..][..len].iter_mut().zip(gradient) {
                *entry = scale * gradient;
            }
        }
        for (index, z) in z.chunks(TILE).enumerate() {
            let offset = index * TILE;
            separable.derivative(weights, start + offset, z, &mut self.diagonal[offset..]);
            for term in &separable.terms {
                for i in term.owner.objectives(self.m) {
                    term.add_slope(
                        scales[i],
                        start + offset,
                        z,
                        &mut self.rows[i * len + offset..],
                    );
                }
            }
        }
    }

    /// Takes from each row its part along the normal, in the metric D.
    ///
    /// That gives the same products as subtracting a rank-one term, without the cancellation.
    #[inline(always)]
    pub fn restrict(&mut self, equation: &Equation, block: &Block) {
        for row in self.rows.chunks_exact_mut(self.len).take(self.m) {
            let (mut along, mut square) = (0.0, 0.0);
            let Some(range) = block.as_range() else {
                for (position, j) in block.iter().enumerate() {
                    let a = equation.normal.at(position);
                    along += a * self.diagonal[j] * row[j];
                    square += a * self.diagonal[j] * a;
                }
                let share = if square > 0.0 { along / square } else { 0.0 };
                for (position, j) in block.iter().enumerate() {
                    row[j] -= share * equation.normal.at(position);
                }
                continue;
            };
            let (row, diagonal) = (&mut row[range.clone()], &self.diagonal[range]);
            for (index, (row, diagonal)) in row.chunks(TILE).zip(diagonal.chunks(TILE)).enumerate()
            {
                let normal = equation.normal.tile(index * TILE, row.len());
                let parts = sums([normal, diagonal, row], |[a, d, r]| [a * d * r, a * d * a]);
                along += parts[0];
                square += parts[1];
            }
            let share = if square > 0.0 { along / square } else { 0.0 };
            for (index, row) in row.chunks_mut(TILE).enumerate() {
                let normal = equation.normal.tile(index * TILE, row.len());
                row.iter_mut().zip(normal).for_each(|(entry, a)| *entry -= share * a);
            }
        }
    }

    /// Adds a_iᵀ D a_k to the lower triangle of `curvature`, which is m × m and row-major.
    #[inline(always)]
    pub fn add_products(&mut self, curvature: &mut [f64]) {
        let (m, len) = (self.m, self.len);
        if m > FEW {
            return self.add_by_matrix_product(curvature);
        }
        let diagonal = &self.diagonal[..len];
        if m == 2 {
            let (first, second) = self.rows.split_at(len);
            let products =
                sums([diagonal, first, second], |[d, a, b]| [d * a * a, d * a * b, d * b * b]);
            [0, 2, 3].into_iter().zip(products).for_each(|(at, product)| curvature[at] += product);
            return;
        }
        for i in 0..m {
            for k in 0..=i {
                let (first, second) = (&self.rows[i * len..][..len], &self.rows[k * len..][..len]);
                curvature[i * m + k] += sums([diagonal, first, second], |[d, a, b]| [d * a * b])[0];
            }
        }
    }

    fn add_by_matrix_product(&mut self, curvature: &mut [f64]) {
        let (m, len) = (self.m, self.len);
        let (rows, diagonal) = (&mut self.rows[..m * len], &mut self.diagonal[..len]);
        vectorized(
            #[inline(always)]
            || {
                diagonal.iter_mut().for_each(|entry| *entry = entry.sqrt());
                for row in rows.chunks_exact_mut(len.max(1)) {
                    row.iter_mut().zip(&*diagonal).for_each(|(entry, root)| *entry *= root);
                }
            },
        );
        let rows = MatRef::from_row_major_slice(rows, m, len);
        matmul(
            MatMut::from_row_major_slice_mut(&mut curvature[..m * m], m, m),
            BlockStructure::TriangularLower,
            Accum::Add,
            rows,
            BlockStructure::Rectangular,
            rows.transpose(),
            BlockStructure::Rectangular,
            1.0,
            Par::Seq,
        );
    }
}
