//! The point z(μ) that given weights lead to, and the dual's gradient there.

use crate::error::Result;
use crate::kernels::{TILE, add_scaled, distance, dot, is_safe_square, map_into, sums, vectorized};
use crate::memory::{filled, zeros};
use crate::penalty::{Prox, norm_in};

/// A step within this many times its rounding error is none.
pub(crate) const NOISE_MARGIN: f64 = 4.0;

/// The data of one subproblem.
#[derive(Clone, Copy)]
pub(crate) struct Model<'a> {
    /// y.
    pub(crate) center: &'a [f64],
    pub(crate) center_norm: f64,
    /// ∇f_i(y), one row after another.
    pub(crate) jacobian: &'a [f64],
    pub(crate) gradient_norms: &'a [f64],
    /// c.
    pub(crate) offsets: &'a [f64],
    /// L.
    pub(crate) curvatures: &'a [f64],
    /// The entries 1/D_j of a diagonal metric, in which all the norms are then given.
    pub(crate) steps: Option<&'a [f64]>,
}

pub(crate) struct Trial {
    /// μ, on the simplex.
    pub(crate) weights: Vec<f64>,
    /// μ_i/L_i: how far the step follows each objective's gradient.
    pub(crate) step_sizes: Vec<f64>,
    /// 1/L_i.
    pub(super) scales: Vec<f64>,
    /// z.
    pub(crate) point: Vec<f64>,
    /// ‖z − y‖.
    pub(crate) length: f64,
    /// Σ (μ_i/L_i)‖∇f_i‖: the length that the step would have if nothing cancelled.
    pub(crate) reach: f64,
    /// ∇f_i(y)ᵀ(z − y).
    pub(crate) linear_changes: Vec<f64>,
    /// g(z).
    pub(crate) penalties: Vec<f64>,
    /// h(z).
    pub(crate) heights: Vec<f64>,
    pub(crate) highest: f64,
    /// The size of ∇f_i + ∂g_i along the directions in which z is free, as last measured.
    pub(crate) free_slopes: Vec<f64>,
    /// Whether the prox reached its accuracy.
    pub(crate) is_accurate: bool,
    pub(super) is_finite: bool,
    /// The relative error of the prox.
    pub(super) accuracy: f64,
    /// A bound on the rounding error of z.
    pub(crate) point_noise: f64,
    pub(crate) has_prox: bool,
    /// One tile of z − y.
    step: Vec<f64>,
    #[cfg(test)]
    pub(super) evaluations: usize,
}

impl Trial {
    pub(super) fn new(m: usize, n: usize, is_smooth: bool, prox: &Prox) -> Result<Self> {
        Ok(Self {
            weights: zeros(m)?,
            step_sizes: zeros(m)?,
            scales: filled(1.0, m)?,
            point: zeros(n)?,
            length: 0.0,
            reach: 0.0,
            linear_changes: zeros(m)?,
            penalties: zeros(m)?,
            heights: zeros(m)?,
            highest: 0.0,
            free_slopes: zeros(m)?,
            is_accurate: true,
            is_finite: true,
            accuracy: prox.accuracy(),
            point_noise: 0.0,
            has_prox: !is_smooth,
            step: zeros(n.min(if is_smooth { TILE } else { prox.tile_len() }))?,
            #[cfg(test)]
            evaluations: 0,
        })
    }

    pub(super) fn reset(&mut self, weights: impl Iterator<Item = f64>) {
        self.weights.iter_mut().zip(weights).for_each(|(weight, given)| *weight = given);
        normalize(&mut self.weights);
        self.step_sizes.copy_from_slice(&self.weights);
        self.scales.fill(1.0);
        self.free_slopes.fill(0.0);
    }

    /// Adopts new curvatures, keeping the ratios of the unscaled objectives' weights.
    #[inline]
    pub(super) fn rescale(&mut self, curvatures: &[f64]) {
        if self.scales.iter().zip(curvatures).all(|(&scale, curvature)| scale == 1.0 / curvature) {
            return;
        }
        self.weights.iter_mut().zip(&self.scales).for_each(|(weight, scale)| *weight *= scale);
        normalize(&mut self.weights);
        for ((weight, scale), curvature) in
            self.weights.iter_mut().zip(&mut self.scales).zip(curvatures)
        {
            *weight *= curvature;
            *scale = 1.0 / curvature;
        }
        normalize(&mut self.weights);
    }

    #[inline]
    pub(super) fn move_weights(&mut self, base: &[f64], distance: f64, direction: &[f64]) {
        for ((weight, base), change) in self.weights.iter_mut().zip(base).zip(direction) {
            *weight = (base + distance * change).max(0.0);
        }
        normalize(&mut self.weights);
    }

    /// Computes everything else from the weights. Returns whether it is all finite.
    pub(super) fn evaluate(&mut self, model: &Model, prox: &mut Prox) -> bool {
        #[cfg(test)]
        {
            self.evaluations += 1;
        }
        self.reach = 0.0;
        let mut free_reach = 0.0;
        for (i, step_size) in self.step_sizes.iter_mut().enumerate() {
            *step_size = self.weights[i] * self.scales[i];
            self.reach += *step_size * model.gradient_norms[i];
            free_reach += *step_size * self.free_slopes[i];
            (self.linear_changes[i], self.penalties[i]) = (0.0, 0.0);
        }
        self.is_accurate = true;
        let square = vectorized(
            #[inline(always)]
            || {
                let (mut square, mut start) = (0.0, 0);
                while start < self.point.len() {
                    square += self.evaluate_tile(model, prox, start);
                    start += self.step.len();
                }
                square
            },
        );
        self.length = if is_safe_square(square) {
            square.sqrt()
        } else if let Some(steps) = model.steps {
            norm_in(steps, self.point.iter().zip(model.center).map(|(z, y)| z - y))
        } else {
            distance(&self.point, model.center)
        };
        self.point_noise =
            self.accuracy * (model.center_norm + self.reach.max(free_reach) + self.length);
        self.is_finite = square.is_finite();
        self.highest = f64::NEG_INFINITY;
        for (i, to) in self.heights.iter_mut().enumerate() {
            let change = self.linear_changes[i] + self.penalties[i];
            *to = self.scales[i] * (change + model.offsets[i]);
            self.is_finite &= change.is_finite() && to.is_finite();
            self.highest = self.highest.max(*to);
        }
        self.is_finite
    }

    /// Returns the tile's part of ‖z − y‖².
    #[inline(always)]
    fn evaluate_tile(&mut self, model: &Model, prox: &mut Prox, start: usize) -> f64 {
        let (m, n) = (self.weights.len(), self.point.len());
        let len = self.step.len().min(n - start);
        let (y, z) = (&model.center[start..][..len], &mut self.point[start..][..len]);
        let row = |i: usize| &model.jacobian[i * n + start..][..len];

        // The gradients are combined first, so that what cancels costs y no digits.
        let step = &mut self.step[..len];
        let metric = model.steps.map(|steps| &steps[start..][..len]);
        match (&self.step_sizes[..], metric) {
            (&[s, t], Some(metric)) => {
                map_into(z, [y, row(0), row(1), metric], |[y, a, b, d]| y - d * (s * a + t * b));
            }
            (&[s, t], None) => map_into(z, [y, row(0), row(1)], |[y, a, b]| y - (s * a + t * b)),
            (&[s, t, u], None) => {
                map_into(z, [y, row(0), row(1), row(2)], |[y, a, b, c]| {
                    y - (s * a + t * b + u * c)
                });
            }
            _ => {
                map_into(step, [row(0)], |[a]| self.step_sizes[0] * a);
                for i in (1..m).filter(|&i| self.step_sizes[i] != 0.0) {
                    add_scaled(step, self.step_sizes[i], row(i));
                }
                match metric {
                    None => map_into(z, [y, step], |[y, step]| y - step),
                    Some(metric) => map_into(z, [y, step, metric], |[y, step, d]| y - d * step),
                }
            }
        }
        if self.has_prox {
            self.is_accurate &= prox.apply(&self.step_sizes, model.steps, start, z);
            prox.add_values(start, z, &mut self.penalties);
        }

        // The commonest numbers of objectives get all their sums from one pass.
        let mut keep = |sums: &[f64]| {
            self.linear_changes.iter_mut().zip(&sums[1..]).for_each(|(total, part)| *total += part);
            sums[0]
        };
        if let (2, Some(metric)) = (m, metric) {
            return keep(&sums([z, y, row(0), row(1), metric], |[z, y, a, b, d]| {
                [(z - y) * (z - y) / d, a * (z - y), b * (z - y)]
            }));
        } else if m == 2 {
            return keep(&sums([z, y, row(0), row(1)], |[z, y, a, b]| {
                [(z - y) * (z - y), a * (z - y), b * (z - y)]
            }));
        } else if m == 3 && metric.is_none() {
            let inputs = [z, y, row(0), row(1), row(2)];
            return keep(&sums(inputs, |[z, y, a, b, c]| {
                [(z - y) * (z - y), a * (z - y), b * (z - y), c * (z - y)]
            }));
        }
        map_into(step, [z, y], |[z, y]| z - y);
        for (i, change) in self.linear_changes.iter_mut().enumerate() {
            *change += dot(row(i), step);
        }
        match metric {
            None => sums([step], |[step]| [step * step])[0],
            Some(metric) => sums([step, metric], |[step, d]| [step * step / d])[0],
        }
    }

    /// Whether the step is within its own rounding error.
    pub(crate) fn is_noise(&self) -> bool {
        self.length <= NOISE_MARGIN * self.point_noise
    }

    /// Makes z the point y, at which g has these values.
    pub(crate) fn stay(&mut self, center: &[f64], penalties: &[f64]) {
        self.point.copy_from_slice(center);
        self.penalties.copy_from_slice(penalties);
        self.linear_changes.fill(0.0);
        self.length = 0.0;
    }

    /// A bound on the rounding error of ∇f_i(y)ᵀ(z − y) + g_i(z), whose gradient has size `slope`.
    #[inline]
    pub(crate) fn change_noise(&self, i: usize, slope: f64) -> f64 {
        let sizes = self.penalties[i].abs() + self.linear_changes[i].abs();
        slope * self.point_noise + 2.0 * self.accuracy * sizes
    }

    /// A bound on the rounding error of one height.
    #[inline]
    fn noise(&self, model: &Model, i: usize) -> f64 {
        let own = f64::EPSILON * self.heights[i].abs();
        self.scales[i] * self.change_noise(i, model.gradient_norms[i].max(self.free_slopes[i]))
            + own
    }

    /// A rough size of the gradient of h_i, kinks or no kinks.
    pub(super) fn steepness(&self, model: &Model, i: usize) -> f64 {
        let of_penalty = self.penalties[i].abs() / (model.center_norm + self.length);
        self.scales[i]
            * (model.gradient_norms[i] + if of_penalty.is_finite() { of_penalty } else { 0.0 })
    }

    /// The dual's optimality condition: only the highest objectives have weight.
    #[inline]
    pub(super) fn is_optimal(&self, model: &Model, up_to_rounding: bool) -> bool {
        let (mut highest, mut lowest_weighted) = (f64::NEG_INFINITY, f64::INFINITY);
        for (i, &height) in self.heights.iter().enumerate() {
            let noise = if up_to_rounding { self.noise(model, i) } else { 0.0 };
            highest = highest.max(height - noise);
            if self.weights[i] > 0.0 {
                lowest_weighted = lowest_weighted.min(height + noise);
            }
        }
        highest <= lowest_weighted
    }

    fn mean_height(&self) -> f64 {
        self.weights.iter().zip(&self.heights).map(|(weight, height)| weight * height).sum()
    }

    pub(super) fn dual_value(&self) -> f64 {
        self.mean_height() + 0.5 * self.length * self.length
    }

    /// The dual's slope along a direction whose entries sum to zero.
    pub(super) fn slope_along(&self, direction: &[f64]) -> f64 {
        let level = self.mean_height();
        direction.iter().zip(&self.heights).map(|(change, height)| change * (height - level)).sum()
    }

    pub(super) fn noise_along(&self, model: &Model, direction: &[f64]) -> f64 {
        let moving = direction.iter().enumerate().filter(|&(_, &change)| change != 0.0);
        moving.map(|(i, change)| 0.5 * change.abs() * self.noise(model, i)).sum()
    }
}

fn normalize(weights: &mut [f64]) {
    let total: f64 = weights.iter().sum();
    weights.iter_mut().for_each(|weight| *weight /= total);
}
