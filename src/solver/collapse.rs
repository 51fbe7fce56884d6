//! The length of the paper's step, and the probe that keeps a test of it honest.
//!
//! The step z − y is a combination of the objectives' (sub)gradients with the step sizes as its
//! coefficients. It is short either because they cancel or vanish, which is convergence, or
//! because ℓ has blown up, which is collapse. These methods have no curvature but ℓ to tell by.

use super::iterate::Iterate;
use super::search::Search;
use super::termination::PaperStep;
use crate::error::Result;
use crate::kernels::scatter;
use crate::subproblem::NOISE_MARGIN;

/// A step this short beside its reach is due to gradients that cancel, and needs no probe.
const CANCELLED: f64 = 1e-6;
/// A critical point must seem to lie within this many stopping steps of y.
const NEARBY: f64 = 1e3;
/// The probe lies this many times as far off, where a true step is as many times longer.
const STRETCH: f64 = 10.0;

/// A reach of this many steps shows that something cancels, even if rounding hides how well.
const WIDE_REACH: f64 = 25.0;
/// A search is suspect if ℓ grew this much, and the step's effect is within so many times the
/// doubt in the values.
const SUSPECT_GROWTH: f64 = 1e6;
const SUSPECT_EFFECT: f64 = 100.0;

pub(super) struct StepTest {
    tolerance: f64,
    /// The step's length when it was last found to have collapsed.
    collapsed_at: Option<f64>,
    largest_gradients: Vec<f64>,
}

impl StepTest {
    pub(super) fn new(m: usize, tolerance: f64) -> Result<Self> {
        Ok(Self { tolerance, collapsed_at: None, largest_gradients: crate::memory::zeros(m)? })
    }

    pub(super) fn reset(&mut self) {
        self.collapsed_at = None;
        self.largest_gradients.fill(0.0);
    }

    /// The step's length over its reach. A gradient that vanishes cancels nothing, so it is
    /// measured against its former self.
    #[inline]
    fn criticality(&mut self, iterate: &Iterate, search: &Search) -> f64 {
        let (trial, mut former) = (search.trial(), 0.0);
        for (i, largest) in self.largest_gradients.iter_mut().enumerate() {
            *largest = largest.max(iterate.here.gradient_norms[i]);
            former += trial.step_sizes[i] * *largest;
        }
        let length = trial.length - NOISE_MARGIN * trial.point_noise;
        let vanishing = former.min(super::metric::VANISHING * search.largest_norm);
        if length > 0.0 { (length / trial.reach.max(vanishing)).min(1.0) } else { 0.0 }
    }

    #[inline]
    fn is_short(&self, iterate: &Iterate, search: &Search) -> bool {
        let (trial, tolerance) = (search.trial(), self.tolerance);
        self.collapsed_at.is_none_or(|length| trial.length <= 0.5 * length)
            && trial.point.iter().zip(&iterate.here.center).all(|(z, y)| (z - y).abs() < tolerance)
    }

    /// Describes the step that is about to be accepted, and notes the iterate's criticality.
    #[inline]
    pub(super) fn examine(
        &mut self,
        iterate: &mut Iterate,
        search: &mut Search,
    ) -> Result<PaperStep> {
        iterate.criticality = self.criticality(iterate, search);
        let (is_short, is_suspect) = (self.is_short(iterate, search), is_suspect(search));
        if !is_short && !is_suspect {
            return Ok(PaperStep::Long);
        } else if !self.has_collapsed(iterate, search, is_suspect)? {
            return Ok(if is_short { PaperStep::Short } else { PaperStep::Long });
        }
        let (trial, is_stuck) = (search.trial(), search.trial().is_noise());
        iterate.criticality = if is_stuck { 1.0 } else { (trial.length / trial.reach).min(1.0) };
        self.collapsed_at = Some(trial.length);
        Ok(if is_suspect || is_stuck { PaperStep::Collapsed } else { PaperStep::Long })
    }

    /// If a critical point lies within some radius, the step from ten times as far is about ten
    /// times as long. A collapsed step is as short there as it is here.
    fn has_collapsed(
        &self,
        iterate: &mut Iterate,
        search: &mut Search,
        is_suspect: bool,
    ) -> Result<bool> {
        let trial = search.trial();
        let length = trial.length.max(trial.reach.min(trial.point_noise));
        let weights = trial.weights.iter().zip(&iterate.here.gradient_norms);
        let on_slopes: f64 = weights.filter(|&(_, &slope)| slope > 0.0).map(|(w, _)| w).sum();
        if length <= CANCELLED * trial.reach || (on_slopes < CANCELLED && search.trial().is_noise())
        {
            return Ok(false);
        }
        let is_hidden =
            (length..trial.reach / WIDE_REACH).contains(&(NOISE_MARGIN * trial.point_noise));
        let radius = if is_suspect {
            NEARBY * length.max(trial.point_noise) / (trial.point.len() as f64).sqrt()
        } else if self.collapsed_at.is_some() || is_hidden {
            // Once the test has misled, or rounding hides what cancels, the distance itself must
            // be near the tolerance.
            self.tolerance
        } else {
            // Gradients that mostly cancel speak for convergence, and earn a wider radius.
            NEARBY * self.tolerance * (trial.reach / length).clamp(1.0, STRETCH)
        };
        // Leaving a kink at y lengthens a short step too, so then only the gradients may change.
        let may_be_kink =
            trial.has_prox && (length..NEARBY * self.tolerance).contains(&trial.reach);
        let least = STRETCH * length + NEARBY * trial.point_noise;
        let mut has_collapsed = None;
        for side in [1.0, -1.0] {
            if let Some(probed) =
                step_length_at(iterate, search, side * STRETCH * radius, may_be_kink)?
            {
                has_collapsed = Some(probed < least);
            }
            if has_collapsed == Some(false) {
                break;
            }
        }
        search.solve_at(&iterate.here, &[], &mut iterate.oracle.evaluator.prox, true);
        Ok(has_collapsed.unwrap_or(false))
    }
}

/// Whether ℓ rose so far that rounding alone may have let the step pass.
fn is_suspect(search: &Search) -> bool {
    let is_hidden =
        |change: &super::rounding::Change| change.linear.abs() <= SUSPECT_EFFECT * change.doubt;
    search.growth > SUSPECT_GROWTH
        && (NEARBY * search.trial().length <= search.largest_norm || search.largest_norm == 0.0)
        && search.changes.each.iter().any(is_hidden)
}

/// The length of the step, at the same weights, from a feasible point whose coordinates are
/// about `shift` away from those of y, or from y itself with that point's gradients.
fn step_length_at(
    iterate: &mut Iterate,
    search: &mut Search,
    shift: f64,
    from_y: bool,
) -> Result<Option<f64>> {
    let Iterate { spare, here, oracle, .. } = iterate;
    spare.move_to(&here.center)?;
    spare.center.iter_mut().enumerate().for_each(|(j, probe)| *probe += shift * scatter(j));
    spare.values.fill(0.0);
    oracle.evaluator.apply_prox(&spare.values, None, &mut spare.center);
    if !oracle.linearize(spare, None)? {
        return Ok(None);
    }
    if from_y {
        spare.center.copy_from_slice(&here.center);
    }
    let is_finite = search.solve_at(spare, &[], &mut oracle.evaluator.prox, true);
    Ok(is_finite.then_some(search.trial().length))
}
