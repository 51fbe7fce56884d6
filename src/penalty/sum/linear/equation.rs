//! The exact prox of coordinate-wise terms under one linear equation or inequality.
//!
//! With the multiplier μ of aᵀz = b, the answer is z(μ) = prox(v − μSa), where S holds the
//! steps. The excess aᵀz(μ) − b is
//! piecewise linear and decreasing, so Newton's method ends on the root once it finds its piece.

use crate::error::Result;
use crate::kernels::{Compensated, TILE, map_into, sums, vectorized};
use crate::memory;
use crate::penalty::operators::Linear;
use crate::penalty::sum::bracket::{Bracket, MAX_TRIALS, Sample};
use crate::penalty::sum::separable::{Column, Separable, Tiles, clamp};
use crate::penalty::sum::{ROUNDING, Weights};
use crate::penalty::{Block, LinearRows, Numbers};

/// The relative excess below which one Newton step on z itself finishes the search.
const CLOSE: f64 = ROUNDING / 4.0;

/// Each round gains 15 digits, and these many span the range of `f64`.
const MAX_ROUNDS: usize = 42;

pub(in crate::penalty::sum) struct Equation {
    pub normal: Column,
    pub level: f64,
    pub is_equation: bool,
}

/// Working memory for [`Equation::prox`].
pub(in crate::penalty::sum) struct Buffers {
    input: Vec<f64>,
    derivative: Vec<f64>,
}

impl Buffers {
    pub fn new(len: usize) -> Result<Self> {
        Ok(Self { input: memory::zeros(len)?, derivative: memory::zeros(len)? })
    }
}

/// aᵀz − b, the size of its summands, and how fast it falls as μ grows.
struct Balance {
    excess: f64,
    size: f64,
    slope: f64,
}

impl Equation {
    /// `linear` on `block`, out of `len` variables.
    pub fn new(linear: &Linear, block: &Block, len: usize) -> Result<Self> {
        let mut normal = Numbers::from(0.0);
        normal.merge(len, block, &linear.normal, |_, entry| entry)?;
        let Linear { level, is_equation, .. } = *linear;
        Ok(Self { normal: Column::new(&normal, len)?, level, is_equation })
    }

    /// The only row of `rows`.
    pub fn from_row(rows: &LinearRows, len: usize) -> Result<Self> {
        let mut normal = memory::zeros(len)?;
        rows.add_row(0, 1.0, &mut normal);
        Ok(Self {
            normal: Column::varying(normal),
            level: rows.level(0),
            is_equation: rows.is_equation(0),
        })
    }

    /// Whether `x` meets it to within this share of its terms.
    pub fn holds(&self, x: &[f64], share: f64) -> bool {
        let (mut excess, mut size) = (Compensated::default(), self.level.abs());
        excess.add(-self.level);
        for (index, x) in x.chunks(TILE).enumerate() {
            let normal = self.normal.tile(index * TILE, x.len());
            let parts = sums([normal, x], |[a, x]| [a * x, (a * x).abs()]);
            excess.add(parts[0]);
            size += parts[1];
        }
        let excess = if self.is_equation { excess.total().abs() } else { excess.total() };
        excess <= share * size + f64::MIN_POSITIVE
    }

    /// Whether some point within the bounds satisfies it.
    pub fn is_feasible(&self, separable: &Separable, len: usize) -> bool {
        let reaches = |sign: f64| {
            let (mut least, mut size) = (Compensated::default(), self.level.abs());
            for j in (0..len).filter(|&j| self.normal.at(j) != 0.0) {
                let a = sign * self.normal.at(j);
                let term = a * if a > 0.0 { separable.lower.at(j) } else { separable.upper.at(j) };
                least.add(term);
                size += term.abs();
            }
            least.total() - sign * self.level <= 0.5 * CLOSE * size
        };
        reaches(1.0) && (!self.is_equation || reaches(-1.0))
    }

    /// Whether it holds as an equation at the result z, whose entries `z` gives.
    pub fn is_active(&self, z: impl Iterator<Item = f64>) -> bool {
        self.is_equation || {
            let terms = z.enumerate().map(|(j, z)| self.normal.at(j) * z);
            let (sum, size) = terms.fold((0.0, 0.0), |(sum, size), t| (sum + t, size + t.abs()));
            self.level - sum <= ROUNDING * size
        }
    }

    /// Starts from `multiplier`, and leaves the new one there.
    pub fn prox(
        &self,
        separable: &Separable,
        weights: Weights,
        z: &mut [f64],
        multiplier: &mut f64,
        (tiles, buffers): (&mut Tiles, &mut Buffers),
    ) -> bool {
        let (input, derivative) =
            (&mut buffers.input[..z.len()], &mut buffers.derivative[..z.len()]);
        let mut search = Search { equation: self, separable, weights, input, derivative, tiles };
        let mut outcome = search.run(z, multiplier, self.is_equation);
        // What is left after an interpolation is rounding from a larger scale: project it away.
        search.weights = weights.only_sets();
        for _ in 0..MAX_ROUNDS {
            if outcome != Outcome::Interpolated {
                break;
            }
            outcome = search.run(z, &mut 0.0, true);
        }
        if outcome == Outcome::Failed {
            *multiplier = 0.0;
        }
        outcome == Outcome::Solved
    }
}

#[derive(PartialEq)]
enum Outcome {
    Solved,
    Interpolated,
    Failed,
}

struct Search<'s> {
    equation: &'s Equation,
    separable: &'s Separable,
    weights: Weights<'s>,
    input: &'s mut [f64],
    derivative: &'s mut [f64],
    tiles: &'s mut Tiles,
}

impl Search<'_> {
    fn run(&mut self, z: &mut [f64], multiplier: &mut f64, is_equation: bool) -> Outcome {
        self.input.copy_from_slice(z);
        let (mut bracket, mut boldness) = (Bracket::new(), 1.0_f64);
        for _ in 0..MAX_TRIALS {
            let at = *multiplier;
            let Balance { excess, size, slope } = self.evaluate(at, z);
            if excess.is_nan() {
                break;
            }
            let is_slack = !is_equation && at == 0.0 && excess <= 0.0;
            if is_slack || (excess.abs() <= CLOSE * size && size.is_finite()) {
                if !is_slack && excess.abs() > f64::EPSILON * size && slope > 0.0 {
                    self.correct(excess / slope, z);
                }
                return Outcome::Solved;
            }
            bracket.record(Sample { at, excess });
            let mut guess = at + excess / slope;
            if slope == 0.0 && !bracket.is_closed() {
                guess = at + (boldness * self.reach(at, excess, z)).copysign(excess);
                boldness = (2.0 * boldness).powi(2);
            }
            if guess == at {
                guess = if excess > 0.0 { at.next_up() } else { at.next_down() };
            }
            // Trying 0 itself keeps the exact zeros of an input that is feasible already.
            if slope > 0.0 && guess.abs() * slope <= CLOSE * size && bracket.contains(0.0) {
                guess = 0.0;
            }
            if !is_equation && excess < 0.0 && !bracket.is_closed() {
                guess = guess.max(0.0);
            }
            match bracket.next(guess) {
                Some(next) => *multiplier = if is_equation { next } else { next.max(0.0) },
                None if bracket.is_closed() => return self.interpolate(&bracket, z),
                None => break,
            }
        }
        Outcome::Failed
    }

    /// Sets z to z(μ), and `derivative` to the prox's derivative there.
    fn evaluate(&mut self, multiplier: f64, z: &mut [f64]) -> Balance {
        let (mut excess, mut size, mut slope) = (Compensated::default(), 0.0, 0.0);
        excess.add(-self.equation.level);
        vectorized(
            #[inline(always)]
            || {
                let tiles = z.chunks_mut(TILE).zip(self.derivative.chunks_mut(TILE));
                for (index, (z, derivative)) in tiles.enumerate() {
                    let start = index * TILE;
                    let normal = self.equation.normal.tile(start, z.len());
                    let input = &self.input[start..];
                    match self.weights.steps_on(start, z.len()) {
                        None => map_into(z, [input, normal], |[v, a]| v - multiplier * a),
                        Some(steps) => {
                            map_into(z, [input, normal, steps], |[v, a, s]| v - multiplier * a * s);
                        }
                    }
                    self.separable.prox(self.weights, start, z, self.tiles);
                    self.separable.derivative(self.weights, start, z, derivative);
                    let parts = sums([normal, z, derivative], |[a, z, d]| {
                        [a * z, (a * z).abs(), a * a * d]
                    });
                    excess.add(parts[0]);
                    size += parts[1];
                    slope += parts[2];
                }
            },
        );
        Balance { excess: excess.total(), size: size + self.equation.level.abs(), slope }
    }

    /// Adds `shift` to μ by moving z itself, which has finer digits than v − μa.
    fn correct(&self, shift: f64, z: &mut [f64]) {
        vectorized(
            #[inline(always)]
            || {
                for (index, z) in z.chunks_mut(TILE).enumerate() {
                    let start = index * TILE;
                    let normal = self.equation.normal.tile(start, z.len());
                    for ((z, d), a) in z.iter_mut().zip(&self.derivative[start..]).zip(normal) {
                        *z -= shift * a * d;
                    }
                    self.separable.clamp(start, z);
                }
            },
        );
    }

    /// The change of μ on whose scale to leave a flat piece: about what undoes the prox's move.
    fn reach(&self, multiplier: f64, excess: f64, z: &[f64]) -> f64 {
        let (normal, weights) = (&self.equation.normal, self.weights);
        let moved = |j: usize| self.input[j] - multiplier * normal.at(j) * weights.step(j) - z[j];
        let Some(steps) = weights.steps else {
            return (0..z.len()).fold(0.0, |reach, j| moved(j).abs().max(reach)) + excess.abs();
        };
        let (reach, slope) = (0..z.len()).fold((0.0_f64, 0.0_f64), |(reach, slope), j| {
            let a = normal.at(j);
            (reach.max((a * moved(j)).abs()), slope.max(a * a * steps[j]))
        });
        (reach + excess.abs()) / slope
    }

    /// The root lies between two neighbouring numbers, so mix their two answers.
    fn interpolate(&mut self, bracket: &Bracket, z: &mut [f64]) -> Outcome {
        let (mut near, mut far) = (bracket.left, bracket.right);
        if near.excess.abs() > far.excess.abs() {
            (near, far) = (far, near);
        }
        self.evaluate(far.at, z);
        let share = near.excess / (near.excess - far.excess);
        for (index, (z, near_z)) in z.chunks_mut(TILE).zip(self.input.chunks_mut(TILE)).enumerate()
        {
            let normal = self.equation.normal.tile(index * TILE, z.len());
            for (j, (v, a)) in near_z.iter_mut().zip(normal).enumerate() {
                *v -= near.at * a * self.weights.step(index * TILE + j);
            }
            self.separable.prox(self.weights, index * TILE, near_z, self.tiles);
            for (z, &near) in z.iter_mut().zip(&*near_z) {
                *z = clamp(near + share * (*z - near), near.min(*z), near.max(*z));
            }
        }
        Outcome::Interpolated
    }
}
