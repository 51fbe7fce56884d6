//! The sparse LDLᵀ factorisation, in the order of approximate minimum degree.
//!
//! It does not pivot, which a quasi-definite matrix allows (Vanderbei, 1995). The pattern is that
//! of all the variables and rows, so one analysis serves every choice of members.

use faer::linalg::cholesky::ldlt::factor::LdltRegularization;
use faer::sparse::linalg::cholesky::supernodal::SupernodalLdltRef;
use faer::sparse::linalg::cholesky::{
    LdltRef, SymbolicCholesky, SymbolicCholeskyRaw, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};

use super::dense::Stack;
use super::system::System;
use crate::error::{Error, Result};
use crate::memory::{reserve, room};

/// Each pivot's least size. Elimination in a fixed order then leaves over a third of the digits.
pub(super) const MARGIN: f64 = 1e-9;
/// That of a variable with no curvature. If it is eliminated first, the rounding of its inverse must
/// stay under the margin of its rows, or it would decide their signs.
const FLAT_MARGIN: f64 = 1e-6;

pub(super) fn margin(system: &System, index: usize) -> f64 {
    let is_flat = index < system.num_variables() && system.hessian.row(index).0.is_empty();
    if is_flat { FLAT_MARGIN } else { MARGIN * system.weight(index) }
}

pub(super) struct Sparse {
    /// The upper triangle by columns, each of which ends on the diagonal.
    starts: Vec<usize>,
    indices: Vec<usize>,
    entries: Vec<f64>,
    symbolic: SymbolicCholesky<usize>,
    /// The multiply-adds of a factorisation.
    pub(super) work: f64,
    factors: Vec<f64>,
    stack: Stack,
}

impl Sparse {
    pub(super) fn analyse(system: &System) -> Result<Self> {
        let order = system.members.len();
        let (mut starts, mut indices) = (vec![0], Vec::new());
        reserve(&mut starts, order + 1)?;
        reserve(&mut indices, order + system.hessian.size() / 2 + system.rows.size())?;
        for index in 0..order {
            indices.extend(system.left_of(index).0.iter().map(|&j| j as usize).chain([index]));
            starts.push(indices.len());
        }
        let pattern = SymbolicSparseColMatRef::new_checked(order, order, &starts, None, &indices);
        let ordering = SymmetricOrdering::Amd;
        let symbolic = factorize_symbolic_cholesky(pattern, Side::Upper, ordering, <_>::default())
            .map_err(|_| Error::OutOfMemory { bytes: size_of_val(&indices[..]) })?;
        let (entries, factors, stack) = Default::default();
        Ok(Self { starts, indices, entries, work: work_of(&symbolic), symbolic, factors, stack })
    }

    /// Whether the system has the pattern that was analysed.
    pub(super) fn fits(&self, system: &System) -> bool {
        self.starts.len() == system.members.len() + 1
            && self.starts.windows(2).enumerate().all(|(index, ends)| {
                let own = self.indices[ends[0]..ends[1] - 1].iter().copied();
                own.eq(system.left_of(index).0.iter().map(|&j| j as usize))
            })
    }

    /// The number of entries in the factors.
    pub(super) fn size(&self) -> usize {
        self.symbolic.len_val()
    }

    /// Returns the number of negative eigenvalues, unless a pivot is 0.
    pub(super) fn factor(&mut self, system: &System) -> Result<Option<usize>> {
        let (order, symbolic) = (system.members.len(), &self.symbolic);
        let entries = room(&mut self.entries, self.indices.len())?;
        for (index, ends) in self.starts.windows(2).enumerate() {
            let ((columns, values), is_member) = (system.left_of(index), system.members[index]);
            for (to, (&j, &value)) in entries[ends[0]..].iter_mut().zip(columns.iter().zip(values))
            {
                *to = if is_member && system.members[j as usize] { value } else { 0.0 };
            }
            entries[ends[1] - 1] =
                if is_member { system.pivot(index, margin(system, index)) } else { 1.0 };
        }
        let need = symbolic.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default());
        self.stack.grow(need.or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq)))?;
        let pattern =
            SymbolicSparseColMatRef::new_checked(order, order, &self.starts, None, &self.indices);
        // No pivot is repaired, or the signs would not be the inertia.
        let outcome = symbolic.factorize_numeric_ldlt(
            room(&mut self.factors, symbolic.len_val())?,
            SparseColMatRef::new(pattern, entries),
            Side::Upper,
            LdltRegularization::default(),
            Par::Seq,
            self.stack.get(),
            Default::default(),
        );
        Ok(outcome.is_ok().then(|| self.count_negatives()))
    }

    fn count_negatives(&self) -> usize {
        match self.symbolic.raw() {
            SymbolicCholeskyRaw::Simplicial(own) => {
                own.col_ptr()[..own.ncols()].iter().filter(|&&at| self.factors[at] < 0.0).count()
            }
            SymbolicCholeskyRaw::Supernodal(own) => {
                let factors = SupernodalLdltRef::new(own, &self.factors);
                let count = |node: usize| {
                    let block = factors.supernode(node).val();
                    (0..block.ncols()).filter(|&k| block[(k, k)] < 0.0).count()
                };
                (0..own.n_supernodes()).map(count).sum()
            }
        }
    }

    pub(super) fn solve(&mut self, vector: &mut [f64]) {
        let column = MatMut::from_column_major_slice_mut(vector, self.symbolic.nrows(), 1);
        let factors = LdltRef::new(&self.symbolic, &self.factors);
        factors.solve_in_place_with_conj(Conj::No, column, Par::Seq, self.stack.get());
    }
}

fn work_of(symbolic: &SymbolicCholesky<usize>) -> f64 {
    match symbolic.raw() {
        SymbolicCholeskyRaw::Simplicial(own) => {
            own.col_ptr().windows(2).map(|ends| ((ends[1] - ends[0]) as f64).powi(2) / 2.0).sum()
        }
        SymbolicCholeskyRaw::Supernodal(own) => {
            let widths = own.supernode_begin().iter().zip(own.supernode_end());
            let work = |(node, (begin, end)): (usize, (&usize, &usize))| {
                let height = own.supernode(node).pattern().len() + (end - begin) / 2;
                (end - begin) as f64 * (height as f64).powi(2) / 2.0
            };
            widths.enumerate().map(work).sum()
        }
    }
}
