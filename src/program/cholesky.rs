//! A Cholesky factor LLᵀ on a list of variables, which is updated as they come and go.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Accum, MatMut, MatRef, Par};

use crate::error::{Error, Result};
use crate::kernels::{add_scaled, dot, vectorized};
use crate::memory::{reserve, room};

/// Where more than one variable in this many leaves, a blocked factorisation beats rotations.
const MANY_LEAVE: usize = 16;
/// Room is made for one more variable in this many, so that the factor seldom moves.
const SPARE: usize = 4;

#[derive(Default)]
pub(super) struct Cholesky {
    variables: Vec<usize>,
    /// L, in columns that are `stride` apart.
    entries: Vec<f64>,
    stride: usize,
    stack: Option<MemBuffer>,
    leaving: Vec<f64>,
}

impl Cholesky {
    pub(super) fn variables(&self) -> &[usize] {
        &self.variables
    }

    pub(super) fn clear(&mut self) {
        self.variables.clear();
    }

    pub(super) fn make_room(&mut self, order: usize) -> Result<()> {
        if order <= self.stride {
            return Ok(());
        }
        let (len, stride) = (self.variables.len(), order + order / SPARE);
        let need = cholesky_in_place_scratch::<f64>(stride, Par::Seq, Default::default());
        let refused = |_| Error::OutOfMemory { bytes: need.size_bytes() };
        self.stack = Some(MemBuffer::try_new(need).map_err(refused)?);
        reserve(&mut self.variables, stride)?;
        room(&mut self.leaving, stride)?;
        let entries = room(&mut self.entries, stride * stride)?;
        for k in (0..len).rev() {
            entries.copy_within(k * self.stride..k * self.stride + len, k * stride);
        }
        self.stride = stride;
        Ok(())
    }

    /// Takes out the variables that do not stay. If they are many, all after the first go too.
    pub(super) fn retain(&mut self, stays: impl Fn(usize) -> bool) {
        let leaving = self.variables.iter().filter(|&&j| !stays(j)).count();
        if leaving * MANY_LEAVE > self.variables.len() {
            let kept = self.variables.iter().take_while(|&&j| stays(j)).count();
            return self.variables.truncate(kept);
        }
        while let Some(place) = self.variables.iter().rposition(|&j| !stays(j)) {
            self.remove(place);
        }
    }

    /// Rotates the variable's column into those after it, which move up and to the left.
    fn remove(&mut self, place: usize) {
        let Self { entries, leaving, stride, .. } = self;
        let (len, stride) = (self.variables.len(), *stride);
        leaving[place..len].copy_from_slice(&entries[place * stride..][place..len]);
        for column in entries.chunks_exact_mut(stride).take(place) {
            column.copy_within(place + 1..len, place);
        }
        vectorized(
            #[inline(always)]
            || {
                for k in place + 1..len {
                    let (before, column) = entries[(k - 1) * stride..].split_at_mut(stride);
                    let length = (column[k] * column[k] + leaving[k] * leaving[k]).sqrt();
                    let (cosine, sine) = (column[k] / length, leaving[k] / length);
                    let pairs = column[k..len].iter().zip(&mut leaving[k..len]);
                    for (to, (&own, other)) in before[k - 1..].iter_mut().zip(pairs) {
                        (*to, *other) =
                            (cosine * own + sine * *other, cosine * *other - sine * own);
                    }
                }
            },
        );
        self.variables.remove(place);
    }

    /// Appends variables. `fill` gets them all, and writes the matrix's columns for the new ones.
    /// Returns false, and stays as it was, if the matrix is not positive definite.
    pub(super) fn extend(
        &mut self,
        joining: &[usize],
        fill: impl FnOnce(&[usize], MatMut<f64>) -> Result<()>,
    ) -> Result<bool> {
        let (old, len) = (self.variables.len(), self.variables.len() + joining.len());
        self.make_room(len)?;
        let Some(stack) = self.stack.as_mut().filter(|_| len > old) else { return Ok(true) };
        self.variables.extend(joining);
        let entries = &mut self.entries[..len * self.stride];
        let mut matrix = MatMut::from_column_major_slice_mut(entries, self.stride, len);
        let filled = fill(&self.variables, matrix.as_mut().submatrix_mut(0, old, len, len - old));
        let (known, mut border, mut below, mut corner) =
            matrix.subrows_mut(0, len).split_at_mut(old, old);
        if old > 0 {
            solve_lower_triangular_in_place(known.as_ref(), border.as_mut(), Par::Seq);
            below.copy_from(border.transpose_mut());
            add_lower_product(corner.as_mut(), -1.0, below.as_ref(), below.as_ref());
        }
        let (exact, stack) = (Default::default(), MemStack::new(stack));
        let is_definite = filled.is_ok()
            && cholesky_in_place(corner, exact, Par::Seq, stack, Default::default()).is_ok();
        self.variables.truncate(if is_definite { len } else { old });
        filled.map(|()| is_definite)
    }

    /// v ← L⁻¹v.
    pub(super) fn forward(&self, v: &mut [f64]) {
        vectorized(
            #[inline(always)]
            || {
                for k in 0..v.len() {
                    let column = &self.entries[k * self.stride..][k..v.len()];
                    v[k] /= column[0];
                    let factor = -v[k];
                    add_scaled(&mut v[k + 1..], factor, &column[1..]);
                }
            },
        );
    }

    /// v ← L⁻ᵀv.
    pub(super) fn backward(&self, v: &mut [f64]) {
        vectorized(
            #[inline(always)]
            || {
                for k in (0..v.len()).rev() {
                    let column = &self.entries[k * self.stride..][k..v.len()];
                    v[k] = (v[k] - dot(&column[1..], &v[k + 1..])) / column[0];
                }
            },
        );
    }
}

/// Adds `factor`·ABᵀ to the lower triangle.
pub(super) fn add_lower_product(matrix: MatMut<f64>, factor: f64, a: MatRef<f64>, b: MatRef<f64>) {
    let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    triangular::matmul(matrix, lower, Accum::Add, a, full, b.transpose(), full, factor, Par::Seq);
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The covariance of a random walk, which is positive definite on any set of times.
    fn entry(j: usize, k: usize) -> f64 {
        (1 + j.min(k)) as f64
    }

    fn join(factor: &mut Cholesky, joining: &[usize]) -> bool {
        let fill = |all: &[usize], mut columns: MatMut<f64>| {
            for (b, &k) in joining.iter().enumerate() {
                all.iter().enumerate().for_each(|(a, &j)| columns[(a, b)] = entry(j, k));
            }
            Ok(())
        };
        factor.extend(joining, fill).unwrap()
    }

    fn assert_solves(factor: &Cholesky) {
        let all = factor.variables();
        let wanted = |j: usize| (j as f64).cos();
        let row = |&j: &usize| all.iter().map(|&k| entry(j, k) * wanted(k)).sum();
        let mut v: Vec<f64> = all.iter().map(row).collect();
        factor.forward(&mut v);
        factor.backward(&mut v);
        for (&j, found) in all.iter().zip(v) {
            approx::assert_abs_diff_eq!(found, wanted(j), epsilon = 1e-11);
        }
    }

    #[test]
    fn an_updated_factor_solves_the_equations_of_its_variables() {
        let mut factor = Cholesky::default();
        assert!(join(&mut factor, &Vec::from_iter((0..80).step_by(2))));
        assert!(join(&mut factor, &Vec::from_iter((1..60).step_by(2))));
        assert_solves(&factor);
        factor.retain(|j| ![0, 30, 7, 59].contains(&j));
        assert_eq!(factor.variables().len(), 66);
        assert_solves(&factor);
        factor.retain(|j| j < 20);
        assert_eq!(factor.variables(), [2, 4, 6, 8, 10, 12, 14, 16, 18]);
        assert!(join(&mut factor, &[1, 99]));
        assert_solves(&factor);
    }

    #[test]
    fn a_variable_that_makes_the_matrix_singular_is_refused() {
        let mut factor = Cholesky::default();
        assert!(join(&mut factor, &[0, 1, 2]));
        assert!(!join(&mut factor, &[1]));
        assert_eq!(factor.variables(), [0, 1, 2]);
        assert_solves(&factor);
    }
}
