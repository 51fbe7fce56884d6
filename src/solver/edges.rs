//! The edges of the objectives' domain, such as x = 0 for x ln x, where a bound lies.
//!
//! Steps land on bounds exactly. A variable that cannot be evaluated on its bound is kept off it
//! from then on: each step may cover most of the way, down to a margin that counts as none.

use crate::error::Result;
use crate::memory::room;

/// The margin, over the variable's length. It is below the rounding of every sum that holds it.
pub(super) const MARGIN: f64 = 1e-18;
/// The share of its distance from an edge that a step leaves.
const REMAINDER: f64 = 0.01;

/// The margin of each variable, which is 0 for one that may touch its bounds.
#[derive(Default)]
pub(super) struct Edges(Vec<f64>);

impl Edges {
    pub(super) fn reset(&mut self) {
        self.0.clear();
    }

    pub(super) fn are_known(&self) -> bool {
        !self.0.is_empty()
    }

    pub(super) fn margin(&self, variable: usize) -> f64 {
        self.0.get(variable).copied().unwrap_or(0.0)
    }

    pub(super) fn keeps_off(&self, variable: usize) -> bool {
        self.margin(variable) > 0.0
    }

    /// Keeps a variable of this length off its bounds, out of `n` variables.
    pub(super) fn mark(&mut self, variable: usize, n: usize, length: f64) -> Result<()> {
        room(&mut self.0, n)?[variable] = (MARGIN * length).max(f64::MIN_POSITIVE);
        Ok(())
    }

    /// The bound that a variable is kept off at x, and the place as far from it as a step leaves of its length.
    pub(super) fn push(&self, variable: usize, x: f64, [lower, upper]: [f64; 2]) -> [f64; 2] {
        let way = (REMAINDER * self.margin(variable) / MARGIN).min(0.5 * (upper - lower));
        if x - lower <= upper - x {
            [lower, x.max(lower + way)]
        } else {
            [upper, x.min(upper - way)]
        }
    }

    /// The bounds of the next step from x.
    #[inline]
    pub(super) fn narrow(&self, variable: usize, x: f64, [lower, upper]: [f64; 2]) -> [f64; 2] {
        let margin = self.margin(variable);
        if margin == 0.0 {
            return [lower, upper];
        }
        let above = |bound: f64, x: f64| match bound.is_finite() {
            true => (bound + margin.max(REMAINDER * (x - bound))).max(bound.next_up()).min(x),
            false => bound,
        };
        [above(lower, x), -above(-upper, -x)]
    }
}

/// The point a margin inside from x, for a variable of this length.
pub(super) fn just_inside(x: f64, [lower, upper]: [f64; 2], length: f64) -> f64 {
    let margin = (MARGIN * length).max(f64::MIN_POSITIVE);
    let moved = if x - lower <= upper - x {
        (x + margin).max(x.next_up())
    } else {
        (x - margin).min(x.next_down())
    };
    moved.clamp(lower, upper)
}
