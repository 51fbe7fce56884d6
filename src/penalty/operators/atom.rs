//! The functions and sets that couple variables, and what the planner may assume of each.

use std::sync::Arc;

use super::Numbers;
use super::form::Form;
use super::groups::Groups;

/// A checked operator of weight 1, on at least one variable. Equal atoms can share one prox.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::penalty) enum Atom {
    /// The ℓ2 distance to a centre.
    Distance(Numbers),
    LInf,
    Groups(Groups),
    TotalVariation,
    Nuclear(Size),
    Form(Arc<Form>),
    Ball(Sphere),
    L1Ball(Sphere),
    SecondOrderCone,
    /// With its order.
    PsdCone(usize),
}

/// The points at a distance from a centre, in the norm that its atom names.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::penalty) struct Sphere {
    pub radius: f64,
    pub center: Numbers,
}

/// That of a matrix.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::penalty) struct Size {
    pub rows: usize,
    pub columns: usize,
}

impl Atom {
    /// A size that sets the rounding error of its projection even near the origin.
    pub fn offset(&self) -> f64 {
        match self {
            Self::Ball(Sphere { radius, .. }) | Self::L1Ball(Sphere { radius, .. }) => *radius,
            _ => 0.0,
        }
    }

    /// Whether h(tx) = t·h(x) for all t > 0.
    pub fn is_homogeneous(&self) -> bool {
        match self {
            Self::Distance(center) => center.is_zero(),
            Self::LInf | Self::Groups(_) | Self::TotalVariation | Self::Nuclear(_) => true,
            Self::SecondOrderCone | Self::PsdCone(_) => true,
            Self::Form(_) | Self::Ball(_) | Self::L1Ball(_) => false,
        }
    }

    /// Whether its prox multiplies each of its groups, or else all of x, by one factor in [0, 1].
    pub fn is_radial(&self) -> bool {
        match self {
            Self::Distance(center) | Self::Ball(Sphere { center, .. }) => center.is_zero(),
            _ => matches!(self, Self::Groups(_)),
        }
    }

    /// Whether its prox moves all coordinates towards 0 by one nondecreasing function.
    pub fn is_threshold(&self) -> bool {
        matches!(self, Self::LInf) || matches!(self, Self::L1Ball(ball) if ball.center.is_zero())
    }
}
