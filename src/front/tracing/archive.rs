//! The nondominated solutions found so far, and the scale on which gaps between them are measured.

use std::cmp::Ordering;

use super::units::Units;
use crate::front::geometry::Scale;
use crate::kernels::{distance, norm};
use crate::solver::Solution;

/// How far apart two solves of one point may end, in x.
#[derive(Clone, Copy)]
pub(super) struct Precision {
    pub(super) relative: f64,
    pub(super) absolute: f64,
}

pub(super) struct Entry {
    pub(super) solution: Solution,
    /// The order of arrival, which names the entry while others come and go.
    pub(super) id: usize,
    /// The values, plus what the solve's error may account for.
    ceiling: Vec<f64>,
    x_error: f64,
}

impl Entry {
    /// Whether this is at least as good as `other` in every objective, up to the other's error.
    fn covers(&self, other: &Self) -> bool {
        self.solution.values.iter().zip(&other.ceiling).all(|(value, ceiling)| value <= ceiling)
    }

    fn coincides_with(&self, other: &Self) -> bool {
        distance(&self.solution.x, &other.solution.x) <= self.x_error + other.x_error
    }
}

pub(super) struct Archive {
    /// For two objectives, in ascending order of the first.
    pub(super) entries: Vec<Entry>,
    pub(super) num_objectives: usize,
    precision: Precision,
    /// Sizes of the objectives' terms, which may cancel in a value but not in its rounding error.
    changes: Vec<f64>,
    arrivals: usize,
}

impl Archive {
    pub(super) fn new(num_objectives: usize, precision: Precision) -> Self {
        Self {
            entries: Vec::new(),
            num_objectives,
            precision,
            changes: vec![0.0; num_objectives],
            arrivals: 0,
        }
    }

    /// Allows for errors in proportion to the units, which remain where x or a value is near 0.
    pub(super) fn allow_for(&mut self, units: &Units) {
        if units.length > 0.0 {
            let Precision { relative, absolute } = &mut self.precision;
            *absolute = absolute.max(1e-3 * *relative * units.length);
            self.changes.clone_from(&units.changes);
        }
    }

    /// Adds the solutions that are news, and drops the entries that they dominate.
    pub(super) fn extend(&mut self, solutions: impl IntoIterator<Item = Solution>) {
        let mut arrivals: Vec<Entry> = solutions.into_iter().map(|new| self.entry(new)).collect();
        if self.num_objectives == 2 {
            arrivals.append(&mut self.entries);
            arrivals.sort_by(|a, b| by_values(&a.solution, &b.solution));
            arrivals.into_iter().for_each(|entry| self.push_on_curve(entry));
            return;
        }
        for entry in arrivals {
            if !self.entries.iter().any(|old| old.covers(&entry)) {
                self.entries.retain(|old| !entry.covers(old));
                // Comparing x is dear, and rounding can pass for a front only while that is tiny.
                let is_tiny = self.entries.len() <= self.num_objectives;
                if !(is_tiny && self.entries.iter().any(|old| old.coincides_with(&entry))) {
                    self.entries.push(entry);
                }
            }
        }
    }

    /// On a curve, only neighbours can dominate one another.
    fn push_on_curve(&mut self, entry: Entry) {
        while let Some(last) = self.entries.last() {
            let is_same = last.coincides_with(&entry);
            match (is_same || last.covers(&entry), is_same || entry.covers(last)) {
                (true, true) if last.id < entry.id => return,
                (true, false) => return,
                (_, true) => self.entries.pop(),
                (false, false) => break,
            };
        }
        self.entries.push(entry);
    }

    fn entry(&mut self, solution: Solution) -> Entry {
        let x_error = self.precision.relative * norm(&solution.x) + self.precision.absolute;
        let ceiling = |i: usize| {
            let value = solution.values[i];
            let rounding = 8.0 * f64::EPSILON * (value.abs() + self.changes[i]);
            value + rounding + solution.curvatures[i] * x_error * x_error
        };
        let ceiling = (0..self.num_objectives).map(ceiling).collect();
        self.arrivals += 1;
        Entry { solution, id: self.arrivals, ceiling, x_error }
    }

    pub(super) fn solutions(&self) -> impl Iterator<Item = &Solution> + Clone {
        self.entries.iter().map(|entry| &entry.solution)
    }

    /// The entries' scale. An objective whose range is within its error counts for nothing.
    pub(super) fn scale(&self) -> Scale {
        let mut scale = Scale::of(self.solutions());
        for (i, factor) in scale.factors.iter_mut().enumerate() {
            let errors =
                self.entries.iter().map(|entry| entry.ceiling[i] - entry.solution.values[i]);
            if self.num_objectives > 2 && errors.fold(0.0, f64::max) * *factor > 0.1 {
                *factor = 0.0;
            }
        }
        scale
    }

    pub(super) fn into_solutions(self) -> Vec<Solution> {
        self.entries.into_iter().map(|entry| entry.solution).collect()
    }
}

pub(super) fn by_values(a: &Solution, b: &Solution) -> Ordering {
    a.values.partial_cmp(&b.values).unwrap_or(Ordering::Equal)
}
