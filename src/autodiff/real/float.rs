//! The traits of num-traits for [`Real`].

use std::num::FpCategory;

use num_traits::{
    Float, FloatConst, FromPrimitive, Inv, Num, NumCast, One, Signed, ToPrimitive, Zero,
};

use super::Real;
use crate::autodiff::scalar::Scalar;

/// Methods that are the scalar's own.
macro_rules! forwarded {
    ($($name:ident($($argument:ident),*))*) => {$(
        #[inline(always)]
        fn $name(self, $($argument: Self),*) -> Self {
            Self(Scalar::$name(self.0, $($argument.0),*))
        }
    )*};
}

/// Constants of `f64`, by the same trait.
macro_rules! constants {
    ($source:ident: $($name:ident)*) => {$(
        #[inline(always)]
        fn $name() -> Self {
            Self(S::from(<f64 as $source>::$name()))
        }
    )*};
}

/// Methods that look at the value alone.
macro_rules! of_value {
    ($($name:ident -> $output:ty),*) => {$(
        #[inline(always)]
        fn $name(self) -> $output {
            Float::$name(self.0.value())
        }
    )*};
}

impl<S: Scalar> Float for Real<S> {
    constants!(Float: nan infinity neg_infinity neg_zero min_value min_positive_value epsilon max_value);

    of_value! {
        is_nan -> bool, is_infinite -> bool, is_finite -> bool, is_normal -> bool,
        is_sign_positive -> bool, is_sign_negative -> bool, classify -> FpCategory,
        integer_decode -> (u64, i16, i8)
    }

    forwarded! {
        floor() ceil() round() trunc() fract() abs() signum() recip() sqrt() cbrt() exp() exp2()
        exp_m1() ln() ln_1p() log2() log10() to_degrees() to_radians() sin() cos() tan() asin()
        acos() atan() sinh() cosh() tanh() asinh() acosh() atanh() powf(exponent) log(base)
        max(other) min(other) hypot(other) atan2(other) copysign(sign) clamp(lower, upper)
        mul_add(factor, term)
    }

    #[inline(always)]
    fn powi(self, exponent: i32) -> Self {
        Self(self.0.powi(exponent))
    }

    #[inline(always)]
    fn sin_cos(self) -> (Self, Self) {
        let (sin, cos) = self.0.sin_cos();
        (Self(sin), Self(cos))
    }

    #[inline(always)]
    fn abs_sub(self, other: Self) -> Self {
        Self((self.0 - other.0).clamp(0.0, f64::INFINITY))
    }
}

impl<S: Scalar> FloatConst for Real<S> {
    constants! {
        FloatConst: E FRAC_1_PI FRAC_1_SQRT_2 FRAC_2_PI FRAC_2_SQRT_PI FRAC_PI_2 FRAC_PI_3 FRAC_PI_4
        FRAC_PI_6 FRAC_PI_8 LN_10 LN_2 LOG10_E LOG2_E PI SQRT_2 TAU LOG10_2 LOG2_10
    }
}

impl<S: Scalar> Zero for Real<S> {
    constants!(Zero: zero);

    fn is_zero(&self) -> bool {
        self.0.is_zero()
    }
}

impl<S: Scalar> One for Real<S> {
    constants!(One: one);
}

impl<S: Scalar> Num for Real<S> {
    type FromStrRadixErr = S::FromStrRadixErr;

    fn from_str_radix(text: &str, radix: u32) -> Result<Self, Self::FromStrRadixErr> {
        S::from_str_radix(text, radix).map(Self)
    }
}

impl<S: Scalar> Signed for Real<S> {
    fn abs(&self) -> Self {
        Float::abs(*self)
    }

    fn abs_sub(&self, other: &Self) -> Self {
        Float::abs_sub(*self, *other)
    }

    fn signum(&self) -> Self {
        Float::signum(*self)
    }

    fn is_positive(&self) -> bool {
        Signed::is_positive(&self.0.value())
    }

    fn is_negative(&self) -> bool {
        Signed::is_negative(&self.0.value())
    }
}

impl<S: Scalar> Inv for Real<S> {
    type Output = Self;

    fn inv(self) -> Self {
        Float::recip(self)
    }
}

impl<S: Scalar> ToPrimitive for Real<S> {
    fn to_i64(&self) -> Option<i64> {
        self.0.value().to_i64()
    }

    fn to_u64(&self) -> Option<u64> {
        self.0.value().to_u64()
    }

    fn to_f64(&self) -> Option<f64> {
        Some(self.0.value())
    }
}

impl<S: Scalar> NumCast for Real<S> {
    #[inline(always)]
    fn from<T: ToPrimitive>(number: T) -> Option<Self> {
        number.to_f64().map(Into::into)
    }
}

impl<S: Scalar> FromPrimitive for Real<S> {
    fn from_i64(number: i64) -> Option<Self> {
        NumCast::from(number)
    }

    fn from_u64(number: u64) -> Option<Self> {
        NumCast::from(number)
    }

    fn from_f64(number: f64) -> Option<Self> {
        Some(number.into())
    }
}
