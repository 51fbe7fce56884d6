//! Keeping to a time limit. Work that cannot be interrupted is begun only if it fits.

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, Par};

/// Multiply-adds that take some milliseconds. Less work is never worth leaving unfinished.
const BRIEF_WORK: f64 = 1e7;

pub(crate) fn has_passed(deadline: Option<Instant>) -> bool {
    deadline.is_some_and(|deadline| Instant::now() >= deadline)
}

/// Whether work that cannot be interrupted, of so many multiply-adds, would end by the deadline.
///
/// The machine's speed is measured by the first such question, on a small product of matrices.
pub(crate) fn allows(deadline: Option<Instant>, work: f64) -> bool {
    static SECONDS_EACH: OnceLock<f64> = OnceLock::new();
    let Some(deadline) = deadline.filter(|_| work > BRIEF_WORK) else { return true };
    let seconds = work * SECONDS_EACH.get_or_init(time_multiply_add);
    seconds <= deadline.saturating_duration_since(Instant::now()).as_secs_f64()
}

/// The time of one multiply-add in a product of a matrix and a vector, which is the unit of work.
fn time_multiply_add() -> f64 {
    const ORDER: usize = 400;
    const REPEATS: usize = 5;
    let (matrix, vector) = (Mat::<f64>::ones(ORDER, ORDER), Mat::<f64>::ones(ORDER, 1));
    let mut product = vector.clone();
    let mut once = |_| {
        let clock = Instant::now();
        matmul(&mut product, Accum::Replace, &matrix, &vector, 1.0, Par::Seq);
        clock.elapsed().as_secs_f64() / (ORDER * ORDER) as f64
    };
    (0..REPEATS).map(&mut once).fold(f64::INFINITY, f64::min)
}

/// The deadline, but late enough that a small problem is checked and its start projected.
pub(crate) fn with_grace(deadline: Option<Instant>) -> Option<Instant> {
    const GRACE: Duration = Duration::from_millis(5);
    deadline.map(|deadline| deadline.max(Instant::now() + GRACE))
}

/// The result of work that is done once, and shared by the clones of what it belongs to.
#[derive(Clone)]
pub(crate) struct Job<T>(Arc<OnceLock<T>>);

impl<T> Default for Job<T> {
    fn default() -> Self {
        Self(Arc::default())
    }
}

impl<T> std::fmt::Debug for Job<T> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("..")
    }
}

impl<T: Clone> Job<T> {
    pub(crate) fn result(&self) -> Option<T> {
        self.0.get().cloned()
    }

    /// Does the work, of `cost` multiply-adds, unless it is done or would end after the deadline.
    /// Returns whether it is done.
    pub(crate) fn finish(
        &self,
        deadline: Option<Instant>,
        cost: f64,
        work: impl FnOnce() -> T,
    ) -> bool {
        if self.0.get().is_none() && allows(deadline, cost) {
            self.0.get_or_init(work);
        }
        self.0.get().is_some()
    }
}
