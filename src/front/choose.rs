//! Choosing one point of a front.

use super::Front;
use super::geometry::Scale;
use crate::error::{Error, Result, check_index, check_length};
use crate::solver::Solution;

/// A front that bulges by less is flat, but for the errors of its solves.
const LEAST_BULGE: f64 = 1e-6;

impl Front {
    /// The point that bulges farthest towards the ideal: the least sum of the objectives' shortfalls
    /// from their best, each scaled to its range. Beyond it, a small gain in one costs a large loss in another.
    ///
    /// A flat or concave front has no bulge. Then this is the point whose greatest shortfall
    /// is least. It is `None` for an empty front.
    pub fn knee(&self) -> Option<&Solution> {
        let scale = Scale::of(self.solutions.iter());
        let shortfalls = |solution: &Solution| {
            let mut shortfalls: Vec<f64> = scale.apply(&solution.values).collect();
            let varying = self.maximized.iter().filter(|&&i| scale.factors[i] > 0.0);
            varying.for_each(|&i| shortfalls[i] = 1.0 - shortfalls[i]);
            shortfalls.into_iter()
        };
        let sum = |solution: &Solution| shortfalls(solution).sum::<f64>();
        let deepest = least(self.solutions.iter(), sum)?;
        let is_end = |solution: &&Solution| shortfalls(solution).any(|value| value <= f64::EPSILON);
        if self.solutions.iter().filter(is_end).all(|end| sum(deepest) < sum(end) - LEAST_BULGE) {
            return Some(deepest);
        }
        least(self.solutions.iter(), |solution| shortfalls(solution).fold(0.0, f64::max))
    }

    /// The point that is best in one objective, among those with each F_i no worse than `limits[i]`.
    ///
    /// Use `f64::INFINITY` for no limit, whether the objective is minimised or maximised.
    /// It is `None` if no point keeps to the limits.
    ///
    /// ```
    /// use paretoprox::{Solver, catalog};
    ///
    /// let problem = catalog::find("JOS1").unwrap().problem();
    /// let front = Solver::default().front(&problem, &[3.0; 50], 100)?;
    /// let best = front.best(0, &[f64::INFINITY, 1.0])?.unwrap();
    /// assert!(best.values[0] < 1.05 && best.values[1] <= 1.0);
    /// # Ok::<(), paretoprox::Error>(())
    /// ```
    pub fn best(&self, objective: usize, limits: &[f64]) -> Result<Option<&Solution>> {
        check_index("the objective", objective, self.names.len())?;
        let ceilings = ceilings(limits, self.names.len(), |i| self.maximized.contains(&i))?;
        let sign = |i: usize| if self.maximized.contains(&i) { -1.0 } else { 1.0 };
        let keeps_to_limits = |solution: &&Solution| {
            ceilings.iter().enumerate().all(|(i, &ceiling)| sign(i) * solution.values[i] <= ceiling)
        };
        Ok(least(self.iter().filter(keeps_to_limits), |solution| {
            sign(objective) * solution.values[objective]
        }))
    }
}

/// The most that each of m objectives may be under these limits, in the minimising sign.
pub(super) fn ceilings(
    limits: &[f64],
    m: usize,
    is_maximized: impl Fn(usize) -> bool,
) -> Result<Vec<f64>> {
    check_length("the list of limits", limits.len(), m)?;
    if limits.iter().any(|limit| limit.is_nan()) {
        let (what, requirement) = ("a limit", "a number or infinity");
        return Err(Error::InvalidParameter { what, value: f64::NAN, requirement });
    }
    let ceiling = |(i, &limit): (usize, &f64)| {
        if is_maximized(i) && limit != f64::INFINITY { -limit } else { limit }
    };
    Ok(limits.iter().enumerate().map(ceiling).collect())
}

fn least<'a>(
    solutions: impl Iterator<Item = &'a Solution>,
    key: impl Fn(&Solution) -> f64,
) -> Option<&'a Solution> {
    solutions.min_by(|a, b| key(a).total_cmp(&key(b)))
}
