//! The supertraits of `Scalar`. Users cannot name them, which seals it.

use num_traits::NumOps;

use super::kinks::Shape;
use super::tape::Input;

/// The second derivative of a function that is linear, at least between its kinks.
pub(super) const STRAIGHT: Option<f64> = None;

/// What the crate needs of a scalar.
pub trait Chain: Sized + From<f64> {
    /// The highest order of the derivatives that it can carry.
    const ORDER: usize;

    /// A variable, or a node of the tape.
    #[inline(always)]
    fn seeded(value: f64, _input: Input) -> Self {
        Self::from(value)
    }

    /// The input on the tape, and the first and the second derivative by it.
    #[inline(always)]
    fn traced(&self) -> (Input, [f64; 2]) {
        (Input::NONE, [0.0; 2])
    }

    /// φ(self), given φ's value there, its slope, and its second derivative from that slope.
    /// A zero tangent stays zero, whatever they are.
    fn chained<B: Into<Option<f64>>>(
        self,
        value: f64,
        slope: impl Fn() -> f64,
        bend: impl FnOnce(f64) -> B,
    ) -> Self;

    /// φ(a, b) from its mixed derivative ∂²φ/∂a∂b, and two `parts` that add up to the rest of it:
    /// one chained from a, and one from b.
    fn joined(parts: [Self; 2], arguments: [Self; 2], mixed: impl FnOnce() -> f64) -> Self;

    /// Itself, which is the result of a switch with these sides, as the present pass treats those.
    #[inline(always)]
    fn kinked(self, _shape: Shape, _sides: [Self; 2]) -> Self {
        self
    }

    /// Whether it is known to have no derivatives.
    fn is_constant(&self) -> bool;

    /// Whether a slope may be NaN, as it is after a pole.
    fn follows_pole(&self) -> bool;

    /// The point itself, where no conversion is needed.
    #[inline(always)]
    fn borrowed(_point: &[f64]) -> Option<&[Self]> {
        None
    }
}

impl Chain for f64 {
    const ORDER: usize = 0;

    #[inline(always)]
    fn chained<B>(self, value: f64, _: impl Fn() -> f64, _: impl FnOnce(f64) -> B) -> Self {
        value
    }

    #[inline(always)]
    fn joined(parts: [Self; 2], _: [Self; 2], _: impl FnOnce() -> f64) -> Self {
        parts[0] + parts[1]
    }

    #[inline(always)]
    fn is_constant(&self) -> bool {
        true
    }

    #[inline(always)]
    fn follows_pole(&self) -> bool {
        false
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
