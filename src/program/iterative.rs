//! Newton's equations on a large face, by projected conjugate gradients.
//!
//! A sparse Cholesky factor of the sparse part of H is the preconditioner. Where H is all sparse,
//! that makes the method direct.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{LltRef, SymbolicCholesky, factorize_symbolic_cholesky};
use faer::sparse::{SparseColMat, Triplet};
use faer::{Conj, MatMut, Par, Side};

use super::basis::Basis;
use super::model::{Hessian, Model};
use crate::error::Result;
use crate::kernels::{add_scaled, dot, map_into, norm, vectorized};
use crate::memory::{reserve, room};

/// Writes a product with H, and returns whether there is time for more.
type Multiply<'a> = &'a mut dyn FnMut(&[f64], &mut [f64]) -> Result<bool>;

/// The residual at which it stops, over the first. Flat directions show only in a small one.
const ACCURACY: f64 = 1e-10;
/// The most entries of a sparse factor for each variable, which keeps the memory at O(n).
const MAX_FILL: usize = 100;

/// How the iteration ended.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum End {
    Solved,
    OutOfSteps,
    Indefinite,
}

#[derive(Default)]
pub(super) struct Iterative {
    factor: Option<Factor>,
    /// The free variables and the damping of the last attempt at a factor.
    attempted: (Vec<usize>, Option<f64>),
    vectors: [Vec<f64>; 4],
}

struct Factor {
    symbolic: SymbolicCholesky<usize>,
    entries: Vec<f64>,
    stack: MemBuffer,
}

impl Iterative {
    /// Drops what it knows of H.
    pub(super) fn forget(&mut self) {
        (self.factor, self.attempted.1) = (None, None);
    }

    /// Makes the preconditioner if there is one to make, and returns the work that took.
    pub(super) fn prepare(
        &mut self,
        model: &Model,
        hessian: &mut dyn Hessian,
        free: &[usize],
    ) -> Result<f64> {
        let count = hessian.structure().sparse_entries;
        if count == 0 || (self.attempted.1 == Some(model.damping) && self.attempted.0 == free) {
            return Ok(0.0);
        }
        self.attempted = (free.to_vec(), Some(model.damping));
        self.factor = None;
        if count > MAX_FILL * model.origin.len() {
            return Ok(0.0);
        }
        let mut entries = Vec::new();
        reserve(&mut entries, count + 3 * free.len())?;
        entries.extend((0..free.len()).map(|a| Triplet::new(a, a, model.damping)));
        let mut places = crate::memory::filled(None, model.origin.len())?;
        free.iter().enumerate().for_each(|(a, &j)| places[j] = Some(a as u32));
        hessian.add_sparse(&mut |j, k, entry| {
            let entry = entry * model.scales[j] * model.scales[k];
            if let (Some(a), Some(b), true) = (places[j], places[k], entry.is_finite()) {
                entries.push(Triplet::new(a as usize, b as usize, entry));
            }
        })?;
        self.factor = Factor::new(free.len(), &entries);
        // Sorting the entries and ordering the variables cost far more than a pass over them.
        const PASSES: f64 = 100.0;
        Ok(PASSES * entries.len() as f64)
    }

    /// Replaces v, which lies along the face, by the solution of PHPu = v. `multiply` gives Hu.
    pub(super) fn solve(
        &mut self,
        basis: &Basis,
        v: &mut [f64],
        max_steps: usize,
        multiply: Multiply,
    ) -> Result<End> {
        let size = norm(v);
        if size == 0.0 {
            return Ok(End::Solved);
        }
        let [residual, eased, direction, product] = &mut self.vectors;
        let (residual, eased) = (room(residual, v.len())?, room(eased, v.len())?);
        let (direction, product) = (room(direction, v.len())?, room(product, v.len())?);
        map_into(residual, [v], |[v]| v / size);
        v.fill(0.0);
        direction.fill(0.0);
        let mut last_fit = f64::INFINITY;
        for _ in 0..max_steps {
            eased.copy_from_slice(residual);
            if let Some(factor) = &mut self.factor {
                factor.solve(eased);
            }
            basis.project(eased);
            let fit = inner(residual, eased);
            direction.iter_mut().zip(&*eased).for_each(|(p, z)| *p = z + fit / last_fit * *p);
            last_fit = fit;
            if !multiply(direction, product)? {
                break;
            }
            basis.project(product);
            let bend = inner(direction, product);
            if fit <= 0.0 {
                return Ok(End::Solved);
            } else if bend <= 0.0 || !bend.is_finite() {
                return Ok(End::Indefinite);
            }
            vectorized(
                #[inline(always)]
                || {
                    add_scaled(v, size * (fit / bend), direction);
                    add_scaled(residual, -fit / bend, product);
                },
            );
            if norm(residual) <= ACCURACY {
                return Ok(End::Solved);
            }
        }
        Ok(End::OutOfSteps)
    }
}

fn inner(a: &[f64], b: &[f64]) -> f64 {
    vectorized(
        #[inline(always)]
        || dot(a, b),
    )
}

impl Factor {
    /// `None` if the matrix is not definite, or its factor is too large.
    fn new(order: usize, lower: &[Triplet<usize, usize, f64>]) -> Option<Self> {
        let matrix = SparseColMat::try_new_from_triplets(order, order, lower).ok()?;
        let (ordering, params) = Default::default();
        let symbolic =
            factorize_symbolic_cholesky(matrix.symbolic(), Side::Lower, ordering, params).ok()?;
        let len = Some(symbolic.len_val()).filter(|&len| len <= MAX_FILL * order)?;
        let mut entries = crate::memory::zeros(len).ok()?;
        let need = symbolic.factorize_numeric_llt_scratch::<f64>(Par::Seq, Default::default());
        let need = need.or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
        let mut stack = MemBuffer::try_new(need).ok()?;
        let (matrix, exact, memory) =
            (matrix.as_ref(), Default::default(), MemStack::new(&mut stack));
        let params = Default::default();
        symbolic
            .factorize_numeric_llt(
                &mut entries,
                matrix,
                Side::Lower,
                exact,
                Par::Seq,
                memory,
                params,
            )
            .ok()?;
        Some(Self { symbolic, entries, stack })
    }

    fn solve(&mut self, v: &mut [f64]) {
        let order = v.len();
        let (v, stack) =
            (MatMut::from_column_major_slice_mut(v, order, 1), MemStack::new(&mut self.stack));
        let factor = LltRef::new(&self.symbolic, &self.entries);
        factor.solve_in_place_with_conj(Conj::No, v, Par::Seq, stack);
    }
}
