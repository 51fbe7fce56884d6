//! Batches of warm solves for a front, and the record of those that fail.

use std::mem::replace;
use std::time::Instant;

use super::archive::Precision;
use crate::error::{Error, Result};
use crate::front::Failure;
use crate::kernels::norm;
use crate::memory::copy_of;
use crate::problem::Problem;
use crate::solver::{
    Goal, Method, Options, Pool, Run, Solution, Solver, Start, Status, has_passed,
};

/// The steps of a solve that the front can do without.
const BRIEF: usize = 1000;

pub(super) struct Tracer<'p> {
    pool: Pool<'p>,
    options: Options,
    deadline: Option<Instant>,
    /// A start where the derivatives are finite.
    inside: Vec<f64>,
    pub(super) failures: Vec<Failure>,
    pub(super) timed_out: bool,
    max_steps: usize,
}

/// One thread's means to solve.
pub(super) struct Worker<'w, 'p> {
    pub(super) run: &'w mut Run<'p>,
    deadline: Option<Instant>,
    pub(super) inside: &'w [f64],
    failures: Vec<Failure>,
    timed_out: bool,
    max_steps: usize,
}

impl<'p> Tracer<'p> {
    /// Descends from each start, whatever the status. It is an error if no start can be used.
    pub(super) fn begin(
        solver: &Solver,
        problem: &'p Problem<'p>,
        starts: &[&[f64]],
    ) -> Result<(Self, Vec<Solution>)> {
        let (options, deadline) = (solver.options, solver.deadline());
        let pool = Pool::new(problem, options);
        let results =
            pool.map(starts, |run, x0| run.solve(Start::cold(x0), Goal::Descent, deadline));
        let Some(usable) = results.iter().position(Result::is_ok) else {
            let no_start = Error::Unsupported { reason: "a front needs at least one start".into() };
            return Err(results.into_iter().find_map(Result::err).unwrap_or(no_start));
        };
        let inside = copy_of(starts[usable])?;
        let mut tracer = Self {
            pool,
            options,
            deadline,
            inside,
            failures: vec![],
            timed_out: false,
            max_steps: usize::MAX,
        };
        let mut seeds = Vec::new();
        for (start, result) in starts.iter().zip(results) {
            note(start, &result, &mut tracer.failures, &mut tracer.timed_out)?;
            seeds.extend(result);
        }
        Ok((tracer, seeds))
    }

    /// The result of `work` on each job, in the jobs' order.
    pub(super) fn map<J: Sync, T: Send>(
        &mut self,
        jobs: &[J],
        work: impl Fn(&mut Worker, &J) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let (deadline, inside, max_steps) = (self.deadline, &self.inside[..], self.max_steps);
        let reports = self.pool.map(jobs, |run, job| {
            let mut worker =
                Worker { run, deadline, inside, failures: vec![], timed_out: false, max_steps };
            Ok((work(&mut worker, job)?, worker.failures, worker.timed_out))
        });
        let mut results = Vec::new();
        for report in reports {
            let (result, failures, timed_out) = report?;
            results.push(result);
            self.failures.extend(failures);
            self.timed_out |= timed_out;
        }
        Ok(results)
    }

    /// The result of `work` that is a long shot: its solves are brief, and may fail unrecorded.
    pub(super) fn speculate<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let (failures, usual) = (self.failures.len(), replace(&mut self.max_steps, BRIEF));
        let result = work(self);
        self.failures.truncate(failures);
        self.max_steps = usual;
        result
    }

    /// Whether to stop here: the time is up, or so many solves fail that more would not help.
    pub(super) fn must_stop(&mut self, points: usize) -> bool {
        self.timed_out |= has_passed(self.deadline);
        self.timed_out || self.failures.len() > 100 + 4 * points
    }

    pub(super) fn precision(&self) -> Precision {
        let tolerance = self.options.tolerance;
        if self.options.method == Method::Adaptive {
            let relative = (1e-3 * tolerance).max(1e-14);
            Precision { relative, absolute: 1e-3 * relative * norm(&self.inside) }
        } else {
            Precision { relative: 0.0, absolute: tolerance * (self.inside.len() as f64).sqrt() }
        }
    }
}

impl Worker<'_, '_> {
    /// A solve from `x`, warmed by a solution nearby. Its failure is not recorded.
    pub(super) fn attempt(&mut self, x: &[f64], warm: &Solution, goal: Goal) -> Result<Solution> {
        self.attempt_within(self.max_steps, x, Some(warm), goal)
    }

    /// A solve from a solution that is worth only so much more work than that took.
    pub(super) fn attempt_briefly(&mut self, from: &Solution, goal: Goal) -> Result<Solution> {
        self.attempt_within(BRIEF + 20 * from.iterations, &from.x, Some(from), goal)
    }

    pub(super) fn attempt_within(
        &mut self,
        steps: usize,
        x: &[f64],
        warm: Option<&Solution>,
        goal: Goal,
    ) -> Result<Solution> {
        let deadline = self.deadline;
        self.run.briefly(steps, |run| match run.solve(Start { x, warm }, goal.clone(), deadline) {
            // Solutions may lie on an edge of the domain, where no run can start.
            Err(Error::NonFiniteDerivative { .. }) => {
                run.solve(Start { x: &blend(x, self.inside, 1e-9)?, warm }, goal, deadline)
            }
            result => result,
        })
    }

    /// A start, projected and evaluated.
    pub(super) fn stand_at(&mut self, x: &[f64]) -> Result<Solution> {
        self.run.briefly(0, |run| run.solve(Start::cold(x), Goal::Descent, None))
    }

    /// The solution if it has converged. Otherwise the failure is recorded.
    pub(super) fn check(
        &mut self,
        start: &[f64],
        result: Result<Solution>,
    ) -> Result<Option<Solution>> {
        note(start, &result, &mut self.failures, &mut self.timed_out)?;
        Ok(result.ok().filter(|solution| solution.status == Status::Converged))
    }

    pub(super) fn is_late(&mut self) -> bool {
        self.timed_out |= has_passed(self.deadline);
        self.timed_out
    }

    /// Descends from the point `share` of the way from one solution to another. For convex
    /// objectives, that ends below the chord between them (Theorem 5.1).
    pub(super) fn descend_between(
        &mut self,
        from: &Solution,
        to: &Solution,
        share: f64,
    ) -> Result<Option<Solution>> {
        if self.is_late() {
            return Ok(None);
        }
        let x = blend(&from.x, &to.x, share)?;
        let result = self.attempt(&x, if share <= 0.5 { from } else { to }, Goal::Descent);
        // A guess beyond the known points may well be outside the objectives' domain.
        if share < 0.0 && matches!(result, Err(Error::NonFiniteValue { .. })) {
            return Ok(None);
        }
        self.check(&x, result)
    }
}

fn note(
    start: &[f64],
    result: &Result<Solution>,
    failures: &mut Vec<Failure>,
    timed_out: &mut bool,
) -> Result<()> {
    let (status, message) = match result.as_ref().map(|solution| solution.status) {
        Ok(status @ (Status::Converged | Status::TimeLimit)) => {
            *timed_out |= status == Status::TimeLimit;
            return Ok(());
        }
        Ok(status) => (Some(status), status.to_string()),
        Err(error @ Error::OutOfMemory { .. }) => return Err(error.clone()),
        Err(error) => (None, error.to_string()),
    };
    // A start that is not finite could not be stored, and the message describes it.
    let start = if norm(start).is_finite() { copy_of(start)? } else { Vec::new() };
    failures.push(Failure {
        start,
        status,
        message,
        end: vec![],
        values: vec![],
        is_harmless: false,
    });
    Ok(())
}

/// from + share·(to − from).
pub(super) fn blend(from: &[f64], to: &[f64], share: f64) -> Result<Vec<f64>> {
    let mut x = copy_of(from)?;
    x.iter_mut().zip(to).for_each(|(x, to)| *x += share * (to - *x));
    Ok(x)
}

/// The goal Σ `weight(i)`·F_i.
pub(super) fn weighted_sum(m: usize, weight: impl Fn(usize) -> f64) -> Goal {
    let total: f64 = (0..m).map(&weight).sum();
    Goal::WeightedSum((0..m).map(|i| weight(i) / total).collect())
}
