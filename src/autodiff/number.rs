//! The sparse dual numbers that the user's code runs on.
//!
//! Each is a forward-mode dual in one input: a variable, a reduction or a node of the tape. So an
//! operation on one number, or on two with the same input, records nothing. Where two inputs
//! meet, the result's partial derivatives go to the tape, and it becomes an input itself.

use num_dual::Dual2_64;

use super::kinks::{Shape, Switch, Treatment};
use super::recording;
use super::scalar::{Scalar, mixture, side_of};
use super::sealed::Chain;
use super::tape::Input;
use crate::kernels::{absorbing, moved};

/// The [`Scalar`] of a closure given to [`Problem::from_fn`](crate::Problem::from_fn).
///
/// It has the methods of `Scalar` as its own. Make a constant with `Number::from(1.5)`.
#[derive(Clone, Copy)]
pub struct Number {
    dual: Dual2_64,
    input: Input,
}

/// The scalar of a Jacobian with no second derivatives.
#[derive(Clone, Copy)]
pub struct FirstOrder {
    value: f64,
    slope: f64,
    input: Input,
}

impl Number {
    #[inline(always)]
    fn new(dual: Dual2_64, input: Input) -> Self {
        Self { dual, input }
    }

    #[inline(always)]
    fn dual(self) -> Dual2_64 {
        self.dual
    }
}

// The compiler drops whatever goes only into the second derivative.
impl FirstOrder {
    #[inline(always)]
    fn new(dual: Dual2_64, input: Input) -> Self {
        Self { value: dual.re, slope: dual.v1, input }
    }

    #[inline(always)]
    fn dual(self) -> Dual2_64 {
        Dual2_64::new(self.value, self.slope, 0.0)
    }
}

#[inline(never)]
fn switched<S: Scalar>(result: S, shape: Shape, sides: [S; 2]) -> S {
    if !sides.iter().all(|side| side.is_finite()) {
        return result;
    }
    let (value, inputs) = (result.value(), sides.map(|side| side.traced().0));
    match recording::switch(inputs, Switch { shape, value, sides: sides.map(side_of) }) {
        Treatment::Natural => result,
        Treatment::Cut(input) => S::seeded(value, input),
        Treatment::Mixed(shares) => mixture(value, sides, shares),
    }
}

macro_rules! sparse_dual {
    ($number:ident, $order:literal) => {
        impl $number {
            #[inline(always)]
            pub(super) fn plus(self, other: Self) -> Self {
                match self.input.common(other.input) {
                    Some(input) => Self::new(self.dual() + other.dual(), input),
                    None => Self::node(self.value() + other.value(), [self, other], None),
                }
            }

            #[inline(always)]
            pub(super) fn times(self, other: Self) -> Self {
                let (a, b) = (self.dual(), other.dual());
                if self.input == other.input && !self.is_constant() {
                    Self::new(a * b, self.input.bent_if($order == 2))
                } else if other.is_constant() {
                    self.scaled(b.re)
                } else if self.is_constant() {
                    other.scaled(a.re)
                } else {
                    let parts = [Self::new(a * b.re, self.input), Self::new(b * a.re, other.input)];
                    Self::node(a.re * b.re, parts, Some(a.v1 * b.v1))
                }
            }

            #[inline(always)]
            pub(super) fn shifted(self, shift: f64) -> Self {
                Self::new(self.dual() + shift, self.input)
            }

            /// A constant's derivatives stay 0, even if the factor is not finite.
            #[inline(always)]
            pub(super) fn scaled(self, factor: f64) -> Self {
                if self.is_constant() {
                    Self::from(self.value() * factor)
                } else {
                    Self::new(self.dual() * factor, self.input)
                }
            }

            /// A new node, which has the derivatives of two parts with different inputs.
            #[inline(always)]
            fn node(value: f64, parts: [Self; 2], mixed: Option<f64>) -> Self {
                let (a, b) = (parts[0].dual(), parts[1].dual());
                let input = recording::join(parts[0].input, parts[1].input, a.v1, b.v1);
                let (by_a, by_b) = (parts[0].input.bend(a.v2), parts[1].input.bend(b.v2));
                if $order == 2 && (mixed.is_some() || by_a.is_some() || by_b.is_some()) {
                    recording::bend(input, by_a, by_b, mixed);
                }
                Self::new(Dual2_64::new(value, 1.0, 0.0), input)
            }
        }

        impl Chain for $number {
            const ORDER: usize = $order;

            #[inline(always)]
            fn seeded(value: f64, input: Input) -> Self {
                Self::new(Dual2_64::new(value, f64::from(input != Input::NONE), 0.0), input)
            }

            #[inline(always)]
            fn traced(&self) -> (Input, [f64; 2]) {
                (self.input, [self.dual().v1, self.dual().v2])
            }

            #[inline(always)]
            fn chained<B: Into<Option<f64>>>(
                self,
                value: f64,
                slope: impl Fn() -> f64,
                bend: impl FnOnce(f64) -> B,
            ) -> Self {
                if self.is_constant() {
                    return Self::from(value);
                }
                let (Dual2_64 { v1, v2, .. }, slope) = (self.dual(), slope());
                let bend = if $order == 2 { bend(slope).into() } else { None };
                let second = moved(v2, slope) + bend.map_or(-0.0, |bend| moved(v1, v1 * bend));
                let input = self.input.bent_if(bend.is_some());
                Self::new(Dual2_64::new(value, moved(v1, slope), second), input)
            }

            #[inline(always)]
            fn joined(parts: [Self; 2], [a, b]: [Self; 2], mixed: impl FnOnce() -> f64) -> Self {
                if $order == 1 || a.is_constant() || b.is_constant() {
                    return parts[0].plus(parts[1]);
                }
                let mixed = absorbing(absorbing(a.dual().v1, mixed()), b.dual().v1);
                let mut sum = parts[0].dual() + parts[1].dual();
                if a.input != b.input {
                    return Self::node(sum.re, parts, Some(mixed));
                }
                sum.v2 += 2.0 * mixed;
                Self::new(sum, a.input.bent_if(true))
            }

            /// Only the passes of the default method's expansions look at kinks.
            #[inline(always)]
            fn kinked(self, shape: Shape, sides @ [a, b]: [Self; 2]) -> Self {
                if $order == 1 || a.is_constant() && b.is_constant() {
                    self
                } else {
                    switched(self, shape, sides)
                }
            }

            #[inline(always)]
            fn is_constant(&self) -> bool {
                self.input == Input::NONE
            }

            #[inline(always)]
            fn follows_pole(&self) -> bool {
                !self.is_constant()
                    && (self.dual().v1.is_nan() || recording::follows_pole(self.input))
            }
        }

        impl From<f64> for $number {
            #[inline(always)]
            fn from(value: f64) -> Self {
                Self::new(Dual2_64::from_re(value), Input::NONE)
            }
        }

        impl Scalar for $number {
            #[inline(always)]
            fn value(self) -> f64 {
                self.dual().re
            }
        }
    };
}

sparse_dual!(Number, 2);
sparse_dual!(FirstOrder, 1);
