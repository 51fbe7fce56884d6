//! Linear maps, and the products of faer's matrices with a vector, skipping the vector's zeros.

use faer::linalg::matmul::matmul;
use faer::sparse::{SparseColMat, SparseColMatRef, SparseRowMat, SparseRowMatRef};
use faer::{Accum, Index, Mat, MatMut, MatRef, Par};

use crate::error::Result;
use crate::kernels::{add_scaled, dot, vectorized};
use crate::memory::reserve;

/// How many neighbouring entries can be multiplied in the time that one scattered entry takes.
pub(super) const GATHER_COST: usize = 6;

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

pub trait Sparse {
    /// Visits each entry, with its row and its column.
    fn for_each_entry(&self, visit: &mut dyn FnMut(usize, usize, f64));
}

/// product ← Ax, or Aᵀx if `transposed`. `support` is that of x.
pub(super) fn apply(
    matrix: &dyn LinearMap,
    transposed: bool,
    x: &[f64],
    support: Option<&[usize]>,
    product: &mut [f64],
) {
    if let Storage::Dense(matrix) = matrix.stored_entries() {
        let matrix = if transposed { matrix.transpose() } else { matrix };
        return apply_dense(matrix, x, support, product);
    }
    product.fill(0.0);
    if transposed { matrix.multiply_transposed(x, product) } else { matrix.multiply(x, product) }
}

fn apply_dense(matrix: MatRef<f64>, x: &[f64], support: Option<&[usize]>, product: &mut [f64]) {
    match (support, matrix.try_as_col_major(), matrix.try_as_row_major()) {
        (Some(support), Some(columns), _) => vectorized(
            #[inline(always)]
            || {
                product.fill(0.0);
                for &j in support {
                    add_scaled(product, x[j], columns.col(j).as_slice());
                }
            },
        ),
        (Some(support), _, Some(rows)) if GATHER_COST * support.len() < x.len() => {
            for (r, entry) in product.iter_mut().enumerate() {
                let row = rows.row(r).as_slice();
                *entry = support.iter().map(|&j| row[j] * x[j]).sum();
            }
        }
        _ => {
            let rows = product.len();
            let product = MatMut::from_column_major_slice_mut(product, rows, 1);
            let x = MatRef::from_column_major_slice(x, x.len(), 1);
            matmul(product, Accum::Replace, matrix, x, 1.0, Par::Seq);
        }
    }
}

/// xᵀAx, where that is cheaper than the product Ax.
pub(super) fn sparse_form(matrix: &dyn LinearMap, x: &[f64], support: &[usize]) -> Option<f64> {
    let Storage::Dense(matrix) = matrix.stored_entries() else { return None };
    let columns = matrix.try_as_col_major().or(matrix.transpose().try_as_col_major())?;
    let along = |j: usize| {
        let column = columns.col(j).as_slice();
        if GATHER_COST * support.len() < x.len() {
            support.iter().map(|&r| column[r] * x[r]).sum()
        } else {
            vectorized(
                #[inline(always)]
                || dot(column, x),
            )
        }
    };
    Some(support.iter().map(|&j| x[j] * along(j)).sum())
}

/// Where `x` is not zero, if that is at most half of it.
pub(super) fn support<'a>(x: &[f64], indices: &'a mut Vec<usize>) -> Result<Option<&'a [usize]>> {
    indices.clear();
    reserve(indices, x.len() / 2)?;
    if x.iter().filter(|&&entry| entry != 0.0).count() > x.len() / 2 {
        return Ok(None);
    }
    indices.extend((0..x.len()).filter(|&j| x[j] != 0.0));
    Ok(Some(indices))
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
                apply(self, false, x, None, product);
            }

            fn multiply_transposed(&self, y: &[f64], product: &mut [f64]) {
                apply(self, true, y, None, product);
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
            fn for_each_entry(&self, visit: &mut dyn FnMut(usize, usize, f64)) {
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
