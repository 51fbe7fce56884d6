//! The ways to compute the prox of a weighted sum.

use std::fmt;

/// How the prox of the weighted sum is computed on one independent block of variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Rule {
    /// Each coordinate by itself: any mix of ℓ1, elastic net, hinge and Huber terms and bounds.
    Coordinatewise,
    /// An exact rule inside a search for the multiplier of one constraint, such as a simplex.
    Multiplier,
    /// One operator's own prox, with the weights of all the objectives that share it added up.
    Direct,
    /// One prox after another, in an order that gives the prox of their sum.
    Composition,
    /// Newton's method on the multipliers of several linear constraints, with coordinate-wise terms.
    /// It usually ends at rounding error, and turns to an interior-point method if it is slow.
    ActiveSet,
    /// An inner iteration, to a relative accuracy of about 1e-12.
    Splitting,
    /// Your own [`WeightedSum`](super::WeightedSum).
    Supplied,
}

impl Rule {
    /// Whether the result is always right to rounding error.
    pub fn is_exact(self) -> bool {
        !matches!(self, Self::ActiveSet | Self::Splitting)
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Self::Coordinatewise => "coordinate-wise",
            Self::Multiplier => "multiplier search",
            Self::Direct => "direct",
            Self::Composition => "composition",
            Self::ActiveSet => "active set",
            Self::Splitting => "splitting",
            Self::Supplied => "supplied by the user",
        })
    }
}
