//! Allocating a run, checking its start, and reading off its result.

use super::curvature::Curvatures;
use super::edge::Edge;
use super::goal::Goal;
use super::iteration::{Center, Iteration, Point};
use super::linearization::{Linearization, Oracle};
use super::momentum::Momentum;
use super::observer::Iterate;
use super::options::Options;
use super::search::Tally;
use super::solution::{Evaluations, Solution, Status};
use super::stopping::StopTest;
use crate::error::{Error, Result, check_length, check_nonnegative, check_positive};
use crate::memory::{copy_of, zeros};
use crate::problem::{Problem, check_linearization, check_values};
use crate::subproblem::Subproblem;

/// Where a run begins.
#[derive(Clone, Copy)]
pub(crate) struct Start<'a> {
    pub(crate) x: &'a [f64],
    /// A solution nearby, whose weights and curvatures the run starts with.
    pub(crate) warm: Option<&'a Solution>,
}

impl<'a> Start<'a> {
    pub(crate) fn cold(x: &'a [f64]) -> Self {
        Self { x, warm: None }
    }

    pub(crate) fn warm(solution: &'a Solution) -> Self {
        Self { x: &solution.x, warm: Some(solution) }
    }

    fn check(&self, problem: &Problem) -> Result<()> {
        problem.check_point("the start", self.x)?;
        let Some(Solution { weights, curvatures, .. }) = self.warm else { return Ok(()) };
        check_length("the warm start's weights", weights.len(), problem.num_objectives())?;
        check_length("the warm start's curvatures", curvatures.len(), problem.num_objectives())?;
        weights
            .iter()
            .try_for_each(|&weight| check_nonnegative("a warm start's weight", weight))?;
        curvatures.iter().try_for_each(|&value| check_positive("a warm start's curvature", value))
    }
}

impl<'p> Iteration<'p> {
    pub(crate) fn new(problem: &'p Problem<'p>, options: Options) -> Result<Self> {
        options.check()?;
        let evaluator = problem.evaluator()?;
        let (m, n) = (problem.num_objectives(), problem.num_variables());
        Ok(Self {
            options,
            goal: Goal::Descent,
            subproblem: Subproblem::new(m, n, problem.is_smooth(), &evaluator.prox)?,
            oracle: Oracle { evaluator, counts: Evaluations::default() },
            current: Point {
                x: zeros(n)?,
                smooth: zeros(m)?,
                penalties: zeros(m)?,
                values: zeros(m)?,
                weights: zeros(m)?,
                iterations: 0,
            },
            here: Linearization::new(m, n)?,
            before: Linearization::new(m, n)?,
            center: Center::Level,
            edge: Edge::new(n)?,
            curvatures: Curvatures::new(m, options.step)?,
            momentum: Momentum::new(&options),
            tally: Tally::new(m)?,
            stop: StopTest::new(m)?,
        })
    }

    /// Begins a run, whose course does not depend on any earlier one.
    pub(super) fn begin(&mut self, start: Start, goal: Goal) -> Result<()> {
        start.check(self.oracle.evaluator.problem)?;
        self.goal = goal;
        self.oracle.evaluator.reset();
        self.oracle.counts = Evaluations::default();
        self.place_start(start.x)?;
        self.center = Center::Level;
        self.edge.reset(&self.current.x);
        self.momentum.reset();
        self.tally.reset(&self.current, start.warm.is_some());
        self.stop.reset();
        self.choose_weights(start.warm);
        self.choose_curvatures(start.warm);
        Ok(())
    }

    /// Projects the start onto the constraints if it is outside them, and evaluates it.
    fn place_start(&mut self, x: &[f64]) -> Result<()> {
        let (point, evaluator) = (&mut self.current, &mut self.oracle.evaluator);
        point.iterations = 0;
        point.x.copy_from_slice(x);
        point.values.fill(0.0);
        point.penalties.fill(0.0);
        evaluator.prox.add_indicators(x, &mut point.values);
        let is_outside = point.values.iter().any(|value| !value.is_finite());
        if is_outside && !evaluator.apply_prox(&point.penalties, &mut point.x) {
            let reason = "the inner splitting method missed its accuracy".into();
            return Err(Error::NotConverged { what: "the projection of the start", reason });
        }
        evaluator.add_penalties(&point.x, &mut point.penalties);
        self.here.center.copy_from_slice(&point.x);
        if !self.oracle.linearize(&mut self.here)? {
            check_linearization(&self.here.values, &self.here.jacobian)?;
            let reason = "the length of the start, or of a gradient there, overflows".into();
            return Err(Error::Unsupported { reason });
        }
        point.smooth.copy_from_slice(&self.here.values);
        for (i, value) in point.values.iter_mut().enumerate() {
            *value = point.smooth[i] + point.penalties[i];
        }
        check_values(&point.values)
    }

    fn choose_weights(&mut self, warm: Option<&Solution>) {
        let weights = &mut self.current.weights;
        match (&self.goal, warm) {
            (Goal::WeightedSum(given), _) | (_, Some(Solution { weights: given, .. })) => {
                weights.copy_from_slice(given);
            }
            _ => weights.fill(0.0),
        }
        if usable(weights.iter().sum()).is_none() {
            weights.fill(1.0);
        }
        let total: f64 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= total);
        self.subproblem.reset(weights.iter().copied());
    }

    pub(super) fn iterate(&self) -> Iterate<'_> {
        let Point { x, values, weights, iterations, .. } = &self.current;
        Iterate {
            iterations: *iterations,
            x,
            values,
            weights,
            criticality: self.stop.criticality,
            curvatures: &self.curvatures.values,
            evaluations: self.oracle.counts,
        }
    }

    pub(super) fn solution(&self, status: Status) -> Result<Solution> {
        Ok(Solution {
            x: copy_of(&self.current.x)?,
            values: self.current.values.clone(),
            weights: self.current.weights.clone(),
            iterations: self.current.iterations,
            status,
            criticality: self.stop.criticality,
            curvatures: self.curvatures.estimates().collect(),
            evaluations: self.oracle.counts,
            multipliers: Vec::new(),
            violation: 0.0,
            violated: Vec::new(),
        })
    }
}

pub(super) fn usable(size: f64) -> Option<f64> {
    size.is_normal().then_some(size)
}
