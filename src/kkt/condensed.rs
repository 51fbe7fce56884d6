//! The factor of a system with many dense rows on few variables, by its normal equations.
//!
//! Each such row is eliminated, with any variable that it has to itself, as a hinge has its rise.
//! What is left is the *core*: the few variables, and the few rows that sum over the rises. One
//! product of dense matrices then does nearly all the work.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, MatMut, MatRef, Par};

use super::dense::Dense;
use super::sparse::{MARGIN, margin};
use super::system::System;
use crate::error::Result;
use crate::kernels::{add_scaled, dot, vectorized};
use crate::memory::{cleared, push};

/// The least share of the eliminated rows' entries that are not 0.
const FILLED: f64 = 0.25;
/// A variable that is in more rows than this belongs to none.
const MOST_ROWS: u32 = 8;

/// A row, and its own variable.
#[derive(Clone, Copy)]
struct Block {
    row: usize,
    variable: Option<usize>,
    /// The inverse of their matrix: for the row, for both, and for the variable.
    inverse: [f64; 3],
}

#[derive(Default)]
pub(super) struct Condensed {
    /// The members of the core: `width` variables, and then rows.
    core: Vec<usize>,
    width: usize,
    blocks: Vec<Block>,
    /// The number of rows that each variable is in, and the place of each member in the core or, for
    /// a row's own variable, among the blocks.
    counts: Vec<u32>,
    places: Vec<Option<usize>>,
    owners: Vec<Option<usize>>,
    /// For each block, its entries by the core, and those of its row times the root of their weight.
    links: Vec<f64>,
    weighted: Vec<f64>,
    dense: Dense,
    gathered: Vec<f64>,
}

impl Condensed {
    /// Returns whether the system has this form.
    pub(super) fn plan(&mut self, system: &System) -> Result<bool> {
        let (n, rows) = (system.num_variables(), system.rows);
        let is_flat = |j: usize| system.hessian.row(j).0.is_empty();
        let is_filled = |width: usize| rows.size() as f64 >= FILLED * (width * rows.count()) as f64;
        if !is_filled((0..n).filter(|&j| !is_flat(j)).count()) {
            return Ok(false);
        }
        let counts = cleared(&mut self.counts, n)?;
        (0..rows.count()).flat_map(|k| rows.row(k).0).for_each(|&j| counts[j as usize] += 1);
        let is_light =
            |j: &usize| is_flat(*j) && counts[*j] <= MOST_ROWS && system.diagonal[*j] >= 0.0;
        // Light variables come last, which spares a look at the others.
        let first_light = (0..n).find(is_light).unwrap_or(n);
        let (owners, mut sums) = (cleared(&mut self.owners, n)?, Vec::new());
        self.blocks.clear();
        for k in 0..rows.count() {
            let last = rows.row(k).0.iter().rev().map(|&j| j as usize);
            let mut lights = last.take_while(|&j| j >= first_light).filter(is_light);
            let (variable, row) = (lights.next(), n + k);
            if lights.next().is_some() || variable.is_some_and(|j| owners[j].is_some()) {
                push(&mut sums, row)?;
                continue;
            }
            let variable = variable.filter(|&j| system.members[j]);
            if system.members[row] || variable.is_some() {
                variable.into_iter().for_each(|j| owners[j] = Some(self.blocks.len()));
                push(&mut self.blocks, Block { row, variable, inverse: [0.0; 3] })?;
            }
        }
        self.core.clear();
        self.core.extend((0..n).filter(|&j| system.members[j] && owners[j].is_none()));
        self.width = self.core.len();
        self.core.extend(sums.into_iter().filter(|&row| system.members[row]));
        Ok(self.blocks.len() > self.core.len() && is_filled(self.core.len()))
    }

    /// The entries that a solve reads, and the order of the core.
    pub(super) fn size(&self) -> [usize; 2] {
        [self.core.len() * (self.blocks.len() + self.core.len() / 2), self.core.len()]
    }

    /// Returns the number of negative eigenvalues, unless the system is singular.
    pub(super) fn factor(&mut self, system: &System) -> Result<Option<usize>> {
        let (n, order, width, count) =
            (system.num_variables(), self.core.len(), self.width, self.blocks.len());
        let places = cleared(&mut self.places, system.members.len())?;
        self.core.iter().enumerate().for_each(|(place, &index)| places[index] = Some(place));
        let (links, matrix) = (cleared(&mut self.links, count * order)?, self.dense.renew(order)?);
        for (place, &index) in self.core.iter().enumerate() {
            let (columns, entries) = system.left_of(index);
            for (&j, &entry) in columns.iter().zip(entries) {
                match (places[j as usize], self.owners[j as usize]) {
                    (Some(column), _) => matrix[column * order + place] = entry,
                    (_, Some(block)) => links[block * order + place] = entry,
                    _ => {}
                }
            }
            matrix[place * order + place] = system.pivot(index, margin(system, index));
        }
        let weighted = cleared(&mut self.weighted, count * width)?;
        for (b, block) in self.blocks.iter_mut().enumerate() {
            let own = &mut links[b * order..][..order];
            if system.members[block.row] {
                let entries = system.rows.entries_of(block.row - n);
                entries.for_each(|(j, entry)| {
                    places[j].into_iter().for_each(|place| own[place] = entry)
                });
            }
            block.invert(system);
            let ([by_row, by_both, by_variable], (slopes, sums)) =
                (block.inverse, own.split_at(width));
            add_scaled(&mut weighted[b * width..][..width], (-by_row).sqrt(), slopes);
            for (a, &entry) in sums.iter().enumerate().filter(|pair| *pair.1 != 0.0) {
                let row = matrix[width + a..].iter_mut().step_by(order);
                let others = slopes
                    .iter()
                    .map(|own| by_both * own)
                    .chain(sums[..=a].iter().map(|own| by_variable * own));
                row.zip(others).for_each(|(to, other)| *to -= entry * other);
            }
        }
        let (weighted, full) =
            (MatRef::from_column_major_slice(weighted, width, count), BlockStructure::Rectangular);
        let corner = MatMut::from_column_major_slice_mut(matrix, order, order)
            .submatrix_mut(0, 0, width, width);
        matmul(
            corner,
            BlockStructure::TriangularLower,
            Accum::Add,
            weighted,
            full,
            weighted.transpose(),
            full,
            1.0,
            Par::Seq,
        );
        cleared(&mut self.gathered, order)?;
        let rows = self.blocks.iter().filter(|block| system.members[block.row]).count();
        Ok(self.dense.factor()?.map(|negatives| negatives + rows))
    }

    pub(super) fn solve(&mut self, vector: &mut [f64]) {
        let (order, width) = (self.core.len(), self.width);
        let gathered = &mut self.gathered[..order];
        gathered.iter_mut().zip(&self.core).for_each(|(to, &index)| *to = vector[index]);
        let blocks = || {
            self.blocks
                .iter()
                .enumerate()
                .map(|(b, block)| (block, self.links[b * order..][..order].split_at(width)))
        };
        vectorized(
            #[inline(always)]
            || {
                for (block, (slopes, sums)) in blocks() {
                    let [of_row, of_variable] = block.solve(vector, [0.0; 2]);
                    add_scaled(&mut gathered[..width], -of_row, slopes);
                    add_scaled(&mut gathered[width..], -of_variable, sums);
                }
                self.dense.solve(gathered);
                for (block, (slopes, sums)) in blocks() {
                    let known = [dot(slopes, &gathered[..width]), dot(sums, &gathered[width..])];
                    let [of_row, of_variable] = block.solve(vector, known);
                    block.variable.into_iter().for_each(|j| vector[j] = of_variable);
                    if block.inverse[0] != 0.0 {
                        vector[block.row] = of_row;
                    }
                }
            },
        );
        gathered.iter().zip(&self.core).for_each(|(&entry, &index)| vector[index] = entry);
    }
}

impl Block {
    fn invert(&mut self, system: &System) {
        let give = -system.pivot(self.row, MARGIN);
        self.inverse = match self.variable.map(|j| (j, system.pivot(j, MARGIN))) {
            None => [-1.0 / give, 0.0, 0.0],
            Some((_, curvature)) if !system.members[self.row] => [0.0, 0.0, 1.0 / curvature],
            Some((j, curvature)) => {
                let entry = system.rows.entry(self.row - system.num_variables(), j);
                [-curvature, entry, give].map(|own| own / (curvature * give + entry * entry))
            }
        };
    }

    /// Its two unknowns, for its entries of the vector less what is `known`.
    #[inline(always)]
    fn solve(&self, vector: &[f64], known: [f64; 2]) -> [f64; 2] {
        let (row, own) =
            (vector[self.row] - known[0], self.variable.map_or(0.0, |j| vector[j]) - known[1]);
        let [by_row, by_both, by_variable] = self.inverse;
        [by_row * row + by_both * own, by_both * row + by_variable * own]
    }
}
