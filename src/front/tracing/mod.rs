//! The three ways to ask for a front, and the course that they share.

mod archive;
mod cloud;
mod curve;
mod efficiency;
mod ends;
mod selection;
mod surface;
mod tracer;
mod units;

use archive::Archive;
use tracer::Tracer;

use super::{Front, geometry};
use crate::error::{Error, Result, check_limit, check_parameter};
use crate::memory::check_room;
use crate::problem::Problem;
use crate::solver::Solver;

const MAX_CURVE_POINTS: usize = 1_000_000;
const MAX_SURFACE_POINTS: usize = 10_000;
/// The limit on the number of points times the number of variables.
const MAX_NUMBERS: usize = 200_000_000;
/// What a solution takes beside its vectors, counted in numbers, with the lists that it is on.
const BOOKKEEPING: usize = 80;

#[derive(Clone, Copy)]
pub(super) enum Demand {
    Points(usize),
    Accuracy { accuracy: f64, max_points: usize },
}

impl Solver {
    /// `points` evenly spread Pareto optimal points, from end to end of the front.
    ///
    /// Gaps are measured with each objective scaled to its range. There are fewer points only if
    /// the front has fewer, or [solves fail](Front::failures), or the time runs out. The work is
    /// shared among rayon's threads, and the result does not depend on their number.
    ///
    /// For convex objectives the start `x0` only sets where an open end is cut. For others, use
    /// [`front_from_many`](Self::front_from_many). A front may have 10⁶ points for two objectives
    /// and 10⁴ for more, and their x may hold 2·10⁸ numbers in all.
    pub fn front(&self, problem: &Problem, x0: &[f64], points: usize) -> Result<Front> {
        self.trace(problem, &[x0], Demand::Points(points))
    }

    /// The front of two convex objectives, with as many points as bring its
    /// [error bound](Front::error_bound) down to `accuracy`, which must be at least 1e-10.
    ///
    /// The points crowd where the front bends.
    pub fn front_within(&self, problem: &Problem, x0: &[f64], accuracy: f64) -> Result<Front> {
        check_parameter("the accuracy", accuracy, accuracy >= 1e-10, "finite and at least 1e-10")?;
        problem.check_point("the start", x0)?;
        if problem.num_objectives() != 2 {
            let m = problem.num_objectives();
            let reason = format!("a front has an error bound for 2 objectives, and not for {m}");
            return Err(Error::Unsupported { reason });
        }
        let max_points = MAX_CURVE_POINTS.min(MAX_NUMBERS / x0.len());
        self.trace(problem, &[x0], Demand::Accuracy { accuracy, max_points })
    }

    /// Like [`front`](Self::front) from many starts, for objectives that are not convex.
    ///
    /// It solves from every start, drops what is dominated, and fills in between the rest. That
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
        self.trace(problem, &starts, Demand::Points(points))
    }

    fn trace(&self, problem: &Problem, starts: &[&[f64]], demand: Demand) -> Result<Front> {
        let m = problem.num_objectives();
        if let Demand::Points(points) = demand {
            let most = if m <= 2 { MAX_CURVE_POINTS } else { MAX_SURFACE_POINTS };
            check_limit("the number of points", points, most)?;
            let numbers = points.saturating_mul(problem.num_variables());
            check_limit("the number of points times n", numbers, MAX_NUMBERS)?;
        }
        let (mut tracer, seeds) = Tracer::begin(self, problem, starts)?;
        if let Demand::Points(points) = demand {
            check_memory(problem, points)?;
        }
        let (mut solutions, mut open_ends) = (Vec::new(), Vec::new());
        if !matches!(demand, Demand::Points(0)) {
            let mut archive = Archive::new(m, tracer.precision());
            let units;
            (open_ends, units) = ends::find(&mut tracer, &mut archive, starts, seeds)?;
            solutions = match demand {
                Demand::Points(points) if m != 2 => {
                    surface::fill(&mut tracer, archive, points, &open_ends, &units)?
                }
                _ => curve::fill(&mut tracer, archive, demand)?,
            };
        }
        let (names, timed_out, failures) = (problem.names(), tracer.timed_out, tracer.failures);
        let maximized = Vec::new();
        let mut front = Front {
            names,
            maximized,
            solutions,
            open_ends,
            failures,
            error_bound: None,
            timed_out,
        }
        .in_order();
        front.error_bound = geometry::of_curve(&front.solutions);
        Ok(front)
    }
}

/// Asks at once for the memory that the solutions will take. It comes in many small pieces later,
/// and the refusal of one of those would abort the process.
fn check_memory(problem: &Problem, points: usize) -> Result<()> {
    let (m, n) = (problem.num_objectives(), problem.num_variables());
    let held = if m == 1 {
        1
    } else if m == 2 {
        points + points / 2
    } else {
        surface::held_for(points)
    };
    check_room(held.saturating_mul(n + 6 * m + BOOKKEEPING))
}
