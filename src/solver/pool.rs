//! Many runs on rayon's threads, each thread reusing one run's memory.

use std::error::Error;
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use super::options::Options;
use super::run::Run;
use crate::error::Result;
use crate::problem::Problem;
use crate::threads::map_init;

pub(crate) struct Pool<'p> {
    problem: &'p Problem<'p>,
    options: Options,
    /// For the set-up of each run.
    deadline: Option<Instant>,
    idle: Mutex<Vec<Run<'p>>>,
    #[cfg(feature = "progress")]
    bar: Option<indicatif::ProgressBar>,
}

impl<'p> Pool<'p> {
    pub(crate) fn new(problem: &'p Problem<'p>, options: Options) -> Self {
        Self {
            problem,
            options,
            deadline: options.deadline(),
            idle: Mutex::default(),
            #[cfg(feature = "progress")]
            bar: options.progress.then(|| indicatif::ProgressBar::new(0)),
        }
    }

    /// The result of `work` on each job, in the jobs' order.
    pub(crate) fn map<J: Sync, T: Send>(
        &self,
        jobs: &[J],
        work: impl Fn(&mut Run<'p>, &J) -> Result<T> + Sync,
    ) -> Vec<Result<T>> {
        #[cfg(feature = "progress")]
        self.bar.iter().for_each(|bar| bar.inc_length(jobs.len() as u64));
        let lease = || Lease { pool: self, run: self.idle().pop() };
        let one = |lease: &mut Lease<'_, 'p>, job: &J| {
            let result = lease.run().and_then(|run| work(run, job));
            #[cfg(feature = "progress")]
            self.bar.iter().for_each(|bar| bar.inc(1));
            result
        };
        if jobs.len() <= 1 || !has_threads() {
            let mut lease = lease();
            jobs.iter().map(|job| one(&mut lease, job)).collect()
        } else {
            map_init(jobs, lease, one)
        }
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Run<'p>>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Whether rayon has more than one thread. Asking it would panic if the system had refused them.
fn has_threads() -> bool {
    // Only a refusal has a cause. The other error is that the threads are there already.
    static ARE_REFUSED: LazyLock<bool> = LazyLock::new(|| {
        rayon::ThreadPoolBuilder::new().build_global().is_err_and(|error| error.source().is_some())
    });
    (rayon::current_thread_index().is_some() || !*ARE_REFUSED) && rayon::current_num_threads() > 1
}

/// A run's memory, kept by one thread for a stretch of jobs so that it stays in that one's cache.
struct Lease<'l, 'p> {
    pool: &'l Pool<'p>,
    run: Option<Run<'p>>,
}

impl<'p> Lease<'_, 'p> {
    fn run(&mut self) -> Result<&mut Run<'p>> {
        let Pool { problem, options, deadline, .. } = self.pool;
        let run = match &mut self.run {
            Some(run) => run,
            none => none.insert(Run::new(problem, *options, *deadline)?),
        };
        run.forget();
        Ok(run)
    }
}

impl Drop for Lease<'_, '_> {
    fn drop(&mut self) {
        self.pool.idle().extend(self.run.take());
    }
}
