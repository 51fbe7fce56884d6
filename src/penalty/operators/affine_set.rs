use std::sync::Arc;
use std::time::Instant;

use faer::Mat;
use faer::mat::AsMatRef;

use super::flat::{Flat, independent_rows};
use super::linear::infeasible;
use super::matrix::check_entries;
use super::piece::pieces_of;
use super::{BuiltIn, LinearSet, Numbers, Piece, ShowRow};
use crate::deadline::Job;
use crate::error::{Result, check_length};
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
    matrix: Arc<Mat<f64>>,
    levels: Numbers,
    factored: Job<Result<Option<LinearSet>>>,
}

impl AffineSet {
    /// With A as a faer matrix or view, and b as a vector or one number for all rows.
    pub fn new(
        matrix: impl AsMatRef<T = f64, Rows = usize, Cols = usize>,
        levels: impl Into<Numbers>,
    ) -> Self {
        let matrix = Arc::new(matrix.as_mat_ref().to_owned());
        Self { matrix, levels: levels.into(), factored: Job::default() }
    }
}

impl BuiltIn for AffineSet {
    fn prepare(&self, len: usize, deadline: Option<Instant>) -> Result<bool> {
        let (matrix, levels) = (self.matrix.clone(), self.levels.clone());
        check_length("a row of AffineSet's matrix", matrix.ncols(), len)?;
        levels.check_finite("the right-hand side of AffineSet", matrix.nrows())?;
        let cost = 8.0 * matrix.nrows() as f64 * len as f64 * matrix.nrows().min(len) as f64;
        let factor = move || {
            let rows = independent_rows(rows_of(&matrix, &levels)?, len)?;
            let rows = rows.ok_or_else(|| infeasible("AffineSet"))?;
            Ok(match rows.count() {
                0 => None,
                1 => Some(LinearSet::Many(Arc::new(rows))),
                _ => Some(LinearSet::Flat(Arc::new(Flat::new(rows, len)?))),
            })
        };
        Ok(self.factored.finish(deadline, cost, factor))
    }

    fn pieces(&self, _len: usize) -> Result<Vec<Piece>> {
        match self.factored.result() {
            Some(set) => Ok(Vec::from_iter(set?.map(Piece::Linear))),
            None => rows_of(&self.matrix, &self.levels).map(pieces_of),
        }
    }

    fn show_rows(&self, _len: usize, show: ShowRow) {
        for (k, row) in self.matrix.row_iter().enumerate() {
            show(&mut row.iter().copied().enumerate(), self.levels.at(k), true);
        }
    }
}

fn rows_of(matrix: &Mat<f64>, levels: &Numbers) -> Result<LinearRows> {
    check_entries("AffineSet's matrix", matrix.as_ref())?;
    let mut rows = LinearRows::default();
    for k in 0..matrix.nrows() {
        if !rows.push((0..matrix.ncols()).map(|j| (j, matrix[(k, j)])), levels.at(k), true)? {
            return Err(infeasible("AffineSet"));
        }
    }
    Ok(rows)
}
