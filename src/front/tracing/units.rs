//! The objectives' sizes, which free the weights of their units, and their noise.
//!
//! A guess around the first solution serves only to reach the ends. Those then give the measure.

use super::archive::Units;
use super::guess::{aside, crossed};
use super::ladder::End;
use super::solves::{Aim, Effort, Outcome, Worker};
use super::tracer::Crew;
use crate::error::Result;
use crate::kernels::{distance, norm, scatter};
use crate::memory::{copy_of, zeros};
use crate::solver::{Method, Solution, Status};

/// The steps that show what each objective gains by itself, and what that costs the others.
const PROBE_STEPS: usize = 1;
/// A probe that goes this many times farther than x is large is running away.
const RUNAWAY: f64 = 1e6;
/// A variable that is this share of x may be the rounding of a 0, which has no size.
const DUST: f64 = 1e-12;
/// One that a further step moves by more than this share is still on its way to 0.
const SETTLED: f64 = 1e-3;
/// Newton's steps end within this share of the tolerance. The paper's end near it, and it is a length.
const ERROR_SHARE: f64 = 1e-2;
/// A change is rounding if it is this small beside the value or its unit.
const NEGLIGIBLE: f64 = 1e-14;
/// A probe's step may miss a kink or a row by this share of its length.
const STEP_ERROR: f64 = 1e-10;
/// A solve's noise is a smaller share than this of any unit. A larger range at a stationary point is no
/// noise, but a hill.
const SLIGHT: f64 = 1e-4;
/// An end is efficient to a share of the units. So it is found again if one was this many times its range.
pub(super) const TOO_LARGE: f64 = 20.0;
/// From so many ends of a surface the units are guessed afresh.
const LOOKOUTS: usize = 3;
/// A step of this share of x is lost in its rounding but for a few bits.
const FEW_BITS: f64 = 16.0 * f64::EPSILON;

/// The units as they look from one solution.
pub(super) fn guess(crew: &mut Crew, seed: &Solution, start: &[f64]) -> Result<Units> {
    let objectives: Vec<usize> = (0..seed.values.len()).collect();
    let probes = crew.map(&objectives, |worker, &i| probe(worker, seed, start, i))?;
    let probes: Vec<Solution> = probes.into_iter().flatten().collect();
    crew.run(|worker| {
        let resolutions = resolutions(worker, seed, &zeros(seed.x.len())?)?;
        // An objective may be least at the seed, and not depend on what the others move.
        let mut lengths = zeros(seed.x.len())?;
        for probe in &probes {
            let moves = probe.x.iter().zip(&seed.x).map(|(to, from)| (to - from).abs());
            lengths.iter_mut().zip(moves).for_each(|(length, by)| *length = length.max(by));
        }
        // A variable that none of them moves may have a far smaller unit than the rest.
        let longest = norm(&lengths);
        for (j, length) in lengths.iter_mut().enumerate() {
            let sizes = [*length, seed.x[j].abs(), start[j].abs()];
            *length =
                sizes.into_iter().find(|&size| size > DUST * longest).unwrap_or(0.0).min(longest);
        }
        let lengths = if norm(&lengths) > 0.0 { &lengths } else { &seed.x };
        let mut asides = Vec::new();
        for share in [1.0, -1.0] {
            asides.extend(worker.stand_at(&aside(&seed.x, lengths, share)?)?);
        }
        let change = |i: usize| {
            let [probed, nearby] = [&probes, &asides].map(|ends| {
                ends.iter().map(|end| (end.values[i] - seed.values[i]).abs()).fold(0.0, f64::max)
            });
            let size = seed.values[i].abs();
            let least = (resolutions[i] / SLIGHT).max(NEGLIGIBLE * size).max(STEP_ERROR * nearby);
            let is_real = |change: &f64| change.is_normal() && *change > least;
            [probed, nearby, size, resolutions[i] / NEGLIGIBLE]
                .into_iter()
                .find(is_real)
                .unwrap_or(1.0)
        };
        Ok(Units { changes: objectives.iter().map(|&i| change(i)).collect(), resolutions })
    })
}

/// A point on one objective's own way down. If that has no end, no variable moves by more than its size.
fn probe(
    worker: &mut Worker,
    seed: &Solution,
    start: &[f64],
    objective: usize,
) -> Result<Option<Solution>> {
    let outcome = worker.solve_from(&Aim::Alone(objective), seed, Effort::Steps(PROBE_STEPS))?;
    let Some(end) = outcome.end() else { return Ok(None) };
    let size = Some(norm(&seed.x).max(norm(start))).filter(|&size| size > 0.0).unwrap_or(1.0);
    let length = distance(&end.x, &seed.x);
    // So short a step only mends the seed's own error.
    if length <= (ERROR_SHARE * worker.terms.options.tolerance).clamp(1e-12, 1e-6) * norm(&seed.x) {
        return Ok(None);
    }
    let is_far = length > RUNAWAY * size && end.status != Status::Converged;
    if is_far || (end.status == Status::Unbounded && length > 0.0) {
        let pulled = |j: usize| {
            let own = seed.x[j].abs().max(start[j].abs());
            let most = if own > DUST * size { own } else { size };
            seed.x[j] + ((end.x[j] - seed.x[j]) * (size / length).min(1.0)).clamp(-most, most)
        };
        return worker.stand_at(&Vec::from_iter((0..start.len()).map(pulled)));
    }
    Ok(Some(end))
}

/// A start that gives each variable the size that it has at an objective's end. Where that is 0, the problem
/// shows no size, and the user's `start` does.
pub(super) fn sizes_at(
    worker: &mut Worker,
    end: &Solution,
    objective: usize,
    start: &[f64],
) -> Result<Vec<f64>> {
    let next = worker.solve_from(&Aim::Alone(objective), end, Effort::Brief)?.end();
    let (next, dust) = (next.as_ref().map_or(start, |next| &next.x), DUST * norm(&end.x));
    let is_real = |j: usize| end.x[j].abs() > dust.max((next[j] - end.x[j]).abs() / SETTLED);
    Ok((0..start.len()).map(|j| if is_real(j) { end.x[j] } else { start[j] }).collect())
}

/// The units that the ends show: each objective's range over their points.
///
/// A range that is slight beside the unit that was `used` is noise if the test of termination finds the
/// objective least where it is highest, or if its step from there changes nothing but by rounding. The
/// objective is then flat, and takes its unit from a guess at an end. If it is not least there, and yet
/// has no range, that step gives one.
pub(super) fn measure(crew: &mut Crew, ends: &[End], used: &Units) -> Result<Units> {
    let points = || ends.iter().flat_map(End::points);
    let Some(first) = points().next() else { return Ok(used.clone()) };
    let mut spreads = zeros(first.x.len())?;
    for point in points() {
        (0..spreads.len())
            .for_each(|j| spreads[j] = spreads[j].max((point.x[j] - first.x[j]).abs()));
    }
    // A step along x itself might stay in the valley that has led there.
    spreads.iter_mut().enumerate().for_each(|(j, spread)| *spread *= scatter(j).abs());
    let tips: Vec<&Solution> = ends.iter().filter_map(|end| end.points().first()).collect();
    let at_tips = crew.map(&tips, |worker, tip| resolutions(worker, tip, &spreads))?;
    let extent = |i: usize| {
        let highest = points().max_by(|a, b| a.values[i].total_cmp(&b.values[i])).unwrap_or(first);
        (i, highest, points().map(|point| highest.values[i] - point.values[i]).fold(0.0, f64::max))
    };
    let extents: Vec<_> = (0..ends.len()).map(extent).collect();
    let is_slight = |i: usize| extents[i].2 <= SLIGHT * used.changes[i];
    let is_surface = ends.len() > 2;
    let is_in_doubt =
        |i: usize| is_slight(i) || is_surface && TOO_LARGE * extents[i].2 < used.changes[i];
    // The units as they look from the ends. One end may show next to nothing of an objective.
    let mut local = zeros(ends.len())?;
    for tip in tips.iter().filter(|_| (0..ends.len()).any(is_in_doubt)).take(if is_surface {
        LOOKOUTS
    } else {
        1
    }) {
        let seen = guess(crew, tip, &tip.x)?.changes;
        local.iter_mut().zip(seen).for_each(|(most, seen)| *most = most.max(seen));
    }
    let measured = crew.map(&extents, |worker, &(i, highest, range)| {
        let (unit, mut fall) = (used.changes[i], 0.0);
        // The ends of a surface need not span it, and a smaller unit would only draw them closer.
        let least = if is_surface { unit.min(local[i]) } else { 0.0 };
        let noise = at_tips.iter().map(|resolutions| resolutions[i]).fold(0.0, f64::max);
        if is_slight(i) {
            let outcome = worker.solve_from(&Aim::Alone(i), highest, Effort::Steps(1))?;
            let is_least = matches!(outcome, Outcome::Optimal(_));
            let values = outcome.end().map_or(highest.values.clone(), |end| end.values);
            let is_idle = |k: usize| {
                let unit = if k == i { unit } else { used.changes[k].min(local[k]) };
                (values[k] - highest.values[k]).abs() <= NEGLIGIBLE * unit
            };
            if is_least || range <= NEGLIGIBLE * unit && (0..values.len()).all(is_idle) {
                return Ok((unit.min(local[i].max(noise.max(range) / SLIGHT)), noise.max(range)));
            }
            fall = highest.values[i] - values[i];
        }
        let is_real = |change: &f64| {
            change.is_normal() && *change > noise.max(NEGLIGIBLE * highest.values[i].abs())
        };
        Ok(([range, fall].into_iter().find(is_real).unwrap_or(unit).max(least), noise))
    })?;
    let (changes, resolutions) = measured.into_iter().unzip();
    Ok(Units { changes, resolutions })
}

/// The second difference of each objective over a step as long as a solve's error, for variables that
/// move this far. It holds what that error costs at a minimum, and the rounding of the terms that cancel.
/// It is at least what the rounding of x makes, which is all that there is of an objective that a row fixes.
fn resolutions(worker: &mut Worker, at: &Solution, spreads: &[f64]) -> Result<Vec<f64>> {
    // A solve lands on a bound exactly, and the functions may be far steeper there than elsewhere.
    let (mut spreads, held) = (copy_of(spreads)?, at.bound_multipliers.iter().enumerate());
    held.filter(|(_, multiplier)| **multiplier != 0.0).for_each(|(j, _)| spreads[j] = 0.0);
    let options = worker.terms.options;
    let tolerance = options.tolerance.min(1e-4);
    let error = |spread: f64| {
        if options.method == Method::Adaptive {
            ERROR_SHARE * tolerance * spread
        } else {
            tolerance
        }
    };
    let moved = |steps: f64| {
        // A solve lands on 0 exactly, and a cusp there would pass for noise.
        crossed(&at.x, &spreads, |x, spread| {
            if x == 0.0 { x } else { x - steps * (error(spread).copysign(x) + FEW_BITS * x) }
        })
    };
    let points = [moved(1.0)?, moved(2.0)?, moved(3.0)?];
    let mut rounded = copy_of(&points[0])?;
    rounded.iter_mut().enumerate().for_each(|(j, x)| *x -= FEW_BITS * scatter(j).abs() * *x);
    let mut values = Vec::new();
    for point in points.iter().chain([&rounded]) {
        values.extend(worker.values_at(point)?);
    }
    let [near, middle, far, rounded] = &values[..] else {
        return zeros(worker.terms.num_objectives);
    };
    let bend = |i: usize| (near[i] - 2.0 * middle[i] + far[i]).abs();
    Ok((0..near.len())
        .map(|i| bend(i).max((rounded[i] - near[i]).abs() * f64::EPSILON / FEW_BITS))
        .collect())
}
