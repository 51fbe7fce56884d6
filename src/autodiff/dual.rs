//! The dual number of a reduction's term, which keeps num-dual out of the public surface.

use num_dual::HyperDual64;

use super::kinks::{Contact, Shape, Side, Switch, Treatment, probe};
use super::scalar::{Scalar, mixture};
use super::sealed::Chain;
use crate::kernels::moved;

/// The [`Scalar`] that the closure of a reduction takes and returns.
///
/// It differs from the `S` outside the closure, so the compiler rejects a term that depends on
/// anything but its own arguments and plain numbers.
#[derive(Clone, Copy)]
pub struct Term(HyperDual64);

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

    #[cold]
    #[inline(never)]
    fn probed(self, shape: Shape, sides: [Self; 2]) -> Self {
        if !sides.iter().all(|side| side.0.re.is_finite()) {
            return self;
        }
        let seen = sides.map(|side| Side { value: side.0.re, slope: side.0.eps1, source: None });
        match probe::meet(Switch { shape, value: self.0.re, sides: seen }) {
            Treatment::Natural => self,
            Treatment::Cut(is_seed) => Self::argument(self.0.re, is_seed, false),
            Treatment::Mixed(shares) => mixture(self.0.re, sides, shares),
        }
    }
}

impl Chain for Term {
    const ORDER: usize = 2;

    /// The first derivative depends on nothing of the second, so a Jacobian pass drops all that.
    #[inline(always)]
    fn chained<B: Into<Option<f64>>>(
        self,
        value: f64,
        slope: impl Fn() -> f64,
        bend: impl FnOnce(f64) -> B,
    ) -> Self {
        let HyperDual64 { eps1, eps2, eps1eps2, .. } = self.0;
        let first = if eps1 == 0.0 { 0.0 } else { slope() };
        let is_known = eps1 != 0.0 || (eps2 == 0.0 && eps1eps2 == 0.0);
        let slope = if is_known { first } else { slope() };
        let bend = |slope| bend(slope).into().unwrap_or(0.0);
        let bent = if eps1 == 0.0 || eps2 == 0.0 { -0.0 } else { eps1 * bend(slope) * eps2 };
        let cross = moved(eps1eps2, slope) + bent;
        Self(HyperDual64::new(value, moved(eps1, first), moved(eps2, slope), cross))
    }

    #[inline(always)]
    fn joined(parts: [Self; 2], [a, b]: [Self; 2], mixed: impl FnOnce() -> f64) -> Self {
        let mut sum = parts[0].plus(parts[1]);
        let both = a.0.eps1 * b.0.eps2 + a.0.eps2 * b.0.eps1;
        if both != 0.0 {
            sum.0.eps1eps2 += both * mixed();
        }
        sum
    }

    #[inline(always)]
    fn kinked(self, shape: Shape, sides @ [a, b]: [Self; 2]) -> Self {
        if probe::note(Contact::of(shape, [a.0.re, b.0.re])) {
            self.probed(shape, sides)
        } else {
            self
        }
    }

    #[inline(always)]
    fn is_constant(&self) -> bool {
        self.0.eps1 == 0.0 && self.0.eps2 == 0.0 && self.0.eps1eps2 == 0.0
    }

    #[inline(always)]
    fn follows_pole(&self) -> bool {
        self.0.eps1.is_nan()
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
