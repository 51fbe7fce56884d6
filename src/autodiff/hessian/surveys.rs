//! The diagonals of AᵀDA and of Q + Qᵀ, and what their products and blocks will cost.

use faer::MatRef;

use super::room::Room;
use crate::autodiff::bends::{Bends, common_bend};
use crate::autodiff::matrix::{LinearMap, Storage};
use crate::autodiff::products::{GATHER_COST, apply};
use crate::autodiff::structure::{Structure, random_fraction, sign};
use crate::error::Result;
use crate::kernels::{add_absorbing, moved, vectorized};
use crate::memory::{cleared, room};

/// A longer row of a sparse matrix would fill the sparse part with a dense block.
pub(super) const SHORT_ROW: usize = 32;

/// Products spent on the diagonal of a map with no entries, at each point or just once. One entry
/// that is far too small would shorten every step, so they cannot be few. They are primes, since
/// neighbours in a grid that fall in one probe add noise.
const PROBES: usize = 29;
const LASTING_PROBES: usize = 113;

/// What a product with such a map is taken to cost, for each row and column.
const MAP_COST: f64 = 20.0;

/// How many times faster than a stream a product of two matrices multiplies.
const MATMUL_GAIN: f64 = 6.0;

/// The part of a block that is taken to be new, where AᵀA is kept.
const NEW_SHARE: f64 = 0.125;

pub(super) fn survey_rows(
    matrix: &dyn LinearMap,
    bends: &mut Bends,
    squares: &mut Squares,
    work: &mut Room,
) -> Result<Structure> {
    let Bends { diagonal, rows, prints, .. } = bends;
    let (height, n) = (rows.len() as f64, diagonal.len() as f64);
    // A matrix that is stored by columns gave its diagonal with the gradient.
    let is_read = matrix.stored_entries().columns().is_some();
    if !is_read {
        diagonal.fill(0.0);
    }
    Ok(match matrix.stored_entries() {
        Storage::Dense(matrix) => {
            if !is_read {
                add_weighted_squares(matrix, rows, diagonal);
            }
            let share = if prints.is_empty() { 1.0 } else { NEW_SHARE };
            Structure {
                product_cost: 2.0 * height * n,
                block_cost: 1.0 + share * height / MATMUL_GAIN,
                block_column_cost: share * 2.0 * height,
                sparse_entries: 0,
            }
        }
        Storage::Sparse(sparse) => {
            let lengths = cleared(&mut work.counts, rows.len())?;
            let (mut last, mut by_rows, mut by_columns) = (None, true, true);
            sparse.for_each_entry(&mut |r, j, value| {
                diagonal[j] += moved(value, rows[r] * value);
                lengths[r] += 1;
                if let Some((row, column)) = last.replace((r, j)) {
                    by_rows &= (row, column) < (r, j);
                    by_columns &= (column, row) < (j, r);
                }
            });
            let pairs = |&length: &usize| length * length.saturating_sub(1) / 2;
            let stored = (GATHER_COST * lengths.iter().sum::<usize>()) as f64;
            let structure = Structure {
                product_cost: stored + height,
                block_cost: (2 * GATHER_COST * lengths.iter().map(pairs).sum::<usize>()) as f64
                    / (n * n),
                block_column_cost: 4.0 * stored / n,
                sparse_entries: lengths.iter().filter(|&&len| len <= SHORT_ROW).map(pairs).sum(),
            };
            // Only entries that are out of order can be stored twice, and those add up first.
            if by_rows || by_columns {
                return Ok(structure);
            }
            diagonal.fill(0.0);
            let mut sparse_entries = 0;
            let merged = work.rows_of(sparse, rows.len(), Some)?;
            for (r, &bend) in rows.iter().enumerate() {
                merged.entries_of(r).for_each(|(j, a)| diagonal[j] += moved(a, bend * a));
                let len = merged.row(r).0.len();
                sparse_entries += if len <= SHORT_ROW { pairs(&len) } else { 0 };
            }
            Structure { sparse_entries, ..structure }
        }
        Storage::Unknown => {
            match common_bend(rows) {
                Some(bend) => add_absorbing(diagonal, bend, squares.of(matrix, work)?),
                None => probe_rows(matrix, PROBES, &|r| rows[r], diagonal, work)?,
            }
            map_structure(height + n)
        }
    })
}

/// diagonal_j += Σ_r weights_r · A_rj², row by row.
fn add_weighted_squares(matrix: MatRef<f64>, weights: &[f64], diagonal: &mut [f64]) {
    vectorized(
        #[inline(always)]
        || {
            for (row, &weight) in matrix.row_iter().zip(weights) {
                let add = |(to, &a): (&mut f64, &f64)| *to += moved(a, weight * a);
                match row.try_as_row_major() {
                    Some(row) => diagonal.iter_mut().zip(row.as_slice()).for_each(add),
                    None => diagonal.iter_mut().zip(row.iter()).for_each(add),
                }
            }
        },
    );
}

/// The estimate of diag AᵀA for a map with no entries, which serves while its rows share a bend.
#[derive(Default)]
pub(super) struct Squares {
    /// A product of the map with fixed vectors, which tells if it has changed.
    print: Option<f64>,
    diagonal: Vec<f64>,
}

impl Squares {
    fn of(&mut self, matrix: &dyn LinearMap, work: &mut Room) -> Result<&[f64]> {
        let (rows, n) = matrix.dimensions();
        let (images, product) = (room(&mut work.images, rows)?, room(&mut work.product, n)?);
        images.iter_mut().enumerate().for_each(|(r, to)| *to = random_fraction(0, r));
        apply(matrix, true, images, None, product);
        let print =
            product.iter().enumerate().map(|(j, entry)| entry * random_fraction(1, j)).sum();
        if self.print.take() != Some(print) {
            probe_rows(matrix, LASTING_PROBES, &|_| 1.0, cleared(&mut self.diagonal, n)?, work)?;
        }
        self.print = Some(print);
        Ok(&self.diagonal)
    }
}

/// Adds an estimate of diag AᵀDA that is free of each variable's unit.
///
/// Each probe z takes evenly spaced rows, with random signs. The mean of the sum of
/// (Aᵀ√|D| z)_j² is Σ_r |D_r|·A_rj², and it is exact if no two rows of a probe share column j.
fn probe_rows(
    matrix: &dyn LinearMap,
    probes: usize,
    bend: &dyn Fn(usize) -> f64,
    diagonal: &mut [f64],
    work: &mut Room,
) -> Result<()> {
    let images = cleared(&mut work.images, matrix.dimensions().0)?;
    let product = room(&mut work.product, diagonal.len())?;
    let sense = if (0..images.len()).any(|r| bend(r) > 0.0) { 1.0 } else { -1.0 };
    for first in 0..probes.min(images.len()) {
        let rows = (first..images.len()).step_by(probes);
        let bends = rows.clone().map(bend).filter(|bend| bend.is_finite());
        let Some(largest) = bends.max_by(|a, b| a.abs().total_cmp(&b.abs())).filter(|&b| b != 0.0)
        else {
            continue;
        };
        for r in rows.clone().filter(|&r| bend(r).is_finite()) {
            images[r] = sign(0, r) * (bend(r) / largest).abs().sqrt();
        }
        apply(matrix, true, images, None, product);
        rows.for_each(|r| images[r] = 0.0);
        // Probes of unlike sign would cancel by chance, unless each is a single row.
        let factor = if images.len() <= probes { largest } else { sense * largest.abs() };
        diagonal.iter_mut().zip(&*product).for_each(|(to, &a)| *to += moved(a, factor * a));
    }
    Ok(())
}

pub(super) fn survey_form(
    matrix: &dyn LinearMap,
    bends: &mut Bends,
    work: &mut Room,
) -> Result<Structure> {
    let diagonal = &mut bends.diagonal[..];
    let n = diagonal.len();
    diagonal.fill(0.0);
    Ok(match matrix.stored_entries() {
        Storage::Dense(matrix) => {
            diagonal.iter_mut().enumerate().for_each(|(j, to)| *to = 2.0 * matrix[(j, j)]);
            let (product_cost, block_cost) = ((n * n) as f64, 2.0 * GATHER_COST as f64);
            Structure { product_cost, block_cost, ..Structure::default() }
        }
        Storage::Sparse(sparse) => {
            let mut sparse_entries = 0;
            sparse.for_each_entry(&mut |r, j, value| match r == j {
                true => diagonal[j] += 2.0 * value,
                false => sparse_entries += 1,
            });
            let product_cost = (GATHER_COST * (sparse_entries + n)) as f64;
            let block_column_cost = 2.0 * product_cost / n as f64;
            Structure { product_cost, block_cost: 0.0, block_column_cost, sparse_entries }
        }
        Storage::Unknown => {
            // The variables of one probe are far apart, so a narrow band gives no error.
            let (probe, product) = (room(&mut work.images, n)?, room(&mut work.product, n)?);
            for first in 0..PROBES.min(n) {
                probe.fill(0.0);
                (first..n).step_by(PROBES).for_each(|j| probe[j] = sign(0, j) * work.lengths[j]);
                apply(matrix, false, probe, None, product);
                for j in (first..n).step_by(PROBES).filter(|&j| probe[j] != 0.0) {
                    diagonal[j] = 2.0 * product[j] / probe[j];
                }
            }
            map_structure(2.0 * n as f64)
        }
    })
}

fn map_structure(rows_and_columns: f64) -> Structure {
    let product_cost = MAP_COST * rows_and_columns;
    Structure { product_cost, block_column_cost: product_cost, ..Structure::default() }
}
