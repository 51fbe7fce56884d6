//! A run's state as the user sees it: in the user's signs, and with weights that sum to 1.

use super::face::CONTRADICTION;
use super::iteration::Iteration;
use super::observer::Iterate;
use super::solution::{Evaluations, Solution};
use super::status::{Setting, Status};
use crate::error::Result;
use crate::memory::{copy_of, zeros};

pub(super) struct Report {
    values: Vec<f64>,
    weights: Vec<f64>,
    curvatures: Vec<f64>,
}

impl Report {
    pub(super) fn new(m: usize) -> Result<Self> {
        Ok(Self { values: zeros(m)?, weights: zeros(m)?, curvatures: zeros(m)? })
    }

    /// `warm` is the solution that a run starts from, until it has taken a step.
    pub(super) fn renew(&mut self, run: &Iteration, warm: Option<&Solution>) {
        let (site, curvatures) = (&run.site, &run.search.curvatures);
        let total = total_weight(run);
        // A curvature is relative to the metric. Its largest entry makes that a plain one.
        let stiffest = match curvatures.is_adaptive() {
            true => site
                .metric
                .diagonal
                .iter()
                .fold(0.0, |most, &entry| if entry > most { entry } else { most }),
            false => 1.0,
        };
        for (i, estimate) in curvatures.estimates().enumerate() {
            self.values[i] = site.point.value(i);
            self.weights[i] = site.weights.all[i] / total;
            self.curvatures[i] = match warm.filter(|_| curvatures.is_adaptive()) {
                Some(warm) => warm.curvatures[i],
                None => (estimate * stiffest).clamp(f64::MIN_POSITIVE, f64::MAX),
            };
        }
        site.oracle.evaluator.problem.show(&mut self.values);
    }

    pub(super) fn iterate<'a>(&'a self, run: &'a Iteration) -> Iterate<'a> {
        let oracle = &run.site.oracle;
        let jacobians = oracle.counts.jacobians + oracle.evaluator.extra_jacobians;
        Iterate {
            iterations: run.iterations,
            x: &run.site.point.x,
            values: &self.values,
            weights: &self.weights,
            criticality: run.ending.criticality,
            curvatures: &self.curvatures,
            evaluations: Evaluations { jacobians, ..oracle.counts },
        }
    }

    pub(super) fn solution(&self, run: &Iteration, status: Status) -> Result<Solution> {
        let (site, m) = (&run.site, self.values.len());
        let (problem, total) = (site.oracle.evaluator.problem, total_weight(run));
        let violation = |k: usize| match site.point.smooth[m + k] {
            value if problem.is_equation(k) => value.abs(),
            value => value.max(0.0),
        };
        let allowed =
            if status == Status::Infeasible { CONTRADICTION } else { run.options.tolerance };
        let is_violated = |&k: &usize| {
            let size = site.here.change_to(m + k, &site.here.center)[1];
            status != Status::Converged && violation(k) > allowed * size
        };
        let constraints = 0..problem.num_constraints();
        Ok(Solution {
            x: copy_of(&site.point.x)?,
            values: self.values.clone(),
            weights: self.weights.clone(),
            iterations: run.iterations,
            status,
            criticality: run.ending.criticality,
            curvatures: self.curvatures.clone(),
            evaluations: self.iterate(run).evaluations,
            multipliers: site.weights.all[m..]
                .iter()
                .map(|multiplier| multiplier / total)
                .collect(),
            violation: constraints.clone().map(violation).fold(0.0, f64::max),
            violated: constraints.filter(is_violated).collect(),
            setting: Setting {
                has_given_step: run.options.step.is_some(),
                is_by_hand: problem.is_by_hand,
            },
        })
    }
}

fn total_weight(run: &Iteration) -> f64 {
    run.site.weights.all[..run.site.num_objectives()].iter().sum()
}
