//! The model of a second-order step: a quadratic program with kinks, bounds and rows.
//!
//! It is solved by pivoting. Where many rows make that slow, or a degenerate vertex traps it, an
//! interior-point method takes over.

mod basis;
mod block;
mod cholesky;
mod dense;
mod face;
mod inside;
mod iterative;
mod model;
mod newton;
mod operator;
mod pivoting;
mod pricing;

pub(crate) use face::Sum;
use face::{Face, Side};
use inside::Arrival;
pub(crate) use model::{Hessian, Kink, Model, Normal, Row};
pub(crate) use operator::{Budget, MAX_DENSE, SMALL};
pub(crate) use pivoting::Outcome;
use pivoting::Pivoting;

use crate::error::Result;
use crate::kernels::dot;

/// The share of the interior-point method's work that pivoting gets first, and the pivots that
/// all of that work must be worth.
const HEAD_START: f64 = 0.5;
const FEWEST_PIVOTS: f64 = 30.0;

/// What the model says of its step d.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Forecast {
    /// The fall of the objective without its quadratic term.
    pub(crate) gain: f64,
    /// dᵀ(H + damping·D)d.
    pub(crate) bend: f64,
    /// dᵀDd.
    pub(crate) square: f64,
}

pub(crate) struct Program {
    pivoting: Pivoting,
    pub(crate) forecast: Forecast,
}

impl Program {
    /// For models with up to `rows` rows.
    pub(crate) fn new(n: usize, functions: usize, rows: usize) -> Result<Self> {
        Ok(Self { pivoting: Pivoting::new(n, functions, rows)?, forecast: Forecast::default() })
    }

    /// Forgets which methods paid, so that a run does not depend on earlier ones.
    pub(crate) fn reset(&mut self) {
        self.pivoting.newton.operator.reset();
    }

    /// Call it whenever H or the scales may have changed.
    pub(crate) fn doubt_hessian(&mut self) {
        self.pivoting.newton.operator.doubt();
    }

    /// Drops the factors, whose rounding errors depend on the faces that came before.
    pub(crate) fn forget_hessian(&mut self) {
        self.pivoting.newton.operator.forget();
    }

    pub(crate) fn solve(
        &mut self,
        model: &Model,
        hessian: &mut dyn Hessian,
        budget: Budget,
    ) -> Result<Outcome> {
        self.pivoting.newton.operator.work = 0.0;
        self.pivoting.newton.operator.review(model, hessian)?;
        self.pivoting.face.start(model);
        let start = self.pivoting.face.linear_value(model);
        let outcome = match inside::work(model, hessian) {
            Some(rival) => self.race(model, hessian, budget, rival)?,
            None => match self.pivoting.solve(model, hessian, budget, f64::INFINITY)? {
                _ if self.pivoting.is_trapped => self.go_inside(model, hessian, budget)?,
                outcome => outcome,
            },
        };
        if outcome == Outcome::Unfinished {
            self.pivoting.value(model, hessian)?;
        }
        let Face { step, multipliers, .. } = &mut self.pivoting.face;
        for (multiplier, row) in multipliers.iter_mut().zip(&model.rows) {
            *multiplier = multiplier.clamp(row.range[0], row.range[1]);
        }
        let square = step.iter().zip(&model.scales).map(|(d, scale)| (d / scale).powi(2)).sum();
        let bend = dot(step, &self.pivoting.newton.pull);
        self.forecast =
            Forecast { gain: start - self.pivoting.face.linear_value(model), bend, square };
        self.pivoting.face.weigh(model, &mut self.pivoting.newton.weights);
        self.pivoting.face.sparse_forces(model, &mut self.pivoting.newton.forces);
        Ok(outcome)
    }

    /// Pivots for part of the `rival` work of the interior-point method, and then turns to that.
    fn race(
        &mut self,
        model: &Model,
        hessian: &mut dyn Hessian,
        budget: Budget,
        rival: f64,
    ) -> Result<Outcome> {
        let outcome = self.pivoting.solve(
            model,
            hessian,
            Budget { work: HEAD_START * rival, ..budget },
            rival / FEWEST_PIVOTS,
        )?;
        if outcome == Outcome::Solved && !self.pivoting.is_trapped
            || outcome == Outcome::Indefinite && !self.pivoting.newton.operator.is_spent()
        {
            return Ok(outcome);
        }
        self.pivoting.newton.operator.work += rival;
        self.go_inside(model, hessian, budget)
    }

    fn go_inside(
        &mut self,
        model: &Model,
        hessian: &mut dyn Hessian,
        budget: Budget,
    ) -> Result<Outcome> {
        self.pivoting.face.start(model);
        let start = self.pivoting.face.linear_value(model);
        let arrival = inside::solve(model, hessian, budget, &mut self.pivoting.face)?;
        let rise = self.pivoting.value(model, hessian)? - start;
        // It takes H to be convex, and may otherwise end on a saddle above the origin.
        let is_saddle =
            rise > 0.0 && dot(&self.pivoting.face.step, &self.pivoting.newton.pull) < 0.0;
        Ok(match arrival {
            Arrival::Lost if model.damping >= 1.0 => {
                return self.pivoting.solve(model, hessian, budget, f64::INFINITY);
            }
            Arrival::Exact if !is_saddle => Outcome::Solved,
            Arrival::Near | Arrival::OutOfTime if !is_saddle => Outcome::Unfinished,
            _ => Outcome::Indefinite,
        })
    }
}

/// The result of the last solve.
impl Program {
    /// x + `share`·d. The whole step lands exactly on its bounds and kinks.
    pub(crate) fn write_point(&self, model: &Model, share: f64, point: &mut [f64]) {
        for (j, to) in point.iter_mut().enumerate() {
            let [low, high] =
                if share >= 1.0 { self.pivoting.face.spans[j] } else { model.bounds[j] };
            *to = (model.origin[j] + share * self.pivoting.face.step[j]).max(low).min(high);
        }
    }

    /// The largest multiple of d that meets no kink or bound.
    pub(crate) fn longest_share(&self, model: &Model) -> f64 {
        let moves =
            self.pivoting.face.step.iter().zip(&self.pivoting.face.spans).zip(&model.origin);
        let shares = moves
            .filter(|((step, _), _)| **step != 0.0)
            .map(|((step, span), x)| (span[usize::from(*step > 0.0)] - x) / step);
        shares.fold(f64::INFINITY, f64::min)
    }

    pub(crate) fn step(&self) -> &[f64] {
        &self.pivoting.face.step
    }

    /// φ_k(d).
    pub(crate) fn change(&self, function: usize) -> f64 {
        self.pivoting.face.changes[function].value
    }

    /// A row's gap, but for the level.
    pub(crate) fn activity(&self, row: usize) -> f64 {
        self.pivoting.face.activities[row].value
    }

    pub(crate) fn multipliers(&self) -> &[f64] {
        &self.pivoting.face.multipliers
    }

    /// Each function's weight in the Lagrangian.
    pub(crate) fn weights(&self) -> &[f64] {
        &self.pivoting.newton.weights
    }

    /// What the sparse rows add to the Lagrangian's slope in each variable.
    pub(crate) fn forces(&self) -> &[Sum] {
        &self.pivoting.newton.forces
    }

    /// Whether a row is charged for a gap, so that the step leaves it broken.
    pub(crate) fn is_charged(&self, row: usize) -> bool {
        self.pivoting.face.sides[row] != Side::Working && self.pivoting.face.multipliers[row] != 0.0
    }

    pub(crate) fn work(&self) -> f64 {
        self.pivoting.newton.operator.work
    }
}
