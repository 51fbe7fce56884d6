//! The first half of an iteration: the subproblem's solution, and the errors that it shows.

use std::mem::take;

use super::Newton;
use super::acceptance::Prediction;
use super::subproblem::{LEAST_REGULARISATION, Subproblem};
use crate::error::Result;
use crate::penalty::norm_in;
use crate::qp::Outcome;
use crate::solver::curvature::Curvatures;
use crate::solver::goal::Goal;
use crate::solver::iterate::{Iterate, Phase};
use crate::solver::rounding::{MEMORY, SLOPE_NOISE, VALUE_NOISE};
use crate::solver::stationarity::Stationarity;
use crate::solver::termination::{Errors, ROUNDED_STEP};
use crate::solver::weights::Weights;

/// The Hessian does not belong to multipliers that have changed by this share.
const STALE: f64 = 0.01;
/// Weights that have changed by this much of their sum are on other objectives.
const TURNED: f64 = 0.9;
/// A residual this many times the step is due to the multipliers, and not to x.
const UNSETTLED: f64 = 1e3;
/// A restoration whose model leaves this share of the violation has found the constraints consistent.
const CONSISTENT: f64 = 1e-3;

impl Newton {
    /// Solves the subproblem at the iterate, and measures the errors with its multipliers.
    pub(in crate::solver) fn propose(
        &mut self,
        iterate: &mut Iterate,
        curvatures: &mut Curvatures,
        stationarity: &mut Stationarity,
    ) -> Result<Errors> {
        self.subproblem.constraints.measure(iterate)?;
        self.subproblem.units.renew(iterate, &self.subproblem.constraints);
        self.subproblem.constraints.allow_for_prox(iterate);
        let is_feasible = self.subproblem.constraints.violation() <= self.tolerance;
        if self.began_feasible.is_none() {
            self.began_feasible = Some(is_feasible);
            self.start.clone_from(&iterate.point.x);
        }
        if is_feasible && iterate.is_constrained() && !self.has_risen(iterate, VALUE_NOISE) {
            self.fallback.copy_from_slice(&iterate.point.x);
        }
        self.funnel.renew(iterate, &self.subproblem.constraints, &self.subproblem.units)?;
        if iterate.phase == Phase::Restoration && is_feasible {
            self.enter(Phase::Optimality, iterate, curvatures)?;
        }
        self.has_step = self.solve_afresh(iterate, curvatures)?;
        if iterate.phase == Phase::Restoration && self.has_step && self.funnel.is_restored() {
            let prediction = Prediction::of(&mut self.subproblem, iterate, &self.funnel)?;
            if prediction.repair >= (1.0 - CONSISTENT) * self.funnel.violation {
                self.enter(Phase::Optimality, iterate, curvatures)?;
                self.has_step = self.solve_afresh(iterate, curvatures)?;
            }
        }
        let mut errors = self.measure(iterate, stationarity)?;
        // Multipliers that have blown up would keep themselves so, through the Hessian.
        if is_feasible
            && self.has_step
            && errors.is_promising(self.tolerance)
            && !errors.is_trusted(self.tolerance)
            && iterate.phase == Phase::Optimality
        {
            iterate.weights.forget_multipliers();
            self.renew_metric(iterate, curvatures)?;
            self.has_step = self.solve_afresh(iterate, curvatures)?;
            errors = self.measure(iterate, stationarity)?;
        }
        // A verdict needs the least regularisation, and curvatures that belong to the multipliers.
        let has_moved =
            |(old, new): (&f64, &f64)| (old - new).abs() > STALE * old.abs().max(new.abs());
        let is_stale =
            iterate.weights.all.iter().zip(&self.subproblem.multipliers.all).any(has_moved);
        // Refusals at the level of rounding may have left a regularisation that is all the slopes show.
        let is_smothered = self.is_idle && errors.step <= self.tolerance && !iterate.is_coupled();
        if self.has_step
            && (errors.is_promising(self.tolerance) || is_smothered)
            && (is_stale || self.subproblem.regularisation > LEAST_REGULARISATION)
        {
            if is_stale && !iterate.is_coupled() {
                self.adopt_multipliers(iterate);
                self.renew_metric(iterate, curvatures)?;
            }
            self.relax();
            self.has_step = self.solve_afresh(iterate, curvatures)?;
            errors = self.measure(iterate, stationarity)?;
        }
        if self.has_step && errors.is_promising(self.tolerance) && self.has_turned(iterate) {
            self.adopt_multipliers(iterate);
            self.subproblem.multipliers.copy_from(&iterate.weights);
            self.renew_metric(iterate, curvatures)?;
            errors = self.measure(iterate, stationarity)?;
        }
        // Where the constraints' gradients become dependent at the solution, the multipliers grow with
        // every repair and never settle. With no more repair they are those of the constraints as x meets them.
        let is_unsettled = errors.step <= ROUNDED_STEP
            && errors.displacement > UNSETTLED * errors.step.max(self.tolerance);
        if is_feasible
            && is_unsettled
            && self.funnel.violation > 0.0
            && errors.is_trusted(self.tolerance)
        {
            for relaxation in [0.0, 1.0] {
                self.subproblem.relaxation = relaxation;
                self.has_step = self.solve_afresh(iterate, curvatures)?;
                errors = self.measure(iterate, stationarity)?;
                if errors.is_promising(self.tolerance) {
                    break;
                }
            }
        }
        if self.has_step && errors.is_promising(self.tolerance) && errors.step > self.tolerance {
            let length = self.subproblem.length();
            let force =
                self.subproblem.bend(iterate)? / length + self.subproblem.regularisation * length;
            errors.is_step_noise = force <= SLOPE_NOISE * iterate.size();
        }
        // A prox's subgradient goes with the iterate's weights, and the step with the subproblem's.
        // Under constraints they need not be unique, and then only the residual can tell.
        let may_differ = iterate.is_constrained() && errors.stationarity == 0.0;
        if self.has_step && iterate.is_coupled() && !may_differ {
            let distance = self.subproblem.multipliers.distance(&iterate.weights);
            errors.step = errors.step.max(distance.min(ROUNDED_STEP));
        }
        // While its steps gain anything, a run does not end above its start.
        if self.has_risen(iterate, VALUE_NOISE) {
            errors.step = errors.step.max(ROUNDED_STEP);
        }
        Ok(errors)
    }

    /// Whether the subproblem's weights are far from those of the metric, in which their slopes may pass
    /// for noise. That is no matter once all that is at stake is lost in the rounding of what was gained.
    fn has_turned(&self, iterate: &Iterate) -> bool {
        self.subproblem.multipliers.distance(&iterate.weights) > TURNED
            && iterate.metric.stake > f64::EPSILON * iterate.total_fall()
            && !iterate.is_coupled()
    }

    /// Builds the program and solves it, in the restoration phase if the other has no solution.
    /// Returns whether there is a step.
    fn solve_afresh(&mut self, iterate: &mut Iterate, curvatures: &mut Curvatures) -> Result<bool> {
        self.set_goal(iterate, curvatures);
        let mut outcome = self.subproblem.solve_afresh(iterate, &self.funnel)?;
        // Rows that can barely be met have multipliers that leave the goal no weight.
        if outcome == Outcome::Solved && !self.subproblem.has_multipliers(iterate) {
            outcome = Outcome::Inconsistent;
        }
        if outcome == Outcome::Inconsistent && iterate.phase == Phase::Optimality {
            if self.subproblem.constraints.violation() > self.tolerance {
                self.enter(Phase::Restoration, iterate, curvatures)?;
                return self.solve_afresh(iterate, curvatures);
            }
            // What is left of the violation is the constraints' disagreement.
            self.subproblem.relaxation = 0.0;
            outcome = self.subproblem.solve_afresh(iterate, &self.funnel)?;
        }
        Ok(outcome == Outcome::Solved && self.subproblem.has_multipliers(iterate))
    }

    /// Gives the subproblem the objectives' curvatures and offsets.
    fn set_goal(&mut self, iterate: &Iterate, curvatures: &mut Curvatures) {
        curvatures.tie(&iterate.goal);
        let mean = crate::kernels::dot(&curvatures.values, &iterate.weights.goal);
        // Steps through infeasible points may raise an objective. The start is then the reference.
        let has_risen = self.has_risen(iterate, VALUE_NOISE);
        let Subproblem { curvatures: own, offsets, .. } = &mut self.subproblem;
        for (i, (to, offset)) in own.iter_mut().zip(offsets.iter_mut()).enumerate() {
            *to = curvatures.values[i] / mean;
            *offset = match &iterate.goal {
                Goal::Towards { reference, .. } => iterate.point.value(i) - reference[i],
                Goal::Descent if has_risen => iterate.point.value(i) - iterate.start_values[i],
                _ => 0.0,
            };
        }
        let level =
            offsets.iter().zip(&*own).map(|(offset, own)| offset / own).fold(f64::MIN, f64::max);
        offsets
            .iter_mut()
            .zip(&*own)
            .for_each(|(offset, own)| *offset = (*offset / own - level) * own);
    }

    /// The size of the weighted objectives and of their terms. The metric plays next to no part, since
    /// huge multipliers would make that huge too.
    fn goal_size(&self, iterate: &Iterate, weights: &Weights) -> f64 {
        let Iterate { here, point, anatomy, .. } = iterate;
        let lengths = |j: usize| self.subproblem.units.known_length(iterate, j);
        let own = |(i, weight): (usize, &f64)| {
            let terms =
                here.gradient(i).iter().enumerate().map(|(j, slope)| slope.abs() * lengths(j));
            let (swing, values) =
                (iterate.swing(i), point.smooth[i].abs() + point.penalties[i].abs());
            weight * (terms.sum::<f64>().min(swing) + f64::EPSILON * swing + values)
        };
        let kinks =
            |(j, x): (usize, &f64)| anatomy.sides::<1>(&weights.goal, j, &[*x]).size[0] * x.abs();
        let kinks = point.x.iter().enumerate().filter(|_| anatomy.has_terms()).map(kinks);
        weights.goal.iter().enumerate().map(own).chain(kinks).sum()
    }

    fn measure(
        &mut self,
        iterate: &mut Iterate,
        stationarity: &mut Stationarity,
    ) -> Result<Errors> {
        let Subproblem { constraints, multipliers, .. } = &self.subproblem;
        let violation = constraints.violation();
        if !self.has_step {
            return Ok(Errors { violation, ..Errors::unconstrained([1.0; 2], 1.0) });
        }
        let moves = self.subproblem.step().iter().zip(&self.subproblem.hessian.scales);
        let length = norm_in(&iterate.metric.steps, moves.map(|(step, scale)| step * scale));
        let past = norm_in(&iterate.metric.steps, iterate.metric.largest.iter().copied());
        let step = if length == 0.0 { 0.0 } else { length / (iterate.size() + MEMORY * past) };
        // The subgradient of a prox goes with the weights that it was found for.
        let (is_by_prox, own) = (iterate.is_coupled(), take(&mut iterate.weights));
        let weights = if is_by_prox { &own } else { multipliers };
        let wanted = (step <= self.tolerance || self.is_idle).then_some(self.tolerance);
        let scales =
            if constraints.0.is_empty() { &[][..] } else { &self.subproblem.hessian.scales };
        let shares = stationarity.measure(iterate, weights, is_by_prox, scales, wanted);
        let size = self.goal_size(iterate, weights);
        let (complementarity, worth) =
            (constraints.complementarity(weights), constraints.worth(weights));
        iterate.weights = own;
        let size = size + f64::EPSILON * iterate.total_fall().abs();
        let slack = iterate.slack();
        let sensitivity = if worth == 0.0 { 0.0 } else { worth / size };
        Ok(Errors {
            violation,
            complementarity: complementarity.max(slack),
            slack,
            sensitivity,
            ..Errors::unconstrained(shares?, step)
        })
    }
}
