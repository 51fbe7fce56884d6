//! The regularised proximal Newton step, which under constraints is an SQP step.
//!
//! The regularisation σ follows the model's error, as in R2N (arXiv:2409.19428). A refused step is
//! solved for again with a larger σ, and with a smaller share α of the constraints' violation to
//! repair (Vardi, 1985). The funnel decides what a step must achieve, and a restoration phase takes
//! over where the linearised constraints cannot be met.

mod acceptance;
mod cauchy;
mod coupled;
mod exposure;
mod funnel;
mod hessian;
mod load;
mod manifold;
mod proposal;
mod saddle;
mod step;
mod subproblem;
mod units;

use std::mem::take;

use acceptance::Trial;
use funnel::Funnel;
use manifold::Manifold;
use subproblem::{LEAST_REGULARISATION, Subproblem};

use super::curvature::Curvatures;
use super::feasibility::Source;
use super::iterate::{Iterate, Phase};
use super::rounding::VALUE_NOISE;
use super::termination::ROUNDED_STEP;
use super::weights::Weights;
use crate::error::Result;
use crate::memory::zeros;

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
    /// The last feasible point at which the goal was no worse off than at the start.
    fallback: Vec<f64>,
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
            fallback: zeros(iterate.point.x.len())?,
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
        self.relax();
        self.subproblem.convexification = 0.0;
        self.subproblem.constraints.0.clear();
        self.subproblem.units.reset();
        (self.has_restarted, self.is_idle) = (false, false);
        self.funnel.reset();
        self.take_work();
        (self.began_feasible, self.last_saddle) = (None, f64::INFINITY);
    }

    /// Goes back to the least regularisation, and to repairing all of the violation.
    pub(super) fn relax(&mut self) {
        (self.subproblem.regularisation, self.subproblem.relaxation) = (LEAST_REGULARISATION, 1.0);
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

    /// Whether the goal is worse off than at a feasible start, by this share of the objectives' size.
    fn has_risen(&self, iterate: &Iterate, share: f64) -> bool {
        let least = |i: usize| {
            iterate.point.value(i) - share * (iterate.swing(i) + iterate.start_values[i].abs())
        };
        iterate.is_constrained()
            && self.began_feasible == Some(true)
            && iterate.goal.has_risen(&iterate.start_values, least)
    }

    /// For a run that ends without converging: from a feasible start, it is not to end worse off.
    pub(super) fn fall_back(&self, iterate: &mut Iterate) -> Result<()> {
        if self.has_risen(iterate, VALUE_NOISE) {
            iterate.point.x.copy_from_slice(&self.fallback);
            iterate.linearize(false)?;
            iterate.add_up_penalties();
            iterate.criticality = 1.0;
        }
        Ok(())
    }

    /// Makes the subproblem's multipliers the iterate's.
    fn adopt_multipliers(&mut self, iterate: &mut Iterate) {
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
        self.relax();
        self.renew_metric(iterate, curvatures)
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
}
