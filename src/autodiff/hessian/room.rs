//! Scratch memory for the work on matrices.

use crate::autodiff::matrix::Sparse;
use crate::error::Result;
use crate::sparse::SparseRows;

/// Memory that the reductions share.
#[derive(Default)]
pub(super) struct Room {
    pub(super) packed: Vec<f64>,
    pub(super) lengths: Vec<f64>,
    pub(super) images: Vec<f64>,
    pub(super) product: Vec<f64>,
    pub(super) support: Vec<usize>,
    /// The number of entries in each row of a sparse matrix.
    pub(super) counts: Vec<usize>,
    rows: SparseRows,
}

impl Room {
    /// A matrix of `count` rows, with each column that has a `place` moved there.
    pub(super) fn rows_of(
        &mut self,
        matrix: &dyn Sparse,
        count: usize,
        place: impl Fn(usize) -> Option<usize>,
    ) -> Result<&SparseRows> {
        self.rows.gather(count, |visit| {
            matrix.for_each_entry(&mut |r, j, value| {
                if let Some(p) = place(j) {
                    visit(r, p, value);
                }
            });
        })?;
        Ok(&self.rows)
    }

    /// Visits the terms of the lower triangle of AᵀDA, on the columns that have a `place`, from
    /// the rows that have at most `longest` entries there.
    pub(super) fn for_each_pair(
        &mut self,
        matrix: &dyn Sparse,
        bends: &[f64],
        place: impl Fn(usize) -> Option<usize>,
        longest: usize,
        mut visit: impl FnMut(usize, usize, f64),
    ) -> Result<()> {
        let rows = self.rows_of(matrix, bends.len(), place)?;
        for (r, bend) in bends.iter().enumerate().filter(|&(r, _)| rows.row(r).0.len() <= longest) {
            for (k, (q, b)) in rows.entries_of(r).enumerate() {
                rows.entries_of(r).skip(k).for_each(|(p, a)| visit(p, q, a * bend * b));
            }
        }
        Ok(())
    }
}
