//! The exact path of a piecewise linear objective L against one, Q, that is quadratic or piecewise linear.
//!
//! Code cannot be asked whether it is either. So the path is that of a model, and only predicts. Each
//! point that is taken from it is evaluated, and must pass the test of termination.

mod fingerprint;
mod linear;
mod meaning;
mod polyline;
mod quadratic;
mod slacks;

use std::mem::take;
use std::time::Instant;

use fingerprint::{CONSTRAINTS, Fingerprint};
use meaning::Meaning;
use polyline::Polyline;
use slacks::Slacks;

use super::feasibility::Constraints;
use super::goal::Goal;
use super::iterate::Iterate;
use super::kinks::Kinks;
use super::options::{Method, Options};
use super::progress::Pace;
use super::run::Run;
use super::solution::Solution;
use super::start::Start;
use super::stationarity::Stationarity;
use super::status::Status;
use super::termination::{self, Errors};
use super::weights::Weights;
use crate::error::Result;
use crate::memory::{copy_of, zeros};

/// What two objectives look like at one point.
pub(crate) struct Pair {
    pub(crate) needs: Needs,
    /// The point, projected onto the sets.
    pub(crate) x: Vec<f64>,
    slacks: Slacks,
    has_kinks: bool,
    fingerprint: Fingerprint,
}

/// What the start of a path must be.
#[derive(Clone, Copy)]
pub(crate) enum Needs {
    Nothing,
    /// It must meet the smooth constraints.
    Feasibility,
    /// Q is quadratic, and it should minimise L, which has this number.
    LeastOf(usize),
}

/// The path of a model, and the means to try its points.
pub(crate) struct ExactPath {
    pub(crate) polyline: Polyline,
    /// The first and the last position within the objectives' limits.
    pub(crate) span: [f64; 2],
    /// The objectives' values at position 0.
    origin: [f64; 2],
    meanings: Vec<Meaning>,
    slacks: Slacks,
    kinks: Kinks,
    fingerprint: Fingerprint,
    stationarity: Stationarity,
}

impl ExactPath {
    /// The model's values at a position.
    pub(crate) fn values(&self, position: f64) -> [f64; 2] {
        let rises = self.polyline.rises(position);
        [0, 1].map(|i| self.origin[i] + rises[i])
    }

    /// How far each objective rises over the span.
    pub(crate) fn ranges(&self) -> [f64; 2] {
        let [first, last] = self.span.map(|position| self.polyline.rises(position));
        [0, 1].map(|i| last[i] - first[i])
    }

    fn errors(
        &mut self,
        iterate: &mut Iterate,
        weights: &Weights,
        tolerance: f64,
    ) -> Result<Errors> {
        let shares = self.stationarity.measure(iterate, weights, false, &[], Some(tolerance))?;
        let (mut constraints, slack) = (Constraints::default(), iterate.slack());
        constraints.measure(iterate)?;
        Ok(Errors {
            violation: constraints.violation(),
            complementarity: constraints.complementarity(weights).max(slack),
            slack,
            // The point is where Newton's step on the model leads, so there is none left.
            ..Errors::unconstrained(shares, 0.0)
        })
    }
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
        if problem.num_objectives() != 2
            || problem.is_by_hand
            || !has_own_steps
            || iterate.is_coupled()
        {
            return Ok(None);
        }
        let (n, has_constraints) = (problem.num_variables(), problem.num_constraints() > 0);
        let slacks = Slacks::find(&iterate.anatomy, n)?;
        let is_small = n - slacks.0.len() <= linear::MAX_ORDER;
        if has_constraints && !is_small {
            return Ok(None);
        }
        self.begin_unseen(Start::cold(x), Goal::Descent, deadline)?;
        let iterate = &mut self.iterate;
        let has_kinks = iterate.has_kinks();
        let may_be_quadratic =
            !has_kinks && !has_constraints && quadratic::is_worthwhile(iterate, points);
        if !may_be_quadratic && !is_small {
            return Ok(None);
        }
        let fingerprint = Fingerprint::of(iterate)?;
        let needs = match [0, 1]
            .map(|i| fingerprint.is_curved(i) || quadratic::has_bowl(iterate, i))
        {
            [false, false] if !is_small || fingerprint.is_curved(CONSTRAINTS) => return Ok(None),
            [false, false] if has_constraints => Needs::Feasibility,
            [false, false] => Needs::Nothing,
            [first, second] if may_be_quadratic && first != second => {
                Needs::LeastOf(usize::from(first))
            }
            _ => return Ok(None),
        };
        let x = copy_of(&iterate.point.x)?;
        Ok(fingerprint.holds_aside(iterate)?.then_some(Pair {
            needs,
            x,
            slacks,
            has_kinks,
            fingerprint,
        }))
    }

    /// The path of the model at the pair's x, which must now be as it needs.
    pub(crate) fn follow(&mut self, pair: Pair) -> Result<Option<ExactPath>> {
        let Pair { needs, x, mut slacks, has_kinks, fingerprint } = pair;
        let deadline = self.iterate.deadline;
        let start = Start { shares: has_kinks.then_some(&[]), ..Start::cold(&x) };
        // The solve that found x may have left all that is known of it.
        if has_kinks || self.iterate.here.center != x || self.iterate.point.x != x {
            self.begin_unseen(start, Goal::Descent, deadline)?;
        }
        let iterate = &mut self.iterate;
        if !fingerprint.has_diagonal_of(iterate)? {
            return Ok(None);
        }
        let (anatomy, ceilings) = (iterate.anatomy.clone(), [0, 1].map(|i| iterate.ceiling(i)));
        let (polyline, meanings) = if let Needs::LeastOf(linear) = needs {
            slacks.0.clear();
            let (model, tableau) = quadratic::Model::new(iterate, [1 - linear, linear])?;
            let rows = (0..anatomy.rows().count()).map(Meaning::Linear);
            (quadratic::follow(model, tableau, deadline)?, rows.collect())
        } else {
            let Some(program) = linear::Program::new(iterate, &mut slacks)? else {
                return Ok(None);
            };
            let rooms_at = |others: &[f64]| {
                let values = self.pair_of_values(&slacks.complete(&anatomy, others)?)?;
                Ok([0, 1].map(|i| ceilings[i] - values[i]))
            };
            (linear::follow(&program, rooms_at, deadline)?, program.meanings)
        };
        let Some(polyline) = polyline.filter(|own| own.corners.len() > 1) else { return Ok(None) };
        let origin = self.pair_of_values(&slacks.complete(&anatomy, &polyline.corners[0].x)?)?;
        let Some(span) = polyline.span_within([0, 1].map(|i| ceilings[i] - origin[i])) else {
            return Ok(None);
        };
        let (kinks, stationarity) = (take(&mut self.iterate.kinks), Stationarity::default());
        Ok(Some(ExactPath {
            polyline,
            span,
            origin,
            meanings,
            slacks,
            kinks,
            fingerprint,
            stationarity,
        }))
    }

    fn pair_of_values(&mut self, x: &[f64]) -> Result<[f64; 2]> {
        let mut values = [0.0; 2];
        self.values_at(x, &mut values).map(|_| values)
    }

    /// The point at a position on the path, in the minimising sign. It has converged if it passes the test.
    ///
    /// Slopes show nothing across the path, where a point might be a saddle. So there is none if the
    /// Hessians' diagonals have changed, or the kinks.
    pub(crate) fn try_position(
        &mut self,
        path: &mut ExactPath,
        position: f64,
    ) -> Result<Option<Solution>> {
        let (mut multipliers, mut weights) =
            (zeros(path.meanings.len())?, self.iterate.weights.clone());
        let (others, goal) = path.polyline.at(position, &mut multipliers)?;
        let x = path.slacks.complete(&self.iterate.anatomy, &others)?;
        weights.goal.copy_from_slice(&goal);
        meaning::translate(&path.meanings, &multipliers, &path.kinks, &mut weights)?;
        let shares = path.kinks.are_minded.then_some(&weights.shares[..]);
        let goal = Goal::WeightedSum(goal.map(|weight| weight / (goal[0] + goal[1])).into());
        self.begin_unseen(Start { shares, ..Start::cold(&x) }, goal, self.iterate.deadline)?;

        let (iterate, tolerance) = (&mut self.iterate, self.options.tolerance);
        if iterate.kinks.len() != path.kinks.len() || iterate.has_kinks() && !path.kinks.are_minded
        {
            return Ok(None);
        }
        if meaning::follow_sides(&path.kinks, &iterate.kinks, &mut weights.shares) {
            iterate.weights.shares.clone_from(&weights.shares);
            iterate.linearize(true)?;
        }
        weights.units.copy_from_slice(&iterate.weights.units);
        weights.normalize();
        let errors = path.errors(iterate, &weights, tolerance)?;
        (iterate.weights, iterate.iterations, iterate.criticality) =
            (weights, 1, errors.criticality());
        let status = termination::of_errors(&errors, iterate.phase, Pace::Gaining, tolerance);
        let is_as_modelled = iterate.flows.are_polyhedral(&iterate.kinks)
            && path.fingerprint.has_diagonal_of(iterate)?;
        is_as_modelled.then(|| self.conclude(status.unwrap_or(Status::Stopped))).transpose()
    }

    /// Whether the Hessians at the last point that was tried are the model's off their diagonals too.
    pub(crate) fn has_curvature_of(&mut self, path: &ExactPath) -> Result<bool> {
        path.fingerprint.has_products_of(&mut self.iterate)
    }
}
