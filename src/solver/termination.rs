//! The test of termination: from what has been measured at an iterate to a status.
//!
//! Nothing else finds a run converged, unbounded or infeasible.

use super::iterate::Phase;
use super::progress::{Flight, Pace};
use super::status::Status;

/// A constraint is broken beyond doubt by this share of its terms.
pub(super) const CONTRADICTION: f64 = 1e-4;
/// Where rounding keeps Newton's step from shrinking, it may be this share of x. Noise in the slopes
/// makes a step that long at a condition number of 1e12.
pub(super) const ROUNDED_STEP: f64 = 1e-4;
/// Where no step can be had, x may be this many tolerances from a critical point. Values can place
/// a minimum only to about the root of their own precision.
const LENIENCE: f64 = 100.0;
/// A variable that is this many times smaller than x may then have as much more of that error.
const SMALLNESS: f64 = 10.0;
/// While steps gain anything, constraints must hold to this share of the tolerance. One more does it.
const FIRM: f64 = 0.1;
/// The same for kinks, where an error in x is one in the values too.
const SHARP: f64 = 1e-4;
/// The share of the objectives that the constraints' errors may be worth, at their multipliers.
const TRUSTED: f64 = 1e-6;
/// A run that can go no further has stalled, rather than failed, from this criticality down.
const NEARLY_CRITICAL: f64 = 1e-4;
/// How often in a row the prox may be inexact.
const MAX_INEXACT_STEPS: usize = 5;

/// How far an iterate and its multipliers are from the KKT conditions. Each is free of units.
#[derive(Clone, Copy, Debug)]
pub(super) struct Errors {
    /// The most that a slope of the Lagrangian is, over the terms that cancel in it.
    pub(super) stationarity: f64,
    /// The same, with the slope that a move of the variable's own size makes among those terms.
    pub(super) displacement: f64,
    /// The most by which a constraint is broken, over its terms.
    pub(super) violation: f64,
    /// The same for the room in a constraint that has a multiplier.
    pub(super) complementarity: f64,
    /// The part of that which is due to kinks, over the objectives' size.
    pub(super) slack: f64,
    /// What those gaps and their rounding are worth, over the objectives' size. Huge multipliers
    /// make the terms of a slope huge, and this with them.
    pub(super) sensitivity: f64,
    /// The length of the step that is least regularised, over that of x and of the slopes.
    pub(super) step: f64,
    /// Whether the rounding of the slopes is force enough for that step, as along a flat valley.
    pub(super) is_step_noise: bool,
}

impl Errors {
    /// From the stationarity and the displacement, where no constraint has a multiplier.
    pub(super) fn unconstrained([stationarity, displacement]: [f64; 2], step: f64) -> Self {
        Self {
            stationarity,
            displacement,
            violation: 0.0,
            complementarity: 0.0,
            slack: 0.0,
            sensitivity: 0.0,
            step,
            is_step_noise: false,
        }
    }

    pub(super) fn criticality(&self) -> f64 {
        self.stationarity.max(self.violation).max(self.complementarity).max(self.step).min(1.0)
    }

    /// For an x that is so huge that any slope is small beside it.
    pub(super) fn without_lenience(self) -> Self {
        Self { displacement: self.stationarity, is_step_noise: false, ..self }
    }

    pub(super) fn is_trusted(&self, tolerance: f64) -> bool {
        self.sensitivity <= TRUSTED.max(tolerance)
    }

    /// Whether a test could pass on these slopes, if the step were short enough.
    pub(super) fn is_promising(&self, tolerance: f64) -> bool {
        self.displacement <= SMALLNESS * LENIENCE * tolerance
    }
}

/// The default method's test.
pub(super) fn of_errors(
    errors: &Errors,
    phase: Phase,
    pace: Pace,
    tolerance: f64,
) -> Option<Status> {
    let Errors { stationarity, displacement, violation, complementarity, .. } = *errors;
    let step = if errors.is_step_noise && pace > Pace::Gaining { 0.0 } else { errors.step };
    let is_critical = match pace {
        Pace::Gaining => {
            stationarity.max(step).max(errors.slack / SHARP) <= tolerance
                && (violation <= FIRM * tolerance || phase == Phase::Restoration)
        }
        Pace::Idle if displacement.max(step) <= tolerance => true,
        Pace::Stuck if errors.is_promising(tolerance) && step <= LENIENCE * tolerance => true,
        Pace::Idle | Pace::Stuck => {
            stationarity <= tolerance && step <= ROUNDED_STEP.max(tolerance)
        }
    };
    let holds = violation.max(complementarity) <= tolerance && errors.is_trusted(tolerance);
    match phase {
        Phase::Optimality if is_critical && holds => Some(Status::Converged),
        Phase::Restoration if is_critical && violation > CONTRADICTION => Some(Status::Infeasible),
        _ if pace < Pace::Stuck => None,
        _ if errors.criticality() <= NEARLY_CRITICAL => Some(Status::Stalled),
        _ => Some(Status::StepSearchFailed),
    }
}

pub(super) fn of_flight(flight: Flight, is_feasible: bool) -> Option<Status> {
    match flight {
        Flight::None => None,
        Flight::Falling if is_feasible => Some(Status::Unbounded),
        Flight::Falling | Flight::Lost => Some(Status::StepSearchFailed),
    }
}

pub(super) fn of_prox(inexact_steps: usize) -> Option<Status> {
    (inexact_steps > MAX_INEXACT_STEPS).then_some(Status::InexactProx)
}

/// A step of Algorithm 1 or 2, beside the tolerance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum PaperStep {
    Long,
    Short,
    /// It is short only because ℓ has blown up.
    Collapsed,
}

/// The paper's test.
#[inline]
pub(super) fn of_paper(step: PaperStep, inexact_steps: usize) -> Option<Status> {
    match step {
        PaperStep::Long => of_prox(inexact_steps),
        _ if inexact_steps > 0 => Some(Status::InexactProx),
        PaperStep::Short => Some(Status::Converged),
        PaperStep::Collapsed => Some(Status::StepSearchFailed),
    }
}
