//! The number type that objectives are written over, and the derivatives of each function on it.

use std::cmp::Ordering;
use std::fmt::{Debug, Display};
use std::iter::{Product, Sum};
use std::ops::Neg;

use num_dual::{Dual2_64, DualNum};
use num_traits::{Num, NumAssignOps, NumOps, One, Zero};

use super::kinks::{Shape, Side};
use super::sealed::{Chain, Implies, LeftOperand, Operand, STRAIGHT};

/// The divisor of a slope. At a pole the slope is NaN, which sets it apart from an overflow.
#[inline(always)]
pub(super) fn off_pole(divisor: f64) -> f64 {
    if divisor == 0.0 { f64::NAN } else { divisor }
}

/// Defines methods that act as their `f64` namesakes do, with num-dual's derivatives. Where such a
/// function `has_poles`, an infinite value is one.
macro_rules! by_num_dual {
    (has_poles: $has_poles:literal; $($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        #[inline(always)]
        fn $name(self) -> Self {
            if self.is_constant() {
                return Self::from(f64::$name(self.value()));
            }
            let jet = DualNum::$name(&Dual2_64::new(self.value(), 1.0, 0.0));
            let is_pole = $has_poles && jet.re.is_infinite() && jet.v1.is_infinite();
            self.chained(jet.re, || if is_pole { f64::NAN } else { jet.v1 }, |_| jet.v2)
        }
    )*};
}

/// The same for the functions that num-dual lacks, or whose formulas there fail at 0, overflow or
/// round the value otherwise: from the first derivative s and the second at x, where the value
/// is y.
macro_rules! elementary {
    ($($(#[$doc:meta])* $name:ident: |$x:ident, $y:ident, $s:ident| $slope:expr, $bend:expr;)*) => {$(
        $(#[$doc])*
        #[inline(always)]
        #[allow(unused_variables, reason = "each formula takes what it needs")]
        fn $name(self) -> Self {
            let value = f64::$name(self.value());
            let ($x, $y) = (self.value(), value);
            self.chained(value, || $slope, |$s| $bend)
        }
    )*};
}

/// A real number that may carry derivatives.
///
/// It has the arithmetic of `f64`, with itself and with `f64` on either side, by value or by
/// reference, and the methods of `f64` by the same names. Comparisons look at the value alone, so
/// branches and loops work. Make a constant with `S::from(1.5)`. The default method solves the
/// kinks of `abs`, `max`, `min`, `clamp` and `hypot` exactly. On one, a Jacobian has the mean of the
/// two sides. `f64` is itself a `Scalar`, and no other
/// crate can implement the trait. For code that asks for `num_traits::Float`, wrap it in
/// [`Real`](crate::Real).
///
/// ```
/// use paretoprox::Scalar;
///
/// fn huber<S: Scalar>(v: S) -> S {
///     if v.abs() <= 1.0 { 0.5 * v * v } else { v.abs() - 0.5 }
/// }
///
/// assert_eq!(huber(3.0), 2.5);
/// ```
pub trait Scalar:
    Chain
    + Copy
    + Debug
    + Display
    + Default
    + Send
    + Sync
    + 'static
    + From<f64>
    + Num
    + Zero
    + One
    + Neg<Output = Self>
    + NumOps
    + NumOps<f64>
    + for<'a> NumOps<&'a Self>
    + for<'a> NumOps<&'a f64>
    + NumAssignOps
    + NumAssignOps<f64>
    + PartialOrd
    + PartialOrd<f64>
    + Sum
    + Product
    + for<'a> Sum<&'a Self>
    + for<'a> Product<&'a Self>
    + Implies<f64, It: LeftOperand<Self> + LeftOperand<f64>>
    + for<'a> Implies<&'a f64, It: Operand<Self, Self> + Operand<f64, f64>>
    + for<'a> Implies<&'a Self, It: Operand<Self, Self> + Operand<f64, Self> + Neg<Output = Self>>
{
    /// The plain number. Whatever is computed from it counts as a constant.
    fn value(self) -> f64;

    by_num_dual! {
        has_poles: false;
        /// eˣ.
        exp;
        /// 2ˣ.
        exp2;
        /// eˣ − 1, accurate near 0.
        exp_m1;
        /// The sine.
        sin;
        /// The cosine.
        cos;
        /// The inverse sine.
        asin;
        /// The inverse cosine.
        acos;
        /// The inverse tangent.
        atan;
        /// The hyperbolic sine.
        sinh;
        /// The hyperbolic cosine.
        cosh;
    }

    by_num_dual! {
        has_poles: true;
        /// The natural logarithm.
        ln;
        /// ln(1 + x), accurate near 0.
        ln_1p;
        /// The logarithm to base 2.
        log2;
        /// The logarithm to base 10.
        log10;
        /// The inverse hyperbolic tangent.
        atanh;
    }

    elementary! {
        /// 1 or −1, by the sign.
        signum: |x, y, s| 0.0, STRAIGHT;
        /// The largest whole number not above x.
        floor: |x, y, s| 0.0, STRAIGHT;
        /// The least whole number not below x.
        ceil: |x, y, s| 0.0, STRAIGHT;
        /// The nearest whole number.
        round: |x, y, s| 0.0, STRAIGHT;
        /// The whole part.
        trunc: |x, y, s| 0.0, STRAIGHT;
        /// What is left beside the whole part.
        fract: |x, y, s| 1.0, STRAIGHT;
        /// Radians as degrees.
        to_degrees: |x, y, s| 1.0f64.to_degrees(), STRAIGHT;
        /// Degrees as radians.
        to_radians: |x, y, s| 1.0f64.to_radians(), STRAIGHT;
        /// √x.
        sqrt: |x, y, s| 0.5 / y, -0.5 * s / x;
        /// ∛x.
        cbrt: |x, y, s| 1.0 / (3.0 * y * y), -2.0 * s / (3.0 * x);
        /// The tangent.
        tan: |x, y, s| 1.0 + y * y, 2.0 * y * s;
        /// The hyperbolic tangent.
        tanh: |x, y, s| x.cosh().powi(-2), -2.0 * y * s;
        /// The inverse hyperbolic sine.
        asinh: |x, y, s| 1.0 / x.hypot(1.0), -x * s * s * s;
        /// The inverse hyperbolic cosine.
        acosh: |x, y, s| 1.0 / ((x - 1.0).sqrt() * (x + 1.0).sqrt()), -x * s * s * s;
    }

    /// |x|.
    #[inline(always)]
    fn abs(self) -> Self {
        let x = self.value();
        let slope = || f64::from(x > 0.0) - f64::from(x < 0.0);
        self.chained(x.abs(), slope, |_| STRAIGHT).kinked(Shape::Max, [self, -self])
    }

    /// 1/x.
    #[inline(always)]
    fn recip(self) -> Self {
        Self::one() / self
    }

    /// x to a whole power.
    #[inline(always)]
    fn powi(self, exponent: i32) -> Self {
        let x = self.value();
        let value = x.powi(exponent);
        let p = f64::from(exponent);
        let slope = || match exponent {
            0 => 0.0,
            1.. => p * x.powi(exponent - 1),
            _ => p * (value / off_pole(x)),
        };
        self.chained(value, slope, |slope| match exponent {
            0 | 1 => 0.0,
            2.. => p * (p - 1.0) * x.powi(exponent - 2),
            _ => (p - 1.0) * (slope / x),
        })
    }

    /// x to any power, which may itself vary.
    #[inline(always)]
    fn powf(self, exponent: impl Into<Self>) -> Self {
        let exponent = exponent.into();
        let (x, p) = (self.value(), exponent.value());
        let value = x.powf(p);
        let by_base = || match value.is_normal() {
            _ if p == 0.0 => 0.0,
            true => p * (value / x),
            false if p < 0.0 => p * off_pole(x).powf(p - 1.0),
            false => p * x.powf(p - 1.0),
        };
        let by_exponent = || if value == 0.0 { 0.0 } else { value * x.ln() };
        let twice_by_base = |slope: f64| match slope.is_normal() {
            _ if p == 0.0 || p == 1.0 => 0.0,
            true => (p - 1.0) * (slope / x),
            false => p * (p - 1.0) * x.powf(p - 2.0),
        };
        let twice_by_exponent = |slope: f64| if value == 0.0 { 0.0 } else { slope * x.ln() };
        let by_both =
            || if x == 0.0 && p > 1.0 { 0.0 } else { x.powf(p - 1.0) * (1.0 + p * x.ln()) };
        let parts = [
            self.chained(value, by_base, twice_by_base),
            exponent.chained(-0.0, by_exponent, twice_by_exponent),
        ];
        Self::joined(parts, [self, exponent], by_both)
    }

    /// The logarithm to any base.
    #[inline(always)]
    fn log(self, base: impl Into<Self>) -> Self {
        self.ln() / base.into().ln()
    }

    /// ln(1 + eˣ), with no overflow.
    #[inline(always)]
    fn softplus(self) -> Self {
        let x = self.value();
        let small = (-x.abs()).exp();
        let slope = || (if x >= 0.0 { 1.0 } else { small }) / (1.0 + small);
        self.chained(x.max(0.0) + small.ln_1p(), slope, |_| small / (1.0 + small).powi(2))
    }

    /// The logistic function 1/(1 + e⁻ˣ), with no overflow.
    #[inline(always)]
    fn sigmoid(self) -> Self {
        let x = self.value();
        let small = (-x.abs()).exp();
        let value = (if x >= 0.0 { 1.0 } else { small }) / (1.0 + small);
        self.chained(value, || small / (1.0 + small).powi(2), |slope| -slope * (0.5 * x).tanh())
    }

    /// The sine and the cosine.
    #[inline(always)]
    fn sin_cos(self) -> (Self, Self) {
        let (sin, cos) = self.value().sin_cos();
        (self.chained(sin, || cos, |_| -sin), self.chained(cos, || -sin, |_| -cos))
    }

    /// The angle of the point (`other`, `self`).
    #[inline(always)]
    fn atan2(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        let (y, x) = (self.value(), other.value());
        let over_square = |side: f64| side / x.hypot(y) / x.hypot(y);
        let parts = [
            self.chained(y.atan2(x), || over_square(x), |slope| -2.0 * slope * over_square(y)),
            other.chained(-0.0, || over_square(-y), |slope| -2.0 * slope * over_square(x)),
        ];
        Self::joined(parts, [self, other], || over_square(y - x) * over_square(y + x))
    }

    /// √(x² + `other`²), with no overflow.
    #[inline(always)]
    fn hypot(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        let length = self.value().hypot(other.value());
        let share = |side: Self| if length == 0.0 { 0.0 } else { side.value() / length };
        let bend = |a, b| if length == 0.0 { 0.0 } else { share(a) * share(b) / length };
        let parts = [
            self.chained(length, || share(self), |_| bend(other, other)),
            other.chained(-0.0, || share(other), |_| bend(self, self)),
        ];
        Self::joined(parts, [self, other], || -bend(self, other))
            .kinked(Shape::Hypot, [self, other])
    }

    /// x · `factor` + `term`, rounded twice.
    #[inline(always)]
    fn mul_add(self, factor: impl Into<Self>, term: impl Into<Self>) -> Self {
        self * factor.into() + term.into()
    }

    /// |x|, with the sign of `sign`.
    #[inline(always)]
    fn copysign(self, sign: impl Into<Self>) -> Self {
        if sign.into().is_sign_negative() { -self.abs() } else { self.abs() }
    }

    /// The remainder that is not negative.
    #[inline(always)]
    fn rem_euclid(self, divisor: impl Into<Self>) -> Self {
        let divisor = divisor.into();
        let remainder = self % divisor;
        if remainder < 0.0 { remainder + divisor.abs() } else { remainder }
    }

    /// The larger of the two. As for `f64`, a NaN loses to a number.
    #[inline(always)]
    fn max(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        let larger = if self == other {
            self.chained(self.value(), || 0.5, |_| STRAIGHT)
                + other.chained(-0.0, || 0.5, |_| STRAIGHT)
        } else if self > other || other.is_nan() {
            self
        } else {
            other
        };
        larger.kinked(Shape::Max, [self, other])
    }

    /// The smaller of the two. As for `f64`, a NaN loses to a number.
    #[inline(always)]
    fn min(self, other: impl Into<Self>) -> Self {
        -Self::max(-self, -other.into())
    }

    /// The nearest number between `lower` and `upper`.
    #[inline(always)]
    fn clamp(self, lower: impl Into<Self>, upper: impl Into<Self>) -> Self {
        if self.is_nan() { self } else { self.max(lower).min(upper) }
    }

    /// Whether the value is neither infinite nor NaN.
    #[inline(always)]
    fn is_finite(self) -> bool {
        self.value().is_finite()
    }

    /// Whether the value is NaN.
    #[inline(always)]
    fn is_nan(self) -> bool {
        self.value().is_nan()
    }

    /// Whether the value is +∞ or −∞.
    #[inline(always)]
    fn is_infinite(self) -> bool {
        self.value().is_infinite()
    }

    /// Whether the value has a plus sign, as +0 does.
    #[inline(always)]
    fn is_sign_positive(self) -> bool {
        self.value().is_sign_positive()
    }

    /// Whether the value has a minus sign, as −0 does.
    #[inline(always)]
    fn is_sign_negative(self) -> bool {
        self.value().is_sign_negative()
    }

    /// The total order of the values, for sorting.
    #[inline(always)]
    fn total_cmp(&self, other: &Self) -> Ordering {
        self.value().total_cmp(&other.value())
    }
}

/// A number as the side of a switch.
pub(super) fn side_of<S: Scalar>(number: S) -> Side {
    let (input, [slope, _]) = number.traced();
    Side { value: number.value(), slope, source: (!number.is_constant()).then_some(input.index()) }
}

/// The number of this value that has these shares of two sides' derivatives. A side with no share
/// is left out, since it may have none. It is a constant only if both sides are.
pub(super) fn mixture<S: Scalar>(value: f64, [a, b]: [S; 2], [of_a, of_b]: [f64; 2]) -> S {
    let part = |side: S, value: f64, share: f64| side.chained(value, || share, |_| STRAIGHT);
    match [of_a, of_b] {
        [_, 0.0] if !a.is_constant() => part(a, value, of_a),
        [0.0, _] if !b.is_constant() => part(b, value, of_b),
        _ => part(a, value, of_a) + part(b, -0.0, of_b),
    }
}

impl Scalar for f64 {
    #[inline(always)]
    fn value(self) -> f64 {
        self
    }
}
