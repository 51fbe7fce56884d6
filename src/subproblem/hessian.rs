//! The dual's curvature −∇²ω: exact where the prox has a known derivative, estimated elsewhere.

use faer::linalg::matmul::triangular::{BlockStructure, matmul};
use faer::{Accum, MatMut, MatRef, Par};

use super::trial::{Model, Trial};
use crate::error::Result;
use crate::kernels::{is_safe_square, sums, vectorized};
use crate::memory::zeros;
use crate::penalty::Prox;

/// From this many objectives on, faer's blocked products repay the cost of calling them.
const MANY_OBJECTIVES: usize = 8;

pub(super) struct Hessian {
    size: usize,
    entries: Vec<f64>,
    /// The relative error of the entries.
    pub(super) precision: f64,
    estimate: Option<Estimate>,
    /// The scales 1/L_i that an estimate belongs to.
    scales: Vec<f64>,
    scratch: [Vec<f64>; 2],
}

/// An estimate comes from differences, and is then kept up to date by the BFGS formula.
#[derive(Clone, Copy)]
struct Estimate {
    /// Newton steps since the differences were taken.
    age: usize,
    /// Newton steps in a row that left the dual short of optimal.
    misses: usize,
}

impl Hessian {
    pub(super) fn new(size: usize) -> Result<Self> {
        Ok(Self {
            size,
            entries: zeros(size * size)?,
            precision: f64::EPSILON,
            estimate: None,
            scales: zeros(size)?,
            scratch: [zeros(size)?, zeros(size)?],
        })
    }

    #[inline]
    pub(super) fn row(&self, i: usize) -> &[f64] {
        &self.entries[i * self.size..][..self.size]
    }

    pub(super) fn forget(&mut self) {
        self.estimate = None;
    }

    /// Drops an estimate that has aged. Returns whether a fresh one might do better.
    pub(super) fn distrust(&mut self) -> bool {
        self.estimate.take_if(|estimate| estimate.age > 1).is_some()
    }

    /// The curvature for g = 0: the Gram matrix of the scaled gradients.
    pub(super) fn set_to_gram_matrix(&mut self, model: &Model, scales: &[f64]) {
        let (m, n) = (self.size, model.center.len());
        let is_many = m >= MANY_OBJECTIVES && model.steps.is_none();
        if is_many && model.gradient_norms.iter().all(|g| is_safe_square(g * g)) {
            let rows = MatRef::from_row_major_slice(model.jacobian, m, n);
            let gram = MatMut::from_row_major_slice_mut(&mut self.entries, m, m);
            let (lower, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
            matmul(gram, lower, Accum::Replace, rows, full, rows.transpose(), full, 1.0, Par::Seq);
            for (i, row) in self.entries.chunks_mut(m).enumerate() {
                row.iter_mut().zip(scales).for_each(|(to, scale)| *to = *to * scales[i] * scale);
            }
        } else {
            vectorized(
                #[inline(always)]
                || {
                    let row = |i: usize| &model.jacobian[i * n..][..n];
                    for i in 0..m {
                        for k in 0..i {
                            let (left, right) = (scales[i], scales[k]);
                            [self.entries[i * m + k]] = match model.steps {
                                None => sums([row(i), row(k)], |[a, b]| [(left * a) * (right * b)]),
                                Some(steps) => sums([row(i), row(k), steps], |[a, b, step]| {
                                    [(left * a * step) * (right * b)]
                                }),
                            };
                        }
                        self.entries[i * m + i] = (scales[i] * model.gradient_norms[i]).powi(2);
                    }
                },
            );
        }
        self.mirror();
    }

    /// Brings the curvature up to date at the trial's weights.
    pub(super) fn update(&mut self, model: &Model, prox: &mut Prox, trial: &mut Trial) {
        match self.estimate {
            _ if prox.has_curvature() => self.set_exactly(model, prox, trial),
            // Differences cost m evaluations, so they wait until as many have been spent in vain.
            Some(estimate) if estimate.misses <= self.size.max(6) => self.rescale(&trial.scales),
            _ => self.take_differences(model, prox, trial),
        }
        for (i, slope) in trial.free_slopes.iter_mut().enumerate() {
            *slope = self.row(i)[i].abs().sqrt() * model.curvatures[i];
        }
    }

    fn set_exactly(&mut self, model: &Model, prox: &mut Prox, trial: &Trial) {
        let Trial { step_sizes, scales, point, .. } = trial;
        let (entries, len) = (&mut self.entries, prox.tile_len());
        entries.fill(0.0);
        for (index, tile) in point.chunks(len).enumerate() {
            prox.add_curvature(
                (step_sizes, model.steps),
                scales,
                model.jacobian,
                index * len,
                tile,
                entries,
            );
        }
        self.mirror();
    }

    /// Lends the matrix to `work`, with `extra(i)` added to its diagonal for the while.
    pub(super) fn with_damping(&mut self, extra: impl Fn(usize) -> f64, work: impl FnOnce(&Self)) {
        let diagonal = self.entries.iter_mut().step_by(self.size + 1);
        for (i, (entry, saved)) in diagonal.zip(&mut self.scratch[0]).enumerate() {
            *saved = *entry;
            *entry += extra(i);
        }
        work(self);
        let diagonal = self.entries.iter_mut().step_by(self.size + 1);
        diagonal.zip(&self.scratch[0]).for_each(|(entry, saved)| *entry = *saved);
    }

    fn rescale(&mut self, scales: &[f64]) {
        self.scales.iter_mut().zip(scales).for_each(|(ratio, scale)| *ratio = scale / *ratio);
        for (row, own) in self.entries.chunks_mut(self.size).zip(&self.scales) {
            row.iter_mut().zip(&self.scales).for_each(|(entry, other)| *entry *= own * other);
        }
        self.scales.copy_from_slice(scales);
    }

    fn take_differences(&mut self, model: &Model, prox: &mut Prox, trial: &mut Trial) {
        let m = self.size;
        self.precision = trial.accuracy.sqrt();
        let shift = trial.point_noise / self.precision;
        let [changes, _] = &mut self.scratch;
        let change = |trial: &Trial, i: usize| trial.linear_changes[i] + trial.penalties[i];
        (0..m).for_each(|i| changes[i] = change(trial, i));
        for k in 0..m {
            // The weight is nudged so as to move z by about `shift`.
            let nudge = shift / trial.steepness(model, k);
            let nudge = if nudge > 0.0 { nudge.min(0.01) } else { self.precision };
            let weight = trial.weights[k];
            trial.weights[k] += nudge;
            let is_finite = trial.evaluate(model, prox);
            trial.weights[k] = weight;
            for (i, entry) in self.entries[k * m..][..m].iter_mut().enumerate() {
                let fall = trial.scales[i] * (changes[i] - change(trial, i));
                *entry = if is_finite { fall / nudge } else { 0.0 };
            }
        }
        trial.evaluate(model, prox);
        for i in 0..m {
            self.entries[i * m + i] = self.entries[i * m + i].max(0.0);
            for k in 0..i {
                // No semidefinite matrix has an entry beyond this, though differences across a
                // kink may.
                let bound = self.entries[i * m + i].sqrt() * self.entries[k * m + k].sqrt();
                let mean = 0.5 * (self.entries[i * m + k] + self.entries[k * m + i]);
                self.entries[i * m + k] = mean.min(bound).max(-bound);
            }
        }
        self.mirror();
        self.scales.copy_from_slice(&trial.scales);
        self.estimate = Some(Estimate { age: 0, misses: 0 });
    }

    /// Notes that the dual was solved, which vouches for an estimate.
    pub(super) fn succeed(&mut self) {
        if let Some(estimate) = &mut self.estimate {
            estimate.misses = 0;
        }
    }

    /// Corrects an estimate by what a step from `base` to the trial's weights has shown.
    pub(super) fn learn(&mut self, base: &[f64], base_heights: &[f64], trial: &Trial) {
        let Some(estimate) = &mut self.estimate else { return };
        estimate.age += 1;
        estimate.misses += 1;
        let moved = |i: usize| trial.weights[i] - base[i];
        let [expected, found] = &mut self.scratch;
        let (mut expected_bend, mut found_bend, mut size) = (0.0, 0.0, 0.0);
        for (i, row) in self.entries.chunks(self.size).enumerate() {
            expected[i] = row.iter().enumerate().map(|(k, entry)| entry * moved(k)).sum();
            found[i] = base_heights[i] - trial.heights[i];
            expected_bend += moved(i) * expected[i];
            found_bend += moved(i) * found[i];
            size += moved(i).abs() * row[i].abs().sqrt();
        }
        // A step near the rounding error of z shows nothing but noise.
        if size > 0.0 && size < 1e3 * trial.point_noise {
            return;
        }
        let inverse = |bend: f64| if bend > 1e-290 { 1.0 / bend } else { 0.0 };
        let (removed, added) = (inverse(expected_bend), inverse(found_bend));
        for (i, row) in self.entries.chunks_mut(self.size).enumerate() {
            for (k, entry) in row.iter_mut().enumerate() {
                *entry += found[i] * added * found[k] - expected[i] * removed * expected[k];
            }
        }
    }

    /// Copies the lower triangle to the upper one.
    fn mirror(&mut self) {
        for i in 0..self.size {
            for k in 0..i {
                self.entries[k * self.size + i] = self.entries[i * self.size + k];
            }
        }
    }
}
