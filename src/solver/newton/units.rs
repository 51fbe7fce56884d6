//! The scale of each variable in Newton's subproblem.
//!
//! It is that of the metric. But a variable with next to no part in the Lagrangian may have a large
//! one in a constraint, and must then not seem free to move any distance.

use crate::error::Result;
use crate::memory::zeros;
use crate::solver::feasibility::Constraints;
use crate::solver::iterate::Iterate;
use crate::solver::metric::{BOLDNESS, usable};

/// The share of a length that the next iterate keeps, since terms may vanish by chance.
const KEPT: f64 = 0.1;
/// The least length of a variable, over the size of those that an operator ties it to.
const TIED: f64 = 1e-3;
/// A constraint shows no lengths if all of them are under this share of x, in the metric. Its terms are
/// then the rounding of zeros, and scales so short would hide its variables' slopes from the test.
const DUST: f64 = 1e-10;

pub(super) struct Units {
    /// For each variable, the least move that would change a constraint by the size of its terms.
    lengths: Vec<f64>,
    /// The scales: 1/√D_j, for the D that regularises the step.
    pub(super) scales: Vec<f64>,
}

impl Units {
    pub(super) fn new(n: usize) -> Result<Self> {
        Ok(Self { lengths: zeros(n)?, scales: zeros(n)? })
    }

    pub(super) fn reset(&mut self) {
        self.lengths.fill(0.0);
    }

    pub(super) fn renew(&mut self, iterate: &mut Iterate, constraints: &Constraints) {
        let least = &mut self.scales;
        least.fill(f64::INFINITY);
        let energy = iterate.metric.stake + iterate.here.center_norm.powi(2);
        for constraint in &constraints.0 {
            let Some(size) = usable(constraint.extent + constraint.value.abs()) else { continue };
            let mut is_dust = true;
            constraint.for_each_slope(iterate, |j, slope| {
                is_dust &=
                    iterate.metric.diagonal[j] * size * size < DUST * DUST * energy * slope * slope;
            });
            if !is_dust {
                constraint.for_each_slope(iterate, |j, slope| {
                    least[j] = least[j].min(size / slope.abs())
                });
            }
        }
        // An operator measures the variables that it ties in one unit, and its prox leaves errors
        // in each that are relative to them all.
        for block in iterate.anatomy.tied() {
            let size = block.iter().map(|j| iterate.point.x[j].abs()).fold(0.0, f64::max);
            block.iter().for_each(|j| least[j] = least[j].max(TIED * size));
        }
        let share = energy / (BOLDNESS * least.len() as f64);
        for (j, (length, scale)) in self.lengths.iter_mut().zip(least).enumerate() {
            *length = usable(*scale).map_or(*length, |least| least.max(KEPT * *length));
            let floor = usable(share / *length / *length).unwrap_or(0.0);
            *scale = iterate.metric.diagonal[j].max(floor).sqrt().recip();
        }
        // A cusp is as steep in an objective that has no weight, and would swamp its row.
        for (&j, (i, unit)) in iterate
            .cusps
            .iter()
            .flat_map(|j| iterate.weights.units.iter().enumerate().map(move |own| (j, own)))
        {
            self.scales[j] =
                self.scales[j].min(energy.sqrt() * unit / iterate.here.gradient(i)[j].abs());
        }
        // The Cauchy step is a prox in the metric, and has the same need.
        if iterate.is_coupled() && iterate.is_constrained() {
            iterate.metric.stiffen(&iterate.anatomy, &self.scales);
            iterate.here.measure_in(&iterate.metric.steps);
        }
    }

    /// Makes the scales the sizes that the variables have had, where they have had any. A move of
    /// those sizes then has this `length`.
    pub(super) fn follow_sizes(&mut self, iterate: &Iterate, length: f64) {
        for (j, scale) in self.scales.iter_mut().enumerate() {
            let [lower, upper] = iterate.anatomy.bounds(j);
            *scale = usable(iterate.metric.largest[j])
                .or(usable(upper - lower))
                .map_or(*scale, |size| size / length);
        }
    }

    /// A length of variable j that its past or the constraints show, or 0.
    pub(super) fn known_length(&self, iterate: &Iterate, j: usize) -> f64 {
        self.lengths[j].max(iterate.metric.largest[j])
    }

    /// A move of variable j that is neither small nor large.
    pub(super) fn length(&self, iterate: &Iterate, j: usize) -> f64 {
        let [lower, upper] = iterate.anatomy.bounds(j);
        let natural = || iterate.metric.stake.sqrt() * self.scales[j];
        usable(self.lengths[j])
            .unwrap_or_else(natural)
            .min(upper - lower)
            .max(iterate.point.x[j].abs())
    }
}
