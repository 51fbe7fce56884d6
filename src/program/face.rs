//! A step, with the variables and the rows that hold it in place.

use super::model::{Model, Normal};
use crate::error::Result;
use crate::kernels::{sums, vectorized};
use crate::memory::{filled, reserve, zeros};

/// The sign of a row's gap.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Side {
    Below,
    /// The row is held at a gap of 0, and its multiplier is free.
    Working,
    Above,
}

/// A value, and the size of the terms that it is the sum of.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sum {
    pub(crate) value: f64,
    pub(crate) size: f64,
}

pub(super) struct Face {
    /// d.
    pub(super) step: Vec<f64>,
    /// The stretch without a kink that each x_j + d_j keeps to. It is one point for a fixed one.
    pub(super) spans: Vec<[f64; 2]>,
    pub(super) sides: Vec<Side>,
    /// The working rows, in the order in which they joined.
    pub(super) working: Vec<usize>,
    pub(super) multipliers: Vec<f64>,
    /// The working row with a lift that gives the level t.
    pub(super) pivot: Option<usize>,
    /// φ_k(d), and each row's gap but for the level.
    pub(super) changes: Vec<Sum>,
    pub(super) activities: Vec<Sum>,
}

impl Face {
    pub(super) fn new(n: usize, functions: usize, rows: usize) -> Result<Self> {
        let mut working = Vec::new();
        reserve(&mut working, rows)?;
        Ok(Self {
            step: zeros(n)?,
            spans: filled([0.0; 2], n)?,
            sides: filled(Side::Below, rows)?,
            working,
            multipliers: zeros(rows)?,
            pivot: None,
            changes: filled(Sum::default(), functions)?,
            activities: filled(Sum::default(), rows)?,
        })
    }

    pub(super) fn copy_from(&mut self, other: &Self) {
        self.step.clone_from(&other.step);
        self.spans.clone_from(&other.spans);
        self.sides.clone_from(&other.sides);
        self.working.clone_from(&other.working);
        self.multipliers.clone_from(&other.multipliers);
        self.pivot = other.pivot;
        self.changes.clone_from(&other.changes);
        self.activities.clone_from(&other.activities);
    }

    /// The face that the origin is on.
    pub(super) fn start(&mut self, model: &Model) {
        self.step.fill(0.0);
        for (j, (span, &x)) in self.spans.iter_mut().zip(&model.origin).enumerate() {
            let [low, high] = model.span(j, x, true);
            *span = if low < x && x < high { [low, high] } else { [x, x] };
        }
        self.changes.fill(Sum::default());
        self.activities.clear();
        self.activities.extend(model.rows.iter().map(|row| Sum { value: row.value, size: 0.0 }));
        let height = |r: usize| (model.rows[r].value / model.rows[r].lift, model.rows[r].guess);
        let lifted = (0..model.rows.len()).filter(|&r| model.rows[r].lift > 0.0);
        self.pivot = lifted.reduce(|top, r| if height(r) > height(top) { r } else { top });

        self.working.clear();
        self.sides.clear();
        self.sides.resize(model.rows.len(), Side::Below);
        self.multipliers.resize(model.rows.len(), 0.0);
        // Of rows that depend on one another the first are kept, so the likely ones lead.
        for is_likely in [true, false] {
            for (r, row) in model.rows.iter().enumerate() {
                if is_likely == (row.guess != 0.0) {
                    let side = match self.side_by_gap(model, r) {
                        Some(Side::Working) if !is_likely && row.range[0] == 0.0 => Side::Below,
                        side => side.unwrap_or(Side::Working),
                    };
                    self.multipliers[r] = row.guess.clamp(row.range[0], row.range[1]);
                    self.set_side(
                        model,
                        r,
                        if self.pivot == Some(r) { Side::Working } else { side },
                    );
                }
            }
        }
    }

    /// The side that a row's gap puts it on, or `None` if it breaks a constraint.
    pub(super) fn side_by_gap(&self, model: &Model, r: usize) -> Option<Side> {
        /// The share of a gap's terms that the solution of a face may leave in it.
        const LEFT_OVER: f64 = 1e-13;
        let (row, gap) = (&model.rows[r], self.gap(model, r));
        if gap.abs() <= row.noise + LEFT_OVER * self.activities[r].size {
            return Some(Side::Working);
        }
        let side = if gap > 0.0 { Side::Above } else { Side::Below };
        row.range[usize::from(gap > 0.0)].is_finite().then_some(side)
    }

    pub(super) fn set_side(&mut self, model: &Model, r: usize, side: Side) {
        match (std::mem::replace(&mut self.sides[r], side), side) {
            (Side::Working, Side::Working) => {}
            (_, Side::Working) => self.working.push(r),
            (Side::Working, _) => self.working.retain(|&other| other != r),
            _ => {}
        }
        if side != Side::Working {
            self.multipliers[r] = model.rows[r].range[usize::from(side == Side::Above)];
            if self.pivot == Some(r) {
                self.pivot = self.working.iter().copied().find(|&r| model.rows[r].lift > 0.0);
            }
        }
    }

    pub(super) fn is_free(&self, variable: usize) -> bool {
        self.spans[variable][0] < self.spans[variable][1]
    }

    pub(super) fn fix(&mut self, model: &Model, variable: usize, position: f64) {
        self.spans[variable] = [position; 2];
        self.step[variable] = position - model.origin[variable];
    }

    /// t.
    pub(super) fn level(&self, model: &Model) -> f64 {
        self.pivot.map_or(0.0, |r| self.activities[r].value / model.rows[r].lift)
    }

    pub(super) fn gap(&self, model: &Model, r: usize) -> f64 {
        let lift = model.rows[r].lift;
        self.activities[r].value - if lift > 0.0 { lift * self.level(model) } else { 0.0 }
    }

    /// Works out the changes and the activities from the step.
    pub(super) fn measure(&mut self, model: &Model) {
        vectorized(
            #[inline(always)]
            || {
                for (k, change) in self.changes.iter_mut().enumerate() {
                    let [value, size] =
                        sums([model.gradient(k), &self.step], |[g, d]| [g * d, (g * d).abs()]);
                    *change = Sum { value, size };
                }
            },
        );
        if model.kinks.size() > 0 {
            for (j, &step) in self.step.iter().enumerate().filter(|(_, step)| **step != 0.0) {
                for kink in model.kinks.get(j) {
                    let change = kink.change(model.origin[j], step);
                    self.changes[kink.functions.clone()].iter_mut().for_each(|sum| sum.add(change));
                }
            }
        }
        for (activity, row) in self.activities.iter_mut().zip(&model.rows) {
            *activity = Sum::along(model, row.normal, &self.changes, &self.step);
            activity.add(row.value);
        }
    }

    /// The program's objective without its quadratic term.
    pub(super) fn linear_value(&self, model: &Model) -> f64 {
        let costs = model.costs.iter().zip(&self.changes).map(|(cost, change)| cost * change.value);
        let charged = (0..model.rows.len())
            .filter(|&r| self.sides[r] != Side::Working && self.multipliers[r] != 0.0);
        let charges = charged.map(|r| self.multipliers[r] * self.gap(model, r));
        self.level(model) + costs.sum::<f64>() + charges.sum::<f64>()
    }

    /// Each function's weight in the Lagrangian.
    pub(super) fn weigh(&self, model: &Model, weights: &mut [f64]) {
        weights.copy_from_slice(&model.costs);
        for (row, multiplier) in model.rows.iter().zip(&self.multipliers) {
            if let Normal::Function(k, sign) = row.normal {
                weights[k] += sign * multiplier;
            }
        }
    }

    /// What the sparse rows add to the Lagrangian's gradient.
    pub(super) fn sparse_forces(&self, model: &Model, forces: &mut [Sum]) {
        forces.fill(Sum::default());
        for (row, &multiplier) in model.rows.iter().zip(&self.multipliers) {
            if let (Normal::Sparse(k, sign), true) = (row.normal, multiplier != 0.0) {
                for &(j, coefficient) in model.normals.get(k) {
                    forces[j as usize].add(sign * multiplier * coefficient);
                }
            }
        }
    }
}

impl Sum {
    #[inline]
    pub(super) fn add(&mut self, term: f64) {
        self.value += term;
        self.size += term.abs();
    }

    /// How a row changes over a step that changes the functions as given.
    pub(super) fn along(model: &Model, normal: Normal, changes: &[Self], step: &[f64]) -> Self {
        let (sign, sum) = match normal {
            Normal::Function(k, sign) => (sign, changes[k]),
            Normal::Sparse(k, sign) => {
                let mut sum = Self::default();
                model.normals.get(k).iter().for_each(|&(j, a)| sum.add(a * step[j as usize]));
                (sign, sum)
            }
        };
        Self { value: sign * sum.value, size: sum.size }
    }
}
