//! Linear equations: which of them are independent, and the projection on their solutions.

use faer::dyn_stack::MemStack;
use faer::linalg::householder::{
    apply_block_householder_sequence_on_the_left_in_place_scratch as reflect_scratch,
    apply_block_householder_sequence_on_the_left_in_place_with_conj as reflect,
};
use faer::linalg::qr::col_pivoting::factor::{
    qr_in_place, qr_in_place_scratch, recommended_block_size,
};
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Accum, Conj, Mat, MatMut, Par};

use crate::error::Result;
use crate::kernels::{multiply, norm};
use crate::memory::{check_room, filled, stack_for, zeros};
use crate::penalty::LinearRows;

/// The relative disagreement between dependent rows that is put down to rounding in the data.
const DISAGREEMENT: f64 = 1e-10;

/// QR with column pivoting of Aᵀ, whose columns have length 1.
struct Factors {
    /// The first columns of Q, the matching corner of R, and the row of A in each column.
    basis: Mat<f64>,
    triangle: Mat<f64>,
    order: Vec<usize>,
    lengths: Vec<f64>,
}

/// faer's factors of the columns that begin `order`. The first `rank` of those span all.
struct Pivoted {
    matrix: Mat<f64>,
    reflectors: Mat<f64>,
    order: Vec<usize>,
    rank: usize,
}

impl Pivoted {
    /// faer pivots by downdated norms, which may put a dependent column ahead of one that is nearly
    /// so. The dependent ones are then left out, and the rest are factored again.
    fn new(
        len: usize,
        count: usize,
        entry: impl Fn(usize, usize) -> f64,
        least: f64,
    ) -> Result<Self> {
        let (mut columns, mut spanned) = (Vec::from_iter(0..count), Vec::new());
        loop {
            let count = columns.len();
            let mut matrix = Mat::from_fn(len, count, |i, k| entry(i, columns[k]));
            let (side, block) = (len.min(count), recommended_block_size::<f64>(len, count));
            let params = Default::default();
            let mut memory =
                stack_for(qr_in_place_scratch::<usize, f64>(len, count, block, Par::Seq, params))?;
            let (stack, mut reflectors) = (MemStack::new(&mut memory), Mat::zeros(block, side));
            let (mut order, mut inverse) = (filled(0, count)?, filled(0, count)?);
            qr_in_place(
                matrix.as_mut(),
                reflectors.as_mut(),
                &mut order,
                &mut inverse,
                Par::Seq,
                stack,
                params,
            );
            order.iter_mut().for_each(|k| *k = columns[*k]);
            let rank = (0..side).take_while(|&k| matrix[(k, k)].abs() > least).count();
            let is_kept = |&k: &usize| {
                k < rank || (rank..side.min(k + 1)).any(|i| matrix[(i, k)].abs() > least)
            };
            let (kept, rest): (Vec<usize>, Vec<usize>) = (0..count).partition(is_kept);
            if kept.len() == rank {
                order.append(&mut spanned);
                return Ok(Self { matrix, reflectors, order, rank });
            }
            columns = kept.into_iter().map(|k| order[k]).collect();
            spanned.extend(rest.into_iter().map(|k| order[k]));
        }
    }
}

impl Factors {
    /// With variable j measured in `units[j]`, and pivots up to `least` taken to be 0.
    fn new(rows: &LinearRows, units: &[f64], least: f64) -> Result<Self> {
        let (len, count) = (units.len(), rows.count());
        check_room(len.saturating_mul(3 * count))?;
        let (mut scaled, mut lengths, mut sizes) =
            (Mat::zeros(len, count), zeros(count)?, zeros(len)?);
        for (k, length) in lengths.iter_mut().enumerate() {
            rows.entries_of(k).for_each(|(j, a)| scaled[(j, k)] = a * units[j]);
            *length = norm(scaled.col_as_slice(k));
            rows.entries_of(k)
                .for_each(|(j, _)| sizes[j] = sizes[j].max(scaled[(j, k)].abs() / *length));
        }
        // With the large rows of Aᵀ first, each keeps its own relative accuracy.
        let mut variables: Vec<usize> = (0..len).collect();
        variables.sort_by_key(|&j| std::cmp::Reverse(sizes[j].to_bits() >> 54));
        let unit_row = |i: usize, k: usize| scaled[(variables[i], k)] / lengths[k];
        let Pivoted { matrix, reflectors, order, rank } =
            Pivoted::new(len, count, unit_row, least)?;
        let mut memory =
            stack_for(reflect_scratch::<f64>(len, reflectors.nrows(), reflectors.ncols()))?;
        let (stack, side) = (MemStack::new(&mut memory), reflectors.ncols());
        let mut sorted = Mat::identity(len, rank);
        reflect(
            matrix.subcols(0, side),
            reflectors.as_ref(),
            Conj::No,
            sorted.as_mut(),
            Par::Seq,
            stack,
        );
        let mut basis = scaled;
        basis.truncate(len, rank);
        for k in 0..rank {
            variables.iter().enumerate().for_each(|(i, &j)| basis[(j, k)] = sorted[(i, k)]);
        }
        Ok(Self { basis, triangle: matrix.submatrix(0, 0, rank, rank).to_owned(), order, lengths })
    }

    /// Where along the basis the independent rows take the values `level(k)`.
    fn solve(&self, level: impl Fn(usize) -> f64, coordinates: &mut [f64]) {
        coordinates
            .iter_mut()
            .zip(&self.order)
            .for_each(|(to, &k)| *to = level(k) / self.lengths[k]);
        let column = MatMut::from_column_major_slice_mut(coordinates, self.triangle.nrows(), 1);
        solve_lower_triangular_in_place(self.triangle.transpose(), column, Par::Seq);
    }
}

/// Equations that say all that these do, in any units. `None` if they have no solution.
pub(super) fn independent_rows(rows: LinearRows, len: usize) -> Result<Option<LinearRows>> {
    if rows.count() <= 1 {
        return Ok(Some(rows));
    }
    let mut units = filled(1.0, len)?;
    rows.matrix.balance(0..rows.count(), &mut units)?;
    let noise = 16.0 * f64::EPSILON * ((rows.count().max(len) + rows.count()) as f64).sqrt();
    let factors = Factors::new(&rows, &units, noise)?;
    let rank = factors.triangle.nrows();
    let (mut coordinates, mut x) = (zeros(rank)?, zeros(len)?);
    factors.solve(|k| rows.level(k), &mut coordinates);
    multiply(&mut x, Accum::Replace, 1.0, factors.basis.as_ref(), &coordinates);
    x.iter_mut().zip(&units).for_each(|(x, unit)| *x *= unit);
    let rounding = 2.0 * noise * norm(&coordinates);
    let agrees = |&k: &usize| {
        let [excess, size] = rows.excess(k, &x);
        excess.abs() <= DISAGREEMENT * size + rounding * factors.lengths[k]
    };
    if !(rounding.is_finite() && factors.order[rank..].iter().all(agrees)) {
        return Ok(None);
    }
    let (mut kept, mut independent) = (factors.order[..rank].to_vec(), LinearRows::default());
    kept.sort_unstable();
    independent.append((&rows, kept), |j| j)?;
    Ok(Some(independent))
}

/// The solutions of independent equations.
pub(in crate::penalty) struct Flat {
    pub rows: LinearRows,
    factors: Factors,
    /// The solutions are the x with basisᵀx = coordinates.
    coordinates: Vec<f64>,
}

impl Flat {
    pub(super) fn new(rows: LinearRows, len: usize) -> Result<Self> {
        let factors = Factors::new(&rows, &filled(1.0, len)?, 0.0)?;
        let mut coordinates = zeros(factors.triangle.nrows())?;
        factors.solve(|k| rows.level(k), &mut coordinates);
        Ok(Self { rows, factors, coordinates })
    }

    /// One projection, whose error is a rounding of ‖x‖ before it. `buffer` has room for each row.
    pub fn project(&self, x: &mut [f64], buffer: &mut [f64]) {
        let (basis, excess) = (self.factors.basis.as_ref(), &mut buffer[..self.coordinates.len()]);
        if excess.len() == x.len() {
            return multiply(x, Accum::Replace, 1.0, basis, &self.coordinates);
        }
        excess.copy_from_slice(&self.coordinates);
        multiply(excess, Accum::Add, -1.0, basis.transpose(), x);
        multiply(x, Accum::Add, 1.0, basis, excess);
    }

    /// Takes the shortest step that removes each row's `excess`.
    pub fn correct(&self, x: &mut [f64], excess: &[f64], buffer: &mut [f64]) {
        let step = &mut buffer[..self.coordinates.len()];
        self.factors.solve(|k| excess[k], step);
        multiply(x, Accum::Add, -1.0, self.factors.basis.as_ref(), step);
    }
}

impl PartialEq for Flat {
    fn eq(&self, other: &Self) -> bool {
        self.rows == other.rows
    }
}

impl std::fmt::Debug for Flat {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.rows.fmt(formatter)
    }
}
