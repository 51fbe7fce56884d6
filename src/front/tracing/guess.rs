//! Starts for new solves, made of the x of known ones.
//!
//! They work coordinate by coordinate, since variables have unlike units. Where the known points
//! agree, as on a bound or at a zero, the guess agrees with them exactly.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::error::Result;
use crate::memory::copy_of;

/// from + share·(to − from).
pub(super) fn blend(from: &[f64], to: &[f64], share: f64) -> Result<Vec<f64>> {
    crossed(from, to, |from, to| from + share * (to - from))
}

/// Each variable from its values at two points.
pub(super) fn crossed(
    own: &[f64],
    other: &[f64],
    pick: impl Fn(f64, f64) -> f64,
) -> Result<Vec<f64>> {
    let mut x = copy_of(own)?;
    x.iter_mut().zip(other).for_each(|(x, &other)| *x = pick(*x, other));
    Ok(x)
}

/// last + share·(last − before), which is exact on a straight piece of the path. Where there are
/// kinks, a variable that has reached zero stays there. Between the two points it must not, or
/// the guess would fall short of a budget, and its projection would give every variable a share.
pub(super) fn onward(
    before: &[f64],
    last: &[f64],
    share: f64,
    has_kinks: bool,
) -> Result<Vec<f64>> {
    let mut x = blend(last, before, -share)?;
    if has_kinks && share > 0.0 {
        x.iter_mut().zip(last).filter(|(x, last)| **x * **last <= 0.0).for_each(|(x, _)| *x = 0.0);
    }
    Ok(x)
}

/// Σ share·x over some points whose shares add up to 1.
pub(super) fn mix(parts: &[(&[f64], f64)]) -> Result<Vec<f64>> {
    let mut x = copy_of(parts[0].0)?;
    for (part, share) in &parts[1..] {
        x.iter_mut()
            .zip(part.iter().zip(parts[0].0))
            .for_each(|(x, (to, from))| *x += share * (to - from));
    }
    Ok(x)
}

/// A move from x in no special direction, by `share` of each variable's length. One that has no
/// length takes the greatest.
pub(super) fn aside(x: &[f64], lengths: &[f64], share: f64) -> Result<Vec<f64>> {
    let greatest = lengths.iter().map(|length| length.abs()).fold(0.0, f64::max);
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut x = copy_of(x)?;
    for (x, length) in x.iter_mut().zip(lengths) {
        let length =
            [length.abs(), greatest].into_iter().find(|&length| length > 0.0).unwrap_or(1.0);
        let draw: f64 = random.random_range(-0.5..0.5);
        *x += share * length * (draw + 0.5_f64.copysign(draw));
    }
    Ok(x)
}
