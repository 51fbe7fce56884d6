//! The regularised proximal Newton step, which under constraints is an SQP step.
//!
//! The regularisation σ follows the model's error, as in R2N (arXiv:2409.19428). A refused step is
//! solved for again with a larger σ, and with a smaller share α of the constraints' violation to
//! repair (Vardi, 1985). The funnel decides what a step must achieve, and a restoration phase takes
//! over where the linearised constraints cannot be met.

mod acceptance;
mod cauchy;
mod funnel;
mod hessian;
mod manifold;
mod saddle;
mod subproblem;
mod units;

use std::mem::take;

use acceptance::{Prediction, Trial};
use funnel::Funnel;
use manifold::Manifold;
use subproblem::{LEAST_REGULARISATION, Subproblem, Variant};

use super::curvature::Curvatures;
use super::feasibility::Source;
use super::goal::Goal;
use super::iterate::{Iterate, Phase, Weights};
use super::metric::usable;
use super::progress::Stride;
use super::rounding::{MEMORY, VALUE_NOISE};
use super::stationarity::Stationarity;
use super::termination::{Errors, ROUNDED_STEP};
use crate::error::Result;
use crate::memory::zeros;
use crate::penalty::norm_in;
use crate::qp::Outcome;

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
/// The Hessian no longer belongs to multipliers that have changed by this share.
const STALE: f64 = 0.01;
/// A residual this many times the step is due to the multipliers, and not to x.
const UNSETTLED: f64 = 1e3;
/// A restoration whose model leaves this share of the violation has found the constraints consistent.
const CONSISTENT: f64 = 1e-3;

#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    Accepted,
    Refused,
    /// Some function is not finite there.
    Outside,
}

pub(super) struct Newton {
    tolerance: f64,
    subproblem: Subproblem,
    funnel: Funnel,
    trial: Trial,
    /// The best trial so far and its multipliers, while a step is lengthened.
    best: Trial,
    multipliers: Weights,
    has_step: bool,
    /// Whether the last step gained nothing, so that rounding may be what keeps this one long.
    pub(super) is_idle: bool,
    /// Whether the run began at a feasible point, once that is known.
    began_feasible: Option<bool>,
    /// Where it began, and whether it has gone back there.
    start: Vec<f64>,
    has_restarted: bool,
    /// In a restoration, the weights of the metric. Its multipliers vanish as it succeeds.
    restoring_weights: Vec<f64>,
    /// The level of the last saddle that was left.
    last_saddle: f64,
    way: Vec<f64>,
    /// Each objective's bend over the square of the step, in the last trial long enough to show it.
    bends: Vec<f64>,
}

impl Newton {
    /// The multiply-adds that precede each step, or `None` if the problem allows no such steps.
    pub(super) fn set_up(iterate: &Iterate) -> Option<f64> {
        Manifold::work(iterate).or(iterate.is_constrained().then_some(0.0))
    }

    pub(super) fn new(iterate: &Iterate, tolerance: f64) -> Result<Self> {
        let mut newton = Self {
            tolerance,
            subproblem: Subproblem::new(iterate)?,
            funnel: Funnel::default(),
            trial: Trial::new(iterate)?,
            best: Trial::new(iterate)?,
            multipliers: iterate.weights.clone(),
            has_step: false,
            is_idle: false,
            began_feasible: None,
            start: zeros(iterate.point.x.len())?,
            has_restarted: false,
            restoring_weights: zeros(iterate.weights.all.len())?,
            last_saddle: 0.0,
            way: Vec::new(),
            bends: zeros(iterate.num_objectives())?,
        };
        newton.begin();
        Ok(newton)
    }

    pub(super) fn reserve(&mut self, iterate: &Iterate) -> Result<()> {
        crate::memory::reserve(&mut self.way, iterate.point.x.len())?;
        self.funnel.reserve(iterate.weights.all.len() + iterate.weights.rows.len())?;
        self.subproblem.reserve(iterate)
    }

    pub(super) fn begin(&mut self) {
        (self.subproblem.regularisation, self.subproblem.relaxation) = (LEAST_REGULARISATION, 1.0);
        self.subproblem.convexification = 0.0;
        self.subproblem.constraints.0.clear();
        self.subproblem.units.reset();
        (self.has_restarted, self.is_idle) = (false, false);
        self.funnel.reset();
        self.take_work();
        (self.began_feasible, self.last_saddle) = (None, f64::INFINITY);
    }

    pub(super) fn forget(&mut self) {
        self.subproblem.hessian.forget();
    }

    pub(super) fn has_step(&self) -> bool {
        self.has_step
    }

    /// Whether the last solve ran out of the work that it was allowed.
    pub(super) fn is_too_dear(&self) -> bool {
        self.subproblem.is_too_dear
    }

    /// Lets each solve that needs products of the Hessian take about so many multiply-adds.
    pub(super) fn allow(&mut self, work: f64) {
        self.subproblem.hessian.allowance = work;
    }

    /// The point that the last step left.
    pub(super) fn last_point(&self) -> &[f64] {
        &self.trial.point.x
    }

    /// The weights of the metric, unless they are the Lagrangian's.
    pub(super) fn metric_weights(&self, iterate: &Iterate) -> Option<&[f64]> {
        (iterate.phase == Phase::Restoration).then_some(&self.restoring_weights[..])
    }

    /// The multiply-adds since the last call.
    pub(super) fn take_work(&mut self) -> f64 {
        let Subproblem { qp, hessian, manifold, .. } = &mut self.subproblem;
        qp.take_work() + take(&mut hessian.work) + take(&mut manifold.spent)
    }

    /// Solves the subproblem at the iterate, and measures the errors with its multipliers.
    pub(super) fn propose(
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
        if self.has_step
            && errors.is_promising(self.tolerance)
            && (is_stale || self.subproblem.regularisation > LEAST_REGULARISATION)
        {
            if is_stale && !iterate.is_coupled() {
                self.adopt_multipliers(iterate);
                self.renew_metric(iterate, curvatures)?;
            }
            (self.subproblem.regularisation, self.subproblem.relaxation) =
                (LEAST_REGULARISATION, 1.0);
            self.has_step = self.solve_afresh(iterate, curvatures)?;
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
            errors.is_step_noise = force <= VALUE_NOISE * iterate.size();
        }
        // A prox's subgradient goes with the iterate's weights, and the step with the subproblem's.
        if self.has_step && iterate.is_coupled() {
            errors.step = errors
                .step
                .max(self.subproblem.multipliers.distance(&iterate.weights).min(ROUNDED_STEP));
        }
        // While its steps gain anything, a run does not end above its start.
        if self.has_risen(iterate, VALUE_NOISE) {
            errors.step = errors.step.max(ROUNDED_STEP);
        }
        Ok(errors)
    }

    /// Builds the program and solves it, in the restoration phase if the other has no solution.
    /// Returns whether there is a step.
    fn solve_afresh(&mut self, iterate: &mut Iterate, curvatures: &mut Curvatures) -> Result<bool> {
        self.set_goal(iterate, curvatures);
        let mut outcome = self.subproblem.solve_afresh(iterate, &self.funnel)?;
        if outcome == Outcome::Inconsistent && iterate.phase == Phase::Optimality {
            if self.subproblem.constraints.violation() > self.tolerance {
                self.enter(Phase::Restoration, iterate, curvatures)?;
                return self.solve_afresh(iterate, curvatures);
            }
            // What is left of the violation is the constraints' disagreement.
            self.subproblem.relaxation = 0.0;
            outcome = self.subproblem.solve_afresh(iterate, &self.funnel)?;
        }
        Ok(outcome == Outcome::Solved && self.subproblem.multipliers.are_usable())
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

    /// Whether the goal is worse off than at a feasible start, by this share of the objectives' size.
    fn has_risen(&self, iterate: &Iterate, share: f64) -> bool {
        let least = |i: usize| {
            iterate.point.value(i) - share * (iterate.swing(i) + iterate.start_values[i].abs())
        };
        iterate.is_constrained()
            && self.began_feasible == Some(true)
            && iterate.goal.has_risen(&iterate.start_values, least)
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
        let size =
            |(i, weight): (usize, &f64)| weight * (iterate.swing(i) + iterate.point.value(i).abs());
        let kinks = |(j, x): (usize, &f64)| {
            iterate.anatomy.sides::<1>(&weights.goal, j, &[*x]).size[0] * x.abs()
        };
        let size: f64 = weights.goal.iter().enumerate().map(size).sum::<f64>()
            + iterate
                .point
                .x
                .iter()
                .enumerate()
                .filter(|_| iterate.anatomy.has_terms())
                .map(kinks)
                .sum::<f64>();
        let (complementarity, worth) =
            (constraints.complementarity(weights), constraints.worth(weights));
        iterate.weights = own;
        let size = size + f64::EPSILON * iterate.total_fall().abs();
        let sensitivity = if worth == 0.0 { 0.0 } else { worth / size };
        Ok(Errors {
            violation,
            complementarity,
            sensitivity,
            ..Errors::unconstrained(shares?, step)
        })
    }

    /// Makes the subproblem's multipliers the iterate's.
    pub(super) fn adopt_multipliers(&mut self, iterate: &mut Iterate) {
        if !self.subproblem.multipliers.are_usable() {
            return;
        }
        iterate.weights.copy_from(&self.subproblem.multipliers);
        let factor = iterate.weights.normalize();
        iterate.subgradient.iter_mut().for_each(|entry| *entry *= factor);
    }

    fn renew_metric(&mut self, iterate: &mut Iterate, curvatures: &mut Curvatures) -> Result<()> {
        iterate.renew_metric(self.metric_weights(iterate))?;
        iterate.measure_in_metric();
        curvatures.rescale(&iterate.weights.goal, 1.0);
        self.subproblem.units.renew(iterate, &self.subproblem.constraints);
        Ok(())
    }

    fn enter(
        &mut self,
        phase: Phase,
        iterate: &mut Iterate,
        curvatures: &mut Curvatures,
    ) -> Result<()> {
        let constraints = &self.subproblem.constraints;
        (iterate.phase, self.last_saddle) = (phase, f64::INFINITY);
        iterate.weights.forget_multipliers();
        iterate.subgradient.clear();
        if phase == Phase::Restoration {
            self.funnel.begin_restoration(constraints);
            iterate.weights.all.fill(0.0);
            for (k, constraint) in constraints.0.iter().enumerate() {
                let Source::Function(at) = constraint.source else { continue };
                self.restoring_weights[at] = self.funnel.weight(k);
                if constraint.excess(constraint.value) > 0.0 {
                    iterate.weights.all[at] = self.funnel.weight(k).copysign(constraint.value);
                }
            }
        } else {
            self.funnel.narrow(self.funnel.violation);
        }
        (self.subproblem.regularisation, self.subproblem.relaxation) = (LEAST_REGULARISATION, 1.0);
        self.renew_metric(iterate, curvatures)
    }

    /// Takes the subproblem's step, or a shorter one. Returns `None` if none is acceptable.
    pub(super) fn accept(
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
                self.follow_bends(iterate, curvatures, &prediction);
                // A step that gains nothing is left to the restoration or the paper's step, if either can be had.
                let is_futile = prediction.gain(iterate.phase)
                    <= VALUE_NOISE * iterate.metric.stake
                    && self.trial.violation >= self.funnel.violation;
                if refusals > 0 && is_futile && (may_restore || !iterate.is_constrained()) {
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
                return Ok(Some(Stride { was_shortened: refusals > 0, ..stride }));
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
        (self.subproblem.regularisation, self.subproblem.relaxation) = (LEAST_REGULARISATION, 1.0);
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
    fn try_step(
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
        let has_curved_rows = iterate.is_constrained()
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
        (needed / regularisation).max(RELIEF[0]).min(RELIEF[1])
    }

    /// Lengthens a step that gained more than its model foretold, for as long as that pays.
    ///
    /// Where σ held it back, the regularisation is centred at twice the step, which lengthens it only
    /// along the directions of little or negative curvature. Where the curvature fades along it, as
    /// for eˣ or x⁴, it is doubled.
    fn extrapolate(&mut self, iterate: &mut Iterate, prediction: &Prediction) -> Result<()> {
        let is_held_back =
            self.subproblem.regularisation * prediction.length.powi(2) > prediction.bend;
        let foretold = prediction.gain(iterate.phase) - 0.5 * prediction.bend;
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
                    && self.trial.violation <= self.best.violation
            };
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
        if iterate.phase == Phase::Optimality {
            if !prediction.serves_goal(iterate, &self.funnel) {
                self.funnel.narrow(self.trial.violation);
            }
        }
        let stride = self.trial.take(iterate, &self.subproblem, &self.funnel);
        self.adopt_multipliers(iterate);
        stride
    }

    /// Whether the run goes back to its start, since steps through infeasible points have led it
    /// astray. It does so once, and then becomes feasible first and keeps to a narrow funnel.
    pub(super) fn starts_over(
        &mut self,
        iterate: &mut Iterate,
        curvatures: &mut Curvatures,
    ) -> Result<bool> {
        let is_astray = self.subproblem.constraints.violation() > self.tolerance
            || self.has_risen(iterate, ROUNDED_STEP * ROUNDED_STEP);
        if self.has_restarted
            || !iterate.is_constrained()
            || !is_astray
            || self.start == iterate.point.x
        {
            return Ok(false);
        }
        let began_feasible = self.began_feasible;
        self.begin();
        (self.has_restarted, self.began_feasible) = (true, began_feasible);
        iterate.point.x.copy_from_slice(&self.start);
        iterate.metric.reset();
        iterate.linearize(true)?;
        iterate.add_up_penalties();
        self.subproblem.constraints.measure(iterate)?;
        self.enter(Phase::Optimality, iterate, curvatures)?;
        self.funnel.renew(iterate, &self.subproblem.constraints, &self.subproblem.units)?;
        self.enter(Phase::Restoration, iterate, curvatures)?;
        self.funnel.tighten();
        Ok(true)
    }

    /// At a point that has passed the test, whether a step along negative curvature is taken. A run
    /// that comes back no lower than the last saddle stays.
    pub(super) fn leaves_saddle(&mut self, iterate: &mut Iterate) -> Result<bool> {
        let level = match iterate.phase {
            Phase::Optimality => -iterate.total_fall(),
            Phase::Restoration => self.funnel.violation,
        };
        let is_refinement = !iterate.is_coupled()
            || self.subproblem.multipliers.distance(&iterate.weights) <= self.tolerance;
        if self.has_step && is_refinement {
            iterate.weights.copy_from(&self.subproblem.multipliers);
        }
        if !self.has_step || level >= self.last_saddle || !self.finds_way_down(iterate)? {
            return Ok(false);
        }
        self.last_saddle = level - ROUNDED_STEP * iterate.metric.stake;
        self.trial.take(iterate, &self.subproblem, &self.funnel);
        iterate.weights.normalize();
        Ok(true)
    }
}
