//! The second-order step: Newton's method for several objectives (Fliege, Graña Drummond and
//! Svaiter, 2009), with the smooth constraints as further rows, as in sequential quadratic
//! programming.
//!
//! It is the paper's subproblem with the Lagrangian's Hessian in place of ℓ. Its solution also
//! gives the weights and the multipliers with which the certificate is asked about x.

mod ascent;
mod conditions;
mod damping;
mod hearing;
mod line;
mod local;
mod manifold;
mod merit;
mod proposal;
mod restoration;
mod standing;

use conditions::is_off_rows;
pub(super) use conditions::{CONTRADICTION, is_feasible};
use damping::Damping;
use hearing::Hearing;
pub(super) use hearing::Verdict;
use line::{Found, Line};
use local::{Local, Order};
use manifold::Manifold;
use merit::Merit;
use restoration::Restoration;
use standing::Standing;

use super::curvature::Curvatures;
use super::goal::Goal;
use super::progress::Stride;
use super::rounding::has_risen;
use super::site::Site;
use super::status::Status;
use crate::error::Result;

use crate::program::Budget;

/// A step is laboured if it is under this share of the one that the metric alone would give.
const LABOURED: f64 = 0.1;
/// Each retreat to a feasible point damps the next steps this many times more, up to so many times.
const CAUTION: f64 = 100.0;
const MAX_RETREATS: i32 = 4;
/// The values bear out a flat model if they fall by its promise, to within this share.
const BORNE_OUT: f64 = 0.3;

pub(super) struct FaceStep {
    local: Local,
    merit: Merit,
    restoration: Restoration,
    /// The damping of a second-order step, and of a first-order one.
    dampings: [Damping; 2],
    /// The least damping after a retreat. It halves with each step.
    caution: f64,
    shifts: Vec<f64>,
    standing: Standing,
    pub(super) criticality: f64,
    /// Whether the last step was the model's own, whole and at the first try.
    pub(super) has_paid: bool,

    is_feasible: bool,
    is_weary: bool,
}

impl FaceStep {
    /// The multiply-adds that it takes to find the face, or `None` if there can be no face steps.
    pub(super) fn work_to_find(site: &Site) -> Option<f64> {
        Manifold::work(site).or(site.is_constrained().then_some(0.0))
    }

    pub(super) fn new(site: &Site) -> Result<Self> {
        let mut shifts = Vec::new();
        let local = Local::new(site)?;
        crate::memory::reserve(&mut shifts, local.model.rows.capacity())?;
        Ok(Self {
            local,
            merit: Merit::new(site)?,
            restoration: Restoration::new(site)?,
            dampings: Default::default(),
            caution: 0.0,
            shifts,
            standing: Standing::default(),
            criticality: 1.0,
            has_paid: true,

            is_feasible: true,
            is_weary: false,
        })
    }

    pub(super) fn begin(&mut self, site: &Site) {
        self.local.begin(site);
        self.restoration.reset(site);
        (self.is_feasible, self.caution) = (true, 0.0);
        self.start_afresh();
    }

    pub(super) fn forget(&mut self) {
        self.local.forget();
    }

    fn start_afresh(&mut self) -> Verdict {
        self.dampings = [Damping::default(), Damping(1.0)];
        self.dampings.iter_mut().for_each(|damping| damping.0 = damping.0.max(self.caution));
        (self.standing, self.has_paid, self.is_weary) = (Standing::default(), true, false);
        Verdict::Turned
    }

    /// The weights that the metric should have, if they are not the Lagrangian's.
    pub(super) fn own_weights(&self) -> Option<&[f64]> {
        self.restoration.is_on.then_some(&self.restoration.weights)
    }

    /// Whether there are rows that the paper's step knows nothing of.
    pub(super) fn is_needed(&self, site: &Site) -> bool {
        self.local.conditions.awaits_rows || site.is_constrained()
    }

    pub(super) fn work(&self) -> f64 {
        self.local.work
    }

    /// For a run that has ceased to get anywhere. Returns whether the next step has another way.
    pub(super) fn gives_up_phase(&mut self) -> bool {
        self.is_weary = !self.is_feasible;
        self.is_weary
    }

    /// Steps that mend a broken constraint may lose ground on a feasible start.
    fn is_worse_than_start(&self, site: &Site) -> bool {
        self.local.conditions.began_feasible() && has_risen(site)
    }

    /// For a run that ends short of its goal. If it has lost ground, or the linear constraints, it
    /// goes back to the last feasible point. Returns whether it did.
    pub(super) fn withdraw(&mut self, site: &mut Site) -> Result<bool> {
        let is_lost = self.is_worse_than_start(site) || is_off_rows(site);
        Ok(is_lost && self.restoration.retreat(site)?.is_some())
    }

    /// The functions must have been expanded at x, and the metric renewed.
    pub(super) fn step(
        &mut self,
        site: &mut Site,
        curvatures: &mut Curvatures,
        budget: Budget,
        tolerance: f64,
    ) -> Result<Verdict> {
        self.local.work = 0.0;
        let is_wanted = self.has_paid || !self.is_needed(site);
        let verdict = self.attempt(site, curvatures, (budget, tolerance), is_wanted)?;
        match verdict {
            // The manifold may be the wrong one, which only a first-order step can tell.
            Verdict::Stuck if self.local.order == Order::Manifold && self.is_needed(site) => {
                let verdict = self.attempt(site, curvatures, (budget, tolerance), false)?;
                self.conclude(site, verdict, tolerance)
            }
            _ => self.conclude(site, verdict, tolerance),
        }
    }

    /// At an infeasible point, an end is only that of a phase.
    fn conclude(&mut self, site: &mut Site, verdict: Verdict, tolerance: f64) -> Result<Verdict> {
        let conditions = &self.local.conditions;
        match (verdict, self.restoration.is_on) {
            (Verdict::Moved(_) | Verdict::Turned, _) => return Ok(verdict),
            (Verdict::Stuck, false) if self.is_feasible => return Ok(verdict),
            (Verdict::Critical | Verdict::AtRounding(_), false)
                if conditions.are_met(site, tolerance) =>
            {
                return Ok(verdict);
            }
            // Rounding inside a constraint is no proof that it cannot hold.
            (Verdict::Stuck, true) if conditions.are_met(site, tolerance) => {
                return Ok(Verdict::AtRounding(Status::Stalled));
            }
            _ => {}
        }
        self.criticality = 1.0;
        site.subgradient.clear();
        let goes_on = match self.restoration.is_on {
            true => self.restoration.try_elsewhere(site, conditions)?,
            false => self.restoration.begin(site, conditions),
        };
        if goes_on {
            return Ok(self.start_afresh());
        }
        Ok(match self.restoration.retreat(site)? {
            None => Verdict::Infeasible,
            Some(retreats) if retreats > MAX_RETREATS => Verdict::Stuck,
            Some(retreats) => {
                self.caution = CAUTION.powi(retreats);
                self.start_afresh()
            }
        })
    }

    fn attempt(
        &mut self,
        site: &mut Site,
        curvatures: &mut Curvatures,
        (budget, tolerance): (Budget, f64),
        is_second_order: bool,
    ) -> Result<Verdict> {
        self.local.load(site, &self.restoration, is_second_order)?;
        self.is_feasible = self.local.conditions.are_met(site, CONTRADICTION);
        if self.is_feasible && site.is_constrained() && !self.is_worse_than_start(site) {
            self.restoration.note_feasible(&site.point.x);
        }
        if self.restoration.is_on
            && (self.is_feasible || self.restoration.has_succeeded(&self.local.conditions))
        {
            self.restoration.is_on = false;
            site.weights.forget_multipliers();
            site.subgradient.clear();
            return Ok(self.start_afresh());
        } else if self.local.conditions.awaits_rows && !is_off_rows(site) {
            self.local.conditions.awaits_rows = false;
            site.start_here();
        }
        self.local.load_rows(site, &self.restoration, curvatures);
        if self.is_weary && !self.is_feasible {
            return Ok(Verdict::Stuck);
        }
        if let Some(verdict) = self.hearing(site, budget, tolerance).hold(curvatures)? {
            return Ok(verdict);
        }
        // A cusp that the step leaves repels x, and only from inside can its curvature be seen.
        let left = site.with_extents(site.cusps.iter().copied().filter(|&j| self.local.moves(j)));
        if !left.is_empty() && site.step_inside(&left, true)? {
            return Ok(Verdict::Turned);
        }
        let is_bound_by_start = !self.is_needed(site);
        let Self { local, merit, shifts, .. } = self;
        let damping = &mut self.dampings[usize::from(local.order == Order::First)];
        Ok(
            match (Line { site, local, merit, damping, shifts, budget, is_bound_by_start })
                .search()?
            {
                Some(found) => Verdict::Moved(self.accept(site, curvatures, found)),
                None => {
                    // The search may have left other weights than those that x was certified with.
                    self.local.set_weights(self.restoration.weights_or(&site.weights.all));
                    self.dampings = [Damping::default(), Damping(1.0)];
                    self.hearing(site, budget, tolerance).reopen()?
                }
            },
        )
    }

    fn hearing<'a, 'p>(
        &'a mut self,
        site: &'a mut Site<'p>,
        budget: Budget,
        tolerance: f64,
    ) -> Hearing<'a, 'p> {
        let Self { local, restoration, standing, criticality, .. } = self;
        let damping = &mut self.dampings[usize::from(local.order == Order::First)];
        let awaits_manifold = !self.has_paid && Manifold::work(site).is_some();
        let point = &mut self.merit.trial.x;
        Hearing {
            site,
            local,
            restoration,
            standing,
            damping,
            point,
            criticality,
            budget,
            tolerance,
            awaits_manifold,
        }
    }

    fn accept(&mut self, site: &mut Site, curvatures: &mut Curvatures, found: Found) -> Stride {
        let Found { share, gain, failures } = found;
        // The multipliers go as far as the step does, or else they and the Hessian raise each other.
        let Local { proposal, weights, .. } = &mut self.local;
        for (new, old) in proposal.weights.iter_mut().zip(&*weights).skip(site.num_objectives()) {
            *new -= (1.0 - share).max(0.0) * (*new - old);
        }
        let factor = self.local.hand_weights(site, &mut self.restoration);
        let (local, [fall, noise]) = (&mut self.local, self.merit.seen);
        // After a failure the next Hessian keeps half of the weights that mended it.
        if failures > 0 && !self.restoration.is_on {
            let m = site.num_objectives();
            for (new, old) in site.weights.all.iter_mut().zip(&local.weights).take(m) {
                *new = new.midpoint(factor * old);
            }
        }
        local.conditions.remember(&local.proposal.multipliers, factor);
        if matches!(site.goal, Goal::Descent) && !self.restoration.is_on {
            let foreseen = 0.5 * share * share * (local.proposal.curved + local.proposal.damped);
            curvatures.follow(&site.weights.goal, |i| self.merit.bend(i), factor * foreseen);
        }
        let is_flat =
            local.proposal.curved < local.proposal.damped && local.proposal.damped > 0.5 * gain;
        let is_borne_out = is_flat
            && fall > noise.max(f64::EPSILON.powi(2) * site.total_fall())
            && (fall - share * gain).abs() <= BORNE_OUT * share * gain;
        if share >= 1.0 && failures == 0 {
            let delivered = if gain > noise { fall / gain } else { 1.0 };
            match local.order {
                Order::First if delivered > 1.0 - BORNE_OUT && gain > noise => {
                    self.dampings[1].0 *= 0.25
                }
                Order::First => {}
                _ => self.dampings[0].relieve(delivered, is_borne_out),
            }
        }
        if share < LABOURED {
            self.dampings[0].restrain(&local.proposal);
        }
        self.caution *= 0.5;
        self.dampings[0].0 = self.dampings[0].0.max(self.caution);
        self.standing.note_step(fall > noise, is_borne_out);
        self.has_paid = match local.order {
            Order::Polyhedral => !local.is_unfinished,
            Order::Manifold => !local.is_unfinished && failures == 0,
            Order::First => true,
        };
        site.subgradient.clear();
        site.subgradient.extend(local.subgradient.iter().map(|s| factor * s));

        let is_laboured = local.order == Order::Polyhedral
            && (share < LABOURED || self.dampings[0].0 > 1.0 / LABOURED);
        Stride { is_laboured, ..self.merit.accept(site, share * local.proposal.square.sqrt()) }
    }
}
