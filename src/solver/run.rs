//! The driver: limits, the clock, and stepping by hand.

use std::fmt;
use std::time::Instant;

use super::goal::Goal;
use super::iteration::Iteration;
use super::observer::{Iterate, Observer};
use super::options::Options;
use super::rehearsal::rehearse;
use super::report::Report;
use super::solution::Solution;
use super::start::Start;
use super::status::Status;
use crate::deadline::has_passed;
use crate::error::Result;
use crate::problem::Problem;

/// A solve in progress, from [`Solver::start`](super::Solver::start).
///
/// ```
/// use paretoprox::{Solver, Status, catalog};
///
/// let problem = catalog::find("FDS").unwrap().problem();
/// let mut run = Solver::default().start(&problem, &[1.0; 50])?;
/// while run.step()?.is_none() {
///     println!("{:?}", run.iterate().values);
/// }
/// assert_eq!(run.solution()?.status, Status::Converged);
/// # Ok::<(), paretoprox::Error>(())
/// ```
pub struct Run<'p> {
    iteration: Iteration<'p>,
    report: Report,
    status: Option<Status>,
}

impl<'p> Run<'p> {
    /// The memory for any number of runs, of which none has begun.
    pub(crate) fn new(
        problem: &'p Problem<'p>,
        options: Options,
        deadline: Option<Instant>,
    ) -> Result<Self> {
        let iteration = Iteration::new(problem, options, deadline)?;
        Ok(Self { iteration, report: Report::new(problem.num_objectives())?, status: None })
    }

    /// After this, no result depends on an earlier run in this memory.
    pub(super) fn forget(&mut self) {
        self.iteration.forget();
    }

    pub(crate) fn begin(
        &mut self,
        start: Start,
        goal: Goal,
        deadline: Option<Instant>,
    ) -> Result<()> {
        self.status = None;
        self.iteration.begin(start, goal, deadline)?;
        rehearse(&mut self.iteration.site)?;
        self.report.renew(&self.iteration, start.warm);
        Ok(())
    }

    /// Takes one step, unless the run has ended. Returns its status once it has.
    pub fn step(&mut self) -> Result<Option<Status>> {
        let steps = self.iteration.iterations;
        let has_ended = self.step_unseen()?.is_some();
        if self.iteration.iterations > if has_ended { 0 } else { steps } {
            self.report.renew(&self.iteration, None);
        }
        Ok(self.status)
    }

    fn step_unseen(&mut self) -> Result<Option<Status>> {
        let Iteration { iterations, options, deadline, .. } = self.iteration;
        self.status = match self.status {
            Some(status) => return Ok(Some(status)),
            None if iterations >= options.max_iterations => Some(Status::IterationLimit),
            None if has_passed(deadline) => Some(Status::TimeLimit),
            // The deadline cuts inner solves short, which is no failure of theirs.
            None => self.iteration.advance()?.map(|status| match status {
                Status::Converged | Status::Unbounded => status,
                _ if has_passed(deadline) => Status::TimeLimit,
                _ => status,
            }),
        };
        if self.status.is_some_and(|status| status != Status::Converged) && iterations > 0 {
            self.iteration.give_up()?;
        }
        Ok(self.status)
    }

    /// The state after the last step.
    pub fn iterate(&self) -> Iterate<'_> {
        self.report.iterate(&self.iteration)
    }

    /// The point reached. Its status is [`Status::Stopped`] if the run has not ended.
    pub fn solution(&self) -> Result<Solution> {
        self.report.solution(&self.iteration, self.status.unwrap_or(Status::Stopped))
    }

    /// Steps to the end, showing the observer the present state and each one that follows.
    pub fn watch(mut self, observer: &mut impl Observer) -> Result<Solution> {
        let mut flow = observer.observe(&self.iterate());
        while flow.is_continue() && self.status.is_none() {
            let seen = self.iteration.iterations;
            self.step()?;
            if self.iteration.iterations > seen {
                flow = observer.observe(&self.iterate());
            }
        }
        self.solution()
    }

    /// F(x) for an x within the sets, in the minimising sign. Returns whether it is finite.
    pub(crate) fn values_at(&mut self, x: &[f64], values: &mut [f64]) -> Result<bool> {
        let oracle = &mut self.iteration.site.oracle;
        let is_finite = oracle.values(x, values)?;
        oracle.evaluator.add_penalties(x, values);
        Ok(is_finite)
    }

    /// Whether the goal of a run that ran away fell like −ln x, with no bound, and not like 1/x.
    pub(super) fn is_still_falling(&self) -> bool {
        /// The share of the whole fall that the last step must have had.
        const STEADY: f64 = 1e-9;
        let progress = &self.iteration.progress;
        progress.last_fall > STEADY * progress.total_fall
    }

    /// The result of `work`, in which no run takes more than `steps`.
    pub(crate) fn briefly<T>(&mut self, steps: usize, work: impl FnOnce(&mut Self) -> T) -> T {
        let usual = self.iteration.options.max_iterations;
        self.iteration.options.max_iterations = usual.min(steps);
        let result = work(self);
        self.iteration.options.max_iterations = usual;
        result
    }

    /// The same for a look around, whose steps may also stop short of their models' solutions.
    pub(crate) fn glancing<T>(&mut self, steps: usize, work: impl FnOnce(&mut Self) -> T) -> T {
        self.iteration.is_glancing = true;
        let result = self.briefly(steps, work);
        self.iteration.is_glancing = false;
        result
    }

    /// A whole run, in this one's memory. The goal and the result have the minimising sign.
    pub(crate) fn solve(
        &mut self,
        start: Start,
        goal: Goal,
        deadline: Option<Instant>,
    ) -> Result<Solution> {
        let mut solution = self.solve_shown(start, goal, deadline)?;
        self.iteration.site.oracle.evaluator.problem.show(&mut solution.values);
        Ok(solution)
    }

    /// The same, with the result in the user's sign.
    pub(super) fn solve_shown(
        &mut self,
        start: Start,
        goal: Goal,
        deadline: Option<Instant>,
    ) -> Result<Solution> {
        self.status = None;
        self.iteration.begin(start, goal, deadline)?;
        while self.step_unseen()?.is_none() {}
        self.report.renew(&self.iteration, start.warm.filter(|_| self.iteration.iterations == 0));
        self.solution()
    }
}

impl fmt::Debug for Run<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mut run = formatter.debug_struct("Run");
        run.field("iterate", &self.iterate()).field("status", &self.status).finish()
    }
}
