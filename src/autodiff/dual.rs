//! The dual numbers of a term and of a Jacobian pass, which keep num-dual out of the public surface.

use num_dual::{Derivative, DualSVec64, HyperDual64};

use super::scalar::Scalar;
use super::sealed::Chain;
use super::seeds::{Seeds, WIDTH};
use crate::kernels::moved;

/// The [`Scalar`] that the closure of a reduction takes and returns.
///
/// It differs from the `S` outside the closure, so the compiler rejects a term that depends on
/// anything but its own arguments and plain numbers.
#[derive(Clone, Copy)]
pub struct Term(HyperDual64);

/// The scalar of a Jacobian pass: a value and its derivatives by [`WIDTH`] inputs.
#[derive(Clone, Copy)]
pub struct Wide(DualSVec64<WIDTH>);

impl Term {
    /// An argument, which the first and the second derivative may each be taken by.
    #[inline(always)]
    pub(super) fn argument(value: f64, is_first: bool, is_second: bool) -> Self {
        Self(HyperDual64::new(value, f64::from(is_first), f64::from(is_second), 0.0))
    }

    /// The value and the derivatives up to `order`, with 0 for the rest.
    #[inline(always)]
    pub(super) fn jet(self, order: usize) -> [f64; 3] {
        let up_to = |least: usize, part: f64| if order >= least { part } else { 0.0 };
        [self.0.re, up_to(1, self.0.eps1), up_to(2, self.0.eps1eps2)]
    }

    #[inline(always)]
    pub(super) fn plus(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }

    #[inline(always)]
    pub(super) fn times(self, other: Self) -> Self {
        Self(self.0 * other.0)
    }

    #[inline(always)]
    pub(super) fn shifted(self, shift: f64) -> Self {
        Self(self.0 + shift)
    }

    #[inline(always)]
    pub(super) fn scaled(self, factor: f64) -> Self {
        Self(self.0 * factor)
    }
}

impl Wide {
    /// A loop over the slice is mostly sums and products with no tangent. These two are sure to be
    /// inlined, where a call of num-dual's own would copy both operands.
    #[inline(always)]
    pub(super) fn plus(mut self, other: Self) -> Self {
        self.0.re += other.0.re;
        match (&mut self.0.eps.0, other.0.eps.0) {
            (_, None) => {}
            (Some(ours), Some(theirs)) => {
                ours.data.0[0] = std::array::from_fn(|k| ours.data.0[0][k] + theirs.data.0[0][k]);
            }
            (ours, theirs) => *ours = theirs,
        }
        self
    }

    #[inline(always)]
    pub(super) fn times(self, other: Self) -> Self {
        let scaled = |mut dual: Self, value: f64, factor: f64| {
            dual.0.re = value;
            if let Some(tangent) = &mut dual.0.eps.0 {
                tangent.data.0[0] = tangent.data.0[0].map(|lane| lane * factor);
            }
            dual
        };
        let (a, b) = (self.0.re, other.0.re);
        scaled(self, a * b, b).plus(scaled(other, -0.0, a))
    }

    #[inline(always)]
    pub(super) fn shifted(self, shift: f64) -> Self {
        Self(self.0 + shift)
    }

    #[inline(always)]
    pub(super) fn scaled(self, factor: f64) -> Self {
        Self(self.0 * factor)
    }
}

impl Chain for Term {
    const ORDER: usize = 2;

    /// The first derivative depends on nothing of the second, so a Jacobian pass drops all that.
    #[inline(always)]
    fn chained(self, value: f64, slope: impl Fn() -> f64, bend: impl FnOnce(f64) -> f64) -> Self {
        let HyperDual64 { eps1, eps2, eps1eps2, .. } = self.0;
        let first = if eps1 == 0.0 { 0.0 } else { slope() };
        let is_known = eps1 != 0.0 || (eps2 == 0.0 && eps1eps2 == 0.0);
        let slope = if is_known { first } else { slope() };
        let bent = if eps1 == 0.0 || eps2 == 0.0 { -0.0 } else { eps1 * bend(slope) * eps2 };
        let cross = moved(eps1eps2, slope) + bent;
        Self(HyperDual64::new(value, moved(eps1, first), moved(eps2, slope), cross))
    }

    #[inline(always)]
    fn crossed(mut self, a: Self, b: Self, bend: impl FnOnce() -> f64) -> Self {
        let both = a.0.eps1 * b.0.eps2 + a.0.eps2 * b.0.eps1;
        if both != 0.0 {
            self.0.eps1eps2 += both * bend();
        }
        self
    }

    #[inline(always)]
    fn slopes(&self) -> &[f64] {
        std::slice::from_ref(&self.0.eps1)
    }
}

impl Chain for Wide {
    const ORDER: usize = 1;

    #[inline(always)]
    fn seeded(value: f64, input: usize, seeds: &Seeds) -> Self {
        Self(DualSVec64::new(value, Derivative::new(seeds.unit(input).map(|&unit| unit.into()))))
    }

    #[inline(always)]
    fn chained(mut self, value: f64, slope: impl Fn() -> f64, _: impl FnOnce(f64) -> f64) -> Self {
        self.0.re = value;
        if let Some(tangent) = &mut self.0.eps.0 {
            let slope = slope();
            for lane in tangent.as_mut_slice() {
                *lane = moved(*lane, slope);
            }
        }
        self
    }

    #[inline(always)]
    fn slopes(&self) -> &[f64] {
        self.0.eps.0.as_ref().map_or(&[], |slopes| slopes.as_slice())
    }
}

impl From<f64> for Term {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self(HyperDual64::from_re(value))
    }
}

impl Scalar for Term {
    #[inline(always)]
    fn value(self) -> f64 {
        self.0.re
    }
}

impl From<f64> for Wide {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self(DualSVec64::from_re(value))
    }
}

impl Scalar for Wide {
    #[inline(always)]
    fn value(self) -> f64 {
        self.0.re
    }
}
