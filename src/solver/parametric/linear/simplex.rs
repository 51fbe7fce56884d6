//! The parametric simplex method (Gass and Saaty, 1955), which follows the minimiser of F₀ + t·F₁ as t
//! falls from ∞ to 0.
//!
//! At one vertex the multipliers are linear in t. Where the first of them leaves its range, its row leaves
//! the basis, and the edge that this frees is a piece of the front.

use std::time::Instant;

use super::basis::Basis;
use super::breakpoints::{Breakpoints, Ray, Side};
use super::draft::Kind;
use super::program::Program;
use crate::deadline::has_passed;
use crate::error::Result;
use crate::kernels::{distance, dot, norm};
use crate::memory::{copy_of, filled, push, zeros};
use crate::solver::parametric::polyline::{Corner, Polyline};

/// The error of a solution with the basis, over the size of its terms.
const NOISE: f64 = 1e-13;
/// On the way to the first corner, t rises by this factor at a time.
const RAISE: f64 = 16.0;
/// A search with more pivots than this for each row, and no new corner, is taken to be going round in a circle.
const PIVOTS_EACH: usize = 10;
/// The corners may hold so many entries of x, which with their multipliers take about 200 MB.
const MAX_ENTRIES: usize = 8_000_000;

/// The row in this place of the basis leaves to this side. For each objective, the `slopes` are those of
/// the edge that it frees, for each unit of its length, and 0 where they are noise.
#[derive(Clone, Copy)]
struct Exit {
    place: usize,
    side: Side,
    slopes: [f64; 2],
}

struct Simplex<'a> {
    program: &'a Program,
    basis: Basis,
    sides: Vec<Side>,
    breakpoints: Breakpoints,
    /// For each objective, its slopes with those of the hinges that are above 0, and the size of its terms.
    gradients: [Vec<f64>; 2],
    sizes: [f64; 2],
    /// For each objective, the multipliers of the basis and their error along an edge of length 1.
    multipliers: [Vec<f64>; 2],
    noise: [f64; 2],
    /// Those since the last corner.
    pivots: usize,
    deadline: Option<Instant>,
}

/// The path, as far as it is within the objectives' limits and a little more. `rooms_at` tells how far below
/// those a point is. It is `None` where an objective has no minimum, or the pivots run out.
pub(in crate::solver::parametric) fn follow(
    program: &Program,
    mut rooms_at: impl FnMut(&[f64]) -> Result<[f64; 2]>,
    deadline: Option<Instant>,
) -> Result<Option<Polyline>> {
    let mut simplex = Simplex::new(program, deadline)?;
    let mut t = simplex.sizes[0] / simplex.sizes[1];
    let most = t / NOISE;
    while t.is_normal() && t < most && simplex.minimize([1.0, t])? {
        let rooms = rooms_at(&simplex.x_at(&simplex.vertex(|k| program.rows[k].offset)))?;
        let is_end = simplex.exits().all(|exit| exit.slopes[1] >= 0.0);
        if is_end || rooms[0] < 0.0 {
            return simplex.walk(t, is_end, rooms[1]);
        }
        t *= RAISE;
    }
    Ok(None)
}

impl<'a> Simplex<'a> {
    fn new(program: &'a Program, deadline: Option<Instant>) -> Result<Self> {
        let (count, all) = (program.num_rows(), program.rows.len());
        let mut simplex = Self {
            program,
            basis: Basis::of_pins((count..all).collect()),
            sides: filled(Side::Below, all)?,
            breakpoints: Breakpoints::default(),
            gradients: program.costs.clone(),
            sizes: [0, 1].map(|i| norm(&program.costs[i])),
            multipliers: Default::default(),
            noise: [0.0; 2],
            pivots: 0,
            deadline,
        };
        let mut products = zeros(count)?;
        program.products(0..count, &program.start, &mut products);
        for (k, (row, product)) in program.rows.iter().zip(products).enumerate() {
            if let Kind::Hinge(costs) = row.kind {
                simplex.sizes = [0, 1].map(|i| simplex.sizes[i] + costs[i]);
                if product + row.moved > 0.0 {
                    simplex.put(k, Side::Above);
                }
            }
        }
        simplex.sides[count..].fill(Side::InBasis);
        simplex.find_multipliers();
        Ok(simplex)
    }

    /// The primal simplex method, by the steepest edge. Returns whether it found a minimum.
    fn minimize(&mut self, weights: [f64; 2]) -> Result<bool> {
        loop {
            let slope = |exit: &Exit| dot(&weights, &exit.slopes);
            let noise =
                |exit: &Exit| [0, 1].map(|i| f64::from(exit.slopes[i] != 0.0) * self.noise[i]);
            let falling = self.exits().filter(|exit| slope(exit) < -dot(&weights, &noise(exit)));
            let Some(exit) = falling.min_by(|a, b| slope(a).total_cmp(&slope(b))) else {
                return Ok(true);
            };
            if !self.pivot(exit, weights, -slope(&exit))? {
                return Ok(false);
            }
        }
    }

    /// The corners from a minimiser for this t, until F₁ has risen by more than its `room`.
    fn walk(&mut self, mut t: f64, is_end: bool, room: f64) -> Result<Option<Polyline>> {
        let program = self.program;
        let mut path = Polyline { objectives: [0, 1], ..Polyline::default() };
        (0..program.num_rows()).try_for_each(|k| self.note(k, self.sides[k], &mut path))?;
        let mut z = self.vertex(|k| program.rows[k].offset);
        let mut last = self.corner(if is_end { [0.0, 1.0] } else { [1.0, t] }, &path);
        last.x = self.x_at(&z);
        while last.rises[1] <= room {
            let time = |exit: &Exit| -exit.slopes[0] / exit.slopes[1].max(0.0);
            let falling = self.exits().filter(|exit| exit.slopes[0] < 0.0);
            let exit = falling.max_by(|a, b| time(a).total_cmp(&time(b)));
            t = exit.as_ref().map_or(0.0, time).min(t);
            let mut first = Corner { rises: last.rises, ..self.corner([1.0, t], &path) };
            first.x = copy_of(&last.x)?;
            let Some(exit) = exit else {
                push(&mut path.corners, std::mem::replace(&mut last, first))?;
                break;
            };
            // All along the edge the row that leaves has its multiplier at the end of its range.
            let row = first.rows.swap_remove(exit.place).0;
            self.note(row, exit.side, &mut path)?;
            first.changes = path.changes.len();
            if path.corners.len() * z.len() > MAX_ENTRIES || !self.pivot(exit, [1.0, t], 0.0)? {
                return Ok(None);
            }
            let next = self.vertex(|k| program.rows[k].offset);
            let length = distance(&z, &next);
            if length > NOISE * norm(&z).max(program.nudge) {
                let change = length * exit.slopes[1].max(0.0);
                let rises = first.rises_towards(t, first.rises[1] + change, 1.0);
                let second = Corner { x: self.x_at(&next), rises, ..first.clone() };
                push(&mut path.corners, std::mem::replace(&mut last, second))?;
                push(&mut path.corners, first)?;
                (z, self.pivots) = (next, 0);
            }
        }
        push(&mut path.corners, last)?;
        Ok(Some(path))
    }

    /// Every way out of the vertex. The slope that way is the room that the multiplier has to the end of
    /// its range.
    fn exits(&self) -> impl Iterator<Item = Exit> {
        self.basis.rows.iter().enumerate().flat_map(move |(place, &k)| {
            let (own, length) =
                ([0, 1].map(|i| self.multipliers[i][place]), self.basis.edge_length(place));
            let exit = |side: Side, rooms: [f64; 2]| {
                let slope =
                    |i: usize| Some(rooms[i] / length).filter(|own| own.abs() > self.noise[i]);
                Some(Exit { place, side, slopes: [0, 1].map(|i| slope(i).unwrap_or(0.0)) })
            };
            let both = match self.program.rows[k].kind {
                Kind::Hinge(costs) => {
                    [exit(Side::Below, own), exit(Side::Above, [0, 1].map(|i| costs[i] - own[i]))]
                }
                Kind::Inequality => [exit(Side::Below, own), None],
                Kind::Equation => [None; 2],
            };
            both.into_iter().flatten()
        })
    }

    /// Moves along the exit's edge, on which the cost falls at the rate `descent`. Returns whether that
    /// ended at a vertex.
    fn pivot(&mut self, exit: Exit, weights: [f64; 2], descent: f64) -> Result<bool> {
        if self.pivots > PIVOTS_EACH * self.sides.len() || has_passed(self.deadline) {
            return Ok(false);
        }
        self.pivots += 1;
        let mut rises = vec![0.0; self.basis.rows.len()];
        let sign = if exit.side == Side::Above { 1.0 } else { -1.0 };
        rises[exit.place] = sign / self.basis.edge_length(exit.place);
        let (z, direction) =
            (&self.vertex(|k| self.program.rows[k].moved), &self.basis.solve(rises));
        let ray = Ray { z, direction, weights, descent };
        let Some(stop) = self.breakpoints.stop(self.program, &self.sides, ray)? else {
            return Ok(false);
        };
        for k in stop.crossed {
            self.put(k, if self.sides[k] == Side::Above { Side::Below } else { Side::Above });
        }
        self.put(self.basis.rows[exit.place], exit.side);
        self.put(stop.row, Side::InBasis);
        self.basis.replace(exit.place, stop.row, &self.program.matrix);
        self.find_multipliers();
        Ok(true)
    }

    fn put(&mut self, k: usize, side: Side) {
        let before = std::mem::replace(&mut self.sides[k], side);
        let change = f64::from(side == Side::Above) - f64::from(before == Side::Above);
        if let Kind::Hinge(costs) = self.program.rows[k].kind {
            for (gradient, cost) in self.gradients.iter_mut().zip(costs) {
                self.program.matrix.add_row(k, change * cost, gradient);
            }
        }
    }

    fn find_multipliers(&mut self) {
        for (i, gradient) in self.gradients.iter().enumerate() {
            self.multipliers[i] =
                self.basis.solve_transposed(gradient.iter().map(|own| -own).collect());
            self.noise[i] = NOISE * (self.sizes[i] + norm(&self.multipliers[i]));
        }
    }

    /// The point where the rows of the basis hold, with these offsets.
    fn vertex(&self, offset: impl Fn(usize) -> f64) -> Vec<f64> {
        self.basis.solve(self.basis.rows.iter().map(|&k| -offset(k)).collect())
    }

    /// A variable that is on a bound or a kink but for rounding is put there, and so is one near 0.
    fn x_at(&self, z: &[f64]) -> Vec<f64> {
        let (Program { units, places, num_variables, .. }, noise) = (self.program, NOISE * norm(z));
        let scaled = z[..*num_variables].iter().zip(units);
        let mut x =
            Vec::from_iter(scaled.map(|(&z, unit)| if z.abs() > noise { z * unit } else { 0.0 }));
        for &(j, place) in places {
            if (x[j] - place).abs() <= noise * units[j] {
                x[j] = place;
            }
        }
        x
    }

    /// Tells the path what multiplier a row has from now on, while it is out of the basis.
    fn note(&self, k: usize, side: Side, path: &mut Polyline) -> Result<()> {
        let row = &self.program.rows[k];
        let Kind::Hinge(costs) = row.kind else { return Ok(()) };
        push(
            &mut path.changes,
            (k, costs.map(|cost| f64::from(side == Side::Above) * cost / row.length)),
        )
    }

    /// A corner with the multipliers of the basis for these weights, and as yet no x.
    fn corner(&self, weights: [f64; 2], path: &Polyline) -> Corner {
        let of_row = |(place, &k): (usize, &usize)| {
            let (row, own) = (&self.program.rows[k], [0, 1].map(|i| self.multipliers[i][place]));
            let (multiplier, noise) = (dot(&weights, &own), dot(&weights, &self.noise));
            let multiplier = match row.kind {
                _ if multiplier.abs() <= noise => 0.0,
                Kind::Hinge(costs) => multiplier.min(dot(&weights, &costs)).max(0.0),
                Kind::Inequality => multiplier.max(0.0),
                Kind::Equation => multiplier,
            };
            (k, multiplier / row.length)
        };
        let rows = self.basis.rows.iter().enumerate().map(of_row).collect();
        Corner { x: Vec::new(), weights, rows, changes: path.changes.len(), rises: [0.0; 2] }
    }
}
