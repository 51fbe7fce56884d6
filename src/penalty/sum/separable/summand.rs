//! One coordinate-wise penalty: its value, its slope and its knots, a tile at a time.

use super::column::{Column, at_least, clamp, one_if};
use crate::kernels::{add_scaled, sums};
use crate::penalty::Owner;
use crate::penalty::operators::Shape;

/// Σ_j weight_j · shape(x_j − center_j). Call its loops inside `vectorized`.
pub(in crate::penalty::sum) struct Summand {
    pub owner: Owner,
    pub shape: Shape,
    pub weight: Column,
    pub center: Column,
}

impl Shape {
    /// Where its formula changes, as offsets from the centre.
    pub(super) fn knots(self) -> Vec<f64> {
        match self {
            Self::Kink { .. } => vec![0.0],
            Self::Bowl { threshold } if threshold.is_finite() => vec![-threshold, threshold],
            Self::Line | Self::Bowl { .. } => vec![],
        }
    }

    /// The slopes on the left and on the right of x, and the curvature.
    #[inline(always)]
    pub(in crate::penalty::sum) fn sides(self, x: f64, center: f64) -> [f64; 3] {
        match self {
            Self::Line => [1.0, 1.0, 0.0],
            Self::Kink { left, right } => {
                let side = |is_left| if is_left { left } else { right };
                [side(x <= center), side(x < center), 0.0]
            }
            Self::Bowl { threshold } => {
                let slope = clamp(x - center, -threshold, threshold);
                [slope, slope, one_if((x - center).abs() <= threshold)]
            }
        }
    }

    /// `[a, b]` such that the slope is a + b·x just to the right of x = `at`.
    #[inline(always)]
    pub(super) fn slope_line(self, center: f64, at: f64) -> [f64; 2] {
        match self {
            Self::Line => [1.0, 0.0],
            Self::Kink { left, right } => [if at < center { left } else { right }, 0.0],
            Self::Bowl { threshold } => {
                let (below, above) = (at < center - threshold, at >= center + threshold);
                let outer = if below { -threshold } else { threshold };
                if below | above { [outer, 0.0] } else { [-center, 1.0] }
            }
        }
    }
}

impl Summand {
    #[inline(always)]
    fn tile(&self, start: usize, len: usize) -> (&[f64], &[f64]) {
        (self.weight.tile(start, len), self.center.tile(start, len))
    }

    #[inline(always)]
    pub fn value(&self, start: usize, z: &[f64]) -> f64 {
        let (weight, center) = self.tile(start, z.len());
        let [value] = match self.shape {
            Shape::Line => sums([z, weight], |[z, w]| [w * z]),
            Shape::Kink { left, right } => sums([z, weight, center], |[z, w, c]| {
                [w * at_least(left * (z - c), right * (z - c))]
            }),
            Shape::Bowl { threshold } => sums([z, weight, center], |[z, w, c]| {
                let slope = clamp(z - c, -threshold, threshold);
                [w * slope * (z - c - 0.5 * slope)]
            }),
        };
        value
    }

    /// Adds `factor` times the slope at `z` to `row`. On a kink it adds nothing.
    #[inline(always)]
    pub fn add_slope(&self, factor: f64, start: usize, z: &[f64], row: &mut [f64]) {
        let (weight, center) = self.tile(start, z.len());
        let entries = row.iter_mut().zip(z).zip(weight).zip(center);
        match self.shape {
            Shape::Line => add_scaled(row, factor, weight),
            Shape::Kink { left, right } => {
                for (((entry, z), w), c) in entries {
                    let slope = if z < c { left } else { 0.0 } + if z > c { right } else { 0.0 };
                    *entry += factor * w * slope;
                }
            }
            Shape::Bowl { threshold } => {
                for (((entry, z), w), c) in entries {
                    *entry += factor * w * clamp(z - c, -threshold, threshold);
                }
            }
        }
    }

    /// Adds `factor` times its slopes on the left and on the right of `z`, the greater of their
    /// sizes, and its curvature.
    #[inline(always)]
    pub fn add_sides(&self, factor: f64, start: usize, z: &[f64], sides: [&mut [f64]; 4]) {
        let (weight, center) = self.tile(start, z.len());
        let [left, right, size, curvature] = sides.map(|side| &mut side[..z.len()]);
        for j in 0..z.len() {
            let [below, above, bend] = self.shape.sides(z[j], center[j]);
            let weight = factor * weight[j];
            left[j] += weight * below;
            right[j] += weight * above;
            size[j] += at_least((weight * below).abs(), (weight * above).abs());
            curvature[j] += weight * bend;
        }
    }

    /// Adds `step` times the slope's line to the right of `at` to `intercept` and `rate`.
    #[inline(always)]
    pub fn add_slope_line(
        &self,
        step: f64,
        start: usize,
        at: &[f64],
        intercept: &mut [f64],
        rate: &mut [f64],
    ) {
        let (weight, center) = self.tile(start, at.len());
        let entries = intercept.iter_mut().zip(at).zip(weight).zip(center);
        match self.shape {
            Shape::Line => add_scaled(intercept, step, weight),
            kink @ Shape::Kink { .. } => {
                for (((intercept, &at), w), &c) in entries {
                    *intercept += step * w * kink.slope_line(c, at)[0];
                }
            }
            bowl @ Shape::Bowl { .. } => {
                for ((((intercept, &at), w), &c), rate) in entries.zip(rate) {
                    let [a, b] = bowl.slope_line(c, at);
                    *intercept += step * w * a;
                    *rate += step * w * b;
                }
            }
        }
    }

    /// Lowers the prox's derivative at `z` by what `step` times this term takes from it.
    #[inline(always)]
    pub fn damp(&self, step: f64, start: usize, z: &[f64], derivative: &mut [f64]) {
        let (weight, center) = self.tile(start, z.len());
        let entries = derivative.iter_mut().zip(z).zip(weight).zip(center);
        match self.shape {
            Shape::Line => {}
            Shape::Kink { .. } => {
                for (((derivative, z), w), c) in entries {
                    *derivative *= at_least(one_if(z != c), one_if(step * w == 0.0));
                }
            }
            Shape::Bowl { threshold } => {
                for (((derivative, z), w), c) in entries {
                    let curvature = one_if((z - c).abs() < threshold) * step * w;
                    *derivative /= 1.0 + curvature * *derivative;
                }
            }
        }
    }
}
