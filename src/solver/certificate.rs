//! The distance from criticality: the default method's only way to `Converged`.
//!
//! For the weights at hand, r = Σ λ_i ∇f_i(x) + Σ μ_k ∇c_k(x) + s is a true subgradient of the
//! Lagrangian at x, where s belongs to the penalties and the sets. No step size enters it, so no
//! collapsed step can make it small. Each r_j is compared with the terms that cancel in it, which
//! have its own unit, and what rounding explains is left out of each one alone.

use super::lagrangian::Lagrangian;
use super::rounding::SLOPE_NOISE;
use crate::error::Result;

/// Newton's step cannot see across an operator's face. Where that operator's force is under this
/// share of the terms, the residual must be smaller in proportion, down to the second share.
const WEAK: f64 = 1e-5;
const LEAST_SHARE: f64 = 1e-4;

/// Where the part of s that is not coordinate-wise comes from.
#[derive(Clone, Copy)]
pub(super) enum Source<'a> {
    /// The linear constraints' multipliers: each variable's sum of their terms, and its size.
    Rows(&'a dyn Fn(usize) -> [f64; 2]),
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
    let (mut worst, vanishing) = (0.0_f64, lagrangian.metric.vanishing());
    let (x, metric) = (&lagrangian.here.center, lagrangian.metric);
    let mut judge =
        |lagrangian: &mut Lagrangian, j: usize, [residual, terms]: [f64; 2], share: f64| {
            let size = share * terms + vanishing * metric.diagonal[j] * x[j].abs();
            let mut excess = residual.abs() - SLOPE_NOISE * terms;
            if excess > tolerance.max(worst) * size {
                excess -= lagrangian.noise_beside(j, excess)?;
            }
            if excess > worst * size || excess.is_nan() {
                worst = (excess / size).min(1.0);
            }
            Ok::<_, crate::Error>(())
        };
    let (anatomy, is_prox) = (lagrangian.anatomy, matches!(source, Source::Prox { .. }));
    for j in (0..x.len()).filter(|&j| !(is_prox && anatomy.is_tied(j))) {
        let [slope, terms] = lagrangian.here.slope(weights, j);
        let residual = match source {
            Source::Rows(force) => {
                let [force, size] = force(j);
                let [residual, own] = nearest(lagrangian, weights, j, slope + force);
                [residual, terms + size + own]
            }
            Source::Prox { .. } => {
                let s = lagrangian.subgradient[j];
                [slope + s, terms + s.abs() + nearest(lagrangian, weights, j, 0.0)[1]]
            }
        };
        judge(lagrangian, j, residual, 1.0)?;
    }
    let Source::Prox { accuracy } = source else { return Ok(worst) };
    let s = lagrangian.subgradient;
    for block in anatomy.tied() {
        // An operator measures its variables in one unit, so its force is a size for them all.
        let force = block.iter().map(|j| nearest(lagrangian, weights, j, -s[j])[0].abs());
        let force = force.fold(0.0, f64::max);
        for j in block.iter() {
            let [slope, terms] = lagrangian.here.slope(weights, j);
            let own = nearest(lagrangian, weights, j, 0.0)[1];
            // The prox's error is allowed for only as far as the variable's own curvature goes.
            let error = accuracy * metric.diagonal[j] * x[j].abs();
            let residual = ((slope + s[j]).abs() - error).max(0.0);
            let terms = terms + own + force;
            let share =
                if force > 0.0 { (force / (WEAK * terms)).clamp(LEAST_SHARE, 1.0) } else { 1.0 };
            judge(lagrangian, j, [residual, terms], share)?;
        }
    }
    Ok(worst)
}

/// The least `slope` + s_j for the bounds and coordinate-wise terms, and the size of those terms.
#[inline]
fn nearest(lagrangian: &Lagrangian, weights: &[f64], j: usize, slope: f64) -> [f64; 2] {
    let (x, anatomy) = (lagrangian.here.center[j], lagrangian.anatomy);
    let (mut left, mut right, mut size) = (slope, slope, 0.0);
    for term in anatomy.terms_at(j, x) {
        let weight: f64 = weights[term.objectives].iter().sum();
        left += weight * term.left;
        right += weight * term.right;
        size += weight * term.left.abs().max(term.right.abs());
    }
    let [lower, upper] = lagrangian.edges.narrow(j, x, anatomy.bounds(j));
    let (falls_below, falls_above) = (x > lower && left > 0.0, x < upper && right < 0.0);
    [
        if falls_below {
            left
        } else if falls_above {
            right
        } else {
            0.0
        },
        size,
    ]
}
