use faer::sparse::{SparseColMat, SparseColMatRef, SparseRowMat, SparseRowMatRef};
use faer::{Index, Mat, MatRef};

use super::linear::infeasible;
use super::piece::pieces_of;
use super::{BuiltIn, Numbers, Piece, ShowRow};
use crate::autodiff::{LinearMap, rows_of};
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
        let matrix = matrix.as_map();
        Self { matrix: nonzeros(matrix), columns: matrix.dimensions().1, levels: levels.into() }
    }
}

/// The same rows, however the matrix was stored.
fn nonzeros(matrix: &dyn LinearMap) -> Result<SparseRows> {
    let (given, mut rows) = (rows_of(matrix)?, SparseRows::default());
    (0..given.count()).try_for_each(|k| rows.push(given.entries_of(k)))?;
    Ok(rows)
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
    pub trait Entries {
        fn as_map(&self) -> &dyn super::LinearMap;
    }
}

macro_rules! stored {
    ($([$($generics:tt)*] $matrix:ty;)*) => {$(
        impl<$($generics)*> Entries for $matrix {
            fn as_map(&self) -> &dyn LinearMap {
                self
            }
        }
    )*};
}

stored! {
    [] Mat<f64>;
    [] MatRef<'_, f64>;
    [I: Index] SparseColMat<I, f64>;
    [I: Index] SparseColMatRef<'_, I, f64>;
    [I: Index] SparseRowMat<I, f64>;
    [I: Index] SparseRowMatRef<'_, I, f64>;
}

impl<M: Entries> Entries for &M {
    fn as_map(&self) -> &dyn LinearMap {
        M::as_map(self)
    }
}
