use faer::dyn_stack::{MemStack, StackReq};
use faer::linalg::matmul::matmul;
use faer::linalg::svd::{ComputeSvdVectors, svd, svd_scratch};
use faer::{Accum, ColMut, MatMut, MatRef, Par};

use super::atom::Size;
use super::matrix::normalize;
use super::{Atom, BuiltIn, Piece};
use crate::error::{Result, check_length, check_nonnegative};

/// The nuclear norm, g(X) = w Σ_k σ_k(X), which lowers the rank of a matrix.
///
/// The variables are the entries of X, column by column.
///
/// ```
/// use paretoprox::penalty::NuclearNorm;
///
/// let z = NuclearNorm::new(1.0, 2, 2).prox(2.0, &[3.0, 0.0, 0.0, 1.0])?;
/// assert_eq!(z, [1.0, 0.0, 0.0, 0.0]);
/// # Ok::<(), paretoprox::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct NuclearNorm {
    weight: f64,
    size: Size,
}

impl NuclearNorm {
    /// With the weight w ≥ 0, for a matrix of the given size.
    pub fn new(weight: f64, rows: usize, columns: usize) -> Self {
        Self { weight, size: Size { rows, columns } }
    }
}

impl BuiltIn for NuclearNorm {
    fn pieces(&self, len: usize) -> Result<Vec<Piece>> {
        check_nonnegative("the weight of NuclearNorm", self.weight)?;
        let entries = self.size.rows.saturating_mul(self.size.columns);
        check_length("the block of NuclearNorm", len, entries)?;
        Ok(vec![Piece::Penalty(self.weight, Atom::Nuclear(self.size))])
    }
}

/// Numbers of working memory for each variable: a copy, two factors and the singular values.
pub(super) const MEMORY: usize = 4;

impl Size {
    pub(super) fn stack(self) -> StackReq {
        let needs = |vectors| {
            svd_scratch::<f64>(
                self.rows,
                self.columns,
                vectors,
                vectors,
                Par::Seq,
                Default::default(),
            )
        };
        needs(ComputeSvdVectors::Thin).or(needs(ComputeSvdVectors::No))
    }

    pub(super) fn value(self, x: &[f64], buffer: &mut [f64], stack: &mut MemStack) -> f64 {
        let (scaled, buffer) = buffer.split_at_mut(x.len());
        let values = &mut buffer[..self.rows.min(self.columns)];
        match normalize(x, scaled) {
            Some(unit) if self.factor(scaled, values, None, stack) => {
                unit * values.iter().sum::<f64>()
            }
            _ => f64::NAN,
        }
    }

    /// Shrinks the singular values by `step`.
    pub(super) fn prox(
        self,
        step: f64,
        x: &mut [f64],
        buffer: &mut [f64],
        stack: &mut MemStack,
    ) -> bool {
        let (Self { rows, columns }, order) = (self, self.rows.min(self.columns));
        let (scaled, buffer) = buffer.split_at_mut(x.len());
        let (values, buffer) = buffer.split_at_mut(order);
        let (left, buffer) = buffer.split_at_mut(rows * order);
        let right = &mut buffer[..columns * order];
        let Some(unit) = normalize(x, scaled) else { return false };
        if !self.factor(scaled, values, Some((left, right)), stack) {
            return false;
        }
        let rank = values.iter().take_while(|&&value| value * unit > step).count();
        for (vector, value) in left.chunks_exact_mut(rows).zip(&values[..rank]) {
            vector.iter_mut().for_each(|entry| *entry *= value * unit - step);
        }
        let left = MatRef::from_column_major_slice(&left[..rows * rank], rows, rank);
        let right = MatRef::from_column_major_slice(&right[..columns * rank], columns, rank);
        let x = MatMut::from_column_major_slice_mut(x, rows, columns);
        matmul(x, Accum::Replace, left, right.transpose(), 1.0, Par::Seq);
        true
    }

    fn factor(
        self,
        x: &[f64],
        values: &mut [f64],
        vectors: Option<(&mut [f64], &mut [f64])>,
        stack: &mut MemStack,
    ) -> bool {
        let (Self { rows, columns }, order) = (self, values.len());
        let (left, right) = vectors.unzip();
        let outcome = svd(
            MatRef::from_column_major_slice(x, rows, columns),
            ColMut::from_slice_mut(values).as_diagonal_mut(),
            left.map(|left| MatMut::from_column_major_slice_mut(left, rows, order)),
            right.map(|right| MatMut::from_column_major_slice_mut(right, columns, order)),
            Par::Seq,
            stack,
            Default::default(),
        );
        outcome.is_ok() && values.iter().all(|value| value.is_finite())
    }
}
