//! One factorisation of a system: dense, condensed or sparse, whichever is least work.

use super::condensed::Condensed;
use super::dense::Dense;
use super::sparse::{self, Sparse};
use super::system::System;
use crate::error::Result;
use crate::memory::{reserve, room};

/// Up to this many members, a dense factor costs less than the analysis of a pattern.
const FEW: usize = 96;
/// A matrix with this share of its entries has a factor with nearly all.
const FULL: f64 = 0.3;
/// A dense pivot's least size. It is over the rounding of a factorisation, which would otherwise
/// decide the inertia where rows are dependent.
const DENSE_MARGIN: f64 = 1e-13;
/// How many times faster a dense factorisation does its multiply-adds than a solve or a sparse one.
const DENSE_SPEED: f64 = 6.0;
/// What an entry costs apart from its arithmetic, in multiply-adds.
const ENTRY_WORK: f64 = 10.0;

#[derive(Clone, Copy, Default, PartialEq)]
enum Kind {
    #[default]
    Dense,
    Condensed,
    Sparse,
}

#[derive(Default)]
pub(super) struct Factor {
    dense: Dense,
    sparse: Option<Sparse>,
    condensed: Condensed,
    kind: Kind,
    /// The members, in ascending order, and each one's place among them.
    members: Vec<usize>,
    places: Vec<usize>,
    gathered: Vec<f64>,
}

impl Factor {
    pub(super) fn reserve(&mut self, order: usize) -> Result<()> {
        reserve(&mut self.members, order)?;
        reserve(&mut self.places, order)?;
        reserve(&mut self.gathered, order)?;
        self.dense.reserve(order.min(2 * FEW))
    }

    /// Chooses the kind of factor for the system, whose [`work`](Self::work) is then known.
    pub(super) fn plan(&mut self, system: &System) -> Result<()> {
        let order = system.members.len();
        self.reserve(order)?;
        self.members.clear();
        self.members.extend((0..order).filter(|&index| system.members[index]));
        self.kind = Kind::Dense;
        let entries = (order + system.hessian.size() / 2 + system.rows.size()) as f64;
        let [dense_work, _] = self.work();
        // Each entry of the matrix is one of a sparse factor, and is also copied and ordered.
        let is_full = entries >= FULL * (order as f64).powi(2) / 2.0;
        if self.members.len() <= FEW {
            return Ok(());
        } else if self.condensed.plan(system)? {
            self.kind = Kind::Condensed;
            return Ok(());
        } else if is_full || dense_work <= 2.0 * ENTRY_WORK * entries {
            return Ok(());
        }
        if !self.sparse.as_ref().is_some_and(|sparse| sparse.fits(system)) {
            self.sparse = Some(Sparse::analyse(system)?);
        }
        self.kind = Kind::Sparse;
        if self.work()[0] >= dense_work {
            self.kind = Kind::Dense;
        }
        Ok(())
    }

    /// The multiply-adds of a factorisation and of a solve, at the speed of the second.
    pub(super) fn work(&self) -> [f64; 2] {
        match self.sparse.as_ref().filter(|_| self.kind == Kind::Sparse) {
            Some(sparse) => {
                let size = sparse.size() as f64;
                [sparse.work + ENTRY_WORK * size, 2.0 * size]
            }
            None => {
                let order = self.members.len();
                let [size, order] = match self.kind {
                    Kind::Condensed => self.condensed.size(),
                    _ => [order * order / 2, order],
                }
                .map(|count| count as f64);
                [size * (order / 3.0 / DENSE_SPEED + ENTRY_WORK), 2.0 * size]
            }
        }
    }

    /// The least size of a pivot.
    pub(super) fn margin(&self) -> f64 {
        if self.kind == Kind::Dense { DENSE_MARGIN } else { sparse::MARGIN }
    }

    /// Factors the planned system. Returns the number of negative eigenvalues, unless it is singular.
    pub(super) fn compute(&mut self, system: &System) -> Result<Option<usize>> {
        if let Some(sparse) = self.sparse.as_mut().filter(|_| self.kind == Kind::Sparse) {
            return sparse.factor(system);
        } else if self.kind == Kind::Condensed {
            return self.condensed.factor(system);
        }
        let (order, places) = (self.members.len(), room(&mut self.places, system.members.len())?);
        self.members.iter().enumerate().for_each(|(place, &index)| places[index] = place);
        let (n, entries) = (system.num_variables(), self.dense.renew(order)?);
        for (place, &index) in self.members.iter().enumerate() {
            // A row of H is also its column, which is the faster to write.
            let (row, first, stride) = match index.checked_sub(n) {
                None => (system.hessian.row(index), place * order, 1),
                Some(k) => (system.rows.row(k), place, order),
            };
            for (&j, &value) in
                row.0.iter().zip(row.1).filter(|(j, _)| system.members[**j as usize])
            {
                entries[first + stride * places[j as usize]] = value;
            }
            entries[place * order + place] = system.pivot(index, DENSE_MARGIN);
        }
        room(&mut self.gathered, order)?;
        self.dense.factor()
    }

    /// Leaves the entries of those that are no members as they are.
    pub(super) fn solve(&mut self, vector: &mut [f64]) {
        if let Some(sparse) = self.sparse.as_mut().filter(|_| self.kind == Kind::Sparse) {
            return sparse.solve(vector);
        } else if self.kind == Kind::Condensed {
            return self.condensed.solve(vector);
        }
        let gathered = &mut self.gathered[..self.members.len()];
        gathered.iter_mut().zip(&self.members).for_each(|(to, &index)| *to = vector[index]);
        self.dense.solve(gathered);
        gathered.iter().zip(&self.members).for_each(|(&entry, &index)| vector[index] = entry);
    }
}
