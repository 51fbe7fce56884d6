//! The sweeps that give a reduction's value and, in a Jacobian pass, its whole gradient.

use super::bends::{Bends, Kind};
use super::dual::Term;
use super::matrix::{LinearMap, Storage};
use super::products::{apply, apply_symmetrized, support};
use super::scalar::Scalar;
use crate::error::{Result, check_length};
use crate::kernels::{self, Compensated, LANES, TILE, add_lanes, vectorized};
use crate::memory::room;

/// Where a sweep writes its derivatives.
pub(super) struct Target<'a> {
    /// Empty if only the value is wanted.
    pub(super) gradient: &'a mut [f64],
    /// What to multiply the gradient by.
    pub(super) factor: f64,
    /// The gradient's square length, for a sweep that has it for free.
    pub(super) square: &'a mut f64,
    pub(super) bends: Option<&'a mut Bends>,
}

/// Room for the products of a matrix. It grows at the first evaluation and is then reused.
#[derive(Default)]
pub(super) struct Scratch {
    product: Vec<f64>,
    slopes: Vec<f64>,
    support: Vec<usize>,
}

/// Σ_j term(j, x_j).
#[inline(always)]
pub(super) fn sum<S: Scalar>(
    x: &[f64],
    term: &impl Fn(usize, Term) -> Term,
    Target { gradient, factor, square, bends }: Target,
) -> Result<f64> {
    let bends = match bends {
        Some(bends) if S::ORDER == 2 => bends.begin(Kind::Local, x.len())?,
        _ => &mut [],
    };
    let value;
    [value, *square] = sum_terms::<S, _>(x, term, gradient, factor, bends);
    Ok(value)
}

/// A term's value and derivatives, up to the order of `S`.
///
/// Called through a pointer, it stays the closure's only caller. So the compiler inlines the
/// closure here whatever its size, and drops the orders that are not wanted before it weighs
/// inlining the rest into the loops.
#[inline]
fn jet<S: Scalar, F: Fn(usize, Term) -> Term>(term: &F, j: usize, value: f64) -> [f64; 3] {
    term(j, Term::argument(value, S::ORDER >= 1, S::ORDER == 2)).jet(S::ORDER)
}

/// The sum of the terms, and of the squares of the slopes. An empty output is not wanted.
#[inline(always)]
pub(super) fn sum_terms<S: Scalar, F: Fn(usize, Term) -> Term>(
    x: &[f64],
    term: &F,
    slopes: &mut [f64],
    factor: f64,
    bends: &mut [f64],
) -> [f64; 2] {
    vectorized(
        #[inline(always)]
        || {
            let (mut total, mut square) = (Compensated::default(), 0.0);
            for (index, tile) in x.chunks(TILE).enumerate() {
                let start = index * TILE;
                let slopes = slopes.get_mut(start..).unwrap_or_default();
                let bends = bends.get_mut(start..).unwrap_or_default();
                let parts = sum_tile::<S, F>(start, tile, term, slopes, factor, bends);
                if x.len() <= TILE {
                    return parts;
                }
                total.add(parts[0]);
                square += parts[1];
            }
            [total.total(), square]
        },
    )
}

#[inline(always)]
fn sum_tile<S: Scalar, F: Fn(usize, Term) -> Term>(
    start: usize,
    x: &[f64],
    term: &F,
    slopes: &mut [f64],
    factor: f64,
    bends: &mut [f64],
) -> [f64; 2] {
    let jet: fn(&F, usize, f64) -> [f64; 3] = jet::<S, F>;
    let has_slopes = S::ORDER == 1 || (S::ORDER == 2 && !slopes.is_empty());
    let has_bends = S::ORDER == 2 && !bends.is_empty();
    let (chunks, tail) = x.as_chunks::<LANES>();
    let (mut totals, mut squares) = ([0.0; LANES], [0.0; LANES]);
    for (index, chunk) in chunks.iter().enumerate() {
        let first = index * LANES;
        let (mut chunk_slopes, mut chunk_bends) = ([0.0; LANES], [0.0; LANES]);
        // Going backwards, the first bounds check on the closure's own data covers all eight.
        for lane in (0..LANES).rev() {
            let [value, slope, bend] = jet(term, start + first + lane, chunk[lane]);
            totals[lane] += value;
            (chunk_slopes[lane], chunk_bends[lane]) = (factor * slope, bend);
            squares[lane] += chunk_slopes[lane] * chunk_slopes[lane];
        }
        if has_slopes {
            slopes[first..first + LANES].copy_from_slice(&chunk_slopes);
        }
        if has_bends {
            bends[first..first + LANES].copy_from_slice(&chunk_bends);
        }
    }
    let (mut total, mut square) = (0.0, 0.0);
    for (j, &value) in (x.len() - tail.len()..).zip(tail) {
        let [value, slope, bend] = jet(term, start + j, value);
        total += value;
        if has_slopes {
            slopes[j] = factor * slope;
            square += slopes[j] * slopes[j];
        }
        if has_bends {
            bends[j] = bend;
        }
    }
    [total + add_lanes(totals), if has_slopes { square + add_lanes(squares) } else { 0.0 }]
}

/// aᵀx.
pub(super) fn dot(x: &[f64], coefficients: &[f64], target: Target) -> Result<f64> {
    check_length("the vector given to `dot`", coefficients.len(), x.len())?;
    Ok(vectorized(
        #[inline(always)]
        || {
            for (slope, coefficient) in target.gradient.iter_mut().zip(coefficients) {
                *slope = target.factor * coefficient;
            }
            kernels::dot(x, coefficients)
        },
    ))
}

/// [`sum_terms`] of one closure, from its points, slopes, factor and bends.
pub(super) type Terms<'t> = &'t dyn Fn(&[f64], &mut [f64], f64, &mut [f64]) -> [f64; 2];

/// Σ_r term(r, (Ax)_r), whose gradient is Aᵀ times the terms' slopes.
pub(super) fn sum_rows(
    x: &[f64],
    matrix: &dyn LinearMap,
    terms: Terms,
    scratch: &mut Scratch,
    mut target: Target,
) -> Result<f64> {
    let (rows, columns) = matrix.dimensions();
    check_length("a row of the matrix given to `sum_rows`", columns, x.len())?;
    let product = room(&mut scratch.product, rows)?;
    let slopes = room(&mut scratch.slopes, rows)?;
    let row_bends = match &mut target.bends {
        Some(bends) => bends.begin_rows(x.len(), rows)?,
        None => &mut [],
    };
    apply(matrix, false, x, support(x, &mut scratch.support)?, product);
    let [value, _] = terms(product, slopes, target.factor, row_bends);
    match (target.bends, matrix.stored_entries().columns()) {
        (Some(bends), Some(columns)) => bends.read_columns(columns, slopes, target.gradient)?,
        _ if target.gradient.is_empty() => {}
        _ => apply(matrix, true, slopes, None, target.gradient),
    }
    Ok(value)
}

/// xᵀQx, whose gradient is Qx + Qᵀx.
pub(super) fn quadratic_form(
    x: &[f64],
    matrix: &dyn LinearMap,
    scratch: &mut Scratch,
    target: Target,
) -> Result<f64> {
    let (rows, columns) = matrix.dimensions();
    check_length("a row of the matrix given to `quadratic_form`", columns, x.len())?;
    check_length("a column of the matrix given to `quadratic_form`", rows, x.len())?;
    let support = support(x, &mut scratch.support)?;
    let (product, share) = if !target.gradient.is_empty() {
        apply_symmetrized(matrix, x, support, target.gradient, &mut scratch.product)?;
        if let Some(bends) = target.bends {
            let is_stored = !matches!(matrix.stored_entries(), Storage::Unknown);
            bends.begin(if is_stored { Kind::Form } else { Kind::Probed }, x.len())?;
        }
        (target.gradient, 0.5)
    } else {
        let product = room(&mut scratch.product, rows)?;
        apply(matrix, false, x, support, product);
        (product, 1.0)
    };
    Ok(vectorized(
        #[inline(always)]
        || {
            let value = share * kernels::dot(x, product);
            product.iter_mut().for_each(|slope| *slope *= target.factor);
            value
        },
    ))
}
