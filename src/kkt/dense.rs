//! Bunch and Kaufman's factorisation of a dense symmetric matrix.

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};
use faer::linalg::cholesky::lblt::{factor, solve};
use faer::perm::PermRef;
use faer::{ColMut, ColRef, Conj, MatMut, MatRef, Par};

use crate::error::Result;
use crate::memory::{cleared, reserve, room, stack_for};

#[derive(Default)]
pub(super) struct Dense {
    order: usize,
    /// The lower triangle by columns, and then its factors.
    entries: Vec<f64>,
    subdiagonal: Vec<f64>,
    permutations: Vec<usize>,
    stack: Stack,
}

impl Dense {
    /// Makes room for a matrix of this order.
    pub(super) fn reserve(&mut self, order: usize) -> Result<()> {
        reserve(&mut self.entries, order * order)?;
        reserve(&mut self.subdiagonal, order)?;
        reserve(&mut self.permutations, 2 * order)?;
        let need = factor::cholesky_in_place_scratch::<usize, f64>(order, Par::Seq, <_>::default());
        self.stack.grow(need.or(solve::solve_in_place_scratch::<usize, f64>(order, 1, Par::Seq)))
    }

    /// A matrix of zeros by columns, whose lower triangle is to be filled in.
    pub(super) fn renew(&mut self, order: usize) -> Result<&mut [f64]> {
        self.reserve(order)?;
        self.order = order;
        cleared(&mut self.entries, order * order)
    }

    /// Returns the number of negative eigenvalues, unless the matrix is singular.
    pub(super) fn factor(&mut self) -> Result<Option<usize>> {
        let order = self.order;
        let subdiagonal = cleared(&mut self.subdiagonal, order)?;
        let (forward, inverse) = room(&mut self.permutations, 2 * order)?.split_at_mut(order);
        let entries = &mut self.entries[..order * order];
        factor::cholesky_in_place(
            MatMut::from_column_major_slice_mut(entries, order, order),
            ColMut::from_slice_mut(subdiagonal).as_diagonal_mut(),
            forward,
            inverse,
            Par::Seq,
            self.stack.get(),
            Default::default(),
        );
        let (mut negatives, mut k) = (0, 0);
        while k < order {
            // The pivoting takes a block of two only where its eigenvalues differ in sign.
            let is_pair = subdiagonal[k] != 0.0;
            let pivot = if is_pair { -subdiagonal[k].abs() } else { entries[k * order + k] };
            if !pivot.is_normal() {
                return Ok(None);
            }
            negatives += usize::from(pivot < 0.0);
            k += 1 + usize::from(is_pair);
        }
        Ok(Some(negatives))
    }

    pub(super) fn solve(&mut self, vector: &mut [f64]) {
        let order = self.order;
        let factors = MatRef::from_column_major_slice(&self.entries[..order * order], order, order);
        let (forward, inverse) = self.permutations[..2 * order].split_at(order);
        solve::solve_in_place_with_conj(
            factors,
            factors.diagonal(),
            ColRef::from_slice(&self.subdiagonal[..order]).as_diagonal(),
            Conj::No,
            PermRef::new_checked(forward, inverse, order),
            MatMut::from_column_major_slice_mut(vector, order, 1),
            Par::Seq,
            self.stack.get(),
        );
    }
}

/// faer's working memory, which only grows.
#[derive(Default)]
pub(super) struct Stack(Option<(MemBuffer, usize)>);

impl Stack {
    pub(super) fn grow(&mut self, need: StackReq) -> Result<()> {
        let bytes = need.size_bytes();
        if self.0.as_ref().is_none_or(|(_, held)| *held < bytes) {
            self.0 = Some((stack_for(need)?, bytes));
        }
        Ok(())
    }

    pub(super) fn get(&mut self) -> &mut MemStack {
        MemStack::new(self.0.as_mut().map_or(&mut [][..], |(buffer, _)| buffer))
    }
}
