//! The payoff table: the end of each objective, found in the units that the ends themselves show.

use super::archive::Units;
use super::efficiency::make_efficient;
use super::ladder::{End, NEAR_END, SHORT_STEP, climb};
use super::log::Stake;
use super::tracer::{Crew, Tracer};
use super::units::{self, TOO_LARGE};
use crate::error::Result;
use crate::front::{Failure, Front};
use crate::solver::Solution;

/// An end is found again if a unit was this many times too small, and so drowned the other objectives.
const TOO_SMALL: f64 = 1e3;
/// Ends whose noise is this share of a range prove nothing. Far enough out, any point passes for one.
const BLURRED: f64 = 1e-2;
/// Each round can mend a unit by a factor of 1e6 or more.
const MAX_ROUNDS: usize = 5;
/// A change by less than this share of an objective's unit is the solves' error.
const SAME: f64 = 1e-6;
/// Each climb leaves at most that share of what the other objectives could gain for free.
const MAX_CLIMBS: usize = 3;
/// Its first weight on them. It stays near the end, and yet shows beside the rounding of a large x.
const FELT: f64 = 1e-3;
/// What is free costs the chosen objective at most this share of its own size, whatever the units.
const LOSS: f64 = 1e-9;

/// Climbs from each objective's base, and leaves the measured units in the archive. The result is `None`
/// if no point is optimal. Bases that were carried over from an `earlier` front lie next to the ends.
pub(super) fn climb_all(
    tracer: &mut Tracer,
    bases: &[&Solution],
    earlier: Option<&Front>,
) -> Result<Option<Vec<End>>> {
    let Tracer { crew, archive, .. } = tracer;
    let (objectives, failures) = (Vec::from_iter(0..bases.len()), crew.log.failures.len());
    let (mut ends, mut was_drowned) = (Vec::<End>::new(), false);
    for _ in 0..MAX_ROUNDS {
        crew.log.failures.truncate(failures);
        ends = crew.map(&objectives, |worker, &i| {
            let base = match ends.get(i) {
                Some(End::Closed(points)) => &points[0],
                _ => bases[i],
            };
            let (units, first_weight) =
                (&archive.units.changes, if earlier.is_some() { NEAR_END } else { SHORT_STEP });
            let was_cut =
                earlier.is_some_and(|front| front.open_ends.contains(&i) && front.len() > 1);
            Ok(match climb(worker, base, units, i, first_weight)? {
                // Each front of a series would otherwise reach farther than the last.
                End::Open(_) if was_cut => {
                    End::Open(vec![make_efficient(worker, bases[i].clone(), units)?])
                }
                end => end,
            })
        })?;
        if ends.iter().any(|end| matches!(end, End::Nowhere)) {
            return Ok(None);
        }
        if crew.is_late() {
            break;
        }
        let measured = units::measure(crew, &ends, &archive.units)?;
        let used = &archive.units.changes;
        // The cut of an open end goes by the units, so there larger ones would only move it on.
        let is_lost = ends.iter().any(|end| matches!(end, End::Lost(_)));
        let minds_small =
            (ends.len() > 2 || is_lost) && !ends.iter().any(|end| matches!(end, End::Open(_)));
        let pairs = || used.iter().zip(&measured.changes);
        was_drowned = pairs().any(|(used, range)| *range > TOO_SMALL * used);
        let is_settled = !(minds_small && was_drowned)
            && pairs().all(|(used, range)| *used <= TOO_LARGE * range);
        archive.units = measured;
        if is_settled {
            break;
        }
    }
    // The cut of an open end sets the ranges, and beside those a closed end may hide a large gain. So may
    // one that was found in units that were too small.
    if was_drowned || ends.iter().any(|end| matches!(end, End::Open(_))) {
        for (i, end) in ends.iter_mut().enumerate() {
            if let End::Closed(points) = end {
                points[0] = take_what_is_free(crew, points[0].clone(), &points[0].x, i)?;
            }
        }
    }
    let Units { changes, resolutions } = &archive.units;
    if let Some(i) = objectives.into_iter().find(|&i| resolutions[i] > BLURRED * changes[i]) {
        let message = format!(
            "the errors of the solves hide the range of objective {i}: add bounds or a `limit`, \
             centre the data, or tighten the tolerance"
        );
        crew.log.failures.push((Failure::of_front(message), Stake::Whole));
    }
    Ok(Some(ends))
}

/// A closed end to go on from, with a start of its sizes, if the units that were `guessed` at the `start`
/// are vast beside its own. They have then set the cut of an open end, and the rest of the front is a speck.
pub(super) fn nearer_start(
    crew: &mut Crew,
    ends: &[End],
    start: &[f64],
    guessed: &[f64],
) -> Result<Option<(Solution, Vec<f64>)>> {
    let (mut nearest, mut most) = (None, TOO_LARGE.ln());
    let has_cut = ends.iter().any(|end| matches!(end, End::Open(_)));
    for (i, end) in ends.iter().enumerate().filter(|_| has_cut) {
        let End::Closed(points) = end else { continue };
        let sizes = crew.run(|worker| units::sizes_at(worker, &points[0], i, start))?;
        let local = units::guess(crew, &points[0], &sizes)?.changes;
        let excess = guessed.iter().zip(local).map(|(guessed, local)| (guessed / local).ln());
        let excess = excess.sum::<f64>() / guessed.len() as f64;
        if excess > most {
            (nearest, most) = (Some((points[0].clone(), sizes)), excess);
        }
    }
    Ok(nearest.filter(|_| !crew.is_late()))
}

/// An efficient point among the minimisers of one objective, in the units that are seen from a minimiser.
pub(super) fn take_what_is_free(
    crew: &mut Crew,
    mut best: Solution,
    x0: &[f64],
    objective: usize,
) -> Result<Solution> {
    let failures = crew.log.failures.len();
    let mut range = f64::INFINITY;
    for _ in 0..MAX_CLIMBS {
        let Units { changes: mut units, resolutions } = units::guess(crew, &best, x0)?;
        units[objective] = units[objective].min(range);
        let (end, size) = crew.run(|worker| {
            Ok((climb(worker, &best, &units, objective, FELT)?, worker.run.size_of(objective)))
        })?;
        let End::Closed(mut points) = end else { break };
        let end = points.swap_remove(0);
        let loss = end.values[objective] - best.values[objective];
        if loss > resolutions[objective] + LOSS * size {
            // The unit was so large that this passed for nothing.
            range = loss;
            continue;
        }
        let gain = |i: usize| (best.values[i] - end.values[i]) / units[i];
        let total: f64 = (0..units.len()).map(gain).sum();
        if total <= 0.0 || gain(objective) < -SAME * total.min(1.0) {
            break;
        }
        best = end;
        if total <= SAME {
            break;
        }
    }
    crew.log.failures.truncate(failures);
    Ok(best)
}
