//! What the penalties are made of, for a solver that works on their faces.

use std::ops::Range;
use std::sync::Arc;

use super::Owner;
use super::plan::Plan;
use crate::penalty::operators::Shape;
use crate::penalty::{Block, LinearRows};

/// The bounds, the coordinate-wise terms, the linear constraints and the blocks that hold more.
#[derive(Clone)]
pub(crate) struct Anatomy {
    pub(super) plan: Arc<Plan>,
    /// All the variables, if a user's `WeightedSum` couples them.
    pub(super) supplied: Option<Block>,
    pub(super) m: usize,
}

/// One coordinate-wise term near one value of its variable.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Local {
    /// The objectives whose penalties hold it.
    pub objectives: Range<usize>,
    /// Its slopes on either side.
    pub left: f64,
    pub right: f64,
    pub curvature: f64,
    /// Where its slope jumps, if anywhere.
    pub kink: Option<f64>,
}

impl Anatomy {
    #[inline]
    pub(crate) fn bounds(&self, j: usize) -> [f64; 2] {
        [self.plan.separable.lower.at(j), self.plan.separable.upper.at(j)]
    }

    #[inline]
    pub(crate) fn has_terms(&self) -> bool {
        !self.plan.separable.terms.is_empty()
    }

    #[inline]
    pub(crate) fn is_bounded(&self) -> bool {
        self.plan.separable.is_bounded
    }

    /// The coordinate-wise terms that act on variable j, at x_j = x.
    #[inline]
    pub(crate) fn terms_at(&self, j: usize, x: f64) -> impl Iterator<Item = Local> + Clone {
        let terms = self.plan.separable.terms.iter();
        terms.filter(move |term| term.weight.at(j) != 0.0).map(move |term| {
            let (weight, center) = (term.weight.at(j), term.center.at(j));
            let ([left, right, curvature], kink) = match term.shape {
                Shape::Line => ([1.0, 1.0, 0.0], None),
                Shape::Kink { left, right } => {
                    let side = |is_left| if is_left { left } else { right };
                    ([side(x <= center), side(x < center), 0.0], Some(center))
                }
                Shape::Bowl { threshold } => {
                    let slope = (x - center).max(-threshold).min(threshold);
                    ([slope, slope, f64::from((x - center).abs() <= threshold)], None)
                }
            };
            Local {
                objectives: term.owner.objectives(self.m),
                left: weight * left,
                right: weight * right,
                curvature: weight * curvature,
                kink,
            }
        })
    }

    /// Whether an objective's own penalties are all among the coordinate-wise terms.
    pub(crate) fn is_coordinatewise(&self, objective: usize) -> bool {
        let mut owners = self.plan.parts.iter().flat_map(|part| &part.shares).map(|share| share.0);
        self.supplied.is_none()
            && !owners.any(|owner| [Owner::All, Owner::Objective(objective)].contains(&owner))
    }

    /// The linear constraints on all the variables outside [`Self::coupled`].
    #[inline]
    pub(crate) fn rows(&self) -> &LinearRows {
        self.plan.rows()
    }

    /// Whether variable j is in a block of [`Self::coupled`].
    #[inline]
    pub(crate) fn is_coupled(&self, j: usize) -> bool {
        self.supplied.is_some() || self.plan.is_coupled.get(j) == Some(&true)
    }

    /// Whether variable j is in a block of [`Self::tied`].
    #[inline]
    pub(crate) fn is_tied(&self, j: usize) -> bool {
        self.supplied.is_some() || self.plan.is_tied.get(j) == Some(&true)
    }

    /// The parts of the coupled blocks whose operators give all their variables one scale.
    pub(crate) fn tied(&self) -> impl Iterator<Item = &Block> + Clone {
        self.plan.ties.iter().chain(&self.supplied)
    }

    /// The independent blocks that hold an operator which is neither coordinate-wise nor linear.
    pub(crate) fn coupled(&self) -> impl Iterator<Item = &Block> + Clone {
        let planned = self.plan.coupled.iter().map(|&index| &self.plan.components[index].block);
        planned.chain(&self.supplied)
    }
}
