//! The outer dual number of second order: eight hyper-dual lanes that share one value.
//!
//! The work on the lanes is compiled here once, so that it adds little to a user's crate.

use num_dual::HyperDual64;

use super::scalar::Scalar;
use super::sealed::Chain;
use super::seeds::{Lanes, Seeds, WIDTH};
use crate::kernels::{absorbing, moved};

/// The [`Scalar`] of a closure given to [`Problem::from_fn`](crate::Problem::from_fn).
///
/// It has the methods of `Scalar` as its own. Make a constant with `Number::from(1.5)`.
#[derive(Clone, Copy)]
pub struct Number {
    value: f64,
    span: Span,
    tangent: Option<Tangent>,
}

/// The least and the greatest input that a number depends on.
#[derive(Clone, Copy)]
struct Span {
    first: u32,
    last: u32,
}

#[derive(Clone, Copy, Default)]
struct Tangent {
    first: Lanes,
    second: Lanes,
    cross: Lanes,
    /// No second derivative joins an input in a lane with one that is farther from it than this.
    band: u32,
}

impl Span {
    const EMPTY: Self = Self { first: u32::MAX, last: 0 };

    #[inline(always)]
    fn join(self, other: Self) -> Self {
        Self { first: self.first.min(other.first), last: self.last.max(other.last) }
    }

    /// How far apart an input of this and one of `other` can be.
    #[inline]
    fn reach(self, other: Self) -> u32 {
        let is_empty = self.first > self.last || other.first > other.last;
        if is_empty { 0 } else { self.join(other).last - self.join(other).first }
    }
}

impl Tangent {
    #[inline(always)]
    fn lane(&self, value: f64, k: usize) -> HyperDual64 {
        HyperDual64::new(value, self.first[k], self.second[k], self.cross[k])
    }

    #[inline(always)]
    fn from_lanes(band: u32, lane: impl Fn(usize) -> HyperDual64) -> Self {
        let mut tangent = Self { band, ..Self::ZERO };
        for k in 0..WIDTH {
            let HyperDual64 { eps1, eps2, eps1eps2, .. } = lane(k);
            (tangent.first[k], tangent.second[k], tangent.cross[k]) = (eps1, eps2, eps1eps2);
        }
        tangent
    }

    const ZERO: Self =
        Self { first: [0.0; WIDTH], second: [0.0; WIDTH], cross: [0.0; WIDTH], band: 0 };

    #[inline(never)]
    fn plus(&self, other: &Self) -> Self {
        Self::from_lanes(self.band.max(other.band), |k| self.lane(0.0, k) + other.lane(0.0, k))
    }

    #[inline(never)]
    fn scaled(&self, factor: f64, band: u32) -> Self {
        Self::from_lanes(self.band.max(band), |k| self.lane(0.0, k) * factor)
    }

    #[inline(never)]
    fn times(&self, other: &Self, values: [f64; 2], band: u32) -> Self {
        let band = band.max(self.band).max(other.band);
        Self::from_lanes(band, |k| self.lane(values[0], k) * other.lane(values[1], k))
    }

    #[inline(never)]
    fn chained(&self, slope: f64, bend: f64, span: Span) -> Self {
        let Self { first, second, cross, band } = self;
        let band = if bend == 0.0 { *band } else { span.reach(span).max(*band) };
        if slope.is_finite() && bend.is_finite() {
            return Self::from_lanes(band, |k| {
                let cross = cross[k] * slope + first[k] * bend * second[k];
                HyperDual64::new(0.0, first[k] * slope, second[k] * slope, cross)
            });
        }
        Self::from_lanes(band, |k| {
            let cross = moved(cross[k], slope) + absorbing(moved(first[k], bend), second[k]);
            HyperDual64::new(0.0, moved(first[k], slope), moved(second[k], slope), cross)
        })
    }
}

// Each operation reads a tangent only in the branch that has one, and from a copy of its own.
// Then the compiler drops every other copy, and a number with no tangent costs what an f64 does.
impl Number {
    #[inline(always)]
    pub(super) fn plus(self, other: Self) -> Self {
        let tangent = match (self.tangent, other.tangent) {
            (None, None) => None,
            (Some(only), None) | (None, Some(only)) => Some(only),
            (Some(ours), Some(theirs)) => Some(ours.plus(&theirs)),
        };
        Self { value: self.value + other.value, span: self.span.join(other.span), tangent }
    }

    #[inline(always)]
    pub(super) fn accumulate(&mut self, other: Self) {
        if let Some(theirs) = other.tangent {
            self.tangent = Some(match self.tangent {
                Some(ours) => ours.plus(&theirs),
                None => theirs,
            });
        }
        (self.value, self.span) = (self.value + other.value, self.span.join(other.span));
    }

    #[inline(always)]
    pub(super) fn times(self, other: Self) -> Self {
        let band = || self.span.reach(other.span);
        let tangent = match (self.tangent, other.tangent) {
            (None, None) => None,
            (Some(ours), None) => Some(ours.scaled(other.value, band())),
            (None, Some(theirs)) => Some(theirs.scaled(self.value, band())),
            (Some(ours), Some(theirs)) => {
                Some(ours.times(&theirs, [self.value, other.value], band()))
            }
        };
        Self { value: self.value * other.value, span: self.span.join(other.span), tangent }
    }

    #[inline(always)]
    pub(super) fn shifted(self, shift: f64) -> Self {
        Self { value: self.value + shift, ..self }
    }

    #[inline(always)]
    pub(super) fn scaled(self, factor: f64) -> Self {
        let tangent = self.tangent.map(|ours| ours.scaled(factor, 0));
        Self { value: self.value * factor, span: self.span, tangent }
    }

    /// The second derivatives, lane by lane. There are none if all are known to be zero.
    pub(super) fn bends(&self) -> &[f64] {
        self.tangent.as_ref().map_or(&[], |tangent| &tangent.cross)
    }

    /// No second derivative joins an input in a lane with one that is farther from it than this.
    pub(super) fn band(&self) -> usize {
        self.tangent.as_ref().map_or(0, |tangent| tangent.band as usize)
    }

    #[inline(never)]
    fn cross(&mut self, a: &Self, b: &Self, bend: f64) {
        let ours = self.tangent.get_or_insert_default();
        if bend != 0.0 {
            ours.band = ours.band.max(a.span.reach(b.span));
        }
        if let (Some(a), Some(b)) = (&a.tangent, &b.tangent) {
            for k in 0..WIDTH {
                let both = absorbing(a.first[k], b.second[k]) + absorbing(a.second[k], b.first[k]);
                ours.cross[k] += absorbing(both, bend);
            }
        }
    }
}

impl Chain for Number {
    const ORDER: usize = 2;

    #[inline(never)]
    fn seeded(value: f64, input: usize, seeds: &Seeds) -> Self {
        let span = u32::try_from(input).map_or(Span::EMPTY, |at| Span { first: at, last: at });
        let tangent = seeds.directions(input);
        let tangent =
            tangent.map(|[first, second]| Tangent { first, second, ..Default::default() });
        Self { value, span, tangent }
    }

    #[inline(always)]
    fn chained(self, value: f64, slope: impl Fn() -> f64, bend: impl FnOnce(f64) -> f64) -> Self {
        let tangent = match self.tangent {
            Some(ours) => {
                let slope = slope();
                Some(ours.chained(slope, bend(slope), self.span))
            }
            None => None,
        };
        Self { value, span: self.span, tangent }
    }

    #[inline]
    fn crossed(mut self, a: Self, b: Self, bend: impl FnOnce() -> f64) -> Self {
        self.span = self.span.join(a.span).join(b.span);
        if a.tangent.is_some() || b.tangent.is_some() {
            self.cross(&a, &b, bend());
        }
        self
    }

    #[inline]
    fn slopes(&self) -> &[f64] {
        self.tangent.as_ref().map_or(&[], |tangent| &tangent.first)
    }
}

impl From<f64> for Number {
    #[inline]
    fn from(value: f64) -> Self {
        Self { value, span: Span::EMPTY, tangent: None }
    }
}

impl Scalar for Number {
    #[inline(always)]
    fn value(self) -> f64 {
        self.value
    }
}
