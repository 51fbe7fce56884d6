//! The ratio test: which rows a move along an edge crosses, and which one ends it.
//!
//! A move goes on through hinges for as long as the cost falls (Barrodale and Roberts, 1973). Most moves
//! are short, so only the rows that cut a ball around an earlier vertex are tried while they stay in it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::draft::Kind;
use super::program::Program;
use crate::error::Result;
use crate::kernels::{add_scaled, distance, dot};
use crate::memory::{copy_of, reserve, room};

/// A row that changes by less than this along an edge of length 1 is parallel to it but for rounding.
const PARALLEL: f64 = 1e-10;
/// A row that rounding has put on the wrong side counts as this share of a perturbation away, so that the
/// steepest of such rows ends the move.
const LEAST_ROOM: f64 = 1e-3;
/// A ball that lasts for fewer moves than the first is not worth drawing, so the next has twice the rows.
/// After the second it gets half.
const LIFE: [usize; 2] = [8, 64];

/// Where a row's value is.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Side {
    Below,
    InBasis,
    Above,
}

/// A move from z along a `direction` of length 1, on which the cost with these `weights` falls at the
/// rate `descent`.
#[derive(Clone, Copy)]
pub(super) struct Ray<'a> {
    pub(super) z: &'a [f64],
    pub(super) direction: &'a [f64],
    pub(super) weights: [f64; 2],
    pub(super) descent: f64,
}

pub(super) struct Stop {
    pub(super) row: usize,
    pub(super) crossed: Vec<usize>,
    length: f64,
}

#[derive(Default)]
pub(super) struct Breakpoints {
    center: Vec<f64>,
    radius: f64,
    /// The moves that the ball has left.
    life: usize,
    /// The rows that cut it, their values, and their rates along the last ray.
    near: Vec<usize>,
    values: Vec<f64>,
    rates: Vec<f64>,
}

impl Breakpoints {
    /// Makes the move, unless no row ends it.
    pub(super) fn stop(
        &mut self,
        program: &Program,
        sides: &[Side],
        ray: Ray,
    ) -> Result<Option<Stop>> {
        if self.life == 0 {
            self.draw(program, ray.z, (self.near.len() / 2).max(2 * ray.z.len()))?;
        }
        loop {
            let (stop, mut end) = (self.stop_among_near(program, sides, ray)?, ray.z.to_vec());
            if let Some(stop) = stop {
                add_scaled(&mut end, stop.length, ray.direction);
                if distance(&end, &self.center) <= self.radius {
                    add_scaled(&mut self.values, stop.length, &self.rates);
                    self.life -= 1;
                    return Ok(Some(stop));
                }
            }
            if self.radius == f64::INFINITY {
                return Ok(None);
            }
            let is_young = LIFE[1] - self.life < LIFE[0];
            self.draw(program, ray.z, self.near.len() * if is_young { 2 } else { 1 })?;
        }
    }

    fn draw(&mut self, program: &Program, center: &[f64], count: usize) -> Result<()> {
        let values = room(&mut self.values, program.num_rows())?;
        program.products(0..values.len(), center, values);
        values.iter_mut().zip(&program.rows).for_each(|(value, row)| *value += row.moved);
        let mut gaps = copy_of(values)?;
        self.radius = match count < gaps.len() {
            true => gaps.select_nth_unstable_by(count, |a, b| a.abs().total_cmp(&b.abs())).1.abs(),
            false => f64::INFINITY,
        };
        let is_near = |value: &f64| value.abs().total_cmp(&self.radius).is_le();
        self.near = (0..values.len()).filter(|&k| is_near(&values[k])).collect();
        self.values.retain(is_near);
        (self.center, self.life) = (center.to_vec(), LIFE[1]);
        Ok(())
    }

    fn stop_among_near(
        &mut self,
        program: &Program,
        sides: &[Side],
        Ray { direction, weights, mut descent, .. }: Ray,
    ) -> Result<Option<Stop>> {
        let (rates, mut ahead) = (room(&mut self.rates, self.near.len())?, Vec::new());
        program.products(self.near.iter().copied(), direction, rates);
        reserve(&mut ahead, rates.len())?;
        for (at, (&k, &rate)) in self.near.iter().zip(&*rates).enumerate() {
            let is_ahead = match sides[k] {
                Side::InBasis => false,
                _ if program.rows[k].kind == Kind::Equation => true,
                side => (rate > 0.0) == (side == Side::Below),
            };
            if is_ahead && rate.abs() > PARALLEL {
                let gap = (-self.values[at] * rate.signum()).max(LEAST_ROOM * program.nudge);
                // Positive numbers are in the order of their bits.
                ahead.push(Reverse(((gap / rate.abs()).to_bits(), at)));
            }
        }
        let (mut ahead, mut crossed) = (BinaryHeap::from(ahead), Vec::new());
        while let Some(Reverse((length, at))) = ahead.pop() {
            let row = self.near[at];
            descent -= match program.rows[row].kind {
                Kind::Hinge(costs) => dot(&weights, &costs) * rates[at].abs(),
                Kind::Inequality | Kind::Equation => f64::INFINITY,
            };
            if descent <= 0.0 {
                return Ok(Some(Stop { row, crossed, length: f64::from_bits(length) }));
            }
            crossed.push(row);
        }
        Ok(None)
    }
}
