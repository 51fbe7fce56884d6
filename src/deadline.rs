//! Waiting, no longer than a time limit allows, for work that cannot be interrupted.

use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// Multiply-adds that take some milliseconds. Less work is never worth leaving unfinished.
pub(crate) const BRIEF_WORK: f64 = 1e7;

pub(crate) fn has_passed(deadline: Option<Instant>) -> bool {
    deadline.is_some_and(|deadline| Instant::now() >= deadline)
}

/// The deadline, but late enough that a small problem is checked and its start projected.
pub(crate) fn with_grace(deadline: Option<Instant>) -> Option<Instant> {
    const GRACE: Duration = Duration::from_millis(5);
    deadline.map(|deadline| deadline.max(Instant::now() + GRACE))
}

/// The result of work that is done once, and that may outlast those who wait for it.
pub(crate) struct Job<T>(Arc<(Mutex<Progress<T>>, Condvar)>);

enum Progress<T> {
    Idle,
    Running,
    Done(T),
}

/// Lets the next caller begin afresh if the work panics.
struct Claim<T>(Job<T>);

impl<T> Default for Job<T> {
    fn default() -> Self {
        Self(Arc::new((Mutex::new(Progress::Idle), Condvar::new())))
    }
}

impl<T> std::fmt::Debug for Job<T> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("..")
    }
}

impl<T> Clone for Job<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T: Clone + Send + 'static> Job<T> {
    pub(crate) fn result(&self) -> Option<T> {
        match &*self.0.0.lock().unwrap_or_else(PoisonError::into_inner) {
            Progress::Done(result) => Some(result.clone()),
            _ => None,
        }
    }

    /// The result of `work`, or `None` at the deadline. Long work then goes on in its own thread.
    ///
    /// `cost` is in multiply-adds. The work must not wait for a thread pool.
    pub(crate) fn finish(
        &self,
        deadline: Option<Instant>,
        cost: f64,
        work: impl Fn() -> T + Send + Sync + 'static,
    ) -> Option<T> {
        let (deadline, work) = (deadline.filter(|_| cost > BRIEF_WORK), Arc::new(work));
        let (progress, has_changed) = &*self.0;
        let lock = || progress.lock().unwrap_or_else(PoisonError::into_inner);
        let mut guard = lock();
        loop {
            guard = match (&*guard, deadline) {
                (Progress::Done(result), _) => return Some(result.clone()),
                _ if has_passed(deadline) => return None,
                (Progress::Idle, _) => {
                    *guard = Progress::Running;
                    drop(guard);
                    let (claim, work) = (Arc::new(Claim(self.clone())), work.clone());
                    let run = move || claim.fulfil(work());
                    if deadline.is_none() || std::thread::Builder::new().spawn(run.clone()).is_err()
                    {
                        run();
                    }
                    drop(run);
                    lock()
                }
                (_, None) => has_changed.wait(guard).unwrap_or_else(PoisonError::into_inner),
                (_, Some(deadline)) => {
                    let left = deadline.saturating_duration_since(Instant::now());
                    has_changed.wait_timeout(guard, left).unwrap_or_else(PoisonError::into_inner).0
                }
            };
        }
    }
}

impl<T> Claim<T> {
    fn fulfil(&self, result: T) {
        *self.0.0.0.lock().unwrap_or_else(PoisonError::into_inner) = Progress::Done(result);
    }
}

impl<T> Drop for Claim<T> {
    fn drop(&mut self) {
        let (progress, has_changed) = &*self.0.0;
        let mut progress = progress.lock().unwrap_or_else(PoisonError::into_inner);
        if matches!(*progress, Progress::Running) {
            *progress = Progress::Idle;
        }
        has_changed.notify_all();
    }
}
