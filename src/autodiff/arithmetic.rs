//! The operators and standard traits of the dual number types.
//!
//! Quotients, like the elementary functions, go through `Chain::chained`, because bounds and ℓ1
//! terms produce exact zeros, where 0·∞ must stay 0.

use std::cmp::Ordering;
use std::fmt;
use std::iter::{Product, Sum};
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign};
use std::ops::{Neg, Rem, RemAssign, Sub, SubAssign};

use num_traits::{Num, One, Zero};

use super::dual::Term;
use super::number::{FirstOrder, Number};
use super::scalar::{Scalar, off_pole};
use super::sealed::{Chain, STRAIGHT};

/// One operator, with a dual or an `f64` on either side, by reference, and assigning an `f64`.
macro_rules! operator {
    ($dual:ident, $op:ident::$method:ident, $assign:ident::$assign_method:ident,
     |$a:ident, $b:ident| $duals:expr, $number_right:expr, $number_left:expr) => {
        operator!(@by_value $op::$method($dual, $dual) -> $dual, |$a, $b| $duals);
        operator!(@by_value $op::$method($dual, f64) -> $dual, |$a, $b| $number_right);
        operator!(@by_value $op::$method(f64, $dual) -> $dual, |$a, $b| $number_left);
        operator!(@by_reference $op::$method($dual, $dual) -> $dual);
        operator!(@by_reference $op::$method($dual, f64) -> $dual);
        operator!(@by_reference $op::$method(f64, $dual) -> $dual);
        operator!(@assign $assign::$assign_method($dual, f64), |a, b| *a = (*a).$method(b));
    };
    (@by_reference $op:ident::$method:ident($left:ty, $right:ty) -> $dual:ty) => {
        operator!(@by_value $op::$method($left, &$right) -> $dual, |a, b| a.$method(*b));
        operator!(@by_value $op::$method(&$left, $right) -> $dual, |a, b| (*a).$method(b));
        operator!(@by_value $op::$method(&$left, &$right) -> $dual, |a, b| (*a).$method(*b));
    };
    (@by_value $op:ident::$method:ident($left:ty, $right:ty) -> $dual:ty,
     |$a:ident, $b:ident| $body:expr) => {
        impl $op<$right> for $left {
            type Output = $dual;

            #[inline(always)]
            fn $method(self, $b: $right) -> $dual {
                let $a = self;
                $body
            }
        }
    };
    (@assign $assign:ident::$assign_method:ident($dual:ty, $right:ty),
     |$a:ident, $b:ident| $body:expr) => {
        impl $assign<$right> for $dual {
            #[inline(always)]
            fn $assign_method(&mut self, $b: $right) {
                let $a = self;
                $body;
            }
        }
    };
}

/// Comparison by value alone.
macro_rules! comparison {
    ($left:ty, $right:ty) => {
        impl PartialEq<$right> for $left {
            #[inline(always)]
            fn eq(&self, other: &$right) -> bool {
                self.value() == other.value()
            }
        }

        impl PartialOrd<$right> for $left {
            #[inline(always)]
            fn partial_cmp(&self, other: &$right) -> Option<Ordering> {
                self.value().partial_cmp(&other.value())
            }
        }
    };
}

/// `Sum` or `Product`, of values and of references.
macro_rules! fold {
    ($dual:ident, $fold:ident::$method:ident, $start:expr, $op:expr) => {
        impl $fold for $dual {
            #[inline]
            fn $method<I: Iterator<Item = Self>>(items: I) -> Self {
                let mut total = Self::from($start);
                items.for_each(|item| $op(&mut total, item));
                total
            }
        }

        impl<'a> $fold<&'a Self> for $dual {
            #[inline]
            fn $method<I: Iterator<Item = &'a Self>>(items: I) -> Self {
                items.copied().$method()
            }
        }
    };
}

macro_rules! scalar {
    ($dual:ident) => {
        operator!($dual, Add::add, AddAssign::add_assign, |a, b| a.plus(b), a.shifted(b), b + a);
        operator!($dual, Sub::sub, SubAssign::sub_assign, |a, b| a.plus(-b), a.shifted(-b), -b + a);
        operator!($dual, Mul::mul, MulAssign::mul_assign, |a, b| a.times(b), a.scaled(b), b * a);
        operator!(
            $dual,
            Div::div,
            DivAssign::div_assign,
            |a, b| quotient(a, b),
            a.chained(a.value() / b, || 1.0 / b, |_| STRAIGHT),
            quotient(a.into(), b)
        );
        operator!(
            $dual,
            Rem::rem,
            RemAssign::rem_assign,
            |a, b| remainder(a, b),
            remainder(a, b.into()),
            remainder(a.into(), b)
        );
        operator!(@assign AddAssign::add_assign($dual, $dual), |a, b| *a = a.plus(b));
        operator!(@assign SubAssign::sub_assign($dual, $dual), |a, b| *a = a.plus(-b));
        operator!(@assign MulAssign::mul_assign($dual, $dual), |a, b| *a = a.times(b));
        operator!(@assign DivAssign::div_assign($dual, $dual), |a, b| *a = quotient(*a, b));
        operator!(@assign RemAssign::rem_assign($dual, $dual), |a, b| *a = remainder(*a, b));
        comparison!($dual, $dual);
        comparison!($dual, f64);
        comparison!(f64, $dual);
        fold!($dual, Sum::sum, 0.0, <Self as AddAssign>::add_assign);
        fold!($dual, Product::product, 1.0, <Self as MulAssign>::mul_assign);

        impl Neg for $dual {
            type Output = Self;

            #[inline(always)]
            fn neg(self) -> Self {
                self.scaled(-1.0)
            }
        }

        impl Neg for &$dual {
            type Output = $dual;

            #[inline(always)]
            fn neg(self) -> $dual {
                -*self
            }
        }

        impl Zero for $dual {
            #[inline(always)]
            fn zero() -> Self {
                Self::from(0.0)
            }

            fn is_zero(&self) -> bool {
                self.value() == 0.0
            }
        }

        impl One for $dual {
            #[inline(always)]
            fn one() -> Self {
                Self::from(1.0)
            }
        }

        impl Num for $dual {
            type FromStrRadixErr = <f64 as Num>::FromStrRadixErr;

            fn from_str_radix(text: &str, radix: u32) -> Result<Self, Self::FromStrRadixErr> {
                f64::from_str_radix(text, radix).map(Self::from)
            }
        }

        impl Default for $dual {
            fn default() -> Self {
                Self::zero()
            }
        }

        impl fmt::Debug for $dual {
            fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
                fmt::Debug::fmt(&self.value(), formatter)
            }
        }

        impl fmt::Display for $dual {
            fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
                fmt::Display::fmt(&self.value(), formatter)
            }
        }
    };
}

scalar!(Term);
scalar!(FirstOrder);
scalar!(Number);

/// The methods of [`Scalar`] as a type's own, so that a closure needs no import.
macro_rules! own_methods {
    ($dual:ident) => {
        impl $dual {
            own_methods!(@each -> Self:
                abs() signum() floor() ceil() round() trunc() fract() to_degrees() to_radians()
                sqrt() cbrt() exp() exp2() exp_m1() ln() ln_1p() log2() log10() sin() cos() tan()
                asin() acos() atan() sinh() cosh() tanh() asinh() acosh() atanh() recip()
                softplus() sigmoid() powi(exponent: i32) powf(exponent: impl Into<Self>)
                log(base: impl Into<Self>) atan2(other: impl Into<Self>)
                hypot(other: impl Into<Self>) copysign(sign: impl Into<Self>)
                mul_add(factor: impl Into<Self>, term: impl Into<Self>)
                rem_euclid(divisor: impl Into<Self>) max(other: impl Into<Self>)
                min(other: impl Into<Self>) clamp(lower: impl Into<Self>, upper: impl Into<Self>));
            own_methods!(@each -> bool:
                is_finite() is_nan() is_infinite() is_sign_positive() is_sign_negative());
            own_methods!(@each -> (Self, Self): sin_cos());
            own_methods!(@each -> f64: value());
        }
    };
    (@each -> $output:ty: $($name:ident($($argument:ident: $kind:ty),*))*) => {$(
        #[doc = concat!("[`Scalar::", stringify!($name), "`].")]
        #[inline(always)]
        pub fn $name(self, $($argument: $kind),*) -> $output {
            Scalar::$name(self, $($argument),*)
        }
    )*};
}

own_methods!(Term);
own_methods!(Number);

#[inline(always)]
fn quotient<S: Scalar>(a: S, b: S) -> S {
    let value = a.value() / b.value();
    // As in 1/(1 + e⁻ˣ) far to the left: the divisor has overflowed, and the quotient is flat.
    // That does not hold after a pole: 1/(1 + 1/x) has the slope 1 at 0.
    if b.value().is_infinite() && !b.follows_pole() {
        return S::from(value);
    }
    let divisor = b.value();
    let parts = [
        a.chained(value, || 1.0 / divisor, |_| STRAIGHT),
        b.chained(-0.0, || -value / off_pole(divisor), |slope| -2.0 * slope / divisor),
    ];
    S::joined(parts, [a, b], || -1.0 / divisor / divisor)
}

fn remainder<S: Scalar>(a: S, b: S) -> S {
    let value = a.value() % b.value();
    let by_divisor = || ((value - a.value()) / b.value()).round();
    a.chained(value, || 1.0, |_| STRAIGHT) + b.chained(-0.0, by_divisor, |_| STRAIGHT)
}
