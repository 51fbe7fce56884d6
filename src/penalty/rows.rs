//! Linear constraints, stored by their nonzero entries.

use crate::error::{Error, Result};
use crate::kernels::{add_scaled, sums};
use crate::memory;

/// Constraints a_kᵀx = b_k or a_kᵀx ≤ b_k, in compressed rows.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct LinearRows {
    ends: Vec<usize>,
    columns: Vec<u32>,
    entries: Vec<f64>,
    levels: Vec<f64>,
    is_equation: Vec<bool>,
}

impl LinearRows {
    /// Adds a row, from entries in any order and in distinct columns.
    pub(super) fn push(
        &mut self,
        entries: impl Iterator<Item = (usize, f64)>,
        level: f64,
        is_equation: bool,
    ) -> Result<()> {
        let start = self.entries.len();
        for (j, entry) in entries.filter(|&(_, entry)| entry != 0.0) {
            let too_many = |_| Error::Unsupported {
                reason: "linear constraints take at most 2^32 variables".into(),
            };
            if self.entries.len() == self.entries.capacity().min(self.columns.capacity()) {
                let more = 2 * self.entries.len().max(4);
                memory::reserve(&mut self.columns, more)?;
                memory::reserve(&mut self.entries, more)?;
            }
            self.columns.push(j.try_into().map_err(too_many)?);
            self.entries.push(entry);
        }
        let (columns, entries) = (&mut self.columns[start..], &mut self.entries[start..]);
        if !columns.is_sorted() {
            let mut pairs: Vec<_> = columns.iter().copied().zip(entries.iter().copied()).collect();
            pairs.sort_unstable_by_key(|pair| pair.0);
            (0..pairs.len()).for_each(|k| (columns[k], entries[k]) = pairs[k]);
        }
        self.ends.push(self.entries.len());
        self.levels.push(level);
        self.is_equation.push(is_equation);
        Ok(())
    }

    /// Adds all the rows of `other`, whose column j becomes `rename(j)`.
    pub(super) fn append(&mut self, other: &Self, rename: impl Fn(usize) -> usize) -> Result<()> {
        (0..other.count()).try_for_each(|k| {
            let entries = other.entries_of(k).map(|(j, entry)| (rename(j), entry));
            self.push(entries, other.level(k), other.is_equation(k))
        })
    }

    #[inline]
    pub(crate) fn count(&self) -> usize {
        self.levels.len()
    }

    #[inline(always)]
    fn span(&self, k: usize) -> std::ops::Range<usize> {
        k.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[k]
    }

    /// The columns of a_k's nonzero entries, ascending, and those entries.
    #[inline(always)]
    pub(crate) fn row(&self, k: usize) -> (&[u32], &[f64]) {
        (&self.columns[self.span(k)], &self.entries[self.span(k)])
    }

    #[inline(always)]
    pub(crate) fn entries_of(&self, k: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let (columns, entries) = self.row(k);
        columns.iter().zip(entries).map(|(&j, &entry)| (j as usize, entry))
    }

    #[inline]
    pub(crate) fn level(&self, k: usize) -> f64 {
        self.levels[k]
    }

    #[inline]
    pub(crate) fn is_equation(&self, k: usize) -> bool {
        self.is_equation[k]
    }

    /// Makes row k that of `source`, which has the same pattern, divided by `unit`.
    pub(super) fn set_scaled(&mut self, k: usize, source: &Self, unit: f64) {
        let span = self.span(k);
        self.entries[span].iter_mut().zip(source.row(k).1).for_each(|(to, a)| *to = a / unit);
        self.levels[k] = source.levels[k] / unit;
    }

    /// The row's first column, if it has no gaps and is long enough for vector instructions.
    #[inline(always)]
    fn dense_start(&self, k: usize) -> Option<usize> {
        let columns = self.row(k).0;
        let (first, last) = (*columns.first()? as usize, *columns.last()? as usize);
        (columns.len() >= 16 && last - first + 1 == columns.len()).then_some(first)
    }

    /// Σ_j `terms(a_kj, x_j)` over the nonzero entries. Call it inside `vectorized`.
    #[inline(always)]
    pub(crate) fn sums<const K: usize>(
        &self,
        k: usize,
        x: &[f64],
        terms: impl Fn(f64, f64) -> [f64; K],
    ) -> [f64; K] {
        if let Some(start) = self.dense_start(k) {
            return sums([self.row(k).1, &x[start..]], |[a, x]| terms(a, x));
        }
        self.entries_of(k).fold([0.0; K], |totals, (j, a)| {
            let term = terms(a, x[j]);
            std::array::from_fn(|i| totals[i] + term[i])
        })
    }

    /// a_kᵀx − b_k, and the size Σ|a_kj x_j| + |b_k| of its terms.
    #[inline(always)]
    pub(crate) fn excess(&self, k: usize, x: &[f64]) -> [f64; 2] {
        let [product, size] = self.sums(k, x, |a, x| [a * x, (a * x).abs()]);
        [product - self.levels[k], size + self.levels[k].abs()]
    }

    /// target += factor · a_k.
    #[inline(always)]
    pub(crate) fn add_row(&self, k: usize, factor: f64, target: &mut [f64]) {
        match self.dense_start(k) {
            Some(start) => add_scaled(&mut target[start..], factor, self.row(k).1),
            None => self.entries_of(k).for_each(|(j, a)| target[j] += factor * a),
        }
    }
}
