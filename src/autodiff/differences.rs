//! Second derivatives from differences of a Jacobian that the user computes.

use std::time::Instant;

use faer::MatMut;

use super::stepper::{Jacobian, NOISE, Stepper};
use super::structure::{At, Request, Structure, random_fraction, sign};
use crate::deadline::has_passed;
use crate::error::Result;
use crate::kernels::{absorbing, add_absorbing, sums, vectorized};
use crate::memory::{cleared, room};

/// Two differences of second order agree if they are within this part of their terms.
const AGREEMENT: f64 = 1e-9;

/// The most numbers in whole Hessians, which take 128 MB, and the most variables for them.
const MAX_ENTRIES: usize = 1 << 24;
const MAX_COLUMNS: usize = 2048;

/// Up to this many variables, the columns cost no more than the test for a separable function.
const FEW_COLUMNS: usize = 2;

/// Products spent on the diagonal of a Hessian that is too large to keep. It is a prime, so that
/// a grid's neighbours seldom fall in one probe.
const PROBES: usize = 7;

/// What the user's Jacobian is taken to cost, for each entry.
const JACOBIAN_COST: f64 = 30.0;

#[derive(Clone, Copy, Default, PartialEq)]
enum Known {
    /// An estimate of the diagonals.
    #[default]
    Estimate,
    /// The diagonals, and that there is nothing else.
    Separable,
    Whole,
}

#[derive(Default)]
pub(super) struct Differences {
    known: Known,
    /// Row i is the diagonal of H_i.
    diagonals: Vec<f64>,
    /// The H_i, one after another.
    hessians: Vec<f64>,
    /// A vector, and the products of the H_i with it.
    direction: Vec<f64>,
    products: Vec<f64>,
    stepper: Stepper,
}

impl Differences {
    pub(super) fn reset(&mut self) {
        self.known = Known::Estimate;
    }

    pub(super) fn take_calls(&mut self) -> usize {
        std::mem::take(&mut self.stepper.calls)
    }

    /// Spends no Jacobian on a point outside the domain, and takes its Hessians to be zero.
    pub(super) fn skip(&mut self, n: usize, entries: usize) -> Result<()> {
        self.known = Known::Separable;
        room(&mut self.direction, n)?;
        cleared(&mut self.diagonals, entries).map(drop)
    }

    /// Finds what is affordable of the Hessians. Whole ones are kept if they still hold here.
    pub(super) fn expand(
        &mut self,
        jacobian: Jacobian,
        at: At,
        deadline: Option<Instant>,
    ) -> Result<()> {
        let (n, entries) = (at.x.len(), at.jacobian.len());
        room(&mut self.diagonals, entries)?;
        room(&mut self.products, entries)?;
        room(&mut self.direction, n)?;
        self.fit_steps(jacobian, at)?;
        if n > FEW_COLUMNS {
            if self.known == Known::Whole && self.predicts_probe(at) {
                return Ok(());
            }
            if self.is_separable(jacobian, at)? {
                self.known = Known::Separable;
                return Ok(());
            }
        }
        self.known = Known::Estimate;
        if n <= MAX_COLUMNS
            && entries * n <= MAX_ENTRIES
            && self.find_columns(jacobian, at, deadline)?
        {
            self.known = Known::Whole;
            return Ok(());
        }
        self.estimate_diagonals(jacobian, at)
    }

    /// Shortens the steps where the curvature changes over a small share of x, as it does far out
    /// along a valley or near the minimum of x⁴. It leaves the first probe.
    fn fit_steps(&mut self, jacobian: Jacobian, at: At) -> Result<()> {
        self.stepper.share = 1.0;
        let mut roughness = self.probe(jacobian, at, 0)?;
        while let Some(share) = self.stepper.better_share(roughness) {
            let before = std::mem::replace(&mut self.stepper.share, share);
            // Noise in the Jacobian looks rough too, but ever more so over shorter steps.
            let most = 2.0 * roughness;
            roughness = self.probe(jacobian, at, 0)?;
            if roughness > most {
                self.stepper.share = before;
                return self.probe(jacobian, at, 0).map(drop);
            }
        }
        Ok(())
    }

    /// Multiplies by a direction that moves every variable, each by its own random amount, and
    /// returns the roughness along it.
    fn probe(&mut self, jacobian: Jacobian, at: At, probe: usize) -> Result<f64> {
        for (j, to) in self.direction.iter_mut().enumerate() {
            *to = self.stepper.step(at, j, 0.5 + 0.5 * random_fraction(probe, j));
        }
        self.stepper.fine(jacobian, at, &self.direction, &mut self.products)
    }

    fn predicts_probe(&self, at: At) -> bool {
        let rows = self.hessians.chunks(at.x.len()).zip(&self.products).zip(at.jacobian);
        rows.into_iter().all(|((row, &found), &slope)| {
            let [predicted, terms, size] = vectorized(
                #[inline(always)]
                || {
                    sums([row, &self.direction, at.x], |[h, z, x]| {
                        [h * z, (h * z).abs(), (h * x).abs()]
                    })
                },
            );
            (predicted - found).abs() <= AGREEMENT * terms + NOISE * (slope.abs() + size)
        })
    }

    /// Whether a second probe gives the same diagonals as the first, which it then leaves.
    fn is_separable(&mut self, jacobian: Jacobian, at: At) -> Result<bool> {
        let n = at.x.len();
        for (entry, (to, &product)) in self.diagonals.iter_mut().zip(&self.products).enumerate() {
            *to = if self.direction[entry % n] == 0.0 {
                0.0
            } else {
                product / self.direction[entry % n]
            };
        }
        self.probe(jacobian, at, 1)?;
        let rows = self.diagonals.chunks(n).zip(self.products.chunks(n)).zip(at.jacobian.chunks(n));
        Ok(rows.into_iter().all(|((diagonal, products), slopes)| {
            (0..n).filter(|&j| self.direction[j] != 0.0).all(|j| {
                let size = slopes[j].abs() + (diagonal[j] * at.x[j]).abs();
                let error = (diagonal[j] * self.direction[j] - products[j]).abs();
                error <= AGREEMENT * products[j].abs() + NOISE * size
            })
        }))
    }

    /// Returns false if the deadline cut it short.
    fn find_columns(
        &mut self,
        jacobian: Jacobian,
        at: At,
        deadline: Option<Instant>,
    ) -> Result<bool> {
        let n = at.x.len();
        let hessians = room(&mut self.hessians, at.jacobian.len() * n)?;
        self.direction.fill(0.0);
        for j in 0..n {
            // The estimate that takes their place would cost as much as a few columns.
            if n - j > PROBES && has_passed(deadline) {
                return Ok(false);
            }
            let step = self.stepper.step(at, j, 1.0);
            self.direction[j] = step;
            self.stepper.fine(jacobian, at, &self.direction, &mut self.products)?;
            self.direction[j] = 0.0;
            for (hessian, product) in hessians.chunks_mut(n * n).zip(self.products.chunks(n)) {
                let column = hessian[j * n..].iter_mut().zip(product);
                column.for_each(|(to, &change)| *to = absorbing(change, 1.0 / step));
            }
        }
        let outputs = hessians.chunks_mut(n * n).zip(self.diagonals.chunks_mut(n));
        for ((hessian, diagonal), slopes) in outputs.zip(at.jacobian.chunks(n)) {
            // Entry k of column j errs by about ε·size_k/step_j, so of an entry and its mirror
            // image, the better is in the column with the greater size·step.
            for (j, merit) in self.direction.iter_mut().enumerate() {
                let terms = hessian[j * n..].iter().zip(at.x).map(|(h, x)| (h * x).abs());
                let size = slopes[j].abs() + terms.sum::<f64>();
                *merit = if size.is_finite() {
                    size * self.stepper.step(at, j, 1.0).abs()
                } else {
                    -1.0
                };
            }
            for j in 0..n {
                diagonal[j] = hessian[j * n + j];
                for k in 0..j {
                    let (ours, theirs) = (j * n + k, k * n + j);
                    let better = if self.direction[j] > self.direction[k] { ours } else { theirs };
                    (hessian[ours], hessian[theirs]) = (hessian[better], hessian[better]);
                }
            }
        }
        Ok(true)
    }

    /// Each probe moves every seventh variable with a random sign, so a narrow band gives no error.
    fn estimate_diagonals(&mut self, jacobian: Jacobian, at: At) -> Result<()> {
        let n = at.x.len();
        for first in 0..PROBES.min(n) {
            self.direction.fill(0.0);
            (first..n)
                .step_by(PROBES)
                .for_each(|j| self.direction[j] = sign(0, j) * (at.lengths)(j));
            self.stepper.coarse(jacobian, at, &self.direction, &mut self.products)?;
            for (diagonal, product) in self.diagonals.chunks_mut(n).zip(self.products.chunks(n)) {
                for j in (first..n).step_by(PROBES) {
                    diagonal[j] =
                        if self.direction[j] == 0.0 { 0.0 } else { product[j] / self.direction[j] };
                }
            }
        }
        Ok(())
    }

    pub(super) fn add(
        &mut self,
        jacobian: Jacobian,
        at: At,
        weights: &[f64],
        request: &mut Request,
        deadline: Option<Instant>,
    ) -> Result<()> {
        match request {
            Request::Diagonal { out } => {
                for (diagonal, &weight) in self.diagonals.chunks(out.len()).zip(weights) {
                    let entries = out.iter_mut().zip(diagonal);
                    entries.for_each(|(to, &bend)| *to += absorbing(weight, bend).abs());
                }
            }
            Request::Product { v, out } => self.add_product(jacobian, at, weights, v, out)?,
            Request::Block { indices, out } => {
                self.add_block(jacobian, at, weights, indices, out.as_mut(), deadline)?;
            }
            Request::Sparse { entry } => {
                (0..at.x.len()).for_each(|j| entry(j, j, self.diagonal(weights, j)));
            }
        }
        Ok(())
    }

    /// The diagonal entry of the weighted Hessian.
    fn diagonal(&self, weights: &[f64], j: usize) -> f64 {
        let diagonals = self.diagonals.chunks(self.direction.len()).zip(weights);
        diagonals.map(|(diagonal, &weight)| absorbing(weight, diagonal[j])).sum()
    }

    fn add_product(
        &mut self,
        jacobian: Jacobian,
        at: At,
        weights: &[f64],
        v: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        let n = v.len();
        match self.known {
            Known::Separable => {
                (0..n).for_each(|j| out[j] += absorbing(self.diagonal(weights, j), v[j]))
            }
            Known::Whole => {
                for (hessian, &weight) in self.hessians.chunks(n * n).zip(weights) {
                    for (column, &v) in
                        hessian.chunks(n).zip(v).filter(|&(_, &v)| weight * v != 0.0)
                    {
                        add_absorbing(out, weight * v, column);
                    }
                }
            }
            Known::Estimate => {
                self.stepper.coarse(jacobian, at, v, &mut self.products)?;
                for (product, &weight) in self.products.chunks(n).zip(weights) {
                    add_absorbing(out, weight, product);
                }
            }
        }
        Ok(())
    }

    fn add_block(
        &mut self,
        jacobian: Jacobian,
        at: At,
        weights: &[f64],
        indices: &[usize],
        mut out: MatMut<f64>,
        deadline: Option<Instant>,
    ) -> Result<()> {
        let n = at.x.len();
        for (q, &j) in indices.iter().enumerate() {
            let mut add_column = |factor: f64, column: &[f64]| {
                (q..indices.len())
                    .for_each(|p| out[(p, q)] += absorbing(factor, column[indices[p]]));
            };
            match self.known {
                Known::Separable => out[(q, q)] += self.diagonal(weights, j),
                Known::Whole => {
                    for (hessian, &weight) in self.hessians.chunks(n * n).zip(weights) {
                        add_column(weight, &hessian[j * n..]);
                    }
                }
                Known::Estimate if has_passed(deadline) => break,
                Known::Estimate => {
                    let step = self.stepper.step(at, j, 1.0);
                    cleared(&mut self.direction, n)?[j] = step;
                    self.stepper.fine(jacobian, at, &self.direction, &mut self.products)?;
                    for (product, &weight) in self.products.chunks(n).zip(weights) {
                        add_column(weight / step, product);
                    }
                }
            }
        }
        Ok(())
    }

    pub(super) fn structure(&self) -> Structure {
        let (n, entries) = (self.direction.len() as f64, self.diagonals.len() as f64);
        let (product_cost, block_cost, block_column_cost) = match self.known {
            Known::Separable => (entries, 0.0, entries / n),
            Known::Whole => (entries * n, 2.0 * entries / n, 0.0),
            Known::Estimate => (2.0 * JACOBIAN_COST * entries, 0.0, 2.0 * JACOBIAN_COST * entries),
        };
        Structure { product_cost, block_cost, block_column_cost, sparse_entries: 0 }
    }

    pub(super) fn coupling(&self) -> f64 {
        if self.known == Known::Separable || self.direction.len() == 1 {
            0.0
        } else {
            f64::INFINITY
        }
    }
}
