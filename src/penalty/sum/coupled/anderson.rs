//! Anderson's acceleration of a fixed-point iteration s ← s + r(s).

use crate::error::Result;
use crate::kernels::{add_scaled, dot, norm, vectorized};
use crate::memory;

/// The number of past steps that are mixed.
const DEPTH: usize = 12;

/// Keeps the mix bounded when the residuals barely change.
const DAMPING: f64 = 1e-13;

pub(super) struct Anderson {
    /// The last plain step's result, and its residual.
    image: Vec<f64>,
    residual: Vec<f64>,
    /// The changes in those two from step to step. Each pair is scaled to a length near 1.
    image_changes: Vec<f64>,
    residual_changes: Vec<f64>,
    gram: [[f64; DEPTH]; DEPTH],
    steps: usize,
}

impl Anderson {
    pub fn new(len: usize) -> Result<Self> {
        Ok(Self {
            image: memory::zeros(len)?,
            residual: memory::zeros(len)?,
            image_changes: memory::zeros(len.saturating_mul(DEPTH))?,
            residual_changes: memory::zeros(len.saturating_mul(DEPTH))?,
            gram: [[0.0; DEPTH]; DEPTH],
            steps: 0,
        })
    }

    pub fn forget(&mut self) {
        self.steps = 0;
    }

    /// Whether the last step was more than the plain one.
    pub fn has_extrapolated(&self) -> bool {
        self.steps > 1
    }

    /// Replaces the last step by the plain one.
    pub fn retreat(&mut self, state: &mut [f64]) {
        state.copy_from_slice(&self.image);
        self.forget();
    }

    /// Moves `state` to the mix of recent images whose mixed residual is least.
    pub fn advance(&mut self, state: &mut [f64], residual: &[f64]) {
        vectorized(
            #[inline(always)]
            || {
                let (len, depth) = (state.len(), self.steps.min(DEPTH));
                add_scaled(state, 1.0, residual);
                if depth > 0 {
                    self.record((self.steps - 1) % DEPTH, depth, state, residual);
                }
                self.image.copy_from_slice(state);
                self.residual.copy_from_slice(residual);
                self.steps += 1;
                let mut mix = [0.0; DEPTH];
                for (entry, change) in
                    mix[..depth].iter_mut().zip(self.residual_changes.chunks(len))
                {
                    *entry = dot(change, residual);
                }
                solve(self.gram, &mut mix[..depth]);
                for (share, change) in mix[..depth].iter().zip(self.image_changes.chunks(len)) {
                    add_scaled(state, -share, change);
                }
            },
        );
    }

    #[inline(always)]
    fn record(&mut self, slot: usize, depth: usize, image: &[f64], residual: &[f64]) {
        let len = image.len();
        let image_change = &mut self.image_changes[slot * len..][..len];
        let residual_change = &mut self.residual_changes[slot * len..][..len];
        for j in 0..len {
            image_change[j] = image[j] - self.image[j];
            residual_change[j] = residual[j] - self.residual[j];
        }
        let factor = 1.0 / (norm(image_change) + norm(residual_change)).max(f64::MIN_POSITIVE);
        for j in 0..len {
            image_change[j] *= factor;
            residual_change[j] *= factor;
        }
        let newest = &self.residual_changes[slot * len..][..len];
        for (k, change) in self.residual_changes.chunks(len).take(depth).enumerate() {
            let product = dot(change, newest);
            (self.gram[slot][k], self.gram[k][slot]) = (product, product);
        }
    }
}

/// Solves the damped normal equations in place, by elimination: they are too small for faer.
fn solve(mut gram: [[f64; DEPTH]; DEPTH], right: &mut [f64]) {
    let len = right.len();
    for k in 0..len {
        gram[k][k] = gram[k][k].max(0.0) + DAMPING;
        let pivot = gram[k];
        for i in k + 1..len {
            let factor = pivot[i] / pivot[k];
            add_scaled(&mut gram[i], -factor, &pivot);
            right[i] -= factor * right[k];
        }
    }
    for k in (0..len).rev() {
        let known: f64 = (k + 1..len).map(|i| gram[k][i] * right[i]).sum();
        right[k] = (right[k] - known) / gram[k][k];
    }
}
