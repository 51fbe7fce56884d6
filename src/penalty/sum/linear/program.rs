//! The prox of coordinate-wise terms under several linear constraints, as a quadratic program.

use std::time::Instant;

use super::region::Region;
use crate::error::Result;
use crate::memory::zeros;
use crate::penalty::operators::Shape;
use crate::penalty::sum::Weights;
use crate::penalty::sum::separable::Separable;
use crate::qp::{EQUATION, INEQUALITY, Kink, Outcome, Qp, Variable};

/// Up to this many variables and rows, all the memory is made at the start.
const SMALL: usize = 128;

/// The problem that is solved.
#[derive(Clone, Copy)]
pub(super) struct Polyhedral<'p> {
    pub region: &'p Region,
    pub separable: &'p Separable,
    pub weights: Weights<'p>,
    pub deadline: Option<Instant>,
}

impl Polyhedral<'_> {
    /// The shapes, weights and centres of the terms that act on variable j.
    fn terms(&self, j: usize) -> impl Iterator<Item = (Shape, f64, f64)> + Clone {
        let terms = self.separable.terms.iter();
        let terms = terms.map(move |term| {
            (term.shape, self.weights.of(term.owner) * term.weight.at(j), term.center.at(j))
        });
        terms.filter(|term| term.1 != 0.0)
    }

    fn bounds(&self, j: usize) -> [f64; 2] {
        [self.separable.lower.at(j), self.separable.upper.at(j)]
    }
}

pub(super) struct ProxProgram {
    qp: Qp,
    /// The true step is the program's times these.
    scales: Vec<f64>,
    /// The linear constraints' last multipliers.
    multipliers: Vec<f64>,
}

impl ProxProgram {
    pub fn new(region: &Region, terms: usize) -> Result<Self> {
        let (len, count, mut qp) = (region.units.len(), region.rows.count(), Qp::default());
        if len + count <= SMALL {
            qp.reserve(len, count + 1 + terms * len, terms * len)?;
        }
        (0..len).try_for_each(|_| qp.program.hessian.push([]))?;
        Ok(Self { qp, scales: zeros(len)?, multipliers: zeros(count)? })
    }

    /// Forgets the warm start and the factor.
    pub fn reset(&mut self) {
        self.multipliers.fill(0.0);
        self.scales.fill(0.0);
    }

    /// Moves z, which is within the bounds, to the prox at `input`. It errs by the rounding of that
    /// move, so a repeat from its end gains as many digits again.
    pub fn solve(
        &mut self,
        problem: Polyhedral,
        input: &[f64],
        z: &mut [f64],
        is_repeat: bool,
    ) -> Result<Outcome> {
        let is_alike = self.load_variables(problem, input, z);
        let (program, rows, scales) = (&mut self.qp.program, &problem.region.rows, &self.scales);
        program.clear_rows();
        for (k, &guess) in self.multipliers.iter().enumerate() {
            let range = if rows.is_equation(k) { EQUATION } else { INEQUALITY };
            program.add_row(
                rows.entries_of(k).map(|(j, a)| (j, a * scales[j])),
                0.0,
                range,
                guess,
            )?;
            let [excess, size] = rows.excess(k, z);
            program.set_value(k, if excess.abs() > f64::EPSILON * size { excess } else { 0.0 });
        }
        let has_hubers = self.load_terms(problem, z)?;
        self.qp.program.stays_near_guess = is_repeat;
        self.qp.renew(is_alike && !has_hubers, problem.deadline)?;
        let outcome = self.qp.solve(None)?;
        if matches!(outcome, Outcome::Refused(_)) {
            return Ok(outcome);
        }
        for (k, to) in self.multipliers.iter_mut().enumerate() {
            *to = if outcome == Outcome::Solved { self.qp.multiplier(k) } else { 0.0 };
        }
        for (j, (z, &scale)) in z.iter_mut().zip(&self.scales).enumerate() {
            let bounds @ [lower, upper] = problem.bounds(j);
            let places = bounds.into_iter().chain(problem.terms(j).map(|term| term.2));
            *z = self.qp.moved(j, [*z, scale, 1.0], places).clamp(lower, upper);
        }
        Ok(outcome)
    }

    /// Returns whether their scales are as they were.
    fn load_variables(&mut self, problem: Polyhedral, input: &[f64], z: &[f64]) -> bool {
        let mut is_alike = true;
        self.qp.program.variables.clear();
        for (j, (&x, own)) in z.iter().zip(&mut self.scales).enumerate() {
            let step = problem.weights.step(j);
            let (mut slope, mut curvature) = ((x - input[j]) / step, 1.0 / step);
            for (shape, weight, center) in
                problem.terms(j).filter(|term| huber_threshold(term.0).is_none())
            {
                let [left, _, bend] = shape.sides(x, center);
                (slope, curvature) = (slope + weight * left, curvature + weight * bend);
            }
            let scale = curvature.sqrt().recip();
            is_alike &= std::mem::replace(own, scale) == scale;
            let bounds = problem.bounds(j).map(|bound| (bound - x) / scale);
            self.qp.program.variables.push(Variable::new(slope * scale, 1.0, bounds));
        }
        is_alike
    }

    /// Adds one row of weight 1 with all the kinks, and a row that gives for each Huber term. Returns
    /// whether there are any of those.
    fn load_terms(&mut self, problem: Polyhedral, z: &[f64]) -> Result<bool> {
        let (program, mut has_hubers) = (&mut self.qp.program, false);
        let is_kinked =
            |&j: &usize| problem.terms(j).any(|term| matches!(term.0, Shape::Kink { .. }));
        let row = program.add_row(
            (0..z.len()).filter(is_kinked).map(|j| (j, 0.0)),
            0.0,
            [1.0; 2],
            1.0,
        )?;
        for (variable, (&x, &scale)) in z.iter().zip(&self.scales).enumerate() {
            let [lower, upper] = program.variables[variable].bounds;
            for (shape, weight, center) in problem.terms(variable) {
                let place = (center - x) / scale;
                if let Some(threshold) = huber_threshold(shape) {
                    let (most, guess) = (weight * threshold, weight * (x - center));
                    let own = program.add_row(
                        [(variable, scale)].into_iter(),
                        0.0,
                        [-most, most],
                        guess,
                    )?;
                    program.set_value(own, x - center);
                    program.set_compliance(own, 1.0 / weight);
                    has_hubers = true;
                } else if let Shape::Kink { left, right } = shape
                    && (lower < place && place < upper || place == 0.0)
                {
                    program.add_kink(Kink {
                        variable,
                        place,
                        row,
                        jump: weight * (right - left) * scale,
                    })?;
                }
            }
        }
        Ok(has_hubers)
    }
}

fn huber_threshold(shape: Shape) -> Option<f64> {
    match shape {
        Shape::Bowl { threshold } if threshold.is_finite() => Some(threshold),
        _ => None,
    }
}
