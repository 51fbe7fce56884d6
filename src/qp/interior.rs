//! The primal-dual interior-point method, with Mehrotra's (1992) predictor and corrector.
//!
//! Its steps hardly grow in number with the size of a program, but each factors all of it. The
//! variables and the multipliers have bounds alike, so one barrier serves for both. The active set
//! method finishes, from the working set that Tapia's indicators give (El-Bakry, Tapia and Zhang, 1994).

use super::barrier::{Bound, Path};
use super::state::{Outcome, Qp, Rest};
use crate::deadline::has_passed;
use crate::error::Result;
use crate::kernels::{add_scaled, largest, norm};
use crate::kkt::{Accuracy, Refusal};
use crate::memory::push;

/// A step goes this share of the way to the nearest bound. One that is cut short stops up to the
/// second share earlier, which keeps the next from being cut shorter still.
const TO_BOUNDARY: [f64; 2] = [0.995, 0.1];
/// A path begins this many times further inside than its predictor asks. Too near, it would crawl.
const CAUTION: f64 = 3.0;
/// The path is followed until the duality gap is this share of what the step is worth, and the
/// residuals are this share of the step.
const FORCING: f64 = 1e-9;
/// Rounding ends it once the complementarity has fallen by this factor.
const END: f64 = 1e-18;
/// Rows contradict each other if the path ends with this share of their residuals left.
const UNMET: f64 = 1e-6;
/// A path takes 10 to 30 steps. It has been lost after the first number, or after the second if H
/// is not convex there.
const MAX_STEPS: [usize; 2] = [80, 35];
/// It has also been lost if the steps go under this share of their way, more than so often in a row.
const CRAWL: (f64, usize) = (0.02, 8);
/// Where rows contradict each other the complementarity grows, by more than this factor.
const DIVERGENCE: f64 = 1e6;
/// Where H is not convex along the path, a step adds at least the first to it, or the second times
/// as much as its last trial. The next step begins with as much less.
const CONVEXIFICATION: [f64; 2] = [1e-6, 8.0];
/// With this much added, H is convex unless its entries are not numbers.
const MOST_CONVEXIFICATION: f64 = 1e12;

impl Qp {
    pub(super) fn solve_from_inside(&mut self, rest: &mut Rest) -> Result<Outcome> {
        let mut path = std::mem::take(&mut self.path);
        let outcome = self.follow(&mut path, rest);
        self.path = path;
        outcome
    }

    /// What the last solve had added to H where its path ended. A program that is refused needs as much.
    pub(crate) fn convexification(&self) -> f64 {
        self.path.convexification
    }

    fn follow(&mut self, path: &mut Path, rest: &mut Rest) -> Result<Outcome> {
        if let Some(refusal) = self.enter(path, rest)? {
            return Ok(Outcome::Refused(refusal));
        }
        let first = path.complementarity(0.0);
        // What is left of the first residuals, and the least complementarity so far.
        let (mut left, mut least, mut forcing) = (1.0, first, FORCING);
        let cost = self.program.variables.iter().fold(0.0, |sum, own| own.cost.hypot(sum));
        let mut crawls = 0;
        for steps in (0..MAX_STEPS[0]).filter(|_| first > 0.0) {
            if let Some(refusal) = self.find_step(path, rest)? {
                return Ok(Outcome::Refused(refusal));
            }
            let room = path.room();
            let share = ((TO_BOUNDARY[0] - TO_BOUNDARY[1] * (1.0 - room.min(1.0))) * room).min(1.0);
            add_scaled(&mut path.point, share, &self.direction);
            path.bounds.iter_mut().for_each(|own| add_scaled(&mut own.pair, share, &own.changes));
            let now = path.complementarity(0.0);
            (left, least) = (left * (1.0 - share * (1.0 - path.centering)), least.min(now));
            let (step, multipliers) = path.point.split_at(self.num_variables());
            let (length, force) = (norm(step), cost + norm(multipliers));
            let allowed = forcing * length.min(force);
            let is_near = now * path.bounds.len() as f64 <= allowed * length
                && left * first.sqrt() <= allowed
                && left <= UNMET;
            let is_over = now <= END * first;
            crawls = if share < CRAWL.0 { crawls + 1 } else { 0 };
            let is_slow = crawls > CRAWL.1 || path.convexification > 0.0 && steps > MAX_STEPS[1];
            if now.is_nan() || now > DIVERGENCE * least || is_slow {
                break;
            } else if is_over || is_near {
                self.center_on_bounds(path);
                if self.pivot(0, rest)? == Some(Outcome::Solved) {
                    return Ok(Outcome::Solved);
                } else if is_over || self.program.may_be_inexact {
                    break;
                }
                forcing *= FORCING.cbrt();
            }
        }
        // A path that is lost has run off in the step or in the multipliers.
        let (step, multipliers) = path.point.split_at(self.num_variables());
        if path.convexification > 0.0 || left > UNMET && largest(step) > largest(multipliers) {
            return Ok(Outcome::Refused(Refusal::Indefinite));
        } else if left > UNMET {
            return Ok(Outcome::Inconsistent);
        }
        self.center_on_bounds(path);
        self.evaluate(rest)?;
        Ok(Outcome::Solved)
    }

    /// The bounds of a variable, or the range of a multiplier.
    fn ends(&self, at: usize) -> [f64; 2] {
        match at.checked_sub(self.num_variables()) {
            None => self.program.variables[at].bounds,
            Some(k) => self.program.rows[k].range,
        }
    }

    /// 1 for a variable, in which the Lagrangian is minimised, and −1 for a multiplier.
    fn sign(&self, at: usize) -> f64 {
        if at < self.num_variables() { 1.0 } else { -1.0 }
    }

    /// Starts on the central path, near d = 0 and the rows' guesses. The complementarity is about
    /// what the second-order term of a predictor from there would be, so that a good guess has a
    /// short path.
    fn enter(&mut self, path: &mut Path, rest: &mut Rest) -> Result<Option<Refusal>> {
        self.start();
        path.point.clone_from(&self.point);
        path.bounds.clear();
        path.centering = 0.0;
        self.stand_on(path, rest)?;
        let mut error = 0.0_f64;
        for (at, &own) in self.point.iter().enumerate() {
            let ends @ [lower, upper] = self.ends(at);
            let projected = (own - self.sign(at) * self.residuals[at]).clamp(lower, upper);
            error = error.max((projected - own).abs());
            for (end, side) in ends.into_iter().zip([1.0, -1.0]) {
                if end.is_finite() && lower < upper {
                    let (pair, changes) = ([1.0; 2], [0.0; 2]);
                    push(&mut path.bounds, Bound { at, end, side, pair, changes })?;
                }
            }
        }
        let least = (error * error).max(f64::MIN_POSITIVE.sqrt());
        self.center_pairs(path, least);
        let refusal = self.aim(path, rest)?;
        let products = path.bounds.iter().map(|own| (own.changes[0] * own.changes[1]).abs());
        let second_order = products.sum::<f64>() / path.bounds.len() as f64;
        self.center_pairs(path, least.max(CAUTION * second_order));
        Ok(refusal)
    }

    /// Gives each bound's distance and force this product, and the difference that they have at the point.
    fn center_pairs(&self, path: &mut Path, product: f64) {
        for Bound { at, end, side, pair, changes } in &mut path.bounds {
            let force = (self.sign(*at) * *side * self.residuals[*at]).max(0.0);
            let lead = *side * (self.point[*at] - *end) - force;
            let larger = lead.abs().midpoint(lead.hypot(2.0 * product.sqrt()));
            *pair =
                if lead > 0.0 { [larger, product / larger] } else { [product / larger, larger] };
            *changes = [0.0; 2];
        }
    }

    fn stand_on(&mut self, path: &Path, rest: &mut Rest) -> Result<()> {
        self.point.copy_from_slice(&path.point);
        for at in 0..self.point.len() {
            let [lower, upper] = self.ends(at);
            self.members[at] = lower < upper;
        }
        self.evaluate(rest)
    }

    /// The predictor aims at no complementarity. The corrector aims at as little as that got near to.
    fn find_step(&mut self, path: &mut Path, rest: &mut Rest) -> Result<Option<Refusal>> {
        self.stand_on(path, rest)?;
        path.bounds.iter_mut().for_each(|own| own.changes = [0.0; 2]);
        path.convexification /= CONVEXIFICATION[1];
        if path.convexification < CONVEXIFICATION[0] {
            path.convexification = 0.0;
        }
        path.centering = 0.0;
        if let Some(refusal) = self.aim(path, rest)? {
            return Ok(Some(refusal));
        }
        let now = path.complementarity(0.0);
        let share = path.room().min(1.0);
        let fall = path.complementarity(share) / now;
        // The second-order term of a step that could not be taken would only mislead.
        path.bounds.iter_mut().for_each(|own| own.changes[0] *= share);
        path.centering = fall.min(1.0).powi(3);
        self.aim(path, rest)
    }

    /// Newton's step to the centering's point, with the second-order term of the last step.
    ///
    /// The residuals fall no faster than the complementarity. Else the multipliers would grow without
    /// bound where no point is strictly inside, as where an equation holds a variable on its bound.
    fn aim(&mut self, path: &mut Path, rest: &mut Rest) -> Result<Option<Refusal>> {
        let (target, removed) = (path.centering * path.complementarity(0.0), 1.0 - path.centering);
        self.right
            .iter_mut()
            .zip(&self.residuals)
            .for_each(|(to, residual)| *to = -removed * residual);
        for Bound { at, end, side, pair: [distance, force], changes } in &mut path.bounds {
            let gap = removed * (*side * (self.point[*at] - *end) - *distance);
            let change = (target - changes[0] * changes[1] - *force * gap) / *distance - *force;
            self.right[*at] += self.sign(*at) * *side * (change + removed * *force);
            *changes = [gap, change];
        }
        let refusal = self.solve_with_barrier(path, rest)?;
        for Bound { at, side, pair: [distance, force], changes, .. } in &mut path.bounds {
            let inward = *side * self.direction[*at];
            *changes = [changes[0] + inward, changes[1] - *force / *distance * inward];
        }
        Ok(refusal)
    }

    fn solve_with_barrier(&mut self, path: &mut Path, rest: &mut Rest) -> Result<Option<Refusal>> {
        while !has_passed(self.kkt.deadline) {
            self.set_diagonal([path.convexification, 0.0]);
            for &Bound { at, pair: [distance, force], .. } in &path.bounds {
                self.diagonal[at] += self.sign(at) * force / distance;
            }
            match self.solve_members(Accuracy::Rough, rest)? {
                Some(Refusal::Indefinite) if path.convexification < MOST_CONVEXIFICATION => {
                    path.convexification =
                        (CONVEXIFICATION[1] * path.convexification).max(CONVEXIFICATION[0]);
                }
                refusal => return Ok(refusal),
            }
        }
        Ok(Some(Refusal::Unfinished))
    }

    /// Goes to the bounds whose distance fell faster than their force in the last step.
    fn center_on_bounds(&mut self, path: &Path) {
        for at in 0..self.center.len() {
            let [lower, upper] = self.ends(at);
            self.center[at] = path.point[at].clamp(lower, upper);
        }
        for &Bound { at, end, pair, changes, .. } in &path.bounds {
            if changes[0] / pair[0] < changes[1] / pair[1] {
                self.center[at] = end;
            }
        }
        self.return_to_center();
    }
}
