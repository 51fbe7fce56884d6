//! The plane that a solution's weights lay through its values.

use crate::solver::Solution;

/// For convex objectives, no feasible point has a lower weighted sum than `values` has.
pub(in crate::front) struct Tangent {
    pub values: Vec<f64>,
    pub weights: Vec<f64>,
    /// The angle by which the solve's error may have turned it.
    pub slack: f64,
}

impl Tangent {
    pub fn at(solution: &Solution) -> Self {
        let Solution { values, weights, criticality, .. } = solution;
        Self { values: values.clone(), weights: weights.clone(), slack: *criticality }
    }

    /// How far below a tangent with this slack a point may lie, and be no sign of nonconvexity.
    /// Criticality measures gradients, so it gives the error in values only roughly.
    pub fn allowance(slack: f64) -> f64 {
        1e-6 + 100.0 * slack
    }

    /// How far `values` lie below it, when each objective is measured in its span.
    pub fn depth(&self, values: &[f64], spans: &[f64]) -> f64 {
        let (mut fall, mut size) = (0.0, 0.0);
        for (i, weight) in self.weights.iter().enumerate() {
            fall += weight * (self.values[i] - values[i]);
            size += weight * spans[i];
        }
        fall / size
    }
}
