//! The face of any operator that couples its variables, read off the derivative of its prox.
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
use crate::memory::{cleared, reserve, zeros};
use crate::penalty::Block;
use crate::program::Model;
use crate::solver::lagrangian::Patch;
use crate::solver::metric::usable;
use crate::solver::site::Site;

/// The most variables in one block, whose eigenvectors then take about half a second.
const MAX_BLOCK: usize = 1000;
/// A difference is this many times the root of the prox's accuracy, and an eigenvalue within so
/// many differences of 0 or 1 is that.
const DIFFERENCE: f64 = 10.0;
const BLUR: f64 = 100.0;
/// The step t may magnify the error of s up to this share of x.
const MAGNIFIED: f64 = 1e-6;

pub(super) struct Manifold {
    pub(super) patches: Vec<Patch>,
    /// The relative error of the manifold's directions.
    pub(super) error: f64,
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
    pub(super) fn work(site: &Site) -> Option<f64> {
        /// A prox's work for each variable.
        const PROX: usize = 50;
        let work = |len: usize| (len <= MAX_BLOCK).then(|| (len * len * (len + PROX)) as f64);
        site.anatomy.coupled().map(|block| work(block.len())).sum()
    }

    pub(super) fn new(site: &Site) -> Result<Self> {
        let blocks = site.anatomy.coupled().filter(|_| Self::work(site).is_some());
        let (len, m) = (blocks.clone().map(Block::len).max().unwrap_or(0), site.num_objectives());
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
        Ok(Self {
            patches: blocks.map(patch).collect::<Result<_>>()?,
            error: DIFFERENCE * site.oracle.evaluator.prox.accuracy().sqrt(),
            derivative: zeros(len * len)?,
            vectors: zeros(len * len)?,
            loose: crate::memory::filled(0, len)?,
            columns: [zeros(len)?, zeros(len)?, zeros(len)?],
            units: zeros(if len > 0 { site.point.x.len() } else { 0 })?,
            probe: zeros(if len > 0 { site.point.x.len() } else { 0 })?,
            values: [zeros(m)?, zeros(m)?, zeros(m)?],
            stack: MemBuffer::try_new(need)
                .map_err(|_| Error::OutOfMemory { bytes: need.size_bytes() })?,
        })
    }

    /// Gives the model each block's equations, its penalties' slopes, and in its last function
    /// whatever those leave of the subgradient. Returns false if a prox fails.
    pub(super) fn load(
        &mut self,
        site: &mut Site,
        weights: &[f64],
        model: &mut Model,
    ) -> Result<bool> {
        let (anatomy, n) = (site.anatomy.clone(), site.point.x.len());
        self.probe.copy_from_slice(&site.point.x);
        let rest = model.gradients.len() - n;
        for (index, block) in anatomy.coupled().enumerate() {
            let Some(step) = self.differentiate(site, weights, index, block) else {
                return Ok(false);
            };
            let (len, blur) = (block.len(), BLUR * self.error);
            self.loose.clear();
            for (a, j) in block.iter().enumerate() {
                model.gradients[rest + j] = site.subgradient[j];
                match self.derivative[a * len + a] > blur {
                    true => self.loose.push(a),
                    false => model.bounds[j] = [site.point.x[j]; 2],
                }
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
                    model.normals.push(
                        patch.variables.iter().map(|&j| j as u32).zip(vector.iter().copied()),
                    );
                    continue;
                } else if share < 1.0 - blur {
                    patch.entries.resize(order * order, 0.0);
                    for (column, entry) in patch.entries.chunks_mut(order).zip(vector) {
                        add_scaled(column, (1.0 / share - 1.0) / step * entry, vector);
                    }
                }
                self.add_slopes(site, weights, (index, k), model);
                self.drop_noise(site, (index, k), model);
            }
        }
        Ok(true)
    }

    /// Fills in P, and returns the step t. That is about ‖x‖/‖s‖, which shows the curvature best.
    fn differentiate(
        &mut self,
        site: &mut Site,
        weights: &[f64],
        index: usize,
        block: &Block,
    ) -> Option<f64> {
        let (len, prox) = (block.len(), &mut site.oracle.evaluator.prox);
        let [input, base, s] = self.columns.each_mut().map(|column| &mut column[..len]);
        let (steps, units) = (&site.metric.steps, &mut self.units);
        let usual = steps[block.at(0)];
        for (a, j) in block.iter().enumerate() {
            units[j] = steps[j].sqrt() / usual.sqrt();
            (input[a], s[a]) = (site.point.x[j] / units[j], site.subgradient[j] * units[j]);
        }
        let step = usable(norm(input) / norm(s))
            .unwrap_or(usual)
            .clamp(usual, MAGNIFIED / prox.accuracy() * usual);
        let size =
            usable(norm(input) + step * norm(s)).unwrap_or((site.metric.stake * usual).sqrt());
        let difference = self.error * size / (len as f64).sqrt();
        add_scaled(input, step, s);
        let scaled = &mut self.values[0];
        scaled.iter_mut().zip(weights).for_each(|(to, weight)| *to = step / usual * weight);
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
    fn drop_noise(&self, site: &Site, (index, k): (usize, usize), model: &mut Model) {
        let (variables, x) = (&self.patches[index].variables, &site.point.x);
        let (vector, rest) =
            (&self.vectors[k * variables.len()..], model.gradients.len() - x.len());
        let (rest, mut slope, mut size) = (&mut model.gradients[rest..], 0.0, 0.0);
        for (&j, entry) in variables.iter().zip(vector) {
            let direction = entry * self.units[j] * self.units[j];
            slope += rest[j] * direction;
            size += (site.metric.diagonal[j] * x[j] * direction).abs();
        }
        // Half of what the certificate forgives, so that what is dropped never fails it.
        if slope.abs() <= 0.5 * site.oracle.evaluator.prox.accuracy() * size {
            variables.iter().zip(vector).for_each(|(&j, entry)| rest[j] -= slope * entry);
        }
    }

    /// Adds each penalty's slope along eigenvector k to its gradient, by a central difference.
    fn add_slopes(
        &mut self,
        site: &mut Site,
        weights: &[f64],
        (index, k): (usize, usize),
        model: &mut Model,
    ) {
        let (variables, x) = (&self.patches[index].variables, &site.point.x);
        // The vector is a normal by now, and a direction is that times the squares of the units.
        let (vector, units) =
            (&self.vectors[k * variables.len()..][..variables.len()], &self.units);
        let size = variables.iter().map(|&j| x[j].abs() / units[j]).fold(0.0, f64::max);
        let difference = self.error
            * usable(size).unwrap_or(
                site.metric.stake.sqrt() * model.scales[variables[0]] / units[variables[0]],
            );
        let [_, above, below] = &mut self.values;
        for (values, side) in [(&mut *above, difference), (&mut *below, -difference)] {
            variables
                .iter()
                .zip(vector)
                .for_each(|(&j, entry)| self.probe[j] = x[j] + side * entry * units[j] * units[j]);
            values.fill(0.0);
            site.oracle.evaluator.add_penalties(&self.probe, values);
        }
        variables.iter().for_each(|&j| self.probe[j] = x[j]);
        let (n, rest) = (x.len(), model.gradients.len() - x.len());
        let slopes =
            above.iter().zip(&*below).map(|(above, below)| (above - below) / (2.0 * difference));
        for (i, slope) in slopes.enumerate().filter(|(_, slope)| slope.is_normal()) {
            for (&j, entry) in variables.iter().zip(vector) {
                model.gradients[i * n + j] += slope * entry;
                model.gradients[rest + j] -= weights[i] * slope * entry;
            }
        }
    }
}

/// Brings the end z of a step d back to the manifold, by the prox at z + s/D for the subgradient s
/// that the model expects there. That also leaves the manifold where s has left its subdifferential.
///
/// `weights` are the Hessian's and then the step's own. It leaves the true subgradient in `s`.
pub(super) fn retract(
    site: &mut Site,
    [curving, weights]: [&[f64]; 2],
    (step, damping): (&[f64], f64),
    z: &mut [f64],
    s: &mut Vec<f64>,
) -> Result<bool> {
    let Site { oracle, anatomy, here, metric, point, edges, .. } = site;
    let s = cleared(s, z.len())?;
    let lengths = |j: usize| metric.length((anatomy, edges), j, here.center[j]);
    let at = crate::autodiff::At { x: &here.center, jacobian: &here.jacobian, lengths: &lengths };
    oracle.evaluator.add_product(at, curving, step, s)?;
    for (j, (z, s)) in z.iter_mut().zip(&mut *s).enumerate() {
        let pull = if s.is_finite() { *s } else { 0.0 } + damping * metric.diagonal[j] * step[j];
        *z -= metric.steps[j] * (here.slope(weights, j)[0] + pull);
        *s = *z;
    }
    let is_accurate =
        oracle.evaluator.apply_prox(&weights[..point.penalties.len()], Some(&metric.steps), z);
    s.iter_mut().zip(&*z).zip(&metric.steps).for_each(|((s, z), step)| *s = (*s - z) / step);
    Ok(is_accurate)
}
