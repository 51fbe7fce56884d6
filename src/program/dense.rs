//! Newton's equations on a face, by a dense Cholesky factor.
//!
//! Under few working rows Q, H itself is factored, and the factor follows the face as it changes.
//! The step is then L⁻ᵀ of the part of L⁻¹v that is across L⁻¹Q (Goldfarb and Idnani, 1983).
//! Otherwise, with P = I − QQᵀ, it is PHP + QQᵀ that is factored, which is positive definite just
//! if H is so on the face.

use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, Par};

use super::basis::Basis;
use super::block::Block;
use super::cholesky::{Cholesky, add_lower_product};
use crate::error::Result;
use crate::memory::{filled, reserve, room};

/// With this many free variables for each row, L⁻¹Q costs a small part of a new factor.
const FEW_ROWS: usize = 32;
/// How many multiply-adds a blocked factorisation does in the time of one in a plain pass.
const BLOCKING_GAIN: f64 = 5.0;

/// The matrix whose factor is at hand, and its damping.
#[derive(Clone, Copy, PartialEq)]
enum Factored {
    Nothing,
    Plain(f64),
    Projected(f64),
}

pub(super) struct Dense {
    pub(super) block: Block,
    factor: Cholesky,
    factored: Factored,
    /// Whether H has proved indefinite across the rows, so that only the projection serves.
    needs_projection: bool,
    /// The Q of a projected factor.
    normals: Vec<f64>,
    /// L⁻¹Q, for a plain one.
    images: Basis,
    /// Each free variable's place in the face.
    places: Vec<u32>,
    joining: Vec<usize>,
    scratch: [Vec<f64>; 2],
}

impl Dense {
    /// With room for faces of `order` variables and `rows` rows. Larger ones make their own.
    pub(super) fn new(n: usize, order: usize, rows: usize) -> Result<Self> {
        let rank = rows.clamp(1, order.max(1));
        let mut dense = Self {
            block: Block::new(n, order)?,
            factor: Cholesky::default(),
            factored: Factored::Nothing,
            needs_projection: false,
            normals: Vec::new(),
            images: Basis::default(),
            places: filled(0, n)?,
            joining: Vec::new(),
            scratch: Default::default(),
        };
        dense.factor.make_room(order)?;
        dense.images.clear(order, order / FEW_ROWS)?;
        reserve(&mut dense.joining, order)?;
        reserve(&mut dense.normals, order * rank)?;
        dense.scratch.iter_mut().try_for_each(|scratch| reserve(scratch, order * rank))?;
        Ok(dense)
    }

    /// Drops what it knows of H.
    pub(super) fn forget(&mut self) {
        self.block.clear();
        (self.factored, self.needs_projection) = (Factored::Nothing, false);
    }

    /// Replaces v, which lies along the face, by the u along the face with PHu = v, and counts the
    /// work. Returns false if the damped H is not positive definite on the face.
    pub(super) fn solve(
        &mut self,
        (free, basis): (&[usize], &Basis),
        damping: f64,
        v: &mut [f64],
        work: &mut f64,
    ) -> Result<bool> {
        let rank = basis.rank();
        if rank == 0 || FEW_ROWS * rank <= free.len() && !self.needs_projection {
            if self.follow(free, damping, work)? {
                *work += ((1 + rank) * free.len().pow(2)) as f64;
                return self.solve_plain(basis, v).map(|()| true);
            } else if rank == 0 {
                return Ok(false);
            }
            self.needs_projection = true;
        }
        let is_at_hand = self.factored == Factored::Projected(damping)
            && self.factor.variables() == free
            && self.normals == basis.entries();
        if !is_at_hand {
            *work += factor_work(free.len());
            if !self.project(free, basis, damping)? {
                return Ok(false);
            }
        }
        self.factor.forward(v);
        self.factor.backward(v);
        Ok(true)
    }

    /// Brings the plain factor to these variables. Returns whether H is positive definite on them.
    fn follow(&mut self, free: &[usize], damping: f64, work: &mut f64) -> Result<bool> {
        let Self { block, factor, places, joining, .. } = self;
        if std::mem::replace(&mut self.factored, Factored::Plain(damping))
            != Factored::Plain(damping)
        {
            factor.clear();
        }
        free.iter().enumerate().for_each(|(a, &j)| places[j] = a as u32);
        factor.retain(|j| free.get(places[j] as usize) == Some(&j));
        joining.clear();
        joining.extend(free);
        factor.variables().iter().for_each(|&j| joining[places[j] as usize] = usize::MAX);
        joining.retain(|&j| j != usize::MAX);
        *work += factor_work(free.len()) - factor_work(factor.variables().len());
        factor.extend(joining, |all, columns| {
            block.write(all, damping, columns);
            Ok(())
        })
    }

    fn solve_plain(&mut self, basis: &Basis, v: &mut [f64]) -> Result<()> {
        let Self { factor, images, places, scratch: [ordered, _], .. } = self;
        let ordered = room(ordered, v.len())?;
        let order = || factor.variables().iter().map(|&j| places[j] as usize);
        let forward = |source: &[f64], ordered: &mut [f64]| {
            ordered.iter_mut().zip(order()).for_each(|(to, a)| *to = source[a]);
            factor.forward(ordered);
        };
        images.clear(v.len(), basis.rank())?;
        for (k, normal) in basis.entries().chunks_exact(v.len()).enumerate() {
            forward(normal, ordered);
            images.push(k, ordered, 0.0);
        }
        forward(v, ordered);
        // Where H is nearly singular across the face, one projection leaves much rounding.
        (0..2).for_each(|_| images.project(ordered));
        factor.backward(ordered);
        ordered.iter().zip(order()).for_each(|(&entry, a)| v[a] = entry);
        Ok(())
    }

    /// Factors PHP + QQᵀ = H + QUᵀ + UQᵀ, with U = ½Q(QᵀHQ + I) − HQ.
    fn project(&mut self, free: &[usize], basis: &Basis, damping: f64) -> Result<bool> {
        let Self { block, factor, scratch: [u, inner], .. } = self;
        let (order, rank, q) = (free.len(), basis.rank(), basis.matrix());
        self.factored = Factored::Projected(damping);
        basis.entries().clone_into(&mut self.normals);
        factor.clear();
        factor.extend(free, |_, mut matrix| {
            block.write(free, damping, matrix.as_mut());
            let mut u = MatMut::from_column_major_slice_mut(room(u, order * rank)?, order, rank);
            let inner = room(inner, rank * rank)?;
            let mut inner = MatMut::from_column_major_slice_mut(inner, rank, rank);
            matmul(&mut u, Accum::Replace, &matrix, q, -1.0, Par::Seq);
            matmul(&mut inner, Accum::Replace, q.transpose(), &u, -1.0, Par::Seq);
            (0..rank).for_each(|k| inner[(k, k)] += 1.0);
            matmul(&mut u, Accum::Add, q, &inner, 0.5, Par::Seq);
            add_lower_product(matrix.as_mut(), 1.0, q, u.as_ref());
            add_lower_product(matrix, 1.0, u.as_ref(), q);
            Ok(())
        })
    }
}

/// The work of a new factor, in multiply-adds of a plain pass.
pub(super) fn factor_work(order: usize) -> f64 {
    let order = order as f64;
    order * order * (order / (6.0 * BLOCKING_GAIN) + 2.0)
}
