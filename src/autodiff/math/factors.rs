//! faer's LU factors in `f64`, as a list of steps that any scalar can follow.

use faer::dyn_stack::{MemStack, StackReq};
use faer::linalg::lu::partial_pivoting::factor::{lu_in_place, lu_in_place_scratch};
use faer::perm::PermRef;
use faer::sparse::linalg::lu::simplicial::{
    SimplicialLu, factorize_simplicial_numeric_lu, factorize_simplicial_numeric_lu_scratch,
};
use faer::sparse::linalg::{LuError, colamd};
use faer::sparse::{SparseColMat, Triplet};
use faer::{MatMut, Par};

use crate::autodiff::scalar::Scalar;
use crate::error::{Error, Result};
use crate::kernels::power_of_two_below;
use crate::memory::{filled, push, reserve, stack_for, zeros};

pub(super) type Entry = Triplet<usize, usize, f64>;

/// PRAQ = LUD, for permutations P and Q, diagonals R and D, and triangles L and U with a diagonal
/// of ones. R evens out the rows, so that their units do not choose the pivots.
#[derive(Clone, Debug)]
pub(super) struct Factors {
    rows: Vec<usize>,
    columns: Vec<usize>,
    row_sizes: Vec<f64>,
    pivots: Vec<f64>,
    /// The other entries of L and then of U, in the order of substitution.
    steps: Vec<Entry>,
}

// The two constructors are `inline` so that only a program that calls them compiles faer's LU.
impl Factors {
    /// The factors of a matrix that is stored by columns, unless it is singular.
    #[inline]
    pub(super) fn dense(order: usize, mut entries: Vec<f64>) -> Result<Option<Self>> {
        let placed = (0..order).cycle().zip(entries.iter().copied());
        let mut factors = Self::balancing(order, placed)?;
        let sizes = factors.row_sizes.iter().cycle();
        entries.iter_mut().zip(sizes).for_each(|(entry, size)| *entry /= size);

        let mut lu = MatMut::from_column_major_slice_mut(&mut entries, order, order);
        let need = lu_in_place_scratch::<usize, f64>(order, order, Par::Seq, <_>::default());
        let (rows, inverse, memory) =
            (&mut factors.rows, &mut filled(0, order)?, &mut stack_for(need)?);
        lu_in_place(lu.as_mut(), rows, inverse, Par::Seq, MemStack::new(memory), <_>::default());
        let lu = lu.as_ref();
        let column = |j| (0..order).map(move |i| (i, lu[(i, j)])).filter(|entry| entry.1 != 0.0);
        factors.with_triangles(column, column)
    }

    /// The same in COLAMD's order, for entries that are in range and may repeat.
    #[inline]
    pub(super) fn sparse(order: usize, mut entries: Vec<Entry>) -> Result<Option<Self>> {
        let mut factors =
            Self::balancing(order, entries.iter().map(|entry| (entry.row, entry.val)))?;
        entries.iter_mut().for_each(|entry| entry.val /= factors.row_sizes[entry.row]);
        let refused = Error::OutOfMemory { bytes: size_of_val(&entries[..]) };
        let matrix = SparseColMat::try_new_from_triplets(order, order, &entries)
            .map_err(|_| refused.clone())?;

        let mut memory = stack_for(StackReq::or(
            colamd::order_scratch::<usize>(order, order, entries.len()),
            factorize_simplicial_numeric_lu_scratch::<usize, f64>(order, order),
        ))?;
        let (Self { rows, columns, .. }, stack) = (&mut factors, MemStack::new(&mut memory));
        let (mut lu, mut inverse) = (SimplicialLu::new(), filled(0, order)?);
        colamd::order(columns, &mut inverse, matrix.symbolic(), <_>::default(), stack)
            .map_err(|_| refused.clone())?;
        let (columns, unused) =
            (PermRef::new_checked(columns, &inverse, order), &mut filled(0, order)?);
        match factorize_simplicial_numeric_lu(
            rows,
            unused,
            &mut lu,
            matrix.as_ref(),
            columns,
            stack,
        ) {
            Ok(()) => {}
            Err(LuError::SymbolicSingular { .. }) => return Ok(None),
            Err(LuError::Generic(_)) => return Err(refused),
        }
        let [lower, upper] = [lu.l_factor_unsorted(), lu.u_factor_unsorted()].map(|triangle| {
            move |j| triangle.row_idx_of_col(j).zip(triangle.val_of_col(j).iter().copied())
        });
        factors.with_triangles(lower, upper)
    }

    /// Begins with the sizes of the rows, from each entry and its row.
    fn balancing(order: usize, entries: impl Iterator<Item = (usize, f64)>) -> Result<Self> {
        let (mut row_sizes, mut columns) = (zeros(order)?, filled(0, order)?);
        entries.for_each(|(row, entry)| row_sizes[row] = row_sizes[row].max(entry.abs()));
        row_sizes.iter_mut().for_each(|size| *size = power_of_two_below(*size));
        columns.iter_mut().enumerate().for_each(|(j, column)| *column = j);
        let (rows, pivots) = (filled(0, order)?, zeros(order)?);
        Ok(Self { rows, columns, row_sizes, pivots, steps: Vec::new() })
    }

    /// Reads the columns of faer's triangles, of which the upper has the pivots.
    fn with_triangles<I: Iterator<Item = (usize, f64)>>(
        mut self,
        lower: impl Fn(usize) -> I,
        upper: impl Fn(usize) -> I,
    ) -> Result<Option<Self>> {
        let Self { pivots, steps, .. } = &mut self;
        for j in 0..pivots.len() {
            let mut below = lower(j).filter(|&(i, _)| i > j);
            below.try_for_each(|(i, entry)| push(steps, Entry::new(i, j, entry)))?;
        }
        for (j, pivot) in pivots.iter_mut().enumerate().rev() {
            *pivot = upper(j).find(|&(i, _)| i == j).map_or(0.0, |(_, entry)| entry);
            let mut above = upper(j).filter(|&(i, _)| i < j);
            above.try_for_each(|(i, entry)| push(steps, Entry::new(i, j, entry / *pivot)))?;
        }
        Ok(pivots.iter().all(|pivot| pivot.is_finite() && *pivot != 0.0).then_some(self))
    }

    /// Replaces b by A⁻¹b.
    pub(super) fn solve<S: Scalar>(&self, b: &mut [S]) -> Result<()> {
        let mut y = Vec::new();
        reserve(&mut y, b.len())?;
        y.extend(self.rows.iter().map(|&i| b[i] / self.row_sizes[i]));
        for &Entry { row, col, val } in &self.steps {
            let known = y[col];
            y[row] -= known * val;
        }
        for ((&j, y), &pivot) in self.columns.iter().zip(y).zip(&self.pivots) {
            b[j] = y / pivot;
        }
        Ok(())
    }
}
