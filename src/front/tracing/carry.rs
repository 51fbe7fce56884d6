//! Carrying the points of an earlier front over to a problem that has changed.

use super::ends::{Seed, admit_seeds, seeds_of};
use super::guess::blend;
use super::log::Stake;
use super::solves::{Aim, Effort, Outcome, Worker};
use super::tracer::Tracer;
use crate::error::Result;
use crate::front::Front;
use crate::front::geometry::{Scale, even_subset};
use crate::kernels::{dot, norm};
use crate::solver::Solution;

/// The points of a curve that one thread carries in a row. The first two have no good guess.
const STRETCH: usize = 64;
/// If a curve's points cannot keep their places, one is carried for so many, as an outline.
const OUTLINE: usize = 12;
/// A line through two points is followed for at most this many times their distance.
const REACH: f64 = 3.0;
/// A descent may miss a point's old place by this share of the spacing, which leaves the curve even.
const DRIFT: f64 = 0.02;

/// A point of the earlier front, with its values in the minimising sign, scaled to their ranges.
struct Old<'a> {
    solution: &'a Solution,
    place: Vec<f64>,
}

/// Descends from the earlier ends.
pub(super) fn ends<'s>(tracer: &mut Tracer, earlier: &'s Front) -> Result<Vec<Seed<'s>>> {
    let all = scaled(earlier);
    let ends: Vec<&Solution> =
        end_indices(&all).into_iter().map(|index| all[index].solution).collect();
    let outcomes = tracer.crew.map(&ends, |worker, old| {
        let outcome = worker.solve_from(&Aim::Descent, old, Effort::Full)?;
        worker.record(worker.failure(&outcome), Stake::Start);
        Ok(outcome)
    })?;
    seeds_of(ends.iter().map(|old| &old.x[..]), outcomes)
}

/// Adds as many of the other points as are of use, once the archive has the new ends.
pub(super) fn interior(tracer: &mut Tracer, earlier: &Front, points: usize) -> Result<()> {
    let (all, is_curve) = (scaled(earlier), earlier.names.len() == 2);
    let count = if is_curve && points != earlier.len() { points / OUTLINE } else { points };
    let (places, ends) =
        (Vec::from_iter(all.iter().map(|old| old.place.clone())), end_indices(&all));
    let chosen = even_subset(&places, count).into_iter().filter(|index| !ends.contains(index));
    let chosen: Vec<&Old> = chosen.map(|index| &all[index]).collect();
    if !is_curve {
        let found = tracer.crew.map(&chosen, |worker, old| {
            worker.solve_from(&Aim::Descent, old.solution, Effort::Brief)
        })?;
        return admit_seeds(tracer, found.into_iter().filter_map(Outcome::optimal).collect());
    }
    let scale = tracer.archive.scale();
    let stretches: Vec<&[&Old]> =
        chosen.chunks(STRETCH).filter(|_| scale.varying().len() == 2).collect();
    let found =
        tracer.crew.map(&stretches, |worker, stretch| follow(worker, stretch, &scale, points))?;
    tracer.admit(found.into_iter().flatten().flatten());
    Ok(())
}

fn scaled<'a>(earlier: &'a Front) -> Vec<Old<'a>> {
    let scale = Scale::of(earlier.iter());
    let old = |solution: &'a Solution| {
        let mut old = Old { solution, place: scale.apply(&solution.values).collect() };
        earlier.maximized.iter().for_each(|&i| old.place[i] = 1.0 - old.place[i]);
        old
    };
    earlier.iter().map(old).collect()
}

fn end_indices(all: &[Old]) -> Vec<usize> {
    let lowest =
        |i: usize| (0..all.len()).min_by(|&a, &b| all[a].place[i].total_cmp(&all[b].place[i]));
    (0..all[0].place.len()).filter_map(lowest).collect()
}

/// The points of a curve that have the old places between the new ends.
fn follow(
    worker: &mut Worker,
    stretch: &[&Old],
    scale: &Scale,
    points: usize,
) -> Result<Vec<Option<Solution>>> {
    let spans = [0, 1].map(|i| scale.factors[i].recip());
    // The difference of the scaled values runs from −1 to 1 along the curve, and so names a place.
    let wanted = |k: usize| stretch[k].place[0] - stretch[k].place[1];
    let miss = |point: &Solution, k: usize| {
        let [first, second] = [0, 1].map(|i| (point.values[i] - scale.lowest[i]) / spans[i]);
        first - second - wanted(k)
    };
    let mut found: Vec<Option<Solution>> = Vec::new();
    for (k, Old { solution: old, place }) in stretch.iter().enumerate() {
        let mut near = None;
        if let [.., Some(before), Some(last)] = &found[..] {
            let misses = [miss(before, k - 2), miss(last, k - 1)]
                .map(|miss| miss / (wanted(k - 1) - wanted(k - 2)));
            let olds = [stretch[k - 2].solution, stretch[k - 1].solution, old];
            if let Some(guess) = predict(olds, [before, last], misses)? {
                near = worker.solve(&Aim::Descent, guess, old, Effort::Brief)?.optimal();
            }
        }
        found.push(match near {
            Some(point) if miss(&point, k).abs() <= DRIFT * 2.0 / points as f64 => Some(point),
            near => {
                let reference = [0, 1].map(|i| scale.lowest[i] + place[i] * spans[i]);
                let aim = Aim::Towards { reference: &reference, scales: &spans };
                worker.solve_from(&aim, near.as_ref().unwrap_or(old), Effort::Brief)?.optimal()
            }
        });
    }
    Ok(found)
}

/// The third old point, moved along the line of the moves of the two before it. That is exact on a
/// straight piece of the path. Where the face changes it is no guide.
///
/// The `misses` say how far those two are past their places, as shares of the way between them.
fn predict(
    old: [&Solution; 3],
    [before, last]: [&Solution; 2],
    misses: [f64; 2],
) -> Result<Option<Vec<f64>>> {
    let way =
        |k: usize| Vec::from_iter(old[k + 1].x.iter().zip(&old[k].x).map(|(to, from)| to - from));
    let (first, second) = (way(0), way(1));
    let share = dot(&first, &second) / norm(&first).powi(2);
    let is_same_face = first.iter().zip(&second).all(|(a, b)| (*a == 0.0) == (*b == 0.0));
    if !(is_same_face && share.abs() <= REACH) {
        return Ok(None);
    }
    let onward = (share - misses[1]) / (1.0 + misses[1] - misses[0]);
    let mut guess = blend(&last.x, &before.x, -onward)?;
    // The old path's bend carries over, except in a variable that has come to rest.
    for j in (0..guess.len()).filter(|&j| last.x[j] != before.x[j]) {
        guess[j] += second[j] - share * first[j];
    }
    Ok(Some(guess))
}
