//! What a run minimises. All goals share one iteration.

#[derive(Clone, Debug)]
pub(crate) enum Goal {
    /// Decrease every objective, until none can fall without another rising.
    Descent,
    /// Minimise max_i (F_i − reference_i)/scales_i.
    Towards { reference: Vec<f64>, scales: Vec<f64> },
    /// Minimise Σ weights_i·F_i, for weights that sum to 1.
    WeightedSum(Vec<f64>),
    /// The same, with each F_i at most its ceiling, which may be infinite.
    Within { weights: Vec<f64>, ceilings: Vec<f64> },
}

impl Goal {
    /// The weights, if the goal fixes them.
    pub(super) fn weights(&self) -> Option<&[f64]> {
        match self {
            Self::WeightedSum(weights) | Self::Within { weights, .. } => Some(weights),
            Self::Descent | Self::Towards { .. } => None,
        }
    }

    /// Whether the goal is worse off at the second values than at the first.
    pub(super) fn has_risen(&self, from: &[f64], to: impl Fn(usize) -> f64) -> bool {
        let all = 0..from.len();
        match self {
            Self::Descent => all.into_iter().any(|i| to(i) > from[i]),
            Self::Towards { reference, scales } => {
                let level = |i: usize, value: f64| (value - reference[i]) / scales[i];
                let first = all.clone().map(|i| level(i, from[i])).fold(f64::MIN, f64::max);
                all.into_iter().any(|i| level(i, to(i)) > first)
            }
            Self::WeightedSum(weights) | Self::Within { weights, .. } => {
                all.map(|i| weights[i] * (to(i) - from[i])).sum::<f64>() > 0.0
            }
        }
    }
}
