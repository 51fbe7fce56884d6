//! The scale on which gaps are measured.

use crate::solver::Solution;

/// Maps each objective's range over some solutions to [0, 1].
#[derive(Clone)]
pub(in crate::front) struct Scale {
    pub lowest: Vec<f64>,
    /// One over each range, or 0 for a flat objective, which has none.
    pub factors: Vec<f64>,
}

impl Scale {
    pub fn of<'a>(solutions: impl Iterator<Item = &'a Solution> + Clone) -> Self {
        let m = solutions.clone().next().map_or(0, |first| first.values.len());
        let column = |i: usize| solutions.clone().map(move |solution| solution.values[i]);
        let lowest: Vec<f64> = (0..m).map(|i| column(i).fold(f64::MAX, f64::min)).collect();
        let factor = |i: usize| 1.0 / (column(i).fold(f64::MIN, f64::max) - lowest[i]);
        let factors = (0..m).map(factor).map(|f| if f.is_finite() { f } else { 0.0 }).collect();
        Self { lowest, factors }
    }

    pub fn apply<'a>(&'a self, values: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        (0..values.len()).map(|i| (values[i] - self.lowest[i]) * self.factors[i])
    }

    pub fn distance(&self, a: &[f64], b: &[f64]) -> f64 {
        (0..a.len()).map(|i| ((a[i] - b[i]) * self.factors[i]).powi(2)).sum::<f64>().sqrt()
    }

    /// The objectives that are not flat.
    pub fn varying(&self) -> Vec<usize> {
        (0..self.factors.len()).filter(|&i| self.factors[i] > 0.0).collect()
    }

    /// The most by which a distance on the `other` scale grows on this one.
    pub fn stretch_from(&self, other: &Self) -> f64 {
        self.varying().iter().map(|&i| self.factors[i] / other.factors[i]).fold(0.0, f64::max)
    }
}
