//! The second half of an iteration: a step that is accepted, and the regularisation for the next.

use std::mem::take;

use super::Newton;
use super::acceptance::{Prediction, Trial};
use super::subproblem::{LEAST_REGULARISATION, Subproblem, Variant};
use crate::error::Result;
use crate::qp::Outcome;
use crate::solver::curvature::Curvatures;
use crate::solver::goal::Goal;
use crate::solver::iterate::{Iterate, Phase};
use crate::solver::metric::usable;
use crate::solver::progress::Stride;
use crate::solver::rounding::VALUE_NOISE;

/// Each refusal shortens the step by this factor, and this many leave nothing of it.
const SHRINKING: f64 = 4.0;
const MAX_REFUSALS: usize = 40;
/// The most second-order corrections of one step.
const CORRECTIONS: usize = 6;
/// A step that may repair only this share of the violation calls for a restoration.
const LEAST_RELAXATION: f64 = 1e-4;
/// After a step that is taken at once, σ falls by a factor in this range.
const RELIEF: [f64; 2] = [1e-4, 1.0 / 3.0];
/// A step that gains this many times what its model foretold is tried at twice its length.
const UNDERESTIMATED: f64 = 1.1;
/// A regularisation that costs under this share of the gain has not shortened the step.
const SLIGHT: f64 = 1e-9;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Verdict {
    Accepted,
    Refused,
    /// Some function is not finite there.
    Outside,
}

impl Newton {
    /// Takes the subproblem's step, or a shorter one. Returns `None` if none is acceptable.
    pub(in crate::solver) fn accept(
        &mut self,
        iterate: &mut Iterate,
        curvatures: &mut Curvatures,
    ) -> Result<Option<Stride>> {
        let may_restore = iterate.phase == Phase::Optimality
            && self.subproblem.constraints.violation() > self.tolerance;
        let mut refusals = 0;
        self.bends.fill(0.0);
        while refusals < MAX_REFUSALS {
            let prediction = Prediction::of(&mut self.subproblem, iterate, &self.funnel)?;
            let verdict = self.try_step(iterate, &prediction, None)?;
            if verdict == Verdict::Accepted {
                let was_damped = self.subproblem.regularisation > LEAST_REGULARISATION;
                self.follow_bends(iterate, curvatures, &prediction);
                // A step that gains nothing is left to the restoration or the paper's step, if either can be had.
                let is_futile = prediction.gain(iterate.phase)
                    <= VALUE_NOISE * iterate.metric.stake
                    && self.trial.violation >= self.funnel.violation;
                if refusals > 0 && is_futile && (may_restore || !iterate.needs_newton()) {
                    break;
                } else if refusals == 0 {
                    let factor = self.relief(&prediction);
                    self.extrapolate(iterate, &prediction)?;
                    let Subproblem { regularisation, relaxation, .. } = &mut self.subproblem;
                    *regularisation = (factor * *regularisation).max(LEAST_REGULARISATION);
                    *relaxation =
                        if *relaxation > 0.0 { (SHRINKING * *relaxation).min(1.0) } else { 1.0 };
                }
                let stride = self.take_step(iterate, &prediction);
                return Ok(Some(Stride { was_shortened: refusals > 0, was_damped, ..stride }));
            } else if verdict == Verdict::Outside && iterate.keeps_off_edges(&self.trial.point.x)? {
                self.subproblem.load(iterate, &self.funnel)?;
            } else {
                self.restrain(iterate, &prediction);
                if verdict == Verdict::Refused {
                    self.note_bends(&prediction);
                }
                refusals += 1;
            }
            let is_hopeless = self.subproblem.relaxation <= LEAST_RELAXATION
                && !prediction.serves_goal(iterate, &self.funnel);
            let outcome = match self.subproblem.has_cauchy_step {
                _ if may_restore && is_hopeless => break,
                true => self.subproblem.solve_afresh(iterate, &self.funnel)?,
                false => self.subproblem.solve(iterate, &self.funnel, Variant::default())?,
            };
            if outcome != Outcome::Solved {
                break;
            }
        }
        self.relax();
        if may_restore {
            self.enter(Phase::Restoration, iterate, curvatures)?;
        }
        Ok(None)
    }

    fn note_bends(&mut self, prediction: &Prediction) {
        for (bend, &correction) in
            self.bends.iter_mut().zip(&self.trial.corrections).filter(|pair| *pair.1 != 0.0)
        {
            *bend = usable(correction / prediction.length / prediction.length).unwrap_or(0.0);
        }
    }

    /// In a descent, puts the L_i in the ratios of the objectives' bends over the trial step, so that
    /// the next lowers each alike.
    fn follow_bends(
        &mut self,
        iterate: &Iterate,
        curvatures: &mut Curvatures,
        prediction: &Prediction,
    ) {
        if iterate.phase == Phase::Optimality
            && matches!(iterate.goal, Goal::Descent)
            && !self.has_risen(iterate, VALUE_NOISE)
        {
            self.note_bends(prediction);
            let bend = |i: usize| self.bends[i] * prediction.length * prediction.length;
            curvatures.follow(&self.subproblem.multipliers.goal, bend, 0.5 * prediction.bend);
        }
    }

    /// Tries the subproblem's step, and then second-order corrections (Fletcher, 1982), for as long
    /// as each halves what the step falls short by.
    pub(super) fn try_step(
        &mut self,
        iterate: &mut Iterate,
        prediction: &Prediction,
        pull: Option<&[f64]>,
    ) -> Result<Verdict> {
        let Self { subproblem, funnel, trial, .. } = self;
        // From a feasible point a step that promises nothing is noise. Its multipliers still count.
        let is_null = funnel.violation == 0.0
            && pull.is_none()
            && prediction.reduction < -VALUE_NOISE * iterate.metric.stake
            && iterate.is_coupled();
        if !trial.evaluate(iterate, subproblem, funnel, if is_null { 0.0 } else { 1.0 })? {
            return Ok(Verdict::Outside);
        } else if trial.is_acceptable(iterate, subproblem, funnel, prediction)? {
            return Ok(Verdict::Accepted);
        }
        let length = subproblem.length();
        let has_curved_rows = iterate.needs_newton()
            || iterate.goal.weights().is_none() && iterate.num_objectives() > 1;
        let (before, mut verdict) = (subproblem.regularisation, Verdict::Refused);
        let shortfalls = |trial: &Trial, iterate: &Iterate, subproblem: &Subproblem| {
            [
                prediction.gain(iterate.phase) - trial.merit(iterate, subproblem, funnel)[0],
                trial.violation,
            ]
        };
        for _ in (0..CORRECTIONS).filter(|_| has_curved_rows) {
            let last = shortfalls(trial, iterate, subproblem);
            if iterate.kinks.len() > 0 {
                trial.correct_for_kinks(iterate, subproblem)?;
            }
            let variant = Variant { corrections: Some(&trial.corrections), pull };
            let is_tried = subproblem.solve(iterate, funnel, variant)? == Outcome::Solved
                && subproblem.length() <= 2.0 * length
                && trial.evaluate(iterate, subproblem, funnel, 1.0)?;
            if is_tried && trial.is_acceptable(iterate, subproblem, funnel, prediction)? {
                verdict = Verdict::Accepted;
                break;
            } else if !is_tried
                || !last
                    .iter()
                    .zip(shortfalls(trial, iterate, subproblem))
                    .any(|(last, now)| now < 0.5 * last)
            {
                break;
            }
        }
        subproblem.regularisation = before;
        Ok(verdict)
    }

    /// Raises σ and lowers α after a refusal. In one dimension that shortens the step by `SHRINKING`,
    /// or brings it back to the size of x.
    fn restrain(&mut self, iterate: &Iterate, prediction: &Prediction) {
        let Subproblem { regularisation, relaxation, .. } = &mut self.subproblem;
        let curvature =
            usable(prediction.gain(iterate.phase).abs() / prediction.length / prediction.length)
                .unwrap_or(0.0);
        // A step that is only noise shows any curvature.
        let curvature = curvature.min(SHRINKING.powi(4) * (1.0 + *regularisation));
        let to_size = (curvature * prediction.length / iterate.size()).min(1.0);
        *regularisation =
            (SHRINKING * *regularisation).max((SHRINKING - 1.0) * curvature).max(to_size);
        *relaxation = (*relaxation / SHRINKING).max(LEAST_RELAXATION);
    }

    /// The factor that lowers σ towards what the model's error over an accepted step would have needed.
    fn relief(&self, prediction: &Prediction) -> f64 {
        let Subproblem { regularisation, hessian, .. } = &self.subproblem;
        let bends = self.trial.changes.each.iter().zip(&hessian.weights);
        let (bend, noise) = bends.fold((0.0, 0.0), |(bend, noise), (change, weight)| {
            (bend + weight * change.bend, noise + weight.abs() * change.noise)
        });
        let needed = (2.0 * (bend - noise) - prediction.bend) / prediction.length.powi(2);
        usable(needed)
            .map_or(RELIEF[0], |needed| (needed / regularisation).clamp(RELIEF[0], RELIEF[1]))
    }

    /// Lengthens a step that gained more than its model foretold, for as long as that pays.
    ///
    /// Where σ held it back, the regularisation is centred at twice the step, which lengthens it only
    /// along the directions of little or negative curvature. Where the curvature fades along it, as
    /// for eˣ or x⁴, it is doubled.
    fn extrapolate(&mut self, iterate: &mut Iterate, prediction: &Prediction) -> Result<()> {
        let foretold = prediction.gain(iterate.phase) - 0.5 * prediction.bend;
        let restraint = self.subproblem.regularisation * prediction.length.powi(2);
        let is_held_back = restraint > prediction.bend && restraint > SLIGHT * foretold;
        let [mut best, noise] = self.trial.merit(iterate, &self.subproblem, &self.funnel);
        let needed = if is_held_back { 1.0 / UNDERESTIMATED } else { UNDERESTIMATED };
        let is_for_gain =
            iterate.phase == Phase::Restoration || prediction.serves_goal(iterate, &self.funnel);
        if foretold <= 0.0
            || best - noise < needed * foretold
            || !is_for_gain
            || iterate.is_coupled()
        {
            return Ok(());
        }
        let (mut way, mut stretch) = (take(&mut self.way), 1.0);
        let regularisation = self.subproblem.regularisation;
        self.multipliers.copy_from(&self.subproblem.multipliers);
        for _ in 0..f64::MANTISSA_DIGITS {
            std::mem::swap(&mut self.trial, &mut self.best);
            let is_valid = if is_held_back {
                way.clear();
                way.extend(self.subproblem.step().iter().map(|step| 2.0 * regularisation * step));
                let variant = Variant { pull: Some(&way), corrections: None };
                self.subproblem.solve(iterate, &self.funnel, variant)? == Outcome::Solved
                    && self.try_step(iterate, prediction, Some(&way))? == Verdict::Accepted
            } else {
                stretch *= 2.0;
                self.trial.evaluate(iterate, &mut self.subproblem, &self.funnel, stretch)?
            };
            // Only a step that was solved for may bend away from smooth constraints. Linear ones break
            // where a flight is so long that its rounding does it.
            let is_valid = is_valid
                && (is_held_back && iterate.is_constrained()
                    || self.trial.violation <= self.best.violation.max(self.funnel.violation));
            let [merit, noise] = self.trial.merit(iterate, &self.subproblem, &self.funnel);
            if !is_valid || merit - noise <= best || self.subproblem.regularisation > regularisation
            {
                std::mem::swap(&mut self.trial, &mut self.best);
                break;
            }
            best = merit;
        }
        self.subproblem.multipliers.copy_from(&self.multipliers);
        (self.way, self.subproblem.regularisation) = (way, regularisation);
        Ok(())
    }

    fn take_step(&mut self, iterate: &mut Iterate, prediction: &Prediction) -> Stride {
        if iterate.phase == Phase::Optimality && !prediction.serves_goal(iterate, &self.funnel) {
            self.funnel.narrow(self.trial.violation);
        }
        let stride = self.trial.take(iterate, &self.subproblem, &self.funnel);
        self.adopt_multipliers(iterate);
        stride
    }
}
