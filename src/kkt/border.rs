//! Changes of the members since a factorisation, kept in a Schur complement (Gill, Murray,
//! Saunders and Wright, 1990).
//!
//! The factored matrix K₀ is bordered by one column b for each change. For a new member that is its
//! column of K, and for a former one the unit vector, which holds its unknown at 0.

use super::dense::Dense;
use super::factor::Factor;
use super::system::System;
use crate::error::Result;
use crate::kernels::{add_scaled, dot, vectorized};
use crate::memory::{copy_of, room};

struct Change {
    index: usize,
    has_joined: bool,
    /// K₀⁻¹b.
    solved: Vec<f64>,
    /// Its row of the Schur complement, up to the diagonal.
    row: Vec<f64>,
}

#[derive(Default)]
pub(super) struct Border {
    changes: Vec<Change>,
    complement: Dense,
    column: Vec<f64>,
    unknowns: Vec<f64>,
}

impl Border {
    pub(super) fn clear(&mut self) {
        self.changes.clear();
    }

    pub(super) fn len(&self) -> usize {
        self.changes.len()
    }

    /// Drops the changes of these unknowns.
    pub(super) fn drop_where(&mut self, is_gone: impl Fn(usize) -> bool) {
        while let Some(place) = self.changes.iter().position(|change| is_gone(change.index)) {
            self.changes.remove(place);
            self.changes[place..].iter_mut().for_each(|later| _ = later.row.remove(place));
        }
    }

    fn holds(&self, index: usize) -> bool {
        self.changes.iter().any(|change| change.index == index)
    }

    /// Takes in the differences from the `factored` members. Returns how many negative eigenvalues
    /// they add, unless they make the system singular.
    pub(super) fn update(
        &mut self,
        system: &System,
        factored: &[bool],
        factor: &mut Factor,
    ) -> Result<Option<isize>> {
        let differs = |index: usize| system.members[index] != factored[index];
        self.drop_where(|index| !differs(index));
        for index in (0..factored.len()).filter(|&index| differs(index)) {
            if !self.holds(index) {
                self.add(index, system, factored, factor)?;
            }
        }
        let order = self.changes.len();
        let entries = self.complement.renew(order)?;
        for (k, change) in self.changes.iter().enumerate() {
            change.row.iter().enumerate().for_each(|(j, &entry)| entries[j * order + k] = entry);
        }
        room(&mut self.unknowns, order)?;
        // A former member and its unit vector give one eigenvalue of each sign.
        let former = self.changes.iter().filter(|change| !change.has_joined).count();
        Ok(self.complement.factor()?.map(|negatives| negatives as isize - former as isize))
    }

    fn add(
        &mut self,
        index: usize,
        system: &System,
        factored: &[bool],
        factor: &mut Factor,
    ) -> Result<()> {
        let (has_joined, column) = (system.members[index], room(&mut self.column, factored.len())?);
        if has_joined {
            system.column(index, column);
        } else {
            column.fill(0.0);
            column[index] = 1.0;
        }
        let shared = |other: &Change| if other.has_joined { column[other.index] } else { 0.0 };
        let mut row: Vec<f64> = self.changes.iter().map(shared).collect();
        row.push(if has_joined { system.pivot(index, factor.margin()) } else { 0.0 });
        column.iter_mut().zip(factored).filter(|pair| !pair.1).for_each(|(entry, _)| *entry = 0.0);
        let mut solved = copy_of(column)?;
        factor.solve(&mut solved);
        let all = self.changes.iter().map(|change| &change.solved).chain([&solved]);
        vectorized(
            #[inline(always)]
            || row.iter_mut().zip(all).for_each(|(entry, solved)| *entry -= dot(column, solved)),
        );
        self.changes.push(Change { index, has_joined, solved, row });
        Ok(())
    }

    /// Solves the present system by the factor of the earlier one.
    pub(super) fn solve(&mut self, factor: &mut Factor, vector: &mut [f64]) {
        if self.changes.is_empty() {
            return factor.solve(vector);
        }
        let unknowns = &mut self.unknowns[..self.changes.len()];
        vectorized(
            #[inline(always)]
            || {
                for (to, change) in unknowns.iter_mut().zip(&self.changes) {
                    *to = vector[change.index] - dot(&change.solved, vector);
                }
                self.complement.solve(unknowns);
                factor.solve(vector);
                for (unknown, change) in unknowns.iter().zip(&self.changes) {
                    add_scaled(vector, -unknown, &change.solved);
                }
            },
        );
        for (&unknown, change) in unknowns.iter().zip(&self.changes) {
            vector[change.index] = if change.has_joined { unknown } else { 0.0 };
        }
    }
}
