//! A run's state as the user sees it: in the user's signs, and with weights that sum to 1.

use super::caption::Caption;
use super::curvature::Curvatures;
use super::iterate::{Iterate, Phase};
use super::multipliers::SetMultipliers;
use super::observer;
use super::solution::{Evaluations, Solution};
use super::status::{Setting, Status};
use super::termination::CONTRADICTION;
use crate::error::Result;
use crate::memory::{copy_of, zeros};

pub(super) struct Report {
    values: Vec<f64>,
    weights: Vec<f64>,
    curvatures: Vec<f64>,
    tolerance: f64,
    setting: Setting,
    of_sets: SetMultipliers,
}

impl Report {
    pub(super) fn new(m: usize, tolerance: f64, setting: Setting) -> Result<Self> {
        Ok(Self {
            values: zeros(m)?,
            weights: zeros(m)?,
            curvatures: zeros(m)?,
            tolerance,
            setting,
            of_sets: SetMultipliers::default(),
        })
    }

    /// `warm` is the solution that a run starts from, until it has taken a step.
    pub(super) fn renew(
        &mut self,
        iterate: &Iterate,
        curvatures: &Curvatures,
        warm: Option<&Solution>,
    ) {
        // A curvature is relative to the metric. Its largest entry makes that a plain one.
        let stiffest = match curvatures.is_adaptive() {
            true => iterate
                .metric
                .diagonal
                .iter()
                .fold(0.0, |most, &entry| if entry > most { entry } else { most }),
            false => 1.0,
        };
        for (i, estimate) in curvatures.estimates().enumerate() {
            self.values[i] = iterate.point.value(i);
            self.weights[i] = share(iterate, i);
            self.curvatures[i] = match warm.filter(|_| curvatures.is_adaptive()) {
                Some(warm) => warm.curvatures[i],
                None => (estimate * stiffest).clamp(f64::MIN_POSITIVE, f64::MAX),
            };
        }
        iterate.oracle.evaluator.problem.show(&mut self.values);
    }

    pub(super) fn iterate<'a>(&'a self, iterate: &'a Iterate) -> observer::Iterate<'a> {
        let oracle = &iterate.oracle;
        let jacobians = oracle.counts.jacobians + oracle.evaluator.extra_jacobians;
        observer::Iterate {
            iterations: iterate.iterations,
            x: &iterate.point.x,
            values: &self.values,
            weights: &self.weights,
            criticality: iterate.criticality,
            curvatures: &self.curvatures,
            evaluations: Evaluations { jacobians, ..oracle.counts },
        }
    }

    pub(super) fn solution(&self, iterate: &Iterate, status: Status) -> Result<Solution> {
        let (problem, m) = (iterate.oracle.evaluator.problem, self.values.len());
        let violation = |k: usize| match iterate.point.smooth[m + k] {
            value if problem.is_equation(k) => value.abs(),
            value => value.max(0.0),
        };
        let allowed = if status == Status::Infeasible { CONTRADICTION } else { self.tolerance };
        let is_violated = |&k: &usize| {
            let size = iterate.here.change_to(m + k, &iterate.here.center)[1];
            status != Status::Converged && violation(k) > allowed * size
        };
        let constraints = 0..problem.num_constraints();
        let [row_multipliers, bound_multipliers] = match status {
            Status::Converged => self.of_sets.at(iterate, !self.setting.has_given_step)?,
            _ => Default::default(),
        };
        Ok(Solution {
            x: copy_of(&iterate.point.x)?,
            values: self.values.clone(),
            weights: self.weights.clone(),
            iterations: iterate.iterations,
            status,
            criticality: iterate.criticality,
            curvatures: self.curvatures.clone(),
            evaluations: self.iterate(iterate).evaluations,
            multipliers: constraints.clone().map(|k| share(iterate, m + k)).collect(),
            violation: constraints.clone().map(violation).fold(0.0, f64::max),
            violated: constraints.filter(is_violated).collect(),
            row_multipliers,
            bound_multipliers,
            setting: Setting { minds_kinks: iterate.kinks.are_minded, ..self.setting },
            caption: Caption(problem.labels.clone()),
        })
    }
}

/// A function's weight over those of all the objectives. The multipliers of a restoration belong
/// to another problem, so they are not shown.
fn share(Iterate { weights, phase, .. }: &Iterate, function: usize) -> f64 {
    let shown = if *phase == Phase::Optimality { &weights.all } else { &weights.goal };
    shown.get(function).map_or(0.0, |own| own / shown[..weights.goal.len()].iter().sum::<f64>())
}
