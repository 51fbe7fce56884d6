//! One step of the proximal method of multipliers (Rockafellar, 1976), by the semismooth Newton
//! method with an exact line search, as in QPALM (arXiv:2010.02653).
//!
//! With proximal terms around the center, each multiplier is a continuous function of the step.
//! What is left to minimise is then smooth but for the bounds and the kinks, whatever the rows'
//! degeneracy. A projected search deals with those two (Moré and Toraldo, 1991).

use super::state::{NOISE, Qp, Rest, multiply};
use crate::deadline::has_passed;
use crate::error::Result;
use crate::kernels::{dot, largest};
use crate::kkt::Refusal;

/// These limits only rule out a hang.
const NEWTON_STEPS_PER_UNKNOWN: usize = 10;
const MAX_LINE_STEPS: usize = 100;
/// So many held variables are freed in the first step.
const FIRST_RELEASES: usize = 16;
/// A projected search tries so many points, each this share as far as the last.
const PROJECTIONS: usize = 6;
const SHORTER: f64 = 0.3;

impl Qp {
    /// Moves the center, for these weights of the proximal terms on the step and the multipliers.
    pub(super) fn move_center(
        &mut self,
        weights: [f64; 2],
        rest: &mut Rest,
    ) -> Result<Option<Refusal>> {
        self.return_to_center();
        let (mut is_blocked, mut is_stationary) = (false, false);
        // It doubles with each release, and halves with each step that is blocked.
        let mut releases = FIRST_RELEASES;
        for _ in 0..NEWTON_STEPS_PER_UNKNOWN * self.point.len() {
            let has_new_rows = self.evaluate_regularised(weights, rest)?;
            if !is_blocked && self.price()? > 0 {
                self.release(releases);
                releases = (2 * releases).min(self.most_releases());
            } else if is_stationary && !has_new_rows {
                break;
            }
            let n = self.num_variables();
            self.right.iter_mut().zip(&self.residuals[..n]).for_each(|(to, slope)| *to = -slope);
            self.right[n..].fill(0.0);
            if has_passed(self.kkt.deadline) {
                return Ok(Some(Refusal::Unfinished));
            } else if let Some(refusal) = self.find_direction(weights, rest)? {
                return Ok(Some(refusal));
            }
            let Some(blocked) = self.search(weights, rest)? else {
                return Ok(Some(Refusal::Indefinite));
            };
            if !blocked && is_stationary && largest(&self.direction[..n]) <= NOISE * self.length() {
                break;
            }
            if blocked {
                releases = releases.div_ceil(2);
            }
            (is_blocked, is_stationary) = (blocked, !blocked);
        }
        self.evaluate_regularised(weights, rest)?;
        self.center.copy_from_slice(&self.point);
        Ok(None)
    }

    /// Gives the rows the multipliers that belong to the step, and finds the slopes with those.
    /// In place of a row's value it leaves its multiplier before that is clamped to its range.
    /// Returns whether any row has joined or left the working set.
    fn evaluate_regularised(&mut self, [primal, dual]: [f64; 2], rest: &mut Rest) -> Result<bool> {
        let (n, mut has_changed) = (self.num_variables(), false);
        self.point[n..].copy_from_slice(&self.center[n..]);
        self.evaluate_rows();
        for (at, row) in (n..).zip(&self.program.rows) {
            let unclamped = self.center[at] + self.residuals[at] / (row.compliance + dual);
            let is_inside = row.range[0] < unclamped && unclamped < row.range[1];
            has_changed |= std::mem::replace(&mut self.members[at], is_inside) != is_inside;
            self.residuals[at] = unclamped;
            self.point[at] = unclamped.clamp(row.range[0], row.range[1]);
        }
        self.evaluate_slopes(rest)?;
        (0..n).for_each(|j| self.residuals[j] += primal * (self.point[j] - self.center[j]));
        Ok(has_changed)
    }

    /// Moves along the direction. Returns whether a bound or a kink blocked the way, or `None` if
    /// the function falls without end.
    fn search(&mut self, weights: [f64; 2], rest: &mut Rest) -> Result<Option<bool>> {
        let n = self.num_variables();
        let nearest = (0..n).map(|j| self.room(j)).fold(f64::INFINITY, f64::min);
        let line = self.measure(weights, None, rest)?;
        let best = self.minimum_along(line, weights[1]);
        let mut distance = best.min(nearest);
        if distance.is_infinite() {
            return Ok(None);
        }
        let (to_beat, mut farther) = (self.change_along(line, weights[1], distance), best);
        for _ in 0..PROJECTIONS {
            if farther <= nearest || farther.is_infinite() {
                break;
            }
            let bent = self.measure(weights, Some(farther), rest)?;
            if self.change_along(bent, weights[1], 1.0) < to_beat {
                distance = farther;
                break;
            }
            farther *= SHORTER;
        }
        for j in 0..n {
            let (slope, is_stopped) = (self.direction[j], self.room(j) <= distance);
            let moved = self.point[j] + distance * slope;
            self.point[j] =
                if is_stopped { self.piece(j)[usize::from(slope > 0.0)] } else { moved };
            self.members[j] &= !is_stopped;
        }
        Ok(Some(nearest <= distance))
    }

    /// How far a variable can follow the direction within its piece.
    fn room(&self, j: usize) -> f64 {
        match self.direction[j] {
            0.0 => f64::INFINITY,
            slope => ((self.piece(j)[usize::from(slope > 0.0)] - self.point[j]) / slope).max(0.0),
        }
    }

    /// The slope and the curvature along the direction, or along the way to its projection from
    /// this `distance`, without the rows' curvature. It leaves the way and its effect on the rows
    /// in `right`.
    fn measure(
        &mut self,
        weights: [f64; 2],
        distance: Option<f64>,
        rest: &mut Rest,
    ) -> Result<[f64; 2]> {
        let n = self.num_variables();
        for j in 0..n {
            self.right[j] = self.direction[j] * distance.map_or(1.0, |far| far.min(self.room(j)));
        }
        let (way, effects) = self.right.split_at_mut(n);
        for (k, effect) in effects.iter_mut().enumerate() {
            [*effect] = self.program.matrix.sums(k, way, |a, d| [a * d]);
        }
        // The sizes are not needed again until they are renewed.
        let product = &mut self.sizes[..n];
        multiply(&self.program, rest, way, product)?;
        Ok([dot(&self.residuals[..n], way), dot(product, way) + weights[0] * dot(way, way)])
    }

    /// For each row that the measured way affects: its effect, its give, its multiplier now, and
    /// that at a distance along the way, before and after it is clamped.
    fn rows_at(&self, dual: f64, distance: f64) -> impl Iterator<Item = [f64; 5]> {
        let rows = (self.num_variables()..).zip(&self.program.rows);
        rows.filter(|(at, _)| self.right[*at] != 0.0).map(move |(at, row)| {
            let (effect, give) = (self.right[at], row.compliance + dual);
            let unclamped = self.residuals[at] + distance * effect / give;
            [effect, give, self.point[at], unclamped, unclamped.clamp(row.range[0], row.range[1])]
        })
    }

    fn change_along(&self, [slope, curvature]: [f64; 2], dual: f64, distance: f64) -> f64 {
        let bend = |[_, give, now, unclamped, then]: [f64; 5]| {
            give * (then - now) * (unclamped - now.midpoint(then))
        };
        distance * (slope + 0.5 * distance * curvature)
            + self.rows_at(dual, distance).map(bend).sum::<f64>()
    }

    /// The derivative along the way is piecewise linear. Newton's method finds its root, within a
    /// bracket.
    fn minimum_along(&self, [slope, curvature]: [f64; 2], dual: f64) -> f64 {
        /// A derivative of this share of the first is none.
        const FLAT: f64 = 1e-9;
        let ([mut near, mut far], mut distance) = ([0.0, f64::INFINITY], 1.0);
        for _ in (0..MAX_LINE_STEPS).filter(|_| slope < 0.0) {
            let (mut first, mut second) = (slope + distance * curvature, curvature);
            for [effect, give, now, unclamped, then] in self.rows_at(dual, distance) {
                first += effect * (then - now);
                second += if unclamped == then { effect * effect / give } else { 0.0 };
            }
            *(if first < 0.0 { &mut near } else { &mut far }) = distance;
            if first.abs() <= -FLAT * slope || far - near <= NOISE * near {
                return distance;
            }
            distance = match distance - first / second {
                guess if near < guess && guess < far => guess,
                _ if far.is_finite() => near.midpoint(far),
                _ => 10.0 * near,
            };
        }
        if far.is_infinite() && slope < 0.0 { far } else { near }
    }
}
