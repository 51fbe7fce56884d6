//! The exact solution on a face, and the check that it solves the program.

use super::program::{Segment, SparseProgram};
use super::system::{Sizes, System};
use crate::deadline::has_passed;
use crate::error::Result;
use crate::memory::{filled, zeros};

/// The share of an equation's terms that counts as rounding, and the share that refining aims for.
pub(crate) const ROUNDING: f64 = 2e-14;
const AIM: f64 = 1.0 / 16.0;
/// The share of the largest equation's terms that any other may keep, if its own all vanish.
const FLOOR: f64 = f64::EPSILON / 2.0;
/// Multipliers may be vast and cancel, but never excuse more than this share of the costs' slopes.
const LOOSEST: f64 = 1e-10;
/// How often a face is corrected, and its solution refined, before it is given up.
const MAX_CORRECTIONS: usize = 12;
const MAX_REFINEMENTS: usize = 6;
const MAX_KRYLOV_STEPS: usize = 30;

/// Where a node is: segment k lies between knots k and k + 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Place {
    Knot(usize),
    Segment(usize),
}

pub(super) struct Finish<'p> {
    program: &'p SparseProgram,
    pub places: Vec<Place>,
    pub point: Vec<f64>,
    sizes: Sizes,
    /// The independent part of the program that each node is in, and the sizes in each part.
    groups: Vec<usize>,
    group_sizes: Vec<Sizes>,
    steepest: Vec<f64>,
    product: Vec<f64>,
    residual: Vec<f64>,
    /// What rounding explains in a variable's force, or in a row's value.
    tolerances: Vec<f64>,
    step: Vec<f64>,
}

fn knot(segments: &[Segment], k: usize) -> f64 {
    segments.get(k).map_or_else(|| segments[k - 1].ends[1], |segment| segment.ends[0])
}

impl<'p> Finish<'p> {
    pub fn new(program: &'p SparseProgram) -> Result<Self> {
        let nodes = program.nodes();
        let groups = program.lower.groups(nodes, Some)?;
        let count = groups.iter().max().map_or(0, |last| last + 1);
        Ok(Self {
            steepest: zeros(count)?,
            group_sizes: filled(Sizes::ZERO, count)?,
            groups,
            program,
            places: filled(Place::Segment(0), nodes)?,
            point: zeros(nodes)?,
            sizes: Sizes { values: 1.0, forces: 1.0 },
            product: zeros(nodes)?,
            residual: zeros(nodes)?,
            tolerances: zeros(nodes)?,
            step: zeros(nodes)?,
        })
    }

    /// Takes the face of a point: each variable by its value, and each row by its multiplier.
    pub fn locate(&mut self, point: &[f64]) {
        for (node, place) in self.places.iter_mut().enumerate() {
            let (segments, is_row) =
                (self.program.segments_of(node), node >= self.program.variables);
            let range = |segment: &Segment| if is_row { [segment.slope; 2] } else { segment.ends };
            let is_past = |segment: &Segment| {
                point[node] > range(segment)[1] || !is_row && point[node] == segment.ends[1]
            };
            let k = segments.partition_point(is_past);
            let is_inside = segments.get(k).is_some_and(|segment| {
                segment.ends[0] < segment.ends[1]
                    && if is_row {
                        point[node] == segment.slope
                    } else {
                        point[node] > segment.ends[0]
                    }
            });
            let is_knot = !is_inside && knot(segments, k).is_finite();
            *place =
                if is_knot { Place::Knot(k) } else { Place::Segment(k.min(segments.len() - 1)) };
        }
    }

    /// Looks for the solution on this face or one nearby, and tells whether `point` is it.
    ///
    /// Where a face has many solutions this finds one near `start`. From the central path, that
    /// one is strictly inside every inequality that the face leaves out.
    pub fn solve(&mut self, start: &[f64], system: &mut System) -> Result<bool> {
        let mut fewest = usize::MAX;
        for _ in 0..MAX_CORRECTIONS {
            self.pin(start, &mut system.shifts);
            self.measure();
            if has_passed(system.deadline) || !system.factor(self.sizes) {
                break;
            }
            let is_solved = self.solve_equations(system)?;
            let moved = self.correct();
            if moved == 0 || moved > fewest {
                return Ok(moved == 0 && is_solved);
            }
            fewest = moved;
        }
        Ok(false)
    }

    /// Fixes each variable on a knot, and the multiplier of each row on a segment.
    fn pin(&mut self, start: &[f64], shifts: &mut [f64]) {
        for (node, &place) in self.places.iter().enumerate() {
            let segments = self.program.segments_of(node);
            (self.point[node], shifts[node]) = match (place, node < self.program.variables) {
                (Place::Knot(k), true) => (knot(segments, k), f64::INFINITY),
                (Place::Segment(k), true) => (start[node], segments[k].curvature),
                (Place::Knot(_), false) => (start[node], 0.0),
                (Place::Segment(k), false) => (segments[k].slope, f64::NEG_INFINITY),
            };
        }
    }

    fn solve_equations(&mut self, system: &mut System) -> Result<bool> {
        let mut error = self.error();
        for round in 0..MAX_REFINEMENTS {
            if error <= AIM {
                break;
            }
            self.step.copy_from_slice(&self.residual);
            system.solve(&mut self.step);
            // On a wrong face the equations may have no solution, which plain steps show cheaply.
            if round >= 2 {
                self.tolerances.iter_mut().for_each(|tolerance| *tolerance *= AIM);
                system.refine(
                    &mut self.step,
                    &self.residual,
                    &self.tolerances,
                    MAX_KRYLOV_STEPS,
                )?;
            }
            for (entry, step) in self.point.iter_mut().zip(&self.step) {
                // What a step all but cancels is taken to be 0. If it is not, the next restores it.
                let has_cancelled = (*entry + step).abs() <= f64::EPSILON.cbrt() * entry.abs();
                *entry = if has_cancelled && round < 3 { 0.0 } else { *entry + step };
            }
            self.measure();
            let before = std::mem::replace(&mut error, self.error());
            let slack = f64::EPSILON.sqrt().recip() * 16.0;
            let is_wrong = round == 1
                && (0..self.places.len()).any(|node| self.better_place(node, slack).is_some());
            if is_wrong || error <= 1.0 && round > 0 || round >= 2 && error > 0.5 * before {
                break;
            }
        }
        Ok(error <= 1.0)
    }

    fn error(&self) -> f64 {
        let shares =
            self.residual.iter().zip(&self.tolerances).map(|(r, tolerance)| r.abs() / tolerance);
        shares.fold(0.0, |most, share| if share.is_nan() { f64::INFINITY } else { most.max(share) })
    }

    /// Works out the residuals of the face's equations, and their tolerances.
    fn measure(&mut self) {
        let (program, n) = (self.program, self.program.variables);
        program.multiply(&self.point, &mut self.product);
        program.measure_terms(&self.point, &mut self.tolerances);
        self.group_sizes.fill(Sizes::ZERO);
        self.steepest.fill(0.0);
        for (node, &place) in self.places.iter().enumerate() {
            let [value, force] = program.value_and_force(node, &self.point, &self.product);
            let (segments, offset) = (program.segments_of(node), program.offsets[node]);
            let (residual, size) = match (place, node < n) {
                (Place::Segment(k), true) => {
                    let Segment { slope, curvature, .. } = segments[k];
                    let bend = curvature * value.abs()
                        + (curvature + program.diagonal[node]) * offset * AIM;
                    (force - segments[k].slope_at(value), slope.abs() + bend)
                }
                (Place::Knot(_), true) => (0.0, 0.0),
                (Place::Knot(k), false) => {
                    (knot(segments, k) - value, knot(segments, k).abs() + offset)
                }
                (Place::Segment(_), false) => (0.0, offset),
            };
            let bend = program.diagonal.get(node).map_or(0.0, |own| own * (value.abs() + offset));
            let steepest = &mut self.steepest[self.groups[node]];
            *steepest = segments
                .iter()
                .fold(*steepest, |most, segment| most.max(segment.slope_at(value).abs() + bend));
            self.residual[node] = residual;
            self.tolerances[node] += size;
            let Sizes { values, forces } = &mut self.group_sizes[self.groups[node]];
            if node < n {
                (*values, *forces) =
                    (values.max(value.abs() + offset), forces.max(self.tolerances[node]));
            } else if residual != 0.0 {
                *values = values.max(self.tolerances[node]);
            }
        }
        let largest =
            |size: fn(&Sizes) -> f64| self.group_sizes.iter().map(size).fold(0.0, f64::max);
        let (values, forces) = (largest(|sizes| sizes.values), largest(|sizes| sizes.forces));
        let usable = |size: f64, old: f64| if size.is_normal() { size } else { old };
        self.sizes = Sizes {
            values: usable(values, self.sizes.values),
            forces: usable(forces, self.sizes.forces),
        };
        for (node, tolerance) in self.tolerances.iter_mut().enumerate() {
            let Sizes { values, forces } = self.group_sizes[self.groups[node]];
            let floor = FLOOR * if node < n { forces } else { values };
            let most =
                if node < n { LOOSEST * self.steepest[self.groups[node]] } else { f64::INFINITY };
            *tolerance = (ROUNDING * *tolerance + floor).min(most).max(f64::MIN_POSITIVE);
        }
    }

    /// The neighbouring place, if the node is out of its own by `slack` times its tolerance.
    fn better_place(&self, node: usize, slack: f64) -> Option<Place> {
        let [value, force] = self.program.value_and_force(node, &self.point, &self.product);
        let segments = self.program.segments_of(node);
        let sizes = self.group_sizes[self.groups[node]];
        let [in_value, in_force] = if node < self.program.variables {
            [4.0 * FLOOR * sizes.values, self.tolerances[node]]
        } else {
            [
                self.tolerances[node],
                (ROUNDING * sizes.forces).min(LOOSEST * self.steepest[self.groups[node]]),
            ]
        }
        .map(|tolerance| slack * tolerance);
        match self.places[node] {
            Place::Segment(k) if value < segments[k].ends[0] - in_value => Some(Place::Knot(k)),
            Place::Segment(k) if value > segments[k].ends[1] + in_value => Some(Place::Knot(k + 1)),
            Place::Segment(_) => None,
            Place::Knot(_) if segments[0].ends[0] == segments[0].ends[1] => None,
            Place::Knot(k) if k > 0 && force < segments[k - 1].slope_at(value) - in_force => {
                Some(Place::Segment(k - 1))
            }
            Place::Knot(k) => segments
                .get(k)
                .filter(|segment| force > segment.slope_at(value) + in_force)
                .map(|_| Place::Segment(k)),
        }
    }

    /// Moves every node that is out of place, and counts them.
    fn correct(&mut self) -> usize {
        let mut moved = 0;
        for node in 0..self.places.len() {
            if let Some(place) = self.better_place(node, 1.0) {
                self.places[node] = place;
                moved += 1;
            } else if let (Place::Segment(k), true) =
                (self.places[node], node < self.program.variables)
            {
                // A variable within rounding of a knot is on it.
                let values = self.group_sizes[self.groups[node]].values;
                let near = |end: &f64| (self.point[node] - end).abs() <= 4.0 * FLOOR * values;
                let ends = self.program.segments_of(node)[k].ends;
                self.point[node] = ends.into_iter().find(near).unwrap_or(self.point[node]);
            } else if let Place::Knot(_) = self.places[node]
                && node >= self.program.variables
            {
                // So is a multiplier within rounding of the end of its range.
                let forces = self.group_sizes[self.groups[node]]
                    .forces
                    .min(self.steepest[self.groups[node]]);
                let near = |slope: &f64| (self.point[node] - slope).abs() <= FLOOR * forces;
                let mut slopes = self.program.segments_of(node).iter().map(|segment| segment.slope);
                self.point[node] = slopes.find(near).unwrap_or(self.point[node]);
            }
        }
        moved
    }
}
