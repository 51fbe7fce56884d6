//! Solves for given weights or towards a reference point, and the merit function.

use super::{Goal, Run, Solution, Solver, Start, Status};
use crate::deadline::has_passed;
use crate::error::{Error, Result, check_finite, check_length, check_nonnegative, check_positive};
use crate::problem::Problem;

impl Solver {
    /// The point that minimises Σ `weights[i]`·F_i(x), in which a maximised objective counts negatively.
    ///
    /// The weights are in the objectives' own units, such as the price of each. None may be negative, and
    /// one must be positive. An objective with no weight may be left worse than it need be, which
    /// [`solve_best`](Self::solve_best) avoids. No weights lead to a concave part of a front.
    ///
    /// ```
    /// use paretoprox::{Solver, catalog};
    ///
    /// // The front is √F₀ + √F₁ = 2.
    /// let problem = catalog::find("JOS1").unwrap().problem();
    /// let solution = Solver::default().solve_weighted(&problem, &[3.0; 50], &[1.0, 3.0])?;
    /// approx::assert_abs_diff_eq!(solution.values[..], [2.25, 0.25], epsilon = 1e-6);
    /// # Ok::<(), paretoprox::Error>(())
    /// ```
    pub fn solve_weighted(
        &self,
        problem: &Problem,
        x0: &[f64],
        weights: &[f64],
    ) -> Result<Solution> {
        problem.check_point("the start", x0)?;
        check_length("the list of weights", weights.len(), problem.num_objectives())?;
        weights.iter().try_for_each(|&weight| check_nonnegative("a weight", weight))?;
        let largest = weights.iter().copied().fold(0.0, f64::max);
        check_positive("the largest weight", largest)?;
        // Their plain sum might overflow.
        let total: f64 = weights.iter().map(|weight| weight / largest).sum();
        let goal = Goal::WeightedSum(
            weights.iter().map(|weight| weight.abs() / largest / total).collect(),
        );
        let deadline = self.deadline();
        Run::new(problem, self.options, deadline)?.solve_shown(Start::cold(x0), goal, deadline)
    }

    /// The point that minimises max_i (F_i(x) − `reference[i]`)/`scales[i]`.
    ///
    /// That is where the line through the reference point, in the direction of the scales, meets
    /// the front, if it does. The reference may be out of reach, or too modest. A scale says how
    /// much of an objective weighs as much as the others' scales: their ranges are a good choice.
    /// A maximised objective counts by how far it falls short of its reference.
    ///
    /// ```
    /// use paretoprox::{Solver, catalog};
    ///
    /// // The front is √F₀ + √F₁ = 2.
    /// let problem = catalog::find("JOS1").unwrap().problem();
    /// let solution = Solver::default().solve_towards(&problem, &[3.0; 50], &[0.0; 2], &[9.0, 1.0])?;
    /// approx::assert_abs_diff_eq!(solution.values[..], [2.25, 0.25], epsilon = 1e-6);
    /// # Ok::<(), paretoprox::Error>(())
    /// ```
    pub fn solve_towards(
        &self,
        problem: &Problem,
        x0: &[f64],
        reference: &[f64],
        scales: &[f64],
    ) -> Result<Solution> {
        problem.check_point("the start", x0)?;
        check_length("the reference point", reference.len(), problem.num_objectives())?;
        check_finite("the reference point", reference)?;
        check_length("the list of scales", scales.len(), problem.num_objectives())?;
        scales.iter().try_for_each(|&scale| check_positive("a scale", scale))?;
        let (mut reference, scales) = (reference.to_vec(), scales.to_vec());
        problem.show(&mut reference);
        let goal = Goal::Towards { reference, scales };
        let deadline = self.deadline();
        Run::new(problem, self.options, deadline)?.solve_shown(Start::cold(x0), goal, deadline)
    }

    /// The merit function u₀(x) = sup_z min_i (F_i(x) − F_i(z)): by how much every objective can
    /// fall at once. It is equation (10) of arXiv:2202.10994.
    ///
    /// It is 0 just where x is weakly Pareto optimal. It is `f64::INFINITY` if the objectives can
    /// fall together without bound, or if x is outside the constraints. For objectives that are
    /// not convex, the result is a lower bound. If the solve behind it fails, that is an error.
    ///
    /// ```
    /// use paretoprox::{Solver, catalog};
    ///
    /// // F(3, …, 3) = (9, 1), and the least of F₁ is 0.
    /// let problem = catalog::find("JOS1").unwrap().problem();
    /// approx::assert_abs_diff_eq!(Solver::default().merit(&problem, &[3.0; 50])?, 1.0, epsilon = 1e-9);
    /// # Ok::<(), paretoprox::Error>(())
    /// ```
    pub fn merit(&self, problem: &Problem, x: &[f64]) -> Result<f64> {
        let failure = |reason| Error::NotConverged { what: "the merit function", reason };
        let deadline = self.deadline();
        let mut run = Run::new(problem, self.options, deadline)?;
        if has_passed(deadline) {
            return Err(failure(Status::TimeLimit.to_string()));
        }
        let mut values = problem.values(x)?;
        problem.show(&mut values);
        if values.iter().all(|value| value.is_infinite()) {
            return Ok(f64::INFINITY);
        }
        check_finite("the objectives at the point", &values)?;
        let goal = Goal::Towards { reference: values.clone(), scales: vec![1.0; values.len()] };
        run.begin(Start::cold(x), goal, deadline)?;
        if !run.solution()?.violated.is_empty() {
            return Ok(f64::INFINITY);
        }
        while run.step()?.is_none() {}
        let mut best = run.solution()?;
        problem.show(&mut best.values);
        let falls = values.iter().zip(&best.values).map(|(from, to)| from - to);
        let merit = falls.fold(f64::INFINITY, f64::min).max(0.0);
        match best.status {
            Status::Unbounded if run.is_still_falling() => Ok(f64::INFINITY),
            Status::Converged | Status::Unbounded => Ok(merit),
            _ => Err(failure(best.advice())),
        }
    }
}
