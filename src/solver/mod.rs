//! The proximal gradient methods of Tanabe, Fukuda and Yamashita (arXiv:2202.10994).
//!
//! In the paper's symbols, `curvatures` are ℓ, `weights` are λ, `center` is y, the trial `point`
//! is p(x, y), and `lead` is γ.

mod audit;
mod caption;
mod collapse;
mod curvature;
mod domain;
mod edges;
mod feasibility;
mod goal;
mod gradient;
mod iterate;
mod iteration;
mod kinks;
mod linearization;
mod metric;
mod momentum;
mod multipliers;
mod newton;
mod observer;
mod options;
mod parametric;
mod poles;
mod pool;
mod prices;
mod progress;
mod published;
mod reference;
mod rehearsal;
mod report;
mod ridges;
mod rounding;
mod run;
mod schedule;
mod search;
mod solution;
mod start;
mod stationarity;
mod status;
mod termination;
mod weights;

use std::time::{Duration, Instant};

pub(crate) use goal::Goal;
pub use observer::{History, Iterate, Observer};
pub(crate) use options::Options;
pub use options::{Method, Step};

pub(crate) use crate::deadline::has_passed;
pub(crate) use caption::{Caption, one_line};
pub(crate) use parametric::{ExactPath, Needs};
pub(crate) use pool::Pool;
pub use run::Run;
pub use solution::{Evaluations, Solution};
pub(crate) use start::Start;
pub use status::Status;

use crate::error::Result;
use crate::memory::check_room;
use crate::problem::Problem;

/// A method and its options. One solver serves any number of problems.
///
/// The builders cannot fail. An option out of range is reported by the solve that uses it.
///
/// ```
/// use paretoprox::{Method, Solver, Status, catalog};
///
/// let problem = catalog::find("JOS1").unwrap().problem();
/// let solution = Solver::default().solve(&problem, &[3.0; 50])?;
/// assert_eq!(solution.status, Status::Converged);
///
/// let published = Solver::new(Method::Accelerated).tolerance(1e-5).solve(&problem, &[3.0; 50])?;
/// assert!(published.iterations > solution.iterations);
/// # Ok::<(), paretoprox::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Solver {
    pub(crate) options: Options,
}

impl Default for Solver {
    /// [`Method::Adaptive`], with its defaults.
    fn default() -> Self {
        Self::new(Method::default())
    }
}

impl Solver {
    /// This method, with its defaults.
    pub fn new(method: Method) -> Self {
        Self { options: Options::of(method) }
    }

    /// When to stop.
    ///
    /// [`Method::Adaptive`] stops when [`Solution::criticality`] is at most this; the default is
    /// 1e-8. The paper's methods stop when ‖x_k − y_k‖∞ is less, unless the step has collapsed;
    /// their default is 1e-5.
    #[must_use]
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.options.tolerance = tolerance;
        self
    }

    /// The most steps that one solve may take. The default is 100,000.
    #[must_use]
    pub fn max_iterations(mut self, max_iterations: usize) -> Self {
        self.options.max_iterations = max_iterations;
        self
    }

    /// The most time that one call may take. The default is no limit.
    ///
    /// If it ends before a start has been moved into the constraints, that start is the result.
    #[must_use]
    pub fn time_limit(mut self, time_limit: Duration) -> Self {
        self.options.time_limit = Some(time_limit);
        self
    }

    /// How to choose ℓ. The paper's methods backtrack from 1 by a factor of 2, as its experiments
    /// do. For [`Method::Adaptive`], this replaces its own scales and its second-order steps,
    /// except in a problem with smooth constraints or limits, which needs them.
    #[must_use]
    pub fn step(mut self, step: Step) -> Self {
        self.options.step = Some(step);
        self
    }

    /// The factors in t_{k+1} = √(t_k² − a·t_k + b) + ½, with 0 ≤ a < 1 and a²/4 ≤ b ≤ ¼
    /// (arXiv:2205.05262). The default is the paper's own, (0, ¼).
    #[must_use]
    pub fn momentum(mut self, a: f64, b: f64) -> Self {
        self.options.momentum = (a, b);
        self
    }

    /// Whether the momentum restarts when a step turns against it. By default it does in
    /// [`Method::Adaptive`], and does not in [`Method::Accelerated`].
    #[must_use]
    pub fn restart(mut self, restart: bool) -> Self {
        self.options.restart = restart;
        self
    }

    /// Whether [`solve_many`](Self::solve_many) and the fronts draw a progress bar on the
    /// standard error stream, if that is a terminal. By default they do not.
    #[cfg(feature = "progress")]
    #[must_use]
    pub fn progress(mut self, progress: bool) -> Self {
        self.options.progress = progress;
        self
    }

    /// A Pareto critical point, reached from `x0`. Check its [`status`](Solution::status).
    ///
    /// A start outside the sets is moved onto them. It need not meet the smooth constraints.
    pub fn solve(&self, problem: &Problem, x0: &[f64]) -> Result<Solution> {
        self.pursue(problem, Start::cold(x0))
    }

    /// Like [`solve`](Self::solve), from an earlier solution with its weights and curvatures.
    /// The problem may have changed since, but not its sizes.
    pub fn solve_from(&self, problem: &Problem, earlier: &Solution) -> Result<Solution> {
        self.pursue(problem, Start::warm(earlier))
    }

    /// One solve from each start, on rayon's threads.
    ///
    /// Each result is what [`solve`](Self::solve) gives, on any number of threads.
    pub fn solve_many(&self, problem: &Problem, starts: &[Vec<f64>]) -> Vec<Result<Solution>> {
        let each = 3 * problem.num_objectives().min(10_000) + 64;
        if let Err(error) = check_room(starts.iter().map(|x0| x0.len() + each).sum()) {
            return vec![Err(error); starts.len()];
        }
        let deadline = self.deadline();
        let pool = Pool::new(problem, self.options);
        pool.map(starts, |run, x0| run.solve_shown(Start::cold(x0), Goal::Descent, deadline))
    }

    /// Sets up a solve from `x0`, to be [stepped](Run::step) or [watched](Run::watch).
    ///
    /// ```
    /// use paretoprox::{History, Solver, catalog};
    ///
    /// let problem = catalog::find("FDS").unwrap().problem();
    /// let mut history = History::default();
    /// let solution = Solver::default().start(&problem, &[1.0; 50])?.watch(&mut history)?;
    /// assert_eq!(history.values.len(), solution.iterations + 1);
    /// # Ok::<(), paretoprox::Error>(())
    /// ```
    pub fn start<'p>(&self, problem: &'p Problem<'p>, x0: &[f64]) -> Result<Run<'p>> {
        self.begin(problem, Start::cold(x0))
    }

    /// Like [`start`](Self::start), from an earlier solution with its weights and curvatures.
    pub fn start_from<'p>(&self, problem: &'p Problem<'p>, earlier: &Solution) -> Result<Run<'p>> {
        self.begin(problem, Start::warm(earlier))
    }

    fn begin<'p>(&self, problem: &'p Problem<'p>, start: Start) -> Result<Run<'p>> {
        problem.check_point("the start", start.x)?;
        let deadline = self.deadline();
        let mut run = Run::new(problem, self.options, deadline)?;
        run.begin(start, Goal::Descent, deadline)?;
        Ok(run)
    }

    fn pursue(&self, problem: &Problem, start: Start) -> Result<Solution> {
        problem.check_point("the start", start.x)?;
        let deadline = self.deadline();
        Run::new(problem, self.options, deadline)?.solve_shown(start, Goal::Descent, deadline)
    }

    pub(crate) fn deadline(&self) -> Option<Instant> {
        self.options.deadline()
    }
}
