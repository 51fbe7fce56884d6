//! The error function and the normal distribution.
//!
//! They are no methods of `Scalar`, since users' own traits may have methods by these names.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI};

use crate::autodiff::scalar::Scalar;
use crate::kernels::moved;

/// The error function, (2/√π) ∫₀ˣ exp(−t²) dt.
///
/// ```
/// approx::assert_relative_eq!(paretoprox::math::erf(1.0), 0.842_700_792_949_714_9);
/// ```
#[inline]
pub fn erf<S: Scalar>(x: S) -> S {
    let v = x.value();
    x.chained(libm::erf(v), || FRAC_2_SQRT_PI * (-v * v).exp(), |slope| moved(slope, -2.0 * v))
}

/// Φ(x), the probability that a standard normal variable is below x. It keeps its digits far into
/// the left tail, so write 1 − Φ(x) as Φ(−x).
///
/// ```
/// approx::assert_abs_diff_eq!(paretoprox::math::normal_cdf(1.96), 0.975, epsilon = 1e-5);
/// ```
#[inline]
pub fn normal_cdf<S: Scalar>(x: S) -> S {
    let v = x.value();
    let density = || 0.5 * FRAC_1_SQRT_2 * FRAC_2_SQRT_PI * (-0.5 * v * v).exp();
    x.chained(0.5 * libm::erfc(-FRAC_1_SQRT_2 * v), density, |slope| moved(slope, -v))
}
