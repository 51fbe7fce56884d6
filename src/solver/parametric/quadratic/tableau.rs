//! The sweep operator of a symmetric matrix (Goodnight, 1979).
//!
//! With the members S swept in and the others N, the matrix K has become
//!
//! ```text
//! [ −K_SS⁻¹       K_SS⁻¹K_SN             ]      and a vector v   [ K_SS⁻¹v_S           ]
//! [ K_NS K_SS⁻¹   K_NN − K_NS K_SS⁻¹K_SN ]                       [ v_N − K_NS K_SS⁻¹v_S ]
//! ```
//!
//! A sweep is an update of rank one. These wait, and are then made together in one product of matrices.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, MatMut, MatRef, Par};

use crate::error::Result;
use crate::kernels::{add_multiples, add_scaled, vectorized};
use crate::memory::{filled, reserve, zeros};

/// So many updates wait. Their product runs at full speed, and they still fit in a cache.
const WAITING: usize = 48;

pub(in crate::solver::parametric) struct Tableau {
    /// The lower triangle by columns, before the updates that wait.
    entries: Vec<f64>,
    /// The column u of each update −uuᵀ/pivot that waits, and its pivot.
    updates: Vec<f64>,
    pivots: Vec<f64>,
    /// These are up to date.
    pub(super) diagonal: Vec<f64>,
    pub(super) vectors: [Vec<f64>; 2],
    pub(super) is_member: Vec<bool>,
}

impl Tableau {
    pub(super) fn new(entries: Vec<f64>, vectors: [Vec<f64>; 2]) -> Result<Self> {
        let (order, mut updates) = (vectors[0].len(), Vec::new());
        reserve(&mut updates, WAITING * order)?;
        let diagonal = entries.iter().step_by(order + 1).copied().collect();
        let is_member = filled(false, order)?;
        Ok(Self { entries, updates, pivots: Vec::new(), diagonal, vectors, is_member })
    }

    pub(super) fn column(&self, k: usize) -> Vec<f64> {
        let order = self.diagonal.len();
        let mut column = Vec::with_capacity(order);
        column.extend(self.entries[k..].iter().step_by(order).take(k));
        column.extend(&self.entries[k * order..][k..order]);
        let updates = self.updates.chunks(order).zip(&self.pivots);
        add_multiples(&mut column, updates.map(|(update, pivot)| (-update[k] / pivot, update)));
        column
    }

    /// Makes unknown k a member, or takes it out if it is one.
    pub(super) fn sweep(&mut self, k: usize) {
        let (order, pivot, mut update) = (self.diagonal.len(), self.diagonal[k], self.column(k));
        // The update then gives the new row and column k with nothing to cancel.
        self.entries[k..].iter_mut().step_by(order).take(k).for_each(|entry| *entry = 0.0);
        self.entries[k * order..][k..order].fill(0.0);
        self.updates[..].chunks_mut(order).for_each(|earlier| earlier[k] = 0.0);
        update[k] = if self.is_member[k] { 1.0 } else { -1.0 };
        self.is_member[k] ^= true;
        self.diagonal[k] = 0.0;
        vectorized(
            #[inline(always)]
            || {
                let inverse = pivot.recip();
                self.diagonal.iter_mut().zip(&update).for_each(|(to, u)| *to -= u * inverse * u);
                for vector in &mut self.vectors {
                    let factor = -std::mem::take(&mut vector[k]) / pivot;
                    add_scaled(vector, factor, &update);
                }
            },
        );
        self.updates.extend(update);
        self.pivots.push(pivot);
        if self.pivots.len() == WAITING {
            self.catch_up();
        }
    }

    /// Whether the block of some ascending unknowns is positive definite, each with a margin added.
    pub(super) fn is_definite(&mut self, unknowns: &[(usize, f64)]) -> Result<bool> {
        self.catch_up();
        let (order, size) = (self.diagonal.len(), unknowns.len());
        let mut block = zeros(size * size)?;
        for (q, &(k, margin)) in unknowns.iter().enumerate() {
            let (from, to) = (&self.entries[k * order..], &mut block[q * size..][q..size]);
            to.iter_mut().zip(&unknowns[q..]).for_each(|(to, &(j, _))| *to = from[j]);
            to[0] += margin;
        }
        let block = MatMut::from_column_major_slice_mut(&mut block, size, size);
        let mut memory =
            MemBuffer::new(cholesky_in_place_scratch::<f64>(size, Par::Seq, <_>::default()));
        let stack = MemStack::new(&mut memory);
        Ok(cholesky_in_place(block, <_>::default(), Par::Seq, stack, <_>::default()).is_ok())
    }

    fn catch_up(&mut self) {
        let (order, count) = (self.diagonal.len(), self.pivots.len());
        let mut scaled = self.updates.clone();
        for (update, pivot) in scaled.chunks_mut(order).zip(self.pivots.drain(..)) {
            let inverse = pivot.recip();
            update.iter_mut().for_each(|entry| *entry *= inverse);
        }
        let [left, right] = [&self.updates, &scaled]
            .map(|columns| MatRef::from_column_major_slice(columns, order, count));
        let entries = MatMut::from_column_major_slice_mut(&mut self.entries, order, order);
        let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
        matmul(entries, lower, Accum::Add, left, full, right.transpose(), full, -1.0, Par::Seq);
        self.updates.clear();
    }
}
