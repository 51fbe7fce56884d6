use std::sync::Arc;

use faer::mat::AsMatRef;
use faer::{Accum, Col, Mat};

use super::linear::REPEATS;
use super::matrix::{check_entries, multiply, not_factored};
use super::{Atom, BuiltIn, Linear, Numbers, Piece};
use crate::error::{Error, Result, check_length};
use crate::kernels::norm;
use crate::penalty::LinearRows;

/// The affine set {x : Ax = b}. The rows of A may be dependent, if b agrees with them.
///
/// ```
/// use paretoprox::faer::mat;
/// use paretoprox::penalty::AffineSet;
///
/// let line = AffineSet::new(mat![[1.0, 1.0], [2.0, 2.0]], [1.0, 2.0]);
/// assert_eq!(line.prox(1.0, &[2.0, 1.0])?, [1.0, 0.0]);
/// # Ok::<(), paretoprox::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct AffineSet {
    matrix: Mat<f64>,
    levels: Numbers,
}

impl AffineSet {
    /// With A as a faer matrix or view, and b as a vector or one number for all rows.
    pub fn new(
        matrix: impl AsMatRef<T = f64, Rows = usize, Cols = usize>,
        levels: impl Into<Numbers>,
    ) -> Self {
        Self { matrix: matrix.as_mat_ref().to_owned(), levels: levels.into() }
    }
}

/// The relative disagreement between dependent rows that is put down to rounding in the data.
const DISAGREEMENT: f64 = 1e-10;

impl BuiltIn for AffineSet {
    fn pieces(&self, len: usize) -> Result<Vec<Piece>> {
        let Self { matrix, levels } = self;
        check_length("a row of AffineSet's matrix", matrix.ncols(), len)?;
        check_entries("AffineSet's matrix", matrix.as_ref())?;
        levels.check_finite("the right-hand side of AffineSet", matrix.nrows())?;
        let infeasible = || Error::Infeasible { constraints: vec!["AffineSet".into()] };

        // Rows of one length make the rank independent of each equation's unit.
        let lengths: Vec<f64> = matrix.row_iter().map(|row| row.norm_l2()).collect();
        let (rows, blank): (Vec<usize>, _) = (0..matrix.nrows()).partition(|&i| lengths[i] > 0.0);
        if blank.iter().any(|&i| levels.at(i) != 0.0) {
            return Err(infeasible());
        }
        let Some(&first) = rows.first() else { return Ok(vec![]) };
        let scaled = Mat::from_fn(rows.len(), len, |i, j| matrix[(rows[i], j)] / lengths[rows[i]]);
        let targets = Col::from_fn(rows.len(), |i| levels.at(rows[i]) / lengths[rows[i]]);

        let svd = scaled.thin_svd().map_err(|_| not_factored("the SVD of AffineSet"))?;
        let singular = svd.S().column_vector();
        let noise = 4.0 * f64::EPSILON * singular[0] * (rows.len().max(len) as f64).sqrt();
        let rank = singular.iter().filter(|&&value| value > 4.0 * noise).count();
        let range = svd.U().subcols(0, rank);
        let reached = range.transpose() * &targets;
        let coordinates: Vec<f64> = (0..rank).map(|k| reached[k] / singular[k]).collect();
        let allowed = DISAGREEMENT * targets.norm_l2() + noise * norm(&coordinates);
        if !allowed.is_finite() || (range * &reached - &targets).norm_l2() > allowed {
            return Err(infeasible());
        }
        let atom = if rank == 1 {
            let normal = Numbers::from(matrix.row(first).iter().copied().collect::<Vec<_>>());
            Atom::Linear(Linear::equation(&normal, levels.at(first), len, "AffineSet")?)
        } else {
            let mut given = LinearRows::default();
            for &i in &rows {
                given.push(matrix.row(i).iter().copied().enumerate(), levels.at(i), true)?;
            }
            let basis = svd.V().subcols(0, rank).to_owned();
            Atom::Flat(Arc::new(Flat { basis, coordinates, rows: given }))
        };
        Ok(vec![Piece::Set(atom)])
    }
}

/// The set {x : basisᵀx = coordinates}, where the basis is orthonormal.
#[derive(Debug, PartialEq)]
pub(in crate::penalty) struct Flat {
    // Compared first, since faer's `==` panics on matrices of different widths.
    pub coordinates: Vec<f64>,
    pub basis: Mat<f64>,
    pub rows: LinearRows,
}

impl Flat {
    pub(super) fn project(&self, x: &mut [f64], buffer: &mut [f64]) {
        let excess = &mut buffer[..self.coordinates.len()];
        if excess.len() == x.len() {
            return multiply(x, Accum::Replace, 1.0, self.basis.as_ref(), &self.coordinates);
        }
        // From far away one step cancels, and leaves an error that is large beside the result.
        for _ in 0..REPEATS {
            excess.copy_from_slice(&self.coordinates);
            multiply(excess, Accum::Add, -1.0, self.basis.transpose(), x);
            multiply(x, Accum::Add, 1.0, self.basis.as_ref(), excess);
            let has_cancelled = norm(excess) > 4.0 * norm(x);
            if !has_cancelled {
                return;
            }
        }
    }
}
