//! The exact path of a quadratic objective Q against a linear one L, with linear rows, bounds and
//! piecewise linear penalties.
//!
//! Code cannot be asked whether it is quadratic. So the path is that of a model, and only predicts. Each
//! point that is taken from it is evaluated, and must pass the test of termination.

mod model;
mod polyline;
mod tableau;
mod walk;

use std::time::Instant;

use model::Model;
pub(crate) use polyline::Polyline;

use super::goal::Goal;
use super::iterate::Iterate;
use super::options::Method;
use super::progress::Pace;
use super::run::Run;
use super::solution::Solution;
use super::start::Start;
use super::stationarity::Stationarity;
use super::status::Status;
use super::termination::{self, Errors};
use crate::autodiff::Contact;
use crate::error::Result;
use crate::kernels::scatter;

/// Two products with a constant Hessian agree to this share of their size.
const SAME_PRODUCT: f64 = 1e-9;

/// The path of a model, and the means to try its points.
pub(crate) struct ExactPath {
    pub(crate) polyline: Polyline,
    stationarity: Stationarity,
    /// A direction that moves each variable alike, and the model's Hessian times it.
    probe: [Vec<f64>; 2],
}

impl Run<'_> {
    /// The number of L, if the problem looks at x as if it had such a path, and one that is worth following
    /// for so many points.
    pub(crate) fn linear_objective(
        &mut self,
        x: &[f64],
        points: usize,
        deadline: Option<Instant>,
    ) -> Result<Option<usize>> {
        let (iterate, problem) = (&self.iterate, self.iterate.oracle.evaluator.problem);
        let has_own_steps = self.options.method == Method::Adaptive && self.options.step.is_none();
        let is_polyhedral = !iterate.is_constrained() && !iterate.is_coupled();
        if problem.num_objectives() != 2 || problem.is_by_hand || !has_own_steps || !is_polyhedral {
            return Ok(None);
        }
        self.begin_unseen(Start::cold(x), Goal::Descent, deadline)?;
        model::linear_objective(&mut self.iterate, points)
    }

    /// The path of the model at x, which should minimise the `linear` objective.
    pub(crate) fn follow(&mut self, x: &[f64], linear: usize) -> Result<Option<ExactPath>> {
        let deadline = self.iterate.deadline;
        self.begin_unseen(Start::cold(x), Goal::Descent, deadline)?;
        let (model, tableau) = Model::new(&mut self.iterate, [1 - linear, linear])?;
        let length = |j: usize| Some(tableau.diagonal[j].sqrt().recip()).filter(|l| l.is_normal());
        let direction = Vec::from_iter((0..x.len()).map(|j| scatter(j) * length(j).unwrap_or(1.0)));
        let product = model::product(&mut self.iterate, 1 - linear, &direction)?;
        let (stationarity, probe) = (Stationarity::default(), [direction, product]);
        let polyline = walk::follow(model, tableau, deadline)?;
        Ok(polyline.map(|polyline| ExactPath { polyline, stationarity, probe }))
    }

    /// The point at a position on the path, in the minimising sign. It has converged if it passes the test.
    pub(crate) fn try_position(&mut self, path: &mut ExactPath, position: f64) -> Result<Solution> {
        let corner = path.polyline.at(position);
        let total = corner.weights[0] + corner.weights[1];
        let goal = path.polyline.objectives.map(|i| corner.weights[i] / total);
        let deadline = self.iterate.deadline;
        self.begin_unseen(Start::cold(&corner.x), Goal::WeightedSum(goal.into()), deadline)?;

        let (iterate, tolerance) = (&mut self.iterate, self.options.tolerance);
        let mut weights = std::mem::take(&mut iterate.weights);
        let factor = weights.goal.iter().sum::<f64>() / total;
        weights.rows.iter_mut().zip(&corner.rows).for_each(|(to, own)| *to = factor * own);
        let shares = path.stationarity.measure(iterate, &weights, false, &[], Some(tolerance));
        iterate.weights = weights;
        // The point is where Newton's step on the model leads, so there is none left.
        let errors =
            Errors { violation: row_error(iterate), ..Errors::unconstrained(shares?, 0.0) };
        (iterate.iterations, iterate.criticality) = (1, errors.criticality());
        let status = termination::of_errors(&errors, iterate.phase, Pace::Gaining, tolerance);
        let is_smooth = iterate.oracle.evaluator.contact() == Contact::None;
        self.conclude(status.filter(|_| is_smooth).unwrap_or(Status::Stopped))
    }

    /// Whether the Hessians at the last point that was tried are the model's. Slopes show nothing across
    /// the path, where a point might be a saddle.
    pub(crate) fn has_curvature_of(&mut self, path: &ExactPath) -> Result<bool> {
        let ([direction, expected], objectives) = (&path.probe, path.polyline.objectives);
        let [curved, flat] = objectives.map(|i| model::product(&mut self.iterate, i, direction));
        let (mut change, mut size) = (0.0, 0.0);
        for ((own, expected), length) in curved?.iter().zip(expected).zip(direction) {
            change += ((own - expected) * length).abs();
            size += (expected * length).abs();
        }
        Ok(change <= SAME_PRODUCT * size && flat?.iter().all(|&entry| entry == 0.0))
    }
}

/// The most by which a linear row is broken, or has room beside a multiplier, over its terms.
fn row_error(Iterate { anatomy, weights, point, .. }: &Iterate) -> f64 {
    let error = |(k, &multiplier): (usize, &f64)| {
        let [excess, size] = anatomy.rows().excess(k, &point.x);
        let must_hold = multiplier != 0.0 || anatomy.rows().is_equation(k);
        (if must_hold { excess.abs() } else { excess }) / size
    };
    weights.rows.iter().enumerate().map(error).fold(0.0, f64::max)
}
