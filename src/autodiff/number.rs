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
    fn update(&mut self, lane: impl Fn(&Self, usize) -> HyperDual64) {
        for k in 0..WIDTH {
            let HyperDual64 { eps1, eps2, eps1eps2, .. } = lane(self, k);
            (self.first[k], self.second[k], self.cross[k]) = (eps1, eps2, eps1eps2);
        }
    }

    #[inline(never)]
    fn scale(&mut self, factor: f64) {
        self.update(|ours, k| ours.lane(0.0, k) * factor);
    }

    #[inline(never)]
    fn chain(&mut self, slope: f64, bend: f64, span: Span) {
        self.update(|Self { first, second, cross, .. }, k| {
            let cross = moved(cross[k], slope) + absorbing(moved(first[k], bend), second[k]);
            HyperDual64::new(0.0, moved(first[k], slope), moved(second[k], slope), cross)
        });
        if bend != 0.0 {
            self.band = self.band.max(span.reach(span));
        }
    }
}

impl Number {
    #[inline]
    pub(super) fn plus(mut self, other: Self) -> Self {
        if let Some(theirs) = &other.tangent {
            self.add_tangent(theirs);
        }
        (self.value, self.span) = (self.value + other.value, self.span.join(other.span));
        self
    }

    #[inline]
    pub(super) fn times(mut self, other: Self) -> Self {
        if self.tangent.is_some() || other.tangent.is_some() {
            self.multiply_tangents(&other);
        }
        (self.value, self.span) = (self.value * other.value, self.span.join(other.span));
        self
    }

    #[inline]
    pub(super) fn shifted(mut self, shift: f64) -> Self {
        self.value += shift;
        self
    }

    #[inline]
    pub(super) fn scaled(mut self, factor: f64) -> Self {
        self.value *= factor;
        if let Some(tangent) = &mut self.tangent {
            tangent.scale(factor);
        }
        self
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
    fn add_tangent(&mut self, theirs: &Tangent) {
        match &mut self.tangent {
            Some(ours) => {
                ours.update(|ours, k| ours.lane(0.0, k) + theirs.lane(0.0, k));
                ours.band = ours.band.max(theirs.band);
            }
            None => self.tangent = Some(*theirs),
        }
    }

    #[inline(never)]
    fn multiply_tangents(&mut self, other: &Self) {
        let (a, b) = (self.value, other.value);
        match (&mut self.tangent, &other.tangent) {
            (Some(ours), Some(theirs)) => {
                ours.update(|ours, k| ours.lane(a, k) * theirs.lane(b, k));
                ours.band = ours.band.max(theirs.band);
            }
            (Some(ours), None) => ours.scale(b),
            (None, Some(theirs)) => self.tangent.insert(*theirs).scale(a),
            (None, None) => {}
        }
        if let Some(ours) = &mut self.tangent {
            ours.band = ours.band.max(self.span.reach(other.span));
        }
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

    #[inline]
    fn chained(
        mut self,
        value: f64,
        slope: impl Fn() -> f64,
        bend: impl FnOnce(f64) -> f64,
    ) -> Self {
        self.value = value;
        if let Some(tangent) = &mut self.tangent {
            let slope = slope();
            tangent.chain(slope, bend(slope), self.span);
        }
        self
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
