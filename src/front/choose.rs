//! Choosing one point of a front.

use super::Front;
use super::geometry::Scale;
use crate::error::{Error, Result, check_index, check_length};
use crate::solver::Solution;

impl Front {
    /// The point that bulges farthest towards the ideal: the least sum of the objectives, each
    /// scaled to its range. Beyond it, a small gain in one costs a large loss in another.
    ///
    /// A flat or concave front has no bulge. Then this is the point whose worst scaled objective
    /// is least. It is `None` for an empty front.
    pub fn knee(&self) -> Option<&Solution> {
        let scale = Scale::of(self.solutions.iter());
        let sum = |solution: &Solution| scale.apply(&solution.values).sum::<f64>();
        let deepest = least(self.solutions.iter(), sum)?;
        let is_end = |solution: &&Solution| scale.apply(&solution.values).any(|value| value == 0.0);
        if self.solutions.iter().filter(is_end).all(|end| sum(deepest) < sum(end) - 1e-6) {
            return Some(deepest);
        }
        least(self.solutions.iter(), |solution| scale.apply(&solution.values).fold(0.0, f64::max))
    }

    /// The point that is least in one objective, among those with F_i ≤ `limits[i]` for every i.
    ///
    /// Use `f64::INFINITY` for no limit. It is `None` if no point keeps to the limits.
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
        check_length("the list of limits", limits.len(), self.names.len())?;
        if limits.iter().any(|limit| limit.is_nan()) {
            let (what, requirement) = ("a limit", "a number or infinity");
            return Err(Error::InvalidParameter { what, value: f64::NAN, requirement });
        }
        let keeps_to_limits = |solution: &&Solution| {
            solution.values.iter().zip(limits).all(|(value, most)| value <= most)
        };
        Ok(least(self.solutions.iter().filter(keeps_to_limits), |solution| {
            solution.values[objective]
        }))
    }
}

fn least<'a>(
    solutions: impl Iterator<Item = &'a Solution>,
    key: impl Fn(&Solution) -> f64,
) -> Option<&'a Solution> {
    solutions.min_by(|a, b| key(a).total_cmp(&key(b)))
}
