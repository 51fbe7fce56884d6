//! The prox of coordinate-wise terms under several linear constraints, by Newton's method.
//!
//! With multipliers μ for the rows of A, the answer is z(μ) = prox(v − SAᵀμ). The dual is concave
//! and piecewise quadratic, with the gradient Az − b and the Hessian −ADAᵀ, where D is the prox's
//! derivative times the steps S.
//!
//! Far from the set that Hessian is often singular: the damped direction then runs
//! along its null space, and the line search stops where another variable comes free.

use std::time::Instant;

use super::normal::{BLOCKING_GAIN, MAX_ORDER, NormalEquations};
use super::region::Region;
use crate::deadline::{BRIEF_WORK, has_passed};
use crate::error::Result;
use crate::kernels::{TILE, add_scaled, norm, sums, vectorized};
use crate::memory;
use crate::penalty::LinearRows;
use crate::penalty::sum::bracket::{Bracket, MAX_TRIALS, Sample};
use crate::penalty::sum::separable::{Separable, Tiles};
use crate::penalty::sum::{ACCURACY, Weights, norm_in};

/// The share of a row's terms that counts as no distance from it.
pub(super) const TOLERANCE: f64 = 1e-14;

/// The interior-point method costs about as much as this many of the cheapest steps, and as this
/// many dense products of the rows with themselves. A solve is given up past that work.
const RIVAL_PASSES: f64 = 60.0;
const RIVAL_PRODUCTS: f64 = 20.0;
/// The work that is always allowed, and the steps that the allowance must suffice for.
const LEAST_BUDGET: f64 = 1e6;
const FEWEST_STEPS: f64 = 10.0;

/// The problem that is solved.
#[derive(Clone, Copy)]
pub(super) struct Polyhedral<'p> {
    pub region: &'p Region,
    pub separable: &'p Separable,
    pub weights: Weights<'p>,
    pub deadline: Option<Instant>,
}

/// The method's warm start and working memory. Each row counts as divided by its length.
pub(super) struct DualNewton {
    lengths: Vec<f64>,
    /// The excess that counts as none.
    tolerances: Vec<f64>,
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
    /// The pull times the steps.
    push: Vec<f64>,
    system: NormalEquations,
    /// The work that this solve has left, in multiply-adds.
    budget: f64,
}

impl DualNewton {
    pub fn new(region: &Region) -> Result<Self> {
        let (count, len) = (region.rows.count(), region.units.len());
        Ok(Self {
            lengths: memory::filled(1.0, count)?,
            tolerances: memory::zeros(count)?,
            multipliers: memory::zeros(count)?,
            excess: memory::zeros(count)?,
            working: memory::filled(0, count)?,
            direction: memory::zeros(count.min(MAX_ORDER))?,
            input: memory::zeros(len)?,
            shifted: memory::zeros(len)?,
            pull: memory::zeros(len)?,
            derivative: memory::zeros(len)?,
            trial: memory::zeros(len)?,
            push: memory::zeros(len)?,
            system: NormalEquations::new(count, len)?,
            budget: 0.0,
        })
    }

    /// Takes these multipliers of the rows as its warm start.
    pub fn adopt(&mut self, multipliers: &[f64]) {
        self.multipliers.copy_from_slice(multipliers);
        self.lengths.fill(1.0);
    }

    pub fn reset(&mut self) {
        self.multipliers.fill(0.0);
    }

    /// Returns false, with z unchanged, if it cannot confirm the optimality conditions.
    pub fn prox(&mut self, problem: Polyhedral, z: &mut [f64], tiles: &mut Tiles) -> bool {
        let rows = &problem.region.rows;
        self.input.copy_from_slice(z);
        self.normalize(rows, problem.weights);
        let size = rows.matrix.size() as f64;
        let side = (rows.count().min(z.len()) as f64).min(size / rows.count() as f64);
        self.budget = LEAST_BUDGET
            + RIVAL_PASSES * self.pass_work(rows)
            + RIVAL_PRODUCTS * size * side / BLOCKING_GAIN;
        let has_warm_start = self.multipliers.iter().any(|&multiplier| multiplier != 0.0);
        for is_warm in [true, false].into_iter().skip(usize::from(!has_warm_start)) {
            if self.solve(problem, z, tiles) && self.has_kept_track(problem, z, is_warm) {
                return true;
            }
            self.reset();
        }
        z.copy_from_slice(&self.input);
        false
    }

    /// The work of a step, but for its system.
    fn pass_work(&self, rows: &LinearRows) -> f64 {
        (2 * rows.matrix.size() + 30 * (self.input.len() + rows.count())) as f64
    }

    fn normalize(&mut self, rows: &LinearRows, weights: Weights) {
        for (k, length) in self.lengths.iter_mut().enumerate() {
            let new = match weights.steps {
                Some(steps) => rows.matrix.sums(k, steps, |a, step| [a * a * step])[0].sqrt(),
                None => norm(rows.row(k).1),
            };
            let new = new.max(f64::MIN_POSITIVE.sqrt());
            self.multipliers[k] *= new / std::mem::replace(length, new);
        }
    }

    /// Sets `trial` to v − SAᵀμ.
    fn shift(&mut self, Polyhedral { region, weights, .. }: Polyhedral) {
        self.trial.fill(0.0);
        for (k, &multiplier) in self.multipliers.iter().enumerate().filter(|(_, m)| **m != 0.0) {
            region.rows.add_row(k, multiplier / self.lengths[k], &mut self.trial);
        }
        for (j, (to, v)) in self.trial.iter_mut().zip(&self.input).enumerate() {
            *to = v - weights.step(j) * *to;
        }
    }

    fn solve(&mut self, problem: Polyhedral, z: &mut [f64], tiles: &mut Tiles) -> bool {
        let (rows, budget) = (&problem.region.rows, self.budget);
        self.shift(problem);
        self.shifted.copy_from_slice(&self.trial);
        self.push.fill(0.0);
        self.evaluate(problem, 0.0, tiles);
        z.copy_from_slice(&self.trial);
        for _ in 0..100 + 20 * rows.count().min(z.len()) {
            self.budget -= self.pass_work(rows);
            let is_late = budget - self.budget > BRIEF_WORK && has_passed(problem.deadline);
            if is_late || !norm(z).is_finite() {
                break;
            }
            problem.region.measure(z, TOLERANCE, |k, both| {
                [self.excess[k], self.tolerances[k]] = both.map(|gap| gap / self.lengths[k]);
            });
            if !self.choose_rows(rows) {
                return true;
            }
            let Some(damping) = self.find_direction(rows, budget / FEWEST_STEPS) else { break };
            if !self.advance(problem, damping, z, tiles) {
                break;
            }
        }
        false
    }

    /// Whether `shifted` is still v − Aᵀμ, which is the last of the optimality conditions.
    fn has_kept_track(&mut self, problem: Polyhedral, z: &[f64], is_warm: bool) -> bool {
        self.shift(problem);
        let length = |x: &[f64]| length_in(problem.weights, x);
        add_scaled(&mut self.trial, -1.0, &self.shifted);
        let size = length(&self.input).max(length(&self.shifted)).max(length(z));
        let (allowed, rounding) = (0.1 * ACCURACY * size, f64::EPSILON * norm(&self.multipliers));
        // Nearly parallel rows need large multipliers, but a warm start may only have inherited them.
        if !allowed.is_finite() {
            false
        } else if is_warm {
            length(&self.trial).max(rounding) <= allowed
        } else {
            length(&self.trial) <= allowed + 16.0 * rounding
        }
    }

    /// Takes the rows that must hold as equations, and the most broken of the others.
    ///
    /// Returns false if every row holds as it should.
    fn choose_rows(&mut self, rows: &LinearRows) -> bool {
        let (excess, tolerances, all) = (&self.excess, &self.tolerances, 0..rows.count());
        let is_held = |i: usize| rows.is_equation(i) || self.multipliers[i] > 0.0;
        self.working.clear();
        self.working.extend(all.clone().filter(|&i| is_held(i)));
        let held = self.working.len();
        self.working.extend(all.filter(|&i| !is_held(i) && excess[i] > tolerances[i]));
        self.working[held..].sort_unstable_by(|&i, &k| excess[k].total_cmp(&excess[i]));
        // More rows than free variables would only make the Hessian singular.
        let free = self.derivative.iter().filter(|&&entry| entry > 0.0).count();
        self.working.truncate(free.min(MAX_ORDER).max(held + 1));
        !self.working.iter().all(|&i| excess[i].abs() <= tolerances[i])
    }

    /// Sets `direction` and `pull`, and gives the damping, unless a system takes more work than `most`.
    fn find_direction(&mut self, rows: &LinearRows, most: f64) -> Option<f64> {
        loop {
            let work = self.system.choose(self.working.len(), &self.derivative)?;
            self.budget -= work;
            if work > most || self.budget < 0.0 {
                return None;
            }
            let direction = &mut self.direction[..self.working.len()];
            direction.iter_mut().zip(&self.working).for_each(|(to, &k)| *to = self.excess[k]);
            let damping = self.system.solve((rows, &self.lengths), &self.working, direction)?;
            let (before, mut direction) = (self.working.len(), self.direction.iter());
            self.working.retain(|&i| {
                let is_falling = direction.next().is_some_and(|&change| change < 0.0);
                rows.is_equation(i) || self.multipliers[i] > 0.0 || !is_falling
            });
            if self.working.len() == before {
                self.pull.fill(0.0);
                for (&k, &change) in self.working.iter().zip(&self.direction) {
                    rows.add_row(k, change / self.lengths[k], &mut self.pull);
                }
                return Some(damping);
            }
        }
    }

    /// Moves the multipliers along the direction while the dual rises, and z with them.
    fn advance(
        &mut self,
        problem: Polyhedral,
        damping: f64,
        z: &mut [f64],
        tiles: &mut Tiles,
    ) -> bool {
        let rows = &problem.region.rows;
        let tolerance = self.working.iter().fold(0.0, |most, &k| self.tolerances[k].max(most));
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
        bracket.record(Sample { at: 0.0, excess: slope });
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
            bracket.record(Sample { at, excess });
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
