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
            add_multiples(product, support.iter().map(|&j| (x[j], columns.col(j).as_slice())));
        }
        (Some(support), _, Some(rows)) if is_scattered(support, x) => {
            gather(rows, x, support, product)
        }
        _ => multiply(product, Accum::Replace, 1.0, matrix, x),
    }
}

/// product ← (Q + Qᵀ)x. Whether Q is symmetric could only be known by reading it, so a dense one
/// is read once, for both products.
pub(super) fn apply_symmetrized(
    matrix: &dyn LinearMap,
    x: &[f64],
    support: Option<&[usize]>,
    product: &mut [f64],
    spare: &mut Vec<f64>,
) -> Result<()> {
    // Q and Qᵀ serve alike, whichever is stored by columns.
    if let Storage::Dense(dense) = matrix.stored_entries()
        && let Some(columns) = dense.try_as_col_major().or(dense.transpose().try_as_col_major())
        && !support.is_some_and(|support| is_scattered(support, x))
    {
        both_products(columns, x, product);
        return Ok(());
    }
    let spare = room(spare, x.len())?;
    apply(matrix, false, x, support, spare);
    apply(matrix, true, x, support, product);
    add_scaled(product, 1.0, spare);
    Ok(())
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
