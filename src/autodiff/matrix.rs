//! The matrices that reductions take: faer's, and linear maps with no entries.

use faer::sparse::{SparseColMat, SparseColMatRef, SparseRowMat, SparseRowMatRef};
use faer::{Accum, ContiguousFwd, Index, Mat, MatMut, MatRef};

use crate::error::Result;
use crate::kernels::multiply;
use crate::memory::zeros;
use crate::sparse::{SparseRows, Visit};

/// A dense matrix whose columns are slices.
pub(super) type Columns<'a> = MatRef<'a, f64, usize, usize, ContiguousFwd>;

/// A matrix that a reduction accepts: a faer `Mat<f64>`, `SparseColMat` or `SparseRowMat`, a view
/// of one, a [`LinearMap`] of your own, or a reference to any of these.
pub trait Matrix: LinearMap {}

impl<M: LinearMap> Matrix for M {}

/// A matrix A that is known by its two products, such as a convolution or a fast transform.
///
/// ```
/// use paretoprox::{LinearMap, Problem};
///
/// /// The differences x_{r+1} − x_r of n variables.
/// struct Differences(usize);
///
/// impl LinearMap for Differences {
///     fn dimensions(&self) -> (usize, usize) { (self.0 - 1, self.0) }
///
///     fn multiply(&self, x: &[f64], product: &mut [f64]) {
///         for r in 0..product.len() { product[r] = x[r + 1] - x[r]; }
///     }
///
///     fn multiply_transposed(&self, y: &[f64], product: &mut [f64]) {
///         for r in 0..y.len() { product[r] -= y[r]; product[r + 1] += y[r]; }
///     }
/// }
///
/// let problem = Problem::from_fn(3, 1, |x, f| f[0] = x.sum_rows(Differences(3), |_, v| v * v));
/// assert_eq!(problem.jacobian(&[0.0, 1.0, 3.0])?, paretoprox::faer::mat![[-2.0, -2.0, 4.0]]);
/// # Ok::<(), paretoprox::Error>(())
/// ```
pub trait LinearMap {
    /// The numbers of rows and of columns.
    fn dimensions(&self) -> (usize, usize);

    /// Writes Ax to `product`, which arrives zeroed.
    fn multiply(&self, x: &[f64], product: &mut [f64]);

    /// Writes Aᵀy to `product`, which arrives zeroed.
    fn multiply_transposed(&self, y: &[f64], product: &mut [f64]);

    /// The entries of faer's matrices. No other crate can name the type.
    #[doc(hidden)]
    fn stored_entries(&self) -> Storage<'_> {
        Storage::Unknown
    }
}

pub enum Storage<'a> {
    Dense(MatRef<'a, f64>),
    Sparse(&'a dyn Sparse),
    Unknown,
}

impl<'a> Storage<'a> {
    pub(super) fn columns(self) -> Option<Columns<'a>> {
        if let Self::Dense(matrix) = self { matrix.try_as_col_major() } else { None }
    }
}

pub trait Sparse {
    /// Visits each entry, with its row and its column.
    fn for_each_entry(&self, visit: Visit);
}

/// A copy of any matrix, by rows.
pub(crate) fn rows_of(matrix: &dyn LinearMap) -> Result<SparseRows> {
    let ((count, n), mut rows) = (matrix.dimensions(), SparseRows::default());
    match matrix.stored_entries() {
        Storage::Dense(dense) => {
            let mut row = zeros(n)?;
            for own in dense.row_iter() {
                row.iter_mut().zip(own.iter()).for_each(|(to, &entry)| *to = entry);
                rows.push_dense(&row)?;
            }
        }
        Storage::Sparse(sparse) => rows.gather(count, |visit| sparse.for_each_entry(visit))?,
        Storage::Unknown => {
            let (mut unit, mut row) = (zeros(count)?, zeros(n)?);
            for r in 0..count {
                row.fill(0.0);
                unit[r] = 1.0;
                matrix.multiply_transposed(&unit, &mut row);
                unit[r] = 0.0;
                rows.push_dense(&row)?;
            }
        }
    }
    Ok(rows)
}

/// Adds Ax to `product`.
fn scatter<I: Index>(matrix: SparseColMatRef<I, f64>, x: &[f64], product: &mut [f64]) {
    for (j, &factor) in x.iter().enumerate().filter(|&(_, &factor)| factor != 0.0) {
        let column = matrix.row_idx_of_col(j).zip(matrix.val_of_col(j));
        column.for_each(|(r, value)| product[r] += value * factor);
    }
}

/// Writes Aᵀy to `product`.
fn gather<I: Index>(matrix: SparseColMatRef<I, f64>, y: &[f64], product: &mut [f64]) {
    for (j, entry) in product.iter_mut().enumerate() {
        let column = matrix.row_idx_of_col(j).zip(matrix.val_of_col(j));
        *entry = column.map(|(r, value)| value * y[r]).sum();
    }
}

macro_rules! dense {
    ($($matrix:ty),*) => {$(
        impl LinearMap for $matrix {
            fn dimensions(&self) -> (usize, usize) {
                (self.nrows(), self.ncols())
            }

            fn multiply(&self, x: &[f64], product: &mut [f64]) {
                multiply(product, Accum::Replace, 1.0, self.as_ref(), x);
            }

            fn multiply_transposed(&self, y: &[f64], product: &mut [f64]) {
                multiply(product, Accum::Replace, 1.0, self.as_ref().transpose(), y);
            }

            fn stored_entries(&self) -> Storage<'_> {
                Storage::Dense(self.as_ref())
            }
        }
    )*};
}

dense!(Mat<f64>, MatRef<'_, f64>, MatMut<'_, f64>);

/// Implements a sparse type by a view of it, or of its transpose, that is stored by columns.
macro_rules! sparse {
    ($($matrix:ty: |$it:ident| $view:expr, $multiply:ident, $transposed:ident,
       |$inner:ident, $outer:ident| $place:expr;)*) => {$(
        impl<I: Index> LinearMap for $matrix {
            fn dimensions(&self) -> (usize, usize) {
                (self.nrows(), self.ncols())
            }

            fn multiply(&self, x: &[f64], product: &mut [f64]) {
                let $it = self.as_ref();
                $multiply($view, x, product);
            }

            fn multiply_transposed(&self, y: &[f64], product: &mut [f64]) {
                let $it = self.as_ref();
                $transposed($view, y, product);
            }

            fn stored_entries(&self) -> Storage<'_> {
                Storage::Sparse(self)
            }
        }

        impl<I: Index> Sparse for $matrix {
            fn for_each_entry(&self, visit: Visit) {
                let $it = self.as_ref();
                let view = $view;
                for $outer in 0..view.ncols() {
                    for ($inner, &value) in view.row_idx_of_col($outer).zip(view.val_of_col($outer)) {
                        let (row, column) = $place;
                        visit(row, column, value);
                    }
                }
            }
        }
    )*};
}

sparse! {
    SparseColMat<I, f64>: |matrix| matrix, scatter, gather, |i, j| (i, j);
    SparseColMatRef<'_, I, f64>: |matrix| matrix, scatter, gather, |i, j| (i, j);
    SparseRowMat<I, f64>: |matrix| matrix.transpose(), gather, scatter, |i, j| (j, i);
    SparseRowMatRef<'_, I, f64>: |matrix| matrix.transpose(), gather, scatter, |i, j| (j, i);
}

impl<M: LinearMap + ?Sized> LinearMap for &M {
    fn dimensions(&self) -> (usize, usize) {
        M::dimensions(self)
    }

    fn multiply(&self, x: &[f64], product: &mut [f64]) {
        M::multiply(self, x, product);
    }

    fn multiply_transposed(&self, y: &[f64], product: &mut [f64]) {
        M::multiply_transposed(self, y, product);
    }

    fn stored_entries(&self) -> Storage<'_> {
        M::stored_entries(self)
    }
}
