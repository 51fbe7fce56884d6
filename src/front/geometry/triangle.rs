//! How far a convex front of two objectives can be from its chords.

use super::scale::Scale;
use super::tangent::Tangent;
use crate::solver::Solution;

/// How far a converged point may be off the front, which turns a short chord.
const POINT_ERROR: f64 = 1e-9;
/// Just short of π/2, where the tangent has its pole.
const RIGHT_ANGLE: f64 = 1.57;

/// The triangle between a chord and the supporting lines at its two ends.
pub(in crate::front) struct Triangle {
    pub chord: f64,
    /// The angles at the two ends, which are not negative on a convex front.
    angles: [f64; 2],
    /// How far the solves' errors may have turned the lines.
    slack: f64,
}

impl Triangle {
    /// `left` must have the lower value of the first objective.
    pub fn new(left: &Solution, right: &Solution, scale: &Scale) -> Self {
        let across = (right.values[0] - left.values[0]) * scale.factors[0];
        let down = (left.values[1] - right.values[1]) * scale.factors[1];
        let steepness = |Solution { weights, .. }: &Solution| {
            (weights[0] / scale.factors[0]).atan2(weights[1] / scale.factors[1])
        };
        let of_chord = down.atan2(across);
        Self {
            chord: across.hypot(down),
            angles: [steepness(left) - of_chord, of_chord - steepness(right)],
            slack: left.criticality + right.criticality,
        }
    }

    /// By how much the front turns between the ends.
    pub fn turn(&self) -> f64 {
        self.angles[0].abs() + self.angles[1].abs()
    }

    pub fn height(&self) -> f64 {
        let [left, right] = self.angles.map(|angle| (angle.abs() + self.slack).min(RIGHT_ANGLE));
        if left * right > 0.0 { self.chord / (1.0 / left.tan() + 1.0 / right.tan()) } else { 0.0 }
    }

    pub fn is_convex(&self) -> bool {
        let allowed = Tangent::allowance(self.slack) + POINT_ERROR / self.chord;
        self.angles.iter().all(|&angle| angle >= -allowed)
    }
}

/// The triangle on each chord, for solutions in ascending order of the first objective. It is
/// `None` if they show that the front is not convex.
pub(in crate::front) fn triangles(solutions: &[Solution]) -> Option<Vec<Triangle>> {
    let scale = Scale::of(solutions.iter());
    let triangles = solutions.windows(2).map(|pair| Triangle::new(&pair[0], &pair[1], &scale));
    triangles.map(|triangle| triangle.is_convex().then_some(triangle)).collect()
}
