//! From a proposed step to an acceptable one.
//!
//! A step fails for one of four reasons, each with its remedy. It has landed on an edge of the
//! domain, and is kept off that. Its weights are far from the Hessian's, which follows them. The
//! rows curve away from their tangents, and are lifted or shifted to match. Or it is too long.

use super::conditions::{Condition, Role};
use super::damping::Damping;
use super::local::{Local, Order};
use super::merit::{Merit, Offer, Test, price};
use crate::deadline::has_passed;
use crate::error::Result;
use crate::program::{Budget, Normal};
use crate::solver::goal::Goal;
use crate::solver::metric::BOLDNESS;
use crate::solver::site::Site;

/// Each failure shortens the step at least by half, so these many span the digits of a number.
const MAX_FAILURES: usize = 60;
/// The second-order corrections of one step.
const MAX_CORRECTIONS: usize = 2;
/// A step whose curvature is under this share of its promise is shortened by damping, which also
/// turns it. Any other has a good direction, and is cut back, but to no less than the second share.
const FLAT: f64 = 0.1;
const SHORTEST_SHARE: f64 = 1e-3;

/// The part of a proposed step that passed the test.
#[derive(Clone, Copy)]
pub(super) struct Found {
    pub(super) share: f64,
    pub(super) gain: f64,
    pub(super) failures: usize,
}

pub(super) struct Line<'a, 'p> {
    pub(super) site: &'a mut Site<'p>,
    pub(super) local: &'a mut Local,
    pub(super) merit: &'a mut Merit,
    pub(super) damping: &'a mut Damping,
    pub(super) shifts: &'a mut Vec<f64>,
    pub(super) budget: Budget,
    pub(super) is_bound_by_start: bool,
}

impl Line<'_, '_> {
    /// Leaves an acceptable point in the merit's trial, if there is one.
    pub(super) fn search(&mut self) -> Result<Option<Found>> {
        let (mut has_blended, mut last_square) = (false, f64::INFINITY);
        let deadline = self.budget.deadline;
        for failures in (0..MAX_FAILURES).take_while(|&count| count == 0 || !has_passed(deadline)) {
            let gain = price(&mut self.local.conditions, &self.local.proposal);
            let found = |share: f64| Ok(Some(Found { share, gain, failures }));
            let test = self.test(1.0, gain)?;
            let is_lost = self.merit.trial.x == self.site.point.x;
            // A prox that stays at x still gives the subgradient that the certificate needs.
            let is_futile = match self.local.order {
                Order::Polyhedral => true,
                Order::Manifold => failures > 0,
                Order::First => test != Test::Passed && failures > 0,
            };
            if is_lost && is_futile {
                break;
            } else if test == Test::Passed {
                return found(if failures == 0 { self.stretch(gain)? } else { 1.0 });
            }
            let proposal = &self.local.proposal;
            let missing = match test {
                Test::Failed => self.merit.weighted_bend(&proposal.weights) - 0.5 * proposal.curved,
                _ => f64::NAN,
            };
            if test == Test::NotFinite && self.mark_edges()? {
                // The same damping may do within the new bounds.
            } else if !has_blended && test == Test::Failed && self.has_other_weights(missing, gain)
            {
                has_blended = true;
                self.local.blend_weights();
            } else if test == Test::Failed && self.raise_lifts(gain) {
                // As when the paper's step search raises an L_i.
            } else if test == Test::Failed && self.correct(gain, missing)? {
                return found(1.0);
            } else {
                // Damping cannot shorten what it takes to meet the constraints.
                let proposal = &self.local.proposal;
                let has_resisted = proposal.square > 0.5 * last_square;
                last_square = proposal.square;

                let is_straight = self.local.order == Order::Polyhedral
                    && (proposal.curved >= FLAT * gain
                        || has_resisted
                        || self.local.conditions.all.iter().any(Condition::is_broken));
                if let Some(share) = is_straight.then(|| self.cut_back(gain)).transpose()?.flatten()
                {
                    return found(share);
                }
                let stake = BOLDNESS * self.site.metric.stake;
                if !self.damping.shorten(&self.local.proposal, [gain, missing, stake]) {
                    break;
                }
            }
            if !self.propose(false)? {
                break;
            }
        }
        Ok(None)
    }

    /// Returns whether there is a step that meets the rows.
    fn propose(&mut self, is_shifted: bool) -> Result<bool> {
        let shifts = if is_shifted { &self.shifts[..] } else { &[] };
        let is_found = self.local.propose(
            self.site,
            (self.damping, self.budget),
            shifts,
            &mut self.merit.trial.x,
        )?;
        Ok(is_found && !self.local.proposal.charged.contains(&true))
    }

    fn test(&mut self, share: f64, gain: f64) -> Result<Test> {
        if !self.local.write_point(self.site, share, &mut self.merit.trial.x)? {
            return Ok(Test::NotFinite);
        }
        let Local { conditions, proposal, model, .. } = &*self.local;
        let (blur, is_bound_by_start) = (self.local.blur(self.site), self.is_bound_by_start);
        let offer = Offer {
            conditions,
            costs: &model.costs,
            proposal,
            share,
            gain,
            blur,
            is_bound_by_start,
        };
        self.merit.test(self.site, offer)
    }

    /// Keeps off their bounds the variables that have landed on one where the functions are not
    /// finite. Returns whether there were any.
    fn mark_edges(&mut self) -> Result<bool> {
        let (site, z) = (&mut *self.site, &self.merit.trial.x);
        let has_landed = |site: &Site, j: usize| {
            z[j] != site.point.x[j] && site.anatomy.bounds(j).contains(&z[j])
        };
        if self.local.order != Order::Polyhedral || !(0..z.len()).any(|j| has_landed(site, j)) {
            return Ok(false);
        }
        site.spare.move_to(z)?;
        site.oracle.linearize(&mut site.spare, None)?;
        let mut is_found = false;
        for j in 0..z.len() {
            if has_landed(site, j) && site.is_on_edge(&site.spare, j) && !site.edges.keeps_off(j) {
                let length = site.extent(j);
                site.edges.mark(j, z.len(), length)?;
                self.local.model.bounds[j] = site.bounds(j);
                is_found = true;
            }
        }
        Ok(is_found)
    }

    /// Whether the step's own weights account for most of a bend that cost it its gain.
    fn has_other_weights(&self, missing: f64, gain: f64) -> bool {
        let by_change = self.merit.weighted_bend(&self.local.proposal.weights)
            - self.merit.weighted_bend(&self.local.weights);
        self.local.order != Order::First && missing > 0.5 * gain && by_change > 0.5 * missing
    }

    /// In a descent, an objective that bends far more than its lift allows must fall further along
    /// its tangent. Returns whether there was one.
    fn raise_lifts(&mut self, gain: f64) -> bool {
        /// A smaller excess is left to a correction, which needs no new factor.
        const FAR_MORE: f64 = 3.0;
        let weights = self.local.proposal.weights.iter().take(self.site.num_objectives());
        let total: f64 = weights.enumerate().map(|(i, weight)| weight * self.merit.bend(i)).sum();
        let total = total.max(0.5 * gain);
        let mut is_found = false;
        for row in self.local.conditions.all.iter_mut().filter(|row| row.role == Role::Descent) {
            let Normal::Function(i, _) = row.normal else { continue };
            let share = self.merit.bend(i) / total;
            if share > FAR_MORE * row.lift
                && share.is_finite()
                && self.merit.rise(self.site, i) > -0.5 * self.merit.bend(i)
            {
                (row.lift, is_found) = (share, true);
            }
        }
        is_found
    }

    /// If the Lagrangian fell as it should, only the rows' own bends are at fault. Returns whether
    /// a step that allows for them passes, and else leaves the proposal as it was.
    fn correct(&mut self, gain: f64, missing: f64) -> Result<bool> {
        let has_curved_rows =
            self.local.conditions.all.iter().any(|row| matches!(row.normal, Normal::Function(..)));
        if !has_curved_rows || missing > 0.5 * gain {
            return Ok(false);
        }
        self.shifts.clear();
        self.shifts.resize(self.local.conditions.all.len(), 0.0);
        for _ in 0..MAX_CORRECTIONS {
            let rows = self.local.conditions.all.iter().zip(&self.local.proposal.activities);
            for (shift, (row, activity)) in self.shifts.iter_mut().zip(rows) {
                if let Normal::Function(k, sign) = row.normal {
                    *shift += row.value + sign * self.merit.rise(self.site, k) - activity;
                }
            }
            match self.propose(true)?.then(|| self.test(1.0, gain)).transpose()? {
                Some(Test::Passed) => return Ok(true),
                Some(Test::Failed) => {}
                _ => break,
            }
        }
        self.propose(false)?;
        self.merit.seen[0] = -gain;
        Ok(false)
    }

    /// Where the curvature falls along the way, as for x⁴ or eˣ, Newton's step delivers more than
    /// half of its promise and is too short. It is doubled for as long as that gains.
    fn stretch(&mut self, gain: f64) -> Result<f64> {
        /// The share of its promise from which a step is stretched. For x⁴ it is 0.6.
        const AMPLE: f64 = 0.58;
        const LONGEST: f64 = 1e12;
        let (mut share, [mut fall, noise]) = (1.0, self.fall_that_counts());

        // To level the objectives delivers all of its promise, and there is no more of that beyond.
        let Local { conditions, proposal, order, .. } = &*self.local;
        let is_levelling = proposal.curved + proposal.damped + conditions.charge() < 0.5 * gain
            && conditions.all.iter().any(|row| row.role == Role::Level && row.value < 0.0);
        if *order != Order::Polyhedral
            || is_levelling && !self.site.is_constrained()
            || fall - noise < AMPLE * gain
        {
            return Ok(share);
        }
        let longest = self.local.longest_share().min(LONGEST);
        while share < longest {
            let next = longest.min(2.0 * share);
            // Only the first step's promise is asked of it.
            let has_passed =
                self.test(next, gain / next)? == Test::Passed && !self.breaks_idle_row();
            let [further, noise] = self.fall_that_counts();
            if !has_passed || further <= fall + noise {
                self.test(share, gain / share)?;
                break;
            }
            (share, fall) = (next, further);
        }
        Ok(share)
    }

    /// Whether the last trial breaks a smooth constraint of which the model felt nothing.
    fn breaks_idle_row(&self) -> bool {
        let mut rows = self.local.conditions.all.iter().zip(&self.local.proposal.multipliers);
        rows.any(|(row, &multiplier)| match row.normal {
            Normal::Function(k, sign) if row.role == Role::Inequality && multiplier == 0.0 => {
                row.value + sign * self.merit.rise(self.site, k) > row.noise
            }
            _ => false,
        })
    }

    /// The last trial's fall and its rounding error. In a descent an objective of no weight need
    /// only not rise, and its rounding may hide all that the others gain.
    fn fall_that_counts(&self) -> [f64; 2] {
        match matches!(self.site.goal, Goal::Descent) && !self.site.is_constrained() {
            true => self.merit.weighted_fall(self.site, &self.local.proposal.weights),
            false => self.merit.seen,
        }
    }

    /// A pole, as of a stress at a section of 0, makes the parabola cut back too far. So while a
    /// share delivers nearly all of its promise, the gap to one that failed is halved.
    fn lengthen(&mut self, gain: f64, [mut share, failed]: [f64; 2]) -> Result<f64> {
        const NEARLY_ALL: f64 = 0.8;
        while 1.5 * share < failed && self.merit.seen[0] > NEARLY_ALL * share * gain {
            let (next, fall) = (share.midpoint(failed), self.merit.seen[0]);
            if self.test(next, gain)? != Test::Passed || self.merit.seen[0] <= fall {
                self.test(share, gain)?;
                break;
            }
            share = next;
        }
        Ok(share)
    }

    /// Backtracks along the step, to the least point of a parabola through what it has seen.
    fn cut_back(&mut self, gain: f64) -> Result<Option<f64>> {
        let mut share = 1.0;
        while share > SHORTEST_SHARE {
            let (promised, failed) = (share * gain, share);
            let best = 0.5 * promised / (promised - self.merit.seen[0]);
            share *= if best > 0.0 { best.clamp(FLAT, 0.5) } else { 0.5 };
            match self.test(share, gain)? {
                Test::Passed => return self.lengthen(gain, [share, failed]).map(Some),
                Test::Failed => {}
                Test::NotFinite => self.merit.seen[0] = f64::NAN,
            }
        }
        Ok(None)
    }
}
