//! The distance from criticality: the default method's only way to `Converged`.
//!
//! For the weights at hand, r = Σ λ_i ∇f_i(x) + Σ μ_k ∇c_k(x) + s is a true subgradient of the
//! Lagrangian at x, where s belongs to the penalties and the sets. No step size enters it, so no
//! collapsed step can make it small. Each r_j is compared with the terms that cancel in it, which
//! have its own unit, and what rounding explains is left out of each one alone.

use super::lagrangian::Lagrangian;
use super::rounding::SLOPE_NOISE;
use crate::error::Result;
use crate::kernels::vectorized;
use crate::penalty::Anatomy;
use crate::program::Sum;

/// Newton's step cannot see across an operator's face. Where that operator's force is under this
/// share of the terms, the residual must be smaller in proportion, down to the second share.
const WEAK: f64 = 1e-5;
const LEAST_SHARE: f64 = 1e-4;

/// Where the part of s that is not coordinate-wise comes from.
#[derive(Clone, Copy)]
pub(super) enum Source<'a> {
    /// The linear constraints' multipliers: each variable's sum of their terms, if there are any.
    Rows(&'a [Sum]),
    /// The prox that gave x. It has the whole of s, and this relative accuracy.
    Prox { accuracy: f64 },
}

/// The largest |r_j| over the size of its terms, from 0 to 1.
pub(super) fn criticality(
    lagrangian: &mut Lagrangian,
    weights: &[f64],
    source: Source,
    tolerance: f64,
) -> Result<f64> {
    let vanishing = lagrangian.metric.vanishing();
    let mut judge = Judge { lagrangian, weights, tolerance, vanishing, worst: 0.0 };
    vectorized(
        #[inline(always)]
        || judge.hear_variables(source),
    )?;
    if let Source::Prox { accuracy } = source {
        judge.hear_blocks(accuracy)?;
    }
    Ok(judge.worst)
}

struct Judge<'j, 's, 'p> {
    lagrangian: &'j mut Lagrangian<'s, 'p>,
    weights: &'j [f64],
    tolerance: f64,
    vanishing: f64,
    worst: f64,
}

impl Judge<'_, '_, '_> {
    /// Each variable that no operator ties to others.
    #[inline(always)]
    fn hear_variables(&mut self, source: Source) -> Result<()> {
        const RUN: usize = Anatomy::RUN;
        let Lagrangian { anatomy, here, subgradient, .. } = *self.lagrangian;
        for (start, x) in (0..).step_by(RUN).zip(here.center.chunks(RUN)) {
            let [slopes, sizes] = here.slopes::<RUN>(self.weights, start);
            let own = anatomy.sides::<RUN>(self.weights, start, x);
            for (k, j) in (start..start + x.len()).enumerate() {
                let (residual, size) = match source {
                    Source::Rows(forces) => {
                        let force = forces.get(j).copied().unwrap_or_default();
                        let slope = slopes[k] + force.value;
                        (self.least(j, [slope + own.left[k], slope + own.right[k]]), force.size)
                    }
                    Source::Prox { .. } if anatomy.is_tied(j) => continue,
                    Source::Prox { .. } => (slopes[k] + subgradient[j], subgradient[j].abs()),
                };
                self.hear(j, [residual, sizes[k] + size + own.size[k]], 1.0)?;
            }
        }
        Ok(())
    }

    fn hear_blocks(&mut self, accuracy: f64) -> Result<()> {
        let Lagrangian { anatomy, here, metric, subgradient: s, .. } = *self.lagrangian;
        let weights = self.weights;
        let own = |j: usize| anatomy.sides::<1>(weights, j, &here.center[j..=j]);
        for block in anatomy.tied() {
            // An operator measures its variables in one unit, so its force is a size for them all.
            let force =
                |j: usize| self.least(j, [own(j).left[0] - s[j], own(j).right[0] - s[j]]).abs();
            let force = block.iter().map(force).fold(0.0, f64::max);
            for j in block.iter() {
                let [slope, terms] = here.slope(weights, j);
                // The prox's error is allowed for only as far as the variable's own curvature goes.
                let error = accuracy * metric.diagonal[j] * here.center[j].abs();
                let residual = ((slope + s[j]).abs() - error).max(0.0);
                let terms = terms + own(j).size[0] + force;
                let share = if force > 0.0 {
                    (force / (WEAK * terms)).clamp(LEAST_SHARE, 1.0)
                } else {
                    1.0
                };
                self.hear(j, [residual, terms], share)?;
            }
        }
        Ok(())
    }

    /// Compares one residual with a share of its terms.
    #[inline(always)]
    fn hear(&mut self, j: usize, [residual, terms]: [f64; 2], share: f64) -> Result<()> {
        let mut excess = residual.abs() - SLOPE_NOISE * terms;
        if excess <= 0.0 {
            return Ok(());
        }
        let Lagrangian { here, metric, .. } = *self.lagrangian;
        let size = share * terms + self.vanishing * metric.diagonal[j] * here.center[j].abs();
        if excess > self.tolerance.max(self.worst) * size {
            excess -= self.lagrangian.noise_beside(j, excess)?;
        }
        if excess > self.worst * size || excess.is_nan() {
            self.worst = (excess / size).min(1.0);
        }
        Ok(())
    }

    /// The least subgradient of variable j within its bounds, from its slopes on either side.
    #[inline(always)]
    fn least(&self, j: usize, [left, right]: [f64; 2]) -> f64 {
        let Lagrangian { anatomy, here, edges, .. } = *self.lagrangian;
        let x = here.center[j];
        let [lower, upper] = edges.narrow(j, x, anatomy.bounds(j));
        let side = |falls: bool, slope: f64| if falls { slope } else { 0.0 };
        side(x > lower && left > 0.0, left) + side(x < upper && right < 0.0, right)
    }
}
