//! Counted evaluations of the smooth functions: the m objectives, and then the constraints.

use super::solution::Evaluations;
use crate::error::Result;
use crate::kernels::{is_safe_square, norm, sums, vectorized};
use crate::memory::{room, zeros};
use crate::penalty::norm_in;
use crate::problem::Evaluator;

/// A point whose square underflows has no size to go by, like the origin.
const NO_SIZE: f64 = 1e-120;

pub(super) struct Oracle<'p> {
    pub(super) evaluator: Evaluator<'p>,
    pub(super) counts: Evaluations,
}

impl Oracle<'_> {
    /// Returns whether the values are finite.
    #[inline]
    pub(super) fn values(&mut self, x: &[f64], values: &mut [f64]) -> Result<bool> {
        self.counts.values += 1;
        self.evaluator.values_unchecked(x, values)?;
        Ok(values.iter().all(|value| value.is_finite()))
    }

    /// Makes `values` infinite where an inner iteration has left z outside a set. Its accuracy is
    /// relative to its input, which a step along a flat variable can make vast.
    pub(super) fn mark_strays(&mut self, z: &[f64], values: &mut [f64]) {
        if self.evaluator.prox.accuracy() > f64::EPSILON {
            self.evaluator.prox.add_indicators(z, values);
        }
    }

    /// Fills in the linearization at its center, and returns whether it is finite. Given the
    /// variables' lengths, it also records the second derivatives there.
    #[inline]
    pub(super) fn linearize(
        &mut self,
        at: &mut Linearization,
        lengths: Option<&dyn Fn(usize) -> f64>,
    ) -> Result<bool> {
        self.counts.jacobians += 1;
        let Linearization { center, values, jacobian, gradient_norms, .. } = at;
        let jacobian = room(jacobian, values.len() * center.len())?;
        self.evaluator.differentiate(center, lengths, values, jacobian, gradient_norms)?;
        at.length = norm(center);
        at.center_norm = if at.length < NO_SIZE { 0.0 } else { at.length };
        let mut numbers = values.iter().chain(&*gradient_norms);
        Ok(at.length.is_finite() && numbers.all(|number| number.is_finite()))
    }
}

/// y, f(y) and ∇f(y).
pub(super) struct Linearization {
    pub(super) center: Vec<f64>,
    pub(super) values: Vec<f64>,
    pub(super) jacobian: Vec<f64>,
    /// ‖y‖₂.
    pub(super) length: f64,
    /// The norms of y and of the gradients, in the metric if there is one.
    pub(super) center_norm: f64,
    pub(super) gradient_norms: Vec<f64>,
}

impl Linearization {
    /// Without `is_needed`, the long vectors are made at their first use.
    pub(super) fn new(functions: usize, n: usize, is_needed: bool) -> Result<Self> {
        let n = if is_needed { n } else { 0 };
        Ok(Self {
            center: zeros(n)?,
            values: zeros(functions)?,
            jacobian: zeros(functions * n)?,
            length: 0.0,
            center_norm: 0.0,
            gradient_norms: zeros(functions)?,
        })
    }

    pub(super) fn move_to(&mut self, x: &[f64]) -> Result<()> {
        room(&mut self.center, x.len())?.copy_from_slice(x);
        Ok(())
    }

    #[inline]
    pub(super) fn gradient(&self, function: usize) -> &[f64] {
        &self.jacobian[function * self.center.len()..][..self.center.len()]
    }

    /// The weighted sum of the slopes in one variable, and the size of its terms.
    #[inline]
    pub(super) fn slope(&self, weights: &[f64], variable: usize) -> [f64; 2] {
        self.slopes::<1>(weights, variable).map(|[sum]| sum)
    }

    /// The same for up to `LEN` variables, from number `start` on.
    #[inline(always)]
    pub(super) fn slopes<const LEN: usize>(
        &self,
        weights: &[f64],
        start: usize,
    ) -> [[f64; LEN]; 2] {
        let [mut sums, mut sizes] = [[0.0; LEN]; 2];
        for (k, weight) in weights.iter().enumerate() {
            for ((sum, size), slope) in
                sums.iter_mut().zip(&mut sizes).zip(&self.gradient(k)[start..])
            {
                *sum += weight * slope;
                *size += (weight * slope).abs();
            }
        }
        [sums, sizes]
    }

    /// Takes these variables' slopes from another linearization. Returns whether all is then finite.
    pub(super) fn take_slopes(&mut self, other: &Self, variables: &[usize]) -> bool {
        let rows = self.jacobian.chunks_mut(self.center.len()).zip(&mut self.gradient_norms);
        for (k, (row, length)) in rows.enumerate() {
            variables.iter().for_each(|&j| row[j] = other.gradient(k)[j]);
            *length = norm(row);
        }
        self.gradient_norms.iter().all(|length| length.is_finite())
    }

    /// Puts the norms into the metric whose entries are 1/`steps`.
    pub(super) fn measure_in(&mut self, steps: &[f64]) {
        vectorized(
            #[inline(always)]
            || {
                let [square] = sums([&self.center, steps], |[y, step]| [y * y / step]);
                self.center_norm = match is_safe_square(square) {
                    true => square.sqrt(),
                    false => norm_in(steps, self.center.iter().copied()),
                };
                for (to, row) in
                    self.gradient_norms.iter_mut().zip(self.jacobian.chunks(steps.len()))
                {
                    let [square] = sums([row, steps], |[slope, step]| [slope * step * slope]);
                    *to = match is_safe_square(square) {
                        true => square.sqrt(),
                        false => norm_in(steps, row.iter().zip(steps).map(|(g, step)| g * step)),
                    };
                }
            },
        );
    }

    /// ∇f(y)ᵀ(z − y), and Σ_j |∇_j f(y)|·max(|y_j|, |z_j|), which scales its rounding error.
    pub(super) fn change_to(&self, function: usize, z: &[f64]) -> [f64; 2] {
        let larger = |a: f64, b: f64| if a > b { a } else { b };
        vectorized(
            #[inline(always)]
            || {
                sums([self.gradient(function), z, &self.center], |[slope, z, y]| {
                    [slope * (z - y), slope.abs() * larger(y.abs(), z.abs())]
                })
            },
        )
    }

    /// ½⟨∇f(z) − ∇f(y), z − y⟩ between the two centers: the bend, from the gradients alone.
    pub(super) fn bend_to(&self, other: &Self, function: usize) -> f64 {
        let inputs =
            [self.gradient(function), other.gradient(function), &self.center, &other.center];
        vectorized(
            #[inline(always)]
            || 0.5 * sums(inputs, |[g, h, y, z]| [(g - h) * (y - z)])[0],
        )
    }
}
