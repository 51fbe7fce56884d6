//! The prox under several linear constraints: by the factors of an affine set, or by a program.

use std::time::Instant;

use super::program::{Polyhedral, ProxProgram};
use super::region::Region;
use crate::error::Result;
use crate::memory::zeros;
use crate::penalty::sum::separable::{Separable, Tiles};
use crate::penalty::sum::{ROUNDING, Weights};
use crate::qp::Outcome;

/// The share of a row's terms that counts as no distance from it.
const TOLERANCE: f64 = 1e-14;
/// Each repeat of a solve gains 15 digits, and these many span the range of `f64`.
const REPEATS: usize = 42;
/// Rows that disagree by this share of their terms do not do so by rounding.
const APART: f64 = 1e-12;

/// The warm starts and the working memory.
pub(in crate::penalty::sum) struct RowSolver {
    program: ProxProgram,
    input: Vec<f64>,
    /// For an affine set: its block's entries, the rows' excesses, and a spare.
    vectors: [Vec<f64>; 3],
}

impl RowSolver {
    pub fn new(region: &Region, separable: &Separable) -> Result<Self> {
        let count = region.rows.count();
        let lengths =
            region.flat.as_ref().map_or([0; 3], |(_, block)| [block.buffer_len(), count, count]);
        let [a, b, c] = lengths.map(zeros);
        let program = ProxProgram::new(region, separable.terms.len())?;
        Ok(Self { program, input: zeros(region.units.len())?, vectors: [a?, b?, c?] })
    }

    pub fn reset(&mut self) {
        self.program.reset();
    }

    pub fn prox(
        &mut self,
        (region, separable): (&Region, &Separable),
        weights: Weights,
        z: &mut [f64],
        (tiles, deadline): (&mut Tiles, Option<Instant>),
    ) -> bool {
        weights.steps.is_none() && self.project_on_flat(region, z)
            || self.solve(Polyhedral { region, separable, weights, deadline }, z, tiles)
                == Ok(Some(true))
    }

    /// Goes to the nearest point in the region's own units, which no choice of units can spoil.
    pub fn project(
        &mut self,
        parts: (&Region, &Separable),
        z: &mut [f64],
        means: (&mut Tiles, Option<Instant>),
    ) -> bool {
        self.solve_in_own_units(parts, z, means) == Ok(Some(true))
    }

    /// Whether it is sure that no point meets the rows and the bounds. `None` at the deadline.
    pub fn is_empty(
        &mut self,
        parts @ (region, _): (&Region, &Separable),
        means: (&mut Tiles, Option<Instant>),
    ) -> Result<Option<bool>> {
        if region.flat.is_some() {
            return Ok(Some(false));
        }
        let mut z = zeros(region.units.len())?;
        let is_inside = self.solve_in_own_units(parts, &mut z, means)?;
        Ok(is_inside.map(|is_inside| !is_inside && !region.contains(&z, APART)))
    }

    fn solve_in_own_units(
        &mut self,
        (region, separable): (&Region, &Separable),
        z: &mut [f64],
        (tiles, deadline): (&mut Tiles, Option<Instant>),
    ) -> Result<Option<bool>> {
        let steps: Vec<f64> = region.units.iter().map(|unit| unit * unit).collect();
        let weights = Weights { steps: Some(&steps), ..Weights::ZERO };
        self.reset();
        let is_inside = self.solve(Polyhedral { region, separable, weights, deadline }, z, tiles);
        self.reset();
        is_inside
    }

    /// Returns whether the result meets the rows, or `None` if there is none.
    fn solve(
        &mut self,
        problem: Polyhedral,
        z: &mut [f64],
        tiles: &mut Tiles,
    ) -> Result<Option<bool>> {
        /// So many repeats that find the rows inconsistent settle it.
        const DOUBTS: usize = 2;
        if !z.iter().all(|entry| entry.is_finite()) {
            return Ok(None);
        }
        self.input.copy_from_slice(z);
        // The prox without the rows is the answer if it meets them, and else a start.
        problem.separable.prox(problem.weights, 0, z, tiles);
        let mut doubts = 0;
        for repeat in 0..REPEATS {
            if problem.region.contains(z, if doubts > 0 { ROUNDING } else { TOLERANCE })
                || doubts > DOUBTS
            {
                break;
            }
            match self.program.solve(problem, &self.input, z, repeat > 0)? {
                Outcome::Solved => {}
                Outcome::Inconsistent => doubts += 1,
                Outcome::Refused(_) => return Ok(None),
            }
        }
        Ok(Some(problem.region.contains(z, ROUNDING)))
    }

    /// Returns false, with z unchanged, unless the factors of an affine set give the answer.
    fn project_on_flat(&mut self, region: &Region, z: &mut [f64]) -> bool {
        let Some((flat, block)) = &region.flat else { return false };
        let (input, [gathered, excesses, spare]) = (&mut self.input, &mut self.vectors);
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
}
