//! The matrix of a KKT system.

use crate::kernels::vectorized;
use crate::sparse::SparseRows;

/// K = [H Aᵀ; A 0] + diag(`diagonal`), on the `members` alone.
///
/// The variables are numbered first, and then the rows. Vectors have an entry for each of both,
/// which is 0 unless it is a member.
#[derive(Clone, Copy)]
pub(crate) struct System<'a> {
    /// H, with both of its triangles.
    pub(crate) hessian: &'a SparseRows,
    /// A.
    pub(crate) rows: &'a SparseRows,
    /// It is at least 0 for a variable, and at most 0 for a row.
    pub(crate) diagonal: &'a [f64],
    pub(crate) members: &'a [bool],
    /// The range of a few unknowns whose entries change from one system to the next, while the rest
    /// stay. Their border then spares the factor.
    pub(crate) volatile: [usize; 2],
    pub(crate) accuracy: Accuracy,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Accuracy {
    /// To rounding.
    Full,
    /// That of a fresh factor, for a method whose next step makes up for the rest.
    Rough,
}

impl System<'_> {
    pub(super) fn num_variables(&self) -> usize {
        self.hessian.count()
    }

    /// The number of negative eigenvalues just if H is definite on the null space of A.
    pub(super) fn num_member_rows(&self) -> usize {
        self.members[self.num_variables()..].iter().filter(|&&is_member| is_member).count()
    }

    /// The entries of row `index` that lie left of the diagonal, members or not.
    pub(super) fn left_of(&self, index: usize) -> (&[u32], &[f64]) {
        match index.checked_sub(self.num_variables()) {
            Some(k) => self.rows.row(k),
            None => {
                let (columns, entries) = self.hessian.row(index);
                let len = columns.partition_point(|&j| (j as usize) < index);
                (&columns[..len], &entries[..len])
            }
        }
    }

    /// The diagonal entry as it is factored: at least `margin` from 0, on the side where it belongs.
    pub(super) fn pivot(&self, index: usize, margin: f64) -> f64 {
        if index >= self.num_variables() {
            return self.diagonal[index].min(-margin);
        }
        let entry = self.hessian.entry(index, index) + self.diagonal[index];
        if (0.0..margin).contains(&entry) { margin } else { entry }
    }

    /// The square of a row's length on the members, each scaled to a pivot of at most 1. A row that
    /// has lost its large entries needs a margin as much smaller.
    pub(super) fn weight(&self, index: usize) -> f64 {
        /// Under this, what is left of a row is rounding.
        const LEAST: f64 = 1e-9;
        let Some(k) = index.checked_sub(self.num_variables()) else { return 1.0 };
        let entries = self.rows.entries_of(k).filter(|(j, _)| self.members[*j]);
        entries.map(|(j, entry)| entry * entry / (1.0 + self.diagonal[j])).sum::<f64>().max(LEAST)
    }

    /// Writes column `index` without its diagonal entry, members or not.
    pub(super) fn column(&self, index: usize, column: &mut [f64]) {
        let n = self.num_variables();
        column.fill(0.0);
        if index >= n {
            return self.rows.add_row(index - n, 1.0, column);
        }
        self.hessian.add_row(index, 1.0, column);
        column[index] = 0.0;
        column[n..].iter_mut().enumerate().for_each(|(k, to)| *to = self.rows.entry(k, index));
    }

    /// Turns Hv, which `product` holds in its first entries, into Kv.
    pub(super) fn complete_product(&self, v: &[f64], product: &mut [f64]) {
        let n = self.num_variables();
        vectorized(
            #[inline(always)]
            || {
                for k in (0..self.rows.count()).filter(|k| self.members[n + k]) {
                    self.rows.add_row(k, v[n + k], product);
                    [product[n + k]] = self.rows.sums(k, v, |a, v| [a * v]);
                }
                let entries = self.members.iter().zip(self.diagonal).zip(v);
                for (to, ((&is_member, diagonal), v)) in product.iter_mut().zip(entries) {
                    *to = if is_member { *to + diagonal * v } else { 0.0 };
                }
            },
        );
    }

    pub(super) fn multiply(&self, v: &[f64], product: &mut [f64]) {
        product.fill(0.0);
        self.hessian.add_combination(v, product);
        self.complete_product(v, product);
    }
}
