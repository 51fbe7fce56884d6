//! The scale on which gaps are measured.

use crate::solver::Solution;

/// Maps each objective's range over some solutions to [0, 1].
pub(in crate::front) struct Scale {
    lowest: Vec<f64>,
    /// One over each range, or 0 where there is no range.
    pub(in crate::front) factors: Vec<f64>,
}

impl Scale {
    pub(in crate::front) fn of<'a>(solutions: impl Iterator<Item = &'a Solution> + Clone) -> Self {
        let m = solutions.clone().next().map_or(0, |first| first.values.len());
        let column = |i: usize| solutions.clone().map(move |solution| solution.values[i]);
        let lowest: Vec<f64> = (0..m).map(|i| column(i).fold(f64::MAX, f64::min)).collect();
        let factor = |i: usize| 1.0 / (column(i).fold(f64::MIN, f64::max) - lowest[i]);
        let factors = (0..m).map(factor).map(|f| if f.is_finite() { f } else { 0.0 }).collect();
        Self { lowest, factors }
    }

    pub(in crate::front) fn apply<'a>(
        &'a self,
        values: &'a [f64],
    ) -> impl Iterator<Item = f64> + 'a {
        (0..values.len()).map(|i| (values[i] - self.lowest[i]) * self.factors[i])
    }

    pub(in crate::front) fn distance(&self, a: &[f64], b: &[f64]) -> f64 {
        (0..a.len()).map(|i| ((a[i] - b[i]) * self.factors[i]).powi(2)).sum::<f64>().sqrt()
    }
}
