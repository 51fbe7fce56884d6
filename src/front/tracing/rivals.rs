//! Dropping the points of a surface that another piece of it dominates.
//!
//! Beside a gap, a point may be optimal among its neighbours and yet be dominated from the far side.
//! The few points that are known there seldom show it, but a solve from one that nearly does will.

use super::archive::Archive;
use super::efficiency::make_efficient;
use super::solves::{Aim, Effort, Worker};
use super::tracer::Tracer;
use crate::error::Result;
use crate::front::geometry::Tangent;
use crate::solver::Solution;

/// A point nearly dominates another if it lags by at most this share of its greatest lead. Its other
/// differences count by the second share, since a point across two gaps is of less use than across one.
const NEARLY: f64 = 0.7;
const ASKEW: f64 = 0.3;
/// Such points are sought among this many, evenly picked. If as many are not dominated, there is no gap.
const SAMPLE: usize = 400;
/// A solve dominates a point if it lags by under the first share of each span, and leads by the second
/// in one. At a rim, where a weight is 0, the lag allows a lead of only its root.
const LAG: f64 = 1e-8;
const LEAD: f64 = 1e-2;
/// What displaces a point is judged in turn, this many times.
const MAX_ROUNDS: usize = 4;

/// Puts what dominates them in the place of such points.
pub(super) fn sift(tracer: &mut Tracer) -> Result<()> {
    let Tracer { crew, archive, .. } = tracer;
    let (spans, stride) = (archive.spans(), archive.len().div_ceil(SAMPLE));
    if stride > 1 {
        let sample = Vec::from_iter((0..archive.len()).step_by(stride));
        let found = crew.map(&sample, |worker, &index| displace(worker, archive, index, &spans))?;
        if found.iter().all(Option::is_none) {
            return Ok(());
        }
    }
    let mut judged = 0;
    for round in 1..=MAX_ROUNDS {
        let Tracer { crew, archive, .. } = tracer;
        let first = archive.entries.partition_point(|entry| entry.id < judged);
        let (fresh, spans) = (Vec::from_iter(first..archive.len()), archive.spans());
        let found = crew.map(&fresh, |worker, &index| displace(worker, archive, index, &spans))?;
        judged = archive.arrivals;
        let mut stays = (0..first).map(|_| true).chain(found.iter().map(Option::is_none));
        archive.entries.retain(|_| stays.next().unwrap_or(true));
        drop(stays);
        tracer.admit(found.into_iter().flatten().filter(|_| round < MAX_ROUNDS));
    }
    Ok(())
}

/// A solution that dominates an entry, if one is found.
fn displace(
    worker: &mut Worker,
    archive: &Archive,
    index: usize,
    spans: &[f64],
) -> Result<Option<Solution>> {
    let point = archive.solution(index);
    let tangent = Tangent::at(point);
    // The greatest lag of other values, their greatest lead with its objective, and their square distance.
    let compare = |values: &[f64]| {
        let changes = (0..spans.len()).map(|i| ((values[i] - point.values[i]) / spans[i], i));
        changes.fold((0.0_f64, (0.0, 0), 0.0), |(lag, lead, square), (change, i)| {
            (
                lag.max(change),
                if -change > lead.0 { (-change, i) } else { lead },
                square + change * change,
            )
        })
    };
    // For each objective, the nearest to dominating among those that lead most in it.
    let mut rivals: Vec<(f64, Option<&Solution>)> = vec![(NEARLY, None); spans.len()];
    for other in archive.solutions().step_by(archive.len().div_ceil(SAMPLE)) {
        let (lag, (lead, i), square) = compare(&other.values);
        let share = (lag + ASKEW * f64::max(square - lead * lead, 0.0).sqrt()) / lead;
        if lead > LEAD && share < rivals[i].0 && tangent.depth(&other.values, spans) > 0.0 {
            rivals[i] = (share, Some(other));
        }
    }
    for (i, (_, rival)) in rivals.into_iter().enumerate() {
        let Some(rival) = rival else { continue };
        // Half of its lead is kept, or a long step would cross the gap and find the point itself.
        let mut reference = point.values.clone();
        reference[i] = reference[i].midpoint(rival.values[i]);
        let aim = Aim::Towards { reference: &reference, scales: spans };
        let Some(found) = worker.solve_from(&aim, rival, Effort::Brief)?.optimal() else {
            continue;
        };
        let (lag, (lead, _), _) = compare(&found.values);
        if lag <= LAG && lead > LEAD {
            return make_efficient(worker, found, spans).map(Some);
        }
    }
    Ok(None)
}
