use faer::sparse::{SparseColMat, SparseColMatRef, SparseRowMat, SparseRowMatRef};
use faer::{Index, Mat, MatRef};

use super::linear::{infeasible, pieces_of};
use super::{BuiltIn, Numbers, Piece, ShowRow};
use crate::error::{Error, Result, check_length};
use crate::penalty::LinearRows;
use crate::sparse::SparseRows;
use sealed::Entries;

/// The polyhedron {x : Ax ≤ b}, with a dense or a sparse A of any number of rows.
///
/// ```
/// use paretoprox::faer::mat;
/// use paretoprox::faer::sparse::{SparseColMat, Triplet};
/// use paretoprox::penalty::Polyhedron;
///
/// let wedge = Polyhedron::new(mat![[1.0, 1.0], [1.0, -1.0]], 1.0);
/// let z = wedge.prox(1.0, &[5.0, 1.0])?;
/// assert!((z[0] - 1.0).abs() < 1e-14 && z[1].abs() < 1e-14);
///
/// // x_0 ≤ x_1 ≤ x_2.
/// let entries = [(0, 0, 1.0), (0, 1, -1.0), (1, 1, 1.0), (1, 2, -1.0)];
/// let entries = entries.map(|(row, column, value): (usize, _, _)| Triplet::new(row, column, value));
/// let rising = Polyhedron::new(SparseColMat::try_new_from_triplets(2, 3, &entries).unwrap(), 0.0);
/// assert!(rising.prox(1.0, &[3.0, 2.0, 1.0])?.iter().all(|z| (z - 2.0).abs() < 1e-13));
/// # Ok::<(), paretoprox::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Polyhedron {
    matrix: Result<SparseRows>,
    columns: usize,
    levels: Numbers,
}

impl Polyhedron {
    /// With A as a faer matrix, and b as a vector or one number for all rows.
    pub fn new(matrix: impl Coefficients, levels: impl Into<Numbers>) -> Self {
        let (mut rows, mut outcome) = (SparseRows::default(), Ok(()));
        let columns = matrix.for_each_row(&mut |entries| {
            outcome = outcome.clone().and_then(|()| rows.push(entries));
        });
        Self { matrix: outcome.map(|()| rows), columns, levels: levels.into() }
    }
}

impl BuiltIn for Polyhedron {
    fn pieces(&self, len: usize) -> Result<Vec<Piece>> {
        let matrix = self.matrix.as_ref().map_err(Error::clone)?;
        check_length("a row of Polyhedron's matrix", self.columns, len)?;
        self.levels.check_finite("the right-hand side of Polyhedron", matrix.count())?;
        let mut rows = LinearRows::default();
        for row in 0..matrix.count() {
            if let Some((column, value)) = matrix.entries_of(row).find(|(_, a)| !a.is_finite()) {
                return Err(Error::NonFinitePoint {
                    what: "Polyhedron's matrix",
                    row,
                    column,
                    value,
                });
            } else if !rows.push(matrix.entries_of(row), self.levels.at(row), false)? {
                return Err(infeasible("Polyhedron"));
            }
        }
        Ok(pieces_of(rows))
    }

    fn show_rows(&self, _len: usize, show: ShowRow) {
        let Ok(matrix) = &self.matrix else { return };
        (0..matrix.count()).for_each(|k| show(&mut matrix.entries_of(k), self.levels.at(k), false));
    }
}

/// A matrix that [`Polyhedron`] accepts: a faer `Mat<f64>`, `SparseColMat` or `SparseRowMat`, a
/// view of one, or a reference to any of these.
pub trait Coefficients: Entries {}

impl<M: Entries> Coefficients for M {}

mod sealed {
    pub type Visit<'v> = &'v mut dyn FnMut(&mut dyn Iterator<Item = (usize, f64)>);

    pub trait Entries {
        /// Shows the columns and entries of each row in turn, and returns the number of columns.
        fn for_each_row(&self, visit: Visit) -> usize;
    }
}

impl Entries for MatRef<'_, f64> {
    fn for_each_row(&self, visit: sealed::Visit) -> usize {
        self.row_iter().for_each(|row| visit(&mut row.iter().copied().enumerate()));
        self.ncols()
    }
}

impl<I: Index> Entries for SparseRowMatRef<'_, I, f64> {
    fn for_each_row(&self, visit: sealed::Visit) -> usize {
        for row in 0..self.nrows() {
            visit(&mut self.col_idx_of_row(row).zip(self.val_of_row(row).iter().copied()));
        }
        self.ncols()
    }
}

impl<I: Index> Entries for SparseColMatRef<'_, I, f64> {
    fn for_each_row(&self, visit: sealed::Visit) -> usize {
        let mut rows = vec![Vec::new(); self.nrows()];
        for column in 0..self.ncols() {
            let entries = self.row_idx_of_col(column).zip(self.val_of_col(column));
            entries.for_each(|(row, &entry)| rows[row].push((column, entry)));
        }
        rows.into_iter().for_each(|row| visit(&mut row.into_iter()));
        self.ncols()
    }
}

macro_rules! by_view {
    ($([$($generics:tt)*] $matrix:ty, |$it:ident| $view:expr;)*) => {$(
        impl<$($generics)*> Entries for $matrix {
            fn for_each_row(&self, visit: sealed::Visit) -> usize {
                let $it = self;
                Entries::for_each_row($view, visit)
            }
        }
    )*};
}

by_view! {
    [] Mat<f64>, |matrix| &matrix.as_ref();
    [I: Index] SparseColMat<I, f64>, |matrix| &matrix.as_ref();
    [I: Index] SparseRowMat<I, f64>, |matrix| &matrix.as_ref();
    [M: Entries] &M, |matrix| *matrix;
}
