//! Checking a start, placing it, and choosing the first weights.

use super::goal::Goal;
use super::iterate::Iterate;
use super::metric::usable;
use super::solution::{Evaluations, Solution};
use crate::autodiff::Shares;
use crate::error::{Error, Result, check_length, check_nonnegative, check_positive};
use crate::kernels::{add_scaled, dot};
use crate::memory::copy_of;
use crate::problem::{Problem, check_values};

/// Where a run begins.
#[derive(Clone, Copy)]
pub(crate) struct Start<'a> {
    pub(crate) x: &'a [f64],
    /// A solution nearby, whose weights, multipliers and curvatures the run starts with.
    pub(crate) warm: Option<&'a Solution>,
    /// If the run minds kinks from its start, the multipliers that it has for them. They may be none.
    pub(super) shares: Option<&'a [Shares]>,
}

impl<'a> Start<'a> {
    pub(crate) fn new(x: &'a [f64], warm: Option<&'a Solution>) -> Self {
        Self { x, warm, shares: warm.filter(|warm| warm.setting.minds_kinks).map(|_| &[][..]) }
    }

    pub(crate) fn cold(x: &'a [f64]) -> Self {
        Self::new(x, None)
    }

    pub(crate) fn warm(solution: &'a Solution) -> Self {
        Self::new(&solution.x, Some(solution))
    }

    pub(super) fn check(&self, problem: &Problem) -> Result<()> {
        problem.check_point("the start", self.x)?;
        let Some(Solution { weights, curvatures, .. }) = self.warm else { return Ok(()) };
        check_length("the warm start's weights", weights.len(), problem.num_objectives())?;
        check_length("the warm start's curvatures", curvatures.len(), problem.num_objectives())?;
        weights
            .iter()
            .try_for_each(|&weight| check_nonnegative("a warm start's weight", weight))?;
        curvatures.iter().try_for_each(|&value| check_positive("a warm start's curvature", value))
    }

    /// Projects it onto the sets if it is outside them, and evaluates it, with the second
    /// derivatives if `expands`. With `may_stay_off`, the linear rows may be left to the steps.
    pub(super) fn place(
        &self,
        iterate: &mut Iterate,
        expands: bool,
        may_stay_off: bool,
    ) -> Result<()> {
        let (point, evaluator) = (&mut iterate.point, &mut iterate.oracle.evaluator);
        evaluator.reset();
        point.x.copy_from_slice(self.x);
        point.penalties.fill(0.0);
        evaluator.prox.add_indicators(self.x, &mut point.penalties);
        let is_outside = point.penalties.iter().any(|value| !value.is_finite());
        point.penalties.fill(0.0);
        let mut is_projected = !is_outside || evaluator.prox.enter(&mut point.x);
        // The run then ends before its first step.
        if !is_projected && evaluator.prox.is_out_of_time() {
            point.x.copy_from_slice(self.x);
            is_projected = true;
        }
        iterate.oracle.counts = Evaluations::default();
        iterate.metric.reset();
        iterate.edges.reset();
        iterate.kinks.turn = 0;
        iterate.weights.shares.clear();
        iterate.weights.shares.extend(self.shares.unwrap_or_default());
        iterate.kinks.are_minded = may_stay_off && self.shares.is_some();
        iterate.subgradient.clear();
        let may_stay_off =
            may_stay_off && !iterate.is_coupled() && iterate.anatomy.rows().count() > 0;
        if !is_projected && !may_stay_off {
            let reason = "an inner iteration missed its accuracy".into();
            return Err(Error::NotConverged { what: "the projection of the start", reason });
        }
        clamp(iterate);
        let mut is_finite = is_projected && iterate.linearize(expands)?;
        // A projection that lands on an edge is a poor start, and the given one may be a good one.
        if is_outside && may_stay_off && (!is_finite || iterate.edges.are_known()) {
            let projected = std::mem::replace(&mut iterate.point.x, copy_of(self.x)?);
            clamp(iterate);
            is_finite = iterate.linearize(expands)? || {
                iterate.point.x = projected;
                iterate.linearize(expands)?
            };
        }
        if !is_finite {
            return Err(refusal(iterate));
        }
        if self.warm.is_none() && expands {
            iterate.push_off_edges()?;
        }
        iterate.add_up_penalties();
        iterate.start_here();
        check_values(&iterate.start_values)
    }

    /// Sets the weights, and the units that keep them at one scale.
    pub(super) fn choose_weights(&self, iterate: &mut Iterate) {
        let m = iterate.num_objectives();
        if let Some(weights) = iterate.goal.weights() {
            let count = weights.iter().filter(|&&weight| weight > 0.0).count() as f64;
            let unit = |weight: &f64| usable(1.0 / (count * weight)).unwrap_or(1.0);
            iterate
                .weights
                .units
                .iter_mut()
                .zip(weights)
                .for_each(|(to, weight)| *to = unit(weight));
        } else if let Goal::Towards { scales, .. } = &iterate.goal {
            iterate.weights.units.copy_from_slice(scales);
        } else {
            measure_units(iterate);
        }
        let warm = self.warm.filter(|warm| usable(warm.weights.iter().sum()).is_some());
        let weights = &mut iterate.weights;
        match iterate.goal.weights().or(warm.map(|warm| &warm.weights[..])) {
            Some(given) => weights.goal.copy_from_slice(given),
            None => {
                weights.goal.iter_mut().zip(&weights.units).for_each(|(to, unit)| *to = 1.0 / unit)
            }
        }
        weights.forget_multipliers();
        if let Some(warm) = warm {
            // The earlier multipliers go with the earlier weights, which a fixed goal rescales.
            let fit = |other: &[f64]| dot(&weights.goal, other);
            let factor = usable(fit(&weights.goal) / fit(&warm.weights)).unwrap_or(1.0);
            let multipliers =
                warm.multipliers.iter().map(|old| if old.is_finite() { factor * old } else { 0.0 });
            weights.all[m..]
                .iter_mut()
                .zip(multipliers)
                .for_each(|(to, multiplier)| *to = multiplier);
            for i in 0..m {
                if iterate.ceiling(i) < f64::INFINITY {
                    iterate.weights.all[i] = iterate.weights.all[i].max(factor * warm.weights[i]);
                }
            }
        }
        iterate.weights.normalize();
    }
}

fn clamp(iterate: &mut Iterate) {
    if !iterate.anatomy.is_bounded() {
        return;
    }
    for (j, x) in iterate.point.x.iter_mut().enumerate() {
        let [lower, upper] = iterate.anatomy.bounds(j);
        *x = x.clamp(lower, upper);
    }
}

/// Says what is not finite at the start.
fn refusal(iterate: &mut Iterate) -> Error {
    let Iterate { oracle, here, point, .. } = iterate;
    here.center.copy_from_slice(&point.x);
    let cause = oracle.linearize(here, None).and_then(|_| {
        oracle.evaluator.problem.show(&mut here.values);
        oracle.evaluator.problem.check_linearization(&here.values, &here.jacobian, &here.rows)
    });
    let reason = "the length of the start, or of a gradient there, overflows";
    cause.err().unwrap_or_else(|| Error::Unsupported { reason: reason.into() })
}

/// An objective's unit is how much a move as long as x would change it. Where x has no length, it
/// is the sum of the objective's shares in each variable's slope.
fn measure_units(iterate: &mut Iterate) {
    /// The least unit over the largest. A weight is its inverse, and multiplies a curvature.
    const NARROWEST: f64 = 1e-100;
    let m = iterate.num_objectives();
    let Iterate { weights, point, here, anatomy, .. } = iterate;
    let (units, slopes) = (&mut weights.units, &mut weights.goal);
    for (i, unit) in units.iter_mut().enumerate() {
        *unit = here.change_to(i, &point.x)[1] + point.penalties[i].abs();
    }
    if units.iter().any(|&unit| usable(unit).is_none()) {
        let has_length = here.center_norm > 0.0;
        units.iter_mut().filter(|_| !has_length).for_each(|unit| *unit = 0.0);
        for (j, &x) in point.x.iter().enumerate() {
            (0..m).for_each(|i| slopes[i] = here.gradient(i)[j].abs());
            for term in anatomy.terms_at(j, x) {
                slopes[term.objectives]
                    .iter_mut()
                    .for_each(|slope| *slope += term.left.abs().max(term.right.abs()));
            }
            let length = if has_length {
                x.abs()
            } else {
                usable(1.0 / slopes.iter().sum::<f64>()).unwrap_or(0.0)
            };
            add_scaled(units, length, slopes);
        }
    }
    let largest = usable(units.iter().copied().fold(0.0, f64::max)).unwrap_or(1.0);
    units.iter_mut().for_each(|unit| *unit = usable(*unit / largest).unwrap_or(1.0).max(NARROWEST));
}
