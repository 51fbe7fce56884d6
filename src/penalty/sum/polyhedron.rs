//! The prox of coordinate-wise terms under several linear constraints, by Newton's method.
//!
//! With multipliers μ for the rows of A, the answer is z(μ) = prox(v − Aᵀμ). The dual is concave
//! and piecewise quadratic, with the gradient Az − b and the Hessian −ADAᵀ, where D is the prox's
//! derivative. Far from the set that Hessian is often singular: the damped direction then runs
//! along its null space, and the line search stops where another variable comes free.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::cholesky::llt::solve::{solve_in_place, solve_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::{Accum, MatMut, MatRef, Par};

use super::bracket::{Bracket, MAX_TRIALS, Trial};
use super::separable::{Separable, Tiles};
use super::splitting::ACCURACY;
use super::{Weights, norm_in};
use crate::error::{Error, Result};
use crate::kernels::{TILE, add_scaled, norm, sums, vectorized};
use crate::memory;
use crate::penalty::LinearRows;

/// The distance from a constraint, relative to ‖z‖, that counts as none.
const TOLERANCE: f64 = 1e-14;

/// What is added to the Hessian's diagonal, relative to its largest entry.
const DAMPING: f64 = 1e-8;

/// The most rows in one Newton system.
const MAX_WORKING: usize = 600;

/// The problem that is solved.
#[derive(Clone, Copy)]
pub(super) struct Polyhedral<'p> {
    pub rows: &'p LinearRows,
    pub separable: &'p Separable,
    pub weights: Weights<'p>,
}

/// The method's warm start and working memory.
pub(super) struct Newton {
    /// The rows, each divided by its length in the metric.
    rows: LinearRows,
    lengths: Vec<f64>,
    /// The pull times the steps.
    push: Vec<f64>,
    multipliers: Vec<f64>,
    excess: Vec<f64>,
    /// The rows whose multipliers may move, and the direction in which they do.
    working: Vec<usize>,
    direction: Vec<f64>,
    input: Vec<f64>,
    /// v − Aᵀμ. Updating it step by step keeps the digits that a far v would swamp.
    shifted: Vec<f64>,
    /// Aᵀ times the direction.
    pull: Vec<f64>,
    derivative: Vec<f64>,
    trial: Vec<f64>,
    free_columns: Vec<f64>,
    hessian: Vec<f64>,
    stack: MemBuffer,
}

impl Newton {
    pub fn new(rows: &LinearRows, len: usize) -> Result<Self> {
        let (count, most) = (rows.count(), rows.count().min(MAX_WORKING));
        let stack = cholesky_in_place_scratch::<f64>(most, Par::Seq, Default::default())
            .or(solve_in_place_scratch::<f64>(most, 1, Par::Seq));
        let refused = |_| Error::OutOfMemory { bytes: stack.size_bytes() };
        Ok(Self {
            rows: rows.clone(),
            lengths: memory::filled(1.0, count)?,
            push: memory::zeros(len)?,
            multipliers: memory::zeros(count)?,
            excess: memory::zeros(count)?,
            working: memory::filled(0, count)?,
            direction: memory::zeros(most)?,
            input: memory::zeros(len)?,
            shifted: memory::zeros(len)?,
            pull: memory::zeros(len)?,
            derivative: memory::zeros(len)?,
            trial: memory::zeros(len)?,
            free_columns: memory::zeros(most * len.min(TILE))?,
            hessian: memory::zeros(most * most)?,
            stack: MemBuffer::try_new(stack).map_err(refused)?,
        })
    }

    pub fn reset(&mut self) {
        self.multipliers.fill(0.0);
    }

    /// Returns false, with z unchanged, if it cannot confirm the optimality conditions.
    pub fn prox(&mut self, problem: Polyhedral, z: &mut [f64], tiles: &mut Tiles) -> bool {
        self.input.copy_from_slice(z);
        self.normalize(problem);
        let has_warm_start = self.multipliers.iter().any(|&multiplier| multiplier != 0.0);
        for is_warm in [true, false].into_iter().skip(usize::from(!has_warm_start)) {
            if self.solve(problem, z, tiles) && self.has_kept_track(problem.weights, z, is_warm) {
                return true;
            }
            self.reset();
        }
        z.copy_from_slice(&self.input);
        false
    }

    fn normalize(&mut self, Polyhedral { rows, weights, .. }: Polyhedral) {
        for (k, length) in self.lengths.iter_mut().enumerate() {
            let new = match weights.steps {
                Some(steps) => rows.sums(k, steps, |a, step| [a * a * step])[0].sqrt(),
                None => norm(rows.row(k).1),
            };
            let new = new.max(1e-300);
            self.multipliers[k] *= new / std::mem::replace(length, new);
            self.rows.set_scaled(k, rows, new);
        }
    }

    /// Sets `trial` to v − SAᵀμ.
    fn shift(&mut self, weights: Weights) {
        self.trial.fill(0.0);
        for (k, &multiplier) in self.multipliers.iter().enumerate().filter(|(_, m)| **m != 0.0) {
            self.rows.add_row(k, multiplier, &mut self.trial);
        }
        for (j, (to, v)) in self.trial.iter_mut().zip(&self.input).enumerate() {
            *to = v - weights.step(j) * *to;
        }
    }

    fn solve(&mut self, problem: Polyhedral, z: &mut [f64], tiles: &mut Tiles) -> bool {
        let rows = problem.rows;
        self.shift(problem.weights);
        self.shifted.copy_from_slice(&self.trial);
        self.push.fill(0.0);
        self.evaluate(problem, 0.0, tiles);
        z.copy_from_slice(&self.trial);
        for _ in 0..100 + 20 * rows.count().min(z.len()) {
            let tolerance = TOLERANCE * length_in(problem.weights, z);
            if !tolerance.is_finite() {
                break;
            }
            vectorized(
                #[inline(always)]
                || {
                    for (k, excess) in self.excess.iter_mut().enumerate() {
                        *excess = self.rows.excess(k, z)[0];
                    }
                },
            );
            if !self.choose_rows(rows, tolerance) {
                return true;
            }
            let Some(damping) = self.find_direction(rows) else { break };
            if !self.advance(problem, damping, tolerance, z, tiles) {
                break;
            }
        }
        false
    }

    /// Whether `shifted` is still v − Aᵀμ, which is the last of the optimality conditions.
    fn has_kept_track(&mut self, weights: Weights, z: &[f64], is_warm: bool) -> bool {
        self.shift(weights);
        let length = |x: &[f64]| length_in(weights, x);
        add_scaled(&mut self.trial, -1.0, &self.shifted);
        let size = length(&self.input).max(length(&self.shifted)).max(length(z));
        let (allowed, rounding) = (0.1 * ACCURACY * size, f64::EPSILON * norm(&self.multipliers));
        // Nearly parallel rows need large multipliers, but a warm start may only have inherited them.
        if is_warm {
            length(&self.trial).max(rounding) <= allowed
        } else {
            length(&self.trial) <= allowed + 16.0 * rounding
        }
    }

    /// Takes the rows that must hold as equations, and the most broken of the others.
    ///
    /// Returns false if every row holds as it should.
    fn choose_rows(&mut self, rows: &LinearRows, tolerance: f64) -> bool {
        let (excess, all) = (&self.excess, 0..rows.count());
        let is_held = |i: usize| rows.is_equation(i) || self.multipliers[i] > 0.0;
        self.working.clear();
        self.working.extend(all.clone().filter(|&i| is_held(i)));
        let held = self.working.len();
        self.working.extend(all.filter(|&i| !is_held(i) && excess[i] > tolerance));
        self.working[held..].sort_unstable_by(|&i, &k| excess[k].total_cmp(&excess[i]));
        // More rows than free variables would only make the Hessian singular.
        let free = self.derivative.iter().filter(|&&entry| entry > 0.0).count();
        self.working.truncate(free.min(MAX_WORKING).max(held + 1));
        !self.working.iter().all(|&i| excess[i].abs() <= tolerance)
    }

    /// Sets `direction` and `pull`, and gives the damping that it used.
    fn find_direction(&mut self, rows: &LinearRows) -> Option<f64> {
        loop {
            let damping = self.solve_system()?;
            let (before, mut direction) = (self.working.len(), self.direction.iter());
            self.working.retain(|&i| {
                let is_falling = direction.next().is_some_and(|&change| change < 0.0);
                rows.is_equation(i) || self.multipliers[i] > 0.0 || !is_falling
            });
            if self.working.len() == before {
                self.pull.fill(0.0);
                for (&k, &change) in self.working.iter().zip(&self.direction) {
                    self.rows.add_row(k, change, &mut self.pull);
                }
                return Some(damping);
            }
        }
    }

    fn solve_system(&mut self) -> Option<f64> {
        let order = Some(self.working.len()).filter(|order| (1..=MAX_WORKING).contains(order))?;
        let mut hessian =
            MatMut::from_column_major_slice_mut(&mut self.hessian[..order * order], order, order);
        hessian.fill(0.0);
        for (index, derivative) in self.derivative.chunks(TILE).enumerate() {
            let (start, width) = (index * TILE, derivative.len());
            let block = &mut self.free_columns[..order * width];
            block.fill(0.0);
            for (to, &k) in block.chunks_mut(width).zip(&self.working) {
                let skipped = self.rows.row(k).0.partition_point(|&j| (j as usize) < start);
                let entries = self.rows.entries_of(k).skip(skipped);
                for (j, a) in entries.take_while(|&(j, _)| j < start + width) {
                    to[j - start] = a * derivative[j - start].sqrt();
                }
            }
            let columns = MatRef::from_row_major_slice(block, order, width);
            matmul(&mut hessian, Accum::Add, columns, columns.transpose(), 1.0, Par::Seq);
        }
        let largest = (0..order).fold(0.0, |largest, k| hessian[(k, k)].max(largest));
        let damping = if largest > 0.0 { DAMPING * largest } else { 1.0 };
        for (k, &i) in self.working.iter().enumerate() {
            hessian[(k, k)] += damping;
            self.direction[k] = self.excess[i];
        }
        let stack = MemStack::new(&mut self.stack);
        cholesky_in_place(
            hessian.as_mut(),
            Default::default(),
            Par::Seq,
            stack,
            Default::default(),
        )
        .ok()?;
        let direction = MatMut::from_column_major_slice_mut(&mut self.direction[..order], order, 1);
        solve_in_place(hessian.as_ref(), direction, Par::Seq, stack);
        Some(damping)
    }

    /// Moves the multipliers along the direction while the dual rises, and z with them.
    fn advance(
        &mut self,
        problem: Polyhedral,
        damping: f64,
        tolerance: f64,
        z: &mut [f64],
        tiles: &mut Tiles,
    ) -> bool {
        let rows = problem.rows;
        // In units of the direction's length no product overflows, and Newton's step is `length`.
        let direction = &mut self.direction[..self.working.len()];
        let length = norm(direction);
        direction.iter_mut().chain(&mut self.pull).for_each(|entry| *entry /= length);
        for (j, (push, pull)) in self.push.iter_mut().zip(&self.pull).enumerate() {
            *push = problem.weights.step(j) * pull;
        }
        let room = |(&i, &change): (&usize, &f64)| {
            if change < 0.0 && !rows.is_equation(i) {
                self.multipliers[i] / -change
            } else {
                f64::MAX
            }
        };
        let limit = self.working.iter().zip(&*direction).map(room).fold(f64::MAX, f64::min);

        // The excess that Newton's step leaves counts only if it is more than rounding.
        let left_over = if damping * length > 0.25 * tolerance { damping * length } else { 0.0 };
        let [curvature, coarseness] =
            sums([&self.pull, &self.derivative, &self.shifted], |[w, d, u]| {
                [w * w * d, if d > 0.0 { (w * u).abs() } else { 0.0 }]
            });
        let slope = curvature * length + left_over;
        let step =
            if slope <= 16.0 * f64::EPSILON * coarseness && left_over == 0.0 && length <= limit {
                // z has finer digits than the shifted input.
                for (index, z) in z.chunks_mut(TILE).enumerate() {
                    let moves =
                        self.pull[index * TILE..].iter().zip(&self.derivative[index * TILE..]);
                    z.iter_mut().zip(moves).for_each(|(z, (w, d))| *z -= length * w * d);
                    problem.separable.clamp(index * TILE, z);
                }
                length
            } else {
                let Some(step) = self.search(problem, slope, length, limit, z, tiles) else {
                    return false;
                };
                z.copy_from_slice(&self.trial);
                step
            };
        add_scaled(&mut self.shifted, -step, &self.push);
        for (&i, &change) in self.working.iter().zip(&self.direction) {
            let multiplier = &mut self.multipliers[i];
            let is_spent = change < 0.0 && !rows.is_equation(i) && *multiplier / -change <= step;
            *multiplier = if is_spent { 0.0 } else { *multiplier + step * change };
        }
        true
    }

    /// The step, up to `limit`, at which the dual's slope has fallen from `slope` to about 0.
    fn search(
        &mut self,
        problem: Polyhedral,
        slope: f64,
        first: f64,
        limit: f64,
        z: &[f64],
        tiles: &mut Tiles,
    ) -> Option<f64> {
        let (mut bracket, mut at, mut boldness) = (Bracket::new(), first.min(limit), 4.0);
        bracket.record(Trial { at: 0.0, excess: slope });
        for _ in 0..MAX_TRIALS {
            self.evaluate(problem, at, tiles);
            let [change, curvature] = vectorized(
                #[inline(always)]
                || {
                    sums([&self.pull, &self.trial, z, &self.derivative], |[w, new, old, d]| {
                        [w * (new - old), w * w * d]
                    })
                },
            );
            let excess = Some(slope + change).filter(|excess| !excess.is_nan())?;
            if excess.abs() <= 0.01 * slope || (at == limit && excess > 0.0) {
                return Some(at).filter(|&at| at < f64::MAX);
            }
            bracket.record(Trial { at, excess });
            let mut guess = at + excess / curvature;
            if !bracket.is_closed() {
                guess = guess.min(boldness * at);
                boldness *= 4.0;
            }
            match bracket.next(guess) {
                Some(next) => at = next.min(limit),
                None => return Some(at),
            }
        }
        None
    }

    /// Sets `trial` and `derivative` for a step of this length.
    fn evaluate(&mut self, problem: Polyhedral, step: f64, tiles: &mut Tiles) {
        let Polyhedral { separable, weights, .. } = problem;
        vectorized(
            #[inline(always)]
            || {
                self.trial.copy_from_slice(&self.shifted);
                add_scaled(&mut self.trial, -step, &self.push);
                for (index, z) in self.trial.chunks_mut(TILE).enumerate() {
                    separable.prox(weights, index * TILE, z, tiles);
                    separable.derivative(
                        weights,
                        index * TILE,
                        z,
                        &mut self.derivative[index * TILE..],
                    );
                }
            },
        );
    }
}

fn length_in(weights: Weights, x: &[f64]) -> f64 {
    weights.steps.map_or_else(|| norm(x), |steps| norm_in(steps, x.iter().copied()))
}
