//! The first points of a front: a descent from each start, and an end for each objective.

use super::efficiency::make_efficient;
use super::guess::aside;
use super::ladder::{End, climb};
use super::log::Stake;
use super::solves::{Aim, Effort, Outcome, Worker};
use super::tracer::Tracer;
use super::units;
use crate::error::{Error, Result};
use crate::front::geometry::Scale;
use crate::solver::{Solution, Status};

/// How many of the starts each objective is minimised from, where it may have local minima.
const SECOND_OPINIONS: usize = 3;
/// The move that takes a start off a stationary point, as a share of each variable's size.
const NUDGE: f64 = 1e-2;
/// A new end must be lower than the old by this share of the objective's span.
const LOWER: f64 = 1e-9;
/// Finishing an efficient point may cost the other objectives this share of their spans.
const FINISH: f64 = 2e-2;

/// Where the descent from one start ended.
pub(super) struct Seed<'s> {
    start: &'s [f64],
    end: Solution,
}

/// Descends from each start. It is an error if none can be used.
pub(super) fn descend<'s>(tracer: &mut Tracer, starts: &[&'s [f64]]) -> Result<Vec<Seed<'s>>> {
    let outcomes = tracer.crew.map(starts, |worker, start| {
        let outcome = worker.solve_cold(&Aim::Descent, start, Effort::Full)?;
        worker.record(worker.failure(&outcome), Stake::Start);
        Ok(outcome)
    })?;
    if outcomes.iter().all(|outcome| matches!(outcome, Outcome::Refused(_))) {
        return Err(match outcomes.into_iter().next() {
            Some(Outcome::Refused(error)) => error,
            _ => Error::Unsupported { reason: "a front needs at least one start".into() },
        });
    }
    let seeds = starts.iter().zip(outcomes).filter_map(|(start, outcome)| match outcome {
        Outcome::Optimal(end) | Outcome::Runaway(end) | Outcome::Stalled(end) => {
            Some(Seed { start, end })
        }
        _ => None,
    });
    Ok(seeds.collect())
}

/// Puts the ends and the seeds into the archive, unless no point is optimal.
pub(super) fn find(tracer: &mut Tracer, mut seeds: Vec<Seed>) -> Result<()> {
    let has_run_away = |seed: &Seed| seed.end.status == Status::Unbounded;
    if let Some(first) = seeds.first().filter(|_| seeds.iter().all(has_run_away)) {
        return list_open_ends(tracer, first.start);
    }
    seeds.retain(|seed| !has_run_away(seed));
    if seeds.len() > 1 && tracer.crew.terms.num_objectives > 2 {
        seeds.extend(seek_corners(tracer, &seeds)?);
    }
    let objectives: Vec<usize> = (0..tracer.crew.terms.num_objectives).collect();
    let bases: Vec<&Seed> = objectives.iter().filter_map(|&i| best(&seeds, i)).collect();
    let Some(first) = bases.first() else { return Ok(()) };
    tracer.archive.units = units::measure(&mut tracer.crew, &first.end, first.start)?;
    widen_units(tracer, bases.iter().map(|seed| &seed.end));

    let units = &tracer.archive.units.changes;
    let ends = tracer.crew.map(&objectives, |worker, &i| climb(worker, &bases[i].end, units, i))?;
    let (mut tips, mut rungs) = (Vec::new(), Vec::new());
    for (i, end) in ends.into_iter().enumerate() {
        match end {
            End::Nowhere => return list_open_ends(tracer, first.start),
            End::Closed(mut points) => {
                tracer.closed_ends.push(i);
                tips.push(points.remove(0));
                rungs.extend(points);
            }
            End::Open(points) => {
                tracer.open_ends.push(i);
                rungs.extend(points);
            }
            End::Lost(points) => rungs.extend(points),
        }
    }
    tracer.admit(tips.into_iter().chain(rungs));
    if seeds.len() > 1 || tracer.archive.len() < objectives.len() {
        seek_lower_ends(tracer, &seeds)?;
    }
    admit_seeds(tracer, seeds)
}

/// Descents lower every objective, so none may reach the corner where one is high and all the others
/// are low. The sum of those others leads there, from the starts at which the one is highest.
fn seek_corners<'s>(tracer: &mut Tracer, seeds: &[Seed<'s>]) -> Result<Vec<Seed<'s>>> {
    let stood = tracer.crew.map(seeds, |worker, seed| {
        Ok(worker.stand_at(seed.start)?.map(|end| Seed { start: seed.start, end }))
    })?;
    let stood: Vec<Seed> = stood.into_iter().flatten().collect();
    let scale = Scale::of(stood.iter().map(|seed| &seed.end));
    let mut jobs: Vec<(usize, &[f64])> = Vec::new();
    let varying = scale.varying();
    for &i in varying.iter().filter(|_| varying.len() > 2) {
        let mut highest: Vec<&Seed> = stood.iter().collect();
        highest.sort_by(|a, b| b.end.values[i].total_cmp(&a.end.values[i]));
        jobs.extend(highest.iter().take(SECOND_OPINIONS).map(|seed| (i, seed.start)));
    }
    let corners = tracer.crew.map(&jobs, |worker, &(i, start)| {
        let mut weights = scale.factors.clone();
        weights[i] = 0.0;
        let end = worker.solve_cold(&Aim::Sum(&weights), start, Effort::Brief)?.optimal();
        Ok(end.map(|end| Seed { start, end }))
    })?;
    Ok(corners.into_iter().flatten().collect())
}

/// The seed that is least in an objective, and has converged if any has.
fn best<'a, 's>(seeds: &'a [Seed<'s>], objective: usize) -> Option<&'a Seed<'s>> {
    let key = |seed: &Seed| (seed.end.status != Status::Converged, seed.end.values[objective]);
    seeds.iter().min_by(|a, b| key(a).0.cmp(&key(b).0).then(key(a).1.total_cmp(&key(b).1)))
}

/// Makes each unit at least the objective's range over some solutions.
fn widen_units<'a>(tracer: &mut Tracer, solutions: impl Iterator<Item = &'a Solution> + Clone) {
    let (scale, units) = (Scale::of(solutions), &mut tracer.archive.units.changes);
    scale.varying().into_iter().for_each(|i| units[i] = units[i].max(scale.factors[i].recip()));
}

fn list_open_ends(tracer: &mut Tracer, start: &[f64]) -> Result<()> {
    let objectives: Vec<usize> = (0..tracer.crew.terms.num_objectives).collect();
    let outcomes = tracer
        .crew
        .map(&objectives, |worker, &i| worker.solve_cold(&Aim::Alone(i), start, Effort::Full))?;
    tracer.open_ends =
        objectives.into_iter().filter(|&i| matches!(outcomes[i], Outcome::Runaway(_))).collect();
    Ok(())
}

/// Where the objectives are not convex, every descent may slide to one corner, and no weights lead
/// out of it. Each objective alone can get further, from its best seed and from the starts.
fn seek_lower_ends(tracer: &mut Tracer, seeds: &[Seed]) -> Result<()> {
    let stood = match seeds {
        [only] => tracer.crew.map(&[NUDGE, -NUDGE], |worker, &share| {
            worker.stand_at(&aside(only.start, only.start, share)?)
        }),
        _ => tracer.crew.map(seeds, |worker, seed| worker.stand_at(seed.start)),
    };
    let stood: Vec<Solution> = stood?.into_iter().flatten().collect();
    let mut jobs: Vec<(usize, &Solution)> = Vec::new();
    for i in (0..tracer.crew.terms.num_objectives).filter(|i| !tracer.open_ends.contains(i)) {
        let mut starts: Vec<&Solution> = stood.iter().collect();
        starts.sort_by(|a, b| a.values[i].total_cmp(&b.values[i]));
        starts.truncate(SECOND_OPINIONS);
        jobs.extend(
            starts.into_iter().chain(best(seeds, i).map(|seed| &seed.end)).map(|from| (i, from)),
        );
    }
    let found = tracer.crew.map(&jobs, |worker, &(i, from)| {
        let outcome = worker.solve_cold(&Aim::Alone(i), &from.x, Effort::Brief)?;
        Ok(worker.point(outcome).map(|end| (i, end)))
    })?;
    let (lowest, spans) = (tracer.archive.scale().lowest, tracer.archive.spans());
    let mut found: Vec<(usize, Solution)> = found.into_iter().flatten().collect();
    found.retain(|(i, end)| {
        let error = tracer.archive.error(*i, end.values[*i]) + LOWER * spans[*i];
        !tracer.closed_ends.contains(i)
            || lowest.get(*i).is_none_or(|lowest| end.values[*i] < lowest - error)
    });
    widen_units(tracer, found.iter().map(|(_, end)| end).chain(seeds.iter().map(|seed| &seed.end)));
    let units = &tracer.archive.units.changes;
    let ends = tracer.crew.map(&found, |worker, (i, end)| finish(worker, end, units, *i))?;
    let converged = found.iter().filter(|(_, end)| end.status == Status::Converged);
    tracer.closed_ends.extend(converged.map(|(i, _)| i));
    tracer.admit(ends);
    Ok(())
}

/// An efficient minimiser of one objective, near a minimiser that may be weak.
fn finish(
    worker: &mut Worker,
    end: &Solution,
    units: &[f64],
    objective: usize,
) -> Result<Solution> {
    let efficient = make_efficient(worker, end.clone(), units)?;
    let least = worker.solve_from(&Aim::Alone(objective), &efficient, Effort::Brief)?.optimal();
    let is_near = |least: &Solution| {
        (0..units.len()).all(|i| least.values[i] <= efficient.values[i] + FINISH * units[i])
    };
    Ok(least.filter(is_near).unwrap_or(efficient))
}

fn admit_seeds(tracer: &mut Tracer, seeds: Vec<Seed>) -> Result<()> {
    let keeps_stalled = tracer.crew.terms.options.keep_stalled;
    let ends = seeds.into_iter().map(|seed| seed.end);
    let mut ends: Vec<Solution> =
        ends.filter(|end| keeps_stalled || end.status == Status::Converged).collect();
    let archive = &tracer.archive;
    ends.retain(|end| !archive.solutions().any(|old| archive.covers(&old.values, &end.values)));
    // On a curve, its neighbours dominate a point that is only weakly optimal. Here they need not.
    if tracer.crew.terms.num_objectives > 2 {
        let spans = archive.spans();
        ends = tracer.crew.map(&ends, |worker, end| make_efficient(worker, end.clone(), &spans))?;
    }
    tracer.admit(ends);
    Ok(())
}
