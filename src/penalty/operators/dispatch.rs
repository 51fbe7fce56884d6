//! Finds each atom's value and prox in its operator's file, and lends it memory.

use faer::dyn_stack::{MemBuffer, MemStack, StackReq};

use super::{
    Atom, ball, l1_ball, l2, linf, nuclear_norm, psd_cone, second_order_cone, total_variation,
};
use crate::error::Result;
use crate::kernels::largest;
use crate::memory;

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
            Self::Ball(sphere) => ball::project(sphere, x, numbers),
            Self::L1Ball(sphere) => l1_ball::project(sphere, x, numbers),
            Self::SecondOrderCone => second_order_cone::project(x),
            Self::PsdCone(order) => {
                return psd_cone::project(*order, x, numbers, MemStack::new(stack));
            }
        }
        true
    }
}
