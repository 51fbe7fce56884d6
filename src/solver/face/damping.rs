//! The multiple of the metric that is added to the Hessian, by Levenberg and Marquardt's rule.

use super::proposal::Proposal;

/// At rest it is just above the rounding error of a factor, so that a singular Hessian has one
/// and the noise in a gradient moves x little. It goes lower only while the values bear that out.
const AT_REST: f64 = 1e-13;
const LEAST: f64 = 2.0 * f64::EPSILON;
/// Past this a step is lost in the rounding of any x.
const MOST: f64 = 1e40;
/// What it is divided by after a fair step, and twice after a good one.
const RELIEF: f64 = 10.0;
/// A failed step is made shorter by a factor in this range.
const SHORTENING: [f64; 2] = [2.0, 20.0];
/// From this damping on, curvature of the wrong sign is the function's and not rounding's.
const FELT: f64 = 1e-4;

#[derive(Clone, Copy, Debug)]
pub(super) struct Damping(pub(super) f64);

impl Default for Damping {
    fn default() -> Self {
        Self(AT_REST)
    }
}

impl Damping {
    /// Returns whether it was above its resting value.
    pub(super) fn rest(&mut self) -> bool {
        let was_raised = self.0 > AT_REST;
        self.0 = self.0.min(AT_REST);
        was_raised
    }

    /// A Hessian from differences that needs more than their usual error to be definite may be wrong
    /// by all of that. This is by how much it then overstates the least curvature that they show.
    pub(super) fn over_differences(self) -> f64 {
        const USUAL_ERROR: f64 = 2e-10;
        (self.0 / USUAL_ERROR).max(1.0)
    }

    /// For a Hessian that is not definite. Returns false if it can rise no further.
    pub(super) fn convexify(&mut self) -> bool {
        self.0 *= if self.0 < FELT { RELIEF.powi(3) } else { 4.0 };
        self.0 < MOST
    }

    /// After a step that promised `gain`, and bent by `missing` more than the model did. A step
    /// that promised far more than is at `stake` went along a flat direction, and is cut to size.
    pub(super) fn shorten(
        &mut self,
        proposal: &Proposal,
        [gain, missing, stake]: [f64; 3],
    ) -> bool {
        let [least, most] = SHORTENING.map(|factor| factor * gain / proposal.square);
        let most = most.max(gain / stake * gain / proposal.square);
        let seen = if missing.is_nan() { most } else { 2.0 * missing / proposal.square };
        self.0 = seen.min(most).max(least).max(SHORTENING[0] * self.0);
        self.0 < MOST
    }

    /// After a step of which little could be taken: the next is shorter.
    pub(super) fn restrain(&mut self, proposal: &Proposal) {
        /// Adding this many times the step's curvature leaves it a quarter of its length.
        const RESTRAINT: f64 = 3.0;
        self.0 += RESTRAINT * ((proposal.curved + proposal.damped) / proposal.square).max(0.0);
    }

    /// After a whole step that delivered this share of its promise. Newton's delivers a half.
    pub(super) fn relieve(&mut self, delivered: f64, is_borne_out: bool) {
        const FAIR: f64 = 0.2;
        const GOOD: f64 = 0.45;
        let steps = i32::from(delivered > FAIR) + i32::from(delivered > GOOD);
        let least = if is_borne_out { LEAST } else { self.0.min(AT_REST) };
        self.0 = (self.0 / RELIEF.powi(steps)).max(least);
    }
}
