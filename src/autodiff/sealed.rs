//! The supertraits of `Scalar`. Users cannot name them, which seals it.

use num_traits::NumOps;

use super::seeds::Seeds;

/// What the crate needs of a scalar.
pub trait Chain: Sized + From<f64> {
    /// The highest order of the derivatives that it can carry.
    const ORDER: usize;

    /// An input of the outer function, with the tangents that `seeds` give it.
    #[inline(always)]
    fn seeded(value: f64, _input: usize, _seeds: &Seeds) -> Self {
        Self::from(value)
    }

    /// φ(self), given φ's value there, its slope, and its second derivative from that slope.
    /// A zero tangent stays zero, whatever they are.
    fn chained(self, value: f64, slope: impl Fn() -> f64, bend: impl FnOnce(f64) -> f64) -> Self;

    /// Completes `self` = φ(a, b) with the mixed derivative ∂²φ/∂a∂b.
    #[inline(always)]
    fn crossed(self, _a: Self, _b: Self, _bend: impl FnOnce() -> f64) -> Self {
        self
    }

    /// The first derivatives, lane by lane. There are none if all are known to be zero.
    fn slopes(&self) -> &[f64];

    /// The point itself, where no conversion is needed.
    #[inline(always)]
    fn borrowed(_point: &[f64]) -> Option<&[Self]> {
        None
    }
}

impl Chain for f64 {
    const ORDER: usize = 0;

    #[inline(always)]
    fn chained(self, value: f64, _: impl Fn() -> f64, _: impl FnOnce(f64) -> f64) -> Self {
        value
    }

    #[inline(always)]
    fn slopes(&self) -> &[f64] {
        &[]
    }

    #[inline(always)]
    fn borrowed(point: &[f64]) -> Option<&[Self]> {
        Some(point)
    }
}

// A bound on a supertrait's associated type reaches users of the trait; a `where` clause
// does not. This is how `2.0 * v` compiles for a generic `v`.
pub trait Is<T> {
    type It;
}
impl<T, U> Is<T> for U {
    type It = T;
}
pub trait Implies<T>: Is<T, It = T> {}
impl<T, U> Implies<T> for U {}

/// Arithmetic with an `R` or a reference to one on the right, which gives an `O`.
pub trait Operand<R, O>: NumOps<R, O> + for<'r> NumOps<&'r R, O> {}
impl<R, O, T: NumOps<R, O> + for<'r> NumOps<&'r R, O>> Operand<R, O> for T {}

pub trait LeftOperand<S>: Operand<S, S> + PartialOrd<S> {}
impl<S, T: Operand<S, S> + PartialOrd<S>> LeftOperand<S> for T {}
