//! What the penalties are made of, for a solver that works on their faces.

use std::ops::Range;
use std::sync::Arc;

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
    pub kink: Option<Jump>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Jump {
    pub place: f64,
    pub jump: f64,
}

/// The slopes of a sum of terms on either side, the size of their parts, and its curvature.
pub(crate) struct Sides<const LEN: usize> {
    pub left: [f64; LEN],
    pub right: [f64; LEN],
    pub size: [f64; LEN],
    pub curvature: [f64; LEN],
}

impl Anatomy {
    /// A run of this many variables fills the vector registers often enough, and fits on the stack.
    pub(crate) const RUN: usize = 32;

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
            let [left, right, curvature] = term.shape.sides(x, center);
            let kink = match term.shape {
                Shape::Kink { left, right } => {
                    Some(Jump { place: center, jump: weight * (right - left) })
                }
                Shape::Line | Shape::Bowl { .. } => None,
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

    /// The weighted sum of those terms on a run of variables, whose first is number `start`.
    #[inline(always)]
    pub(crate) fn sides<const LEN: usize>(
        &self,
        weights: &[f64],
        start: usize,
        x: &[f64],
    ) -> Sides<LEN> {
        let mut sums = [[0.0; LEN]; 4];
        for term in &self.plan.separable.terms {
            let weight = weights[term.owner.objectives(self.m)].iter().sum();
            term.add_sides(weight, start, x, sums.each_mut().map(|sum| &mut sum[..]));
        }
        let [left, right, size, curvature] = sums;
        Sides { left, right, size, curvature }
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
