//! The ways to ask for a front. `course` has the order of the work.

mod archive;
mod best;
mod bound;
mod carry;
mod convexity;
mod course;
mod curve;
mod efficiency;
mod ends;
mod exact;
mod guess;
mod ladder;
mod log;
mod path;
mod payoff;
mod placing;
mod request;
mod rivals;
mod solves;
mod surface;
mod tracer;
mod units;
mod verdict;

use course::trace;
use request::{Demand, Origin};

use super::Front;
use crate::error::{Error, Result, check_length, check_limit, check_parameter};
use crate::problem::Problem;
use crate::solver::Solver;

const MAX_CURVE_POINTS: usize = 1_000_000;
const MAX_SURFACE_POINTS: usize = 10_000;
/// The limit on the number of points times the number of variables.
const MAX_NUMBERS: usize = 200_000_000;
/// For 2 to 6 objectives. Above 2, a round front then takes thousands of points and many seconds.
const LEAST_ACCURACY: [(f64, &str); 5] = [
    (1e-10, "finite and at least 1e-10"),
    (1e-4, "finite and at least 1e-4 for 3 objectives"),
    (0.003, "finite and at least 0.003 for 4 objectives"),
    (0.02, "finite and at least 0.02 for 5 objectives"),
    (0.05, "finite and at least 0.05 for 6 objectives"),
];

impl Solver {
    /// `points` evenly spread Pareto optimal points, from end to end of the front.
    ///
    /// Gaps are measured with each objective scaled to its range. There are fewer points only if
    /// the front has fewer, or [solves fail](Front::failures), or the time runs out. The work is
    /// shared among rayon's threads, unless the front has an exact path, as that of a portfolio or a
    /// lasso has. The result does not depend on their number.
    ///
    /// For convex objectives the start `x0` at most sets where an open end is cut. For others, use
    /// [`front_from_many`](Self::front_from_many). A front may have 10⁶ points for two objectives
    /// and 10⁴ for more, and their x may hold 2·10⁸ numbers in all.
    pub fn front(&self, problem: &Problem, x0: &[f64], points: usize) -> Result<Front> {
        self.front_of(problem, Origin::Starts(&[x0]), points)
    }

    /// The front of two to six convex objectives, with as many points as bring its
    /// [error bound](Front::error_bound) down to `accuracy`. They crowd where the front bends.
    ///
    /// | Objectives | 2 | 3 | 4 | 5 | 6 |
    /// |---|---|---|---|---|---|
    /// | The least accuracy | 1e-10 | 1e-4 | 0.003 | 0.02 | 0.05 |
    ///
    /// A front that misses the accuracy is not [complete](Front::is_complete).
    pub fn front_within(&self, problem: &Problem, x0: &[f64], accuracy: f64) -> Result<Front> {
        let m = problem.num_objectives();
        let limit = m.checked_sub(2).and_then(|index| LEAST_ACCURACY.get(index));
        let (least, requirement) = *limit.unwrap_or(&LEAST_ACCURACY[0]);
        check_parameter("the accuracy", accuracy, accuracy >= least, requirement)?;
        problem.check_point("the start", x0)?;
        if limit.is_none() {
            let reason =
                format!("a front has an error bound for 2 to 6 objectives, and not for {m}");
            return Err(Error::Unsupported { reason });
        }
        let max_points = most_points(m).min(MAX_NUMBERS / x0.len());
        trace(self, problem, Origin::Starts(&[x0]), Demand::Accuracy { accuracy, max_points })
    }

    /// Like [`front`](Self::front) from many starts, for objectives that are not convex.
    ///
    /// It solves from every start, drops what is dominated, and spreads out from the rest. That
    /// covers concave and disconnected fronts, but it cannot promise to: a part that no start
    /// leads to may be missed.
    ///
    /// ```
    /// use paretoprox::{Solver, catalog, random_starts};
    ///
    /// let problem = catalog::find("ZDT3").unwrap().problem();
    /// let starts = random_starts(&[0.0; 30], &[1.0; 30], 100, 1)?;
    /// let front = Solver::default().front_from_many(&problem, &starts, 50)?;
    /// assert_eq!(front.solutions().len(), 50);
    /// # Ok::<(), paretoprox::Error>(())
    /// ```
    pub fn front_from_many(
        &self,
        problem: &Problem,
        starts: &[Vec<f64>],
        points: usize,
    ) -> Result<Front> {
        let starts: Vec<&[f64]> = starts.iter().map(Vec::as_slice).collect();
        self.front_of(problem, Origin::Starts(&starts), points)
    }

    /// Like [`front`](Self::front), from the front of a nearby problem with the same sizes.
    ///
    /// Its points are carried over, each from its old place moved as its neighbours were, and its ends
    /// are found again. The result is judged afresh, so a large change only takes longer. An end that
    /// stays open is cut near where it was.
    ///
    /// ```
    /// use paretoprox::{Problem, Solver};
    ///
    /// let towards = |target: f64| {
    ///     Problem::from_fn(1, 2, move |x, f| f.copy_from_slice(&[x[0] * x[0], (x[0] - target).powi(2)]))
    /// };
    /// let today = Solver::default().front(&towards(1.0), &[3.0], 20)?;
    /// let tomorrow = Solver::default().front_from(&towards(1.01), &today, 20)?;
    /// assert!(tomorrow.is_complete() && (tomorrow.solutions()[19].x[0] - 1.01).abs() < 1e-9);
    /// # Ok::<(), paretoprox::Error>(())
    /// ```
    pub fn front_from(&self, problem: &Problem, earlier: &Front, points: usize) -> Result<Front> {
        let Some(first) = earlier.solutions.first() else {
            let reason = "the earlier front has no point to start from: use `Solver::front`".into();
            return Err(Error::Unsupported { reason });
        };
        problem.check_point("a point of the earlier front", &first.x)?;
        check_length(
            "the earlier front's list of objectives",
            earlier.names.len(),
            problem.num_objectives(),
        )?;
        self.front_of(problem, Origin::Front(earlier), points)
    }

    /// Whether fronts also keep the feasible, nondominated ends of runs that did not converge, as
    /// on objectives whose optima lie on cusps. By default they do not.
    ///
    /// Each keeps its [status](crate::Solution::status). A front with such a point is not
    /// [complete](Front::is_complete), and has no error bound.
    #[must_use]
    pub fn keep_stalled(mut self, keep_stalled: bool) -> Self {
        self.options.keep_stalled = keep_stalled;
        self
    }

    fn front_of(&self, problem: &Problem, origin: Origin, points: usize) -> Result<Front> {
        check_limit("the number of points", points, most_points(problem.num_objectives()))?;
        let numbers = points.saturating_mul(problem.num_variables());
        check_limit("the number of points times n", numbers, MAX_NUMBERS)?;
        trace(self, problem, origin, Demand::Points(points))
    }
}

fn most_points(num_objectives: usize) -> usize {
    if num_objectives <= 2 { MAX_CURVE_POINTS } else { MAX_SURFACE_POINTS }
}
