//! Products of a matrix with a vector that skip the vector's zeros, and read the matrix once.
#![allow(clippy::needless_range_loop, reason = "constant index loops unroll into vector code")]

use faer::Accum;

use super::matrix::{Columns, LinearMap, Storage};
use crate::error::Result;
use crate::kernels::{LANES, add_lanes, add_multiples, add_scaled, dot, multiply, vectorized};
use crate::memory::{reserve, room};

/// How many neighbouring entries can be multiplied in the time that one scattered entry takes.
pub(super) const GATHER_COST: usize = 6;

/// Columns that share one pass over the vectors.
const BUNDLE: usize = 4;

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

fn is_scattered(support: &[usize], x: &[f64]) -> bool {
    GATHER_COST * support.len() < x.len()
}

/// product ← Ax, or Aᵀx if `transposed`. `support` is that of x.
pub(super) fn apply(
    matrix: &dyn LinearMap,
    transposed: bool,
    x: &[f64],
    support: Option<&[usize]>,
    product: &mut [f64],
) {
    let Storage::Dense(matrix) = matrix.stored_entries() else {
        product.fill(0.0);
        return if transposed {
            matrix.multiply_transposed(x, product)
        } else {
            matrix.multiply(x, product)
        };
    };
    let matrix = if transposed { matrix.transpose() } else { matrix };
    match (support, matrix.try_as_col_major(), matrix.transpose().try_as_col_major()) {
        (Some(support), Some(columns), _) => {
            product.fill(0.0);
            add_columns(columns, 1.0, x, support, product);
        }
        (Some(support), _, Some(rows)) if is_scattered(support, x) => {
            gather(rows, x, support, product)
        }
        _ => multiply(product, Accum::Replace, 1.0, matrix, x),
    }
}

/// product ← (Q + Qᵀ)x. Whether Q is symmetric could only be known by reading it, so a dense one
/// is read once, for both products.
///
/// Returns true if x has few entries, and Q's rows and columns there gave the very same product.
pub(super) fn apply_symmetrized(
    matrix: &dyn LinearMap,
    x: &[f64],
    support: Option<&[usize]>,
    product: &mut [f64],
    spare: &mut Vec<f64>,
) -> Result<bool> {
    let (spare, is_few) = (room(spare, x.len())?, support.is_some_and(|s| is_scattered(s, x)));
    let columns = square_columns(matrix);
    if let (Some(columns), false) = (columns, is_few) {
        both_products(columns, x, product);
        return Ok(false);
    }
    apply(matrix, false, x, support, spare);
    apply(matrix, true, x, support, product);
    let is_symmetric = columns.is_some() && product == spare;
    product.iter_mut().zip(spare).for_each(|(to, other)| *to += *other);
    Ok(is_symmetric)
}

/// [`apply_symmetrized`], where Q's row is its column wherever `known` is not zero. That spares
/// those rows, whose entries are scattered in memory. Returns false if it does not apply.
pub(super) fn apply_mostly_symmetric(
    matrix: &dyn LinearMap,
    known: &[f64],
    v: &[f64],
    support: &mut Vec<usize>,
    product: &mut [f64],
) -> bool {
    support.clear();
    support.extend((0..v.len()).filter(|&j| v[j] != 0.0 && known[j] == 0.0).take(v.len() / 2));
    let Some(columns) = square_columns(matrix).filter(|_| is_scattered(support, v)) else {
        return false;
    };
    gather(columns, v, support, product);
    add_columns(columns, 1.0, v, support, product);
    support.clear();
    support.extend((0..v.len()).filter(|&j| v[j] != 0.0 && known[j] != 0.0));
    add_columns(columns, 2.0, v, support, product);
    true
}

/// xᵀQx, where that is cheaper than the product Qx.
pub(super) fn sparse_form(matrix: &dyn LinearMap, x: &[f64], support: &[usize]) -> Option<f64> {
    let columns = square_columns(matrix)?;
    let along = |j: usize| {
        let column = columns.col(j).as_slice();
        if is_scattered(support, x) {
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

/// Q or Qᵀ, whichever is stored by columns.
fn square_columns(matrix: &dyn LinearMap) -> Option<Columns<'_>> {
    let Storage::Dense(matrix) = matrix.stored_entries() else { return None };
    matrix.try_as_col_major().or(matrix.transpose().try_as_col_major())
}

/// product += `scale` · Ax, summed in the same order as by [`gather`].
fn add_columns(columns: Columns, scale: f64, x: &[f64], support: &[usize], product: &mut [f64]) {
    add_multiples(product, support.iter().map(|&j| (scale * x[j], columns.col(j).as_slice())));
}

/// product ← Aᵀx.
fn gather(columns: Columns, x: &[f64], support: &[usize], product: &mut [f64]) {
    let last = product.len().saturating_sub(1);
    for (first, bundle) in (0..).step_by(BUNDLE).zip(product.chunks_mut(BUNDLE)) {
        let parts: [_; BUNDLE] =
            std::array::from_fn(|k| &columns.col(last.min(first + k)).as_slice()[..x.len()]);
        let mut sums = [0.0; BUNDLE];
        for &r in support {
            (0..BUNDLE).for_each(|k| sums[k] += x[r] * parts[k][r]);
        }
        bundle.iter_mut().zip(sums).for_each(|(to, sum)| *to = sum);
    }
}

/// product ← (Q + Qᵀ)x.
fn both_products(columns: Columns, x: &[f64], product: &mut [f64]) {
    let n = x.len();
    product.fill(0.0);
    vectorized(
        #[inline(always)]
        || {
            for first in (0..n / BUNDLE).map(|bundle| bundle * BUNDLE) {
                let parts: [_; BUNDLE] = std::array::from_fn(|k| columns.col(first + k).as_slice());
                let factors: [_; BUNDLE] = std::array::from_fn(|k| x[first + k]);
                let mut lanes = [[0.0; LANES]; BUNDLE];
                let [a, b, c, d] = parts.map(|part| part.as_chunks::<LANES>().0);
                let vectors =
                    product.as_chunks_mut::<LANES>().0.iter_mut().zip(x.as_chunks::<LANES>().0);
                for (((((to, &x), &a), &b), &c), &d) in vectors.zip(a).zip(b).zip(c).zip(d) {
                    let mut sum = *to;
                    for (k, entries) in [a, b, c, d].iter().enumerate() {
                        for lane in 0..LANES {
                            sum[lane] += factors[k] * entries[lane];
                            lanes[k][lane] += x[lane] * entries[lane];
                        }
                    }
                    *to = sum;
                }
                for k in 0..BUNDLE {
                    let mut total = add_lanes(lanes[k]);
                    for r in n - n % LANES..n {
                        product[r] += factors[k] * parts[k][r];
                        total += x[r] * parts[k][r];
                    }
                    product[first + k] += total;
                }
            }
            for j in n - n % BUNDLE..n {
                let column = columns.col(j).as_slice();
                add_scaled(product, x[j], column);
                product[j] += dot(column, x);
            }
        },
    );
}
