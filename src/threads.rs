//! Sharing jobs among rayon's threads. Its machinery is large, and is compiled here alone.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

/// The result of `work` on each job, in the jobs' order. Each stretch of jobs that one thread takes
/// has a state from `init`.
pub(crate) fn map_init<J: Sync, S, T: Send>(
    jobs: &[J],
    init: impl Fn() -> S + Sync,
    work: impl Fn(&mut S, &J) -> T + Sync,
) -> Vec<T> {
    let slots = Vec::from_iter(jobs.iter().map(|_| Mutex::new(None)));
    let (work, results) = (&work, &slots);
    share(jobs.len(), &|| {
        let mut state = init();
        Box::new(move |k| {
            let result = work(&mut state, &jobs[k]);
            *results[k].lock().unwrap_or_else(PoisonError::into_inner) = Some(result);
        })
    });
    slots.into_iter().filter_map(|slot| slot.into_inner().ok()?).collect()
}

fn share<'a>(count: usize, worker: &(dyn Fn() -> Box<dyn FnMut(usize) + 'a> + Sync)) {
    (0..count).into_par_iter().for_each_init(worker, |work, k| work(k));
}
