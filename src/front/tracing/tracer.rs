//! A front in the making: the points so far, and the threads that find more.

use super::archive::Archive;
use super::log::Log;
use super::solves::{Terms, Worker};
use crate::error::Result;
use crate::front::geometry::Tangent;
use crate::problem::Problem;
use crate::solver::{Method, Pool, Solution, Solver, has_passed};

/// A brief solve may take this many steps with the default method, or with the paper's, plus
/// `PATIENCE` times as many as a start or an end has needed.
const LEAST_PATIENCE: usize = 100;
const PAPERS_PATIENCE: usize = 10_000;
const PATIENCE: usize = 10;
/// Each tangent is held against at most this many points, evenly picked.
const CONVEXITY_SAMPLE: usize = 300;

pub(super) struct Tracer<'p> {
    pub crew: Crew<'p>,
    pub archive: Archive,
    /// The objectives that have no minimum.
    pub open_ends: Vec<usize>,
    /// The objectives whose ends have been found.
    pub closed_ends: Vec<usize>,
    /// How often the start has given way to an end.
    pub restarts: usize,
    /// How many of the log's sightings the archive has been shown.
    shown: usize,
}

pub(super) struct Crew<'p> {
    pool: Pool<'p>,
    pub problem: &'p Problem<'p>,
    pub terms: Terms,
    /// The most that each objective may be when a sum is minimised, or nothing.
    pub ceilings: Vec<f64>,
    pub log: Log,
}

impl Crew<'_> {
    /// The result of `work` on each job, in the jobs' order. No job sees what another has done, so
    /// the threads change nothing.
    pub fn map<J: Sync, T: Send>(
        &mut self,
        jobs: &[J],
        work: impl Fn(&mut Worker, &J) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let least = if self.terms.options.method == Method::Adaptive {
            LEAST_PATIENCE
        } else {
            PAPERS_PATIENCE
        };
        self.terms.patience = least + PATIENCE * self.log.longest_run;
        let terms = self.terms;
        let reports = self.pool.map(jobs, |run, job| {
            let mut worker = Worker::new(run, self.problem, terms, &self.ceilings);
            Ok((work(&mut worker, job)?, worker.log))
        });
        let mut results = Vec::new();
        for report in reports {
            let (result, log) = report?;
            results.push(result);
            self.log.append(log);
        }
        Ok(results)
    }

    /// The result of one job.
    pub fn run<T: Send>(&mut self, work: impl Fn(&mut Worker) -> Result<T> + Sync) -> Result<T> {
        Ok(self.map(&[()], |worker, ()| work(worker))?.swap_remove(0))
    }

    pub fn is_late(&self) -> bool {
        self.log.timed_out || has_passed(self.terms.deadline)
    }
}

impl<'p> Tracer<'p> {
    pub fn new(solver: &Solver, problem: &'p Problem<'p>) -> Self {
        let (options, num_objectives) = (solver.options, problem.num_objectives());
        let (deadline, has_kinks) = (solver.deadline(), !problem.is_smooth());
        let terms = Terms { options, deadline, num_objectives, has_kinks, patience: 0 };
        let crew = Crew {
            pool: Pool::new(problem, options),
            problem,
            terms,
            ceilings: vec![],
            log: Log::default(),
        };
        Self {
            crew,
            archive: Archive::default(),
            open_ends: vec![],
            closed_ends: vec![],
            restarts: 0,
            shown: 0,
        }
    }

    /// Offers points to the archive, with the sightings that may dominate them.
    pub fn admit(&mut self, solutions: impl IntoIterator<Item = Solution>) {
        let sightings = &self.crew.log.sightings;
        self.archive.extend(solutions, &sightings[self.shown..]);
        self.shown = sightings.len();
    }

    /// Notes it if the time is up. Returns whether there is time to go on, and a point to go on from:
    /// sightings may have displaced them all.
    pub fn carry_on(&mut self) -> bool {
        self.crew.log.timed_out = self.crew.is_late();
        !self.crew.log.timed_out && self.archive.len() > 0
    }

    /// Whether no point of the archive lies below a tangent, and no sighting does.
    pub fn looks_convex(&self) -> bool {
        let (Log { tangents, sightings, .. }, archive) = (&self.crew.log, &self.archive);
        let stride = |len: usize| len.div_ceil(CONVEXITY_SAMPLE).max(1);
        let points = archive.solutions().step_by(stride(archive.len())).map(|point| &point.values);
        let points: Vec<_> =
            points.chain(sightings.iter().step_by(stride(sightings.len()))).collect();
        let spans = archive.spans();
        let rounding = archive.relative_resolution();
        // One point has no range to measure a depth by, and has passed the test for each objective.
        archive.len() == 1
            || tangents.iter().all(|tangent| {
                let allowed = Tangent::allowance(tangent.slack) + rounding;
                points.iter().all(|values| tangent.depth(values, &spans) <= allowed)
            })
    }
}
