//! Whether a trial point is taken: its actual reduction beside the predicted one.

use super::funnel::Funnel;
use super::subproblem::Subproblem;
use crate::error::Result;
use crate::solver::feasibility::{Constraint, Source};
use crate::solver::goal::Goal;
use crate::solver::iterate::{Iterate, Phase, Point};
use crate::solver::progress::Stride;
use crate::solver::rounding::{CAUCHY_NOISE, Change, Changes, VALUE_NOISE};

/// The share of the predicted reduction that a step must achieve (Armijo).
const SUFFICIENT: f64 = 1e-4;
/// A step under this share of x is too short for the gradients to say more than the model does.
const SHORT: f64 = 1e-4;
/// A violation of this share of a constraint's terms is no rounding error.
const CLEARLY_BROKEN: f64 = 1e-12;
/// Linear constraints that are broken by this share of their terms are still being reached.
const UNREACHED: f64 = 1e-6;

/// What the subproblem expects of its step.
#[derive(Clone, Copy)]
pub(super) struct Prediction {
    /// The reductions of the goal and of the violation, to first order.
    pub(super) reduction: f64,
    pub(super) repair: f64,
    /// dᵀHd and ‖d‖.
    pub(super) bend: f64,
    pub(super) length: f64,
}

impl Prediction {
    pub(super) fn of(
        subproblem: &mut Subproblem,
        iterate: &mut Iterate,
        funnel: &Funnel,
    ) -> Result<Self> {
        let (m, bend) = (iterate.num_objectives(), subproblem.bend(iterate)?);
        let left =
            funnel.measure(&subproblem.constraints, |k, own| own.value + subproblem.change(m + k));
        Ok(Self {
            reduction: subproblem.reduction(iterate, |i| subproblem.change(i)),
            repair: funnel.violation - left,
            bend,
            length: subproblem.length(),
        })
    }

    /// The reduction of whatever the phase is lowering.
    pub(super) fn gain(&self, phase: Phase) -> f64 {
        if phase == Phase::Optimality { self.reduction } else { self.repair }
    }

    /// The switching condition: whether the step is for the goal's sake, and not the constraints'.
    pub(super) fn serves_goal(&self, iterate: &Iterate, funnel: &Funnel) -> bool {
        funnel.violation == 0.0 || self.reduction >= iterate.metric.stake * funnel.violation.powi(2)
    }
}

/// How a change of values is read, given their rounding.
#[derive(Clone, Copy)]
enum Reading {
    Least,
    Plain,
    Most,
    /// The most, if terms cancel inside the functions.
    Conceivable,
}

pub(super) struct Trial {
    /// z. Once it has been taken, this is the point before it.
    pub(super) point: Point,
    pub(super) changes: Changes,
    /// By how much each row of the subproblem missed its function.
    pub(super) corrections: Vec<f64>,
    pub(super) violation: f64,
    /// Where an operator couples variables, the subgradient at z.
    pub(super) subgradient: Vec<f64>,
    length: f64,
}

impl Trial {
    pub(super) fn new(iterate: &Iterate) -> Result<Self> {
        let (n, functions) = (iterate.point.x.len(), iterate.point.smooth.len());
        Ok(Self {
            point: Point::new(n, iterate.num_objectives(), functions)?,
            changes: Changes::new(functions)?,
            corrections: crate::memory::zeros(iterate.num_objectives() + functions)?,
            violation: 0.0,
            subgradient: crate::memory::zeros(if iterate.is_coupled() { n } else { 0 })?,
            length: 0.0,
        })
    }

    /// Goes to x + `stretch`·d and evaluates the functions. Returns whether all is finite.
    pub(super) fn evaluate(
        &mut self,
        iterate: &mut Iterate,
        subproblem: &mut Subproblem,
        funnel: &Funnel,
        stretch: f64,
    ) -> Result<bool> {
        let Point { x: z, smooth, penalties } = &mut self.point;
        subproblem.write_point(iterate, stretch, z);
        penalties.fill(0.0);
        if iterate.is_coupled() {
            if !subproblem.retract(iterate, z, &mut self.subgradient)? {
                return Ok(false);
            }
            iterate.oracle.mark_strays(z, penalties);
        }
        iterate.oracle.evaluator.add_penalties(z, penalties);
        if !iterate.oracle.values(z, smooth)? || !penalties.iter().all(|value| value.is_finite()) {
            return Ok(false);
        }
        self.length = stretch * subproblem.length();
        for (k, change) in self.changes.each.iter_mut().enumerate() {
            let ([linear, moved], here) = (iterate.here.change_to(k, z), &iterate.here);
            let form =
                subproblem.curvatures.get(k).map_or(0.0, |own| own * here.center_norm.powi(2));
            *change = Change::new([here.values[k], smooth[k]], linear, [moved, form]);
        }
        if stretch == 1.0 {
            self.find_corrections(iterate, subproblem);
        }
        self.violation =
            funnel.measure(&subproblem.constraints, |_, own| own.value_at(iterate, &self.point));
        Ok(self.violation.is_finite()
            && self.changes.each.iter().all(|change| change.bend.is_finite()))
    }

    /// Compares the trial with the subproblem's solution, which must be the one that gave it.
    fn find_corrections(&mut self, iterate: &Iterate, subproblem: &Subproblem) {
        let m = iterate.num_objectives();
        for k in 0..m + subproblem.constraints.0.len() {
            let Some(function) = subproblem.function_of(k) else { break };
            let [change, error] = if function < m {
                self.change(iterate, function)
            } else {
                [self.changes.each[function].total(), 0.0]
            };
            let correction = change - subproblem.change(k);
            self.corrections[k] = if correction.abs() > self.changes.each[function].noise + error {
                correction
            } else {
                0.0
            };
        }
    }

    /// Extends the corrections to the rows of the kinks. That takes one more evaluation.
    pub(super) fn correct_for_kinks(
        &mut self,
        iterate: &mut Iterate,
        subproblem: &mut Subproblem,
    ) -> Result<()> {
        let Subproblem { exposure, hessian, qp, .. } = subproblem;
        let excesses = exposure.correct(iterate, &hessian.scales, qp, &self.point.x)?;
        let rows = 0..iterate.num_objectives() + subproblem.constraints.0.len();
        for (k, function) in rows.map_while(|k| Some((k, subproblem.function_of(k)?))) {
            self.corrections[k] -= excesses[function];
        }
        Ok(())
    }

    /// The change of F_i, and the error of its penalty.
    fn change(&self, iterate: &Iterate, i: usize) -> [f64; 2] {
        let (from, to) = (iterate.point.penalties[i], self.point.penalties[i]);
        let least = if iterate.is_coupled() && iterate.is_constrained() {
            CAUCHY_NOISE
        } else {
            VALUE_NOISE
        };
        let accuracy = least.max(iterate.oracle.evaluator.prox.accuracy());
        // A prox that couples variables places them only to its accuracy over them all.
        let misplaced = if iterate.is_coupled() { iterate.swing(i) } else { 0.0 };
        [
            self.changes.each[i].total() + (to - from),
            accuracy * (from.abs().max(to.abs()) + misplaced),
        ]
    }

    /// How far the goal has fallen.
    fn reduction(&self, iterate: &Iterate, subproblem: &Subproblem, reading: Reading) -> f64 {
        subproblem.reduction(iterate, |i| {
            let ([change, error], Change { noise, doubt, .. }) =
                (self.change(iterate, i), self.changes.each[i]);
            // The program meets its rows only to the rounding of the whole step.
            let error = error + subproblem.qp.row_noise(i);
            match reading {
                Reading::Least => change + (noise + error),
                Reading::Plain => change,
                Reading::Most => change - (noise + error),
                Reading::Conceivable => change - (doubt + error).min(f64::MAX),
            }
        })
    }

    pub(super) fn is_acceptable(
        &mut self,
        iterate: &mut Iterate,
        subproblem: &Subproblem,
        funnel: &Funnel,
        prediction: &Prediction,
    ) -> Result<bool> {
        let repairs = funnel.violation - self.violation
            >= SUFFICIENT * prediction.repair.max(0.0) - self.violation_noise(subproblem, funnel);
        Ok(if subproblem.constraints.linear_violation() > UNREACHED {
            // Every step takes its share of the way to them, so it need only stay in the domain.
            true
        } else if iterate.phase == Phase::Restoration {
            repairs
        } else if prediction.serves_goal(iterate, funnel) {
            funnel.admits(self.violation)
                && self.reduces(iterate, subproblem, prediction)?
                && !self.climbs(iterate)
        } else {
            funnel.is_inside(self.violation)
                && (repairs || self.reduction(iterate, subproblem, Reading::Plain) > 0.0)
        })
    }

    /// What the step gained, less what its violation costs at the multipliers, and the rounding of that.
    pub(super) fn merit(
        &self,
        iterate: &Iterate,
        subproblem: &Subproblem,
        funnel: &Funnel,
    ) -> [f64; 2] {
        if iterate.phase == Phase::Restoration {
            return [funnel.violation - self.violation, self.violation_noise(subproblem, funnel)];
        }
        let cost = |own: &Constraint| {
            let rise = own.excess(own.value_at(iterate, &self.point)) - own.excess(own.value);
            own.multiplier(&subproblem.multipliers).abs() * rise
        };
        let gain = self.reduction(iterate, subproblem, Reading::Plain);
        let least = self.reduction(iterate, subproblem, Reading::Least);
        [gain - subproblem.constraints.0.iter().map(cost).sum::<f64>(), gain - least]
    }

    fn violation_noise(&self, subproblem: &Subproblem, funnel: &Funnel) -> f64 {
        let noise = |(k, own): (usize, &Constraint)| match own.source {
            Source::Function(at) if own.excess(own.value) > 0.0 => {
                funnel.weight(k) * self.changes.each[at].noise
            }
            _ => 0.0,
        };
        subproblem.constraints.0.iter().enumerate().map(noise).sum()
    }

    /// Whether the allowances for rounding have added up to a rise above the start, in a run that never
    /// leaves the feasible set.
    fn climbs(&self, iterate: &Iterate) -> bool {
        let is_below = |point: &Point| {
            self.changes.keep_below_start(iterate, |i| point.value(i) - self.change(iterate, i)[1])
        };
        !iterate.is_constrained() && !is_below(&self.point) && is_below(&iterate.point)
    }

    /// Armijo's test. Where rounding keeps the values from deciding it, the gradients at z do, and
    /// then they give the corrections too.
    fn reduces(
        &mut self,
        iterate: &mut Iterate,
        subproblem: &Subproblem,
        prediction: &Prediction,
    ) -> Result<bool> {
        // The model foretells a rise only where it repairs what rounding has left of a violation.
        let rise = (2.0 * prediction.reduction).max(-CLEARLY_BROKEN * iterate.metric.stake);
        let needed = (SUFFICIENT * prediction.reduction).min(rise);
        if self.reduction(iterate, subproblem, Reading::Most) >= needed {
            let is_sure = self.reduction(iterate, subproblem, Reading::Least) >= needed;
            if is_sure || self.length <= SHORT * iterate.size() {
                return Ok(true);
            }
        } else if self.reduction(iterate, subproblem, Reading::Conceivable) < needed {
            return Ok(false);
        }
        if !self.changes.consult_gradients(iterate, &self.point.x)? {
            return Ok(false);
        } else if self.length > 0.0 {
            self.find_corrections(iterate, subproblem);
        }
        Ok(self.reduction(iterate, subproblem, Reading::Most) >= needed)
    }

    /// Makes z the iterate's point.
    pub(super) fn take(
        &mut self,
        iterate: &mut Iterate,
        subproblem: &Subproblem,
        funnel: &Funnel,
    ) -> Stride {
        let mut stride = Stride { length: self.length, ..Stride::default() };
        if iterate.phase == Phase::Optimality {
            for (i, weight) in subproblem.multipliers.goal.iter().enumerate() {
                let fall = iterate.point.value(i) - self.point.value(i);
                let noise = self.changes.each[i].noise + self.change(iterate, i)[1];
                // In a descent all fall together, so one whose values are too coarse to show it hides nothing.
                if fall.abs() > noise || !matches!(iterate.goal, Goal::Descent) {
                    stride.fall += weight * fall;
                    stride.noise += weight * noise;
                }
            }
        }
        // The rounding of x itself makes this much of a value near a minimum.
        stride.noise += (VALUE_NOISE * iterate.here.center_norm).powi(2);
        if subproblem.constraints.violation() > CLEARLY_BROKEN {
            stride.violation = Some(self.violation + self.violation_noise(subproblem, funnel));
        }
        std::mem::swap(&mut iterate.point, &mut self.point);
        iterate.subgradient.clone_from(&self.subgradient);
        stride
    }
}
