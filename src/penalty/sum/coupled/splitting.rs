//! The prox of a sum with no exact rule, by accelerated Douglas-Rachford splitting (ADMM).
//!
//! To minimise ½‖z − v‖² + h_0(z) + Σ_k h_k(z), each sequence k ≥ 1 has a state s_k, and with the
//! stiffness ρ one step is
//!
//! ```text
//! x_k = prox of h_k / ρ at s_k
//! z   = prox of h_0 / (1 + Kρ) at (v + ρ Σ_k (2 x_k − s_k)) / (1 + Kρ)
//! s_k ← s_k + (z − x_k)
//! ```
//!
//! Then y_k = ρ (s_k − x_k) is a subgradient of h_k at x_k. So z is the exact answer once each h_k
//! is shifted by the gap z − x_k and v by ρ times their sum, and those two are what is checked.

use super::anderson::Anderson;
use super::part::Work;
use super::sequence::{Multipliers, Sequence};
use crate::deadline::has_passed;
use crate::error::Result;
use crate::kernels::{add_scaled, distance, norm};
use crate::memory;
use crate::penalty::sum::{ACCURACY, Weights};

/// The relative gap at which it stops.
const GAP: f64 = ACCURACY / 10.0;

const MAX_ITERATIONS: usize = 10_000;

/// Each projection gains 13 digits or more, and these many span the range of `f64`.
const MAX_PROJECTIONS: usize = 24;

/// Past this many times the ratio of the forces to ‖z‖, rounding in the gaps hides an error in v.
const MAX_STIFFNESS: f64 = 1e3;

/// Iterations between two reviews of the stiffness.
const EPOCH: usize = 20;

/// The sequences h_0 and h_1, .., h_K, and their weights.
#[derive(Clone, Copy)]
pub(super) struct Split<'s> {
    pub base: &'s Sequence,
    pub others: &'s [Sequence],
    pub weights: Weights<'s>,
}

/// The iteration's warm start and working memory. Vectors of K rows are stored row by row.
pub(super) struct Splitting {
    input: Vec<f64>,
    /// The last z, which is exactly on its bounds and kinks only in the original units.
    landed: Vec<f64>,
    states: Vec<f64>,
    points: Vec<f64>,
    gaps: Vec<f64>,
    /// The subgradients y_k and the points x_k at the last review. The y_k are the warm start.
    duals: Vec<f64>,
    reviewed: Vec<f64>,
    anderson: Anderson,
    stiffness: f64,
    multipliers: Multipliers,
    /// The size of the problem that the warm start solved, or 0 if there is none.
    warm_size: f64,
}

/// The length of the gaps, and the part of it that rounding can explain.
#[derive(Clone, Copy)]
struct Gap {
    length: f64,
    noise: f64,
}

impl Splitting {
    /// For `others` sequences beside the base, on `len` variables.
    pub fn new(base: &Sequence, others: usize, len: usize) -> Result<Self> {
        let all = others.saturating_mul(len);
        Ok(Self {
            input: memory::zeros(len)?,
            landed: memory::zeros(len)?,
            states: memory::zeros(all)?,
            points: memory::zeros(all)?,
            gaps: memory::zeros(all)?,
            duals: memory::zeros(all)?,
            reviewed: memory::zeros(all)?,
            anderson: Anderson::new(all)?,
            stiffness: 1.0,
            multipliers: Multipliers::new(base)?,
            warm_size: 0.0,
        })
    }

    pub fn reset(&mut self) {
        self.warm_size = 0.0;
        self.multipliers.reset();
    }

    /// A diagonal metric is met by working in the units that make it Euclidean.
    pub fn prox(&mut self, sum: Split, z: &mut [f64], work: &mut Work) -> bool {
        self.landed.copy_from_slice(z);
        sum.weights.scale(z);
        let is_accurate = self.scaled_prox(sum, z, work);
        z.copy_from_slice(&self.landed);
        is_accurate
    }

    fn base_prox(
        &mut self,
        base: &Sequence,
        weights: Weights,
        z: &mut [f64],
        work: &mut Work,
    ) -> bool {
        weights.unscaled(z, |z| {
            let is_accurate = base.prox(weights, z, &mut self.multipliers, work);
            self.landed.copy_from_slice(z);
            is_accurate
        })
    }

    fn scaled_prox(&mut self, sum: Split, z: &mut [f64], work: &mut Work) -> bool {
        let size = norm(z);
        if !size.is_finite() {
            return false;
        }
        self.input.copy_from_slice(z);
        // Subgradients that cancel one another outlast the input that needed them, with their rounding.
        let is_warm = size < 16.0 * self.warm_size
            && self.warm_size < 16.0 * size
            && norm(&self.duals) < MAX_STIFFNESS * size;
        let mut outcome = self.solve(sum, is_warm, z, work);
        self.warm_size = if outcome.is_ok() { size } else { 0.0 };
        let is_accurate = outcome.is_ok();

        // A gap that is small beside v may be large beside z: project until the sets hold at z's scale.
        let sets = Split { weights: sum.weights.only_sets(), ..sum };
        for _ in 0..MAX_PROJECTIONS {
            let (Ok(gap) | Err(gap)) = outcome;
            let size = norm(z);
            if gap.length <= ACCURACY * size || !sum.others.iter().any(Sequence::has_domain) {
                return is_accurate;
            }
            if size <= 16.0 * gap.noise && self.contains_zero(sum, work) {
                self.landed.fill(0.0);
                return is_accurate;
            }
            if !size.is_finite() {
                break;
            }
            self.input.copy_from_slice(z);
            self.warm_size = 0.0;
            outcome = self.solve(sets, false, z, work);
            if outcome.is_err() {
                break;
            }
        }
        false
    }

    fn contains_zero(&mut self, sum: Split, work: &mut Work) -> bool {
        let origin = &mut self.input;
        origin.fill(0.0);
        let is_zero = |point: &[f64]| point.iter().all(|&entry| entry == 0.0);
        self.multipliers.reset();
        sum.others
            .iter()
            .all(|other| other.plain_prox(Weights::ZERO, origin, work) && is_zero(origin))
            && sum.base.prox(Weights::ZERO, origin, &mut self.multipliers, work)
            && is_zero(origin)
    }

    fn solve(
        &mut self,
        sum: Split,
        is_warm: bool,
        z: &mut [f64],
        work: &mut Work,
    ) -> Result<Gap, Gap> {
        self.start(sum, is_warm, z, work);
        let input_size = norm(&self.input);
        let (mut last, mut at_review) = (f64::INFINITY, f64::INFINITY);
        let (mut review, mut restart) = (0, 0);
        let mut gap = Gap { length: f64::INFINITY, noise: 0.0 };
        for iteration in 0..MAX_ITERATIONS {
            if has_passed(work.deadline) {
                break;
            }
            gap = self.step(sum, z, work);
            let is_shorter = gap.length <= last;
            if self.anderson.has_extrapolated() && !is_shorter {
                // The plain step never lengthens the gaps.
                self.anderson.retreat(&mut self.states);
                continue;
            }
            if !gap.length.is_finite() {
                break;
            }
            let size = norm(z);
            let force = input_size.max(self.stiffness * distance(&self.states, &self.points));
            let allowed = GAP * size.min(size.max(force) / self.stiffness);
            if gap.length <= allowed + gap.noise {
                self.review();
                // A stiffness that suited an answer near 0 hides whole penalties in the rounding.
                let leverage = (force / size).max(1.0);
                if self.stiffness <= 10.0 * MAX_STIFFNESS * leverage {
                    return Ok(gap);
                }
                self.stiffness = leverage;
                self.restart();
                continue;
            }
            last = gap.length;
            if iteration >= review {
                let is_slow = gap.length > 0.1 * at_review;
                (at_review, review) = (gap.length, iteration + EPOCH + (iteration - restart) / 4);
                let balanced = self.review();
                if is_slow && self.stiffen(balanced, force / size) {
                    at_review = f64::INFINITY;
                    (review, restart) = (iteration + 1, iteration);
                    continue;
                }
            }
            self.anderson.advance(&mut self.states, &self.gaps);
        }
        Err(gap)
    }

    /// Sets the states from the last subgradients, or else from one pass over the sequences.
    fn start(&mut self, sum: Split, is_warm: bool, z: &mut [f64], work: &mut Work) {
        z.copy_from_slice(&self.input);
        if is_warm {
            self.duals.chunks(z.len()).for_each(|dual| add_scaled(z, -1.0, dual));
        } else {
            self.duals.fill(0.0);
            for sequence in sum.others {
                sequence.plain_prox(sum.weights, z, work);
            }
        }
        self.base_prox(sum.base, sum.weights, z, work);
        if !is_warm {
            let leverage = distance(&self.input, z) / norm(z);
            self.stiffness = if leverage.is_finite() { leverage.max(1.0) } else { 1.0 };
        }
        self.reviewed.chunks_mut(z.len()).for_each(|point| point.copy_from_slice(z));
        self.restart();
    }

    fn restart(&mut self) {
        for ((state, point), dual) in self.states.iter_mut().zip(&self.reviewed).zip(&self.duals) {
            *state = point + dual / self.stiffness;
        }
        self.anderson.forget();
    }

    /// Computes the x_k, z and the gaps from the states.
    fn step(&mut self, sum: Split, z: &mut [f64], work: &mut Work) -> Gap {
        let (len, stiffness) = (z.len(), self.stiffness);
        let share = 1.0 / (1.0 + sum.others.len() as f64 * stiffness);
        let mut is_accurate = true;
        self.points.copy_from_slice(&self.states);
        z.iter_mut().zip(&self.input).for_each(|(z, v)| *z = share * v);
        let mut size = norm(z) + norm(&self.states);
        let rows = self.points.chunks_mut(len).zip(self.states.chunks(len));
        for (sequence, (point, state)) in sum.others.iter().zip(rows) {
            is_accurate &= sequence.plain_prox(sum.weights.times(1.0 / stiffness), point, work);
            for ((z, x), s) in z.iter_mut().zip(&*point).zip(state) {
                *z += share * stiffness * (2.0 * x - s);
            }
        }
        is_accurate &= self.base_prox(sum.base, sum.weights.times(share), z, work);
        for (gap, point) in self.gaps.chunks_mut(len).zip(self.points.chunks(len)) {
            gap.iter_mut().zip(&*z).zip(point).for_each(|((gap, z), x)| *gap = z - x);
        }
        size += norm(&self.points);
        let length = if is_accurate { norm(&self.gaps) } else { f64::NAN };
        Gap { length, noise: 4.0 * f64::EPSILON * size }
    }

    /// Records the y_k and x_k, and gives the stiffness that would make them move equally far.
    fn review(&mut self) -> f64 {
        let primal = distance(&self.points, &self.reviewed);
        for ((new, s), x) in self.reviewed.iter_mut().zip(&self.states).zip(&self.points) {
            *new = self.stiffness * (s - x);
        }
        let dual = distance(&self.reviewed, &self.duals);
        self.duals.copy_from_slice(&self.reviewed);
        self.reviewed.copy_from_slice(&self.points);
        dual / primal
    }

    /// Moves the stiffness towards `balanced`, if that is far enough to repay a restart.
    fn stiffen(&mut self, balanced: f64, leverage: f64) -> bool {
        let factor = (balanced / self.stiffness).sqrt().clamp(1e-2, 1e3);
        let limit = MAX_STIFFNESS * leverage.max(1.0);
        let stiffness = (self.stiffness * factor).min(limit).clamp(1e-3, 1e150);
        let is_changed = !factor.is_nan() && !(0.5..=2.0).contains(&(stiffness / self.stiffness));
        if is_changed {
            self.stiffness = stiffness;
            self.restart();
        }
        is_changed
    }
}
