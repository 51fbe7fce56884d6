//! The Hessian of the Lagrangian at x, from the functions and from the coordinate-wise penalties.

use faer::MatMut;

use super::linearization::{Linearization, Oracle};
use super::metric::Metric;
use super::rounding::{Scales, SlopeNoise};
use super::site::Site;
use crate::autodiff::{At, Structure};
use crate::error::Result;
use crate::penalty::Anatomy;
use crate::program::Hessian;

/// The curvature of a coupling operator along its face, on some of the variables.
#[derive(Default)]
pub(super) struct Patch {
    /// They ascend.
    pub(super) variables: Vec<usize>,
    /// The symmetric matrix, or nothing if the face is flat.
    pub(super) entries: Vec<f64>,
}

impl Patch {
    fn for_each(&self, mut entry: impl FnMut(usize, usize, f64)) {
        for (column, &k) in self.entries.chunks(self.variables.len().max(1)).zip(&self.variables) {
            self.variables.iter().zip(column).for_each(|(&j, &value)| entry(j, k, value));
        }
    }
}

pub(super) struct Lagrangian<'s, 'p> {
    oracle: &'s mut Oracle<'p>,
    pub(super) anatomy: &'s Anatomy,
    pub(super) here: &'s Linearization,
    pub(super) metric: &'s Metric,
    pub(super) edges: &'s super::edge::Edges,
    pub(super) subgradient: &'s [f64],
    pub(super) weights: &'s [f64],
    patches: &'s [Patch],
    noise: Option<&'s mut SlopeNoise>,
}

impl<'s, 'p> Lagrangian<'s, 'p> {
    /// The functions must have been expanded at x.
    pub(super) fn new(
        site: &'s mut Site<'p>,
        weights: &'s [f64],
        patches: &'s [Patch],
        noise: &'s mut SlopeNoise,
    ) -> Self {
        let Site { oracle, anatomy, here, metric, edges, subgradient, .. } = site;
        Self {
            oracle,
            anatomy,
            here,
            metric,
            edges,
            subgradient,
            weights,
            patches,
            noise: Some(noise),
        }
    }

    pub(super) fn scales(&self) -> Scales<'s> {
        Scales { x: &self.here.center, metric: self.metric, norm: self.here.center_norm }
    }

    /// The slope in variable j that rounding explains, as nearly as a verdict on `slope` needs.
    pub(super) fn noise_beside(&mut self, j: usize, slope: f64) -> Result<f64> {
        let Some(noise) = self.noise.take() else { return Ok(0.0) };
        let found = noise.beside(self.scales(), self, j, slope);
        self.noise = Some(noise);
        found
    }

    fn with_point<T>(&mut self, work: impl FnOnce(&mut Oracle, At, &[f64]) -> T) -> T {
        let x = &self.here.center[..];
        let lengths = |j: usize| self.metric.length((self.anatomy, self.edges), j, x[j]);
        work(self.oracle, At { x, jacobian: &self.here.jacobian, lengths: &lengths }, self.weights)
    }

    /// The coordinate-wise penalties' curvature. In a coupled block the patch has it.
    fn own_curvature(&self, j: usize) -> f64 {
        if !self.anatomy.has_terms() || self.anatomy.is_coupled(j) {
            return 0.0;
        }
        let terms =
            self.anatomy.terms_at(j, self.here.center[j]).filter(|term| term.curvature > 0.0);
        terms.map(|term| term.curvature * self.weights[term.objectives].iter().sum::<f64>()).sum()
    }
}

impl Hessian for Lagrangian<'_, '_> {
    fn structure(&self) -> Structure {
        let mut structure = self.oracle.evaluator.structure();
        structure.product_cost +=
            self.patches.iter().map(|patch| patch.entries.len()).sum::<usize>() as f64;
        structure
    }

    fn add_product(&mut self, v: &[f64], product: &mut [f64]) -> Result<()> {
        self.with_point(|oracle, at, weights| {
            oracle.evaluator.add_product(at, weights, v, product)
        })?;
        for (j, (to, v)) in product.iter_mut().zip(v).enumerate().filter(|(_, (_, v))| **v != 0.0) {
            *to += self.own_curvature(j) * v;
        }
        self.patches
            .iter()
            .for_each(|patch| patch.for_each(|j, k, entry| product[j] += entry * v[k]));
        Ok(())
    }

    fn add_block(&mut self, variables: &[usize], mut block: MatMut<f64>) -> Result<()> {
        self.with_point(|oracle, at, weights| {
            oracle.evaluator.add_block(at, weights, variables, block.as_mut())
        })?;
        variables.iter().enumerate().for_each(|(a, &j)| block[(a, a)] += self.own_curvature(j));
        let place = |j: usize| variables.binary_search(&j).ok();
        for patch in self.patches {
            patch.for_each(|j, k, entry| {
                place(j).zip(place(k)).into_iter().for_each(|at| block[at] += entry);
            });
        }
        Ok(())
    }

    fn add_sparse(&mut self, entry: &mut dyn FnMut(usize, usize, f64)) -> Result<()> {
        self.with_point(|oracle, at, weights| oracle.evaluator.add_sparse(at, weights, entry))?;
        (0..self.here.center.len()).for_each(|j| entry(j, j, self.own_curvature(j)));
        for patch in self.patches {
            patch.for_each(|j, k, value| {
                if j == k {
                    entry(j, j, value)
                }
            });
        }
        Ok(())
    }

    fn is_noise(&mut self, variable: usize, slope: f64) -> Result<bool> {
        // Under half of what the certificate allows, so that a variable left fixed passes it.
        let slope = 2.0 * slope.abs() + self.scales().doubtful_noise(variable);
        Ok(slope <= self.noise_beside(variable, slope)?)
    }
}
