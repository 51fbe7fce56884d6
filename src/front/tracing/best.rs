//! The one point that is best in an objective within limits on the others: the ε-constraint method
//! of Haimes. It is an end of the front that those limits leave.

use std::time::Instant;

use super::payoff::take_what_is_free;
use super::solves::{Aim, Effort};
use super::tracer::{Crew, Tracer};
use super::units;
use crate::error::{Result, check_index};
use crate::front::choose::ceilings;
use crate::problem::Problem;
use crate::solver::{Goal, Run, Solution, Solver, Start, Status};

/// A limit whose multiplier has less than this share of the weighted values may not bind.
const NO_WEIGHT: f64 = 1e-7;
/// A limit is visibly broken by this share of itself.
const OVER: f64 = 1e-6;

impl Solver {
    /// The point that is best in one objective, among those with each F_i no worse than `limits[i]`.
    ///
    /// The limits read as in [`Front::best`](crate::Front::best), and hold to the tolerance. The status
    /// is [`Status::Infeasible`] if no point keeps to them. Of several best points it gives one where no
    /// other objective can gain for free, unless such gains have no end. To slide along a front, pass the
    /// x of its nearest point as `x0`. Only the default method takes finite limits.
    ///
    /// ```
    /// use paretoprox::{Solver, Status, catalog};
    ///
    /// // The front is √F₀ + √F₁ = 2.
    /// let (problem, solver) = (catalog::find("JOS1").unwrap().problem(), Solver::default());
    /// let best = solver.solve_best(&problem, &[3.0; 50], 0, &[f64::INFINITY, 0.25])?;
    /// approx::assert_abs_diff_eq!(best.values[..], [2.25, 0.25], epsilon = 1e-7);
    /// assert_eq!(solver.solve_best(&problem, &best.x, 0, &[2.0, 0.25])?.status, Status::Infeasible);
    /// # Ok::<(), paretoprox::Error>(())
    /// ```
    pub fn solve_best(
        &self,
        problem: &Problem,
        x0: &[f64],
        objective: usize,
        limits: &[f64],
    ) -> Result<Solution> {
        let m = problem.num_objectives();
        problem.check_point("the start", x0)?;
        check_index("the objective", objective, m)?;
        let ceilings = ceilings(limits, m, |i| problem.is_maximized(i))?;
        let Tracer { mut crew, .. } = Tracer::new(self, problem);
        let run = &mut Run::new(problem, crew.terms.options, crew.terms.deadline)?;
        let (mut best, tested) = solve_within(run, crew.terms.deadline, x0, objective, &ceilings)?;
        let (iterations, evaluations) = (best.iterations, best.evaluations);

        let is_short =
            matches!(best.status, Status::Infeasible | Status::Stalled | Status::StepSearchFailed);
        if is_short && ceilings.iter().copied().fold(f64::INFINITY, f64::min).is_finite() {
            best = reach_limits(&mut crew, best, x0, objective, &ceilings)?;
        }
        // Far from the origin the tolerance is wide, and a limit that need not bind may seem to.
        let is_over = |(value, limit): (&f64, &f64)| value - limit > OVER * limit.abs();
        let may_gain = best.values.iter().zip(&ceilings).any(is_over)
            || !weighs_all(&best, objective, run.size_of(objective));
        crew.ceilings = ceilings;
        if best.status == Status::Converged && may_gain {
            best = take_what_is_free(&mut crew, best, x0, objective)?;
        }
        let further = crew.log.work;
        best.iterations = iterations + further.iterations;
        best.evaluations.values = evaluations.values + further.values;
        best.evaluations.jacobians = evaluations.jacobians + further.jacobians + tested;
        if crew.log.timed_out {
            best.status = Status::TimeLimit;
        }
        problem.show(&mut best.values);
        Ok(best)
    }
}

/// The solve itself, and the Jacobians that it took to test the start. A start on the front has weights,
/// which are the limits' multipliers, and Newton's first step needs those.
fn solve_within(
    run: &mut Run,
    deadline: Option<Instant>,
    x0: &[f64],
    objective: usize,
    ceilings: &[f64],
) -> Result<(Solution, usize)> {
    let mut test =
        |steps| run.briefly(steps, |run| run.solve(Start::cold(x0), Goal::Descent, deadline));
    if ceilings.contains(&f64::NEG_INFINITY) {
        return Ok((Solution { status: Status::Infeasible, ..test(0)? }, 0));
    }
    let tested = ceilings.iter().any(|ceiling| ceiling.is_finite()).then(|| test(1)).transpose()?;
    let warm = tested
        .as_ref()
        .filter(|start| start.status == Status::Converged && start.weights[objective] > 0.0);
    let weights = (0..ceilings.len()).map(|i| f64::from(i == objective)).collect();
    let goal = Goal::Within { weights, ceilings: ceilings.to_vec() };
    let solution = run.solve(Start::new(x0, warm), goal, deadline)?;
    Ok((solution, tested.map_or(0, |start| start.evaluations.jacobians)))
}

/// A run may stall, or find no way in, where the limits leave next to nothing. The point that breaks them
/// least is easier to find, and tells whether they can be kept.
fn reach_limits(
    crew: &mut Crew,
    stalled: Solution,
    x0: &[f64],
    objective: usize,
    ceilings: &[f64],
) -> Result<Solution> {
    // A failed search may have ended so far out that rounding hides the limits.
    let is_lost = stalled.status == Status::StepSearchFailed;
    let start = if is_lost { crew.run(|worker| worker.stand_at(x0))? } else { None };
    let from = start.as_ref().unwrap_or(&stalled);
    let units = units::guess(crew, from, x0)?.changes;
    let aim = Aim::Towards { reference: ceilings, scales: &units };
    let (nearest, has_grown) = crew.run(|worker| {
        Ok((worker.solve_from(&aim, from, Effort::Full)?.optimal(), worker.run.has_grown()))
    })?;
    let Some(nearest) = nearest else { return Ok(stalled) };
    let weighed = (0..units.len()).filter(|&i| nearest.weights[i] > 0.0);
    if weighed.map(|i| nearest.weights[i] * (nearest.values[i] - ceilings[i])).sum::<f64>() > 0.0 {
        // Far out it may be rounding that has ended the way to them.
        return Ok(if has_grown {
            stalled
        } else {
            Solution { status: Status::Infeasible, ..nearest }
        });
    }
    crew.ceilings = ceilings.to_vec();
    let again =
        crew.run(|worker| worker.solve_from(&Aim::Alone(objective), &nearest, Effort::Full))?;
    let again = again.end().filter(|end| end.status != Status::Infeasible);
    Ok(again.unwrap_or(Solution { status: Status::Stalled, ..nearest }))
}

/// Whether every other objective has a weight, so that none can gain for free. The chosen one may be least
/// at 0, so it comes with its `own_size`.
fn weighs_all(
    Solution { weights, values, .. }: &Solution,
    objective: usize,
    own_size: f64,
) -> bool {
    let size = |i: usize| weights[i] * if i == objective { own_size } else { values[i].abs() };
    let total: f64 = (0..values.len()).map(size).sum();
    (0..values.len()).all(|i| i == objective || size(i) > NO_WEIGHT * total)
}
