//! The prox under several linear constraints, by the cheapest method that reaches it.
//!
//! Newton's method on the multipliers goes first, for as much work as the interior-point method
//! would take. That one then takes over, and its cost hardly depends on how many rows bind.

use std::time::Instant;

use super::newton::{DualNewton, Polyhedral, TOLERANCE};
use super::region::Region;
use crate::error::Result;
use crate::interior::{Answer, Segment, SparseProgram};
use crate::memory::{copy_of, zeros};
use crate::penalty::sum::separable::{Separable, Tiles};
use crate::penalty::sum::{ROUNDING, Weights};

/// Each repeat of a projection gains 15 digits, and these many span the range of `f64`.
const REPEATS: usize = 42;

/// A least violation of this share of a row's terms is no rounding error: where it is known to
/// rounding itself, and where it is only known to the square of the second.
const APART: f64 = 1e-12;
const CLEARLY_APART: f64 = 1e-5;

/// The warm starts and the working memory.
pub(in crate::penalty::sum) struct RowSolver {
    newton: DualNewton,
    /// The interior-point method's last answer.
    last: Option<Vec<f64>>,
    /// For an affine set: the input, its block's entries, the rows' excesses, and a spare.
    vectors: [Vec<f64>; 4],
}

impl RowSolver {
    pub fn new(region: &Region) -> Result<Self> {
        let (len, count) = (region.units.len(), region.rows.count());
        let lengths = region
            .flat
            .as_ref()
            .map_or([0; 4], |(_, block)| [len, block.buffer_len(), count, count]);
        let [a, b, c, d] = lengths.map(zeros);
        Ok(Self { newton: DualNewton::new(region)?, last: None, vectors: [a?, b?, c?, d?] })
    }

    pub fn reset(&mut self) {
        self.newton.reset();
        self.last = None;
    }

    pub fn prox(
        &mut self,
        (region, separable): (&Region, &Separable),
        weights: Weights,
        z: &mut [f64],
        (tiles, deadline): (&mut Tiles, Option<Instant>),
    ) -> bool {
        let problem = Polyhedral { region, separable, weights, deadline };
        if weights.steps.is_none() && self.project_on_flat(region, z)
            || self.newton.prox(problem, z, tiles)
        {
            return true;
        }
        let Ok(Some(Answer { point, error, .. })) = self.solve_inside(problem, z) else {
            return false;
        };
        if error > TOLERANCE {
            self.reset();
            return false;
        }
        z.copy_from_slice(&point[..z.len()]);
        self.newton.adopt(&point[z.len()..]);
        self.last = Some(point);
        region.contains(z, ROUNDING) || self.project((region, separable), z, (tiles, deadline))
    }

    /// Goes to the nearest point in the region's own units, which no choice of units can spoil.
    pub fn project(
        &mut self,
        (region, separable): (&Region, &Separable),
        z: &mut [f64],
        (tiles, deadline): (&mut Tiles, Option<Instant>),
    ) -> bool {
        let steps: Vec<f64> = region.units.iter().map(|unit| unit * unit).collect();
        let weights = Weights { steps: Some(&steps), ..Weights::ZERO };
        let problem = Polyhedral { region, separable, weights, deadline };
        self.reset();
        let is_inside = self.newton.prox(problem, z, tiles)
            || self.solve_inside(problem, z).ok().flatten().is_some_and(|answer| {
                z.copy_from_slice(&answer.point[..z.len()]);
                region.contains(z, 10.0 * ROUNDING)
            });
        self.reset();
        is_inside
    }

    /// Whether it is sure that no point meets the rows and the bounds. `None` at the deadline.
    pub fn is_empty(
        &mut self,
        (region, separable): (&Region, &Separable),
        (tiles, deadline): (&mut Tiles, Option<Instant>),
    ) -> Result<Option<bool>> {
        let (rows, len) = (&region.rows, region.units.len());
        let steps: Vec<f64> = region.units.iter().map(|unit| unit * unit).collect();
        let weights = Weights { steps: Some(&steps), ..Weights::ZERO };
        let problem = Polyhedral { region, separable, weights, deadline };
        if region.flat.is_some() || self.newton.prox(problem, &mut zeros(len)?, tiles) {
            return Ok(Some(false));
        }
        // The least sum of violations always exists, so this needs no certificate of its own.
        let mut program = SparseProgram::default();
        for (j, &unit) in region.units.iter().enumerate() {
            program.add_variable([unit, 0.0], [], separable.segments(Weights::ZERO, j, 0.0))?;
        }
        for k in 0..rows.count() {
            let charge = 1.0
                / rows
                    .entries_of(k)
                    .fold(0.0, |most: f64, (j, a)| most.max(a.abs() * region.units[j]));
            let range = [if rows.is_equation(k) { -charge } else { 0.0 }, charge];
            program.add_row(0.0, rows.entries_of(k), Segment::around(rows.level(k), range))?;
        }
        Ok(program.solve(None, deadline)?.map(|Answer { point, error, .. }| {
            let share = if error == 0.0 { APART } else { CLEARLY_APART };
            error <= share * share && !region.contains(&point[..len], share)
        }))
    }

    /// Returns false, with z unchanged, unless the factors of an affine set give the answer.
    fn project_on_flat(&mut self, region: &Region, z: &mut [f64]) -> bool {
        let Some((flat, block)) = &region.flat else { return false };
        let [input, gathered, excesses, spare] = &mut self.vectors;
        input.copy_from_slice(z);
        block.update(z, gathered, |x| flat.project(x, spare));
        for _ in 0..REPEATS {
            let mut is_inside = true;
            region.measure(z, TOLERANCE, |k, [excess, allowed]| {
                excesses[k] = excess;
                is_inside &= excess.abs() <= allowed;
            });
            if is_inside {
                return true;
            }
            block.update(z, gathered, |x| flat.correct(x, excesses, spare));
        }
        z.copy_from_slice(input);
        false
    }

    fn solve_inside(&self, problem: Polyhedral, input: &[f64]) -> Result<Option<Answer>> {
        let Polyhedral { region: Region { rows, .. }, separable, weights, deadline } = problem;
        if !input.iter().all(|v| v.is_finite()) {
            return Ok(None);
        }
        let mut program = SparseProgram::default();
        for (j, v) in input.iter().enumerate() {
            let (step, segments) =
                (weights.step(j), separable.segments(weights, j, -v / weights.step(j)));
            program.add_variable([step.sqrt(), 0.0], [(j, 1.0 / step)], segments)?;
        }
        for k in 0..rows.count() {
            let range = [if rows.is_equation(k) { f64::NEG_INFINITY } else { 0.0 }, f64::INFINITY];
            program.add_row(0.0, rows.entries_of(k), Segment::around(rows.level(k), range))?;
        }
        program.solve(self.last.as_deref().map(copy_of).transpose()?, deadline)
    }
}
