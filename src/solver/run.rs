//! The driver: limits, the clock, and stepping by hand.

use std::fmt;
use std::time::Instant;

use super::goal::Goal;
use super::gradient::Gradient;
use super::iterate::{Iterate, Phase};
use super::iteration::Iteration;
use super::observer::{self, Observer};
use super::options::{Method, Options};
use super::progress::Progress;
use super::published::Published;
use super::rehearsal::rehearse;
use super::report::Report;
use super::solution::Solution;
use super::start::Start;
use super::status::{Setting, Status};
use crate::deadline::{has_passed, with_grace};
use crate::error::{Error, Result};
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
    pub(super) options: Options,
    /// Until then a start may be projected, whatever the deadline.
    grace: Option<Instant>,
    pub(super) iterate: Iterate<'p>,
    gradient: Gradient,
    progress: Progress,
    method: Loop,
    report: Report,
    status: Option<Status>,
}

enum Loop {
    Published(Published),
    Adaptive(Iteration),
}

impl<'p> Run<'p> {
    /// The memory for any number of runs, of which none has begun.
    pub(crate) fn new(
        problem: &'p Problem<'p>,
        given: Options,
        deadline: Option<Instant>,
    ) -> Result<Self> {
        given.check()?;
        let (m, is_adaptive) = (problem.num_objectives(), given.method == Method::Adaptive);
        let iterate = Iterate::new(problem.evaluator_until(deadline)?, is_adaptive)?;
        let step = given.step.filter(|_| !is_adaptive || !iterate.is_constrained());
        let options = Options { step, ..given };
        let setting = Setting {
            has_given_step: step.is_some(),
            has_void_step: step != given.step,
            is_by_hand: problem.is_by_hand,
            minds_kinks: false,
        };
        Ok(Self {
            options,
            grace: with_grace(deadline),
            gradient: Gradient::new(&iterate, options)?,
            progress: Progress::default(),
            method: match is_adaptive {
                true => Loop::Adaptive(Iteration::new(&iterate, options.tolerance)?),
                false => Loop::Published(Published::new(m, options.tolerance)?),
            },
            report: Report::new(m, options.tolerance, setting)?,
            status: None,
            iterate,
        })
    }

    /// After this, no result depends on an earlier run in this memory.
    pub(super) fn forget(&mut self) {
        if let Loop::Adaptive(iteration) = &mut self.method {
            iteration.forget();
        }
    }

    /// Begins a run that is to be stepped.
    pub(crate) fn begin(
        &mut self,
        start: Start,
        goal: Goal,
        deadline: Option<Instant>,
    ) -> Result<()> {
        self.begin_unseen(start, goal, deadline)?;
        rehearse(&mut self.iterate)?;
        if let Loop::Adaptive(iteration) = &mut self.method {
            iteration.reserve(&self.iterate)?;
        }
        self.renew_report(start.warm);
        Ok(())
    }

    /// A run takes nothing from earlier ones but their factors.
    pub(super) fn begin_unseen(
        &mut self,
        start: Start,
        goal: Goal,
        deadline: Option<Instant>,
    ) -> Result<()> {
        let Self { iterate, gradient, options, .. } = self;
        start.check(iterate.oracle.evaluator.problem)?;
        (iterate.goal, iterate.deadline, iterate.phase) = (goal, deadline, Phase::Optimality);
        (iterate.iterations, iterate.criticality, self.status) = (0, 1.0, None);
        let is_scaled = options.step.is_none();
        if iterate.is_constrained() && !is_scaled {
            let reason = "smooth constraints and limits need the default method, with its own step";
            return Err(Error::Unsupported { reason: reason.into() });
        }
        iterate.oracle.evaluator.set_deadline(deadline.and(deadline.max(self.grace)));
        start.place(iterate, options.method == Method::Adaptive, is_scaled)?;
        iterate.oracle.evaluator.set_deadline(deadline);

        start.choose_weights(iterate);
        let curvatures = &mut gradient.search.curvatures;
        if !is_scaled && start.warm.is_none() && iterate.goal.weights().is_none() {
            curvatures.values.fill(1.0);
            iterate.weights.set(&curvatures.values);
        }
        let earlier = start.warm.map(|warm| &warm.curvatures[..]);
        curvatures.reset(earlier, |i| iterate.weights.units[i], &iterate.goal);
        gradient.resume(iterate);
        match &mut self.method {
            Loop::Published(published) => published.begin(),
            Loop::Adaptive(iteration) => iteration.begin(iterate, gradient)?,
        }
        self.progress = Progress::new(iterate);
        Ok(())
    }

    /// Takes one step, unless the run has ended. Returns its status once it has.
    pub fn step(&mut self) -> Result<Option<Status>> {
        let steps = self.iterate.iterations;
        let has_ended = self.step_unseen()?.is_some();
        if self.iterate.iterations > if has_ended { 0 } else { steps } {
            self.renew_report(None);
        }
        Ok(self.status)
    }

    #[inline]
    fn step_unseen(&mut self) -> Result<Option<Status>> {
        let Self { iterate, gradient, progress, .. } = self;
        let deadline = iterate.deadline;
        self.status = match (self.status, &mut self.method) {
            (Some(status), _) => return Ok(Some(status)),
            _ if iterate.iterations >= self.options.max_iterations => Some(Status::IterationLimit),
            _ if has_passed(deadline) => Some(Status::TimeLimit),
            (None, Loop::Published(method)) => method.advance(iterate, gradient, progress)?,
            (None, Loop::Adaptive(method)) => method.advance(iterate, gradient, progress)?,
        };
        // The deadline cuts inner work short, which is no failure of its own.
        let is_cut_short = |status| {
            !matches!(status, Status::Converged | Status::Unbounded | Status::IterationLimit)
                && (has_passed(deadline) || iterate.oracle.evaluator.prox.is_out_of_time())
        };
        if self.status.is_some_and(is_cut_short) {
            self.status = Some(Status::TimeLimit);
        }
        if let (Some(status), Loop::Adaptive(method)) = (self.status, &self.method)
            && !matches!(status, Status::Converged | Status::Infeasible)
        {
            method.fall_back(&mut self.iterate)?;
        }
        Ok(self.status)
    }

    fn renew_report(&mut self, warm: Option<&Solution>) {
        self.report.renew(&self.iterate, &self.gradient.search.curvatures, warm);
    }

    /// The state after the last step.
    pub fn iterate(&self) -> observer::Iterate<'_> {
        self.report.iterate(&self.iterate)
    }

    /// The point reached. Its status is [`Status::Stopped`] if the run has not ended.
    pub fn solution(&self) -> Result<Solution> {
        self.report.solution(&self.iterate, self.status.unwrap_or(Status::Stopped))
    }

    /// Ends the run where it stands. The result has the minimising sign.
    pub(super) fn conclude(&mut self, status: Status) -> Result<Solution> {
        self.renew_report(None);
        let mut solution = self.report.solution(&self.iterate, status)?;
        self.iterate.oracle.evaluator.problem.show(&mut solution.values);
        Ok(solution)
    }

    /// Steps to the end, showing the observer the present state and each one that follows.
    pub fn watch(mut self, observer: &mut impl Observer) -> Result<Solution> {
        let mut flow = observer.observe(&self.iterate());
        while flow.is_continue() && self.status.is_none() {
            let seen = self.iterate.iterations;
            self.step()?;
            if self.iterate.iterations > seen {
                flow = observer.observe(&self.iterate());
            }
        }
        self.solution()
    }

    /// F(x) for an x within the sets, in the minimising sign. Returns whether it is finite.
    pub(crate) fn values_at(&mut self, x: &[f64], values: &mut [f64]) -> Result<bool> {
        let oracle = &mut self.iterate.oracle;
        let is_finite = oracle.values(x, values)?;
        oracle.evaluator.add_penalties(x, values);
        Ok(is_finite)
    }

    /// The size of an objective at the end of the last run: its values there and at the start, and what a
    /// move as long as x would change.
    pub(crate) fn size_of(&self, objective: usize) -> f64 {
        let Iterate { point, start_values, .. } = &self.iterate;
        point.value(objective).abs() + start_values[objective].abs() + self.iterate.swing(objective)
    }

    /// Whether the last run ended with x far larger than it began.
    pub(crate) fn has_grown(&self) -> bool {
        self.iterate.has_grown
    }

    /// Whether the last run was in a box, and met no edge of the domain. A minimum then exists.
    pub(crate) fn was_enclosed(&self) -> bool {
        let Iterate { anatomy, point, edges, .. } = &self.iterate;
        !edges.are_known() && (0..point.x.len()).flat_map(|j| anatomy.bounds(j)).all(f64::is_finite)
    }

    /// Whether the goal of a run that ran away fell like −ln x, with no bound, and not like 1/x.
    pub(super) fn is_still_falling(&self) -> bool {
        self.progress.is_still_falling()
    }

    /// The result of `work`, in which no run takes more than `steps`.
    pub(crate) fn briefly<T>(&mut self, steps: usize, work: impl FnOnce(&mut Self) -> T) -> T {
        let usual = self.options.max_iterations;
        self.options.max_iterations = usual.min(steps);
        let result = work(self);
        self.options.max_iterations = usual;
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
        self.iterate.oracle.evaluator.problem.show(&mut solution.values);
        Ok(solution)
    }

    /// The same, with the result in the user's sign.
    pub(super) fn solve_shown(
        &mut self,
        start: Start,
        goal: Goal,
        deadline: Option<Instant>,
    ) -> Result<Solution> {
        self.begin_unseen(start, goal, deadline)?;
        while self.step_unseen()?.is_none() {}
        self.renew_report(start.warm.filter(|_| self.iterate.iterations == 0));
        self.solution()
    }
}

impl fmt::Debug for Run<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mut run = formatter.debug_struct("Run");
        run.field("iterate", &self.iterate()).field("status", &self.status).finish()
    }
}
