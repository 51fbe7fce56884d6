//! The damped equations (ADAᵀ)·direction = excess, on a few rows of A and the free variables.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::cholesky::llt::solve::{solve_in_place, solve_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

use crate::error::Result;
use crate::memory::{filled, zeros};
use crate::penalty::LinearRows;

/// The most rows in one system, which bounds the memory that is set aside for it.
pub(super) const MAX_ORDER: usize = 256;

/// How many multiply-adds a blocked product does in the time of one in a plain pass.
pub(super) const BLOCKING_GAIN: f64 = 8.0;

/// What is added to the diagonal, relative to its largest entry.
const DAMPING: f64 = 1e-8;

/// The free variables that enter one product.
const BATCH: usize = 128;

pub(super) struct NormalEquations {
    /// The free variables, each with the root of its entry of D.
    free: Vec<(usize, f64)>,
    /// How far each row has been read.
    cursors: Vec<usize>,
    batch: Vec<f64>,
    matrix: Vec<f64>,
    stack: MemBuffer,
}

impl NormalEquations {
    pub fn new(count: usize, len: usize) -> Result<Self> {
        let most = count.min(MAX_ORDER);
        let stack = cholesky_in_place_scratch::<f64>(most, Par::Seq, Default::default())
            .or(solve_in_place_scratch::<f64>(most, 1, Par::Seq));
        Ok(Self {
            free: filled((0, 0.0), len)?,
            cursors: filled(0, most)?,
            batch: zeros(most * len.min(BATCH))?,
            matrix: zeros(most * most)?,
            stack: MemBuffer::new(stack),
        })
    }

    /// Takes D, and gives the work of a solve with this many rows, unless they are too many.
    pub fn choose(&mut self, order: usize, derivative: &[f64]) -> Option<f64> {
        self.free.clear();
        let free = derivative.iter().enumerate().filter(|(_, entry)| **entry > 0.0);
        self.free.extend(free.map(|(j, entry)| (j, entry.sqrt())));
        let (rows, free) = (order as f64, self.free.len() as f64);
        (1..=MAX_ORDER)
            .contains(&order)
            .then_some(rows * (free + rows * (free + rows) / BLOCKING_GAIN))
    }

    /// Replaces the excess by the direction, for rows divided by their lengths. Gives the damping.
    pub fn solve(
        &mut self,
        (rows, lengths): (&LinearRows, &[f64]),
        working: &[usize],
        vector: &mut [f64],
    ) -> Option<f64> {
        let order = working.len();
        let mut matrix =
            MatMut::from_column_major_slice_mut(&mut self.matrix[..order * order], order, order);
        matrix.fill(0.0);
        self.cursors.fill(0);
        for free in self.free.chunks(BATCH) {
            let batch = &mut self.batch[..order * free.len()];
            for ((to, &k), cursor) in
                batch.chunks_mut(free.len()).zip(working).zip(&mut self.cursors)
            {
                let ((columns, entries), factor) = (rows.row(k), 1.0 / lengths[k]);
                for (to, &(j, root)) in to.iter_mut().zip(free) {
                    *cursor += columns[*cursor..]
                        .iter()
                        .take_while(|&&column| (column as usize) < j)
                        .count();
                    let is_there = columns.get(*cursor) == Some(&(j as u32));
                    *to = if is_there { entries[*cursor] * factor * root } else { 0.0 };
                }
            }
            let batch = MatRef::from_row_major_slice(batch, order, free.len());
            matmul(&mut matrix, Accum::Add, batch, batch.transpose(), 1.0, Par::Seq);
        }
        let largest = (0..order).fold(0.0, |largest, k| matrix[(k, k)].max(largest));
        let damping = if largest > 0.0 { DAMPING * largest } else { 1.0 };
        (0..order).for_each(|k| matrix[(k, k)] += damping);
        let stack = MemStack::new(&mut self.stack);
        cholesky_in_place(matrix.as_mut(), Default::default(), Par::Seq, stack, Default::default())
            .ok()?;
        solve_in_place(
            matrix.as_ref(),
            MatMut::from_column_major_slice_mut(vector, order, 1),
            Par::Seq,
            stack,
        );
        Some(damping)
    }
}
