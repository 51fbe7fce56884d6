//! Quadratic programs whose rows have bounded multipliers.
//!
//! | A row that stands for | Has its multiplier in |
//! |---|---|
//! | r = 0; r ≤ 0 | (−∞, ∞); [0, ∞) |
//! | w·\|r\|; w·max(0, r) | [−w, w]; [0, w] |
//! | w·r; w·r with r ≤ 0 | [w, w]; [w, ∞) |
//!
//! The method is the semismooth Newton method. It takes full steps for as long as they make
//! progress. Where they do not, a step of the proximal method of multipliers gives them a better
//! start, and the sequence of those steps converges by itself. H need be positive definite only
//! where the working sets leave room to move.

mod active_set;
mod barrier;
mod interior;
mod program;
mod proximal;
mod state;
#[cfg(test)]
mod tests;

pub(crate) use program::{EQUATION, INEQUALITY, Kink, Program, TOKEN, Variable};
pub(crate) use state::{Outcome, Qp, Rest};

use crate::deadline::has_passed;
use crate::error::Result;
use crate::kkt::Refusal;

/// The weights of the proximal terms, step by step. Large ones let many rows change at once, and
/// small ones converge fast. The last leaves a multiplier half of its digits.
const PROXIMAL_WEIGHTS: [f64; 10] = [1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9, 1e-9];
/// A variable's proximal weight stays well over the rounding of a factorisation.
const LEAST_WEIGHT: f64 = 1e-12;
/// A row's proximal weight may fall to this, so that the curvature across it is positive.
const STIFF: f64 = 1e-6;
/// The full steps without progress that a warm start is allowed, and a later center.
const PATIENCE: [usize; 2] = [3, 0];

impl Qp {
    /// Solves the program. It starts from the working set of the last solution, if only costs, values
    /// and curvatures have changed since. Else it starts from that of d = 0 and of the rows' guesses.
    pub(crate) fn solve(&mut self, mut rest: Rest) -> Result<Outcome> {
        if !std::mem::take(&mut self.is_solved) {
            self.start();
            self.evaluate_rows();
            self.exchange_rows();
        }
        self.path.convexification = 0.0;
        self.center_at_guess();
        // Multipliers that are solved for from 0 are the least, and exactly 0 where that will do.
        // But a change from the guess needs less refinement.
        if !self.program.stays_near_guess && !self.program.is_large() {
            let n = self.num_variables();
            self.center[n..].fill(0.0);
        }
        let outcome = match self.pivot(PATIENCE[0], &mut rest)? {
            Some(outcome) => outcome,
            None if self.program.is_large_and_sparse() => self.solve_from_inside(&mut rest)?,
            None => self.solve_by_proximal_steps(&mut rest)?,
        };
        self.is_solved = outcome == Outcome::Solved;
        Ok(outcome)
    }

    fn solve_by_proximal_steps(&mut self, rest: &mut Rest) -> Result<Outcome> {
        self.start();
        self.evaluate(rest)?;
        let gentleness = self.gentleness();
        for weight in PROXIMAL_WEIGHTS {
            let primal = (weight * gentleness).max(LEAST_WEIGHT);
            let mut refusal = self.move_center([primal, weight], rest)?;
            if refusal == Some(Refusal::Indefinite) && weight > STIFF {
                refusal = self.move_center([primal, STIFF], rest)?;
            }
            if let Some(refusal) = refusal {
                return Ok(Outcome::Refused(refusal));
            } else if let Some(outcome) = self.pivot(PATIENCE[1], rest)? {
                return Ok(outcome);
            }
        }
        self.return_to_center();
        self.evaluate(rest)?;
        Ok(self.verdict())
    }

    /// The largest force at the start over the length of the free variables' pieces, up to 1. Where
    /// the slopes are faint, a proximal term must be as faint to let a variable cross its piece.
    fn gentleness(&self) -> f64 {
        let (mut force, mut length) = (0.0_f64, 0.0_f64);
        for j in 0..self.num_variables() {
            let ([left, right], [lower, upper]) = (self.sides(j), self.piece(j));
            force = force.max(left).max(-right);
            length =
                length.max(Some(upper.min(-lower)).filter(|room| room.is_finite()).unwrap_or(0.0));
        }
        if force < length { force / length } else { 1.0 }
    }

    fn start(&mut self) {
        self.center_at_guess();
        self.noise = 0.0;
        self.return_to_center();
    }

    fn center_at_guess(&mut self) {
        let (step, multipliers) = self.center.split_at_mut(self.program.variables.len());
        step.fill(0.0);
        for (to, row) in multipliers.iter_mut().zip(&self.program.rows) {
            *to = row.guess.clamp(row.range[0], row.range[1]);
        }
    }

    /// The solution d. An entry that is on a bound or a kink has exactly that value.
    pub(crate) fn step(&self) -> &[f64] {
        &self.point[..self.num_variables()]
    }

    /// Where `stretch` times the step takes variable j from x, if its scale is `scale`. What the step
    /// puts on one of the `places` of its bounds and kinks is exactly there.
    pub(crate) fn moved(
        &self,
        j: usize,
        [x, scale, stretch]: [f64; 3],
        mut places: impl Iterator<Item = f64>,
    ) -> f64 {
        /// A sum that is this share of its first term has cancelled.
        const CANCELLED: f64 = 1e-8;
        let moved = x + stretch * self.point[j] * scale;
        // Rounding must not make a variable that is 0 look like one of a tiny unit.
        let is_dust =
            moved.abs() <= self.noise * scale && (x == 0.0 || moved.abs() <= CANCELLED * x.abs());
        places.find(|place| (place - x) / scale == self.point[j]).unwrap_or(if is_dust {
            0.0
        } else {
            moved
        })
    }

    /// The step's rounding error.
    pub(crate) fn noise(&self) -> f64 {
        self.noise
    }

    /// What the step's rounding error does to a row.
    pub(crate) fn row_noise(&self, k: usize) -> f64 {
        self.noise * self.program.rows[k].length
    }

    pub(crate) fn multiplier(&self, k: usize) -> f64 {
        self.point[self.num_variables() + k] / self.program.rows[k].length
    }

    /// r_k(d) − r_k(0).
    pub(crate) fn row_change(&self, k: usize) -> f64 {
        let row = &self.program.rows[k];
        (self.residuals[self.num_variables() + k] - row.value) * row.length
    }

    /// Whether the last solve was not ended by the deadline.
    pub(crate) fn has_time(&self) -> bool {
        !self.kkt.is_late && !has_passed(self.kkt.deadline)
    }

    /// The multiply-adds of its solves since the last call.
    pub(crate) fn take_work(&mut self) -> f64 {
        std::mem::take(&mut self.kkt.work)
    }

    /// Whether this variable or row is held by less than `force`, or is free on a bound.
    fn is_loose(&self, at: usize, force: f64) -> bool {
        let Some(k) = at.checked_sub(self.num_variables()) else {
            let ([left, right], step) = (self.sides(at), self.point[at]);
            let is_held = !self.members[at] || self.piece(at).contains(&step);
            return is_held && (left > -force || right < force);
        };
        let is_near = |end: &f64| (self.point[at] - end).abs() < force;
        self.members[at] && self.program.rows[k].range.iter().any(is_near)
    }

    pub(crate) fn is_degenerate(&self, force: f64) -> bool {
        (0..self.point.len()).any(|at| self.is_loose(at, force))
    }

    /// Whether H + `shift`·I is positive definite even if all that is loose gives way. That is the
    /// strong second-order condition.
    pub(crate) fn is_definite(&mut self, force: f64, shift: f64) -> Result<bool> {
        for at in 0..self.point.len() {
            if self.is_loose(at, force) {
                self.members[at] = at < self.num_variables();
            }
        }
        self.is_solved = false;
        self.right.fill(0.0);
        Ok(self.find_direction([shift, 0.0], &mut None)?.is_none())
    }

    /// The derivative of the last solution along this change of the costs, for as long as its
    /// working set stays. It has the variables' entries, and is `None` where there is none.
    pub(crate) fn derivative(
        &mut self,
        costs: impl Iterator<Item = f64>,
    ) -> Result<Option<&[f64]>> {
        let n = self.num_variables();
        self.right.fill(0.0);
        self.right[..n].iter_mut().zip(costs).for_each(|(to, change)| *to = -change);
        let refusal = self.find_direction([0.0; 2], &mut None)?;
        Ok(refusal.is_none().then_some(&self.direction[..n]))
    }
}
