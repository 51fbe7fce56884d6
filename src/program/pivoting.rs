//! The active-set method, which goes from the least point of one face to that of a lower one.
//!
//! It *walks* up to the first obstacle, which is sure to descend. Or it *leaps* onto all the
//! obstacles at once, and keeps the result if that is lower.

use super::face::{Face, Side};
use super::iterative::End;
use super::model::{Hessian, Model};
use super::newton::{Newton, Obstacle};
use super::operator::{Budget, SMALL};
use super::pricing::{Pricing, Release};
use crate::error::Result;
use crate::kernels::dot;

/// Rounds without a fall after which a cycle is suspected, and after which it is taken to be due
/// to rounding, for each working row and one more.
const SUSPECT_ROUNDS: usize = 2;
const FUTILE_ROUNDS: usize = 12;

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Outcome {
    Solved,
    /// The budget ran out. The step is no worse than none.
    Unfinished,
    /// H curves down along some face by more than the damping makes up for. There is no step.
    Indefinite,
}

pub(super) struct Pivoting {
    pub(super) face: Face,
    /// Where a leap set out from.
    base: Face,
    pub(super) newton: Newton,
    pricing: Pricing,
    /// The leaps that have failed in this solve, and the steps to walk before the next.
    falls: u32,
    wait: usize,
    /// Whether it went round and round at a degenerate origin.
    pub(super) is_trapped: bool,
}

impl Pivoting {
    pub(super) fn new(n: usize, functions: usize, rows: usize) -> Result<Self> {
        Ok(Self {
            face: Face::new(n, functions, rows)?,
            base: Face::new(n, functions, rows)?,
            newton: Newton::new(n, functions, rows)?,
            pricing: Pricing::new(n)?,
            falls: 0,
            wait: 0,
            is_trapped: false,
        })
    }

    /// From the origin's face, and on no face that takes over `most` work.
    pub(super) fn solve(
        &mut self,
        model: &Model,
        hessian: &mut dyn Hessian,
        budget: Budget,
        most: f64,
    ) -> Result<Outcome> {
        (self.newton.operator.budget, self.newton.most_work) = (budget, most);
        (self.falls, self.wait, self.is_trapped) = (0, 0, false);
        self.newton.pull.fill(0.0);
        if model.origin.len() > SMALL {
            self.pricing.price(model, &self.face, &mut self.newton, Release::Many);
        }
        self.descend(model, hessian)
    }

    fn descend(&mut self, model: &Model, hessian: &mut dyn Hessian) -> Result<Outcome> {
        let (mut lowest, mut idle_rounds) = (f64::INFINITY, 0);
        let at_origin = self.face.linear_value(model);
        let mut arrival = self.leap_to_guess(model, hessian)?;
        loop {
            let how = if idle_rounds < SUSPECT_ROUNDS { Release::Many } else { Release::First };
            let end = match arrival.take() {
                Some(end) => end,
                None => self.settle(model, hessian, how)?,
            };
            if end == End::Indefinite {
                return Ok(Outcome::Indefinite);
            } else if self.newton.operator.is_spent() {
                return Ok(Outcome::Unfinished);
            }
            let Self { face, newton, pricing, .. } = self;
            let has_fixed = (0..face.step.len()).any(|j| !face.is_free(j));
            newton.operator.pull((model, &face.step), hessian, &mut newton.pull, has_fixed)?;
            let value = face.linear_value(model) + 0.5 * dot(&face.step, &newton.pull);
            (lowest, idle_rounds) =
                if value < lowest { (value, 0) } else { (lowest, idle_rounds + 1) };
            let is_futile = idle_rounds > FUTILE_ROUNDS * (1 + face.working.len());
            self.is_trapped = is_futile && value >= at_origin;
            let goes_on = !is_futile
                && (Pricing::release_rows(model, face, &newton.noise, how)
                    || has_fixed
                        && pricing.release_variables((model, face), hessian, newton, how)?);
            if !goes_on {
                return Ok(if end == End::Solved { Outcome::Solved } else { Outcome::Unfinished });
            }
        }
    }

    /// Leaps with the rows that are guessed to bind, and those that are broken.
    fn leap_to_guess(&mut self, model: &Model, hessian: &mut dyn Hessian) -> Result<Option<End>> {
        let is_likely = |face: &Face, r: usize| {
            face.sides[r] != Side::Working
                && (model.rows[r].guess != 0.0 || face.multipliers[r] != 0.0)
        };
        if !(0..model.rows.len()).any(|r| is_likely(&self.face, r)) {
            return Ok(None);
        }
        self.base.copy_from(&self.face);
        for (r, row) in model.rows.iter().enumerate().filter(|&(r, _)| is_likely(&self.base, r)) {
            self.face.set_side(model, r, Side::Working);
            self.face.multipliers[r] = row.guess.clamp(row.range[0], row.range[1]);
        }
        self.leap(model, hessian, self.base.linear_value(model))
    }

    /// Goes to the least point of this face, or of a smaller one on the way.
    fn settle(&mut self, model: &Model, hessian: &mut dyn Hessian, how: Release) -> Result<End> {
        loop {
            let end = self.newton.aim(model, &mut self.face, hessian)?;
            if end == End::Indefinite {
                return Ok(end);
            } else if self.newton.obstacles.is_empty() {
                self.arrive(model);
                return Ok(end);
            }
            self.walk(model, how);
            if self.newton.operator.is_spent() {
                return Ok(End::OutOfSteps);
            } else if self.wait > 0 || how == Release::First || self.newton.obstacles.len() == 1 {
                self.wait = self.wait.saturating_sub(1);
                continue;
            }
            let value = self.value(model, hessian)?;
            self.base.copy_from(&self.face);
            self.meet(model, f64::INFINITY);
            if let Some(end) = self.leap(model, hessian, value)? {
                return Ok(end);
            }
        }
    }

    /// Steps up to the first obstacle.
    fn walk(&mut self, model: &Model, how: Release) {
        let obstacles = &mut self.newton.obstacles;
        let first = (1..obstacles.len())
            .fold(0, |a, b| if obstacles[b].0 < obstacles[a].0 { b } else { a });
        let share = obstacles[first].0;
        if how == Release::First {
            obstacles.swap(0, first);
            obstacles.truncate(1);
        }
        crate::kernels::add_scaled(&mut self.face.step, share, &self.newton.direction);
        self.meet(model, share);
    }

    /// Joins the obstacles up to a share of the step to the face.
    fn meet(&mut self, model: &Model, most: f64) {
        if most > 1.0 && self.newton.obstacles.iter().any(|met| matches!(met.1, Obstacle::Row(_))) {
            // Of rows that depend on one another the first are kept.
            self.newton.obstacles.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        }
        for &(_, obstacle) in self.newton.obstacles.iter().filter(|(share, _)| *share <= most) {
            match obstacle {
                Obstacle::Variable { index, position } => self.face.fix(model, index, position),
                Obstacle::Row(r) => self.face.set_side(model, r, Side::Working),
            }
        }
        self.face.measure(model);
    }

    fn arrive(&mut self, model: &Model) {
        crate::kernels::add_scaled(&mut self.face.step, 1.0, &self.newton.direction);
        self.newton.shift_multipliers(model, &mut self.face);
        self.face.measure(model);
    }

    /// Joins all obstacles until none is left. Returns to the base unless that gives a point lower
    /// than `to_beat`, and returns the end if that point is the least of its face.
    fn leap(
        &mut self,
        model: &Model,
        hessian: &mut dyn Hessian,
        to_beat: f64,
    ) -> Result<Option<End>> {
        let end = loop {
            let end = self.newton.aim(model, &mut self.face, hessian)?;
            if end == End::Indefinite || self.newton.obstacles.is_empty() {
                break end;
            } else if self.newton.operator.is_spent() {
                break End::Indefinite;
            }
            self.meet(model, f64::INFINITY);
        };
        if end != End::Indefinite {
            self.arrive(model);
            let held = self.face.working.len();
            if self.drop_ignored_rows(model) && self.value(model, hessian)? <= to_beat {
                return Ok((self.face.working.len() == held).then_some(end));
            }
        }
        self.face.copy_from(&self.base);
        self.falls += 1;
        self.wait = 1 << self.falls.min(usize::BITS - 1);
        Ok(None)
    }

    /// A leap may join rows that cannot all hold. Returns false if that breaks a constraint.
    fn drop_ignored_rows(&mut self, model: &Model) -> bool {
        for index in (0..self.face.working.len()).rev() {
            let r = self.face.working[index];
            if self.newton.has_ignored(&self.face, r) {
                let Some(side) = self.face.side_by_gap(model, r) else { return false };
                self.face.set_side(model, r, side);
            }
        }
        true
    }

    /// The program's objective at the step.
    pub(super) fn value(&mut self, model: &Model, hessian: &mut dyn Hessian) -> Result<f64> {
        let Self { face, newton, .. } = self;
        newton.operator.pull((model, &face.step), hessian, &mut newton.pull, false)?;
        Ok(face.linear_value(model) + 0.5 * dot(&face.step, &newton.pull))
    }
}
