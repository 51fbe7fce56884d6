//! A user's prox of the whole weighted sum, made tolerant of rounding at the edge of its domain.

use super::{ROUNDING, TINY_STEP};
use crate::error::Result;
use crate::kernels::{distance, norm};
use crate::memory;
use crate::penalty::WeightedSum;

pub(super) struct Supplied<'a> {
    sum: &'a dyn WeightedSum,
    weights: Vec<f64>,
    values: Vec<f64>,
    nearest: Vec<f64>,
}

impl<'a> Supplied<'a> {
    pub fn new(sum: &'a dyn WeightedSum, n: usize, m: usize) -> Result<Self> {
        let (weights, values) = (memory::zeros(m)?, memory::zeros(m)?);
        Ok(Self { sum, weights, values, nearest: memory::zeros(n)? })
    }

    pub fn apply(&mut self, weights: &[f64], step: f64, z: &mut [f64]) -> bool {
        for (positive, &weight) in self.weights.iter_mut().zip(weights) {
            *positive = if step * weight > 0.0 { step * weight } else { TINY_STEP };
        }
        let is_finite = z.iter().all(|z| z.is_finite());
        if is_finite {
            self.sum.prox(&self.weights, z);
        }
        is_finite
    }

    pub fn enter(&mut self, x: &mut [f64]) -> bool {
        self.project(x);
        x.copy_from_slice(&self.nearest);
        true
    }

    pub fn add_values(&mut self, z: &[f64], g: &mut [f64]) {
        let is_outside = self.evaluate(z);
        g.iter_mut()
            .zip(&self.values)
            .filter(|(_, v)| **v != f64::INFINITY)
            .for_each(|(g, v)| *g += v);
        if is_outside {
            self.project(z);
            // The weights are free until the next prox, so they take the second set of values.
            self.weights.fill(0.0);
            self.sum.values(&self.nearest, &mut self.weights);
            for ((g, &value), &nearby) in g.iter_mut().zip(&self.values).zip(&self.weights) {
                if value == f64::INFINITY && nearby != f64::INFINITY {
                    *g += nearby;
                }
            }
        }
    }

    pub fn add_indicators(&mut self, x: &[f64], g: &mut [f64]) {
        if self.evaluate(x) {
            self.project(x);
            if distance(x, &self.nearest) > ROUNDING * norm(x) {
                let outside = g.iter_mut().zip(&self.values).filter(|(_, v)| **v == f64::INFINITY);
                outside.for_each(|(g, _)| *g = f64::INFINITY);
            }
        }
    }

    /// Fills `values`, and tells whether a finite `x` is outside some domain.
    fn evaluate(&mut self, x: &[f64]) -> bool {
        self.values.fill(0.0);
        self.sum.values(x, &mut self.values);
        self.values.contains(&f64::INFINITY) && x.iter().all(|x| x.is_finite())
    }

    fn project(&mut self, x: &[f64]) {
        self.nearest.copy_from_slice(x);
        self.weights.fill(TINY_STEP);
        self.sum.prox(&self.weights, &mut self.nearest);
    }
}
