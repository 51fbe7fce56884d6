//! How far a convex front of two objectives can be from its chords.

use super::Scale;
use crate::solver::Solution;

/// The triangle between a chord and the supporting lines at its two ends.
pub(in crate::front) struct Triangle {
    pub(in crate::front) chord: f64,
    /// The angles at the two ends, which are not negative on a convex front.
    angles: [f64; 2],
    /// How far the solves' errors may have turned the lines.
    slack: f64,
}

impl Triangle {
    /// `left` must have the lower value of the first objective.
    pub(in crate::front) fn new(left: &Solution, right: &Solution, scale: &Scale) -> Self {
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
    pub(in crate::front) fn turn(&self) -> f64 {
        self.angles[0].abs() + self.angles[1].abs()
    }

    pub(in crate::front) fn height(&self) -> f64 {
        let [left, right] = self.angles.map(|angle| (angle.abs() + self.slack).min(1.57));
        if left * right > 0.0 { self.chord / (1.0 / left.tan() + 1.0 / right.tan()) } else { 0.0 }
    }

    fn is_convex(&self) -> bool {
        let allowed = 1e-9 / self.chord + 1e-6 + 100.0 * self.slack;
        self.angles.iter().all(|&angle| angle >= -allowed)
    }
}

/// The bound for solutions in ascending order of the first objective.
pub(in crate::front) fn of_curve(solutions: &[Solution]) -> Option<f64> {
    if solutions.len() < 2 || solutions[0].values.len() != 2 {
        return None;
    }
    let scale = Scale::of(solutions.iter());
    let mut triangles = solutions.windows(2).map(|pair| Triangle::new(&pair[0], &pair[1], &scale));
    triangles.try_fold(0.0, |bound: f64, next| next.is_convex().then(|| bound.max(next.height())))
}
