//! Linear constraints, stored by their nonzero entries.

use crate::error::Result;
use crate::kernels::power_of_two_below;
use crate::sparse::SparseRows;

/// Constraints a_kᵀx = b_k or a_kᵀx ≤ b_k, each scaled so that its largest entry is near 1.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct LinearRows {
    pub(super) matrix: SparseRows,
    levels: Vec<f64>,
    is_equation: Vec<bool>,
}

impl LinearRows {
    /// Adds a row, from entries in any order, unless every point meets it.
    ///
    /// Returns false, and adds nothing, if no point does.
    pub(super) fn push(
        &mut self,
        entries: impl Iterator<Item = (usize, f64)> + Clone,
        level: f64,
        is_equation: bool,
    ) -> Result<bool> {
        let largest = entries.clone().fold(0.0, |most: f64, (_, entry)| most.max(entry.abs()));
        let unit = power_of_two_below(largest);
        if largest == 0.0 || (level / unit).is_infinite() {
            return Ok(level == 0.0 || level > 0.0 && !is_equation);
        }
        self.matrix.push(entries.map(|(j, entry)| (j, entry / unit)))?;
        self.levels.push(level / unit);
        self.is_equation.push(is_equation);
        Ok(true)
    }

    /// Adds the given rows of `other`, whose column j becomes `rename(j)`.
    pub(super) fn append(
        &mut self,
        (other, rows): (&Self, impl IntoIterator<Item = usize>),
        rename: impl Fn(usize) -> usize + Copy,
    ) -> Result<()> {
        for k in rows {
            let entries = other.entries_of(k).map(move |(j, entry)| (rename(j), entry));
            self.push(entries, other.level(k), other.is_equation(k))?;
        }
        Ok(())
    }

    #[inline]
    pub(crate) fn count(&self) -> usize {
        self.levels.len()
    }

    /// The columns of a_k's nonzero entries, ascending, and those entries.
    #[inline(always)]
    pub(crate) fn row(&self, k: usize) -> (&[u32], &[f64]) {
        self.matrix.row(k)
    }

    #[inline(always)]
    pub(crate) fn entries_of(&self, k: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        self.matrix.entries_of(k)
    }

    #[inline]
    pub(crate) fn level(&self, k: usize) -> f64 {
        self.levels[k]
    }

    #[inline]
    pub(crate) fn is_equation(&self, k: usize) -> bool {
        self.is_equation[k]
    }

    /// a_kᵀx − b_k, and the size Σ|a_kj x_j| + |b_k| of its terms.
    #[inline(always)]
    pub(crate) fn excess(&self, k: usize, x: &[f64]) -> [f64; 2] {
        let [product, size] = self.matrix.sums(k, x, |a, x| [a * x, (a * x).abs()]);
        [product - self.levels[k], size + self.levels[k].abs()]
    }

    /// target += factor · a_k.
    #[inline(always)]
    pub(crate) fn add_row(&self, k: usize, factor: f64, target: &mut [f64]) {
        self.matrix.add_row(k, factor, target);
    }
}
