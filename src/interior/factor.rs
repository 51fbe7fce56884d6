//! LDLᵀ of K with a new diagonal, which makes it quasi-definite and so needs no pivoting.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{
    LdltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};

use super::bordered::{Bordered, repair};
use crate::error::{Error, Result};
use crate::memory::{reserve, zeros};
use crate::sparse::SparseRows;

pub(super) enum Factor {
    Bordered(Box<Bordered>),
    General(Box<General>),
}

/// faer's sparse factorisation, in the order of approximate minimum degree.
pub(super) struct General {
    /// The upper triangle by columns, each of which ends on the diagonal.
    starts: Vec<usize>,
    indices: Vec<usize>,
    entries: Vec<f64>,
    signs: Vec<i8>,
    symbolic: SymbolicCholesky<usize>,
    factor: Vec<f64>,
    stack: MemBuffer,
}

impl Factor {
    /// The first `variables` pivots are positive, and the others negative.
    pub fn new(lower: &SparseRows, variables: usize) -> Result<Self> {
        let signs: Vec<i8> =
            (0..lower.count()).map(|node| if node < variables { 1 } else { -1 }).collect();
        Ok(match Bordered::new(lower, &signs)? {
            Some(bordered) => Self::Bordered(Box::new(bordered)),
            None => Self::General(Box::new(General::new(lower, signs)?)),
        })
    }

    /// A pivot of the wrong sign is replaced by one of size `spare`.
    pub fn factor(&mut self, diagonal: &[f64], spare: f64) -> bool {
        match self {
            Self::Bordered(bordered) => bordered.factor(diagonal, spare),
            Self::General(general) => general.factor(diagonal, spare),
        }
    }

    pub fn solve(&mut self, vector: &mut [f64]) {
        match self {
            Self::Bordered(bordered) => bordered.solve(vector),
            Self::General(general) => {
                let General { symbolic, factor, stack, .. } = &mut **general;
                let column = MatMut::from_column_major_slice_mut(vector, symbolic.nrows(), 1);
                let stack = MemStack::new(stack);
                LdltRef::new(symbolic, factor).solve_in_place_with_conj(
                    Conj::No,
                    column,
                    Par::Seq,
                    stack,
                );
            }
        }
    }
}

impl General {
    fn new(lower: &SparseRows, signs: Vec<i8>) -> Result<Self> {
        let (nodes, size) = (lower.count(), lower.size() + lower.count());
        let (mut starts, mut indices, mut entries) = (vec![0], vec![], vec![]);
        reserve(&mut indices, size)?;
        reserve(&mut entries, size)?;
        for node in 0..nodes {
            indices.extend(lower.row(node).0.iter().map(|&j| j as usize).chain([node]));
            entries.extend(lower.row(node).1.iter().chain(&[0.0]));
            starts.push(indices.len());
        }
        let pattern = SymbolicSparseColMatRef::new_checked(nodes, nodes, &starts, None, &indices);
        let symbolic = factorize_symbolic_cholesky(
            pattern,
            Side::Upper,
            SymmetricOrdering::Amd,
            Default::default(),
        )
        .map_err(|_| Error::OutOfMemory { bytes: size_of_val(&entries[..]) })?;
        let stack = symbolic
            .factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default())
            .or(symbolic.solve_in_place_scratch::<f64>(1, Par::Seq));
        let stack = MemBuffer::try_new(stack)
            .map_err(|_| Error::OutOfMemory { bytes: stack.size_bytes() })?;
        Ok(Self {
            starts,
            indices,
            entries,
            signs,
            factor: zeros(symbolic.len_val())?,
            symbolic,
            stack,
        })
    }

    fn factor(&mut self, diagonal: &[f64], spare: f64) -> bool {
        self.starts[1..]
            .iter()
            .zip(diagonal)
            .for_each(|(end, &entry)| self.entries[end - 1] = entry);
        let nodes = diagonal.len();
        let pattern =
            SymbolicSparseColMatRef::new_checked(nodes, nodes, &self.starts, None, &self.indices);
        let (matrix, repair) =
            (SparseColMatRef::new(pattern, &self.entries), repair(&self.signs, spare));
        let (factor, stack) = (&mut self.factor, MemStack::new(&mut self.stack));
        let params = Default::default();
        self.symbolic
            .factorize_numeric_ldlt(factor, matrix, Side::Upper, repair, Par::Seq, stack, params)
            .is_ok()
    }
}
