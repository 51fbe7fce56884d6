//! From a weakly optimal point to one where no objective can fall for free.

use super::tracer::{Worker, weighted_sum};
use super::units::Units;
use crate::error::Result;
use crate::front::geometry::Scale;
use crate::solver::{Goal, Solution, Status};

/// The way back may lose some of what was free, which the next detour regains. If that goes
/// on, the last detour is kept, since its weights are all positive.
const MAX_DETOURS: usize = 3;

/// Each objective's range over some solutions, but no less than its unit.
pub(super) struct Sizes(Units);

impl Sizes {
    pub(super) fn of<'a>(
        solutions: impl Iterator<Item = &'a Solution> + Clone,
        units: &Units,
    ) -> Self {
        let mut units = units.clone();
        for (change, factor) in units.changes.iter_mut().zip(Scale::of(solutions).factors) {
            if factor > 0.0 {
                *change = change.max(factor.recip());
            }
        }
        Self(units)
    }
}

/// A solution about as good as the given one, and not just weakly optimal.
///
/// Where an objective has no weight, it may yet fall at no cost. A detour, with a little weight
/// on it and then back to the same values, keeps whatever was free.
pub(super) fn make_efficient(
    worker: &mut Worker,
    mut solution: Solution,
    sizes: &Sizes,
) -> Solution {
    for round in 1..=MAX_DETOURS {
        let Some([detour, back]) = take_detour(worker, &solution, sizes) else { break };
        solution = if round < MAX_DETOURS { back } else { detour };
    }
    solution
}

/// The detour and the way back, if they gain something.
fn take_detour(worker: &mut Worker, solution: &Solution, sizes: &Sizes) -> Option<[Solution; 2]> {
    let m = solution.weights.len();
    let size = |i: usize| sizes.0.changes[i];
    let share = |i: usize| solution.weights[i] * size(i);
    let total: f64 = (0..m).map(share).sum();
    if (0..m).all(|i| share(i) > 1e-4 * total) || worker.is_late() {
        return None;
    }
    let goal = weighted_sum(m, |i| (share(i) / total + 1e-2) / size(i));
    let has_converged =
        |result: Result<Solution>| result.ok().filter(|s| s.status == Status::Converged);
    let detour = has_converged(worker.attempt_briefly(solution, goal))?;
    let goal =
        Goal::Towards { reference: solution.values.clone(), scales: sizes.0.changes.clone() };
    let back = has_converged(worker.attempt_briefly(&sizes.0.warm(&detour), goal));
    let gain = |back: &Solution, i: usize| (solution.values[i] - back.values[i]) / size(i);
    // The way back is inexact next to an objective's minimum, and a large gain is worth that.
    let is_better = |back: &Solution| {
        let best = (0..m).map(|i| gain(back, i)).fold(0.0, f64::max);
        best > 1e-7 && (0..m).all(|i| -gain(back, i) < f64::max(1e-7, 1e-2 * best))
    };
    back.filter(is_better).map(|back| [detour, back])
}
