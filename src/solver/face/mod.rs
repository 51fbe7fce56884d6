//! The second-order step: Newton's method for several objectives (Fliege, Graña Drummond and
//! Svaiter, 2009), with the smooth constraints as further rows, as in sequential quadratic
//! programming.
//!
//! It is the paper's subproblem with the Lagrangian's Hessian in place of ℓ. Its solution also
//! gives the weights and the multipliers with which the certificate is asked about x.

mod ascent;
mod conditions;
mod damping;
mod line;
mod local;
mod manifold;
mod merit;
mod proposal;
mod restoration;
mod standing;

pub(super) use conditions::is_feasible;
use conditions::{Gaps, is_off_rows};
use damping::Damping;
use line::{Found, Line};
use local::{Local, Order};
use manifold::Manifold;
use merit::{Merit, promise};
use restoration::Restoration;
use standing::{Reading, Ruling, Standing, UNDETERMINED};

use super::curvature::Curvatures;
use super::goal::Goal;
use super::progress::Stride;
use super::rounding::has_risen;
use super::site::Site;
use super::status::Status;
use crate::error::Result;

use crate::program::Budget;

/// The rounding error of x, as a share of the root of the Lagrangian's magnitude, that is noise
/// even where x is 0. It is a hundredth of what [`UNDETERMINED`] allows.
const BACKGROUND: f64 = 100.0 * f64::EPSILON / UNDETERMINED;
/// How often the metric is renewed at one point, for weights that keep changing.
const MAX_RENEWALS: usize = 3;
/// A step is laboured if it is under this share of the one that the metric alone would give.
const LABOURED: f64 = 0.1;
/// Constraints contradict one another if they cannot hold to this share of their terms, which is
/// well above the rounding of any formula.
pub(super) const CONTRADICTION: f64 = 1e-11;
/// Each retreat to a feasible point damps the next steps this many times more, up to so many times.
const CAUTION: f64 = 100.0;
const MAX_RETREATS: i32 = 4;
/// The values bear out a flat model if they fall by its promise, to within this share.
const BORNE_OUT: f64 = 0.3;

#[derive(Clone, Copy, Debug)]
pub(super) enum Verdict {
    /// x is certified, and Newton's step from it is within the tolerance.
    Critical,
    /// x is certified, and Newton's steps are rounding error.
    AtRounding(Status),
    Moved(Stride),
    /// It has turned from the goal to feasibility, or back, or has started afresh.
    Turned,
    Infeasible,
    Stuck,
}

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
    is_off_rows: bool,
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
            is_off_rows: false,
            is_feasible: true,
            is_weary: false,
        })
    }

    pub(super) fn begin(&mut self, site: &Site) {
        self.local.begin(site);
        self.restoration.reset(site);
        (self.is_off_rows, self.is_feasible) = (is_off_rows(site), true);
        self.caution = 0.0;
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
        self.is_off_rows || site.is_constrained()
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
        } else if self.is_off_rows && !is_off_rows(site) {
            self.is_off_rows = false;
            site.start_here();
        }
        self.local.load_rows(site, &self.restoration, curvatures);
        if self.is_weary && !self.is_feasible || !self.propose(site, budget)? {
            return Ok(Verdict::Stuck);
        }
        if let Some(verdict) = self.certify(site, curvatures, budget, tolerance)? {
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
                    match self.standing.is_certified() && self.propose(site, budget)? {
                        true => self.rest_at_rounding(site, tolerance)?,
                        false => Verdict::Stuck,
                    }
                }
            },
        )
    }

    /// Returns whether the model has a step that meets its rows.
    fn propose(&mut self, site: &mut Site, budget: Budget) -> Result<bool> {
        let (local, point) = (&mut self.local, &mut self.merit.trial.x);
        let damping = &mut self.dampings[usize::from(local.order == Order::First)];
        while local.propose(site, (damping, budget), &[], point)? {
            let charged = &local.proposal.charged;
            if !charged.contains(&true) {
                return Ok(true);
            } else if !local.conditions.excuse(site, |r| charged[r], CONTRADICTION) {
                break;
            }
        }
        Ok(false)
    }

    /// The certificate's criticality with the rows' gaps, those gaps, and Newton's step over x.
    fn measure(&mut self, site: &mut Site, tolerance: f64) -> Result<(f64, Gaps, f64)> {
        let [criticality, length] = self.local.criticality(site, tolerance)?;
        let Local { conditions, proposal, order, .. } = &self.local;
        let gaps = conditions.gaps(site, |r| match order {
            Order::Polyhedral => proposal.multipliers[r],
            _ => conditions.all[r].guess,
        });
        let size = length + site.metric.reach + BACKGROUND * site.metric.magnitude.sqrt();
        let step = if proposal.square > 0.0 { proposal.square.sqrt() / size } else { 0.0 };
        Ok((criticality.max(gaps.widest), gaps, step * self.hidden_length(site)))
    }

    /// How many times longer than the proposed step Newton's true one may be.
    fn hidden_length(&self, site: &Site) -> f64 {
        match site.oracle.evaluator.extra_jacobians > 0 && self.local.order != Order::First {
            true => self.dampings[0].over_differences(),
            false => 1.0,
        }
    }

    /// A small residual can hide a long way along a flat direction, so Newton's step must be short
    /// too, or be no more than rounding.
    fn certify(
        &mut self,
        site: &mut Site,
        curvatures: &mut Curvatures,
        budget: Budget,
        tolerance: f64,
    ) -> Result<Option<Verdict>> {
        let mut measured = self.measure(site, tolerance)?;
        let is_first_order = self.local.order == Order::First;
        // Neither damping nor the curvature of other weights may be what makes the step short.
        for round in 0.. {
            let is_polyhedral = self.local.order == Order::Polyhedral;
            let is_overstated = is_polyhedral
                && !self.restoration.is_on
                && site.metric.overstates(&self.local.proposal.weights);
            let is_in_doubt =
                measured.0 <= tolerance && !is_first_order && (is_overstated || round == 0);
            if !is_in_doubt || !(self.dampings[0].rest() | is_overstated) {
                break;
            } else if is_overstated && round >= MAX_RENEWALS {
                measured.0 = 1.0;
                break;
            } else if is_overstated {
                let factor = self.adopt_weights(site);
                self.local.conditions.remember(&self.local.proposal.multipliers, factor);
                site.renew_metric(None)?;
                site.here.measure_in(&site.metric.steps);
                curvatures.rescale(&site.weights.goal, 1.0);
                self.local.load(site, &self.restoration, true)?;
                self.local.load_rows(site, &self.restoration, curvatures);
            }
            if !self.propose(site, budget)? {
                return Ok(Some(Verdict::Stuck));
            }
            measured = self.measure(site, tolerance)?;
        }
        let (criticality, gaps, step) = measured;
        self.criticality = criticality.max(step.min(1.0));

        if criticality > tolerance
            || is_first_order && !self.has_paid && Manifold::work(site).is_some()
        {
            self.standing.lose();
            return Ok(None);
        }
        let Local { conditions, proposal, .. } = &self.local;
        let gain = promise(conditions, proposal);
        let is_idle = proposal.is_flat() && gain < f64::EPSILON * site.metric.magnitude;
        let has_own_weights = self.local.has_own_weights(site, tolerance);
        match self.standing.judge(Reading { step, gain, gaps, is_idle, has_own_weights }, tolerance)
        {
            Ruling::Critical => {
                self.settle(site);
                Ok(Some(Verdict::Critical))
            }
            Ruling::AtRounding => self.rest_at_rounding(site, tolerance).map(Some),
            Ruling::GoOn => Ok(None),
        }
    }

    /// Along a direction with no curvature, any point is as good as another.
    fn rest_at_rounding(&mut self, site: &mut Site, tolerance: f64) -> Result<Verdict> {
        let (criticality, _, step) = self.measure(site, tolerance)?;
        let proposal = &self.local.proposal;
        // Vast multipliers can hide a slope in the residual, but not in the objectives' own terms.
        let swings = site.weights.goal.iter().enumerate().map(|(i, weight)| weight * site.swing(i));
        let negligible = tolerance * swings.sum::<f64>() + f64::EPSILON * site.metric.magnitude;
        let is_flat = proposal.curved <= proposal.damped
            && proposal.damped * self.hidden_length(site) <= negligible;
        let is_undetermined = step > UNDETERMINED.max(tolerance) && !is_flat;
        self.criticality = if is_undetermined { step.min(1.0) } else { criticality };
        self.settle(site);
        Ok(Verdict::AtRounding(if self.criticality > tolerance {
            Status::Stalled
        } else {
            Status::Converged
        }))
    }

    /// Gives the site the weights that the certificate was asked with.
    fn settle(&mut self, site: &mut Site) {
        if self.local.order == Order::Polyhedral && !self.restoration.is_on {
            self.adopt_weights(site);
        }
    }

    /// Returns the factor by which the weights were brought to their usual scale.
    fn adopt_weights(&mut self, site: &mut Site) -> f64 {
        let Local { proposal, model, conditions, .. } = &self.local;
        if self.restoration.is_on {
            return self.restoration.adopt(&proposal.weights, conditions, &proposal.multipliers);
        }
        proposal.write_goal(model, &mut site.weights.goal);
        site.weights.all.copy_from_slice(&proposal.weights);
        site.weights.normalize()
    }

    fn accept(&mut self, site: &mut Site, curvatures: &mut Curvatures, found: Found) -> Stride {
        let Found { share, gain, failures } = found;
        // The multipliers go as far as the step does, or else they and the Hessian raise each other.
        let Local { proposal, weights, .. } = &mut self.local;
        for (new, old) in proposal.weights.iter_mut().zip(&*weights).skip(site.num_objectives()) {
            *new -= (1.0 - share).max(0.0) * (*new - old);
        }
        let factor = self.adopt_weights(site);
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
