//! From a weakly optimal point to one where no objective can fall for free.

use super::log::Stake;
use super::solves::{Aim, Effort, Outcome, Worker};
use crate::error::Result;
use crate::solver::Solution;

/// An objective with less than this share of the weight may have none but for rounding.
const NO_WEIGHT: f64 = 1e-5;
/// An objective may rise by this many times the added weight, as a share of its span. On a strictly
/// convex front it rises by about that weight, so the ceilings bind only on other fronts.
const LEEWAY: f64 = 10.0;

/// A solution about as good as the given one, at which every objective has some weight.
///
/// An objective with no weight may yet fall at no cost. A little weight on it takes what is free,
/// and ceilings keep the point from sliding along a flat or concave front.
pub(super) fn make_efficient(
    worker: &mut Worker,
    solution: Solution,
    spans: &[f64],
) -> Result<Solution> {
    let objectives = 0..spans.len();
    let total: f64 = objectives.clone().map(|i| solution.weights[i] * spans[i]).sum();
    let share = |i: usize| solution.weights[i] * spans[i] / total;
    if objectives.clone().all(|i| share(i) > NO_WEIGHT) {
        return Ok(solution);
    }
    // The solver can tell this from none, and it moves the point by as little.
    let added = worker.terms.options.tolerance.sqrt().clamp(1e-4, 1e-2);
    let weights: Vec<f64> = objectives.clone().map(|i| (share(i) + added) / spans[i]).collect();
    let ceiling = |i: usize, leeway: f64| solution.values[i] + leeway * added * spans[i];
    let ceilings: Vec<f64> = objectives.clone().map(|i| ceiling(i, LEEWAY)).collect();
    let aim = Aim::Within { weights: &weights, ceilings: &ceilings };
    let outcome = worker.solve_from(&aim, &solution, Effort::Brief)?;
    // Under those ceilings, what falls for ever does so for free.
    if matches!(outcome, Outcome::Runaway(_)) && worker.keeps_to_ceilings() {
        worker.record(worker.failure(&outcome), Stake::Whole);
    }
    let has_stayed = |found: &Solution| {
        // What is free leaves the first weights' sum as it was. A slide down a concave front lowers it.
        let fall = |i: usize| share(i) * (solution.values[i] - found.values[i]) / spans[i];
        objectives.clone().all(|i| found.values[i] <= ceiling(i, 2.0 * LEEWAY))
            && objectives.clone().map(fall).sum::<f64>() <= added / LEEWAY
    };
    Ok(outcome.optimal().filter(has_stayed).unwrap_or(solution))
}
