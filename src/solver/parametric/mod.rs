//! The exact path of a quadratic objective Q against a linear one L, with linear rows, bounds and
//! piecewise linear penalties.
//!
//! Code cannot be asked whether it is quadratic. So the path is that of a model, and only predicts. Each
//! point that is taken from it is evaluated, and must pass the test of termination.

mod fingerprint;
mod model;
mod polyline;
mod tableau;
mod walk;

use std::time::Instant;

use fingerprint::Fingerprint;
use model::Model;
pub(crate) use polyline::Polyline;

use super::goal::Goal;
use super::iterate::Iterate;
use super::options::{Method, Options};
use super::progress::Pace;
use super::run::Run;
use super::solution::Solution;
use super::start::Start;
use super::stationarity::Stationarity;
use super::status::Status;
use super::termination::{self, Errors};
use crate::autodiff::Contact;
use crate::error::Result;

/// What two objectives look like at one point.
pub(crate) struct Pair {
    /// The number of L.
    pub(crate) linear: usize,
    fingerprint: Fingerprint,
}

/// The path of a model, and the means to try its points.
pub(crate) struct ExactPath {
    pub(crate) polyline: Polyline,
    fingerprint: Fingerprint,
    stationarity: Stationarity,
}

impl Run<'_> {
    /// It is `None` unless the problem looks at x as if it had such a path, and one that is worth following
    /// for so many points.
    pub(crate) fn pair_at(
        &mut self,
        x: &[f64],
        points: usize,
        deadline: Option<Instant>,
    ) -> Result<Option<Pair>> {
        let (iterate, problem) = (&self.iterate, self.iterate.oracle.evaluator.problem);
        let Options { method, step, max_iterations, .. } = self.options;
        let has_own_steps = method == Method::Adaptive && step.is_none() && max_iterations > 0;
        let is_polyhedral = !iterate.is_constrained() && !iterate.is_coupled();
        if problem.num_objectives() != 2 || problem.is_by_hand || !has_own_steps || !is_polyhedral {
            return Ok(None);
        }
        self.begin_unseen(Start::cold(x), Goal::Descent, deadline)?;
        let iterate = &mut self.iterate;
        if !is_smooth(iterate) || !model::is_worthwhile(iterate, points) {
            return Ok(None);
        }
        let fingerprint = Fingerprint::of(iterate)?;
        let [first, second] =
            [0, 1].map(|i| fingerprint.is_curved(i) || model::has_bowl(iterate, i));
        Ok((first != second).then_some(Pair { linear: usize::from(first), fingerprint }))
    }

    /// The path of the model at x, which should minimise L.
    pub(crate) fn follow(&mut self, pair: Pair, x: &[f64]) -> Result<Option<ExactPath>> {
        let (Pair { linear, fingerprint }, deadline) = (pair, self.iterate.deadline);
        self.begin_unseen(Start::cold(x), Goal::Descent, deadline)?;
        if !fingerprint.has_diagonal_of(&mut self.iterate)? {
            return Ok(None);
        }
        let (model, tableau) = Model::new(&mut self.iterate, [1 - linear, linear])?;
        let (polyline, stationarity) =
            (walk::follow(model, tableau, deadline)?, Stationarity::default());
        Ok(polyline.map(|polyline| ExactPath { polyline, fingerprint, stationarity }))
    }

    /// The point at a position on the path, in the minimising sign. It has converged if it passes the test.
    ///
    /// Slopes show nothing across the path, where a point might be a saddle. So there is none if the
    /// Hessians' diagonals have changed.
    pub(crate) fn try_position(
        &mut self,
        path: &mut ExactPath,
        position: f64,
    ) -> Result<Option<Solution>> {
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
        let is_as_modelled = is_smooth(iterate) && path.fingerprint.has_diagonal_of(iterate)?;
        is_as_modelled.then(|| self.conclude(status.unwrap_or(Status::Stopped))).transpose()
    }

    /// Whether the Hessians at the last point that was tried are the model's off their diagonals too.
    pub(crate) fn has_curvature_of(&mut self, path: &ExactPath) -> Result<bool> {
        path.fingerprint.has_products_of(&mut self.iterate)
    }
}

fn is_smooth(iterate: &Iterate) -> bool {
    iterate.oracle.evaluator.contact() == Contact::None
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
