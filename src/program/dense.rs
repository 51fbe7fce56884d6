//! Newton's equations on a face, by a dense Cholesky factor.
//!
//! With P = I − QQᵀ the projection along the working rows, PHP + QQᵀ is positive definite just if H
//! is so on the face. It is that matrix which is factored.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{Accum, MatMut, MatRef, Par};

use super::basis::Basis;
use super::model::{Hessian, Model};
use crate::error::{Error, Result};
use crate::kernels::{add_scaled, vectorized};
use crate::memory::{filled, reserve, room};

const NOWHERE: u32 = u32::MAX;

pub(super) struct Dense {
    /// The variables whose block of H is at hand, and where each is among them.
    covered: Vec<usize>,
    places: Vec<u32>,
    /// That block, whole and scaled.
    block: Vec<f64>,
    factor: Vec<f64>,
    /// The face that the factor belongs to: its free variables, its basis and the damping.
    factored: (Vec<usize>, Vec<f64>, Option<f64>),
    scratch: [Vec<f64>; 3],
    stack: Option<(usize, MemBuffer)>,
}

impl Dense {
    /// With room for faces of `order` variables and `rows` rows. Larger ones make their own.
    pub(super) fn new(n: usize, order: usize, rows: usize) -> Result<Self> {
        let rank = rows.clamp(1, order.max(1));
        let mut dense = Self {
            covered: Vec::new(),
            places: filled(NOWHERE, n)?,
            block: Vec::new(),
            factor: Vec::new(),
            factored: Default::default(),
            scratch: Default::default(),
            stack: None,
        };
        reserve(&mut dense.covered, order)?;
        reserve(&mut dense.factored.0, order)?;
        reserve(&mut dense.block, order * order)?;
        reserve(&mut dense.factor, order * order)?;
        reserve(&mut dense.factored.1, order * rank)?;
        dense.scratch.iter_mut().try_for_each(|scratch| reserve(scratch, order * rank))?;
        dense.make_stack(order)?;
        Ok(dense)
    }

    fn make_stack(&mut self, order: usize) -> Result<()> {
        if self.stack.as_ref().is_none_or(|(made_for, _)| *made_for < order) {
            let need = cholesky_in_place_scratch::<f64>(order, Par::Seq, Default::default());
            let refused = |_| Error::OutOfMemory { bytes: need.size_bytes() };
            self.stack = Some((order, MemBuffer::try_new(need).map_err(refused)?));
        }
        Ok(())
    }

    /// Drops what it knows of H.
    pub(super) fn forget(&mut self) {
        self.covered.drain(..).for_each(|j| self.places[j] = NOWHERE);
        self.factored.2 = None;
    }

    pub(super) fn covers(&self, variable: usize) -> bool {
        self.places[variable] != NOWHERE
    }

    pub(super) fn is_whole(&self) -> bool {
        self.covered.len() == self.places.len()
    }

    /// Fetches the block on these variables, which ascend.
    pub(super) fn cover(
        &mut self,
        model: &Model,
        hessian: &mut dyn Hessian,
        variables: impl Iterator<Item = usize>,
    ) -> Result<()> {
        self.forget();
        self.covered.extend(variables);
        let order = self.covered.len();
        let entries = room(&mut self.block, order * order)?;
        entries.fill(0.0);
        let block = MatMut::from_column_major_slice_mut(entries, order, order);
        hessian.add_block(&self.covered, block)?;
        for (b, &k) in self.covered.iter().enumerate() {
            self.places[k] = b as u32;
            for (a, &j) in self.covered.iter().enumerate().skip(b) {
                let entry = entries[a + b * order] * model.scales[j] * model.scales[k];
                // An infinite curvature, as of x^1.5 at 0, is left to the damping.
                let entry = if entry.is_finite() { entry } else { 0.0 };
                (entries[a + b * order], entries[b + a * order]) = (entry, entry);
            }
        }
        Ok(())
    }

    /// Gives `put` each covered entry of Hv, where `v` lists the nonzero entries. All is scaled.
    pub(super) fn multiply(
        &mut self,
        v: impl Iterator<Item = (usize, f64)>,
    ) -> Result<impl Fn(usize) -> f64> {
        let order = self.covered.len();
        let product = room(&mut self.scratch[0], order)?;
        product.fill(0.0);
        vectorized(
            #[inline(always)]
            || {
                for (j, entry) in v.filter(|(_, entry)| *entry != 0.0) {
                    add_scaled(product, entry, &self.block[self.places[j] as usize * order..]);
                }
            },
        );
        let (product, places) = (&*product, &self.places);
        Ok(move |j: usize| product.get(places[j] as usize).copied().unwrap_or(0.0))
    }

    pub(super) fn is_factored(&self, free: &[usize], basis: &Basis, damping: f64) -> bool {
        let (variables, columns, last_damping) = &self.factored;
        *last_damping == Some(damping) && variables == free && columns == basis.entries()
    }

    /// Returns whether the damped H is positive definite on the face.
    pub(super) fn factor(&mut self, free: &[usize], basis: &Basis, damping: f64) -> Result<bool> {
        let (order, rank, stride) = (free.len(), basis.rank(), self.covered.len());
        self.factored.2 = None;
        self.make_stack(order)?;
        let entries = room(&mut self.factor, order * order)?;
        for (b, (column, &k)) in entries.chunks_exact_mut(order).zip(free).enumerate() {
            let source = &self.block[self.places[k] as usize * stride..][..stride];
            if order == stride {
                column.copy_from_slice(source);
            } else {
                let places = free.iter().map(|&j| self.places[j] as usize);
                column.iter_mut().zip(places).for_each(|(to, place)| *to = source[place]);
            }
            column[b] += damping;
        }
        let mut matrix = MatMut::from_column_major_slice_mut(entries, order, order);
        if rank > 0 {
            // PHP + QQᵀ = H + QUᵀ + UQᵀ, with U = ½Q(QᵀHQ + I) − HQ.
            let (q, [_, u, inner]) = (basis.matrix(), &mut self.scratch);
            let mut u = MatMut::from_column_major_slice_mut(room(u, order * rank)?, order, rank);
            let inner = room(inner, rank * rank)?;
            let mut inner = MatMut::from_column_major_slice_mut(inner, rank, rank);
            matmul(&mut u, Accum::Replace, &matrix, q, -1.0, Par::Seq);
            matmul(&mut inner, Accum::Replace, q.transpose(), &u, -1.0, Par::Seq);
            (0..rank).for_each(|k| inner[(k, k)] += 1.0);
            matmul(&mut u, Accum::Add, q, &inner, 0.5, Par::Seq);
            add_lower_product(matrix.as_mut(), q, u.as_ref());
            add_lower_product(matrix.as_mut(), u.as_ref(), q);
        }
        let Some((_, stack)) = &mut self.stack else { return Ok(false) };
        let (exact, stack) = (Default::default(), MemStack::new(stack));
        let is_definite =
            cholesky_in_place(matrix, exact, Par::Seq, stack, Default::default()).is_ok();
        if is_definite {
            free.clone_into(&mut self.factored.0);
            basis.entries().clone_into(&mut self.factored.1);
            self.factored.2 = Some(damping);
        }
        Ok(is_definite)
    }

    /// Solves with the factor, in place.
    pub(super) fn solve(&self, v: &mut [f64]) {
        let order = v.len();
        let factor = MatRef::from_column_major_slice(&self.factor[..order * order], order, order);
        let mut v = MatMut::from_column_major_slice_mut(v, order, 1);
        solve_lower_triangular_in_place(factor, v.as_mut(), Par::Seq);
        solve_upper_triangular_in_place(factor.transpose(), v, Par::Seq);
    }
}

/// Adds ABᵀ to the lower triangle.
fn add_lower_product(matrix: MatMut<f64>, a: MatRef<f64>, b: MatRef<f64>) {
    let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
    triangular::matmul(matrix, lower, Accum::Add, a, full, b.transpose(), full, 1.0, Par::Seq);
}
