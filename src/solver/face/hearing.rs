//! Whether x is the end: the certificate is asked with the weights of the model's step.
//!
//! A small residual can hide a long way along a flat direction, so Newton's step must be short too,
//! or be no more than rounding.

use super::conditions::{CONTRADICTION, Gaps};
use super::damping::Damping;
use super::local::{Local, Order};
use super::merit::promise;
use super::restoration::Restoration;
use super::standing::{Reading, Ruling, Standing, UNDETERMINED};
use crate::error::Result;
use crate::program::Budget;
use crate::solver::curvature::Curvatures;
use crate::solver::progress::Stride;
use crate::solver::site::Site;
use crate::solver::status::Status;

/// The rounding error of x, as a share of the root of the Lagrangian's magnitude, that is noise
/// even where x is 0. It is a hundredth of what [`UNDETERMINED`] allows.
const BACKGROUND: f64 = 100.0 * f64::EPSILON / UNDETERMINED;
/// How often the metric is renewed at one point, for weights that keep changing.
const MAX_RENEWALS: usize = 3;

#[derive(Clone, Copy, Debug)]
pub(in crate::solver) enum Verdict {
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

/// The certificate's criticality with the rows' gaps, those gaps, and Newton's step over x.
struct Evidence {
    criticality: f64,
    gaps: Gaps,
    step: f64,
}

pub(super) struct Hearing<'a, 'p> {
    pub(super) site: &'a mut Site<'p>,
    pub(super) local: &'a mut Local,
    pub(super) restoration: &'a mut Restoration,
    pub(super) standing: &'a mut Standing,
    pub(super) damping: &'a mut Damping,
    /// Where a first-order step is left.
    pub(super) point: &'a mut [f64],
    pub(super) criticality: &'a mut f64,
    pub(super) budget: Budget,
    pub(super) tolerance: f64,
    /// Whether a first-order step only finds the manifold, for the next step to judge x on.
    pub(super) awaits_manifold: bool,
}

impl Hearing<'_, '_> {
    /// Returns no verdict if the step that it leaves proposed is to be tried.
    pub(super) fn hold(&mut self, curvatures: &mut Curvatures) -> Result<Option<Verdict>> {
        let Some(Evidence { criticality, gaps, step }) = self.gather(curvatures)? else {
            return Ok(Some(Verdict::Stuck));
        };
        *self.criticality = criticality.max(step.min(1.0));
        let Local { conditions, proposal, order, .. } = &*self.local;
        if criticality > self.tolerance || *order == Order::First && self.awaits_manifold {
            self.standing.lose();
            return Ok(None);
        }
        let gain = promise(conditions, proposal);
        let is_idle = proposal.is_flat() && gain < f64::EPSILON * self.site.metric.magnitude;
        let has_own_weights = self.local.has_own_weights(self.site, self.tolerance);
        let reading = Reading { step, gain, gaps, is_idle, has_own_weights };
        match self.standing.judge(reading, self.tolerance) {
            Ruling::Critical => {
                self.settle();
                Ok(Some(Verdict::Critical))
            }
            Ruling::AtRounding => self.rest_at_rounding().map(Some),
            Ruling::GoOn => Ok(None),
        }
    }

    /// The verdict after no step from x could be found.
    pub(super) fn reopen(&mut self) -> Result<Verdict> {
        match self.standing.is_certified() && self.propose()? {
            true => self.rest_at_rounding(),
            false => Ok(Verdict::Stuck),
        }
    }

    /// Neither damping nor the curvature of other weights may be what makes the step short.
    fn gather(&mut self, curvatures: &mut Curvatures) -> Result<Option<Evidence>> {
        let mut round = 0;
        while self.propose()? {
            let evidence = self.measure()?;
            let Local { order, proposal, .. } = &*self.local;
            if evidence.criticality > self.tolerance || *order == Order::First {
                return Ok(Some(evidence));
            }
            let is_overstated = *order == Order::Polyhedral
                && !self.restoration.is_on
                && self.site.metric.overstates(&proposal.weights);
            if is_overstated && round >= MAX_RENEWALS {
                return Ok(Some(Evidence { criticality: 1.0, ..evidence }));
            } else if is_overstated {
                self.damping.rest();
                self.renew(curvatures)?;
            } else if round > 0 || !self.damping.rest() {
                return Ok(Some(evidence));
            }
            round += 1;
        }
        Ok(None)
    }

    /// Makes the metric and the model anew, with the proposal's weights.
    fn renew(&mut self, curvatures: &mut Curvatures) -> Result<()> {
        let Self { site, local, restoration, .. } = self;
        let factor = local.hand_weights(site, restoration);
        local.conditions.remember(&local.proposal.multipliers, factor);
        site.renew_metric(None)?;
        site.here.measure_in(&site.metric.steps);
        curvatures.rescale(&site.weights.goal, 1.0);
        local.load(site, restoration, true)?;
        local.load_rows(site, restoration, curvatures);
        Ok(())
    }

    /// Returns whether the model has a step that meets its rows.
    fn propose(&mut self) -> Result<bool> {
        let Self { site, local, .. } = self;
        while local.propose(site, (self.damping, self.budget), &[], self.point)? {
            let charged = &local.proposal.charged;
            if !charged.contains(&true) {
                return Ok(true);
            } else if !local.conditions.excuse(site, |r| charged[r], CONTRADICTION) {
                break;
            }
        }
        Ok(false)
    }

    fn measure(&mut self) -> Result<Evidence> {
        let [criticality, length] = self.local.criticality(self.site, self.tolerance)?;
        let (Local { conditions, proposal, order, .. }, metric) = (&*self.local, &self.site.metric);
        let gaps = conditions.gaps(self.site, |r| match order {
            Order::Polyhedral => proposal.multipliers[r],
            _ => conditions.all[r].guess,
        });
        let size = length + metric.reach + BACKGROUND * metric.magnitude.sqrt();
        let step = if proposal.square > 0.0 { proposal.square.sqrt() / size } else { 0.0 };
        Ok(Evidence {
            criticality: criticality.max(gaps.widest),
            gaps,
            step: step * self.hidden_length(),
        })
    }

    /// How many times longer than the proposed step Newton's true one may be.
    fn hidden_length(&self) -> f64 {
        match self.site.oracle.evaluator.extra_jacobians > 0 && self.local.order != Order::First {
            true => self.damping.over_differences(),
            false => 1.0,
        }
    }

    /// Along a direction with no curvature, any point is as good as another.
    fn rest_at_rounding(&mut self) -> Result<Verdict> {
        let Evidence { criticality, step, .. } = self.measure()?;
        let (site, proposal, tolerance) = (&*self.site, &self.local.proposal, self.tolerance);
        // Vast multipliers can hide a slope in the residual, but not in the objectives' own terms.
        let swings = site.weights.goal.iter().enumerate().map(|(i, weight)| weight * site.swing(i));
        let negligible = tolerance * swings.sum::<f64>() + f64::EPSILON * site.metric.magnitude;
        let is_flat = proposal.curved <= proposal.damped
            && proposal.damped * self.hidden_length() <= negligible;
        let is_undetermined = step > UNDETERMINED.max(tolerance) && !is_flat;
        *self.criticality = if is_undetermined { step.min(1.0) } else { criticality };
        self.settle();
        let is_short = *self.criticality > tolerance;
        Ok(Verdict::AtRounding(if is_short { Status::Stalled } else { Status::Converged }))
    }

    /// Gives the site the weights that the certificate was asked with.
    fn settle(&mut self) {
        if self.local.order == Order::Polyhedral && !self.restoration.is_on {
            self.local.hand_weights(self.site, self.restoration);
        }
    }
}
