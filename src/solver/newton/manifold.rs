//! The active manifold of any operator that couples its variables, read off the derivative of its prox.
//!
//! Let x = prox(x + ts), with s a subgradient of G there. Near such a point G is smooth along a
//! manifold, and the prox's derivative P has the eigenvalue 0 across it and 1/(1 + tκ) along it,
//! where κ is the curvature (arXiv:2012.12936). Differences give P for a user's operator too.
//!
//! All of that is in the units in which the metric is the same throughout the block.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::{ColMut, MatMut, MatRef, Par};

use crate::error::{Error, Result};
use crate::kernels::{add_scaled, norm};
use crate::memory::{filled, reserve, zeros};
use crate::penalty::Block;
use crate::qp::{EQUATION, Program};
use crate::solver::iterate::Iterate;
use crate::solver::metric::usable;
use crate::sparse::SparseRows;

/// The most variables in one block, whose eigenvectors then take about half a second.
const MAX_BLOCK: usize = 1000;
/// A difference is this many times the root of the prox's accuracy, and an eigenvalue within so
/// many differences of 0 or 1 is that.
const DIFFERENCE: f64 = 10.0;
const BLUR: f64 = 100.0;
/// The step t may magnify the error of s up to this share of x.
const MAGNIFIED: f64 = 1e-6;

/// The curvature of an operator along its manifold, on the variables that it lets move.
#[derive(Default)]
pub(super) struct Patch {
    /// They ascend.
    variables: Vec<usize>,
    /// The symmetric matrix, or nothing if the manifold is flat.
    entries: Vec<f64>,
}

impl Patch {
    /// Shows the lower triangle.
    pub(super) fn for_each_entry(&self, mut show: impl FnMut(usize, usize, f64)) {
        for (b, column) in self.entries.chunks(self.variables.len().max(1)).enumerate() {
            (b..column.len()).for_each(|a| show(self.variables[a], self.variables[b], column[a]));
        }
    }
}

pub(super) struct Manifold {
    /// The point that it is found at, which is x or near it, and the subgradient there.
    point: Vec<f64>,
    subgradient: Vec<f64>,
    /// The objectives' weights in that subgradient.
    weights: Vec<f64>,
    pub(super) patches: Vec<Patch>,
    /// The multiply-adds so far.
    pub(super) spent: f64,
    /// The variables that it holds, and its other normals.
    is_held: Vec<bool>,
    normals: SparseRows,
    /// Each penalty's slopes along it, and then whatever those leave of the subgradient.
    slopes: Vec<f64>,
    penalties: Vec<f64>,
    /// The relative error of the manifold's directions.
    error: f64,
    derivative: Vec<f64>,
    vectors: Vec<f64>,
    /// The places in the block of the variables that the prox lets move.
    loose: Vec<usize>,
    /// Those units, for all the variables.
    units: Vec<f64>,
    columns: [Vec<f64>; 3],
    probe: Vec<f64>,
    values: [Vec<f64>; 3],
    stack: MemBuffer,
}

impl Manifold {
    /// The multiply-adds that it takes to find, or `None` if a block is too large.
    pub(super) fn work(iterate: &Iterate) -> Option<f64> {
        /// A prox's work for each variable.
        const PROX: usize = 50;
        let work = |len: usize| (len <= MAX_BLOCK).then(|| (len * len * (len + PROX)) as f64);
        iterate.anatomy.coupled().map(|block| work(block.len())).sum()
    }

    pub(super) fn new(iterate: &Iterate) -> Result<Self> {
        let blocks = iterate.anatomy.coupled().filter(|_| Self::work(iterate).is_some());
        let (len, m) =
            (blocks.clone().map(Block::len).max().unwrap_or(0), iterate.num_objectives());
        let need = self_adjoint_evd_scratch::<f64>(
            len.max(1),
            ComputeEigenvectors::Yes,
            Par::Seq,
            Default::default(),
        );
        let patch = |block: &Block| {
            let mut patch = Patch::default();
            reserve(&mut patch.variables, block.len())?;
            reserve(&mut patch.entries, block.len() * block.len()).map(|()| patch)
        };
        let n = if iterate.is_coupled() { iterate.point.x.len() } else { 0 };
        let mut normals = SparseRows::default();
        normals.reserve(len, len * len)?;
        Ok(Self {
            point: zeros(n)?,
            subgradient: zeros(n)?,
            weights: zeros(m)?,
            spent: 0.0,
            is_held: filled(false, n)?,
            normals,
            slopes: zeros((m + 1) * n)?,
            penalties: zeros(m)?,
            patches: blocks.map(patch).collect::<Result<_>>()?,
            error: DIFFERENCE * iterate.oracle.evaluator.prox.accuracy().sqrt(),
            derivative: zeros(len * len)?,
            vectors: zeros(len * len)?,
            loose: filled(0, len)?,
            columns: [zeros(len)?, zeros(len)?, zeros(len)?],
            units: zeros(n)?,
            probe: zeros(n)?,
            values: [zeros(m)?, zeros(m)?, zeros(m)?],
            stack: MemBuffer::try_new(need)
                .map_err(|_| Error::OutOfMemory { bytes: need.size_bytes() })?,
        })
    }

    pub(super) fn stand_at(
        &mut self,
        iterate: &Iterate,
        point: &[f64],
        subgradient: &[f64],
        weights: &[f64],
    ) {
        for (j, to) in self.point.iter_mut().enumerate() {
            *to = if iterate.anatomy.is_coupled(j) { point[j] } else { iterate.point.x[j] };
        }
        self.subgradient.copy_from_slice(subgradient);
        self.weights.copy_from_slice(&weights[..iterate.num_objectives()]);
    }

    /// Finds each block's manifold at the point. Returns false if a prox fails.
    pub(super) fn identify(&mut self, iterate: &mut Iterate) -> Result<bool> {
        let (anatomy, rest) = (iterate.anatomy.clone(), self.slopes.len() - self.point.len());
        self.probe.copy_from_slice(&self.point);
        self.normals.clear();
        self.slopes.fill(0.0);
        self.penalties.fill(0.0);
        iterate.oracle.evaluator.add_penalties(&self.point, &mut self.penalties);
        self.spent += Self::work(iterate).unwrap_or(0.0);
        for (index, block) in anatomy.coupled().enumerate() {
            if self.patches.is_empty() {
                // Too large a block is taken to be linear, and its prox does the rest.
                block.iter().for_each(|j| self.slopes[rest + j] = self.subgradient[j]);
                continue;
            }
            let Some(step) = self.differentiate(iterate, index, block) else { return Ok(false) };
            let (len, blur) = (block.len(), BLUR * self.error);
            self.loose.clear();
            for (a, j) in block.iter().enumerate() {
                self.slopes[rest + j] = self.subgradient[j];
                self.is_held[j] = self.derivative[a * len + a] <= blur;
                self.loose.extend((!self.is_held[j]).then_some(a));
            }
            if !self.decompose(len) {
                return Ok(false);
            }
            let (order, patch) = (self.loose.len(), &mut self.patches[index]);
            patch.variables.clear();
            patch.variables.extend(self.loose.iter().map(|&a| block.at(a)));
            patch.entries.clear();
            for k in 0..order {
                let (share, vector) = (self.columns[0][k], &mut self.vectors[k * order..][..order]);
                let patch = &mut self.patches[index];
                vector
                    .iter_mut()
                    .zip(&patch.variables)
                    .for_each(|(entry, &j)| *entry /= self.units[j]);
                let vector = &*vector;
                if share <= blur {
                    self.normals
                        .push(patch.variables.iter().copied().zip(vector.iter().copied()))?;
                    continue;
                } else if share < 1.0 - blur {
                    patch.entries.resize(order * order, 0.0);
                    for (column, entry) in patch.entries.chunks_mut(order).zip(vector) {
                        add_scaled(column, (1.0 / share - 1.0) / step * entry, vector);
                    }
                }
                self.find_slopes(iterate, index, k);
                self.drop_noise(iterate, index, k);
            }
        }
        Ok(true)
    }

    /// Adds the slopes of objective i's penalty. Returns by how much its line, from the manifold's
    /// point to x, misses it.
    pub(super) fn add_slopes(&self, iterate: &Iterate, i: usize, slopes: &mut [f64]) -> f64 {
        let own = &self.slopes[i * self.point.len()..][..self.point.len()];
        add_scaled(slopes, 1.0, own);
        let moves = self.point.iter().zip(&iterate.point.x).map(|(z, x)| z - x);
        let linear: f64 = moves.zip(own).map(|(way, slope)| way * slope).sum();
        if own.is_empty() { 0.0 } else { self.penalties[i] - iterate.point.penalties[i] - linear }
    }

    /// Holds the program's step to the manifold, and adds to its costs, in these scales.
    pub(super) fn load(
        &self,
        iterate: &Iterate,
        scales: &[f64],
        program: &mut Program,
        costs: &mut [f64],
    ) -> Result<()> {
        let (n, way) = (self.point.len(), |j: usize| self.point[j] - iterate.point.x[j]);
        for (j, slope) in self.slopes[self.slopes.len() - n..].iter().enumerate() {
            costs[j] += slope * scales[j];
            if self.is_held[j] && way(j) == 0.0 {
                program.variables[j].bounds = [0.0; 2];
            } else if self.is_held[j] {
                let row = program.add_row([(j, scales[j])].into_iter(), 0.0, EQUATION, 0.0)?;
                program.set_value(row, -way(j));
            }
        }
        for patch in &self.patches {
            patch.for_each_entry(|j, k, entry| {
                costs[j] -= scales[j] * entry * way(k);
                costs[k] -= if j == k { 0.0 } else { scales[k] * entry * way(j) };
            });
        }
        for normal in (0..self.normals.count()).map(|k| self.normals.entries_of(k)) {
            let scaled = normal.clone().map(|(j, entry)| (j, entry * scales[j]));
            let row = program.add_row(scaled, 0.0, EQUATION, 0.0)?;
            program.set_value(row, -normal.map(|(j, entry)| entry * way(j)).sum::<f64>());
        }
        Ok(())
    }

    /// Fills in P, and returns the step t. That is about ‖x‖/‖s‖, which shows the curvature best.
    fn differentiate(&mut self, iterate: &mut Iterate, index: usize, block: &Block) -> Option<f64> {
        let (len, prox) = (block.len(), &mut iterate.oracle.evaluator.prox);
        let [input, base, s] = self.columns.each_mut().map(|column| &mut column[..len]);
        let (steps, units) = (&iterate.metric.steps, &mut self.units);
        let usual = steps[block.at(0)];
        for (a, j) in block.iter().enumerate() {
            units[j] = steps[j].sqrt() / usual.sqrt();
            (input[a], s[a]) = (self.point[j] / units[j], self.subgradient[j] * units[j]);
        }
        let step = usable(norm(input) / norm(s))
            .unwrap_or(usual)
            .clamp(usual, MAGNIFIED / prox.accuracy() * usual);
        let size =
            usable(norm(input) + step * norm(s)).unwrap_or((iterate.metric.stake * usual).sqrt());
        let difference = self.error * size / (len as f64).sqrt();
        add_scaled(input, step, s);
        let scaled = &mut self.values[0];
        scaled.iter_mut().zip(&self.weights).for_each(|(to, weight)| *to = step / usual * weight);
        let mut apply = |z: &mut [f64]| {
            z.iter_mut().zip(block.iter()).for_each(|(z, j)| *z *= units[j]);
            prox.apply_to(index, scaled, steps, z).then_some(())?;
            z.iter_mut().zip(block.iter()).for_each(|(z, j)| *z /= units[j]);
            Some(())
        };
        base.copy_from_slice(input);
        apply(base)?;
        for (a, column) in self.derivative.chunks_mut(len).take(len).enumerate() {
            column.copy_from_slice(input);
            // Away from 0, since most kinks lie there.
            column[a] += difference.copysign(input[a]);
            let moved = column[a] - input[a];
            apply(column)?;
            column.iter_mut().zip(&*base).for_each(|(to, base)| *to = (*to - base) / moved);
        }
        norm(&self.derivative[..len * len]).is_finite().then_some(step)
    }

    /// Leaves the eigenvectors of P on the loose variables, and its eigenvalues in the first column.
    fn decompose(&mut self, len: usize) -> bool {
        let (order, blur) = (self.loose.len(), BLUR * self.error);
        let mut is_diagonal = true;
        for (b, &k) in self.loose.iter().enumerate() {
            for (a, &j) in self.loose.iter().enumerate() {
                let entry = self.derivative[j + k * len].midpoint(self.derivative[k + j * len]);
                self.vectors[a + b * order] = entry;
                is_diagonal &= a == b || entry.abs() * order as f64 <= blur;
            }
        }
        let (vectors, shares) = (&mut self.vectors[..order * order], &mut self.columns[0][..order]);
        if is_diagonal {
            for (k, column) in vectors.chunks_mut(order.max(1)).enumerate() {
                shares[k] = column[k];
                column.fill(0.0);
                column[k] = 1.0;
            }
            return true;
        }
        self.derivative[..order * order].copy_from_slice(vectors);
        let outcome = self_adjoint_evd(
            MatRef::from_column_major_slice(&self.derivative[..order * order], order, order),
            ColMut::from_slice_mut(shares).as_diagonal_mut(),
            Some(MatMut::from_column_major_slice_mut(vectors, order, order)),
            Par::Seq,
            MemStack::new(&mut self.stack),
            Default::default(),
        );
        outcome.is_ok()
    }

    /// Along the manifold, what the penalties leave of the subgradient may be the prox's error
    /// alone. That is then dropped, since a flat direction would magnify it.
    fn drop_noise(&mut self, iterate: &Iterate, index: usize, k: usize) {
        let (variables, x) = (&self.patches[index].variables, &self.point);
        let (vector, rest) = (&self.vectors[k * variables.len()..], self.slopes.len() - x.len());
        let (rest, mut slope, mut size) = (&mut self.slopes[rest..], 0.0, 0.0);
        for (&j, entry) in variables.iter().zip(vector) {
            let direction = entry * self.units[j] * self.units[j];
            slope += rest[j] * direction;
            size += (iterate.metric.diagonal[j] * x[j] * direction).abs();
        }
        // Half of what the test of termination forgives, so that what is dropped never fails it.
        if slope.abs() <= 0.5 * iterate.oracle.evaluator.prox.accuracy() * size {
            variables.iter().zip(vector).for_each(|(&j, entry)| rest[j] -= slope * entry);
        }
    }

    /// Adds each penalty's slope along eigenvector k to its gradient, by a central difference.
    fn find_slopes(&mut self, iterate: &mut Iterate, index: usize, k: usize) {
        let (variables, x) = (&self.patches[index].variables, &self.point);
        // The vector is a normal by now, and a direction is that times the squares of the units.
        let (vector, units) =
            (&self.vectors[k * variables.len()..][..variables.len()], &self.units);
        let size = variables.iter().map(|&j| x[j].abs() / units[j]).fold(0.0, f64::max);
        let difference = self.error
            * usable(size).unwrap_or(
                (iterate.metric.stake * iterate.metric.steps[variables[0]]).sqrt()
                    / units[variables[0]],
            );
        let [_, above, below] = &mut self.values;
        for (values, side) in [(&mut *above, difference), (&mut *below, -difference)] {
            variables
                .iter()
                .zip(vector)
                .for_each(|(&j, entry)| self.probe[j] = x[j] + side * entry * units[j] * units[j]);
            values.fill(0.0);
            iterate.oracle.evaluator.add_penalties(&self.probe, values);
        }
        variables.iter().for_each(|&j| self.probe[j] = x[j]);
        let (n, rest) = (x.len(), self.slopes.len() - x.len());
        let slopes =
            above.iter().zip(&*below).map(|(above, below)| (above - below) / (2.0 * difference));
        for (i, slope) in slopes.enumerate().filter(|(_, slope)| slope.is_normal()) {
            for (&j, entry) in variables.iter().zip(vector) {
                self.slopes[i * n + j] += slope * entry;
                self.slopes[rest + j] -= self.weights[i] * slope * entry;
            }
        }
    }
}
