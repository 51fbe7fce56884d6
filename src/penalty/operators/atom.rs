//! The functions and sets that couple variables, behind one interface.

use std::sync::Arc;

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};

use super::group_l2::Groups;
use super::quadratic::Form;
use super::{Ball, L1Ball, Numbers};
use super::{l2, linf, nuclear_norm, psd_cone, second_order_cone, total_variation};
use crate::error::Result;
use crate::kernels::largest;
use crate::memory;

/// A checked operator of weight 1, on at least one variable. Equal atoms can share one prox.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::penalty) enum Atom {
    /// The ℓ2 distance to a centre.
    Distance(Numbers),
    LInf,
    Groups(Groups),
    TotalVariation,
    Nuclear(nuclear_norm::Size),
    Form(Arc<Form>),
    Ball(Ball),
    L1Ball(L1Ball),
    SecondOrderCone,
    /// With its order.
    PsdCone(usize),
}

/// Working memory that serves any of a plan's atoms, one at a time.
pub(in crate::penalty) struct AtomMemory {
    numbers: Vec<f64>,
    stack: MemBuffer,
}

impl AtomMemory {
    /// For these atoms, each with its number of variables.
    pub fn new<'a>(atoms: impl Iterator<Item = (&'a Atom, usize)>) -> Result<Self> {
        let (mut numbers, mut stack) = (0, StackReq::EMPTY);
        for (atom, len) in atoms {
            let (for_each, for_faer) = match atom {
                Atom::SecondOrderCone => (0, StackReq::EMPTY),
                Atom::TotalVariation => (total_variation::MEMORY, StackReq::EMPTY),
                Atom::Nuclear(size) => (nuclear_norm::MEMORY, size.stack()),
                Atom::PsdCone(order) => (psd_cone::MEMORY, psd_cone::stack(*order)),
                Atom::L1Ball(ball) if !ball.center.is_zero() => (2, StackReq::EMPTY),
                _ => (1, StackReq::EMPTY),
            };
            numbers = len.saturating_mul(for_each).max(numbers);
            stack = stack.or(for_faer);
        }
        Ok(Self { numbers: memory::zeros(numbers)?, stack: memory::stack_for(stack)? })
    }
}

impl Atom {
    /// A set counts 0.
    pub fn value(&self, x: &[f64], AtomMemory { numbers, stack }: &mut AtomMemory) -> f64 {
        match self {
            Self::Distance(center) => l2::distance_to(center, x, numbers),
            Self::LInf => largest(x),
            Self::Groups(groups) => groups.value(x, numbers),
            Self::TotalVariation => total_variation::value(x),
            Self::Nuclear(size) => size.value(x, numbers, MemStack::new(stack)),
            Self::Form(form) => form.value(x, numbers),
            _ => 0.0,
        }
    }

    /// Returns false if a factorisation fails.
    pub fn prox(
        &self,
        step: f64,
        x: &mut [f64],
        AtomMemory { numbers, stack }: &mut AtomMemory,
    ) -> bool {
        match self {
            Self::Distance(center) => l2::prox(center, step, x, numbers),
            Self::LInf => linf::prox(step, x, numbers),
            Self::Groups(groups) => groups.prox(step, x, numbers),
            Self::TotalVariation => total_variation::prox(step, x, numbers),
            Self::Nuclear(size) => return size.prox(step, x, numbers, MemStack::new(stack)),
            Self::Form(form) => return form.prox(step, x, numbers),
            Self::Ball(ball) => ball.project(x, numbers),
            Self::L1Ball(ball) => ball.project(x, numbers),
            Self::SecondOrderCone => second_order_cone::project(x),
            Self::PsdCone(order) => {
                return psd_cone::project(*order, x, numbers, MemStack::new(stack));
            }
        }
        true
    }

    /// A size that sets the rounding error of its projection even near the origin.
    pub fn offset(&self) -> f64 {
        match self {
            Self::Ball(Ball { radius, .. }) | Self::L1Ball(L1Ball { radius, .. }) => *radius,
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
            Self::Distance(center) | Self::Ball(Ball { center, .. }) => center.is_zero(),
            _ => matches!(self, Self::Groups(_)),
        }
    }

    /// Whether its prox moves all coordinates towards 0 by one nondecreasing function.
    pub fn is_threshold(&self) -> bool {
        matches!(self, Self::LInf) || matches!(self, Self::L1Ball(ball) if ball.center.is_zero())
    }
}
