//! Which failures cost the front nothing.

use super::log::Stake;
use crate::front::Failure;
use crate::front::geometry::Scale;
use crate::solver::{Solution, Status};

/// How many points' distances to their nearest neighbours give the spacing.
const SAMPLE: usize = 32;

/// What the tracing came to.
pub(super) struct Findings<'a> {
    pub points: &'a [Solution],
    pub closed_ends: &'a [usize],
    /// Whether there are as many points, or as low a bound, as was asked.
    pub is_full: bool,
    /// Whether an error bound shows that no part is missing.
    pub is_bounded: bool,
}

pub(super) fn judge(failures: Vec<(Failure, Stake)>, findings: &Findings) -> Vec<Failure> {
    if failures.is_empty() {
        return Vec::new();
    }
    let Findings { points, closed_ends, is_full, is_bounded } = *findings;
    let scale = Scale::of(points.iter());
    let spacing = spacing(points, &scale);
    let converged = || points.iter().filter(|point| point.status == Status::Converged);
    let is_matched = |values: &[f64]| {
        let lag = |point: &Solution, i: usize| match scale.factors[i] {
            0.0 => point.values[i] > values[i],
            factor => (point.values[i] - values[i]) * factor > 0.5 * spacing,
        };
        converged().any(|point| !(0..values.len()).any(|i| lag(point, i)))
    };
    let is_harmless = |failure: &Failure, stake: &Stake| match (stake, failure.status) {
        (Stake::Whole, _) | (Stake::Start, Some(Status::Unbounded)) => false,
        (Stake::End(objective), _) => closed_ends.contains(objective),
        (Stake::Place(values), _) => {
            is_full && converged().any(|point| scale.distance(&point.values, values) <= spacing)
        }
        (Stake::Start, _) if is_bounded => true,
        // These runs got as far as their starts lead. Others might have found another part.
        (Stake::Start, Some(Status::Infeasible)) => !points.is_empty(),
        (Stake::Start, Some(Status::Stalled | Status::StepSearchFailed)) => {
            is_matched(&failure.values)
        }
        (Stake::Start, _) => false,
    };
    let judged = failures
        .into_iter()
        .map(|(failure, stake)| Failure { is_harmless: is_harmless(&failure, &stake), ..failure });
    judged.collect()
}

/// The median distance from a point to its nearest neighbour.
fn spacing(points: &[Solution], scale: &Scale) -> f64 {
    let nearest = |point: &Solution| {
        let distances = points.iter().map(|other| scale.distance(&point.values, &other.values));
        distances.filter(|&distance| distance > 0.0).reduce(f64::min)
    };
    let mut distances: Vec<f64> =
        points.iter().step_by(points.len().div_ceil(SAMPLE).max(1)).filter_map(nearest).collect();
    distances.sort_by(f64::total_cmp);
    distances.get(distances.len() / 2).copied().unwrap_or(0.0)
}
