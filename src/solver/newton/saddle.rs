//! Directions of negative curvature at a point that is critical to first order.
//!
//! A small force moves the subproblem's solution along the constraints that bind, and off those
//! that have no multiplier. Made the next force, that move is a step of inverse iteration on the
//! critical cone, which turns it towards the least curvature. The objectives' rows are among those
//! constraints, so the curvature along a concave front is not seen.

use super::Newton;
use super::acceptance::Prediction;
use super::step::Verdict;
use super::subproblem::Variant;
use crate::error::Result;
use crate::kernels::{norm, scatter};
use crate::memory::room;
use crate::qp::Outcome;
use crate::solver::goal::Goal;
use crate::solver::iterate::{Iterate, Phase};
use crate::solver::rounding::SLOPE_NOISE;
use crate::solver::termination::ROUNDED_STEP;

/// A curvature within this of 0, in the scales of the subproblem, is none.
const FLAT: f64 = 1e-8;
/// The force, over the size of x and of the slopes. It is well over a residual that passes the test.
const FORCE: f64 = 1e-6;
/// It is also this many times the rounding of the slopes.
const CLEAR: f64 = 1e3;
/// The steps of inverse iteration.
const ROUNDS: usize = 30;
/// The step is sought down to the first share of the size of x, each time the second share as long.
const SHORTEST: f64 = 1e-5;
/// Along a flat way it is sought down to this share, since nothing says that there is one.
const FLAT_REACH: f64 = 0.02;
const MAX_LENGTHS: usize = 30;
const SHORTER: f64 = 0.25;

#[derive(PartialEq)]
enum Search {
    Convex,
    /// The inertia shows negative curvature, but no step along it was found.
    Stuck,
    Found,
}

impl Newton {
    /// At a point that has passed the test, whether a step along negative curvature is taken. A run
    /// that comes back no lower than the last saddle stays.
    pub(in crate::solver) fn leaves_saddle(&mut self, iterate: &mut Iterate) -> Result<bool> {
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

    /// Whether a step along negative curvature lowers the goal, or in a restoration the violation.
    /// It is then the trial. The subproblem must have been solved with the least regularisation.
    fn finds_way_down(&mut self, iterate: &mut Iterate) -> Result<bool> {
        // Next to the origin only the value tells how far a step can go.
        let size = iterate.size().max(iterate.metric.stake.sqrt());
        let sizes = [size, size.max(iterate.metric.magnitude.sqrt())];
        let force = (FORCE * size).max(CLEAR * SLOPE_NOISE * sizes[1]);
        // That force is shared among the variables.
        if self.is_firm(iterate, force / (iterate.point.x.len() as f64).sqrt())? {
            return Ok(false);
        }
        let outcome = self.search(iterate, force, sizes)?;
        if outcome != Search::Stuck {
            return Ok(outcome == Search::Found);
        }
        // Where every slope vanishes, the metric's scales may be those of rounding errors.
        self.subproblem.units.follow_sizes(iterate, sizes[1]);
        self.subproblem.load(iterate, &self.funnel)?;
        Ok(self.search(iterate, FORCE * sizes[1], sizes)? == Search::Found)
    }

    /// Whether the program's factors show that there is nothing to seek.
    fn is_firm(&mut self, iterate: &Iterate, force: f64) -> Result<bool> {
        let (subproblem, minds_flat) = (&mut self.subproblem, tries_flat_ways(iterate));
        let is_definite = subproblem.regularisation <= FLAT
            && (!subproblem.qp.is_degenerate(force)
                || subproblem.hessian.products().is_none()
                    && subproblem.qp.is_definite(force, if minds_flat { 0.0 } else { FLAT })?);
        Ok(is_definite && (!minds_flat || subproblem.give(iterate)? * FLAT <= 1.0))
    }

    fn search(&mut self, iterate: &mut Iterate, force: f64, sizes: [f64; 2]) -> Result<Search> {
        let mut way = std::mem::take(&mut self.way);
        let mut outcome = Search::Convex;
        for side in [1.0, -1.0] {
            for (j, to) in room(&mut way, iterate.point.x.len())?.iter_mut().enumerate() {
                let ([lower, upper], x) = (iterate.bounds(j), iterate.point.x[j]);
                let inward = f64::from(x == lower) - f64::from(x == upper);
                *to = if inward == 0.0 { side * scatter(j) } else { inward * scatter(j).abs() };
            }
            let curvature = self.turn_to_least_curvature(iterate, &mut way, force)?;
            let is_indefinite = self.subproblem.regularisation > FLAT;
            let is_found = match curvature {
                _ if curvature < -FLAT => {
                    self.descends_along(iterate, &mut way, [SHORTEST * sizes[0], sizes[1]], 0.0)?
                }
                _ if curvature < FLAT && tries_flat_ways(iterate) => self.descends_along(
                    iterate,
                    &mut way,
                    [FLAT_REACH * sizes[1], sizes[1]],
                    force,
                )?,
                _ => false,
            };
            if is_found {
                outcome = Search::Found;
                break;
            } else if is_indefinite {
                outcome = Search::Stuck;
            }
        }
        self.way = way;
        Ok(outcome)
    }

    /// Returns the curvature along the way that it ends with.
    fn turn_to_least_curvature(
        &mut self,
        iterate: &mut Iterate,
        way: &mut [f64],
        force: f64,
    ) -> Result<f64> {
        self.subproblem.regularisation = FLAT;
        let mut curvature = f64::INFINITY;
        for _ in 0..ROUNDS {
            resize(way, force);
            let variant = Variant { pull: Some(way), corrections: None };
            let is_solved =
                self.subproblem.solve(iterate, &self.funnel, variant)? == Outcome::Solved;
            let length = self.subproblem.length();
            if !is_solved || length == 0.0 {
                break;
            }
            way.copy_from_slice(self.subproblem.step());
            curvature = self.subproblem.bend(iterate)? / length / length;
            // With σ as it was, the inertia has shown that none is negative on this working set.
            if curvature < -FLAT || self.subproblem.regularisation <= FLAT {
                break;
            }
        }
        Ok(curvature)
    }

    /// Seeks a step whose length is in this range, and that gains more than a `slope` explains.
    fn descends_along(
        &mut self,
        iterate: &mut Iterate,
        way: &mut [f64],
        [shortest, longest]: [f64; 2],
        slope: f64,
    ) -> Result<bool> {
        // With σ well over the negative curvature, a force of σ·length moves about that far.
        self.subproblem.regularisation = (4.0 * self.subproblem.regularisation).max(FLAT.sqrt());
        let lengths = std::iter::successors(Some(longest), |length| Some(SHORTER * length));
        for length in lengths.take_while(|&length| length > shortest).take(MAX_LENGTHS) {
            resize(way, self.subproblem.regularisation * length);
            let variant = Variant { pull: Some(way), corrections: None };
            if self.subproblem.solve(iterate, &self.funnel, variant)? != Outcome::Solved {
                continue;
            }
            let mut prediction = Prediction::of(&mut self.subproblem, iterate, &self.funnel)?;
            prediction.reduction -= 0.5 * prediction.bend;
            prediction.repair -= 0.5 * prediction.bend;
            if self.try_step(iterate, &prediction, Some(way))? == Verdict::Accepted {
                let [merit, noise] = self.trial.merit(iterate, &self.subproblem, &self.funnel);
                if merit > noise + slope * prediction.length {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}

/// Along a way with no curvature, as that of x³ at 0, only the values can tell. A front's solves do
/// without, since their starts are solutions and its other points would show a better one.
fn tries_flat_ways(iterate: &Iterate) -> bool {
    matches!(iterate.goal, Goal::Descent)
}

fn resize(vector: &mut [f64], length: f64) {
    let factor = length / norm(vector);
    vector.iter_mut().for_each(|entry| *entry *= factor);
}
