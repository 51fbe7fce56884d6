//! The traits of num-dual for [`Real`].

use num_dual::{DualNum, DualStruct, Mappable};

use super::Real;
use crate::autodiff::scalar::Scalar;

/// Terms of a spherical Bessel function's series. Below 1, the next is under 1e-20 of the sum.
const BESSEL_TERMS: u32 = 10;

macro_rules! forwarded {
    ($($name:ident($($argument:ident: $kind:ty),*))*) => {$(
        #[inline(always)]
        fn $name(&self, $($argument: $kind),*) -> Self {
            Self(Scalar::$name(self.0, $($argument),*))
        }
    )*};
}

impl<S: Scalar> DualNum for Real<S> {
    type Primitive = f64;
    type InnerDual = f64;

    const NDERIV: usize = S::ORDER;

    forwarded! {
        recip() sqrt() cbrt() exp() exp2() exp_m1() ln() log2() log10() ln_1p() sin() cos() tan()
        asin() acos() atan() sinh() cosh() tanh() asinh() acosh() atanh() powi(exponent: i32)
        powf(exponent: f64) log(base: f64)
    }

    fn from_re(value: f64) -> Self {
        value.into()
    }

    fn scale(self, factor: &f64) -> Self {
        self * *factor
    }

    fn sin_cos(&self) -> (Self, Self) {
        num_traits::Float::sin_cos(*self)
    }

    fn atan2(&self, other: Self) -> Self {
        Self(self.0.atan2(other.0))
    }

    fn powd(&self, exponent: Self) -> Self {
        Self(self.0.powf(exponent.0))
    }

    fn sph_j0(&self) -> Self {
        Self(spherical_bessel(0, self.0))
    }

    fn sph_j1(&self) -> Self {
        Self(spherical_bessel(1, self.0))
    }

    fn sph_j2(&self) -> Self {
        Self(spherical_bessel(2, self.0))
    }
}

impl<S: Scalar> DualStruct for Real<S> {
    type Real = f64;
    type Inner = f64;

    fn re(&self) -> f64 {
        self.0.value()
    }

    fn from_inner(value: &f64) -> Self {
        (*value).into()
    }
}

impl<S> Mappable<Self> for Real<S> {
    type Output<O> = O;

    fn map_dual<M: Fn(Self) -> O, O>(self, map: M) -> O {
        map(self)
    }
}

/// j_n(x), by its recurrence from j₋₁ = cos x / x, or by its series where that would cancel.
fn spherical_bessel<S: Scalar>(order: u32, x: S) -> S {
    let odd = |k: u32| f64::from(2 * k + 1);
    if x.value().abs() >= 1.0 {
        let raise = |(before, last): (S, S), k| (last, last * odd(k) / x - before);
        return (0..order).fold((x.cos() / x, x.sin() / x), raise).1;
    }
    let mut term = (1..=order).fold(S::one(), |product, k| product * x / odd(k));
    let mut sum = term;
    for k in 1..=BESSEL_TERMS {
        term *= -x * x / (f64::from(2 * k) * odd(order + k));
        sum += term;
    }
    sum
}
