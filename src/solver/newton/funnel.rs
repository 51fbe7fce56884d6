//! The funnel of Kiessling, Leyffer and Vanaret (arXiv:2409.09208): a bound on the violation of the
//! constraints, which narrows whenever a step is taken for their sake alone.

use super::units::Units;
use crate::error::Result;
use crate::memory::room;
use crate::solver::feasibility::{Constraint, Constraints, Source};
use crate::solver::iterate::{Iterate, Phase};
use crate::solver::metric::usable;

/// The first width is at least the first of these, and the second times the start's violation.
const FIRST_WIDTH: [f64; 2] = [1.0, 1.5];
/// The width for a second attempt.
const NARROW: f64 = 0.01;
/// A step for the constraints' sake must end within this share of the width.
const INSIDE: f64 = 0.99;
/// A restoration may end once it has left this share of the violation.
const RESTORED: f64 = 0.9;
/// The scales are out of date once the constraints' terms have grown or shrunk by this factor.
const OUTGROWN: f64 = 30.0;
/// Under this share of the width the iterate is as good as feasible, and may have larger scales.
const CENTRAL: f64 = 0.01;

#[derive(Default)]
pub(super) struct Funnel {
    /// Each constraint's unit, and what it would be if it were taken now.
    scales: Vec<f64>,
    present: Vec<f64>,
    width: f64,
    /// The violation at x, and where the restoration began.
    pub(super) violation: f64,
    pub(super) to_restore: f64,
}

impl Funnel {
    pub(super) fn reserve(&mut self, constraints: usize) -> Result<()> {
        crate::memory::reserve(&mut self.scales, constraints)?;
        crate::memory::reserve(&mut self.present, constraints)
    }

    pub(super) fn reset(&mut self) {
        self.scales.clear();
        self.width = f64::INFINITY;
    }

    /// Takes note of a new iterate.
    pub(super) fn renew(
        &mut self,
        iterate: &Iterate,
        constraints: &Constraints,
        units: &Units,
    ) -> Result<()> {
        self.present.clear();
        for (to, constraint) in
            room(&mut self.present, constraints.0.len())?.iter_mut().zip(&constraints.0)
        {
            let mut size = 0.0;
            constraint.for_each_slope(iterate, |j, slope| {
                size += (slope * units.length(iterate, j))
                    .abs()
                    .min(constraint.size.max(constraint.value.abs()))
            });
            if size == 0.0 {
                constraint.for_each_slope(iterate, |j, slope| {
                    size += (slope * units.length(iterate, j)).abs()
                });
            }
            *to = size.max(constraint.extent) + constraint.value.abs();
        }
        // On the flat side of a hinge a constraint shows no size, and keeps the one that it had.
        let known = self.present.iter_mut().zip(&self.scales);
        known.filter(|(new, _)| **new == 0.0).for_each(|(new, old)| *new = *old);
        let pairs = || self.scales.iter().zip(&self.present);
        if pairs().all(|(old, new)| OUTGROWN * new < *old) {
            self.scales.clone_from(&self.present);
            self.width =
                self.width.min(FIRST_WIDTH[0]).max(FIRST_WIDTH[1] * self.at_iterate(constraints));
        }
        let is_central = self.at_iterate(constraints) <= CENTRAL * self.width;
        for (old, &new) in self.scales.iter_mut().zip(&self.present) {
            if *old == 0.0 || is_central && new > OUTGROWN * *old {
                *old = new;
            }
        }
        self.violation = self.at_iterate(constraints);
        if iterate.phase == Phase::Optimality {
            self.width = self.width.max(self.violation);
        }
        Ok(())
    }

    fn at_iterate(&self, constraints: &Constraints) -> f64 {
        self.measure(constraints, |_, constraint| constraint.value)
    }

    /// The violation where the constraints have these values: the sum of their excesses, each in its unit.
    pub(super) fn measure(
        &self,
        constraints: &Constraints,
        value: impl Fn(usize, &Constraint) -> f64,
    ) -> f64 {
        let share = |(k, constraint): (usize, &Constraint)| {
            self.weight(k) * constraint.excess(value(k, constraint))
        };
        constraints.0.iter().enumerate().map(share).sum()
    }

    /// The weight of a constraint in the violation.
    pub(super) fn weight(&self, k: usize) -> f64 {
        usable(1.0 / self.scales[k]).unwrap_or(0.0)
    }

    /// A restoration keeps to the linear constraints, and minimises the violation of the others.
    pub(super) fn largest_multiplier(&self, k: usize, source: Source, phase: Phase) -> f64 {
        match (phase, source) {
            (Phase::Restoration, Source::Function(_)) => self.weight(k),
            _ => f64::INFINITY,
        }
    }

    pub(super) fn admits(&self, violation: f64) -> bool {
        violation <= self.width
    }

    /// Whether a step that ends with this violation may be taken for the constraints' sake.
    pub(super) fn is_inside(&self, violation: f64) -> bool {
        violation <= INSIDE * self.width
    }

    /// After such a step.
    pub(super) fn narrow(&mut self, violation: f64) {
        self.width = self.width.min(self.width.midpoint(violation));
    }

    /// Begins a restoration, in the constraints' present units.
    pub(super) fn begin_restoration(&mut self, constraints: &Constraints) {
        let before = self.violation;
        self.scales.clone_from(&self.present);
        self.violation = self.at_iterate(constraints);
        self.width *= usable(self.violation / before).unwrap_or(1.0);
        self.to_restore = self.violation;
    }

    pub(super) fn is_restored(&self) -> bool {
        self.violation <= RESTORED * self.to_restore
    }

    /// Makes the funnel narrow, and the present restoration go on until it is well inside.
    pub(super) fn tighten(&mut self) {
        (self.width, self.to_restore) = (NARROW, CENTRAL * NARROW);
    }
}
