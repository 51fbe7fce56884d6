//! The primal-dual active set method, which is the semismooth Newton method with full steps
//! (Hintermüller, Ito and Kunisch, 2002). From a good working set it ends in one or two solves.

use super::state::{NOISE, Outcome, Qp, Rest};
use crate::error::Result;
use crate::kernels::{add_scaled, largest};
use crate::kkt::Refusal;

/// Rows that a solve leaves this share of the step from holding contradict each other.
const CONTRADICTION: f64 = 1e-7;
/// Where the interior-point method stands by, a step must leave under this share of the broken conditions.
const BRISK: f64 = 0.7;

impl Qp {
    /// Goes from the center to the solution. It gives up, with `None`, after `patience` steps in a
    /// row that leave no fewer conditions broken (Júdice and Pires, 1994).
    pub(super) fn pivot(&mut self, patience: usize, rest: &mut Rest) -> Result<Option<Outcome>> {
        let (mut fewest, mut idle) = (usize::MAX, 0);
        let (rate, patience) = match self.program.is_large_and_sparse() {
            true => (BRISK, patience.min(1)),
            false => (1.0, patience),
        };
        while idle <= patience {
            match self.solve_working_set(rest)? {
                Some(Refusal::Indefinite) if fewest < usize::MAX => break,
                Some(refusal) => return Ok(Some(Outcome::Refused(refusal))),
                None => {}
            }
            let broken = self.price()? + self.hold_variables() + self.exchange_rows();
            if broken == 0 {
                return Ok(Some(self.verdict()));
            }
            self.release(self.most_releases());
            idle = if (broken as f64) < rate * fewest as f64 { 0 } else { idle + 1 };
            fewest = fewest.min(broken);
        }
        Ok(None)
    }

    /// Each solve starts from the center, so that a wild point on the way costs no digits. Of many
    /// solutions it thus takes one near the center.
    fn solve_working_set(&mut self, rest: &mut Rest) -> Result<Option<Refusal>> {
        for ((to, &center), _) in
            self.point.iter_mut().zip(&self.center).zip(&self.members).filter(|pair| *pair.1)
        {
            *to = center;
        }
        self.evaluate(rest)?;
        self.right.iter_mut().zip(&self.residuals).for_each(|(to, residual)| *to = -residual);
        let refusal = self.find_direction([0.0; 2], rest)?;
        if refusal.is_none() {
            // From a guess, what is solved for is small, but has the rounding of its terms.
            let terms = self
                .sizes
                .iter()
                .zip(&self.members)
                .filter(|pair| *pair.1 && self.program.is_large());
            let size = terms.fold(largest(&self.right), |most, (size, _)| most.max(*size));
            add_scaled(&mut self.point, 1.0, &self.direction);
            self.noise = NOISE * (self.length() + size);
            self.evaluate(rest)?;
        }
        Ok(refusal)
    }

    pub(super) fn evaluate(&mut self, rest: &mut Rest) -> Result<()> {
        self.evaluate_rows();
        self.evaluate_slopes(rest)
    }

    /// Holds each free variable that has left its piece, and returns their number. One that is at
    /// an end but for rounding is put there.
    fn hold_variables(&mut self) -> usize {
        let (noise, mut count) = (self.noise, 0);
        for j in 0..self.num_variables() {
            let ([lower, upper], step) = (self.piece(j), self.point[j]);
            let (end, excess) = if step - lower < upper - step {
                (lower, lower - step)
            } else {
                (upper, step - upper)
            };
            if self.members[j] && end.is_finite() && excess >= -NOISE * end.abs() {
                (self.point[j], self.members[j]) = (end, excess <= noise);
                count += usize::from(excess > noise);
            }
        }
        count
    }

    /// Drops each row whose multiplier has left its range, and adds each whose value would move its
    /// multiplier inside. Returns the number of both.
    pub(super) fn exchange_rows(&mut self) -> usize {
        let (n, noise, mut count) = (self.num_variables(), self.noise, 0);
        for (at, row) in (n..).zip(&self.program.rows) {
            let ([least, most], multiplier) = (row.range, self.point[at]);
            let (value, noise) = (self.residuals[at], NOISE * self.sizes[at] + noise);
            let is_broken = match self.members[at] {
                true => multiplier < least || multiplier > most,
                false => value > noise && multiplier < most || value < -noise && multiplier > least,
            };
            if is_broken {
                (self.point[at], self.members[at]) =
                    (multiplier.clamp(least, most), !self.members[at]);
                count += 1;
            }
        }
        count
    }

    /// Where rows cannot hold together, their multipliers grow along a ray that proves it. So a
    /// working set that such multipliers leave as it is shows that there is no solution.
    pub(super) fn verdict(&self) -> Outcome {
        let n = self.num_variables();
        let (length, noise) = (self.length(), self.noise);
        let mut rows = (n..self.members.len()).filter(|&at| self.members[at]);
        match rows
            .all(|at| self.residuals[at].abs() <= CONTRADICTION * (self.sizes[at] + length) + noise)
        {
            true => Outcome::Solved,
            false => Outcome::Inconsistent,
        }
    }
}
