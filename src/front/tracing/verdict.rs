//! Which failures cost the front nothing, and what it lacks though no solve failed.

use super::log::Stake;
use super::request::Demand;
use crate::front::Failure;
use crate::front::geometry::Scale;
use crate::solver::{Solution, Status};

/// How many points' distances to their nearest neighbours give the spacing.
const SAMPLE: usize = 32;

/// What the tracing came to.
pub(super) struct Findings<'a> {
    pub points: &'a [Solution],
    pub closed_ends: &'a [usize],
    /// An objective whose end is neither found nor open.
    pub lost_end: Option<usize>,
    pub has_open_end: bool,
    pub demand: Demand,
    pub error_bound: Option<f64>,
}

impl Findings<'_> {
    /// Whether there are as many points, or as low a bound, as was asked.
    fn is_full(&self) -> bool {
        match self.demand {
            Demand::Points(points) => self.points.len() == points,
            Demand::Accuracy { accuracy, .. } => {
                self.error_bound.is_some_and(|bound| bound <= accuracy)
            }
        }
    }
}

pub(super) fn judge(failures: Vec<(Failure, Stake)>, findings: &Findings) -> Vec<Failure> {
    if failures.is_empty() {
        return Vec::new();
    }
    let Findings { points, closed_ends, error_bound, .. } = *findings;
    // An error bound shows that no part is missing.
    let (is_full, is_bounded) = (findings.is_full(), error_bound.is_some());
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
        (Stake::Start, Some(Status::Stalled)) => is_matched(&failure.values),
        (Stake::Start, _) => false,
    };
    let judged = failures
        .into_iter()
        .map(|(failure, stake)| Failure { is_harmless: is_harmless(&failure, &stake), ..failure });
    judged.collect()
}

/// What a front that had all the time it needed lacks, beyond what the judged `failures` say.
pub(super) fn shortfall(findings: &Findings, failures: &[Failure]) -> Option<String> {
    let is_explained = failures.iter().any(|failure| !failure.is_harmless);
    let Findings { points, lost_end, has_open_end, demand, error_bound, .. } = *findings;
    let is_short = !findings.is_full();
    Some(match (points, demand, error_bound) {
        ([], ..) if is_short && !is_explained => {
            "every solution is dominated by the end of a run that stalled: try `keep_stalled`"
                .into()
        }
        ([], ..) => return None,
        (_, Demand::Accuracy { .. }, Some(bound)) if is_short => {
            format!("the error bound got no lower than {bound:.2e}: ask for less accuracy")
        }
        (_, Demand::Accuracy { .. }, None) => {
            "there is no error bound, since an end is missing or the problem is not convex: \
             try `front_from_many`"
                .into()
        }
        ([_], ..) if has_open_end && !matches!(demand, Demand::Points(1)) => {
            "an end is open, but no second point was found: some objectives may fall for ever \
             at no cost"
                .into()
        }
        _ => {
            let i = lost_end.filter(|_| !is_explained)?;
            format!("the end of objective {i} was not found: try `front_from_many`")
        }
    })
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
